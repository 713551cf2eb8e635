"""Where a GPD's tail begins: at a threshold, or after a share or a count of the losses."""

from __future__ import annotations

import math

import numpy as np

from fastrisk._base.checks import Floats, number, whole
from fastrisk._core import extremes as core
from fastrisk.errors import FitError, InputError
from fastrisk.extremes.fitting import (
    tail_sign,
)

ROUNDING = 1 + 1e-9


def tail_rule(
    size: int, threshold: float | str | None, fraction: float | None, count: int | None, tail: str
) -> tuple[int, float]:
    """The kernel's (count, threshold) for a sample of `size` losses."""
    if (threshold is not None) + (fraction is not None) + (count is not None) > 1:
        raise InputError("give only one of threshold, fraction and count")
    if isinstance(threshold, str):
        if threshold != "auto":
            raise InputError(f"threshold must be a number or 'auto'; got {threshold!r}")
        if size < 8 * core.LEAST:
            raise FitError(f"threshold='auto' needs {8 * core.LEAST} losses or more; got {size}")
        return 0, math.nan
    if threshold is not None:
        return 0, number(threshold, "threshold") * tail_sign(tail)
    if count is None:
        share = 0.1 if fraction is None else number(fraction, "fraction", 0, 1)
        count = min(int(share * size * ROUNDING), size - 1)
    elif (count := whole(count, "count")) >= size:
        raise InputError(f"count must be below the number of losses, {size:,}; got {count:,}")
    if count < core.LEAST:
        raise too_few(count, size)
    return count, math.nan


def check_side(losses: Floats, threshold: float | str | None, tail: str) -> None:
    """Results give a threshold as a loss, so one is easily handed back with the wrong sign."""
    if tail != "lower" or threshold is None or isinstance(threshold, str):
        return
    if threshold > 0 and losses.max() > 0 and (share := np.mean(losses > -threshold)) > 0.5:
        raise InputError(
            f"with tail='lower' the threshold is a return, and {share:.0%} of the data lie below "
            f"{threshold:g}; for losses beyond that size give {-threshold:g}"
        )


def too_few(count: int, size: int) -> FitError:
    return FitError(
        f"a GPD needs at least {core.LEAST} losses strictly above the threshold; {count} of "
        f"{size:,} are. Lower the threshold or use more data"
    )
