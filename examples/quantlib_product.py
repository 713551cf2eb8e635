"""A product that fastrisk lacks, priced by QuantLib: cash-or-nothing options on a stock.

    fastrisk var digitals.csv --market market.csv --base USD --products examples/quantlib_product.py

The file's rows have the type `binary`, and the columns of the class below. fastrisk resolves the
curves and vols in each scenario; QuantLib is then called once for each trade and scenario.
"""

import datetime
from dataclasses import dataclass

import numpy as np
import QuantLib as ql

from fastrisk.portfolio import CustomProduct

SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}


@dataclass(frozen=True)
class Binary(CustomProduct):
    """Pays `quantity` if the stock ends above the strike (a "call") or below it (a "put")."""

    underlying: str
    strike: float
    expiry: datetime.date
    pays_as: str = "call"

    @staticmethod
    def value(trades, market):
        discount = market.discount(trades.currency, trades.expiry)
        forward = market.level(f"price:{trades.underlying}") / discount
        deviation = market.vol(trades.underlying, trades.expiry) * np.sqrt(trades.expiry)
        payoffs = [ql.CashOrNothingPayoff(SIDES[trades.pays_as], k, 1.0) for k in trades.strike]
        return np.array(
            [
                [ql.BlackCalculator(*terms).value() for terms in zip(payoffs, *row, strict=True)]
                for row in zip(forward.tolist(), deviation.tolist(), discount.tolist(), strict=True)
            ]
        )
