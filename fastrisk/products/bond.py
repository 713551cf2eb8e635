"""Bills, zero-coupon bonds, fixed-coupon bonds and floating-rate notes."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Floats, Ints, Mask
from fastrisk._base.dates import NEVER, DateLike
from fastrisk.bonds.curves import interpolation
from fastrisk.bonds.issuers import standing
from fastrisk.bonds.terms import (
    Analytics,
    Terms,
    analytics_at_price,
    checked_day_count,
    checked_frequency,
    rate,
    schedule_of,
)
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import levels_behind
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.legs import CashFlows
from fastrisk.pricing.linear import FLOW, Discounting
from fastrisk.products import terms as kinds
from fastrisk.products.bond_flows import BondFlows, off_cycle
from fastrisk.products.equivalents import Debts, Issues, Notionals, Payments
from fastrisk.products.issues import Netting
from fastrisk.products.product import Position, Product, Trades, alone
from fastrisk.products.terms import Term

# The terms in which two positions in one issue may differ.
_OF_THE_HOLDING = ("quantity", "price", "price_date", "spread")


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

    def terms(self, today: Snapshot) -> Terms:
        """The contract, with a tenor turned into a maturity and a par coupon into a number."""
        terms, dated = self._stated, isinstance(self.maturity, datetime.date)
        if dated and self.coupon != "par":
            return terms
        with alone(self, Bond) as trades:
            flows = BondFlows(trades, levels_behind(today), _only(today))
        maturity = datetime.date.fromordinal(flows.maturity.item())
        issue = terms.issue if dated else today.date
        return replace(terms, maturity=maturity, issue=issue, coupon=flows.coupon.item())

    def legs(self, today: Snapshot) -> tuple[CashFlows, ...]:
        with alone(self, Bond) as trades:
            flows = BondFlows(trades, levels_behind(today), _only(today))
            kept, amounts, spreads = flows.known()
        return (
            CashFlows(self.currency, flows.times[kept], amounts * self.quantity, spreads.item()),
        )

    def analytics(self, today: Snapshot) -> Analytics:
        """Price, yield, durations, convexity and spread on one day's curve.

        A floating-rate note's yield is that of its projected coupons. Its duration and convexity
        are those of a payment at the next reset; its key-rate durations are exact.
        """
        ((_, times, amounts, spread),) = Bond.legs(replace(self, quantity=1.0), today)
        times, table = np.asarray(times), levels_behind(today).table
        values = amounts * np.exp(-(today.rate(self.currency, times) + spread) * times)
        names = [table.names[column] for column, _ in table.curve(self.currency).nodes]
        weights = interpolation(times, today.tenors(self.currency))
        durations = dict(
            zip(names, (times * values @ weights / values.sum()).tolist(), strict=True)
        )
        result = _analytics_at_value(self, today, float(values.sum()))
        return replace(result, spread=spread, key_rate_durations=durations)

    @cached_property
    def _stated(self) -> Terms:
        return _stated_terms({name: getattr(self, name) for name in Bonds.terms})


def _analytics_at_value(bond: Bond, today: Snapshot, unit_value: float) -> Analytics:
    """The figures that follow from the value of one unit of face value."""
    terms = bond.terms(today)
    schedule = schedule_of(terms, today.date)
    clean = 100 * (unit_value - terms.coupon * schedule.accrued)
    if bond.margin is None:
        return terms.at_price(clean, today.date)
    with alone(bond, Bond) as trades:
        payments = BondFlows(trades, levels_behind(today), _only(today)).projected()
    result = analytics_at_price(terms, today.date, schedule, payments, clean)
    reset, growth = float(schedule.years[0]), 1 + result.yield_to_maturity / bond.frequency
    return replace(
        result,
        macaulay_duration=reset,
        modified_duration=reset / growth,
        convexity=reset * (reset + 1 / bond.frequency) / growth**2,
    )


def _only(today: Snapshot) -> Ints:
    return np.array([today.date.toordinal()], np.int32)


def _stated_terms(fields: Mapping[str, Any]) -> Terms:
    """The contract, as far as it does not depend on the day."""
    maturity, coupon = fields["maturity"], fields["coupon"]
    return Terms(
        maturity if isinstance(maturity, datetime.date) else datetime.date.max,
        0.0 if coupon == "par" else coupon,
        **{
            name: fields[name]
            for name in ("frequency", "day_count", "issue", "first_coupon", "end_of_month")
        },
    )


def _checked_coupon(coupon: Any) -> float | str:
    at_par = isinstance(coupon, str) and coupon.strip().lower() == "par"
    return "par" if at_par else rate(coupon, "coupon")


def _whole_if_it_is(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


class Bonds(Product):
    position = Bond
    types: ClassVar = {
        "bond": {"margin": None},
        "floater": {"margin": Product.NEEDED},
        "zero": {"coupon": 0.0, "margin": None},
        "bill": {"coupon": 0.0, "frequency": 0, "margin": None},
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
        "category": Term(lambda category: standing(category, None)[0]),
        "rating": Term(lambda rating: standing(None, rating)[1]),
        "underlying": kinds.NAME,
    }

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        priced, floating, at_par = t["price"].given, t["margin"].given, t["coupon"].equals("par")
        has_issue = t["issue"].given | t["first_coupon"].given
        yield ~t["maturity"].is_date & has_issue, "a bond with a tenor has no fixed issue"
        yield priced & ~t["spread"].equals(0.0), "give a price or a spread, not both"
        yield priced & at_par & ~floating, "a par coupon settles the price"
        yield t["price_date"].given & ~priced, "price_date needs a price"
        yield t["frequency"].equals(0) & (at_par | floating), "a bill pays no coupon"

    def check(self, fields: Mapping[str, Any]) -> None:
        if fields["issue"] or fields["first_coupon"] or not fields["frequency"]:
            _stated_terms(fields)

    def suspects(self, trades: Trades) -> Mask:
        maturity, issue, first = (
            trades[name].days for name in ("maturity", "issue", "first_coupon")
        )
        wrong: Mask = trades["frequency"].equals(0) & ~trades["coupon"].equals(0.0)
        wrong |= (issue != 0) & (issue >= maturity)
        wrong |= (first != 0) & ~((issue != 0) & (issue < first) & (first <= maturity))
        if (odd := (first != 0) & ~wrong).any():
            wrong[odd] = off_cycle(trades.where(odd))
        return wrong

    def struck_daily(self, trades: Trades) -> Mask:
        daily = ~trades["maturity"].is_date | trades["coupon"].is_word | trades["margin"].given
        return daily | (trades["price"].given & ~trades["price_date"].given)

    def last_days(self, trades: Trades) -> Ints:
        return np.where(trades["maturity"].is_date, trades["maturity"].days - 1, np.int32(NEVER))

    def ended(self, last_day: datetime.date, today: datetime.date) -> InputError:
        maturity = last_day + datetime.timedelta(1)
        return InputError(f"the bond matured on {maturity}: nothing is due after {today}")

    def doubts_in_backtest(self, trades: Trades) -> Iterable[tuple[Mask, str]]:
        yield (
            trades["maturity"].is_date & trades["price"].given & ~trades["price_date"].given,
            "no price_date is given for {}, so the price is taken to be the same on every day, "
            "however near maturity",
        )

    def equivalents(
        self, trades: Trades, today: Snapshot, values: Floats
    ) -> Iterable[Notionals | Issues]:
        names = trades["underlying"].values(np.arange(len(trades)))
        net = Netting(trades, names, (name for name in self.terms if name not in _OF_THE_HOLDING))
        rows, amounts = net.rows, net.sums(values)
        flows = BondFlows(trades, levels_behind(today), _only(today).repeat(len(trades)))
        currency, category, rating = (
            trades[name].values(rows) for name in ("currency", "category", "rating")
        )
        due = flows.maturity[rows]
        yield Issues(rows, currency, amounts, due, category, rating, net.names, net.others)
        durations = flows.durations(values / trades["quantity"].numbers)[rows]
        yield Notionals(
            row=rows,
            currency=currency,
            amount=amounts,
            due=flows.repricing[rows],
            coupon=flows.coupon[rows],
            duration=durations,
            name=net.names,
            netted=net.others,
        )

    def debts(self, trades: Trades, today: Snapshot, values: Floats) -> Debts:
        flows = BondFlows(trades, levels_behind(today), _only(today).repeat(len(trades)))
        face = trades["quantity"].numbers
        payments = Payments(flows.bond, flows.times, face[flows.bond] * flows.present_values())
        return Debts(face, values, flows.maturity, payments=payments)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        flows = BondFlows(trades, market, today)
        kept, amounts, spreads = flows.known()
        keys, places = trades.distinct(Discounting, "currency")
        bond, due = flows.bond[kept], flows.dates[kept]
        yield Legs(
            kind=FLOW,
            keys=keys,
            market=places[bond],
            owner=bond,
            amount=amounts * trades["quantity"].numbers[bond],
            terms=[spreads[bond]],
            due=due,
            last=due - 1,  # a coupon that is due on the day of settlement goes to the seller
        )
