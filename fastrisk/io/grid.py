"""Any supported file as rows of text cells, before anything is known about what they mean."""

from __future__ import annotations

import csv
import datetime
import decimal
import io
import itertools
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from fastrisk._base import limits
from fastrisk._base.checks import optional
from fastrisk.errors import InputError
from fastrisk.io import dates, source
from fastrisk.io.messages import quote, some, unpacking, within
from fastrisk.io.numbers import Exact, is_number
from fastrisk.io.options import Format, Source

Row: TypeAlias = tuple[str, ...]

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
# Unicode's own NFKC is not used: it would turn the footnote mark of 1.5² into a digit.
_PLAINER = (
    {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
    | dict.fromkeys(map(ord, "\r\n\xa0\u2007\u2009\u202f\u3000"), " ")
    | dict.fromkeys(map(ord, "\u2010\u2011\u2013\u2212"), "-")
    | dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "")
    | {0x2019: "'"}
)
_FANCY = re.compile(f"[{re.escape(''.join(chr(code) for code in _PLAINER if code > 127))}]")


@dataclass
class Grid:
    """The rows of one sheet or text file that have any content, with their line numbers."""

    facts: dict[str, str]
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    width: int = 0
    typed: bool = False  # whether cells may be `Exact`
    bare_commas: bool = False  # comma-separated, with no number in quotes
    notes: list[str] = field(default_factory=list)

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


def read_grids(origin: Source, form: Format) -> list[Grid]:
    """The grid of a file, or one for each visible sheet. Content decides the kind, not the name."""
    data, wrappers, sheet = source.load(origin, limits.FILE_BYTES), [], form.sheet
    if data.startswith(b"\x1f\x8b"):
        data = source.gunzip(data)
        wrappers.append("gzip")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        names = source.members(data)
        if "xl/workbook.bin" in names or "META-INF/manifest.xml" in names:
            raise InputError("it is an xlsb or OpenDocument workbook; save it as xlsx or CSV")
        if "[Content_Types].xml" not in names:
            member, data = source.unzip(data, names, sheet)
            wrappers.append(f"zip ({member})")
            sheet = None if sheet and member.endswith(sheet) else sheet
    if data.startswith(b"PK\x03\x04"):
        source.members(data)  # checks the unpacked size
        grids = _workbook(data, sheet)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an xls workbook, or one with a password; save it as xlsx or CSV")
    else:
        grids = [_parquet(data) if data.startswith(b"PAR1") else _text(data, form)]
    for grid in grids:
        grid.facts["format"] = " in ".join([grid.facts["format"], *reversed(wrappers)])
    if not any(grid.rows for grid in grids):
        raise InputError("it is empty")
    return [grid for grid in grids if grid.rows]


def _text(data: bytes, form: Format) -> Grid:
    within(max(data.count(b"\n"), data.count(b"\r")), limits.ROWS, "rows")
    text, encoding, assumed = source.decode(data, form.encoding)
    if re.match(r'(?i)\s*(<(!doctype|html|\?xml|table)|\[?\s*\{\s*")', text):
        raise InputError("it is a web page, XML or JSON, not a table; did the download fail?")
    text = _composed(text)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    separator = form.separator
    if hint := re.match(r'(?i)"?sep=([^"\w])', lines[0]):  # written for Excel
        separator, lines[0] = separator or hint[1], ""
    separator = separator or _separator(lines)
    within(text.count(separator), limits.CELLS, "cells")
    if separator != " " and max(map(len, lines)) > limits.COLUMNS:
        within(
            max(line.count(separator) for line in lines), 2 * limits.COLUMNS, "separators a line"
        )

    named = _SEPARATORS.get(separator, repr(separator))
    grid = Grid({"format": "text", "encoding": encoding, "separator": named})
    grid.bare_commas = separator == "," and not re.search(r'"[-+]?[0-9][0-9.]*"', text)
    if assumed:
        grid.notes.append("it is not UTF-8, so it was read as Windows-1252")
    fancy = not text.isascii() and bool(_FANCY.search(text))
    if fancy or not _add_plain_lines(grid, lines, separator):
        _add_lines(grid, lines, separator, fancy)
    return grid


