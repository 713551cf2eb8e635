"""Rows of cells from any kind of file, before anything is known about what they mean."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fastrisk._base import limits
from fastrisk.io.cells import Cells, Coded, Codes, Selection, pick, selection
from fastrisk.io.messages import within

Row: TypeAlias = tuple[str, ...]

_PAGE = 8  # rows of a block that are made at once


class Rows(Sequence[Row]):
    """Rows of any length `above` and `below` a `block` of equal rows that is held by column."""

    def __init__(
        self, above: Sequence[Row], block: Sequence[Cells] = (), below: Sequence[Row] = ()
    ) -> None:
        self._above, self._block, self._below = above, block, below
        self._start = len(above)
        self._stop = self._start + (len(block[0]) if block else 0)
        self._pages: dict[int, list[Row]] = {}
        self._columns: dict[tuple[int, range], Cells] = {}

    def __len__(self) -> int:
        return self._stop + len(self._below)

    def __getitem__(self, index: Any) -> Any:
        if index < self._start:
            return self._above[index]
        if index >= self._stop:
            return self._below[index - self._stop]
        page, row = divmod(int(index) - self._start, _PAGE)
        if page not in self._pages:
            rows = range(page * _PAGE, min((page + 1) * _PAGE, self._stop - self._start))
            self._pages[page] = list(zip(*(c.take(rows) for c in self._block), strict=True))
        return self._pages[page][row]

    def _parts(self, rows: Selection) -> tuple[Sequence[Row], Selection, Sequence[Row]]:
        """Of `rows`: those above the block, their numbers within it, and those below it."""
        start, stop = self._start, self._stop
        if isinstance(rows, range):
            inside = range(max(rows.start, start) - start, max(min(rows.stop, stop), start) - start)
            below = range(max(rows.start - stop, 0), max(rows.stop - stop, 0))
            return pick(self._above, rows), inside, pick(self._below, below)
        first, last = np.searchsorted(rows, [start, stop])
        return (
            pick(self._above, rows[:first]),
            selection(rows[first:last] - start),
            pick(self._below, rows[last:] - stop),
        )

    def first(self, size: int) -> Rows:
        """The first `size` rows."""
        above, inside, below = self._parts(range(size))
        return Rows(above, [column.take(inside) for column in self._block], below)

    def lengths(self, rows: Selection) -> Codes:
        """The number of cells in each of `rows`."""
        above, inside, below = self._parts(rows)
        lengths = np.full(len(rows), len(self._block), np.int32)
        lengths[: len(above)] = list(map(len, above))
        lengths[len(above) + len(inside) :] = list(map(len, below))
        return lengths

    def column(self, index: int, rows: Selection) -> Cells:
        """The cells of `rows` in one column; "" where a row is too short."""
        if not isinstance(rows, range):
            return self._column(index, rows)
        if (index, rows) not in self._columns:
            self._columns[index, rows] = self._column(index, rows)
        return self._columns[index, rows]

    def _column(self, index: int, rows: Selection) -> Cells:
        above, inside, below = self._parts(rows)
        held = index < len(self._block) and len(inside) > 0
        middle = self._block[index].take(inside) if held else Coded.repeat("", len(inside))
        if not above and not below:
            return middle
        return Coded.of([*_cells(above, index), *middle, *_cells(below, index)])


def _cells(rows: Sequence[Row], index: int) -> list[str]:
    try:
        return list(map(operator.itemgetter(index), rows))
    except IndexError:
        return [row[index] if index < len(row) else "" for row in rows]


@dataclass
class Grid:
    """The rows of one sheet or text file that have any content, with their line numbers."""

    facts: dict[str, str]
    rows: Rows
    lines: Sequence[int]
    bare_commas: bool = False  # comma-separated, with no number in quotes
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # For a column of a sheet: the first and the last line of each cell that is merged downwards.
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=dict)


@dataclass
class RowList:
    """Collects the rows that have any content, one by one, within the limits."""

    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    width: int = 0

    def add(self, line: int, row: Row) -> None:
        if not any(row):
            return
        self.rows.append(row)
        self.lines.append(line)
        self.width = max(self.width, len(row))
        if self.width > limits.COLUMNS or len(self.rows) * self.width > limits.CELLS:
            check_size(len(self.rows), self.width)


def check_size(rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    within(rows, limits.ROWS, "rows")
    within(columns, limits.COLUMNS, "columns")
    within(rows * columns, limits.CELLS, "cells")


def without_empty_rows(block: list[Cells], first: int) -> tuple[list[Cells], Sequence[int]]:
    """The rows of `block` that have any content, and their lines if it starts on line `first`."""
    lines = range(first, first + len(block[0]))
    empty = block[0].blank()
    for column in block[1:]:
        if not empty.any():
            break
        empty &= column.blank()
    if not empty.any():
        return block, lines
    kept = selection(np.flatnonzero(~empty))
    return [column.take(kept) for column in block], pick(lines, kept)


def joined(*parts: Sequence[int]) -> Sequence[int]:
    """Ascending line numbers, end to end; a range if they leave none out."""
    filled = [part for part in parts if part]
    if filled and filled[-1][-1] - filled[0][0] + 1 == sum(map(len, filled)):
        return range(filled[0][0], filled[-1][-1] + 1)
    return [line for part in filled for line in part]
