"""The live book: changes to trades and levels, each of which reprices only what it touches."""

from __future__ import annotations

import datetime
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base import limits
from fastrisk._base.checks import Floats, Mask, whole
from fastrisk._base.dates import DateLike
from fastrisk._base.threads import checkpoint, thread_count
from fastrisk.errors import InputError
from fastrisk.market import Market, updating
from fastrisk.market.history import levels_of
from fastrisk.market.levels import Levels
from fastrisk.models.base import Model, is_separable
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects, resolver_of
from fastrisk.portfolio.grouping import By, Path, filter_of, labels_in, leaves_of, paths_matching
from fastrisk.portfolio.resolving import Resolver
from fastrisk.portfolio.subsets import joined, split
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.review import review
from fastrisk.pricing.valuation import Valuation
from fastrisk.risk.hierarchy.basis import check_size, scenario_model
from fastrisk.risk.hierarchy.cube import PnlCube, check_labels
from fastrisk.risk.hierarchy.tree import CLASS
from fastrisk.risk.live.buckets import Bucket, Holdings, Tick
from fastrisk.risk.live.day import Day, Settings
from fastrisk.risk.live.state import State, table_of
from fastrisk.risk.result import Risk, Several
from fastrisk.risk.trades import Impact, Trades

_FILLED = 32  # trades that arrive one by one share a bucket until it has this many


class _Change(NamedTuple):
    """The state after some trades, the buckets to which trades moved, and the names added."""

    state: State
    moved_to: Sequence[int]
    added: tuple[str, ...]


