"""Loss distributions: where every model ends."""

from __future__ import annotations

from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, choice, floats, require, series
from fastrisk.measures import METHODS, Method, checked_weights, column_tails

__all__ = ["Empirical", "LossDistribution"]


@runtime_checkable
class LossDistribution(Protocol):
    """The distribution of a book's loss, losses positive. Methods map vectors to vectors."""

    def quantile(self, confidence: Floats) -> Floats:
        """The smallest loss x with F(x) >= confidence: VaR."""

    def shortfall(self, confidence: Floats) -> Floats:
        """The mean of the quantiles beyond `confidence`: ES."""

    def cdf(self, loss: Floats) -> Floats:
        """F(loss), the probability of losing no more than that, over the whole real line."""

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        """`size` independent losses."""


class Empirical:
    """The losses of a set of scenarios.

    Parameters
    ----------
    pnl : array of shape (scenarios,)
        Profit positive.
    weights : array of shape (scenarios,), optional
        Relative probabilities.
    draws : int, optional
        How many random draws the set stands for, if it was simulated.
    method : "empirical" or "linear"
        The quantile, as in `value_at_risk`.
    """

    def __init__(
        self,
        pnl: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        draws: int | None = None,
        method: Method = "empirical",
    ) -> None:
        self.pnl = series(pnl, "pnl")
        self.weights = None if weights is None else checked_weights(weights, len(self.pnl))
        self.draws = draws
        self.method = choice(method, "method", METHODS)

    @property
    def mean(self) -> float:
        """The expected loss."""
        return -float(np.average(self.pnl, weights=self.weights))

    def quantile(self, confidence: ArrayLike) -> Floats:
        return self._tails(confidence)[0]

    def shortfall(self, confidence: ArrayLike) -> Floats:
        return self._tails(confidence)[1]

    def cdf(self, loss: ArrayLike) -> Floats:
        points = floats(loss, "loss")
        if points.size == 1:  # a backtest asks once a day, which is not worth a sort
            share = np.average(self.pnl >= -points.item(), weights=self.weights)
            return np.where(np.isnan(points), np.nan, share)
        losses, cumulative = self._sorted
        below = np.append(0.0, cumulative)[np.searchsorted(losses, points, side="right")]
        return np.where(np.isnan(points), np.nan, below)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        share = None if self.weights is None else self.weights / self.weights.sum()
        return -generator.choice(self.pnl, size, p=share)

    def standard_errors(self, confidence: Floats) -> tuple[Floats, Floats] | None:
        """Standard errors of VaR and ES from drawing only `draws` scenarios; None if not drawn.

        The level that a sample quantile really has is near normal with variance c (1 - c) / draws,
        and the error of VaR is the spread of the quantile over that (Maritz and Jarrett, 1978).
        That of ES is the standard error of the mean excess over VaR, divided by 1 - c.
        """
        if self.draws is None:
            return None
        losses, cumulative = self._sorted
        z = np.linspace(-4, 4, 161)
        var_errors, es_errors = [], []
        for level, var in zip(confidence, self.quantile(confidence), strict=True):
            nearby = np.minimum(level + z * np.sqrt(level * (1 - level) / self.draws), 1)
            var_errors.append(
                _deviation(losses[cumulative.searchsorted(nearby)], np.exp(-z * z / 2))
            )
            excess = _deviation(np.maximum(-self.pnl - var, 0), self.weights)
            es_errors.append(excess / (1 - level) / np.sqrt(self.draws))
        return np.array(var_errors), np.array(es_errors)

    def _tails(self, confidence: ArrayLike) -> tuple[Floats, Floats]:
        levels = floats(confidence, "confidence")
        require((levels > 0) & (levels < 1), levels, "confidence", "between 0 and 1")
        if levels.size == 0:
            return levels, levels
        linear = self.method == "linear"
        var, es, _ = column_tails(self.pnl[:, None], self.weights, levels.ravel(), linear)
        return var.reshape(levels.shape), es.reshape(levels.shape)

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats]:
        """The losses in ascending order, and the probability up to and including each."""
        if self.weights is None:
            return np.sort(-self.pnl), np.arange(1, len(self.pnl) + 1) / len(self.pnl)
        order = np.argsort(-self.pnl)
        cumulative = self.weights[order].cumsum()
        return -self.pnl[order], cumulative / cumulative[-1]


def tails_at(loss: LossDistribution, levels: Floats) -> tuple[Floats, Floats]:
    """VaR and ES. Those of a set of scenarios are found together."""
    if type(loss) is Empirical:
        return loss._tails(levels)
    return np.asarray(loss.quantile(levels), np.float64), np.asarray(
        loss.shortfall(levels), np.float64
    )


def _deviation(values: Floats, weights: Floats | None) -> float:
    deviations = values - np.average(values, weights=weights)
    return float(np.sqrt(np.average(deviations**2, weights=weights)))
