"""Numbers as people write them, with the decimal mark decided by the whole table.

A column is judged by the shapes of its cells (every digit replaced by 9). There are few distinct
shapes, so the patterns below run a few times per column rather than once per cell.
"""

from __future__ import annotations

import functools
import itertools
import re
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.io.cells import Cells, Coded, Codes, Exact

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
_SAMPLES = (8, 512)  # first rows in which a column of plain numbers may show its decimal point

LONGEST_NUMBER = 64
PERCENT_UNITS = frozenset({"%", "bp", "bps"})
MAGNITUDES = frozenset("kKMBT")


class _Shape(NamedTuple):
    marks: str  # the decimal marks under which it is a number
    doubtful: bool  # a number under both, but not the same one
    negative: bool
    unit: str


@functools.lru_cache(maxsize=4096)
def _judge(shape: str) -> _Shape | None:
    match = _DRESSED.fullmatch(shape) if len(shape) <= LONGEST_NUMBER else None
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


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either decimal mark."""
    return len(cell) <= LONGEST_NUMBER and _judge(cell.translate(_NINES)) is not None


class Column:
    """The cells of one column, and what they show about how its numbers are written.

    Attributes
    ----------
    numbers, words
        How many cells are numbers, and how many are neither numbers nor missing.
    proofs
        For each decimal mark, the first row that is a number under that mark alone.
    doubt
        The first row, such as 4.790, whose value depends on the mark. It is not looked for in a
        column of plain numbers that has proved its mark.
    units
        The signs and letters that follow its numbers; "" for a bare number.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.numbers = self.words = 0
        self.proofs: dict[str, int] = {}
        self.doubt: int | None = None
        self.units: set[str] = set()
        self._verdicts: dict[str, _Shape | None] = {}
        self._shapes: Coded | None = None  # of the distinct cells
        self._plain = plain = cells.plain_numbers()
        if plain and plain.has_points:
            self.proofs = _first_proof(cells)
        if plain and (self.proofs or not plain.has_points):
            self.numbers = len(cells) - int(np.count_nonzero(np.isnan(plain.values)))
            self.units = {""} if self.numbers else set()
        else:
            self._judge_all()

    def _judge_all(self) -> Coded:
        self._shapes = shapes = Coded.of(_shapes(self.cells.words))
        rows: Codes = self.cells.each(shapes.codes)
        self.numbers = 0
        for code, times in enumerate(np.bincount(rows).tolist()):
            if is_missing(shape := shapes.words[code]):
                continue
            verdict = _judge(shape) if len(shape) <= LONGEST_NUMBER else None
            self._verdicts[shape] = verdict
            if verdict is None:
                self.words += times
                continue
            self.numbers += times
            self.units.add(verdict.unit)
            if verdict.doubtful and self.doubt is None:
                self.doubt = int((rows == code).argmax())
            elif len(verdict.marks) == 1 and verdict.marks not in self.proofs:
                self.proofs[verdict.marks] = int((rows == code).argmax())
        return shapes

    @property
    def has_hundreds(self) -> bool:
        """Whether it has bare numbers such as 985, beside which 1.005 looks like thousands."""
        return "999" in self._verdicts or "-999" in self._verdicts

    def read(self, mark: str, units: frozenset[str]) -> tuple[Floats, Codes]:
        """The values, NaN where there is none, and the rows that are not numbers with `units`."""
        if self._plain and (mark == "." or not self._plain.has_points):
            return self._plain.values, np.zeros(0, np.intp)
        shapes = self._judge_all() if self._shapes is None else self._shapes
        good = {
            shape: verdict
            for shape, verdict in self._verdicts.items()
            if verdict and mark in verdict.marks and (not verdict.unit or verdict.unit in units)
        }
        words, numeric = self.cells.words, shapes.where(good.__contains__)
        chosen = list(itertools.compress(words, numeric.tolist()))
        values = np.full(len(words), np.nan)
        if chosen and all(map(_PLAIN.fullmatch, good)) and Exact not in set(map(type, words)):
            values[numeric] = list(map(float, _pointed("\n".join(chosen), mark).split("\n")))
        else:
            verdicts = (good[shape] for shape in shapes if shape in good)
            values[numeric] = list(map(_undress, chosen, itertools.repeat(mark), verdicts))
        bad = np.isinf(values) | shapes.where((self._verdicts.keys() - good.keys()).__contains__)
        values[bad] = np.nan
        return self.cells.each(values), np.flatnonzero(self.cells.each(bad) if bad.any() else bad)


def _shapes(cells: list[str]) -> list[str]:
    if Exact in set(map(type, cells)):  # a stored number is evidence of nothing
        cells = [("9%" if c[-1] == "%" else "9") if type(c) is Exact else c for c in cells]
    # No thousands follow a lone zero: widening it keeps that fact in the shape.
    return _LONE_ZERO.sub("0000", "\n".join(cells)).translate(_NINES).split("\n") if cells else []


def _first_proof(cells: Cells) -> dict[str, int]:
    """The `proofs` of a column of plain numbers, if its first rows have one."""
    for size in _SAMPLES:
        for row, shape in enumerate(_shapes(list(cells.take(range(min(size, len(cells))))))):
            if (verdict := _judge(shape)) and verdict.marks == ".":
                return {".": row}
    return {}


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
