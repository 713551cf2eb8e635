"""The built-in products, one module each: their terms, their checks, and the legs they come to."""

from fastrisk.products.asian import Asians
from fastrisk.products.bond import Bonds
from fastrisk.products.cash import CashBalances
from fastrisk.products.commodity import CommodityForwards, CommoditySwaps
from fastrisk.products.digital import Digitals, Touches
from fastrisk.products.forward import Forwards
from fastrisk.products.future import Futures
from fastrisk.products.option import Options
from fastrisk.products.stock import Stocks

PRODUCTS = (
    *(Options(), Forwards(), CashBalances(), Stocks(), Bonds()),
    *(Futures(), Digitals(), Touches(), Asians(), CommodityForwards(), CommoditySwaps()),
)
