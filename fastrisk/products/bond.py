"""Bills, zero-coupon bonds, fixed-coupon bonds and floating-rate notes."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Floats, Ints, Mask, whole
from fastrisk._base.dates import NEVER, DateLike
from fastrisk.bonds.amortisation import checked_amortisation
from fastrisk.bonds.issuers import RATINGS
from fastrisk.bonds.terms import (
    Analytics,
    Terms,
    analytics_at_price,
    checked_day_count,
    checked_frequency,
    checked_lag,
    rate,
)
from fastrisk.dates.calendars import calendar
from fastrisk.dates.indices import index
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import levels_behind
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.legs import CashFlows, Leg, Trade
from fastrisk.products import issues, rate_terms
from fastrisk.products import terms as kinds
from fastrisk.products.bond_flows import BondFlows
from fastrisk.products.bond_legs import debts_of, equivalents_of, legs_of
from fastrisk.products.bond_schedule import calendar_name, off_cycle, redemption_days
from fastrisk.products.equivalents import Debts, Issues, Notionals
from fastrisk.products.product import Position, Product, Trades, alone
from fastrisk.products.terms import Term

# The terms in which two positions in one issue may differ.
_OF_THE_HOLDING = ("quantity", "price", "price_date", "spread")
_CONTRACT = (
    *("frequency", "day_count", "issue", "first_coupon", "last_coupon", "end_of_month"),
    *("ex_dividend", "instalments", "amortisation"),
)
_HIGH_GRADE = (*RATINGS[: RATINGS.index("AA-") + 1], "unrated")
_FIXED = {"margin": None, "index": None}
_OF_THE_INDEX = ("index", "currency", "frequency", "day_count")
_date = datetime.date.fromordinal


@dataclass(frozen=True)
class Bond(Position):
    """A holding of one bond, discounted on a curve plus its issuer's spreads and a fixed spread.

    Its value is that of the payments which would go to a buyer, so it includes accrued interest.

    Parameters
    ----------
    currency : str
    quantity : float
        Original face value; negative is short.
    maturity : date, str or float
        The date; or a tenor such as "5Y", or years, for a bond issued anew each day.
    coupon : float or "par"
        A yearly rate, as a decimal; 0 for a bill or a zero-coupon bond. "par" is the coupon that
        makes the day's clean price 100. For a floating-rate note it is the rate of the current
        period, margin included, and "par" fixes that from the day's curve.
        A note on an index has none.
    frequency, day_count, issue, first_coupon, last_coupon, end_of_month
        As in `fastrisk.bonds.Terms`. A frequency of 0 makes a bill.
    ex_dividend, instalments, amortisation
        As in `fastrisk.bonds.Terms`.
    settlement_lag : int
        Business days from a trade to its settlement, for which a price is quoted.
    calendar : str, optional
        Of those business days: by default the index's, or every weekday.
    margin : float, optional
        Makes a floating-rate note: later coupons are the curve's forward rates plus this.
    index : str, optional
        The note's rate, such as "EURIBOR3M" or "SOFR". Its coupons are then the market's fixings
        and the forward rates of the index's curve, with the index's day count and business days.
    discount_curve : str, optional
        One of the currency's named curves, instead of its default one.
    spread_curve : str, optional
        Adds the factors ``spread:<spread_curve>`` to the zero rates.
    price : float, optional
        The clean market price per 100 outstanding. `spread` is then whatever gives that.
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
    coupon: float | str | None = None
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
    last_coupon: DateLike | None = None
    ex_dividend: int = 0
    settlement_lag: int = 0
    calendar: str | None = None
    instalments: int = 1
    amortisation: Any = None
    index: str | None = None
    discount_curve: str = ""
    spread_curve: str = ""

    def terms(self, today: Snapshot) -> Terms:
        """The contract, with a tenor turned into a maturity and a par coupon into a number."""
        terms, dated = self._stated, isinstance(self.maturity, datetime.date)
        if dated and isinstance(self.coupon, float):
            return terms
        with alone(self, Bond) as trades:
            flows = BondFlows(trades, levels_behind(today), _only(today))
            coupon, found = flows.coupon.item(), flows.schedules
        maturity, settlement = (_date(day.item()) for day in (found.maturity, found.settlement))
        issue = terms.issue if dated else settlement
        return replace(terms, maturity=maturity, issue=issue, coupon=coupon)

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        if self.index or self.discount_curve or self.spread_curve:
            return (Trade(self),)
        with alone(self, Bond) as trades:
            flows = BondFlows(trades, levels_behind(today), _only(today))
            found, amounts = flows.schedules, np.zeros(len(flows.schedules.dates))
            for payments in flows.payments():
                amounts[payments.places] += payments.amounts
            kept, face = amounts != 0, self.quantity * found.outstanding.item()
            spread = flows.spreads.item()
        return (CashFlows(self.currency, found.times[kept], amounts[kept] * face, spread),)

    def analytics(self, today: Snapshot) -> Analytics:
        """Price, yield, durations, convexity and spread on one day's curves, for its settlement.

        A floating-rate note's yield is that of its projected coupons. Its duration and convexity
        are those of a payment at the next reset; its key-rate durations are exact.
        """
        market = levels_behind(today)
        with alone(self, Bond) as trades:
            flows = BondFlows(trades, market, _only(today))
            found, spread, payments = flows.schedules, flows.spreads.item(), flows.projected()
            dirty = float(payments * flows.discounts() @ np.exp(-spread * flows.waits))
            accrued, reset = 100 * flows.accrued.item(), flows.years_to_reset().item()
            durations = flows.key_rate_durations()
        result = analytics_at_price(
            self.terms(today), _date(found.settlement.item()), found.years, payments, dirty, accrued
        )
        result = replace(result, spread=spread, key_rate_durations=durations)
        if self.margin is None:
            return result
        growth = 1 + result.yield_to_maturity / self.frequency
        return replace(
            result,
            macaulay_duration=reset,
            modified_duration=reset / growth,
            convexity=reset * (reset + 1 / self.frequency) / growth**2,
        )

    @cached_property
    def _stated(self) -> Terms:
        terms = _stated_terms({name: getattr(self, name) for name in Bonds.terms})
        if not self.ex_dividend:
            return terms
        return replace(terms, holidays=calendar(calendar_name(self.calendar, None)).holidays)


