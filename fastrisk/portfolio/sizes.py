"""The quantities of a frame that has sides, multipliers, or notionals in another currency or unit.

A file's are worked out by the same rules as it is read. Version 1 took such columns of a frame for
labels, so here a cell that makes no sense is a doubt and not a fault.
"""

from __future__ import annotations

import decimal
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Mask
from fastrisk.market.factors import as_pair
from fastrisk.portfolio.schema import COLUMNS
from fastrisk.portfolio.sources import column_of
from fastrisk.portfolio.vocabulary import NEUTRAL, SIDE_HEADERS, key, sign
from fastrisk.products.columns import Column, combinations
from fastrisk.products.terms import MINOR_UNITS

# The types whose quantity is an amount of money, and so no count of contracts.
AMOUNTS = ("cash", "bond", "floater", "zero", "bill")
_TERMS = dict.fromkeys(SIDE_HEADERS, "side") | {"multiplier": "multiplier"}
_TERMS |= dict.fromkeys(("notional_currency", "notional_ccy"), "notional_currency")


def signed(quantity: Floats, signs: Floats) -> tuple[Floats, Mask, Mask]:
    """`quantity` with the sign of its side. Sales may be negative already, if all of them are.

    Also the purchases that are negative, and the sales that are negative though others are not.
    """
    negative = quantity < 0
    clash = negative & (signs > 0)
    mixed = negative & (signs < 0) & ((quantity > 0) & (signs < 0)).any()
    return np.where((signs == 0) | clash, quantity, signs * np.abs(quantity)), clash, mixed


class Sizes:
    """Changes the quantities and currencies among `cells`.

    Attributes
    ----------
    roles
        The term that each label gave.
    doubts
        What to warn of.
    """

    def __init__(
        self,
        cells: dict[str, Column],
        is_a: Callable[..., Mask],
        listed: Callable[[Mask], str],
    ) -> None:
        self._cells, self._is_a, self._listed = cells, is_a, listed
        self.roles, self.doubts = dict[str, str](), list[str]()

    def apply(self, labels: Mapping[str, Any]) -> None:
        if (given := self._cells.get("quantity")) is None:
            return
        minor = [w for w in self._column("currency").words if str(w).strip() in MINOR_UNITS]
        for header in sorted(labels, key=lambda header: key(header) not in _TERMS.values()):
            if (term := _TERMS.get(key(header))) and term not in self.roles.values():
                self.roles[header] = term
        if not (self.roles or minor):
            return
        quantity = numbers_in(given)
        steps = {"side": self._signed, "multiplier": self._multiplied}
        with np.errstate(over="ignore"):  # the product refuses an infinity
            for header, term in self.roles.items():
                step = steps.get(term, self._in_first_currency)
                quantity = step(quantity, header, column_of(labels[header]))
        quantity = self._in_major_units(quantity, minor) if minor else quantity
        self._cells["quantity"] = Column(given.size, quantity).filled(given)

    def _column(self, name: str) -> Column:
        return self._cells.get(name) or Column(self._cells["quantity"].size)

    def _doubt(self, header: str, rows: Mask, problem: str) -> None:
        if rows.any():
            self.doubts.append(f"column {header!r} {problem}: {self._listed(rows)}")

    def _signed(self, quantity: Floats, header: str, sides: Column) -> Floats:
        signs = sides.lookup(lambda word: sign(str(word)), float, 0.0)
        neutral = sides.lookup(lambda word: key(str(word)) in NEUTRAL, bool, False)
        unknown = sides.given & (signs == 0) & ~neutral
        self._doubt(header, unknown, "is not buy, sell, long or short, and gave no sign")
        quantity, clash, mixed = signed(quantity, signs)
        self._doubt(header, clash, "contradicts the negative quantity, which was kept")
        self._doubt(
            header, mixed, "has negative sales beside positive ones; all were read as sales"
        )
        return quantity

    def _multiplied(self, quantity: Floats, header: str, sizes: Column) -> Floats:
        size, others = numbers_in(sizes), ~self._is_a(*COLUMNS.get("multiplier", ()))
        usable = others & (size > 0) & (size < np.inf)
        self._doubt(header, others & sizes.given & ~usable, "is not a positive number, so unused")
        amounts = usable & (size != 1) & self._is_a(*AMOUNTS)
        self._doubt(header, amounts, "stands beside an amount, not a count of contracts, so unused")
        return np.where(usable & ~amounts, quantity * size, quantity)

    def _on_pairs(self) -> Mask:
        pairs: Mask = self._column("underlying").lookup(
            lambda w: bool(as_pair(str(w))), bool, False
        )
        return pairs & self._is_a("call", "put", "forward") & ~self._column("dividend_yield").given

    def _in_first_currency(self, quantity: Floats, header: str, currencies: Column) -> Floats:
        names, strike = self._column("underlying"), self._column("strike").numbers
        examples, places = combinations(names.codes, currencies.codes)
        pairs = zip(names.values(examples), currencies.values(examples), strict=True)
        place = np.array([(as_pair(str(n)) or "").find(str(c).strip().upper()) for n, c in pairs])
        stated, place = self._on_pairs() & currencies.given, place[places]
        converted = stated & (place == 3) & (strike > 0)
        problem = "is not the pair's first currency, nor its second beside a numeric strike"
        self._doubt(header, stated & (place != 0) & ~converted, f"{problem}, so unused")
        problem = "has the second currency, but a positive forward still buys the first"
        self._doubt(header, converted & self._is_a("forward"), problem)
        return np.divide(quantity, strike, out=quantity.copy(), where=converted)

    def _in_major_units(self, quantity: Floats, minor: list[Any]) -> Floats:
        currencies = self._cells["currency"]
        rows = currencies.lookup(minor.__contains__, bool, False) & ~self._on_pairs()
        rows &= self._is_a("stock", "cash", "call", "put")
        self._cells["currency"] = currencies.translated(
            [word.upper() if word in minor else word for word in currencies.words]
        )
        self._doubt("currency", rows, f"is in hundredths ({minor[0]}), so quantities are over 100")
        return np.where(rows, quantity / 100, quantity)


def numbers_in(column: Column) -> Floats:
    """Its numbers, with any Decimal or integer of NumPy's among them; NaN for all else."""
    real = (numbers.Real, decimal.Decimal)
    found = (isinstance(word, real) and not isinstance(word, bool) for word in column.words)
    values = [float(word) if ok else None for word, ok in zip(column.words, found, strict=True)]
    return column.translated(values).numbers
