"""Stress scenarios: named sets of shocks to risk factors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastrisk.errors import InputError
from fastrisk.io import factors, layout
from fastrisk.io.messages import about, quote, some
from fastrisk.io.numbers import PERCENT_UNITS, is_missing
from fastrisk.io.options import Format, Options, Source, takes_options
from fastrisk.io.source import name_of
from fastrisk.io.table import Table, key, vocabulary

if TYPE_CHECKING:
    from typing_extensions import Unpack

find_scenarios = layout.records(
    vocabulary(scenario="scenario_name", factor="risk_factor", shock="shift"),
    ("scenario", "factor", "shock"),
    ("scenario",),
)
_UNITS = {"bp", "bps", "basis_points", "abs", "absolute", "rel", "relative", "decimal", "points"}


@takes_options
def read_stress(source: Source, **options: Unpack[Options]) -> dict[str, dict[str, float]]:
    """Read stress scenarios.

    Parameters
    ----------
    source
        A table with the columns `scenario`, `factor` and `shock`, or with `scenario` and a column
        for each factor. Shocks are in percent: relative for prices, FX rates and vols, percentage
        points for interest rates and smile quotes. 25bp is 0.25.
    **options
        As for `read_history`.

    Returns
    -------
    dict
        For each scenario, in the file's order, the shock to each factor as a decimal.

    Warns
    -----
    DataWarning
        Of all that was skipped or assumed.
    """
    with about(name_of(source)):
        table = layout.read_table(source, Format(**options), find_scenarios)
        found = scenarios(table)
    table.warn_of_notes()
    return found


def scenarios(table: Table) -> dict[str, dict[str, float]]:
    """The scenarios in a table that `find_scenarios` made."""
    result: dict[str, dict[str, float]] = {}
    spellings: dict[str, str] = {}
    names = []
    for row, name in enumerate(table.columns["scenario"]):
        if not name:
            raise table.fault("scenario", row, "does not name a scenario")
        names.append(spellings.setdefault(name.casefold(), name))
        result.setdefault(names[-1], {})
    largest = 0.0  # of the relative shocks in columns with no % sign
    for row, column, factor, shock in _shocks(table):
        if factors.is_relative(factor):
            if shock < -100:
                raise table.fault(column, row, f"would take {factor} below zero")
            if table.survey(column).units == {""}:
                largest = max(largest, abs(shock))
        if result[names[row]].setdefault(factor, shock / 100) != shock / 100:
            raise table.fault(column, row, f"is a second shock to {factor} in {quote(names[row])}")
    for column, cells in table.columns.items():
        if column != "scenario" and (units := _UNITS & set(map(key, cells.words))):
            table.warn(
                f"column {quote(column)} says {some(sorted(units))}, but was left out. Shocks are "
                "in percent unless written as 25bp: relative for prices, FX rates and vols, and "
                "absolute for the rest"
            )
    if 0 < largest < 1:
        table.warn(
            f"shocks were read in percent but look like decimals (at most {largest:g}); "
            "write 10% as 10, or add the % sign"
        )
    return result


def _shocks(table: Table) -> Iterator[tuple[int, str, str, float]]:
    """Row, column, factor and size in percent of each shock."""
    if "factor" in table.columns and "shock" in table.columns:
        for row, shock in enumerate(table.numbers({"shock": PERCENT_UNITS})["shock"].tolist()):
            with about(table.place("factor", row)):
                name = factors.factor(table.columns["factor"][row], partial=True)
                if name is None:
                    raise factors.not_a_factor(table.columns["factor"][row])
            if math.isnan(shock):
                raise table.fault("shock", row, "is not a number")
            yield row, "shock", name, shock
        return
    named = {c: name for c in table.columns if (name := factors.factor(c, partial=True))}
    if not named:
        raise InputError(
            "it needs the columns 'factor' and 'shock', or a column for each factor; it has "
            f"{some([quote(column) for column in table.columns])}"
        )
    for column in table.columns:
        # A mistyped factor must not pass for a description.
        if column not in named and column != "scenario":
            if ":" in column and not all(map(is_missing, table.columns[column])):
                raise factors.not_a_factor(column)
            if table.survey(column).numbers > table.survey(column).words:
                table.warn(f"column {quote(column)} is not named after a factor and was left out")
    for column, shocks in table.numbers(dict.fromkeys(named, PERCENT_UNITS)).items():
        for row, shock in enumerate(shocks.tolist()):
            if not math.isnan(shock):
                yield row, column, named[column], shock
