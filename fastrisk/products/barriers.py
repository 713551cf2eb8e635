"""The terms of a barrier, and what becomes of a leg once the market's history touches it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask, choice
from fastrisk._base.dates import NEVER
from fastrisk.errors import DataWarning, InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.exotic import VANILLA, refused
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.linear import FLOW, Discounting
from fastrisk.pricing.listed import vanillas
from fastrisk.products.product import Trades
from fastrisk.products.terms import Term, between, day

SIDES = ("up", "down", "double")
TYPES = tuple(f"{side}-{knock}" for side in SIDES for knock in ("out", "in"))
BARRIER = replace(between("barrier", above=0), synonyms="barrier_level lower_barrier")
UPPER_BARRIER = between("upper_barrier", above=0)
START = day("start")
UNWATCHED = (
    "no start is given for the barriers of {}, so each day forgets the touches of earlier ones"
)


def barrier_type(types: Collection[str]) -> Term:
    """One of `types`, which may be spelt as "Up-and-Out" is."""

    def check(value: Any) -> str:
        words = [w for w in re.findall("[a-z]+", str(value).lower()) if w not in ("and", "knock")]
        return choice(
            spelt if (spelt := "-".join(words)) in types else value, "barrier_type", types
        )

    return Term(check)


def faults(t: Any, double: Any) -> Iterator[tuple[Any, str]]:
    """Of the levels and the start. `double` is where the type is a double barrier."""
    barrier, upper, start = t["barrier"], t["upper_barrier"], t["start"]
    yield double != upper.given, "a double barrier, and no other, has an upper_barrier"
    yield upper.numbers <= barrier.numbers, "the upper_barrier must be above the barrier"
    watched = barrier.given & start.given
    yield watched & ~t["expiry"].is_date, "a barrier with a start needs a date for its expiry"
    yield watched & (start.days > t["expiry"].days), "the start is after the expiry"


def levels_of(trades: Trades) -> tuple[Floats, Floats]:
    """Each row's lower and upper barriers; 0 and infinity where it has none."""
    level, second = trades["barrier"].numbers, trades["upper_barrier"]
    up = trades["barrier_type"].lookup(lambda word: word.startswith("up"), bool, False)
    upper = np.where(up, level, np.where(second.given, second.numbers, np.inf))
    return np.where(up | np.isnan(level), 0.0, level), upper


def watched(legs: Legs, trades: Trades, market: Levels) -> Iterator[Legs]:
    """`BARRIER` legs up to their first touch since their `start`, and what each then becomes.

    They come without their last term, which follows from the touch.
    """
    for place, key in enumerate(legs.keys):
        if key.source == "curve":
            reason = f"a barrier on the curve future:{key.name} is not priced"
            raise PositionError(legs.owner[np.argmax(legs.market == place)], InputError(reason))
    start = trades["start"].days[legs.owner]
    if not start.any():
        yield replace(legs, terms=[*legs.terms, -1.0])
        return
    payoff, _, _, knock, rebate = (np.broadcast_to(x, len(start)) for x in legs.terms[3:])
    touch = _touches(legs, start, trades, market)
    touched, knocks_in = touch != NEVER, knock > 0
    message = "its barrier is watched only from a later start, and such a window is not priced"
    yield refused(replace(legs, last=start - 1).where(start > 0), message)
    yield replace(
        legs,
        terms=[
            *legs.terms,
            np.where(touched & knocks_in, (np.asarray(legs.due) - touch) / 365, -1.0),
        ],
        first=start,
        last=np.minimum(legs.last, touch - 1),
        settles=np.where(knocks_in, legs.settles, np.minimum(legs.settles, touch)),
    )

    later = replace(legs, first=touch, terms=legs.terms[:3])
    yield from vanillas(later.where(touched & knocks_in & (payoff == VANILLA)), market)
    paid = replace(later, kind=FLOW, keys=[Discounting(k.currency) for k in legs.keys], terms=[0.0])
    yield paid.where(touched & knocks_in & (payoff != VANILLA))
    paid = replace(paid, amount=legs.amount * rebate, due=touch, last=touch, settles=touch)
    yield paid.where(touched & ~knocks_in & (rebate != 0))


def _touches(legs: Legs, start: Ints, trades: Trades, market: Levels) -> Ints:
    """The first day from each leg's start to its expiry with a close on or beyond a barrier."""
    lower, upper, places = (np.asarray(x) for x in (*legs.terms[4:6], legs.market))
    first, end = market.rows_from(start), market.days.searchsorted(legs.due, side="right")
    touch, unseen = end.copy(), (start > 0) & (start < market.days[0])
    for place in np.unique(places[start > 0]):
        own = np.flatnonzero((places == place) & (start > 0))
        try:
            spots = legs.keys[place].history(market)
        except InputError as error:
            raise PositionError(legs.owner[own[0]], error) from None
        above = _first_reaching(spots, first[own], upper[own])
        touch[own] = np.minimum(above, _first_reaching(-spots, first[own], -lower[own]))
        gaps = np.append(0, np.isnan(spots).cumsum())
        unseen[own] |= gaps[np.minimum(touch[own], end[own])] > gaps[first[own]]
    _warn_of_gaps(unseen & (touch >= end), legs, trades)
    return np.where(touch < end, np.append(market.days, np.int32(NEVER))[touch], np.int32(NEVER))


def _first_reaching(values: Floats, first: Indices, levels: Floats) -> Indices:
    """For each level, the first row from `first` on that is as high; or one past the last."""
    highest = [np.append(np.where(np.isnan(values), -np.inf, values), np.inf)]
    while (span := 2 ** (len(highest) - 1)) < len(values):  # the k-th is of 2^k rows from each
        last = highest[-1]
        highest.append(np.maximum(last, np.append(last[span:], np.full(span, np.inf))))
    rows = first.copy()
    for k in reversed(range(len(highest))):
        rows += (highest[k][rows] < levels) * 2**k
    return rows


def _warn_of_gaps(unseen: Mask, legs: Legs, trades: Trades) -> None:
    if unseen.any():
        owner = trades.owners.item(legs.owner[unseen.argmax()])
        name = trades.id_of(owner) or f"#{owner + 1}"
        more = f" and {unseen.sum() - 1:,} more" if unseen.sum() > 1 else ""
        warnings.warn(
            f"the market lacks closes since the start of position {name}{more}; barriers are "
            "taken not to have been touched on those days",
            DataWarning,
            stacklevel=2,
        )
