"""The fifteen option books of Yudiaatmaja (2012), each drawn afresh every day."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fastrisk._base.random import Stream
from fastrisk.market import Snapshot
from fastrisk.portfolio.fixed import LaidOut, OptionColumns
from fastrisk.portfolio.ledger import Ledger
from fastrisk.portfolio.legs import European
from fastrisk.portfolio.terms import strike_on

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


def options_on(today: Snapshot, pair: str, seed: int) -> OptionColumns:
    """That day's books. Three uniform draws settle each one's side, expiry and strike."""
    draws = Stream(seed, today.date.toordinal(), _PART).uniform(len(RECIPES), 3).tolist()
    terms: list[float] = []
    for recipe, (coin, term, distance) in zip(RECIPES, draws, strict=True):
        _, signs, side, (least, most), rule, away = recipe
        years = (least + int(term * (most - least + 1))) / 365
        strike = strike_on(today, rule, pair, years) * math.exp(away * _REACH * distance)
        quantity = _QUANTITY * (side or (1 if coin < 0.5 else -1))
        for sign in signs:
            terms += quantity, sign, strike, years
    return OptionColumns._make([*np.array(terms).reshape(-1, 4).T.copy(), _OWNERS])


class _Book(NamedTuple):
    """One of the books as an instrument, by which an error can name it."""

    id: str
    number: int
    pair: str
    seed: int

    def legs(self, today: Snapshot) -> list[European]:
        terms = np.transpose(options_on(today, self.pair, self.seed)[:4])[self.number == _OWNERS]
        return [European(self.pair[3:], self.pair, *leg) for leg in terms.tolist()]


class Books:
    """All fifteen, on one pair and from one seed."""

    def __init__(self, pair: str, seed: int) -> None:
        self.pair, self.seed = pair, seed
        self.each = [_Book(recipe.name, k, pair, seed) for k, recipe in enumerate(RECIPES)]

    def ledger(self, today: Snapshot, elapsed: float) -> Ledger:
        base, options = self.pair[3:], options_on(today, self.pair, self.seed)
        laid_out = LaidOut({(European, base, self.pair, None): options})
        return Ledger(self.each, today, base, elapsed, laid_out)
