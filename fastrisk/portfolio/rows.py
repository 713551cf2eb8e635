"""A trade table from a user's table: `type` picks the product, and other columns are its terms.

Whole columns are checked at once. The first row that fails is then given to its product's class,
which says what is wrong with it.
"""

from __future__ import annotations

import datetime
import itertools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastrisk._base import schema
from fastrisk._base.checks import Indices, Mask
from fastrisk._base.dates import to_date
from fastrisk.errors import DataWarning, InputError
from fastrisk.portfolio.labels import Labels
from fastrisk.portfolio.schema import (
    DESCRIPTIONS,
    FIRST_COLUMNS,
    FIRST_TYPES,
    LATER_COLUMNS,
    ROW_TYPES,
)
from fastrisk.portfolio.sources import Source, column_of, source_of, words_of
from fastrisk.portfolio.table import Block, Entries, TradeTable
from fastrisk.products import PRODUCTS
from fastrisk.products.columns import Column
from fastrisk.products.product import Product, Trades
from fastrisk.products.terms import as_typed, day

# One of these on a type that has no use for it is a mistake.
_TERMS = {*FIRST_COLUMNS} - {*DESCRIPTIONS}
_KNOWN = {*FIRST_COLUMNS, "id", "type", "date"}

# The types of version 1 of the portfolio file, and their columns.
TYPES = FIRST_TYPES
_COLUMNS = {name: ("id", *(c for c in ROW_TYPES[name].fields if c in _KNOWN)) for name in TYPES}


def trade_table(table: Any, later: Any = None) -> TradeTable:
    """The trades in a table.

    If there is a `later` table, it gives the `LATER_COLUMNS`, and those of `table` are only labels.
    """
    source = source_of(table)
    arrays = _by_name(source)
    newer = _later_terms(arrays if later is None else _named(source_of(later)))
    order, entries, dates, refused = _by_date(arrays.pop("date", None), source.size)
    if order is not None:
        arrays = {name: array.take(order) for name, array in arrays.items()}
        newer = {name: array.take(order) for name, array in newer.items()}
    ids = Labels(arrays.pop("id")) if "id" in arrays else Labels.none(source.size)
    cells = {name: column_of(array) for name, array in arrays.items() if name in _KNOWN}
    if dates is not None and "price" in cells:  # a price in a dated book is that of its own day
        priced = Column(source.size, days=np.where(cells["price"].given, dates.days, np.int32(0)))
        cells["price_date"] = cells.get("price_date", Column(source.size)).filled(priced)

    types = cells.pop("type").with_words(numbers=True, days=True)
    numbers = {name: number for number, name in enumerate(ROW_TYPES)}
    kinds = types.lookup(lambda word: numbers.get(str(word).strip().lower(), -1), np.int8, -1)
    present = {
        name: kinds == n
        for name, n in numbers.items()
        if name in {str(w).strip().lower() for w in types.words}
    }
    refused |= kinds < 0
    used = {column for name in present for column in ROW_TYPES[name].fields}
    cells |= {name: column_of(array) for name, array in newer.items() if name in used}
    blocks, ignored = [], dict[str, Indices]()
    for product in PRODUCTS:
        if own := {
            name: rows for name, rows in present.items() if name in product.types and rows.any()
        }:
            blocks.append(_block(product, own, cells, ids, refused, ignored))

    given = np.arange(source.size) if order is None else order
    for row in sorted(np.flatnonzero(refused).tolist(), key=given.item) if refused.any() else ():
        try:
            if dates is not None:
                to_date(dates.value(row))
            values = {name: x for name, own in cells.items() if (x := own.value(row)) is not None}
            _check_row(types.value(row), ids.text(row), values)
        except InputError as error:
            raise InputError(f"{source.row_name(given.item(row))}: {error}") from None
    for name, rows in ignored.items():
        first, more = rows.item(0), f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        values = {name: x for name, own in cells.items() if (x := own.value(first)) is not None}
        try:
            _check_row(types.value(first), ids.text(first), values)
        except InputError as error:
            warnings.warn(
                f"column {name!r} was read as a label, not a term, in "
                f"{source.row_name(given.item(first))}{more}: {error}",
                DataWarning,
                stacklevel=3,
            )
    return TradeTable(entries, blocks, ids, _labels(arrays, present), {})


def _by_name(source: Source) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for given, array in zip(source.names, source.arrays, strict=True):
        name = given.strip().lower() if given.strip().lower() in _KNOWN else given.strip()
        if name in arrays:
            raise InputError(f"the portfolio has more than one column {name!r}")
        if given == schema.KEY:
            codes, words = words_of(array)
            schema.check_version(words[code] for code in np.unique(codes[codes >= 0]))
        else:
            arrays[name] = array
    if "type" not in arrays:
        raise InputError(f"the portfolio has no column 'type'; its columns are {', '.join(arrays)}")
    return arrays


def _named(source: Source) -> dict[str, Any]:
    return dict(zip(source.names, source.arrays, strict=True))


