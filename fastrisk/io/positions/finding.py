"""Finding the positions in a file that may hold other tables too."""

from __future__ import annotations

import dataclasses
import itertools
import re
from functools import partial

import numpy as np

from fastrisk.errors import InputError
from fastrisk.io import layout
from fastrisk.io.grid import Grid, Row, RowList, Rows
from fastrisk.io.messages import quote, some
from fastrisk.io.numbers import is_number
from fastrisk.io.options import Format
from fastrisk.io.positions import headers, words
from fastrisk.io.positions.mapping import BookMapping, find_header
from fastrisk.io.table import Table, key

_SECTION = re.compile(r"((long|short)_)?(open_)?positions")
_OF_TRADES = re.compile(r"trade_date|transaction_(date|type)|run_date")
_SIZES = (("quantity",), *headers.SPLIT_QUANTITIES)

ADVICE = (
    "A mapping can name columns, translate words and leave out rows; "
    "`fastrisk info FILE --suggest-map` or suggest_mapping(FILE) gives one to start from"
)


def finders(mapping: BookMapping) -> list[layout.Finder]:
    """Finders of a book: one that has the standard headers is preferred to any other."""
    return [partial(_find, mapping, standard) for standard in (True, False)]


def _find(mapping: BookMapping, standard: bool, name: str, grid: Grid, form: Format) -> Table:
    grid = positions_section(grid)
    rows = itertools.islice(grid.rows, layout.HEADER_ROWS)
    found = ((top, _needed(row, mapping, standard)) for top, row in enumerate(rows))
    top, needed = next((pair for pair in found if pair[1]), (0, []))
    if not needed:
        raise layout.NoTable(_what_is_lacking(grid, mapping))
    grid = _without_trades(grid, top)
    places = [grid.rows[top].index(header) for header in needed]
    return layout.records_under(name, grid, form, top, _named(grid, top), places)


def _candidates(row: Row, mapping: BookMapping) -> dict[str, list[str]]:
    mapped = {
        term: [header for name in names if (header := find_header(name, list(row)))]
        for term, names in mapping.columns.items()
    }
    return headers.candidates(row) | {term: found for term, found in mapped.items() if found}


def _needed(row: Row, mapping: BookMapping, standard: bool) -> list[str]:
    """If `row` is the header of a book: the headers that say what a position is, and its size."""
    if not all(find_header(name, list(row)) for name in mapping.headers):
        return []
    best = {term: found[0] for term, found in _candidates(row, mapping).items()}
    if standard:
        best = {term: header for term, header in best.items() if headers.is_standard(header, term)}
    size = next(([best[term] for term in terms] for terms in _SIZES if {*terms} <= {*best}), [])
    what = ["type"] if standard else ["underlying", "type", "expiry", "currency"]
    if not standard and "type" not in mapping.defaults:
        what.remove("currency")
    named = [best[term] for term in what if term in best and best[term] not in size]
    return [named[0], *size] if named and size else []


def likeliest_header(grid: Grid) -> int:
    """The row with most words, and of those with most known headers."""

    def score(index: int) -> tuple[int, int]:
        row = grid.rows[index]
        return sum(bool(c) and not is_number(c) for c in row), len(headers.candidates(row))

    indices = range(min(len(grid.rows), layout.HEADER_ROWS))
    widest = max(score(index)[0] for index in indices)
    return max(indices, key=lambda index: (score(index)[0] >= 0.75 * widest, score(index)[1]))


def _what_is_lacking(grid: Grid, mapping: BookMapping) -> str:
    top = likeliest_header(grid)
    row = grid.rows[top]
    has = f"line {grid.lines[top]} has {some([quote(cell) for cell in row if cell], 25)}"
    if absent := [quote(name) for name in mapping.headers if not find_header(name, list(row))]:
        return f"the mapping names {some(absent, 25)}, which no one column is called; {has}"
    known = _candidates(row, mapping)
    lacking = [] if known.keys() & {"type", "underlying"} else ["'type'"]
    if not lacking or "quantity" not in known:
        lacking.append("'quantity'")
    return f"no column is called {' or '.join(lacking)}; {has}. {ADVICE}"


def positions_section(grid: Grid) -> Grid:
    """Of a statement whose rows start with a section and Header or Data: its open positions."""
    if grid.rows[0][1:2] != ("Header",):
        return grid
    names: list[str] = []
    header: Row = ()
    entries: dict[int, dict[str, str]] = {}
    others: dict[str, None] = {}
    first = 0
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if not _SECTION.fullmatch(key(row[0])):
            others[row[0]] = None
        elif row[1:2] == ("Header",):  # each class of assets may have its own columns
            header, first = row[2:], first or line
            names += [name for name in header if name and name not in names]
        elif row[1:2] == ("Data",):
            if not header or any(row[2 + len(header) :]):
                raise InputError(f"line {line} has cells that its section's header does not name")
            entries[line] = dict(zip(header, row[2:], strict=False))
    if not names:
        return grid
    found = RowList()
    found.add(first, tuple(names))
    for line, cells in entries.items():
        found.add(line, tuple(cells.get(name, "") for name in names))
    left = f"only the open positions were read, and no cash; left out: {some(others)}"
    notes = [*grid.notes, left] if others else grid.notes
    return dataclasses.replace(grid, rows=Rows(found.rows), lines=found.lines, notes=notes)


def _without_trades(grid: Grid, top: int) -> Grid:
    """`grid` less a table of transactions that follows the positions after an empty line."""
    if isinstance(grid.lines, range):
        return grid
    for index in (top + 1 + np.flatnonzero(np.diff(grid.lines[top:]) > 1)).tolist():
        row = grid.rows[index]
        known = {} if any(map(is_number, row)) else headers.candidates(row)
        if "quantity" in known and len(known) > 2 and row != grid.rows[top]:
            line = grid.lines[index]
            if not any(_OF_TRADES.fullmatch(key(cell)) for cell in row):
                raise InputError(f"line {line} starts another table; keep one to a file")
            notes = [*grid.notes, f"the transactions from line {line} on were left out"]
            return dataclasses.replace(
                grid, rows=grid.rows.first(index), lines=grid.lines[:index], notes=notes
            )
    return grid


def _named(grid: Grid, top: int) -> list[str]:
    """The header. One name may span two columns, a currency and then an amount of it."""
    header = list(grid.rows[top])
    below = grid.rows[top + 1] if top + 1 < len(grid.rows) else ()
    for index, (code, amount) in enumerate(itertools.pairwise(below[: len(header)])):
        spans = header[index] and not header[index + 1] and is_number(amount)
        if spans and words.is_currency(code) and "currency" not in headers.candidates(header):
            header[index : index + 2] = "currency", header[index]
    return header
