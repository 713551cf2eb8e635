"""Columns of terms, in which no cell is a Python object of its own."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk._core.cells import decode, last_rows, sort_cells


class Column:
    """Cells that are each a number, a date, a word or empty. A word is any other value.

    Attributes
    ----------
    numbers, days, codes
        NaN, 0 and -1 where a cell is something else. `codes` are places in `words`.
    absent
        Whether it is known to be empty without a look at its cells.
    """

    def __init__(
        self,
        size: int,
        numbers: Floats | None = None,
        days: Ints | None = None,
        codes: Ints | None = None,
        words: Sequence[Any] = (),
    ) -> None:
        self.size, self.words = size, words
        self._numbers, self._days, self._codes = numbers, days, codes if len(words) else None
        self.has_numbers, self.has_days = numbers is not None, days is not None
        self.absent = numbers is None and days is None and self._codes is None

    @classmethod
    def of(cls, cells: list[Any]) -> Column:
        """From Python objects. None and NaN are empty."""
        return cls(len(cells), *sort_cells(cells, True))

    @classmethod
    def repeating(cls, value: Any, size: int) -> Column:
        one = cls.of([value])
        return cls(
            size,
            None if one._numbers is None else _repeated(one._numbers, size),
            None if one._days is None else _repeated(one._days, size),
            None if one._codes is None else _repeated(one._codes, size),
            one.words,
        )

    @property
    def numbers(self) -> Floats:
        return np.full(self.size, np.nan) if self._numbers is None else self._numbers

    @property
    def days(self) -> Ints:
        return np.zeros(self.size, np.int32) if self._days is None else self._days

    @property
    def codes(self) -> Ints:
        return np.full(self.size, -1, np.int32) if self._codes is None else self._codes

    @property
    def is_number(self) -> Mask:
        numbers = self._numbers
        return np.zeros(self.size, bool) if numbers is None else numbers == numbers

    @property
    def is_date(self) -> Mask:
        return np.zeros(self.size, bool) if self._days is None else self._days != 0

    @property
    def is_word(self) -> Mask:
        return np.zeros(self.size, bool) if self._codes is None else self._codes >= 0

    @property
    def given(self) -> Mask:
        if self.absent:
            return np.zeros(self.size, bool)
        return self.is_number | self.is_date | self.is_word

    def equals(self, value: Any) -> Mask:
        """Which cells are this number or word."""
        found = self.lookup(lambda word: bool(word == value), bool, False)
        if self._numbers is not None and isinstance(value, (int, float)):
            found |= self._numbers == value
        return found

    def lookup(self, meaning: Callable[[Any], Any], dtype: DTypeLike, other: Any) -> NDArray[Any]:
        """What each cell's word means, or `other` where it has none."""
        if self._codes is None:
            return np.full(self.size, other, dtype)
        return np.array([*map(meaning, self.words), other], dtype)[self._codes]

    def value(self, row: int) -> Any:
        """One cell, or None."""
        if self._codes is not None and (code := self._codes.item(row)) >= 0:
            return self.words[code]
        if self._days is not None and (day := self._days.item(row)):
            return datetime.date.fromordinal(day)
        number = np.nan if self._numbers is None else self._numbers.item(row)
        return number if number == number else None

    def values(self, rows: Indices) -> list[Any]:
        """Some cells, with None for an empty one."""
        if self.has_numbers or self.has_days:
            return list(map(self.value, rows.tolist()))
        words = [*self.words, None]
        return [words[code] for code in self.codes[rows].tolist()]

    def take(self, rows: Indices) -> Column:
        """Some rows, without the parts that none of them uses."""
        some = self.at(rows)
        numbers, days = some._numbers, some._days
        return Column(
            len(rows),
            numbers if some.is_number.any() else None,
            days if some.is_date.any() else None,
            some._codes,
            self.words,
        )

    def filled(self, other: Column) -> Column:
        """This column, with the cells of `other` where it has none."""
        empty = ~self.given
        if not empty.any():
            return self
        numbers, days, codes = self._numbers, self._days, self._codes
        if other._numbers is not None:
            numbers = np.where(empty, other._numbers, self.numbers)
        if other._days is not None:
            days = np.where(empty, other._days, self.days)
        if other._codes is not None:
            later = other._codes + np.int32(len(self.words))
            codes = np.where(empty & other.is_word, later, self.codes)
        return Column(self.size, numbers, days, codes, [*self.words, *other.words])

    def translated(self, values: Sequence[Any]) -> Column:
        """With each word replaced by one of `values`, which may be a number, a date or None."""
        if self._codes is None:
            return self
        new = Column.of([*values, None])
        if len(new.words) == len(values):  # each word is still a word, and still its own
            return Column(self.size, self._numbers, self._days, self._codes, new.words)
        if not (self.has_numbers or self.has_days):
            return new.at(self._codes)
        return Column(self.size, self._numbers, self._days).filled(new.at(self._codes))

    def without(self, unwanted: Callable[[Any], bool]) -> Column:
        """With the cells that hold such words emptied."""
        kept = [word for word in self.words if not unwanted(word)]
        places = np.cumsum([not unwanted(word) for word in self.words]) - 1
        codes = np.where(self.lookup(unwanted, bool, True), -1, places[self.codes]).astype(np.int32)
        return Column(self.size, self._numbers, self._days, codes, kept)

    def at(self, places: NDArray[np.integer[Any]]) -> Column:
        """The cells at `places`, which may repeat; -1 is the last."""
        return Column(
            len(places),
            None if self._numbers is None else self._numbers.take(places),
            None if self._days is None else _taken(self._days, places),
            None if self._codes is None else _taken(self._codes, places),
            self.words,
        )

    def with_words(self, numbers: bool, days: bool) -> Column:
        """With its numbers, its dates, or both turned into words."""
        kept = Column(
            self.size,
            None if numbers else self._numbers,
            None if days else self._days,
            self._codes,
            self.words,
        )
        if numbers and self._numbers is not None:
            codes, values = coded(self._numbers)
            kept = kept.filled(Column(self.size, codes=codes, words=values.tolist()))
        if days and self._days is not None:
            codes, values = coded(np.where(self._days != 0, self._days, np.nan))
            dates = [datetime.date.fromordinal(int(day)) for day in values]
            kept = kept.filled(Column(self.size, codes=codes, words=dates))
        return kept


