"""Covariance of factor changes, and its square root."""

from __future__ import annotations

from functools import lru_cache
from typing import Protocol

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk._core import covariance as core
from fastrisk.errors import InputError

ESTIMATORS = ("ewma", "sample", "ewma-pearson")  # in the order of fr_estimator


@lru_cache(maxsize=8)
def age_weights(window: int, decay: float) -> Floats:
    """decay^age, oldest first, scaled to add up to one."""
    weights = decay ** np.arange(window - 1.0, -1.0, -1.0)
    weights /= weights.sum()
    weights.flags.writeable = False
    return weights


class Covariance:
    """Of finite `changes`, shape (days, factors), oldest first.

    "sample" is about the mean, over days - 1. "ewma" is about zero, with `age_weights`.
    "ewma-pearson" has the EWMA vols and the sample correlations. It is held as a scaled copy Z of
    the changes, and is Z'Z off the diagonal, so no matrix of factors by factors is made unasked.
    """

    def __init__(self, changes: Floats, method: str, decay: float) -> None:
        self.scaled, self.variances = (
            np.array(changes, float, order="C"),
            np.empty(changes.shape[1]),
        )
        weights = np.ones(1) if method == "sample" else age_weights(len(changes), decay)
        self._most = core.scale_window(
            self.scaled, ESTIMATORS.index(method), weights, self.variances
        )
        # A factor without a column in Z is uncorrelated with the rest.
        self.alone = ~self.scaled.any(axis=0) if method == "ewma-pearson" else self.variances == 0

    def matrix(self) -> Floats:
        """Shape (factors, factors)."""
        result = core.moments(self.scaled)
        np.fill_diagonal(result, self.variances)
        return result

    def loadings(self) -> Floats:
        """`square_root` of the matrix."""
        return core.loadings(self.scaled, self.variances, self._most)


def estimate(changes: Floats, method: str, decay: float) -> Floats:
    """The matrix of a `Covariance`."""
    return Covariance(changes, method, decay).matrix()


class Correlation(Protocol):
    """A correlation matrix, by what a linear model needs of it."""

    def times(self, x: Floats) -> Floats:
        """Its product with a vector."""

    def between(self, first: Indices, second: Indices) -> Floats:
        """Its elements for some pairs of different factors."""


class WindowCorrelation:
    """The correlations in a `Covariance`."""

    def __init__(self, covariance: Covariance) -> None:
        self._scaled, self._alone = covariance.scaled, covariance.alone
        self._vols = np.sqrt(np.where(self._alone, np.inf, covariance.variances))

    def times(self, x: Floats) -> Floats:
        return np.where(self._alone, x, core.times(self._scaled, x / self._vols) / self._vols)

    def between(self, first: Indices, second: Indices) -> Floats:
        moments: Floats = (self._scaled[:, first] * self._scaled[:, second]).sum(axis=0)
        return np.clip(moments / self._vols[first] / self._vols[second], -1, 1)


class MatrixCorrelation:
    """Correlations that were given in full."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def times(self, x: Floats) -> Floats:
        return self._matrix @ x

    def between(self, first: Indices, second: Indices) -> Floats:
        return self._matrix[first, second]


def square_root(covariance: Floats) -> Floats:
    """L of shape (factors, rank) with L L' = `covariance`, which may be singular."""
    loadings = np.zeros(covariance.shape)
    rank = core.factorise(np.ascontiguousarray(covariance), loadings)
    if rank < 0:
        raise InputError(
            "the covariance matrix is not positive semi-definite: it has the eigenvalue "
            f"{np.linalg.eigvalsh(covariance)[0]:.3g}"
        )
    return np.ascontiguousarray(loadings[:, :rank])
