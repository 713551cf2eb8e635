"""Block maxima: the generalised extreme value distribution (GEV) and the daily risk it implies."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastrisk._base.batch import Samples, collect, sorted_rows
from fastrisk._base.checks import (
    Floats,
    confidence_level,
    confidence_levels,
    finite,
    is_pandas,
    number,
    require,
    series,
    whole,
)
from fastrisk._base.order import require_oldest_first
from fastrisk._core import extremes as core
from fastrisk.errors import FitError, InputError
from fastrisk.extremes import _profile
from fastrisk.extremes._standard import Real, gev_tail_mean, growth
from fastrisk.extremes.fitting import (
    BATCH_VALUES,
    FLAT,
    METHODS,
    STATUSES,
    TOO_FEW,
    TailFit,
    TailFits,
    estimator_of,
    tail_sign,
)

GEV_METHODS = METHODS[:2]


def block_maxima(losses: Any, block: int, *, tail: str = "upper") -> Any:
    """The largest loss in each run of `block` rows, along axis 0.

    Blocks are counted back from the last row, so the oldest ``len(losses) % block`` rows are in
    none. With ``tail="lower"`` the data are negated first. pandas in gives each maximum the label
    of its block's last row.
    """
    require_oldest_first(losses, "losses")
    values, block = finite(losses, "losses") * tail_sign(tail), whole(block, "block")
    if values.ndim == 0 or len(values) < block:
        raise InputError(f"losses needs at least one block of {block:,}; got shape {values.shape}")
    blocks, spare = divmod(len(values), block)
    maxima = values[spare:].reshape(blocks, block, *values.shape[1:]).max(axis=1)
    if not is_pandas(losses):
        return maxima
    labelled = losses.iloc[spare + block - 1 :: block].astype(float)
    labelled.iloc[:] = maxima
    return labelled


def daily(location: Real, scale: Real, shape: Real, block: int) -> tuple[Floats, Floats]:
    """Location and scale of G^(1/block), which is a GEV of the same shape."""
    t = -math.log(whole(block, "block"))
    return location + scale * growth(shape, t), scale * np.exp(shape * t)


def _risk(
    location: Real, scale: Real, shape: Real, levels: Real, block: int, shortfall: bool
) -> Floats:
    z = gev_tail_mean(shape, levels) if shortfall else growth(shape, -np.log(-np.log(levels)))
    daily_location, daily_scale = daily(location, scale, shape, block)
    return daily_location + daily_scale * z


def _return_level(location: Real, scale: Real, shape: Real, period: Any) -> Floats:
    periods = finite(period, "period")
    require(periods > 1, periods, "period", "above 1 block")
    return location + scale * growth(shape, -np.log(-np.log1p(-1 / periods)))


@dataclass(frozen=True, eq=False, repr=False)
class GevFit(TailFit):
    """G(x) = exp(-(1 + shape (x - location) / scale)^(-1/shape)), fitted to block maxima.

    Attributes
    ----------
    location, scale
        In the units of the maxima.
    shape
        Positive for a heavy tail. SciPy's ``genextreme`` has the opposite sign.
    count
        The number of maxima.
    standard_errors
        From the observed information, or by jackknife for weighted moments; NaN where the theory
        gives none.
    method, status
        How it was estimated; and "ok", or what is wrong.
    """

    location: float
    scale: float
    shape: float
    count: int
    standard_errors: Mapping[str, float]
    loglikelihood: float
    method: str
    status: str
    _sample: Floats = field(repr=False)

    _maxima = True

    def return_level(self, period: Any) -> Any:
        """The level that one block's maximum exceeds with probability 1 / `period`."""
        level = _return_level(self.location, self.scale, self.shape, period)
        return level if level.ndim else float(level)

    def value_at_risk(self, confidence: Any = 0.99, *, block: int) -> Any:
        """One day's VaR, the quantile of G at confidence^block, if a block is `block` days.

        This holds for independent days. Where large losses cluster it is too low.
        """
        return self._figure(confidence, block, shortfall=False)

    def expected_shortfall(self, confidence: Any = 0.99, *, block: int) -> Any:
        """One day's ES, the mean of those VaRs beyond `confidence`; infinite from shape 1 on."""
        return self._figure(confidence, block, shortfall=True)

    def return_level_interval(
        self, period: float, *, significance: float = 0.05
    ) -> tuple[float, float]:
        """The levels that a likelihood-ratio test at `significance` does not reject."""
        period = number(period, "period", above=1)
        return self._interval(-math.log1p(-1 / period), significance)

    def value_at_risk_interval(
        self, confidence: float = 0.99, *, block: int, significance: float = 0.05
    ) -> tuple[float, float]:
        """The same for one day's VaR."""
        beyond = -whole(block, "block") * math.log(confidence_level(confidence))
        return self._interval(beyond, significance)

    def _interval(self, beyond: float, significance: float) -> tuple[float, float]:
        estimate = self.location + self.scale * float(growth(self.shape, -math.log(beyond)))
        return _profile.interval(
            self, _profile.GEV_QUANTILE, beyond, self.count, estimate, significance
        )

    def _figure(self, confidence: Any, block: int, shortfall: bool) -> Any:
        levels, scalar = confidence_levels(confidence)
        risk = _risk(self.location, self.scale, self.shape, levels, block, shortfall)
        return float(risk[0]) if scalar else risk

    def _heading(self) -> str:
        return f"GEV by {self.method} on {self.count:,} maxima: {self.status}"


