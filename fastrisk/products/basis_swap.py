"""Swaps of one index for another: in one currency, or in two with an exchange of notionals."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk.dates.calendars import days_of
from fastrisk.dates.indices import index
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs
from fastrisk.products import rate_terms as shared
from fastrisk.products.accruals import Accruals, flows
from fastrisk.products.product import Trades
from fastrisk.products.terms import QUANTITY, Term, between, yearly_rate


@dataclass(frozen=True)
class BasisSwap(shared.OnIndex):
    """Receives `index` on `quantity`, and pays `other_index`.

    Parameters
    ----------
    other_quantity
        The other leg's notional, without a sign, if it is in another currency. The notionals are
        then exchanged at the start, as they fall, and at the end. Neither is reset to the market.
    margin, other_margin
        Added to each index's rate.
    fixed_rate, other_fixed_rate
        Make that leg a fixed one, with the conventions of the fixed leg of its index's swaps.
    discount_curve, other_discount_curve
        Such as a curve that holds the cross-currency basis.

    Both legs roll on the days on which both indices' calendars are open. Other terms are as in
    `Swap`, and apply to both legs.
    """

    index: str
    other_index: str
    quantity: float
    start: datetime.date
    expiry: datetime.date | str
    _: KW_ONLY
    other_quantity: float | None = None
    margin: float | None = None
    other_margin: float | None = None
    fixed_rate: float | None = None
    other_fixed_rate: float | None = None
    other_discount_curve: str | None = None
    notionals: str | Mapping[Any, float] | None = None


class BasisSwaps(shared.OnIndexProduct):
    position = BasisSwap
    types: ClassVar = {"basis_swap": {}, "currency_swap": {"other_quantity": shared.NEEDED}}
    synonyms: ClassVar = {"currency_swap": "cross_currency_swap xccy ccs"}
    terms: ClassVar = {
        **shared.ON_INDEX,
        "other_index": Term(shared.INDEX.check),
        "quantity": QUANTITY,
        "start": shared.START_DATE,
        "expiry": shared.END,
        "other_quantity": between("other_quantity", above=0),
        **{
            name: yearly_rate(name)
            for name in ("margin", "other_margin", "fixed_rate", "other_fixed_rate")
        },
        "other_discount_curve": shared.CURVE,
        "notionals": shared.NOTIONALS,
    }
    linked = ("index", "currency", "other_index", "calendar", "other_quantity")

    def together(self, *values: Any) -> tuple[Any, ...]:
        name, currency, other, calendar, other_quantity = values
        if name and other:
            one, two = index(name), index(other)
            if (one.currency != two.currency) != (other_quantity is not None):
                raise InputError(
                    "other_quantity is for two currencies, and needed for them; "
                    f"{name} is of {one.currency} and {other} of {two.currency}"
                )
            calendar = calendar or "+".join(sorted({*f"{one.calendar}+{two.calendar}".split("+")}))
        return *super().together(name, currency), other, calendar, other_quantity

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        return [
            (
                t[f"{side}fixed_rate"].given & t[f"{side}margin"].given,
                f"a leg with a {side}fixed_rate has no {side}margin",
            )
            for side in ("", "other_")
        ]

    def last_days(self, trades: Trades) -> Ints:
        return np.maximum(shared.last_payments(trades), shared.last_payments(trades, "other_index"))

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        quantity, exchanged = trades["quantity"].numbers, trades["other_quantity"].given
        other = np.where(
            exchanged, -np.sign(quantity) * trades["other_quantity"].numbers, -quantity
        )
        for side, amounts in ("", quantity), ("other_", other):
            for conventions, all_rows in shared.by_conventions(
                trades, f"{side}index", f"{side}discount_curve"
            ):
                is_fixed = trades[f"{side}fixed_rate"].given[all_rows]
                for rows in all_rows[is_fixed], all_rows[~is_fixed]:
                    if len(rows):
                        yield from _leg(
                            trades.take(rows),
                            side,
                            amounts[rows],
                            conventions,
                            rows,
                            market,
                            today[rows],
                        )


def _leg(
    trades: Trades,
    side: str,
    quantity: Floats,
    conventions: shared.Conventions,
    rows: Indices,
    market: Levels,
    today: Ints,
) -> Iterator[Legs]:
    """One leg of some trades that agree in their conventions and in whether it is fixed."""
    with shared.naming(rows, conventions):
        start, end = shared.span_of(trades, conventions, today)
    is_fixed = trades[f"{side}fixed_rate"].given[0]
    rules = conventions.fixed if is_fixed else conventions.floating
    periods = Accruals(conventions, rules, rows, start, end, today)
    repaid_on = next(shared.by_conventions(trades))[0].fixed  # the first leg's, for both
    notionals = periods.notionals(quantity, trades["notionals"], repaid_on)
    rates = trades[f"{side}fixed_rate" if is_fixed else f"{side}margin"]
    if not is_fixed:
        yield from periods.floating_legs(market, notionals)
    if rates.given.any():
        accruals = periods.fractions(
            conventions.day_count if is_fixed else conventions.rate.day_count
        )
        yield periods.fixed_legs(notionals * accruals * np.nan_to_num(rates.numbers)[periods.trade])

    # Each period's notional is lent at its start and comes back at its end.
    lent = np.flatnonzero(trades["other_quantity"].given[periods.trade])
    open_days = days_of(rules.calendar)
    for days, sign in (periods.start, -1), (periods.end, 1):
        due = open_days.roll(days[periods.period[lent]], "following")
        yield flows(periods.discounting, periods.owner[lent], sign * notionals[lent], due)
