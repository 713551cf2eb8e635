"""Finding the header and the body among titles, metadata, totals and footnotes."""

from __future__ import annotations

import itertools
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from fastrisk._base import schema
from fastrisk._base.threads import map_blocks, thread_count
from fastrisk.errors import InputError
from fastrisk.io import dates
from fastrisk.io.cells import Cells, Coded, Codes, Flags, Selection, pick, selection
from fastrisk.io.formats import read_grids
from fastrisk.io.grid import Grid, Row
from fastrisk.io.messages import count, quote, some
from fastrisk.io.numbers import CURRENCY_CODES, is_missing, is_number
from fastrisk.io.options import Format, Source, option
from fastrisk.io.source import name_of
from fastrisk.io.table import Table, key

HEADER_ROWS = 200  # rows in which the header has to be
_LONG = 50_000  # rows from which columns are worth sharing among threads
_LISTED = 5  # skipped lines that a note shows
_DATE_NAME = re.compile(
    r"((trade|trading|observation|business|effective|valuation|price|as_?of)_?)?date"
    r"|dates|date_?time|timestamp|time|time_period|period|day|as_?of|tanggal|tgl|datum|fecha|data"
)
_TOTALS = "(grand |sub-?)?(totals?|sum|jumlah|summe):?"
_TOTAL = re.compile(f"(?i){_TOTALS}")
_ENTRY = re.compile(rf"(?i)(?!{_TOTALS}$)[^\W_]")  # a first cell that no remark starts with
_REMARK_START = re.compile(rf"(?i){_TOTALS}$|# |[\W_]+$")
_FOOTNOTE = re.compile(r"[*#©]|\(?\d\) |[^\W\d][\w ]*:( |$)")


class NoTable(InputError):
    """A grid does not hold the kind of table that was asked for."""


Finder: TypeAlias = Callable[[str, Grid, Format], Table]


def read_table(source: Source, form: Format, *finders: Finder) -> Table:
    """The table of a file, or of its only sheet that has one, by the first finder to find any."""
    grids = read_grids(source, form)
    tables: list[Table] = []
    for find in finders:
        reasons = []
        for grid in grids:
            try:
                tables.append(find(name_of(source), grid, form))
            except NoTable as error:
                sheet = f"sheet {quote(grid.facts['sheet'])}: " if grids[1:] else ""
                reasons.append("; ".join([f"{sheet}{error}", *grid.warnings]))
        if tables:
            break
    if not tables:
        raise NoTable("; ".join(reasons[:3]))
    if len(tables) > 1:
        sheets = some([quote(table.facts["sheet"]) for table in tables])
        raise InputError(f"sheets {sheets} hold tables; choose one with {option('sheet', 'NAME')}")
    for warning in tables[0].grid.warnings:
        tables[0].warn(warning)
    return tables[0]


def _at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _text(row: Row) -> str:
    return quote(" ".join(filter(None, row[:20])))


def _less(start: int, stop: int, skipped: list[int]) -> Selection:
    """The rows from `start` to `stop`, less the `skipped` ones."""
    if not skipped:
        return range(start, stop)
    return selection(np.delete(np.arange(start, stop), np.array(skipped) - start))


def names_dates(header: str) -> bool:
    """Whether `header` is one that the dates of a history have."""
    return len(header) < 30 and bool(_DATE_NAME.fullmatch(key(header)))


