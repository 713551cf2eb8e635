"""Books of positions. Its public names are those that an instrument of one's own needs."""

from fastrisk.portfolio.book import Portfolio as Portfolio
from fastrisk.portfolio.prepared import PreparedBook
from fastrisk.pricing.legs import CashFlows, European, Formula, Holding, Instrument

__all__ = [
    "CashFlows",
    "European",
    "Formula",
    "Holding",
    "Instrument",
    "PreparedBook",
]
