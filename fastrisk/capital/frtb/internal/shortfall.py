"""Expected shortfall by liquidity horizon, scaled to a period of stress: IMCC (MAR33.2 to 33.15).

P&L is ten-day P&L, profit positive, shaped (scenarios, scopes, horizons). Entry [s, c, j] moves
only the factors of ``SCOPES[c]`` whose liquidity horizon is at least ``HORIZONS[j]``. `subsets`
says which those are. ES is at 97.5%, and the scenario on the tail's edge counts in part: of 250,
the worst six and a quarter of the seventh.
"""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base.checks import Floats, choice, finite, require, whole
from fastrisk.capital.frtb.grouping import ratio
from fastrisk.capital.frtb.internal.days import dated
from fastrisk.capital.frtb.internal.horizons import HORIZONS, RISK_CLASSES, checked_horizons
from fastrisk.errors import InputError, MarketDataError
from fastrisk.measures import expected_shortfall, rolling_expected_shortfall

if TYPE_CHECKING:
    import pandas as pd

SCOPES = ("all", *RISK_CLASSES)
CONFIDENCE = 0.975
_FEWEST_SCENARIOS = 40  # with fewer, the tail holds less than one
_CASCADE = np.diff(HORIZONS, prepend=0) / 10  # MAR33.4: 1, 1, 2, 2 and 6
_UNCONSTRAINED_SHARE = 0.5  # rho in MAR33.15
_LEAST_COVERAGE = 0.75  # MAR33.5
_COVERAGE_DAYS = 84


class Imcc(NamedTuple):
    """The charge for modellable factors. Each array has an entry for each of `SCOPES`."""

    total: float
    calibrated: Floats  # reduced_stressed times the scaling
    scaling: Floats
    full_current: Floats
    reduced_current: Floats
    reduced_stressed: Floats


class StressedPeriod(NamedTuple):
    """The scenarios of the history that give the largest IMCC, and their first and last dates."""

    scenarios: slice
    start: datetime.date
    end: datetime.date
    imcc: Imcc


class Coverage(NamedTuple):
    """The mean share of the full ES that the reduced set explains, and whether it is enough."""

    share: float
    passes: bool


def subsets(classes: Sequence[str], horizons: ArrayLike) -> NDArray[np.bool_]:
    """Which factors move in each entry of the P&L, shaped (scopes, horizons, factors)."""
    days = checked_horizons(horizons)
    for name in set(classes):
        choice(name, "a factor's risk class", RISK_CLASSES)
    if days.shape != (len(classes),):
        raise InputError(f"there are {len(classes):,} classes but {days.size:,} horizons")
    names = np.array(classes, str)
    in_scope = np.array([(names == scope) | (scope == "all") for scope in SCOPES])
    return np.asarray(in_scope[:, None] & (days >= np.array(HORIZONS)[:, None]))


def adjusted_shortfall(pnl: ArrayLike, name: str = "pnl") -> Floats:
    """The liquidity-adjusted ES of each scope."""
    values = _checked(pnl, name)
    shortfalls = expected_shortfall(values.reshape(len(values), -1), CONFIDENCE)
    return _cascaded(shortfalls.reshape(values.shape[1:]))


def imcc(
    full_current: ArrayLike,
    reduced_current: ArrayLike,
    reduced_stressed: ArrayLike,
    *,
    floor_each_class: bool = True,
) -> Imcc:
    """IMCC from the P&L of all factors now, and of the reduced set now and in the stressed period.

    MAR33.6 floors the ratio of full to reduced ES at 1, and MAR33.15 does not repeat the floor for
    the classes. Without `floor_each_class` only the ratio for all factors has it.
    """
    full = adjusted_shortfall(full_current, "full_current")
    reduced = adjusted_shortfall(reduced_current, "reduced_current")
    stressed = adjusted_shortfall(reduced_stressed, "reduced_stressed")
    if (uncovered := (full > 0) & (reduced == 0)).any():
        raise InputError(
            f"the reduced set has no risk in the scope {SCOPES[np.argmax(uncovered)]!r} but the "
            "full set has, so its ES cannot be scaled; add a factor of that class"
        )
    scaling = np.where(reduced > 0, ratio(full, reduced), 1.0)
    floored = slice(None) if floor_each_class else slice(1)
    scaling[floored] = np.maximum(scaling[floored], 1)
    calibrated = stressed * scaling
    return Imcc(float(_blended(calibrated)), calibrated, scaling, full, reduced, stressed)


