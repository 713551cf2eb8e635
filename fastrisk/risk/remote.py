"""A prepared book whose scenarios are revalued on an executor."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, floats
from fastrisk._base.executors import Workers, spread
from fastrisk._base.threads import spans
from fastrisk.portfolio import PreparedBook

_TASK = 200_000_000  # nanoseconds of work that make a task's overhead negligible
_MOST_TASKS = 1024  # beyond which the scheduler, not the workers, would set the pace
_MOST_VALUES = 1 << 19  # of scenarios x factors in one task: 4 MB
_FEWEST = 32  # scenarios in one task; fewer leave the vector loops too short


class RemoteBook(PreparedBook):
    """`prepared`, for a model that should not notice the difference."""

    def __init__(self, prepared: PreparedBook, executor: Workers) -> None:
        vars(self).update(vars(prepared))
        self._executor = executor

    def revalue(
        self, moves: ArrayLike, *, threads: int | None = None, out: Floats | None = None
    ) -> Any:
        if (
            out is None
            and isinstance(moves, np.ndarray)
            and moves.size
            and moves.shape[1:] == (len(self.factors),)
        ):
            return self._spread(floats(moves, "moves"))
        return super().revalue(moves, threads=threads, out=out)

    def _spread(self, moves: Floats) -> Floats:
        whole = self._whole
        # Formulas need their positions; any other book travels as the kernel's legs alone.
        fill = whole._fill if whole._formulas else whole._book.revalue
        work = partial(_revalue, fill, self._ledger.elapsed, whole.values)
        size = max(_TASK // whole._book.cost, -(-len(moves) // _MOST_TASKS))
        size = min(size, _MOST_VALUES // moves.shape[1], len(moves) // 8)
        blocks = [moves[span] for span in spans(len(moves), max(size, _FEWEST))]
        finite, parts = zip(*spread(work, blocks, 1, self._executor), strict=True)
        pnl = np.concatenate(parts)
        if not all(finite):
            raise whole._undefined(moves, pnl, ())
        return pnl[:, 0]


def _revalue(
    fill: Callable[..., bool], elapsed: float, values: Floats, moves: Floats
) -> tuple[bool, Floats]:
    out = np.empty((len(moves), 1))
    return fill(moves, elapsed, values, out), out