def dated(name: str, grid: Grid, form: Format) -> Table:
    """A table with one date a row. The dates become its first column."""
    column, anchor, start = _date_column(grid)
    rows = grid.rows

    def has_values(row: Row) -> bool:
        return any(is_number(cell) for index, cell in enumerate(row) if index != column)

    def is_data(row: Row) -> bool:
        """Numbers beside a mistyped or absent date are data, to be refused rather than skipped."""
        cell = _at(row, column)
        if dates.split(cell, bare=True) or _is_unsplit(row):
            return True
        worded = not is_missing(cell) and not re.search(r"[0-9]", cell)
        return not worded and has_values(row) and not _TOTAL.fullmatch(next(filter(None, row)))

    floor = anchor + 1 if anchor is not None else 0 if _is_unsplit(rows[0]) else 1
    while start > floor and is_data(rows[start - 1]):
        start -= 1
    end = next(index for index in range(len(rows), 0, -1) if is_data(rows[index - 1]))
    top, header = _dated_header(grid, column, anchor, start)
    repeats = {tuple(map(key, rows[index])) for index in range(top, start)}
    is_day = rows.column(column, range(start, end)).where(lambda c: dates.split(c, bare=True))
    skipped = []
    for index in (start + np.flatnonzero(~is_day)).tolist():
        row = rows[index]
        if tuple(map(key, row)) in repeats:
            skipped.append(index)
            continue
        undated_first = index == start and is_missing(_at(row, column)) and is_day[1:2].any()
        if not undated_first and (has_values(row) or _is_unsplit(row)):
            continue
        skipped.append(index)
        if _at(row, column + 1) and (
            _DATE_NAME.fullmatch(key(row[column])) or row[column] == _at(header, column)
        ):
            raise InputError(
                f"line {grid.lines[index]} starts another table, {_text(row)}; keep one to a file"
            )
    body = _less(start, end, skipped)
    unnamed = anchor is None and column == 0 and _lacks_first_name(grid, header, body)
    header = ["", *header] if unnamed else header
    header = [*header, *[""] * (column + 1 - len(header))]
    header[column] = header[column] or "date"
    table = _assemble(name, grid, form, header, range(top, start), body)
    if unnamed:
        table.note("the header is one name short, so the dates were taken to have none")
    first = header[column]
    table.columns = {first: table.columns[first]} | table.columns
    if anchor is not None and list(rows[anchor]) == header and start > anchor + 1:
        table.note(f"line {grid.lines[anchor + 1]}, {_text(rows[anchor + 1])}, was skipped")
    return table


def _lacks_first_name(grid: Grid, header: list[str], body: Selection) -> bool:
    """Whether the header names only the columns after the dates, as R writes a table."""
    if not (header and all(header) and len(body)):
        return False
    if (grid.rows.lengths(body) != len(header) + 1).any():
        return False
    last = grid.rows.column(len(header), body)
    # Whole numbers could be the halves of 1,5 in a file that has commas between its cells too.
    split = grid.facts.get("separator") == "comma" and "." not in "".join(last.words)
    return not split and any(map(is_number, last.words))


def _is_unsplit(row: Row) -> bool:
    """Whether `row` is data with another separator than the rest, which looks like a footnote."""
    if any(row[1:]) or _FOOTNOTE.match(row[0]):
        return False
    first, *rest = re.split(r"[,;|\s]+", row[0])
    cells = re.split(r" *[,;|\t] *", row[0][:2000])
    dated = dates.split(first) is not None and any(map(is_number, rest))
    return dated or (len(cells) > 2 and any(map(is_number, cells)) and " " not in cells[0])


def _date_column(grid: Grid) -> tuple[int, int | None, int]:
    """The column of dates, the row that names it if one does, and the first row with a date."""
    sample = grid.rows
    for index, row in enumerate(itertools.islice(sample, HEADER_ROWS)):
        named = [c for c, cell in enumerate(row) if names_dates(cell)]
        if not named or any(dates.split(cell) for cell in row):  # "Date, 2024-05-01" is metadata
            continue
        for column in sorted(named, key=lambda c: "date" not in key(row[c]))[:5]:
            for start in range(index + 1, min(index + 12, len(sample))):
                cell = _at(sample[start], column)
                if dates.split(cell, bare=True):
                    return column, index, start
                if _DATE_NAME.fullmatch(key(cell)) and not any(row[:column] + row[column + 1 :]):
                    break  # that was a title such as "Data"; this is the header
    # No name to go by: the column that has most dates. Bare numbers count in the first only.
    found = [
        (column, index)
        for index, row in enumerate(itertools.islice(sample, 2 * HEADER_ROWS))
        for column, cell in enumerate(row[:20] + row[20:][-1:])
        if dates.split(cell, bare=column == 0 and len(cell) == 8 and cell.isdecimal())
    ]
    if not found:
        if len(sample) == 1:
            raise NoTable(f"it has no rows of data, only {_text(sample[0])}")
        raise NoTable(
            f"no column of dates with rows of data was found; it starts with {_text(sample[0])}. "
            "A column of serial numbers needs the header 'date'"
        )
    tally = Counter(column for column, _ in found)
    column = min(c for c, times in tally.items() if times >= max(tally.values()) / 2)
    starts = [index for c, index in found if c == column]
    column = column if column < 20 else len(sample[starts[0]]) - 1
    starts = [index for index in starts if dates.split(_at(sample[index], column), bare=True)]
    return column, None, next((i for i in starts if any(map(is_number, sample[i]))), starts[0])


