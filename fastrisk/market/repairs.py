"""Changes to a history: repairs, proxies, and tenors read from their neighbours.

Each works in place on levels of shape (rows, columns), and gives the notes that record it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Indices, number
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.findings import EXTRAPOLATED, INTERPOLATED, SPLIT, STALE, TICK, Finding
from fastrisk.market.levels import Levels
from fastrisk.market.table import FactorTable

_LISTED = 8


def _some(texts: list[str]) -> str:
    more = f"; and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return "; ".join(texts[:_LISTED]) + more


def rows_of(levels: Levels, dates: Any) -> list[int]:
    """The rows of one date or several."""
    several = isinstance(dates, Iterable) and not isinstance(dates, str)
    return [levels.row(to_date(date)) for date in (dates if several else [dates])]


def _by_column(levels: Levels, given: Any, name: str, example: str) -> Iterator[tuple[int, Any]]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be True or such as {{'price:X': {example}}}; got {given!r}")
    for factor, value in given.items():
        yield levels.table.column(factor), value


def replace_ticks(levels: Levels, values: Floats, ticks: Any, found: list[Finding]) -> list[str]:
    """Put the value before in place of each wrong one; in the first row, the one after."""
    if ticks is True:
        ranges = [(f.column, range(f.first, f.last + 1)) for f in found if f.kind == TICK]
        cells = [(column, row) for column, rows in ranges for row in rows]
    else:
        named = _by_column(levels, ticks, "ticks", "'2024-02-01'")
        cells = [(column, row) for column, dates in named for row in rows_of(levels, dates)]
    done = []
    for column, row in sorted(set(cells)):
        new = values[row - 1 if row else min(1, len(values) - 1), column]
        place = f"{levels.table.names[column]} on {levels.dates[row]}"
        if np.isnan(new):
            raise MarketDataError(f"{place} has no value beside it to take its place")
        done.append(f"{place}, {values[row, column]:.6g} by {new:.6g}")
        values[row, column] = new
    return [f"Bad ticks were replaced: {_some(done)}."] if done else []


def adjust_splits(levels: Levels, values: Floats, splits: Any, found: list[Finding]) -> list[str]:
    """Divide the levels before each split by its ratio."""
    chosen = [(f.column, f.first, f.ratio) for f in found if f.kind == SPLIT and splits is True]
    example = "{'2024-02-01': 5}"
    for column, own in () if splits is True else _by_column(levels, splits, "splits", example):
        if not isinstance(own, Mapping):
            raise InputError(f"the splits of a factor must be such as {example}; got {own!r}")
        for date, ratio in own.items():
            chosen.append((column, levels.row(to_date(date)), number(ratio, "a split", above=0)))
    done = []
    for column, row, ratio in chosen:
        values[:row, column] /= ratio
        done.append(f"{levels.table.names[column]} before {levels.dates[row]}, by {ratio:.6g}")
    return [f"Prices were divided for splits: {_some(done)}."] if done else []


def blank_stale(levels: Levels, values: Floats, found: list[Finding]) -> list[str]:
    """Make gaps of the repeats in each stale run of a price."""
    runs = [f for f in found if f.kind == STALE and levels.table.kinds[f.column].money]
    for run in runs:
        values[run.first : run.last + 1, run.column] = np.nan
    return [f"Stale values were made gaps: {_some([run.text for run in runs])}."] if runs else []


def fill_by_proxy(levels: Levels, values: Floats, proxies: Any) -> list[str]:
    """Give each factor its proxy's changes, times a beta, wherever it has no value."""
    if not isinstance(proxies, Mapping) or not all(isinstance(name, str) for name in proxies):
        raise InputError(
            f"proxies must be such as {{'price:NEW': ('price:INDEX', 1.2)}}; got {proxies!r}"
        )
    table, quoted, notes = levels.table, values.copy(), []
    rules: dict[int, str] = {}
    for prefix in sorted(proxies, key=len):  # the more specific rule wins
        rules |= dict.fromkeys(_covered(table, prefix), prefix)
    for prefix, rule in proxies.items():
        name, beta = rule if isinstance(rule, (tuple, list)) and len(rule) == 2 else (rule, 1.0)
        proxy, beta = table.column(str(name)), number(beta, f"the beta of {prefix}")
        done = []
        for column in (c for c, own in rules.items() if own == prefix and c != proxy):
            if len(rows := _follow(levels, quoted, values, column, proxy, beta)):
                span = f"from {levels.dates[rows[0]]} to {levels.dates[rows[-1]]}"
                done.append(f"{table.names[column]}, {len(rows):,} values {span}")
        if done:
            notes.append(f"{beta:g} times the moves of {table.names[proxy]} gave: {_some(done)}.")
    return notes


