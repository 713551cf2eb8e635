"""Groups of rows that agree in several columns of whole-number codes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._core import frtb as core

Ints: TypeAlias = NDArray[np.int64]


class Groups(NamedTuple):
    """The group of each row, numbered as they appear, and the first row of each group."""

    of_row: Ints
    first: Ints

    def sum(self, values: Floats) -> Floats:
        return sums(self.of_row, values, len(self.first))


def group(*columns: NDArray[np.integer[Any]]) -> Groups:
    """Group by columns of codes, none of which is negative."""
    return group_in_turn(iter(columns))


def group_in_turn(columns: Iterator[NDArray[np.integer[Any]]]) -> Groups:
    """As `group`, holding one column at a time, since fresh memory costs more than the work."""
    keys = np.array(next(columns), np.int64)
    span = int(keys.max(initial=0)) + 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if span * size >= 2**63:
            span = len(_numbered(keys).first)
        if size > 1:
            keys *= size
            keys += column
            span *= size
        del column
    return _numbered(keys)


def _numbered(keys: Ints) -> Groups:
    first = np.empty_like(keys)
    count = core.number_keys(keys, first)
    return Groups(keys, first[:count].copy())


def group_texts(texts: Any) -> Groups:
    """Group an Arrow array of large strings, of which none is null."""
    _, offsets, data = texts.buffers()
    of_row, first = np.empty(len(texts), np.int64), np.empty(len(texts), np.int64)
    if not (len(texts) and data and data.size):
        return group(np.zeros_like(of_row))
    bounds = np.frombuffer(offsets, np.int64, len(texts) + 1, texts.offset * 8)
    count = core.number_texts(bounds, np.frombuffer(data, np.uint8), of_row, first)
    return Groups(of_row, first[:count].copy())


def sums(index: Ints, values: Floats, size: int) -> Floats:
    """The total of the values at each index below `size`."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top` over `bottom`, and 0 where that is 0."""
    out = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    np.divide(top, bottom, out=out, where=bottom != 0)
    return out
