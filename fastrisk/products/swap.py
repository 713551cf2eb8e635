"""Swaps of a fixed rate for an index's."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Ints
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import Accruals
from fastrisk.products.product import Trades
from fastrisk.products.terms import QUANTITY, yearly_rate


@dataclass(frozen=True)
class Swap(shared.OnIndex):
    """Pays `fixed_rate` on `quantity`, and receives a term rate or a compounded overnight one.

    Parameters
    ----------
    start, expiry
        Dates, before any roll; `expiry` may be a tenor from the start. If `start` is None, or a
        tenor from spot, the swap is struck anew each day, and `fixed_rate` may be "par".
    margin
        Added to the index's rate, after any compounding.
    notionals
        "linear" for equal repayments on the fixed leg's dates; or a mapping from dates to the share
        of `quantity` that is left in the periods that start from then on.

    Other terms override the index's conventions: `calendar`, `roll`, `stub`, `roll_day`,
    `payment_lag`, the fixed leg's `frequency` and `day_count`, and `discount_curve`.

    Examples
    --------
    >>> Swap("SOFR", 10e6, "2025-01-17", "5Y", 0.035).currency
    'USD'
    """

    index: str
    quantity: float
    start: datetime.date | str | None = None
    expiry: datetime.date | str | None = None
    fixed_rate: float | str | None = None
    _: KW_ONLY
    margin: float | None = None
    notionals: str | Mapping[Any, float] | None = None


class Swaps(shared.OnIndexProduct):
    position = Swap
    types: ClassVar = {"swap": dict.fromkeys(("expiry", "fixed_rate"), shared.NEEDED)}
    synonyms: ClassVar = {"swap": "irs ois interest_rate_swap"}
    terms: ClassVar = {
        **shared.ON_INDEX,
        "quantity": QUANTITY,
        "start": shared.START,
        "expiry": shared.END,
        "fixed_rate": shared.rate_or_par("fixed_rate"),
        "margin": yearly_rate("margin"),
        "notionals": shared.NOTIONALS,
    }

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        return *super().faults(t), *shared.rate_faults(t, "fixed_rate")

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        for conventions, rows in shared.by_conventions(trades):
            own, days = trades.take(rows), today[rows]
            with shared.naming(rows, conventions):
                start, end = shared.span_of(own, conventions, days)
            fixed = floating = Accruals(conventions, conventions.fixed, rows, start, end, days)
            if conventions.floating != conventions.fixed:
                floating = Accruals(conventions, conventions.floating, rows, start, end, days)
            quantity, steps = own["quantity"].numbers, own["notionals"]
            notionals = floating.notionals(quantity, steps, conventions.fixed)
            yield from floating.floating_legs(market, notionals)

            margins = np.zeros(len(notionals))
            if own["margin"].given.any():
                margins = np.nan_to_num(own["margin"].numbers).take(floating.trade)
                margins *= floating.fractions(conventions.rate.day_count)
                yield floating.fixed_legs(notionals * margins)
            accruals, rates = fixed.fractions(conventions.day_count), own["fixed_rate"].numbers
            if own["fixed_rate"].is_word.any():
                ones = np.ones(len(rows))
                interest = floating.expected_interest(market) + margins
                interest *= floating.notionals(ones, steps, conventions.fixed)
                annuity = accruals * fixed.notionals(ones, steps, conventions.fixed)
                par = floating.present_values(market, interest) / fixed.present_values(
                    market, annuity
                )
                rates = np.where(own["fixed_rate"].is_word, par, rates)
            yield fixed.fixed_legs(
                fixed.notionals(-quantity * rates, steps, conventions.fixed) * accruals
            )
