"""The periods of many trades on one set of conventions, and the legs that those come to.

Trades with one start and one end share a schedule, whose dates and fixings are worked out once.
"""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk.dates.calendars import days_of
from fastrisk.dates.months import year_fractions
from fastrisk.dates.schedules import Rules, periods
from fastrisk.errors import InputError
from fastrisk.market.fixings import Fixed, Fixings
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import LegKind, Legs, PositionError
from fastrisk.pricing.linear import FLOW, Discounting
from fastrisk.pricing.rates import FLOATING, Projection
from fastrisk.pricing.refusal import REFUSAL, Reason
from fastrisk.products.columns import Column
from fastrisk.products.rate_terms import Conventions, naming

_DAYS = 2**20  # more than any day's number, to make one key of two


def flows(
    key: Discounting, owner: Indices, amount: ArrayLike, due: Ints, first: ArrayLike = 0
) -> Legs:
    """Known payments. Each is in the book until the day before it is made."""
    return Legs(
        kind=FLOW,
        keys=[key],
        market=0,
        owner=owner,
        amount=amount,
        terms=[0.0],
        due=due,
        first=first,
        last=due - 1,
    )


def unknown(
    currency: str, factor: str, owner: Indices, needed: Ints, first: Ints, due: Ints
) -> Legs:
    """Payments that cannot be valued from the day `first`, for want of `factor` on a day."""
    days, places = np.unique(needed, return_inverse=True)
    dates = map(datetime.date.fromordinal, days.tolist())
    keys = [
        Reason(currency, f"it needs {factor} for {x}, which the market lacks", True) for x in dates
    ]
    return Legs(
        kind=REFUSAL,
        keys=keys,
        market=places,
        owner=owner,
        amount=1.0,
        due=due,
        first=first,
        last=due - 1,
    )


