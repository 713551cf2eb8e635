"""Readers of histories, markets, books, forecasts and stress scenarios.

Every reader takes the same kinds of file and goes through the same steps: `source` (bytes and
text), `formats` (a grid of cells), `layout` (header and body), `table` (numbers and dates).
"""

from fastrisk.io.forecasts import read_forecasts
from fastrisk.io.history import read_history, read_prices
from fastrisk.io.market import read_market
from fastrisk.io.portfolio import read_portfolio, suggest_mapping
from fastrisk.io.stress import read_stress

__all__ = [
    "read_forecasts",
    "read_history",
    "read_market",
    "read_portfolio",
    "read_prices",
    "read_stress",
    "suggest_mapping",
]
