"""How a file was read, and what in its data deserves a second look."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.results import Result, table
from fastrisk.errors import InputError
from fastrisk.io import factors, layout
from fastrisk.io.dates import Days
from fastrisk.io.forecasts import forecasts, labels_forecasts
from fastrisk.io.grid import Grid
from fastrisk.io.history import Series, to_series
from fastrisk.io.joining import longest_run
from fastrisk.io.market import read_market, warn_of_decimals
from fastrisk.io.messages import about, count, some
from fastrisk.io.numbers import PERCENT_UNITS
from fastrisk.io.options import Format, Options, Source
from fastrisk.io.positions.finding import finders
from fastrisk.io.positions.frame import positions, trades
from fastrisk.io.positions.mapping import BookMapping, MappingSource, read_mapping
from fastrisk.io.recipe import is_recipe
from fastrisk.io.source import name_of
from fastrisk.io.stress import find_scenarios, scenarios
from fastrisk.io.table import Table, key
from fastrisk.portfolio.reading import LABEL

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

_STALE = 5  # equal values in a row
_JUMP = 8  # times the 90th percentile of the sizes of changes: 13 deviations if they were normal
_HOLE = 14  # calendar days without a row, where rows are usually a day apart

_Line = dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Description(Result):
    """The answer of `fastrisk info FILE`.

    Attributes
    ----------
    kind
        "history", "market", "portfolio", "stress" or "forecasts".
    reading
        What was decided about the format, and on what evidence.
    columns
        A line for each series, column or shock.
    notes
        What was assumed or left out.
    findings
        Holes, stale runs, suspicious jumps and columns that cannot be read.
    """

    file: str
    kind: str
    reading: dict[str, str]
    columns: list[_Line]
    notes: list[str]
    findings: list[str]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns)

    def __repr__(self) -> str:
        facts = [f"  {name.replace('_', ' '):<13} {fact}" for name, fact in self.reading.items()]
        parts = ["\n".join([f"{self.file}: {self.kind}", *facts]), table(self.to_frame())]
        for title, lines in (("Notes", self.notes), ("Worth a look", self.findings)):
            if lines:
                shown = (line.removeprefix(f"{self.file}: ") for line in lines)
                parts.append("\n  ".join([title, *shown]))
        return "\n\n".join(parts)


def describe(
    source: Source,
    policy: dict[str, Any],
    mapping: MappingSource | None = None,
    labels: Sequence[str] = (),
    **options: Unpack[Options],
) -> Description:
    """Read a file of any kind and say how. `policy` holds arguments of `read_market`.

    With a `mapping` it is a book.
    """
    name, findings = name_of(source), list[str]()
    rules = read_mapping(mapping)
    rules = replace(rules, labels=[*rules.labels, *labels])
    if mapping is None and (is_recipe(source) or any(policy.values())):
        market = read_market(source, **policy, **options)
        lines = [
            _summary(factor, "decimal" if factors.in_percent(factor) else "", market.dates, values)
            for factor, values in zip(market.factors, market.to_frame().to_numpy().T, strict=True)
        ]
        findings = _findings(market.dates, dict(market.to_frame().items()))
        reading = {"dates": f"{len(market):,}, after joining and conversion"}
        return Description(name, "market", reading, lines, [*market.notes], findings)
    with about(name):
        form = Format(**options).over(rules.form)
        found = layout.read_table(source, form, *(finders(rules) if mapping else [_find_any]))
        kind = found.facts.pop("kind", "portfolio")
        if kind == "portfolio":
            lines = _book(found, rules, findings)
        elif kind == "stress":
            lines = [
                {"scenario": scenario, "factor": factor, "shock_percent": 100 * shock}
                for scenario, shocks in scenarios(found).items()
                for factor, shock in shocks.items()
            ]
        elif labels_forecasts(found):
            kind, lines = "forecasts", _columns(forecasts(found).reset_index())
        else:
            series = to_series(found)
            lines = [_series(series, column) for column in series.columns]
            kind = "market" if any(line.get("factor") for line in lines) else kind
            findings = [str(series.faults[n]) for n in series.names if n in series.faults]
            findings += _findings(series.dates, series.columns)
            _check_units(series, lines)
    return Description(name, kind, found.facts, lines, found.notes, findings)


def _find_any(name: str, grid: Grid, form: Format) -> Table:
    standard_book, other_book = finders(BookMapping())
    for kind, find in (("portfolio", standard_book), ("stress", find_scenarios)):
        grid.facts["kind"] = kind
        with suppress(layout.NoTable):
            return find(name, grid, form)
    with suppress(InputError):
        grid.facts["kind"] = "portfolio"
        book = other_book(name, grid, form)
        # A history of prices may have tickers and numbers of shares too.
        if not any(layout.names_dates(h) and cells.words[1:] for h, cells in book.columns.items()):
            return book
    grid.facts["kind"] = "history"
    return layout.dated(name, grid, form)


def _book(found: Table, mapping: BookMapping, findings: list[str]) -> list[_Line]:
    frame, draft = positions(found, mapping, None)
    types = Counter(frame["type"].dropna())
    found.facts["positions"] = some([f"{times:,} {kind}" for kind, times in types.items()], 12)
    if others := [f"{h} is {term}" for term, h in draft.headers.items() if key(h) != term]:
        found.facts["headers"] = some(others, 40)
    try:
        roles = trades(frame, draft).reading.roles
    except InputError as error:
        findings.append(str(error))
        return _columns(frame)
    for fact, is_label in ("terms", False), ("labels", True):
        found.facts[fact] = (
            some([h for h in roles if (roles[h] == LABEL) == is_label], 60) or "none"
        )
    return _columns(frame)


def _columns(frame: pd.DataFrame) -> list[_Line]:
    return [
        {
            "column": name,
            "values": int(column.count()),
            "read_as": some(
                [str(x).removesuffix(" 00:00:00") for x in column.dropna().unique()], 4
            ),
        }
        for name, column in frame.items()
    ]


def _series(series: Series, column: str) -> _Line:
    factor = None
    with suppress(InputError):
        factor = factors.factor(column)
    percent = series.units[column] & PERCENT_UNITS or (factor and factors.in_percent(factor))
    scaled = sorted(series.units[column] - PERCENT_UNITS - {""})
    unit = "percent" if percent else f"{'/'.join(scaled)} multiplied out" if scaled else ""
    line = _summary(column, unit, series.dates, series.columns[column])
    return line | {"factor": factor} if factor else line


def _check_units(series: Series, lines: list[_Line]) -> None:
    """Warn as `read_market` would, and name each column by its factor."""
    curves: dict[str, list[Floats]] = {}
    for line in lines:
        if factor := line.pop("factor", None):
            if line["values"] and series.units[line["column"]] == {""}:
                curves.setdefault(factor.rpartition(":")[0], []).append(
                    series.columns[line["column"]]
                )
            line["column"] = factor
    for curve, columns in curves.items():
        warn_of_decimals(series.table, curve, np.column_stack(columns))


def _summary(name: str, unit: str, dates: Days, values: Floats) -> _Line:
    rows = np.flatnonzero(~np.isnan(values))
    line: _Line = {"column": name, "unit": unit, "values": len(rows), "gaps": 0}
    if len(rows):
        line["gaps"] = int(rows[-1] - rows[0] + 1 - len(rows))
        line |= {"start": str(dates[rows[0]]), "end": str(dates[rows[-1]])}
        line |= {"first": values[rows[0]], "last": values[rows[-1]]}
        line |= {"lowest": values[rows].min(), "highest": values[rows].max()}
    return line


def _findings(dates: Days, columns: dict[Any, Any]) -> list[str]:
    found = []
    steps = np.diff(dates).astype(int)
    if len(steps) and np.median(steps) <= 3 and steps.max() > _HOLE:
        row = steps.argmax()
        holes = count(int((steps > _HOLE).sum()), "hole")
        found.append(f"{holes} in the dates, the longest from {dates[row]} to {dates[row + 1]}")
    for name, column in columns.items():
        known = ~np.isnan(np.asarray(column))
        found += [f"{name}: {text}" for text in _oddities(dates[known], np.asarray(column)[known])]
    return found


def _oddities(dates: Days, values: Floats) -> list[str]:
    found = []
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(np.diff(np.log(values) if (values > 0).all() else values))
        moved = sizes[sizes > 0]
        jumps = sizes > _JUMP * np.quantile(moved, 0.9, method="lower") if len(moved) else []
    length, start = longest_run(sizes == 0)
    if length + 1 >= _STALE:
        found.append(f"stale at {values[start]:.10g} for {length + 1:,} dates from {dates[start]}")
    if np.any(jumps):
        row = sizes.argmax()
        found.append(
            f"{count(int(np.sum(jumps)), 'suspicious jump')}, the largest from {values[row]:.10g} "
            f"to {values[row + 1]:.10g} on {dates[row + 1]}"
        )
    return found
