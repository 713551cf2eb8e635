"""What candidate trades would do to a book's VaR and ES."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, Indices, confidence_levels
from fastrisk._base.dates import DateLike
from fastrisk._base.results import Result, figure
from fastrisk._core.book import pricer_layout
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.models.base import (
    Model,
    Scenarios,
    checked_model,
    forecast_from,
    is_scenario_model,
    scenario_set,
)
from fastrisk.models.checks import checked
from fastrisk.models.historical import Historical
from fastrisk.models.history import EnlargedHistory
from fastrisk.portfolio import Instrument, Portfolio, PreparedBook
from fastrisk.portfolio.book import resolver_of
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.portfolio.resolving import Resolver
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.valuation import Valuation
from fastrisk.risk.cube import Cube
from fastrisk.risk.pipeline import risk_of, setting
from fastrisk.risk.result import Risk
from fastrisk.scenarios.sets import ScenarioSet, columns_of, scaled
from fastrisk.volatility.covariance import SHRUNK

if TYPE_CHECKING:
    import pandas as pd

Trades: TypeAlias = Instrument | Iterable[Instrument] | Portfolio

_REMEMBERED = 4  # sets of scenarios


@dataclass(frozen=True, eq=False, repr=False)
class Impact(Result):
    """A book's risk `before` and `after` some trades. The changes are after less before."""

    before: Risk
    after: Risk
    var_change: float | Floats
    es_change: float | Floats

    def to_frame(self) -> pd.DataFrame:
        frame = self.after.to_frame()[["var", "es"]]
        return frame.assign(var_change=self.var_change, es_change=self.es_change)

    def _heading(self) -> str:
        worth = figure(self.after.value - self.before.value)
        return f"{self.after._heading()}\nAfter trades worth {worth} {self.after.base}"


class WhatIf:
    """A book measured once, so that trades can be tried on it at the cost of the trades alone.

    Arguments are as for `measure`, whose figures for the enlarged book it reproduces. If a trade
    brings new factors, a random model keeps the book's draws and draws the new factors given those,
    so it agrees with `measure` only to within sampling error.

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
        self._held, self._market = _Held(prepared), market
        self._scenarios: dict[tuple[str, ...], Scenarios] = {}
        self._levels, self._nothing = levels, self._prepared(())
        self.risk, self._moves = self._measure(_Enlarged(self._held, self._nothing))

    def trade(self, trades: Trades) -> Impact:
        """The effect of adding one instrument, several, or a portfolio. The book is not changed."""
        book = _Enlarged(self._held, self._prepared(trades))
        before, (after, moves) = self.risk, self._measure(book)
        if book.factors != self._held.book.factors and not self._is_kept(after, moves):
            before, _ = self._measure(_Enlarged(self._held, self._nothing, book.columns))
        with np.errstate(invalid="ignore"):  # ES may be infinite
            return Impact(before, after, after.var - before.var, after.es - before.es)

    def compare(self, candidates: Mapping[str, Trades]) -> pd.DataFrame:
        """The table of `trade` for each named candidate, tried one at a time."""
        import pandas as pd

        if not isinstance(candidates, Mapping) or not candidates:
            raise InputError("candidates must map at least one name to its trades")
        frames = {name: self.trade(trades).to_frame() for name, trades in candidates.items()}
        return pd.concat(frames, names=["trade"])

    def _is_kept(self, after: Risk, moves: Floats | None) -> bool:
        """Whether the model says the same of the book's factors now that others are there."""
        if moves is not None and self._moves is not None:
            return _agree(moves, self._moves)
        return after.var_error is None and after.parameters.get("vol_model") != SHRUNK

    def _prepared(self, trades: Any) -> PreparedBook:
        held = valuation_of(self._held.book)
        if isinstance(trades, Mapping):
            raise InputError("trade takes instruments; compare takes a mapping of named candidates")
        if not isinstance(trades, Portfolio):
            trades = Portfolio([trades] if hasattr(trades, "legs") else trades, base=held.base)
        return _prepared_like(held, resolver_of(trades).table)

    def _measure(self, book: _Enlarged) -> tuple[Risk, Floats | None]:
        """Its risk, and the moves of the standing book's factors if the model has scenarios."""
        model, threads, moves = self._model, self._history.threads, None
        held = tuple(columns_of(self._held.book.factors, book.factors))
        settings: dict[str, Any] = vars(self._history) | {"factors": book.factors, "memory": {}}
        history = EnlargedHistory(**settings, held=held)
        if is_scenario_model(model):
            if (scenarios := self._scenarios.get(book.factors)) is None:
                scenarios = model.generate(history)
                if len(self._scenarios) < _REMEMBERED:
                    self._scenarios[book.factors] = scenarios
            named = scenario_set(scenarios, model, history)
            moves, new = named.on(self._held.book.factors).moves, valuation_of(book.parts[1])
            cube = self._held.cube(moves, named, threads) + Cube.of(new, named, threads)
            forecast = forecast_from(scenarios, cube.total)
        else:
            forecast = model.forecast(history, book)
        _, forecast = checked(model, forecast, history, book, self._levels, book.parts)
        risk = risk_of(
            forecast,
            model,
            book.value,
            book.base,
            self._market,
            history,
            self._confidence,
            self._age,
        )
        return risk, moves


