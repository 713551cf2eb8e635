"""What a result says of its inputs: the book, the market, and the rows of history that it used."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.results import figure
from fastrisk.errors import DataWarning
from fastrisk.market import Market
from fastrisk.market.history import checked_window
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.portfolio.reconciling import reconciled
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.valuation import Valuation

_WEEKEND = 4  # calendar days
_LISTED = 4


def book_notes(table: TradeTable, book: Valuation, reconcile: bool = True) -> tuple[str, ...]:
    """What was assumed of the book; whether it is out of date, or far from its own prices."""
    notes, dates = (*table.reading.notes, *table.product_notes(book.owners)), table.entries.dates
    if dates and (age := book.day - dates[-1].toordinal()) > _WEEKEND:
        notes += (f"The book is that of {dates[-1]}, its last date, {age:,} days earlier.",)
    if (
        reconcile
        and table.reading.stated
        and (far := (found := reconciled(table, book)).outliers())
    ):
        listed = "; ".join(
            f"{table.name(book.owners[place])} is worth {figure(found.value[place])}, not "
            f"{figure(found.stated_value[place])}"
            for place in far[:_LISTED]
        )
        more = f"; and {len(far) - _LISTED:,} more" if len(far) > _LISTED else ""
        notes += (
            f"On {book.date} some positions are far from the prices or values in their table: "
            f"{listed}{more}. fastrisk.value, or `fastrisk value`, compares them all.",
        )
        warnings.warn(notes[-1], DataWarning, stacklevel=4)
    return notes


def notes_on(
    book: PreparedBook,
    market: Market,
    periods: Iterable[NDArray[np.datetime64]] = (),
    reconcile: bool = True,
) -> tuple[str, ...]:
    """All the notes of a result that used the day's levels, and perhaps the days of `periods`."""
    today = valuation_of(book)
    spans = [market.dates.searchsorted(dates[[0, -1]]).tolist() for dates in periods]
    notes = [*market.notes, *book_notes(table_of(book), today, reconcile)]
    for first, last in [(today.row - 1, today.row), *spans]:
        notes += checked_window(market, today.columns, first, last)
    return tuple(dict.fromkeys(notes))
