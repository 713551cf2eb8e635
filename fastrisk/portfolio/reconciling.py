"""Our value of each position against the price or market value that its table states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.products.bond import Bonds

# A difference deserves a warning if it is this share of its position, and this of the gross book.
_OF_POSITION, _OF_BOOK = 0.2, 0.005


class Reconciled(NamedTuple):
    """By position. Values are in the base, prices in the position's currency; NaN if unknown."""

    quantity: Floats
    value: Floats
    price: Floats
    stated_price: Floats
    stated_value: Floats
    notes: tuple[str, ...]

    @property
    def difference(self) -> Floats:
        return self.value - self.stated_value

    def outliers(self) -> list[int]:
        """The positions that are far from what is stated, furthest first."""
        sizes, gaps = (
            np.fmax(np.abs(self.value), np.abs(self.stated_value)),
            np.abs(self.difference),
        )
        far = np.flatnonzero(gaps > np.maximum(_OF_POSITION * sizes, _OF_BOOK * sizes.sum()))
        return list(far[(-gaps[far]).argsort(kind="stable")].tolist())


def reconciled(table: TradeTable, book: Valuation) -> Reconciled:
    rows, size = book.owners, len(book.owners)
    value = book.by(Slots.each(size), 0.0).values[:size]
    quantity, units = np.full(size, np.nan), np.full(size, np.nan)  # units are what a price is for
    margined = np.zeros(size, bool)  # worth 0 to us, whatever is stated
    for product, trades in table.within(rows):
        places, own = trades.owners - rows.start, trades["quantity"].numbers
        quantity[places] = own
        if "multiplier" in product.terms:
            own = own * np.nan_to_num(trades["multiplier"].numbers, nan=1.0)
        units[places] = own / 100 if isinstance(product, Bonds) else own
        margined[places] = "future" in product.types
    rates = table.field(rows, "currency").lookup(lambda code: _rate(book, code), float, np.nan)
    stated_price, given = (
        table.reading.stated.get(name, np.full(rows.stop, np.nan))[rows.start : rows.stop]
        for name in ("price", "value")
    )
    notes = []
    with np.errstate(all="ignore"):
        price = np.where((units != 0) & ~margined, value / rates / units, np.nan)
        # Statements show a short position's value with either sign, unless some are negative.
        given = given if (given < 0).any() else np.where(value < 0, -given, given)
        if (foreign := (rates != 1) & np.isfinite(given * rates * value) & (given != 0)).any():
            misfits = np.abs(np.log(np.abs(value / given / [rates, rates**0])))[:, foreign]
            local = np.median(misfits[0]) < np.median(misfits[1])
            given = given * rates if local else given
            unit = "each position's own currency" if local else book.base
            notes.append(f"The stated values were taken to be in {unit}, which fits them best.")
    stated_value = np.where(np.isnan(given), stated_price * units * rates, given)
    stated_value[margined] = np.nan
    return Reconciled(quantity, value, price, stated_price, stated_value, tuple(notes))


def _rate(book: Valuation, currency: str) -> float:
    """The base's worth of one unit of a currency."""
    try:
        return book.market.path(book.market.table.spot(currency + book.base), book.row)
    except InputError:
        return np.nan