class Accruals:
    """One leg of some trades: its periods that are not yet paid.

    Parameters
    ----------
    rows, start, end, today : by trade
        Its place among the product's trades, its unadjusted dates, and its first day of valuation.
    in_advance
        Whether a period is paid at its start.

    Attributes
    ----------
    start, end, paid : by distinct period
    trade, period : by payment
        The place among `rows` of the trade that makes it, and that of its period.
    """

    def __init__(
        self,
        conventions: Conventions,
        rules: Rules,
        rows: Indices,
        start: Ints,
        end: Ints,
        today: Ints,
        in_advance: bool = False,
    ) -> None:
        self.conventions, self.rows, self._today, self._rules = conventions, rows, today, rules
        self._spans = start, end
        self.discounting = Discounting(conventions.rate.currency, conventions.curve)
        keys = start.astype(np.int64) * _DAYS + end
        _, examples, self.schedule_of = np.unique(keys, return_index=True, return_inverse=True)
        with naming(rows[examples], conventions):
            whole = periods(start[examples], end[examples], rules)
        for i in whole.owner[whole.end <= whole.start][:1]:
            message = f"on the calendar {rules.calendar} it ends on the day that it starts"
            raise PositionError(rows[examples[i]], InputError(message))
        with naming(rows[examples][whole.owner], conventions):
            paid = conventions.paid(whole.start if in_advance else whole.end)
        kept = np.flatnonzero(paid > today.min())
        self.start, self.end, self.paid = whole.start[kept], whole.end[kept], paid[kept]
        self.schedule = whole.owner[kept]
        self._example_rows = rows[examples][self.schedule]

        sizes = np.bincount(self.schedule, minlength=len(examples))
        counts = sizes[self.schedule_of]
        self.trade = np.arange(len(rows)).repeat(counts)
        shifts = (sizes.cumsum() - sizes)[self.schedule_of] - (counts.cumsum() - counts)
        self.period = np.arange(len(self.trade)) + shifts.repeat(counts)

    @cached_property
    def owner(self) -> Indices:
        return self.rows.take(self.trade)

    def fractions(self, day_count: str) -> Floats:
        """Each payment's period in years."""
        return np.asarray(year_fractions(self.start, self.end, day_count).take(self.period))

    def notionals(self, quantity: Floats, steps: Column, repaid_on: Rules) -> Floats:
        """Each payment's notional. A linear one falls at the ends of the periods of `repaid_on`."""
        amounts = quantity.take(self.trade)
        if not steps.is_word.any():
            return amounts
        codes, start = steps.codes.take(self.trade), self.start.take(self.period)
        order = codes.argsort(kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            if len(own) and codes[own[0]] >= 0:
                word = steps.words[codes[own[0]]]
                if word == "linear":
                    amounts[own] *= self._linear_shares(self.trade[own], start[own], repaid_on)
                else:
                    amounts[own] *= self._stated_shares(word, self.trade[own[0]], start[own])
        return amounts

    def fixed_legs(self, amounts: Floats) -> Legs:
        """A known amount for each payment."""
        return flows(self.discounting, self.owner, amounts, self.paid.take(self.period))

    def fixed(self, market: Levels) -> Fixed:
        with naming(self._example_rows, self.conventions):
            return Fixings(market, self.conventions.rate).of(self.start, self.end)

    def floating_legs(self, market: Levels, notionals: Floats) -> Iterator[Legs]:
        """The index's interest on each payment's notional."""
        fixed = self.fixed(market)
        yield self.projected(FLOATING, fixed, notionals)
        yield from self.settled(market, fixed, lambda some, interest: notionals[some] * interest)

    def projected(
        self, kind: LegKind, fixed: Fixed, amounts: Floats, terms: Sequence[Any] = ()
    ) -> Legs:
        """Each payment's leg until its interest is known. `terms` follow those of the period."""
        rate, period = self.conventions.rate, self.period
        base = fixed.base if isinstance(fixed.base, float) else fixed.base.take(period)
        ends = [(days - self.paid).astype(float).take(period) for days in (self.start, self.end)]
        return Legs(
            kind=kind,
            keys=[Projection(rate.currency, rate.name, self.conventions.curve)],
            market=0,
            owner=self.owner,
            amount=amounts,
            terms=[*ends, base, *terms],
            due=self.paid.take(period),
            last=np.minimum(fixed.last, self.paid - 1).take(period),
        )

    def settled(
        self, market: Levels, fixed: Fixed, pays: Callable[[Indices, Floats], Floats]
    ) -> Iterator[Legs]:
        """Each payment's leg after that. `pays` gives some payments from their interest."""
        reached, gap = fixed.last < market.days[-1], np.isnan(fixed.interest)
        some, period = self._payments_of(reached & ~gap)
        amounts = pays(some, fixed.interest[period])
        yield flows(
            self.discounting, self.owner[some], amounts, self.paid[period], fixed.last[period] + 1
        )
        some, period = self._payments_of(reached & gap)
        rate, needed = self.conventions.rate, fixed.last[period]
        factor = f"fixing:{rate.currency}:{rate.name}"
        yield unknown(
            rate.currency, factor, self.owner[some], needed, needed + 1, self.paid[period]
        )

    def present_values(self, market: Levels, amounts: Floats) -> Floats:
        """By trade, the value on its own day of an amount for each payment."""
        discounted = amounts * self._discount(market, self.conventions.curve, self.paid)
        return np.bincount(self.trade, discounted, len(self.rows)).astype(float)

    def expected_interest(self, market: Levels, with_fixings: bool = True) -> Floats:
        """Each payment's interest on one unit, as of its trade's day. No period may have begun."""
        name = self.conventions.rate.name
        forward = self._discount(market, name, self.start) / self._discount(market, name, self.end)
        if not with_fixings:
            return forward - 1
        fixed = self.fixed(market)
        interest = fixed.interest.take(self.period)
        known = (fixed.last.take(self.period) < self._today.take(self.trade)) & ~np.isnan(interest)
        return np.where(known, interest, forward - 1)

    def _discount(self, market: Levels, name: str, days: Ints) -> Floats:
        today = self._today.take(self.trade)
        years = (days.take(self.period) - today) / 365
        try:
            curve = market.table.curve(self.conventions.rate.currency, name)
            rates = market.curve_at_each(curve, market.rows_from(today), years)
            return np.asarray(np.exp(-years * rates))
        except InputError as error:
            raise PositionError(self.rows[0], error) from None

    def _payments_of(self, chosen: Mask) -> tuple[Indices, Indices]:
        some = np.flatnonzero(chosen.take(self.period)) if chosen.any() else self.period[:0]
        return some, self.period[some]

    def _linear_shares(self, trade: Indices, start: Ints, repaid_on: Rules) -> Floats:
        own, places = np.unique(trade, return_inverse=True)
        whole = periods(self._spans[0][own], self._spans[1][own], repaid_on)
        counts = np.bincount(whole.owner)
        keys = whole.owner * _DAYS + whole.end
        left = counts.cumsum()[places] - keys.searchsorted(places * _DAYS + start, side="right")
        return np.asarray(left / counts[places])

    def _stated_shares(self, steps: str, trade: int, start: Ints) -> Floats:
        dates, shares = zip(*(step.split("=") for step in steps.split(";")), strict=True)
        days = np.array([datetime.date.fromisoformat(date).toordinal() for date in dates], np.int32)
        with naming(self.rows[trade].repeat(len(days)), self.conventions):
            days = days_of(self._rules.calendar).roll(days, self._rules.roll)
        return np.array([1.0, *map(float, shares)])[days.searchsorted(start, side="right")]


def par_rates(
    market: Levels, fixed: Accruals, floating: Accruals, with_fixings: bool = True
) -> Floats:
    """By trade, the fixed rate at which a swap that has not begun is worth nothing."""
    interest = floating.present_values(market, floating.expected_interest(market, with_fixings))
    return interest / fixed.present_values(market, fixed.fractions(fixed.conventions.day_count))
