"""A backtest's days for every node of a hierarchy, from one revaluation of the book each day."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk._base.threads import checkpoint
from fastrisk.backtest.rolling import traces
from fastrisk.backtest.rolling.job import Block, Job, Record
from fastrisk.errors import InputError
from fastrisk.measures import column_tails
from fastrisk.models import checks
from fastrisk.models.approximations import differ
from fastrisk.models.base import Model, ScenarioModel, is_scenario_model, scenario_set
from fastrisk.models.history import History
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.grouping import Path, title
from fastrisk.pricing.resolved import ResolvedBook
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.risk.cube import Cube
from fastrisk.risk.hierarchy.nodes import Nodes
from fastrisk.risk.pipeline import tails_of
from fastrisk.scenarios.sets import ScenarioSet


@dataclass(frozen=True, kw_only=True)
class JobByLabel(Job):
    """Its blocks' arrays are by day and then by node. `slots` has the leaf of every row."""

    leaves: list[Path]
    slots: Ints
    nodes: Nodes

    def _in_python(
        self,
        book: ResolvedBook,
        rows: Indices,
        steps: Indices,
        memories: Mapping[str, dict[Any, Any]],
    ) -> Block:
        pnl, days = np.empty((len(rows), len(self.nodes.paths))), {n: list[Any]() for n in memories}
        for day, (row, step) in enumerate(zip(rows.tolist(), steps.tolist(), strict=True)):
            held = self.book.table.held_on(book.market.days.item(row))
            slots = Slots(self.slots[held.start : held.stop], len(self.leaves))
            elapsed = book.market.elapsed(row, self.horizon) if self.age else 0.0
            valuation = Valuation(book, row, elapsed, slots, settled=True)
            pnl[day] = self.nodes.sums(valuation.realised(self.horizon))
            for name, memory in memories.items():
                checkpoint()
                model = self.models[name]
                history = History(
                    self.market, row, valuation.factors, self.horizon, 1, step, memory
                )
                if is_scenario_model(model):
                    days[name].append(self._together(model, history, valuation, pnl[day]))
                else:
                    every = range(len(self.nodes.paths))
                    days[name].append(self._one_by_one(model, history, valuation, pnl[day], every))
        records = {n: Record(*map(np.array, zip(*own, strict=True))) for n, own in days.items()}
        return Block(pnl, records)

    def _together(
        self, model: ScenarioModel, history: History, valuation: Valuation, realised: Floats
    ) -> Record:
        scenarios = model.generate(history)
        named = scenario_set(scenarios, model, history)
        pnl, count = self.nodes.sums(Cube.of(valuation, named, 1).pnl.T), len(self.levels)
        deep = traces.deep_levels(self.levels)
        var, es, _ = column_tails(pnl.T, named.weights, np.append(self.levels, deep), named.linear)
        record = Record(
            var[:count].T,
            es[:count].T,
            traces.ranks(pnl, named.weights, -realised, history),
            np.full(len(pnl), scenarios.status),
            traces.excess_over(var[:count].T, var[count:].T.reshape(len(pnl), *deep.shape)),
        )
        if not len(nodes := self._doubtful(valuation, named, pnl)):
            return record
        return record.replaced(nodes, self._one_by_one(model, history, valuation, realised, nodes))

    def _doubtful(self, valuation: Valuation, named: ScenarioSet, pnl: Floats) -> Indices:
        """The nodes that may fail the check on square-root scaling, given their scaled `pnl`."""
        if (full := checks.under_scaled_moves(valuation, named.moves, named.scale, 1)) is None:
            return np.zeros(0, np.intp)
        if np.isnan(full).any():
            return np.arange(len(pnl))
        levels = np.append(self.levels, checks.LEVEL)
        own, exact = (
            np.array(column_tails(x.T, named.weights, levels, named.linear)[:2])
            for x in (pnl, self.nodes.sums(full.T))
        )
        return np.flatnonzero(differ(own, exact).any(axis=(0, 1)))

    def _one_by_one(
        self,
        model: Model,
        history: History,
        valuation: Valuation,
        realised: Floats,
        nodes: Iterable[int],
    ) -> Record:
        """Asks the model about each of `nodes` as a book of its own."""
        assert valuation.slots is not None
        found = []
        for node, pnl in ((self.nodes.paths[k], realised[k]) for k in nodes):
            within = np.array([leaf[: len(node)] == node for leaf in self.leaves], np.int32) - 1
            own = valuation.by(Slots(within[valuation.slots.of_position], 1))
            memory = history.memory.setdefault(node, {})
            past = History(self.market, own.row, own.factors, self.horizon, 1, history.step, memory)
            try:
                forecast = checks.checked_forecast(
                    model, past, PreparedBook(own, self.book.table), self.levels
                )
                var, es = tails_of(forecast, self.levels, model, past)
            except InputError as error:
                raise InputError(f"{title(node) or 'the book'} has no forecast: {error}") from error
            transform = traces.rosenblatt(forecast.loss, -pnl, past)
            excess = traces.tail_excess(forecast.loss, self.levels, var)
            found.append((var, es, transform, forecast.status, excess))
        return Record(*map(np.array, zip(*found, strict=True)))


def of_node(days: Block, node: int) -> Block:
    """One node's figures, as a run of its own would have them."""
    records = {
        name: Record._make(np.ascontiguousarray(own[:, node]) for own in record)
        for name, record in days.records.items()
    }
    return Block(np.ascontiguousarray(days.pnl[:, node]), records)
