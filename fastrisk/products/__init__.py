"""The built-in products, one module each: their terms, their checks, and the legs they come to."""

from fastrisk.products.bond import Bonds
from fastrisk.products.cash import CashBalances
from fastrisk.products.forward import Forwards
from fastrisk.products.option import Options
from fastrisk.products.stock import Stocks

PRODUCTS = (Options(), Forwards(), CashBalances(), Stocks(), Bonds())
