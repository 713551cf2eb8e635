"""A block of a backtest's days: in compiled code where a model allows it, and else in Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices
from fastrisk._base.threads import checkpoint, spans
from fastrisk.backtest.rolling import compiled, scaling, traces
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.history import levels_of
from fastrisk.models.base import Model
from fastrisk.models.checks import checked_forecast
from fastrisk.models.history import History
from fastrisk.models.recipes import Recipe
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.resolving import Resolver
from fastrisk.pricing.resolved import ResolvedBook
from fastrisk.pricing.valuation import Valuation
from fastrisk.risk.pipeline import tails_of


class Record(NamedTuple):
    """One model's forecasts, by day."""

    var: Floats
    es: Floats
    transform: Floats
    status: NDArray[np.str_]
    excess: NDArray[np.float32]

    def replaced(self, places: Indices, other: Record) -> Record:
        """A copy with the entries of `other` at these places."""
        columns: list[Any] = []
        for own, new in zip(map(np.asarray, self), map(np.asarray, other), strict=True):
            columns.append(own.astype(np.result_type(own, new)))
            columns[-1][places] = new
        return Record(*columns)


@dataclass(frozen=True)
class Block:
    pnl: Floats
    records: dict[str, Record]

    def __len__(self) -> int:
        return len(self.pnl)

    @classmethod
    def joined(cls, blocks: Sequence[Block]) -> Block:
        """Consecutive blocks as one."""
        if len(blocks) == 1:
            return blocks[0]
        records = {
            name: Record(*map(np.concatenate, zip(*(b.records[name] for b in blocks), strict=True)))
            for name in blocks[0].records
        }
        return cls(np.concatenate([block.pnl for block in blocks]), records)


@dataclass(frozen=True)
class Job:
    """All that is needed to work out any block of days.

    Attributes
    ----------
    since
        The run's first day; by default each block's. A position that has ended by then is an error.
    recipes, cost
        Of the models whose days run in compiled code, and the nanoseconds that such a day takes.
    days_at_once
        How many days to resolve together.
    """

    book: Resolver
    market: Market
    models: Mapping[str, Model]
    levels: Floats
    horizon: int
    age: bool
    since: int | None = None
    recipes: Mapping[str, Recipe] = field(default_factory=dict)
    cost: float = 1.0
    days_at_once: int = 1

    def block(self, part: tuple[range, int]) -> Block:
        """The P&L and forecasts of some rows, given with the number of the first in the run."""
        rows, first_step = part
        every, steps = np.array(rows), (first_step + np.arange(len(rows))) * rows.step
        memories: dict[str, dict[Any, Any]] = {n: {} for n in self.models if n not in self.recipes}
        blocks = []
        for span in spans(len(rows), self.days_at_once):
            book = self.book.resolve(levels_of(self.market), every[span], self.since)
            found = [self._compiled(book, every[span])] if self.recipes else []
            if memories:
                found.append(self._in_python(book, every[span], steps[span], memories))
            blocks.append(Block(found[0].pnl, found[0].records | found[-1].records))
        return Block.joined(blocks)

    def valuation(self, book: ResolvedBook, row: int) -> Valuation:
        elapsed = book.market.elapsed(row, self.horizon) if self.age else 0.0
        return Valuation(book, row, elapsed, settled=True)

    def _compiled(self, book: ResolvedBook, rows: Indices) -> Block:
        if book.formulas:
            return self._in_python(book, rows, rows, {name: {} for name in self.recipes})
        deep = traces.deep_levels(self.levels)
        try:
            found = compiled.run_days(
                book,
                rows,
                list(self.recipes.values()),
                self.levels,
                horizon=self.horizon,
                age=self.age,
                cost=self.cost,
                deep_levels=deep.ravel(),
                transform_seed=traces.TRANSFORM_SEED,
            )
        except compiled.UnfinishedError as stop:
            row = np.array([stop.row])
            self._in_python(book, row, row, {name: {} for name in self.models})
            raise InputError(f"the book has no forecast on {book.market.date(stop.row)}") from None
        assert found.transforms is not None
        records = {}
        for k, name in enumerate(self.recipes):
            var, quantiles = found.var[k, :, 0], found.quantiles[k].reshape(len(rows), *deep.shape)
            status, excess = np.full(len(rows), "ok"), traces.excess_over(var, quantiles)
            records[name] = Record(
                var, found.es[k, :, 0], found.transforms[k, :, 0], status, excess
            )
            records[name] = self._checked(name, records[name], book, rows)
        return Block(found.pnl[:, 0], records)

    def _checked(self, name: str, record: Record, book: ResolvedBook, rows: Indices) -> Record:
        """`record`, with the days on which square-root scaling may fail done again in Python."""
        days = scaling.doubtful_days(
            book,
            rows,
            self.recipes[name],
            self.levels,
            np.array([record.var, record.es]),
            horizon=self.horizon,
            age=self.age,
            cost=self.cost,
        )
        if not len(days):
            return record
        again = self._in_python(book, rows[days], rows[days], {name: {}}).records[name]
        return record.replaced(days, again)

    def _in_python(
        self,
        book: ResolvedBook,
        rows: Indices,
        steps: Indices,
        memories: Mapping[str, dict[Any, Any]],
    ) -> Block:
        """For the models that have one of `memories`. This is the twin of the compiled loop."""
        pnl, days = np.empty(len(rows)), {name: list[Any]() for name in memories}
        for day, (row, step) in enumerate(zip(rows.tolist(), steps.tolist(), strict=True)):
            valuation = self.valuation(book, row)
            prepared = PreparedBook(valuation, self.book.table)
            pnl[day] = valuation.realised(self.horizon)[0]
            for name, memory in memories.items():
                checkpoint()
                model = self.models[name]
                history = History(self.market, row, prepared.factors, self.horizon, 1, step, memory)
                forecast = checked_forecast(model, history, prepared, self.levels)
                var, es = tails_of(forecast, self.levels, model, history)
                transform = traces.rosenblatt(forecast.loss, -pnl[day], history)
                excess = traces.tail_excess(forecast.loss, self.levels, var)
                days[name].append((var, es, transform, forecast.status, excess))
        records = {n: Record(*map(np.array, zip(*own, strict=True))) for n, own in days.items()}
        return Block(pnl, records)
