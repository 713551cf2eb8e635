"""The record of how a table became a book."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.errors import DataWarning, InputError

LABEL = "label"
MOST_FAULTS = 20


@dataclass(frozen=True)
class Reading:
    """How a table was read. A book of Python objects has an empty one.

    Attributes
    ----------
    roles
        For each header, the term that it gave, or `LABEL`.
    notes
        What was assumed, left out or doubted.
    stated
        The table's own "price" and "value" of each row, or NaN, if it has such columns.
    order
        The table's row for each of the book's, if they were sorted by date.
    """

    roles: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    stated: Mapping[str, Floats] = field(default_factory=dict)
    order: Indices | None = None

    @classmethod
    def joined(cls, parts: Sequence[Reading], sizes: Sequence[int]) -> Reading:
        """That of tables of these sizes, end to end."""
        stated = {
            name: np.concatenate(
                [p.stated.get(name, np.full(n, np.nan)) for p, n in zip(parts, sizes, strict=True)]
            )
            for name in {name for part in parts for name in part.stated}
        }
        roles = {header: role for part in parts for header, role in part.roles.items()}
        return cls(roles, tuple(dict.fromkeys(n for part in parts for n in part.notes)), stated)

    def of_rows(self, rows: Indices) -> Reading:
        return Reading(self.roles, self.notes, {k: own[rows] for k, own in self.stated.items()})


class RowsError(InputError):
    """Some rows are wrong. Each of the `faults` starts with the name of its row."""

    faults: Sequence[str] = ()

    @classmethod
    def of(cls, faults: Sequence[str], advice: str | None = None) -> RowsError:
        many = len(faults) > MOST_FAULTS
        heading = f"the first {MOST_FAULTS} faults:" if many else f"{len(faults)} faults:"
        text = "\n  ".join([heading, *faults[:MOST_FAULTS]]) if faults[1:] else faults[0]
        joint = "\n" if faults[1:] else ". "
        error = cls(text + joint + advice if advice else text)
        error.faults = faults
        return error


def names_in(labels: Iterable[str]) -> list[str]:
    """One header or several."""
    several = isinstance(labels, Iterable) and not isinstance(labels, str)
    return list(map(str, labels if several else [labels]))


def speak(notes: Sequence[str], strict: bool) -> None:
    """Warn of each note; or, if `strict`, refuse them all in one error."""
    if strict and notes:
        raise InputError("\n  ".join(["strict reading allows no doubt, but:", *notes]))
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
