"""The option study's P&L and forecasts, a block of days at a time."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.backtest.option_study.books import SLOTS, Books
from fastrisk.backtest.rolling import compiled
from fastrisk.market import Market
from fastrisk.market.history import levels_of
from fastrisk.models.base import scenario_set
from fastrisk.models.historical import Bootstrap
from fastrisk.models.history import History
from fastrisk.models.monte_carlo import MonteCarlo
from fastrisk.models.recipes import recipe_of
from fastrisk.pricing.resolved import ResolvedBook
from fastrisk.pricing.valuation import Valuation
from fastrisk.risk.cube import Cube

DAYS_PER_BLOCK = 25


@dataclass(frozen=True)
class Block:
    pnl: Floats  # by book and day
    tails: Floats  # VaR and then ES, by model, level, book and day
    seconds: Sequence[float]  # by model

    def __len__(self) -> int:
        return len(self.pnl.T)


@dataclass(frozen=True)
class Job:
    """All that is needed to work out any block of days. Each book is a slot."""

    market: Market
    books: Books
    models: Sequence[Bootstrap | MonteCarlo]
    levels: Floats
    age: bool

    def block(self, span: range) -> Block:
        rows = np.array(span)
        book = self.books.resolved(levels_of(self.market), rows)
        recipes = [recipe for model in self.models if (recipe := recipe_of(model, 1))]
        cost = compiled.cost_of(recipes, self._valuation(book, span[0]))
        if cost > compiled.SLOWEST_DAY:
            return self.in_python(book, rows)
        try:
            found = compiled.run_days(
                book,
                rows,
                recipes,
                self.levels,
                horizon=1,
                age=self.age,
                cost=cost,
                slots=SLOTS.of_position,
            )
        except compiled.UnfinishedError:
            return self.in_python(book, rows)  # which says what is wrong
        tails = np.array([found.var, found.es]).transpose(0, 1, 4, 3, 2)
        return Block(found.pnl.T, tails, found.seconds)

    def in_python(self, book: ResolvedBook, rows: Indices) -> Block:
        """The same figures, by steps between which Ctrl-C is felt."""
        pnl, tails, seconds = [], [], [0.0] * len(self.models)
        for row in rows.tolist():
            books = self._valuation(book, row)
            history = History(self.market, row, books.factors)
            pnl.append(books.realised(1))
            for k, model in enumerate(self.models):
                began = time.perf_counter()
                scenarios = scenario_set(model.generate(history), model, history)
                tails.append(Cube.of(books, scenarios, 1).tails(self.levels))
                seconds[k] += time.perf_counter() - began
        by_day = np.reshape(tails, (len(rows), len(self.models), *tails[0].shape))
        return Block(np.transpose(pnl), by_day.transpose(2, 1, 3, 4, 0), seconds)

    def columns(self, row: int) -> Indices:
        """Those of the market that the books read."""
        book = self.books.resolved(levels_of(self.market), np.array([row]))
        return self._valuation(book, row).columns

    def _valuation(self, book: ResolvedBook, row: int) -> Valuation:
        return Valuation(book, row, book.market.elapsed(row, 1) if self.age else 0.0, SLOTS)
