"""The forgiving reader of delimited text: any encoding, ragged rows, line breaks in quotes."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable
from typing import Any

from fastrisk._base import limits
from fastrisk.errors import InputError
from fastrisk.io import dates, source
from fastrisk.io.cells import FANCY, PLAINER, composed
from fastrisk.io.grid import Grid, RowList, Rows, check_size
from fastrisk.io.messages import within
from fastrisk.io.numbers import is_number
from fastrisk.io.options import Format

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
NO_TABLE = r'(?i)\s*(<(!doctype|html|\?xml|table)|\[?\s*\{\s*")'
QUOTED_NUMBER = r'"[-+]?[0-9][0-9.]*"'
SEPARATOR_HINT = re.compile(r'(?i)"?sep=([^"\w])')  # a first line that is written for Excel


def read(data: bytes, form: Format) -> Grid:
    """The grid of any delimited text."""
    within(max(data.count(b"\n"), data.count(b"\r")), limits.ROWS, "rows")
    text, encoding, assumed = source.decode(data, form.encoding)
    if re.match(NO_TABLE, text):
        raise InputError("it is a web page, XML or JSON, not a table; did the download fail?")
    text = composed(text)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    separator = form.separator
    if hint := SEPARATOR_HINT.match(lines[0]):
        separator, lines[0] = separator or hint[1], ""
    separator = separator or find_separator(lines)
    within(text.count(separator), limits.CELLS, "cells")
    if separator != " " and max(map(len, lines)) > limits.COLUMNS:
        within(
            max(line.count(separator) for line in lines), 2 * limits.COLUMNS, "separators a line"
        )

    fancy = not text.isascii() and bool(FANCY.search(text))
    found = None if fancy else _plain_lines(lines, separator)
    found = found or _any_lines(lines, separator, fancy)
    grid = Grid({}, Rows(found.rows), found.lines)
    return described(grid, encoding, assumed, separator, bool(re.search(QUOTED_NUMBER, text)))


def described(grid: Grid, encoding: str, assumed: bool, separator: str, quoted: bool) -> Grid:
    """`grid`, with how its text was read. `quoted` says whether any number is in quotes."""
    named = _SEPARATORS.get(separator, repr(separator))
    grid.facts.update(format="text", encoding=encoding, separator=named)
    grid.bare_commas = separator == "," and not quoted
    if assumed:
        grid.notes.append("it is not UTF-8, so it was read as Windows-1252")
    return grid


def _plain_lines(lines: list[str], separator: str) -> RowList | None:
    """All rows at once if each is one line, as nearly always."""
    try:
        rows = [tuple(map(str.strip, cells)) for cells in reader(lines, separator)]
    except csv.Error:
        return None
    if len(rows) != len(lines):
        return None
    filled = list(map(any, rows))
    rows = list(itertools.compress(rows, filled))
    check_size(len(rows), max(map(len, rows), default=0))
    return RowList(rows, list(itertools.compress(itertools.count(1), filled)))


def _any_lines(lines: list[str], separator: str, fancy: bool) -> RowList:
    found, rows, done = RowList(), reader(lines, separator), 0
    try:
        for cells in rows:
            if rows.line_num > done + 1:  # a line break in quotes, or a quote left open
                list(reader(lines[done : rows.line_num], separator, strict=True))
            if fancy or rows.line_num > done + 1:
                cells = [cell.translate(PLAINER) for cell in cells]
            found.add(done + 1, tuple(map(str.strip, cells)))
            done = rows.line_num
    except csv.Error as error:
        raise InputError(f"line {done + 1} has a quote that is not closed ({error})") from None
    return found


def reader(lines: list[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def find_separator(lines: Iterable[str]) -> str:
    """The separator that sets values free. Commas and spaces come last: they occur inside cells."""
    sample = [line[:2000] for line in itertools.islice(filter(None, lines), 120)]
    scores = {}
    for separator in _SEPARATORS:
        held = [line for line in sample if separator in line.strip()]
        rows = [next(reader([line], separator)) for line in held]
        cells = ([cell.translate(PLAINER).strip() for cell in row[:20]] for row in rows if row[1:])
        scores[separator] = sum(
            any(map(is_number, row)) or any(map(dates.split, row)) for row in cells
        )
    if not (best := max(scores.values())):
        return max("\t;|,", key="".join(sample).count)
    return next(separator for separator, score in scores.items() if score >= best / 2)
