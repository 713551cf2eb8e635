"""The kinds of leg that depend on the path: barriers, averages, and refusals of either."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.market.table import Route
from fastrisk.pricing.european import EUROPEAN
from fastrisk.pricing.kind import LegKind, Legs
from fastrisk.pricing.reference import OnReference

VANILLA, CASH, ASSET, NOTHING = range(4)  # what a barrier leg pays: fr_payoff in the C code


class _Barrier(OnReference):
    pricer, jumps = "barrier", True
    terms = (*EUROPEAN.terms, "payoff", "lower", "upper", "knock", "rebate")


class _Asian(OnReference):
    pricer = "asian"
    terms = (*EUROPEAN.terms, "ahead", "weekday", "count", "known", "geometric")


class _Fixings(OnReference):
    """Not `linear`: where swaps hedge each other, the product of price and discount is the risk."""

    pricer, terms, reads_vol = "fixings", ("ahead", "weekday"), False


class _Reason(NamedTuple):
    currency: str
    message: str


class _Refusal(LegKind):
    pricer, linear = "refusal", True

    def inputs(self, market: Levels) -> Sequence[Callable[[_Reason], Route]]:
        def refuse(key: _Reason) -> Route:
            raise InputError(key.message)

        return [refuse]


BARRIER, ASIAN, FIXINGS, REFUSAL = _Barrier(), _Asian(), _Fixings(), _Refusal()


def refused(legs: Legs, message: str) -> Legs:
    """Legs that make it an error to value their owners on the days on which they live.

    A book is resolved once for all days, so it cannot raise for what is wrong on only some.
    `message` may have {} for the underlying.
    """
    keys = [_Reason(key.currency, message.format(key.name)) for key in legs.keys]
    return replace(legs, kind=REFUSAL, keys=keys, terms=())
