"""Bond futures on a stated deliverable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk._base.dates import DateLike
from fastrisk._core import bonds as core
from fastrisk.bonds.curves import LONGEST_YEARS
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import levels_behind
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.margined import MARGINED, Growth
from fastrisk.products import issues
from fastrisk.products import terms as kinds
from fastrisk.products.bond import Bonds
from fastrisk.products.equivalents import Debts, Issues, Notionals, Payments
from fastrisk.products.product import Position, Product, Trades


@dataclass(frozen=True)
class BondFuture(Position):
    """A future whose price is its deliverable's clean forward price over its conversion factor.

    It is worth 0, and its P&L is its margin. The seller's choice of bond and day has no value here.

    Parameters
    ----------
    currency : str
    quantity : float
        The contracts' face value; positive is long.
    expiry : date
        The day of delivery.
    bond_maturity, coupon, frequency, day_count, category, rating, underlying
        The deliverable's, as in `Bond`. Its coupon periods are regular.
    conversion_factor : float
    discount_curve : str, optional
        One of the currency's named curves, instead of its default one.
    """

    currency: str
    quantity: float
    expiry: DateLike
    bond_maturity: DateLike
    coupon: float
    conversion_factor: float
    _: KW_ONLY
    frequency: int = 2
    day_count: str = "ACT/ACT"
    discount_curve: str = ""
    category: str = "government"
    rating: str | None = None
    underlying: str = ""


def _delivered(trades: Trades) -> tuple[Indices, Ints, Floats]:
    """What the bonds that are delivered go on to pay: the row, day and amount of each payment."""
    none = np.zeros(len(trades), np.int32)
    starts, dates, accruals, _, _ = core.schedules(
        trades["bond_maturity"].days,
        none,
        none,
        none,
        (12 // trades["frequency"].numbers).astype(np.int32),
        none + 1,
        trades["day_count"].lookup(core.DAY_COUNTS.index, np.int32, 0),
        trades["expiry"].days,
    )
    row = np.arange(len(trades)).repeat(np.diff(starts))
    amounts = accruals * trades["coupon"].numbers[row]
    amounts[starts[1:] - 1] += 1
    face = trades["quantity"].numbers / trades["conversion_factor"].numbers
    return row, dates, amounts * face[row]


def _discounted(trades: Trades, today: Snapshot) -> tuple[Payments, Floats]:
    """Those payments as they are worth today, and each row's discount factor to delivery."""
    market, (row, dates, amounts) = levels_behind(today), _delivered(trades)
    owners = np.append(row, np.arange(len(trades)))
    years = (np.append(dates, trades["expiry"].days) - today.date.toordinal()) / 365
    curves, places = trades.distinct(market.table.curve, "currency", "discount_curve")
    discounts = np.empty(len(years))
    for place, curve in enumerate(curves):
        own = places[owners] == place
        rows = np.full(own.sum(), market.row(today.date))
        discounts[own] = np.exp(-years[own] * market.curve_at_each(curve, rows, years[own]))
    count = len(row)
    return Payments(row, years[:count], amounts * discounts[:count]), discounts[count:]


class BondFutures(Product):
    position = BondFuture
    types: ClassVar = {"bond_future": {}}
    terms: ClassVar = {
        "currency": kinds.CURRENCY,
        "quantity": kinds.QUANTITY,
        "expiry": kinds.day("expiry"),
        "bond_maturity": kinds.day("bond_maturity"),
        "underlying": kinds.NAME,
        "coupon": kinds.yearly_rate("coupon"),
        "conversion_factor": kinds.between("conversion_factor", 0, 10),
        **{
            name: Bonds.terms[name]
            for name in ("frequency", "day_count", "discount_curve", "category", "rating")
        },
    }

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        yield t["frequency"].equals(0), "the deliverable must pay coupons"

    def check(self, fields: Mapping[str, Any]) -> None:
        delivery, maturity = fields["expiry"], fields["bond_maturity"]
        if not 0 < (maturity - delivery).days <= 365 * LONGEST_YEARS:
            raise InputError(
                f"the bond must mature after delivery on {delivery}, and within {LONGEST_YEARS} "
                f"years; got {maturity}"
            )

    def suspects(self, trades: Trades) -> Mask:
        days = trades["bond_maturity"].days - trades["expiry"].days
        return (days <= 0) | (days > 365 * LONGEST_YEARS)

    def last_days(self, trades: Trades) -> Ints:
        return trades["expiry"].days

    def equivalents(
        self, trades: Trades, today: Snapshot, values: Floats
    ) -> Iterable[Notionals | Issues]:
        """Long the deliverable, and short a deposit of its forward price until delivery."""
        (row, times, present), discounts = _discounted(trades, today)
        every, delivery = np.arange(len(trades)), trades["expiry"].days
        (_, _, amounts), worth = _delivered(trades), np.bincount(row, present).astype(float)
        currency, maturity = trades["currency"].values(every), trades["bond_maturity"].days
        starts = row.searchsorted(np.append(every, len(every)))
        sizes, frequency = np.sign(worth)[row] * amounts, trades["frequency"].numbers
        yields = core.internal_rates(starts, times, sizes, np.abs(worth))
        macaulay = np.bincount(row, times * amounts * np.exp(-yields[row] * times)) / worth
        duration = macaulay * np.exp(-yields / frequency)
        coupon = trades["coupon"].numbers
        yield Notionals(every, currency, worth, maturity, coupon, worth, duration)
        yield Notionals(every, currency, -worth / discounts, delivery)
        yield issues.Netting(trades, [""] * len(trades), ()).issues(worth, maturity)

    def debts(self, trades: Trades, today: Snapshot, values: Floats) -> Debts:
        """The deliverable until delivery. What is paid for it bears no spread, as if due today."""
        held, _ = _discounted(trades, today)
        worth = np.bincount(held.row, held.value).astype(float)
        paid = np.arange(len(trades)), np.zeros(len(trades)), -worth
        payments = Payments._make(np.append(*parts) for parts in zip(held, paid, strict=True))
        face = trades["quantity"].numbers / trades["conversion_factor"].numbers
        return Debts(face, worth, trades["expiry"].days, payments=payments)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(Growth, "currency", "discount_curve")
        row, dates, amounts = _delivered(trades)
        delivery = trades["expiry"].days[row]
        yield Legs(
            kind=MARGINED,
            keys=keys,
            market=places[row],
            owner=row,
            amount=amounts,
            terms=[(dates - delivery).astype(float), 0.0, 1.0],
            due=delivery,
            last=delivery,
            settles=delivery,
        )
