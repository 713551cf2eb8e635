"""Dates as people write them, with the order of day and month decided by the whole table."""

from __future__ import annotations

import array
import datetime
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastrisk.errors import InputError
from fastrisk.io.cells import Stamped
from fastrisk.io.messages import quote
from fastrisk.io.options import DATE_ORDERS, option

Days: TypeAlias = NDArray[np.datetime64]
_Whole: TypeAlias = NDArray[np.int64]

# English, Indonesian, German, French, Spanish and Dutch. Their first three letters will do.
_MONTH_NAMES = (
    "january januari janvier enero",
    "february februari pebruari février febrero",
    "march maret märz mrz mars marzo maart mrt",
    "april avril abril",
    "may mei mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august agustus agt ags agst août agosto augustus",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november nopember novembre noviembre",
    "december desember dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = (
    r"(?:(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|senin|selasa|rabu|kamis|jum'?at|sabtu|minggu)[.,]? +)?"
)
_TIME = (
    r"(?:(?:t|,? +)[0-9]{1,2}[:.][0-9]{2}[0-9:.]*(?: ?[ap]m)?"
    r"(?: ?[a-z]{1,4})?(?: ?[-+][0-9:]{2,5})?)?"
)
_PART = r"([0-9]{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_WEEKDAY}{_PART}([-/., ]{{1,3}}){_PART}([-/., ]{{1,3}}){_PART}{_TIME}")
_ISO = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])")
_RUN_TOGETHER = re.compile(r"([0-9]{1,2})([a-z]{3})([0-9]{2}|[0-9]{4})")
_SERIAL = re.compile(r"([1-9][0-9]{4})(?:[.,][0-9]+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_NO_DATE = np.iinfo(np.int64).min  # NaT
_FIRST_YEAR, _LAST_YEAR = 1700, 2250  # inside what every supported pandas can index
_PIVOT = 70  # two-digit years run from 1970 to 2069
_STAMP = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ](?P<time>[0-9]{2}:[0-9]{2})[0-9:.]*"
    r" ?(?P<zone>Z|UTC|GMT|[-+][0-9]{2}(?::?[0-9]{2})?)?"
)
OUT_OF_RANGE = f"is not a date from {_FIRST_YEAR} to {_LAST_YEAR}"
_ENOUGH_TO_SORT = 8  # fewer dates could be in order by chance


