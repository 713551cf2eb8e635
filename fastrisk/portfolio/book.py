"""A book of positions, fixed or changing from day to day."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import whole
from fastrisk._base.dates import DateLike, to_date
from fastrisk._base.executors import Workers
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.factors import currency_code
from fastrisk.market.history import levels_of
from fastrisk.portfolio.custom import Products, table_with
from fastrisk.portfolio.grouping import filter_of, rows_matching
from fastrisk.portfolio.prepared import PreparedBook
from fastrisk.portfolio.reading import names_in, speak
from fastrisk.portfolio.resolving import Resolver
from fastrisk.portfolio.subsets import split
from fastrisk.portfolio.table import TradeTable, check_ids
from fastrisk.pricing.legs import Instrument
from fastrisk.pricing.review import review
from fastrisk.pricing.valuation import Valuation


class Portfolio:
    """Positions, and the currency in which they are valued.

    Parameters
    ----------
    positions : iterable of instruments, or a mapping from dates to such
        A mapping is a dated book: each entry is the whole book from the close of that day until
        the next entry.
    base : str
        The currency of values, P&L, VaR and ES.

    Attributes
    ----------
    dates : tuple of date
        When the book changes; empty if it never does.
    roles : mapping
        For each column of the table that it came from, the term that it gave, or "label".
    notes : tuple of str
        What was assumed, left out or doubted in reading that table. Results repeat them.
    """

    def __init__(
        self, positions: Iterable[Instrument] | Mapping[Any, Iterable[Instrument]], *, base: str
    ) -> None:
        self.base = currency_code(base)
        table = positions if isinstance(positions, TradeTable) else _table_of(positions)
        check_ids(table)
        self.dates: tuple[datetime.date, ...] = table.entries.dates
        self.roles, self.notes = dict(table.reading.roles), table.reading.notes
        self._resolver = Resolver(table, self.base)
        self._made: tuple[range, tuple[Instrument, ...]] | None = None

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        base: str,
        products: Products = (),
        labels: Iterable[str] = (),
        strict: bool = False,
    ) -> Portfolio:
        """A book from a table with the columns of a portfolio file, rates being decimals.

        Parameters
        ----------
        frame
            A pandas or Polars frame; any Arrow table or stream, chunked or dictionary-coded; or
            what ``pandas.DataFrame`` takes, such as a list of dicts. Later changes to it do not
            reach the book. As in a file, `side`, `multiplier` and `notional_currency` size it.
        products
            Classes of your own that its `type` column may name: see `portfolio.CustomProduct`.
        labels
            Columns such as `side` or `barrier` that are only labels, whatever they look like.
        strict
            Make the warnings, as of a label that looks like a term, one error.
        """
        table = table_with(frame, products, names_in(labels))
        speak(table.reading.notes, strict)
        return cls(table, base=base)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        changes = f" on the last of {len(self.dates):,} dates" if self.dates else ""
        return f"<Portfolio in {self.base}: {len(self._rows(None)):,} positions{changes}>"

    def positions(self, as_of: DateLike | None = None) -> tuple[Instrument, ...]:
        """The positions held at the close of a day; by default the latest.

        A book that came from a table makes these objects now; it has no other need of them.
        """
        rows, made = self._rows(as_of), self._made
        if made is None or made[0] != rows:
            objects = self._resolver.table.positions(np.arange(rows.start, rows.stop))
            made = self._made = rows, tuple(objects)
        return made[1]

    def where(self, given: Mapping[str, Any] | None = None, /, **labels: Any) -> Portfolio:
        """The positions that have a value, or one of a list of values, of each label.

        Examples
        --------
        >>> book.where(desk="Rates", type=["call", "put"])
        """
        table = self._resolver.table
        (part,) = split(table, [np.flatnonzero(rows_matching(table, filter_of(given, labels)))])
        return Portfolio(part, base=self.base)  # type: ignore[arg-type]

    def prepare(
        self, market: Market, as_of: DateLike | None = None, *, horizon: int = 1, age: bool = False
    ) -> PreparedBook:
        """Resolve the book against one day's market, ready to be revalued any number of times.

        With `age`, scenarios value the positions `horizon` trading days later.
        """
        return prepared_on(self, market, as_of, horizon, age)

    def _rows(self, as_of: DateLike | None) -> range:
        day = datetime.date.max if as_of is None or not self.dates else to_date(as_of, "as_of")
        return self._resolver.table.held_on(day.toordinal())


def check_subjects(book: Portfolio, market: Market) -> None:
    """Refuse anything but a book and a market, in that order."""
    if not (isinstance(book, Portfolio) and isinstance(market, Market)):
        given = f"{type(book).__name__} and {type(market).__name__}"
        raise InputError(f"expected a Portfolio and a Market, in that order; got {given}")


def prepared_on(
    book: Portfolio,
    market: Market,
    as_of: DateLike | None,
    horizon: int = 1,
    age: bool = False,
    threads: int = 1,
    executor: Workers | None = None,
) -> PreparedBook:
    """`Portfolio.prepare` on some threads, for a book that is to be revalued on an executor."""
    if not isinstance(market, Market):
        raise InputError(f"market must be a Market; got {type(market).__name__}")
    horizon, levels = whole(horizon, "horizon", most=limits.HORIZON_DAYS), levels_of(market)
    row = levels.row(as_of)
    resolved = book._resolver.resolve(levels, np.array([row]), threads=threads)
    valuation = Valuation(resolved, row, levels.elapsed(row, horizon) if age else 0.0)
    review(valuation)
    return PreparedBook(valuation, book._resolver.table, executor)


def resolver_of(book: Portfolio) -> Resolver:
    """A book as the rest of the library reads it."""
    return book._resolver


def _table_of(positions: Iterable[Instrument] | Mapping[Any, Iterable[Instrument]]) -> TradeTable:
    if not isinstance(positions, Mapping):
        return TradeTable.of([_checked(positions, "")])
    dated = {to_date(day): book for day, book in positions.items()}
    if not dated or len(dated) < len(positions):
        raise InputError("a dated book needs at least one date, and each date only once")
    dates = tuple(sorted(dated))
    return TradeTable.of([_checked(dated[day], f" on {day}") for day in dates], dates)


def _checked(positions: Iterable[Instrument], when: str) -> tuple[Instrument, ...]:
    if not isinstance(positions, Iterable) or hasattr(positions, "columns"):
        raise InputError(
            f"positions must be a list of instruments; got {type(positions).__name__} "
            "(Portfolio.from_frame takes a table)"
        )
    book = tuple(positions)
    for index, position in enumerate(book):
        if not callable(getattr(position, "legs", None)):
            raise InputError(f"item {index}{when} is not an instrument: {position!r}")
    return book
