"""Trades that a user's own function prices many at a time, and the market that it is shown."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, Indices, Ints, finite
from fastrisk._base.threads import spans
from fastrisk._core import legs as core
from fastrisk.errors import InputError
from fastrisk.market.factors import pair_code, parse_factor
from fastrisk.market.levels import Levels
from fastrisk.market.table import Curve, FactorTable, Route
from fastrisk.pricing.legs import Formula

EXPIRY = "expiry"
_TRADES_AT_ONCE = 256  # which keeps a pricer's arrays of scenarios by trades small


class ScenarioMarket:
    """The market in each of some scenarios, as `CustomProduct.value` is given it.

    Every answer has a row for each scenario, and one column or one for each of `years`. So it
    broadcasts against the trades' terms.

    Attributes
    ----------
    date : date
        The day of valuation.
    elapsed : float
        The years that the scenarios lie after it: 0 unless positions age.
    """

    def __init__(
        self, market: Levels, row: int, elapsed: float, column: Callable[[int], Floats]
    ) -> None:
        self.date, self.elapsed = market.date(row), elapsed
        self._table: FactorTable = market.table
        self._column = column

    def level(self, factor: str) -> Floats:
        """One of the market's own columns, such as ``price:ACME``."""
        return self._column(self._table.column(factor))[:, None]

    def spot(self, pair: str) -> Floats:
        """Units of the pair's second currency per unit of its first; inverses and crosses too."""
        return self._product(
            () if pair[:3] == pair[3:] != "" else self._table.spot(pair_code(pair))
        )

    def curve(self, name: str, years: ArrayLike) -> Floats:
        """Any curve, such as ``rate:EUR:EURIBOR6M``, interpolated as built-in products read it."""
        factor = parse_factor(f"{name}:1Y")
        return self._along(self._table.curve_of(factor.kind, factor.subject), years)

    def discount(self, currency: str, years: ArrayLike) -> Floats:
        """Discount factors on the currency's default curve."""
        result: Floats = np.exp(-self.curve(f"rate:{currency}", years) * np.asarray(years))
        return result

    def vol(self, underlying: str, years: ArrayLike) -> Floats:
        """At-the-money implied vols."""
        return self._along(self._table.vols(underlying), years)

    def _product(self, path: Route) -> Floats:
        result = np.ones((1, 1))
        for column, power in path:
            result = result * self._column(column)[:, None] ** power
        return result

    def _along(self, curve: Curve, years: ArrayLike) -> Floats:
        given = np.atleast_1d(finite(years, "years"))
        if given.ndim > 1:
            raise InputError(f"years must be a number or a vector; got shape {given.shape}")
        times, places = np.unique(given, return_inverse=True)
        nodes = curve.array.copy()
        levels = np.column_stack([self._column(column) for column in nodes["column"].tolist()])
        nodes["column"] = np.arange(len(nodes))
        rows = np.arange(len(levels)).repeat(len(times))
        found = core.curve_at_each(nodes, levels, rows, np.tile(times, len(levels)))
        return found.reshape(len(levels), len(times)).take(places, axis=1)


@dataclass(frozen=True, eq=False)
class Batch:
    """Trades of one product on one day, whose terms of text are all the same.

    `numbers` has the other terms by trade. Those named in `dates` are years from that day.
    """

    product: Any
    market: Levels
    row: int
    owners: Indices
    words: Mapping[str, str]
    numbers: Mapping[str, Floats]
    dates: tuple[str, ...]

    @cached_property
    def factors(self) -> tuple[str, ...]:
        """Those that the pricer asks for when it values the trades today."""
        asked: set[int] = set()

        def today(column: int) -> Floats:
            asked.add(column)
            return np.array([self.market.value(column, self.row)])

        self._value(np.arange(len(self.owners)), today, 1, 0.0)
        return self.market.table.names_of(np.array(sorted(asked), np.intp))

    def by_slot(self, slots: Ints, settled: bool) -> Iterator[tuple[int, Formula]]:
        """A formula for the trades of each slot, with one of its owners. `slots` is by trade."""
        if settled and EXPIRY in self.dates:
            slots = np.where(self.numbers[EXPIRY] > 0, slots, -1)
        order = slots.argsort(kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(slots[order])) + 1):
            if slots[rows[0]] >= 0:
                formula = Formula(self.words["currency"], self.factors, partial(self._moved, rows))
                yield self.owners.item(rows[0]), formula

    def _moved(self, rows: Indices, levels: Mapping[str, Floats], elapsed: float) -> Floats:
        def moved(column: int) -> Floats:
            if (name := self.market.table.names[column]) not in levels:
                raise InputError(
                    f"{self.product.__name__}.value reads {name} in a scenario but not today; it "
                    "must ask for the same factors every time"
                )
            return levels[name]

        values = self._value(rows, moved, max(map(len, levels.values()), default=1), elapsed)
        return values if levels else values.reshape(())

    def _value(
        self, rows: Indices, column: Callable[[int], Floats], scenarios: int, elapsed: float
    ) -> Floats:
        market, total = ScenarioMarket(self.market, self.row, elapsed, column), np.zeros(scenarios)
        for span in spans(len(rows), _TRADES_AT_ONCE):
            terms = {name: values[rows[span]] for name, values in self.numbers.items()}
            quantity = terms.pop("quantity")
            terms |= {name: terms[name] - elapsed for name in self.dates}
            if EXPIRY in self.dates:
                terms[EXPIRY] = np.maximum(terms[EXPIRY], 0.0)
            each = np.asarray(self.product.value(SimpleNamespace(**self.words, **terms), market))
            shape = scenarios, len(quantity)
            if each.ndim != 2 or any(
                n not in (1, m) for n, m in zip(each.shape, shape, strict=True)
            ):
                raise InputError(
                    f"{self.product.__name__}.value must give shape (scenarios, trades), here "
                    f"{shape}; got {each.shape}"
                )
            total += (each * quantity).sum(axis=1)
        return total
