"""Business days. A calendar knows a span of years, and refuses to guess outside it."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fastrisk._base.checks import Ints, Mask, choice
from fastrisk._base.dates import DateLike, to_date
from fastrisk.dates.months import FIRST_YEAR, LAST_YEAR, require_covered, split
from fastrisk.errors import InputError

ROLLS = ("following", "modified-following", "preceding", "modified-preceding", "unadjusted")
_WEEK = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# The arguments of `holidays.country_holidays`, which knows financial centres too.
_LIBRARY: dict[str, dict[str, Any]] = {
    "TARGET": {"country": "XECB"},
    "USNY": {"country": "USNY"},
    "USGS": {"country": "USGS"},
    "GBLO": {"country": "GB", "subdiv": "ENG"},
    "JPTO": {"country": "JP", "categories": ("public", "bank")},
    "IDJA": {"country": "ID", "categories": ("public", "government")},
}
_known: dict[str, Calendar] = {}


class Calendar:
    """The days on which a market is open.

    Parameters
    ----------
    name
        What trades and indices call it, once it is registered.
    holidays : sequence of dates
    years : (first, last), optional
        The years whose holidays are all given; by default from the earliest's to the latest's.
    weekend
        The days of the week on which it is always closed.

    Examples
    --------
    >>> bank = Calendar("BANK", ["2025-12-25", "2025-12-26"])
    >>> bank.advance("2025-12-24", 1)
    datetime.date(2025, 12, 29)
    """

    def __init__(
        self,
        name: str,
        holidays: Iterable[DateLike],
        years: tuple[int, int] | None = None,
        weekend: Iterable[str] = ("Sat", "Sun"),
    ) -> None:
        self.name = str(name).strip().upper()
        dates = [to_date(day, f"a holiday of {self.name}") for day in holidays]
        if years is None and not dates:
            raise InputError(f"calendar {self.name} has no holidays, so state its years")
        self.years = first, last = years or (min(dates).year, max(dates).year)
        if not FIRST_YEAR <= first <= last <= LAST_YEAR:
            raise InputError(f"years must ascend within {FIRST_YEAR} to {LAST_YEAR}; got {years}")
        self.holidays = tuple(sorted({day for day in dates if first <= day.year <= last}))
        self.weekend = tuple(
            sorted({choice(day, "weekend", _WEEK) for day in weekend}, key=_WEEK.index)
        )

    def __repr__(self) -> str:
        return f"<Calendar {self.name}, {self.years[0]} to {self.years[1]}>"

    @classmethod
    def read(cls, name: str, path: str | os.PathLike[str]) -> Calendar:
        """From a file whose lines each begin with a date such as 2025-12-25, after any header."""
        try:
            lines = Path(path).read_text("utf-8-sig").splitlines()
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot read the calendar {path}: {error}") from None
        cells = [
            (n, re.split("[,;\t]", line)[0].strip(' "'))
            for n, line in enumerate(lines, 1)
            if line.strip(' ,;"\t')
        ]
        if cells and not any(map(str.isdigit, cells[0][1])):
            del cells[0]
        return cls(name, [to_date(cell, f"{path}, line {n},") for n, cell in cells])

    def register(self) -> Calendar:
        """Make it known by its name in this process, in place of any other of that name."""
        if not self.name or "+" in self.name:
            raise InputError(f"a calendar needs a name without a +; got {self.name!r}")
        for joint in [name for name in _known if "+" in name]:
            del _known[joint]
        _known[self.name] = self
        return self

    def adjust(self, date: DateLike, roll: str = "following") -> datetime.date:
        """The business day that `date` rolls to."""
        days = business_days(self).roll(one_day(date), choice(roll, "roll", ROLLS))
        return datetime.date.fromordinal(days.item())

    def advance(self, date: DateLike, days: int) -> datetime.date:
        """So many business days later, or earlier."""
        return datetime.date.fromordinal(business_days(self).advance(one_day(date), days).item())


def one_day(date: DateLike, name: str = "date") -> Ints:
    return np.array([to_date(date, name).toordinal()], np.int32)


def calendar(name: str) -> Calendar:
    """A calendar by its name. One such as ``"GBLO+USNY"`` is open when both are.

    TARGET, USNY (the Federal Reserve), USGS (Treasuries), SOFR, GBLO (London), JPTO (Tokyo) and
    IDJA (Jakarta) come from the `holidays` package. WEEKDAYS has no holidays, and NONE no weekends.
    """
    name = "+".join(part.strip() for part in str(name).upper().split("+"))
    if name not in _known:
        _known[name] = _joined(name) if "+" in name else _built_in(name)
    return _known[name]


def _joined(name: str) -> Calendar:
    parts = [calendar(part) for part in name.split("+")]
    years = max(part.years[0] for part in parts), min(part.years[1] for part in parts)
    if years[0] > years[1]:
        raise InputError(f"the calendars {name} have no year in common")
    holidays = [day for part in parts for day in part.holidays]
    return Calendar(name, holidays, years, [day for part in parts for day in part.weekend])


def _built_in(name: str) -> Calendar:
    if name in ("WEEKDAYS", "NONE"):
        return Calendar(name, (), (FIRST_YEAR, LAST_YEAR), () if name == "NONE" else _WEEK[5:])
    if name == "SOFR":  # not published on any Good Friday, even when Treasuries trade
        from dateutil.easter import easter

        bonds = calendar("USGS")
        years = range(bonds.years[0], bonds.years[1] + 1)
        fridays = [easter(year) - datetime.timedelta(2) for year in years]
        return Calendar(name, [*bonds.holidays, *fridays], bonds.years)
    if name not in _LIBRARY:
        names = ", ".join(sorted({*_LIBRARY, "SOFR", "WEEKDAYS", "NONE", *_known}))
        raise InputError(f"there is no calendar {name!r}; the calendars are {names}")
    try:
        import holidays
    except ImportError:
        raise InputError(
            f"the calendar {name} needs the holidays package: pip install 'fastrisk[calendars]'; "
            "or register a fastrisk.dates.Calendar of that name"
        ) from None
    known = holidays.country_holidays(**_LIBRARY[name])
    first, last = max(known.start_year, 1970), known.end_year
    found = holidays.country_holidays(**_LIBRARY[name], years=range(first, last + 1))
    return Calendar(name, found, (first, last))


class BusinessDays:
    """A calendar's arithmetic on arrays of days, which are numbered as by ``date.toordinal()``.

    Attributes
    ----------
    open
        Every business day, ascending.
    """

    def __init__(self, given: Calendar) -> None:
        first, last = given.years
        self._origin = datetime.date(first, 1, 1).toordinal()
        days = np.arange(self._origin, datetime.date(last + 1, 1, 1).toordinal(), dtype=np.int32)
        self._is_open = ~np.isin((days - 1) % 7, [_WEEK.index(day) for day in given.weekend])
        self._is_open[[day.toordinal() - self._origin for day in given.holidays]] = False
        self.open: Ints = days[self._is_open]
        self._before = (self._is_open.cumsum() - self._is_open).astype(np.int32)
        self._span = f"the calendar {given.name} covers {first} to {last}"

    def is_open(self, days: Ints) -> Mask:
        return np.asarray(self._is_open.take(self._places(days)))

    def number(self, days: Ints) -> Ints:
        """The place in `open` of the first business day on or after each day."""
        return np.asarray(self._before.take(self._places(days)))

    def advance(self, days: Ints, count: Ints | int) -> Ints:
        """Move by `count` business days; by none is to roll forward to one."""
        numbers = self.number(days) + count - (~self.is_open(days) & (count > 0))
        return self._numbered(numbers, days)

    def roll(self, days: Ints, rule: str) -> Ints:
        """Move each day that is closed by one of `ROLLS`."""
        if rule == "unadjusted":
            return days
        closed = np.flatnonzero(~self.is_open(days))
        numbers, step = self.number(days), 1 if rule.endswith("following") else -1
        if step < 0:
            numbers[closed] -= 1
        if rule.startswith("modified"):
            moved = self._numbered(numbers, days)[closed]
            numbers[closed[split(moved)[0] != split(days[closed])[0]]] -= step
        return self._numbered(numbers, days)

    def _places(self, days: Ints) -> Ints:
        places = days - self._origin
        require_covered((places < 0) | (places >= len(self._before)), days, self._span)
        return places

    def _numbered(self, numbers: Ints, days: Ints) -> Ints:
        require_covered((numbers < 0) | (numbers >= len(self.open)), days, self._span)
        return self.open.take(numbers)


@lru_cache(maxsize=64)
def business_days(given: Calendar) -> BusinessDays:
    return BusinessDays(given)


def days_of(name: str) -> BusinessDays:
    """The arithmetic of the calendar of that name."""
    return business_days(calendar(name))
