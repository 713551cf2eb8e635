"""Tests of whether one model's scores beat another's. Lower scores are better."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, confidence_level, whole
from fastrisk.backtest.statistics import nulls
from fastrisk.backtest.statistics.inputs import Layout, aligned, oldest_first
from fastrisk.backtest.statistics.scores import quantile_loss
from fastrisk.backtest.statistics.verdict import Rule, Verdict
from fastrisk.errors import AccuracyWarning


def _at_least(trials: Floats, wins: Floats) -> Floats:
    from scipy.special import bdtrc

    return np.asarray(bdtrc(np.nan_to_num(wins) - 1, trials.astype(int), 0.5))


def _corrected_normal(trials: Floats, wins: Floats) -> Floats:
    return nulls.normal_upper_tail((2 * wins - 1 - trials) / np.sqrt(np.maximum(trials, 1)))


def sign_test(score: ArrayLike, other: ArrayLike, *, significance: float = 0.05) -> Verdict:
    """Whether `score` is below `other` in more than half of the cases: one-sided, ties dropped.

    Cases run along axis 0 and are taken to be independent. They may be scores, or rejections as
    booleans. The statistic is the number of wins; `exact_pvalue`, which decides, is its binomial
    tail, and `pvalue` the normal approximation with a continuity correction.
    """
    (first, second), layout = aligned(score=score, other=other)
    trials = np.sum(first != second, axis=0, dtype=float)
    wins = np.where(trials > 0, np.sum(first < second, axis=0), np.nan)
    exact, limit = partial(_at_least, trials), partial(_corrected_normal, trials)
    needs = "a case that is not a tie"
    return Verdict(
        "sign_test", wins, layout, Rule.of(significance), exact, _limit=limit, _needs=needs
    )


def _student_tails(degrees: Floats, statistic: Floats) -> Floats:
    return 2 * nulls.student_upper_tail(degrees, np.abs(statistic))


def diebold_mariano(
    score: ArrayLike,
    other: ArrayLike,
    *,
    horizon: int = 1,
    lags: int | None = None,
    significance: float = 0.05,
) -> Verdict:
    """Diebold and Mariano's (1995) two-sided test that two daily scores have the same mean.

    The mean of `score` - `other` over its standard error: negative if `score` is better. The
    variance is Newey and West's. The statistic has the small-sample factor of Harvey, Leybourne
    and Newbold (1997) and is compared with Student's t on n - 1 degrees of freedom. There is no
    exact p-value, and with few exceptions a tail score is too skewed for this one: to compare
    VaR forecasts use `quantile_loss_test`.

    Parameters
    ----------
    score, other : array_like, shape (days, ...)
        From `quantile_loss` or `fz0_loss`.
    horizon : int
        The days that each P&L spans, if neighbours overlap.
    lags : int, optional
        Autocovariances in the variance; by default 4 (n / 100)^(2/9) + 3 (horizon - 1).
    """
    score, other = oldest_first(score=score, other=other)
    (first, second), layout = aligned(score=score, other=other)
    verdict = _mean_test("diebold_mariano", first - second, layout, horizon, lags, significance)
    # A tail score gives the bolder forecast a small win each day and a large loss now and then.
    upsets = np.minimum(np.sum(first > second, axis=0), np.sum(first < second, axis=0))
    if np.any(verdict._rejected & (upsets < min(10, 0.05 * layout.days))):
        warnings.warn(
            "one score is lower on nearly every day. If it loses heavily on rare days, too few "
            "were seen for this test; quantile_loss_test allows for that",
            AccuracyWarning,
            stacklevel=2,
        )
    return verdict


def quantile_loss_test(
    pnl: ArrayLike,
    var: ArrayLike,
    other: ArrayLike,
    confidence: float = 0.99,
    *,
    horizon: int = 1,
    significance: float = 0.05,
) -> Verdict:
    """`diebold_mariano` on the quantile losses of two VaR forecasts, safe with few exceptions.

    The losses differ by (var - other) (p - w), where p = 1 - confidence and w is 1 if both are
    exceeded, 0 if neither is, and otherwise between. A quiet sample hides the variance of w, and
    the lower VaR then seems a sure winner. If the two are equally good that variance is at most
    p (1 - p), so the variance of the difference is floored at p (1 - p) mean((var - other)^2).
    """
    pnl, var, other = oldest_first(pnl=pnl, var=var, other=other)
    (profit, first, second), layout = aligned(pnl=pnl, var=var, other=other)
    level, horizon = confidence_level(confidence), whole(horizon, "horizon")
    gap = quantile_loss(profit, first, level) - quantile_loss(profit, second, level)
    floor = horizon * level * (1 - level) * np.mean((first - second) ** 2, axis=0)
    return _mean_test("quantile_loss_test", gap, layout, horizon, None, significance, floor)


def _mean_test(
    test: str,
    gap: Floats,
    layout: Layout,
    horizon: int,
    lags: int | None,
    significance: float,
    floor: Any = 0,
) -> Verdict:
    days, overlap = layout.days, whole(horizon, "horizon") - 1
    if lags is None:
        # Bartlett's weights fall to zero, so they must reach well past the overlap to count it.
        lags = int(4 * (days / 100) ** (2 / 9)) + 3 * overlap
    lags = whole(lags, "lags", least=overlap)
    mean = gap.mean(axis=0)
    gap -= mean
    variance = np.einsum("ij,ij->j", gap, gap) / days
    for lag in range(1, min(lags + 1, days)):
        variance += 2 * (1 - lag / (lags + 1)) * np.einsum("ij,ij->j", gap[lag:], gap[:-lag]) / days
    variance = np.maximum(variance, floor)
    usable = (variance > (1e-12 * mean) ** 2) & (days > lags + 1)
    effective = days + 1 - 2 * horizon + horizon * overlap / days
    statistic = mean * np.sqrt(effective / np.where(usable, variance, np.nan))
    limit = partial(_student_tails, np.array(days - 1.0))
    needs = f"more than {lags + 1} days and a difference that varies"
    return Verdict(test, statistic, layout, Rule.of(significance), _limit=limit, _needs=needs)
