import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Ints, Mask

class Text:
    def __init__(self, buffers: list[tuple[NDArray[np.int32], NDArray[np.uint8]]]) -> None:
        """From the offsets and the bytes of each chunk. None may be without rows."""

    def byte_range(self) -> tuple[int, int]:
        """The lowest and the highest byte."""

    def coded(self) -> tuple[list[str], Ints]:
        """The distinct cells, in the order of first appearance, and each row's place among them."""

    def numbers(self) -> tuple[Floats, bool] | None:
        """The values and whether any has a point, if all are empty or like -1.25, to 15 digits."""

    def not_ids(self, starts: NDArray[np.uint8], longest: int) -> Mask:
        """All but the cells that begin with one of `starts`, and end in a digit or are longer."""