def implied_spread(bond: Bond, today: Snapshot) -> float:
    """Its fixed spread: its own, or that which gives its price."""
    with alone(bond, Bond) as trades:
        return BondFlows(trades, levels_behind(today), _only(today)).spreads.item()


def _only(today: Snapshot) -> Ints:
    return np.array([today.date.toordinal()], np.int32)


def _stated_terms(fields: Mapping[str, Any]) -> Terms:
    """The contract, as far as it does not depend on the day."""
    maturity, coupon = fields["maturity"], fields["coupon"]
    return Terms(
        maturity if isinstance(maturity, datetime.date) else datetime.date.max,
        coupon if isinstance(coupon, float) else 0.0,
        **{name: fields[name] for name in _CONTRACT},
    )


def _check_index(name: str, currency: str, frequency: int, day_count: str) -> None:
    known = index(name)
    if known.currency != currency:
        raise InputError(f"{name} is a rate of {known.currency}, not of {currency}")
    if known.months and frequency != 12 // known.months:
        raise InputError(f"on {name} the frequency must be {12 // known.months}; got {frequency}")
    if day_count not in (Bond.day_count, known.day_count):
        raise InputError(f"on {name} the day count is {known.day_count}; got {day_count}")


def _refuses(check: Callable[..., Any], *terms: Any) -> bool:
    try:
        check(*terms)
    except InputError:
        return True
    return False


def _checked_coupon(coupon: Any) -> float | str:
    at_par = isinstance(coupon, str) and coupon.strip().lower() == "par"
    return "par" if at_par else rate(coupon, "coupon")


