"""A kind of leg: the pricer that values it, and the market data that the pricer is given."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, SupportsInt

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, Indices, Mask
from fastrisk._base.dates import NEVER
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot
from fastrisk.market.table import Route


class LegKind(ABC):
    """The Python side of an ``fr_pricer``.

    Legs name their market by a key: a named tuple that can be sorted, and whose first field is
    `currency`, in which they are valued. Legs with one key form a group, which is priced together.
    """

    pricer: ClassVar[str]
    terms: ClassVar[tuple[str, ...]] = ()  # of each leg, in the pricer's order
    linear: ClassVar[bool] = False  # in spot rates and prices, so that it has no gamma
    jumps: ClassVar[bool] = False  # as its underlying crosses a level, at expiry at least
    vanilla: ClassVar[bool] = False  # a plain call or put, so that it has no residual risk

    @abstractmethod
    def inputs(self, market: Levels) -> Sequence[Callable[[Any], Route]]:
        """For each input after the path to the base currency, a function from a key to its nodes.

        A surface's nodes come from `FactorTable.surface_of`, as a curve's from `curve_of`.
        One that raises `InputError` does no harm unless a leg comes to read that input.
        """

    def constants(self, market: Levels, key: Any) -> tuple[float, ...] | Floats:
        """The pricer's numbers that are the same for a whole group."""
        return ()

    def payments(self, legs: LiveLegs, today: Snapshot, years: Floats) -> Floats | None:
        """If each leg is a known payment: its value, in its currency, with `years` to go.

        The key must then have a field `curve`, naming the first input, on which they are
        discounted. Cash-flow mapping splits them between vertices, and takes any other leg by its
        first derivatives.
        """
        return None

    def residual_notionals(self, legs: LiveLegs, today: Snapshot) -> Floats | None:
        """What the FRTB's residual risk add-on is charged on, in the legs' currency (MAR23.4).

        It is asked only of options, and is 0 for what vanilla ones can replicate. None, for a kind
        that has not said, is a warning to the user.
        """
        return np.zeros(len(legs.owner)) if self.vanilla else None

    def in_default(self, key: Any) -> Any:
        """The key of the same legs once the issuer of their underlying has defaulted."""
        return key

    def diagnose(self, market: Levels, key: Any, years: Floats, levels: Floats, when: str) -> None:  # noqa: B027
        """Raise if legs with `years` to go have no value at `levels`, by the market's columns."""


@dataclass(frozen=True)
class OneFactor:
    """One of `LegKind.inputs` that is a single factor, so that thousands are looked up at once."""

    find: Callable[[Any], Route]
    names: Callable[[Sequence[Any]], Sequence[str]]  # the factors of many keys

    def __call__(self, key: Any) -> Route:
        return self.find(key)


@dataclass(frozen=True, kw_only=True)
class Legs:
    """Many legs of one kind. Each field from `market` on is an array, or one value for all.

    Attributes
    ----------
    keys, market
        The keys of their groups, and each leg's place among those.
    owner
        The position that each belongs to.
    due, years
        It is due `years` after the day `due`, or after the day of valuation if `due` is 0.
    first, last
        The days on which it is in the book. A fixing or a knock-out ends one leg's life, and may
        begin another's.
    settles
        The day whose levels settle it, if it expires during a backtest's horizon. `NEVER` for cash,
        which is held to the horizon's end.
    """

    kind: LegKind
    keys: Sequence[Any]
    market: ArrayLike
    owner: Indices
    amount: ArrayLike
    terms: Sequence[ArrayLike] = ()
    due: ArrayLike = 0
    years: ArrayLike = 0.0
    first: ArrayLike = 0
    last: ArrayLike = NEVER
    settles: ArrayLike = NEVER

    def where(self, chosen: Mask) -> Legs:
        """Some of the legs, with only the keys that those use."""
        if chosen.all():
            return self

        def some(values: Any) -> Any:
            return values[chosen] if np.ndim(values) else values

        names = ("owner", "amount", "due", "years", "first", "last", "settles")
        places = np.broadcast_to(self.market, len(chosen))[chosen]
        used = np.bincount(places, minlength=len(self.keys)) > 0
        return replace(
            self,
            keys=[key for key, is_used in zip(self.keys, used, strict=True) if is_used],
            market=(used.cumsum() - 1)[places],
            terms=[*map(some, self.terms)],
            **{name: some(getattr(self, name)) for name in names},
        )


class LiveLegs(NamedTuple):
    """The legs of one group on one day, for those who look inside a book."""

    key: Any
    owner: Indices
    years: Floats
    amount: Floats
    terms: dict[str, Floats]

    def where(self, kept: Mask) -> LiveLegs:
        terms = {name: values[kept] for name, values in self.terms.items()}
        return LiveLegs(self.key, self.owner[kept], self.years[kept], self.amount[kept], terms)


class PositionError(Exception):
    """An error in one of many positions, on its way to where that position's name is known."""

    def __init__(self, owner: SupportsInt, error: InputError) -> None:
        super().__init__(owner, error)
        self.owner, self.error = int(owner), error