class Parts(NamedTuple):
    """The three numbers of a date, and the orders that its spelling allows."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    separator: str = ""


@functools.lru_cache(maxsize=4096)  # a column's dates are split to check them, then to read them
def split(cell: str, bare: bool = False) -> Parts | None:
    """`cell` in parts, if it has the form of a date. With `bare`, 20240102 and 45293 have too."""
    if match := _ISO.fullmatch(cell) or (bare and _COMPACT.fullmatch(cell)):
        return Parts((int(match[1]), int(match[2]), int(match[3])), ("ymd",))
    if bare and (match := _SERIAL.fullmatch(cell)):
        day = datetime.date.fromordinal(_SERIAL_ZERO + int(match[1]))
        return Parts((day.year, day.month, day.day), ("ymd",))
    if len(cell) > 60:
        return None
    cell = cell.lower()
    if match := _RUN_TOGETHER.fullmatch(cell):
        cell = " ".join(match.groups())
    if not (match := _DATE.fullmatch(cell)):
        return None
    a, separator, b, second, c = match.groups()
    if not c.isdecimal():
        return None
    if a.isdecimal() and b.isdecimal():
        if separator != second or separator.strip() not in ("-", "/", ".") or len(b) > 2:
            return None
        if len(a) == 4 and len(c) <= 2:
            orders: tuple[str, ...] = ("ymd",)
        elif len(a) <= 2 and len(c) in (2, 4):
            orders = ("dmy", "mdy", "ymd") if len(a) == len(c) else ("dmy", "mdy")
        else:
            return None
        return Parts((int(a), int(b), int(c)), orders, separator.strip())
    if a in _MONTHS and b.isdecimal() and len(c) in (2, 4):
        return Parts((_MONTHS[a], int(b), int(c)), ("mdy",))
    if b in _MONTHS and a.isdecimal() and (len(a) == 4 or len(c) in (2, 4)):
        return Parts((int(a), _MONTHS[b], int(c)), ("ymd" if len(a) == 4 else "dmy",))
    return None


class _Spelt(NamedTuple):
    """Distinct cells that have the form of a date. Arrays take far less room than `Parts` would."""

    cells: list[str]
    numbers: _Whole  # three to a cell
    allows: dict[str, NDArray[np.bool_]]  # by order
    marks: set[str]  # the separators of those that allow several orders

    @classmethod
    def of(cls, cells: Sequence[str]) -> _Spelt:
        dated, numbers, orders, marks = [], array.array("q"), [], set()
        for cell in dict.fromkeys(cells):
            if parts := split(cell, bare=True):
                dated.append(cell)
                numbers.extend(parts.numbers)
                orders.append(parts.orders)
                if len(parts.orders) > 1:
                    marks.add(parts.separator)
        allows = {order: np.array([order in own for own in orders], bool) for order in DATE_ORDERS}
        return cls(dated, np.array(numbers, np.int64).reshape(-1, 3), allows, marks)

    def days(self, order: str, history: bool = False) -> _Whole:
        """Days since 1970 when read in `order`; _NO_DATE where a cell cannot be."""
        year, month, day = (self.numbers[:, order.index(letter)] for letter in "ymd")
        pivot = _pivot_of_history(set(year[self.allows[order]].tolist())) if history else _PIVOT
        year = year + np.select([year < pivot, year < 100], [2000, 1900])
        months = (12 * (year - 1970) + np.stack([month - 1, month])).astype("datetime64[M]")
        first, after = months.astype("datetime64[D]").view(np.int64)
        valid = self.allows[order] & (year >= _FIRST_YEAR) & (year <= _LAST_YEAR)
        valid &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= after - first)
        return np.where(valid, first + day - 1, _NO_DATE)

    def first(self, where: NDArray[np.bool_]) -> str | None:
        return self.cells[where.argmax()] if where.any() else None

    def named(self, days: _Whole, where: NDArray[np.bool_]) -> Iterator[tuple[str, int]]:
        return zip(
            itertools.compress(self.cells, where.tolist()), days[where].tolist(), strict=True
        )


def _pivot_of_history(years: set[int]) -> int:
    """The first two-digit year that is 19xx, so that a history does not jump from 2069 to 1970."""
    pivot = _PIVOT
    if pivot in years:
        while pivot - 1 in years:
            pivot -= 1
    return pivot


def impossible(cells: Sequence[str]) -> set[str]:
    """The cells that have the form of a date but are none in any order, as 30 February is not."""
    spelt = _Spelt.of(cells)
    latest = np.max([spelt.days(order) for order in DATE_ORDERS], axis=0)
    return {cell for cell, _ in spelt.named(latest, latest == _NO_DATE)}


def has_short_year(cell: str) -> bool:
    """Whether `cell` is a date whose year has two digits."""
    parts = split(cell)
    return parts is not None and max(parts.numbers) < 100


def _stamp(cell: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(cell.stamp if isinstance(cell, Stamped) else cell)


def in_zone(cell: str, zone: str) -> str:
    """The date in `zone` of a time stamp in UTC. Midnight and local stamps have theirs already."""
    import pandas as pd

    match = _stamp(cell)
    if not (match and match["zone"]) or match["time"] == "00:00" or _is_local(match):
        return cell
    try:
        return f"{pd.Timestamp(match[0]).tz_convert(zone):%Y-%m-%d}"
    except ValueError:  # no such day or time, which `read` reports
        return cell


def _is_local(stamp: re.Match[str]) -> bool:
    return bool(re.search("[1-9]", stamp["zone"] or ""))


def shifted_time(cells: Sequence[str], days: dict[str, int]) -> str | None:
    """The time of day in UTC stamps that seem to be a day off, as midnight in Berlin is."""
    stamps = {cell: match for cell in cells if cell in days and (match := _stamp(cell))}
    if not stamps or any(map(_is_local, stamps.values())):
        return None
    weekdays = np.bincount([(days[cell] + 3) % 7 for cell in stamps], minlength=7)
    monday, friday, saturday, sunday = weekdays[[0, 4, 5, 6]]
    time = max(match["time"] for match in stamps.values())
    early = sunday > friday and time >= "12:00"
    late = saturday > monday and "00:00" < time < "12:00"
    return time if (early and not saturday) or (late and not sunday) else None


def read(
    cells: Sequence[str], stated: str | None, place: Callable[[str], str], series: int = 0
) -> tuple[dict[str, int], str | None]:
    """Days since 1970 for each cell that has the form of a date, and the order, if one was needed.

    `cells` are all the date cells of a table; the first `series` of them index a time series, so
    their sequence is evidence too. `place` says where a cell is.
    """
    spelt = _Spelt.of(cells)
    readings = {order: spelt.days(order, series > 0) for order in DATE_ORDERS}
    latest = np.max(list(readings.values()), axis=0)  # the only reading, where there is one
    if cell := spelt.first(latest == _NO_DATE):
        raise InputError(f"{place(cell)}: {quote(cell)} {OUT_OF_RANGE}")
    unsure = np.sum(list(spelt.allows.values()), axis=0) > 1
    days = dict(spelt.named(latest, ~unsure))
    if not unsure.any():
        return days, None

    failures = {order: spelt.first(unsure & (readings[order] == _NO_DATE)) for order in readings}
    orders = [order for order in ([stated] if stated else readings) if failures[order] is None]
    if not orders:
        reasons = [
            f"{quote(misfit)} ({place(misfit)}) is not {DATE_ORDERS[order]}"
            for order in ([stated] if stated else ["dmy", "mdy"])
            if (misfit := failures[order])
        ]
        raise InputError(f"the dates do not keep to one order: {'; '.join(reasons)}")
    if len(orders) > 1:
        in_series = np.fromiter(map(set(cells[:series]).__contains__, spelt.cells), bool)
        sequences = {order: readings[order][unsure & in_series] for order in orders}
        orders = _likeliest(sequences, spelt.marks)
    chosen = readings[orders[0]]
    differs = np.any([readings[order] != chosen for order in orders], axis=0) & unsure
    if cell := spelt.first(differs):
        meanings = [
            f"{np.datetime64(int(readings[order][differs][0]), 'D')} with "
            f"{option('date_order', order)}"
            for order in orders
        ]
        raise InputError(
            f"{place(cell)}: the date {quote(cell)} is ambiguous and no other settles it: "
            f"it is {', or '.join(meanings)}"
        )
    if series and not stated:
        _refuse_half_converted(spelt, unsure, place)
    days.update(spelt.named(chosen, unsure))
    return days, orders[0]


def _likeliest(sequences: dict[str, _Whole], marks: set[str]) -> list[str]:
    """The orders that custom, and the sequence of days that each gives, leave standing."""
    orders, steps = list(sequences), {order: np.diff(days) for order, days in sequences.items()}
    length = len(sequences[orders[0]])
    if length >= _ENOUGH_TO_SORT:
        in_order = [o for o in orders if (steps[o] >= 0).all() or (steps[o] <= 0).all()]
        orders = in_order or orders
    if "ymd" in orders and len(orders) > 1:
        if length > 1:  # mistaking the day for the year puts neighbours a year apart
            stride = {order: np.median(np.abs(steps[order])) for order in orders}
            orders = [order for order in orders if stride[order] < 360] or orders
        elif "-" not in marks:
            orders = [order for order in orders if order != "ymd"]
    if marks == {"."} and "dmy" in orders:  # no country writes the month first with points
        orders = [order for order in orders if order != "mdy"]
    return orders


def _refuse_half_converted(
    spelt: _Spelt, unsure: NDArray[np.bool_], place: Callable[[str], str]
) -> None:
    """Catch a spreadsheet that swapped day and month where it could and left the rest as text."""
    converted = spelt.allows["ymd"] & ~unsure
    _, months, days = spelt.numbers[converted].T
    if (
        len(set(months)) > 1
        and (days <= 12).all()
        and (spelt.numbers[unsure, :2].max(axis=1) > 12).all()
    ):
        date, text = (spelt.cells[where.argmax()] for where in (converted, unsure))
        raise InputError(
            f"dates such as {quote(date)} ({place(date)}) are mixed with text such "
            f"as {quote(text)}, as when a spreadsheet has swapped days and months. Import the "
            f"original again or, if the dates are right, say so with {option('date_order', 'dmy')} "
            "or mdy"
        )


def to_days(cells: Sequence[str], days: dict[str, int]) -> Days:
    """`cells` as datetime64[D], NaT where a cell is not among `days`."""
    found = map(days.get, cells, itertools.repeat(_NO_DATE))
    return np.fromiter(found, np.int64, len(cells)).view("datetime64[D]")


def in_seconds(days: Days) -> Days:
    """`days` in the coarsest unit of pandas, which would take ten times as long to convert them."""
    whole = days.view(np.int64)
    seconds = whole * 86_400
    if whole.min(initial=0) == _NO_DATE:
        seconds[whole == _NO_DATE] = _NO_DATE
    return seconds.view("datetime64[s]")