def _agree(moves: Floats, others: Floats) -> bool:
    """Whether two sets of scenarios are the same, to rounding."""
    if moves.shape != others.shape:
        return False
    return np.array_equal(moves, others) or np.allclose(moves, others, rtol=1e-12, atol=1e-16)


def _prepared_like(held: Valuation, table: TradeTable) -> PreparedBook:
    """Other positions in the same currency, on the same day and over the same time."""
    resolved = Resolver(table, held.base).resolve(held.market, np.array([held.row]))
    return PreparedBook(Valuation(resolved, held.row, held.elapsed), table)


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

    def cube(self, moves: Floats, scenarios: ScenarioSet, threads: int) -> Cube:
        pnl = self.revalue(moves, threads)
        pnl = scaled(pnl, scenarios.scale, self.book.carry)
        return Cube(scenarios, pnl[:, None], np.array([self.book.value]))

    @cached_property
    def _reads(self) -> dict[tuple[str, Any], list[list[int]]]:
        return {(kind.pricer, key): inputs for kind, key, inputs in valuation_of(self.book).reads()}

    def columns_with(self, new: Valuation) -> Indices:
        """The market's columns that the book and `new` would depend on as one book.

        A group of legs reads its curves from the first leg's tenor to the last's, with any between.
        """
        held = valuation_of(self.book)
        columns = [held.columns, new.columns]
        for kind, key, inputs in new.reads():
            shapes = pricer_layout(kind.pricer)[0]
            for shape, ours, theirs in zip(
                shapes, self._reads.get((kind.pricer, key), ()), inputs, strict=False
            ):
                if shape == "c" and (ours or theirs):
                    both = np.append(held.columns[ours], new.columns[theirs])
                    columns.append(np.arange(both.min(), both.max() + 1))
        return np.unique(np.concatenate(columns))


class _Enlarged:
    """The book and the trades as one. They are resolved together only if a model looks inside."""

    def __init__(self, held: _Held, trades: PreparedBook, columns: Indices | None = None) -> None:
        self._held, self.parts = held, (held.book, trades)
        self.as_of, self.base, self.value = (
            trades.as_of,
            trades.base,
            held.book.value + trades.value,
        )
        self.carry, new = held.book.carry + trades.carry, valuation_of(trades)
        self.columns = columns = held.columns_with(new) if columns is None else columns
        self.factors, self.levels = (
            new.market.table.names_of(columns),
            new.market.on(columns, new.row),
        )
        self.logarithmic = new.market.logarithmic[columns]
        self._columns = [columns_of(book.factors, self.factors) for book in self.parts]

    def resolved(self) -> PreparedBook:
        positions = [
            held
            for book in self.parts
            for held in table_of(book).positions(np.array(valuation_of(book).owners, np.intp))
        ]
        return _prepared_like(valuation_of(self._held.book), TradeTable.of([positions]))

    def revalue(self, moves: Floats, *, threads: int | None = None) -> Any:
        old, new = (np.asarray(moves)[:, columns] for columns in self._columns)
        return self.parts[1].revalue(new, threads=threads) + self._held.revalue(old, threads)

    def sensitivities(self) -> Floats:
        total = np.zeros(len(self.factors))
        for book, columns in zip(self.parts, self._columns, strict=True):
            total[columns] += book.sensitivities()
        return total

    def curvature(self) -> Floats:
        total = np.zeros((len(self.factors),) * 2)
        for book, columns in zip(self.parts, self._columns, strict=True):
            total[np.ix_(columns, columns)] += book.curvature()
        return total
