"""The cells of terms as numbers and dates, with a fault for each that is neither."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError
from fastrisk.io import dates, factors
from fastrisk.io.cells import Cells, Flags
from fastrisk.io.numbers import MAGNITUDES, PERCENT_UNITS, Column, is_missing, is_number
from fastrisk.io.positions import headers, words
from fastrisk.io.positions.draft import Draft
from fastrisk.io.table import Table, key
from fastrisk.market.factors import tenor_years

_LOW_COUPON = 0.25  # in percent, a book whose coupons are all below this is rare
_LONGEST_TENOR = 200  # years
# The sizes that a term can have. They settle that a coupon of 1.625 has no thousands.
_RANGES = dict.fromkeys(headers.PERCENTAGES, (0.0, 100.0)) | {"price": (10.0, 1000.0)}
# Labels whose numbers show the decimal mark, if the terms do not.
_WITNESS = re.compile("price|value|weight|cost|kurs|wert|harga|nilai")
_IN_RATE_UNITS = re.compile("(?i)%|bp")
# The standard spelling of the words that some terms hold beside numbers or dates.
SPELLINGS: dict[str, Callable[[str], str]] = {
    "strike": words.upper,
    "coupon": words.keyword,
    **dict.fromkeys(headers.TENORS, lambda cell: factors.tenor(cell) or cell),
}


def typed(draft: Draft, sizes: list[str]) -> dict[str, Any]:
    """The terms that are dates, and those that are numbers, rates being decimals.

    `sizes` are further terms to read as numbers. A gap, a word or a fault is NaN or NaT.
    """
    table = dataclasses.replace(draft.table, columns=dict(draft.terms), titles=draft.headers)
    days = _dates(draft, table)
    terms = [term for term in dict.fromkeys([*headers.NUMBERS, *sizes]) if term in draft.terms]
    numbers = _numbers(draft, table, terms)
    return days | numbers


def stated(draft: Draft, prices: Cells | None) -> dict[str, Floats]:
    """The table's own market values, and its `prices` of what has no price as a term."""
    labels = {key(header): cells for header, cells in draft.table.columns.items()}
    prices = labels.get("market_price") if prices is None else prices
    columns = {"price": prices, "value": draft.terms.get("market_value")}
    found = {}
    for name, cells in columns.items():
        if cells is not None and (survey := Column(cells)).numbers:
            usual = "," if draft.table.facts.get("decimal_mark", "").startswith("comma") else "."
            mark = draft.table.form.decimal or next(iter(survey.proofs), usual)
            found[name] = survey.read(mark, MAGNITUDES)[0]
    if "price" in found:
        found["price"] = found["price"] * draft.mapping.units.get("price", 1.0)
    return found


def _dates(draft: Draft, table: Table) -> dict[str, dates.Days]:
    terms = [term for term in headers.DATES if term in draft.terms]
    for term in terms:
        impossible = draft.terms[term].where(dates.impossible(draft.terms[term].words).__contains__)
        draft.refuse(term, impossible, dates.OUT_OF_RANGE)
        table.columns[term] = (
            draft.terms[term].replaced(impossible, "") if impossible.any() else (draft.terms[term])
        )
    try:
        days = table.dates(terms, words=terms)
    except InputError as error:
        draft.faults.append((0, str(error)))
        return {term: np.full(len(draft), "NaT", "datetime64[D]") for term in terms}
    for term in terms:
        if not (unread := np.isnat(days[term])).any():
            continue
        cells = table.columns[term]
        unread &= ~cells.where(is_missing)
        unread &= ~cells.where_word(partial(headers.is_word_of, term))
        if term in headers.TENORS:
            years = cells.each([tenor_years(factors.tenor(c) or c) for c in cells.words], float)
            draft.refuse(term, years > _LONGEST_TENOR, f"is more than {_LONGEST_TENOR} years")
            bare = unread & np.isnan(years) & cells.where(is_number)
            draft.refuse(term, bare, "needs a unit, as in 90D, 3M or 0.25Y")
            unread &= np.isnan(years) & ~bare
        draft.refuse(
            term, unread, "is not a date or a tenor" if term in headers.TENORS else "is not a date"
        )
    if "expiry" in days:
        days["expiry"] = _in_their_century(draft, days)
    return days


