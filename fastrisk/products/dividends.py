"""Cash dividends, as a term of an option."""

from __future__ import annotations

import datetime
import re
from typing import Any

from fastrisk._base.checks import number
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError
from fastrisk.pricing.listed import MOST_DIVIDENDS
from fastrisk.products.terms import Term

_IN_TEXT = re.compile(r"\s*(\d{4}-\d{2}-\d{2})\s*[:= ]\s*(\d*\.?\d+)\s*")


def _checked(given: Any) -> tuple[tuple[datetime.date, float], ...]:
    """Pairs of an ex-date and an amount, in order; from pairs, a mapping or text."""
    try:
        if isinstance(given, str):
            found: list[Any] = [_IN_TEXT.fullmatch(x) for x in re.split("[;|]", given.strip(";| "))]
            pairs = [(match[1], float(match[2])) for match in found]
        else:
            pairs = [(a, b) for a, b in (given.items() if hasattr(given, "items") else given)]
    except (TypeError, ValueError):
        raise InputError(
            "dividends are ex-dates with amounts, as in '2024-05-10:0.25; 2024-08-09:0.25'; "
            f"got {given!r}"
        ) from None
    amounts = {to_date(day, "an ex-date"): number(x, "a dividend", above=0) for day, x in pairs}
    if len(amounts) < len(pairs):
        raise InputError("dividends has an ex-date twice; add the two amounts up")
    if len(amounts) > MOST_DIVIDENDS:
        raise InputError(f"an option takes up to {MOST_DIVIDENDS} dividends; got {len(amounts)}")
    return tuple(sorted(amounts.items()))


DIVIDENDS = Term(_checked)
