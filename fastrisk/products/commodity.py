"""Forwards and swaps on a commodity, whose curve is the factors ``future:<it>:<tenor>``."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Indices, Ints, Mask
from fastrisk._base.dates import EPOCH
from fastrisk.market.levels import Levels
from fastrisk.pricing.exotic import FIXINGS, refused
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.linear import FLOW, Discounting
from fastrisk.pricing.reference import Reference
from fastrisk.products import averaging, strikes
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY, between, day


@dataclass(frozen=True)
class CommodityForward(Position):
    """A purchase of `quantity` units at `strike` on `expiry`, a date or a tenor."""

    underlying: str
    quantity: float
    strike: float
    expiry: datetime.date | str | float
    currency: str


@dataclass(frozen=True)
class CommoditySwap(Position):
    """Pays `strike` and receives the average price, on `quantity` units in each calendar month.

    A month's fixings are its weekdays from `start` to `expiry`, and it is paid on the last of them.
    Past ones are the first price of the market's curve.
    """

    underlying: str
    quantity: float
    strike: float
    start: datetime.date | str
    expiry: datetime.date | str
    currency: str


_TERMS = {"underlying": NAME, "quantity": QUANTITY, "strike": between("strike")}


class CommodityForwards(Product):
    position = CommodityForward
    types: ClassVar = {"commodity_forward": {}}
    terms: ClassVar = {**_TERMS, "expiry": strikes.EXPIRY, "currency": CURRENCY}

    def struck_daily(self, trades: Trades) -> Mask:
        return ~trades["expiry"].is_date

    def last_days(self, trades: Trades) -> Ints:
        return strikes.expiry_days(trades)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(_on_curve, "currency", "underlying")
        bought = Legs(
            kind=FIXINGS,
            keys=keys,
            market=places,
            owner=np.arange(len(trades)),
            amount=trades["quantity"].numbers,
            terms=[1.0, 0.0],
            **strikes.Expiries.of(trades, market, today)._asdict(),
        )
        return bought, _paid(bought, -trades["quantity"].numbers * trades["strike"].numbers)


class CommoditySwaps(Product):
    position = CommoditySwap
    types: ClassVar = {"commodity_swap": {}}
    terms: ClassVar = {
        **_TERMS,
        "start": day("start"),
        "expiry": day("expiry"),
        "currency": CURRENCY,
    }

    def faults(self, t: Any) -> Iterator[tuple[Any, str]]:
        start, expiry = t["start"].days, t["expiry"].days
        yield start > expiry, "the start is after the expiry"
        yield start > _weekday_by(expiry), "there is no weekday from the start to the expiry"

    def last_days(self, trades: Trades) -> Ints:
        return trades["expiry"].days

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(_on_curve, "currency", "underlying")
        rows, start, end = _months(trades["start"].days, trades["expiry"].days, today)
        stages = averaging.stages(
            market, keys, places[rows], rows, start, end, today[rows], np.zeros(len(rows), bool)
        )
        own, due = rows[stages.average], end[stages.average]
        quantity = trades["quantity"].numbers[own]
        floating = Legs(
            kind=FIXINGS,
            keys=keys,
            market=places[own],
            owner=own,
            amount=quantity / stages.fixings,
            terms=[stages.ahead, stages.weekday],
            due=due,
            first=stages.first,
            last=stages.last,
            settles=due,
        )
        unfixed = np.isnan(stages.known)
        yield floating.where(stages.ahead > 0)
        amounts = quantity * (stages.known - trades["strike"].numbers[own])
        yield _paid(floating, amounts).where(~unfixed)
        yield refused(floating.where(unfixed), averaging.UNFIXED)


def _on_curve(currency: str, name: str) -> Reference:
    return Reference(currency, name, "curve")


def _paid(legs: Legs, amounts: Any) -> Legs:
    """Known payments on the days of `legs`."""
    keys = [Discounting(key.currency) for key in legs.keys]
    return replace(legs, kind=FLOW, keys=keys, amount=amounts, terms=[0.0])


def _weekday_by(days: Ints) -> Ints:
    """The last weekday on or before each day."""
    return (days - np.maximum(averaging.weekday_of(days) - 4, 0)).astype(np.int32)


def _months(start: Ints, expiry: Ints, today: Ints) -> tuple[Indices, Ints, Ints]:
    """The row, first day and last fixing of each month that is not paid before `today`."""
    first, last = (
        (days - EPOCH).astype("datetime64[D]").astype("datetime64[M]")
        for days in (np.maximum(start, today), expiry)
    )
    counts = np.maximum((last - first).astype(np.intp) + 1, 0)
    rows = np.arange(len(start)).repeat(counts)
    months = first[rows] + (np.arange(len(rows)) - (counts.cumsum() - counts)[rows])
    edges = np.array([months, months + 1]).astype("datetime64[D]").astype(np.int32) + EPOCH
    begins = np.maximum(edges[0], start[rows])
    ends = _weekday_by(np.minimum(edges[1] - 1, expiry[rows]))
    kept = ends >= np.maximum(begins, today[rows])
    return rows[kept], begins[kept], ends[kept]
