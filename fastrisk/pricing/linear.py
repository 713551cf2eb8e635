"""The kinds of leg that are linear in spot rates and prices: known cash flows, and holdings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot
from fastrisk.market.table import Route
from fastrisk.pricing.kind import LegKind, LiveLegs, OneFactor


class Discounting(NamedTuple):
    currency: str


class Asset(NamedTuple):
    currency: str
    underlying: str


class _Flow(LegKind):
    pricer, terms, linear = "flow", ("spread",), True

    def inputs(self, market: Levels) -> Sequence[Callable[[Discounting], Route]]:
        return [lambda key: market.table.curve(key.currency).nodes]


class _Holding(LegKind):
    pricer, linear = "holding", True

    def inputs(self, market: Levels) -> Sequence[Callable[[Asset], Route]]:
        def names(keys: Sequence[Asset]) -> list[str]:
            return ["price:" + key.underlying for key in keys]

        return [OneFactor(lambda key: market.table.price(key.underlying), names)]


FLOW, HOLDING = _Flow(), _Holding()


def present_values(
    flows: LiveLegs, today: Snapshot, base: str, elapsed: float = 0.0
) -> tuple[Floats, Floats]:
    """Years left, and value in the base currency, of each flow once `elapsed` years have passed."""
    years, currency = np.maximum(flows.years - elapsed, 0), flows.key.currency
    rates, later = flows.terms["spread"].copy(), years > 0
    if later.any():
        rates[later] += today.rate(currency, years[later])
    return years, flows.amount * np.exp(-rates * years) * today.spot(currency + base)
