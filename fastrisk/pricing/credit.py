"""The kinds of leg that bear an issuer's credit: payments on a spread curve, and default swaps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import MarketDataError
from fastrisk.market.factors import CDS, SPREAD
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot, levels_behind
from fastrisk.market.table import Route
from fastrisk.pricing.kind import LegKind, LiveLegs
from fastrisk.pricing.linear import FLOW
from fastrisk.pricing.margined import history_of
from fastrisk.pricing.rates import FLOATING


class Issuer(NamedTuple):
    """A currency, the name of a discount curve or "", and whose spreads to read."""

    currency: str
    curve: str
    name: str


class Projected(NamedTuple):
    """As `Issuer`, whose `name` may be "", with an index, or "" to project on `curve`."""

    currency: str
    curve: str
    name: str
    fixings: str


class _RiskyFloating(LegKind):
    pricer, terms, linear = "risky floating", (*FLOATING.terms, "spread"), True

    def inputs(self, market: Levels) -> Sequence[Callable[[Projected], Route]]:
        table = market.table
        return [
            lambda key: table.curve(key.currency, key.curve).nodes,
            lambda key: table.curve(key.currency, key.fixings or key.curve).nodes,
            lambda key: table.curve_of(SPREAD.name, key.name).nodes if key.name else (),
        ]

    def constants(self, market: Levels, key: Projected) -> Floats:
        return history_of(market, key.currency, key.fixings)


class _RiskyFlow(LegKind):
    pricer, terms, linear = "risky flow", ("spread",), True

    def inputs(self, market: Levels) -> Sequence[Callable[[Issuer], Route]]:
        return [
            lambda key: market.table.curve(key.currency, key.curve).nodes,
            lambda key: market.table.curve_of(SPREAD.name, key.name).nodes,
        ]

    def payments(self, legs: LiveLegs, today: Snapshot, years: Floats) -> Floats:
        market = levels_behind(today)
        curve = market.table.curve_of(SPREAD.name, legs.key.name)
        spreads = market.curve_at_each(curve, np.full(len(years), market.row(today.date)), years)
        return FLOW.payments(legs, today, years) * np.exp(-spreads * years)


class _DefaultSwap(LegKind):
    pricer, terms, linear = "cds", ("maturity", "recovery", "coupon"), True

    def inputs(self, market: Levels) -> Sequence[Callable[[Issuer], Route]]:
        return [
            lambda key: market.table.curve(key.currency, key.curve).nodes,
            lambda key: market.table.curve_of(CDS.name, key.name).nodes,
        ]

    def diagnose(
        self, market: Levels, key: Issuer, years: Floats, levels: Floats, when: str
    ) -> None:
        for column, _ in market.table.curve_of(CDS.name, key.name).nodes:
            if abs(levels[column]) > 1:
                raise MarketDataError(
                    f"no hazard rate gives the spread {market.table.names[column]} of "
                    f"{levels[column]:g} {when}; spreads are decimals, so 100bp is 0.01"
                )


RISKY_FLOW, RISKY_FLOATING, DEFAULT_SWAP = _RiskyFlow(), _RiskyFloating(), _DefaultSwap()
