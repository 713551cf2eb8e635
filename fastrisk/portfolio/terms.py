"""Expiries and strikes, which may be fixed or may be rules that are applied anew each day."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from functools import lru_cache

from fastrisk._base.checks import number
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.factors import tenor_years

_LONGEST = 200.0  # years; a larger number is surely a date in disguise
_RULE = re.compile(r"(ATMF|ATMS|DNS)(?:([+-]\d+(?:\.\d+)?)%)?")


def checked_expiry(expiry: object, name: str = "expiry") -> datetime.date | str | float:
    """A date, a tenor such as 3M, or a number of years."""
    if type(expiry) is datetime.date:
        return expiry
    if isinstance(expiry, str) and tenor_years(expiry) is not None:
        return expiry.strip().upper()
    if isinstance(expiry, numbers.Real) and 0 <= number(expiry, name) <= _LONGEST:
        return float(expiry)
    try:
        return to_date(expiry)
    except InputError:
        raise InputError(
            f"{name} must be a date such as 2008-12-19, a tenor such as 3M, or years from 0 to "
            f"{_LONGEST:g}; got {expiry!r}"
        ) from None


def checked_strike(strike: object) -> float | str:
    """A positive number, or a rule in its standard spelling."""
    if not isinstance(strike, str):
        return number(strike, "strike", above=0)
    rule = strike.upper().replace(" ", "")
    _parse(rule)
    return rule


def strike_on(
    today: Snapshot, rule: str, name: str, years: float, stock: tuple[str, float] | None = None
) -> float:
    """The strike that `rule` gives today on a pair, or on a `stock` of this currency and yield."""
    anchor, multiple = _parse(rule)
    if anchor == "ATMS":
        return multiple * (today.price(name) if stock else today.spot(name))
    if anchor == "DNS":
        multiple *= math.exp(today.vol(name, years) ** 2 * years / 2)
    if stock:
        growth = math.exp((today.rate(stock[0], years) - stock[1]) * years)
        return multiple * today.price(name) * growth
    return multiple * today.forward(name, years)


@lru_cache(maxsize=1024)
def _parse(rule: str) -> tuple[str, float]:
    match = _RULE.fullmatch(rule)
    if not match or float(match[2] or 0) <= -100:
        raise InputError(
            "strike must be a number or a rule: ATMF (the forward), ATMS (the spot) or DNS (the "
            f"delta-neutral straddle), perhaps with an offset as in ATMF+5%; got {rule!r}"
        )
    return match[1], 1 + float(match[2] or 0) / 100
