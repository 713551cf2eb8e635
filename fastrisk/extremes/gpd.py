"""Peaks over threshold: the generalised Pareto distribution (GPD) as the tail of a loss."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from fastrisk._base.batch import Samples, collect, sorted_rows
from fastrisk._base.checks import Floats, confidence_level, confidence_levels, number
from fastrisk._core import extremes as core
from fastrisk.errors import AccuracyWarning, FitError, InputError
from fastrisk.extremes import _profile
from fastrisk.extremes._standard import Real, gpd_tail_mean, growth
from fastrisk.extremes.fitting import (
    BATCH_VALUES,
    FLAT,
    STATUSES,
    TOO_FEW,
    TailFit,
    TailFits,
    ascending,
    estimator_of,
    tail_sign,
)
from fastrisk.extremes.threshold import ROUNDING, check_side, tail_rule, too_few


def _risk(
    threshold: Real, scale: Real, shape: Real, fraction: Real, levels: Real, shortfall: bool
) -> Floats:
    z = growth(shape, np.log(np.maximum(fraction / (1 - levels), 1)))
    return threshold + scale * (gpd_tail_mean(shape, z) if shortfall else z)


def _below_threshold(level: float, fraction: float) -> InputError:
    return InputError(
        f"confidence {level:g} is below the threshold, where the GPD says nothing: the tail "
        f"holds {fraction:.4%} of the losses, so it starts at confidence {1 - fraction:.6g}. "
        "Lower the threshold or raise the confidence"
    )


@dataclass(frozen=True, eq=False)
class ParetoTail:
    """A loss whose tail is P(loss > x) = fraction (1 + shape (x - threshold) / scale)^(-1/shape).

    Attributes
    ----------
    threshold, scale
        In the units of the loss.
    shape
        Positive for a heavy tail, 0 for an exponential one, negative for one that ends.
    fraction
        The probability of a loss above the threshold.
    """

    threshold: float
    scale: float
    shape: float
    fraction: float

    def __post_init__(self) -> None:
        number(self.threshold, "threshold")
        number(self.scale, "scale", above=0)
        number(self.shape, "shape")
        if number(self.fraction, "fraction", above=0) > 1:
            raise InputError(f"fraction is a probability, at most 1; got {self.fraction}")

    def value_at_risk(self, confidence: Any = 0.99) -> Any:
        """threshold + scale ((fraction / (1 - confidence))^shape - 1) / shape, a loss.

        A float for one level and an array for several. A level below the threshold is refused.
        """
        return self._figure(confidence, shortfall=False)

    def expected_shortfall(self, confidence: Any = 0.99) -> Any:
        """(VaR + scale - shape threshold) / (1 - shape); infinite from shape 1 on."""
        return self._figure(confidence, shortfall=True)

    def _figure(self, confidence: Any, shortfall: bool) -> Any:
        levels, scalar = confidence_levels(confidence)
        if 1 - levels.min() > self.fraction * ROUNDING:
            raise _below_threshold(levels.min(), self.fraction)
        risk = _risk(self.threshold, self.scale, self.shape, self.fraction, levels, shortfall)
        return float(risk[0]) if scalar else risk


@dataclass(frozen=True, eq=False, repr=False)
class GpdFit(TailFit, ParetoTail):
    """A `ParetoTail` estimated from data, always in terms of losses.

    Attributes
    ----------
    count, observations
        How many losses lie strictly above the threshold, and how many there are in all.
    standard_errors
        Of "scale" and "shape"; NaN where the method's theory gives none.
    loglikelihood
        Of the excesses.
    method, status
        How it was estimated; and "ok", or what is wrong.
    """

    count: int
    observations: int
    standard_errors: Mapping[str, float]
    loglikelihood: float
    method: str
    status: str
    _losses: Floats = field(repr=False)

    _maxima = False

    @property
    def _sample(self) -> Floats:  # type: ignore[override]
        return self._losses[-self.count :]

    def value_at_risk_interval(
        self, confidence: float = 0.99, *, significance: float = 0.05
    ) -> tuple[float, float]:
        """The VaRs that a likelihood-ratio test at `significance` does not reject; 0.05 for 95%.

        The chance of an excess is profiled out together with the shape. Where the interval
        reaches below the threshold, that end is the order statistic allowed by the same test.
        With fewer than 100 excesses the upper end is raised, to cover as stated.
        """
        low, high = self._interval(_profile.GPD_QUANTILE, confidence, significance)
        if low > self.threshold or self.count == self.observations:
            return low, high
        n, beyond = self.observations, 1 - confidence
        above = np.arange(self.count, n)
        fall = above * np.log(above / n / beyond) + (n - above) * np.log(
            (1 - above / n) / confidence
        )
        allowed = max(1, int(np.sum(fall <= _profile.allowed_fall(significance))))
        return min(low, float(self._losses[n - self.count - allowed])), high

    def expected_shortfall_interval(
        self, confidence: float = 0.99, *, significance: float = 0.05
    ) -> tuple[float, float]:
        """The same for ES. Its upper end is infinite if the data allow a shape of 1."""
        return self._interval(_profile.GPD_SHORTFALL, confidence, significance)

    def _interval(self, figure: int, confidence: float, significance: float) -> tuple[float, float]:
        level = confidence_level(confidence)
        estimate = self._figure(level, figure == _profile.GPD_SHORTFALL)
        return _profile.interval(self, figure, 1 - level, self.observations, estimate, significance)

    def _heading(self) -> str:
        return (
            f"GPD by {self.method} on the {self.count:,} of {self.observations:,} losses above "
            f"{self.threshold:.6g}: {self.status}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class GpdFits(TailFits):
    """Many GPD fits; `params` has "threshold", "scale" and "shape"."""

    _names = ("threshold", "scale", "shape")

    def value_at_risk(self, confidence: float = 0.99) -> Any:
        """Each fit's VaR at one level; NaN, with a warning, where that is below the threshold."""
        return self._figure(confidence, shortfall=False)

    def expected_shortfall(self, confidence: float = 0.99) -> Any:
        """Each fit's ES, likewise."""
        return self._figure(confidence, shortfall=True)

    def _figure(self, confidence: float, shortfall: bool) -> Any:
        level = confidence_level(confidence)
        threshold, scale, shape = self._parameters()
        fraction = np.where(np.isnan(shape), np.nan, self._rows[..., -2] / self.observations)
        if below := np.count_nonzero(outside := 1 - level > fraction * ROUNDING):
            if below == np.count_nonzero(fraction > 0):
                raise _below_threshold(level, np.nanmax(fraction))
            message = (
                f"confidence {level:g} is below the threshold of {below:,} fits: they give NaN"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        risk = _risk(threshold, scale, shape, fraction, level, shortfall)
        return self._label(np.where(outside, np.nan, risk))


def fit_ascending(losses: Floats, rule: tuple[int, float], method: str) -> GpdFit:
    """The fit to checked and sorted losses, flagged by its status alone."""
    estimator = estimator_of(method)
    (row,) = core.fit_gpd(losses[None], *rule, estimator).tolist()
    threshold, scale, shape, _, scale_error, shape_error, loglikelihood, count, code = row
    count, size = int(count), len(losses)
    if code >= TOO_FEW and math.isnan(threshold):
        raise FitError("no threshold gives a GPD: the largest losses are nearly all tied")
    if code == TOO_FEW:
        raise too_few(count, size)
    if code == FLAT:
        raise FitError(f"the {count:,} losses above {threshold:g} have {STATUSES[FLAT]}")
    errors = {"scale": scale_error, "shape": shape_error}
    record = count, size, errors, loglikelihood, method, STATUSES[int(code)], losses
    return GpdFit(threshold, scale, shape, count / size, *record)


def fit_gpd(
    losses: Any,
    threshold: float | Literal["auto"] | None = None,
    *,
    fraction: float | None = None,
    count: int | None = None,
    method: str = "likelihood",
    tail: str = "upper",
) -> GpdFit:
    """Fit a generalised Pareto distribution to the losses strictly above a threshold.

    Parameters
    ----------
    losses : array_like, shape (n,)
        The whole sample, losses positive, in any units.
    threshold : float or "auto", optional
        "auto" tries 25 counts, spaced geometrically from max(30, n / 200) to n / 4, and keeps the
        fit with the least Kolmogorov-Smirnov distance (after Clauset, Shalizi and Newman 2009).
    fraction, count : optional
        The share (rounded down) or number of losses in the tail; the next largest loss is the
        threshold. Give at most one of the three. The default is a fraction of 0.1.
    method : {"likelihood", "weighted-moments", "moments"}
        The last two are those of Hosking and Wallis (1987).
    tail : {"upper", "lower"}
        "lower" takes returns or P&L. It negates the data and `threshold`, so that the result
        speaks of losses either way.

    Raises
    ------
    FitError
        With fewer than 15 excesses, or fewer than 3 distinct ones.

    Warns
    -----
    ConvergenceWarning
        If the fit's `status` is not "ok".
    """
    ordered = ascending(losses, tail)
    rule = tail_rule(len(ordered), threshold, fraction, count, tail)
    check_side(ordered, threshold, tail)
    fit = fit_ascending(ordered, rule, method)
    fit._warn()
    return fit


def fit_gpd_batch(
    losses: Any,
    threshold: float | Literal["auto"] | None = None,
    *,
    window: int | None = None,
    fraction: float | None = None,
    count: int | None = None,
    method: str = "likelihood",
    tail: str = "upper",
    threads: int | None = None,
) -> GpdFits:
    """`fit_gpd` on each column of `losses`, or on the `window` rows before each row.

    Each fit has the bits that `fit_gpd` gives. One that fails does not stop the others: its
    figures are NaN and its status says why.
    """
    samples = Samples.of(losses, "losses", window, core.LEAST)
    rule = tail_rule(samples.length, threshold, fraction, count, tail)
    sign, estimator = tail_sign(tail), estimator_of(method)
    check_side(sign * samples.values, threshold, tail)
    rows = samples.fit(
        lambda block: core.fit_gpd(sorted_rows(sign * block), *rule, estimator),
        threads,
        BATCH_VALUES,
    )
    return collect(GpdFits, method, samples, rows)
