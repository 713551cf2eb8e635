"""Covariance of factor changes, and its square root."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk._base.random import Stream
from fastrisk._core import covariance as core
from fastrisk.errors import InputError
from fastrisk.volatility.shrinkage import ledoit_wolf

ESTIMATORS = ("ewma", "sample", "ewma-pearson")  # in the order of fr_estimator
SHRUNK = "ledoit-wolf"
COVARIANCES = (*ESTIMATORS, SHRUNK)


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
    "ewma-pearson" has the EWMA vols and the sample correlations. "ledoit-wolf" is `ledoit_wolf`.
    It is held as a scaled copy Z of the changes, and is Z'Z off the diagonal, so no matrix of
    factors by factors is made unasked. `shrunk` is what shrinkage adds to the diagonal, or None.
    With `overwrite`, `changes` may themselves become Z.
    """

    def __init__(self, changes: Floats, method: str, decay: float, overwrite: bool = False) -> None:
        self.shrunk: Floats | None = None
        if method == SHRUNK and changes.size:
            estimate = ledoit_wolf(changes)
            self.scaled, self.shrunk = np.ascontiguousarray(estimate.window), estimate.diagonal
            self.variances = estimate.vols**2
            self.alone = self.variances == 0
            return
        method = "sample" if method == SHRUNK else method
        self.scaled = (
            np.ascontiguousarray(changes) if overwrite else np.array(changes, float, order="C")
        )
        self.variances = np.empty(changes.shape[1])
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
        if self.shrunk is not None:
            return square_root(self.matrix())
        return core.loadings(self.scaled, self.variances, self._most)

    def draw(self, stream: Stream, count: int, threads: int = 1) -> Floats:
        """Normal draws of shape (count, factors).

        With more factors than days they are random sums of the days, and nothing is factorised.
        """
        days, factors = self.scaled.shape
        if factors < days:
            return stream.correlated(count, self.loadings(), threads)
        moves = stream.correlated(count, self.scaled.T, threads)
        own = self.variances * self.alone if self.shrunk is None else self.shrunk
        if own.any():
            noise = stream.at(stream.part + 1).normal(count, factors)
            noise *= np.sqrt(own)
            moves += noise
        return moves

    def draw_standardised(self, stream: Stream, count: int) -> Floats:
        """The same with variances of 1. A factor that never varied takes a draw of its own."""
        still = self.variances == 0
        moves = self.draw(stream, count) / np.sqrt(np.where(still, 1.0, self.variances))
        if still.any():
            moves[:, still] = stream.at(stream.part + 2).normal(count, int(still.sum()))
        return moves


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
        self._shrunk = covariance.shrunk

    def times(self, x: Floats) -> Floats:
        product = core.times(self._scaled, x / self._vols)
        if self._shrunk is not None:
            product += self._shrunk * x / self._vols
        return np.where(self._alone, x, product / self._vols)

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


def keeping(kept: Floats, rows: Sequence[int], loadings: Floats) -> Floats:
    """Loadings with the same covariance as `loadings`, whose `rows` are `kept` and then zeros.

    Factors that had the loadings `kept` so keep their draws when others join them. The two are
    roots of one matrix on those rows, so a rotation takes one to the other (orthogonal Procrustes).
    """
    sizes = np.linalg.norm(kept, axis=1, keepdims=True)
    sizes[sizes == 0] = 1.0
    left, _, right = np.linalg.svd((loadings[rows] / sizes).T @ (kept / sizes), full_matrices=False)
    rotation, others = left @ right, np.delete(np.arange(len(loadings)), rows)
    shared = loadings[others] @ rotation
    own = np.linalg.qr((loadings[others] - shared @ rotation.T).T)[1].T
    result = np.zeros((len(loadings), kept.shape[1] + own.shape[1]))
    result[rows, : kept.shape[1]] = kept
    result[others] = np.hstack([shared, own])
    return result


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
