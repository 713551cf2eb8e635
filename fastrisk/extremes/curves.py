"""Curves from which to choose a threshold."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.batch import magnitude
from fastrisk._base.checks import Floats, choice, series
from fastrisk._base.results import Result
from fastrisk._core import extremes as core
from fastrisk.errors import FitError
from fastrisk.extremes.fitting import STATUSES, ascending, tail_sign

if TYPE_CHECKING:
    import pandas as pd

_NORMAL_975 = 1.959963984540054


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdCurve(Result):
    """Estimates as the threshold rises. `to_frame` adds a pointwise 95% band to each.

    Attributes
    ----------
    threshold, count
        Each threshold, as a loss, and how many losses the estimate there uses.
    estimates, standard_errors
        One array for each quantity.
    status
        Of each fit, for a curve that is made of fits.
    """

    name: str
    threshold: Floats
    count: NDArray[np.intp]
    estimates: Mapping[str, Floats]
    standard_errors: Mapping[str, Floats]
    status: tuple[str, ...] | None = None

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        columns: dict[str, Any] = {"threshold": self.threshold, "count": self.count}
        for name, value in self.estimates.items():
            half = _NORMAL_975 * self.standard_errors[name]
            columns |= {name: value, f"{name}_lower": value - half, f"{name}_upper": value + half}
        return pd.DataFrame(columns | ({"status": self.status} if self.status else {}))

    def __repr__(self) -> str:
        return f"{self.name}\n{self.to_frame()!r}"


def _counted(
    ordered: Floats, thresholds: Any, tail: str, default: Floats, least: int
) -> tuple[Floats, NDArray[np.intp]]:
    """The thresholds asked for, or those of `default` with `least` excesses; and their counts."""
    given = thresholds is not None
    levels = series(thresholds, "thresholds") * tail_sign(tail) if given else np.unique(default)
    count = len(ordered) - np.searchsorted(ordered, levels, side="right")
    enough = count >= least
    if not (enough.all() if given else enough.any()):
        worst = np.argmin(enough)
        raise FitError(
            f"a threshold needs at least {least} losses above it; {levels[worst]:g} has "
            f"{count[worst]}"
        )
    return levels[enough], count[enough]


def mean_excess(losses: Any, thresholds: Any = None, *, tail: str = "upper") -> ThresholdCurve:
    """The mean of loss - u over the losses above u, as "mean_excess".

    Where a GPD holds it is a straight line in u, of slope shape / (1 - shape). By default u is
    each distinct loss with at least two above it. `tail` is as in `fit_gpd`.
    """
    ordered = ascending(losses, tail, 3)
    levels, count = _counted(ordered, thresholds, tail, ordered, 2)
    median, unit = ordered[len(ordered) // 2], magnitude(ordered)
    falling = (ordered[::-1] - median) / unit
    sizes = np.arange(1, len(falling) + 1)
    means = falling.cumsum() / sizes
    # Welford's update: sums of squares would cancel when the excesses are close together.
    squares = ((falling[1:] - means[:-1]) * (falling[1:] - means[1:])).cumsum()
    mean = unit * means[count - 1] - (levels - median)
    error = unit * np.sqrt(np.maximum(squares[count - 2], 0) / (count - 1) / count)
    return ThresholdCurve(
        "Mean excess", levels, count, {"mean_excess": mean}, {"mean_excess": error}
    )


def hill(losses: Any, *, divisor: str = "k", tail: str = "upper") -> ThresholdCurve:
    """Hill's estimate of a positive "shape" from the k largest losses, for each k from 2.

    It is the sum of ln(X_j / X_k) over j = 1..k, where X_1 is the largest loss, divided by "k"
    (McNeil, Frey and Embrechts) or by "k-1", the number of terms that are not zero (Hill 1975).
    The curve ends at the smallest positive loss. `tail` is as in `fit_gpd`.
    """
    lost = choice(divisor, "divisor", ("k", "k-1")) == "k-1"
    ordered = ascending(losses, tail)
    falling = ordered[ordered > 0][::-1]
    if len(falling) < 2:
        raise FitError(f"Hill's estimator needs at least 2 positive losses; got {len(falling)}")
    k = np.arange(2, len(falling) + 1)
    shape = ((k - 1) * np.log(falling[:-1] / falling[1:])).cumsum() / (k - lost)
    estimates, errors = {"shape": shape[::-1]}, {"shape": (shape / np.sqrt(k - lost))[::-1]}
    return ThresholdCurve("Hill estimate", falling[:0:-1], k[::-1], estimates, errors)


def parameter_stability(
    losses: Any, thresholds: Any = None, *, tail: str = "upper"
) -> ThresholdCurve:
    """The GPD's "shape" and "modified_scale", scale - shape u, by likelihood at each threshold u.

    Both are constant above a threshold where the GPD holds (Coles 2001). By default there are 40
    thresholds, from the median to the one that leaves 15 excesses. `tail` is as in `fit_gpd`.
    """
    ordered = ascending(losses, tail, 2 * core.LEAST)
    ranks = np.geomspace(len(ordered) // 2, core.LEAST, 40).round().astype(np.intp)
    levels, count = _counted(ordered, thresholds, tail, ordered[-1 - ranks], core.LEAST)
    fits = np.concatenate([core.fit_gpd(ordered[None], 0, level, 0) for level in levels])
    scale, shape, shape_error = fits[:, 1], fits[:, 2], fits[:, 5]
    scale_error = np.full(len(levels), math.nan)
    for i in np.flatnonzero(np.isfinite(shape_error)):
        z = (ordered[-count[i] :] - levels[i]) / scale[i]
        information = -core.likelihood(z, False, 0, 0, shape[i])[2][1:, 1:]
        slope = np.array([1, -levels[i] / scale[i]])
        scale_error[i] = scale[i] * math.sqrt(slope @ np.linalg.solve(information, slope))
    return ThresholdCurve(
        "Parameter stability",
        levels,
        count,
        {"shape": shape, "modified_scale": scale - shape * levels},
        {"shape": shape_error, "modified_scale": scale_error},
        tuple(STATUSES[int(code)] for code in fits[:, -1]),
    )
