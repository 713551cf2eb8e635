"""A trade table from a user's table: `type` picks the product, and other columns are its terms.

Whole columns are checked at once. The first row that fails is then given to its product's class,
which says what is wrong with it.
"""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base import schema
from fastrisk._base.checks import Floats, Indices, Mask
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError
from fastrisk.portfolio.labels import Labels
from fastrisk.portfolio.lookalikes import Lookalikes
from fastrisk.portfolio.reading import LABEL, MOST_FAULTS, Reading, RowsError
from fastrisk.portfolio.schema import (
    DESCRIPTIONS,
    FIRST_COLUMNS,
    FIRST_TYPES,
    LATER_COLUMNS,
    ROW_TYPES,
)
from fastrisk.portfolio.sizes import Sizes, numbers_in
from fastrisk.portfolio.sources import Source, column_of, source_of, words_of
from fastrisk.portfolio.table import Block, Entries, TradeTable
from fastrisk.portfolio.vocabulary import key
from fastrisk.products import PRODUCTS
from fastrisk.products.columns import Column
from fastrisk.products.product import Product, Trades
from fastrisk.products.terms import as_typed, day

# One of these on a type that has no use for it is a mistake.
_TERMS = {*FIRST_COLUMNS} - {*DESCRIPTIONS}
_KNOWN = {*FIRST_COLUMNS, "id", "type", "date"}
_STATED = {"market_price": "price", "market_value": "value"}
_MOST_WRONG_ROWS = 1000  # that are put into words

# The types of version 1 of the portfolio file, and their columns.
TYPES = FIRST_TYPES
_COLUMNS = {name: ("id", *(c for c in ROW_TYPES[name].fields if c in _KNOWN)) for name in TYPES}


class Read(NamedTuple):
    """What the reader of a file has settled. It has sized the quantities too.

    Attributes
    ----------
    later
        The `LATER_COLUMNS` as terms; those of the table are only labels.
    judged
        The header of each label that may look like a term.
    terms
        The header of each term.
    """

    later: Mapping[str, Any]
    judged: Mapping[str, str]
    terms: Mapping[str, str]


def trade_table(table: Any, labels: Collection[str] = (), read: Read | None = None) -> TradeTable:
    """The trades in a table, in which `labels` give no term. Doubts are in its reading's notes."""
    source = source_of(table)
    arrays = _by_name(source)
    free = _free_labels(arrays, labels)
    newer = _later_terms(_named(source_of(read.later)) if read else {h: arrays[h] for h in free})
    roles = {name: name if name in _KNOWN else LABEL for name in arrays}
    order, entries, dates, refused = _by_date(arrays.pop("date", None), source.size)
    if order is not None:
        arrays = {name: array.take(order) for name, array in arrays.items()}
        newer = {name: array.take(order) for name, array in newer.items()}
    ids = Labels(arrays.pop("id")) if "id" in arrays else Labels.none(source.size)
    cells = {
        name: column_of(array, read is not None) for name, array in arrays.items() if name in _KNOWN
    }
    if dates is not None and "price" in cells:  # a price in a dated book is that of its own day
        priced = Column(source.size, days=np.where(cells["price"].given, dates.days, np.int32(0)))
        cells["price_date"] = cells.get("price_date", Column(source.size)).filled(priced)

    rows = _Rows(source, order, cells.pop("type"), ids, dates, cells)
    refused |= rows.unknown
    used = {column for name in rows.present for column in ROW_TYPES[name].fields}
    cells |= {name: column_of(array) for name, array in newer.items() if name in used}
    roles |= {header: header.lower() for header in free if header.lower() in used & {*newer}}
    sizes = Sizes(cells, rows.is_a, rows.listed)
    if read is None:
        sizes.apply({header: arrays[header] for header in free})
    blocks, ignored = [], dict[str, Indices]()
    for product in PRODUCTS:
        if own := {name: found for name, found in rows.present.items() if name in product.types}:
            blocks.append(_block(product, own, cells, ids, refused, ignored))
    if faults := rows.faults(refused):
        raise RowsError.of(faults)

    notes = [*sizes.doubts, *(rows.ignored(name, own) for name, own in ignored.items())]
    judge = Lookalikes(
        cells, read.terms if read else {*cells, *sizes.roles.values()}, rows.is_a, rows.listed
    )
    judged = read.judged if read else {h: h for h in free if h not in sizes.roles}
    terms = {header: term for term, header in read.terms.items()} if read else {}
    for name, header in judged.items():
        notes += filter(None, [judge.doubt(header, arrays[name], terms.get(header, key(header)))])
    trades = TradeTable(entries, blocks, ids, _labels(arrays, rows.present), {})
    stated = {} if read else _stated(arrays)
    trades.reading = Reading(roles | sizes.roles, tuple(notes), stated, order)
    return trades


