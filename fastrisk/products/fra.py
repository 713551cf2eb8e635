"""Forward rate agreements.

With g the growth P(start) / P(end) of the index and c = K t the fixed interest, the payment at the
start is (g - 1 - c) / g = -c - (1 + c) (1 / g - 1): a known flow, and the floating interest of the
period run backwards.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk.dates.indices import index
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.rates import FLOATING
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import Accruals
from fastrisk.products.product import Trades
from fastrisk.products.terms import QUANTITY


@dataclass(frozen=True)
class Fra(shared.OnIndex):
    """Pays `fixed_rate` for a term rate over one period, settled at its start. See `Swap`."""

    index: str
    quantity: float
    start: datetime.date | str
    expiry: datetime.date | str
    fixed_rate: float | str


class Fras(shared.OnIndexProduct):
    position = Fra
    types: ClassVar = {"fra": {}}
    synonyms: ClassVar = {"fra": "forward_rate_agreement"}
    terms: ClassVar = {
        **shared.ON_INDEX,
        "quantity": QUANTITY,
        "start": shared.START,
        "expiry": shared.END,
        "fixed_rate": shared.rate_or_par("fixed_rate"),
    }

    def together(self, *values: Any) -> tuple[Any, ...]:
        if values[0] and not index(values[0]).months:
            raise InputError(f"an FRA is on a term rate; on {values[0]} use a swap of one period")
        return super().together(*values)

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        unused = shared.unused(t, "an FRA", "stub", "roll_day", "frequency", "day_count")
        return *super().faults(t), *shared.rate_faults(t, "fixed_rate"), *unused

    def last_days(self, trades: Trades) -> Ints:
        return shared.last_payments(trades, at="start")

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        for conventions, rows in shared.by_conventions(trades):
            own, days = trades.take(rows), today[rows]
            with shared.naming(rows, conventions):
                start, end = shared.span_of(own, conventions, days)
            rules = conventions.fixed._replace(frequency=0)
            period = Accruals(conventions, rules, rows, start, end, days, in_advance=True)
            yield from _legs(own, period, market)


def _legs(trades: Trades, period: Accruals, market: Levels) -> Iterator[Legs]:
    quantity, rate = (trades[name].numbers[period.trade] for name in ("quantity", "fixed_rate"))
    owed = rate * period.fractions(period.conventions.rate.day_count)
    if np.isnan(owed).any():
        owed = np.where(np.isnan(owed), period.expected_interest(market), owed)

    def pays(some: Indices, interest: Floats) -> Floats:
        return quantity[some] * (1 + owed[some]) * interest / (1 + interest)

    fixed = period.fixed(market)
    legs = period.projected(FLOATING, fixed, -quantity * (1 + owed))
    start, end, base = legs.terms
    yield replace(legs, terms=[end, start, base])
    yield from period.settled(market, fixed, pays)
    yield period.fixed_legs(-quantity * owed)
