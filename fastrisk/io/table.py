"""A table with named columns, whose cells become numbers and dates on request."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import DataWarning, InputError
from fastrisk.io import dates
from fastrisk.io.cells import Cells, Coded
from fastrisk.io.grid import Grid
from fastrisk.io.messages import caution, quote
from fastrisk.io.numbers import Column, is_missing
from fastrisk.io.options import DATE_ORDERS, Format, option
from fastrisk.portfolio.vocabulary import key as key
from fastrisk.portfolio.vocabulary import vocabulary as vocabulary

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class Table:
    """The body of a file, by column.

    `facts` say how the file was read; `notes` say what was assumed or left out.
    """

    name: str
    grid: Grid
    form: Format
    columns: dict[str, Cells]
    lines: Sequence[int]
    notes: list[str] = field(default_factory=list)
    _unspoken: list[str] = field(default_factory=list)
    _surveys: dict[str, Column] = field(default_factory=dict, init=False)
    titles: Mapping[str, str] = field(default_factory=dict)  # for messages, where not the name
    # Whether nothing hints at a country, or a column, in which 1.105 would mean thousands.
    plain: bool = True

    @property
    def facts(self) -> dict[str, str]:
        return self.grid.facts

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}.")
        self._unspoken.append(self.notes[-1])

    def warn_of_notes(self) -> None:
        """Turn the notes into warnings, for a reader whose result has no place for them."""
        for note in self._unspoken:
            warnings.warn(note, DataWarning, stacklevel=3)

    def warn(self, message: str) -> None:
        caution(self.notes, f"{self.name}: {message}.")

    def place(self, column: str, row: int) -> str:
        return f"line {self.lines[row]}, column {quote(self.titles.get(column, column))}"

    def fault(self, column: str, row: int, problem: str) -> InputError:
        """An error that shows the cell and says where it is."""
        return InputError(
            f"{self.place(column, row)}: {quote(self.columns[column][row])} {problem}"
        )

    def survey(self, column: str) -> Column:
        if column not in self._surveys:
            self._surveys[column] = Column(self.columns[column])
        return self._surveys[column]

    def dates(
        self, columns: Sequence[str], *, series: bool = False, words: Collection[str] = ()
    ) -> dict[str, dates.Days]:
        """Date columns, read in one order; NaT where a cell is missing.

        With `series` the first column indexes a time series. Columns in `words` may hold other
        text too, which becomes NaT.
        """

        def place(cell: str) -> str:
            column = next(name for name in columns if cell in self.columns[name].words)
            return self.place(column, self.columns[column].index(cell))

        if zone := self.form.time_zone:
            for name in columns:
                self.columns[name] = self.columns[name].respelt(lambda c: dates.in_zone(c, zone))
        cells = [word for name in columns for word in self.columns[name].words]
        in_series = len(self.columns[columns[0]].words) if series else 0
        days, order = dates.read(cells, self.form.date_order, place, in_series)
        for name in (name for name in columns if name not in words):
            wrong = self.columns[name].where(lambda cell: cell not in days and not is_missing(cell))
            if wrong.any():
                raise self.fault(name, int(wrong.argmax()), "is not a date")
        if time := dates.shifted_time(cells[:in_series], days):
            self.warn(
                f"its time stamps of {time} put trading days on weekends, so its dates seem to be "
                f"a day off; name the market's zone, such as {option('time_zone', 'Europe/Berlin')}"
            )
        if days:
            example = next(iter(days))
            meaning = str(dates.to_days([example], days)[0])
            shown = f"such as {example}" if example == meaning else f"{example} is {meaning}"
            self.facts["dates"] = f"{DATE_ORDERS[order]}: {shown}" if order else shown
            self.plain &= order != "dmy" and not re.match(r"[0-9]{1,2}[-/. ]*[A-Za-z]", example)
        self.plain &= not any(key(name) in ("tanggal", "tgl", "datum", "fecha") for name in columns)
        return {
            name: self.columns[name].each(dates.to_days(self.columns[name].words, days))
            for name in columns
        }

    def numbers(
        self, units: Mapping[str, frozenset[str]], *, words: Collection[str] = ()
    ) -> dict[str, Floats]:
        """The columns that are the keys of `units`, each allowed those units; NaN where missing.

        Columns in `words` may hold other text too, which becomes NaN.
        """
        marks = self.decimal_marks(list(units))
        read = {name: self.read(name, marks[name], units[name], name in words) for name in units}
        for name in units:
            if "%" in units[name]:
                self.check_signs(name, read[name])
        return read

    def read(self, column: str, mark: str, units: frozenset[str], words: bool = False) -> Floats:
        """One column as numbers, once its decimal mark is known."""
        survey = self.survey(column)
        values, bad = survey.read(mark, units)
        for row in bad[:1].tolist():
            if self.other_mark(survey.cells[row], mark):
                raise self.fault(column, row, self.lacks_mark(column, mark))
            if not words:
                raise self.fault(column, row, "is not a number that this column can hold")
        return values

    @staticmethod
    def other_mark(cell: str, mark: str) -> bool:
        """Whether `cell` is a number only under the other decimal mark."""
        proofs = Column(Coded.of([cell])).proofs
        return bool(proofs) and mark not in proofs

    def lacks_mark(self, column: str, mark: str) -> str:
        """What is wrong with such a cell."""
        proof = self.survey(column).proofs.get(mark)
        why = "" if proof is None else f", like {quote(self.columns[column][proof])} in its column"
        return f"does not have a decimal {_MARK_NAMES[mark]}{why}"

    def check_signs(self, column: str, values: Floats) -> None:
        """Warn of a bare number among percentages: a spreadsheet may have saved 5% as 0.05."""
        survey = self.survey(column)
        if {"", "%"} <= survey.units:
            bare = survey.cells.where(lambda cell: not re.search("[%b]", cell))
            for odd in np.flatnonzero(bare & (np.abs(values) > 0) & (np.abs(values) < 1))[:1]:
                self.warn(
                    f"only some cells of its column have a % sign; {quote(survey.cells[odd])} "
                    f"({self.place(column, odd)}) was read as a percentage too"
                )

    def decimal_marks(
        self,
        columns: Sequence[str],
        ranges: Mapping[str, tuple[float, float]] | None = None,
        witnesses: Sequence[str] = (),
    ) -> dict[str, str]:
        """Each column's decimal mark: as stated, else as it shows, else as the others show.

        If none shows one and it matters, the `ranges` in which the numbers of some columns must
        lie are evidence, and after them the further columns in `witnesses`.
        """
        if self.form.decimal:
            self.facts["decimal_mark"] = f"{_MARK_NAMES[self.form.decimal]}, as stated"
            return dict.fromkeys(columns, self.form.decimal)
        own = {name: next(iter(self.survey(name).proofs), None) for name in columns}
        shown = self._shown(columns)
        doubts = [name for name in columns if self.survey(name).doubt is not None]
        if doubts and not shown:
            shown = self._plausible(doubts, ranges or {})
        if doubts and not shown and not all(map(self._is_customary, doubts)):
            shown = self._shown([name for name in witnesses if not self.survey(name).words])
            shown = shown if len(shown) == 1 else {}
        if shown:
            self.facts["decimal_mark"] = "; ".join(shown.values())
        for name, mark in own.items():
            doubt = self.survey(name).doubt
            if mark is None and doubt is not None and len(shown) != 1:
                self._settle_by_custom(name, doubt, bool(shown))
        if len(shown) > 1:
            self.warn(f"its columns differ in their decimal mark: {self.facts['decimal_mark']}")
        return {name: mark or next(iter(shown), ".") for name, mark in own.items()}

    def _evidence(self, mark: str, column: str, row: int) -> str:
        cell = quote(self.columns[column][row])
        return f"{_MARK_NAMES[mark]}, as in {cell} ({self.place(column, row)})"

    def _shown(self, columns: Sequence[str]) -> dict[str, str]:
        """The marks that these columns prove, with the evidence for each."""
        shown: dict[str, str] = {}
        for name in columns:
            for mark, row in list(self.survey(name).proofs.items())[:1]:
                if mark not in shown:
                    shown[mark] = self._evidence(mark, name, row)
        return shown

    def _plausible(
        self, doubts: list[str], ranges: Mapping[str, tuple[float, float]]
    ) -> dict[str, str]:
        """The mark under which alone a doubtful number is in its range, if all agree on one."""
        shown: dict[str, str] = {}
        for name in (name for name in doubts if name in ranges):
            survey, (low, high) = self.survey(name), ranges[name]
            row = survey.doubt or 0
            sizes = {mark: abs(survey.read(mark, frozenset("%"))[0][row]) for mark in _MARK_NAMES}
            for mark in (mark for mark, size in sizes.items() if low <= size < high):
                shown.setdefault(mark, self._evidence(mark, name, row))
        return shown if len(shown) == 1 else {}

    def _is_customary(self, column: str) -> bool:
        survey = self.survey(column)
        plain = self.grid.bare_commas and self.plain and not survey.has_hundreds
        return plain and bool(re.fullmatch(r"[-+]?[0-9.]+%?", survey.cells[survey.doubt or 0]))

    def _settle_by_custom(self, column: str, row: int, conflict: bool) -> None:
        """Accept 1.105 as a decimal in a plain CSV file, as programs write it; otherwise refuse."""
        cell = self.columns[column][row]
        if conflict or not self._is_customary(column):
            raise self.fault(
                column,
                row,
                "is ambiguous: nothing in the file settles whether that mark sets off decimals or "
                f"thousands. State the decimal mark: {option('decimal', '.')} or "
                f"{option('decimal', ',')}",
            )
        if "decimal mark" not in self.facts:
            self.facts["decimal_mark"] = "point, as is usual in comma-separated files"
            self.note(
                f"the point in numbers such as {cell} was taken as the decimal mark; "
                f"{option('decimal', '.')} confirms it"
            )
