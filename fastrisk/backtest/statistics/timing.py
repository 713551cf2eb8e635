"""Tests of when exceptions fall, which see clusters that are more than a day wide."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, confidence_level, finite, whole
from fastrisk._core import clustering
from fastrisk.backtest.statistics.events import Events
from fastrisk.backtest.statistics.inputs import MOST_LAGS, flags, forecasts, oldest_first
from fastrisk.backtest.statistics.verdict import Options, Rule, Verdict, takes_options
from fastrisk.errors import InputError

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _draw_duration(days: int, level: float, generator: np.random.Generator, n: int) -> Floats:
    events = Events.random(generator, days, n, level)
    return np.asarray(clustering.duration(events.start, events.day, days)[0])


@takes_options
def duration(
    exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """Christoffersen and Pelletier's (2004) test that waits between exceptions have no memory.

    The likelihood ratio of Weibull waits to exponential ones, with one degree of freedom. The
    waits before the first exception and after the last are censored. ``estimates["shape"]``,
    capped at 10, is below 1 when exceptions cluster. It is undefined with fewer than two
    exceptions. Arguments as in `kupiec`; `confidence` enters only the simulated p-value.
    """
    table, layout = flags(exceptions)
    level, rule, days = confidence_level(confidence), Rule.of(**options), layout.days
    events = Events.of(table)
    ratio, shape = clustering.duration(events.start, events.day, days)
    null = rule.simulate(partial(_draw_duration, days, level), days * (1 - level))
    extras = {"shape": shape}
    return Verdict("duration", ratio, layout, rule, null, 1, None, "two exceptions", "", extras)


def _basis(var: Floats, regressors: Floats, lags: int) -> Floats:
    """Orthonormal columns that span a constant, VaR and the regressors, from day `lags` on."""
    columns = np.column_stack([np.ones(len(var)), var, regressors])[lags:]
    scale = np.abs(columns).max(axis=0)
    vectors, lengths, _ = np.linalg.svd(columns / np.where(scale, scale, 1), full_matrices=False)
    return np.ascontiguousarray(vectors[:, lengths > 1e-10 * lengths[0]])


def _regress(events: Events, var: Floats, regressors: Floats, lags: int, level: float) -> Floats:
    basis = _basis(var, regressors, lags)
    return clustering.dynamic_quantile(events.start, events.day, basis, lags, 1 - level)


def _draw_regression(
    var: Floats,
    regressors: Floats,
    lags: int,
    level: float,
    series: int,
    generator: np.random.Generator,
    n: int,
) -> Floats:
    events = Events.random(generator, len(var), n, level)
    return np.asarray(_regress(events, var[:, series], regressors, lags, level)[0])


@takes_options
def dynamic_quantile(
    pnl: ArrayLike,
    var: ArrayLike,
    confidence: float = 0.99,
    *,
    lags: int = 4,
    regressors: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Verdict:
    """Engle and Manganelli's (2004) test that nothing known beforehand predicts an exception.

    With p = 1 - confidence, y = exception - p is regressed on X: a constant, the day's VaR and
    `lags` earlier exceptions. DQ = y'X (X'X)^-1 X'y / (p (1 - p)), with as many degrees of
    freedom as X has independent columns. The simulation redraws exceptions and keeps the rest.

    Parameters
    ----------
    pnl, var : array_like, shape (days, ...)
        Profit, and the VaR forecast for it as a positive loss. Days must not overlap.
    regressors : array_like, shape (days,) or (days, k), optional
        More columns of X. Row t must have been known before day t.
    """
    pnl, var, regressors = oldest_first(pnl=pnl, var=var, regressors=regressors)
    (profit, limit), layout = forecasts(pnl=pnl, var=var)
    level, rule, days = confidence_level(confidence), Rule.of(**options), layout.days
    lags = whole(lags, "lags", 0, MOST_LAGS)
    extra = np.empty((days, 0)) if regressors is None else finite(regressors, "regressors").copy()
    if extra.ndim not in (1, 2) or len(extra) != days:
        raise InputError(f"regressors needs a row for each of {days} days; got shape {extra.shape}")
    least = 2 * lags + 3 + extra.size // days
    found = np.full((2, profit.shape[1]), [[np.nan], [0]])
    for series in range(profit.shape[1] if days >= least else 0):
        events = Events.of(-profit[:, [series]] > limit[:, [series]])
        found[:, series] = _regress(events, limit[:, series], extra, lags, level)[:, 0]
    draw = partial(_draw_regression, limit.copy(), extra, lags, level)
    null = rule.simulate(draw, days * (1 - level), each=True)
    return Verdict(
        "dynamic_quantile", found[0], layout, rule, null, found[1], None, f"{least} days"
    )
