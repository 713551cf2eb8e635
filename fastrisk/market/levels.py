"""The numbers of a market, by row and column, as the rest of the library reads them."""

from __future__ import annotations

import datetime
import shlex
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices, Ints, Mask, whole
from fastrisk._base.dates import EPOCH, DateLike, to_date
from fastrisk._core import legs as core
from fastrisk.errors import MarketDataError
from fastrisk.market.factors import RR25
from fastrisk.market.table import Curve, FactorTable, Route

RETURNS_ADVICE = "A market, like --prices, takes levels; fastrisk.from_returns takes returns"
_LISTED = 5


class ShortHistoryError(MarketDataError):
    """The history begins too late; the same request would need `missing` more days behind it."""

    def __init__(self, message: str, missing: int = 1) -> None:
        super().__init__(message)
        self.missing = missing


class Levels:
    """Daily levels of the factors of `table`. Reading a gap is an error that names it.

    Attributes
    ----------
    dates, days
        Of each row: as dates, and as whole numbers.
    values : array of shape (rows, columns)
    logarithmic : array of shape (columns,)
        Whether a factor moves by log changes.
    conventions, sticky
        The delta convention of each underlying that has a smile, and what smiles stick to.
    fixings
        The days and values of each published factor, which may be days that have no row.
    """

    def __init__(
        self, table: FactorTable, dates: NDArray[np.datetime64], values: Floats, logarithmic: Mask
    ) -> None:
        self.table, self.dates, self.values, self.logarithmic = table, dates, values, logarithmic
        self.days: Ints = (dates.view(np.int64) + EPOCH).astype(np.int32)
        self.conventions = dict.fromkeys(table.subjects(RR25.name), "spot")
        self.sticky = "delta"
        self.fixings: dict[str, tuple[Ints, Floats]] = {}

    def __len__(self) -> int:
        return len(self.dates)

    def row(self, date: DateLike | None) -> int:
        """The row of one of the market's days; by default the last."""
        if date is None:
            return len(self) - 1
        day = to_date(date, "as_of")
        row = int(self.days.searchsorted(np.int32(day.toordinal()), side="right")) - 1
        if row < 0:
            raise MarketDataError(f"the market begins on {self.dates[0]}, after {day}")
        if self.days[row] != day.toordinal():
            raise MarketDataError(
                f"the market has no {day}; its last day before is {self.dates[row]}"
            )
        return row

    def rows_from(self, days: Ints) -> Indices:
        """The first row on or after each day, or one past the last."""
        return self.days.searchsorted(days)

    def date(self, row: int) -> datetime.date:
        if row < 0:
            raise ShortHistoryError(
                f"the market begins on {self.dates[0]}, {-row} days too late", -row
            )
        return datetime.date.fromordinal(self.days.item(row))

    def elapsed(self, row: int, horizon: int) -> float:
        """Years that pass in `horizon` trading days; weekdays stand in beyond the last date."""
        end = self.dates[min(row + horizon, len(self) - 1)]
        if (beyond := row + horizon - (len(self) - 1)) > 0:
            end = np.busday_offset(end, beyond, roll="backward")
        days: int = (end.item() - self.date(row)).days
        return days / 365

    def value(self, column: int, row: int) -> float:
        value: float = self.values.item(row, column)
        if value != value:
            raise self.gap(column, row, row)
        return value

    def published(self, factor: str) -> tuple[Ints, Floats]:
        """One of `fixings`, which is empty if the market lacks it."""
        return self.fixings.get(factor, (np.zeros(0, np.int32), np.zeros(0)))

    def on(self, columns: Indices, row: int) -> Floats:
        """The levels of some columns on one row."""
        values: Floats = self.values[row].take(columns)
        if np.isnan(values).any():
            raise self.gaps(columns[np.isnan(values)], row, row)
        return values

    def path(self, path: Route, row: int) -> float:
        """A price, or a spot rate that may be a product of quoted ones."""
        result = 1.0
        for column, power in path:
            value = self.value(column, row)
            if not self.table.kinds[column].allows(value):
                raise MarketDataError(f"{self.table.names[column]} is {value} on {self.date(row)}")
            result = result * value if power > 0 else result / value
        return result

    def path_at_each(self, path: Route, rows: Indices) -> Floats:
        result = np.ones(len(rows))
        for column, power in path:
            values = self.values[:, column].take(rows)
            if len(rows) and not values.min() > 0:
                self.path(path, rows[values.argmin()])  # raises, unless such a level is allowed
            result = result * values if power > 0 else result / values
        return result

    def curve_at(self, curve: Curve, row: int, years: float) -> float:
        """A rate or a vol: linear in time between tenors, and flat outside them."""
        value = core.curve_at(curve.array, self.values, row, years)
        if value != value:
            for column, _ in curve.covering(years, years):
                self.value(column, row)
        return value

    def curve_at_each(self, curve: Curve, rows: Indices, years: Floats) -> Floats:
        values = core.curve_at_each(curve.array, self.values, rows, years)
        if (gaps := np.isnan(values)).any():
            self.curve_at(curve, rows[gaps.argmax()], years[gaps.argmax()])
        return values

    def surface_at_each(
        self, surface: Curve, rows: Indices, years: Floats, across: Floats
    ) -> Floats:
        """Linear in both coordinates between a surface's nodes, and flat outside them."""
        values = core.surface_at_each(surface.array, self.values, rows, years, across)
        if (gaps := np.isnan(values)).any():
            self.on(surface.array["column"].astype(np.intp), rows[gaps.argmax()])
        return values

    def differences(
        self, columns: Indices, first: int, last: int, days: int, view: bool = False
    ) -> Floats:
        """The changes over `days` rows that end on rows `first` to `last`; NaN where there is none.

        Shape (rows, columns). `first` must be at least `days`. With `view` it may not be a copy.
        """
        if days == 1:
            chosen = _chosen(self._daily[first - 1 : last], columns)
            return chosen if view or chosen.base is None else chosen.copy()
        values = _chosen(self.values[first - days : last + 1], columns)
        return _difference(values, self.logarithmic[columns], days)

    def changes(self, columns: Indices, row: int, window: int, days: int) -> Floats:
        """The `window` changes over `days` days that end at `row`, all finite."""
        first = row - whole(window, "window") - whole(days, "days") + 1
        if first < 0:
            raise ShortHistoryError(
                f"the model needs {row - first:,} days of changes up to {self.date(row)}, but the "
                f"market has only {row:,}; use a shorter window or a later date",
                -first,
            )
        changes = self.differences(columns, first + days, row, days)
        if not ((days == 1 and self._complete) or np.isfinite(changes).all()):
            raise self.gaps(columns[~np.isfinite(changes).all(axis=0)], first, row)
        return changes

    def gaps(self, columns: Indices, first: int, last: int) -> MarketDataError:
        """One error for all the columns that are unusable somewhere in those rows."""
        errors = [self.gap(column, first, last) for column in columns[:_LISTED].tolist()]
        message = "; ".join(map(str, errors))
        if len(columns) > _LISTED:
            others = self.table.names_of(columns[_LISTED:][:100])
            message += f"; and {len(columns) - _LISTED:,} more: {', '.join(others)}"
            message += ", ..." if len(columns) > _LISTED + len(others) else ""
        if np.isnan(self.values[first : last + 1, columns]).any():
            message += (
                ". A proxy can stand in: market.with_proxies({FACTOR: (OTHER, BETA)}), or "
                "--proxy FACTOR=OTHER*BETA"
            )
        if isinstance(errors[0], ShortHistoryError):
            return ShortHistoryError(message, errors[0].missing)
        return MarketDataError(message)

    def gap(self, column: int, first: int, last: int) -> MarketDataError:
        """The error for a column that is unusable somewhere from row `first` to `last`."""
        name, values = self.table.names[column], self.values[:, column]
        start = int(np.isnan(values).argmin())
        if start > first:
            return ShortHistoryError(
                f"{name} begins on {self.dates[start]}, but is needed from {self.dates[first]}",
                start - int(first),
            )
        used = values[first : last + 1]
        row = first + int((np.isnan(used) | ((used <= 0) & self.logarithmic[column])).argmax())
        if np.isnan(values[row]):
            return MarketDataError(f"{name} has no value on {self.dates[row]}")
        advice = (
            f"if that is no fault, give it absolute changes with changes={{{name!r}: 'absolute'}}, "
            f"or --changes {shlex.quote(f'{name}=absolute')}"
        )
        if self.table.kinds[column].money and looks_like_returns(values):
            advice = f"its values look like returns. {RETURNS_ADVICE}"
        return MarketDataError(
            f"{name} is {values[row]:g} on {self.dates[row]}, so it has no log change; {advice}"
        )

    @cached_property
    def _daily(self) -> Floats:
        return _difference(self.values, self.logarithmic, 1)

    @cached_property
    def _complete(self) -> bool:
        return bool(np.isfinite(self._daily).all())


def looks_like_returns(values: Floats) -> bool:
    """Whether a series is as often below zero as above, and crosses it from day to day."""
    signs = np.sign(values[~np.isnan(values)])
    if len(signs) <= 10:
        return False
    return bool(0.3 < (signs <= 0).mean() < 0.7 and (signs[1:] * signs[:-1] < 0).mean() > 0.25)


def _chosen(table: Floats, columns: Indices) -> Floats:
    """Some columns. A wide book often takes a whole range of them, which needs no copy."""
    if len(columns) > 64 and (np.diff(columns) == 1).all():
        return table[:, columns[0] : columns[-1] + 1]
    return table.take(columns, axis=1)


def _difference(values: Floats, logarithmic: Mask, days: int) -> Floats:
    """Changes over `days` rows; NaN where one does not exist."""
    later, earlier = values[days:], values[:-days]
    with np.errstate(all="ignore"):
        changes: Floats = later / earlier
        np.log(changes, out=changes)
        if not values.min(initial=1.0) > 0:
            changes[~((later > 0) & (earlier > 0))] = np.nan
        if not logarithmic.all():
            np.subtract(later, earlier, out=changes, where=~logarithmic)
    return changes
