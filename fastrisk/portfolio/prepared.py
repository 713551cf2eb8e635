"""A book resolved against one day's market."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, floats, is_pandas
from fastrisk._base.threads import spans, thread_count
from fastrisk.errors import InputError
from fastrisk.portfolio.ledger import Ledger
from fastrisk.portfolio.revaluation import Revaluation

# Central differences of fourth order: multiples of the step, and the weights for each derivative.
_STEP = 1e-4
OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
FIRST = np.array([1.0, -8.0, 8.0, -1.0]) / 12
SECOND = np.array([-1.0, 16.0, 16.0, -1.0]) / 12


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

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._whole = ledger, Revaluation(ledger)
        self.value = float(self._whole.values[0])
        self.as_of, self.base = ledger.today.date, ledger.base
        self.factors, self.levels, self.logarithmic = (
            ledger.factors,
            ledger.levels,
            ledger.logarithmic,
        )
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
            self._whole.pnl(array, thread_count(threads), out=_checked_out(out, array)[:, None])
            return out
        pnl = self._whole.pnl(array, thread_count(threads))[:, 0]
        if is_pandas(table):
            import pandas as pd

            return pd.Series(pnl, table.index, name="pnl")
        return pnl

    @cached_property
    def carry(self) -> float:
        """P&L if no factor moves: zero unless positions age."""
        return float(self._whole.carry()[0]) if self._ledger.elapsed else 0.0

    def sensitivities(self) -> Floats:
        """First derivatives of P&L by each factor's move, shape (factors,).

        They are differences of full revaluations, so every instrument has them.
        """
        return self._first.copy()

    def curvature(self) -> Floats:
        """Second derivatives of P&L by the factors' moves, shape (factors, factors)."""
        return self._second.copy()

    @cached_property
    def _first(self) -> Floats:
        each = np.arange(len(self.factors))
        slopes: Floats = (self._along(each, each, 0.0) * FIRST).sum(axis=1)
        return slopes / self._steps

    @cached_property
    def _second(self) -> Floats:
        size, steps = len(self.factors), self._steps
        each, (rows, columns) = np.arange(size), self._coupled()
        result = np.diag((self._along(each, each, 0.0) * SECOND).sum(axis=1))
        difference = self._along(rows, columns, 1.0) - self._along(rows, columns, -1.0)
        result[rows, columns] = result[columns, rows] = (difference * SECOND).sum(axis=1) / 4
        result /= steps[:, None] * steps
        return result

    @cached_property
    def _steps(self) -> Floats:
        sized = np.array([name.startswith(("fx:", "price:")) for name in self.factors], bool)
        return _STEP * np.where(sized & ~self.logarithmic & (self.levels != 0), abs(self.levels), 1)

    def _coupled(self) -> tuple[Any, Any]:
        """The pairs of factors that meet in some line; other cross derivatives are zero."""
        meet, numbers = np.zeros((len(self.factors),) * 2, bool), self._ledger.numbers
        for line in self._ledger.lines:
            used = np.array([numbers[column] for route in line.routes for column, _ in route], int)
            meet[used[:, None], used] = True
        rows, columns = np.tril(meet, -1).nonzero()
        return rows, columns

    def _along(self, first: Any, second: Any, sign: float) -> Floats:
        """P&L net of carry at each offset along step[first] + sign step[second], shape (n, 4)."""
        result = np.empty((len(first), len(OFFSETS)))
        for span in spans(len(first), 512):
            one, other = first[span], second[span]
            directions, each = np.zeros((len(one), len(self.factors))), np.arange(len(one))
            directions[each, one] = self._steps[one]
            directions[each, other] += sign * self._steps[other]
            moves = (directions[:, None] * OFFSETS[:, None]).reshape(-1, len(self.factors))
            result[span] = self._whole.pnl(moves, 1).reshape(len(one), -1) - self.carry
        return result


def _checked_out(out: Floats, moves: Floats) -> Floats:
    usable = isinstance(out, np.ndarray) and out.dtype == np.float64
    if not (usable and out.flags.writeable and out.flags.aligned and out.shape == (len(moves),)):
        raise InputError(f"out must be a writeable float64 array of shape ({len(moves)},)")
    if np.shares_memory(out, moves):
        raise InputError("out must not overlap moves")
    return out
