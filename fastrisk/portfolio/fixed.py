"""Options whose terms are the same on every day, laid out once so that no day has to visit them."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk.portfolio.instruments import Option
from fastrisk.portfolio.legs import European, Instrument


class OptionColumns(NamedTuple):
    """The fields of many `European` legs, and the position that owns each."""

    quantity: Floats
    sign: Floats
    strike: Floats
    expiry: Floats
    owners: NDArray[np.intp]


class LaidOut(NamedTuple):
    """One day's legs of some of a book's options, so that a ledger need not visit them."""

    lines: dict[Any, OptionColumns]  # by the line's key
    others: Sequence[int] = ()  # the positions that are not among them


class FixedOptions:
    """A book's options that have a number for a strike and a date for an expiry."""

    def __init__(self, positions: Sequence[Instrument]) -> None:
        self._others: list[int] = []
        lines: dict[Any, list[float]] = defaultdict(list)
        for owner, held in enumerate(positions):
            if (
                type(held) is Option
                and type(strike := held.strike) is float
                and type(expiry := held.expiry) is datetime.date
            ):
                sign = 1.0 if held.kind == "call" else -1.0
                key = European, held.currency, held.underlying, held.dividend_yield
                lines[key] += held.quantity, sign, strike, expiry.toordinal(), owner
            else:
                self._others.append(owner)
        self._lines = {key: _sorted_columns(rows) for key, rows in lines.items()}
        self._last_day = min((rows[3].min() for rows in self._lines.values()), default=np.inf)

    def on(self, date: datetime.date) -> LaidOut | None:
        """Their legs on that day. None once one has expired: a visit will then name it."""
        if (day := date.toordinal()) > self._last_day:
            return None
        lines = {
            key: OptionColumns(quantity, sign, strike, (dates - day) / 365, owners.astype(np.intp))
            for key, (quantity, sign, strike, dates, owners) in self._lines.items()
        }
        return LaidOut(lines, self._others)


def _sorted_columns(rows: list[float]) -> Floats:
    """In the order that the kernel wants, which saves it sorting them on every day."""
    columns = np.array(rows).reshape(-1, 5).T
    return columns.take(np.lexsort(columns[:4]), axis=1)
