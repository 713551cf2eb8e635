"""What candidate trades would do to a book's VaR and ES."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, confidence_levels
from fastrisk._base.dates import DateLike
from fastrisk._base.results import Result, figure
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.models.base import Model, Scenarios, checked_model
from fastrisk.models.historical import Historical
from fastrisk.portfolio import Instrument, Portfolio, PreparedBook
from fastrisk.portfolio.ledger import Ledger
from fastrisk.portfolio.revaluation import Revaluation
from fastrisk.risk.attribution import is_scenario_model
from fastrisk.risk.parts import columns_of
from fastrisk.risk.pipeline import risk_of, setting
from fastrisk.risk.result import Risk

if TYPE_CHECKING:
    import pandas as pd

Trades: TypeAlias = Instrument | Iterable[Instrument] | Portfolio

_REMEMBERED = 4  # sets of scenarios


@dataclass(frozen=True, eq=False, repr=False)
class Impact(Result):
    """A book's risk `before` and `after` some trades. The changes are after less before."""

    before: Risk
    after: Risk
    var_change: Any
    es_change: Any

    def to_frame(self) -> pd.DataFrame:
        frame = self.after.to_frame()[["var", "es"]]
        return frame.assign(var_change=self.var_change, es_change=self.es_change)

    def _heading(self) -> str:
        worth = figure(self.after.value - self.before.value)
        return f"{self.after._heading()}\nAfter trades worth {worth} {self.after.base}"


class WhatIf:
    """A book measured once, so that trades can be tried on it at the cost of the trades alone.

    Arguments are as for `measure`, whose figures for the enlarged book it reproduces. A random
    model draws other scenarios for a trade that brings new factors; the book is then revalued too.

    Attributes
    ----------
    risk : Risk
        Of the book as it stands.
    """

    def __init__(
        self,
        book: Portfolio,
        market: Market,
        model: Model | None = None,
        confidence: ArrayLike = 0.99,
        *,
        as_of: DateLike | None = None,
        horizon: int = 1,
        age: bool = False,
        threads: int | None = None,
    ) -> None:
        levels, one_level = confidence_levels(confidence)
        self._confidence, self._age = levels[0] if one_level else levels, age
        self._model = Historical() if model is None else checked_model(model)
        prepared, self._history = setting(book, market, as_of, horizon, age, threads)
        self._held = _Held(prepared)
        self._scenarios: dict[tuple[str, ...], Scenarios] = {}
        self.risk = self._measure(())

    def trade(self, trades: Trades) -> Impact:
        """The effect of adding one instrument, several, or a portfolio. The book is not changed."""
        before, after = self.risk, self._measure(trades)
        with np.errstate(invalid="ignore"):  # ES may be infinite
            return Impact(before, after, after.var - before.var, after.es - before.es)

    def compare(self, candidates: Mapping[str, Trades]) -> pd.DataFrame:
        """The table of `trade` for each named candidate, tried one at a time."""
        import pandas as pd

        if not isinstance(candidates, Mapping) or not candidates:
            raise InputError("candidates must map at least one name to its trades")
        frames = {name: self.trade(trades).to_frame() for name, trades in candidates.items()}
        return pd.concat(frames, names=["trade"])

    def _measure(self, trades: Any) -> Risk:
        held, model = self._held.book._ledger, self._model
        if isinstance(trades, Mapping):
            raise InputError("trade takes instruments; compare takes a mapping of named candidates")
        if not isinstance(trades, Portfolio):
            trades = Portfolio([trades] if hasattr(trades, "legs") else trades, base=held.base)
        new = Ledger(trades.positions(held.today.date), held.today, held.base, held.elapsed)
        book = _Enlarged(self._held, PreparedBook(new))
        history = replace(self._history, factors=book.factors, memory={})
        if is_scenario_model(model):
            if (scenarios := self._scenarios.get(book.factors)) is None:
                scenarios = model.generate(history)  # type: ignore[attr-defined]
                if len(self._scenarios) < _REMEMBERED:
                    self._scenarios[book.factors] = scenarios
            forecast = scenarios._forecast(book, history.threads)
        else:
            forecast = model.forecast(history, book)
        return risk_of(forecast, model, book, history, self._confidence, self._age)


class _Held:
    """The standing book, which remembers what it has been asked."""

    def __init__(self, book: PreparedBook) -> None:
        self.book = book
        self._revalued: list[tuple[Floats, Floats]] = []

    def revalue(self, moves: Floats, threads: int | None) -> Floats:
        for known, pnl in self._revalued:
            if np.array_equal(known, moves):
                return pnl
        fresh: Floats = self.book.revalue(moves, threads=threads)
        self._revalued[_REMEMBERED - 1 :] = [(moves, fresh)]
        return fresh


class _Enlarged(PreparedBook):
    """The book and the trades as one. They are resolved together only if a model looks inside."""

    def __init__(self, held: _Held, trades: PreparedBook) -> None:
        self._held, self._books = held, (held.book, trades)
        today, self.as_of, self.base = trades._ledger.today, trades.as_of, trades.base
        market, self.value = today._market, held.book.value + trades.value
        self.factors = tuple(market.factors[c] for c in _joint(held.book._ledger, trades._ledger))
        self.levels = market._levels(self.factors, today._row)
        self.logarithmic = market._logarithmic(self.factors)
        self._columns = [columns_of(book.factors, self.factors) for book in self._books]
        self.carry = held.book.carry + trades.carry

    @cached_property
    def _ledger(self) -> Ledger:  # type: ignore[override]
        held, new = (book._ledger for book in self._books)
        return Ledger([*held.positions, *new.positions], held.today, held.base, held.elapsed)

    @cached_property
    def _whole(self) -> Revaluation:  # type: ignore[override]
        return Revaluation(self._ledger)

    def revalue(
        self, moves: ArrayLike, *, threads: int | None = None, out: Floats | None = None
    ) -> Any:
        old, new = (np.asarray(moves)[:, columns] for columns in self._columns)
        pnl = self._books[1].revalue(new, threads=threads, out=out)
        pnl += self._held.revalue(old, threads)
        return pnl

    def sensitivities(self) -> Floats:
        total = np.zeros(len(self.factors))
        for book, columns in zip(self._books, self._columns, strict=True):
            total[columns] += book.sensitivities()
        return total

    def curvature(self) -> Floats:
        total = np.zeros((len(self.factors),) * 2)
        for book, columns in zip(self._books, self._columns, strict=True):
            total[np.ix_(columns, columns)] += book.curvature()
        return total


def _joint(held: Ledger, new: Ledger) -> list[int]:
    """The market's columns that the two would depend on as one book.

    Legs on one line read its curves from the first's tenor to the last's, with any between.
    """
    columns = {*held.numbers, *new.numbers}
    lines = {line.key: line for line in new.lines}
    for line in held.lines:
        if other := lines.get(line.key):
            for mine, theirs in zip(line.routes[2:], other.routes[2:], strict=True):
                if nodes := [column for column, _ in mine + theirs]:
                    columns.update(range(min(nodes), max(nodes)))
    return sorted(columns)
