"""When many bonds pay, and on how much of their face value, each as it stands on its own day."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk._core import bonds as core
from fastrisk.bonds.amortisation import outstanding
from fastrisk.bonds.curves import LONGEST_YEARS
from fastrisk.bonds.terms import check_running
from fastrisk.dates.calendars import BusinessDays, days_of
from fastrisk.dates.indices import index
from fastrisk.dates.months import UncoveredDayError, year_fractions
from fastrisk.errors import InputError
from fastrisk.pricing.kind import PositionError
from fastrisk.products.product import Trades
from fastrisk.products.terms import years_in

_OVER_A_PERIOD = 400  # days


def _schedules(
    trades: Trades, maturity: Ints, issue: Ints, settlement: Ints, unearned: Floats | None = None
) -> tuple[Indices, Ints, Floats, Floats, Floats]:
    return core.schedules(
        maturity,
        issue,
        trades["first_coupon"].days,
        trades["last_coupon"].days,
        trades["frequency"].with_words(True, False).lookup(lambda n: 12 // (n or 1), np.int32, 12),
        trades["end_of_month"].lookup(int, np.int32, 1),
        trades["day_count"].lookup(core.DAY_COUNTS.index, np.int32, 0),
        settlement,
        unearned,
    )


def off_cycle(trades: Trades) -> Mask:
    """Whether each first coupon fails to be a whole number of periods before maturity."""
    first = trades["first_coupon"].days
    starts, dates, *_ = _schedules(trades, trades["maturity"].days, trades["issue"].days, first - 1)
    result: Mask = dates[starts[:-1]] != first
    return result


def calendar_name(calendar: str | None, index_name: str | None) -> str:
    """That of a bond with these terms."""
    return calendar or (index(index_name).calendar if index_name else "WEEKDAYS")


def redemption_days(trades: Trades) -> Ints:
    """The business days on which notes on an index repay. Where no calendar can say, the maturity:
    the error is raised when they are laid out."""
    days = trades["maturity"].days.copy()
    rules, places = trades.distinct(
        lambda own, name: (calendar_name(own, name), index(name).roll), "calendar", "index"
    )
    for place, (name, roll) in enumerate(rules):
        with suppress(InputError):
            days[places == place] = days_of(name).roll(days[places == place], roll)
    return days


@contextmanager
def blaming(owners: Indices) -> Iterator[None]:
    """Lay an error in some arithmetic on arrays at the door of the entry's owner."""
    try:
        yield
    except InputError as error:
        place = error.place if isinstance(error, UncoveredDayError) else 0
        raise PositionError(owners[min(place, len(owners) - 1)], error) from None


