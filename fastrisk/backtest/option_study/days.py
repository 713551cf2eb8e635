"""The option study's P&L and forecasts, a block of days at a time."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.turns import Turns
from fastrisk._core import simulation
from fastrisk.backtest.option_study.books import RECIPES, Books
from fastrisk.market import Market, Snapshot
from fastrisk.measures import column_tails
from fastrisk.models.historical import Bootstrap
from fastrisk.models.history import History
from fastrisk.models.monte_carlo import MonteCarlo
from fastrisk.portfolio.revaluation import Revaluation

DAYS_PER_BLOCK = 25
_DRAWS_AT_ONCE = 2_500_000  # a fraction of a second, during which Ctrl-C is not felt

Models: TypeAlias = Sequence[Bootstrap | MonteCarlo]  # with as many scenarios as each other


class Day(NamedTuple):
    """One day's fifteen books, one to a slot, and what is known by then."""

    books: Revaluation
    history: History


class Forecasts(NamedTuple):
    tails: Floats  # VaR and then ES, by model, level, book and day
    seconds: Floats  # by model


@dataclass(frozen=True)
class Block:
    pnl: Floats  # by book and day
    forecasts: Forecasts

    def __len__(self) -> int:
        return len(self.pnl.T)


@dataclass(frozen=True)
class Job:
    """All that is needed to work out any block of days. The levels ascend."""

    market: Market
    books: Books
    models: Models
    levels: Floats
    age: bool
    turns: Turns = field(default_factory=partial(Turns, DAYS_PER_BLOCK))

    def block(self, rows: range) -> Block:
        """One thread simulates, without the GIL, while the next prepares its days."""
        [finish] = self.turns.take(self.prepare, [rows])
        return finish()

    def prepare(self, rows: range) -> Callable[[], Block]:
        """Each stage for all the days in turn, which keeps its code and data in the cache."""
        days = [self.day(row) for row in rows]
        pnl = np.array([day.books.realised(1) for day in days]).T
        forecast = all_at_once(days, self.models, self.levels)
        return lambda: Block(pnl, forecast())

    def day(self, row: int) -> Day:
        elapsed = self.market._elapsed(row, 1) if self.age else 0.0
        ledger = self.books.ledger(Snapshot(self.market, row), elapsed)
        books = Revaluation(ledger, range(len(RECIPES)))
        return Day(books, History(self.market, row, ledger.factors))


def day_by_day(days: Sequence[Day], models: Models, levels: Floats) -> Forecasts:
    """Each model's VaR and ES for each day's books."""
    tails, clock = [], [time.perf_counter()]
    for model in models:
        own, pnl = [], None  # P&L is kept from day to day: fresh pages cost as much as filling them
        for books, history in days:
            scenarios = model.generate(history)
            pnl = books.pnl(scenarios.moves, 1, out=pnl)
            own.append(column_tails(pnl, scenarios.weights, levels)[:2])
        tails.append(own)
        clock.append(time.perf_counter())
    return Forecasts(np.array(tails).transpose(2, 0, 3, 4, 1), np.diff(clock))


def all_at_once(days: Sequence[Day], models: Models, levels: Floats) -> Callable[[], Forecasts]:
    """Prepare one compiled call that gives the bits of `day_by_day`.

    With a call for each model, a thread would wait for the GIL in between.
    """
    slowly, scenarios = partial(day_by_day, days, models, levels), models[0].scenarios
    if len(days) * max(scenarios, *(model.window for model in models)) > _DRAWS_AT_ONCE:
        return slowly
    inputs, clock = [], [time.perf_counter()]
    for model in models:
        inputs += [(*model._draws(history), *books.compiled) for books, history in days]
        clock.append(time.perf_counter())

    def simulate() -> Forecasts:
        out = np.empty((len(inputs), len(days[0].books.values), 2 * len(levels)))
        seconds = np.empty((len(models), len(days)))
        if not simulation.tails(inputs, scenarios, levels, out, seconds.ravel()):
            return slowly()  # which names the scenario that has no value
        tails = out.reshape(*seconds.shape, -1, 2, len(levels)).transpose(3, 0, 4, 2, 1)
        return Forecasts(tails, np.diff(clock) + seconds.sum(axis=1))

    return simulate
