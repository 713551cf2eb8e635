from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

_Record = TypeVar("_Record")

def sort_cells(
    cells: list[Any], typed: bool
) -> tuple[Floats | None, NDArray[np.int32] | None, NDArray[np.int32] | None, list[Any]]:
    """The fields of a `Column`. Unless `typed`, numbers and dates are words too."""

def hash_texts(bounds: NDArray[Any], data: NDArray[np.uint8], out: NDArray[np.uint64]) -> bool:
    """Hash Arrow's strings, the empty one to 0. Says whether none can need its ends stripped."""

def decode(table: NDArray[np.int32], codes: NDArray[Any]) -> NDArray[np.int32]:
    """``table[codes]`` for int8 or int32 codes from -1, without widening them first."""

def last_rows(codes: NDArray[np.int32], count: int) -> NDArray[np.intp]:
    """The last row that has each code below `count`, or -1."""

def records(kind: type[_Record], rows: Iterable[tuple[Any, ...]]) -> list[_Record]:
    """A named tuple from each whole row of strings and numbers.

    They can be in no cycle, so the garbage collector is told to pass them by, as it does plain
    tuples. Thousands of them would otherwise set off a collection of the whole process.
    """
