"""A history of risk factors."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from operator import lt
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices, Ints, Mask, choice, floats
from fastrisk._base.dates import EPOCH
from fastrisk._core.tails import by_rows
from fastrisk.errors import DataWarning, InputError, MarketDataError
from fastrisk.market import repairs
from fastrisk.market.dates import DateLike, to_dates
from fastrisk.market.factors import (
    FACTOR_KINDS,
    RATE,
    SPREAD,
    VOL,
    Factor,
    parse_factors,
)
from fastrisk.market.findings import Finding, Findings
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot
from fastrisk.market.table import FactorTable
from fastrisk.options.smile import CONVENTIONS, Convention

if TYPE_CHECKING:
    import pandas as pd


class Market:
    """Daily levels of risk factors.

    Parameters
    ----------
    data : DataFrame or mapping of columns
        One column per factor (``fx:EURUSD``, ``price:TLKM``, ``rate:USD:3M``, ``vol:EURUSD:3M``),
        with the dates as its index or in a column ``date``. Rates are continuous zero rates; they
        and the vols are decimals. NaN marks a gap, which is an error only if it is needed; a curve
        is read from the tenors that it has.
        A row that has fixings and nothing else gives those, but is not one of the market's days.
    changes : mapping, optional
        "log" or "absolute" for a factor, or for all that share a prefix (``"vol"``,
        ``"rate:IDR"``). Prices, FX rates and vols move by log changes unless named here, and
        the rest by absolute ones.
    interpolation : mapping, optional
        "linear" zero rates, the default, or "log-linear" discount factors, for a curve or for all
        that share a prefix (``"rate"``, ``"rate:EUR"``, ``"rate:EUR:EURIBOR6M"``).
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
        self,
        data: Any,
        *,
        changes: Mapping[str, str] | None = None,
        notes: Iterable[str] = (),
        interpolation: Mapping[str, str] | None = None,
    ) -> None:
        dates, factors, values = _split(data)
        columns = _in_order(factors)
        rows = dates.argsort(kind="stable")
        self.dates = dates[rows]
        if len(repeated := self.dates[1:][self.dates[1:] == self.dates[:-1]]):
            raise InputError(f"the market has more than one row for {repeated[0]}")
        factors = [factors[column] for column in columns]
        table = FactorTable(
            factors, log_linear_columns(factors, interpolation) if interpolation else None
        )
        self.factors = table.names
        self.notes = (notes,) if isinstance(notes, str) else tuple(notes)
        values = _arranged(values, rows, columns)
        fixings = _fixings(table, self.dates, values)
        if fixings and (idle := _only_fixings(table, values)).any():
            self.dates, values = self.dates[~idle], values[~idle]
        self._hold(table, values, _logarithmic(table, changes or {}))
        self._levels.fixings = fixings
        self._inspect()

    def _hold(self, table: FactorTable, values: Floats, logarithmic: Mask) -> None:
        self._unquoted, self._filled = repairs.fill_tenors(table, self.dates, values)
        self.dates.flags.writeable = values.flags.writeable = False
        self._levels = Levels(table, self.dates, values, logarithmic)
        self._findings: Findings | None = None

    def _quoted(self) -> Floats:
        """A copy of the levels, without the tenors that were read from their neighbours."""
        values = self._levels.values.copy()
        values[self._filled] = np.nan
        return values

    def _with(self, values: Floats, notes: list[str], kept: Any = slice(None)) -> Market:
        """The same market with other levels, on the `kept` rows."""
        market, old = copy.copy(self), self._levels
        market.dates, market.notes = self.dates[kept], (*self.notes, *notes)
        market._hold(old.table, values[kept], old.logarithmic)
        market._levels.conventions, market._levels.sticky = old.conventions, old.sticky
        for name, (days, rates) in _fixings(old.table, self.dates, values).items():
            earlier_days, earlier = old.fixings[name]  # some are on days that have no row
            days, first = np.unique(np.append(days, earlier_days), return_index=True)
            market._levels.fixings[name] = days, np.append(rates, earlier)[first]
        return market

    def __len__(self) -> int:
        return len(self.dates)

    def __repr__(self) -> str:
        span = f"{len(self):,} days from {self.dates[0]} to {self.dates[-1]}"
        return f"<Market of {len(self.factors)} factors, {span}>"

    def to_frame(self) -> pd.DataFrame:
        """A copy of the levels."""
        import pandas as pd

        index = pd.DatetimeIndex(self.dates, name="date")
        return pd.DataFrame(self._quoted(), index, list(self.factors))

    def at(self, date: DateLike | None = None) -> Snapshot:
        """The market on one of its days, by default the last."""
        return Snapshot(self._levels, self._levels.row(date))

    def check(self) -> pd.DataFrame:
        """What looks wrong in the whole history. Each result checks its own window by itself.

        Returns
        -------
        DataFrame
            A row for each bad tick, split, jump, run without a move, hole, and stretch of a tenor
            without a value: its `kind`, `factor`, `start`, `end` and `description`.
        """
        import pandas as pd

        rows = [
            (kind, self.factors[column] if column >= 0 else "", *self.dates[[first, last]], text)
            for kind, column, first, last, text, _ in self._all_findings()
        ]
        return pd.DataFrame(rows, columns=["kind", "factor", "start", "end", "description"])

    def _all_findings(self) -> list[Finding]:
        return findings_of(self).within(np.arange(len(self.factors)), 0, len(self) - 1)

    def repaired(
        self,
        *,
        ticks: bool | Mapping[str, Any] = False,
        splits: bool | Mapping[str, Mapping[Any, float]] = False,
        stale: bool = False,
        drop: Iterable[DateLike] | DateLike = (),
    ) -> Market:
        """The same market with some faults mended. Its notes, and so results, list each change.

        Parameters
        ----------
        ticks : True, or a mapping from factors to a date or several
            Put the value before in place of these values, or of each bad tick that `check` finds.
        splits : True, or a mapping from factors to the ratio on each date
            Divide the prices before these splits, or before each that `check` finds.
        stale : bool
            Make gaps of prices that repeat five times or more, for `with_proxies` to fill.
        drop : date or dates
            Leave out these rows.

        Examples
        --------
        >>> market.repaired(ticks=True, splits={"price:ACME": {"2024-02-01": 5}})  # doctest: +SKIP
        """
        levels, values, notes = self._levels, self._quoted(), []
        found = self._all_findings() if any(x is True for x in (ticks, splits, stale)) else []
        if ticks is not False:
            notes += repairs.replace_ticks(levels, values, ticks, found)
        if splits is not False:
            notes += repairs.adjust_splits(levels, values, splits, found)
        if choice(stale, "stale", (True, False)):
            notes += repairs.blank_stale(levels, values, found)
        kept = np.delete(np.arange(len(self)), dropped := repairs.rows_of(levels, drop))
        if not len(kept):
            raise InputError("drop leaves no date")
        if dropped:
            notes.append(f"Left out as wrong: {', '.join(map(str, self.dates[dropped]))}.")
        return self._with(values, notes, kept)

    def with_proxies(self, proxies: Mapping[str, str | tuple[str, float]]) -> Market:
        """The same market, in which factors move with others wherever they have no value.

        Parameters
        ----------
        proxies
            For a factor, or for all that share a prefix: another factor, or that and a beta to
            multiply its changes by. The notes, and so results, say what was filled.

        Examples
        --------
        >>> market.with_proxies({"price:NEW": ("price:SPX", 1.2)})  # doctest: +SKIP
        """
        values = self._quoted()
        return self._with(values, repairs.fill_by_proxy(self._levels, values, proxies))

    def with_smile(
        self,
        *,
        convention: Convention | Mapping[str, Convention] | None = None,
        sticky: Literal["delta", "strike"] | None = None,
    ) -> Market:
        """The same market, with its smiles and vol surfaces read or moved in another way.

        Parameters
        ----------
        convention : str, or a mapping from underlyings to such
            Of the quotes' deltas, as in `fastrisk.options.strike_from_delta`; at first "spot".
        sticky : "delta" or "strike"
            In a scenario the smile is rebuilt about the new forward, as at first; or each option
            keeps today's vol at its strike, moved only by the vol and smile quotes. On a surface,
            "delta" means that vols stick to strikes as shares of the forward.
        """
        surfaces = any(f.across and f.kind == VOL.name for f in self._levels.table.factors)
        if not (self._levels.conventions or (surfaces and convention is None)):
            raise MarketDataError("the market has no smile quotes, such as rr25:EURUSD:3M")
        market = copy.copy(self)
        levels = market._levels = copy.copy(self._levels)
        levels.conventions = dict(levels.conventions)
        if isinstance(convention, Mapping):
            chosen = dict(convention)
        else:
            chosen = {} if convention is None else dict.fromkeys(levels.conventions, convention)
        for name, value in chosen.items():
            if name not in levels.conventions:
                known = ", ".join(levels.conventions)
                raise MarketDataError(
                    f"the market has no rr25:{name} quotes, only those of {known}"
                )
            levels.conventions[name] = choice(value, "convention", CONVENTIONS)
        if sticky is not None:
            levels.sticky = choice(sticky, "sticky", ("delta", "strike"))
        deltas = ", ".join(f"{name} {value}" for name, value in levels.conventions.items())
        notes = [note for note in self.notes if not note.startswith("Smiles are sticky")]
        deltas = deltas and f"; deltas: {deltas}"
        market.notes = (*notes, f"Smiles are sticky {levels.sticky}{deltas}.")
        return market

    def _inspect(self) -> None:
        table, values = self._levels.table, self._levels.values
        if np.isinf(values).any():
            row, column = np.argwhere(np.isinf(values))[0]
            raise InputError(f"{self.factors[column]} is infinite on {self.dates[row]}")
        limits = np.array([kind.plausible for kind in table.kinds])
        quoted = np.flatnonzero(limits < np.inf)
        for column in quoted[(np.abs(values[:, quoted]) > limits[quoted]).any(axis=0)].tolist():
            known = np.abs(values[:, column][~np.isnan(values[:, column])])
            if (typical := np.median(known)) > limits[column]:
                message = (
                    f"{self.factors[column]} is typically {typical:.3g}, that is {typical:.0%}"
                )
                warnings.warn(f"{message}; a Market takes decimals", DataWarning, stacklevel=3)
                return


