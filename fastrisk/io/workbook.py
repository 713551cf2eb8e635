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


def read(data: bytes, wanted: str | None) -> list[Grid]:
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
            found = RowList()
            sheet.reset_dimensions()  # many programs state them wrongly
            for line, row in enumerate(sheet.iter_rows(), 1):
                within(line, limits.ROWS, "rows")
                within(cells := cells + len(row), limits.CELLS, "cells")
                found.add(line, tuple(_shown(row)))
            facts = {"format": "xlsx", "sheet": sheet.title}
            grids.append(Grid(facts, Rows(found.rows), found.lines))
    return grids


def _shown(row: Any) -> Iterator[str]:
    """A cell that shows 5.25% holds 0.0525; like the sheet saved as CSV, this gives what shows."""
    for cell in row:
        style = cell.number_format if isinstance(cell.value, (int, float)) else ""
        yield to_cell(cell.value, "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].', "", style))
