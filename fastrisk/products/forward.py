"""Outright forward purchases of a currency."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints, Mask
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import Underlying
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.legs import CashFlows, Leg
from fastrisk.pricing.linear import FLOW, Discounting
from fastrisk.products import strikes
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY


@dataclass(frozen=True)
class Forward(Position):
    """A purchase of `quantity` of a pair's first currency at `strike`. Terms are as in `Option`."""

    underlying: str
    quantity: float
    strike: float | str
    expiry: datetime.date | str | float
    currency: str | None = field(default=None, kw_only=True)

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        pair, years = self.underlying, today.years(self.expiry)
        strike = strikes.strike_on(today, self.strike, Underlying(pair[3:], pair), years)
        return (
            CashFlows(pair[:3], (years,), (self.quantity,)),
            CashFlows(pair[3:], (years,), (-self.quantity * strike,)),
        )


class Forwards(Product):
    position = Forward
    types: ClassVar = {"forward": {}}
    terms: ClassVar = {
        "underlying": NAME,
        "quantity": QUANTITY,
        "strike": strikes.STRIKE,
        "expiry": strikes.EXPIRY,
        "currency": CURRENCY,
    }
    linked = ("underlying", "currency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        return strikes.pair_and_currency(*values)

    def struck_daily(self, trades: Trades) -> Mask:
        return strikes.has_rules(trades)

    def last_days(self, trades: Trades) -> Ints:
        return strikes.expiry_days(trades)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        pairs, places = trades.distinct(Underlying, "currency", "underlying")
        expiries, bought = strikes.Expiries.of(trades, market, today), trades["quantity"].numbers
        paid = -bought * strikes.strikes_of(trades, market, today, expiries, pairs, places)
        for amounts, side in (bought, slice(3)), (paid, slice(3, 6)):
            yield Legs(
                kind=FLOW,
                keys=[Discounting(pair.name[side]) for pair in pairs],
                market=places,
                owner=np.arange(len(trades)),
                amount=amounts,
                terms=[0.0],
                **expiries._asdict(),
            )
