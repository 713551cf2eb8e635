"""Legs that make it an error to value their owners on the days on which they live.

A book is resolved once for all days, so it cannot raise for what is wrong on only some.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.levels import Levels
from fastrisk.market.table import Route
from fastrisk.pricing.kind import LegKind


class Reason(NamedTuple):
    """What the error says, and whether the market is at fault and not the position."""

    currency: str
    message: str
    in_market: bool = False


class _Refusal(LegKind):
    pricer, linear = "refusal", True

    def inputs(self, market: Levels) -> Sequence[Callable[[Reason], Route]]:
        def refuse(key: Reason) -> Route:
            raise (MarketDataError if key.in_market else InputError)(key.message)

        return [refuse]


REFUSAL = _Refusal()
