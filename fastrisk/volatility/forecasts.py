"""Vols and correlations of several factors for the days to come."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, whole
from fastrisk._base.order import require_oldest_first
from fastrisk._base.results import Result
from fastrisk._base.threads import map_blocks, thread_count
from fastrisk.errors import AccuracyWarning, ConvergenceWarning
from fastrisk.volatility import breaks
from fastrisk.volatility import covariance as moments
from fastrisk.volatility._labels import column_names, columns
from fastrisk.volatility.estimators import PLAIN, Estimate, check_estimator, estimate_factor
from fastrisk.volatility.ewma import DECAY
from fastrisk.volatility.garch.filter import GarchFilter
from fastrisk.volatility.garch.model import Garch

if TYPE_CHECKING:
    import pandas as pd


def correlation_of(covariance: Floats) -> Floats:
    """The correlations in `covariance`. A factor that does not vary is uncorrelated."""
    vols = np.sqrt(covariance.diagonal())
    vols = np.where(vols > 0, vols, np.inf)
    correlation: Floats = covariance / vols[:, None] / vols
    np.fill_diagonal(correlation, 1.0)
    return correlation


@dataclass(frozen=True, eq=False)
class Filters:
    """Each factor's filter of one window, and the estimate behind it."""

    factors: tuple[str, ...]
    runs: tuple[GarchFilter, ...]
    estimates: tuple[Estimate, ...]

    @classmethod
    def of(cls, factors: tuple[str, ...], changes: Floats, held: Sequence[Estimate]) -> Filters:
        rows = np.ascontiguousarray(changes.T)
        pairs = [estimate.apply(row) for estimate, row in zip(held, rows, strict=True)]
        return cls(factors, tuple(run for run, _ in pairs), tuple(used for _, used in pairs))

    @property
    def status(self) -> str:
        named = zip(self.factors, self.estimates, strict=True)
        return " | ".join(f"{name}: {e.failure}" for name, e in named if e.failure) or "ok"

    def standardised(self, days: int) -> Floats:
        """Shape (days, factors)."""
        return np.array([run.standardised for run in self.runs]).reshape(-1, days).T

    def outlook(self, horizon: int) -> tuple[Floats, Floats]:
        """The mean and the vol of each factor's total change over `horizon` days."""
        if horizon == 1:
            pairs = [(run.next_mean, run.next_vol) for run in self.runs]
        else:
            forecasts = [run.forecast(horizon) for run in self.runs]
            pairs = [(f.means.sum(), f.total_vols[-1]) for f in forecasts]
        means, vols = np.array(pairs).reshape(-1, 2).T
        return means, vols

    def details(self) -> dict[str, Any]:
        """What was used for each factor, as plain data."""
        record: dict[str, Any] = {}
        for name, run, used in zip(self.factors, self.runs, self.estimates, strict=True):
            params = {"decay": used.decay} if used.method == "ewma" else {}
            record[name] = {
                "vol_model": used.method,
                "params": run.params if used.fit else params,
                "status": used.fit.status if used.fit else used.failure or "ok",
            }
            if used.steps:
                record[name]["steps"] = [step._asdict() for step in used.steps]
        return record


def shocks_of(filters: Filters, days: int) -> Floats:
    """The standardised residuals with their breaks in full, shape (days, factors)."""
    residuals = np.array([run.residuals for run in filters.runs]).reshape(-1, days)
    vols = np.array([run.vols for run in filters.runs]).reshape(-1, days)
    return breaks.shocks_of(residuals, vols).T


def broken(filters: Filters, shocks: Floats) -> list[int]:
    """The factors that have a break. A constant vol cannot make one."""
    found = np.flatnonzero(np.abs(shocks).max(axis=0) > breaks.BREAK).tolist()
    return [k for k in found if filters.estimates[k].method != "sample"]


def estimate_factors(
    changes: Floats, vol_model: str, decay: float, last: Sequence[Estimate | None], threads: int
) -> list[Estimate]:
    """`estimate_factor` for each column."""
    rows = np.ascontiguousarray(changes.T)

    def work(k: int) -> Estimate:
        return estimate_factor(rows[k], vol_model, decay, last[k])

    # Starting a thread takes as long as a fit, and the tests behind "auto" hold the GIL.
    worthwhile = vol_model not in (*PLAIN, "auto") and changes.size >= 10_000
    return map_blocks(work, range(len(rows)), threads if worthwhile else 1)


@dataclass(frozen=True, eq=False, repr=False)
class VolForecast(Result):
    """The distribution of the factors' total changes over `horizon` days, to second order.

    Attributes
    ----------
    means, vols : ndarray, shape (factors,)
    correlation : ndarray, shape (factors, factors)
    status
        "ok", or which factors could not be fitted and what was used for them.
    fits : dict
        By factor: its vol model, parameters and status, and for "auto" the steps that chose it.
        Empty for the sample and EWMA estimators, which fit nothing.
    """

    vol_model: str
    horizon: int
    factors: tuple[str, ...]
    means: Floats
    vols: Floats
    correlation: Floats
    status: str = "ok"
    fits: dict[str, Any] = field(default_factory=dict)

    @property
    def covariance(self) -> Floats:
        """Shape (factors, factors)."""
        return self.correlation * np.outer(self.vols, self.vols)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        chosen = [fit["vol_model"] for fit in self.fits.values()] or self.vol_model
        table = {"vol_model": chosen, "mean": self.means, "vol": self.vols}
        return pd.DataFrame(table, pd.Index(self.factors, name="factor"))

    def _heading(self) -> str:
        return f"{self.horizon}-day vols by {self.vol_model}; {self.status}"


