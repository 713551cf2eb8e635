"""The order of labelled input: arguments meet by label, and days must ascend."""

from __future__ import annotations

from typing import Any

from fastrisk._base.checks import is_pandas
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError


def in_order(data: Any, axis: int, labels: Any, name: str, source: str) -> Any:
    """pandas `data` with that axis in the order of `labels`, which are those of `source`."""
    import pandas as pd

    own, labels = data.axes[axis], labels if isinstance(labels, pd.Index) else pd.Index(labels)
    if own.equals(labels):
        return data
    if not (own.is_unique and labels.is_unique):
        raise InputError(f"{name} cannot be matched to {source} by label, because labels repeat")
    places = own.get_indexer(labels)
    if odd := [*labels[places < 0][:1], *own[labels.get_indexer(own) < 0][:1]]:
        raise InputError(f"{name} cannot be matched to {source}: only one has the label {odd[0]!r}")
    return data.take(places, axis=axis)


def require_oldest_first(data: Any, name: str, *, repeats: bool = True) -> None:
    """Refuse pandas `data` whose dates do not ascend. Labels that are not dates say nothing."""
    if not is_pandas(data):
        return
    index = data.index
    if (index.is_monotonic_increasing and (repeats or index.is_unique)) or not _dated(index):
        return
    rule = "ascend" if repeats else "ascend without repeats"
    raise InputError(
        f"the dates of {name} must {rule}, or the future would be taken for the past; "
        "use sort_index()"
    )


def _dated(index: Any) -> bool:
    """Whether the labels are timestamps, periods, dates, or dates left as ISO text."""
    if index.inferred_type in ("datetime64", "period"):
        return True
    try:
        to_date(index[0])
    except InputError:
        return False
    return True
