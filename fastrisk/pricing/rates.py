"""The kinds of leg that read an index's curve: floating interest, caplets and swaptions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.dates.indices import index
from fastrisk.market.factors import CAP, SWAPTION
from fastrisk.market.fixings import Fixings
from fastrisk.market.levels import Levels
from fastrisk.market.table import Route
from fastrisk.pricing.kind import LegKind


class Projection(NamedTuple):
    """An index, and the curve that discounts what it pays if that is not the default one.

    `periods` are the rows of ``period`` in swaption.simd.c, as bytes, for swaptions.
    """

    currency: str
    name: str
    curve: str = ""
    periods: bytes = b""


Inputs = Sequence[Callable[[Projection], Route]]


def _curves(market: Levels) -> Inputs:
    return [
        lambda key: market.table.curve(key.currency, key.curve).nodes,
        lambda key: market.table.curve(key.currency, key.name).nodes,
    ]


class _Accruing(LegKind):
    def constants(self, market: Levels, key: Projection) -> Floats:
        if (rate := index(key.name)).months:
            return np.zeros(2)
        return np.append([1.0, market.days[0]], Fixings(market, rate).by_day())


class _Floating(_Accruing):
    pricer, terms, linear = "floating", ("start", "end", "base"), True

    def inputs(self, market: Levels) -> Inputs:
        return _curves(market)


class _Caplet(_Accruing):
    pricer, terms = "caplet", ("start", "end", "base", "fixing", "accrual", "strike", "sign")
    vanilla = True

    def inputs(self, market: Levels) -> Inputs:
        return [*_curves(market), lambda key: market.table.curve_of(CAP.name, key.currency).nodes]


class _Swaption(LegKind):
    pricer, terms = "swaption", ("first_period", "periods", "lag", "tenor", "strike", "sign")
    vanilla = True

    def inputs(self, market: Levels) -> Inputs:
        surface = market.table.surface_of
        return [*_curves(market), lambda key: surface(SWAPTION.name, key.currency).nodes]

    def constants(self, market: Levels, key: Projection) -> Floats:
        return np.frombuffer(key.periods)


FLOATING, CAPLET, OPTION_ON_SWAP = _Floating(), _Caplet(), _Swaption()
