"""The past as a model sees it."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices
from fastrisk._base.dates import NEVER
from fastrisk._base.random import Stream as Stream
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.history import checked_window, levels_of
from fastrisk.volatility.covariance import keeping


@dataclass
class Trace:
    """What a history and its copies share.

    Attributes
    ----------
    notes
        Those of the book.
    first
        The earliest row that a model has read.
    columns
        The factors that were last looked up, and their columns.
    """

    notes: tuple[str, ...] = ()
    first: int = NEVER
    columns: tuple[object, Any] = (None, None)


@dataclass(frozen=True, eq=False)
class History:
    """The risk factors of one book up to one day, and nothing after it.

    Attributes
    ----------
    factors
        Names of the factors that the book depends on; the columns of every array here.
    horizon
        Trading days to forecast over.
    threads
        How many threads the model may use.
    step
        The day's number within a backtest, from 0; always 0 in `measure`. A model that refits
        every n days fits on ``history.earlier(history.step % n)``.
    memory
        The model's own notes, such as the last fit to start the next from. It is handed from
        day to day within a fixed block of a backtest, and starts each block empty.
    """

    _market: Market = field(repr=False)
    _row: int
    factors: tuple[str, ...]
    horizon: int = 1
    threads: int = 1
    step: int = 0
    memory: dict[Any, Any] = field(default_factory=dict)
    _trace: Trace = field(default_factory=Trace, repr=False)

    @property
    def _columns(self) -> Indices:
        factors, columns = self._trace.columns
        if factors is not self.factors:
            columns = levels_of(self._market).table.columns(self.factors)
            self._trace.columns = self.factors, columns
        return columns  # type: ignore[no-any-return]

    @property
    def date(self) -> datetime.date:
        """The last day that is known."""
        return levels_of(self._market).date(self._row)

    @property
    def levels(self) -> Floats:
        """Each factor's level on `date`."""
        return levels_of(self._market).on(self._columns, self._row)

    @property
    def logarithmic(self) -> NDArray[np.bool_]:
        """Whether each factor moves by log changes rather than absolute ones."""
        return levels_of(self._market).logarithmic[self._columns]

    def changes(self, window: int, days: int = 1) -> Floats:
        """The last `window` changes, oldest first, shape (window, factors), all finite.

        With `days` above 1 each change spans that many days, and they overlap.
        """
        changes = levels_of(self._market).changes(self._columns, self._row, window, days)
        self._trace.first = min(self._trace.first, self._row - window - days + 1)
        return changes

    def dates(self, window: int) -> NDArray[np.datetime64]:
        """The days on which the last `window` changes ended."""
        return self._market.dates[max(self._row + 1 - window, 0) : self._row + 1]

    def earlier(self, days: int) -> History:
        """The same history as it stood `days` trading days before."""
        if days < 0:
            raise InputError(f"days must not be negative; got {days}")
        return replace(self, _row=self._row - days, step=self.step - days)

    def stream(self, seed: int | None) -> Stream:
        """The random numbers that belong to this seed and this date."""
        if seed is None:
            raise InputError("a model must settle on a seed when it is made, to be reproducible")
        return Stream(int(seed), self.date.toordinal())


@dataclass(frozen=True, eq=False)
class EnlargedHistory(History):
    """The history of a book with some trades. `held` are the places of the book's own factors."""

    held: tuple[int, ...] = ()


def loadings_for(history: History, window: Floats, root: Callable[[Floats], Floats]) -> Floats:
    """``root(window)``, turned so that a book keeps its draws when trades bring new factors."""
    loadings = root(window)
    if not isinstance(history, EnlargedHistory) or len(history.held) in (0, len(loadings)):
        return loadings
    held = list(history.held)
    return keeping(root(window[:, held]), held, loadings)


def window_of(model: object) -> int:
    """The days of changes that a model says that it reads; a year if it does not say."""
    window = getattr(model, "window", None)
    return window if isinstance(window, int) else 250


def notes_of(history: History, model: object) -> tuple[str, ...]:
    """All the notes of a result, once its model has read `history`. It warns of the grave ones."""
    trace, market, row = history._trace, history._market, history._row
    first = trace.first if trace.first <= row else row - window_of(model)
    return (*market.notes, *trace.notes, *checked_window(market, history._columns, first, row))
