"""A book of positions, fixed or changing from day to day."""

from __future__ import annotations

import datetime
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from typing import Any

from fastrisk._base import limits
from fastrisk._base.checks import whole
from fastrisk._base.dates import DateLike, to_date
from fastrisk.errors import InputError
from fastrisk.market import Market, Snapshot
from fastrisk.market.factors import currency_code
from fastrisk.portfolio import rows
from fastrisk.portfolio.fixed import FixedOptions
from fastrisk.portfolio.ledger import Ledger
from fastrisk.portfolio.legs import Instrument
from fastrisk.portfolio.prepared import PreparedBook


class Portfolio:
    """Positions, and the currency in which they are valued.

    Parameters
    ----------
    positions : iterable of instruments, or a mapping from dates to such
        A mapping is a dated book: each entry is the whole book from the close of that day until
        the next entry.
    base : str
        The currency of values, P&L, VaR and ES.

    Attributes
    ----------
    dates : tuple of date
        When the book changes; empty if it never does.
    """

    def __init__(
        self, positions: Iterable[Instrument] | Mapping[Any, Iterable[Instrument]], *, base: str
    ) -> None:
        self.base = currency_code(base)
        self.dates: tuple[datetime.date, ...] = ()
        if isinstance(positions, Mapping):
            dated = {to_date(day): book for day, book in positions.items()}
            if not dated or len(dated) < len(positions):
                raise InputError("a dated book needs at least one date, and each date only once")
            self.dates = tuple(sorted(dated))
            self._books = [_checked(dated[day], f" on {day}") for day in self.dates]
        else:
            self._books = [_checked(positions, "")]
        self._fixed = list(map(FixedOptions, self._books))

    @classmethod
    def from_frame(cls, frame: Any, *, base: str) -> Portfolio:
        """A book from a table with the columns of a portfolio file, rates being decimals."""
        books: dict[datetime.date | None, list[Any]] = {}
        for day, position in rows.positions(frame):
            books.setdefault(day, []).append(position)
        return cls(books.get(None, books or []), base=base)

    def __repr__(self) -> str:
        changes = f" on the last of {len(self.dates):,} dates" if self.dates else ""
        return f"<Portfolio in {self.base}: {len(self._books[-1]):,} positions{changes}>"

    def positions(self, as_of: DateLike | None = None) -> tuple[Instrument, ...]:
        """The positions held at the close of a day; by default the latest."""
        return self._books[self._entry(as_of)]

    def prepare(
        self, market: Market, as_of: DateLike | None = None, *, horizon: int = 1, age: bool = False
    ) -> PreparedBook:
        """Resolve the book against one day's market, ready to be revalued any number of times.

        With `age`, scenarios value the positions `horizon` trading days later.
        """
        if not isinstance(market, Market):
            raise InputError(f"market must be a Market; got {type(market).__name__}")
        horizon = whole(horizon, "horizon", most=limits.HORIZON_DAYS)
        return PreparedBook(self._ledger(market.at(as_of), horizon if age else 0))

    def _ledger(self, today: Snapshot, aged_days: int) -> Ledger:
        elapsed = today._market._elapsed(today._row, aged_days) if aged_days else 0.0
        entry = self._entry(today.date)
        return Ledger(
            self._books[entry], today, self.base, elapsed, self._fixed[entry].on(today.date)
        )

    def _entry(self, as_of: DateLike | None) -> int:
        if as_of is None or not self.dates:
            return -1
        day = to_date(as_of, "as_of")
        if day < self.dates[0]:
            raise InputError(f"the book begins on {self.dates[0]}, after {day}")
        return bisect_right(self.dates, day) - 1


def _checked(positions: Iterable[Instrument], when: str) -> tuple[Instrument, ...]:
    if not isinstance(positions, Iterable) or hasattr(positions, "columns"):
        raise InputError(
            f"positions must be a list of instruments; got {type(positions).__name__} "
            "(Portfolio.from_frame takes a table)"
        )
    book, seen = tuple(positions), set()
    for index, position in enumerate(book):
        if not callable(getattr(position, "legs", None)):
            raise InputError(f"item {index}{when} is not an instrument: {position!r}")
        if (name := getattr(position, "id", "")) and name in seen:
            raise InputError(f"more than one position{when} has the id {name}")
        seen.add(name)
    return book
