"""FX swaps: an exchange of two currencies, and its reversal on a later day."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints, Mask
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.linear import Discounting
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import flows
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.strikes import pair_and_currency
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY, between, day


@dataclass(frozen=True)
class FxSwap(Position):
    """Sells `quantity` of a pair's first currency at `near_rate` on `start`, and buys it back at
    `strike` on `expiry`. So its sign is that of the `Forward` that is left once it has started."""

    underlying: str
    quantity: float
    start: datetime.date
    near_rate: float
    expiry: datetime.date
    strike: float
    currency: str | None = field(default=None, kw_only=True)


class FxSwaps(Product):
    position = FxSwap
    types: ClassVar = {"fx_swap": {}}
    terms: ClassVar = {
        "underlying": NAME,
        "quantity": QUANTITY,
        "start": replace(shared.START_DATE, synonyms=f"{shared.START_DATE.synonyms} near_date"),
        "near_rate": between("near_rate", above=0),
        "expiry": day("expiry"),
        "strike": between("strike", above=0),
        "currency": CURRENCY,
    }
    linked = ("underlying", "currency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        return pair_and_currency(*values)

    def check(self, fields: Mapping[str, Any]) -> None:
        shared.check_span(fields)

    def suspects(self, trades: Trades) -> Mask:
        return shared.backwards(trades)

    def last_days(self, trades: Trades) -> Ints:
        return trades["expiry"].days

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        pairs, places = trades.distinct(str, "underlying")
        owners, quantity = np.arange(len(trades)), trades["quantity"].numbers
        for date, rate, bought in ("start", "near_rate", -quantity), ("expiry", "strike", quantity):
            for side, amounts in (slice(3), bought), (slice(3, 6), -bought * trades[rate].numbers):
                keys = [Discounting(pair[side]) for pair in pairs]
                legs = flows(keys[0], owners, amounts, trades[date].days)
                yield replace(legs, keys=keys, market=places)