class Cell:
    """One value that answers as a `Column` does, so that one rule can check either."""

    def __init__(self, value: Any) -> None:
        self._value = value

    @property
    def numbers(self) -> np.float64:
        return np.float64(self._value if isinstance(self._value, float) else np.nan)

    @property
    def days(self) -> np.int32:
        return np.int32(self._value.toordinal() if self.is_date else 0)

    @property
    def is_word(self) -> np.bool_:
        return np.bool_(not isinstance(self._value, (float, datetime.date, type(None))))

    @property
    def is_date(self) -> np.bool_:
        return np.bool_(isinstance(self._value, datetime.date))

    @property
    def given(self) -> np.bool_:
        return np.bool_(self._value is not None)

    def equals(self, value: Any) -> np.bool_:
        return np.bool_(self._value == value)


def _repeated(one: NDArray[Any], size: int) -> NDArray[Any]:
    """Zeros, the usual case, take no memory until they are written to."""
    return one.repeat(size) if one.any() else np.zeros(size, one.dtype)


def _taken(values: Ints, places: NDArray[Any]) -> Ints:
    narrow = places.dtype in (np.int8, np.int32) and len(places) > 1000
    return (
        decode(np.ascontiguousarray(values), np.ascontiguousarray(places))
        if narrow
        else values.take(places)
    )


def coded(values: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    """Each value's place among the distinct ones, or -1 for NaN; and those, as they appear."""
    import pandas as pd

    codes, distinct = pd.factorize(values)
    return codes.astype(np.int32), np.asarray(distinct)


def combinations(*codes: NDArray[Any]) -> tuple[Indices, Ints]:
    """A row for each distinct combination of some codes, which are at least -1; and each row's."""
    size = len(codes[0])
    joint, count = np.zeros(size, np.int32), 1
    for own in codes:
        low, high = (int(own.min()), int(own.max())) if size else (0, 0)
        if low == high:
            continue
        wide = count * (high - low + 1) > 4 * size + 1000
        if wide:
            joint, distinct = coded(joint.astype(np.int64) * (high - low + 1) + (own - low))
            count = len(distinct)
        else:
            joint *= np.int32(high - low + 1)
            joint += own
            joint -= low
            count *= high - low + 1
    if count == 1:
        return np.zeros(min(size, 1), np.intp), joint
    examples = last_rows(joint, count)
    used = examples >= 0
    return examples[used], joint if used.all() else decode(
        (used.cumsum() - 1).astype(np.int32), joint
    )
