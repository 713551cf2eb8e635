"""The built-in products, one module each: their terms, their checks, and the legs they come to."""

from fastrisk.products.asian import Asians
from fastrisk.products.basis_swap import BasisSwaps
from fastrisk.products.bond import Bonds
from fastrisk.products.bond_future import BondFutures
from fastrisk.products.cap import Caps
from fastrisk.products.cash import CashBalances
from fastrisk.products.cds import DefaultSwaps
from fastrisk.products.commodity import CommodityForwards, CommoditySwaps
from fastrisk.products.deposit import Deposits
from fastrisk.products.digital import Digitals, Touches
from fastrisk.products.forward import Forwards
from fastrisk.products.fra import Fras
from fastrisk.products.future import Futures
from fastrisk.products.fx_swap import FxSwaps
from fastrisk.products.ndf import Ndfs
from fastrisk.products.option import Options
from fastrisk.products.rate_future import RateFutures
from fastrisk.products.stock import Stocks
from fastrisk.products.swap import Swaps
from fastrisk.products.swaption import Swaptions

PRODUCTS = (
    *(Options(), Forwards(), CashBalances(), Stocks(), Bonds()),
    *(Futures(), Digitals(), Touches(), Asians(), CommodityForwards(), CommoditySwaps()),
    *(Swaps(), Fras(), BasisSwaps(), Caps(), Swaptions(), Deposits(), FxSwaps(), Ndfs()),
    *(DefaultSwaps(), RateFutures(), BondFutures()),
)
