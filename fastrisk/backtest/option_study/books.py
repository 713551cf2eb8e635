"""The fifteen option books of Yudiaatmaja (2012), each drawn afresh every day."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk._base.random import Stream
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import EUROPEAN, Underlying, terms_of
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.resolved import LegTable, ResolvedBook, blame, grouped
from fastrisk.pricing.valuation import Slots
from fastrisk.products.strikes import by_rule

_PART = 1 << 27  # of each day's random stream; no model reaches it
_QUANTITY = 1_000.0
_REACH = 0.15  # of the log-strike from spot
_CALL, _PUT, _STRADDLE = (1.0,), (-1.0,), (1.0, -1.0)
_SHORT, _LONG, _ANY = (30, 91), (182, 365), (30, 365)


class Recipe(NamedTuple):
    name: str
    signs: tuple[float, ...]
    side: int  # 1 bought, -1 sold, 0 either at random
    days: tuple[int, int]  # to expiry, both ends included
    strike: str
    away: int = 0  # 1 above spot, -1 below, by a random distance


RECIPES = (
    Recipe("long call 1-3M", _CALL, 1, _SHORT, "ATMF"),
    Recipe("long put 1-3M", _PUT, 1, _SHORT, "ATMF"),
    Recipe("short call 1-3M", _CALL, -1, _SHORT, "ATMF"),
    Recipe("short put 1-3M", _PUT, -1, _SHORT, "ATMF"),
    Recipe("long call 6-12M", _CALL, 1, _LONG, "ATMF"),
    Recipe("long put 6-12M", _PUT, 1, _LONG, "ATMF"),
    Recipe("short call 6-12M", _CALL, -1, _LONG, "ATMF"),
    Recipe("short put 6-12M", _PUT, -1, _LONG, "ATMF"),
    Recipe("call at spot", _CALL, 0, _ANY, "ATMS"),
    Recipe("put at spot", _PUT, 0, _ANY, "ATMS"),
    Recipe("call out of the money", _CALL, 0, _ANY, "ATMS", 1),
    Recipe("put out of the money", _PUT, 0, _ANY, "ATMS", -1),
    Recipe("call in the money", _CALL, 0, _ANY, "ATMS", -1),
    Recipe("put in the money", _PUT, 0, _ANY, "ATMS", 1),
    Recipe("delta-neutral straddle", _STRADDLE, 0, _ANY, "DNS"),
)
_OWNERS = np.array([owner for owner, recipe in enumerate(RECIPES) for _ in recipe.signs], np.intp)
_SIGNS = np.array([sign for recipe in RECIPES for sign in recipe.signs])
SLOTS = Slots.each(len(RECIPES))


class Options(NamedTuple):
    """The books' options, by day and then by option. Each book has one, but the straddle two."""

    quantity: Floats
    sign: Floats
    strike: Floats
    years: Floats


class Books:
    """All fifteen, on one pair and from one seed. Each is one position."""

    def __init__(self, pair: str, seed: int) -> None:
        self.pair, self.seed = pair, seed
        self._on = Underlying(pair[3:], pair)

    def name(self, owner: int) -> str:
        return RECIPES[owner].name

    def held_on(self, day: int) -> range:
        return range(len(RECIPES))

    def options(self, market: Levels, rows: Indices) -> Options:
        """Three uniform draws a day settle each book's side, expiry and strike."""
        streams = (Stream(self.seed, day, _PART) for day in market.days[rows].tolist())
        coin, term, distance = np.array([s.uniform(len(RECIPES), 3) for s in streams]).transpose(
            2, 0, 1
        )
        least, most = np.transpose([recipe.days for recipe in RECIPES])
        years = (least + np.floor(term * (most - least + 1))) / 365
        strikes = np.exp(np.array([recipe.away for recipe in RECIPES]) * _REACH * distance)
        for rule in dict.fromkeys(recipe.strike for recipe in RECIPES):
            own = [k for k, recipe in enumerate(RECIPES) if recipe.strike == rule]
            try:
                found = by_rule(
                    rule, self._on, market, rows.repeat(len(own)), years[:, own].ravel()
                )
            except InputError as error:
                raise blame(self, own[0], error) from None
            strikes[:, own] *= found.reshape(len(rows), len(own))
        sides = np.array([recipe.side for recipe in RECIPES])
        quantity = _QUANTITY * np.where(sides != 0, sides, np.where(coin < 0.5, 1, -1))
        signs = np.tile(_SIGNS, (len(rows), 1))
        return Options(quantity[:, _OWNERS], signs, strikes[:, _OWNERS], years[:, _OWNERS])

    def resolved(self, market: Levels, rows: Indices) -> ResolvedBook:
        """The books of some of the market's rows, as legs that live for one day."""
        options, days = self.options(market, rows), market.days[rows].repeat(len(_OWNERS))
        legs = Legs(
            kind=EUROPEAN,
            keys=[self._on],
            market=0,
            owner=np.tile(_OWNERS, len(rows)),
            amount=options.quantity.ravel(),
            terms=terms_of(options.strike.ravel(), options.sign.ravel()),
            years=options.years.ravel(),
            first=days,
            last=days,
        )
        table = LegTable(None, grouped([legs])[EUROPEAN.pricer], market, self._on.currency)
        return ResolvedBook([table], market, self._on.currency, self, {})
