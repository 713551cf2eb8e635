"""The kinds of leg that are linear in spot rates and prices: known cash flows, and holdings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot, levels_behind
from fastrisk.market.table import Route
from fastrisk.pricing.kind import LegKind, LiveLegs, OneFactor


class Discounting(NamedTuple):
    """A currency, and the name of one of its curves if that is not the default one."""

    currency: str
    curve: str = ""


class Asset(NamedTuple):
    currency: str
    underlying: str


class _Flow(LegKind):
    pricer, terms, linear = "flow", ("spread",), True

    def inputs(self, market: Levels) -> Sequence[Callable[[Discounting], Route]]:
        return [lambda key: market.table.curve(key.currency, key.curve).nodes]

    def payments(self, legs: LiveLegs, today: Snapshot, years: Floats) -> Floats:
        rates, later = legs.terms["spread"].copy(), years > 0
        if later.any():
            market = levels_behind(today)
            curve = market.table.curve(legs.key.currency, legs.key.curve)
            rows = np.full(later.sum(), market.row(today.date))
            rates[later] += market.curve_at_each(curve, rows, years[later])
        return legs.amount * np.exp(-rates * years)


class _Holding(LegKind):
    pricer, linear = "holding", True

    def inputs(self, market: Levels) -> Sequence[Callable[[Asset], Route]]:
        def names(keys: Sequence[Asset]) -> list[str]:
            return ["price:" + key.underlying for key in keys]

        return [OneFactor(lambda key: market.table.price(key.underlying), names)]


FLOW, HOLDING = _Flow(), _Holding()
