"""A product that the readers have never heard of is read from its description alone."""

import subprocess
import sys

SCRIPT = """
import dataclasses, datetime, io, warnings
from dataclasses import dataclass, replace
import fastrisk.products as products
from fastrisk.products import terms
from fastrisk.products.product import Position, Product
from fastrisk.products.stock import Stock, Stocks

@dataclass(frozen=True)
class Collar(Position):
    currency: str
    quantity: float
    strike: float
    begins: object
    gearing: float = 1.0

class Collars(Product):
    position, types, synonyms = Collar, {"collar": {}}, {"collar": "rate_fence"}
    terms = {
        "currency": terms.CURRENCY, "quantity": terms.QUANTITY,
        "strike": terms.yearly_rate("strike"), "gearing": terms.between("gearing", above=0),
        "begins": replace(terms.date_or_tenor("begins"), synonyms="first_day"),
    }
    def legs(self, *_): return ()

@dataclass(frozen=True)
class Geared(Stock):
    gearing: float = 1.0
    multiplier: float = 1.0

class GearedStocks(Stocks):
    position = Geared
    terms = Stocks.terms | {x: terms.between(x, above=0) for x in ("gearing", "multiplier")}

others = [product for product in products.PRODUCTS if "stock" not in product.types]
products.PRODUCTS = (*others, Collars(), GearedStocks())
import fastrisk as fr

def read(*lines):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        book = fr.read_portfolio(io.StringIO("\\n".join(lines)), base="USD")
    return book.positions(), " ".join(str(warning.message) for warning in caught)

(dated, rolling, call), _ = read(
    "type,underlying,currency,quantity,strike,expiry,First Day",
    "Rate Fence,,USD,5,2.5,,2024-03-15", "collar,,USD,5,250bp,,3 months",
    "call,EURUSD,,5,1.25,3M,whenever",
)
assert (dated.strike, dated.begins) == (0.025, datetime.date(2024, 3, 15)), dated
assert (rolling.strike, rolling.begins, call.strike) == (0.025, "3M", 1.25)
assert call.labels == {"first_day": "whenever"}

head = "type,underlying,currency,quantity,gearing,multiplier"
(good, word, negative, cash), said = read(
    head, "stock,A,USD,5,2.50,10", "stock,B,USD,5,high,10", "stock,C,USD,5,-1,10", "cash,,USD,5,x,"
)
assert [(x.quantity, x.gearing, x.multiplier) for x in (good, word, negative)] == [
    (5, 2.5, 10), (5, 1, 10), (5, 1, 10)
]
assert [x.labels["gearing"] for x in (good, word, negative, cash)] == ["2.50", "high", "-1", "x"]
assert "line 3" in said and "line 4" in said and "not multiplied" in said, said

row = {"type": "stock", "underlying": "A", "currency": "USD", "quantity": 5, "Gearing": "high"}
with warnings.catch_warnings(record=True) as caught:
    (stock,) = fr.Portfolio.from_frame([row], base="USD").positions()
assert (stock.gearing, stock.labels, len(caught)) == (1, {"Gearing": "high"}, 1)
try:
    read("type,currency,quantity,strike,begins,gearing", "collar,USD,5,2.5,3M,high")
except ValueError as error:
    print(error)
"""


def test_new_types_and_terms_are_read_and_those_of_old_types_stay_labels():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert "line 2, column 'gearing': 'high' is not a number" in done.stdout, done.stderr
