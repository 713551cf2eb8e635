"""Maximum-likelihood fits of the GARCH family."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, choice
from fastrisk._base.results import figure, plain, table
from fastrisk.errors import ConvergenceWarning, FitError, InputError
from fastrisk.volatility.garch.filter import GarchFilter, filtered
from fastrisk.volatility.garch.inference import METHODS, Method, covariances
from fastrisk.volatility.garch.model import Garch
from fastrisk.volatility.garch.problem import (
    CONVERGED,
    Problem,
    describe,
    pose,
    require_enough,
    require_identified,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class GarchFit(GarchFilter):
    """An estimated model. Printing it gives a summary.

    Attributes
    ----------
    params : dict
        By name, in the returns' units.
    converged
        Whether this is a maximum of the likelihood, perhaps on a boundary, that can be used.
    status
        "ok"; "boundary: ..." with the limits that were reached; or why it did not converge.
    """

    converged: bool
    status: str
    _binding: int = field(repr=False)
    _curvature: Floats = field(repr=False)

    @property
    def aic(self) -> float:
        """``-2 loglikelihood + 2 k``, for k parameters; lower is better."""
        return 2 * len(self.params) - 2 * self.loglikelihood

    @property
    def schwarz(self) -> float:
        """``-2 loglikelihood + k ln(n)``, for n returns; lower is better."""
        return math.log(len(self._vols)) * len(self.params) - 2 * self.loglikelihood

    @property
    def adjusted_r_squared(self) -> float:
        """Of the mean: ``1 - (sum(e^2) / (n - k)) / var(returns)``, for its k parameters."""
        spare = len(self._vols) - self._problem.layout.groups["omega"].start
        return float(1 - np.sum(self._residuals**2) / spare / self._problem.returns.var(ddof=1))

    @property
    def f_statistic(self) -> float:
        """Wald's F, by sandwich errors, that the mean is only a constant; NaN if it is."""
        slopes = slice(int(self.model.constant), self._problem.layout.groups["omega"].start)
        covariance = self.covariance()[slopes, slopes]
        if not covariance.size or np.isnan(covariance).any():
            return math.nan
        errors = np.sqrt(covariance.diagonal())
        t = np.array(list(self.params.values()))[slopes] / errors
        return float(
            t @ np.linalg.lstsq(covariance / np.outer(errors, errors), t, None)[0] / len(t)
        )

    def covariance(self, method: Method = "sandwich") -> Floats:
        """Of the estimates, in the order of `params`.

        "hessian" and "outer-product" assume that the errors have the fitted distribution; the
        "sandwich" of Bollerslev and Wooldridge (1992) does not. It is NaN for a parameter that a
        boundary fixes, and throughout if the fit is not a well-defined maximum.
        """
        return self._covariances[choice(method, "method", METHODS)].copy()

    @property
    def standard_errors(self) -> dict[str, float]:
        """By parameter, from the sandwich."""
        return self.standard_errors_by_method["sandwich"]

    @property
    def standard_errors_by_method(self) -> dict[str, dict[str, float]]:
        """The same for each method of `covariance`."""
        return {
            method: dict(zip(self.params, np.sqrt(matrix.diagonal()).tolist(), strict=True))
            for method, matrix in self._covariances.items()
        }

    @property
    def t_statistics(self) -> dict[str, float]:
        """Each estimate over its standard error."""
        return {name: self.params[name] / error for name, error in self.standard_errors.items()}

    def to_frame(self) -> pd.DataFrame:
        """Estimates, their three errors, and the t statistic and p-value by the sandwich."""
        import pandas as pd

        errors, t = self.standard_errors_by_method, self.t_statistics
        pvalues = {name: math.erfc(abs(value) / math.sqrt(2)) for name, value in t.items()}
        return pd.DataFrame({"estimate": self.params, **errors, "t": t, "pvalue": pvalues})

    def to_dict(self) -> dict[str, Any]:
        errors = {n: getattr(self, n) for n in ("standard_errors", "standard_errors_by_method")}
        more = {"observations": len(self._vols), **self._figures(), **errors}
        return super().to_dict() | dict(plain(more))

    @cached_property
    def _covariances(self) -> dict[Method, Floats]:
        if not self.converged:
            return dict.fromkeys(METHODS, np.full((len(self.params),) * 2, np.nan))
        theta = self._problem.vector(self.params)
        return covariances(self._problem, theta, self._binding)

    def _figures(self) -> dict[str, float]:
        names = "aic", "schwarz", "adjusted_r_squared", "f_statistic", "persistence"
        coming = dict(zip(("next_mean", "next_vol"), self._next or (), strict=False))
        return {name: getattr(self, name) for name in names} | coming

    def __repr__(self) -> str:
        figures = {name: x for name, x in self._figures().items() if not math.isnan(x)}
        lines = [f"{name:<19}{figure(value):>13}" for name, value in figures.items()]
        return "\n".join([f"{self._heading()}; {self.status}", table(self.to_frame()), "", *lines])


def estimate(problem: Problem, initial: GarchFit | None = None) -> GarchFit:
    """`fit_garch`, without its warning."""
    layout, count = problem.layout, len(problem.layout.names)
    require_enough(layout, len(problem.returns))
    require_identified(problem)
    likelihood = problem.likelihood()
    theta, curvature, warm = np.zeros(count), np.zeros(count * count), False
    if initial is not None and initial.converged:
        theta, curvature, warm = problem.vector(initial.params), initial._curvature.copy(), True
    outcome, binding = likelihood.fit(theta, curvature, warm)
    fields = filtered(problem, likelihood, theta)
    if not math.isfinite(fields[2]):
        raise FitError(f"{layout.model} has no usable estimate: {describe(layout, outcome, 0)}")
    state = outcome == CONVERGED, describe(layout, outcome, binding), binding, curvature
    return GarchFit(*fields + state)


def fit_garch(
    returns: Any,
    model: Garch | str = "garch",
    *,
    regressors: Any = None,
    variance_regressors: Any = None,
    presample: float | None = None,
    initial: GarchFit | None = None,
) -> GarchFit:
    """Fit a model of the GARCH family by maximum likelihood.

    Parameters
    ----------
    returns : array_like, shape (days,)
        Oldest first, in any units; at least 10 for each parameter.
    model
        A `Garch` or its name. The default is GARCH(1,1) with a constant mean and normal errors.
    regressors, variance_regressors : array_like, shape (days, k), optional
        Terms of the mean and of the variance equation. Row t explains return t, so lag them
        yourself if they are not known a day ahead.
    presample
        The variance before the first day. By default it is the mean squared residual, which
        moves with the mean's parameters, as in Fiorentini, Calzolari and Panattoni (1996).
    initial
        An earlier fit of the same model, to search from.

    Raises
    ------
    FitError
        If the returns are too few or do not vary, or regressors are collinear.

    Warns
    -----
    ConvergenceWarning
        Unless the status is "ok".
    """
    problem = pose(returns, model, regressors, variance_regressors, presample)
    model = problem.layout.model
    if initial is not None and not (isinstance(initial, GarchFit) and initial.model == model):
        raise InputError(f"initial must be an earlier fit of {model}")
    fit = estimate(problem, initial)
    if fit.status != "ok":
        warnings.warn(f"{fit.model}: {fit.status}", ConvergenceWarning, stacklevel=2)
    return fit
