"""The dates of a market's rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.dates import DateLike, to_date

__all__ = ["DateLike", "to_date", "to_dates"]


def to_dates(values: Any, name: str = "date") -> NDArray[np.datetime64]:
    """A pandas Index or Series as an array of days."""
    import pandas as pd

    index = pd.Index(values)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        return index.tz_localize(None).to_numpy().astype("datetime64[D]")
    days = [to_date(value, f"the {name} in row {row}") for row, value in enumerate(index)]
    return np.array(days, dtype="datetime64[D]")
