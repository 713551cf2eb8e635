"""A GARCH model with known parameters, run through its data and on into the future."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, checked_seed, finite, is_pandas, whole
from fastrisk._base.order import require_oldest_first
from fastrisk._base.results import Result, figure
from fastrisk._core.garch import Likelihood
from fastrisk.errors import FitError, InputError
from fastrisk.volatility._labels import columns, indexed
from fastrisk.volatility.garch import paths
from fastrisk.volatility.garch.model import Garch
from fastrisk.volatility.garch.problem import Problem, pose
from fastrisk.volatility.losses import NormalLoss, StudentLoss

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class GarchForecast(Result):
    """Forecasts for the days after the data, in the units of the returns.

    Attributes
    ----------
    means, vols
        Each day's expected return, and the root of its expected variance.
    total_vols
        The same for the sum of the returns up to that day, allowing for ARMA terms.
    """

    means: Floats
    vols: Floats
    total_vols: Floats

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        table = {"mean": self.means, "vol": self.vols, "total_vol": self.total_vols}
        return pd.DataFrame(table, pd.RangeIndex(1, len(self.vols) + 1, name="horizon"))


@dataclass(frozen=True, eq=False, repr=False)
class GarchFilter(Result):
    """A model and its parameters, applied to returns. Everything is in the returns' units."""

    model: Garch
    params: dict[str, float]
    loglikelihood: float
    _problem: Problem = field(repr=False)
    _residuals: Floats = field(repr=False)
    _vols: Floats = field(repr=False)
    _next: tuple[float, float] | None = field(repr=False)  # mean and vol; None with regressors

    @property
    def residuals(self) -> Any:
        """Each return less its conditional mean."""
        return indexed(self._residuals, self._problem.index, "residual")

    @property
    def vols(self) -> Any:
        """Each day's conditional vol, from the returns before it."""
        return indexed(self._vols, self._problem.index, "vol")

    @property
    def standardised(self) -> Any:
        """Residuals over vols."""
        z = self._residuals / np.where(self._vols > 0, self._vols, np.inf)
        return indexed(z, self._problem.index, "standardised")

    @property
    def next_mean(self) -> float:
        """The expected return on the day after the data."""
        return self._next[0] if self._next else float(self.forecast().means[0])

    @property
    def next_vol(self) -> float:
        """The vol on the day after the data."""
        return self._next[1] if self._next else float(self.forecast().vols[0])

    @property
    def persistence(self) -> float:
        """The share of a shock to the variance (in EGARCH, its log) that is left a day later."""
        c = {kind: sum(values) for kind, values in recursion_after(self).c.items()}
        news = c["alpha"] + c["gamma"] / 2
        return float(c["beta"] + (0 if self.model.variance == "egarch" else news))

    @property
    def loss(self) -> NormalLoss | StudentLoss:
        """The distribution of minus the next return: VaR and ES of one unit held long."""
        return self._errors(-self.next_mean, self.next_vol, -1)

    def forecast(
        self, horizon: int = 1, *, regressors: Any = None, variance_regressors: Any = None
    ) -> GarchForecast:
        """Means and vols for the next `horizon` days; regressors need a row for each of them."""
        horizon = whole(horizon, "horizon", most=limits.HORIZON_DAYS)
        outside = self._outside(horizon, regressors, variance_regressors)
        means, variances, totals = paths.expect(recursion_after(self), outside)
        return GarchForecast(means, np.sqrt(variances), np.sqrt(totals))

    def simulate(
        self,
        horizon: int,
        *,
        scenarios: int = 1,
        seed: int | None = None,
        shocks: Any = None,
        regressors: Any = None,
        variance_regressors: Any = None,
    ) -> Floats:
        """Daily returns after the data, shape (horizon, scenarios).

        Give a `seed` to draw from the model's errors, or standardised `shocks` of that shape.
        """
        shape = whole(horizon, "horizon"), whole(scenarios, "scenarios")
        whole(math.prod(shape), "horizon times scenarios", most=limits.SIMULATED_VALUES)
        if (seed is None) == (shocks is None):
            raise InputError("simulate needs either a seed or shocks")
        if shocks is None:
            generator = np.random.default_rng(checked_seed(seed))
            z = self._errors(0.0, 1.0).sample(math.prod(shape), generator).reshape(shape)
        elif (z := finite(shocks, "shocks")).shape != shape:
            raise InputError(f"shocks must have shape {shape}; got {z.shape}")
        outside = self._outside(horizon, regressors, variance_regressors)
        recursion = recursion_after(self)
        return np.array([recursion.step(day, *x) for day, x in zip(z, outside, strict=True)])

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"value": self.params})

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"model": str(self.model)}

    def _heading(self) -> str:
        return (
            f"{self.model} on {len(self._vols):,} returns: "
            f"log-likelihood {figure(self.loglikelihood)}"
        )

    def _errors(self, mean: float, vol: float, sign: int = 1) -> NormalLoss | StudentLoss:
        """The distribution of ``mean + sign * vol * z``."""
        if self.model.distribution == "normal":
            return NormalLoss(mean, vol)
        return StudentLoss(mean, vol, self.params["dof"], sign * self.params.get("skew", 0.0))

    def _outside(self, days: int, regressors: Any, variance_regressors: Any) -> Floats:
        """The regressors' part of the mean and of the variance, shape (days, 2)."""
        layout, parts = self._problem.layout, np.zeros((days, 2))
        given = {"regressors": regressors, "variance_regressors": variance_regressors}
        for part, (kind, data) in zip(parts.T, given.items(), strict=True):
            names = layout.names[layout.groups[kind]]
            if data is None and not names:
                continue
            require_oldest_first(data, kind)
            table = np.empty((0, 0)) if data is None else columns(data, kind)
            if table.shape != (days, len(names)):
                raise InputError(
                    f"a forecast of this model needs {kind} of shape {(days, len(names))}, a row "
                    f"for each day to come; got {'none' if data is None else table.shape}"
                )
            if is_pandas(data) and data.ndim == 2:
                labels = [f"{names[0].partition(':')[0]}:{column}" for column in data.columns]
                names = tuple(labels) if set(labels) == set(names) else names
            part[:] = table @ [self.params[name] for name in names]
        return parts