def _in_their_century(draft: Draft, days: dict[str, dates.Days]) -> dates.Days:
    """The expiries, with a year such as 71 as 2071 where the position cannot have ended in 1971."""
    expiry = days["expiry"]
    early = expiry < np.datetime64("2000-01-01")
    if not early.any():
        return expiry
    early &= draft.terms["expiry"].where(dates.has_short_year)
    known = np.full(len(draft), "NaT", "datetime64[D]")
    for term in days.keys() - {"expiry"}:
        known = np.fmax(known, days[term])
    # With no other date in its row, it takes a book with no late expiry to be of the 1990s.
    modern = (expiry < np.datetime64("1990-01-01")) | (expiry >= np.datetime64("2030-01-01")).any()
    early &= np.where(np.isnat(known), modern, known > expiry)
    if early.any():
        draft.table.warn(
            f"years of two digits were read as 20xx: {draft.listed(early, 'expiry')}; four digits "
            "settle it"
        )
    months = expiry.astype("datetime64[M]")
    later = (months + np.timedelta64(100, "Y")).astype("datetime64[D]") + (expiry - months)
    return np.where(early, later, expiry)


def _numbers(draft: Draft, table: Table, terms: list[str]) -> dict[str, Floats]:
    # A quantity of 100.000 is too likely a hundred thousand to be settled by custom.
    sizes = {"quantity", *(term for pair in headers.SPLIT_QUANTITIES for term in pair)}
    table.plain &= all(table.survey(term).doubt is None for term in terms if term in sizes)
    witnesses = {
        f"label {header}": header for header in draft.table.columns if _WITNESS.search(key(header))
    }
    table.columns |= {name: draft.table.columns[header] for name, header in witnesses.items()}
    table.titles = {**table.titles, **witnesses}
    ranges = {term: span for term, span in _RANGES.items() if term not in draft.mapping.units}
    try:
        marks = table.decimal_marks(terms, ranges, list(witnesses))
    except InputError as error:
        draft.faults.append((0, str(error)))
        return {term: np.full(len(draft), np.nan) for term in terms}
    return {term: _column(draft, table, term, marks[term]) for term in terms}


def _column(draft: Draft, table: Table, term: str, mark: str) -> Floats:
    survey, scale = table.survey(term), draft.mapping.units.get(term, 1.0)
    rated = term in headers.PERCENTAGES or draft.is_a(*headers.PERCENT_FOR.get(term, ()))
    units = PERCENT_UNITS if np.any(rated) else frozenset("%" if term == "price" else "")
    values, rows = survey.read(mark, units if scale == 1 else frozenset())
    if len(rows):
        bad: Flags = np.zeros(len(draft), bool)
        bad[rows] = True
        other_mark = bad & survey.cells.where(lambda cell: table.other_mark(cell, mark))
        bad &= ~survey.cells.where(lambda cell: _is_rule(term, cell))
        draft.refuse(term, other_mark, table.lacks_mark(term, mark))
        draft.refuse(term, bad & ~other_mark, "is not a number that this column can hold")
    if term in draft.guessed and term in ("price", "frequency", "multiplier", "lot_size"):
        senseless = ~np.isin(values, (1, 2, 4, 12)) if term == "frequency" else values <= 0
        draft.refuse(term, senseless & ~np.isnan(values), f"cannot be a {term}")
        values = np.where(senseless, np.nan, values)
    if not np.any(rated):
        return values if scale == 1 else values * scale
    if not np.all(rated):
        signed = ~np.isnan(values) & survey.cells.where(_IN_RATE_UNITS.search)
        draft.refuse(term, signed & ~np.asarray(rated), "is a rate, which this type's is not")
        return np.where(rated, values / (100 / scale), values * scale)
    table.check_signs(term, values)
    highest = np.nanmax(np.abs(values), initial=0)
    unstated = term not in draft.mapping.units and survey.units == {""}
    if term == "coupon" and unstated and 0 < highest < _LOW_COUPON:
        table.warn(
            f"coupons were read in percent but look like decimals (at most {highest:g}); "
            "write 5% as 5, or add the % sign"
        )
    return values / (100 / scale)


def _is_rule(term: str, cell: str) -> bool:
    """Whether `cell` is a word for the Portfolio to judge, such as par or ATMF+5%."""
    if term == "strike":
        return cell[:1].isalpha()
    return headers.is_word_of(term, SPELLINGS.get(term, str)(cell))
