"""Trade tables cut into smaller ones, and put together again, without making their positions."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Indices
from fastrisk.portfolio.labels import Labels
from fastrisk.portfolio.reading import Reading
from fastrisk.portfolio.table import Block, Entries, TradeTable
from fastrisk.products.product import Trades


def split(
    table: TradeTable, parts: Iterable[Indices], names: Sequence[str] | None = None
) -> Iterator[TradeTable]:
    """A table of each set of rows, which ascend. `names`, by row, take the place of the ids."""
    size = table.entries.starts[-1]
    block_of, place = np.full(size, -1), np.zeros(size, np.intp)
    for number, (_, trades) in enumerate(table.blocks):
        block_of[trades.owners], place[trades.owners] = number, np.arange(len(trades))
    all_ids = _texts(table.ids) if names is None else np.array(names, object)
    texts = {label: _texts(own) for label, own in table._labels.items()}
    for rows in parts:
        ids, numbers, blocks = Labels.of(all_ids[rows].tolist()), block_of[rows], []
        for number in np.unique(numbers[numbers >= 0]).tolist():
            product, trades = table.blocks[number]
            owners = np.flatnonzero(numbers == number)
            some = trades.take(place[rows[owners]])
            columns = {term: some[term] for term in product.terms}
            blocks.append(Block(product, Trades(columns, owners, ids.text)))
        others = np.flatnonzero(numbers < 0).tolist()
        part = TradeTable(
            Entries(table.entries.dates, rows.searchsorted(table.entries.starts).tolist()),
            blocks,
            ids,
            {label: Labels.of(own[rows].tolist()) for label, own in texts.items()},
            {owner: table.instruments[rows.item(owner)] for owner in others},
        )
        part.reading = table.reading.of_rows(rows)
        yield part


def joined(tables: Sequence[TradeTable]) -> TradeTable:
    """The rows of each table in turn, as a book without dates."""
    sizes = [table.entries.starts[-1] for table in tables]

    def column(parts: Iterable[Labels | None]) -> Labels:
        texts = (
            [None] * size if own is None else _texts(own).tolist()
            for own, size in zip(parts, sizes, strict=True)
        )
        return Labels.of(list(chain.from_iterable(texts)))

    ids, blocks, instruments, start = column(table.ids for table in tables), [], {}, 0
    for table, size in zip(tables, sizes, strict=True):
        for product, trades in table.blocks:
            columns = {term: trades[term] for term in product.terms}
            blocks.append(Block(product, Trades(columns, trades.owners + start, ids.text)))
        instruments.update({start + row: held for row, held in table.instruments.items()})
        start += size
    names = dict.fromkeys(chain.from_iterable(table._labels for table in tables))
    labels = {name: column(table._labels.get(name) for table in tables) for name in names}
    whole = TradeTable(Entries((), [0, start]), blocks, ids, labels, instruments)
    whole.reading = Reading.joined([table.reading for table in tables], sizes)
    return whole


def _texts(labels: Labels) -> NDArray[Any]:
    column = labels.column
    return np.array([*column.words, None], object)[column.codes]


def merged(tables: Sequence[TradeTable]) -> TradeTable:
    """`joined` for parts of a table that may have dates: each date gets its rows of them all."""
    whole, days = (
        joined(tables),
        [
            date.toordinal()
            for dates, starts in (table.entries for table in tables)
            for date, size in zip(dates, np.diff(starts), strict=False)
            for _ in range(size)
        ],
    )
    if not days:
        return whole
    (result,) = split(whole, [np.argsort(days, kind="stable")])
    distinct, counts = np.unique(days, return_counts=True)
    dates = tuple(map(datetime.date.fromordinal, distinct.tolist()))
    result.entries = Entries(dates, [0, *counts.cumsum().tolist()])
    return result
