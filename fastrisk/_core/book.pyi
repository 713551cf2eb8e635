from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

class Book:
    def __init__(
        self,
        levels: Floats,
        logarithmic: NDArray[np.bool_],
        columns: dict[int, int],
        lines: list[tuple[Any, ...]],
        slots: int,
        centre: float | None,
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def cost(self) -> int: ...
    def revalue(self, moves: Floats, elapsed: float, offsets: Floats, out: Floats) -> bool: ...
