import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

METHODS: tuple[str, ...]

def map_flows(
    method: int,
    vertices: Floats,
    stretches: Floats,
    times: Floats,
    values: Floats,
    groups: NDArray[np.int64] | None,
    out: Floats,
) -> bool:
    """Add one or more flows to `out`, shape (groups, stretches, 2); see csrc/market/mapping.h."""
