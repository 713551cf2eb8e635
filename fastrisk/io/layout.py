"""Finding the header and the body among titles, metadata, totals and footnotes."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from fastrisk._base import schema
from fastrisk.errors import InputError
from fastrisk.io import dates
from fastrisk.io.grid import Grid, Row, read_grids
from fastrisk.io.messages import count, quote, some
from fastrisk.io.numbers import CURRENCY_CODES, is_missing, is_number
from fastrisk.io.options import Format, Source, option
from fastrisk.io.source import name_of
from fastrisk.io.table import Table, key

_LOOK = 200  # rows in which the header has to be
_LISTED = 5  # skipped lines that a note shows
_DATE_NAME = re.compile(
    r"((trade|trading|observation|business|effective|valuation|price|as_?of)_?)?date"
    r"|dates|date_?time|timestamp|time|time_period|period|day|as_?of|tanggal|tgl|datum|fecha|data"
)
_TOTALS = "(grand |sub-?)?(totals?|sum|jumlah|summe):?"
_TOTAL = re.compile(f"(?i){_TOTALS}")
_ENTRY = re.compile(rf"(?i)(?!{_TOTALS}$)[^\W_]")  # a first cell that no remark starts with
_FOOTNOTE = re.compile(r"[*#©]|\(?\d\) |[^\W\d][\w ]*:( |$)")


class NoTable(InputError):
    """A grid does not hold the kind of table that was asked for."""


def read_table(source: Source, form: Format, find: Callable[[str, Grid, Format], Table]) -> Table:
    """The table that `find` makes of a file, or of the only sheet on which it finds one."""
    grids = read_grids(source, form)
    tables, reasons = [], []
    for grid in grids:
        try:
            tables.append(find(name_of(source), grid, form))
        except NoTable as error:
            reasons.append(
                f"sheet {quote(grid.facts['sheet'])}: {error}" if grids[1:] else str(error)
            )
    if not tables:
        raise NoTable("; ".join(reasons[:3]))
    if len(tables) > 1:
        sheets = some([quote(table.facts["sheet"]) for table in tables])
        raise InputError(f"sheets {sheets} hold tables; choose one with {option('sheet', 'NAME')}")
    return tables[0]


def _at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _text(row: Row) -> str:
    return quote(" ".join(filter(None, row[:20])))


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
    repeats = {tuple(map(key, row)) for row in rows[top:start]}
    is_day: dict[str, bool] = {}  # sets would take four times the room at some sizes
    body = []
    for index in range(start, end):
        row = rows[index]
        if (cell := _at(row, column)) not in is_day:
            is_day[cell] = dates.split(cell, bare=True) is not None
        if is_day[cell]:
            body.append(index)
        elif tuple(map(key, row)) in repeats:
            continue
        elif has_values(row) or _is_unsplit(row):
            body.append(index)
        elif _at(row, column + 1) and (
            _DATE_NAME.fullmatch(key(row[column])) or row[column] == _at(tuple(header), column)
        ):
            raise InputError(
                f"line {grid.lines[index]} starts another table, {_text(row)}; keep one to a file"
            )
    header = [*header, *[""] * (column + 1 - len(header))]
    header[column] = header[column] or "date"
    table = _assemble(name, grid, form, header, range(top, start), body)
    first = header[column]
    table.columns = {first: table.columns[first]} | table.columns
    if anchor is not None and list(rows[anchor]) == header and start > anchor + 1:
        table.note(f"line {grid.lines[anchor + 1]}, {_text(rows[anchor + 1])}, was skipped")
    return table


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
    sample = grid.rows[: 2 * _LOOK]
    for index, row in enumerate(sample[:_LOOK]):
        named = [
            c for c, cell in enumerate(row) if len(cell) < 30 and _DATE_NAME.fullmatch(key(cell))
        ]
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
        for index, row in enumerate(sample)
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
        width = max(map(len, rows[start : start + _LOOK]))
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


def records(
    words: Mapping[str, str], *forms: Sequence[str]
) -> Callable[[str, Grid, Format], Table]:
    """A finder of tables whose header has all the columns of one of `forms`.

    Columns found in the vocabulary `words` get their standard names.
    """

    def find(name: str, grid: Grid, form: Format) -> Table:
        rows = grid.rows
        headers = [_standard(row, words) for row in rows[:_LOOK]]
        matches = ((i, f) for i, header in enumerate(headers) for f in forms if {*f} <= {*header})
        if (match := next(matches, None)) is None:
            nearest = max(range(len(headers)), key=lambda i: len({*headers[i]} & {*words.values()}))
            lacking = min(([c for c in f if c not in headers[nearest]] for f in forms), key=len)
            raise NoTable(
                f"no column is called {' or '.join(map(repr, lacking))}; "
                f"line {grid.lines[nearest]} has "
                f"{some([quote(cell) for cell in rows[nearest] if cell], 12)}"
            )
        top, needed = match
        places = [headers[top].index(column) for column in needed]

        def is_remark(index: int, edge: bool) -> bool:
            """A total, a comment or, at the `edge` of the table, a footnote."""
            filled = [cell for cell in rows[index] if cell]
            content = [_at(rows[index], place) for place in places]
            if _TOTAL.fullmatch(filled[0]):
                return not all(content) or filled[0] in content
            if not any(map(str.isalnum, "".join(filled))):  # a ruled line
                return True
            if (all(content) and any(map(is_number, filled[1:]))) or _is_unsplit(rows[index]):
                return False
            if len(filled) == 1 and edge and len(needed) > 1:
                return " " in filled[0] or grid.lines[index] > grid.lines[index - 1] + 1
            return filled[0].startswith("# ") or (edge and bool(_FOOTNOTE.match(filled[0])))

        start, end = top + 1, len(rows)
        if start < end and _is_units(rows[start], places):
            start += 1
        while end > start and is_remark(end - 1, True):
            end -= 1
        body = [
            index
            for index, row in enumerate(rows[start:end], start)
            if row != rows[top] and (_ENTRY.match(row[0]) or not is_remark(index, False))
        ]
        return _assemble(name, grid, form, headers[top], range(top, start), body)

    return find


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
    name: str, grid: Grid, form: Format, header: list[str], head: range, body: list[int]
) -> Table:
    """The `body` rows under `header`, with a note of every row that is in neither."""
    if not body:
        raise NoTable("it has a header but no rows of data")
    rows, lines = [grid.rows[index] for index in body], [grid.lines[index] for index in body]
    if head and grid.facts.get("separator") == "comma":
        _refuse_split_numbers(rows, lines, max(len(grid.rows[index]) for index in head))
    table = Table(name, grid, form, {}, lines)
    for note in grid.notes:
        table.note(note)
    seen: set[str] = set()
    for index, (title, cells) in enumerate(itertools.zip_longest(header, _columns(rows))):
        cells = cells or ("",) * len(rows)
        if title and key(title) == schema.KEY:
            schema.check_version(cells)
        elif title:
            if title.casefold() in seen:
                raise InputError(f"two columns are called {quote(title)}; rename or remove one")
            seen.add(title.casefold())
            table.columns[title] = cells
        elif any(cells):
            row = next(
                (row for row, cell in enumerate(cells) if is_number(cell) or dates.split(cell)),
                None,
            )
            if seen and row is not None:
                raise InputError(
                    f"line {lines[row]} has {quote(cells[row])} in column {index + 1}, which has "
                    "no name in the header"
                )
            table.note(f"column {index + 1} has no name and was left out")

    table.facts["header"] = f"line {grid.lines[head[0]]}" if head else "none"
    table.facts["rows"] = f"{len(rows):,}, lines {lines[0]} to {lines[-1]}"
    if "separator" in grid.facts:  # a workbook does not store the empty cells that end a row
        width = max((index + 1 for index, title in enumerate(header) if title), default=0)
        if short := [line for row, line in zip(rows, lines, strict=True) if len(row) < width]:
            table.note(f"{count(len(short), 'line')} with too few cells, from line {short[0]}")
    after = range(head.stop, len(grid.rows))
    if skipped := [] if body == list(after) else sorted({*after} - {*body}):
        shown = [
            f"line {grid.lines[index]} {_text(grid.rows[index])}" for index in skipped[:_LISTED]
        ]
        table.note(
            f"{count(len(skipped), 'line')} of text or totals skipped: {', '.join(shown)}"
            + " and more" * (len(skipped) > _LISTED)
        )
    return table


def _columns(rows: list[Row]) -> list[Row]:
    """`rows` transposed. zip would make an iterator for each, and keep the collector busy."""
    width = max(map(len, rows))
    if min(map(len, rows)) < width:
        rows = [row + ("",) * (width - len(row)) for row in rows]
    cells = tuple(itertools.chain.from_iterable(rows))
    return [cells[column::width] for column in range(width)]


def _refuse_split_numbers(rows: list[Row], lines: list[int], width: int) -> None:
    """Catch a row made too long by an unquoted 1,250, which shifts every cell after it."""
    if max(map(len, rows)) <= width or all(row[width:] and not any(row[width:]) for row in rows):
        return  # or every line ends in a comma
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width:
            split = re.search(r"(?:^|,)([^,\d]{0,4}[\d.]+,\d[^,]*)", ",".join(row))
            if split:
                raise InputError(
                    f"line {line} has {len(row)} cells but the header has {width}; if a comma is "
                    f"part of a number, as in {quote(split[1])}, put the number in quotes"
                )
