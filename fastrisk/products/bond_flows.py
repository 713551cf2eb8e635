"""The payments of many bonds at once, each as it stands on its own day."""

from __future__ import annotations

import datetime
import warnings
from functools import cached_property

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk._core import bonds as core
from fastrisk.bonds.curves import LONGEST_YEARS
from fastrisk.bonds.terms import check_running
from fastrisk.errors import DataWarning, InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import PositionError
from fastrisk.products.product import Trades
from fastrisk.products.terms import years_in

_date = datetime.date.fromordinal


def _schedules(
    trades: Trades, maturity: Ints, issue: Ints, today: Ints
) -> tuple[Indices, Ints, Floats, Floats, Floats]:
    return core.schedules(
        maturity,
        issue,
        trades["first_coupon"].days,
        trades["frequency"].with_words(True, False).lookup(lambda n: 12 // (n or 1), np.int32, 12),
        trades["end_of_month"].lookup(int, np.int32, 1),
        trades["day_count"].lookup(core.DAY_COUNTS.index, np.int32, 0),
        today,
    )


def off_cycle(trades: Trades) -> Mask:
    """Whether each first coupon fails to be a whole number of periods before maturity."""
    first = trades["first_coupon"].days
    starts, dates, *_ = _schedules(trades, trades["maturity"].days, trades["issue"].days, first - 1)
    result: Mask = dates[starts[:-1]] != first
    return result


class BondFlows:
    """The payments of bonds after the days in `today`, end to end.

    Attributes
    ----------
    maturity, coupon : by bond
        With a tenor turned into a day, and "par" into a number.
    bond, dates, times : by payment
        Whose it is, its day, and the years until then (ACT/365).
    """

    def __init__(self, trades: Trades, market: Levels, today: Ints) -> None:
        self._trades, self._market, self._today = trades, market, today
        self.maturity, issue = trades["maturity"].days, trades["issue"].days
        if (rolling := self.maturity == 0).any():
            self.maturity = np.where(
                rolling, _after(today, years_in(trades["maturity"])), self.maturity
            )
            issue = np.where(rolling, today, issue)
        left = self.maturity - today
        for i in np.flatnonzero((left <= 0) | (left > 365 * LONGEST_YEARS)):
            try:
                check_running(_date(self.maturity[i]), _date(today[i]))
            except InputError as error:
                raise PositionError(i, error) from None

        starts, self.dates, self._accruals, self._years, self._accrued = _schedules(
            trades, self.maturity, issue, today
        )
        self._starts, self._first, self._last = starts, starts[:-1], starts[1:] - 1
        self.bond = np.arange(len(trades)).repeat(np.diff(starts))
        self._margin, self._floating = trades["margin"].numbers, trades["margin"].given
        self.coupon = trades["coupon"].numbers
        if (at_par := trades["coupon"].is_word).any():
            self.coupon = np.where(at_par, self._par_coupons(at_par), self.coupon)

    @cached_property
    def times(self) -> Floats:
        return (self.dates - self._today[self.bond]) / 365

    def known(self) -> tuple[Mask | slice, Floats, Floats]:
        """The known flows that one unit of face value is worth.

        Gives which payments have one, their amounts, and each bond's spread over the curve.
        """
        spreads, amounts = self._spreads(), self._accruals * self.coupon[self.bond]
        if self._floating.any():
            # Floating interest for a period is worth 1 at its start less 1 at its end, whatever
            # the curve. The spread applies until it is paid, at the end.
            later = self._later_floating()
            amounts[later] = self._accruals[later] * self._margin[self.bond[later]] - 1
            waits = self.times[later] - self.times[later - 1]
            amounts[later - 1] += np.exp(-spreads[self.bond[later]] * waits)
        amounts[self._last] += 1
        if not (zero := (self.coupon == 0) & ~self._floating).any():
            return slice(None), amounts, spreads
        kept = ~zero[self.bond]
        kept[self._last] = True
        return kept, amounts[kept], spreads

    def projected(self) -> Floats:
        """Each payment per 100 of face value, floating coupons being projected from the curve."""
        payments = self._accruals * self.coupon[self.bond]
        if self._floating.any():
            later, discount = self._later_floating(), self._discount(self._floating[self.bond])
            forward = discount[later - 1] / discount[later] - 1
            payments[later] = forward + self._margin[self.bond[later]] * self._accruals[later]
        payments[self._last] += 1
        return 100 * payments

    def present_values(self) -> Floats:
        """Of each projected payment, for one unit of face value."""
        discount = self._discount(np.ones(len(self.bond), bool))
        return self.projected() / 100 * discount * np.exp(-self._spreads()[self.bond] * self.times)

    @property
    def repricing(self) -> Ints:
        """The day on which each bond matures, or on which its rate is next fixed."""
        return np.where(self._floating, self.dates[self._first], self.maturity)

    def durations(self, unit_values: Floats) -> Floats:
        """Modified durations at these values of one unit of face; NaN where there is no yield."""
        payments, years = self.projected() / 100, self._years
        rates = core.internal_rates(self._starts, years, payments, unit_values)
        weighted = np.add.reduceat(
            years * payments * np.exp(-rates[self.bond] * years), self._first
        )
        macaulay = np.where(self._floating, years[self._first], weighted / unit_values)
        frequency, term = self._trades["frequency"].numbers, years[self._last]
        period = np.where(frequency > 0, 1 / np.maximum(frequency, 1), term)
        # Under 30/360 the last day may count for nothing, which leaves no yield.
        return np.where(term > 0, macaulay * np.exp(-rates * period), 0.0)

    def _later_floating(self) -> Indices:
        """The payments of floating-rate notes whose rates are not yet fixed."""
        later = self._floating[self.bond]
        later[self._first] = False
        return np.flatnonzero(later)

    def _discount(self, wanted: Mask) -> Floats:
        """The curve's discount factor for each payment that is `wanted`, and 1 for the others."""
        market, currency, rates = self._market, self._trades["currency"], np.zeros(len(wanted))
        rows, codes = market.rows_from(self._today), currency.codes[self.bond]
        for code in np.flatnonzero(np.bincount(codes[wanted])).tolist():
            own = np.flatnonzero(wanted & (codes == code))
            try:
                curve = market.table.curve(currency.words[code])
                rates[own] = market.curve_at_each(curve, rows[self.bond[own]], self.times[own])
            except InputError as error:
                raise PositionError(self.bond[own[0]], error) from None
        return np.exp(-rates * self.times)

    def _par_coupons(self, at_par: Mask) -> Floats:
        wanted = (at_par & ~self._floating)[self.bond]
        wanted[self._first] |= at_par  # a floating-rate note's is fixed until its first payment
        discount = self._discount(wanted)
        # Under 30/360 no time passes from the 30th to the 31st.
        period = np.where(
            self._years[self._first] != 0, self._years[self._first], self.times[self._first]
        )
        fixing = (1 / discount[self._first] - 1) / period + self._margin
        discount *= np.exp(-self._trades["spread"].numbers[self.bond] * self.times)
        annuity = np.add.reduceat(self._accruals * discount, self._first) - self._accrued
        fixed = np.divide(
            1 - discount[self._last],
            annuity,
            np.zeros(len(annuity)),
            where=at_par & ~self._floating,
        )
        return np.where(self._floating, fixing, fixed)

    def _spreads(self) -> Floats:
        """Each bond's own, or that which its price implies on the day of that price."""
        spreads, priced = (
            self._trades["spread"].numbers,
            np.flatnonzero(self._trades["price"].given),
        )
        if not len(priced):
            return spreads
        trades = self._trades.take(priced)
        days = np.where(
            trades["price_date"].is_date, trades["price_date"].days, self._today[priced]
        )
        spreads = spreads.copy()
        try:
            for i in np.flatnonzero(~np.isin(days, self._market.days))[:1]:
                try:
                    self._market.row(_date(days[i]))
                except InputError as error:
                    raise PositionError(i, error) from None
            spreads[priced] = BondFlows(trades, self._market, days)._implied_spreads()
        except PositionError as fault:
            raise PositionError(priced[fault.owner], fault.error) from None
        return spreads

    def _implied_spreads(self) -> Floats:
        trades, prices = self._trades, self._trades["price"].numbers
        values = self.projected() * self._discount(np.ones(len(self.bond), bool))
        dirty, worth = (
            prices + 100 * self.coupon * self._accrued,
            np.add.reduceat(values, self._first),
        )
        spreads = core.internal_rates(self._starts, self.times, values, dirty)
        # A price per 1 or per 1,000, or a market value in its place, is far from the curve's.
        possible = (spreads > -1) & (spreads < 10)
        doubtful = np.flatnonzero(~(possible & (dirty > 0.05 * worth) & (dirty < 5 * worth)))
        _, once = np.unique(trades.owners[doubtful], return_index=True)
        for i in [*np.flatnonzero(~possible)[:1], *doubtful[once]]:
            doubt = (
                f"a price of {prices[i]:g} on {_date(self._today[i])} is far from the curve's "
                f"{worth[i] - dirty[i] + prices[i]:.4g}; it must be the clean price per 100"
            )
            if not possible[i]:
                raise PositionError(i, InputError(doubt))
            name = trades.id_of(trades.owners[i]) or trades["maturity"].value(i)
            warnings.warn(f"position {name}: {doubt}", DataWarning, stacklevel=2)
        return spreads


def _after(today: Ints, years: Floats) -> Ints:
    """The day on which a tenor ends: by the calendar, if it is a whole number of months."""
    months = np.rint(12 * years)
    in_months = np.isclose(months, 12 * years, rtol=1e-9, atol=0)
    by_days = today + np.rint(365 * years).astype(np.int32)
    return np.where(in_months, core.add_months_to_each(today, months.astype(np.int32)), by_days)