def _dated_header(grid: Grid, column: int, anchor: int | None, start: int) -> tuple[int, list[str]]:
    """Where the header starts, and one name a column from its one or more rows."""
    rows, lines = grid.rows, grid.lines

    def names(index: int) -> list[str]:
        return [cell for c, cell in enumerate(rows[index]) if cell and c != column]

    top = last = start - 1 if anchor is None else anchor
    while top > 0 and lines[top - 1] == lines[top] - 1 and names(top - 1):
        top -= 1
    block = [index for index in range(max(top, 0), start) if names(index)]
    if not block:
        width = int(rows.lengths(range(start, min(start + HEADER_ROWS, len(rows)))).max())
        return start, ["" if c == column else f"column {c + 1}" for c in range(width)]
    if anchor is not None and names(anchor):
        candidates = [anchor]
    elif anchor is not None:  # the rows above name the columns, as pandas writes them
        candidates = block
    else:  # a header with a blank corner over rows of metadata, or else the nearest row
        corner = [index for index in block[:-1] if not _at(rows[index], column)]
        labelled = [index for index in reversed(block) if _at(rows[index], column)]
        candidates = corner + labelled + block
    widest = max(len(names(index)) for index in candidates)
    candidates = [index for index in candidates if len(names(index)) == widest]
    for index in candidates:
        if len(set(names(index))) == widest and _covers(rows[index], rows[start], column):
            header = list(rows[index])
            if header[column:] and anchor is not None:
                header[column] = rows[anchor][column]
            return min(index, last), header

    # Names repeat or are absent, so another row tells the columns apart, such as one of tickers.
    main = candidates[0]
    others = [index for index in (main - 1, main + 1) if index in block]
    for other in others:
        upper, lower = rows[min(main, other)], rows[max(main, other)]
        header, group = [], ""
        for c, (above, below) in enumerate(itertools.zip_longest(upper, lower, fillvalue="")):
            group = "" if c == column else above or group  # a merged cell spans those after it
            header.append(f"{group if below else above} {below}".strip())
        if len(set(filter(None, header))) == len(list(filter(None, header))) > widest:
            return min(main, other), header
    return main, list(rows[main])


def _covers(header: Row, row: Row, column: int) -> bool:
    """Whether every number to the right of the dates has a name."""
    return all(_at(header, c) for c, cell in enumerate(row) if c > column and is_number(cell))


def records(words: Mapping[str, str], *forms: Sequence[str]) -> Finder:
    """A finder of tables whose header has all the columns of one of `forms`.

    Columns found in the vocabulary `words` get their standard names.
    """

    def find(name: str, grid: Grid, form: Format) -> Table:
        rows = grid.rows
        headers = []
        for row in itertools.islice(rows, HEADER_ROWS):
            headers.append(_standard(row, words))
            if needed := next((f for f in forms if {*f} <= {*headers[-1]}), ()):
                break
        if not needed:
            nearest = max(range(len(headers)), key=lambda i: len({*headers[i]} & {*words.values()}))
            lacking = min(([c for c in f if c not in headers[nearest]] for f in forms), key=len)
            raise NoTable(
                f"no column is called {' or '.join(map(repr, lacking))}; "
                f"line {grid.lines[nearest]} has "
                f"{some([quote(cell) for cell in rows[nearest] if cell], 12)}"
            )
        top = len(headers) - 1
        places = [headers[top].index(column) for column in needed]

        return records_under(name, grid, form, top, headers[top], places)

    return find


