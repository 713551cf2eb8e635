"""Checking a covariance matrix that came from outside, and repairing it on request."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, finite, is_pandas, require
from fastrisk._base.order import in_order
from fastrisk._base.results import Result
from fastrisk.errors import InputError
from fastrisk.volatility.forecasts import correlation_of

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Repair(Result):
    """A positive semi-definite covariance matrix, and the record of how it was reached.

    Attributes
    ----------
    covariance
        With the variances, and any labels, of the original.
    eigenvalue
        The lowest of the original's correlation matrix.
    largest_change
        To any correlation; 0 if the matrix needed no repair.
    """

    covariance: Any
    eigenvalue: float
    largest_change: float

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.covariance)

    def _heading(self) -> str:
        return (
            f"Covariance repaired from the eigenvalue {self.eigenvalue:.3g}; correlations moved by "
            f"up to {self.largest_change:.3g}"
        )


def inspect(covariance: Any) -> tuple[Floats, float]:
    """`covariance` as a symmetric array, in its columns' order, and the lowest eigenvalue.

    That is the correlation matrix's, or factors in large units would hide faults in small ones.
    """
    matrix = finite(covariance, "covariance")
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not matrix.size:
        raise InputError(f"covariance must be a square matrix; got shape {matrix.shape}")
    if is_pandas(covariance) and not _rows_unnamed(covariance):
        covariance = in_order(
            covariance, 0, covariance.columns, "the rows of covariance", "its columns"
        )
        matrix = finite(covariance, "covariance")
    require(matrix.diagonal() >= 0, matrix.diagonal(), "variances", "zero or more")
    bound = np.outer(*[np.sqrt(matrix.diagonal())] * 2)
    rule = "zero for a factor without variance"
    require((bound > 0) | (matrix == 0), matrix, "covariance", rule, covariance)
    symmetric = np.abs(matrix - matrix.T) <= _ROUNDING * bound
    require(symmetric, matrix, "covariance", "symmetric", covariance)
    matrix = (matrix + matrix.T) / 2
    return matrix, float(np.linalg.eigvalsh(correlation_of(matrix))[0])


def _rows_unnamed(frame: pd.DataFrame) -> bool:
    """Whether the rows are merely numbered, and so in the order of the named columns."""
    return frame.index.dtype.kind == "i" and frame.columns.dtype.kind != "i"


def indefinite(eigenvalue: float) -> bool:
    return eigenvalue < -_ROUNDING


def repair_covariance(covariance: Any) -> Repair:
    """Keep the variances, and move to the nearest valid correlation matrix.

    Nearest is in the sum of squared differences, by Higham's (2002) alternating projections. A
    matrix that is already positive semi-definite comes back unchanged.
    """
    matrix, eigenvalue = inspect(covariance)
    change = 0.0
    if indefinite(eigenvalue):
        original = correlation_of(matrix)
        target = original.copy()
        for _ in range(1000):
            values, vectors = np.linalg.eigh(target)
            valid = (vectors * np.maximum(values, 0)) @ vectors.T
            shortfall = 1 - valid.diagonal()
            if np.abs(shortfall).max() < 1e-12:
                break
            target += np.diag(shortfall)  # with Dykstra's correction, all that a round changes
        nearest = correlation_of((valid + valid.T) / 2)
        change = float(np.abs(nearest - original).max())
        variances = matrix.diagonal()
        matrix = nearest * np.outer(*[np.sqrt(variances)] * 2)
        np.fill_diagonal(matrix, variances)
    labelled = (
        type(covariance)(matrix, *[covariance.columns] * 2) if is_pandas(covariance) else matrix
    )
    return Repair(labelled, eigenvalue, change)
