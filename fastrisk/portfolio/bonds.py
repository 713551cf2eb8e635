"""Bills, zero-coupon bonds, fixed-coupon bonds and floating-rate notes."""

from __future__ import annotations

import datetime
import math
import warnings
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from fastrisk._base.checks import Floats, number
from fastrisk._base.dates import DateLike, to_date
from fastrisk._core.bonds import Fixed, add_months, internal_rate
from fastrisk.bonds.curves import interpolation
from fastrisk.bonds.issuers import standing
from fastrisk.bonds.terms import Analytics, Schedule, Terms, rate
from fastrisk.errors import DataWarning, InputError
from fastrisk.market import Snapshot
from fastrisk.market.factors import currency_code
from fastrisk.portfolio.instruments import Position
from fastrisk.portfolio.ledger import Ledger, Line
from fastrisk.portfolio.legs import CashFlows
from fastrisk.portfolio.terms import checked_expiry


@dataclass(frozen=True)
class Bond(Position):
    """A holding of one bond, discounted on its currency's curve plus a fixed spread.

    Its value includes accrued interest, and it settles on the day of valuation.

    Parameters
    ----------
    currency : str
    quantity : float
        Face value; negative is short.
    maturity : date, str or float
        The date; or a tenor such as "5Y", or years, for a bond issued anew each day.
    coupon : float or "par"
        A yearly rate, as a decimal; 0 for a bill or a zero-coupon bond. "par" is the coupon that
        makes the day's clean price 100. For a floating-rate note it is the rate of the current
        period, margin included, and "par" fixes that from the day's curve.
    frequency, day_count, issue, first_coupon, end_of_month
        As in `fastrisk.bonds.Terms`. A frequency of 0 makes a bill.
    margin : float, optional
        Makes a floating-rate note: later coupons are the curve's forward rates plus this.
    price : float, optional
        The clean market price per 100. The spread is then whatever makes the bond worth that.
    price_date : date, optional
        The day of `price`. The spread is found on that day and holds on every other. Without it
        the bond has that price on whichever day it is valued.
    spread : float
        Continuous, over the zero rates; for a bond without a `price`.
    category : "government", "qualifying" or "other", optional
    rating : str, optional
        They set the specific-risk charge; see `fastrisk.capital.specific_weight`.
    underlying : str, optional
        The name of the issue, such as its ISIN. Capital charges net the positions in one issue.
    """

    currency: str
    quantity: float
    maturity: DateLike | float
    coupon: float | str
    _: KW_ONLY
    frequency: int = 2
    day_count: str = "ACT/ACT"
    issue: DateLike | None = None
    first_coupon: DateLike | None = None
    end_of_month: bool = True
    margin: float | None = None
    price: float | None = None
    price_date: DateLike | None = None
    spread: float = 0.0
    category: str | None = None
    rating: str | None = None
    underlying: str = ""
    _terms: Terms = field(init=False, repr=False, compare=False)
    # If set, a ledger lays out this bond's flows along with all like it, without calling `legs`.
    _fixed: Fixed | None = field(init=False, repr=False, compare=False)
    # Set by `with_redemptions`: from this day on the bond is nothing, rather than an error.
    _leaves: datetime.date | None = field(default=None, init=False, repr=False, compare=False)

    def _checked(self) -> dict[str, object]:
        maturity = checked_expiry(self.maturity, "maturity")
        dated = isinstance(maturity, datetime.date)
        at_par = isinstance(self.coupon, str) and self.coupon.strip().lower() == "par"
        priced = self.price is not None
        for wrong, message in [
            (
                not dated and (self.issue or self.first_coupon),
                "a bond with a tenor has no fixed issue",
            ),
            (priced and self.spread, "give a price or a spread, not both"),
            (priced and at_par and self.margin is None, "a par coupon settles the price"),
            (self.price_date and not priced, "price_date needs a price"),
            (self.frequency == 0 and (at_par or self.margin is not None), "a bill pays no coupon"),
        ]:
            if wrong:
                raise InputError(message)
        terms = Terms(
            maturity if isinstance(maturity, datetime.date) else datetime.date.max,
            0.0 if at_par else rate(self.coupon, "coupon"),
            frequency=self.frequency,
            day_count=self.day_count,
            issue=_day(self.issue, "issue"),
            first_coupon=_day(self.first_coupon, "first_coupon"),
            end_of_month=self.end_of_month,
        )
        category, rating = standing(self.category, self.rating)
        quantity, spread = number(self.quantity, "quantity"), rate(self.spread, "spread")
        fixed = dated and not (at_par or priced) and self.margin is None and type(self) is Bond
        return {
            "_terms": terms,
            "_fixed": Fixed(terms._contract, terms.coupon, quantity, spread) if fixed else None,
            "currency": currency_code(self.currency),
            "quantity": quantity,
            "maturity": maturity,
            "coupon": "par" if at_par else terms.coupon,
            "frequency": terms.frequency,
            "day_count": terms.day_count,
            "issue": terms.issue,
            "first_coupon": terms.first_coupon,
            "margin": None if self.margin is None else rate(self.margin, "margin"),
            "price": number(self.price, "price", above=0) if priced else None,
            "price_date": _day(self.price_date, "price_date"),
            "spread": spread,
            "category": category,
            "rating": rating,
            "underlying": "" if self.underlying is None else str(self.underlying).strip(),
        }

    def terms(self, today: Snapshot) -> Terms:
        """The contract, with a tenor turned into a maturity and a par coupon into a number."""
        terms = self._terms
        if not isinstance(self.maturity, datetime.date):
            years, start = today.years(self.maturity), today.date.toordinal()  # type: ignore[arg-type]
            months = round(12 * years)
            in_months = math.isclose(months, 12 * years)
            end = add_months(start, months) if in_months else start + round(365 * years)
            terms = replace(terms, maturity=datetime.date.fromordinal(end), issue=today.date)
        if self.coupon == "par":
            terms = replace(terms, coupon=self._par_coupon(today, terms._schedule(today.date)))
        return terms

    def legs(self, today: Snapshot) -> tuple[CashFlows, ...]:
        if self._leaves and today.date >= self._leaves:
            return ()
        times, amounts, spread = self._unit_flows(today)
        return (CashFlows(self.currency, times, amounts * self.quantity, spread),)

    def analytics(self, today: Snapshot) -> Analytics:
        """Price, yield, durations, convexity and spread on one day's curve.

        A floating-rate note's yield is that of its projected coupons. Its duration and convexity
        are those of a payment at the next reset; its key-rate durations are exact.
        """
        times, amounts, spread = self._unit_flows(today)
        values = amounts * np.exp(-(today.rate(self.currency, times) + spread) * times)
        names = [today._market.factors[c] for c, _ in today._routes.curve(self.currency).nodes]
        weights = interpolation(times, today.tenors(self.currency))
        durations = dict(
            zip(names, (times * values @ weights / values.sum()).tolist(), strict=True)
        )
        result = self._at_value(today, float(values.sum()))
        return replace(result, spread=spread, key_rate_durations=durations)

    def _unit_flows(self, today: Snapshot) -> tuple[Floats, Floats, float]:
        """Times, amounts and spread of the known flows that one unit of face value is worth."""
        terms, spread = self.terms(today), self.spread
        schedule = terms._schedule(today.date)
        if self.price is not None:
            spread = self._implied_spread(today, terms, schedule, self.price)
        times, amounts = schedule.days / 365, schedule.accruals * terms.coupon
        if self.margin is not None:
            # Floating interest for a period is worth 1 at its start less 1 at its end, whatever
            # the curve. The spread applies until it is paid, at the end.
            amounts[1:] = schedule.accruals[1:] * self.margin - 1
            amounts[:-1] += np.exp(-spread * np.diff(times))
        elif not terms.coupon:
            times, amounts = times[-1:], amounts[-1:]
        amounts[-1] += 1
        return times, amounts, spread

    def _at_value(self, today: Snapshot, unit_value: float) -> Analytics:
        """The figures that follow from the value of one unit of face value."""
        terms = self.terms(today)
        schedule = terms._schedule(today.date)
        clean = 100 * (unit_value - terms.coupon * schedule.accrued)
        result = terms._at_price(
            today.date, schedule, self._payments(today, terms, schedule), clean
        )
        if self.margin is None:
            return result
        reset, growth = float(schedule.years[0]), 1 + result.yield_to_maturity / self.frequency
        return replace(
            result,
            macaulay_duration=reset,
            modified_duration=reset / growth,
            convexity=reset * (reset + 1 / self.frequency) / growth**2,
        )

    def _discount(self, today: Snapshot, schedule: Schedule, spread: float = 0.0) -> Floats:
        times = schedule.days / 365
        return np.exp(-(today.rate(self.currency, times) + spread) * times)

    def _payments(self, today: Snapshot, terms: Terms, schedule: Schedule) -> Floats:
        """Per 100 of face value, floating coupons being projected from the curve."""
        if self.margin is None:
            return terms._payments(schedule)
        discount = self._discount(today, schedule)
        interest = schedule.accruals * terms.coupon
        interest[1:] = discount[:-1] / discount[1:] - 1 + self.margin * schedule.accruals[1:]
        interest[-1] += 1
        return 100 * interest

    def _par_coupon(self, today: Snapshot, schedule: Schedule) -> float:
        if self.margin is None:
            discount = self._discount(today, schedule, self.spread)
            return float((1 - discount[-1]) / (schedule.accruals @ discount - schedule.accrued))
        time = float(schedule.days[0]) / 365
        growth = math.expm1(today.rate(self.currency, time) * time)
        # Under 30/360 no time passes from the 30th to the 31st.
        return growth / (float(schedule.years[0]) or time) + self.margin

    def _implied_spread(
        self, today: Snapshot, terms: Terms, schedule: Schedule, price: float
    ) -> float:
        if self.price_date is not None:
            today = today.at(self.price_date)
            terms = self.terms(today)
            schedule = terms._schedule(today.date)
        values = self._payments(today, terms, schedule) * self._discount(today, schedule)
        dirty = price + 100 * terms.coupon * schedule.accrued
        spread = internal_rate(schedule.days / 365, values, dirty)
        # A price per 1 or per 1,000, or a market value in its place, is far from the curve's.
        if not (-1 < spread < 10 and 0.05 < dirty / values.sum() < 5):
            doubt = (
                f"a price of {price:g} on {today.date} is far from the curve's "
                f"{values.sum() - dirty + price:.4g}; it must be the clean price per 100"
            )
            if not -1 < spread < 10:
                raise InputError(doubt)
            warnings.warn(
                f"position {self.id or self.maturity}: {doubt}", DataWarning, stacklevel=2
            )
        return spread


def present_values(line: Line, ledger: Ledger) -> tuple[Floats, Floats]:
    """Years left, and value in the base currency, of each flow on a line once it has aged."""
    times, amounts, spreads, _ = line.flows
    times = np.maximum(times - ledger.elapsed, 0)
    rates, later = spreads.copy(), times > 0
    if later.any():
        rates[later] += ledger.today.rate(line.currency, times[later])
    return times, amounts * np.exp(-rates * times) * ledger.today.spot(line.currency + ledger.base)


def _day(value: DateLike | None, name: str) -> datetime.date | None:
    return None if value is None else to_date(value, name)
