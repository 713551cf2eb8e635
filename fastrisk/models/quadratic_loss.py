"""The exact distribution of a loss that is quadratic in normal factor moves."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base.checks import Floats, floats, probabilities
from fastrisk._core.quadratic import contour

_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_RULE = np.array([_ABSCISSAE + 1, _WEIGHTS]) / 2
_MOST_NODES = 4_000


class QuadraticLoss:
    """Minus the P&L ``carry + first @ x + x @ second @ x / 2``, where ``x = loadings @ normals``.

    On the principal axes of the curvature that is a constant plus sum(b z + a z^2 / 2), for
    independent standard normals z.

    Attributes
    ----------
    mean, vol, skew, excess_kurtosis : float
        Of the loss.
    """

    def __init__(self, carry: float, first: Floats, second: Floats, loadings: Floats) -> None:
        a, axes = np.linalg.eigh(-loadings.T @ second @ loadings)
        self._loadings = loadings @ axes
        b = -first @ self._loadings
        self._offset = -carry
        self.mean = float(a.sum() / 2 - carry)
        self.vol = math.hypot(*b, *(a * math.sqrt(0.5)))
        self._b, self._a = b, a = b / (self.vol or 1), a / (self.vol or 1)
        self.skew = float(np.sum(a * (a * a + 3 * b * b)))
        self.excess_kurtosis = float(np.sum(3 * a * a * (a * a + 4 * b * b)))
        self._solved: dict[float, tuple[float, float]] = {}

    def quantile(self, confidence: ArrayLike) -> Floats:
        return self._tails(confidence, 0)

    def shortfall(self, confidence: ArrayLike) -> Floats:
        return self._tails(confidence, 1)

    def cdf(self, loss: ArrayLike) -> Floats:
        excess = floats(loss, "loss") - self._offset
        if not self.vol:
            return np.heaviside(excess, 1.0)
        points = np.clip(excess, -1e6 * self.vol, 1e6 * self.vol) / self.vol
        return np.array([self._below(x) for x in points.flat]).reshape(excess.shape)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        total = np.zeros(size)
        for b, a in zip(self._b, self._a, strict=True):
            z = generator.standard_normal(size)
            total += z * (b + a * z / 2)
        return self._offset + self.vol * total

    def marginals(self, confidence: Floats) -> tuple[Floats, Floats]:
        """Derivatives of VaR and ES by `first` and by `second`, each led by axes (2, levels).

        They are -E[x] and -E[x x'] / 2, given a loss at VaR, or beyond it. Under the integrand's
        exponential tilt the z are still normal, so the same contour gives those moments.
        """
        size = len(self._loadings)
        first = np.zeros((2, len(confidence), size))
        second = np.zeros((*first.shape, size))
        for i, level in enumerate(confidence if self.vol else ()):
            s, beyond = self._contour(self._solve(float(level))[0])
            variances = 1 / (1 - s[:, None] * self._a)
            means = s[:, None] * self._b * variances
            for measure, weights in enumerate((beyond * s, beyond)):
                weights = weights / weights.imag.sum()
                squares = ((means.T * weights) @ means + np.diag(weights @ variances)).imag
                first[measure, i] = -self._loadings @ (weights @ means).imag
                second[measure, i] = -self._loadings @ squares @ self._loadings.T / 2
        return first, second

    def _contour(
        self, x: float, sign: float = 1.0
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Nodes, and weights whose imaginary parts add up to the chance of `sign` x loss > x."""
        nodes, weights = np.empty((2, _MOST_NODES), complex)
        count = contour(self._b, sign * self._a, x, _RULE, nodes, weights)
        weights[:count] /= math.pi
        return nodes[:count], weights[:count]

    def _below(self, x: float) -> float:
        if math.isnan(x):
            return x
        if x < self._a.sum() / 2:  # the nearer tail keeps its relative accuracy
            return float(self._contour(-x, -1.0)[1].imag.sum())
        return 1 - float(self._contour(x)[1].imag.sum())

    def _tails(self, confidence: ArrayLike, measure: int) -> Floats:
        levels = probabilities(confidence)
        standard = [self._solve(float(c))[measure] if self.vol else 0.0 for c in levels.flat]
        return np.array(self._offset + self.vol * np.reshape(standard, levels.shape), float)

    def _solve(self, level: float) -> tuple[float, float]:
        """Standardised VaR and ES, by Newton's method on the log of the tail, kept in a bracket."""
        if level in self._solved:
            return self._solved[level]
        mean, tail = self._a.sum() / 2, 1 - level
        low, high = mean - math.sqrt(tail / level), mean + math.sqrt(level / tail)  # Cantelli's
        z = NormalDist().inv_cdf(level)
        following = mean + z + (z * z - 1) * self.skew / 6
        for _ in range(100):
            x = following if low < following < high else (low + high) / 2
            s, weights = self._contour(x)
            chance, density = weights.imag.sum(), (weights * s).imag.sum()
            low, high = (x, high) if chance > tail else (low, x)
            if abs(chance - tail) < 1e-11 * tail or high - low < 1e-15 * abs(x):
                break
            usable = chance > 0 and density > 0
            following = x + math.log(chance / tail) * chance / density if usable else math.nan
        self._solved[level] = x, x + (weights / s).imag.sum() / tail
        return self._solved[level]
