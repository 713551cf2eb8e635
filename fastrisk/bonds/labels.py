"""pandas arguments meet by label, never by position."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastrisk._base.checks import is_pandas
from fastrisk._base.order import in_order


def by_label(**named: Any) -> list[Any]:
    """The arguments, each pandas one in the order of the first. As in NumPy, last axes meet."""
    known: dict[int, tuple[Any, str]] = {}
    ordered = []
    for name, data in named.items():
        for back in range(1, data.ndim + 1 if is_pandas(data) else 0):
            labels, source = known.setdefault(back, (data.axes[-back], name))
            data = in_order(data, data.ndim - back, labels, name, source)
        ordered.append(data)
    return ordered


def by_vertex(vertices: Any, **named: Any) -> list[Any]:
    """The arguments, with every pandas axis in the order of the vertices.

    Labels are those of `vertices` if it has any, or the vertices themselves. Failing both, the
    first labelled argument sets the order.
    """
    labels, source = vertices.index if is_pandas(vertices) else None, "vertices"
    ordered = []
    for name, data in named.items():
        for axis in range(data.ndim if is_pandas(data) else 0):
            if labels is None:
                listed = np.ravel(np.array(vertices, dtype=object)).tolist()
                own = data.axes[axis]
                labels, source = (listed, source) if set(listed) == set(own) else (own, name)
            data = in_order(data, axis, labels, name, source)
        ordered.append(data)
    return ordered
