"""A history of risk factors."""

from __future__ import annotations

import copy
import datetime
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, choice, floats, whole
from fastrisk.errors import DataWarning, InputError, MarketDataError
from fastrisk.market.dates import DateLike, to_date, to_dates
from fastrisk.market.factors import (
    KINDS,
    LOGARITHMIC_KINDS,
    Factor,
    parse_factor,
    with_standard_pairs,
)
from fastrisk.market.routes import Routes
from fastrisk.market.snapshot import Snapshot
from fastrisk.options.smile import CONVENTIONS, Convention

if TYPE_CHECKING:
    import pandas as pd

# A typical level above this is far more likely a percentage than a decimal.
_PLAUSIBLE = {"rate": 1.0, "vol": 3.0, "rr25": 0.25, "bf25": 0.1}


class ShortHistoryError(MarketDataError):
    """The history begins too late; the same request would need `missing` more days behind it."""

    def __init__(self, message: str, missing: int = 1) -> None:
        super().__init__(message)
        self.missing = missing


class Market:
    """Daily levels of risk factors.

    Parameters
    ----------
    data : DataFrame or mapping of columns
        One column per factor (``fx:EURUSD``, ``price:TLKM``, ``rate:USD:3M``, ``vol:EURUSD:3M``),
        with the dates as its index or in a column ``date``. Rates are continuous zero rates; they
        and the vols are decimals. NaN marks a gap, which is an error only if it is needed.
    changes : mapping, optional
        "log" or "absolute" for a factor, or for all that share a prefix (``"vol"``,
        ``"rate:IDR"``). Prices, FX rates and vols move by log changes unless named here, and
        the rest by absolute ones.
    notes : sequence of str
        What was done to the data on its way here. Results repeat them.

    Attributes
    ----------
    dates : array of datetime64[D]
        Ascending.
    factors : tuple of str
        Sorted by kind, subject and tenor, so that nothing depends on the order of the columns.
    """

    def __init__(
        self, data: Any, *, changes: Mapping[str, str] | None = None, notes: Iterable[str] = ()
    ) -> None:
        dates, columns = _split(data)
        columns.sort(key=lambda column: (KINDS.index(column[0].kind), *column[0][1:]))
        self._parsed = [factor for factor, _ in columns]
        for one, other in pairwise(self._parsed):
            if one[:3] == other[:3]:
                raise InputError(f"the columns {one.name} and {other.name} are the same factor")
        order = dates.argsort(kind="stable")
        self.dates = dates[order]
        if len(repeated := self.dates[1:][self.dates[1:] == self.dates[:-1]]):
            raise InputError(f"the market has more than one row for {repeated[0]}")
        self.factors = tuple(factor.name for factor in self._parsed)
        self.notes = (notes,) if isinstance(notes, str) else tuple(notes)
        self._values = np.column_stack([values[order] for _, values in columns])
        self._columns = {name: column for column, name in enumerate(self.factors)}
        self._routes = Routes(self._parsed)
        self._log = _logarithmic(self._parsed, changes or {})
        self._conventions = {f.subject: "spot" for f in self._parsed if f.kind == "rr25"}
        self._sticky = "delta"
        self.dates.flags.writeable = self._values.flags.writeable = False
        self._inspect()

    def __len__(self) -> int:
        return len(self.dates)

    def __repr__(self) -> str:
        span = f"{len(self):,} days from {self.dates[0]} to {self.dates[-1]}"
        return f"<Market of {len(self.factors)} factors, {span}>"

    def to_frame(self) -> pd.DataFrame:
        """A copy of the levels."""
        import pandas as pd

        index = pd.DatetimeIndex(self.dates, name="date")
        return pd.DataFrame(self._values.copy(), index, list(self.factors))

    def at(self, date: DateLike | None = None) -> Snapshot:
        """The market on one of its days, by default the last."""
        return Snapshot(self, self._row(date))

    def with_smile(
        self,
        *,
        convention: Convention | Mapping[str, Convention] | None = None,
        sticky: Literal["delta", "strike"] | None = None,
    ) -> Market:
        """The same market, with its ``rr25`` and ``bf25`` quotes read or moved in another way.

        Parameters
        ----------
        convention : str, or a mapping from underlyings to such
            Of the quotes' deltas, as in `fastrisk.options.strike_from_delta`; at first "spot".
        sticky : "delta" or "strike"
            In a scenario the smile is rebuilt about the new forward, as at first; or each option
            keeps today's vol at its strike, moved only by the vol and smile quotes.
        """
        if not self._conventions:
            raise MarketDataError("the market has no smile quotes, such as rr25:EURUSD:3M")
        market = copy.copy(self)
        market._conventions = dict(self._conventions)
        if isinstance(convention, Mapping):
            chosen = dict(convention)
        else:
            chosen = {} if convention is None else dict.fromkeys(self._conventions, convention)
        for name, value in chosen.items():
            if name not in self._conventions:
                known = ", ".join(self._conventions)
                raise MarketDataError(
                    f"the market has no rr25:{name} quotes, only those of {known}"
                )
            market._conventions[name] = choice(value, "convention", CONVENTIONS)
        if sticky is not None:
            market._sticky = choice(sticky, "sticky", ("delta", "strike"))
        deltas = ", ".join(f"{name} {value}" for name, value in market._conventions.items())
        notes = [note for note in self.notes if not note.startswith("Smiles are sticky")]
        market.notes = (*notes, f"Smiles are sticky {market._sticky}; deltas: {deltas}.")
        return market

    def _inspect(self) -> None:
        for row, column in np.argwhere(np.isinf(self._values))[:1]:
            raise InputError(f"{self.factors[column]} is infinite on {self.dates[row]}")
        for factor, values in zip(self._parsed, self._values.T, strict=True):
            known = values[~np.isnan(values)] if factor.kind in _PLAUSIBLE else ()
            if len(known) and (typical := np.median(np.abs(known))) > _PLAUSIBLE[factor.kind]:
                message = f"{factor.name} is typically {typical:.3g}, that is {typical:.0%}"
                warnings.warn(f"{message}; a Market takes decimals", DataWarning, stacklevel=3)
                return

    def _row(self, date: DateLike | None) -> int:
        if date is None:
            return len(self) - 1
        day = np.datetime64(to_date(date, "as_of"))
        row = int(self.dates.searchsorted(day, side="right")) - 1
        if row < 0:
            raise MarketDataError(f"the market begins on {self.dates[0]}, after {day}")
        if self.dates[row] != day:
            raise MarketDataError(
                f"the market has no {day}; its last day before is {self.dates[row]}"
            )
        return row

    def _date(self, row: int) -> datetime.date:
        if row < 0:
            raise ShortHistoryError(
                f"the market begins on {self.dates[0]}, {-row} days too late", -row
            )
        day: datetime.date = self.dates[row].item()
        return day

    def _elapsed(self, row: int, horizon: int) -> float:
        """Years that pass in `horizon` trading days; weekdays stand in beyond the last date."""
        end = self.dates[min(row + horizon, len(self) - 1)]
        if (beyond := row + horizon - (len(self) - 1)) > 0:
            end = np.busday_offset(end, beyond, roll="backward")
        days: int = (end.item() - self._date(row)).days
        return days / 365

    def _column(self, factor: str) -> int:
        column = self._columns.get(factor)
        if column is None and (column := self._columns.get(parse_factor(factor).name)) is None:
            raise MarketDataError(f"the market has no factor {factor}")
        return column

    def _indices(self, factors: Sequence[str]) -> list[int]:
        return [self._columns[factor] for factor in factors]

    def _logarithmic(self, factors: Sequence[str]) -> NDArray[np.bool_]:
        return self._log[self._indices(factors)]

    def _levels(self, factors: Sequence[str], row: int) -> Floats:
        today = Snapshot(self, row)
        return np.array([today._value(column) for column in self._indices(factors)])

    @cached_property
    def _daily(self) -> Floats:
        return _difference(self._values, self._log, 1)

    @cached_property
    def _complete(self) -> bool:
        return bool(np.isfinite(self._daily).all())

    def _changes(self, factors: Sequence[str], row: int, window: int, days: int) -> Floats:
        """The `window` changes over `days` days that end at `row`."""
        columns = self._indices(factors)
        first = row - whole(window, "window") - whole(days, "days") + 1
        if first < 0:
            raise ShortHistoryError(
                f"the model needs {row - first:,} days of changes up to {self._date(row)}, but the "
                f"market has only {row:,}; use a shorter window or a later date",
                -first,
            )
        if days == 1:
            changes = self._daily[first:row].take(columns, axis=1)
        else:
            changes = _difference(
                self._values[first : row + 1].take(columns, axis=1), self._log[columns], days
            )
        if not ((days == 1 and self._complete) or np.isfinite(changes).all()):
            raise self._gap(columns[int(np.isfinite(changes).all(axis=0).argmin())], first, row)
        return changes

    def _gap(self, column: int, first: int, last: int) -> MarketDataError:
        """The error for a column that is unusable somewhere from row `first` to `last`."""
        name, values = self.factors[column], self._values[:, column]
        start = int(np.isnan(values).argmin())
        if start > first:
            return ShortHistoryError(
                f"{name} begins on {self.dates[start]}, but is needed from {self.dates[first]}",
                start - first,
            )
        used = values[first : last + 1]
        row = first + int((np.isnan(used) | ((used <= 0) & self._log[column])).argmax())
        if np.isnan(values[row]):
            return MarketDataError(f"{name} has no value on {self.dates[row]}")
        return MarketDataError(
            f"{name} is {values[row]:g} on {self.dates[row]}, so it has no log change; "
            f"give it absolute changes with changes={{{name!r}: 'absolute'}}"
        )


