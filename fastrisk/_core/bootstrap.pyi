import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices

def solve(
    periods: Floats,
    starts: Indices,
    quotes: Floats,
    nodes: NDArray[np.void],
    discount_nodes: NDArray[np.void],
    discount_rates: Floats,
) -> Floats:
    """Zero rates at `nodes` for `quotes` of shape (days, pillars); NaN on a day that has none.

    `periods` has rows of start, end, payment and accrual, and `starts` says where those of each
    quote begin. A quote that is NaN has no pillar that day. Without `discount_nodes` the curve
    discounts itself.
    """
