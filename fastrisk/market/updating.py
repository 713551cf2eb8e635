"""A market with new levels: for its last day, or for one more."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, number
from fastrisk._base.dates import DateLike, to_date
from fastrisk.errors import DataWarning, InputError, MarketDataError
from fastrisk.market.history import Market
from fastrisk.market.levels import Levels

_DERIVED = [name for name, kept in vars(Levels).items() if isinstance(kept, cached_property)]


def checked_quotes(market: Levels, quotes: Mapping[str, float]) -> dict[int, float]:
    """Levels of some factors, by column."""
    if not hasattr(quotes, "items"):
        raise InputError(f"levels must map factors to numbers; got {type(quotes).__name__}")
    found = {}
    for name, given in quotes.items():
        column, level = market.table.column(name), number(given, str(name))
        kind = market.table.kinds[column]
        if column in found:
            raise InputError(f"{market.table.names[column]} is given twice")
        if not kind.allows(level) or (market.logarithmic[column] and level <= 0):
            raise MarketDataError(f"{name} cannot be {level:g}")
        if abs(level) > kind.plausible:
            message = f"{name} is {level:.3g}, that is {level:.0%}; levels are decimals"
            warnings.warn(message, DataWarning, stacklevel=3)
        found[column] = level
    return found


def with_values(market: Levels, values: Floats, day: int | None = None) -> Levels:
    """The same market over `values`, which are not copied.

    Any new fixings are in their last row, which is for `day`: by default the market's last.
    """
    levels = copy.copy(market)
    for name in _DERIVED:
        vars(levels).pop(name, None)
    levels.values, levels.fixings = values, dict(market.fixings)
    day = market.days.item(-1) if day is None else day
    for name, (days, rates) in market.fixings.items():
        rate = values.item(-1, market.table.column(name))
        known = len(days) and (days[-1], rates[-1]) == (day, rate)
        if rate == rate and not known:
            others = days != day
            place = days.searchsorted(day)
            levels.fixings[name] = (
                np.insert(days[others], place, day),
                np.insert(rates[others], place, rate),
            )
    return levels


def with_last_day(market: Market, today: Floats) -> Market:
    """With these levels in place of its last."""
    values, result = np.vstack([market._levels.values[:-1], today]), copy.copy(market)
    values.flags.writeable = False
    result._levels, result._findings = with_values(market._levels, values), None
    return result


def with_next_day(market: Market, date: DateLike, quotes: Mapping[int, float]) -> Market:
    """With one more day, on which the columns that are not in `quotes` have a gap."""
    day: Any = np.datetime64(to_date(date), "D")
    if day <= market.dates[-1]:
        raise InputError(f"the market already runs to {market.dates[-1]}; cannot append {day}")
    row = np.full(len(market.factors), np.nan)
    row[list(quotes)] = list(quotes.values())
    result, known = copy.copy(market), market._levels
    result.dates = np.append(market.dates, day)
    result._hold(known.table, np.vstack([market._quoted(), row]), known.logarithmic)
    held = result._levels
    result._levels = with_values(known, held.values, held.days.item(-1))
    result._levels.dates, result._levels.days = held.dates, held.days
    return result
