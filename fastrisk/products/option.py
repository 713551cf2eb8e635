"""European calls and puts on currency pairs and stocks."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints, Mask
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.factors import as_pair
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import EUROPEAN, Underlying, terms_of
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.legs import European, Leg
from fastrisk.products import strikes
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY, between, one_of

_SIGNS = {"call": 1.0, "put": -1.0}


@dataclass(frozen=True)
class Option(Position):
    """A European call or put on a currency pair or a stock.

    Parameters
    ----------
    kind : "call" or "put"
        On the pair's first currency, or on the stock.
    underlying : str
        A pair such as "EURUSD", or a stock with the factors ``price:<it>`` and ``vol:<it>:3M``.
    quantity : float
        Units of the first currency, or shares.
    strike : float or str
        In the second currency, or a rule: "ATMF" (the forward), "ATMS" (the spot) or "DNS" (the
        delta-neutral straddle), with an optional offset as in "ATMF+5%".
    expiry : date, str or float
        A date; or a tenor such as "3M", or years, for a position that is struck anew each day.
    currency : str
        Of a stock's price and the strike.
    dividend_yield : float, optional
        A stock's, continuous; 0 by default. A name of six letters is a pair unless this is given.
    """

    kind: str
    underlying: str
    quantity: float
    strike: float | str
    expiry: datetime.date | str | float
    currency: str | None = field(default=None, kw_only=True)
    dividend_yield: float | None = field(default=None, kw_only=True)

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        on = Underlying.of(self.currency or "", self.underlying, self.dividend_yield)
        years, sign = today.years(self.expiry), _SIGNS[self.kind]
        strike = strikes.strike_on(today, self.strike, on, years)
        return (
            European(on.currency, on.name, self.quantity, sign, strike, years, self.dividend_yield),
        )


class Options(Product):
    position = Option
    types: ClassVar = {"call": {"kind": "call"}, "put": {"kind": "put"}}
    terms: ClassVar = {
        "kind": one_of("kind", _SIGNS),
        "underlying": NAME,
        "quantity": QUANTITY,
        "strike": strikes.STRIKE,
        "expiry": strikes.EXPIRY,
        "currency": CURRENCY,
        "dividend_yield": replace(between("dividend_yield, a decimal,", -1, 1), percent=True),
    }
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

    def struck_daily(self, trades: Trades) -> Mask:
        return strikes.has_rules(trades)

    def last_days(self, trades: Trades) -> Ints:
        return strikes.expiry_days(trades)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(Underlying.of, "currency", "underlying", "dividend_yield")
        expiries = strikes.Expiries.of(trades, market, today)
        strike = strikes.strikes_of(trades, market, today, expiries, keys, places)
        yield Legs(
            kind=EUROPEAN,
            keys=keys,
            market=places,
            owner=np.arange(len(trades)),
            amount=trades["quantity"].numbers,
            terms=terms_of(strike, trades["kind"].lookup(_SIGNS.get, float, 0.0)),
            **expiries._asdict(),
        )
