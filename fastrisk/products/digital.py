"""Digital options and touches: fixed payments that depend on where a price ends, or has been."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints, Mask
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import terms_of
from fastrisk.pricing.exotic import ASSET, BARRIER, CASH, NOTHING
from fastrisk.pricing.kind import Legs
from fastrisk.products import barriers, strikes, underlyings
from fastrisk.products.product import Position, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY, one_of

_NO_BARRIER = 0.0, np.inf, -1.0, 0.0, -1.0  # the terms of a `BARRIER` leg after its payoff


@dataclass(frozen=True)
class Digital(Position):
    """Pays `quantity` at expiry if a "call" ends above its strike, or a "put" below it.

    Parameters
    ----------
    pays : "cash" or "asset"
        Whether that is an amount of `currency`, which is a pair's second, or units of the
        underlying. The other terms are as in `Option`.
    """

    kind: str
    underlying: str
    quantity: float
    strike: float | str
    expiry: datetime.date | str | float
    _: KW_ONLY
    currency: str | None = None
    dividend_yield: float | None = None
    pays: str = "cash"


@dataclass(frozen=True)
class Touch(Position):
    """Pays `quantity` of `currency` if a barrier is touched by expiry, or if none is.

    Parameters
    ----------
    kind : "one_touch" or "no_touch"
    barrier_type : "up", "down" or "double"
    paid : "expiry" or "hit"
        When a one-touch pays. The other terms are as in `Option`.
    """

    kind: str
    underlying: str
    quantity: float
    barrier: float
    barrier_type: str
    expiry: datetime.date | str | float
    _: KW_ONLY
    currency: str | None = None
    dividend_yield: float | None = None
    upper_barrier: float | None = None
    paid: str = "expiry"
    start: datetime.date | str | None = None


class Digitals(underlyings.OnUnderlying):
    position = Digital
    types: ClassVar = {"digital_call": {"kind": "call"}, "digital_put": {"kind": "put"}}
    synonyms: ClassVar = {"digital_call": "binary_call", "digital_put": "binary_put"}
    terms: ClassVar = {
        "kind": underlyings.KIND,
        "underlying": NAME,
        "quantity": QUANTITY,
        "strike": strikes.STRIKE,
        "expiry": strikes.EXPIRY,
        "currency": CURRENCY,
        "dividend_yield": underlyings.DIVIDEND_YIELD,
        "pays": one_of("pays", ("cash", "asset")),
    }

    def struck_daily(self, trades: Trades) -> Mask:
        return strikes.has_rules(trades)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = underlyings.references_of(trades, market)
        expiries, on = strikes.Expiries.of(trades, market, today), [key.underlying for key in keys]
        strike = strikes.strikes_of(trades, market, today, expiries, on, places)
        payoff = np.where(trades["pays"].equals("asset"), ASSET, CASH)
        yield Legs(
            kind=BARRIER,
            keys=keys,
            market=places,
            owner=np.arange(len(trades)),
            amount=trades["quantity"].numbers,
            terms=[*terms_of(strike, underlyings.signs_of(trades)), payoff, *_NO_BARRIER],
            **expiries._asdict(),
        )


class Touches(underlyings.OnUnderlying):
    position = Touch
    types: ClassVar = {"one_touch": {"kind": "one_touch"}, "no_touch": {"kind": "no_touch"}}
    terms: ClassVar = {
        "kind": one_of("kind", ("one_touch", "no_touch")),
        "underlying": NAME,
        "quantity": QUANTITY,
        "barrier": barriers.BARRIER,
        "barrier_type": barriers.barrier_type(barriers.SIDES),
        "expiry": strikes.EXPIRY,
        "currency": CURRENCY,
        "dividend_yield": underlyings.DIVIDEND_YIELD,
        "upper_barrier": barriers.UPPER_BARRIER,
        "paid": one_of("paid", ("expiry", "hit")),
        "start": barriers.START,
    }

    def faults(self, t: Any) -> Iterator[tuple[Any, str]]:
        yield t["kind"].equals("no_touch") & t["paid"].equals("hit"), "a no_touch pays at expiry"
        yield from barriers.faults(t, t["barrier_type"].equals("double"))

    def struck_daily(self, trades: Trades) -> Mask:
        return ~trades["expiry"].is_date

    def doubts_in_backtest(self, trades: Trades) -> Iterator[tuple[Mask, str]]:
        yield trades["expiry"].is_date & ~trades["start"].given, barriers.UNWATCHED

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = underlyings.references_of(trades, market)
        # Paid at the hit it is a knock-out's rebate, and otherwise a digital call struck at zero.
        at_hit = trades["paid"].equals("hit")
        knock = np.where(trades["kind"].equals("one_touch") & ~at_hit, 1.0, -1.0)
        payoff = np.where(at_hit, NOTHING, CASH)
        legs = Legs(
            kind=BARRIER,
            keys=keys,
            market=places,
            owner=np.arange(len(trades)),
            amount=trades["quantity"].numbers,
            terms=[0.0, 1.0, 0.0, payoff, *barriers.levels_of(trades), knock, at_hit * 1.0],
            **strikes.Expiries.of(trades, market, today)._asdict(),
        )
        return barriers.watched(legs, trades, market)