class _Rows:
    """The rows of a table, in the book's order: their types, and what to say of them.

    Attributes
    ----------
    present, unknown
        The rows of each type that has any, and those of no type.
    """

    def __init__(
        self,
        source: Source,
        order: Indices | None,
        types: Column,
        ids: Labels,
        dates: Column | None,
        cells: Mapping[str, Column],
    ) -> None:
        self._source, self._order, self._ids, self._dates = source, order, ids, dates
        self._cells, self._types = cells, types.with_words(numbers=True, days=True)
        numbers = {name: number for number, name in enumerate(ROW_TYPES)}
        spelt = {str(word).strip().lower() for word in self._types.words}
        kinds = self._types.lookup(
            lambda word: numbers.get(str(word).strip().lower(), -1), np.int8, -1
        )
        found = {name: kinds == n for name, n in numbers.items() if name in spelt}
        self.present = {name: rows for name, rows in found.items() if rows.any()}
        self.unknown: Mask = kinds < 0

    def is_a(self, *types: str) -> Mask:
        found = [self.present[name] for name in types if name in self.present]
        return reduce(np.logical_or, found) if found else np.zeros(self._source.size, bool)

    def name(self, row: int) -> str:
        return self._source.row_name(row if self._order is None else self._order.item(row))

    def listed(self, rows: Mask) -> str:
        found = np.flatnonzero(rows)
        more = f" and {len(found) - 4:,} more" if len(found) > 4 else ""
        return ", ".join(map(self.name, found[:4].tolist())) + more

    def faults(self, refused: Mask) -> list[str]:
        """What is wrong with the first of some rows. Rows with one fault share a line."""
        rows = np.flatnonzero(refused)
        rows = rows if self._order is None else rows[self._order[rows].argsort()]
        found, seen = dict[str, list[int]](), 0
        for row in map(int, rows):
            if fault := self._fault(row):
                found.setdefault(fault, []).append(row)
                if len(found) > MOST_FAULTS or (seen := seen + 1) >= _MOST_WRONG_ROWS:
                    break
        faults = []
        for fault, (first, *others) in found.items():
            also = ", ".join(map(self.name, others[:3])) + (" and more" if others[3:] else "")
            faults.append(f"{self.name(first)}: {fault}" + (f" (also {also})" if others else ""))
        return faults

    def ignored(self, column: str, rows: Indices) -> str:
        """Why some cells of a lenient column were left out."""
        first, more = rows.item(0), f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        return (
            f"column {column!r} was read as a label, not a term, in {self.name(first)}{more}: "
            f"{self._fault(first)}"
        )

    def _fault(self, row: int) -> str | None:
        cells = {name: x for name, own in self._cells.items() if (x := own.value(row)) is not None}
        try:
            if self._dates is not None:
                to_date(self._dates.value(row))
            _check_row(self._types.value(row), self._ids.text(row), cells)
        except InputError as error:
            return str(error)
        return None


def _free_labels(arrays: Mapping[str, Any], labels: Collection[str]) -> list[str]:
    """The labels that the caller has not said to be only that."""
    given = {label.strip().casefold() for label in labels}
    if odd := given - {name.casefold() for name in arrays if name not in _KNOWN}:
        raise InputError(
            f"labels names {min(odd)!r}, which is no column of the table, or is one such as "
            "'strike' that has to be renamed to be a label"
        )
    return [name for name in arrays if name not in _KNOWN and name.casefold() not in given]


def _stated(arrays: Mapping[str, Any]) -> dict[str, Floats]:
    """The numbers in the labels market_price and market_value."""
    names = {header: _STATED[key(header)] for header in arrays if key(header) in _STATED}
    return {name: numbers_in(column_of(arrays[header])) for header, name in names.items()}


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
    owners = np.flatnonzero(reduce(np.logical_or, types.values()))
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
