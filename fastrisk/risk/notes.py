"""What a result says of its inputs: the book, the market, and the rows of history that it used."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fastrisk.market import Market
from fastrisk.market.history import checked_window
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.valuation import Valuation

_WEEKEND = 4  # calendar days


def book_notes(table: TradeTable, book: Valuation) -> tuple[str, ...]:
    """What was assumed when the book was read, and whether it is out of date."""
    day = book.day
    notes: tuple[str, ...] = ()
    if (dates := table.entries.dates) and day - dates[-1].toordinal() > _WEEKEND:
        age = day - dates[-1].toordinal()
        notes += (f"The book is that of {dates[-1]}, its last date, {age:,} days earlier.",)
    return notes


def notes_on(
    book: PreparedBook, market: Market, periods: Iterable[NDArray[np.datetime64]] = ()
) -> tuple[str, ...]:
    """All the notes of a result that used the day's levels, and perhaps the days of `periods`."""
    today = valuation_of(book)
    spans = [market.dates.searchsorted(dates[[0, -1]]).tolist() for dates in periods]
    notes = [*market.notes, *book_notes(table_of(book), today)]
    for first, last in [(today.row - 1, today.row), *spans]:
        notes += checked_window(market, today.columns, first, last)
    return tuple(dict.fromkeys(notes))
