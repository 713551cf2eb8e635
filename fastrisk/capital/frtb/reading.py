"""From a table of sensitivities to checked, weighted rows.

Rows repeat a few thousand sets of labels, so each set is interpreted once.
"""

from __future__ import annotations

import datetime
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._base.dates import to_date
from fastrisk.capital.frtb.factors import Factors, Places
from fastrisk.capital.frtb.grouping import Groups, Ints, group, group_in_turn
from fastrisk.capital.frtb.labels import (
    CURRENCY_CLASSES,
    RISK_TYPES,
    SENIORITIES,
    Interpreter,
    Labels,
    Place,
)
from fastrisk.capital.frtb.rules import NAMED_CLASSES
from fastrisk.capital.frtb.table import Coded, Table, text
from fastrisk.errors import InputError

_LABELS = ("Bucket", "Label1", "Label2", "CreditQuality", "CoveredBondInd", "Variant")
_DEFAULT_CLASSES = ("DRC_NS", "DRC_SNC", "DRC_SC")


@dataclass(frozen=True)
class Reading:
    """A table as read. `rows` has an entry for each row, in one portfolio.

    `names` numbers the qualifiers; a blank one, which is 0, stands for a class that has no names.
    `assumed` and `doubts` are notes, of which the doubts deserve a warning.
    """

    table: Table
    rows: Factors
    places: Places
    names: Mapping[str, int]
    assumed: list[str]
    doubts: list[str]


def read(
    rows: Any, interpreter: Interpreter, as_of: datetime.date | None, earlier: Reading | None = None
) -> Reading:
    """Read `rows`, keeping the numbers that an `earlier` table gave to places and names."""
    table = Table(rows)
    table.column("RiskType")
    amount = table.amounts("Amount")
    _require_base(table, interpreter)
    qualifiers = table.coded("Qualifier")
    kinds = group_in_turn(_label_codes(table, qualifiers))
    places, weights = _interpreted(table, kinds, interpreter)

    def of_rows(classes: Container[str]) -> NDArray[np.bool_]:
        of_kinds = [RISK_TYPES[place.risk_type].risk_class in classes for place in places]
        return np.array(of_kinds, bool).take(kinds.of_row)

    names = dict(earlier.names) if earlier else {"": 0}
    name_of_cell = [names.setdefault(cell, len(names)) for cell in qualifiers.texts()]
    name = np.array(name_of_cell, np.int64).take(qualifiers.codes)
    is_named = of_rows({*NAMED_CLASSES, *_DEFAULT_CLASSES})
    name *= is_named
    if (unnamed := is_named & (name == 0)).any():
        table.refuse(unnamed, "Qualifier is blank, and must name the issuer, tranche or commodity")
    del qualifiers

    numbers = {place: n for n, place in enumerate(earlier.places.listed)} if earlier else {}
    place = np.array([numbers.setdefault(p, len(numbers)) for p in places], np.int64)
    weighted = np.array(weights, np.float64).take(kinds.of_row)
    weighted *= amount
    # The add-on is on gross notional (MAR23.8), so shorts add to it.
    np.abs(weighted, out=weighted, where=of_rows({"RRAO"}))
    portfolio = np.broadcast_to(np.int64(0), len(table))
    entries = Factors(portfolio, place.take(kinds.of_row), name, weighted)
    reading = Reading(table, entries, Places(list(numbers)), names, assumed=[], doubts=[])
    if len(defaults := np.flatnonzero(of_rows(_DEFAULT_CLASSES))):
        _require_signs(table, defaults, amount)
        weighted[defaults] *= _maturity_scales(reading, defaults, interpreter, as_of)
    return reading


def _label_codes(table: Table, qualifiers: Coded) -> Iterator[Ints]:
    """The columns that decide a row's place. The qualifier does only where it is a currency."""
    codes, cells = table.coded("RiskType")
    yield codes
    prefixes = [text(cell).upper().partition("_")[0] for cell in cells]
    codes = np.isin(prefixes, CURRENCY_CLASSES).take(codes) * qualifiers.codes
    yield codes
    del codes
    yield from (table.coded(heading).codes for heading in _LABELS if heading in table)


