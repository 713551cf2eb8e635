"""The market on one day."""

from __future__ import annotations

import datetime
from math import exp
from typing import overload

import numpy as np

from fastrisk._base.checks import Floats, finite, number
from fastrisk._base.dates import DateLike
from fastrisk.errors import InputError
from fastrisk.market.factors import pair_code, tenor_years
from fastrisk.market.levels import Levels
from fastrisk.market.table import Curve


class Snapshot:
    """Spots, curves and vols on one day. Get one from `Market.at`.

    Rates are continuous zero rates. They and the vols are linear in time between tenors and flat
    outside them. Times are in years.
    """

    def __init__(self, levels: Levels, row: int) -> None:
        self._levels, self._row, self._table = levels, row, levels.table
        self.date = levels.date(row)

    def __repr__(self) -> str:
        return f"<Snapshot of {len(self._table.names)} factors on {self.date}>"

    def at(self, date: DateLike) -> Snapshot:
        """The same market on another of its days."""
        return Snapshot(self._levels, self._levels.row(date))

    def years(self, expiry: datetime.date | str | float) -> float:
        """Time to a date (ACT/365), or the length of a tenor. A date in the past is an error."""
        if isinstance(expiry, datetime.date):
            if (days := expiry.toordinal() - self.date.toordinal()) < 0:
                raise expired(expiry, self.date)
            return days / 365
        if (years := tenor_years(expiry) if isinstance(expiry, str) else expiry) is None:
            raise InputError(f"{expiry!r} is not a tenor such as 10D, 2W, 3M or 1Y")
        return years

    def level(self, factor: str) -> float:
        """The value of one of the market's own columns."""
        return self._levels.value(self._table.column(factor), self._row)

    def spot(self, pair: str) -> float:
        """Units of the pair's second currency per unit of its first; inverses and crosses too."""
        path = () if pair[:3] == pair[3:] != "" else self._table.spot(pair_code(pair))
        return self._levels.path(path, self._row)

    def price(self, underlying: str) -> float:
        """The price of a stock or index, in its own currency."""
        return self._levels.path(self._table.price(underlying), self._row)

    def forward(self, pair: str, years: float) -> float:
        """The outright forward rate."""
        code = pair_code(pair)
        spot, domestic, foreign = self.spot(code), *map(self._table.curve, (code[3:], code[:3]))
        return spot * exp((self._read(domestic, years) - self._read(foreign, years)) * years)

    def tenors(self, currency: str) -> Floats:
        """The tenors at which the currency's curve is quoted."""
        return np.array(self._table.curve(currency).years)

    @overload
    def rate(self, currency: str, years: float) -> float: ...
    @overload
    def rate(self, currency: str, years: Floats) -> Floats: ...
    def rate(self, currency: str, years: float | Floats) -> float | Floats:
        """The zero rate to one time, or to an array of them."""
        curve = self._table.curve(currency)
        if isinstance(years, (float, int)):
            return self._read(curve, years)
        times = finite(years, "years")
        rows = np.full(times.size, self._row)
        return self._levels.curve_at_each(curve, rows, times.ravel()).reshape(times.shape)[()]

    def vol(self, underlying: str, years: float) -> float:
        """The at-the-money implied vol."""
        return self._read(self._table.vols(underlying), years)

    def _read(self, curve: Curve, years: float) -> float:
        if type(years) is not float or years != years:
            years = number(years, "years")
        return self._levels.curve_at(curve, self._row, years)


def expired(expiry: datetime.date, today: datetime.date) -> InputError:
    """The error for a contract whose day has passed."""
    return InputError(
        f"it expired on {expiry}, before {today}; "
        "a tenor such as 3M gives a position that is struck anew each day"
    )


def levels_behind(today: Snapshot) -> Levels:
    """The whole history that a snapshot is one day of."""
    return today._levels
