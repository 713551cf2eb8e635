"""The market on one day."""

from __future__ import annotations

import datetime
from bisect import bisect_right
from math import exp
from typing import TYPE_CHECKING, overload

import numpy as np

from fastrisk._base.checks import Floats, finite, number
from fastrisk._base.dates import DateLike
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.factors import pair_code, tenor_years
from fastrisk.market.routes import Route, Term

if TYPE_CHECKING:
    from fastrisk.market.history import Market


class Snapshot:
    """Spots, curves and vols on one day. Get one from `Market.at`.

    Rates are continuous zero rates. They and the vols are linear in time between tenors and flat
    outside them. Times are in years.
    """

    def __init__(self, market: Market, row: int) -> None:
        self._market, self._row, self._routes = market, row, market._routes
        self._values: list[float] = market._values[row].tolist()
        self._spots: dict[str, float] = {}
        self._pairs: dict[str, tuple[float, Term, Term]] = {}  # spot, and the two curves
        self.date = market._date(row)

    def __repr__(self) -> str:
        return f"<Snapshot of {len(self._values)} factors on {self.date}>"

    def at(self, date: DateLike) -> Snapshot:
        """The same market on another of its days."""
        return self._market.at(date)

    def years(self, expiry: datetime.date | str | float) -> float:
        """Time to a date (ACT/365), or the length of a tenor. A date in the past is an error."""
        if isinstance(expiry, datetime.date):
            if (days := expiry.toordinal() - self.date.toordinal()) < 0:
                raise InputError(
                    f"it expired on {expiry}, before {self.date}; "
                    "a tenor such as 3M gives a position that is struck anew each day"
                )
            return days / 365
        if (years := tenor_years(expiry) if isinstance(expiry, str) else expiry) is None:
            raise InputError(f"{expiry!r} is not a tenor such as 10D, 2W, 3M or 1Y")
        return years

    def level(self, factor: str) -> float:
        """The value of one of the market's own columns."""
        return self._value(self._market._column(factor))

    def spot(self, pair: str) -> float:
        """Units of the pair's second currency per unit of its first; inverses and crosses too."""
        if (rate := self._spots.get(pair)) is None:
            path = () if pair[:3] == pair[3:] != "" else self._routes.spot(pair_code(pair))
            rate = self._spots[pair] = self._product(path)
        return rate

    def price(self, underlying: str) -> float:
        """The price of a stock or index, in its own currency."""
        return self._product(self._routes.price(underlying))

    def forward(self, pair: str, years: float) -> float:
        """The outright forward rate."""
        if (known := self._pairs.get(pair) if type(pair) is str else None) is None:
            code, curve = pair_code(pair), self._routes.curve
            known = self._pairs[pair] = self.spot(code), curve(code[3:]), curve(code[:3])
        (spot, domestic, foreign), rate = known, self._interpolate
        return spot * exp((rate(domestic, years) - rate(foreign, years)) * years)

    def tenors(self, currency: str) -> Floats:
        """The tenors at which the currency's curve is quoted."""
        return np.array(self._routes.curve(currency).years)

    @overload
    def rate(self, currency: str, years: float) -> float: ...
    @overload
    def rate(self, currency: str, years: Floats) -> Floats: ...
    def rate(self, currency: str, years: float | Floats) -> float | Floats:
        """The zero rate to one time, or to an array of them."""
        curve = self._routes.curve(currency)
        if isinstance(years, (float, int)):
            return self._interpolate(curve, years)
        if not (times := finite(years, "years")).size:
            return times
        nodes = curve.covering(times.min(), times.max())
        return np.interp(times, [at for _, at in nodes], [self._value(c) for c, _ in nodes])

    def vol(self, underlying: str, years: float) -> float:
        """The at-the-money implied vol."""
        return self._interpolate(self._routes.vols(underlying), years)

    def _value(self, column: int) -> float:
        value = self._values[column]
        if value != value:
            raise self._market._gap(column, self._row, self._row)
        return value

    def _product(self, path: Route) -> float:
        result = 1.0
        for column, power in path:
            value = self._value(column)
            if value <= 0 and self._market._parsed[column].kind == "fx":
                raise MarketDataError(f"{self._market.factors[column]} is {value} on {self.date}")
            result = result * value if power > 0 else result / value
        return result

    def _interpolate(self, term: Term, years: float) -> float:
        if type(years) is not float or years != years:
            years = number(years, "years")
        after = bisect_right(term.years, years)
        column, at = term.nodes[after - 1 if after else 0]
        low = self._value(column)
        if after == len(term.nodes) or years <= at:
            return low
        column, until = term.nodes[after]
        return low + (years - at) / (until - at) * (self._value(column) - low)
