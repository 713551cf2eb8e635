"""A book on its way from cells to typed columns, and the faults found on that way."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError
from fastrisk.io.cells import Cells, Coded, Flags, pick, selection
from fastrisk.io.messages import quote, some
from fastrisk.io.numbers import is_missing
from fastrisk.io.positions.mapping import BookMapping
from fastrisk.io.table import Table
from fastrisk.portfolio.reading import MOST_FAULTS, RowsError
from fastrisk.portfolio.schema import FIRST_TYPES, LATER_COLUMNS

_TICKERS = ("NA", "ND", "NAN", "NAT")  # NA is also North America


def is_gap(cell: str) -> bool:
    """Whether a ticker or a label says that there is none."""
    return is_missing(cell) and cell not in _TICKERS


@dataclass
class Draft:
    """The cells of each term, beside the `table` that they came from.

    Attributes
    ----------
    headers
        The header of each term that a column gives.
    guessed
        Terms whose header is neither standard nor named by the mapping. Such a column may mean
        something else, so a cell that makes no sense is a warning and not a fault.
    native
        Whether the table is in the portfolio format, with its words for types. Then nothing is
        inferred about its rows.
    later
        The typed columns of the terms that are labels too.
    judged
        The header of each label that may yet turn out to look like a term.
    stated
        The table's own prices and market values.
    faults
        Each fault with its first line, to be raised together.
    """

    table: Table
    mapping: BookMapping
    terms: dict[str, Cells] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)
    native: bool = False
    later: dict[str, Any] = field(default_factory=dict)
    judged: dict[str, str] = field(default_factory=dict)
    stated: dict[str, Floats] = field(default_factory=dict)
    faults: list[tuple[int, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.table.lines)

    def cells(self, term: str) -> Cells:
        return self.terms[term] if term in self.terms else Coded.repeat("", len(self))

    def has(self, term: str) -> Flags:
        """Which rows give `term`."""
        if term not in self.terms:
            return np.zeros(len(self), bool)
        return ~self.terms[term].where_word(is_gap if term == "underlying" else is_missing)

    def is_a(self, *types: str) -> Flags:
        return self.cells("type").where(types.__contains__)

    def put(self, term: str, rows: Flags, cells: Cells | str) -> None:
        """Give `term` these cells, or this one word, in `rows`."""
        if rows.any():
            self.terms[term] = self.cells(term).replaced(rows, cells)

    def leave_out(self, rows: Flags, why: str | None = None) -> None:
        """Remove `rows`, with a warning unless there is no `why`."""
        if not rows.any():
            return
        if why:
            self.table.warn(f"left out {why}: {self.listed(rows)}")
        if rows.all():
            raise InputError("no position is left")
        kept, table = selection(np.flatnonzero(~rows)), self.table
        self.terms = {term: cells.take(kept) for term, cells in self.terms.items()}
        columns = {header: cells.take(kept) for header, cells in table.columns.items()}
        self.table = dataclasses.replace(table, columns=columns, lines=pick(table.lines, kept))

    def listed(self, rows: Flags, term: str | None = None) -> str:
        """The first of `rows`, by line and by their `term` or whatever names them best."""
        names = [self.cells(term)] if term else list(map(self.cells, ("underlying", "name", "id")))
        found = np.flatnonzero(rows)
        shown = []
        for row in found[:4].tolist():
            cells = (column[row] for column in [*names, *self.table.columns.values()])
            name = next((cell for cell in cells if not is_gap(cell)), "")
            shown.append(f"line {self.table.lines[row]} {quote(name)}")
        return ", ".join(shown) + (f" and {len(found) - 4:,} more" if len(found) > 4 else "")

    def title(self, term: str) -> str:
        """What messages call the column of `term`."""
        return f"column {quote(self.headers.get(term, term))}"

    def may_be_label(self, term: str) -> bool:
        """Whether the column of `term` may be meant as a label, on some types at least."""
        return term in self.guessed or (term in LATER_COLUMNS and term not in self.mapping.columns)

    def refuse(self, term: str, rows: Flags, problem: str) -> None:
        """Record a fault for each distinct cell of `term` in `rows`, or warn of a likely label."""
        if not rows.any():
            return
        lenient = rows & (term in self.guessed or self.is_a(*FIRST_TYPES))
        if self.may_be_label(term) and lenient.any():
            self.table.warn(
                f"{self.title(term)} was not used as the {term} where its cell {problem}: "
                f"{self.listed(lenient, term)}"
            )
            self.put(term, lenient, "")
            rows = rows & ~lenient
        found = np.flatnonzero(rows)
        cells = self.cells(term).take(found).coded()
        for code, cell in enumerate(cells.words[: MOST_FAULTS + 1]):
            first, *others = pick(self.table.lines, found[cells.codes == code])
            more = f" (also {'lines' if others[1:] else 'line'} {some(others, 3)})"
            fault = f"line {first}, {self.title(term)}: {quote(cell)} {problem}"
            self.faults.append((first, fault + more if others else fault))

    def error(self, advice: str | None = None) -> InputError:
        """All the faults as one error."""
        return RowsError.of([text for _, text in sorted(dict.fromkeys(self.faults))], advice)
