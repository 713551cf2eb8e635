"""A user's `Formula`: the one kind of leg that is priced in Python."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Mask
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.market.table import Route
from fastrisk.pricing.kind import LegKind
from fastrisk.pricing.legs import Formula


class Reads(NamedTuple):
    currency: str
    factors: tuple[str, ...]


class _Formula(LegKind):
    pricer = "formula"

    def inputs(self, market: Levels) -> Sequence[Callable[[Reads], Route]]:
        return [lambda key: tuple((market.table.column(name), 1.0) for name in key.factors)]


FORMULA = _Formula()


class BoundFormula:
    """A `Formula` of one position, tied to the factors of one day's book.

    Attributes
    ----------
    factors
        The book's numbers for the factors that it reads, its path to the base currency included.
    """

    def __init__(
        self,
        leg: Formula,
        name: str,
        slot: int,
        market: Levels,
        row: int,
        base: str,
        columns: Indices,
    ) -> None:
        self.leg, self.name, self.slot = leg, name, slot
        path = market.table.spot(leg.currency + base)
        inputs = [market.table.column(factor) for factor in leg.factors]
        own = sorted({*inputs, *(column for column, _ in path)})
        self.factors = columns.searchsorted(own)
        self.levels, self.logarithmic = market.values[row].take(own), market.logarithmic.take(own)
        self._still: dict[float, float] = {}
        self._inputs = [own.index(column) for column in inputs]
        self._to_base = [(own.index(column), power) for column, power in path]

    def value(self, moves: Floats, elapsed: float) -> Floats:
        """In the base currency, under moves of shape (scenarios, its own factors)."""
        levels = moved(self.levels, self.logarithmic, moves)
        levels.flags.writeable = False
        given = zip(self.leg.factors, (levels[:, place] for place in self._inputs), strict=True)
        value: Floats = np.asarray(self.leg.value(dict(given), elapsed))
        if value.shape not in ((), (len(moves),)):
            raise InputError(
                f"position {self.name}: its formula must give one value per "
                f"scenario, shape ({len(moves)},); got shape {value.shape}"
            )
        for place, power in self._to_base:
            value = value * levels[:, place] ** power
        return np.broadcast_to(value, len(moves))

    def still(self, elapsed: float) -> float:
        """Its value if nothing moves."""
        if elapsed not in self._still:
            self._still[elapsed] = float(self.value(np.zeros((1, len(self.factors))), elapsed)[0])
        return self._still[elapsed]


def moved(levels: Floats, logarithmic: Mask, moves: Floats) -> Floats:
    """The levels after `moves`, which have shape (scenarios, factors)."""
    result: Floats = levels + moves
    with np.errstate(over="ignore"):
        result[:, logarithmic] = levels[logarithmic] * np.exp(moves[:, logarithmic])
    return result
