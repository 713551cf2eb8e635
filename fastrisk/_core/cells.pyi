from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

def sort_cells(
    cells: list[Any], typed: bool
) -> tuple[Floats | None, NDArray[np.int32] | None, NDArray[np.int32] | None, list[Any]]:
    """The fields of a `Column`. Unless `typed`, numbers and dates are words too."""
