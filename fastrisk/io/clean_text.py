"""Large, regular text through a library's parser: Arrow's if it is installed, else that of pandas.

A file is regular if each row is one line and all have the same number of cells, but for some lines
at the top and the bottom. The result is the grid that `text.read` would give. Any other file is
left to that reader, which also words every complaint.
"""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from fastrisk._base import limits
from fastrisk._base.threads import map_blocks, thread_count
from fastrisk.errors import InputError
from fastrisk.io import source, text
from fastrisk.io.cells import Cells, Coded, composed, to_cell
from fastrisk.io.grid import Grid, RowList, Rows, joined, without_empty_rows
from fastrisk.io.options import Format

SMALLEST = 50_000  # bytes; on less, the forgiving reader is as quick
_EDGE = 100  # lines at each end among which titles and footnotes are looked for
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n|\Z)")


class _Irregular(Exception):
    """The text is not for this reader."""


class _Line(NamedTuple):
    start: int
    stop: int  # after its line break
    text: str


def read(data: bytes, form: Format) -> Grid | None:
    """The grid of regular text; None for any other."""
    if len(data) < SMALLEST:
        return None
    try:
        return _read(data, form)
    except (_Irregular, InputError, csv.Error, UnicodeError):
        return None


def _read(data: bytes, form: Format) -> Grid:
    data, encoding, assumed = _utf8(data, form.encoding)
    opening = data[:1000].decode(errors="ignore")
    if re.match(text.NO_TABLE, opening) or text.SEPARATOR_HINT.match(opening):
        raise _Irregular
    separator = form.separator or text.find_separator(line.text for line in _lines(data, 0))
    if separator not in ",;|\t":
        raise _Irregular
    quotes = b'"' in data
    # Only the forgiving reader opens a quote after a space.
    if quotes and b' "' in data and re.search(rf'[{separator}\r\n] +"'.encode(), data):
        raise _Irregular

    above, below, width = _edges(data, separator)
    start, stop = above[-1].stop if above else 0, below[0].start if below else len(data)
    if not 1 < width <= limits.COLUMNS or start >= stop or data.startswith(codecs.BOM_UTF8, start):
        raise _Irregular
    # Arrow would close a quote that the last line leaves open.
    if (
        quotes
        and _width(next(_lines(data, data.rfind(b"\n", 0, stop - 1) + 1)), separator) != width
    ):
        raise _Irregular
    try:
        block = _with_arrow(memoryview(data)[start:stop], separator, width, quotes)
    except ImportError:
        block = _with_pandas(data[start:stop], separator, width)
    size = len(block[0])
    if quotes and size != data.count(b"\n", start, stop - 1) + 1:  # a line break in quotes
        raise _Irregular
    if quotes and b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        raise _Irregular

    top, bottom = _rows(above, separator, 1), _rows(below, separator, len(above) + size + 1)
    total, widest = len(above) + size + len(below), max(width, top.width, bottom.width)
    if total > limits.ROWS or total * widest > limits.CELLS:
        raise _Irregular
    block, lines = without_empty_rows(block, len(above) + 1)
    grid = Grid({}, Rows(top.rows, block, bottom.rows), joined(top.lines, lines, bottom.lines))
    quoted = quotes and bool(re.search(text.QUOTED_NUMBER.encode(), data))
    return text.described(grid, encoding, assumed, separator, quoted)


def _utf8(data: bytes, stated: str | None) -> tuple[bytes, str, bool]:
    """As `source.decode`, but the text stays bytes, and ASCII is not copied."""
    bare = data.removeprefix(codecs.BOM_UTF8)
    if stated is None and bare.isascii() and b"\0" not in bare and not bare.endswith(b"\x1a"):
        return bare, "utf-8", False
    decoded, encoding, assumed = source.decode(data, stated)
    return composed(decoded).encode(), encoding, assumed


def _lines(data: bytes, start: int) -> Iterator[_Line]:
    for match in _LINE.finditer(data, start):
        if match[0]:
            yield _Line(*match.span(), match[0].rstrip(b"\r\n").decode())


def _width(line: _Line, separator: str) -> int:
    """The number of cells in a line, which must leave no quote open."""
    if '"' not in line.text:
        return line.text.count(separator) + 1
    # An open quote takes the empty line after it into its cell.
    row, *rest = text.reader([line.text, ""], separator)
    if not rest:
        raise _Irregular
    return len(row)


def _edges(data: bytes, separator: str) -> tuple[list[_Line], list[_Line], int]:
    """The lines above and below the regular ones, and the number of cells in a regular line."""
    middle = len(data) // 2
    first = [line for line in itertools.islice(_lines(data, 0), _EDGE) if line.start <= middle]
    start = len(data)
    for _ in range(_EDGE):
        if (found := data.rfind(b"\n", middle, start - 1)) < 0:
            break
        start = found + 1
    last = list(_lines(data, start))
    above, below = ([_width(line, separator) for line in lines] for lines in (first, last))
    if not above:
        raise _Irregular
    width = statistics.mode(above[len(above) // 2 :] + below[: len(below) // 2])
    top = max((index + 1 for index, size in enumerate(above) if size != width), default=0)
    bottom = next((index for index, size in enumerate(below) if size != width), len(below))
    return first[:top], last[bottom:], width


def _rows(lines: list[_Line], separator: str, first: int) -> RowList:
    found = RowList()
    for number, cells in enumerate(text.reader([line.text for line in lines], separator), first):
        found.add(number, tuple(map(to_cell, cells)))
    return found


def _refuse_long_cells(data: memoryview | bytes, separator: str) -> None:
    """A cell too long for the forgiving reader would fill one of these stretches."""
    stretch = csv.field_size_limit() // 2
    ends = re.compile(rf"[\n{separator}]".encode())
    for start in range(0, len(data) - stretch, stretch):
        if not ends.search(data, start, start + stretch):
            raise _Irregular


def _with_arrow(data: memoryview, separator: str, width: int, quotes: bool) -> list[Cells]:
    import pyarrow as pa
    from pyarrow import csv as parser

    from fastrisk.io.arrow import from_arrow

    _refuse_long_cells(data, separator)
    names = list(map(str, range(width)))
    # Each block has a chunk of each column, so a wide table needs large blocks.
    blocks = {"block_size": max(1 << 20, width << 14), "use_threads": thread_count() > 1}
    try:
        table = parser.read_csv(
            pa.py_buffer(data),
            parser.ReadOptions(column_names=names, **blocks),
            parser.ParseOptions(
                delimiter=separator,
                quote_char='"' if quotes else False,
                ignore_empty_lines=False,
                newlines_in_values=quotes,
            ),
            parser.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        raise _Irregular from None
    long = table.num_rows >= 50_000  # else the threads would mostly wait for the GIL
    return map_blocks(from_arrow, table.columns, thread_count() if long else 1)


def _with_pandas(data: bytes, separator: str, width: int) -> list[Cells]:
    import pandas as pd

    _refuse_long_cells(data, separator)
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
        )
    except ValueError:
        raise _Irregular from None
    block: list[Cells] = []
    separators = len(frame) * (width - 1)
    for _, column in frame.items():
        codes, distinct = pd.factorize(column.to_numpy())
        cells = Coded(distinct.tolist(), codes)
        words = "".join(cells.words)
        if separator in words:
            separators += int(cells.each([word.count(separator) for word in cells.words]).sum())
        clean = words.isascii() and words.isprintable() and " " not in words
        block.append(cells if clean else cells.respelt(to_cell))
    # pandas pads a short row without a word.
    if len(block) != width or separators != data.count(separator.encode()):
        raise _Irregular
    return block
