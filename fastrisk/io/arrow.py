"""Columns that stay in Arrow's memory, so that no row becomes a Python object."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fastrisk._core.text import Text
from fastrisk.io.cells import (
    LONGEST_WORD,
    Cells,
    Coded,
    Flags,
    PlainNumbers,
    Selection,
    to_cell,
)
from fastrisk.io.numbers import LONGEST_NUMBER, is_missing

_NUMBER = re.compile(r"^[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]{1,3})?$")
_ID_START = np.array([chr(code).isalnum() or chr(code) == "-" for code in range(256)], np.uint8)
_SAMPLE = 2_000  # rows that show whether a column repeats itself


def from_arrow(array: pa.ChunkedArray) -> Cells:
    """The cells of a column of any type."""
    kind = array.type
    if getattr(kind, "extension_name", "") == "pandas.period":  # whose numbers are no serials
        periods = array.to_pandas().dt.end_time.dt.normalize()
        return _distinct_values(pa.chunked_array([pa.array(periods)]))
    if isinstance(kind, pa.BaseExtensionType):
        return Coded.of(list(map(to_cell, array.to_pylist())))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return StoredNumbers(array)
    if pa.types.is_nested(kind) or pa.types.is_null(kind):
        return Coded.of(list(map(to_cell, array.to_pylist())))
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        array = array if pa.types.is_string(kind) else array.cast(pa.string())
        array = array.fill_null("") if array.null_count else array
        cells = AsciiText(array)
        lowest, highest = cells.byte_range()
        if lowest >= ord(" ") and highest <= ord("~"):
            return AsciiText(pc.ascii_trim_whitespace(array)) if lowest == ord(" ") else cells
    return _distinct_values(array)


def _distinct_values(array: pa.ChunkedArray) -> Coded:
    encoded = array.dictionary_encode().combine_chunks()
    words = [*map(to_cell, encoded.dictionary.to_pylist()), ""]
    return Coded.tidy(words, encoded.indices.cast(pa.int64()).fill_null(len(words) - 1).to_numpy())


def _buffers(array: pa.ChunkedArray) -> Iterator[tuple[NDArray[np.int32], NDArray[np.uint8]]]:
    """For each chunk of text that has rows: where its cells start and end, and their bytes."""
    for chunk in filter(len, array.chunks):
        _, offsets, data = chunk.buffers()
        edges = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
        yield edges, np.frombuffer(data or b"\0", np.uint8)


def _rows_of(array: pa.ChunkedArray, rows: Selection) -> pa.ChunkedArray:
    return array.slice(rows.start, len(rows)) if isinstance(rows, range) else array.take(rows)


class AsciiText(Cells):
    """Stripped cells of printable ASCII."""

    def __init__(self, array: pa.ChunkedArray) -> None:
        self._array = array
        self._passes: Text | None = None
        self._coded: Coded | None = None
        self._wordy: tuple[Any, Cells] | None = None
        self._numbers: PlainNumbers | None = None

    @property
    def _text(self) -> Text:
        if self._passes is None:
            self._passes = Text(list(_buffers(self._array)))
        return self._passes

    def byte_range(self) -> tuple[int, int]:
        return self._text.byte_range()

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, row: Any) -> Any:
        return self._array[int(row)].as_py()

    def __iter__(self) -> Iterator[str]:
        cells: list[str] = self._array.to_pylist()
        return iter(cells)

    def coded(self) -> Coded:
        if self._coded is None:
            self._coded = Coded(*self._text.coded())
        return self._coded

    def take(self, rows: Selection) -> Cells:
        return self if len(rows) == len(self) else AsciiText(_rows_of(self._array, rows))

    def prepare(self) -> None:
        if self.plain_numbers() is not None:
            return
        if self._repeats():
            self.coded()
        else:
            self.where_word(is_missing)

    def blank(self) -> Flags:
        parts = [edges[1:] == edges[:-1] for edges, _ in _buffers(self._array)]
        return np.concatenate(parts) if parts else np.zeros(0, bool)

    def _repeats(self) -> bool:
        """Whether the column has so few distinct cells that they are the cheaper form."""
        if self._coded is not None or len(self) <= _SAMPLE:
            return True
        return len(self._array.slice(0, _SAMPLE).unique()) < 0.9 * _SAMPLE

    def where_word(self, test: Callable[[str], object]) -> Flags:
        if self._wordy is None:
            if self._repeats() and (self._coded or not self._numbers):
                return self.where(test)
            rows = np.flatnonzero(self._text.not_ids(_ID_START, LONGEST_WORD))
            self._wordy = rows, self.take(rows) if len(rows) else Coded.of([])
        rows, cells = self._wordy
        passed = np.zeros(len(self), bool)
        passed[rows] = cells.where(test)
        return passed

    def plain_numbers(self) -> PlainNumbers | None:
        if self._numbers or (self._coded and len(self.words) < len(self) / 100):
            return self._numbers
        if not len(self) or not (_NUMBER.match(self[0]) or is_missing(self[0])):
            return None
        if short := self._text.numbers():
            self._numbers = PlainNumbers(*short)
            return self._numbers
        points = gaps = False
        simple = True  # only digits, points and minus signs, with a digit last
        for edges, data in _buffers(self._array):
            text, lengths = data[edges[0] : edges[-1]], np.diff(edges)
            if lengths.max() > LONGEST_NUMBER:
                return None
            gaps = gaps or not lengths.all()
            if len(text):
                points = points or bool((text == ord(".")).any())
                simple = simple and text.min() >= ord("-") and text.max() <= ord("9")
                last = data.take((edges[1:][lengths > 0] if gaps else edges[1:]) - 1)
                simple = simple and last.min() >= ord("0")
        array = self._array
        if not simple:
            numeric = pc.match_substring_regex(array, _NUMBER.pattern)
            if not all(map(is_missing, array.filter(pc.invert(numeric)).unique().to_pylist())):
                return None
            array = pc.if_else(numeric, array, None)
        elif gaps:
            array = pc.if_else(pa.array(self.blank()), None, array)
        try:
            values = array.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None
        self._numbers = None if np.isinf(values).any() else PlainNumbers(values, points)
        return self._numbers

    def to_array(self, absent: Flags) -> Any:
        import pandas as pd

        if self._repeats():
            return super().to_array(absent)
        array = pc.if_else(pa.array(absent), None, self._array) if absent.any() else self._array
        return pd.arrays.ArrowExtensionArray(array)


class StoredNumbers(Cells):
    """A column that Parquet holds as numbers. Only a cell that is asked for becomes text."""

    def __init__(self, array: pa.ChunkedArray) -> None:
        self._array = array.cast(pa.float64()) if pa.types.is_floating(array.type) else array
        self._coded: Coded | None = None

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, row: Any) -> Any:
        return to_cell(self._array[int(row)].as_py())

    def __iter__(self) -> Iterator[str]:
        return map(to_cell, self._array.to_pylist())

    def coded(self) -> Coded:
        if self._coded is None:
            self._coded = _distinct_values(self._array) if len(self) else Coded.of([])
        return self._coded

    def take(self, rows: Selection) -> Cells:
        return self if len(rows) == len(self) else StoredNumbers(_rows_of(self._array, rows))

    def blank(self) -> Flags:
        return np.asarray(self._array.is_null().to_numpy(), bool)

    def where_word(self, test: Callable[[str], object]) -> Flags:
        rows = np.flatnonzero(~np.isfinite(self._values()))
        passed = np.zeros(len(self), bool)
        passed[rows] = self.take(rows).where(test)
        return passed

    def _values(self) -> NDArray[np.float64]:
        # Arrow's own cast of a decimal may miss the nearest double; its parser of text does not.
        decimal = pa.types.is_decimal(self._array.type)
        array = self._array.cast(pa.string()) if decimal else self._array
        return np.asarray(array.cast(pa.float64(), safe=False).to_numpy())

    def plain_numbers(self) -> PlainNumbers | None:
        values = self._values()
        return None if np.isinf(values).any() else PlainNumbers(values, False)

    def to_array(self, absent: Flags) -> Any:
        import pandas as pd

        if pa.types.is_floating(self._array.type):
            return np.where(absent, np.nan, self._values())
        if pa.types.is_decimal(self._array.type):
            return super().to_array(absent)
        array = pc.if_else(pa.array(absent), None, self._array) if absent.any() else self._array
        return pd.arrays.ArrowExtensionArray(array)
