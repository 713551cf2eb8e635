"""The jump diffusion as a process with known parameters: its exact risk, and its paths."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, confidence_levels, number, settle_seed, whole
from fastrisk._base.random import Stream
from fastrisk._base.results import Result
from fastrisk._base.threads import map_blocks, spans, thread_count
from fastrisk._core import jumps as core
from fastrisk.errors import InputError
from fastrisk.measures import expected_shortfall, value_at_risk

if TYPE_CHECKING:
    import pandas as pd

PARAMETERS = ("drift", "vol", "intensity", "jump_mean", "jump_vol")
_MOST_INTENSITY = 1_000
_VALUES_PER_BLOCK = 1 << 16


def exact_risk(parameters: Floats, levels: Floats, horizon: float) -> Floats:
    """VaR and ES, shape (..., levels, 2), for parameters of shape (..., 5)."""
    days = number(horizon, "horizon", 0, limits.HORIZON_DAYS + 1)
    rows = np.ascontiguousarray(parameters, dtype=np.float64).reshape(-1, len(PARAMETERS))
    return core.risk(rows, days, levels).reshape(*parameters.shape[:-1], len(levels), 2)


def mixture_terms(parameters: Floats, days: int) -> Floats:
    """The normal mixture of each row of `parameters` over `days`, shape (rows, terms, 3).

    A term is the probability of at most its number of jumps, and its mean and deviation.
    """
    drift, vol, intensity, jump_mean, jump_vol = parameters.T[..., None]
    jumps = intensity * days
    reach = 10 * np.sqrt(jumps) + 15
    k = np.floor(np.maximum(jumps - reach, 0)) + np.arange(math.ceil(2 * reach.max()))
    # Poisson weights by recurrence from the first term, as exp(-jumps) may underflow.
    cumulative = np.where(k > k[:, :1], jumps / np.maximum(k, 1), 1).cumprod(axis=1).cumsum(axis=1)
    deviation = np.hypot(vol * math.sqrt(days), jump_vol * np.sqrt(k))
    return np.stack([cumulative / cumulative[:, -1:], drift * days + k * jump_mean, deviation], -1)


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Result):
    """Simulated paths.

    Attributes
    ----------
    log_returns
        Shape (horizon, scenarios): the log return from today to the end of each day.
    """

    log_returns: Floats = field(repr=False)
    scenarios: int
    horizon: int
    seed: int

    def value_at_risk(self, confidence: Any = 0.99) -> Any:
        """The VaR of the log return over the whole horizon."""
        return value_at_risk(self.log_returns[-1], confidence)

    def expected_shortfall(self, confidence: Any = 0.99) -> Any:
        """Its ES."""
        return expected_shortfall(self.log_returns[-1], confidence)

    def to_frame(self) -> pd.DataFrame:
        """Quantiles of the log return up to each day."""
        import pandas as pd

        shares = [0.01, 0.05, 0.5, 0.95, 0.99]
        days = pd.RangeIndex(1, self.horizon + 1, name="day")
        quantiles = np.quantile(self.log_returns, shares, axis=1).T
        return pd.DataFrame(quantiles, days, [f"{share:.0%}" for share in shares])


@dataclass(frozen=True, eq=False)
class Merton:
    """A log price that moves by drift dt + vol dW and by normal jumps at Poisson times.

    Everything is per day. Given k jumps in h days, the log return is normal with mean
    h drift + k jump_mean and variance h vol^2 + k jump_vol^2 (Merton 1976). Without jumps this is
    geometric Brownian motion.

    Attributes
    ----------
    drift, vol
        Of the log price between jumps. For dS/S = mu dt + vol dW, drift is mu - vol^2 / 2.
    intensity
        The expected number of jumps a day.
    jump_mean, jump_vol
        Mean and standard deviation of one jump in the log price.
    """

    drift: float
    vol: float
    intensity: float = 0.0
    jump_mean: float = 0.0
    jump_vol: float = 0.0

    def __post_init__(self) -> None:
        number(self.drift, "drift")
        number(self.vol, "vol", above=0)
        number(self.jump_mean, "jump_mean")
        for name, limit in (("intensity", _MOST_INTENSITY), ("jump_vol", math.inf)):
            if number(getattr(self, name), name, below=limit) < 0:
                raise InputError(f"{name} must not be negative; got {getattr(self, name)}")

    @property
    def params(self) -> dict[str, float]:
        """The five parameters, by name."""
        return {name: getattr(self, name) for name in PARAMETERS}

    def value_at_risk(self, confidence: Any = 0.99, horizon: float = 1) -> Any:
        """Minus the quantile of the log return over `horizon` days, exactly from the mixture.

        A float for one level and an array for several. A long position loses 1 - exp(-VaR) of
        its value.
        """
        return self._figure(confidence, horizon, 0)

    def expected_shortfall(self, confidence: Any = 0.99, horizon: float = 1) -> Any:
        """The mean of minus the log return beyond that VaR, exactly from the mixture."""
        return self._figure(confidence, horizon, 1)

    def simulate(
        self,
        horizon: int,
        *,
        scenarios: int = 10_000,
        seed: int | None = None,
        threads: int | None = None,
    ) -> Paths:
        """Paths of `horizon` daily steps, each drawn from the exact one-day distribution.

        A seed gives the same bits on any number of threads, and more scenarios extend fewer.
        """
        horizon = whole(horizon, "horizon", most=limits.HORIZON_DAYS)
        most = min(limits.SCENARIOS, limits.SIMULATED_VALUES // horizon)
        scenarios = whole(scenarios, "scenarios", most=most)
        seed = settle_seed(seed)
        day = mixture_terms(self._vector()[None], 1)
        terms = np.broadcast_to(day, (horizon, *day.shape[1:]))
        size, paths = _VALUES_PER_BLOCK // horizon, np.empty((scenarios, horizon))

        def fill(span: slice) -> None:
            stream, shape = Stream(seed).at(span.start // size), paths[span].shape
            core.mix(stream.normal(*shape), stream.uniform(*shape), terms, True, paths[span])

        map_blocks(fill, spans(scenarios, size), thread_count(threads))
        return Paths(paths.T, scenarios, horizon, seed)

    def _vector(self) -> Floats:
        return np.array(list(self.params.values()), dtype=np.float64)

    def _figure(self, confidence: Any, horizon: float, which: int) -> Any:
        levels, scalar = confidence_levels(confidence)
        risk = exact_risk(self._vector(), levels, horizon)[:, which]
        return float(risk[0]) if scalar else risk
