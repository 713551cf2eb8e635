"""Several series on one calendar, under a stated policy for the days that they do not share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastrisk._base import limits
from fastrisk._base.checks import Floats, choice, whole
from fastrisk.errors import InputError
from fastrisk.io.dates import Days
from fastrisk.io.grid import check_size
from fastrisk.io.messages import caution, count, some

_LONG_HOLE = 10  # consecutive dates; the longest regular market closures are shorter
_MOST_DROPPED = 0.2


@dataclass(frozen=True)
class Policy:
    """What to do with a date on which some factors have a value and others do not.

    Attributes
    ----------
    holidays
        The factor's file has nothing on that date: "drop" the date, "fill" with the last value,
        or "keep" the gap.
    gaps
        The file has other values on that date but not this one: the same three choices.
    late_starts
        Before the factor's first value or after its last: "keep" those dates or "drop" them.
    fill_limit
        The most dates in a row that are filled.
    """

    holidays: str = "drop"
    gaps: str = "keep"
    late_starts: str = "keep"
    fill_limit: int = 5

    def __post_init__(self) -> None:
        choice(self.holidays, "holidays", ("drop", "fill", "keep"))
        choice(self.gaps, "gaps", ("drop", "fill", "keep"))
        choice(self.late_starts, "late_starts", ("drop", "keep"))
        whole(self.fill_limit, "fill_limit", most=limits.ROWS)


class Piece(NamedTuple):
    """The factors from one file, in decimals, on the dates on which it has any of them."""

    file: str
    dates: Days
    factors: list[str]
    values: Floats


def join(
    pieces: Sequence[Piece], policy: Policy, notes: list[str]
) -> tuple[Days, list[str], Floats]:
    """Dates, factors and values of all `pieces`. What the policy does is added to `notes`."""
    dates = np.unique(np.concatenate([piece.dates for piece in pieces]))
    factors = list(dict.fromkeys(name for piece in pieces for name in piece.factors))
    check_size(len(dates), len(factors))
    values, open_days = _spread(pieces, dates, factors)
    known = ~np.isnan(values)
    alive = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    holes = {"holidays": alive & ~open_days, "gaps": alive & open_days & ~known}
    holes["late_starts"] = ~alive

    def who(cells: NDArray[np.bool_]) -> str:
        return some([factors[column] for column in np.flatnonzero(cells.any(axis=0))], 4)

    keep = np.ones(len(dates), bool)
    for cause in ("late_starts", "holidays", "gaps"):
        lost = holes[cause].any(axis=1) & keep
        if getattr(policy, cause) == "drop" and lost.any():
            note = (
                f"{count(int(lost.sum()), 'date')} with no value of {who(holes[cause][lost])} "
                f'dropped, the last {dates[lost][-1]} ({cause}="drop").'
            )
            heavy = longest_run(lost)[0] > _LONG_HOLE or lost.sum() > max(
                _MOST_DROPPED * keep.sum(), _LONG_HOLE
            )
            if heavy and cause != "late_starts":
                caution(notes, f"{note} That is more than holidays explain: changes span them.")
            else:
                notes.append(note)
            keep &= ~lost
    if not keep.any():
        raise InputError(f"no date is left: {' '.join(notes[-2:])}")

    fillable = np.zeros_like(known)
    for cause in ("holidays", "gaps"):
        if getattr(policy, cause) == "fill":
            fillable |= holes[cause] & keep[:, None]
    if fillable.any():
        rows = np.arange(len(dates), dtype=np.int32)[:, None]
        last = np.maximum.accumulate(np.where(known, rows, 0))
        fillable &= rows - last <= policy.fill_limit
        values = np.where(fillable, np.take_along_axis(values, last, axis=0), values)
    if fillable.any():
        notes.append(
            f"{count(int(fillable.sum()), 'value')} of {who(fillable)} filled with the one before, "
            f"for at most {count(policy.fill_limit, 'date')} in a row."
        )
    if (left := (alive & np.isnan(values))[keep]).any():
        notes.append(f"{count(int(left.sum()), 'gap')} left in {who(left)}.")
    if (outside := ~alive[keep]).any():
        notes.append(f"Starting late or ending early, and left so: {who(outside)}.")
    return dates[keep], factors, values[keep]


def _spread(
    pieces: Sequence[Piece], dates: Days, factors: list[str]
) -> tuple[Floats, NDArray[np.bool_]]:
    """All values on one calendar, and for each factor the dates that its files cover."""
    values = np.full((len(dates), len(factors)), np.nan, order="F")
    open_days = np.zeros(values.shape, bool, order="F")
    columns = {name: column for column, name in enumerate(factors)}
    origin: dict[str, list[str]] = {}
    for piece in pieces:
        rows = np.searchsorted(dates, piece.dates)
        for name, new in zip(piece.factors, piece.values.T, strict=True):
            old = values[rows, columns[name]]
            # Equal quotes in different units can differ in the last bit once scaled.
            if (clash := np.abs(old - new) > 1e-14 * np.abs(new)).any():
                row = clash.argmax()
                raise InputError(
                    f"{name} on {piece.dates[row]} is {old[row]:.10g} in {some(origin[name])} but "
                    f"{new[row]:.10g} in {piece.file}; remove one"
                )
            values[rows, columns[name]] = np.where(np.isnan(new), old, new)
            open_days[rows, columns[name]] = True
            origin.setdefault(name, []).append(piece.file)
    return values, open_days


def longest_run(flags: NDArray[np.bool_]) -> tuple[int, int]:
    """The length and the start of the longest run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    return (int(lengths.max()), int(edges[2 * lengths.argmax()])) if len(edges) else (0, 0)
