"""The pipeline rolled over dates: each day's forecasts beside what then happened."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base import limits
from fastrisk._base.checks import Floats, whole
from fastrisk._base.executors import Workers, spread
from fastrisk._base.progress import counting
from fastrisk._base.threads import checkpoint, spans, thread_count
from fastrisk._base.turns import Turns
from fastrisk.backtest.external import distinct_levels
from fastrisk.backtest.result import Backtest
from fastrisk.backtest.rolling.days import first_possible, row_from, row_until
from fastrisk.backtest.rolling.traces import rosenblatt, tail_excess
from fastrisk.errors import InputError
from fastrisk.market import Market, Snapshot
from fastrisk.market.dates import DateLike
from fastrisk.models.base import Model, checked_model, model_name, parameters_of
from fastrisk.models.history import History
from fastrisk.portfolio import Portfolio, PreparedBook
from fastrisk.portfolio.redemptions import with_redemptions
from fastrisk.risk.pipeline import check_subjects, tails_of

# Fixed, because a model's memory lasts for one block and results must not depend on threads.
_DAYS_PER_BLOCK = 50
_Day = tuple[float, dict[str, Any]]  # the P&L, and each model's forecast


def run(
    book: Portfolio,
    market: Market,
    models: Model | Iterable[Model] | Mapping[str, Model],
    confidence: ArrayLike = 0.99,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    horizon: int = 1,
    overlap: bool = False,
    age: bool = False,
    threads: int | None = None,
    executor: Workers | None = None,
    progress: bool = False,
) -> Backtest:
    """Forecast each day from the days before it, and record the P&L that followed.

    The P&L is hypothetical: the book held at one close, revalued on the next. A bond that
    matures during the run leaves the book.

    Parameters
    ----------
    book, market, confidence, horizon, age, threads
        As in `measure`. `age` applies to forecasts and P&L alike.
    models : model, list of models, or mapping from names to models
    start, end : date, optional
        The first and last days to forecast. By default, all that every model has history for.
    overlap : bool
        With a horizon of several days, forecast every day instead of back to back. The P&L is
        then not independent from one forecast to the next.
    executor : optional
        A ``concurrent.futures`` executor or a Dask client, which takes blocks of days. The result
        is the same.
    progress : bool
        Show a bar on standard error, if that is a terminal.
    """
    check_subjects(book, market)
    horizon = whole(horizon, "horizon", most=limits.HORIZON_DAYS)
    job = _Job(book, market, _named(models), distinct_levels(confidence), horizon, bool(age))
    rows = job.rows(start, end, 1 if overlap else horizon)
    job = replace(job, book=with_redemptions(book, market._date(rows[0])))
    with counting(len(rows), "day", progress) as advance:
        parts = [(rows[span], span.start) for span in spans(len(rows), _DAYS_PER_BLOCK)]
        blocks = spread(job.block, parts, thread_count(threads), executor, advance)
    pnl, forecasts = zip(*(day for block in blocks for day in block), strict=True)
    var, es, transform, status, excess = (
        {name: np.array([day[name][part] for day in forecasts]) for name in job.models}
        for part in range(5)
    )
    return Backtest(
        dates=market.dates[np.array(rows) + horizon],
        pnl=np.array(pnl),
        var=var,
        es=es,
        transform=transform,
        status=status,
        confidence=job.levels,
        horizon=horizon,
        overlap=bool(overlap) and horizon > 1,
        age=job.age,
        base=book.base,
        parameters={
            name: {"kind": model_name(type(model).__name__), **parameters_of(model)}
            for name, model in job.models.items()
        },
        notes=market.notes,
        _excess=excess,
    )


@dataclass(frozen=True)
class _Job:
    """All that is needed to work out any block of days."""

    book: Portfolio
    market: Market
    models: dict[str, Model]
    levels: Floats
    horizon: int
    age: bool
    turns: Turns = field(default_factory=Turns)

    def rows(self, start: DateLike | None, end: DateLike | None, stride: int) -> range:
        """The rows on which forecasts are made: `horizon` before the days that they are for."""
        last = row_until(self.market, end) - self.horizon
        if start is None:
            first = row_from(self.market, self.book.dates[0]) if self.book.dates else 0
            first = first_possible(lambda row: self.block((range(row, row + 1), 0)), first, last)
        elif (first := row_from(self.market, start) - self.horizon) < 0:
            raise InputError(f"the market begins on {self.market.dates[0]}, too late for {start}")
        if first > last:
            raise InputError(f"the market has no day from {start} to {end or 'its end'}")
        return range(first, last + 1, stride)

    def block(self, part: tuple[range, int]) -> list[_Day]:
        """The P&L and forecasts of some rows, given with the number of the first in the run."""
        rows, first_step = part
        memories: dict[str, dict[Any, Any]] = {name: {} for name in self.models}
        return self.turns.take(
            lambda index: self.day(rows[index], (first_step + index) * rows.step, memories),
            range(len(rows)),
        )

    def day(self, row: int, step: int, memories: dict[str, dict[Any, Any]]) -> _Day:
        today = Snapshot(self.market, row)
        book = PreparedBook(self.book._ledger(today, self.horizon * self.age))
        pnl, forecasts = book._whole.realised(self.horizon), {}
        for name, model in self.models.items():
            checkpoint()
            history = History(self.market, row, book.factors, self.horizon, 1, step, memories[name])
            forecast = model.forecast(history, book)
            var, es = tails_of(forecast, self.levels, model, history)
            transform = rosenblatt(forecast.loss, -pnl[0], history)
            excess = tail_excess(forecast.loss, self.levels, var)
            forecasts[name] = (var, es, transform, forecast.status, excess)
        return pnl[0], forecasts


def _named(models: Model | Iterable[Model] | Mapping[str, Model]) -> dict[str, Model]:
    if isinstance(models, Mapping):
        named = {str(name): checked_model(model) for name, model in models.items()}
    else:
        listed = (
            list(models)
            if isinstance(models, Iterable) and not isinstance(models, str)
            else [models]
        )
        named = {model_name(type(model).__name__): checked_model(model) for model in listed}
        if len(named) < len(listed):
            raise InputError("two models are of the same kind; name them in a dict")
    if not named:
        raise InputError("a backtest needs at least one model")
    return named
