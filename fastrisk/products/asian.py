"""Calls and puts on the average of daily fixings."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import terms_of
from fastrisk.pricing.exotic import ASIAN, refused
from fastrisk.pricing.kind import Legs
from fastrisk.products import averaging, underlyings
from fastrisk.products.product import Position, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY, between, day, one_of


@dataclass(frozen=True)
class Asian(Position):
    """A call or put on the average price from `start` to `expiry`, when it is paid.

    There is a fixing on each weekday and at expiry. Past ones are the market's closes.

    Parameters
    ----------
    average : "arithmetic" or "geometric"
        The other terms are as in `Option`.
    """

    kind: str
    underlying: str
    quantity: float
    strike: float
    start: datetime.date | str
    expiry: datetime.date | str
    _: KW_ONLY
    currency: str | None = None
    dividend_yield: float | None = None
    multiplier: float | None = None
    average: str = "arithmetic"


class Asians(underlyings.OnUnderlying):
    position = Asian
    types: ClassVar = {"asian_call": {"kind": "call"}, "asian_put": {"kind": "put"}}
    terms: ClassVar = {
        "kind": underlyings.KIND,
        "underlying": NAME,
        "quantity": QUANTITY,
        "strike": between("strike", above=0),
        "start": day("start"),
        "expiry": day("expiry"),
        "currency": CURRENCY,
        "dividend_yield": underlyings.DIVIDEND_YIELD,
        "multiplier": underlyings.MULTIPLIER,
        "average": one_of("average", ("arithmetic", "geometric")),
    }

    def faults(self, t: Any) -> Iterator[tuple[Any, str]]:
        yield t["start"].days > t["expiry"].days, "the start is after the expiry"

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = underlyings.references_of(trades, market)
        start, expiry = trades["start"].days, trades["expiry"].days
        rows, geometric = np.arange(len(trades)), trades["average"].equals("geometric")
        stages = averaging.stages(market, keys, places, rows, start, expiry, today, geometric)
        own = stages.average
        option = terms_of(trades["strike"].numbers[own], underlyings.signs_of(trades)[own])
        legs = Legs(
            kind=ASIAN,
            keys=keys,
            market=places[own],
            owner=own,
            amount=underlyings.units_of(trades)[own],
            terms=[
                *option,
                stages.ahead,
                stages.weekday,
                stages.fixings,
                stages.known,
                geometric[own],
            ],
            due=expiry[own],
            first=stages.first,
            last=stages.last,
            settles=expiry[own],
        )
        unfixed = np.isnan(stages.known)
        return legs.where(~unfixed), refused(legs.where(unfixed), averaging.UNFIXED)
