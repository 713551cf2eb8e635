"""Numbers as people write them, with the decimal mark decided by the whole table.

A column is judged by the shapes of its cells (every digit replaced by 9). There are few distinct
shapes, so the patterns below run a few times per column rather than once per cell.
"""

from __future__ import annotations

import functools
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "---", "\u2014", "n/a", "n.a.", "na", "<na>", "nan", "nat"}
    | {"nd", "null", "none", "#n/a", "#n/a n/a", "#na", "#nv"}
)

CURRENCY_CODES = (
    "AUD|BRL|CAD|CHF|CNH|CNY|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|JPY|KRW|MXN|MYR|NOK|NZD|PHP|PLN|"
    "RUB|SAR|SEK|SGD|THB|TRY|TWD|USD|VND|ZAR"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[€£¥₹₩₱฿]|(?i:Rp)\.?|RM|{CURRENCY_CODES})"
_DRESSED = re.compile(
    rf"(?P<before>[-+( ]*(?:{_CURRENCY}[-+( ]*)?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<unit>%|bps?|[kKMBT])?(?P<after>[-) ]*(?:{_CURRENCY}[-) ]*)?)",
    re.ASCII,
)
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|\d{{1,3}}([{group}' ])\d{{3}}(?:\1\d{{3}})*{lakhs})(?:[{mark}]\d+)?", re.ASCII
    )
    for mark, group, lakhs in ((".", ",", r"|\d\d?(?:,\d\d)+,\d{3}"), (",", ".", ""))
}
_POWERS = {"": 0, "%": 0, "bp": -2, "bps": -2, "k": 3, "K": 3, "M": 6, "B": 9, "T": 12}
_PLAIN = re.compile(r"[-+]?[9.,]+(?:[eE][-+]?9+)?")
_NINES = str.maketrans("012345678", "9" * 9)
_LONE_ZERO = re.compile(r"0(?<![0-9.,]0)(?=[.,])")
_LONGEST = 64

PERCENT_UNITS = frozenset({"%", "bp", "bps"})
MAGNITUDES = frozenset("kKMBT")


class Exact(str):
    """A number that a workbook or Parquet stored as one, in Python's notation, perhaps with %."""

    __slots__ = ()


class _Shape(NamedTuple):
    marks: str  # the decimal marks under which it is a number
    doubtful: bool  # a number under both, but not the same one
    negative: bool
    unit: str


@functools.lru_cache(maxsize=4096)
def _judge(shape: str) -> _Shape | None:
    match = _DRESSED.fullmatch(shape) if len(shape) <= _LONGEST else None
    if match is None:
        return None
    signs = re.sub(r"[^-+()]", "", f"{match['before']}#{match['after']}")
    if signs not in ("", "+", "-", "()") or "(" in match["after"]:
        return None
    digits = match["digits"]
    marks = "".join(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits))
    doubtful = len(marks) == 2 and ("." in digits or "," in digits)
    if doubtful and match["exponent"]:  # a mantissa has no thousands
        marks, doubtful = "." if "." in digits else ",", False
    return _Shape(marks, doubtful, signs in ("-", "()"), match["unit"] or "") if marks else None


def is_missing(cell: str) -> bool:
    """Whether `cell` is one of the ways of saying that there is no value."""
    return cell.lower() in MISSING


def missing_among(cells: Sequence[str]) -> set[str]:
    """The ways of saying that there is no value that `cells` use."""
    return set(itertools.compress(cells, map(MISSING.__contains__, map(str.lower, cells))))


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either decimal mark."""
    return len(cell) <= _LONGEST and _judge(cell.translate(_NINES)) is not None


class Column:
    """The cells of one column, and what they show about how its numbers are written.

    Attributes
    ----------
    numbers, words
        How many cells are numbers, and how many are neither numbers nor missing.
    proofs
        For each decimal mark, the first row that is a number under that mark alone.
    doubt
        The first row, such as 4.790, whose value depends on the mark.
    units
        The signs and letters that follow its numbers; "" for a bare number.
    """

    def __init__(self, cells: Sequence[str], typed: bool) -> None:
        self.cells = cells
        written = cells
        if typed:  # a stored number is evidence of nothing
            written = [("9%" if c[-1] == "%" else "9") if type(c) is Exact else c for c in cells]
        self._typed = typed
        # No thousands follow a lone zero: widening it keeps that fact in the shape.
        self._text = "\n".join(written)
        self._shapes = _LONE_ZERO.sub("0000", self._text).translate(_NINES)
        shapes = self._shapes.split("\n") if cells else []
        self._verdicts: dict[str, _Shape | None] = {}
        self.numbers = self.words = 0
        self.proofs: dict[str, int] = {}
        self.doubt: int | None = None
        self.units: set[str] = set()
        for shape, times in Counter(shapes).items():
            if is_missing(shape):
                continue
            verdict = self._verdicts[shape] = _judge(shape) if len(shape) <= _LONGEST else None
            if verdict is None:
                self.words += times
                continue
            self.numbers += times
            self.units.add(verdict.unit)
            if verdict.doubtful and self.doubt is None:
                self.doubt = shapes.index(shape)
            elif len(verdict.marks) == 1 and verdict.marks not in self.proofs:
                self.proofs[verdict.marks] = shapes.index(shape)

    @property
    def has_hundreds(self) -> bool:
        """Whether it has bare numbers such as 985, beside which 1.005 looks like thousands."""
        return "999" in self._verdicts or "-999" in self._verdicts

    def read(self, mark: str, units: frozenset[str]) -> tuple[Floats, list[int]]:
        """The values, NaN where there is none, and the rows that are not numbers with `units`."""
        good = {
            shape: verdict
            for shape, verdict in self._verdicts.items()
            if verdict and mark in verdict.marks and (not verdict.unit or verdict.unit in units)
        }
        if not self.cells:
            return np.empty(0), []
        plain = not self._typed and all(map(_PLAIN.fullmatch, good))
        texts = _pointed(self._text, mark).split("\n") if plain else []
        rejected = self._verdicts.keys() - good.keys()
        complete = plain and self.numbers == len(texts) and not rejected
        shapes = [] if complete else self._shapes.split("\n")
        if complete:
            read = list(map(float, texts))
        elif plain:
            read = [float(t) if s in good else np.nan for t, s in zip(texts, shapes, strict=True)]
        else:
            read = [
                _undress(cell, mark, good[shape]) if shape in good else np.nan
                for cell, shape in zip(self.cells, shapes, strict=True)
            ]
        values = np.array(read)
        bad = np.isinf(values)
        if rejected:
            bad |= np.array([shape in rejected for shape in shapes])
        values[bad] = np.nan
        return values, np.flatnonzero(bad).tolist()


def _pointed(text: str, mark: str) -> str:
    return text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", ".")


def _undress(cell: str, mark: str, shape: _Shape) -> float:
    if type(cell) is Exact:
        return float(cell.removesuffix("%"))
    match = _DRESSED.fullmatch(cell)
    assert match is not None  # its shape matched
    digits = _pointed(match["digits"], mark).replace(" ", "").replace("'", "")
    # Scaling through the exponent rounds once, so 362.65M is exactly 362650000.
    power = int((match["exponent"] or "e0")[1:]) + _POWERS[shape.unit]
    return float(f"{'-' if shape.negative else ''}{digits}e{power}")
