"""Profile-likelihood intervals."""

from __future__ import annotations

import math
import warnings
from statistics import NormalDist

from fastrisk._base.checks import significance_level
from fastrisk._core import extremes as core
from fastrisk.errors import AccuracyWarning, FitError, InputError
from fastrisk.extremes.fitting import TailFit

# In the order of fr_tail_figure in csrc/stats/extremes.h.
GPD_QUANTILE, GPD_SHORTFALL, GEV_QUANTILE = range(3)
# The search runs over the logarithm, or the inverse sinh, of a figure in units of the scale.
_FAR = 28.0


def allowed_fall(significance: float, bias: float = 0.0) -> float:
    """How far below its maximum the log-likelihood may be: half of chi-square's quantile.

    `bias` is added to the root of that quantile.
    """
    return (bias - NormalDist().inv_cdf(significance_level(significance) / 2)) ** 2 / 2


def _upper_bias(figure: int, count: int, depth: float) -> float:
    """How much higher the root of the likelihood ratio must go at the upper end of an interval.

    A few excesses tend to give too low a shape, so chi-square's quantile puts that end too low.
    The constants were set on simulated GPD samples with shapes from -0.1 to 0.5. A VaR just beyond
    the threshold hardly depends on the shape: `depth` is ln(chance of an excess / chance beyond).
    """
    if figure == GEV_QUANTILE:
        return 0.0
    share = min(max((depth - 0.7) / 1.6, 0.0), 1.0) if figure == GPD_QUANTILE else 1.0
    return share * 15 * max(1 / count - 1 / 100, 0.0)


def _doubt(fit: TailFit, figure: int) -> str | None:
    if not fit.converged:
        return fit.status
    if fit.shape <= -0.5:
        return f"the shape, {fit.shape:.3g}, is not above -0.5"
    if figure == GEV_QUANTILE and len(fit._sample) < 50:
        return f"with only {len(fit._sample)} values its upper end tends to be too low"
    return None


def interval(
    fit: TailFit,
    figure: int,
    beyond: float,
    observations: int,
    estimate: float,
    significance: float,
) -> tuple[float, float]:
    """The values of a figure that a likelihood-ratio test does not reject.

    An end that the data do not bound is the threshold, or infinite.
    """
    from scipy.optimize import brentq

    count = len(fit._sample)
    bias = _upper_bias(figure, count, math.log(count / observations / beyond))
    lower_fall, upper_fall = allowed_fall(significance), allowed_fall(significance, bias)
    if fit.method != "likelihood":
        raise InputError(f"an interval needs method='likelihood'; this fit is by {fit.method}")
    if doubt := _doubt(fit, figure):
        message = f"the interval may not cover as stated: {doubt}"
        warnings.warn(message, AccuracyWarning, stacklevel=4)

    # A fit at shape -1 has its largest value at the end of the support; move that just inside.
    arguments = fit._standardised() * (1 - 1e-14), observations, fit.shape, figure, beyond
    most = core.profile(*arguments, math.nan)
    unfold = math.sinh if figure == GEV_QUANTILE else math.exp

    def margin(place: float, fall: float) -> float:
        return max(core.profile(*arguments, unfold(place)) - (most - fall), -1e6)

    z = (estimate - fit._origin) / fit.scale
    centre = min(math.asinh(z) if figure == GEV_QUANTILE else math.log(max(z, 1e-9)), _FAR)
    if margin(centre, lower_fall) < 0:
        if math.isinf(estimate):
            return math.inf, math.inf
        raise FitError(
            f"the likelihood of this fit cannot be profiled ({doubt or 'a huge figure'})"
        )

    def end(step: float, fall: float) -> float:
        inner = centre
        while abs(inner) <= _FAR:
            if margin(inner + step, fall) < 0:
                return unfold(brentq(margin, inner, inner + step, (fall,), xtol=1e-11))
            inner, step = inner + step, 1.6 * step
        return unfold(math.copysign(math.inf, step))

    low, high = end(-0.1, lower_fall), end(0.1, upper_fall)
    return fit._origin + fit.scale * low, fit._origin + fit.scale * high
