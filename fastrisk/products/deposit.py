"""Term deposits and loans at a fixed rate."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints, Mask
from fastrisk.dates.months import year_fractions
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.linear import Discounting
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import flows
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, QUANTITY, day, yearly_rate

# The money markets that count 365 days to the year. The others count 360.
_ACT_365 = ("AUD", "CAD", "GBP", "HKD", "INR", "JPY", "MYR", "NZD", "PLN", "SGD", "THB", "ZAR")


@dataclass(frozen=True)
class Deposit(Position):
    """`quantity` lent from `start`, and repaid with simple interest on `expiry`. No date rolls.

    `day_count` is by default that of the currency's money market: ACT/360, or ACT/365 for AUD, CAD,
    GBP, HKD, INR, JPY, MYR, NZD, PLN, SGD, THB and ZAR.
    """

    currency: str
    quantity: float
    start: datetime.date
    expiry: datetime.date
    fixed_rate: float
    _: KW_ONLY
    day_count: str | None = None
    discount_curve: str | None = None


class Deposits(Product):
    position = Deposit
    types: ClassVar = {"deposit": {}}
    synonyms: ClassVar = {"deposit": "term_deposit time_deposit"}
    terms: ClassVar = {
        "currency": CURRENCY,
        "quantity": QUANTITY,
        "start": shared.START_DATE,
        "expiry": day("expiry"),
        "fixed_rate": yearly_rate("fixed_rate"),
        "day_count": shared.DAY_COUNT,
        "discount_curve": shared.CURVE,
    }

    def check(self, fields: Mapping[str, Any]) -> None:
        shared.check_span(fields)

    def suspects(self, trades: Trades) -> Mask:
        return shared.backwards(trades)

    def last_days(self, trades: Trades) -> Ints:
        return trades["expiry"].days

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        found, places = trades.distinct(lambda *x: x, "currency", "discount_curve", "day_count")
        for number, (currency, curve, day_count) in enumerate(found):
            rows = np.flatnonzero(places == number)
            own, key = trades.take(rows), Discounting(currency, curve or "")
            start, end, lent = own["start"].days, own["expiry"].days, own["quantity"].numbers
            usual = "ACT/365" if currency in _ACT_365 else "ACT/360"
            interest = own["fixed_rate"].numbers * year_fractions(start, end, day_count or usual)
            yield flows(key, rows, -lent, start)
            yield flows(key, rows, lent * (1 + interest), end)
