"""Futures, and calls and puts in all their forms, as kinds of leg."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import EUROPEAN
from fastrisk.pricing.kind import LegKind, Legs
from fastrisk.pricing.reference import OnReference, Reference, has_surface, is_normal

MOST_DIVIDENDS = 64  # as in listed.simd.c


class _Future(OnReference):
    pricer, linear, reads_vol = "future", True, False

    def discounts(self, key: Reference) -> bool:
        return key.source in ("pair", "stock")


class _Listed(OnReference):
    pricer, terms = "listed", (*EUROPEAN.terms, "expiry_day")
    vanilla = True

    def constants(self, market: Levels, key: Reference) -> tuple[float, ...]:
        own = key.american, is_normal(market, key.name), len(key.dividends)
        return *super().constants(market, key), *own

    def may_be_normal(self, key: Reference) -> bool:
        return key.on_future and not key.american

    def diagnose(
        self, market: Levels, key: Reference, years: Floats, levels: Floats, when: str
    ) -> None:
        super().diagnose(market, key, years, levels, when)
        if key.dividends:
            price = levels[market.table.price(key.name)[0][0]]
            if price <= sum(amount for _, amount in key.dividends):
                raise MarketDataError(
                    f"price:{key.name} is {price:g} {when}, no more than its dividends"
                )
        if not key.american:
            return
        for find, most, power in zip(self.inputs(market)[1:4], (2, 2, 4), (1, 1, 0.5), strict=True):
            largest = np.nanmax(np.abs([0, *(levels[column] for column, _ in find(key))]))
            if largest * max(years.max(), 0) ** power > most:
                raise InputError(
                    f"an American option on {key.name} is beyond the method's limits {when}: 2 for "
                    "a rate times the expiry, and 4 for the vol times its root"
                )


class _American(_Listed):
    pricer = "american"


class _DividendPaying(_Listed):
    pricer = "dividend_paying"

    def in_default(self, key: Reference) -> Reference:
        return key._replace(dividends=())

    def constants(self, market: Levels, key: Reference) -> tuple[float, ...]:
        given = [number for dividend in key.dividends for number in dividend]
        return *super().constants(market, key), *given, *[0.0] * (2 * MOST_DIVIDENDS - len(given))


FUTURE, LISTED, AMERICAN, DIVIDEND_PAYING = _Future(), _Listed(), _American(), _DividendPaying()


def vanillas(legs: Legs, market: Levels) -> Iterator[Legs]:
    """Calls and puts, each as the fastest kind of leg that can price it.

    `legs` have a European's terms, but a `Reference` for their key.
    """
    kinds = [_kind_for(key, market) for key in legs.keys]
    for kind in (distinct := dict.fromkeys(kinds)):
        own = legs
        if len(distinct) > 1:
            own = legs.where(np.array([other is kind for other in kinds])[np.asarray(legs.market)])
        if kind is EUROPEAN:
            yield replace(own, kind=kind, keys=[key.underlying for key in own.keys])
        else:
            yield replace(own, kind=kind, terms=[*own.terms, own.due])


def europeans(legs: Legs, market: Levels) -> Iterator[Legs]:
    """The same for `EUROPEAN` legs, whose market may have a surface or a commodity's curve."""
    return vanillas(replace(legs, keys=[Reference.of(on, market) for on in legs.keys]), market)


def _kind_for(key: Reference, market: Levels) -> LegKind:
    if key.dividends:
        return DIVIDEND_PAYING
    if key.american:
        return AMERICAN
    plain = not (key.on_future or has_surface(market, key.name) or is_normal(market, key.name))
    return EUROPEAN if plain else LISTED
