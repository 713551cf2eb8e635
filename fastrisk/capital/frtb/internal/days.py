"""Dates and daily figures, checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fastrisk._base.checks import Floats, floats, is_pandas, require
from fastrisk._base.dates import to_date
from fastrisk._base.order import require_oldest_first
from fastrisk.errors import InputError


def dated(dates: Any, name: str) -> pd.DatetimeIndex:
    """Calendar days that ascend without repeats."""
    days = pd.DatetimeIndex([to_date(day, name) for day in dates])
    if not (len(days) and days.is_monotonic_increasing and days.is_unique):
        raise InputError(f"{name} must be one or more days that ascend without repeats")
    return days


def latest(count: int, named: Mapping[str, Any], *, gaps: bool = False) -> list[Floats]:
    """The last `count` values of series that run over the same days. With `gaps`, NaN is kept."""
    found = {name: floats(data, name) for name, data in named.items()}
    indexes = [data.index for data in named.values() if is_pandas(data)]
    if len({values.shape for values in found.values()}) > 1 or not all(
        index.equals(indexes[0]) for index in indexes
    ):
        raise InputError(f"{' and '.join(named)} must run over the same days")
    for name, values in found.items():
        require_oldest_first(named[name], name, repeats=False)
        if values.ndim != 1 or len(values) < count:
            raise InputError(f"{name} must be at least {count} values; got shape {values.shape}")
        is_valid = ~np.isinf(values) if gaps else np.isfinite(values)
        is_valid[:-count] = True
        require(is_valid, values, name, "finite", named[name])
    return [values[-count:] for values in found.values()]
