"""The rows of a file that are of a user's own products."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastrisk.errors import InputError
from fastrisk.io.cells import Flags, pick, selection
from fastrisk.io.messages import quote
from fastrisk.io.positions import headers, words
from fastrisk.io.positions.columns import best_headers
from fastrisk.io.positions.draft import is_gap
from fastrisk.io.positions.mapping import BookMapping
from fastrisk.io.table import Table, key
from fastrisk.portfolio.custom import custom_table
from fastrisk.portfolio.table import TradeTable
from fastrisk.products.custom import CustomProduct, terms_of


def set_apart(
    table: Table, mapping: BookMapping, kinds: Mapping[str, type[CustomProduct]]
) -> tuple[Table, TradeTable]:
    """The table of the other rows, and the trades in these."""
    terms = set[str]().union(*map(terms_of, kinds.values()))
    names = {header: key(header) or header for header in table.columns}
    for term, (header, *_) in best_headers(table, mapping).items():
        if names[header] not in terms and headers.is_standard(header, term):
            names[header] = term
    header_of = {name: header for header, name in names.items()}
    if "type" not in header_of:
        raise InputError("a file with products of your own needs a column 'type'")
    if len(header_of) < len(names):
        twice = next(name for header, name in names.items() if header_of[name] != header)
        raise InputError(f"two columns are called {quote(twice)}; rename or remove one")
    spellings = {key(name): name for name in kinds}
    types = table.columns[header_of["type"]].respelt(lambda cell: spellings.get(key(cell), ""))
    is_own = ~types.blank()
    own, own_types = _rows(table, is_own), np.array(list(types), object)[is_own]
    cells: dict[str, list[Any]] = {
        name: [None if is_gap(cell) else cell for cell in own.columns[header]]
        for name, header in header_of.items()
    }
    cells["type"] = own_types.tolist()
    for name, kind in kinds.items():
        if (chosen := own_types == name).any():
            typed = {"date": datetime.date} | terms_of(kind)
            wanted = {header_of[term]: typed[term] for term in typed if term in header_of}
            for header, values in _typed(_rows(own, chosen), wanted, names).items():
                for row, value in zip(np.flatnonzero(chosen).tolist(), values, strict=True):
                    cells[names[header]][row] = value
    return _rows(table, ~is_own), custom_table(kinds, cells, lambda row: f"line {own.lines[row]}")


def _rows(table: Table, chosen: Flags) -> Table:
    kept = selection(np.flatnonzero(chosen))
    columns = {header: cells.take(kept) for header, cells in table.columns.items()}
    return dataclasses.replace(table, columns=columns, lines=pick(table.lines, kept))


def _typed(
    table: Table, wanted: Mapping[str, type], names: Mapping[str, str]
) -> dict[str, list[Any]]:
    """The numbers, dates and underlyings of one product's rows, with None where one is missing."""
    numbers = table.numbers({h: frozenset([""]) for h, kind in wanted.items() if kind is float})
    found = {h: [x if x == x else None for x in own.tolist()] for h, own in numbers.items()}
    if dated := [header for header, kind in wanted.items() if kind is datetime.date]:
        for header, days in table.dates(dated).items():
            found[header] = days.astype("datetime64[D]").tolist()
    for header in wanted:
        if names[header] == "underlying":  # in upper case, as the names in a market file are
            found[header] = [None if is_gap(x) else words.upper(x) for x in table.columns[header]]
    return found