def levels_of(market: Market) -> Levels:
    """A market as the rest of the library reads it."""
    return market._levels


def findings_of(market: Market) -> Findings:
    if market._findings is None:
        market._findings = Findings(market._levels, market._unquoted)
    return market._findings


def checked_window(market: Market, columns: Indices, first: int, last: int) -> tuple[str, ...]:
    """The notes on some columns from row `first` to `last`, after a warning of the grave ones."""
    remarks = findings_of(market).remarks(columns, first, last)
    for remark in remarks:
        if remark.grave:
            warnings.warn(remark.text, DataWarning, stacklevel=4)
    return tuple(remark.text for remark in remarks)


def _split(data: Any) -> tuple[NDArray[np.datetime64], list[Factor], Floats]:
    """The dates, the factors and the levels of a table."""
    import pandas as pd

    if not isinstance(data, pd.DataFrame):
        try:
            data = data.to_pydict() if hasattr(data, "to_pydict") else data  # from Arrow
            data = pd.DataFrame(
                dict(data) if isinstance(data, Mapping) else data.to_dict(as_series=False)
            )
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"a market is made from a table with named columns: {error}") from None
    names = data.columns.tolist()
    dated = []
    if "date" in " ".join(map(str, names)).lower():
        dated = [place for place, name in enumerate(names) if str(name).strip().lower() == "date"]
    if len(dated) > 1 or (not dated and data.index.dtype.kind in "iuf"):
        raise InputError("a market needs dates, as its index or in one column named date")
    dates = data.index
    if dated:
        dates, data = data.iloc[:, dated[0]], data.drop(columns=names.pop(dated[0]))
    factors = parse_factors(names)
    if not factors or not len(data):
        raise InputError("a market needs at least one factor and one day")
    if set(data.dtypes.tolist()) == {np.dtype(float)}:
        values = data.to_numpy()
    else:
        values = np.array([floats(column, str(name)) for name, column in data.items()]).T
    return to_dates(dates), factors, values


