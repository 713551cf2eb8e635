"""Stress tests: named shocks, replays of history, and grids of spot and vol."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base.checks import Floats, require, series
from fastrisk._base.dates import DateLike
from fastrisk._base.results import Result, figure
from fastrisk._base.threads import thread_count
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market import Market
from fastrisk.market.factors import as_pair, kind_of
from fastrisk.market.table import FactorTable
from fastrisk.portfolio import Portfolio, PreparedBook
from fastrisk.portfolio.book import check_subjects
from fastrisk.portfolio.grouping import title
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.risk.cube import Cube
from fastrisk.risk.notes import notes_on
from fastrisk.risk.parts import Groups
from fastrisk.scenarios.sets import Identity, ScenarioSet
from fastrisk.scenarios.shocks import period_moves, shock_moves

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class _Outcome(Result):
    value: float
    base: str
    as_of: datetime.date
    notes: tuple[str, ...]
    pnl: Floats

    def _heading(self) -> str:
        lines = [f"Value {figure(self.value)} {self.base} on {self.as_of}; {self._subject()}"]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def _subject(self) -> str:
        return "P&L in each scenario"


@dataclass(frozen=True, eq=False, repr=False)
class _Split(_Outcome):
    by: str | None
    parts: tuple[str, ...]
    by_part: Floats
    factors: tuple[str, ...]
    moves: Floats

    def _frame(self, index: pd.Index) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(np.column_stack([self.pnl, self.by_part]), index, ["pnl", *self.parts])


@dataclass(frozen=True, eq=False, repr=False)
class Stress(_Split):
    """What `stress` found.

    Attributes
    ----------
    scenarios, pnl
        Each scenario's name, and the book's P&L in it, profit positive.
    by, parts, by_part
        How the book was cut, the parts' names, and their P&L of shape (scenarios, parts).
    factors, moves
        What was applied: log or absolute changes, shape (scenarios, factors).
    """

    scenarios: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return self._frame(pd.Index(self.scenarios, name="scenario"))


@dataclass(frozen=True, eq=False, repr=False)
class Replay(_Split):
    """What `replay` found: as `Stress`, with a scenario for the moves up to each of `dates`."""

    dates: NDArray[np.datetime64]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return self._frame(pd.DatetimeIndex(self.dates, name="date"))

    def _subject(self) -> str:
        low = self.pnl.argmin()
        return (
            f"P&L under the moves since {self.dates[0]}\nAt the end {figure(self.pnl[-1])}; "
            f"at the lowest {figure(self.pnl[low])}, on {self.dates[low]}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class StressGrid(_Outcome):
    """What `stress_grid` found: `pnl`, shape (spot_shocks, vol_shocks), which are relative."""

    underlying: str
    spot_shocks: Floats
    vol_shocks: Floats

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        spot_shocks = pd.Index(self.spot_shocks, name="spot_shock")
        vol_shocks = pd.Index(self.vol_shocks, name="vol_shock")
        return pd.DataFrame(self.pnl, spot_shocks, vol_shocks)

    def _subject(self) -> str:
        return f"P&L under relative shocks to {self.underlying} and its vols"


def stress(
    book: Portfolio,
    market: Market,
    scenarios: Mapping[str, Mapping[str, float] | tuple[DateLike, DateLike]],
    *,
    by: str | Sequence[str] | None = None,
    as_of: DateLike | None = None,
    threads: int | None = None,
    interpolate: bool = False,
) -> Stress:
    """The book's P&L under sudden shocks, by full revaluation.

    Parameters
    ----------
    scenarios : mapping
        From each name to its shocks, as `fastrisk.read_stress` gives them, or to a period
        ``(start, end)`` whose moves are to happen again. Shocks map factors to decimals: relative
        for FX rates, prices and vols, absolute for rates and smile quotes. ``"rate:USD"`` is a
        whole curve and ``"price"`` every price; a more specific name overrides them.
    by : str or list of str, optional
        Add the P&L of each "position", or each value of a label, as in `contributions`.
    interpolate : bool
        Join the shocks to a curve's tenors by lines, flat outside them. The tenors need not be the
        market's. By default a tenor that is not named stands still.
    """
    prepared = _prepared(book, market, as_of)
    today = valuation_of(prepared)
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError(f"scenarios must map at least one name to its shocks; got {scenarios!r}")
    names, moves, periods = [f"scenario {name!r}" for name in scenarios], [], []
    for who, scenario in zip(names, scenarios.values(), strict=True):
        if hasattr(scenario, "items"):
            moves.append(shock_moves(today, scenario, who, interpolate))  # type: ignore[arg-type]
        elif isinstance(scenario, (tuple, list)) and len(scenario) == 2:
            dates, path = period_moves(today, scenario[0], scenario[1], who)
            moves.append(path[-1])
            periods.append(dates)
        else:
            raise InputError(
                f"{who} must be shocks such as {{'fx:EURUSD': -0.1}} or a period (start, end); "
                f"got {scenario!r}"
            )
    outcome = _split(prepared, market, np.array(moves), names, by, threads, periods)
    return Stress(**outcome, scenarios=tuple(map(str, scenarios)))


def replay(
    book: Portfolio,
    market: Market,
    start: DateLike,
    end: DateLike,
    *,
    by: str | Sequence[str] | None = None,
    as_of: DateLike | None = None,
    threads: int | None = None,
) -> Replay:
    """The P&L of the book on `as_of` if the moves from `start` to each day up to `end` recurred.

    Each day's cumulative move is a sudden shock: positions neither age nor are hedged on the way.
    `by` is as for `stress`.
    """
    prepared = _prepared(book, market, as_of)
    today = valuation_of(prepared)
    dates, moves = period_moves(today, start, end, "replay")
    names = [f"the replay up to {date}" for date in dates]
    return Replay(**_split(prepared, market, moves, names, by, threads, [dates]), dates=dates)


def stress_grid(
    book: Portfolio,
    market: Market,
    underlying: str,
    *,
    spot_shocks: ArrayLike = (-0.15, -0.1, -0.05, -0.02, 0.0, 0.02, 0.05, 0.1, 0.15),
    vol_shocks: ArrayLike = (-0.5, -0.25, 0.0, 0.25, 0.5, 1.0),
    as_of: DateLike | None = None,
    threads: int | None = None,
) -> StressGrid:
    """The book's P&L for each pair of relative shocks to a pair's or a stock's spot and vols.

    A cross rate is moved through the quoted pair that holds its first currency, or its second if
    the first is the book's base.
    """
    prepared = _prepared(book, market, as_of)
    today = valuation_of(prepared)
    spot_shocks = series(np.atleast_1d(spot_shocks), "spot_shocks")
    vol_shocks = series(np.atleast_1d(vol_shocks), "vol_shocks")
    require(spot_shocks > -1, spot_shocks, "spot_shocks", "decimals above -1")
    require(vol_shocks >= -1, vol_shocks, "vol_shocks", "decimals from -1")
    underlying, factor, power = _spot_factor(today.market.table, str(underlying).strip(), book.base)
    down = np.array(
        [shock_moves(today, {factor: (1 + x) ** power - 1}, "grid") for x in spot_shocks]
    )
    across = np.zeros((len(vol_shocks), len(today.factors)))
    if any(kind_of(name).is_vol for name in today.factors) and vol_shocks.any():
        try:
            today.market.table.vols(underlying)
        except MarketDataError:
            pass  # then the book has no option on it, and no vol of it to shock
        else:
            across[:] = [shock_moves(today, {f"vol:{underlying}": x}, "grid") for x in vol_shocks]
    moves = (down[:, None] + across).reshape(len(spot_shocks) * len(vol_shocks), len(today.factors))
    names = [f"spot {x:+.1%} and vol {y:+.1%}" for x in spot_shocks for y in vol_shocks]
    found = _split(prepared, market, moves, names, None, threads)
    pnl = found["pnl"].reshape(len(spot_shocks), len(vol_shocks))
    return StressGrid(
        found["value"],
        book.base,
        today.date,
        found["notes"],
        pnl,
        underlying,
        spot_shocks,
        vol_shocks,
    )


def _prepared(book: Portfolio, market: Market, as_of: DateLike | None) -> PreparedBook:
    check_subjects(book, market)
    return book.prepare(market, as_of)


def _spot_factor(table: FactorTable, underlying: str, base: str) -> tuple[str, str, float]:
    """The underlying's standard name, the factor that moves it, and the power of that factor."""
    if f"price:{underlying}" in table.names or not (pair := as_pair(underlying)):
        table.price(underlying)
        return underlying, f"price:{underlying}", 1.0
    column, power = table.spot(pair)[-1 if pair[:3] == base else 0]
    return pair, table.names[column], power


def _split(
    book: PreparedBook,
    market: Market,
    moves: Floats,
    names: Sequence[str],
    by: str | Sequence[str] | None,
    threads: int | None,
    periods: Sequence[NDArray[np.datetime64]] = (),
) -> dict[str, Any]:
    """The fields of a `_Split`. An error names the scenario that caused it."""
    threads = thread_count(threads)
    groups = None if by is None else Groups(book, by, threads)
    scenarios = ScenarioSet(Identity("shocks", tuple(names)), book.factors, moves, names)
    cube = Cube.of(groups.valuation if groups else valuation_of(book), scenarios, threads)
    labels = groups.names if groups else ()
    return {
        "value": float(cube.values.sum()),
        "base": book.base,
        "as_of": book.as_of,
        "notes": notes_on(book, market, periods),
        "pnl": cube.total,
        "by": None if by is None else title(by),
        "parts": labels,
        "by_part": cube.pnl[:, : len(labels)],
        "factors": book.factors,
        "moves": moves,
    }