def recursion_after(run: GarchFilter) -> paths.Recursion:
    """The model's equations as the last day of `run` leaves them, ready to go on."""
    problem, theta = run._problem, list(run.params.values())
    return paths.Recursion(problem.layout, theta, problem.returns, run._residuals, run._vols)


def filtered(problem: Problem, likelihood: Likelihood, theta: Floats) -> tuple[Any, ...]:
    """The fields of a `GarchFilter`, from what the likelihood last ran."""
    residuals, vols = np.empty((2, len(problem.returns)))
    total, *coming = likelihood.paths(residuals, vols)
    params = dict(zip(problem.layout.names, (theta / problem.units).tolist(), strict=True))
    known = tuple(coming) if problem.rows is None else None
    return problem.layout.model, params, total, problem, residuals, vols, known


def filter_garch(
    returns: Any,
    params: Mapping[str, float],
    model: Garch | str = "garch",
    *,
    regressors: Any = None,
    variance_regressors: Any = None,
    presample: float | None = None,
) -> GarchFilter:
    """Run a model with given `params` through `returns`. The rest is as in `fit_garch`."""
    problem = pose(returns, model, regressors, variance_regressors, presample)
    return run_filter(problem, problem.vector(params))


def run_filter(problem: Problem, theta: Floats) -> GarchFilter:
    """`filter_garch`, for arguments that are already checked."""
    likelihood = problem.likelihood()
    if not likelihood.filter(theta):
        raise FitError("with these parameters the variance does not stay positive and finite")
    return GarchFilter(*filtered(problem, likelihood, theta))
