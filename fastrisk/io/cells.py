"""A column of cells, on which work is done once for each distinct cell."""

from __future__ import annotations

import datetime
import decimal
import math
import re
import unicodedata
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._base.threads import spans

Flags: TypeAlias = NDArray[np.bool_]
Codes: TypeAlias = NDArray[np.integer[Any]]
Selection: TypeAlias = range | Codes  # ascending row numbers

_PIECE = 1 << 15  # rows
LONGEST_WORD = 24  # see `Cells.where_word`

# Unicode's own NFKC is not used: it would turn the footnote mark of 1.5² into a digit.
PLAINER = (
    {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
    | dict.fromkeys(map(ord, "\r\n\xa0\u2007\u2009\u202f\u3000"), " ")
    | dict.fromkeys(map(ord, "\u2010\u2011\u2013\u2212"), "-")
    | dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "")
    | {0x2019: "'"}
)
FANCY = re.compile(f"[{re.escape(''.join(chr(code) for code in PLAINER if code > 127))}]")


class Exact(str):
    """A number that a workbook or Parquet stored as one, in Python's notation, perhaps with %."""

    __slots__ = ()


class Stamped(str):
    """The date of a stored time stamp that has a zone, with the whole `stamp` in ISO form."""

    stamp: str


class PlainNumbers(NamedTuple):
    """A column that holds only gaps and numbers as programs write or store them."""

    values: Floats
    has_points: bool  # whether it is text with a point, which could also set off thousands


def composed(text: str) -> str:
    """macOS may store an accent apart from its letter, which would make two names of one."""
    return unicodedata.normalize("NFC", text)


def to_cell(value: object, percent: bool = False) -> str:
    """A stored value as text that reads back to the same value."""
    if isinstance(value, (int, float, decimal.Decimal)) and not isinstance(value, bool):
        text = str(value).removesuffix(".0")
        if not math.isfinite(float(text)):
            return text
        return Exact(f"{decimal.Decimal(text).scaleb(2):f}%" if percent else text)
    if isinstance(value, datetime.datetime) and value.tzinfo:
        cell = Stamped(value.isoformat()[:10])
        cell.stamp = value.isoformat()
        return cell
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else composed(str(value)).translate(PLAINER).strip()