class Schedules:
    """The payments of bonds that go to a buyer on the days in `today`, end to end.

    The bonds must all have one index, or none.

    Attributes
    ----------
    maturity, settlement, outstanding, accrued : by bond
        `outstanding` is the share of the original face value that is left at settlement. The other
        amounts are for one unit of that, and interest is for a rate of 1.
    starts, first, last : by bond
        Where its payments start and the last bond's end; and the places of its first and last.
    bond, dates, accruals, years : by payment
        Whose it is, its day, its interest, and the time from settlement by the day count.
    face : by payment
        What earns its interest; None if no bond amortises.
    begins : by payment
        The start of its period; only for bonds on an index.
    """

    def __init__(self, trades: Trades, today: Ints) -> None:
        self._trades, self.today = trades, today
        self.maturity, issue = trades["maturity"].days, trades["issue"].days
        if (rolling := self.maturity == 0).any():
            self.maturity = np.where(
                rolling, _after(today, years_in(trades["maturity"])), self.maturity
            )
        name = trades["index"].value(0)
        self.index = index(name) if name else None
        each, ends = np.arange(len(trades)), self.maturity
        if self.index:
            ends = self._rolled(ends, each)
        for i in np.flatnonzero((ends <= today) | (ends - today > 365 * LONGEST_YEARS)):
            with blaming(each[i:]):
                check_running(*map(datetime.date.fromordinal, (ends[i], today[i])))

        self._lag, self._ex_days = trades["settlement_lag"].numbers, trades["ex_dividend"].numbers
        self.settlement = today
        if self._lag.any():
            self.settlement = np.minimum(self._moved(today, each, self._lag), ends - 1)
        if rolling.any():
            issue = np.where(rolling, self.settlement, issue)
        unearned = np.zeros(len(trades)) if self._ex_days.any() else None
        if self.index:
            self._lay_out_rolled(issue, self.index.day_count)
        else:
            self.starts, self.dates, self.accruals, self.years, self.accrued = _schedules(
                trades, self.maturity, issue, self.settlement, unearned
            )
            self.bond = each.repeat(np.diff(self.starts))
        self.first, self.last = self.starts[:-1], self.starts[1:] - 1
        if unearned is not None:
            gone = self._moved(self.dates[self.first], each, -self._ex_days) <= self.settlement
            self.accrued[gone] = -unearned[gone]
            self.accruals[self.first[gone]] = 0.0
        self.face: Floats | None = None
        self.outstanding = np.ones(len(trades))
        if trades["amortisation"].is_word.any() or (trades["instalments"].numbers > 1).any():
            self._amortise()

    @cached_property
    def times(self) -> Floats:
        """By payment: the years from today (ACT/365)."""
        return (self.dates - self.today[self.bond]) / 365

    def with_principal(self, amounts: Floats) -> Floats:
        """`amounts`, by payment, once the repayments have been added to them."""
        if self.face is None:
            amounts[self.last] += 1
        else:
            following = np.append(self.face[1:], 0.0)
            following[self.last] = 0.0
            amounts += self.face - following
        return amounts

    @property
    def goes_ex_dividend(self) -> bool:
        return bool(self._ex_days.any())

    def last_days(self, coupons: bool) -> Ints:
        """By payment: the last day on which a buyer gets its coupon, or its principal."""
        days = self.dates
        if coupons and self.goes_ex_dividend:
            days = self._moved(days, self.bond, -self._ex_days[self.bond])
        if self._lag.any():
            lags = -self._lag[self.bond]
            lags[self.last[days[self.last] == self.dates[self.last]]] = 0  # it settles by maturity
            days = self._moved(days, self.bond, lags)
        return days - 1

    def _lay_out_rolled(self, issue: Ints, day_count: str) -> None:
        """On an index, periods run between business days, and count days as it does."""
        earlier = self.settlement - _OVER_A_PERIOD
        starts, dates, *_ = _schedules(self._trades, self.maturity, issue, earlier)
        bond = np.arange(len(issue)).repeat(np.diff(starts))
        begins = np.roll(dates, 1)
        begins[starts[:-1]] = np.maximum(issue, earlier)
        unrolled = dates
        dates, begins = self._rolled(dates, bond), self._rolled(begins, bond)
        kept = (dates > self.settlement[bond]) & (dates > begins)
        self.bond, self.dates, self.begins = bond[kept], dates[kept], begins[kept]
        self.starts = self.bond.searchsorted(np.arange(len(issue) + 1))
        self.accruals = year_fractions(self.begins, self.dates, day_count)
        self.years = year_fractions(self.settlement[self.bond], self.dates, day_count)
        since = self.begins[self.starts[:-1]]
        self.accrued = np.maximum(year_fractions(since, self.settlement, day_count), 0)
        self._unrolled = unrolled[kept]

    def _amortise(self) -> None:
        parts = self._trades["instalments"].numbers[self.bond]
        face = np.minimum(self.last[self.bond] + 1 - np.arange(len(self.bond)), parts) / parts
        stated, dates = self._trades["amortisation"], self._unrolled if self.index else self.dates
        for row in np.flatnonzero(stated.is_word).tolist():
            own = slice(self.starts[row], self.starts[row + 1])
            face[own] = outstanding(stated.value(row), dates[own])
        self.outstanding = face[self.first]
        self.face = face / self.outstanding[self.bond]
        self.accruals = self.accruals * self.face

    def _rolled(self, days: Ints, bond: Indices) -> Ints:
        roll = self.index.roll if self.index else "unadjusted"
        return self._by_calendar(
            days, bond, np.ones(len(days), bool), lambda open_, own: open_.roll(days[own], roll)
        )

    def _moved(self, days: Ints, bond: Indices, counts: Floats) -> Ints:
        """By so many business days. No days is no move, even from a holiday."""
        whole = counts.astype(np.int32)
        return self._by_calendar(
            days, bond, whole != 0, lambda open_, own: open_.advance(days[own], whole[own])
        )

    def _by_calendar(
        self, days: Ints, bond: Indices, wanted: Mask, move: Callable[[BusinessDays, Indices], Ints]
    ) -> Ints:
        names, places = self._trades.distinct(calendar_name, "calendar", "index")
        result = days.copy()
        for place, name in enumerate(names):
            if len(own := np.flatnonzero(wanted & (places[bond] == place))):
                with blaming(bond[own]):
                    result[own] = move(days_of(name), own)
        return result


def _after(today: Ints, years: Floats) -> Ints:
    """The day on which a tenor ends: by the calendar, if it is a whole number of months."""
    months = np.rint(12 * years)
    in_months = np.isclose(months, 12 * years, rtol=1e-9, atol=0)
    by_days = today + np.rint(365 * years).astype(np.int32)
    return np.where(in_months, core.add_months_to_each(today, months.astype(np.int32)), by_days)
