"""From a trade table to a resolved book.

Trades with fixed terms are resolved once, and their legs serve every date. A position that is
struck anew each day is a series of one-day trades, resolved together for the days in hand.
"""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fastrisk._base.checks import Indices, Ints
from fastrisk._base.dates import NEVER
from fastrisk.errors import DataWarning, InputError
from fastrisk.market.levels import Levels
from fastrisk.portfolio.instruments import InstrumentLegs
from fastrisk.portfolio.table import Block, TradeTable
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.resolved import LegTable, ResolvedBook, blame, grouped
from fastrisk.products.product import Product

_YEAR = 366
_AHEAD, _STRUCK_AHEAD = 64, 10_000  # days, and positions times days


class Resolver:
    """Resolves one table, and keeps the latest standing legs for the next call."""

    def __init__(self, table: TradeTable, base: str) -> None:
        self.table, self.base = table, base
        self._standing: _Standing | None = None

    def __reduce__(self) -> tuple[type[Resolver], tuple[TradeTable, str]]:
        return Resolver, (self.table, self.base)

    def resolve(
        self, market: Levels, rows: Indices, since: int | None = None, threads: int = 1
    ) -> ResolvedBook:
        """The book for some of a market's rows, ascending.

        A position that ends on or after the day `since`, by default the first row's, leaves the
        book when it does. One that has ended by then, or by the date of its entry, is an error.
        """
        days, table = market.days[rows], self.table
        entries = table.entries.number(days.item(0)), table.entries.number(days.item(-1))
        since = days.item(0) if since is None else since
        standing = self._standing
        if standing and standing.market is market and standing.entries == entries:
            if standing.since > since:  # a caller that steps back in time is likely to go on
                standing = _Standing(table, market, self.base, entries, since, _YEAR, threads)
            standing.check_lives(since)
        else:
            standing = _Standing(table, market, self.base, entries, since, 0, threads)
        self._standing = standing
        if len(rows) > 1 or table.instruments:
            return self._with_struck(standing, market, rows, since, threads)

        # A caller that measures one day often does so again, or goes on to the next.
        row, (known, book) = rows.item(0), standing.latest
        if book is None or row not in known:
            ahead = _AHEAD if row == known.stop and not table.entries.dates else 1
            ahead = min(ahead, len(market) - row, _STRUCK_AHEAD // max(standing.struck, 1) + 1)
            try:
                known = range(row, row + ahead)
                book = self._with_struck(standing, market, np.array(known), since, threads)
            except InputError:  # perhaps on a later day, which is no concern of this call
                known, book = (
                    range(row, row + 1),
                    self._with_struck(standing, market, rows, since, threads),
                )
            standing.latest = known, book
        return book

    def _with_struck(
        self, standing: _Standing, market: Levels, rows: Indices, since: int, threads: int
    ) -> ResolvedBook:
        table, days = self.table, market.days[rows]
        struck = [legs for block in standing.daily for legs in _struck(table, block, market, days)]
        formulas = {}
        if table.instruments:
            asked = InstrumentLegs(table, market, rows, since)
            struck, formulas = [*struck, *asked], asked.formulas
            for product, held in asked.trades.items():
                struck += _given_as_legs(table, product, held, market)
        tables = dict(standing.tables)
        for pricer, groups in grouped(struck, threads).items():
            tables[pricer] = LegTable(standing.groups.get(pricer), groups, market, self.base)
        return ResolvedBook(tables.values(), market, self.base, table, formulas)

    def struck_daily(self) -> int:
        """How many positions of the largest entry, at most, are resolved anew for each day."""
        daily = np.zeros(self.table.entries.starts[-1] + 1, np.intp)
        for product, trades in self.table.blocks:
            daily[trades.owners + 1] = product.struck_daily(trades)
        daily[np.fromiter(self.table.instruments, np.intp) + 1] = 1
        return int(np.diff(daily.cumsum()[self.table.entries.starts]).max())

    def warn_of_backtest(self) -> None:
        """Warn of positions whose terms do not suit being followed over many days."""
        for product, trades in self.table.blocks:
            for rows, message in product.doubts_in_backtest(trades):
                if rows.any():
                    listed = self.table.listed(trades.owners[rows])
                    warnings.warn(message.format(listed), DataWarning, stacklevel=3)


class _Standing:
    """The legs of the trades with fixed terms in some entries, from `earlier` days before `since`.

    Attributes
    ----------
    daily, struck
        The other built-in positions of those entries, and how many they are.
    latest
        The last book that was resolved for a single call, and the market's rows that it serves.
    """

    def __init__(
        self,
        table: TradeTable,
        market: Levels,
        base: str,
        entries: tuple[int, int],
        since: int,
        earlier: int,
        threads: int,
    ) -> None:
        self.market, self.entries, self.since = market, entries, since - earlier
        self._table, self._blocks = table, list(table.within(table.entries.rows(*entries)))
        self._safe_until = 0
        self.check_lives(since)
        self.daily: list[Block] = []
        fixed: list[Block] = []
        for product, trades in self._blocks:
            daily = np.broadcast_to(product.struck_daily(trades), len(trades))
            if daily.any():
                self.daily.append(Block(product, trades.where(daily)))
            if not daily.all():
                fixed.append(Block(product, trades.where(~daily)))
        self.struck = sum(len(block.trades) for block in self.daily)
        self.latest: tuple[range, ResolvedBook | None] = range(-1, -1), None
        self.groups = grouped(
            (legs for block in fixed for legs in self._legs(block, market)), threads
        )
        self.tables = {name: LegTable(own, None, market, base) for name, own in self.groups.items()}

    def check_lives(self, since: int) -> None:
        """Refuse a position that has ended by that day, or by the date of its entry."""
        if since <= self._safe_until:
            return
        earliest, faults = NEVER, []
        for product, trades in self._blocks:
            if (last := product.last_days(trades)) is not None:
                listed = np.maximum(_lives(self._table, trades.owners)[0], since)
                for i in np.flatnonzero(last < listed)[:1]:
                    days = last[i], np.broadcast_to(listed, len(last))[i]
                    faults.append(
                        (trades.owners[i], product.ended(*map(datetime.date.fromordinal, days)))
                    )
                earliest = min(earliest, last.min())
        if faults:
            raise blame(self._table, *min(faults, key=lambda fault: fault[0]))
        self._safe_until = earliest

    def _legs(self, block: Block, market: Levels) -> Iterator[Legs]:
        first, last = _lives(self._table, block.trades.owners)
        today = np.maximum(first, np.full(len(block.trades), self.since, np.int32))
        for legs in _legs_of(self._table, block, market, today):
            if self._table.entries.dates:
                own_first, own_last = first[legs.owner], last[legs.owner]
                legs = replace(
                    legs,
                    first=np.maximum(legs.first, own_first),
                    last=np.minimum(legs.last, own_last),
                )
            yield replace(legs, owner=block.trades.owners[legs.owner])


def _lives(table: TradeTable, owners: Indices) -> tuple[Any, Any]:
    """The first and last days of each row's entry; two numbers for a book without dates."""
    if not table.entries.dates:
        return np.int32(0), np.int32(NEVER)
    entry = np.searchsorted(table.entries.starts, owners, side="right") - 1
    dates = table.entries.dates[entry[0] : entry[-1] + 2]
    days = np.array([*map(datetime.date.toordinal, dates), NEVER], np.int32)
    return days[entry - entry[0]], days[entry - entry[0] + 1] - 1


def _legs_of(table: TradeTable, block: Block, market: Levels, today: Ints) -> list[Legs]:
    try:
        return list(block.product.legs(block.trades, market, today))
    except PositionError as fault:
        raise blame(table, block.trades.owners[fault.owner], fault.error) from None


def _struck(table: TradeTable, block: Block, market: Levels, days: Ints) -> Iterator[Legs]:
    """The legs of each position on each of `days` on which it is held."""
    product, trades = block
    first, last = _lives(table, trades.owners)
    if (ends := product.last_days(trades)) is not None:
        last = np.minimum(last, ends)
    starts = np.broadcast_to(days.searchsorted(first), len(trades))
    counts = np.maximum(days.searchsorted(last, side="right") - starts, 0)
    rows = np.arange(len(trades)).repeat(counts)
    if not len(rows):
        return
    today = days[np.arange(len(rows)) + (starts - (counts.cumsum() - counts))[rows]]
    yield from _for_one_day(table, Block(product, trades.take(rows)), market, today)


def _given_as_legs(
    table: TradeTable, product: Product, held: list[tuple[Any, int, int]], market: Levels
) -> Iterator[Legs]:
    """The legs of positions that instruments gave, each with its owner and for one day."""
    positions, owners, days = zip(*held, strict=True)
    trades = product.trades_of(positions, np.array(owners), table.ids.text)
    today = np.array(days, np.int32)
    if (last := product.last_days(trades)) is not None:
        for i in np.flatnonzero(last < today)[:1]:
            error = product.ended(*map(datetime.date.fromordinal, (last[i], today[i])))
            raise blame(table, owners[i], error)
    return _for_one_day(table, Block(product, trades), market, today)


def _for_one_day(table: TradeTable, block: Block, market: Levels, today: Ints) -> Iterator[Legs]:
    for legs in _legs_of(table, block, market, today):
        day = today[legs.owner]
        due = np.asarray(legs.due)
        yield replace(
            legs,
            owner=block.trades.owners[legs.owner],
            due=0,
            years=np.where(due != 0, (due - day) / 365, 0.0) + np.asarray(legs.years),
            first=np.maximum(legs.first, day),
            last=np.minimum(legs.last, day),
        )
