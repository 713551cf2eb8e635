"""The terms that options share: what they are on, and how many units a contract is for."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Ints
from fastrisk.errors import InputError
from fastrisk.market.factors import as_pair
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import Underlying
from fastrisk.pricing.reference import Reference
from fastrisk.products import strikes
from fastrisk.products.product import Product, Trades
from fastrisk.products.terms import between, one_of

SIGNS = {"call": 1.0, "put": -1.0}
KIND = one_of("kind", SIGNS)
DIVIDEND_YIELD = replace(between("dividend_yield, a decimal,", -1, 1), percent=True)
MULTIPLIER = between("multiplier", above=0)


class OnUnderlying(Product):
    """A product on a pair, or on a stock or a commodity, with an expiry."""

    linked = ("underlying", "currency", "dividend_yield")

    def together(self, *values: Any) -> tuple[Any, ...]:
        underlying, currency, paid = values
        if paid is None and as_pair(str(underlying)):
            hint = ". If it is a stock, give its dividend_yield; 0 will do"
            return *strikes.pair_and_currency(underlying, currency, hint), None
        if currency is None:
            raise InputError(
                "an option is on a pair of two different currencies, such as EURUSD, which has no "
                "dividend_yield; or on a stock, and then needs its currency; "
                f"got {underlying!r} without one"
            )
        return underlying, currency, paid or 0.0

    def last_days(self, trades: Trades) -> Ints:
        return strikes.expiry_days(trades)


def references_of(trades: Trades, market: Levels) -> tuple[list[Reference], Ints]:
    """The distinct underlyings, and each row's place among those."""
    keys, places = trades.distinct(Underlying.of, "currency", "underlying", "dividend_yield")
    return [Reference.of(on, market) for on in keys], places


def signs_of(trades: Trades) -> Floats:
    """1 for a call and -1 for a put."""
    return trades["kind"].lookup(SIGNS.get, float, 0.0)


def numbers_or(trades: Trades, term: str, default: float) -> Floats:
    """A term's numbers, with `default` where it has none."""
    return np.where(trades[term].is_number, trades[term].numbers, default)


def units_of(trades: Trades) -> Floats:
    """Each row's quantity times its multiplier."""
    quantity = trades["quantity"].numbers
    if trades["multiplier"].absent:
        return quantity
    return quantity * numbers_or(trades, "multiplier", 1.0)