class LiveBook:
    """A book, a market and scenario P&L in memory, kept equal to a fresh run as they change.

    A change that is refused leaves it as it was. Changes from several threads take turns. Reading
    never waits, and sees the book wholly before or wholly after each change.

    Parameters
    ----------
    book, market, model, by, horizon, age, threads
        As in `pnl_cube`, but for ``by="class"``. The day is the market's last.

    Examples
    --------
    >>> live = LiveBook(book, market, by=["desk"])
    >>> live.add(Stock("AAPL", 100, "USD", id="T18", labels={"desk": "Equity"}))
    >>> live.tick({"price:AAPL": 231.4})
    >>> live.risk(0.99, where={"desk": "Equity"}).var
    """

    def __init__(
        self,
        book: Portfolio,
        market: Market,
        model: Model | None = None,
        *,
        by: By = (),
        horizon: int = 1,
        age: bool = False,
        threads: int | None = None,
    ) -> None:
        check_subjects(book, market)
        labels, horizon = labels_in(by), whole(horizon, "horizon", most=limits.HORIZON_DAYS)
        check_labels(labels)
        if CLASS in labels or "position" in labels:
            raise InputError("a live book's by takes labels; pnl_cube also splits in other ways")
        self._settings = Settings(
            scenario_model(model),
            book.base,
            labels,
            horizon,
            bool(age),
            thread_count(threads),
            book.notes,
        )
        self._lock, self._numbers = threading.RLock(), count()
        table = _held_on(resolver_of(book).table, levels_of(market).days.item(-1))
        rows = range(table.entries.starts[-1])
        paths, leaves = leaves_of(table, rows, labels)
        names = table.names(rows)
        parts = Holdings(table, names, leaves).in_buckets()
        held = dict(zip(self._numbers, parts, strict=False))
        self._state = self._opened(market, held, {path: k for k, path in enumerate(paths)}, table)
        # Scratch, so that a tick need not copy the history. Only a change reads it, under the lock.
        self._values = levels_of(market).values.copy()
        self._bucket_of = {name: number for number, own in held.items() for name in own.names}
        self._unnamed = len(names)  # the last number in a name such as #7

    def __repr__(self) -> str:
        return f"<LiveBook in {self._settings.base}: {len(self):,} positions on {self.as_of}>"

    def __len__(self) -> int:
        return sum(len(bucket.held.names) for bucket in self._state.buckets.values())

    @property
    def as_of(self) -> datetime.date:
        """The day that it is on."""
        return self._state.day.basis.as_of

    @property
    def book(self) -> Portfolio:
        """The positions now held, in no fixed order."""
        table = table_of(bucket.held for bucket in self._state.buckets.values())
        return Portfolio(table, base=self._settings.base)  # type: ignore[arg-type]

    @property
    def market(self) -> Market:
        """The history, with the latest ticks in place of its last day's levels."""
        state = self._state
        return updating.with_last_day(state.day.market, state.today)

    @overload
    def risk(
        self, confidence: float = 0.99, *, where: Mapping[str, Any] | None = None
    ) -> Risk[float]: ...
    @overload
    def risk(
        self, confidence: Several, *, where: Mapping[str, Any] | None = None
    ) -> Risk[Floats]: ...
    @overload
    def risk(
        self, confidence: ArrayLike = 0.99, *, where: Mapping[str, Any] | None = None
    ) -> Risk: ...
    def risk(self, confidence: ArrayLike = 0.99, *, where: Mapping[str, Any] | None = None) -> Risk:
        """VaR and ES of the book, or of a node such as ``where={"desk": "Rates"}``."""
        state = self._state
        return state.risk(confidence, self._chosen(state, where))

    def cube(self) -> PnlCube:
        """The P&L of every leaf as it now stands. Later changes do not reach it."""
        return self._state.cube()

    def add(self, trades: Trades) -> tuple[str, ...]:
        """Book a position, several, or a portfolio. Gives their ids, made up where one has none."""
        with self._lock:
            return self._commit(self._traded(self._table(trades), ()), ())

    def remove(self, ids: str | Iterable[str]) -> None:
        """Take out the position with an id, or several."""
        names = _names(ids)
        with self._lock:
            self._commit(self._traded(None, names), names)

    def amend(self, trades: Trades) -> None:
        """Put each of these positions in the place of the one that has its id."""
        with self._lock:
            table = self._table(trades)
            names = [table.ids.text(row) for row in range(table.entries.starts[-1])]
            if not all(names):
                raise InputError("an amended position needs the id of the one that it replaces")
            self._commit(self._traded(table, names), names)

    def what_if(
        self,
        add: Trades = (),
        confidence: ArrayLike = 0.99,
        *,
        remove: str | Iterable[str] = (),
        where: Mapping[str, Any] | None = None,
    ) -> Impact:
        """What adding and removing trades would do to the book or a node. Nothing is changed."""
        with self._lock:
            states = self._state, self._traded(self._table(add), _names(remove)).state
        before, after = (s.risk(confidence, self._chosen(states[1], where)) for s in states)
        return Impact(before, after, after.var - before.var, after.es - before.es)

    def tick(self, levels: Mapping[str, float]) -> None:
        """Set today's levels of some factors. The scenarios' moves stay as they are."""
        with self._lock:
            state = self._state
            quotes, today = updating.checked_quotes(state.day.levels, levels), state.today.copy()
            today[list(quotes)] = list(quotes.values())
            tick = Tick.of(state.day.levels, [k for k in quotes if today[k] != state.today[k]])
            if tick.columns:
                held = {n: bucket.held for n, bucket in state.buckets.items() if bucket.feels(tick)}
                self._state = self._repriced(replace(state, today=today), held)

    def append(self, date: DateLike, levels: Mapping[str, float]) -> tuple[str, ...]:
        """Move on to a later day, given its closing levels, and reprice all in new scenarios.

        Ticks are not history: the day that ends keeps the levels that it began with. A factor that
        is left out has a gap, as it would in a `Market`.

        Returns
        -------
        The ids of the positions that expired or matured before `date`, and have left the book.
        """
        with self._lock:
            state = self._state
            known = levels.dropna() if hasattr(levels, "dropna") else levels
            quotes = updating.checked_quotes(state.day.levels, known)
            market = updating.with_next_day(state.day.market, date, quotes)
            held, day = {n: b.held for n, b in state.buckets.items()}, levels_of(market).days[-1]
            ended = [name for own in held.values() for name in own.ended_before(day)]
            held = {n: own for n, own in (held | self._without(ended)).items() if own.names}
            state = self._opened(market, held, state.leaves, table_of(held.values()))
            self._values = levels_of(market).values.copy()
            self._commit(_Change(state, (), ()), ended)
            return tuple(ended)

    def _chosen(self, state: State, where: Mapping[str, Any] | None) -> Mask | None:
        wanted = filter_of(where, {})
        return paths_matching(list(state.leaves), self._settings.by, wanted) if wanted else None

    def _table(self, trades: Any) -> TradeTable:
        if isinstance(trades, Mapping):
            raise InputError("trades are a position, a list of them or a Portfolio, not a dict")
        if not isinstance(trades, Portfolio):
            listed = [trades] if hasattr(trades, "legs") else trades
            trades = Portfolio(listed, base=self._settings.base)
        return _held_on(resolver_of(trades).table, self.as_of.toordinal())

    def _opened(
        self,
        market: Market,
        held: Mapping[int, Holdings],
        leaves: Mapping[Path, int],
        whole_book: TradeTable,
    ) -> State:
        """The state at the start of a market's last day."""
        levels = levels_of(market)
        review(valuation := self._valuation(whole_book, levels))
        day = Day(self._settings, market, valuation.columns)
        check_size(sum(len(own.slots[0]) for own in held.values()), day.basis.size)
        return State(day, levels.values[-1], dict(_priced(held, day, levels)), leaves)

    def _valuation(self, table: TradeTable, levels: Levels) -> Valuation:
        """Of these trades as one book, as a fresh run would have it."""
        row = len(levels) - 1
        resolved = Resolver(table, self._settings.base).resolve(levels, np.array([row]))
        elapsed = levels.elapsed(row, self._settings.horizon) if self._settings.age else 0.0
        return Valuation(resolved, row, elapsed)

    def _without(self, names: Sequence[str]) -> dict[int, Holdings]:
        """What is left in the buckets that hold these positions."""
        leaving: dict[int, set[str]] = {}
        for name in names:
            if name not in self._bucket_of:
                raise InputError(f"the book has no position {name!r}")
            leaving.setdefault(self._bucket_of[name], set()).add(name)
        left = {}
        for number, gone in leaving.items():
            held = self._state.buckets[number].held
            (left[number],) = held.parts([np.flatnonzero([x not in gone for x in held.names])])
        return left

    def _traded(self, table: TradeTable | None, removed: Sequence[str]) -> _Change:
        state, held = self._state, self._without(removed)
        if table is None or not (rows := range(table.entries.starts[-1])):
            return _Change(self._repriced(state, held), (), ())
        given = table.ids.column.values(np.arange(len(rows)))
        taken = set(given)
        spare = (f"#{number}" for number in count(self._unnamed + 1))
        free = (name for name in spare if name not in self._bucket_of and name not in taken)
        names = tuple([name or next(free) for name in given])
        if twice := (self._bucket_of.keys() & names).difference(removed):
            raise InputError(f"the book already has a position {min(twice)}; amend replaces one")

        paths, places = leaves_of(table, rows, self._settings.by, needed=False)
        if new := [path for path in paths if path not in state.leaves]:
            numbers = dict(zip(new, count(len(state.leaves))))
            state = replace(state, leaves={**state.leaves, **numbers})
        leaves = np.array([state.leaves[path] for path in paths], np.int32)[places]
        arrived, last = Holdings(table, names, leaves), max(state.buckets, default=None)
        if last is not None:
            latest = held.get(last, state.buckets[last].held)
            if len(latest.names) + len(names) <= _FILLED:
                held[last] = _together(latest, arrived)
                return _Change(self._repriced(state, held), [last], names)
        fresh = dict(zip(self._numbers, arrived.in_buckets(), strict=False))
        return _Change(self._repriced(state, held | fresh), list(fresh), names)

    def _repriced(self, state: State, held: Mapping[int, Holdings]) -> State:
        """`state` with these trades in these buckets, priced at its levels."""
        buckets, day = dict(state.buckets), state.day
        for number in [number for number, own in held.items() if not own.names]:
            del buckets[number]
        held = {number: own for number, own in held.items() if own.names}
        self._values[-1] = state.today
        levels = updating.with_values(day.levels, self._values)
        if not is_separable(self._settings.model):
            every = {number: bucket.held for number, bucket in buckets.items()} | held
            columns = self._valuation(table_of(every.values()), levels).columns
            if not np.array_equal(columns, day.columns):
                day, held = Day(self._settings, day.market, columns), every
        buckets.update(_priced(held, day, levels))
        return State(day, state.today, buckets, state.leaves)

    def _commit(self, change: _Change, removed: Sequence[str]) -> tuple[str, ...]:
        for name in removed:
            self._bucket_of.pop(name, None)
        for number in change.moved_to:
            self._bucket_of.update(dict.fromkeys(change.state.buckets[number].held.names, number))
        self._unnamed += len(change.added)
        self._state = change.state
        return change.added


def _priced(held: Mapping[int, Holdings], day: Day, levels: Levels) -> Iterator[tuple[int, Bucket]]:
    for number, own in held.items():
        checkpoint()
        yield number, Bucket.of(own, day, levels)


def _together(first: Holdings, second: Holdings) -> Holdings:
    """Two small sets of trades, as one table with one block for each product."""
    held = [x for own in (first, second) for x in own.table.positions(np.arange(len(own.names)))]
    leaves = np.concatenate([first.leaves, second.leaves])
    return Holdings(TradeTable.of([held]), [*first.names, *second.names], leaves)


def _held_on(table: TradeTable, day: int) -> TradeTable:
    """A dated book's entry for a day, as a book without dates."""
    if not table.entries.dates:
        return table
    rows = table.held_on(day)
    (entry,) = split(table, [np.arange(rows.start, rows.stop)])
    return joined([entry])


def _names(ids: str | Iterable[str]) -> list[str]:
    return (
        list(map(str, ids))
        if isinstance(ids, Iterable) and not isinstance(ids, str)
        else [str(ids)]
    )
