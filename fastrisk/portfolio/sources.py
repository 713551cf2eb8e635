"""The columns of a user's table, from pandas, Polars, Arrow or plain Python, without its rows."""

from __future__ import annotations

import datetime
import importlib.util
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Indices, Ints, optional
from fastrisk._base.dates import EPOCH
from fastrisk._core.cells import hash_texts, sort_cells
from fastrisk.errors import InputError
from fastrisk.products.columns import Column, coded

_EXACT = 2**53  # whole numbers up to this are exact as floats
_TEXTS = ("string", "large_string", "string_view")
_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # keeps the hashes of one entry apart from the next's


class Source(NamedTuple):
    """A table's columns as it holds them, their names, and what to call one of its rows."""

    names: list[str]
    arrays: list[Any]  # pandas arrays, or Arrow's chunked ones
    size: int
    row_name: Callable[[int], str]


def source_of(table: Any) -> Source:
    import pandas as pd

    if isinstance(table, Source):
        return table
    if not isinstance(table, pd.DataFrame):
        if hasattr(table, "to_dicts") and not importlib.util.find_spec("pyarrow"):
            table = {column.name: column.to_numpy() for column in table.iter_columns()}
        elif hasattr(table, "__arrow_c_stream__") or hasattr(table, "__arrow_c_array__"):
            return _from_arrow(table)
    try:
        frame = pd.DataFrame(table, dtype=object if _loses_values(table) else None)
    except (TypeError, ValueError) as error:
        raise InputError(f"positions must come as a table with named columns: {error}") from None
    index = frame.index
    return Source(
        [str(name) for name in frame.columns],
        [_unwrapped(column.array) for _, column in frame.items()],
        len(frame),
        lambda row: f"{index.name or 'row'} {index[row : row + 1].tolist()[0]}",
    )


def _loses_values(table: Any) -> bool:
    """Whether plain Python rows or lists hold what pandas would round or refuse to infer."""
    if isinstance(table, dict):
        groups = [column for column in table.values() if isinstance(column, (list, tuple))]
        return any(
            column and (None in column or type(column[0]) is np.timedelta64) for column in groups
        )
    return isinstance(table, list)


def _from_arrow(table: Any) -> Source:
    arrow = optional("pyarrow", "parquet")
    try:
        whole = arrow.table(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"positions must come as a table with named columns: {error}") from None
    return Source(whole.column_names, whole.columns, whole.num_rows, lambda row: f"row {row}")


def _unwrapped(array: Any) -> Any:
    import pandas as pd

    return array.__arrow_array__() if isinstance(array, pd.arrays.ArrowExtensionArray) else array


def is_arrow(array: Any) -> bool:
    return hasattr(array, "chunks")


def column_of(array: Any, owned: bool = False) -> Column:
    """A column of terms. It shares no memory with `array`, unless nobody else has that."""
    size, numbers, dates = len(array), None, None
    if is_arrow(array):
        numbers, dates = _arrow_numbers(array), _arrow_dates(array)
    elif array.dtype.kind in "fiu":
        numbers = array.to_numpy(np.float64, na_value=np.nan, copy=not owned)
        if array.dtype.kind != "f" and np.abs(np.nan_to_num(numbers)).max(initial=0) >= _EXACT:
            numbers = None
    elif array.dtype.kind == "M":
        dates = np.asarray(array.tz_localize(None) if array.tz else array)
    elif not hasattr(array, "categories"):
        return _without_blanks(Column.of(np.asarray(array, object).tolist()))
    if numbers is not None:
        return Column(size, numbers)
    if dates is not None and (days := _days(dates)) is not None:
        return Column(size, days=days)
    codes, words = words_of(array)
    return Column(size, codes=codes, words=words)


def words_of(array: Any) -> tuple[Ints, list[Any]]:
    """Each cell's place among the column's distinct values, or -1 if it is empty; and those."""
    if is_arrow(array):
        codes, words = _arrow_words(array)
    elif hasattr(array, "categories"):
        codes, words = array.codes.astype(np.int32), array.categories.tolist()
    elif array.dtype.kind == "O":
        _, _, found, words = sort_cells(np.asarray(array, object).tolist(), False)
        codes = np.full(len(array), -1, np.int32) if found is None else found
    else:
        places, distinct = array.factorize()
        codes, words = places.astype(np.int32), distinct.astype(object).tolist()
    column = _without_blanks(Column(len(array), codes=codes, words=words))
    return column.codes, list(column.words)


