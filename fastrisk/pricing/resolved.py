"""The resolved book: tables of legs, tied to a market's columns but to none of its dates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from operator import lt
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Indices
from fastrisk._base.threads import map_blocks
from fastrisk._core import book as core
from fastrisk._core import legs as layout
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.levels import Levels, ShortHistoryError
from fastrisk.market.table import Route
from fastrisk.pricing.custom import Batch
from fastrisk.pricing.kind import LegKind, Legs, LiveLegs, OneFactor
from fastrisk.pricing.legs import Formula

_LEGS_PER_TASK = 100_000


class Positions(Protocol):
    """What a resolved book needs to know of the positions that own its legs."""

    def name(self, owner: int) -> str:
        """A position's id, or its place in the book."""

    def held_on(self, day: int) -> range:
        """The owners that make up the book on a day."""


class SortedLegs(NamedTuple):
    """Rows of ``fr_resolved_leg``, and where those of each group start and the last's end."""

    rows: NDArray[np.void]
    starts: Indices


class Groups(NamedTuple):
    """Legs of one kind, sorted by group."""

    kind: LegKind
    keys: list[Any]
    legs: SortedLegs


def grouped(batches: Iterable[Legs], threads: int = 1) -> dict[str, Groups]:
    """Legs in the order that the kernel wants, by the name of their pricer."""
    by_pricer: dict[str, list[Legs]] = {}
    for legs in batches:
        if len(legs.owner):
            by_pricer.setdefault(legs.kind.pricer, []).append(legs)
    return {pricer: _sorted(same, threads) for pricer, same in by_pricer.items()}


@lru_cache
def _row_type(terms: tuple[str, ...]) -> np.dtype[np.void]:
    wholes = [(name, "i4") for name in ("due", "owner", "first", "last", "settles", "padding")]
    return np.dtype(wholes + [(name, "f8") for name in ("years", "amount", *terms)])


def _sorted(batches: list[Legs], threads: int) -> Groups:
    """Empties `batches` as it goes, so that a large book is not held twice over."""
    kind, keys = batches[0].kind, list(batches[0].keys)
    if len(batches) == 1 and all(map(lt, keys, keys[1:])):
        groups = [np.arange(len(keys))]
    else:
        keys = sorted(dict.fromkeys(chain(*(legs.keys for legs in batches))))
        number = dict(zip(keys, range(len(keys)), strict=True))
        groups = [np.array([number[key] for key in legs.keys], np.intp) for legs in batches]
    starts = np.zeros(len(keys) + 1, np.intp)
    for legs, own in zip(batches, groups, strict=True):
        if len(own) == 1:
            starts[own + 1] += len(legs.owner)
        else:
            np.add.at(starts, own + 1, np.bincount(legs.market, minlength=len(own)))
    starts = starts.cumsum()
    rows, following = np.empty(starts[-1], _row_type(kind.terms)), starts.copy()
    while batches:
        layout.place(batches.pop(), groups.pop(), following, rows)
    cuts = [*dict.fromkeys(starts.searchsorted(range(0, len(rows), _LEGS_PER_TASK))), len(keys)]
    tasks = [starts[first : last + 1] for first, last in pairwise(cuts)]
    map_blocks(lambda some: layout.sort(rows, some), tasks, threads)
    return Groups(kind, keys, SortedLegs(rows, starts))


class LegTable:
    """The legs of one kind with their market inputs: the fields of ``fr_leg_table``.

    Legs of trades with fixed terms are `standing`, and serve every date. Those `struck` anew each
    day live for one day each, and are made for the days that are asked for.
    """

    def __init__(
        self, standing: Groups | None, struck: Groups | None, market: Levels, base: str
    ) -> None:
        given = [groups for groups in (standing, struck) if groups]
        self.kind, self.keys = given[0].kind, given[0].keys
        if standing and struck:
            self.keys = sorted({*standing.keys, *struck.keys})
        self.pricer = self.kind.pricer
        self.standing, self.struck = self._aligned(standing), self._aligned(struck)

        self.nodes, self.inputs = _inputs(self.kind, self.keys, market, base)
        _, constants, _, _ = core.pricer_layout(self.pricer)
        found = [self.kind.constants(market, key) for key in self.keys] if constants else []
        if constants < 0:  # any number of them
            self.constants = np.concatenate(found, dtype=float)
            self.constant_starts = np.cumsum([0, *map(len, found)], dtype=np.intp)
        else:
            self.constants = np.array(found, float)
            self.constant_starts = np.arange(len(self.keys)) * constants

    def tied_to(self, market: Levels, base: str) -> LegTable:
        """The same legs on another market's columns. What they took from its history stays."""
        table = copy(self)
        table.nodes, table.inputs = _inputs(self.kind, self.keys, market, base)
        return table

    def _aligned(self, groups: Groups | None) -> SortedLegs | None:
        """The legs with an empty group for each key that only the other legs have."""
        if groups is None or len(groups.keys) == len(self.keys):
            return groups and groups.legs
        own = set(groups.keys)
        passed = np.cumsum([False, *(key in own for key in self.keys)])
        return SortedLegs(groups.legs.rows, groups.legs.starts[passed])

    def live(self, group: int, day: int, settled: bool) -> LiveLegs:
        """One group's legs on a day, in the order of their owners."""
        parts = [
            legs.rows[legs.starts[group] : legs.starts[group + 1]]
            for legs in (self.standing, self.struck)
            if legs
        ]
        rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
        alive = (rows["first"] <= day) & (day <= rows["last"])
        if settled:
            alive &= rows["settles"] > day
        chosen = np.flatnonzero(alive)
        rows = rows.take(chosen[rows["owner"][chosen].argsort(kind="stable")])
        years = np.where(rows["due"] > 0, (rows["due"] - day) / 365, 0.0) + rows["years"]
        terms = {name: rows[name].copy() for name in self.kind.terms}
        owners = rows["owner"].astype(np.intp)
        return LiveLegs(self.keys[group], owners, years, rows["amount"].copy(), terms)