def _later_terms(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The `LATER_COLUMNS` among some, in any letter case, but in small letters by preference."""
    found = {name.lower(): arrays[name] for name in sorted(arrays)}
    return {name: found[name] for name in LATER_COLUMNS if name in found}


def _by_date(array: Any, size: int) -> tuple[Indices | None, Entries, Column | None, Mask]:
    """The order that sorts the rows, if they need one; and then the entries, dates and bad rows."""
    if array is None or not size:
        return None, Entries((), [0, size]), None, np.zeros(size, bool)
    cells = column_of(array)
    dates, _ = day("date").checked(cells)
    if not dates.is_date.all():
        return None, Entries((), [0, size]), dates.filled(cells), ~dates.is_date
    order = dates.days.argsort(kind="stable") if (np.diff(dates.days) < 0).any() else None
    dates = dates if order is None else dates.at(order)
    starts = np.flatnonzero(np.diff(dates.days, prepend=0))
    days = tuple(map(datetime.date.fromordinal, dates.days[starts].tolist()))
    return order, Entries(days, [*starts.tolist(), size]), dates, np.zeros(size, bool)


def _block(
    product: Product,
    types: Mapping[str, Mask],
    cells: Mapping[str, Column],
    ids: Labels,
    refused: Mask,
    ignored: dict[str, Indices],
) -> Block:
    """One product's rows, checked.

    Those that fail are marked in `refused`, unless they pass without some of their lenient cells.
    Then they are listed in `ignored`, under the columns of those cells.
    """
    owners = np.flatnonzero(np.logical_or.reduce(list(types.values())))
    size, whole = len(owners), len(owners) == len(refused)
    own = cells if whole else {name: column.take(owners) for name, column in cells.items()}
    given = {name: column.given for name, column in own.items()}
    wrong, kind_of = np.zeros(size, bool), np.zeros(size, np.int8)
    for number, name in enumerate(types):
        kind, rows = ROW_TYPES[name], types[name] if whole else types[name][owners]
        kind_of += rows.view(np.int8) * np.int8(number)
        for column in own.keys() & _TERMS - kind.fields.keys():
            agrees = column in kind.settled and own[column].equals(kind.settled[column])
            wrong |= rows & given[column] & ~np.asarray(agrees)
        for column in kind.needed:
            wrong |= rows & ~given[column] if column in given else rows
        for column in own.keys() & {*LATER_COLUMNS} - kind.fields.keys():
            own = {**own, column: _emptied(own[column], rows)}

    columns = {}
    for field, term in product.terms.items():
        columns[field] = own.get(term.column or field, Column(size))
        settled = [ROW_TYPES[name].settled.get(field) for name in types]
        if any(value is not None for value in settled):
            columns[field] = Column.of(settled).at(kind_of).filled(columns[field])
    trades, failed = product.checked_rows(columns, owners, ids.text)
    if failed.any():
        lenient = [ROW_TYPES[name].lenient for name in types]
        fields = {
            c: ROW_TYPES[n].fields[c] for n in types for c in ROW_TYPES[n].lenient if c in own
        }
        retried = failed & np.array(list(map(bool, lenient)))[kind_of]
        if senseless := _senseless(product, columns, [*fields.values()], retried, trades):
            for column, field in fields.items():
                if field in senseless:
                    columns[field] = _emptied(columns[field], senseless[field])
                    earlier = ignored.get(column, owners[:0])
                    ignored[column] = np.union1d(earlier, owners[senseless[field]])
            trades, failed = product.checked_rows(columns, owners, ids.text)
    refused[owners[wrong | failed]] = True
    return Block(product, trades)


def _emptied(column: Column, rows: Mask) -> Column:
    return Column(
        column.size,
        np.where(rows, np.nan, column.numbers) if column.has_numbers else None,
        np.where(rows, np.int32(0), column.days) if column.has_days else None,
        np.where(rows, np.int32(-1), column.codes),
        column.words,
    )


def _senseless(
    product: Product, columns: Mapping[str, Column], fields: list[str], failed: Mask, trades: Trades
) -> dict[str, Mask]:
    """For some `fields`, the rows that pass without them. Each row gives up as few as it can."""
    found: dict[str, Mask] = {}
    rows = np.flatnonzero(failed)
    for count in range(1, len(fields) + 1):
        for dropped in itertools.combinations(fields, count):
            if not len(rows):
                return found
            cells = {
                field: Column(len(rows)) if field in dropped else column.take(rows)
                for field, column in columns.items()
            }
            _, still = product.checked_rows(cells, trades.owners[rows], trades.id_of)
            if not still.all():
                for field in dropped:
                    found.setdefault(field, np.zeros(len(failed), bool))[rows[~still]] = True
            rows = rows[still]
    return found


def _labels(arrays: Mapping[str, Any], types: Mapping[str, Mask]) -> dict[str, Labels]:
    labels = {}
    for name, array in arrays.items():
        if name not in _KNOWN:
            labels[name] = Labels(array)
        elif name in DESCRIPTIONS:
            terms = [rows for kind, rows in types.items() if name in ROW_TYPES[kind].fields]
            if len(terms) < len(types):
                labels[name] = Labels(array, np.logical_or.reduce(terms) if terms else None)
    return labels


def _check_row(given: Any, name: str, cells: Mapping[str, Any]) -> None:
    """Raise for what is wrong with one row."""
    who, given = f"position {name}: " if name else "", "" if given is None else given
    if (kind := ROW_TYPES.get(as_typed(given).lower())) is None:
        raise InputError(f"{who}unknown type {given!r}; the types are {', '.join(ROW_TYPES)}")
    fields = dict(kind.settled)
    for column, cell in cells.items():
        if field := kind.fields.get(column):
            fields[field] = kind.product.terms[field].from_cell(cell)
        elif column in _TERMS and (column not in kind.settled or cell != kind.settled[column]):
            raise InputError(f"{who}a {kind.name} position has no {column}, but {cell!r} is given")
    if absent := [column for column in kind.needed if column not in cells]:
        raise InputError(f"{who}a {kind.name} position needs its {' and '.join(absent)}")
    kind.product.position(**fields, id=name)
