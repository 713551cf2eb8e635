from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._core.book import Resolved

class Changes:
    """An ``fr_changes``, from moves of shape (rows, columns) whose first ends on `first_row`."""

    def __init__(self, moves: Floats, logarithmic: NDArray[np.bool_], first_row: int) -> None: ...

class Days:
    """An ``fr_backtest``. `changes` are by the days that each spans, and each of `recipes` has the
    fields of ``fr_model``. Results are by model, day and slot."""

    pnl: Floats  # by day and slot alone
    tails: Floats  # and then VaR or ES, and level
    quantiles: Floats  # and then deep level
    transforms: Floats | None  # None without a seed
    seconds: list[float]  # by model alone

    def __init__(
        self,
        resolved: Resolved,
        *,
        dates: NDArray[np.int32],
        market: Floats,
        places: NDArray[np.intp],
        slots: NDArray[np.int32] | None,
        first_owner: int,
        slot_count: int,
        rows: NDArray[np.intp],
        elapsed: Floats,
        horizon: int,
        changes: dict[tuple[int, float], Changes],
        recipes: Sequence[Any],
        levels: Floats,
        deep_levels: Floats,
        transform_seed: int | None,
    ) -> None: ...
    def run(self, first: int, last: int) -> int:
        """Work out these days; give the first that could not be, or `last`."""
