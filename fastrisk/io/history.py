"""Time series from any table with a column of dates, wide or long."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError
from fastrisk.io import layout
from fastrisk.io.cells import Cells, combined, groups
from fastrisk.io.dates import Days, split
from fastrisk.io.grid import check_size
from fastrisk.io.messages import about, count, quote, some
from fastrisk.io.numbers import MAGNITUDES, PERCENT_UNITS, Column, is_missing, is_number
from fastrisk.io.options import Format, Options, Source, option, takes_options
from fastrisk.io.source import name_of
from fastrisk.io.table import Table, key

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

# Columns that say which series a row of a long table belongs to.
_KEY = re.compile(
    r"factor|risk_factor|ticker|symbol|series|series_id|name|variable|instrument|code|kode|pair"
    r"|currency|tenor|term|maturity|field"
)
_COUNTER = re.compile(r"|no|nr|n|row|index|id|nomor|unnamed_0|index_level_0")
# Headers of a day's price, best first. An adjusted close does not jump at splits and dividends.
_PRICES = (
    r"adj(usted)?_?close",
    r"close(_last|_price)?|closing_price|(px_)?last(_price)?|terakhir|penutupan|schluss(kurs)?"
    r"|zuletzt|[úu]ltimo|cierre|dernier|cl[ôo]ture|laatste|slot(koers)?|chiusura|fechamento",
    r"price|harga|kurs|precio|cours|prix|koers|mid|rate|value|obs_value",
)


@dataclass(frozen=True)
class Series:
    """The numeric columns of a table, on ascending dates that do not repeat."""

    table: Table
    dates: Days
    columns: dict[str, Floats]
    units: dict[str, set[str]]
    faults: dict[str, InputError]  # of columns that cannot be read; raised only if they are needed

    @property
    def names(self) -> list[str]:
        return list(self.units)

    def find(self, name: str) -> str:
        """The column called `name`, in any letter case and spacing."""
        if name in self.units or name in self.faults:
            return name
        found = [other for other in self.units | self.faults if key(other) == key(name)]
        if len(found) != 1:
            raise InputError(
                f"it has no column of numbers {quote(name)}, only {some(self.names, 45)}"
            )
        return found[0]

    def values(self, name: str) -> Floats:
        if name in self.faults:
            raise self.faults[name]
        return self.columns[name]

    def frame(self, names: Sequence[str]) -> pd.DataFrame:
        """These columns, on the dates on which any of them has a value."""
        values = np.array([self.values(name) for name in names]).T
        filled = quoted_days(self.table, self.dates, values)
        frame = dated_frame(self.dates[filled], values[filled], names)
        frame.attrs["notes"] = tuple(self.table.notes)
        return frame

    def price_column(self) -> str:
        """The column that holds the price: the only one, or the one named as a close."""
        names = [n for n in self.names if n in self.faults or not np.isnan(self.columns[n]).all()]
        for pattern in _PRICES:
            found = [n for n in {*names, *self.faults} if re.fullmatch(pattern, key(n))]
            if len(found) == 1:
                if names[1:]:
                    self.table.note(f"prices are from the column {quote(found[0])}")
                return found[0]
        # An empty close beside a full volume must not make the volume a price.
        if len(names) == 1 and not any(re.fullmatch("|".join(_PRICES), key(n)) for n in self.names):
            return names[0]
        raise InputError(
            f"it has several series: {some(names, 45)}; choose one with {option('column', 'NAME')}"
        )


@takes_options
def read_history(source: Source, **options: Unpack[Options]) -> pd.DataFrame:
    """Read any table of dated numbers, such as a download or a spreadsheet.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input: delimited text, xlsx or Parquet, plain or
        in gzip or zip.
    **options
        `decimal` ("." or ","), `date_order` ("dmy", "mdy" or "ymd"), `separator`, `encoding` and
        `sheet`. Each is needed only if the file leaves a doubt, and the error then names it.

    Returns
    -------
    DataFrame
        One float column a series, under the file's own names, on ascending dates; NaN for a gap.
        Numbers keep the file's units, so 5.25% is 5.25. Dates with no value at all are left out.
        ``attrs["notes"]`` lists what was assumed or left out.
    """
    with about(name_of(source)):
        series = read_series(source, Format(**options))
        for name, fault in series.faults.items():
            if name not in series.units and series.table.survey(name).numbers:
                series.table.note(f"{quote(name)} has some numbers but was left out: {fault}")
        return series.frame(series.names)


def read_decimals(source: Source, options: Options) -> pd.DataFrame:
    """A table of returns or weights, in which 5.25% is 0.0525. No column is left out."""
    with about(name_of(source)):
        series = read_series(source, Format(**options))
        for name, fault in series.faults.items():
            if name not in series.units and series.table.survey(name).numbers:
                raise fault
        frame = series.frame(series.names)
    return frame.assign(**{n: frame[n] / 100 for n in series.names if "%" in series.units[n]})


@takes_options
def read_prices(
    source: Source, *, column: str | None = None, **options: Unpack[Options]
) -> pd.Series[float]:
    """Read one price series, on the dates on which it has a value.

    Without `column` it is the file's only series, or else its adjusted close, close, last or
    price. Other arguments are as for `read_history`.
    """
    with about(name_of(source)):
        series = read_series(source, Format(**options))
        name = series.price_column() if column is None else series.find(column)
        return series.frame([name])[name]


def read_series(source: Source, form: Format) -> Series:
    """The series in a file."""
    return to_series(layout.read_table(source, form, layout.dated))


def to_series(table: Table) -> Series:
    """The series in a table whose first column has the dates."""
    first, *others = table.columns
    days = table.dates([first], series=True)[first]
    if np.isnat(days).any():
        raise InputError(f"line {table.lines[int(np.isnat(days).argmax())]} has values but no date")
    dates, rows = np.unique(days, return_inverse=True)
    counters = [name for name in others if _is_counter(name, table.columns[name])]
    if counters:
        table.facts["row_numbers"] = f"{some(counters)} (left out)"
        others = [name for name in others if name not in counters]
    kinds = {name: _is_numeric(table, name, len(dates) < len(days)) for name in others}
    numeric = [name for name in others if kinds[name]]
    if not numeric:
        raise InputError(f"it has dates but no column of numbers, only {some(list(table.columns))}")
    texts = [name for name in others if not kinds[name]]
    keys = _keys(table, texts, rows, numeric[0])
    if unused := [name for name in texts if name not in keys]:
        table.facts["text_columns"] = f"{some(unused)} (left out)"
        _warn_of_other_dates(table, unused, numeric)
    if any("factor" in key(name) for name in keys):  # its names must come through unchanged
        numeric = [name for name in numeric if key(name) == "value"] or numeric
    table.facts["layout"] = f"long, by {' and '.join(keys)}" if keys else "wide"
    if len(dates) > 1 and days[0] > days[-1]:
        table.facts["layout"] += ", newest first"

    labels, owners = _owners(table, keys)
    check_size(len(dates), len(labels) * len(numeric))
    slots = owners * len(dates) + rows
    if repeats := len(slots) - len(np.unique(slots)):
        table.note(f"{count(repeats, 'row')} repeating a date without conflict merged")
    series = Series(table, dates, {}, {}, {})
    for name, mark in table.decimal_marks(numeric).items():
        titles = [
            label if label and not numeric[1:] else f"{label} {name}".strip() for label in labels
        ]
        series.units.update(zip(titles, _units(table, name, owners, len(labels)), strict=True))
        try:
            values = table.read(name, mark, PERCENT_UNITS | MAGNITUDES)
            if not keys:
                table.check_signs(name, values)
        except InputError as fault:
            series.faults.update(dict.fromkeys(titles, fault))
            continue
        spread = np.full((len(labels), len(dates)), np.nan)
        given = np.flatnonzero(~np.isnan(values))
        spread.reshape(-1)[slots[given]] = values[given]
        if repeats and len(clash := given[spread.reshape(-1)[slots[given]] != values[given]]):
            one = clash[0]
            two = next(r for r in given[slots[given] == slots[one]] if values[r] != values[one])
            raise InputError(
                f"{days[one]} has two values of {quote(titles[owners[one]])}: {values[one]} on "
                f"line {table.lines[one]} and {values[two]} on line {table.lines[two]}; remove one"
            )
        series.columns.update(zip(titles, spread, strict=True))
    for name in unused:
        worded = table.columns[name].where(lambda cell: not (is_missing(cell) or is_number(cell)))
        row = int(worded.argmax())
        series.faults.setdefault(name, table.fault(name, row, "is text, like most of its column"))
    return series


def _is_counter(name: str, cells: Cells) -> bool:
    """Whether a column only numbers the rows."""
    if not _COUNTER.fullmatch(key(name)):
        return False
    if not all(word.isdecimal() and len(word) < 9 for word in cells.words):
        return False
    steps = np.abs(np.diff(cells.each(list(map(int, cells.words)))))
    return bool((steps == 1).sum() >= 0.8 * len(steps))  # "Index" may well hold a stock index


def _is_numeric(table: Table, name: str, dates_repeat: bool) -> bool:
    survey = table.survey(name)
    if _KEY.fullmatch(key(name)) and (dates_repeat or survey.units == {"M"}):
        return False  # a ticker such as 7203, or a tenor such as 3M
    return survey.numbers >= survey.words


def _keys(table: Table, texts: list[str], rows: NDArray[np.intp], value: str) -> list[str]:
    """The columns that name the series of a long table; none for a wide one."""
    named = [name for name in texts if _KEY.fullmatch(key(name))]
    distinct = int(rows.max()) + 1
    keys: list[str] = []

    def distinct_with(*more: str) -> int:
        parts = (table.columns[column].respelt(str.casefold).codes for column in [*keys, *more])
        return len(groups([rows, *parts])[1])

    def add_those_that_tell_rows_apart(candidates: list[str]) -> None:
        nonlocal distinct
        for name in candidates[:8]:
            if distinct < len(rows) and (finer := distinct_with(name)) > distinct:
                keys.append(name)
                distinct = finer

    add_those_that_tell_rows_apart(named)
    # A few repeated dates beside some remark are a fault to report, not a second series.
    if len(rows) >= 1.5 * distinct and (not named or distinct_with(value) > distinct):
        add_those_that_tell_rows_apart([n for n in texts if table.columns[n].words[1:]])
    # Series that never share a date must still not be chained into one.
    return keys or [n for n in named if "factor" in key(n) or table.columns[n].words[1:]][:1]


def _warn_of_other_dates(table: Table, texts: list[str], numeric: list[str]) -> None:
    """Series pasted side by side, each with its own dates, would all get the first one's."""
    order = {name: index for index, name in enumerate(table.columns)}
    first = next(iter(table.columns))
    for name in texts:
        if not order[numeric[0]] < order[name] < order[numeric[-1]]:
            continue
        cells = [cell for cell in table.columns[name] if cell]
        calendar = len(set(cells)) == len(cells) > 1 and split(cells[0]) and split(cells[-1])
        if calendar and list(table.columns[name]) != list(table.columns[first]):
            table.warn(
                f"column {quote(name)} has other dates than {quote(first)}, which were used for "
                "every series; give series with their own dates their own files"
            )
            return