def _without_blanks(column: Column) -> Column:
    """With empty text, and pandas' own marks for a missing value, as empty cells."""
    import pandas as pd

    def is_blank(word: Any) -> bool:
        return not word if isinstance(word, str) else word is None or pd.isna(word) is True

    if set(map(type, column.words)) == {str} and all(column.words):
        return column
    return column.without(is_blank) if any(map(is_blank, column.words)) else column


def _days(dates: Any) -> Ints | None:
    """None if one is outside the years that Python's dates have."""
    ticks, missing = dates.view(np.int64), np.isnat(dates)
    if missing.any():
        ticks = np.where(missing, 0, ticks)
    each = int(np.datetime64(1, "D").astype(dates.dtype).view(np.int64))  # ticks in a day
    first, last = (
        int(tick) // each + EPOCH for tick in (ticks.min(initial=0), ticks.max(initial=0))
    )
    if first < 1 or last > datetime.date.max.toordinal():
        return None
    days: Ints = np.floor_divide(ticks, each, out=np.empty(len(ticks), np.int32), casting="unsafe")
    days += EPOCH
    days[missing] = 0
    return days


def _arrow_numbers(array: Any) -> Any:
    import pyarrow as pa

    kind = array.type
    if not (pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)):
        return None
    numbers = np.array(array.cast(pa.float64(), safe=False).to_numpy())
    too_long = pa.types.is_integer(kind) and np.abs(np.nan_to_num(numbers)).max(initial=0) >= _EXACT
    return None if too_long else numbers


def _arrow_dates(array: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_timestamp(array.type):
        return (pc.local_timestamp(array) if array.type.tz else array).to_numpy()
    return array.to_numpy() if pa.types.is_date(array.type) else None


def _arrow_words(array: Any) -> tuple[Ints, list[Any]]:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type) and array.num_chunks == 1:
        encoded = array.chunk(0)
    elif pa.types.is_null(array.type) or not len(array):
        return np.full(len(array), -1, np.int32), []
    else:
        try:
            encoded = _plain_text(array).dictionary_encode().unify_dictionaries().combine_chunks()
        except pa.ArrowException:  # such as lists, which have no dictionary
            return np.arange(len(array), dtype=np.int32), array.to_pylist()
    codes = np.array(encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy())
    return codes, encoded.dictionary.to_pylist()


def _plain_text(array: Any) -> Any:
    """With string views, which Polars gives, as the strings that more of Arrow's functions take."""
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        if str(array.type.value_type) != "string_view":
            return array
        return array.cast(pa.dictionary(pa.int32(), pa.large_string()))
    return array.cast(pa.large_string()) if str(array.type) == "string_view" else array


def surely_distinct(array: Any, entries: Indices) -> bool:
    """Whether a quick look shows no name twice in one entry. Entries start at `entries`."""
    if not (is_arrow(array) and str(array.type) in _TEXTS):
        return False
    import pyarrow as pa

    hashes, start = np.zeros(len(array), np.uint64), 0
    texts = _plain_text(array)
    offset = np.dtype(np.int32 if pa.types.is_string(texts.type) else np.int64)
    for chunk in (texts.fill_null("") if texts.null_count else texts).chunks:
        _, offsets, data = chunk.buffers()
        if len(chunk) and data is not None:
            bounds = np.frombuffer(offsets, offset, len(chunk) + 1, offset.itemsize * chunk.offset)
            if not hash_texts(
                bounds, np.frombuffer(data, np.uint8), hashes[start : start + len(chunk)]
            ):
                return False
        start += len(chunk)
    named = hashes != 0
    if len(entries) > 2:
        hashes += np.arange(len(entries) - 1, dtype=np.uint64).repeat(np.diff(entries)) * _SCATTER
    hashes = hashes if named.all() else hashes[named]
    hashes.sort()
    return not (hashes[1:] == hashes[:-1]).any()


def identities(array: Any) -> Ints | None:
    """Equal numbers for cells that are the same name, or -1, if that can be told without words."""
    if is_arrow(array):
        import pyarrow as pa
        import pyarrow.compute as pc

        if pa.types.is_integer(array.type) and not array.null_count:
            return coded(array.to_numpy())[0]
        if str(array.type) not in _TEXTS or not len(array):
            return None
        trimmed = pc.utf8_trim_whitespace(_plain_text(array))
        places = trimmed.dictionary_encode().combine_chunks().indices.fill_null(-1).to_numpy()
        blank = pc.equal(pc.binary_length(trimmed), 0).fill_null(True).to_numpy()
        return np.where(blank, np.int32(-1), places)
    return array.factorize()[0].astype(np.int32) if array.dtype.kind in "fiu" else None