def selection(rows: Codes) -> Selection:
    """Ascending `rows`, as a range if they leave none out. A range is taken without a copy."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return range(int(rows[0]), int(rows[-1]) + 1)
    return rows


def pick(items: Sequence[Any], rows: Selection) -> Sequence[Any]:
    """The items in these rows."""
    if isinstance(rows, range):
        return items[rows.start : rows.stop]
    return list(map(items.__getitem__, rows.tolist()))


class Cells(Sequence[str]):
    """The cells of one column, stripped, with "" for an empty one."""

    @abstractmethod
    def coded(self) -> Coded:
        """The same cells, as their distinct words and a code for each row."""

    @abstractmethod
    def take(self, rows: Selection) -> Cells:
        """The cells in these rows."""

    @property
    def words(self) -> list[str]:
        """The distinct cells, in the order in which they first appear."""
        return self.coded().distinct

    def __iter__(self) -> Iterator[str]:
        return map(self.words.__getitem__, self.coded().codes.tolist())

    def each(self, values: Any, dtype: Any = None) -> NDArray[Any]:
        """For each row, the one of `values` that goes with its word."""
        codes, meanings = self.coded().codes, np.asarray(values, dtype)
        found = np.empty(len(codes), meanings.dtype)
        for rows in spans(len(codes), _PIECE):  # `take` widens all the codes that it is given
            meanings.take(codes[rows], out=found[rows], mode="wrap")
        return found

    def where(self, test: Callable[[str], object]) -> Flags:
        """Which cells pass `test`."""
        passed = np.fromiter(map(bool, map(test, self.words)), bool)
        if passed.all() or not passed.any():
            return np.full(len(self), passed.any())
        return self.each(passed)

    def where_word(self, test: Callable[[str], object]) -> Flags:
        """`where`, but quick on ids, for a test that no id passes.

        An id starts with a letter, a digit or a minus sign, and ends in a digit or is longer than
        `LONGEST_WORD`. So a number is an id.
        """
        return self.where(test)

    def blank(self) -> Flags:
        """Which cells are empty."""
        return self.where("".__eq__)

    def respelt(self, spell: Callable[[str], str]) -> Coded:
        """These cells with `spell` applied to each."""
        spelt = Coded.of(list(map(spell, self.words)))
        merged = len(spelt.distinct) < len(self.words)
        return Coded(spelt.distinct, self.each(spelt.codes) if merged else self.coded().codes)

    def replaced(self, rows: Flags, others: Cells | str) -> Coded:
        """These cells, but in `rows` those of `others`, or that one word."""
        other = Coded.repeat(others, len(self)) if isinstance(others, str) else others.coded()
        codes = np.where(rows, other.codes + len(self.words), self.coded().codes)
        return Coded.tidy([*self.words, *other.distinct], codes)

    def prepare(self) -> None:
        """Do now, perhaps on another thread, the work that any reader will ask for."""

    def plain_numbers(self) -> PlainNumbers | None:
        """The values, if they can be had without looking at each distinct cell."""
        return None

    def to_array(self, absent: Flags) -> Any:
        """The cells as a column for pandas, with no value in the `absent` rows."""
        import pandas as pd

        coded = self.coded()
        if set(map(type, coded.distinct)) != {str}:  # 7 may be there as a number and as text
            coded = self.respelt(str)
        names = pd.Index(coded.distinct, dtype=object)
        if not absent.any():
            return pd.Categorical.from_codes(coded.codes, names, validate=False)
        codes = np.where(absent, -1, coded.codes)
        return pd.Categorical.from_codes(codes, names, validate=False).remove_unused_categories()


class Coded(Cells):
    """Cells as their `distinct` words, in the order of first appearance, and each row's code."""

    def __init__(self, distinct: list[str], codes: Codes) -> None:
        self.distinct, self.codes = distinct, codes
        self._wordy: list[int] | None = None  # the codes of those that are no ids

    @classmethod
    def of(cls, cells: Sequence[str]) -> Coded:
        # A stored 1.234 and the text 1.234 are equal strings, but only the text is ambiguous.
        typed = set(map(type, cells)) - {str}
        keys: Sequence[Any] = [(_origin(cell), cell) for cell in cells] if typed else cells
        distinct = list(dict.fromkeys(keys))
        if len(distinct) == len(cells):
            return cls(list(cells), np.arange(len(cells), dtype=np.int32))
        index = dict(zip(distinct, range(len(distinct)), strict=True))
        codes = np.fromiter(map(index.__getitem__, keys), np.int32, len(cells))
        return cls([cell for _, cell in distinct] if typed else distinct, codes)

    @classmethod
    def tidy(cls, words: list[str], codes: Codes) -> Coded:
        """From `words` that may repeat, be unused or be in any order."""
        import pandas as pd

        codes, used = pd.factorize(codes)
        merged = cls.of(pick(words, used))
        return cls(merged.distinct, merged.codes.take(codes))

    @classmethod
    def repeat(cls, word: str, rows: int) -> Coded:
        return cls([word] if rows else [], np.zeros(rows, np.int32))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: Any) -> Any:
        return self.distinct[self.codes[row]]

    def coded(self) -> Coded:
        return self

    def take(self, rows: Selection) -> Coded:
        import pandas as pd

        if len(rows) == len(self):
            return self
        codes = self.codes[rows.start : rows.stop] if isinstance(rows, range) else self.codes[rows]
        codes, used = pd.factorize(codes)
        return Coded(list(pick(self.distinct, used)), codes)

    def where_word(self, test: Callable[[str], object]) -> Flags:
        if self._wordy is None:
            self._wordy = [
                code
                for code, word in enumerate(self.distinct)
                if not (word[-1:].isdigit() and word[0].isalnum())
            ]
        passed = np.zeros(len(self.distinct), bool)
        passed[self._wordy] = [bool(test(self.distinct[code])) for code in self._wordy]
        return self.each(passed) if passed.any() else np.zeros(len(self), bool)


def _origin(cell: str) -> object:
    return cell.stamp if isinstance(cell, Stamped) else type(cell)


def combined(columns: Sequence[Cells], join: Callable[..., str]) -> Coded:
    """For each row, `join` of its cells in `columns`, worked out once for each combination."""
    codes, first = groups([column.coded().codes for column in columns])
    parts = (pick(column.words, column.coded().codes[first]) for column in columns)
    return Coded.tidy(list(map(join, *parts)), codes)


def groups(keys: Sequence[Codes]) -> tuple[Codes, Codes]:
    """A number for each row that rows with equal `keys` share, and the first row of each number."""
    import pandas as pd

    codes = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes = pd.factorize(codes * (int(key.max(initial=0)) + 1) + key)[0]
    return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
