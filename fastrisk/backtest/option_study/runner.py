"""Yudiaatmaja's (2012) comparison of bootstrapped history and Monte Carlo on FX option books."""

from __future__ import annotations

import time
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import (
    choice,
    confidence_levels,
    settle_seed,
    significance_level,
    whole,
)
from fastrisk._base.executors import Workers, distribute
from fastrisk._base.progress import counting
from fastrisk._base.threads import spans, thread_count
from fastrisk.backtest.option_study.books import RECIPES, Books
from fastrisk.backtest.option_study.days import DAYS_PER_BLOCK, Job
from fastrisk.backtest.option_study.result import TESTS, Study, judge
from fastrisk.backtest.rolling.days import first_possible, row_from
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market import Market
from fastrisk.market.dates import DateLike
from fastrisk.market.factors import PRICE, VOL, pair_code
from fastrisk.market.history import checked_window, levels_of
from fastrisk.models.base import parameters_of
from fastrisk.models.historical import Bootstrap
from fastrisk.models.monte_carlo import MonteCarlo


def study(
    market: Market,
    pair: str | None = None,
    confidence: ArrayLike = (0.95, 0.975, 0.99),
    *,
    start: DateLike | None = None,
    periods: int = 4,
    period_days: int = 250,
    window: int = 250,
    scenarios: int = 10_000,
    significance: float = 0.05,
    method: Literal["exact", "asymptotic"] = "asymptotic",
    age: bool = True,
    seed: int | None = None,
    threads: int | None = None,
    executor: Workers | None = None,
    progress: bool = False,
) -> Study:
    """Backtest an age-weighted bootstrap and Monte Carlo on fifteen books of options.

    Each book holds options on 1,000 units of the pair's first currency, drawn afresh every day and
    valued in its second. One day's scenarios serve all the books.

    Parameters
    ----------
    market : Market
        With the pair's spot, vols and both curves.
    pair : str, optional
        Needed only if the market has vols for more than one.
    start : date, optional
        The day on which the first books are struck; the first forecast is for the next. By
        default, the earliest that has a full window behind it.
    periods, period_days : int
        How many periods are tested, and the days in each.
    window, scenarios, seed
        Of both models. The seed also draws the books.
    significance, method
        Of the tests. The default is chi-square p-values, as published.
    age : bool
        Let the options run down by the time between one day and the next.
    confidence, threads, executor, progress
        As in `run`.
    """
    began = time.perf_counter()
    if not isinstance(market, Market):
        raise InputError(f"market must be a Market; got {type(market).__name__}")
    levels, seed = confidence_levels(confidence)[0], settle_seed(seed)
    total = whole(periods, "periods") * whole(period_days, "period_days", least=2)
    significance_level(significance)
    choice(method, "method", ("exact", "asymptotic"))
    bootstrap = Bootstrap(window=window, scenarios=scenarios, seed=seed)
    normal = MonteCarlo(window=window, scenarios=scenarios, vol_model="ewma-pearson", seed=seed)
    models, ascending = {"bootstrap": bootstrap, "monte-carlo": normal}, np.sort(levels)
    books = Books(_pair(market, pair), seed)
    job = Job(market, books, (bootstrap, normal), ascending, bool(age))
    first = (
        first_possible(lambda row: job.block(range(row, row + 1)), 0, len(market) - 2)
        if start is None
        else row_from(market, start)
    )
    if (left := len(market) - 1 - first) < total:
        raise MarketDataError(
            f"{periods} periods of {period_days} days need {total:,} days after the start, "
            f"but the market has {max(left, 0):,}; use fewer or shorter periods"
        )

    rows = range(first, first + total)
    with counting(total, "day", progress) as advance:
        parts = [rows[span] for span in spans(total, DAYS_PER_BLOCK)]
        blocks = distribute(job.block, parts, thread_count(threads), executor, advance)
    pnl = np.concatenate([block.pnl for block in blocks], axis=-1)
    tails = np.concatenate([block.tails for block in blocks], axis=-1)
    var, es = tails.take(ascending.searchsorted(levels), axis=2)
    seconds = np.sum([block.seconds for block in blocks], axis=0)
    rejections = judge(-pnl > var, levels, periods, significance, method)
    columns = job.columns(first)
    return Study(
        pair=books.pair,
        models=tuple(models),
        books=tuple(recipe.name for recipe in RECIPES),
        tests=TESTS,
        confidence=levels,
        significance=significance,
        method=method,
        age=job.age,
        seed=seed,
        parameters={name: parameters_of(model) for name, model in models.items()},
        seconds=dict(zip(models, seconds.tolist(), strict=True))
        | {"total": time.perf_counter() - began},
        notes=(*market.notes, *checked_window(market, columns, first - window, first + total)),
        dates=market.dates[first + 1 : first + 1 + total],
        pnl=pnl,
        var=var,
        es=es,
        rejections=rejections,
    )


def _pair(market: Market, pair: str | None) -> str:
    if pair is not None:
        return pair_code(pair)
    table = levels_of(market).table
    pairs = sorted(set(table.subjects(VOL.name)) - set(table.subjects(PRICE.name)))
    if len(pairs) != 1:
        found = f"has vols for {', '.join(pairs)}; name one" if pairs else "has no vols"
        raise MarketDataError(f"the study needs one currency pair, and the market {found}")
    return pair_code(pairs[0])
