"""Shares, and anything else that has one price."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastrisk._base.checks import Ints
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.legs import Holding, Leg
from fastrisk.pricing.linear import HOLDING, Asset
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY


@dataclass(frozen=True)
class Stock(Position):
    """`quantity` shares whose price, in `currency`, is the factor ``price:<underlying>``.

    A negative quantity is short.
    """

    underlying: str
    quantity: float
    currency: str

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        return (Holding(self.currency, self.underlying, self.quantity),)


class Stocks(Product):
    position = Stock
    types: ClassVar = {"stock": {}}
    terms: ClassVar = {"underlying": NAME, "quantity": QUANTITY, "currency": CURRENCY}

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(Asset, "currency", "underlying")
        owners, amounts = np.arange(len(trades)), trades["quantity"].numbers
        yield Legs(kind=HOLDING, keys=keys, market=places, owner=owners, amount=amounts)
