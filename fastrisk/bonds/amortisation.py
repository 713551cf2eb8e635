"""Repayments of principal before maturity."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Ints, number
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError

_ENTRY = re.compile(r"(\d{4}-\d\d-\d\d)\s*[:= ]\s*(\d+(?:\.\d*)?(?:e-\d+)?)\s*%")


def checked_amortisation(given: Any) -> str:
    """Shares of the original face value by date, as text such as ``2027-06-15 25%; ...``."""
    entries = [_ENTRY.fullmatch(x.strip()) for x in str(given).split(";") if x.strip()]
    pairs: list[Any]
    if isinstance(given, Mapping) and given:
        pairs = list(given.items())
    elif entries and all(entries):
        pairs = [(entry[1], float(entry[2]) / 100) for entry in entries if entry]
    else:
        raise InputError(
            "amortisation must map dates to shares of the face value, or be text such as "
            f"'2027-06-15 25%; 2028-06-15 25%'; got {given!r}"
        )
    shares = {
        to_date(day, "a date of amortisation"): number(share, "a share of amortisation", above=0)
        for day, share in pairs
    }
    if len(shares) < len(pairs):
        raise InputError(f"amortisation names a date twice; got {given!r}")
    if (total := sum(shares.values())) > 1 + 1e-9:
        raise InputError(f"amortisation repays {100 * total:g}% of the face value")
    return "; ".join(f"{day} {100 * share:.14g}%" for day, share in sorted(shares.items()))


@lru_cache(maxsize=4096)
def repayments(amortisation: str) -> tuple[Ints, Floats]:
    """The days of a checked schedule, and the share outstanding before each and after all."""
    dates, shares = zip(*_ENTRY.findall(amortisation), strict=True)
    days = np.array([datetime.date.fromisoformat(date).toordinal() for date in dates], np.int32)
    return days, 1 - np.cumsum([0.0, *map(float, shares)]) / 100


def outstanding(amortisation: str, dates: Ints) -> Floats:
    """The share of the face value that earns the coupons due on `dates`."""
    days, shares = repayments(amortisation)
    return shares[days.searchsorted(dates)]
