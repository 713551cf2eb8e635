"""A first look at the jumps: which returns are extreme, and what process they suggest."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.batch import magnitude
from fastrisk._base.checks import Floats, choice, is_pandas, number, series, whole
from fastrisk._base.order import require_oldest_first
from fastrisk._base.results import Result
from fastrisk.errors import FitError
from fastrisk.jumps.process import Merton

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("thresholds", "blocks")
LEAST_RETURNS = 50


@dataclass(frozen=True, eq=False, repr=False)
class Jumps(Result):
    """The returns that count as jumps.

    Attributes
    ----------
    is_jump
        One flag for each return; a Series if the returns had labels.
    lower, upper
        The thresholds; for blocks, the mildest fall and rise that were picked.
    estimate
        Drift and vol from the other days, intensity as the share of days with a jump, and the
        jumps' mean (less the drift) and deviation. It cuts the diffusion's own tails off and calls
        them jumps, so it is a start for `fit_merton` and no substitute.
    """

    is_jump: Any = field(repr=False)
    count: int
    lower: float
    upper: float
    estimate: Merton
    method: str

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"estimate": self.estimate.params})

    def _heading(self) -> str:
        return (
            f"{self.count:,} jumps by {self.method}, beyond {self.lower:.4g} and {self.upper:.4g}"
        )


def mark(
    returns: Floats, method: str, fraction: float = 0.1, block: int = 21
) -> tuple[NDArray[np.bool_], Floats, Floats]:
    """The jumps in each row of `returns`, and each row's lower and upper threshold."""
    if method == "thresholds":
        lower, upper = np.quantile(returns, [fraction, 1 - fraction], axis=1)
        return (returns < lower[:, None]) | (returns > upper[:, None]), lower, upper
    rows, size = returns.shape
    blocks = returns[:, size % block :].reshape(rows, -1, block)
    flags = np.zeros(returns.shape, dtype=bool)
    for place in (blocks.argmin(axis=2), blocks.argmax(axis=2)):
        np.put_along_axis(flags, place + np.arange(size % block, size, block), True, axis=1)
    return flags, blocks.min(axis=2).max(axis=1), blocks.max(axis=2).min(axis=1)


def first_estimate(returns: Floats, flags: NDArray[np.bool_]) -> Floats:
    """`Jumps.estimate` for each row, shape (rows, 5). A row without jumps has none of any size."""

    def moments(chosen: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        count = np.maximum(chosen.sum(axis=1), 1)
        mean = (returns * chosen).sum(axis=1) / count
        gaps = (returns - mean[:, None]) * chosen
        unit = magnitude(gaps)
        return mean, np.sqrt(((gaps / unit[:, None]) ** 2).sum(axis=1) / count) * unit

    (drift, vol), (jump_mean, jump_vol), intensity = moments(~flags), moments(flags), flags.mean(1)
    return np.column_stack([drift, vol, intensity, (jump_mean - drift) * (intensity > 0), jump_vol])


def find_jumps(
    log_returns: Any, *, method: str = "thresholds", fraction: float = 0.1, block: int = 21
) -> Jumps:
    """Pick out the extreme returns on both sides.

    Parameters
    ----------
    log_returns : array_like, shape (n,)
    method : {"thresholds", "blocks"}
        Returns strictly beyond the interpolated quantiles at `fraction` and 1 - `fraction`
        (Pratama, Dharmawan and Harini 2015); or the least and greatest of each `block` days,
        counted back from the last.
    """
    returns = series(log_returns, "log_returns", LEAST_RETURNS)[None]
    if choice(method, "method", METHODS) == "blocks":
        require_oldest_first(log_returns, "log_returns")
    block = whole(block, "block", 4, returns.size)
    flags, lower, upper = mark(returns, method, number(fraction, "fraction", 0, 0.5), block)
    estimate = first_estimate(returns, flags)[0].tolist()
    if flags.all() or np.ptp(returns[~flags]) == 0:
        raise FitError("the returns that are not jumps do not vary, so there is no diffusion")
    is_jump: Any = flags[0]
    if is_pandas(log_returns):
        import pandas as pd

        is_jump = pd.Series(is_jump, log_returns.index, name="is_jump")
    return Jumps(
        is_jump, int(flags.sum()), float(lower[0]), float(upper[0]), Merton(*estimate), method
    )
