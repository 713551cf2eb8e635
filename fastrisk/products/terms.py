"""The kinds of term that products have. Each checks one value and a whole column alike."""

from __future__ import annotations

import datetime
import decimal
import math
import numbers
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Mask, choice, number
from fastrisk._base.dates import to_date
from fastrisk.bonds.terms import rate
from fastrisk.errors import DataWarning, InputError
from fastrisk.market.factors import currency_code, tenor_years
from fastrisk.products.columns import Column

_LONGEST = 200.0  # years; a larger number is surely a date in disguise
# Hundredths of a currency, as exchanges write them. Only their letter case tells them from it.
MINOR_UNITS = ("GBp", "ZAr", "ILs", "USd", "EUr", "AUd")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def as_typed(cell: object) -> str:
    """A name as it was typed: a column of whole numbers with a gap in it turns into floats."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


@dataclass(frozen=True)
class Term:
    """One field of a product.

    Attributes
    ----------
    check
        Gives a value in its standard form, or raises `InputError`.
    numbers
        Which of many numbers `check` would accept as they are. Without it each distinct number is
        put to `check`, as each distinct word is.
    dates
        Whether `check` accepts any date as it is.
    from_cell
        Undoes what a table does to such a value, before `check` sees it.
    column
        Its name in a table, if that is not the field's.
    percent
        Whether files hold it in percent. Frames and classes take decimals.
    numeric
        Whether a file's cells are numbers, though it has no `numbers`. With `dates` they are
        dates, and otherwise words. Any other word that `check` accepts is read too.
    synonyms
        Other headers for it in files, best first, such as "start_date effective_date".
    is_name
        Whether `check` does no more to text than strip it, so that it need not see each word.
    """

    check: Callable[[Any], Any]
    numbers: Callable[[Floats], Mask] | None = None
    dates: bool = False
    from_cell: Callable[[Any], Any] = lambda cell: cell
    column: str = ""
    percent: bool = False
    numeric: bool = False
    synonyms: str = ""
    is_name: bool = False

    def accepts(self, cell: object) -> bool:
        try:
            self.check(self.from_cell(cell))
        except InputError:
            return False
        return True

    def checked(self, cells: Column) -> tuple[Column, Mask]:
        """The column in its standard form, and which cells `check` refuses."""
        cells = cells.with_words(numbers=self.numbers is None, days=not self.dates)
        if (
            self.is_name
            and set(map(type, cells.words)) == {str}
            and list(map(str.strip, cells.words)) == cells.words
        ):
            return cells, np.zeros(cells.size, bool)
        standard: list[Any] = []
        for word in cells.words:
            try:
                standard.append(self.check(self.from_cell(word)))
            except InputError:
                standard.append(None)
        refused = np.zeros(cells.size, bool)
        if any(value is None for value in standard):
            refused = np.array([*(value is None for value in standard), False])[cells.codes]
        if self.numbers and cells.has_numbers:
            refused |= cells.is_number & ~self.numbers(cells.numbers)
        return cells.translated(standard), refused


def between(name: str, above: float = -math.inf, below: float = math.inf) -> Term:
    """A finite number, strictly between the bounds."""
    return Term(
        lambda value: number(value, name, above, below), lambda x: (above < x) & (x < below)
    )


def yearly_rate(name: str) -> Term:
    """A decimal, which is far likelier to be a percentage if it is 1 or more."""
    return Term(partial(rate, name=name), lambda x: np.abs(x) < 1, percent=True)


def day(name: str) -> Term:
    return Term(partial(to_date, name=name), dates=True)


def one_of(name: str, words: Collection[str]) -> Term:
    return Term(lambda value: choice(value, name, words))


def flag(name: str) -> Term:
    """True or False, which a table may spell as yes and no."""
    return Term(
        lambda value: choice(
            bool(value) if isinstance(value, np.bool_) else value, name, (True, False)
        ),
        from_cell=lambda cell: _FLAGS.get(as_typed(cell).lower(), cell),
    )


def date_or_tenor(name: str, column: str = "") -> Term:
    """A date; or a tenor such as 3M, or years, from the day of valuation."""
    return Term(
        partial(_checked_expiry, name=name),
        lambda x: (x >= 0) & (x <= _LONGEST),
        True,
        column=column,
    )


def years_in(tenors: Column) -> Floats:
    """The years of each cell of a `date_or_tenor` column, and 0 for a date."""
    years: Floats = tenors.lookup(tenor_years, float, 0.0)
    return np.where(tenors.is_number, tenors.numbers, years) if tenors.has_numbers else years


def _checked_expiry(expiry: object, name: str) -> datetime.date | str | float:
    if type(expiry) is datetime.date:
        return expiry
    if isinstance(expiry, (np.timedelta64, datetime.timedelta)):
        expiry = _tenor_of(expiry)
    if isinstance(expiry, str) and (years := tenor_years(expiry)) is not None:
        if years > _LONGEST:
            raise InputError(f"{name} must be at most {_LONGEST:g} years away; got {expiry!r}")
        return expiry.strip().upper()
    if (
        isinstance(expiry, (numbers.Real, decimal.Decimal))
        and 0 <= number(expiry, name) <= _LONGEST
    ):
        return float(expiry)
    try:
        return to_date(expiry)
    except InputError:
        raise InputError(
            f"{name} must be a date such as 2008-12-19, a tenor such as 3M, or years from 0 to "
            f"{_LONGEST:g}; got {expiry!r}"
        ) from None


def _tenor_of(span: Any) -> str:
    """A span of time as a tenor. NumPy's may be in months or years."""
    if isinstance(span, np.timedelta64) and (unit := np.datetime_data(span.dtype))[0] in "MY":
        return f"{span.astype(np.int64) * unit[1]}{unit[0]}"
    return f"{span / np.timedelta64(1, 'D'):.10g}D"


def _checked_currency(text: object) -> str:
    if isinstance(text, str) and text.strip() in MINOR_UNITS:
        message = (
            f"{text} is a hundredth of {text.upper()}, and was read as the whole unit; divide the "
            f"quantity by 100 if the market's prices are in hundredths, and write {text.upper()}"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return currency_code(text)


QUANTITY = between("quantity")
CURRENCY = Term(_checked_currency)
NAME = Term(
    lambda value: "" if value is None else str(value).strip(), from_cell=as_typed, is_name=True
)
