"""Ledoit and Wolf's (2004) shrunk covariance, held as a window of changes plus a diagonal.

With X the n days of changes and S = X'X / n, the estimate is (1 - s) S + s m I, where m is the
mean variance. The weight s = b / d, at most 1, minimises the expected squared error:

    d = |S - m I|^2                         how far the sample is from the target
    b = (sum_t |x_t|^4 / n - |S|^2) / n     how much of that is noise

|S|^2, the sum of squared entries, is the same for X X' as for X'X, so the smaller serves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fastrisk._base.batch import magnitude
from fastrisk._base.checks import Floats, choice, finite, is_pandas
from fastrisk._base.order import in_order
from fastrisk._base.results import Result
from fastrisk.errors import InputError
from fastrisk.volatility._labels import column_names, columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class ShrunkCovariance(Result):
    """The covariance ``window.T @ window + diag(diagonal)``, which is formed only if asked for.

    With independent standard normals u for the days and v for the factors,
    ``u @ window + v * sqrt(diagonal)`` is a draw with this covariance.

    Attributes
    ----------
    shrinkage
        The weight of the target, from 0 to 1.
    window : ndarray, shape (days, factors)
        The changes, times ``sqrt((1 - shrinkage) / days)``.
    diagonal : ndarray, shape (factors,)
        The target's variances, times `shrinkage`.
    """

    factors: tuple[str, ...]
    target: str
    shrinkage: float
    window: Floats = field(repr=False)
    diagonal: Floats

    @property
    def vols(self) -> Floats:
        """Shape (factors,)."""
        return np.asarray(np.sqrt(np.einsum("ij,ij->j", self.window, self.window) + self.diagonal))

    @property
    def covariance(self) -> Floats:
        """Shape (factors, factors)."""
        matrix = self.window.T @ self.window
        matrix[np.diag_indices_from(matrix)] += self.diagonal
        return matrix

    def times(self, exposures: Any) -> Floats:
        """The covariance times `exposures`, of shape (factors,) or (factors, books).

        A book's variance is ``exposures @ times(exposures)``. Rows that pandas labels are matched
        to `factors` by name; the result is in the order of `factors`.
        """
        if is_pandas(exposures):
            import pandas as pd

            named = exposures.rename(index=str)
            exposures = in_order(named, 0, pd.Index(self.factors), "exposures", "the factors")
        weights = finite(exposures, "exposures")
        if weights.ndim not in (1, 2) or len(weights) != len(self.factors):
            raise InputError(
                f"exposures need a row for each of {len(self.factors):,} factors; "
                f"got shape {weights.shape}"
            )
        return np.asarray(self.window.T @ (self.window @ weights) + (self.diagonal * weights.T).T)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"vol": self.vols}, pd.Index(self.factors, name="factor"))

    def _heading(self) -> str:
        return (
            f"Covariance of {len(self.window):,} days, shrunk by {self.shrinkage:.1%} "
            f"towards the {self.target}"
        )


def _shrinkage(changes: Floats, factors: int) -> float:
    """The weight s, for changes of the order of 1 in which `factors` columns count."""
    days = len(changes)
    products = changes @ changes.T if days < changes.shape[1] else changes.T @ changes
    lengths = np.einsum("ij,ij->i", changes, changes)
    squares = float(np.vdot(products, products)) / days**2
    distance = squares - float(lengths.mean()) ** 2 / max(factors, 1)
    noise = (float(lengths @ lengths) / days - squares) / days
    return min(max(noise, 0.0) / distance, 1.0) if distance > 1e-14 * squares else 0.0


def ledoit_wolf(
    changes: Any, *, target: Literal["diagonal", "identity"] = "diagonal", centre: bool = True
) -> ShrunkCovariance:
    """The sample covariance (divisor `days`), shrunk by Ledoit and Wolf's (2004) optimal weight.

    Parameters
    ----------
    changes : array_like, shape (days, factors)
        There may be more factors than days. Memory grows with days times factors.
    target
        "diagonal" keeps each factor's variance and shrinks the correlations towards zero, so the
        factors' units do not matter. "identity" also shrinks the variances towards their mean,
        as the paper and scikit-learn do; that suits only factors in like units.
    centre
        Whether to take each factor's mean out first.

    Returns
    -------
    ShrunkCovariance

    Examples
    --------
    >>> changes = np.random.default_rng(0).normal(size=(250, 5_000))
    >>> weights = np.full(5_000, 1 / 5_000)
    >>> variance = weights @ ledoit_wolf(changes).times(weights)
    """
    values = columns(changes, "changes", 3)  # two centred days are one, and show no noise
    choice(target, "target", ("diagonal", "identity"))
    days, count = values.shape
    if not 1e-100 < (size := float(magnitude(values.T).max())) < 1e100:
        raise InputError(f"changes of the order of {size:.0e} cannot be squared")
    if choice(centre, "centre", (True, False)):
        values = values - values[0]  # so that a constant column becomes exactly zero
        values -= values.mean(axis=0)
    variances = np.einsum("ij,ij->j", values, values) / days
    if target == "identity":
        variances = np.full(count, variances.mean())
    units = np.sqrt(np.where(variances > 0, variances, 1.0))
    shrinkage = _shrinkage(values / units, int(np.count_nonzero(variances)))
    window = values * math.sqrt((1 - shrinkage) / days)
    factors = column_names(changes, count)
    return ShrunkCovariance(factors, target, shrinkage, window, shrinkage * variances)
