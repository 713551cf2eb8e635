"""European swaptions."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk.dates.calendars import days_of
from fastrisk.dates.months import year_fractions
from fastrisk.market.factors import tenor_years
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.pricing.rates import OPTION_ON_SWAP, Projection
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import Accruals, par_rates
from fastrisk.products.product import Product, Trades
from fastrisk.products.strikes import expiry_days
from fastrisk.products.terms import QUANTITY, one_of

_SIGNS = {"payer": 1.0, "receiver": -1.0}


@dataclass(frozen=True)
class Swaption(shared.OnIndex):
    """The right to pay or receive `strike` in a swap of `tenor` that starts at spot from `expiry`.

    It is valued by Bachelier's formula at the normal vols ``swaption:<currency>``. At its expiry it
    is settled for the swap's value. If `expiry` is a tenor it is struck anew each day, and `strike`
    may be "par". Other terms are as in `Swap`.
    """

    kind: Literal["payer", "receiver"]
    index: str
    quantity: float
    expiry: datetime.date | str
    tenor: str
    strike: float | str


class Swaptions(Product):
    position = Swaption
    types: ClassVar = {kind: {"kind": kind} for kind in _SIGNS}
    synonyms: ClassVar = {kind: f"{kind}_swaption" for kind in _SIGNS}
    terms: ClassVar = {
        **shared.ON_INDEX,
        "kind": one_of("kind", _SIGNS),
        "quantity": QUANTITY,
        "expiry": shared.END,
        "tenor": shared.tenor("tenor", "swap_tenor"),
        "strike": shared.rate_or_par("strike"),
    }
    linked = ("index", "currency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        return shared.index_and_currency(*values)

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        return shared.rate_faults(t, "strike", anchor="expiry")

    def struck_daily(self, trades: Trades) -> Mask:
        return ~trades["expiry"].is_date

    def last_days(self, trades: Trades) -> Ints:
        return expiry_days(trades)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        for conventions, rows in shared.by_conventions(trades):
            own, days, rules = trades.take(rows), today[rows], conventions.fixed
            with shared.naming(rows, conventions):
                expiry = shared.add_tenors(days, own["expiry"])
                rolled = days_of(rules.calendar).roll(expiry, "following")
                expiry, start = (
                    np.where(own["expiry"].is_date, expiry, rolled),
                    conventions.spot(expiry),
                )
                end = shared.add_tenors(start, own["tenor"])
            since = np.minimum(days, expiry)  # a swap is needed whole
            fixed = Accruals(conventions, rules, rows, start, end, since)
            floating = Accruals(conventions, conventions.floating, rows, start, end, since)
            strikes = own["strike"].numbers
            if own["strike"].is_word.any():
                par = par_rates(market, fixed, floating, with_fixings=False)
                strikes = np.where(own["strike"].is_word, par, strikes)
            table, firsts, counts = _periods(fixed, floating)
            swap, rate = fixed.schedule_of, conventions.rate
            yield Legs(
                kind=OPTION_ON_SWAP,
                keys=[Projection(rate.currency, rate.name, conventions.curve, table.tobytes())],
                market=0,
                owner=rows,
                amount=own["quantity"].numbers,
                terms=[
                    firsts[swap],
                    counts[swap],
                    (start - expiry) / 365,
                    own["tenor"].lookup(tenor_years, float, 0.0),
                    strikes,
                    own["kind"].lookup(_SIGNS.get, float, 0.0),
                ],
                due=expiry,
                last=expiry,
                settles=expiry,
            )


def _periods(fixed: Accruals, floating: Accruals) -> tuple[Floats, Indices, Indices]:
    """The rows of the distinct swaps' periods; and each swap's first row, and how many it has."""
    swap = np.append(fixed.schedule, floating.schedule)
    accruals = year_fractions(fixed.start, fixed.end, fixed.conventions.day_count)
    origin = fixed.start[fixed.schedule.searchsorted(swap)]
    table = np.column_stack(
        [
            (np.append(fixed.end, floating.start) - origin) / 365,
            (np.append(fixed.end, floating.end) - origin) / 365,
            (np.append(fixed.paid, floating.paid) - origin) / 365,
            np.append(accruals, np.zeros(len(floating.start))),
        ]
    )
    counts = np.bincount(swap)
    return table[np.lexsort((table[:, 2], swap))], counts.cumsum() - counts, counts
