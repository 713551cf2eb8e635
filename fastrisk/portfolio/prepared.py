"""A book resolved against one day's market."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, floats, is_pandas
from fastrisk._base.executors import Workers
from fastrisk._base.threads import thread_count
from fastrisk.errors import InputError
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.remote import pnl_on
from fastrisk.pricing.sensitivities import by_factor
from fastrisk.pricing.valuation import Valuation


class PreparedBook:
    """A book that is ready to be revalued. Get one from `Portfolio.prepare`.

    Attributes
    ----------
    value : float
        Today's value in the base currency.
    as_of : date
    base : str
    factors : tuple of str
        The factors that the book depends on: the columns of `moves`. Of each curve, only the
        tenors from the book's first date to its last are among them.
    levels : array of shape (factors,)
        Their levels today.
    logarithmic : array of shape (factors,)
        Whether a factor's move is a log change rather than an absolute one.
    """

    def __init__(
        self, valuation: Valuation, table: TradeTable, executor: Workers | None = None
    ) -> None:
        self._valuation, self._table, self._executor = valuation, table, executor
        self.value = float(valuation.values[0])
        self.as_of, self.base, self.factors = valuation.date, valuation.base, valuation.factors
        self.levels, self.logarithmic = valuation.levels, valuation.logarithmic
        self.levels.flags.writeable = self.logarithmic.flags.writeable = False

    def __repr__(self) -> str:
        worth = f"{self.value:,.2f} {self.base} on {self.as_of}"
        return f"<PreparedBook worth {worth}, with {len(self.factors)} factors>"

    def revalue(
        self, moves: ArrayLike, *, threads: int | None = None, out: Floats | None = None
    ) -> Any:
        """The book's P&L in each scenario, by full revaluation.

        Parameters
        ----------
        moves : array of shape (scenarios, factors), or DataFrame
            Changes of `factors`, log or absolute as each moves. A DataFrame's columns are matched
            by name, and those that the book does not depend on are not used.
        out : float64 array of shape (scenarios,), optional
            Receives the result, and is returned. It must not overlap `moves`.

        Returns
        -------
        array of shape (scenarios,), or a Series with the DataFrame's index
        """
        table: Any = moves
        if hasattr(table, "columns"):
            if absent := [name for name in self.factors if name not in table.columns]:
                raise InputError(f"moves has no column for {', '.join(absent)}")
            moves = table[list(self.factors)]
        array = floats(moves, "moves")
        if array.ndim != 2 or array.shape[1] != len(self.factors):
            raise InputError(
                f"moves must have shape (scenarios, {len(self.factors)}), a column for each of "
                f"{', '.join(self.factors)}; got shape {array.shape}"
            )
        if out is not None:
            self._valuation.pnl(array, thread_count(threads), out=_checked_out(out, array)[:, None])
            return out
        if self._executor and array.size:
            pnl = pnl_on(self._executor, self._valuation, array)[:, 0]
        else:
            pnl = self._valuation.pnl(array, thread_count(threads))[:, 0]
        if is_pandas(table):
            import pandas as pd

            return pd.Series(pnl, table.index, name="pnl")
        return pnl

    @cached_property
    def carry(self) -> float:
        """P&L if no factor moves: zero unless positions age."""
        return float(self._valuation.carry[0])

    def sensitivities(self) -> Floats:
        """First derivatives of P&L by each factor's move, shape (factors,).

        They are differences of revaluations, so every instrument has them.
        """
        return self._first.copy()

    def curvature(self) -> Floats:
        """Second derivatives of P&L by the factors' moves, shape (factors, factors)."""
        return self._second.copy()

    @cached_property
    def _first(self) -> Floats:
        return by_factor(self._valuation, second=False).first(len(self.factors))

    @cached_property
    def _second(self) -> Floats:
        return by_factor(self._valuation, second=True).second(len(self.factors))


@runtime_checkable
class Resolvable(Protocol):
    """An exposure that is not a prepared book, but can make one for a model that looks inside."""

    def resolved(self) -> PreparedBook: ...


def valuation_of(book: PreparedBook) -> Valuation:
    """The legs behind a prepared book."""
    return book._valuation


def table_of(book: PreparedBook) -> TradeTable:
    """The positions behind it. Those of its day are the valuation's `owners`."""
    return book._table


def _checked_out(out: Floats, moves: Floats) -> Floats:
    usable = isinstance(out, np.ndarray) and out.dtype == np.float64
    if not (usable and out.flags.writeable and out.flags.aligned and out.shape == (len(moves),)):
        raise InputError(f"out must be a writeable float64 array of shape ({len(moves)},)")
    if np.shares_memory(out, moves):
        raise InputError("out must not overlap moves")
    return out