def records_under(
    name: str, grid: Grid, form: Format, top: int, header: list[str], places: Sequence[int]
) -> Table:
    """The table under row `top`, whose names are `header`. A record fills the columns `places`."""
    rows = grid.rows

    def is_remark(index: int, edge: bool) -> bool:
        """A total, a comment or, at the `edge` of the table, a footnote."""
        filled = [cell for cell in rows[index] if cell]
        content = [_at(rows[index], place) for place in places]
        if _TOTAL.fullmatch(filled[0]):
            # SUM is a ticker too, in a row that is as full as the one before.
            ticker = filled[0].isupper() and len(filled) >= max(3, sum(map(bool, rows[index - 1])))
            return not all(content) or (filled[0] in content and not (ticker and places[1:]))
        if not any(map(str.isalnum, "".join(filled))):  # a ruled line
            return True
        if (all(content) and any(map(is_number, filled[1:]))) or _is_unsplit(rows[index]):
            return False
        if len(filled) == 1 and edge and len(places) > 1:
            return " " in filled[0] or grid.lines[index] > grid.lines[index - 1] + 1
        return filled[0].startswith("# ") or (edge and bool(_FOOTNOTE.match(filled[0])))

    start, end = top + 1, len(rows)
    if start < end and _is_units(rows[start], places):
        start += 1
    while end > start and is_remark(end - 1, True):
        end -= 1
    # Only a row with an odd first cell can be a remark, and only one that has the header's
    # word in a needed column can repeat the header.
    span = range(start, end)
    odd = rows.column(0, span).where_word(lambda cell: not _ENTRY.match(cell))
    if odd.any():
        odd &= _may_be_remarks(grid, span)
    suspects = odd | rows.column(places[0], span).where(rows[top][places[0]].__eq__)
    skipped = [
        index
        for index in (start + np.flatnonzero(suspects)).tolist()
        if rows[index] == rows[top] or (odd[index - start] and is_remark(index, False))
    ]
    body = _less(start, end, skipped)
    return _assemble(name, grid, form, header, range(top, start), body)


def _may_be_remarks(grid: Grid, span: range) -> Flags:
    """Rules out, a column at a time, the many rows that merely start with a gap or a sign."""
    undecided, possible = np.ones(len(span), bool), np.zeros(len(span), bool)
    for column in range(int(grid.rows.lengths(span).max())):
        cells = grid.rows.column(column, span)
        first = undecided & ~cells.blank()
        possible |= first & cells.where_word(_REMARK_START.match)
        undecided &= ~first
        if not undecided.any():
            break
    return possible


def _standard(row: Row, words: Mapping[str, str]) -> list[str]:
    """`row` with standard names. A synonym counts only if the standard name is not there too."""
    keys = [key(cell) for cell in row]
    taken = set(keys)
    return [
        words[word] if word in words and (words[word] == word or words[word] not in taken) else cell
        for word, cell in zip(keys, row, strict=True)
    ]


def _is_units(row: Row, needed: Sequence[int]) -> bool:
    """Whether `row`, just under the header, only gives units that change no number."""
    unit = re.compile(rf"[(\[]?([%$€£¥-]|Rp|percent|{CURRENCY_CODES}|CCY|units?|text|date|)[)\]]?")
    return all(map(unit.fullmatch, row)) and not all(_at(row, c).isupper() for c in needed)


