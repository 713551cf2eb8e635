import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ints = NDArray[np.int64]

def number_keys(keys: _Ints, first: _Ints) -> int: ...
def number_texts(offsets: _Ints, data: NDArray[np.uint8], numbers: _Ints, first: _Ints) -> int: ...
def add_correlated(
    group: _Ints, point: _Ints, table: _Ints, sums: _Floats, coefficients: _Floats, out: _Floats
) -> None: ...
