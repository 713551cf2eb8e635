"""The periods between a start and an end, for many contracts at once."""

from __future__ import annotations

import datetime
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Indices, Ints, choice
from fastrisk._base.dates import DateLike
from fastrisk.dates import months as monthly
from fastrisk.dates.calendars import ROLLS, days_of, one_day
from fastrisk.errors import InputError

FREQUENCIES = (0, 1, 2, 3, 4, 6, 12)  # payments a year; 0 is one payment, at the end
STUBS = ("short-front", "long-front", "short-back", "long-back")
ROLL_DAYS = ("same", "month-end", "imm")


class Rules(NamedTuple):
    """How the dates of a schedule are found. See `schedule`."""

    frequency: int
    calendar: str = "NONE"
    roll: str = "modified-following"
    stub: str = "short-front"
    roll_day: str = "same"


class Periods(NamedTuple):
    """The periods of many schedules, each schedule's together and in order.

    `owner` is each one's schedule; `start` and `end` are business days.
    """

    owner: Indices
    start: Ints
    end: Ints


def periods(start: Ints, end: Ints, rules: Rules) -> Periods:
    """The periods from each `start` to its `end`, which must be later.

    An `UncoveredDayError` has the place of the schedule that is at fault.
    """
    open_days = days_of(rules.calendar)
    first, last = open_days.roll(start, rules.roll), open_days.roll(end, rules.roll)
    if not rules.frequency:
        return Periods(np.arange(len(start)), first, last)
    step, backward = 12 // rules.frequency, rules.stub.endswith("front")
    (start_month, start_day), (end_month, end_day) = monthly.split(start), monthly.split(end)

    # Every regular date from the start's month to the end's, but for the one that they count from.
    counts = (end_month - start_month) // step
    owner = np.arange(len(start)).repeat(counts)
    lowest = end_month - counts * step if backward else start_month + step
    offsets = (lowest - step * (counts.cumsum() - counts)).astype(np.int32)
    months = offsets.take(owner) + np.arange(len(owner), dtype=np.int32) * np.int32(step)
    if rules.roll_day == "imm":
        regular = monthly.third_wednesday(months)
    elif rules.roll_day == "month-end":
        regular = monthly.day_in(months, 31)
    else:
        regular = monthly.day_in(months, (end_day if backward else start_day).take(owner))
    dates = open_days.roll(regular.clip(start.take(owner), end.take(owner)), rules.roll)
    inside = (first.take(owner) < dates) & (dates < last.take(owner))

    if rules.stub.startswith("long"):  # a short stub joins the period beside it
        edge = (first if backward else last).take(owner)
        exact = np.bincount(
            owner[open_days.roll(regular, rules.roll) == edge], minlength=len(start)
        )
        places = np.flatnonzero(inside & (exact == 0).take(owner))
        changes = np.diff(owner[places], prepend=-1, append=-1) != 0
        inside[places[changes[:-1] if backward else changes[1:]]] = False

    owner, dates = owner[inside], dates[inside]
    counts = np.bincount(owner, minlength=len(start)) + 1
    ends = counts.cumsum()
    starts, finishes = np.empty((2, counts.sum()), np.int32)
    places = np.arange(len(dates)) + owner
    starts[ends - counts], starts[places + 1] = first, dates
    finishes[ends - 1], finishes[places] = last, dates
    return Periods(np.arange(len(start)).repeat(counts), starts, finishes)


def schedule(
    start: DateLike,
    end: DateLike,
    frequency: int,
    *,
    calendar: str = "NONE",
    roll: str = "modified-following",
    stub: str = "short-front",
    roll_day: str = "same",
) -> list[datetime.date]:
    """The dates that bound a contract's periods, from its start to its end.

    Parameters
    ----------
    frequency
        Periods a year: 1, 2, 3, 4, 6 or 12; or 0 for one period.
    roll : {"modified-following", "following", "preceding", "modified-preceding", "unadjusted"}
        Where a date goes if the calendar is closed on it.
    stub : {"short-front", "long-front", "short-back", "long-back"}
        Where an odd period goes. Dates are counted from the other end.
    roll_day : {"same", "month-end", "imm"}
        Regular dates fall on the day of the month that they are counted from, on the month's last,
        or on its third Wednesday.

    Examples
    --------
    >>> [str(day) for day in schedule("2025-02-10", "2026-05-31", 2, calendar="WEEKDAYS")]
    ['2025-02-10', '2025-05-30', '2025-11-28', '2026-05-29']
    """
    rules = Rules(
        choice(frequency, "frequency", FREQUENCIES),
        calendar,
        choice(roll, "roll", ROLLS),
        choice(stub, "stub", STUBS),
        choice(roll_day, "roll_day", ROLL_DAYS),
    )
    first, last = one_day(start, "start"), one_day(end, "end")
    if last <= first:
        raise InputError(f"end must come after start; got {start} and {end}")
    found = periods(first, last, rules)
    return [datetime.date.fromordinal(day) for day in (found.start[0], *found.end)]
