"""A fixed amount of money in an asset, rebalanced every day: what a weight stands for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastrisk._base.checks import Ints
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.linear import HOLDING, Asset
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY


@dataclass(frozen=True)
class Allocation(Position):
    """However many units of ``price:<underlying>`` are worth `quantity` of `currency` each day."""

    underlying: str
    quantity: float
    currency: str


class Allocations(Product):
    position = Allocation
    types: ClassVar = {}
    terms: ClassVar = {"underlying": NAME, "quantity": QUANTITY, "currency": CURRENCY}

    def struck_daily(self, trades: Trades) -> bool:
        return True

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(Asset, "currency", "underlying")
        columns = np.array([market.table.price(key.underlying)[0][0] for key in keys])[places]
        rows = market.rows_from(today)
        prices = market.values[rows, columns]
        for k in np.flatnonzero(~(prices > 0))[:1]:
            error = InputError(f"its price is {prices[k]:g} on {market.date(rows[k])}")
            gap = np.isnan(prices[k])
            raise PositionError(k, market.gap(columns[k], rows[k], rows[k]) if gap else error)
        owners, amounts = np.arange(len(trades)), trades["quantity"].numbers / prices
        yield Legs(kind=HOLDING, keys=keys, market=places, owner=owners, amount=amounts)


ALLOCATIONS = Allocations()