def _add_plain_lines(grid: Grid, lines: list[str], separator: str) -> bool:
    """Fill an empty grid at once if each row is one line, as nearly always; else leave it."""
    try:
        rows = [tuple(map(str.strip, cells)) for cells in _reader(lines, separator)]
    except csv.Error:
        return False
    if len(rows) != len(lines):
        return False
    filled = list(map(any, rows))
    grid.rows = list(itertools.compress(rows, filled))
    grid.lines = list(itertools.compress(itertools.count(1), filled))
    grid.width = max(map(len, grid.rows), default=0)
    check_size(len(grid.rows), grid.width)
    return True


def _add_lines(grid: Grid, lines: list[str], separator: str, fancy: bool) -> None:
    reader, done = _reader(lines, separator), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:  # a line break in quotes, or a quote left open
                list(_reader(lines[done : reader.line_num], separator, strict=True))
            if fancy or reader.line_num > done + 1:
                cells = [cell.translate(_PLAINER) for cell in cells]
            grid.add(done + 1, tuple(map(str.strip, cells)))
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {done + 1} has a quote that is not closed ({error})") from None


def _composed(text: str) -> str:
    """macOS may store an accent apart from its letter, which would make two names of one."""
    return unicodedata.normalize("NFC", text)


def _reader(lines: list[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _separator(lines: list[str]) -> str:
    """The separator that sets values free. Commas and spaces come last: they occur inside cells."""
    sample = [line[:2000] for line in itertools.islice(filter(None, lines), 120)]
    scores = {}
    for separator in _SEPARATORS:
        held = [line for line in sample if separator in line.strip()]
        rows = [next(_reader([line], separator)) for line in held]
        cells = ([cell.translate(_PLAINER).strip() for cell in row[:20]] for row in rows if row[1:])
        scores[separator] = sum(any(is_number(c) or dates.split(c) for c in row) for row in cells)
    if not (best := max(scores.values())):
        return max("\t;|,", key="".join(sample).count)
    return next(separator for separator, score in scores.items() if score >= best / 2)


def _cell(value: object, percent: bool = False) -> str:
    """A stored value as text that reads back to the same value."""
    if isinstance(value, (int, float, decimal.Decimal)) and not isinstance(value, bool):
        text = str(value).removesuffix(".0")
        if not math.isfinite(float(text)):
            return text
        return Exact(f"{decimal.Decimal(text).scaleb(2):f}%" if percent else text)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else _composed(str(value)).translate(_PLAINER).strip()


def _workbook(data: bytes, wanted: str | None) -> list[Grid]:
    openpyxl = optional("openpyxl", "excel")
    grids = []
    with unpacking("xlsx workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not needed
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if wanted is None:
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            sheets = [s for s in book.worksheets if s.title.casefold() == wanted.casefold()]
            if not sheets:
                raise InputError(f"it has no sheet {quote(wanted)}, only {some(book.sheetnames)}")
        cells = 0
        for sheet in sheets:
            grids.append(Grid({"format": "xlsx", "sheet": sheet.title}, typed=True))
            sheet.reset_dimensions()  # many programs state them wrongly
            for line, row in enumerate(sheet.iter_rows(), 1):
                within(line, limits.ROWS, "rows")
                within(cells := cells + len(row), limits.CELLS, "cells")
                grids[-1].add(line, tuple(_shown(row)))
    return grids


def _shown(row: Any) -> Iterator[str]:
    """A cell that shows 5.25% holds 0.0525; like the sheet saved as CSV, this gives what shows."""
    for cell in row:
        style = cell.number_format if isinstance(cell.value, (int, float)) else ""
        yield _cell(cell.value, "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].', "", style))


def _parquet(data: bytes) -> Grid:
    parquet = optional("pyarrow.parquet", "parquet")
    grid = Grid({"format": "Parquet"}, typed=True)
    with unpacking("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        stated = file.metadata
        groups = [stated.row_group(index) for index in range(stated.num_row_groups)]
        check_size(max(stated.num_rows, sum(g.num_rows for g in groups)), stated.num_columns)
        within(sum(g.total_byte_size for g in groups), limits.UNPACKED_BYTES, "bytes when unpacked")
        grid.add(1, tuple(map(_cell, file.schema_arrow.names)))
        line, size = 1, 0
        for batch in file.iter_batches(1024, use_threads=False):
            # Repeated text is stored once, so the stated size can be far too low.
            within(size := size + batch.nbytes, limits.UNPACKED_BYTES, "bytes when unpacked")
            for row in zip(*(map(_cell, c.to_pylist()) for c in batch.columns), strict=True):
                grid.add(line := line + 1, row)
    return grid
