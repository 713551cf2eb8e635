"""Balances of a currency."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastrisk._base.checks import Ints
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.legs import CashFlows, Leg
from fastrisk.pricing.linear import FLOW, Discounting
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, QUANTITY


@dataclass(frozen=True)
class Cash(Position):
    """An amount of a currency, negative if it is owed. It earns no interest."""

    currency: str
    quantity: float

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        return (CashFlows(self.currency, (0.0,), (self.quantity,)),)


class CashBalances(Product):
    position = Cash
    types: ClassVar = {"cash": {}}
    terms: ClassVar = {"currency": CURRENCY, "quantity": QUANTITY}

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(Discounting, "currency")
        owners, amounts = np.arange(len(trades)), trades["quantity"].numbers
        yield Legs(kind=FLOW, keys=keys, market=places, owner=owners, amount=amounts, terms=[0.0])