def _units(table: Table, name: str, owners: NDArray[np.intp], number: int) -> list[set[str]]:
    """The signs after the numbers of each series in a column: its rates alone may have one."""
    if number == 1 or len(table.survey(name).units) < 2:
        return [table.survey(name).units] * number
    rows = np.split(np.argsort(owners, kind="stable"), np.bincount(owners).cumsum()[:-1])
    return [Column(table.columns[name].coded().take(part)).units for part in rows]


def _owners(table: Table, keys: list[str]) -> tuple[list[str], NDArray[np.intp]]:
    """The labels of the series, and the number of each row's series."""
    if not keys:
        return [""], np.zeros(len(table.lines), np.intp)
    for name in keys:
        if (blank := table.columns[name].blank()).any():
            raise table.fault(name, int(blank.argmax()), "does not name a series")
    written = combined([table.columns[name] for name in keys], lambda *parts: " ".join(parts))
    found: dict[str, tuple[int, str]] = {}
    owners = [found.setdefault(label.casefold(), (len(found), label))[0] for label in written.words]
    return [label for _, label in found.values()], written.each(owners, np.intp)


def quoted_days(table: Table, dates: Days, values: Floats) -> NDArray[np.bool_]:
    """Which rows have any value. The others are holidays, and are noted."""
    filled = np.asarray(~np.isnan(values).all(axis=1))
    if not filled.any():
        raise InputError("it has dates but no values")
    if not filled.all():
        empty = dates[~filled]
        table.note(f"{count(len(empty), 'date')} with no value left out, the last {empty[-1]}")
    return filled


def dated_frame(dates: Days, values: Floats, names: Sequence[str]) -> pd.DataFrame:
    """`values` under `names`, on a date index."""
    import pandas as pd

    index = pd.DatetimeIndex(dates.astype("datetime64[ns]"), name="date")
    return pd.DataFrame(values, index=index, columns=[str(name) for name in names])
