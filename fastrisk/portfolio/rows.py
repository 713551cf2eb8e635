"""A trade table from a user's table: `type` picks the product, and other columns are its terms.

Whole columns are checked at once. The first row that fails is then given to its product's class,
which says what is wrong with it.
"""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastrisk._base import schema
from fastrisk._base.checks import Indices, Mask
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError
from fastrisk.portfolio.labels import Labels
from fastrisk.portfolio.sources import Source, column_of, source_of, words_of
from fastrisk.portfolio.table import Block, Entries, TradeTable
from fastrisk.products import PRODUCTS
from fastrisk.products.columns import Column
from fastrisk.products.product import Product
from fastrisk.products.terms import as_typed, day


class RowType:
    """One value of the `type` column.

    Attributes
    ----------
    fields, needed
        The field that each of its columns gives, and the columns that must not be empty.
    settled
        The fields that the type itself gives.
    """

    def __init__(self, name: str, product: Product) -> None:
        given = product.types[name]
        self.name, self.product = name, product
        self.settled = {
            field: value for field, value in given.items() if value is not product.NEEDED
        }
        self.fields = {
            term.column or field: field
            for field, term in product.terms.items()
            if field not in self.settled
        }
        defaults = {**product.defaults, **given}
        self.needed = [c for c, field in self.fields.items() if defaults[field] is product.NEEDED]


ROW_TYPES = {name: RowType(name, product) for product in PRODUCTS for name in product.types}
# These may describe a position of any type; where they are not terms they are labels.
_DESCRIPTIONS = ("underlying", "category", "rating")
# A term on a type that has no use for it is a mistake. Any other column is a label.
_TERMS = {column for kind in ROW_TYPES.values() for column in kind.fields} - {*_DESCRIPTIONS}
_KNOWN = {*_TERMS, *_DESCRIPTIONS, "id", "type", "date"}

# The types of version 1 of the portfolio file, and their columns.
TYPES = ("call", "put", "forward", "cash", "stock", "bond", "floater", "zero", "bill")
_COLUMNS = {name: ("id", *ROW_TYPES[name].fields) for name in TYPES}


def trade_table(table: Any) -> TradeTable:
    source = source_of(table)
    arrays = _by_name(source)
    order, entries, dates, refused = _by_date(arrays.pop("date", None), source.size)
    if order is not None:
        arrays = {name: array.take(order) for name, array in arrays.items()}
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
    blocks = []
    for product in PRODUCTS:
        if own := {
            name: rows for name, rows in present.items() if name in product.types and rows.any()
        }:
            blocks.append(_block(product, own, cells, ids, refused))

    given = np.arange(source.size) if order is None else order
    for row in sorted(np.flatnonzero(refused).tolist(), key=given.item) if refused.any() else ():
        try:
            if dates is not None:
                to_date(dates.value(row))
            values = {name: x for name, own in cells.items() if (x := own.value(row)) is not None}
            _check_row(types.value(row), ids.text(row), values)
        except InputError as error:
            raise InputError(f"{source.row_name(given.item(row))}: {error}") from None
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
) -> Block:
    """One product's rows, checked. Those that fail are marked in `refused`."""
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

    columns = {}
    for field, term in product.terms.items():
        columns[field] = own.get(term.column or field, Column(size))
        settled = [ROW_TYPES[name].settled.get(field) for name in types]
        if any(value is not None for value in settled):
            columns[field] = Column.of(settled).at(kind_of).filled(columns[field])
    trades, failed = product.checked_rows(columns, owners, ids.text)
    refused[owners[wrong | failed]] = True
    return Block(product, trades)


def _labels(arrays: Mapping[str, Any], types: Mapping[str, Mask]) -> dict[str, Labels]:
    labels = {}
    for name, array in arrays.items():
        if name not in _KNOWN:
            labels[name] = Labels(array)
        elif name in _DESCRIPTIONS:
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
