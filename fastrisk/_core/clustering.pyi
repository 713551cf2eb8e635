import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

def duration(start: NDArray[np.int64], day: NDArray[np.int64], days: int) -> Floats: ...
def dynamic_quantile(
    start: NDArray[np.int64], day: NDArray[np.int64], basis: Floats, lags: int, rate: float
) -> Floats: ...
