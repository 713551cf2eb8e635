"""Issuer categories and credit ratings."""

from __future__ import annotations

import re
import warnings

from fastrisk._base.checks import choice
from fastrisk.errors import DataWarning, InputError

CATEGORIES = ("government", "qualifying", "other")

_LETTERS = [
    grade + notch for grade in ("AA", "A", "BBB", "BB", "B", "CCC") for notch in ("+", "", "-")
]
_MOODYS = [grade + notch for grade in ("AA", "A", "BAA", "BA", "B", "CAA") for notch in "123"]
RATINGS = ("AAA", *_LETTERS, "CC", "C", "D")  # best first

_SPELLINGS = {rating: rating for rating in RATINGS} | dict(zip(_MOODYS, _LETTERS, strict=True))
_SPELLINGS |= {"CA": "CC", "SD": "D", "RD": "D", "NR": "unrated", "UNRATED": "unrated"}
_GRADE = r"(?:AAA|AA|A|BBB|BB|B|CCC|CC|C|D)[-+]?"
_NATIONAL_RATING = re.compile(
    rf"(?:id|br|mx|za|tw|cn|ru|il|ra|kz|ng|tr){_GRADE}(?: ?\(sy\))?"
    rf"|{_GRADE} ?\((?!sf|exp|low)[a-z]{{3}}\)|[A-C][a-c]{{0,2}}[123]?\.[a-z]{{2}}",
    re.IGNORECASE,
)


def is_national_rating(text: str) -> bool:
    """Whether `text` ranks an issuer only within its country, as idAA and AA(idn) do."""
    return bool(_NATIONAL_RATING.fullmatch(text))


def standing(category: str | None, rating: str | None) -> tuple[str | None, str | None]:
    """A category in lower case, and a rating as one of `RATINGS` or "unrated"."""
    if category is not None:
        category = choice(str(category).strip().lower(), "category", CATEGORIES)
    if rating is None:
        return category, None
    if is_national_rating(str(rating).strip()):
        message = f"the national rating {rating} has no global equivalent, so it counts as unrated"
        warnings.warn(message, DataWarning, stacklevel=2)
        return category, "unrated"
    if (grade := _SPELLINGS.get(str(rating).strip().upper())) is None:
        raise InputError(f"rating must be AAA to D, Aaa to C, or 'unrated'; got {rating!r}")
    return category, grade
