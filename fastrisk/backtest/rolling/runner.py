"""The pipeline rolled over dates: each day's forecasts beside what then happened."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base import limits
from fastrisk._base.checks import whole
from fastrisk._base.executors import Workers, check_executor, distribute
from fastrisk._base.progress import counting
from fastrisk._base.threads import spans, thread_count
from fastrisk.backtest.external import distinct_levels
from fastrisk.backtest.result import Backtest
from fastrisk.backtest.rolling import compiled
from fastrisk.backtest.rolling.by_label import JobByLabel, of_node
from fastrisk.backtest.rolling.days import first_possible, row_from, row_until
from fastrisk.backtest.rolling.job import Block, Job
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.dates import DateLike
from fastrisk.market.history import checked_window, levels_of
from fastrisk.models.base import Model, checked_model, model_name, parameters_of
from fastrisk.models.history import window_of
from fastrisk.models.recipes import recipe_of
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects, resolver_of
from fastrisk.portfolio.grouping import labels_in, leaves_of, title
from fastrisk.risk.hierarchy.nodes import Nodes

# Fixed, because a model's memory lasts for one block and results must not depend on threads.
_DAYS_PER_BLOCK = 50
# Seconds. Threads that run quicker days in Python lose more in trading the GIL than they gain.
_QUICK_DAY = 0.002
_COMPILED_BLOCK = 3e8  # nanoseconds
_STRUCK_AT_ONCE = 100_000  # positions times days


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
    by: str | Sequence[str] | None = None,
) -> Backtest:
    """Forecast each day from the days before it, and record the P&L that followed.

    The P&L is hypothetical: the book held at one close, revalued on the next. A position
    that expires or matures during the run leaves the book. With `age`, one that expires within
    the horizon is settled at the levels of its expiry day.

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
    by : str or list of str, optional
        Labels. The result's `parts` then has a backtest of every node of their hierarchy. A
        scenario model revalues the book once a day for them all.
    """
    check_subjects(book, market)
    horizon = whole(horizon, "horizon", most=limits.HORIZON_DAYS)
    threads, levels = thread_count(threads), distinct_levels(confidence)
    check_executor(executor)
    job = Job(resolver_of(book), market, _named(models), levels, horizon, bool(age))
    rows = _rows(job, book, start, end, 1 if overlap else horizon)
    job.book.warn_of_backtest()
    job = _planned(job, rows[0], threads)
    if by is not None:
        job = _by_label(job, labels_in(by))
    with counting(len(rows), "day", progress) as advance:
        days = Block.joined(_blocks(job, rows, threads, executor, advance))
    overlap = bool(overlap) and horizon > 1
    if not isinstance(job, JobByLabel):
        return _result(job, rows, days, overlap)
    whole_book, *parts = (_result(job, rows, of_node(days, k), overlap) for k in job.nodes.order)
    names = [title(job.nodes.paths[k]) for k in job.nodes.order[1:]]
    return replace(whole_book, parts=dict(zip(names, parts, strict=True)))


def _by_label(job: Job, labels: tuple[str, ...]) -> JobByLabel:
    table = job.book.table
    leaves, slots = leaves_of(table, range(table.entries.starts[-1]), labels)
    if not leaves:
        raise InputError("the book has no positions to split")
    nodes = Nodes(leaves, len(labels))
    if len(set(map(title, nodes.paths))) < len(nodes.paths):
        raise InputError("two parts would have one name, since a label's value holds ' / '")
    return JobByLabel(**vars(replace(job, recipes={})), leaves=leaves, slots=slots, nodes=nodes)


def _result(job: Job, rows: range, days: Block, overlap: bool) -> Backtest:
    market, horizon = job.market, job.horizon
    records = {name: days.records[name] for name in job.models}
    return Backtest(
        dates=market.dates[np.array(rows) + horizon],
        pnl=days.pnl,
        var={name: record.var for name, record in records.items()},
        es={name: record.es for name, record in records.items()},
        transform={name: record.transform for name, record in records.items()},
        status={name: record.status for name, record in records.items()},
        confidence=job.levels,
        horizon=horizon,
        overlap=overlap,
        age=job.age,
        base=job.book.base,
        parameters={
            name: {"kind": model_name(type(model).__name__), **parameters_of(model)}
            for name, model in job.models.items()
        },
        notes=(*market.notes, *job.book.table.reading.notes, *_checked(job, rows)),
        _excess={name: record.excess for name, record in records.items()},
    )


def _checked(job: Job, rows: range) -> tuple[str, ...]:
    """The notes on a run's book and history, after a warning of the grave ones."""
    ends = np.unique([rows[0], rows[-1]])
    book = job.book.resolve(levels_of(job.market), ends, job.since)
    # Trades only shorten, so a book without dates reads no tenor beyond those of these two days.
    days = (job.valuation(book, row).columns for row in ends.tolist())
    columns = book.columns if job.book.table.entries.dates else reduce(np.union1d, days)
    first = rows[0] - max(map(window_of, job.models.values()))
    table, span = job.book.table, job.market.dates[ends[[0, -1]]].tolist()
    held = table.entries.rows(*(table.entries.number(day.toordinal()) for day in span))
    history = checked_window(job.market, columns, first, rows[-1] + job.horizon)
    return *table.product_notes(held), *history


def _rows(
    job: Job, book: Portfolio, start: DateLike | None, end: DateLike | None, stride: int
) -> range:
    """The rows on which forecasts are made: `horizon` before the days that they are for."""
    market = job.market
    last = row_until(market, end) - job.horizon
    if start is None:
        first = row_from(market, book.dates[0]) if book.dates else 0
        first = first_possible(lambda row: job.block((range(row, row + 1), 0)), first, last)
    elif (first := row_from(market, start) - job.horizon) < 0:
        raise InputError(f"the market begins on {market.dates[0]}, too late for {start}")
    if first > last:
        raise InputError(f"the market has no day from {start} to {end or 'its end'}")
    return range(first, last + 1, stride)


def _planned(job: Job, row: int, threads: int) -> Job:
    """The job from this row on, with recipes for the models whose days can run in compiled code."""
    market = levels_of(job.market)
    first_day = job.valuation(job.book.resolve(market, np.array([row]), threads=threads), row)
    recipes = {n: r for n, model in job.models.items() if (r := recipe_of(model, job.horizon))}
    cost = compiled.cost_of(list(recipes.values()), first_day)
    return replace(
        job,
        since=first_day.day,
        recipes={} if cost > compiled.SLOWEST_DAY or first_day.formulas else recipes,
        cost=cost,
        days_at_once=max(_STRUCK_AT_ONCE // max(job.book.struck_daily(), 1), 1),
    )


def _blocks(
    job: Job,
    rows: range,
    threads: int,
    executor: Workers | None,
    advance: Callable[[Block], object],
) -> list[Block]:
    size, done = _DAYS_PER_BLOCK, []
    in_python = len(job.recipes) < len(job.models)
    if not (in_python or executor):  # these models keep no memory, so any blocks give the same
        size = min(-(-len(rows) // threads), max(int(_COMPILED_BLOCK / job.cost), _DAYS_PER_BLOCK))
    parts = [(rows[span], span.start) for span in spans(len(rows), size)]
    if in_python and not executor and threads > 1 and job.cost < 1e9 * _QUICK_DAY:
        # The clock decides only how many threads work, never a result.
        while parts:
            began = time.perf_counter()
            done.append(job.block(parts.pop(0)))
            advance(done[-1])
            if time.perf_counter() - began > _QUICK_DAY * len(done[-1]):
                break
    return done + distribute(job.block, parts, threads, executor, advance)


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
