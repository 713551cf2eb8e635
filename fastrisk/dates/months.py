"""Months and day counts, on arrays of days that are numbered as by ``date.toordinal()``."""

from __future__ import annotations

import datetime
from functools import cache

import numpy as np

from fastrisk._base.checks import Floats, Ints, Mask
from fastrisk._base.dates import EPOCH
from fastrisk.errors import MarketDataError

FIRST_YEAR, LAST_YEAR = 1901, 2199
DAY_COUNTS = ("ACT/360", "ACT/365", "30/360", "30E/360", "ACT/ACT")
_ORIGIN = datetime.date(FIRST_YEAR, 1, 1).toordinal()


class UncoveredDayError(MarketDataError):
    """A day in a year of which too little is known. `place` is its place among those given."""

    def __init__(self, message: str, place: int = 0) -> None:
        super().__init__(message)
        self.place = place


def require_covered(outside: Mask, days: Ints, what: str) -> None:
    """Raise for the first of `days` that is `outside` what is covered."""
    if outside.any():
        place = int(outside.argmax())
        day = np.datetime64(int(days.flat[place]) - EPOCH, "D")
        raise UncoveredDayError(f"{what}, but it is needed around {day}", place)


@cache
def _tables() -> tuple[Ints, Ints]:
    """The first day of each month, and the month of each day."""
    months = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
    firsts = (months.astype("datetime64[D]").view(np.int64) + EPOCH).astype(np.int32)
    return firsts, np.arange(len(firsts) - 1, dtype=np.int32).repeat(np.diff(firsts))


def split(days: Ints) -> tuple[Ints, Ints]:
    """Each day's month, counted from January of `FIRST_YEAR`, and its day of that month."""
    firsts, month_of = _tables()
    outside = (days < _ORIGIN) | (days >= firsts[-1])
    require_covered(outside, days, f"a schedule can run from {FIRST_YEAR} to {LAST_YEAR}")
    months = month_of.take(days - _ORIGIN)
    return months, days - firsts.take(months) + 1


def day_in(months: Ints, day_of_month: Ints | int) -> Ints:
    """That day of each month, or its last if it is too short."""
    firsts, _ = _tables()
    first, following = firsts.take(months, mode="clip"), firsts.take(months + 1, mode="clip")
    return np.asarray(np.minimum(first + day_of_month, following) - 1)


def third_wednesday(months: Ints) -> Ints:
    """The IMM date of each month."""
    fifteenth = day_in(months, 15)
    return np.asarray(fifteenth + (3 - fifteenth) % 7)  # day 3 was a Wednesday


def add_months(days: Ints, count: Ints | int) -> Ints:
    months, day_of_month = split(days)
    return day_in(months + count, day_of_month)


def year_fractions(start: Ints, end: Ints, day_count: str) -> Floats:
    """30/360 is ISDA's bond basis, and ACT/ACT is ISDA's too."""
    if day_count in ("ACT/360", "ACT/365"):
        return (end - start) / float(day_count[4:])
    (first_month, first), (last_month, last) = split(start), split(end)
    if day_count == "ACT/ACT":
        whole = last_month // 12 - first_month // 12
        return whole + _share_of_year(end, last_month) - _share_of_year(start, first_month)
    first = np.minimum(first, 30)
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    return (30 * (last_month - first_month) + last - first) / 360.0


def _share_of_year(days: Ints, months: Ints) -> Floats:
    january = months - months % 12
    new_year = day_in(january, 1)
    return np.asarray((days - new_year) / (day_in(january + 11, 31) + 1 - new_year), float)
