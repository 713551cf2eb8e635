"""VaR contributions that are stable from day to day.

VaR is the loss in one scenario, so its exact contributions jump whenever another scenario takes
that place. But VaR is also the mean loss over a wider tail: the ES at some lower confidence. The
parts' mean losses over that tail add up to VaR, and do not depend on the order within it. For
elliptical P&L without drift they estimate the exact contributions.
"""

from __future__ import annotations

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.distributions import Empirical


def stable_weights(loss: Empirical, levels: Floats) -> tuple[Indices, Floats]:
    """The scenarios of that tail, and weights for them that add up to 1, by level."""
    chances = np.ones(len(loss.pnl)) if loss.weights is None else loss.weights
    possible = np.flatnonzero(chances)
    pnl, tie = np.unique(loss.pnl[possible], return_inverse=True)
    mass = np.asarray(np.bincount(tie, chances[possible]), float)
    shares = np.array([_shares(-pnl - var, mass) for var in loss.quantile(levels)])
    weights = shares[:, tie] * chances[possible]
    used = weights.any(axis=0)
    return possible[used], weights[:, used] / weights.sum(axis=1, keepdims=True)


def _shares(excess: Floats, mass: Floats) -> Floats:
    """How much of each loss, the largest first, to take for a mean excess over VaR of zero."""
    if excess.sum(where=excess > 0) == 0:
        return np.where(excess == excess[0], 1.0, 0.0)
    if mass @ excess > 0:
        # VaR is below the mean loss, so no tail has it as its mean. Give up the worst instead.
        return _balancing(-excess[::-1], mass[::-1])[::-1]
    return _balancing(excess, mass)


def _balancing(excess: Floats, mass: Floats) -> Floats:
    """Take all that is not negative, and then what follows until the sum is zero."""
    owed = mass * excess
    before = np.append(0.0, owed.cumsum()[:-1])
    shares: Floats = np.divide(before, -owed, out=np.ones(len(owed)), where=owed < 0)
    return shares.clip(0, 1)