def _whole_if_it_is(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _business_days(name: str, synonyms: str) -> Term:
    return Term(
        partial(checked_lag, name=name),
        lambda x: (x >= 0) & (x <= 15) & (x % 1 == 0),
        from_cell=_whole_if_it_is,
        synonyms=synonyms,
    )


class Bonds(Product):
    position = Bond
    types: ClassVar = {
        "bond": {"coupon": Product.NEEDED, **_FIXED},
        "floater": {"margin": Product.NEEDED},
        "zero": {"coupon": 0.0, **_FIXED},
        "bill": {"coupon": 0.0, "frequency": 0, **_FIXED},
    }
    terms: ClassVar = {
        "currency": kinds.CURRENCY,
        "quantity": kinds.QUANTITY,
        "maturity": kinds.date_or_tenor("maturity", column="expiry"),
        "coupon": replace(kinds.yearly_rate("coupon"), check=_checked_coupon),
        "frequency": Term(checked_frequency, from_cell=_whole_if_it_is, numeric=True),
        "day_count": Term(checked_day_count),
        "issue": kinds.day("issue"),
        "first_coupon": kinds.day("first_coupon"),
        "end_of_month": kinds.flag("end_of_month"),
        "margin": kinds.yearly_rate("margin"),
        "price": kinds.between("price", above=0),
        "price_date": kinds.day("price_date"),
        "spread": kinds.yearly_rate("spread"),
        "category": issues.CATEGORY,
        "rating": issues.RATING,
        "underlying": kinds.NAME,
        "last_coupon": kinds.day("last_coupon"),
        "ex_dividend": _business_days("ex_dividend", "ex_dividend_days"),
        "settlement_lag": _business_days("settlement_lag", "settlement_days"),
        "calendar": rate_terms.OVERRIDES["calendar"],
        "instalments": Term(
            partial(whole, name="instalments"),
            lambda x: (x >= 1) & (x % 1 == 0),
            from_cell=_whole_if_it_is,
        ),
        "amortisation": Term(checked_amortisation),
        "index": rate_terms.INDEX,
        "discount_curve": issues.CURVE,
        "spread_curve": kinds.NAME,
    }

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        priced, floating, at_par = t["price"].given, t["margin"].given, t["coupon"].equals("par")
        has_issue = t["issue"].given | t["first_coupon"].given
        indexed, odd = t["index"].given, t["last_coupon"].given | t["amortisation"].given
        yield ~indexed & ~t["coupon"].given, "a bond needs a coupon, unless it is on an index"
        yield indexed & t["coupon"].given, "give a coupon or an index, not both"
        yield indexed & ~floating, "a note on an index needs a margin, if only of 0"
        yield floating & ~t["ex_dividend"].equals(0), "a floating-rate note has no ex_dividend"
        yield ~t["maturity"].is_date & odd, "a bond with a tenor has no fixed dates"
        yield ~t["maturity"].is_date & has_issue, "a bond with a tenor has no fixed issue"
        yield priced & ~t["spread"].equals(0.0), "give a price or a spread, not both"
        yield priced & at_par & ~floating, "a par coupon settles the price"
        yield t["price_date"].given & ~priced, "price_date needs a price"
        yield t["frequency"].equals(0) & (at_par | floating), "a bill pays no coupon"

    def check(self, fields: Mapping[str, Any]) -> None:
        dated = any(fields[name] for name in ("issue", "first_coupon", "last_coupon"))
        if dated or not fields["frequency"] or fields["amortisation"]:
            _stated_terms(fields)
        if fields["index"]:
            _check_index(*(fields[name] for name in _OF_THE_INDEX))

    def suspects(self, trades: Trades) -> Mask:
        maturity, issue, first = (
            trades[name].days for name in ("maturity", "issue", "first_coupon")
        )
        wrong: Mask = trades["frequency"].equals(0) & ~trades["coupon"].equals(0.0)
        wrong |= (issue != 0) & (issue >= maturity)
        wrong |= (first != 0) & ~((issue != 0) & (issue < first) & (first <= maturity))
        rare = trades["last_coupon"].given | trades["amortisation"].given
        rare |= (trades["instalments"].numbers > 1) & ((issue != 0) | trades["frequency"].equals(0))
        if (odd := (first != 0) & ~wrong & ~rare).any():
            wrong[odd] = off_cycle(trades.where(odd))
        if rare.any():
            wrong[rare] |= [_refuses(_stated_terms, x) for x in self.fields_of(trades.where(rare))]
        if (indexed := trades["index"].given).any():
            refuses = partial(_refuses, _check_index)
            refused, places = trades.where(indexed).distinct(refuses, *_OF_THE_INDEX)
            wrong[indexed] |= np.array(refused)[places]
        return wrong

    def struck_daily(self, trades: Trades) -> Mask:
        daily = ~trades["maturity"].is_date | trades["coupon"].is_word
        daily |= trades["margin"].given & ~trades["index"].given
        return daily | (trades["price"].given & ~trades["price_date"].given)

    def last_days(self, trades: Trades) -> Ints:
        dated, ends = trades["maturity"].is_date, trades["maturity"].days.copy()
        if (indexed := dated & trades["index"].given).any():
            ends[indexed] = redemption_days(trades.where(indexed))
        return np.where(dated, ends - 1, np.int32(NEVER))

    def ended(self, last_day: datetime.date, today: datetime.date) -> InputError:
        maturity = last_day + datetime.timedelta(1)
        return InputError(f"the bond matured on {maturity}: nothing is due after {today}")

    def doubts_in_backtest(self, trades: Trades) -> Iterable[tuple[Mask, str]]:
        yield (
            trades["maturity"].is_date & trades["price"].given & ~trades["price_date"].given,
            "no price_date is given for {}, so the price is taken to be the same on every day, "
            "however near maturity",
        )

    def notes(self, trades: Trades) -> Iterable[tuple[Mask, str]]:
        category = trades["category"]
        risky = category.is_word | trades["rating"].lookup(
            lambda x: x not in _HIGH_GRADE, bool, False
        )
        risky |= trades["spread"].numbers > 0
        yield (
            risky & ~category.equals("government") & trades["spread_curve"].equals(""),
            "Credit risk is left out for {}: without a spread_curve, a bond's spread never moves.",
        )

    def equivalents(
        self, trades: Trades, today: Snapshot, values: Floats
    ) -> Iterable[Notionals | Issues]:
        shared = [name for name in self.terms if name not in _OF_THE_HOLDING]
        return equivalents_of(trades, levels_behind(today), today.date.toordinal(), values, shared)

    def debts(self, trades: Trades, today: Snapshot, values: Floats) -> Debts:
        return debts_of(trades, levels_behind(today), today.date.toordinal(), values)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        return legs_of(trades, market, today)
