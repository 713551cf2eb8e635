"""Exponentially weighted vols, and the decay that forecasts best."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, number, series
from fastrisk._base.order import require_oldest_first
from fastrisk._core import ewma as core
from fastrisk.errors import ConvergenceWarning, FitError
from fastrisk.volatility._labels import columns, like

DECAY = 0.94
DECAY_RANGE = (0.5, 0.999)


def ewma_vols(returns: Any, decay: float = DECAY) -> Any:
    """The vol forecast for each day from the days before it; NaN on the first.

    ``vol[t]^2 = sum(decay^i r[t-1-i]^2) / sum(decay^i)``: about a mean of zero, with weights that
    add up to one however short the history. `returns` has shape (days,) or (days, factors), and
    the result has the same shape and units.
    """
    require_oldest_first(returns, "returns")
    values, decay = columns(returns, "returns"), number(decay, "decay", 0, 1)
    variances = np.empty(values.shape)
    for column, out in zip(values.T, variances.T, strict=True):
        core.variances(column[:-1], decay, 0.0, 0.0, out)
    return like(returns, np.sqrt(variances))


def optimal_decay(returns: Any) -> float:
    """The decay, from 0.5 to 0.999, whose `ewma_vols` forecast squared returns best.

    It minimises the root mean square of ``r[t]^2 - vol[t]^2``, the criterion of RiskMetrics, to
    within 1e-5. A `ConvergenceWarning` says if the best is an end of the range.
    """
    require_oldest_first(returns, "returns")
    values = series(returns, "returns", 30)
    if not np.ptp(np.abs(values)):
        raise FitError("the squared returns do not vary, so every decay forecasts them alike")
    decay = best_decay(values)
    if decay in DECAY_RANGE:
        message = f"the best decay is {decay}, at the end of the range searched"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return decay


def best_decay(values: Floats) -> float:
    """`optimal_decay`, without checks. The error may have several dips, so a grid comes first."""
    values = values / (np.abs(values).max() or 1.0)
    decays = (1 - np.geomspace(1 - DECAY_RANGE[0], 1 - DECAY_RANGE[1], 64)).round(12)
    for _ in range(5):
        work = np.zeros((3, len(decays)))
        core.squared_errors(values, decays, work)
        at = int(work[0].argmin())
        best = float(decays[at])
        decays = np.linspace(decays[max(at - 1, 0)], decays[min(at + 1, len(decays) - 1)], 21)
    return best


def seeded_vols(values: Floats, decay: float) -> Floats:
    """Vols for each day and the next by the recursion, started at the mean square.

    A filter needs this start: from `ewma_vols`, a quiet first day would make the second a crash.
    """
    variances = np.empty(len(values) + 1)
    core.variances(values, decay, float(values @ values) / len(values), 1 / (1 - decay), variances)
    return np.sqrt(variances)
