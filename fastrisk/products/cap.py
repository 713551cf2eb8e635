"""Caps and floors."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk.dates.indices import index
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.rates import CAPLET
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import Accruals
from fastrisk.products.product import Trades
from fastrisk.products.terms import QUANTITY, one_of, yearly_rate

_SIGNS = {"cap": 1.0, "floor": -1.0}


@dataclass(frozen=True)
class Cap(shared.OnIndex):
    """A cap or a floor on every period from `start` to `expiry`, the first included.

    It is valued by Bachelier's formula at the normal vols ``cap:<currency>``. On an overnight index
    it is on each period's compounded rate, and `frequency` sets the periods. See `Swap`.
    """

    kind: Literal["cap", "floor"]
    index: str
    quantity: float
    start: datetime.date | str | None = None
    expiry: datetime.date | str | None = None
    strike: float | None = None
    _: KW_ONLY
    notionals: str | Mapping[Any, float] | None = None


class Caps(shared.OnIndexProduct):
    position = Cap
    types: ClassVar = {
        kind: {"kind": kind, "expiry": shared.NEEDED, "strike": shared.NEEDED} for kind in _SIGNS
    }
    terms: ClassVar = {
        **shared.ON_INDEX,
        "kind": one_of("kind", _SIGNS),
        "quantity": QUANTITY,
        "start": shared.START,
        "expiry": shared.END,
        "strike": yearly_rate("strike"),
        "notionals": shared.NOTIONALS,
    }
    linked = ("index", "currency", "frequency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        name, currency, frequency = values
        if name and index(name).months and frequency is not None:
            raise InputError(
                f"the periods of a cap on {name} are the index's, so give no frequency"
            )
        return *super().together(name, currency), frequency

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        strike = ~t["strike"].given, "it needs its strike"
        return *super().faults(t), strike, *shared.unused(t, "a cap", "day_count")

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        for conventions, rows in shared.by_conventions(trades):
            own, days = trades.take(rows), today[rows]
            with shared.naming(rows, conventions):
                start, end = shared.span_of(own, conventions, days)
            yield from _legs(
                own, Accruals(conventions, conventions.floating, rows, start, end, days), market
            )


def _legs(trades: Trades, periods: Accruals, market: Levels) -> Iterator[Legs]:
    conventions, fixed = periods.conventions, periods.fixed(market)
    notionals = periods.notionals(
        trades["quantity"].numbers, trades["notionals"], conventions.floating
    )
    strikes = trades["strike"].numbers.take(periods.trade)
    signs = trades["kind"].lookup(_SIGNS.get, float, 0.0).take(periods.trade)
    accruals = periods.fractions(conventions.rate.day_count)

    def pays(some: Indices, interest: Floats) -> Floats:
        gain = signs[some] * (interest - strikes[some] * accruals[some])
        return np.asarray(notionals[some] * np.maximum(gain, 0))

    fixings = (fixed.fixing - periods.paid).take(periods.period)
    yield periods.projected(CAPLET, fixed, notionals, [fixings, accruals, strikes, signs])
    yield from periods.settled(market, fixed, pays)