def _inputs(
    kind: LegKind, keys: Sequence[Any], market: Levels, base: str
) -> tuple[NDArray[np.void], Indices]:
    """The nodes of every group's inputs, and their spans, shape (groups, inputs, 2).

    Groups that read the same nodes share them. An input that the market lacks has a count of -1.
    """
    nodes: list[tuple[int, float]] = []
    known: dict[Route | None, tuple[int, int]] = {None: (0, -1)}

    def spans_of(find: Callable[[Any], Route], subjects: Iterable[Any]) -> Indices:
        spans: list[int] = []
        for subject in subjects:
            try:
                route = find(subject)
            except InputError:
                route = None
            if (span := known.get(route)) is None:
                span = known[route] = len(nodes), len(route or ())
                nodes.extend(route or ())
            spans += span
        return np.array(spans, np.intp).reshape(-1, 2)

    currencies: dict[str, int] = {}
    places = [currencies.setdefault(key.currency, len(currencies)) for key in keys]
    inputs: list[Any] = [
        spans_of(lambda currency: market.table.spot(currency + base), currencies)[places]
    ]
    singles = [np.zeros(0, np.intp)]
    finders = kind.inputs(market)
    inputs += [None if isinstance(find, OneFactor) else spans_of(find, keys) for find in finders]
    count = len(nodes)
    for number, find in enumerate(finders, 1):
        if isinstance(find, OneFactor):
            columns = market.table.columns_or_none(find.names(keys))
            found = columns >= 0
            inputs[number] = np.array([count + found.cumsum() - found, np.where(found, 1, -1)]).T
            singles.append(columns[found])
            count += len(singles[-1])
    alone = np.concatenate(singles)
    table = np.append(
        market.table.node_array(nodes), market.table.nodes_at(alone, np.ones(len(alone)))
    )
    return table, np.ascontiguousarray(np.stack(inputs, axis=1))


class ResolvedBook:
    """A book as legs. `formulas` are by day, each with its owner."""

    def __init__(
        self,
        tables: Iterable[LegTable],
        market: Levels,
        base: str,
        positions: Positions,
        formulas: Mapping[int, Sequence[tuple[int, Formula | Batch]]],
    ) -> None:
        self.tables = tuple(sorted(tables, key=lambda table: table.pricer))
        self.market, self.base, self.positions, self.formulas = market, base, positions, formulas
        self.kernel = core.Resolved(self.tables, market.logarithmic)

    @cached_property
    def columns(self) -> Indices:
        """The market's columns that its legs may read on some day, ascending."""
        used = np.zeros(len(self.market.logarithmic), bool)
        for table in self.tables:
            used[table.nodes["column"]] = True
        return np.flatnonzero(used)

    def live(self, kind: LegKind, day: int, settled: bool = False) -> Iterator[LiveLegs]:
        """The legs of one kind on a day, group by group."""
        for table in self.tables:
            for group in range(len(table.keys)) if table.pricer == kind.pricer else ():
                if len((legs := table.live(group, day, settled)).owner):
                    yield legs

    def missing_input(self, table: LegTable, legs: LiveLegs, number: int) -> InputError:
        """The error for a group of legs whose input of this number the market lacks."""
        is_curve = core.pricer_layout(table.pricer)[0][number] in "cs"
        owner = legs.owner[(legs.years > 0).argmax() if is_curve else 0]
        try:
            self.market.table.spot(legs.key.currency + self.base)
            table.kind.inputs(self.market)[number - 1](legs.key)
        except InputError as error:
            return blame(self.positions, owner, error)
        raise AssertionError("the market has the input")


def blame(positions: Positions, owner: int, error: InputError) -> InputError:
    """`error`, with the name of the position that it is about."""
    message = f"position {positions.name(int(owner))}: {error}"
    if isinstance(error, ShortHistoryError):
        return ShortHistoryError(message, error.missing)
    return (MarketDataError if isinstance(error, MarketDataError) else InputError)(message)
