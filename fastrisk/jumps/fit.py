"""Maximum likelihood for geometric Brownian motion and for Merton's jump diffusion."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.batch import Fits, Samples, collect, magnitude, sorted_rows
from fastrisk._base.checks import Floats, choice, confidence_level, series
from fastrisk._base.results import Result
from fastrisk._core import jumps as core
from fastrisk.errors import ConvergenceWarning, FitError
from fastrisk.jumps import ties
from fastrisk.jumps.detect import LEAST_RETURNS, METHODS, first_estimate, mark
from fastrisk.jumps.process import PARAMETERS, Merton, exact_risk

if TYPE_CHECKING:
    import pandas as pd

# In the order of fr_jump_status in csrc/stats/jumps.h.
STATUSES = (
    "ok",
    "the search stopped short of a maximum",
    "the diffusion collapses onto tied or clustered returns and is held at its floor",
    "the intensity or the jump vol is at its boundary",
    "no evidence of jumps",
    "the returns do not vary",
)
COLLAPSED, ABSENT, FLAT = 2, 4, 5
_TIES = 10  # in a fit's row: after the parameters and their errors, before the log-likelihood
# Values in one block of a batch: a fraction of a second's work.
_MERTON_VALUES, _GBM_VALUES = 1 << 13, 1 << 18


@dataclass(frozen=True, eq=False, repr=False)
class MertonFit(Result, Merton):
    """A `Merton` process estimated from daily log returns; without jumps if from `fit_gbm`.

    Attributes
    ----------
    standard_errors
        From the observed information; NaN unless the status is "ok".
    likelihood_ratio
        Twice the gain in log-likelihood over geometric Brownian motion.
    ties
        How many unchanged closes were spread over a tick, as `fit_merton` describes; usually 0.
        The log-likelihood and its ratio are those of the returns so spread.
    method, status
        "gbm" or "merton"; and "ok", or what is wrong.
    """

    _: KW_ONLY
    standard_errors: Mapping[str, float]
    loglikelihood: float
    likelihood_ratio: float
    observations: int
    ties: int
    method: str
    status: str

    @property
    def converged(self) -> bool:
        """Whether `status` is "ok": the estimate is an interior maximum and nothing is flagged."""
        return self.status == "ok"

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        frame = pd.DataFrame({"estimate": self.params, "standard_error": self.standard_errors})
        return frame.iloc[:2] if self.method == "gbm" else frame

    def _heading(self) -> str:
        name = "Geometric Brownian motion" if self.method == "gbm" else "Jump diffusion"
        spread = f" ({self.ties:,} ties spread over a tick)" if self.ties else ""
        return (
            f"{name} on {self.observations:,} returns{spread}, "
            f"log-likelihood {self.loglikelihood:,.2f}: {self.status}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class MertonFits(Fits):
    """Many fits; `params` has the names of the attributes of `Merton`."""

    _names = PARAMETERS
    _extra = "likelihood_ratio"
    _statuses = STATUSES

    @property
    def ties(self) -> Any:
        """Each fit's `MertonFit.ties`."""
        return self._label(self._rows[..., _TIES])

    def value_at_risk(self, confidence: float = 0.99, horizon: float = 1) -> Any:
        """Each fit's `Merton.value_at_risk` at one level."""
        return self._figure(confidence, horizon, 0)

    def expected_shortfall(self, confidence: float = 0.99, horizon: float = 1) -> Any:
        """Each fit's `Merton.expected_shortfall` at one level."""
        return self._figure(confidence, horizon, 1)

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"ties": self.ties}

    def _figure(self, confidence: float, horizon: float, which: int) -> Any:
        levels = np.array([confidence_level(confidence)])
        return self._label(exact_risk(self._rows[..., :5], levels, horizon)[..., 0, which])


def gbm_rows(returns: Floats) -> Floats:
    """The closed-form fit to each row, laid out as those of `merton_rows`."""
    returns, n = np.ascontiguousarray(returns), returns.shape[1]
    unit, rows = magnitude(returns), np.zeros((len(returns), 14))
    drift, vol = returns.mean(axis=1), (returns / unit[:, None]).std(axis=1) * unit
    flat = ~(np.ptp(returns, axis=1) > 1e-12 * np.abs(drift))
    vol[flat] = np.nan
    rows[:, [0, 1, 5, 6]] = np.column_stack([drift, vol, vol / n**0.5, vol / (2 * n) ** 0.5])
    rows[:, -3] = -n * (np.log(vol) + (math.log(2 * math.pi) + 1) / 2)
    rows[flat] = [np.nan] * 13 + [FLAT]
    return rows


