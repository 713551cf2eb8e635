"""Tests of whether a fitted GPD or GEV describes its sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, checked_seed, whole
from fastrisk._base.results import Result
from fastrisk._base.threads import spans
from fastrisk._core import extremes as core
from fastrisk.extremes._standard import Real, depth, growth

if TYPE_CHECKING:
    import pandas as pd

_TESTS = ("kolmogorov_smirnov", "anderson_darling")


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Result):
    """Two tests of a fit. A small p-value says that the distribution does not suit the data.

    Attributes
    ----------
    statistics, pvalues
        By test: "kolmogorov_smirnov" (D, the widest gap between the fitted and the sample
        distribution functions) and "anderson_darling" (A^2, which weighs the ends more).
    simulations, seed
        How many simulated samples the p-values rest on, and where they came from.
    """

    statistics: dict[str, float]
    pvalues: dict[str, float]
    simulations: int
    seed: int

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"statistic": self.statistics, "pvalue": self.pvalues})


def _statistics(z: Floats, shape: Real, maxima: bool) -> Floats:
    """(D, A^2) of each sorted, standardised row. A^2 is infinite if a value ends the support."""
    n = z.shape[1]
    middle = (np.arange(n) + 0.5) / n
    t = np.where(shape * z < 1e-12 - 1, np.copysign(np.inf, z), depth(shape, z))
    with np.errstate(divide="ignore", over="ignore"):
        known = -np.exp(-t) if maxima else -t
        other = np.log(-np.expm1(known))
    log_below, log_above = (known, other) if maxima else (other, known)
    distance = np.abs(np.exp(log_below) - middle).max(axis=1) + 0.5 / n
    weighted = -n - 2 * (middle * log_below + (1 - middle) * log_above).sum(axis=1)
    return np.column_stack([distance, weighted])


def bootstrap(
    z: Floats, shape: float, maxima: bool, estimator: int, simulations: int, seed: int
) -> GoodnessOfFit:
    """Rank the statistics of the standardised sample `z` among those of simulated ones."""
    simulations = whole(simulations, "simulations", 19, limits.SCENARIOS)
    seed = checked_seed(seed)
    generator = np.random.default_rng(seed)
    observed = _statistics(z[None], shape, maxima)[0]
    used, reached = 0, np.zeros(2)
    for span in spans(simulations, max(1, 100_000 // len(z))):
        t = generator.standard_exponential((span.stop - span.start, len(z)))
        x = np.sort(growth(shape, -np.log(t) if maxima else t))
        fits = core.fit_gev(x, estimator) if maxima else core.fit_gpd(x, 0, 0.0, estimator)
        simulated = _statistics((x - fits[:, :1]) / fits[:, 1:2], fits[:, 2:3], maxima)
        # Small samples often end on the boundary, and would then outrank any regular fit.
        alike = simulated[np.isfinite(simulated[:, 1]) | np.isinf(observed[1])]
        used += len(alike)
        reached += (alike >= observed).sum(axis=0)
    statistics, pvalues = (
        dict(zip(_TESTS, values.tolist(), strict=True))
        for values in (observed, (reached + 1) / (used + 1))
    )
    return GoodnessOfFit(statistics, pvalues, used, seed)
