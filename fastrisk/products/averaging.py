"""Averages of daily fixings, as they stand on each of a market's days.

There is a fixing on each weekday from the start, and on the last day. It is the market's close on
that day, or its latest before if the day is a holiday.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import PositionError
from fastrisk.pricing.reference import Reference

UNFIXED = "the market lacks a price of {} for one of its past fixings"


class Stages(NamedTuple):
    """A stage for the days before each average starts, and one for each market day from then on.

    Attributes
    ----------
    average
        Which average it is a stage of.
    first, last
        The days on which it holds.
    ahead, fixings, weekday
        How many fixings are still to come, how many there are in all, and the last one's weekday.
    known
        The sum of the past fixings, or of their logs, over `fixings`; NaN if one is missing.
    """

    average: Indices
    first: Ints
    last: Ints
    ahead: Indices
    fixings: Indices
    weekday: Indices
    known: Floats


def stages(
    market: Levels,
    keys: Sequence[Reference],
    places: Ints,
    owners: Indices,
    start: Ints,
    end: Ints,
    today: Ints,
    geometric: Mask,
) -> Stages:
    """Of the averages from `start` to `end` of ``keys[places]``, from `today` on."""
    rows = market.rows_from(np.maximum(start, today))
    counts = np.maximum(market.days.searchsorted(end, side="right") - rows, 0)
    begun, waiting = np.arange(len(start)).repeat(counts), np.flatnonzero(today < start)
    days = market.days[np.arange(len(begun)) + (rows - (counts.cumsum() - counts))[begun]]
    sums = np.empty(len(begun))
    series = 2 * places[begun] + geometric[begun]
    for number in np.unique(series).tolist():
        own = series == number
        try:
            prices = keys[number // 2].history(market)
        except InputError as error:
            raise PositionError(owners[begun[own.argmax()]], error) from None
        with np.errstate(all="ignore"):
            values = np.log(prices) if number % 2 else prices
        sums[own] = _sums(market.days, values, start[begun[own]], end[begun[own]], days[own])

    average = np.concatenate([waiting, begun])
    last, final = np.concatenate([start[waiting] - 1, days]), end[average]
    count = (_weekdays_before(end) - _weekdays_before(start) + 1)[average]
    ahead = np.where(last < final, _weekdays_before(final) - _weekdays_before(last + 1) + 1, 0)
    first = np.concatenate([np.zeros(len(waiting), np.int32), days])
    known = np.concatenate([np.zeros(len(waiting)), sums]) / count
    return Stages(average, first, last, ahead, count, weekday_of(final), known)


def weekday_of(days: Ints) -> Indices:
    """0 for a Monday."""
    return (days.astype(np.intp) - 1) % 7


def _weekdays_before(days: Ints) -> Indices:
    weeks, rest = np.divmod(days.astype(np.intp) - 1, 7)
    return np.asarray(5 * weeks + np.minimum(rest, 5))


def _sums(dates: Ints, values: Floats, start: Ints, end: Ints, days: Ints) -> Floats:
    """The sum of each average's fixings up to one of the market's days."""
    calendar = np.arange(min(dates[0], start.min()), dates[-1] + 1, dtype=np.int32)
    closes = np.append(np.nan, values)[dates.searchsorted(calendar, side="right")]
    closes[~np.isfinite(closes)] = np.nan
    fixings = np.where(weekday_of(calendar) < 5, closes, 0.0)
    totals, gaps = np.append(0, np.nancumsum(fixings)), np.append(0, np.isnan(fixings).cumsum())
    low, high = start - calendar[0], np.minimum(days + 1, end) - calendar[0]
    sums = totals[high] - totals[low] + np.where(days == end, closes[days - calendar[0]], 0.0)
    return np.where(gaps[high] > gaps[low], np.nan, sums)
