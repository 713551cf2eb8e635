"""The trade table: a book as typed columns. Position objects are made when they are asked for."""

from __future__ import annotations

import datetime
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Indices, Ints
from fastrisk.errors import InputError
from fastrisk.portfolio.labels import Labels
from fastrisk.portfolio.reading import Reading
from fastrisk.pricing.legs import Instrument
from fastrisk.products.columns import Column, coded
from fastrisk.products.product import Position, Product, Trades, product_behind, product_of

_FIELDS = ("type", "currency", "underlying")  # what positions can be grouped by without labels


class Block(NamedTuple):
    product: Product
    trades: Trades


class Entries(NamedTuple):
    """The dates on which a book changes, and the row at which each entry starts and the last ends.

    A book that never changes has no dates, and one entry.
    """

    dates: tuple[datetime.date, ...]
    starts: Sequence[int]

    def number(self, day: int) -> int:
        """The entry that holds on a day."""
        if not self.dates:
            return 0
        date = datetime.date.fromordinal(day)
        if date < self.dates[0]:
            raise InputError(f"the book begins on {self.dates[0]}, after {date}")
        return bisect_right(self.dates, date) - 1

    def first_day(self, day: int) -> int:
        """The date of the entry that holds on a day; 0 for a book without dates."""
        return self.dates[self.number(day)].toordinal() if self.dates else 0

    def rows(self, first: int, last: int) -> range:
        """Those of the entries from `first` to `last`."""
        return range(self.starts[first], self.starts[last + 1])


