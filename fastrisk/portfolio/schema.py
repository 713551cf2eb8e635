"""The types and columns of a table of positions, as the products describe them.

Frames and files both read this, so a new product or term needs no edit in either.
"""

from __future__ import annotations

from fastrisk.products import PRODUCTS
from fastrisk.products.product import Product
from fastrisk.products.terms import Term

# The types of version 1 of the portfolio format, and the columns of their terms.
FIRST_TYPES = ("call", "put", "forward", "cash", "stock", "bond", "floater", "zero", "bill")
FIRST_COLUMNS = (
    *("underlying", "quantity", "strike", "expiry", "currency", "dividend_yield", "coupon"),
    *("frequency", "day_count", "issue", "first_coupon", "end_of_month", "margin", "price"),
    *("price_date", "spread", "category", "rating"),
)
# These may describe a position of any type; where they are not terms they are labels.
DESCRIPTIONS = ("underlying", "category", "rating")


class RowType:
    """One value of the `type` column.

    Attributes
    ----------
    fields, terms, needed
        The field and the term that each of its columns gives, and those that must not be empty.
    settled
        The fields that the type itself gives.
    lenient
        Its columns that were labels in version 1. A cell there that makes no sense is a warning.
    """

    def __init__(self, name: str, product: Product) -> None:
        given = product.types[name]
        self.name, self.product = name, product
        self.settled = {
            field: value for field, value in given.items() if value is not product.NEEDED
        }
        self.fields = {
            term.column or field: field
            for field, term in product.terms.items()
            if field not in self.settled
        }
        self.terms = {column: product.terms[field] for column, field in self.fields.items()}
        defaults = {**product.defaults, **given}
        self.needed = [c for c, field in self.fields.items() if defaults[field] is product.NEEDED]
        self.lenient = [c for c in self.fields if name in FIRST_TYPES and c not in FIRST_COLUMNS]


ROW_TYPES = {name: RowType(name, product) for product in PRODUCTS for name in product.types}
# For each column, what it is to each type that has a use for it.
COLUMNS: dict[str, dict[str, Term]] = {}
for _kind in ROW_TYPES.values():
    for _column, _term in _kind.terms.items():
        COLUMNS.setdefault(_column, {})[_kind.name] = _term
# These are labels too, on every row, as they were before any product had them.
LATER_COLUMNS = tuple(column for column in COLUMNS if column not in FIRST_COLUMNS)
