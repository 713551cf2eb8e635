from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

DERIVATIVE: np.dtype[np.void]

def pricer_layout(name: str) -> tuple[str, int, int, float]:
    """The `inputs`, `constants`, `terms` and `cost` of an ``fr_pricer``."""

class Resolved:
    """An ``fr_resolved``. Each table has the fields of ``fr_leg_table``, as arrays."""

    def __init__(self, tables: tuple[Any, ...], logarithmic: NDArray[np.bool_]) -> None: ...

class DayBook:
    """An ``fr_day_book``. With `settled`, legs that settle on the day have left it."""

    valued: bool
    missing_input: tuple[int, int, int] | None  # the table, the group and the input
    columns: NDArray[np.intp]
    values: Floats
    legs: int
    cost: float  # roughly, nanoseconds a scenario
    address: int  # of the ``fr_book``, for as long as this object lives

    def __init__(
        self,
        resolved: Resolved,
        day: int,
        levels: Floats,
        elapsed: float,
        slots: NDArray[np.int32] | None,
        first_owner: int,
        slot_count: int,
        settled: bool,
        one_by_one: bool,
    ) -> None: ...
    def inputs(self, pricer: str) -> dict[int, list[list[int]]]:
        """For each of a pricer's groups that has legs today, the factors of each input."""

    def revalue(self, moves: Floats, out: Floats) -> bool:
        """Fill out[scenario, slot] with P&L; say whether all moves and results were finite."""

    def revalue_parts(self, moves: Floats, parts: NDArray[np.int32], out: Floats) -> bool:
        """Add to out[scenario, part], as ``fr_revalue_parts`` does."""

    def differentiate(self, bumps: Any, first: int, last: int) -> NDArray[np.void] | None:
        """Rows of `DERIVATIVE`, given the fields of ``fr_bumps``; None if one is undefined."""

    def realise(
        self,
        dates: NDArray[np.int32],
        levels: Floats,
        row: int,
        horizon: int,
        moves: Floats,
        out: Floats,
    ) -> bool:
        """Fill out[slot], as ``fr_realise`` does."""
