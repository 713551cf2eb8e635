"""Blocks of scenarios revalued on an executor."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.executors import Workers, distribute
from fastrisk._base.threads import spans
from fastrisk.pricing.valuation import Valuation

_TASK = 200_000_000  # nanoseconds of work that make a task's overhead negligible
_MOST_TASKS = 1024  # beyond which the scheduler, not the workers, would set the pace
_MOST_VALUES = 1 << 19  # of scenarios x factors in one task: 4 MB
_FEWEST = 32  # scenarios in one task; fewer leave the vector loops too short


def pnl_on(executor: Workers, valuation: Valuation, moves: Floats) -> Floats:
    """The bits of ``valuation.pnl(moves)``, for moves that are not empty."""
    # Formulas need their positions; any other book travels as the kernel's legs alone.
    fill = valuation.fill if valuation.formulas else valuation.kernel.revalue
    size = max(int(_TASK / valuation.kernel.cost), -(-len(moves) // _MOST_TASKS))
    size = min(size, _MOST_VALUES // moves.shape[1], len(moves) // 8)
    blocks = [moves[span] for span in spans(len(moves), max(size, _FEWEST))]
    work = partial(_revalue, fill, len(valuation.values))
    finite, parts = zip(*distribute(work, blocks, 1, executor), strict=True)
    pnl = np.concatenate(parts)
    if not all(finite):
        raise valuation.undefined(moves, pnl, ())
    return pnl


def _revalue(
    fill: Callable[[Floats, Floats], bool], slots: int, moves: Floats
) -> tuple[bool, Floats]:
    out = np.empty((len(moves), slots))
    return fill(moves, out), out