def _covered(table: FactorTable, prefix: str) -> list[int]:
    """The columns that a factor's name, or the start of several, stands for."""
    found = [c for c, name in enumerate(table.names) if f"{name}:".startswith(f"{prefix}:")]
    return found or [table.column(prefix)]


def _follow(
    levels: Levels, quoted: Floats, values: Floats, column: int, proxy: int, beta: float
) -> Indices:
    """Fill one column from the last day on which both had a value, or else the first."""
    own, other = quoted[:, column], quoted[:, proxy]
    rows = np.flatnonzero(np.isnan(own) & ~np.isnan(other))
    if not len(rows):
        return rows
    name, guide = levels.table.names[column], levels.table.names[proxy]
    if not len(shared := np.flatnonzero(~np.isnan(own + other))):
        raise MarketDataError(f"{name} and its proxy {guide} have no value on the same day")
    if levels.logarithmic[column] != levels.logarithmic[proxy]:
        raise InputError(f"{name} and its proxy {guide} must both move by log or absolute changes")
    anchors = shared[np.maximum(shared.searchsorted(rows) - 1, 0)]
    if not levels.logarithmic[column]:
        values[rows, column] = own[anchors] + beta * (other[rows] - other[anchors])
    elif min(other[rows].min(), other[anchors].min()) > 0:
        values[rows, column] = own[anchors] * (other[rows] / other[anchors]) ** beta
    else:
        raise MarketDataError(f"{guide}, the proxy of {name}, is not always positive")
    return rows


def fill_tenors(
    table: FactorTable, dates: Any, values: Floats
) -> tuple[list[Finding], tuple[Indices, Indices]]:
    """Read a tenor without a value from those of its curve that have one; and say which cells.

    Between two tenors that is done on any day. Beyond the last it is done only before the tenor's
    first value or after its last, since a passing gap would become two false jumps.
    """
    curves: dict[tuple[str, float], list[int]] = {}
    tenored = table.with_tenors()
    for column in tenored if np.isnan(values[:, tenored]).any() else ():
        factor = table.factors[column]
        curves.setdefault((factor.curve, factor.across), []).append(column)
    found, rows, columns = [], [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    for members in curves.values():
        if len(members) == 1 or (known := ~np.isnan(levels := values[:, members])).all():
            continue
        years, places = np.array([table.factors[c].years for c in members]), np.arange(len(members))
        below = np.maximum.accumulate(np.where(known, places, -1), axis=1)
        above = np.where(known, places, len(places))
        above = np.minimum.accumulate(above[:, ::-1], axis=1)[:, ::-1]
        inside = (below >= 0) & (above < len(places))
        alive = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
        wanted = ~known & (inside | (~alive & known.any(axis=1, keepdims=True)))
        row, place = np.nonzero(wanted)
        low, high = below[wanted], above[wanted]
        low, high = np.where(low < 0, high, low), np.where(high == len(places), low, high)
        width = np.where(low == high, np.inf, years[high] - years[low])
        share = (years[place] - years[low]) / width
        if table.log_linear[members[0]]:  # rate times time is linear
            share *= years[high] / years[place]
        rows.append(row)
        columns.append(np.array(members)[place])
        values[row, columns[-1]] = (1 - share) * levels[row, low] + share * levels[row, high]
        for kind, cells in (INTERPOLATED, wanted & inside), (EXTRAPOLATED, wanted & ~inside):
            for own in np.flatnonzero(cells.any(axis=0)).tolist():
                edges = np.flatnonzero(np.diff(cells[:, own], prepend=False, append=False))
                for first, stop in edges.reshape(-1, 2).tolist():
                    span = f"from {dates[first]} to {dates[stop - 1]}"
                    when = span if stop > first + 1 else f"on {dates[first]}"
                    text = f"{table.names[members[own]]} {when}"
                    found.append(Finding(kind, members[own], first, stop - 1, text))
    return found, (np.concatenate(rows), np.concatenate(columns))
