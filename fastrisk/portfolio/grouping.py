"""The rows of a trade table, grouped and chosen by their labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, pairwise
from typing import Any, TypeAlias

import numpy as np

from fastrisk._base.checks import Ints, Mask
from fastrisk.errors import InputError
from fastrisk.portfolio.table import TradeTable
from fastrisk.products.columns import combinations
from fastrisk.products.terms import as_typed

By: TypeAlias = str | Sequence[str]
Path: TypeAlias = tuple[str, ...]  # a node of a hierarchy: one value of each label down to it
Filter: TypeAlias = dict[str, tuple[str, ...]]

NONE = "(none)"
SEPARATOR = " / "


def labels_in(by: By) -> tuple[str, ...]:
    """One label or several, as a tuple."""
    labels = tuple(by) if isinstance(by, Iterable) and not isinstance(by, str) else (by,)
    if not all(isinstance(label, str) for label in labels) or isinstance(by, (set, frozenset)):
        raise InputError(f"by takes a label or a list of labels, such as 'desk'; got {by!r}")
    if len(set(labels)) < len(labels):
        raise InputError(f"by names a label twice: {', '.join(labels)}")
    return labels


def title(by: By) -> str:
    """What results call a grouping, or one of its parts."""
    return by if isinstance(by, str) else SEPARATOR.join(by)


def values_of(
    table: TradeTable, rows: range, label: str, needed: bool = True
) -> tuple[tuple[str, ...], Ints]:
    """A label's values, and each row's place among them. Unless `needed`, no row need have it."""
    if label != "position":
        return table.groups(rows, label, needed)
    cuts = sorted({rows.start, rows.stop, *(row for row in table.entries.starts if row in rows)})
    names = tuple(chain.from_iterable(table.names(range(*cut)) for cut in pairwise(cuts)))
    if len(cuts) <= 2:
        return names, np.arange(len(names), dtype=np.int32)
    places: dict[str, int] = {}
    codes = [places.setdefault(name, len(places)) for name in names]
    return tuple(places), np.array(codes, np.int32)


def leaves_of(
    table: TradeTable, rows: range, labels: Sequence[str], needed: bool = True
) -> tuple[list[Path], Ints]:
    """The combinations of some labels' values that occur, sorted; and each row's place."""
    if not (labels and rows):
        return [()] if rows else [], np.zeros(len(rows), np.int32)
    columns = [values_of(table, rows, label, needed) for label in labels]
    examples, places = combinations(*(codes for _, codes in columns))
    texts = ([words[code] for code in codes[examples].tolist()] for words, codes in columns)
    paths = list(zip(*texts, strict=True))
    order = sorted(range(len(paths)), key=paths.__getitem__)
    rank = np.empty(len(paths), np.int32)
    rank[order] = np.arange(len(paths))
    return [paths[place] for place in order], rank[places]


def filter_of(given: Mapping[str, Any] | None, labels: Mapping[str, Any]) -> Filter:
    """The values that each label may have, from the two ways to pass them to a `where`."""
    if not (given is None or isinstance(given, Mapping)):
        raise InputError(f"labels come as keywords, such as desk='Rates', or a dict; got {given!r}")
    wanted = {}
    for label, value in {**(given or {}), **labels}.items():
        several = isinstance(value, Iterable) and not isinstance(value, str)
        wanted[label] = tuple(map(as_typed, value if several else [value]))
    return wanted


def check_values(label: str, wanted: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a value that nothing has: more likely a slip than a wish for no risk."""
    present = set(known)
    for value in wanted:
        if value not in present:
            listed = ", ".join(sorted(present)[:12]) + (", ..." if len(present) > 12 else "")
            raise InputError(f"nothing has {label} {value!r}; its values are {listed or 'none'}")


def nothing_matches(wanted: Filter) -> InputError:
    listed = " and ".join(f"{label} {' or '.join(values)}" for label, values in wanted.items())
    return InputError(f"nothing has {listed}")


def rows_matching(table: TradeTable, wanted: Filter) -> Mask:
    """Which rows have one of the wanted values of every label."""
    rows = range(table.entries.starts[-1])
    chosen = np.ones(len(rows), bool)
    for label, values in wanted.items():
        words, codes = values_of(table, rows, label)
        check_values(label, values, words)
        allowed = set(values)
        chosen &= np.array([word in allowed for word in words], bool)[codes]
    if wanted and not chosen.any():
        raise nothing_matches(wanted)
    return chosen


def paths_matching(paths: Sequence[Path], by: Sequence[str], wanted: Filter) -> Mask:
    """The same for the leaves of a hierarchy."""
    chosen = np.ones(len(paths), bool)
    for label, values in wanted.items():
        if label not in by:
            raise InputError(
                f"{label!r} is not among the labels that were given as by: "
                + (", ".join(by) or "none")
            )
        depth, allowed = by.index(label), set(values)
        own = [path[depth] for path in paths]
        check_values(label, values, own)
        chosen &= np.array([value in allowed for value in own], bool)
    if wanted and not chosen.any():
        raise nothing_matches(wanted)
    return chosen