def stressed_period(
    full_current: ArrayLike,
    reduced_current: ArrayLike,
    reduced_history: ArrayLike,
    dates: ArrayLike,
    *,
    window: int = 250,
    floor_each_class: bool = True,
) -> StressedPeriod:
    """The `window` scenarios in a row of `reduced_history` that give the largest IMCC (MAR33.7).

    `dates` has the last day of each scenario, and must reach back to 2007. Of periods that are
    equally bad, the latest is taken.
    """
    history = _checked(reduced_history, "reduced_history")
    days = dated(dates, "dates")
    window = whole(window, "window", _FEWEST_SCENARIOS, len(history))
    if len(days) != len(history):
        raise InputError(f"there are {len(days):,} dates for {len(history):,} scenarios")
    if not np.isin([200701, 200712], days.year * 100 + days.month).all():
        raise MarketDataError(
            "the search for the stressed period must include all of 2007 (MAR33.7); the history "
            f"runs from {days[0].date()} to {days[-1].date()}"
        )
    # A rolling row covers the rows before it, so one more is added to reach the last period.
    columns = np.pad(history.reshape(len(history), -1), ((0, 1), (0, 0)))
    shortfalls = rolling_expected_shortfall(columns, window, CONFIDENCE)[window:]

    def of(pnl: Floats) -> Imcc:
        return imcc(full_current, reduced_current, pnl, floor_each_class=floor_each_class)

    scaling = of(history[:window]).scaling
    totals = _blended(_cascaded(shortfalls.reshape(-1, *history.shape[1:])) * scaling)
    # Periods with the same tail differ only by the order in which it was added up.
    first = int(np.flatnonzero(totals >= totals.max() * (1 - 1e-12))[-1])
    scenarios = slice(first, first + window)
    start, end = days[first].date(), days[first + window - 1].date()
    if not 335 <= (end - start).days <= 395:
        raise MarketDataError(
            f"a stressed period is twelve months, but the worst {window} scenarios run from "
            f"{start} to {end}; fill the history's gaps, or set window to a year of scenarios"
        )
    return StressedPeriod(scenarios, start, end, of(history[scenarios]))


def reduced_set_coverage(full: pd.Series[float], reduced: pd.Series[float]) -> Coverage:
    """The 75% test over the last twelve weeks, from the two current ES by date (MAR33.5).

    Daily figures will do, or one for each of the weeks.
    """
    days = dated(full.index, "the dates of full")
    if not full.index.equals(reduced.index):
        raise InputError("full and reduced must have the same dates")
    age = np.asarray((days[-1] - days).days)
    is_recent = age < _COVERAGE_DAYS
    if (weeks := len(np.unique(age[is_recent] // 7))) < 12:
        raise InputError(f"the reduced set is judged on 12 weeks, but only {weeks} have a figure")
    whole_set = finite(full[is_recent], "full")
    require(whole_set > 0, whole_set, "full", "above 0", full[is_recent])
    share = float(np.mean(finite(reduced[is_recent], "reduced") / whole_set))
    return Coverage(share, share >= _LEAST_COVERAGE)


def _checked(pnl: ArrayLike, name: str) -> Floats:
    values = finite(pnl, name)
    if values.shape[1:] != (len(SCOPES), len(HORIZONS)) or len(values) < _FEWEST_SCENARIOS:
        raise InputError(
            f"{name} must have at least {_FEWEST_SCENARIOS} scenarios, by {len(SCOPES)} scopes, "
            f"by {len(HORIZONS)} horizons; got shape {values.shape}"
        )
    return values


def _cascaded(shortfalls: Floats) -> Floats:
    """A subset that gains even in its tail adds nothing, where squaring would make it a loss."""
    return np.asarray(np.sqrt(np.maximum(shortfalls, 0) ** 2 @ _CASCADE))


def _blended(by_scope: Floats) -> Floats:
    unconstrained, constrained = by_scope[..., 0], by_scope[..., 1:].sum(-1)
    return np.asarray(
        _UNCONSTRAINED_SHARE * unconstrained + (1 - _UNCONSTRAINED_SHARE) * constrained
    )