@dataclass(frozen=True, eq=False)
class Outlook:
    """A `VolForecast` whose correlations are not laid out as a matrix."""

    means: Floats
    vols: Floats
    correlation: moments.Correlation
    status: str = "ok"
    fits: dict[str, Any] = field(default_factory=dict)
    covariance: moments.Covariance | None = None  # that has those correlations


def plain_outlook(
    changes: Floats, vol_model: str, decay: float, horizon: int, overwrite: bool = False
) -> Outlook:
    """By one of the `PLAIN` estimators, and the square root of time. See `Covariance`."""
    centred = vol_model in ("sample", moments.SHRUNK)
    means = changes.mean(axis=0) * horizon if centred else np.zeros(changes.shape[1])
    covariance = moments.Covariance(changes, vol_model, decay, overwrite)
    vols = np.sqrt(covariance.variances) * math.sqrt(horizon)
    return Outlook(means, vols, moments.WindowCorrelation(covariance), covariance=covariance)


def filtered_outlook(filters: Filters, shocks: Floats, horizon: int) -> Outlook:
    """With the constant correlations of the standardised residuals (Bollerslev 1990)."""
    covariance = moments.Covariance(shocks, "sample", DECAY)
    correlation = moments.WindowCorrelation(covariance)
    return Outlook(
        *filters.outlook(horizon), correlation, filters.status, filters.details(), covariance
    )


def _without_breaks(filters: Filters, days: int, horizon: int) -> Outlook:
    """`filtered_outlook` with breaks winsorised, and a status and a warning if there are any."""
    shocks = shocks_of(filters, days)
    if not (cut := broken(filters, shocks)):
        return filtered_outlook(filters, shocks, horizon)
    rows = np.abs(shocks).argmax(axis=0)
    doubt = " | ".join(f"{filters.factors[k]}: a break in row {rows[k]} is bounded" for k in cut)
    warnings.warn(
        f"a vol filter does not hold here ({textwrap.shorten(doubt, 300)}). vol_model='sample' "
        "takes each move at its own size; or leave out those days",
        AccuracyWarning,
        stacklevel=3,
    )
    shocks[:, cut] = breaks.winsorised(shocks[:, cut])
    status = doubt if filters.status == "ok" else f"{filters.status} | {doubt}"
    return replace(filtered_outlook(filters, shocks, horizon), status=status)


def forecast_vols(
    changes: Any,
    vol_model: Garch | str = "ewma",
    *,
    decay: float = DECAY,
    horizon: int = 1,
    threads: int | None = None,
) -> VolForecast:
    """Vols, correlations and covariance for the `horizon` days after `changes`.

    Parameters
    ----------
    changes : array_like, shape (days,) or (days, factors)
        Daily, oldest first.
    vol_model
        - "sample": about the mean, with divisor days - 1.
        - "ewma": about zero, with weights ``decay^age`` that add up to one.
        - "ewma-pearson": those vols, with the sample's correlations.
        - "ledoit-wolf": as `ledoit_wolf`, with the correlations shrunk towards zero.
        - "ewma-optimal": each factor has its `optimal_decay`.
        - "auto": each factor has what `select_vol_models` chooses.
        - a `Garch` or its name, fitted to each factor. One that cannot be fitted gets EWMA, a
          status and a `ConvergenceWarning`.

        The last three take the correlations of the standardised residuals. There a shock of over
        20 vols counts as its factor's largest other one, with a status and an `AccuracyWarning`.
    """
    require_oldest_first(changes, "changes")
    values = columns(changes, "changes")
    vol_model = check_estimator(vol_model, decay, len(values))
    factors = column_names(changes, values.shape[1])
    horizon, threads = whole(horizon, "horizon", most=limits.HORIZON_DAYS), thread_count(threads)
    if vol_model in PLAIN:
        outlook = plain_outlook(values, vol_model, decay, horizon)
    else:
        estimates = estimate_factors(values, vol_model, decay, [None] * len(factors), threads)
        filters = Filters.of(factors, values, estimates)
        if filters.status != "ok":
            warnings.warn(filters.status, ConvergenceWarning, stacklevel=2)
        outlook = _without_breaks(filters, len(values), horizon)
    assert outlook.covariance is not None
    correlation = correlation_of(outlook.covariance.matrix())
    return VolForecast(
        vol_model,
        horizon,
        factors,
        outlook.means,
        outlook.vols,
        correlation,
        outlook.status,
        outlook.fits,
    )
