"""Futures on a term rate, or on three months of a compounded overnight rate."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk._base.dates import NEVER
from fastrisk.dates.calendars import days_of
from fastrisk.dates.indices import Index
from fastrisk.dates.months import add_months, split, third_wednesday, year_fractions
from fastrisk.market import Snapshot
from fastrisk.market.fixings import Fixings
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.margined import MARGINED, Growth
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import unknown
from fastrisk.products.equivalents import Issues, Notionals
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, QUANTITY

_OVERNIGHT_MONTHS = 3


@dataclass(frozen=True)
class RateFuture(Position):
    """A future on an index's rate for one period. It is worth 0, and its P&L is its margin.

    Parameters
    ----------
    index : str
        Such as "EURIBOR3M"; or an overnight one such as "SOFR", compounded over three months.
    quantity : float
        The notional, on which a basis point is worth 25 for each million and three months.
        Positive is long, and gains when the rate falls.
    start : date or str
        Of the period, usually an IMM date; or a tenor from spot, for one struck anew each day.
    currency : str, optional
        If it is given, it must be the index's.
    """

    index: str
    quantity: float
    start: datetime.date | str
    _: KW_ONLY
    currency: str | None = None


class _Periods(NamedTuple):
    """Those of some rows on one index. `final` is the day on which each is settled."""

    rate: Index
    rows: Indices
    start: Ints
    end: Ints
    final: Ints


def _periods(trades: Trades, today: Ints) -> Iterator[_Periods]:
    found, places = trades.distinct(shared.conventions_of, "index")
    for place, conventions in enumerate(found):
        rate, rows = conventions.rate, np.flatnonzero(places == place)
        with shared.naming(rows, conventions):
            open_days, given = days_of(rate.calendar), trades["start"].at(rows)
            start = given.days
            if not start.all():
                later = shared.add_tenors(conventions.spot(today[rows]), given)
                start = np.where(given.is_date, start, open_days.roll(later, rate.roll))
            end = open_days.roll(add_months(start, rate.months or _OVERNIGHT_MONTHS), rate.roll)
            if rate.months:
                final = days_of(rate.fixing_calendar).advance(start, -rate.fixing_lag)
            else:  # from one IMM date to the next, holiday or not
                month, _ = split(start)
                following = third_wednesday(month + _OVERNIGHT_MONTHS)
                final = end = np.where(start == third_wednesday(month), following, end)
        yield _Periods(rate, rows, start, end, final)


class RateFutures(Product):
    position = RateFuture
    types: ClassVar = {"rate_future": {}}
    synonyms: ClassVar = {"rate_future": "stir_future interest_rate_future"}
    terms: ClassVar = {
        "index": shared.INDEX,
        "quantity": QUANTITY,
        "start": shared.START,
        "currency": CURRENCY,
    }
    linked = ("index", "currency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        return shared.index_and_currency(*values)

    def struck_daily(self, trades: Trades) -> Mask:
        return ~trades["start"].is_date

    def last_days(self, trades: Trades) -> Ints:
        days, dated = np.full(len(trades), NEVER, np.int32), np.flatnonzero(trades["start"].is_date)
        try:
            for own in _periods(trades.take(dated), trades["start"].days[dated]):
                days[dated[own.rows]] = own.final
        except PositionError:
            pass  # a calendar falls short, which is reported with the trade's name by `legs`
        return days

    def equivalents(
        self, trades: Trades, today: Snapshot, values: Floats
    ) -> Iterable[Notionals | Issues]:
        """Long a deposit to the period's end, and short one to its start."""
        for own in _periods(trades, np.full(len(trades), today.date.toordinal(), np.int32)):
            amounts = trades["quantity"].numbers[own.rows]
            yield Notionals(own.rows, own.rate.currency, amounts, own.end)
            yield Notionals(own.rows, own.rate.currency, -amounts, own.start)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        for rate, rows, start, end, final in _periods(trades, today):
            nominal = (rate.months or _OVERNIGHT_MONTHS) / 12
            share = nominal / year_fractions(start, end, rate.day_count)
            base: Floats | float = 1.0
            last = final
            if not rate.months:
                fixed = Fixings(market, rate).of(start, end)
                gap, base = np.isnan(fixed.interest), fixed.base
                last = np.where(gap, fixed.last, final)
                factor, needed = f"fixing:{rate.currency}:{rate.name}", fixed.last[gap]
                yield unknown(rate.currency, factor, rows[gap], needed, needed + 1, final[gap])
            yield Legs(
                kind=MARGINED,
                keys=[Growth(rate.currency, rate.name, rate.name)],
                market=0,
                owner=rows,
                amount=-trades["quantity"].numbers[rows] * share,
                terms=[(start - final).astype(float), (end - final).astype(float), base],
                due=final,
                last=last,
                settles=final,
            )
