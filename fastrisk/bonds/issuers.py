"""Issuer categories and credit ratings."""

from __future__ import annotations

from fastrisk._base.checks import choice
from fastrisk.errors import InputError

CATEGORIES = ("government", "qualifying", "other")

_LETTERS = [
    grade + notch for grade in ("AA", "A", "BBB", "BB", "B", "CCC") for notch in ("+", "", "-")
]
_MOODYS = [grade + notch for grade in ("AA", "A", "BAA", "BA", "B", "CAA") for notch in "123"]
RATINGS = ("AAA", *_LETTERS, "CC", "C", "D")  # best first

_SPELLINGS = {rating: rating for rating in RATINGS} | dict(zip(_MOODYS, _LETTERS, strict=True))
_SPELLINGS |= {"CA": "CC", "SD": "D", "RD": "D", "NR": "unrated", "UNRATED": "unrated"}


def standing(category: str | None, rating: str | None) -> tuple[str | None, str | None]:
    """A category in lower case, and a rating as one of `RATINGS` or "unrated"."""
    if category is not None:
        category = choice(str(category).strip().lower(), "category", CATEGORIES)
    if rating is None:
        return category, None
    if (grade := _SPELLINGS.get(str(rating).strip().upper())) is None:
        raise InputError(f"rating must be AAA to D, Aaa to C, or 'unrated'; got {rating!r}")
    return category, grade
