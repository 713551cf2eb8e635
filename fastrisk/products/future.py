"""Futures on indices, currencies and commodities."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints, Mask
from fastrisk.errors import InputError
from fastrisk.market import factors
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.listed import FUTURE
from fastrisk.pricing.reference import Reference
from fastrisk.products import strikes, underlyings
from fastrisk.products.columns import combinations
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY


@dataclass(frozen=True)
class Future(Position):
    """`quantity` contracts, long if positive. They are settled daily, and so are worth nothing.

    Parameters
    ----------
    underlying : str
        A commodity with a curve ``future:<it>:3M``; a pair such as "EURUSD", whose forward is the
        future's price; or a name whose ``price:<it>`` is the future's own.
    expiry : date, str or float, optional
        As in `Option`. A price that is read from a curve needs it.
    currency : str
        Of the price. A pair's is its second.
    multiplier : float, optional
        What one contract gains when the price rises by 1.
    dividend_yield : float, optional
        Makes ``price:<it>`` an index, which is carried to the expiry at the rate less this yield.
    """

    underlying: str
    quantity: float
    expiry: datetime.date | str | float | None = None
    _: KW_ONLY
    currency: str | None = None
    multiplier: float | None = None
    dividend_yield: float | None = None


class Futures(Product):
    position = Future
    types: ClassVar = {"future": {}}
    synonyms: ClassVar = {"future": "fut index_future commodity_future currency_future fx_future"}
    terms: ClassVar = {
        "underlying": NAME,
        "quantity": QUANTITY,
        "expiry": strikes.EXPIRY,
        "currency": CURRENCY,
        "multiplier": underlyings.MULTIPLIER,
        "dividend_yield": underlyings.DIVIDEND_YIELD,
    }
    linked = ("underlying", "currency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        underlying, currency = values
        if (pair := factors.as_pair(str(underlying))) and currency in (None, pair[3:]):
            return pair, pair[3:]
        if currency is None:
            raise InputError(f"a future on {underlying!r} needs its currency")
        return values

    def faults(self, t: Any) -> Iterator[tuple[Any, str]]:
        yield (
            t["dividend_yield"].given & ~t["expiry"].given,
            "a dividend_yield carries an index to the expiry, so it needs one",
        )

    def struck_daily(self, trades: Trades) -> Mask:
        return trades["expiry"].given & ~trades["expiry"].is_date

    def last_days(self, trades: Trades) -> Ints:
        return strikes.expiry_days(trades)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        dated = trades["expiry"].given
        terms, places = trades.distinct(lambda *x: x, "currency", "underlying", "dividend_yield")
        examples, finer = combinations(places, dated)
        keys = []
        for row in examples.tolist():
            try:
                keys.append(_reference(market, bool(dated[row]), *terms[places[row]]))
            except InputError as error:
                raise PositionError(row, error) from None
        expiries = strikes.Expiries.of(trades, market, today)
        yield Legs(
            kind=FUTURE,
            keys=keys,
            market=finer,
            owner=np.arange(len(trades)),
            amount=underlyings.units_of(trades),
            **expiries._replace(settles=np.where(dated, expiries.settles, expiries.last))._asdict(),
        )


def _reference(
    market: Levels, dated: bool, currency: str, name: str, paid: float | None
) -> Reference:
    if paid is not None:
        return Reference(currency, name, "stock", paid)
    on_curve = market.table.has_curve(factors.FUTURE.name, name)
    if on_curve and dated:
        return Reference(currency, name, "curve")
    if f"price:{name}" not in market.table.names:
        is_pair = factors.as_pair(name) == name and name[3:] == currency
        if is_pair and dated:
            return Reference(currency, name, "pair")
        if is_pair or on_curve:
            raise InputError(f"a future on {name} is read from a curve, and so needs its expiry")
    return Reference(currency, name, "price")