def _interpreted(
    table: Table, kinds: Groups, interpreter: Interpreter
) -> tuple[list[Place], list[float]]:
    """The place and weight of each distinct set of labels."""

    def cells(heading: str) -> list[str]:
        column = table.coded(heading, kinds.first)
        capitals = [cell.upper() for cell in column.texts()]
        return [capitals[code] for code in column.codes.tolist()]

    types = [cell.replace("_CURVATURE", "_CURV") for cell in cells("RiskType")]
    places, weights, errors = [], [], {}
    for kind, labels in enumerate(map(Labels, types, *map(cells, ("Qualifier", *_LABELS)))):
        try:
            place, weight = interpreter.place(labels)
        except InputError as error:
            errors[kind] = str(error)
        else:
            places.append(place)
            weights.append(weight)
    if errors:
        table.refuse(np.isin(kinds.of_row, list(errors)), errors[min(errors)])
    return places, weights


def _require_base(table: Table, interpreter: Interpreter) -> None:
    if "AmountCurrency" not in table:
        return
    column = table.coded("AmountCurrency")
    currencies, base = column.texts(), interpreter.base
    foreign = np.array([currency.upper() not in ("", base) for currency in currencies])
    if (wrong := foreign[column.codes]).any():
        found = currencies[column.codes[np.argmax(wrong)]]
        table.refuse(wrong, f"AmountCurrency is {found}; convert Amount to the base, {base}")


def _require_signs(table: Table, defaults: Ints, amount: Floats) -> None:
    """A table that marks its shorts apart must not leave the sign out of their amounts."""
    if "LongShortInd" not in table:
        return
    column = table.coded("LongShortInd")
    signs = np.array([{"L": 1, "S": -1}.get(cell[:1].upper(), 0) for cell in column.texts()])
    wrong = defaults[signs[column.codes[defaults]] * amount[defaults] < 0]
    if len(wrong):
        reason = "the sign of Amount disagrees with LongShortInd; a short's is negative"
        table.refuse(_marked(table, wrong), reason)


def _maturity_scales(
    reading: Reading, defaults: Ints, interpreter: Interpreter, as_of: datetime.date | None
) -> Floats:
    """The share of a year, from three months to all of it, for which each position lives."""
    table, choices = reading.table, interpreter.choices
    days = _days_to_end(table, table.coded("EndDate", defaults), defaults, as_of)
    years = days / choices.days_in_year
    if (undated := np.isnan(days)).any():
        equity = ("DRC_NS", SENIORITIES.index("EQUITY"))
        is_equity = np.array([(p.risk_type, p.point) == equity for p in reading.places.listed])
        wrong = defaults[undated & ~is_equity[reading.rows.place[defaults]]]
        if len(wrong):
            table.refuse(_marked(table, wrong), "default risk needs an EndDate, except on equity")
        years[undated] = choices.cash_equity_years
        reading.assumed.append(
            f"Equity with no EndDate is taken to mature in {choices.cash_equity_years * 12:g} "
            f"months ({np.count_nonzero(undated):,} of the rows)."
        )
    if len(matured := defaults[days < 0]):
        reading.doubts.append(
            f"EndDate is before {as_of} in {len(matured):,} of the rows, first in "
            f"{table.name_of(int(matured[0]))}. They are charged at the shortest maturity."
        )
    scales: Floats = np.clip(years, interpreter.rules["DRC"]["shortest_maturity"], 1.0)
    return scales


def _days_to_end(table: Table, dates: Coded, rows: Ints, as_of: datetime.date | None) -> Floats:
    """For each of `rows`, or NaN where it has no date."""
    days = np.full(len(dates.cells), np.nan)
    used, texts = group(dates.codes), dates.texts()
    for code in dates.codes[used.first].tolist():
        if not texts[code]:
            continue
        try:
            end = to_date(dates.cells[code], "EndDate")
        except InputError as error:
            table.refuse(_marked(table, rows[dates.codes == code]), str(error))
        if as_of is None:
            raise InputError("default risk is scaled by the time to EndDate, so as_of is needed")
        days[code] = (end - as_of).days
    return days[dates.codes]


def _marked(table: Table, rows: Ints) -> Any:
    return np.bincount(rows, minlength=len(table)) > 0
