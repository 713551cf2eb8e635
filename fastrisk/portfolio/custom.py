"""Users' own products in a book: from rows of a table, and into batches for their pricers."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from fastrisk._base import schema
from fastrisk._base.checks import Indices
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.portfolio.rows import trade_table
from fastrisk.portfolio.schema import DESCRIPTIONS, FIRST_COLUMNS
from fastrisk.portfolio.sources import Source, column_of, source_of
from fastrisk.portfolio.subsets import merged
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.custom import Batch
from fastrisk.products.custom import CustomProduct, terms_of
from fastrisk.products.terms import as_typed

Products: TypeAlias = Iterable[type[CustomProduct]]

# A cell here would change a built-in position's value, so it cannot pass for a label.
_NO_LABELS = {*FIRST_COLUMNS, "side", "multiplier"} - {*DESCRIPTIONS}


def by_type(products: Products) -> dict[str, type[CustomProduct]]:
    """Products by their names in a table's `type` column."""
    found: dict[str, type[CustomProduct]] = {}
    for product in products if isinstance(products, Iterable) else [products]:
        if not (isinstance(product, type) and issubclass(product, CustomProduct)):
            raise InputError(f"products must be subclasses of CustomProduct; got {product!r}")
        if found.setdefault(name := product.__name__.lower(), product) is not product:
            raise InputError(f"two products have the type {name!r}")
    return found


def table_with(table: Any, products: Products, labels: Sequence[str] = ()) -> TradeTable:
    """The trades in a table, some of whose rows may be of these products."""
    if not (kinds := by_type(products)):
        return trade_table(table, labels)
    source = source_of(table)
    known = {"id", "type", "date", *_NO_LABELS, *DESCRIPTIONS}.union(*map(terms_of, kinds.values()))
    names = [n.strip().lower() if n.strip().lower() in known else n.strip() for n in source.names]
    if "type" not in names or len(set(names)) < len(names):
        return trade_table(table, labels)  # which says what is wrong with the columns
    types = column_of(source.arrays[names.index("type")])
    is_own = types.lookup(lambda word: str(word).strip().lower() in kinds, bool, False)

    def part(rows: Indices) -> Source:
        arrays = [array.take(rows) for array in source.arrays]
        return Source(source.names, arrays, len(rows), lambda k: source.row_name(rows.item(k)))

    own, others = part(np.flatnonzero(is_own)), part(np.flatnonzero(~is_own))
    columns = {
        name: column_of(array).values(np.arange(own.size))
        for name, array in zip(names, own.arrays, strict=True)
    }
    return merged([trade_table(others, labels), custom_table(kinds, columns, own.row_name)])


def custom_table(
    kinds: Mapping[str, type[CustomProduct]],
    columns: Mapping[str, Sequence[Any]],
    row_name: Callable[[int], str],
) -> TradeTable:
    """From the cells of rows that are all of these `kinds`. An empty cell is None."""
    entries: dict[Any, list[CustomProduct]] = {}
    schema.check_version(as_typed(cell) for cell in columns.get(schema.KEY, ()) if cell)
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        cells = {name: x for name, x in zip(columns, values, strict=True) if x is not None}
        cells.pop(schema.KEY, None)
        try:
            day = to_date(cells.pop("date", None)) if "date" in columns else None
            product = kinds[cells.pop("type").strip().lower()]
            entries.setdefault(day, []).append(_position(product, cells))
        except InputError as error:
            raise InputError(f"{row_name(row)}: {error}") from None
    if not entries or None in entries:
        return TradeTable.of([entries.get(None, [])])
    dates = tuple(sorted(entries))
    return TradeTable.of([entries[day] for day in dates], dates)


def _position(product: type[CustomProduct], cells: dict[str, Any]) -> CustomProduct:
    name, kind = as_typed(cells.pop("id", "")), product.__name__.lower()
    terms = {term: cells.pop(term) for term in terms_of(product) if term in cells}
    if len(terms) < len(terms_of(product)):
        for item in dataclasses.fields(product):
            if item.default is dataclasses.MISSING and item.name not in (*terms, "labels"):
                raise InputError(f"a {kind} position needs its {item.name}")
    for column in _NO_LABELS.intersection(cells):
        raise InputError(f"a {kind} position has no {column}, but {cells[column]!r} is given")
    return product(**terms, id=name, labels={label: as_typed(x) for label, x in cells.items()})


def batches(held: Sequence[tuple[Any, int]], market: Levels, row: int) -> Iterator[Batch]:
    """One day's positions, each given with its owner, as batches that share their terms of text."""
    groups: dict[tuple[Any, ...], list[tuple[Any, int]]] = {}
    texts: dict[type, Any] = {}
    for position, owner in held:
        product: Any = type(position)
        if product not in texts:
            texts[product] = attrgetter(*(n for n, k in terms_of(product).items() if k is str))
        groups.setdefault((product, texts[product](position)), []).append((position, owner))
    today = market.days.item(row)
    for (product, _), members in groups.items():
        positions, owners = zip(*members, strict=True)
        words, numbers, dates = {}, {}, []
        for name, kind in terms_of(product).items():
            cells = map(attrgetter(name), positions)
            if kind is str:
                words[name] = next(cells)
            elif kind is float:
                numbers[name] = np.fromiter(cells, float)
            else:
                numbers[name] = (
                    np.fromiter(map(datetime.date.toordinal, cells), int) - today
                ) / 365
                dates.append(name)
        yield Batch(product, market, row, np.array(owners), words, numbers, tuple(dates))
