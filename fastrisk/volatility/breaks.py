"""Where dividing by a vol goes wrong: pegs, stale runs and the breaks that end them.

A filter takes each day's change for that day's vol times a shock that could come again on any
other day. A move out of a peg is no such thing: it is hundreds of vols, and scaled to the vol that
it caused it is a move of thousands of percent. Arrays here have shape (days, factors).
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

# A shock of more vols than this is a break. The crashes of indices and floating currencies are
# under 12, and single stocks reach 20 on about one window in 500.
BREAK = 20.0
# A vol has decayed if most of the window's moves were more than this many times as large.
DECAYED = 5.0
DOUBLING = math.log(2)
_MOST_VOLS = 1e12
_MOST_LOG_MOVE = 20.0


def shocks_of(residuals: Floats, vols: Floats) -> Floats:
    """Residuals over vols. A move on a day whose vol had decayed to nothing is a finite break."""
    floored = np.maximum(vols, np.abs(residuals) / _MOST_VOLS)
    return residuals / np.where(floored > 0, floored, np.inf)


def bounded(shocks: Floats, vols: Floats | float, largest: Floats | float) -> Floats:
    """`shocks`, with each break cut so that, times `vols`, it is a move of at most `largest`."""
    size = np.abs(shocks)
    moves = size * vols
    cut = (size > BREAK) & (moves > largest)
    return np.where(cut, shocks * largest / np.where(cut, moves, 1.0), shocks)


def winsorised(shocks: Floats) -> Floats:
    """`shocks`, with each break counted as its factor's largest other shock, and at least 1.

    One break would otherwise be all of a factor's variance, skew and kurtosis.
    """
    size = np.abs(shocks)
    limit = np.where(size > BREAK, 1.0, size).max(axis=0)
    return np.asarray(np.clip(shocks, -limit, limit))


def decayed(changes: Floats, vols: Floats | float) -> NDArray[np.bool_]:
    """Whether each factor's vol is far below its median move, unchanged days aside."""
    size = np.abs(changes)
    return np.asarray(2 * (size > DECAYED * vols).sum(axis=0) > (size > 0).sum(axis=0))


def unstable(changes: Floats, vol: float, held: bool) -> bool:
    """Whether EGARCH's next `vol` has lost touch with one factor's `changes`.

    Its filter is exponential in the last shock, so a break can send it far above any change. With
    parameters `held` from an earlier window, and a negative alpha, it can also spiral to zero.
    """
    exploded = not vol <= DECAYED * np.abs(changes).max()
    return exploded or (held and bool(decayed(changes, vol)))


def outgrown(moves: Floats, changes: Floats, days: int) -> bool:
    """Whether 1% of one factor's simulated log moves over `days` double or halve its level.

    That is no fault in a factor that is always so wild, so they must also pass five of the window's
    own vols, which is twice as far as normal moves would go.
    """
    usual = math.sqrt(days * float(np.mean(changes**2)))
    return bool(np.quantile(np.abs(moves), 0.99) > max(DOUBLING, 5 * usual))


def runaway_limit(moves: Floats, logarithmic: bool) -> float | None:
    """Where to cut one factor's simulated moves if a path has run away, and None if none has.

    One has if it moves the factor's level by more than the rest of the largest 1% of paths do
    together (the largest 50, if that is more), or by a factor of e^20. The cut is at the size that
    a tenth of those paths reach, and never beyond that factor.
    """
    count, most = max(len(moves) // 100, 50), _MOST_LOG_MOVE if logarithmic else np.inf
    sizes = np.abs(moves)
    if len(moves) < count:
        return most if sizes.max() > most else None
    top = np.sort(np.partition(sizes, -count)[-count:])
    if top[-1] <= most:
        levels = np.expm1(top) if logarithmic else top
        if levels[-1] <= levels[:-1].sum():
            return None
    return min(float(top[-(count // 10)]), most)
