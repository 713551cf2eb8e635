"""A live book's trades in buckets, each small enough to be revalued whole when one changes.

No figure is ever adjusted by a difference. A bucket's P&L comes from its trades and today's levels
alone, and the book's is the sum of its buckets', so rounding errors cannot build up.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk.errors import InputError
from fastrisk.market.factors import as_pair
from fastrisk.market.levels import Levels
from fastrisk.models import checks
from fastrisk.portfolio.grouping import leaves_of
from fastrisk.portfolio.resolving import Resolver
from fastrisk.portfolio.subsets import split
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.products.custom import last_day
from fastrisk.risk.live.day import Day
from fastrisk.scenarios.sets import scaled

_FEWEST, _MOST = 128, 1024  # trades in a bucket of a large table


@dataclass(frozen=True, eq=False)
class Holdings:
    """Some trades, with the name of each and the number of its leaf of the hierarchy."""

    table: TradeTable
    names: Sequence[str]
    leaves: Ints

    def parts(self, rows: Sequence[Indices]) -> Iterator[Holdings]:
        """The trades in each set of rows."""
        for own, table in zip(rows, split(self.table, rows, self.names), strict=True):
            yield Holdings(table, [self.names[row] for row in own.tolist()], self.leaves[own])

    def in_buckets(self) -> list[Holdings]:
        """Cut so that trades on one underlying are together, since a tick reprices them all."""
        size = len(self.names)
        if size <= _FEWEST:
            return [self] if size else []
        _, keys = leaves_of(self.table, range(size), ("currency", "underlying"), needed=False)
        order, cuts = np.lexsort((self.leaves, keys)), [0]
        for end in np.bincount(keys).cumsum().tolist():
            if (count := end - cuts[-1]) >= _FEWEST or end == size:
                pieces = np.linspace(cuts[-1], end, -(-count // _MOST) + 1)
                cuts += pieces[1:].round().astype(int).tolist()
        return list(self.parts([np.sort(order[first:last]) for first, last in pairwise(cuts)]))

    def ended_before(self, day: int) -> list[str]:
        """The names of those that can no longer be valued."""
        own = ((row, last_day(held)) for row, held in self.table.instruments.items())
        return [self.names[row] for row, end in own if end and end.toordinal() < day] + [
            self.names[row]
            for product, trades in self.table.by_product(range(len(self.names)))
            if (last := product.last_days(trades)) is not None
            for row in trades.owners[last < day].tolist()
        ]

    @cached_property
    def slots(self) -> tuple[Ints, Slots]:
        """The distinct leaves, and each trade's place among them."""
        distinct, places = np.unique(self.leaves, return_inverse=True)
        return distinct, Slots(places.astype(np.int32), len(distinct))

    @cached_property
    def subjects(self) -> frozenset[str]:
        """The names in the trades' terms, such as underlyings and indices."""
        found: set[object] = set()
        for product, trades in self.table.blocks:
            for term in product.terms.keys() - {"currency"}:
                if (column := trades[term]).words:
                    found.update(column.words[k] for k in set(column.codes.tolist()) if k >= 0)
        return frozenset(word for word in found if isinstance(word, str))

    def valuation(self, day: Day, levels: Levels) -> Valuation:
        resolved = Resolver(self.table, day.settings.base).resolve(levels, np.array([day.row]))
        return Valuation(resolved, day.row, day.elapsed, self.slots[1])


class Tick(NamedTuple):
    """The columns whose levels change, and the names of what they are about."""

    columns: frozenset[int]
    subjects: frozenset[str]

    @classmethod
    def of(cls, market: Levels, columns: Sequence[int]) -> Tick:
        subjects = (market.table.factors[column].subject.split(":")[-1] for column in columns)
        return cls(frozenset(columns), frozenset(subjects))


@dataclass(frozen=True, eq=False)
class Bucket:
    """Some trades, and the P&L of their leaves, of shape (leaves, scenarios).

    Attributes
    ----------
    columns, watched
        The market's columns that its scenarios move; and those that its legs may read.
    full, notional
        For the check on square-root scaling: `pnl` with the moves scaled, and the legs' size.
    """

    held: Holdings
    pnl: Floats
    values: Floats
    total: Floats
    value: float
    columns: Indices
    watched: frozenset[int]
    full: Floats
    notional: float

    @classmethod
    def of(cls, held: Holdings, day: Day, levels: Levels) -> Bucket:
        """By resolving the trades at these levels, and revaluing them in the day's scenarios."""
        valuation = held.valuation(day, levels)
        moves, threads = day.moves(valuation.columns), day.settings.threads
        pnl = valuation.pnl(moves, threads)
        pnl, values = scaled(pnl, day.scale, valuation.carry).T, valuation.values
        watched = set(valuation.book.columns.tolist())
        for pair in filter(None, map(as_pair, held.subjects)):
            with suppress(InputError):  # six letters need not be a pair
                watched.update(column for column, _ in levels.table.spot(pair))
        total, value = pnl.sum(axis=0), float(values.sum())
        full = checks.under_scaled_moves(valuation, moves, day.scale, threads)
        check = (pnl, 0.0) if full is None else (full.T, checks.notional(valuation))
        return cls(held, pnl, values, total, value, valuation.columns, frozenset(watched), *check)

    def feels(self, tick: Tick) -> bool:
        """Whether the new levels could change its legs or their values.

        A fixing or a knock-out is read from a factor that the terms name, though no leg may read
        it. A user's own instrument may read anything.
        """
        return bool(self.held.table.instruments) or not (
            self.watched.isdisjoint(tick.columns) and self.held.subjects.isdisjoint(tick.subjects)
        )
