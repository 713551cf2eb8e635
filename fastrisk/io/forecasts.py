"""Forecasts made elsewhere, with the P&L that followed them."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk.errors import InputError
from fastrisk.io import layout
from fastrisk.io.cells import Cells
from fastrisk.io.history import Series, dated_frame, to_series
from fastrisk.io.messages import about, count, quote, some
from fastrisk.io.numbers import PERCENT_UNITS
from fastrisk.io.options import Format, Options, Source, takes_options
from fastrisk.io.source import name_of
from fastrisk.io.table import Table, key

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

# A level or a currency may follow, as in "VaR 99%" and "P&L (USD)".
_SUFFIX = r"(_?(?P<level>9\d(_\d+)?))?(_(?P<currency>usd|eur|gbp|jpy|chf|idr))?"
_NAMES = {
    "pnl": re.compile(rf"(pnl|p_?l|p_and_l|profit(_and)?_loss|profit){_SUFFIX}"),
    "var": re.compile(rf"(var|value_at_risk){_SUFFIX}"),
    "es": re.compile(rf"(es|expected_shortfall|cvar){_SUFFIX}"),
    "transform": re.compile("transform"),
}
_LABELS = ("model", "confidence", "horizon", "overlap")
_OWN_LABELS = ("status", "age", "base")
_WRITTEN = ("model", "confidence", *_NAMES, "status", "horizon", "overlap", "age", "base")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# The apostrophe with which `write_csv` keeps a spreadsheet from running a name.
_GUARD = re.compile(r"^'(?=[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# Tables hold no infinities, so this stands in for the ES of a tail with no mean while it is read.
_HUGE = "1e308"


@takes_options
def read_forecasts(source: Source, **options: Unpack[Options]) -> pd.DataFrame:
    """Read daily VaR forecasts and realised P&L, for a backtest.

    Parameters
    ----------
    source
        A table with the columns `date`, `pnl` (profit positive) and `var` (a positive loss), and
        optionally `es`, `transform`, `model`, `confidence`, `horizon` and `overlap`; or a
        `Backtest` as `write_csv` wrote it. A row holds the forecast *for* its date and that date's
        P&L.
    **options
        As for `read_history`.

    Returns
    -------
    DataFrame
        Those columns, for `Backtest.from_frame`: each model and level in turn, on ascending dates.
        A level in a header, such as "VaR 95%", becomes the column `confidence`; an ES at another
        level than VaR is left out, with a warning. Incomplete rows at either end (a warm-up,
        tomorrow's forecast) are left out and listed in ``attrs["notes"]``; others are an error.
    """
    with about(name_of(source)):
        return forecasts(layout.read_table(source, Format(**options), layout.dated))


def labels_forecasts(table: Table) -> bool:
    """Whether the table has P&L and VaR, and a column that says of which model or level."""
    found = (any(_NAMES[name].fullmatch(key(c)) for c in table.columns) for name in ("pnl", "var"))
    return all(found) and not {"model", "confidence"}.isdisjoint(_label_headers(table))


def forecasts(table: Table) -> pd.DataFrame:
    """What `read_forecasts` makes of a table."""
    import pandas as pd

    headers = _label_headers(table)
    labels = {name: _labels(table, name, header) for name, header in headers.items()}
    groups: dict[tuple[Any, ...], list[int]] = {}
    keys = [labels[name] for name in ("model", "confidence") if name in labels]
    for row in range(len(table.lines)):
        groups.setdefault(tuple(cells[row] for cells in keys), []).append(row)
    parts = []
    for rows in groups.values():
        part = _figures(_part(table, rows, without=headers.values()))
        parts.append(_labelled(part, table, rows, labels))
    frame = pd.concat(parts)
    frame = frame[[name for name in _WRITTEN if name in frame]]
    frame.attrs["notes"] = tuple(dict.fromkeys(table.notes))
    return frame


def _label_headers(table: Table) -> dict[str, str]:
    """The columns that describe the figures, by their standard names."""
    found = {re.sub("^confidence_level$", "confidence", key(name)): name for name in table.columns}
    # In someone else's table, "status" or "base" may mean anything.
    known = _LABELS + _OWN_LABELS if set(_WRITTEN) <= set(found) else _LABELS
    return {name: found[name] for name in known if name in found}


def _labels(table: Table, name: str, header: str) -> list[Any]:
    """The cells of a column of labels, as text, numbers or truth values; None for a gap."""
    cells = table.columns[header]
    if name in ("confidence", "horizon"):
        numbers = table.numbers({header: PERCENT_UNITS if name == "confidence" else frozenset()})
        values = [None if np.isnan(x) else x for x in numbers[header].tolist()]
        if name == "confidence":
            values = [round(x / 100, 12) if x and x > 1 else x for x in values]
        else:
            values = [int(x) if x and x.is_integer() else x for x in values]
    elif name in ("overlap", "age"):
        if wrong := [cell for cell in cells if cell and cell.casefold() not in _TRUTH]:
            raise table.fault(header, cells.index(wrong[0]), "is neither true nor false")
        values = [_TRUTH.get(cell.casefold()) for cell in cells]
    else:
        values = [_GUARD.sub("", cell) or None for cell in cells]
    stated = set(values) - {None}
    if len(stated) > 1 and None in values and name in ("model", "confidence"):
        raise table.fault(header, values.index(None), f"does not say which {name} the row has")
    return [*stated] * len(values) if len(stated) == 1 and name != "status" else values


def _part(table: Table, rows: list[int], without: Collection[str]) -> Table:
    """Some rows of `table`, as a table that shares its notes."""
    columns: dict[str, Cells] = {}
    for name, cells in table.columns.items():
        if name not in without:
            columns[name] = cells.take(np.array(rows))
            if _NAMES["es"].fullmatch(key(name)):
                columns[name] = columns[name].respelt(lambda cell: _HUGE if cell == "inf" else cell)
    lines = [table.lines[row] for row in rows]
    return dataclasses.replace(table, columns=columns, lines=lines)


def _labelled(
    frame: pd.DataFrame, table: Table, rows: list[int], labels: dict[str, list[Any]]
) -> pd.DataFrame:
    """`frame`, which holds the figures of those rows, with their labels."""
    first = next(iter(table.columns))
    part = _part(table, rows, without=list(table.columns)[1:])
    row_of = dict(zip(part.dates([first], series=True)[first].tolist(), rows, strict=True))
    kept = [row_of[day] for day in frame.index.to_numpy().astype("datetime64[D]").tolist()]
    for name, cells in labels.items():
        if any(cells[row] is not None for row in kept):
            levels = {float(frame[name].iloc[0]), cells[kept[0]]} if name in frame else set()
            if len(levels) > 1:  # one in a header and another in the column
                raise InputError(f"it states several confidence levels: {some(sorted(levels))}")
            frame[name] = [cells[row] for row in kept]
    return frame


def _figures(table: Table) -> pd.DataFrame:
    """The complete rows of one model at one level."""
    series = to_series(table)
    columns = _columns(series)
    level = _level(series, columns)
    if len(set(_stated(columns, "currency").values())) > 1:
        raise InputError(f"{some(columns.values())} are not all in one currency")
    frame = series.frame(list(columns.values()))
    amounts = [column for name, column in columns.items() if name != "transform"]
    if len({bool(series.units[column] & PERCENT_UNITS) for column in amounts}) > 1:
        raise InputError(f"only some of {some(amounts)} are percentages")
    dates, values = frame.index.to_numpy().astype("datetime64[D]"), frame.to_numpy()
    complete = ~np.isnan(values).any(axis=1)
    used = slice(complete.argmax(), len(complete) - complete[::-1].argmax())
    dates, values = dates[used], np.where(values[used] == float(_HUGE), np.inf, values[used])
    for name, column in zip(columns.values(), values.T, strict=True):
        if (absent := np.isnan(column)).any():
            raise InputError(f"{quote(name)} has no value on {dates[absent.argmax()]}")
        # A book that is sure to gain has a negative VaR too, but seldom does worse than that.
        if name in amounts[1:] and ((column < 0) & (-values[:, 0] > column)).mean() > 0.5:
            raise InputError(
                f"{quote(name)} is mostly negative, but VaR and ES are positive losses; "
                "change its sign"
            )
    if trimmed := len(frame) - len(dates):
        table.note(f"{count(trimmed, 'incomplete row')} at the start or end left out")
    frame = dated_frame(dates, values, list(columns))
    return frame if level is None else frame.assign(confidence=level)


def _columns(series: Series) -> dict[str, str]:
    """The header of each kind of figure that the table has."""
    columns = {}
    for name, pattern in _NAMES.items():
        found = [c for c in series.units | series.faults if pattern.fullmatch(key(c))]
        found = [column for column in found if key(column) == name] or found
        needed = name in ("pnl", "var")
        if len(found) > 1:
            raise InputError(f"{some(found)} could each be {name}; call one of them {name!r}")
        if needed and not found:
            raise InputError(f"no column is called {name!r}; it has {some(series.names)}")
        if found and (needed or not np.isnan(series.values(found[0])).all()):
            columns[name] = found[0]
    return columns


def _stated(columns: dict[str, str], what: str) -> dict[str, str]:
    """The level or the currency in each header that has one."""
    matches = {name: _NAMES[name].fullmatch(key(column)) for name, column in columns.items()}
    return {name: text for name, m in matches.items() if m and (text := m.groupdict().get(what))}


def _level(series: Series, columns: dict[str, str]) -> float | None:
    """The confidence level that the headers state. An ES at another is taken out of `columns`."""
    stated = _stated(columns, "level")
    levels = {name: float(f"0.{text.replace('_', '')}") for name, text in stated.items()}
    if "var" in levels and levels.get("es", levels["var"]) != levels["var"]:
        del levels["es"]
        series.table.warn(
            f"{quote(columns.pop('es'))} was left out: its tests need the VaR of the same level"
        )
    found = set(levels.values())
    if len(found) > 1:
        raise InputError(f"it states several confidence levels: {some(sorted(found))}")
    return next(iter(found), None)
