"""The kind of leg that futures on rates and bonds are made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.market.levels import Levels
from fastrisk.market.table import Route
from fastrisk.pricing.kind import LegKind
from fastrisk.pricing.rates import FLOATING, Projection


class Growth(NamedTuple):
    """A curve, and the index whose fixings it continues, or ""."""

    currency: str
    curve: str
    fixings: str = ""


class _Margined(LegKind):
    pricer, terms, linear = "margined", FLOATING.terms, True

    def inputs(self, market: Levels) -> Sequence[Callable[[Growth], Route]]:
        return [lambda key: market.table.curve(key.currency, key.curve).nodes]

    def constants(self, market: Levels, key: Growth) -> Floats:
        return history_of(market, key.currency, key.fixings)


def history_of(market: Levels, currency: str, index: str) -> Floats:
    """The constants of legs that accrue on an index, or on a curve alone if that is ""."""
    return FLOATING.constants(market, Projection(currency, index)) if index else np.zeros(2)


MARGINED = _Margined()
