"""A year of each desk's VaR and P&L, and the tests of MAR32 on them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastrisk._base.checks import Floats, Mask, choice
from fastrisk._base.dates import to_date
from fastrisk.capital.frtb.internal import desks as tests
from fastrisk.capital.frtb.internal.desks import DAYS, ZONES, Zone
from fastrisk.capital.frtb.table import Table
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.measures import value_at_risk
from fastrisk.portfolio.resolving import Resolver
from fastrisk.pricing.valuation import Slots, Valuation

_DAYS_AT_ONCE = 25  # positions that are struck daily have legs for each


def books_by_desk(
    resolver: Resolver,
    market: Levels,
    rows: range,
    label: str | None,
    slot_of: Mapping[str, int],
    settled: bool = False,
) -> Iterator[Valuation]:
    """The book on each row, with the positions of each desk in its slot and the rest left out."""
    table, size = resolver.table, max(slot_of.values(), default=0) + 1
    slots: dict[range, Slots] = {}
    for start in range(0, len(rows), _DAYS_AT_ONCE):
        some = rows[start : start + _DAYS_AT_ONCE]
        resolved = resolver.resolve(market, np.array(some), market.days.item(rows[0]))
        for row in some:
            if (held := table.held_on(market.days.item(row))) not in slots:
                names, places = [*slot_of][:1], np.zeros(len(held), np.int32)
                if label is not None:
                    words, places = table.groups(held, label, needed=False)
                    names = list(words)
                numbers = np.array([slot_of.get(name, -1) for name in names], np.int32)
                slots = {held: Slots(numbers[places], size)}
            yield Valuation(resolved, row, slots=slots[held], settled=settled)


class Record:
    """The last 250 days of some desks. Arrays have shape (days, desks).

    VaR is by historical simulation of the modellable factors over 250 days. `theoretical` P&L has
    all the factors, and stands in for the front office's if there is no table of that.
    """

    def __init__(
        self,
        resolver: Resolver,
        market: Levels,
        row: int,
        label: str | None,
        desks: Sequence[str],
        modellable: Mask,
        reported: Any,
        threads: int,
    ) -> None:
        market.date(row - 2 * DAYS)  # raises if the history is too short
        self.desks, self.dates = desks, market.dates[row - DAYS + 1 : row + 1]
        self.is_reported = reported is not None
        given = _reported(reported, desks, self.dates) if self.is_reported else None
        self._scenarios = np.empty((DAYS, DAYS, len(desks)))
        self.theoretical = np.empty((DAYS, len(desks)))
        slot_of = {name: slot for slot, name in enumerate(desks)}
        books = books_by_desk(resolver, market, range(row - DAYS, row), label, slot_of, True)
        for day, book in enumerate(books):
            moves, chosen = np.zeros((DAYS, len(book.columns))), modellable[book.columns]
            if chosen.any():
                moves[:, chosen] = market.changes(book.columns[chosen], book.row, DAYS, 1)
            self._scenarios[:, day] = book.pnl(moves, threads)
            self.theoretical[day] = book.realised(1)
        self.hypothetical, self.actual = given or (self.theoretical, self.theoretical)

    def tested(self, previous: Mapping[str, Zone]) -> pd.DataFrame:
        """Each desk's exceptions, attribution and zone."""
        for name, zone in previous.items():
            choice(name, "a desk in previous", self.desks)
            choice(zone, f"the previous zone of {name}", ZONES)
        rows = []
        for slot, name in enumerate(self.desks):
            var = value_at_risk(self._scenarios[:, :, slot], [0.99, 0.975])
            hypothetical = self.hypothetical[:, slot]
            try:
                backtest = tests.desk_backtest(var[0], var[1], self.actual[:, slot], hypothetical)
                match = tests.Attribution(np.nan, np.nan, previous.get(name, "green"))
                if self.is_reported:
                    match = tests.attribution(hypothetical, self.theoretical[:, slot])
            except InputError as error:
                raise InputError(f"desk {name}: {error}") from None
            zone = tests.desk_zone(match, backtest, previous.get(name, "green"))
            counts = backtest.at_99.counted, backtest.at_97_5.counted
            rows.append((*counts, match.spearman, match.ks, zone))
        columns = ["exceptions_99", "exceptions_97_5", "spearman", "ks", "zone"]
        return pd.DataFrame(rows, pd.Index(self.desks, name="desk"), columns)

    def together(self, chosen: Mask) -> pd.DataFrame:
        """The VaR at 99% and the P&L of some desks as one portfolio, by day."""
        columns = {
            "var": value_at_risk(self._scenarios[:, :, chosen].sum(axis=2), 0.99),
            "hypothetical": self.hypothetical[:, chosen].sum(axis=1),
            "actual": self.actual[:, chosen].sum(axis=1),
        }
        return pd.DataFrame(columns, pd.DatetimeIndex(self.dates, name="date"))


def _reported(rows: Any, desks: Sequence[str], dates: Any) -> tuple[Floats, Floats]:
    """The front office's hypothetical and actual P&L. Only the actual may be missing."""
    table = Table(rows, "the desks' P&L")
    table.column("date")
    days = table.coded("date")
    used, days_of = np.unique(days.codes), {day: i for i, day in enumerate(dates.tolist())}
    day = np.full(len(days.cells), -1)
    day[used] = [days_of.get(to_date(days.cells[code], "a date of P&L"), -1) for code in used]
    day, slot = day[days.codes], np.zeros(len(table), int)
    if len(desks) > 1 or "desk" in table:
        table.column("desk")
        names = table.coded("desk")
        slot = pd.Index(desks).get_indexer(pd.Index(names.texts()))[names.codes]
    kept = (day >= 0) & (slot >= 0)
    if (twice := kept & pd.Index(np.where(kept, day * len(desks) + slot, -1)).duplicated()).any():
        table.refuse(twice, "its desk already has P&L on that date")
    found = np.full((2, DAYS, len(desks)), np.nan)
    for values, name in zip(found, ("hypothetical", "actual"), strict=True):
        values[day[kept], slot[kept]] = table.amounts(name, gaps=True)[kept]
    for missing, desk in np.argwhere(np.isnan(found[0]))[:1]:
        raise InputError(
            f"desk {desks[desk]} has no hypothetical P&L on {dates[missing]}; attribution needs "
            f"it on each of the market's days from {dates[0]}"
        )
    return found[0], found[1]