def _in_order(factors: Sequence[Factor]) -> list[int]:
    """The places of `factors` by kind, subject and tenor. No two may be the same."""
    rank = {name: place for place, name in enumerate(FACTOR_KINDS)}
    kinds, subjects, years, names, across = zip(*factors, strict=True)
    columns = list(range(len(factors)))
    if len(set(kinds)) == 1 and all(map(lt, subjects, subjects[1:])):
        return columns
    # Stable sorts, one for each field, make no tuple for each of thousands of factors.
    fields: list[Sequence[Any]] = [across, years, subjects, list(map(rank.get, kinds))]
    for field in fields:
        columns.sort(key=field.__getitem__)
    if len(set(names)) < len(names) or any(years):  # 12M and 1Y are one tenor
        for one, other in pairwise(map(factors.__getitem__, columns)):
            if (
                one.years == other.years
                and one.subject == other.subject
                and one._replace(name=other.name) == other
            ):
                first, second = sorted([one.name, other.name])
                raise InputError(f"the columns {first} and {second} are the same factor")
    return columns


def _arranged(values: Floats, rows: NDArray[np.intp], columns: Sequence[int]) -> Floats:
    """A contiguous copy of `values` with its rows and columns in these orders."""
    result = by_rows(values)
    if (np.diff(rows) < 0).any():
        result = result.take(rows, axis=0)
    return result.take(columns, axis=1) if (np.diff(columns) < 0).any() else result


