"""Rows grouped by class, measure, bucket, or the table's own columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fastrisk.capital.frtb.factors import bucket_order
from fastrisk.capital.frtb.grouping import Ints, group
from fastrisk.capital.frtb.labels import RISK_TYPES, Place
from fastrisk.capital.frtb.reading import Reading
from fastrisk.errors import InputError

NO_LABEL = "(none)"
_CLASSES = list(dict.fromkeys(kind.risk_class for kind in RISK_TYPES.values()))
_MEASURES = list(dict.fromkeys(kind.measure for kind in RISK_TYPES.values()))
# How to read each built-in key from a place, and how to sort its labels.
_BUILT_IN: dict[str, tuple[Callable[[Place], str], Callable[[str], Any]]] = {
    "class": (lambda place: RISK_TYPES[place.risk_type].risk_class, _CLASSES.index),
    "measure": (lambda place: RISK_TYPES[place.risk_type].measure, _MEASURES.index),
    "bucket": (lambda place: place.bucket, bucket_order),
}


def sliced(reading: Reading, by: str | Sequence[str]) -> tuple[Ints, pd.Index[Any]]:
    """The slice of each row, and the sorted labels of the slices."""
    keys = list(by) if isinstance(by, (list, tuple)) else [by]
    if not keys or not all(isinstance(key, str) for key in keys) or len(set(keys)) < len(keys):
        raise InputError(f"by must be a column's name, or a list of different ones; got {by!r}")
    if "bucket" in keys and "class" not in keys:  # bucket 3 of EQ is not bucket 3 of COMM
        keys.insert(keys.index("bucket"), "class")
    codes, levels = zip(*(_level(reading, str(key)) for key in keys), strict=True)
    groups = group(*codes)
    of_slices = [column[groups.first] for column in codes]
    order = np.lexsort(of_slices[::-1])
    labels = [level.take(of[order]) for level, of in zip(levels, of_slices, strict=True)]
    index = pd.MultiIndex.from_arrays(labels) if len(keys) > 1 else labels[0]
    return np.argsort(order)[groups.of_row], index


def _level(reading: Reading, key: str) -> tuple[Ints, pd.Index[Any]]:
    """One key's sorted labels, and the position of each row's among them."""
    order: Callable[[Any], Any]
    if key in _BUILT_IN:
        if key != "bucket" and key in reading.table:
            raise InputError(f"by={key!r} could mean the table's column or the rules'; rename it")
        label_of, order = _BUILT_IN[key]
        codes, cells = reading.rows.place, [label_of(place) for place in reading.places.listed]
    else:
        reading.table.column(key)
        codes, raw = reading.table.coded(key)
        trimmed = (cell.strip() if isinstance(cell, str) else cell for cell in raw)
        cells, order = [NO_LABEL if cell in (None, "") else cell for cell in trimmed], _by_kind
    labels = sorted(set(cells), key=order)
    position = {label: number for number, label in enumerate(labels)}
    of_cells = np.array([position[cell] for cell in cells], np.int64)
    return of_cells[codes], pd.Index(labels, name=key, dtype=object, tupleize_cols=False)


def _by_kind(label: Any) -> tuple[int, Any]:
    """Numbers in their order, then the rest as text, and last the rows with no label."""
    if isinstance(label, (int, float)):
        return 0, label
    return (2 if label == NO_LABEL else 1), str(label)
