"""What an index's published rates say of periods, day by day and without looking ahead."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Ints
from fastrisk._base.dates import NEVER
from fastrisk.dates.calendars import days_of
from fastrisk.dates.indices import Index
from fastrisk.market.levels import Levels


class Fixed(NamedTuple):
    """How the interest of some periods comes to be known. Each field is by period.

    Attributes
    ----------
    fixing
        The day of its fixing; of its last, if it compounds.
    last
        The last day on which it is projected from the curve.
    interest
        On one unit, as known from the next day on. NaN if the market has no fixing for `last`.
    base
        The compounded index at its start.
    """

    fixing: Ints
    last: Ints
    interest: Floats
    base: Floats | float


class Fixings:
    """One index's history in a market, which may have none of it."""

    def __init__(self, market: Levels, index: Index) -> None:
        self._index, self._span = index, (market.days.item(0), market.days.item(-1))
        self._days, self._rates = market.published(f"fixing:{index.currency}:{index.name}")
        self._calendar, self._year = days_of(index.fixing_calendar), float(index.day_count[4:])

    def on(self, days: Ints) -> Floats:
        """The rate for each day, or NaN."""
        places = self._days.searchsorted(days)
        found = np.append(self._days, 0).take(places) == days
        return np.where(found, np.append(self._rates, np.nan).take(places), np.nan)

    def of(self, start: Ints, end: Ints) -> Fixed:
        """A term rate counts from the day of its fixing, if the market has it then. An overnight
        rate is published on the next day, so it counts from then."""
        if not self._index.months:
            return self._compounded(start, end)
        lag, calendar = self._index.fixing_lag, self._calendar
        fixing = calendar.advance(start, -lag) if lag else calendar.roll(start, "preceding")
        interest = self.on(fixing) * (end - start) / self._year
        return Fixed(fixing, fixing - ~np.isnan(interest), interest, 1.0)

    def by_day(self) -> Floats:
        """For each day from the market's first to its last: the compounded index on the first
        business day from then, and the days until that. Shape (days, 2)."""
        opened, (_, levels) = self._calendar.open, self._history
        days = np.arange(self._span[0], self._span[1] + 1)
        numbers = np.minimum(opened.searchsorted(days), len(opened) - 1)
        return np.column_stack([levels[numbers], opened[numbers] - days])

    @cached_property
    def _history(self) -> tuple[Floats, Floats]:
        """Each business day's rate, and the index on that day. It stands still over a gap."""
        opened = self._calendar.open
        rates = self.on(opened)
        growth = 1 + np.nan_to_num(rates[:-1]) * np.diff(opened) / self._year
        return rates, np.append(1.0, growth.cumprod())

    def _compounded(self, start: Ints, end: Ints) -> Fixed:
        calendar, (rates, levels) = self._calendar, self._history
        opened = calendar.open
        # A period that begins on a holiday takes the rate of the business day before.
        first, last = calendar.number(calendar.roll(start, "preceding")), calendar.number(end) - 1
        following = calendar.number(start)
        base = levels[following] / (
            1 + np.nan_to_num(rates[first]) * (opened[following] - start) / self._year
        )
        final = levels[last] * (1 + rates[last] * (end - opened[last]) / self._year)
        gaps = np.append(opened[np.isnan(rates)], np.int32(NEVER))
        gap = gaps[gaps.searchsorted(opened[first])]
        interest = np.where(gap <= opened[last], np.nan, final / base - 1)
        return Fixed(opened[last], np.minimum(gap, opened[last]), interest, base)
