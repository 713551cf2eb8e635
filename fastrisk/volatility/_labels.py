"""Tables with a column for each factor, and the labels that pandas input lends to output."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, finite, is_pandas
from fastrisk.errors import InputError


def columns(data: Any, name: str, least: int = 1) -> Floats:
    """`data` with shape (days, factors), finite; one series becomes one column."""
    values = finite(data, name)
    if values.ndim not in (1, 2) or 0 in values.shape[1:]:
        raise InputError(f"{name} must have shape (days,) or (days, factors); got {values.shape}")
    if len(values) < least:
        raise InputError(f"{name} needs at least {least} days; got {len(values)}")
    return values[:, None] if values.ndim == 1 else values


def column_names(data: Any, count: int, prefix: str = "") -> tuple[str, ...]:
    """The names of pandas columns; otherwise `prefix` and the position."""
    if is_pandas(data) and (data.ndim == 2 or data.name is not None):
        return tuple(map(str, data.columns if data.ndim == 2 else [data.name]))
    return tuple(f"{prefix}{position}" for position in range(count))


def like(source: Any, values: Floats, first: int = 0) -> Any:
    """`values`, which have the rows of `source` from `first` on, in its shape and labels."""
    values = values.reshape(len(values), *np.shape(source)[1:])
    if not is_pandas(source):
        return values
    if source.ndim == 1:
        return type(source)(values, source.index[first:], name=source.name)
    return type(source)(values, source.index[first:], source.columns)


def indexed(values: Any, index: Any, name: str) -> Any:
    """A Series if there is an index, and otherwise `values` as they are."""
    if index is None:
        return values
    import pandas as pd

    return pd.Series(values, index, name=name)
