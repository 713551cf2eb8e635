"""Which days a rolling run covers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fastrisk.errors import InputError, MarketDataError
from fastrisk.market import Market
from fastrisk.market.dates import DateLike, to_date
from fastrisk.market.levels import ShortHistoryError


def row_from(market: Market, date: DateLike) -> int:
    """The first row on or after `date`."""
    return int(market.dates.searchsorted(np.datetime64(to_date(date, "start"))))


def row_until(market: Market, date: DateLike | None) -> int:
    """The last row on or before `date`, or the market's last."""
    if date is None:
        return len(market) - 1
    return int(market.dates.searchsorted(np.datetime64(to_date(date, "end")), side="right")) - 1


def first_possible(attempt: Callable[[int], object], first: int, last: int) -> int:
    """The first row from `first` to `last` at which `attempt` has enough history behind it.

    Models are not asked how much they need: each shortfall says by how many days it fell short.
    """
    if first > last:
        raise InputError("there is no day to forecast between the start and the end")
    while True:
        try:
            attempt(first)
        except ShortHistoryError as error:
            if first == last:
                raise MarketDataError(
                    f"no day has enough history to be forecast: {error}"
                ) from None
            first = min(first + error.missing, last)
        else:
            return first