class TradeTable:
    """Positions, one to a row, in the order of their entries.

    Attributes
    ----------
    blocks
        The rows of each built-in product.
    instruments
        The other rows, which are objects with `legs`, by row.
    reading
        How the user's table was read.
    """

    def __init__(
        self,
        entries: Entries,
        blocks: Sequence[Block],
        ids: Labels,
        labels: Mapping[str, Labels],
        instruments: Mapping[int, Instrument],
        objects: Sequence[Instrument] | None = None,
    ) -> None:
        self.entries, self.blocks, self.instruments = entries, blocks, instruments
        self.ids, self._labels, self._objects = ids, labels, objects
        self.reading = Reading()
        self._product_notes: tuple[range, tuple[str, ...]] = range(0), ()

    @classmethod
    def of(
        cls, books: Sequence[Sequence[Instrument]], dates: tuple[datetime.date, ...] = ()
    ) -> TradeTable:
        """From the instruments of each entry."""
        objects: list[Any] = list(chain.from_iterable(books))
        ids = Labels.of([str(x) if (x := getattr(held, "id", "")) else None for held in objects])
        given = [getattr(held, "labels", None) or {} for held in objects]
        labels = {
            name: Labels.of([None if (x := own.get(name)) is None else str(x) for own in given])
            for name in dict.fromkeys(chain.from_iterable(given))
        }
        rows_of: dict[type, list[int]] = {}
        for row, held in enumerate(objects):
            rows_of.setdefault(type(held), []).append(row)
        blocks, others = [], {}
        for kind, rows in rows_of.items():
            if product := product_of(kind):
                own = [objects[row] for row in rows]
                blocks.append(Block(product, product.trades_of(own, np.array(rows), ids.text)))
            else:
                others.update({row: objects[row] for row in rows})
        entries = Entries(dates, [0, *accumulate(map(len, books))])
        return cls(entries, blocks, ids, labels, dict(sorted(others.items())), objects)

    def held_on(self, day: int) -> range:
        """The rows that make up the book on a day."""
        entry = self.entries.number(day)
        return self.entries.rows(entry, entry)

    def name(self, owner: int) -> str:
        """A position's id, or its place in its entry."""
        start = self.entries.starts[bisect_right(self.entries.starts, owner) - 1]
        return self.ids.text(owner) or f"#{owner - start + 1}"

    def listed(self, owners: Indices) -> str:
        """The first few names of some rows, for a message."""
        names: dict[str, None] = {}
        for owner in owners[:10_000].tolist():
            names[self.name(owner)] = None
            if len(names) > 5:
                return ", ".join(list(names)[:5]) + " and more"
        return ", ".join(names)

    def product_notes(self, rows: range) -> tuple[str, ...]:
        """What the products have to say of some rows. The latest answer is kept."""
        if (kept := self._product_notes)[0] != rows:
            found = (
                message.format(self.listed(trades.owners[chosen]))
                for product, trades in self.within(rows)
                for chosen, message in product.notes(trades)
                if chosen.any()
            )
            self._product_notes = kept = rows, tuple(found)
        return kept[1]

    def names(self, rows: range) -> tuple[str, ...]:
        """`name` of each row of one entry."""
        ids = self.ids.column.values(np.arange(rows.start, rows.stop))
        return tuple([name or f"#{place}" for place, name in enumerate(ids, 1)])

    def within(self, rows: range) -> Iterable[Block]:
        """Each product's trades among some rows."""
        for product, trades in self.blocks:
            first, last = trades.owners.searchsorted([rows.start, rows.stop])
            if first < last:
                whole = last - first == len(trades)
                yield Block(product, trades if whole else trades.take(np.arange(first, last)))

    def by_product(self, rows: range) -> Iterable[Block]:
        """As `within`, but with the instances of classes derived from a product's too."""
        yield from self.within(rows)
        derived: dict[Product, dict[int, Position]] = {}
        for row, held in self.instruments.items():
            if row in rows and isinstance(held, Position):
                derived.setdefault(product_behind(held), {})[row] = held
        for product, own in derived.items():
            owners = np.array(list(own), np.intp)
            yield Block(product, product.trades_of(list(own.values()), owners, self.ids.text))

    def positions(self, rows: Indices) -> list[Instrument]:
        """Some rows, ascending, as objects."""
        if self._objects is not None:
            return [self._objects[row] for row in rows.tolist()]
        made: dict[int, Any] = dict(self.instruments)
        for product, all_trades in self.blocks:
            trades = all_trades.take(np.flatnonzero(np.isin(all_trades.owners, rows)))
            ids = self.ids.column.values(trades.owners)
            labels = {name: own.column.values(trades.owners) for name, own in self._labels.items()}
            for i, fields in enumerate(product.fields_of(trades)):
                own = {name: texts[i] for name, texts in labels.items() if texts[i] is not None}
                made[trades.owners.item(i)] = product.position(**fields, id=ids[i], labels=own)
        return [made[row] for row in rows.tolist()]

    @property
    def label_names(self) -> list[str]:
        return list(self._labels)

    def label(self, name: str) -> Column | None:
        """One label of every row, if any row has it."""
        return self._labels[name].column if name in self._labels else None

    def groups(self, rows: range, by: str, needed: bool = True) -> tuple[tuple[str, ...], Ints]:
        """A label's values in one entry, in order of appearance, and each row's place."""
        chosen, keys = np.arange(rows.start, rows.stop), Column(len(rows))
        if isinstance(by, str) and by in self._labels:
            keys = self._labels[by].column.at(chosen)
        if by in _FIELDS:
            keys = keys.filled(self.field(rows, by))
        keys = keys.translated([word or None for word in keys.words])
        if needed and len(rows) and not keys.is_word.any():
            used = (name for name, own in self._labels.items() if own.column.is_word[chosen].any())
            raise InputError(
                f"no position has the label {by!r}; positions can be grouped by "
                + ", ".join(dict.fromkeys(["position", *_FIELDS, *sorted(used)]))
            )
        keys = keys.filled(Column.repeating("(none)", len(rows)))
        keys = keys.translated(keys.words)
        places, codes = coded(keys.codes)
        return tuple([keys.words[code] for code in codes.tolist()]), places

    def field(self, rows: range, name: str) -> Column:
        """One of `_FIELDS`. The type of an option is its kind, and that of the rest their class."""
        codes, words = np.full(len(rows), -1, np.int32), list[Any]()
        term = "kind" if name == "type" else name
        for product, trades in self.within(rows):
            if term in product.terms:
                own = trades[term]
                codes[trades.owners - rows.start] = np.where(
                    own.is_word, own.codes + len(words), -1
                )
                words += own.words
            elif name == "type":
                codes[trades.owners - rows.start] = len(words)
                words.append(product.position.__name__.lower())
        for row, held in self.instruments.items():
            value = getattr(held, term, type(held).__name__.lower() if name == "type" else None)
            if row in rows and value:
                codes[row - rows.start] = len(words)
                words.append(str(value))
        return Column(len(rows), codes=codes, words=words)


def check_ids(table: TradeTable) -> None:
    """Refuse an id that two positions of one entry have."""
    dates, starts = table.entries
    if (row := table.ids.first_repeat(np.array(starts))) is not None:
        when = f" on {dates[bisect_right(starts, row) - 1]}" if dates else ""
        raise InputError(f"more than one position{when} has the id {table.ids.text(row)}")
