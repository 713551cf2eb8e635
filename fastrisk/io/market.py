"""A market from one table of factors, or from a TOML file that joins several downloads."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, choice
from fastrisk.errors import InputError
from fastrisk.io import factors
from fastrisk.io.curves import SwapQuotes, bootstrap, from_discount_factors, join_with_fixings
from fastrisk.io.history import Series, dated_frame, quoted_days, read_series
from fastrisk.io.joining import Piece, Policy
from fastrisk.io.mending import Mending
from fastrisk.io.messages import about, quote, some
from fastrisk.io.numbers import MAGNITUDES, PERCENT_UNITS
from fastrisk.io.options import Format, Options, Source, option, takes_options
from fastrisk.io.recipe import UNITS, Download, is_recipe, read_recipe
from fastrisk.io.source import name_of
from fastrisk.io.table import Table
from fastrisk.market import Market
from fastrisk.market.factors import parse_factor

if TYPE_CHECKING:
    from typing_extensions import Unpack

# In percent, a curve that never gets above the first, or vols mostly below the second, are rare.
_LOW_RATE, _LOW_VOL = 0.25, 1.0
_LOW = {
    "rate": _LOW_RATE,
    "fixing": _LOW_RATE,
    "spread": 0.1,
    "cds": 0.1,
    "cap": 0.05,
    "swaption": 0.05,
}


@takes_options
def read_market(
    source: Source,
    *,
    unit: str | None = None,
    holidays: str | None = None,
    gaps: str | None = None,
    late_starts: str | None = None,
    fill_limit: int | None = None,
    changes: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> Market:
    """Read a market history.

    Parameters
    ----------
    source
        A table with dates and a series for each factor (``fx:EURUSD``, ``rate:USD:3M``, ...), wide
        or long; or the path of a ``.toml`` file that maps columns of several files to factors.
    unit
        Of rates, vols and smile quotes: "percent", "decimal" or "bp". If it is not stated it is
        percent, with a warning if the values look like decimals.
    holidays, gaps, late_starts, fill_limit
        What to do with a date on which a factor has no value: when its file has nothing that day
        ("drop" the date, the default; "fill"; "keep"), when only its cell is empty ("keep", the
        default; "drop"; "fill"), and before its first or after its last value ("keep", the
        default; "drop"). Filling repeats the last value, `fill_limit` (5) times at most. A gap that
        is kept is an error only if a calculation needs it. These override a TOML file's policy.
    changes
        "log" or "absolute" by factor or prefix, as for `Market`; added to those of a TOML file.
    **options
        As for `read_history`. For a TOML file these and `unit` apply where it states none.

    Returns
    -------
    Market
        In decimals, with notes of what was dropped, filled, converted or assumed.
    """
    given = {
        "holidays": holidays,
        "gaps": gaps,
        "late_starts": late_starts,
        "fill_limit": fill_limit,
    }
    form = Format(**options)
    if unit is not None:
        choice(unit, "unit", UNITS)
    if changes is not None and not isinstance(changes, Mapping):
        raise InputError(
            f"changes must be a mapping such as {{'vol': 'absolute'}}; got {changes!r}"
        )
    notes, mending = list[str](), Mending()
    quoted: dict[str, SwapQuotes | None] = {}
    interpolation: dict[str, str] = {}
    with about(name_of(source)):
        if is_recipe(source):
            assert isinstance(source, (str, os.PathLike))
            recipe = read_recipe(Path(source))
            policy, stated, pieces = recipe.policy, recipe.changes, []
            mending = recipe.mending
            for download in recipe.downloads:
                download = dataclasses.replace(
                    download, form=download.form.over(form), unit=download.unit or unit
                )
                with about(download.file.name):
                    pieces.append(
                        _piece(read_series(download.file, download.form), download, notes)
                    )
                for name in filter(_is_rate, pieces[-1].factors):
                    if quoted.setdefault(name, download.swaps) != download.swaps:
                        raise InputError(f"the sources of {name} differ in their curve or index")
            interpolation = recipe.interpolation
        else:
            policy, stated = Policy(), {}
            pieces = [_piece(read_series(source, form), Download(form, unit=unit), notes)]
        dates, names, values = join_with_fixings(pieces, _over(policy, given), notes)
        if any(quoted.values()):
            bootstrap((dates, names, values), quoted, interpolation, notes)
        market = Market(
            dated_frame(dates, values, names),
            changes={**stated, **(changes or {})} or None,
            notes=notes,
            interpolation=interpolation,
        )
        return mending.apply(market)


def _is_rate(name: str) -> bool:
    return name.startswith("rate:")


def _over(defaults: Any, stated: dict[str, Any]) -> Any:
    return dataclasses.replace(defaults, **{k: v for k, v in stated.items() if v is not None})


def _piece(series: Series, download: Download, notes: list[str]) -> Piece:
    """The factors of one file, in decimals and with continuous zero rates."""
    table, columns = series.table, _columns(series, download)
    if empty := {name: c for name, c in columns.items() if np.isnan(series.values(c)).all()}:
        table.note(f"no values for {some(empty)}, so left out")
        if len(empty) < len(columns):
            columns = {name: column for name, column in columns.items() if name not in empty}
    names = list(columns)
    values = np.array([series.values(column) for column in columns.values()]).T
    filled = quoted_days(table, series.dates, values)
    dates, values = series.dates[filled], values[filled]

    curves: dict[str, list[int]] = {}
    for index, (name, column) in enumerate(columns.items()):
        signed = series.units[column] & PERCENT_UNITS
        if factors.in_percent(name):
            if (signed and download.unit not in (None, "percent")) or series.units[
                column
            ] & MAGNITUDES:
                raise InputError(
                    f"column {quote(column)} has {some(sorted(series.units[column] - {''}))} after "
                    f"its numbers, which contradicts the unit {download.unit or 'percent'}"
                )
            curves.setdefault(name.rpartition(":")[0], []).append(index)
        elif signed:
            raise InputError(f"{name} is a price, but column {quote(column)} holds percentages")
        else:
            with np.errstate(over="ignore"):  # the market refuses an infinity
                values[:, index] *= download.scale
    if download.scale != 1 and sum(map(len, curves.values())) == len(names):
        raise InputError("scale applies to prices and FX rates; for rates and vols state the unit")
    if download.curve and not any(curve.startswith("rate:") for curve in curves):
        raise InputError(f"{some(download.curve)} applies to rates, and it gives none")
    if (download.swaps or download.discount_factors) and not any(map(_is_rate, names)):
        raise InputError("curve applies to rates, and it gives none")

    for curve, members in curves.items():
        if download.discount_factors and _is_rate(curve):
            pillars = [names[index] for index in members]
            values[:, members] = from_discount_factors(pillars, dates, values[:, members])
            table.note(f"{curve} converted from discount factors to continuous zero rates")
            continue
        signed = set().union(*(series.units[columns[names[index]]] for index in members)) - {""}
        if download.unit is None and not signed:
            warn_of_decimals(table, curve, values[:, members])
        values[:, members] /= UNITS[download.unit or "percent"]
        if download.curve and curve.startswith("rate:"):
            from fastrisk.bonds import zero_rates

            quotes = dated_frame(dates, values[:, members], [names[index] for index in members])
            years = [parse_factor(name).years for name in quotes.columns]
            values[:, members] = zero_rates(quotes, years, **download.curve)
            how = ", ".join(download.curve.values())
            table.note(f"{curve} converted from {how} quotes to continuous zero rates")
    notes.extend(table.notes)
    return Piece(table.name, dates, names, values)


def warn_of_decimals(table: Table, curve: str, values: Floats) -> None:
    """Warn if the quotes of a curve such as rate:USD are implausibly low for percentages."""
    sizes = np.abs(values[~np.isnan(values)])
    low_vols = curve.startswith("vol:") and np.mean(sizes < _LOW_VOL) > 0.9
    if sizes.any() and (low_vols or sizes.max() < _LOW.get(factors.kind_of(curve), 0)):
        table.warn(
            f"{curve} was read in percent but looks like decimals (at most {sizes.max():g}); "
            f"state {option('unit', 'decimal')} or {option('unit', 'percent')}"
        )


def _columns(series: Series, download: Download) -> dict[str, str]:
    """The column of each factor."""
    found = {name: series.find(column) for name, column in download.columns.items()}
    if found and not download.tenors:
        return found
    ignored = []
    for column in series.units | series.faults:
        if download.tenors:
            name = (tenor := factors.tenor(column)) and f"{download.tenors}:{tenor}"
        else:
            name = factors.factor(column)
            if name is None and ":" in column:
                raise factors.not_a_factor(column)
        if not name:
            ignored += [column] * (
                column in series.units and column not in download.columns.values()
            )
        elif found.setdefault(name, column) != column:
            raise InputError(f"columns {quote(found[name])} and {quote(column)} are both {name}")
    if len(found) == len(download.columns):
        wanted = "a tenor such as 3M" if download.tenors else "a factor such as fx:EURUSD"
        raise InputError(
            f"no column is named after {wanted}; it has {some(series.names)}. A TOML market file "
            'maps columns to factors, as in columns = { "fx:EURUSD" = "Close" }'
        )
    if ignored:
        series.table.note(f"not named after a factor or tenor, so left out: {some(ignored)}")
    return found
