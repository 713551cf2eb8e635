import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

def contour(
    b: Floats,
    a: Floats,
    x: float,
    rule: Floats,
    nodes: NDArray[np.complex128],
    weights: NDArray[np.complex128],
) -> int: ...
