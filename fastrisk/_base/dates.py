"""A date from whatever type it arrives in. Text must be ISO 8601, which cannot be misread."""

from __future__ import annotations

import datetime
import re
from typing import TypeAlias

import numpy as np

from fastrisk.errors import InputError

DateLike: TypeAlias = str | datetime.date | np.datetime64

# Days are numbered as by date.toordinal(). 0 stands for no day.
EPOCH = datetime.date(1970, 1, 1).toordinal()
NEVER = 2**31 - 2

_ISO = re.compile(r"(\d{4}-\d\d-\d\d)([T ]\d\d:\d\d.*)?")


def to_date(value: object, name: str = "date") -> datetime.date:
    """The calendar day of `value`, in its own time zone."""
    if type(value) is datetime.date:
        return value
    day = value
    try:
        if isinstance(value, np.datetime64):
            day = value.astype("datetime64[D]").item()
        elif isinstance(value, datetime.datetime) and value == value:
            day = value.date()
        elif hasattr(value, "end_time"):  # a period of pandas
            day = value.end_time.date()
        elif isinstance(value, str) and (match := _ISO.fullmatch(value.strip())):
            day = datetime.date.fromisoformat(match[1])
    except ValueError:
        pass
    if type(day) is not datetime.date:
        raise InputError(f"{name} must be a date such as 2008-10-24; got {value!r}")
    return day
