"""The kinds of leg that depend on the path: barriers, averages, and refusals of either."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.market.snapshot import Snapshot
from fastrisk.pricing.european import EUROPEAN
from fastrisk.pricing.kind import Legs, LiveLegs
from fastrisk.pricing.reference import OnReference
from fastrisk.pricing.refusal import REFUSAL, Reason

VANILLA, CASH, ASSET, NOTHING = range(4)  # what a barrier leg pays: fr_payoff in the C code


class _Barrier(OnReference):
    pricer, jumps = "barrier", True
    terms = (*EUROPEAN.terms, "payoff", "lower", "upper", "knock", "rebate", "left_at_touch")

    def residual_notionals(self, legs: LiveLegs, today: Snapshot) -> Floats:
        """A fixed payment is its own notional. Units of the underlying count at the strike."""
        in_units = np.isin(legs.terms["payoff"], (VANILLA, ASSET))
        return legs.amount * np.where(in_units, legs.terms["strike"], 1.0)


class _Asian(OnReference):
    pricer = "asian"
    terms = (*EUROPEAN.terms, "ahead", "weekday", "count", "known", "geometric")

    def residual_notionals(self, legs: LiveLegs, today: Snapshot) -> Floats:
        return legs.amount * legs.terms["strike"]


class _Fixings(OnReference):
    """Not `linear`: where swaps hedge each other, the product of price and discount is the risk."""

    pricer, terms, reads_vol = "fixings", ("ahead", "weekday"), False


BARRIER, ASIAN, FIXINGS = _Barrier(), _Asian(), _Fixings()


def refused(legs: Legs, message: str) -> Legs:
    """Legs that make it an error to value their owners on the days on which they live.

    A book is resolved once for all days, so it cannot raise for what is wrong on only some.
    `message` may have {} for the underlying.
    """
    keys = [Reason(key.currency, message.format(key.name)) for key in legs.keys]
    return replace(legs, kind=REFUSAL, keys=keys, terms=())
