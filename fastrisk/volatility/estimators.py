"""One factor's vol by any estimator, always as a filter that can forecast and simulate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fastrisk._base.checks import Floats, number
from fastrisk.errors import FitError, InputError
from fastrisk.volatility import breaks, ewma
from fastrisk.volatility.covariance import COVARIANCES, SHRUNK
from fastrisk.volatility.garch.filter import GarchFilter, run_filter
from fastrisk.volatility.garch.fit import GarchFit, estimate
from fastrisk.volatility.garch.model import Garch, as_garch, lay_out
from fastrisk.volatility.garch.problem import Problem, pose, require_enough, sized
from fastrisk.volatility.garch.rolling import FALLBACK
from fastrisk.volatility.procedure import Step, decide

PLAIN = COVARIANCES
_LEAST_DAYS = {"ewma-optimal": 30, "auto": 50, **dict.fromkeys(PLAIN, 2), SHRUNK: 3}


def check_estimator(vol_model: Garch | str, decay: float, window: int) -> str:
    """The estimator's name, if it exists and can work on `window` days."""
    number(decay, "decay", 0, 1)
    if isinstance(vol_model, str) and vol_model in _LEAST_DAYS:
        if window < _LEAST_DAYS[vol_model]:
            raise FitError(
                f"{vol_model} needs at least {_LEAST_DAYS[vol_model]} changes; got {window}"
            )
        return vol_model
    try:
        model = as_garch(vol_model)
    except InputError as error:
        names = ", ".join(map(repr, sorted(_LEAST_DAYS)))
        raise InputError(f"vol_model must be one of {names}, or a GARCH model. {error}") from None
    require_enough(sized(lay_out(model)), window)
    return str(model)


@dataclass(frozen=True, eq=False)
class Estimate:
    """What is estimated for a factor at a refit and held until the next.

    `method` is "sample", "ewma" or the name of `fit`. `failure` says why it is EWMA in place of
    what was asked for.
    """

    method: str
    decay: float
    fit: GarchFit | None = None
    differences: int = 0
    failure: str = ""
    steps: tuple[Step, ...] = ()

    def apply(self, values: Floats) -> tuple[GarchFilter, Estimate]:
        """The filter of `values`, and the estimate that it came from: this one or its fallback."""
        series = np.ascontiguousarray(np.diff(values, self.differences))
        if self.fit is None:
            run = _sample(series) if self.method == "sample" else _ewma(series, self.decay)
        elif np.array_equal(series, self.fit._problem.returns):
            run = self.fit
        else:
            try:
                theta = np.array(list(self.fit.params.values()))
                run = run_filter(Problem(self.fit._problem.layout, series), theta)
            except FitError:
                return _fallback("the last fit does not suit the window", self.decay).apply(values)
        exponential = run.model.variance == "egarch"
        if exponential and breaks.unstable(series, run.next_vol, held=run is not self.fit):
            return _fallback("the filter is unstable", self.decay).apply(values)
        return _integrated(run, values, self.differences), self


def estimate_factor(
    values: Floats, vol_model: str, decay: float, last: Estimate | None
) -> Estimate:
    """Estimate anew, from the `last` estimate if there is one. A bad window never raises."""
    if vol_model in PLAIN:
        return Estimate("ewma" if vol_model.startswith("ewma") else "sample", decay)
    if vol_model == "ewma-optimal":
        return Estimate("ewma", ewma.best_decay(values) if values.any() else decay)
    if vol_model == "auto":
        made = decide(values)
        failure = f"no candidate converged; {FALLBACK}" if made.vol_model == "ewma" else ""
        return Estimate(made.vol_model, decay, made.fit, made.differences, failure, made.steps)
    try:
        fit = estimate(pose(values, vol_model), last.fit if last else None)
    except FitError:
        return _fallback("no fit" if np.ptp(values) else "no variation", decay)
    return Estimate(vol_model, decay, fit) if fit.converged else _fallback(fit.status, decay)


def _fallback(reason: str, decay: float) -> Estimate:
    return Estimate("ewma", decay, failure=f"{reason}; {FALLBACK}")


def _known(
    model: Garch, theta: list[float], values: Floats, mean: float, vols: Floats
) -> GarchFilter:
    """A filter whose vols, for each day and the next, are known without the likelihood."""
    problem = Problem(lay_out(model), values)
    params = dict(zip(problem.layout.names, theta, strict=True))
    coming = mean, float(vols[-1])
    return GarchFilter(model, params, math.nan, problem, values - mean, vols[:-1], coming)


def _sample(values: Floats) -> GarchFilter:
    mean, variance = float(values.mean()), float(values.var(ddof=1)) if np.ptp(values) else 0.0
    vols = np.full(len(values) + 1, math.sqrt(variance))
    return _known(as_garch("arch(1)"), [mean, variance, 0.0], values, mean, vols)


def _ewma(values: Floats, decay: float) -> GarchFilter:
    vols = ewma.seeded_vols(values, decay)
    return _known(as_garch("zero-garch"), [0.0, 1 - decay, decay], values, 0.0, vols)


def _integrated(run: GarchFilter, values: Floats, differences: int) -> GarchFilter:
    """A filter of the differences of `values` as one of `values`: each adds a unit AR root."""
    if not differences:
        return run
    theta, where = list(run.params.values()), run._problem.layout.groups["ar"]
    polynomial = np.array([-1.0, *theta[where]])
    for _ in range(differences):
        polynomial = np.convolve(polynomial, [1.0, -1.0])
    theta[where] = polynomial[1:].tolist()
    layout = lay_out(replace(run.model, ar=len(polynomial) - 1))
    residuals = np.pad(run._residuals, (differences, 0))
    vols = np.pad(run._vols, (differences, 0), "edge")
    params = dict(zip(layout.names, theta, strict=True))
    return GarchFilter(
        layout.model, params, math.nan, Problem(layout, values), residuals, vols, None
    )