def _assemble(
    name: str, grid: Grid, form: Format, header: list[str], head: range, body: Selection
) -> Table:
    """The `body` rows under `header`, with a note of every row that is in neither."""
    if not len(body):
        raise NoTable("it has a header but no rows of data")
    lines, lengths = pick(grid.lines, body), grid.rows.lengths(body)
    if head and grid.facts.get("separator") == "comma":
        _refuse_split_numbers(
            grid, body, lengths, max(len(header), *(len(grid.rows[index]) for index in head))
        )
    table = Table(name, grid, form, {}, lines)
    for note in grid.notes:
        table.note(note)
    seen: set[str] = set()
    for index in range(max(len(header), int(lengths.max()))):
        title, cells = _at(header, index), grid.rows.column(index, body)
        if index in grid.merged:
            cells = _unmerged(grid, index, cells, lines, grid.lines[head[-1]] if head else 0)
        if title and key(title) == schema.KEY:
            schema.check_version(cells.words)
        elif title:
            if title.casefold() in seen:
                raise InputError(f"two columns are called {quote(title)}; rename or remove one")
            seen.add(title.casefold())
            table.columns[title] = cells
        elif not cells.blank().all():
            valued = cells.where(lambda cell: is_number(cell) or dates.split(cell))
            if seen and valued.any():
                row = int(valued.argmax())
                raise InputError(
                    f"line {lines[row]} has {quote(cells[row])} in column {index + 1}, which has "
                    "no name in the header"
                )
            table.note(f"column {index + 1} has no name and was left out")

    if len(body) >= _LONG:
        map_blocks(lambda cells: cells.prepare(), list(table.columns.values()), thread_count())
    table.facts["header"] = f"line {grid.lines[head[0]]}" if head else "none"
    table.facts["rows"] = f"{len(body):,}, lines {lines[0]} to {lines[-1]}"
    if "separator" in grid.facts:  # a workbook does not store the empty cells that end a row
        width = max((index + 1 for index, title in enumerate(header) if title), default=0)
        if len(short := np.flatnonzero(lengths < width)):
            first = lines[short[0]]
            table.note(f"{count(len(short), 'line')} with too few cells, from line {first}")
    if len(body) < len(grid.rows) - head.stop:
        left = np.ones(len(grid.rows), bool)
        left[: head.stop] = False
        left[slice(body.start, body.stop) if isinstance(body, range) else body] = False
        skipped = np.flatnonzero(left).tolist()
        shown = [
            f"line {grid.lines[index]} {_text(grid.rows[index])}" for index in skipped[:_LISTED]
        ]
        table.note(
            f"{count(len(skipped), 'line')} of text or totals skipped: {', '.join(shown)}"
            + " and more" * (len(skipped) > _LISTED)
        )
    return table


def _unmerged(grid: Grid, column: int, cells: Cells, lines: Sequence[int], header: int) -> Cells:
    """`cells`, with the value of a merged cell below the `header` line in each of its rows."""
    filled, done = list(cells), header
    for first, last in sorted(grid.merged[column]):
        row = bisect_left(grid.lines, first)
        if first > done and row < len(grid.lines) and grid.lines[row] == first:
            start, stop = bisect_left(lines, first), bisect_left(lines, last + 1)
            filled[start:stop] = [_at(grid.rows[row], column)] * (stop - start)
            done = last
    return Coded.of(filled)


def _refuse_split_numbers(grid: Grid, body: Selection, lengths: Codes, width: int) -> None:
    """Catch a row made too long by an unquoted 1,250, which shifts every cell after it."""
    beyond = (grid.rows.column(column, body) for column in range(width, int(lengths.max())))
    if lengths.max() <= width or (lengths.min() > width and all(c.blank().all() for c in beyond)):
        return  # or every line ends in a comma
    for index in np.asarray(body)[lengths > width].tolist():
        row = grid.rows[index]
        if split := re.search(r"(?:^|,)([^,\d]{0,4}[\d.]+,\d[^,]*)", ",".join(row)):
            raise InputError(
                f"line {grid.lines[index]} has {len(row)} cells but the header has {width}; if a "
                f"comma is part of a number, as in {quote(split[1])}, put the number in quotes"
            )
