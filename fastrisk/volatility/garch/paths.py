"""A GARCH model run on past its data: expected values, or simulated paths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import FitError
from fastrisk.volatility.breaks import BREAK, bounded
from fastrisk.volatility.garch.model import Layout
from fastrisk.volatility.losses import downside_share

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)


class Recursion:
    """The model's equations and their lags, newest first: floats, or arrays with one per path.

    The names are those of csrc/stats/garch.h. Each day calls `variance` and then `advance`.
    """

    def __init__(
        self, layout: Layout, theta: Sequence[float], y: Floats, e: Floats, vols: Floats
    ) -> None:
        self.model = model = layout.model
        self.c = {kind: theta[where] for kind, where in layout.groups.items()}
        self.exponential = model.variance == "egarch"
        self.history = e, vols
        self.lags: dict[str, list[Any]] = {k: [] for k in ("ar", "ma", "alpha", "gamma", "beta")}
        for t in range(-max(model.ar, model.ma, model.p, model.q), 0):
            residual, vol = float(e[t]), float(vols[t])
            self.state = 2 * math.log(vol) if self.exponential else vol * vol
            self._push(float(y[t]), residual, *self.news(residual, vol))

    def _sum(self, *kinds: str) -> Any:
        return sum(c * x for k in kinds for c, x in zip(self.c[k], self.lags[k], strict=False))

    def _push(self, *values: Any) -> None:
        for (kind, lags), value in zip(self.lags.items(), (*values, self.state), strict=True):
            self.lags[kind] = [value, *lags][: len(self.c[kind])]

    def news(self, e: Any, vol: Any) -> tuple[Any, Any]:
        """What alpha and gamma multiply."""
        if self.exponential:
            z = e / vol
            return abs(z) - MEAN_ABS_NORMAL, z
        square = e * e
        return square, square * (e < 0) if self.c["gamma"] else 0.0

    def variance(self, outside: float) -> Any:
        """The next day's variance; `outside` is the regressors' part of its equation."""
        self.state = self.c["omega"][0] + outside + self._sum("alpha", "gamma", "beta")
        if outside and not self.exponential and np.min(self.state) <= 0:
            raise FitError("these variance_regressors make the forecast variance negative")
        return np.exp(self.state) if self.exponential else self.state

    def advance(self, outside: float, variance: Any, e: Any, size: Any, tilt: Any) -> Any:
        """That day's return, given its residual and its news."""
        y = sum(self.c["mu"]) + outside + self._sum("ar", "ma") + e
        if self.model.in_mean:
            power = 0.5 if self.model.in_mean == "vol" else 1
            y = y + self.c["lambda"][0] * variance**power
        self._push(y, e, size, tilt)
        return y

    def step(
        self, z: Floats, in_mean: float = 0.0, in_variance: float = 0.0, largest: float = 0.0
    ) -> Floats:
        """The next day's return on each path, from its standardised shock.

        If `largest` is given, a shock that is a break makes a residual of at most that size.
        """
        with np.errstate(all="ignore"):
            variance = self.variance(in_variance)
            vol = np.sqrt(variance)
            e = felt = vol * (bounded(z, vol, largest) if largest else z)
            if largest and self.exponential:  # EGARCH's variance is exponential in the shock
                felt = np.clip(e, -BREAK * vol, BREAK * vol)
            y: Floats = self.advance(in_mean, variance, e, *self.news(felt, vol))
        if not np.isfinite(y).all():
            raise FitError(f"the variance of {self.model} overflows on a simulated path")
        return y


def expect(recursion: Recursion, outside: Floats) -> tuple[Floats, Floats, Floats]:
    """Each day's expected return and variance, and the variance of the sum of returns so far."""
    with np.errstate(all="ignore"):
        figures = _expect(recursion, outside)
    if not np.isfinite(figures).all():
        raise FitError(f"the variance of {recursion.model} overflows within {len(outside)} days")
    return figures


def _expect(recursion: Recursion, outside: Floats) -> tuple[Floats, Floats, Floats]:
    c, days = recursion.c, len(outside)
    share = downside_share(*c["shape"]) if len(c["shape"]) == 2 and c["gamma"] else 0.5
    lifts = _convexity(recursion, days) if recursion.exponential else [1.0] * days
    means, variances = np.empty(days), np.empty(days)
    for day, (in_mean, in_variance) in enumerate(outside.tolist()):
        variances[day] = h = recursion.variance(in_variance) * lifts[day]
        news = (0.0, 0.0) if recursion.exponential else (h, share * h)
        means[day] = recursion.advance(in_mean, h, 0.0, *news)
    if not (c["ar"] or c["ma"]):
        return means, variances, variances.cumsum()
    carried = _response([1.0, *c["ma"]], c["ar"], days).cumsum()
    return means, variances, np.convolve(variances, carried**2)[:days]


def _response(impulse: Sequence[float], feedback: Sequence[float], days: int) -> Floats:
    """x[t] = impulse[t] + feedback[0] x[t-1] + feedback[1] x[t-2] + ..."""
    x = [*impulse, *[0.0] * days][:days]
    for t in range(days):
        x[t] += sum(weight * x[t - 1 - lag] for lag, weight in enumerate(feedback[:t]))
    return np.array(x)


def _convexity(recursion: Recursion, days: int) -> list[float]:
    """EGARCH's expected variance over the variance without news: a product of E exp(news)."""
    if days == 1:
        return [1.0]
    c = recursion.c
    a, b = (_response(c[kind], c["beta"], days - 1) for kind in ("alpha", "gamma"))
    if c["shape"]:
        # Under t errors the expectation is infinite, so average over the errors that were seen.
        z = np.clip(np.divide(*recursion.history), -BREAK, BREAK)
        moments = np.array(
            [np.exp(i * np.abs(z) + j * z).mean() for i, j in zip(a, b, strict=True)]
        )
    else:
        from scipy.special import ndtr

        moments = np.exp((a + b) ** 2 / 2) * ndtr(a + b) + np.exp((a - b) ** 2 / 2) * ndtr(a - b)
    return [1.0, *np.cumprod(moments * np.exp(-a * MEAN_ABS_NORMAL)).tolist()]
