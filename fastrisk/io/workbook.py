"""The sheets of an xlsx workbook as grids."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

from fastrisk._base import limits
from fastrisk._base.checks import optional
from fastrisk.errors import InputError
from fastrisk.io.cells import to_cell
from fastrisk.io.grid import Grid, RowList, Rows
from fastrisk.io.messages import quote, some, unpacking, within

_TAG = rb"<(?:\w+:)?"
_MERGED = re.compile(_TAG + rb"mergeCell\s+ref=.([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})")
# A cell's attributes, its formula, and any value.
_FORMULA = re.compile(
    rb"%bc(\s[^<>]*)>\s*%bf\b[^<>]*(?:/>|>[^<]*</[\w:]*f>)\s*(?:%bv>([^<]*))?" % (_TAG, _TAG, _TAG)
)


def read(data: bytes, wanted: str | None) -> list[Grid]:
    """A grid for each visible sheet, or for the `wanted` one."""
    optional("openpyxl", "excel")
    from openpyxl.reader.excel import ExcelReader

    grids = []
    with unpacking("xlsx workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not needed
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        reader.read()
        book = reader.wb
        paths = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        if wanted is None:
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            sheets = [s for s in book.worksheets if s.title.casefold() == wanted.casefold()]
            if not sheets:
                raise InputError(f"it has no sheet {quote(wanted)}, only {some(book.sheetnames)}")
        cells = 0
        for sheet in sheets:
            found = RowList()
            sheet.reset_dimensions()  # many programs state them wrongly
            for line, row in enumerate(sheet.iter_rows(), 1):
                within(line, limits.ROWS, "rows")
                within(cells := cells + len(row), limits.CELLS, "cells")
                found.add(line, tuple(_shown(row)))
            facts = {"format": "xlsx", "sheet": sheet.title}
            xml = reader.archive.read(paths[sheet.title])
            grid = Grid(facts, Rows(found.rows), found.lines, merged=_merged(xml))
            if unsaved := _unsaved_formulas(xml):
                grid.warnings.append(
                    f"formulas with no saved value were read as empty: {some(unsaved)}; open the "
                    "workbook in a spreadsheet program and save it"
                )
            grids.append(grid)
    return grids


def _merged(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """The cells that are merged downwards, which openpyxl does not give in its read-only mode."""
    from openpyxl.utils import column_index_from_string

    merged: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in _MERGED.findall(xml):
        if int(last) > int(first):
            column = column_index_from_string(letters.decode()) - 1
            merged.setdefault(column, []).append((int(first), int(last)))
    return merged


def _unsaved_formulas(xml: bytes) -> list[str]:
    """The cells that a program wrote a formula into, and no spreadsheet has worked out."""
    found = []
    for attributes, value in _FORMULA.findall(xml):
        if not value and not re.search(rb"t=.str\b", attributes):  # that is a saved empty text
            name = re.search(rb"\br=.([A-Z]+[0-9]+)", attributes)
            found.append(name[1].decode() if name else "a cell")
    return found


def _shown(row: Any) -> Iterator[str]:
    """A cell that shows 5.25% holds 0.0525; like the sheet saved as CSV, this gives what shows."""
    for cell in row:
        style = cell.number_format if isinstance(cell.value, (int, float)) else ""
        yield to_cell(cell.value, "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].', "", style))