def merton_rows(returns: Floats, initial: str | Merton) -> Floats:
    """The kernel's fit to each row, made again with its ties spread if it collapses onto them."""
    if isinstance(initial, Merton):
        starts = np.tile(initial._vector(), (len(returns), 1))
    else:
        returns = np.ascontiguousarray(returns)
        starts = first_estimate(returns, mark(returns, choice(initial, "initial", METHODS))[0])
    ascending = sorted_rows(returns)
    rows = np.insert(core.fit(ascending, starts), _TIES, 0, axis=1)
    for k in np.flatnonzero(rows[:, -1] == COLLAPSED):
        for spread, count in ties.spreads(ascending[k]):
            (row,) = core.fit(spread[None], starts[k : k + 1])
            if row[-1] != COLLAPSED:
                rows[k] = np.insert(row, _TIES, count)
                break
    return rows


def _single(row: Floats, observations: int, method: str) -> MertonFit:
    *estimates, tied, loglikelihood, ratio, code = row.tolist()
    if code == FLAT:
        raise FitError(f"{STATUSES[FLAT]}, so there is no vol to estimate")
    return MertonFit(
        *estimates[:5],
        standard_errors=dict(zip(PARAMETERS, estimates[5:], strict=True)),
        loglikelihood=loglikelihood,
        likelihood_ratio=ratio,
        observations=observations,
        ties=int(tied),
        method=method,
        status=STATUSES[int(code)],
    )


def fit_gbm(log_returns: Any) -> MertonFit:
    """Fit geometric Brownian motion: the log returns' mean and deviation (divisor n)."""
    returns = series(log_returns, "log_returns", 2)
    return _single(gbm_rows(returns[None])[0], len(returns), "gbm")


def fit_merton(log_returns: Any, *, initial: str | Merton = "thresholds") -> MertonFit:
    """Fit Merton's jump diffusion by maximum likelihood on the full Poisson mixture.

    The likelihood has no global maximum: it grows without bound as the diffusion shrinks onto one
    return. The estimate is the best local maximum from three starts with the vol above 5% of the
    sample deviation, the jump vol above 1% of it, and at most 5 jumps a day.

    If every start collapses onto unchanged closes, and those are at most 40% of the days, they are
    taken for moves of under half a tick and spread evenly over that interval. It is doubled while
    the fit still collapses and the variance gains under 5%. The fit's `ties` counts those days.

    Parameters
    ----------
    log_returns : array_like, shape (n,)
        At least 50 daily values, in any units.
    initial : {"thresholds", "blocks"} or Merton
        The first start: the method by which `find_jumps` makes it, or the estimate itself.

    Warns
    -----
    ConvergenceWarning
        If the fit's `status` is not "ok": it is on one of those bounds, or hardly better than
        geometric Brownian motion.
    """
    returns = series(log_returns, "log_returns", LEAST_RETURNS)
    fit = _single(merton_rows(returns[None], initial)[0], len(returns), "merton")
    if not fit.converged:
        warnings.warn(fit._heading(), ConvergenceWarning, stacklevel=2)
    return fit


def fit_gbm_batch(
    log_returns: Any, *, window: int | None = None, threads: int | None = None
) -> MertonFits:
    """`fit_gbm` on each column of `log_returns`, or on the `window` rows before each row."""
    samples = Samples.of(log_returns, "log_returns", window, 2)
    rows = samples.fit(gbm_rows, threads, _GBM_VALUES)
    return collect(MertonFits, "gbm", samples, rows)


def fit_merton_batch(
    log_returns: Any,
    *,
    window: int | None = None,
    initial: str | Merton = "thresholds",
    threads: int | None = None,
) -> MertonFits:
    """`fit_merton` on each column of `log_returns`, or on the `window` rows before each row.

    Each fit has the bits that `fit_merton` gives. One that fails does not stop the others: its
    figures are NaN and its status says why.
    """
    samples = Samples.of(log_returns, "log_returns", window, LEAST_RETURNS)
    rows = samples.fit(lambda block: merton_rows(block, initial), threads, _MERTON_VALUES)
    return collect(MertonFits, "merton", samples, rows)
