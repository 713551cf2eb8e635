"""Tests of the whole forecast distribution, or of its whole tail.

Each takes `transform`, the Rosenblatt (1952) transform F(loss) of every day's loss under that
day's forecast, so large losses are near 1. If the model is right the transforms are independent
and uniform. Days run along axis 0 and must not overlap; keywords are those of `kupiec`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, confidence_level, whole
from fastrisk._base.threads import spans
from fastrisk.backtest.statistics import nulls
from fastrisk.backtest.statistics.events import Events
from fastrisk.backtest.statistics.inputs import MOST_LAGS, transforms
from fastrisk.backtest.statistics.verdict import Options, Rule, Verdict, takes_options

if TYPE_CHECKING:
    from typing_extensions import Unpack

_EDGE = 2.0**-53  # the least distance from 1 that a double can show

# A statistic of the exceptions and of their depths: how far into the tail, from 0 to 1, each is.
_TailStatistic = Callable[[Events, Floats], Floats]


def _normal_scores(probabilities: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(np.clip(probabilities, _EDGE, 1 - _EDGE)))


def _impossible(extreme: Floats) -> str:
    count = np.count_nonzero(extreme)
    return f"{count} of the transforms, being 0 or 1, count as 8.2 deviations" if count else ""


def _bisect(slope: Callable[[Floats], Floats], low: float, high: float, n: int) -> Floats:
    """Where each of `n` falling functions crosses zero, or the nearer end."""
    middle, step = np.full(n, (low + high) / 2), (high - low) / 2
    for _ in range(36):
        step /= 2
        middle += np.where(slope(middle) > 0, step, -step)
    return middle


def _kolmogorov(days: int, exact: bool, distance: Floats) -> Floats:
    from scipy import stats

    tail = stats.kstwo.sf(distance, days) if exact else stats.kstwobign.sf(distance * days**0.5)
    return np.asarray(tail)


@takes_options
def uniformity(transform: ArrayLike, **options: Unpack[Options]) -> Verdict:
    """Kolmogorov and Smirnov's test that the transforms are uniform.

    The statistic is the greatest distance between their empirical cdf and the diagonal. It is
    most sensitive in the middle of the distribution; `berkowitz_tail` looks at the end.
    """
    values, layout = transforms(transform)
    days = layout.days
    above = np.sort(values, axis=0) - np.arange(days)[:, None] / days
    distance = np.maximum(above.max(axis=0), 1 / days - above.min(axis=0))
    exact, limit = partial(_kolmogorov, days, True), partial(_kolmogorov, days, False)
    return Verdict("uniformity", distance, layout, Rule.of(**options), exact, _limit=limit)


def _moments(scores: Floats) -> Floats:
    """All that the likelihood of an AR(1) needs to know of each column."""
    mean = scores.mean(axis=0)
    z = scores - mean
    squares, products = np.einsum("ij,ij->j", z, z), np.einsum("ij,ij->j", z[1:], z[:-1])
    return np.array([mean, squares, products, z[0], z[-1]])


def _autoregression(moments: Floats, n: int) -> Floats:
    """Rows: the ratio to independent standard normals, then the mean, deviation and correlation."""
    mean, squares, products, first, last = moments
    squares = np.where((squares > 1e-20 * n) & (n > 3), squares, np.nan)

    def profile(rho: Floats) -> tuple[Floats, Floats, Floats]:
        """The best shift of the mean, the squared innovations, and half their fall with rho."""
        shift = rho * (first + last) / (n * (1 - rho) + 2 * rho)
        every = squares + n * shift**2
        lagged = products + shift * (first + last) + (n - 1) * shift**2
        inner = every - (first - shift) ** 2 - (last - shift) ** 2
        return shift, every - 2 * rho * lagged + rho**2 * inner, lagged - rho * inner

    def slope(rho: Floats) -> Floats:
        _, residual, fall = profile(rho)
        return n * fall / residual - rho / (1 - rho**2)

    rho = _bisect(slope, -1, 1, len(mean)) + 0 * squares
    shift, residual, _ = profile(rho)
    variance = np.maximum(residual, 1e-16 * squares) / n
    ratio = squares + n * (mean**2 - 1 - np.log(variance)) + np.log1p(-(rho**2))
    return np.array([np.maximum(ratio, 0), mean + shift, np.sqrt(variance / (1 - rho**2)), rho])


def _draw_autoregression(days: int, generator: np.random.Generator, n: int) -> Floats:
    blocks = spans(n, 2**17 // days + 1)
    scores = (generator.standard_normal((block.stop - block.start, days)).T for block in blocks)
    return np.asarray(_autoregression(np.hstack([_moments(z) for z in scores]), days)[0])


@takes_options
def berkowitz(transform: ArrayLike, **options: Unpack[Options]) -> Verdict:
    """Berkowitz's (2001) test that the normal scores of the transforms are white noise.

    The ratio of the exact likelihood of a Gaussian AR(1) to that of independent standard normals,
    with three degrees of freedom. `estimates` has the "mean", "deviation" and "correlation",
    which should be 0, 1 and 0; a deviation above 1 means that the forecasts were too narrow.
    """
    values, layout = transforms(transform)
    rule, days = Rule.of(**options), layout.days
    ratio, *fitted = _autoregression(_moments(_normal_scores(values)), days)
    estimates = dict(zip(("mean", "deviation", "correlation"), fitted, strict=True))
    null = rule.simulate(partial(_draw_autoregression, days), days / 64)
    needs, remark = "four days that differ", _impossible((values == 0) | (values == 1))
    return Verdict("berkowitz", ratio, layout, rule, null, 3, None, needs, remark, estimates)


def _draw_tail(
    statistic: _TailStatistic, days: int, level: float, generator: np.random.Generator, n: int
) -> Floats:
    events = Events.random(generator, days, n, level)
    return statistic(events, generator.random(len(events.day)))


def _tail_test(
    statistic: _TailStatistic, values: Floats, level: float, rule: Rule, **how: object
) -> tuple[Floats, nulls.Simulated]:
    """The statistic of the transforms, and its distribution when they are uniform."""
    events = Events.of(values > level)
    seen = statistic(events, (values[events.day, events.series] - level) / (1 - level))
    draw = partial(_draw_tail, statistic, len(values), level)
    return seen, rule.simulate(draw, len(values) * (1 - level), **how)


def _censored_normal(level: float, events: Events, depth: Floats) -> Floats:
    from scipy.special import erfcx, log_ndtr

    cut, count = _normal_scores(np.array(level)), events.count
    quiet = events.shape[0] - count
    excess = np.maximum(_normal_scores(level + (1 - level) * depth) - cut, 1e-12)
    sums, squares = events.total(excess), np.where(count, events.total(excess**2), 1)

    # The parameters are where the cut lies in deviations from the mean, and 1 / deviation. The
    # likelihood is concave in them, and for a given place the best precision solves a quadratic.
    def precision(place: Floats) -> Floats:
        root = np.sqrt((place * sums) ** 2 + 4 * count * squares)
        return np.asarray((root - place * sums) / (2 * squares))

    def slope(stretched: Floats) -> Floats:
        place = np.sinh(stretched)
        hazard = np.sqrt(2 / np.pi) / erfcx(-place / np.sqrt(2))
        return np.asarray(quiet * hazard - count * place - precision(place) * sums)

    def likelihood(place: Floats, scale: Floats) -> Floats:
        spread = count * place**2 + 2 * place * scale * sums + scale**2 * squares * (count > 0)
        return np.asarray(quiet * log_ndtr(place) + count * np.log(scale) - spread / 2)

    place = np.sinh(_bisect(slope, -8, 4, len(count)))
    best = likelihood(place, np.where(count, precision(place), 1))
    return np.asarray(np.maximum(2 * (best - likelihood(cut, np.ones(1))), 0))


@takes_options
def berkowitz_tail(
    transform: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """Berkowitz's (2001) test of the losses beyond VaR, both their number and their size.

    Normal scores below the `confidence` quantile are censored. The statistic is the likelihood
    ratio of a normal with free mean and deviation to the standard one, with two degrees of
    freedom. With no exceptions it is Kupiec's ratio.
    """
    values, layout = transforms(transform)
    level, rule = confidence_level(confidence), Rule.of(**options)
    ratio, null = _tail_test(partial(_censored_normal, level), values, level, rule)
    return Verdict("berkowitz_tail", ratio, layout, rule, null, 2, _remark=_impossible(values == 1))


def _mean_depth(events: Events, depth: Floats) -> Floats:
    return events.total(depth) / events.shape[0]


def _deviations(days: int, rate: float, mean: Floats) -> Floats:
    return np.abs(mean - rate / 2) / float(np.sqrt(rate * (1 / 3 - rate / 4) / days))


def _depth_tails(days: int, rate: float, mean: Floats) -> Floats:
    return nulls.normal_tails(_deviations(days, rate, mean))


@takes_options
def du_escanciano(
    transform: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """Du and Escanciano's (2017) two-sided test of ES by the mean cumulative violation.

    With p = 1 - confidence, a day's violation is H = max(transform - confidence, 0) / p. The
    statistic is the mean of H, which should be p / 2, with variance p (1/3 - p/4) / n.
    """
    values, layout = transforms(transform)
    level, rule = confidence_level(confidence), Rule.of(**options)
    extreme, limit = (partial(f, layout.days, 1 - level) for f in (_deviations, _depth_tails))
    mean, null = _tail_test(_mean_depth, values, level, rule, extreme=extreme)
    return Verdict("du_escanciano", mean, layout, rule, null, _limit=limit)


def _portmanteau(centre: float, lags: int, events: Events, depth: Floats) -> Floats:
    days, series = events.shape
    if days <= lags:
        return np.full(series, np.nan)
    # Sums of H(t) H(t - lag), from the pairs of exceptions that are close enough.
    products = np.zeros((series, lags + 1))
    position = events.series * (days + lags) + events.day
    for apart in range(1, lags + 1):
        gap = position[apart:] - position[:-apart]
        pairs = np.flatnonzero(gap <= lags)
        np.add.at(products, (events.series[pairs], gap[pairs]), depth[pairs] * depth[pairs + apart])
    total = events.total(depth)
    variance = (events.total(depth**2) - 2 * centre * total) / days + centre**2
    near_an_end = (events.day < lags) | (events.day >= days - lags)
    ends, end_depth = events.where(near_an_end), depth[near_an_end]
    squares = np.zeros(series)
    for lag in range(1, lags + 1):
        unpaired = ends.total(end_depth * (ends.day < lag) + end_depth * (ends.day >= days - lag))
        squares += (
            (products[:, lag] - centre * (2 * total - unpaired)) / (days - lag) + centre**2
        ) ** 2
    # With no exception H - p/2 is constant, and would look perfectly correlated.
    variance[(total == 0) | (variance <= 0)] = np.nan
    return np.asarray(days * squares / variance**2)


@takes_options
def du_escanciano_independence(
    transform: ArrayLike, confidence: float = 0.99, *, lags: int = 5, **options: Unpack[Options]
) -> Verdict:
    """Du and Escanciano's (2017) test that cumulative violations are not autocorrelated.

    n times the sum of the first `lags` squared autocorrelations of H about p / 2 (see
    `du_escanciano`), with `lags` degrees of freedom. It is undefined without an exception.
    """
    values, layout = transforms(transform)
    level, rule = confidence_level(confidence), Rule.of(**options)
    lags = whole(lags, "lags", 1, MOST_LAGS)
    statistic, null = _tail_test(partial(_portmanteau, (1 - level) / 2, lags), values, level, rule)
    needs = "an exception" if layout.days > lags else f"more than {lags} days"
    return Verdict("du_escanciano_independence", statistic, layout, rule, null, lags, None, needs)