@dataclass(frozen=True, eq=False, repr=False)
class GevFits(TailFits):
    """Many GEV fits; `params` has "location", "scale" and "shape"."""

    _names = ("location", "scale", "shape")

    def return_level(self, period: float) -> Any:
        """Each fit's `GevFit.return_level` for one period."""
        return self._label(_return_level(*self._parameters(), number(period, "period")))

    def value_at_risk(self, confidence: float = 0.99, *, block: int) -> Any:
        """Each fit's `GevFit.value_at_risk` at one level."""
        return self._label(_risk(*self._parameters(), confidence_level(confidence), block, False))

    def expected_shortfall(self, confidence: float = 0.99, *, block: int) -> Any:
        """Each fit's `GevFit.expected_shortfall` at one level."""
        return self._label(_risk(*self._parameters(), confidence_level(confidence), block, True))


def fit_checked(maxima: Floats, method: str) -> GevFit:
    """The fit to a vector of finite maxima, flagged by its status alone."""
    estimator = estimator_of(method, GEV_METHODS)
    ordered = sorted_rows(maxima)
    (row,) = core.fit_gev(ordered, estimator).tolist()
    location, scale, shape, *errors, loglikelihood, _, code = row
    if code == TOO_FEW:
        raise FitError(f"a GEV needs at least {core.LEAST} maxima; got {len(maxima)}")
    if code == FLAT:
        raise FitError(f"the {len(maxima):,} maxima have {STATUSES[FLAT]}")
    named = dict(zip(GevFits._names, errors, strict=True))
    record = len(maxima), named, loglikelihood, method, STATUSES[int(code)], ordered[0]
    return GevFit(location, scale, shape, *record)


def fit_gev(maxima: Any, *, method: str = "likelihood") -> GevFit:
    """Fit a generalised extreme value distribution to block maxima.

    Parameters
    ----------
    maxima : array_like, shape (n,)
        The largest loss of each block, in any units; see `block_maxima`.
    method : {"likelihood", "weighted-moments"}
        The second is that of Hosking, Wallis and Wood (1985).

    Raises
    ------
    FitError
        With fewer than 15 maxima, or fewer than 3 distinct ones.

    Warns
    -----
    ConvergenceWarning
        If the fit's `status` is not "ok".
    """
    fit = fit_checked(series(maxima, "maxima"), method)
    fit._warn()
    return fit


def fit_gev_batch(
    maxima: Any,
    *,
    window: int | None = None,
    method: str = "likelihood",
    threads: int | None = None,
) -> GevFits:
    """`fit_gev` on each column of `maxima`, or on the `window` maxima before each row.

    Each fit has the bits that `fit_gev` gives. One that fails does not stop the others: its
    figures are NaN and its status says why.
    """
    samples = Samples.of(maxima, "maxima", window, core.LEAST)
    estimator = estimator_of(method, GEV_METHODS)
    rows = samples.fit(
        lambda block: core.fit_gev(sorted_rows(block), estimator), threads, BATCH_VALUES // 8
    )
    return collect(GevFits, method, samples, rows)
