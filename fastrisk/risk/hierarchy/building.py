"""One revaluation of a book, or of its blocks, into a cube."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, whole
from fastrisk._base.dates import DateLike
from fastrisk._base.executors import Workers, check_executor, distribute
from fastrisk._base.threads import thread_count
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.history import levels_of
from fastrisk.models.base import Model, ScenarioModel, forecast_from, scenario_set
from fastrisk.models.checks import LEVEL, checked
from fastrisk.models.history import History, notes_of
from fastrisk.portfolio import Portfolio, PreparedBook
from fastrisk.portfolio.book import check_subjects, resolver_of
from fastrisk.portfolio.grouping import NONE, By, Path, labels_in, leaves_of
from fastrisk.pricing.remote import pnl_on
from fastrisk.pricing.review import review
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.risk.hierarchy.basis import Basis, check_size, scenario_model
from fastrisk.risk.hierarchy.cube import PnlCube, added, check_labels
from fastrisk.risk.hierarchy.origins import REMAINDER, Origin, Source, by_class, classes_of
from fastrisk.risk.hierarchy.tree import CLASS
from fastrisk.risk.notes import book_notes
from fastrisk.scenarios.sets import scaled


def pnl_cube(
    book: Portfolio | Iterable[Portfolio | Callable[[], Portfolio]],
    market: Market,
    model: Model | None = None,
    *,
    by: By = (),
    as_of: DateLike | None = None,
    horizon: int = 1,
    age: bool = False,
    threads: int | None = None,
    executor: Workers | None = None,
) -> PnlCube:
    """Revalue a book once, and keep the P&L of every leaf of a hierarchy in every scenario.

    Parameters
    ----------
    book : Portfolio, or a list of blocks of trades
        A block is a `Portfolio`, or a function that loads one. With an `executor` it is loaded
        and revalued on a worker, so no machine need hold the whole book.
    market, model, as_of, horizon, age, threads, executor
        As in `measure`. The model must be one of scenarios, such as `Historical`.
    by : str or list of str
        From the top of the hierarchy down: labels, "type", "currency", "underlying", "position",
        and "class", which costs one more revaluation for each kind of factor.

    Examples
    --------
    >>> cube = pnl_cube(book, market, by=["desk", "book"])
    >>> cube.tree(0.99).to_frame()
    >>> cube.where(desk="Rates").risk(0.99).var
    """
    labels, horizon = labels_in(by), whole(horizon, "horizon", most=limits.HORIZON_DAYS)
    check_labels(labels)
    check_executor(executor)
    job = _Job(market, scenario_model(model), labels, as_of, horizon, age, thread_count(threads))
    if not isinstance(book, Iterable) or isinstance(book, str) or hasattr(book, "columns"):
        return job.cube(book, executor=executor)  # type: ignore[arg-type]
    if not (blocks := list(book)):
        raise InputError("there are no blocks of trades")
    cube = added(distribute(job.block, blocks, 1, executor))
    for depth, label in enumerate(labels):
        if {leaf[depth] for leaf in cube.leaves} == {NONE}:
            raise InputError(f"no position in any block has the label {label!r}")
    return cube


@dataclass(frozen=True)
class _Job:
    market: Market
    model: ScenarioModel
    by: tuple[str, ...]
    as_of: DateLike | None
    horizon: int
    age: bool
    threads: int

    def block(self, block: Portfolio | Callable[[], Portfolio]) -> PnlCube:
        """One block's cube. A copy of a cube keeps no trades, so their memory is freed."""
        return copy.copy(self.cube(block() if callable(block) else block, whole_book=False))

    def cube(
        self, book: Portfolio, whole_book: bool = True, executor: Workers | None = None
    ) -> PnlCube:
        check_subjects(book, self.market)
        levels, resolver, threads = levels_of(self.market), resolver_of(book), self.threads
        row, table = levels.row(self.as_of), resolver.table
        labels = [label for label in self.by if label != CLASS]
        paths, slots = leaves_of(table, table.held_on(levels.days.item(row)), labels, whole_book)
        valuation = Valuation(
            resolver.resolve(levels, np.array([row]), threads=threads),
            row,
            levels.elapsed(row, self.horizon) if self.age else 0.0,
            Slots(slots, len(paths)),
        )
        review(valuation)
        history = History(self.market, row, valuation.factors, self.horizon, threads)
        scenarios = self.model.generate(history)
        named = scenario_set(scenarios, self.model, history)
        parts = len(classes_of(named.factors)[0]) + 2 if CLASS in self.by else 1
        check_size(parts * len(paths), len(named.moves))
        source = Source(valuation, table, named)

        def revalue(moves: Floats) -> Floats:
            if executor and moves.size:
                return pnl_on(executor, valuation, moves)
            return valuation.pnl(moves, threads)

        if CLASS in self.by:
            paths, pnl, values, origins = self._by_class(paths, source, revalue)
        else:
            pnl = scaled(revalue(named.moves), named.scale, valuation.carry).T[: len(paths)]
            origins = [Origin(source, slot, None) for slot in range(len(paths))]
            values = valuation.values[: len(paths)]
        if named.scale != 1:  # never mended: cubes must share their scenarios to add up
            forecast = forecast_from(scenarios, pnl.sum(axis=0))
            prepared = PreparedBook(valuation.by(None), table, executor)
            _, found = checked(
                self.model, forecast, history, prepared, np.array([LEVEL]), mend=False
            )
            scenarios = replace(scenarios, status=found.status)
        notes = (*notes_of(history, self.model), *book_notes(table, valuation))
        basis = Basis.of(scenarios, named, self.model, history, book.base, self.age, notes)
        return PnlCube(basis, self.by, paths, pnl, values, origins)

    def _by_class(
        self, paths: list[Path], source: Source, revalue: Callable[[Floats], Floats]
    ) -> tuple[list[Path], Floats, Floats, list[Origin]]:
        """A leaf for each class that moves a slot's value. The remainder's holds that value."""
        valuation, named, depth = source.valuation, source.scenarios, self.by.index(CLASS)
        leaves, rows, values, origins = [], [], [], []
        for name, pnl in by_class(valuation, named.moves, named.scale, revalue):
            rest = name == REMAINDER
            slots = np.flatnonzero(pnl[:, : len(paths)].any(axis=0) | rest).tolist()
            leaves += [(*paths[slot][:depth], name, *paths[slot][depth:]) for slot in slots]
            origins += [Origin(source, slot, name) for slot in slots]
            values += [valuation.values[slot] if rest else 0.0 for slot in slots]
            rows.append(pnl.T[slots])
        return leaves, np.vstack(rows), np.array(values), origins