def _split(data: Any) -> tuple[NDArray[np.datetime64], list[tuple[Factor, Floats]]]:
    """The dates and the factor columns of a table."""
    import pandas as pd

    if not isinstance(data, pd.DataFrame):
        try:
            data = pd.DataFrame(
                dict(data) if isinstance(data, Mapping) else data.to_dict(as_series=False)
            )
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"a market is made from a table with named columns: {error}") from None
    columns = list(data.items())
    dated = [column for name, column in columns if str(name).strip().lower() == "date"]
    if len(dated) > 1 or (not dated and data.index.dtype.kind in "iuf"):
        raise InputError("a market needs dates, as its index or in one column named date")
    quoted = [(name, column) for name, column in columns if str(name).strip().lower() != "date"]
    parsed = with_standard_pairs([parse_factor(name) for name, _ in quoted])
    factors = [(f, floats(c, str(name))) for f, (name, c) in zip(parsed, quoted, strict=True)]
    if not factors or not len(data):
        raise InputError("a market needs at least one factor and one day")
    return to_dates(dated[0] if dated else data.index), factors


def _logarithmic(factors: Sequence[Factor], changes: Mapping[str, str]) -> NDArray[np.bool_]:
    if not hasattr(changes, "keys") or not all(isinstance(key, str) for key in changes):
        raise InputError(
            f"changes must be a mapping such as {{'vol': 'absolute'}}; got {changes!r}"
        )
    flags = np.array([factor.kind in LOGARITHMIC_KINDS for factor in factors])
    for prefix in sorted(changes, key=len):  # the more specific setting wins
        matches = [f"{factor.name}:".startswith(f"{prefix}:") for factor in factors]
        if not any(matches):
            raise MarketDataError(f"changes names {prefix!r}, which is no factor of the market")
        flags[matches] = (
            choice(changes[prefix], f"changes[{prefix!r}]", ("log", "absolute")) == "log"
        )
    return flags


def _difference(values: Floats, logarithmic: NDArray[np.bool_], days: int) -> Floats:
    """Changes over `days` rows; NaN where one does not exist."""
    with np.errstate(over="ignore", divide="ignore"):
        changes = values[days:] - values[:-days]
        positive = np.where(values > 0, values, np.nan)[:, logarithmic]
        changes[:, logarithmic] = np.log(positive[days:] / positive[:-days])
    return changes
