from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

def place(
    legs: Any, groups: NDArray[np.intp], following: NDArray[np.intp], rows: NDArray[np.void]
) -> None:
    """Copy each of a product's `legs` to the `following` free row of its market's group."""

def sort(rows: NDArray[np.void], starts: NDArray[np.intp]) -> None:
    """Sort the rows between each of `starts` and the next."""

def curve_at(nodes: NDArray[np.void], levels: Floats, row: int, years: float) -> float:
    """A curve's value at one time, on one row of the market."""

def curve_at_each(
    nodes: NDArray[np.void], levels: Floats, rows: NDArray[np.intp], years: Floats
) -> Floats: ...
def surface_at_each(
    nodes: NDArray[np.void], levels: Floats, rows: NDArray[np.intp], years: Floats, across: Floats
) -> Floats: ...
