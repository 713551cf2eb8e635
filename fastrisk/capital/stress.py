"""Stressed VaR, and the search for the twelve months that hurt a book most."""

from __future__ import annotations

import datetime

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastrisk.errors import MarketDataError
from fastrisk.measures import expected_shortfall, value_at_risk
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.prepared import valuation_of

CONFIDENCE = 0.99
YEAR = 250  # trading days


def stress_var(book: PreparedBook, end: int, threads: int) -> float:
    """One-day 99% VaR under the year of changes that ends on the market's row `end`."""
    market, columns = valuation_of(book).market, valuation_of(book).columns
    if end < YEAR:
        raise MarketDataError(f"stressed VaR needs {YEAR} days of changes up to {market.date(end)}")
    pnl = book.revalue(market.changes(columns, end, YEAR, 1), threads=threads)
    return float(value_at_risk(pnl, CONFIDENCE))


def worst_year(
    book: PreparedBook, row: int, threads: int
) -> tuple[int, tuple[datetime.date, datetime.date]]:
    """The row that ends the year with the highest VaR, and the span of the years that were tried.

    Every year up to `row` without a gap in the book's factors is tried. Many share their third
    worst day and so their VaR; of those the one with the highest ES is taken, then the latest.
    """
    market = valuation_of(book).market
    changes = market.differences(valuation_of(book).columns, 1, row, 1)
    known = np.isfinite(changes).all(axis=1)
    counted = np.append(0, known.cumsum())
    starts = np.flatnonzero(counted[YEAR:] - counted[:-YEAR] == YEAR)
    if not len(starts):
        raise MarketDataError(
            f"stressed VaR needs {YEAR} days of changes without a gap up to {book.as_of}, in each "
            f"of {', '.join(book.factors)}"
        )
    pnl = np.zeros(row)
    pnl[known] = book.revalue(changes[known], threads=threads)
    years = sliding_window_view(pnl, YEAR)[starts].T
    ranking = np.lexsort((expected_shortfall(years, CONFIDENCE), value_at_risk(years, CONFIDENCE)))
    searched = market.date(starts[0] + 1), market.date(starts[-1] + YEAR)
    return int(starts[ranking[-1]]) + YEAR, searched