def _fixings(
    table: FactorTable, dates: NDArray[np.datetime64], values: Floats
) -> dict[str, tuple[Ints, Floats]]:
    found = {}
    for column in [column for column, kind in enumerate(table.kinds) if kind.published]:
        known = ~np.isnan(values[:, column])
        days = (dates[known].view(np.int64) + EPOCH).astype(np.int32)
        found[table.names[column]] = days, values[known, column]
    return found


def _only_fixings(table: FactorTable, values: Floats) -> Mask:
    """The rows that have fixings and nothing else; none if that is every row."""
    published, known = np.array([kind.published for kind in table.kinds]), ~np.isnan(values)
    rows = known[:, published].any(axis=1) & ~known[:, ~published].any(axis=1)
    return np.asarray(rows & ~rows.all())


def _logarithmic(table: FactorTable, changes: Mapping[str, str]) -> Mask:
    if not hasattr(changes, "keys") or not all(isinstance(key, str) for key in changes):
        raise InputError(
            f"changes must be a mapping such as {{'vol': 'absolute'}}; got {changes!r}"
        )
    flags = np.array([kind.relative for kind in table.kinds])
    for prefix in sorted(changes, key=len):  # the more specific setting wins
        matches = [f"{name}:".startswith(f"{prefix}:") for name in table.names]
        if not any(matches):
            raise MarketDataError(f"changes names {prefix!r}, which is no factor of the market")
        flags[matches] = (
            choice(changes[prefix], f"changes[{prefix!r}]", ("log", "absolute")) == "log"
        )
    return flags


def log_linear_columns(factors: Sequence[Factor], interpolation: Mapping[str, str]) -> Mask:
    """Which factors are on curves that `interpolation` makes log-linear."""
    if not hasattr(interpolation, "keys") or not all(isinstance(key, str) for key in interpolation):
        raise InputError(
            f"interpolation must be such as {{'rate': 'log-linear'}}; got {interpolation!r}"
        )
    flags = np.zeros(len(factors), bool)
    curves = [f"{f.curve}:" if f.kind in (RATE.name, SPREAD.name) else "" for f in factors]
    for prefix in sorted(interpolation, key=len):  # the more specific setting wins
        if not any(matches := [curve.startswith(f"{prefix}:") for curve in curves]):
            raise MarketDataError(
                f"interpolation names {prefix!r}, but the market has no such rate or spread curve"
            )
        how = choice(interpolation[prefix], f"interpolation[{prefix!r}]", ("linear", "log-linear"))
        flags[matches] = how == "log-linear"
    return flags
