"""Books of positions. Its public names are those that an instrument of one's own needs."""

from fastrisk.portfolio.book import Portfolio as Portfolio
from fastrisk.portfolio.prepared import PreparedBook
from fastrisk.pricing.custom import ScenarioMarket
from fastrisk.pricing.legs import CashFlows, European, Formula, Holding, Instrument
from fastrisk.products.custom import CustomProduct

__all__ = [
    "CashFlows",
    "CustomProduct",
    "European",
    "Formula",
    "Holding",
    "Instrument",
    "PreparedBook",
    "ScenarioMarket",
]
