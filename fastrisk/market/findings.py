"""What looks wrong in a history: bad ticks, splits, stale runs, holes and rows that are not daily.

A factor is looked at when a result first uses it, over all its dates, and never again. A result
tells of what falls within its own window. docs/history.md gives the rules and their record.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk._core import history as core
from fastrisk.market.factors import FX, PRICE, FactorKind
from fastrisk.market.levels import RETURNS_ADVICE, Levels, looks_like_returns

TICK, SPLIT, JUMP, STALE, RETURNS = "bad tick", "split", "jump", "stale", "returns"
INTERPOLATED, EXTRAPOLATED, HOLE = "interpolated", "extrapolated", "hole"

_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)
_NO_MARKET_MOVE = math.log(2.5)
_STILL, _LONG_STILL = 5, 10  # changes of zero in a row
_WEEKEND, _HOLE = 4, 14  # calendar days between rows; Jakarta has closed for up to twelve
_LISTED = 4

_PROXY = "with_proxies, or --proxy,"
# What to say before and after the findings of each kind.
_WORDING = {
    TICK: (
        "bad ticks, it seems",
        "market.repaired(ticks=True), or --repair ticks, puts the value before in their place",
    ),
    SPLIT: (
        "splits, it seems",
        "market.repaired(splits=True), or --repair splits, adjusts the earlier prices",
    ),
    JUMP: (
        "jumps that look like wrong values, dates or units",
        "market.repaired(ticks={FACTOR: DATE}), or --repair FACTOR@DATE, replaces one value, and "
        "drop=[DATE], or --repair DATE, leaves out a row",
    ),
    STALE: (
        "stale values, which understate risk",
        f"market.repaired(stale=True), or --repair stale, makes them gaps for {_PROXY} to fill",
    ),
    RETURNS: ("returns in place of prices, it seems", RETURNS_ADVICE),
    HOLE: (
        "holes, across which one change counts as a day's",
        "If a date is mistyped, market.repaired(drop=[DATE]), or --repair DATE, leaves its row out",
    ),
    INTERPOLATED: ("tenors without a value, read from those on either side", ""),
    EXTRAPOLATED: (
        "tenors without a value, read flat from the nearest one",
        f"{_PROXY} can give them other moves",
    ),
}


class Finding(NamedTuple):
    """Something about the rows `first` to `last` of a column, or of the dates if that is -1.

    `ratio` is what a split divides the price by.
    """

    kind: str
    column: int
    first: int
    last: int
    text: str
    ratio: float = 1.0


class Remark(NamedTuple):
    """A note for a result, which is a warning too if it is `grave`."""

    text: str
    grave: bool


class Findings:
    """The findings of one market. `unquoted` are those about tenors that were filled in."""

    def __init__(self, levels: Levels, unquoted: list[Finding]) -> None:
        self._levels, self._unquoted = levels, unquoted
        self._seen = np.zeros(len(levels.logarithmic), bool)
        self._found: dict[int, list[Finding]] = {}
        self._steps = np.diff(levels.days)
        self._daily = bool(self._steps.max(initial=0) <= _WEEKEND)
        self._weekdays_only = bool(np.is_busday(levels.dates).all())

    def within(self, columns: Indices, first: int, last: int) -> list[Finding]:
        """Those that bear on the changes of some columns from row `first` to row `last`."""
        if not (seen := self._seen[columns]).all():
            self._inspect(columns[~seen])
        found = []
        if self._found or self._unquoted:
            used = set(columns.tolist())
            found = [f for column in sorted(used & {*self._found}) for f in self._found[column]]
            found += [finding for finding in self._unquoted if finding.column in used]
        if not self._daily and last > first + 1 and not self._spacing(first, last):
            found += self._holes(first, last)
        return [finding for finding in found if _bears_on(finding, first, last)]

    def remarks(self, columns: Indices, first: int, last: int) -> list[Remark]:
        """What a result that used these rows and columns should say."""
        first, by_kind = max(first, 0), dict[str, list[Finding]]()
        for finding in self.within(columns, first, last):
            if finding.kind != STALE or self._is_stale(finding, first, last):
                by_kind.setdefault(finding.kind, []).append(finding)
        remarks = [Remark(_told(kind, own), kind != INTERPOLATED) for kind, own in by_kind.items()]
        if not self._daily and (days := self._spacing(first, last)):
            apart = {7: "a week", 30: "a month", 31: "a month"}.get(days, f"{days} days")
            text = f"The history's rows are {apart} apart, so each day of the horizon is that long."
            remarks.append(Remark(text, True))
        if not self._weekdays_only and self._rests_on_weekends(columns, first, last):
            text = (
                "The history has weekend rows that repeat Friday's, which understate a day's risk."
            )
            remarks.append(Remark(text, True))
        return remarks

    def _inspect(self, columns: Indices) -> None:
        levels = self._levels
        if len(levels) > 1:
            changes = levels.differences(columns, 1, len(levels) - 1, 1, view=True)
            if changes.strides[1] != changes.itemsize:
                changes = np.ascontiguousarray(changes)
            largest, longest = core.screen(changes)
            # No leap counts that is below these, so most columns are cleared at once.
            logarithmic, table = levels.logarithmic[columns], levels.table
            least = np.where(logarithmic, 0.15, np.where(table.spot_like[columns], -1, 0.005))
            pairs = sum(1 for _ in takewhile(lambda kind: kind is FX, table.kinds))
            least[logarithmic & (columns < pairs)] = 0.05
            for place in np.flatnonzero((largest > least) | (longest >= _STILL)).tolist():
                column = columns.item(place)
                if found := list(self._of_column(column, changes[:, place], largest.item(place))):
                    self._found[column] = found
        self._seen[columns] = True

    def _of_column(self, column: int, changes: Floats, largest: float) -> Iterator[Finding]:
        levels = self._levels
        kind, values = levels.table.kinds[column], levels.values[:, column]
        if kind.published:
            return
        name, relative = levels.table.names[column], levels.logarithmic.item(column)
        if kind.money and not relative and looks_like_returns(values):
            yield Finding(RETURNS, column, 0, len(values) - 1, name)
            return
        least, large = _sizes(kind, relative, values)
        for day, back, usual in core.leaps(changes, least) if largest > least else ():
            size, row = abs(changes.item(day)), day + 1
            if kind.money and values[row] < 0:  # absolute changes were asked for to allow this
                continue
            move = f"{name} on {levels.dates[row]}, from {values[day]:.6g} to {values[row]:.6g}"
            ratio = _split_ratio(size, usual) if kind is PRICE and relative else None
            if back >= 0:
                if size > 15 * usual or not kind.money:
                    yield Finding(TICK, column, row, back, f"{move} and back")
            elif ratio:
                text, ratio = (
                    (f"{ratio:g} for 1", ratio)
                    if changes[day] < 0
                    else (f"1 for {ratio:g}", 1 / ratio)
                )
                yield Finding(SPLIT, column, row, row, f"{move} ({text})", ratio)
            elif size > max(large, 30 * usual) or (relative and size > _NO_MARKET_MOVE):
                yield Finding(JUMP, column, row, row, move)
        for first, last in core.still_runs(changes, _STILL):
            span = f"from {levels.dates[first]} to {levels.dates[last + 1]}"
            yield Finding(
                STALE, column, first + 1, last + 1, f"{name} at {values[first]:.6g} {span}"
            )

    def _is_stale(self, run: Finding, first: int, last: int) -> bool:
        """Whether a run matters. Pegs stand still, as do rates, and vols that are only assumed."""
        kind, rows = self._levels.table.kinds[run.column], last - first
        inside = min(run.last, last) - max(run.first, first + 1) + 1
        if kind is PRICE or (kind.money and inside < rows):
            return inside >= (_STILL if run.last >= last else _LONG_STILL)
        always = run.last - run.first + 2 == len(self._levels)
        return kind is not FX and not always and inside >= max(rows / 2, 3 * _LONG_STILL)

    def _spacing(self, first: int, last: int) -> int:
        """The usual days between some rows, or 0 if they are daily."""
        steps = self._steps[first:last]
        sparse = len(steps) > 2 and (steps > _WEEKEND).mean() > 0.5
        return int(np.median(steps)) if sparse else 0

    def _holes(self, first: int, last: int) -> Iterator[Finding]:
        dates = self._levels.dates
        for row in (first + 1 + np.flatnonzero(self._steps[first:last] > _HOLE)).tolist():
            yield Finding(HOLE, -1, row, row, f"no row from {dates[row - 1]} to {dates[row]}")

    def _rests_on_weekends(self, columns: Indices, first: int, last: int) -> bool:
        rows = first + 1 + np.flatnonzero(~np.is_busday(self._levels.dates[first + 1 : last + 1]))
        if len(rows) < max((last - first) / 5, 4) or not len(columns):
            return False
        values, some = self._levels.values, columns[:100]
        rests = (values[np.ix_(rows, some)] == values[np.ix_(rows - 1, some)]).all()
        return bool(rests and (values[first, some] != values[last, some]).any())


def _bears_on(finding: Finding, first: int, last: int) -> bool:
    """A wrong value spoils a window that starts on it. A wrong change has to end inside."""
    own_row = finding.kind in (TICK, RETURNS, INTERPOLATED, EXTRAPOLATED)
    return finding.first <= last and finding.last >= first + (not own_row)


def _sizes(kind: FactorKind, relative: bool, values: Floats) -> tuple[float, float]:
    """The least change that can be a bad tick, and the least that can be a jump."""
    if not (kind.money or kind.is_vol):
        return (0.25, 0.5) if relative else (0.005, 0.02)
    level = 1.0 if relative or np.isnan(values).all() else float(np.nanmedian(np.abs(values)))
    if kind.is_vol:
        return 0.25 * level, 0.5 * level
    return (0.05 * level, 0.6 * level) if kind is FX else (0.15 * level, 0.5 * level)


def _split_ratio(size: float, usual: float) -> float | None:
    """The ratio of a split that would give this log change, beside an ordinary day's move."""
    ratio = min(_SPLITS, key=lambda ratio: abs(math.log(ratio) - size))
    slack = 2 * usual if ratio < 2 else min(max(5 * usual, 0.03), 0.1)
    return ratio if abs(math.log(ratio) - size) < slack and size > 20 * usual else None


def _told(kind: str, found: list[Finding]) -> str:
    what, remedy = _WORDING[kind]
    more = f"; and {len(found) - _LISTED:,} more" if len(found) > _LISTED else ""
    listed = "; ".join(finding.text for finding in found[:_LISTED])
    return f"The history has {what}: {listed}{more}." + (f" {remedy}." if remedy else "")
