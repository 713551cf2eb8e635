"""What a rolling run keeps of each day's distribution, besides VaR and ES, for the tests."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk.backtest.statistics.shortfall import tail_levels
from fastrisk.distributions import Empirical, LossDistribution
from fastrisk.models.history import History
from fastrisk.models.quadratic_loss import QuadraticLoss

TRANSFORM_SEED = 0x526F73656E626C61  # any that a model is unlikely to be given
_KNOTS = 5


def rosenblatt(forecast: LossDistribution, loss: float, history: History) -> float:
    """F(loss), spread at random over any step of F so that a correct model gives a uniform.

    Among scenarios the real loss counts as one more, which makes this its rank: a loss beyond
    them all is then rare, not impossible.
    """
    if isinstance(forecast, Empirical):
        return float(ranks(forecast.pnl[None], forecast.weights, np.array([loss]), history)[0])
    below, upto = forecast.cdf(np.array([np.nextafter(loss, -np.inf), loss]))
    return float(_between(below, upto, history))


def ranks(pnl: Floats, weights: Floats | None, losses: Floats, history: History) -> Floats:
    """`rosenblatt` of several books' losses, given their P&L of shape (books, scenarios)."""
    weights = np.ones(pnl.shape[1]) if weights is None else weights
    weights = weights / weights.sum()
    shares = weights / (1 + (weights * weights).sum())
    below = ((pnl > -losses[:, None]) * shares).sum(axis=1)
    return _between(below, 1 - ((pnl < -losses[:, None]) * shares).sum(axis=1), history)


def _between(below: Floats, upto: Floats, history: History) -> Floats:
    place = history.stream(TRANSFORM_SEED).uniform(1).item()
    result: Floats = np.minimum(np.maximum(below + place * (upto - below), 0), 1)
    return result


@lru_cache(maxsize=16)
def _interpolation(level: float) -> tuple[Floats, Floats]:
    """A few levels from `level` up, and the matrix from values there to those at `tail_levels`."""
    from scipy.special import ndtr, ndtri

    low, wanted = ndtri(level), ndtri(tail_levels(level))
    half, knots = (wanted[0] - low) / 2, -np.cos(np.linspace(0, np.pi, _KNOTS))
    matrix = np.vander((wanted - low) / half - 1, _KNOTS) @ np.linalg.inv(np.vander(knots))
    return np.append(level, ndtr(low + half * (knots[1:] + 1))), matrix


def tail_excess(forecast: LossDistribution, levels: Floats, var: Floats) -> NDArray[np.float32]:
    """How far the quantiles at each level's `tail_levels` lie above its VaR."""
    if isinstance(forecast, QuadraticLoss):
        # Each of its quantiles is a search, but together they are nearly a parabola in the normal
        # score.
        tail = np.array([m @ forecast.quantile(knots) for knots, m in map(_interpolation, levels)])
    else:
        deep = deep_levels(levels)
        tail = np.reshape(forecast.quantile(deep.ravel()), deep.shape)
    return excess_over(var, tail)


def deep_levels(levels: Floats) -> Floats:
    """The `tail_levels` of each level."""
    return np.array([tail_levels(level) for level in levels])


def excess_over(var: Floats, quantiles: Floats) -> NDArray[np.float32]:
    return np.maximum(quantiles - var[..., None], 0).astype(np.float32)
