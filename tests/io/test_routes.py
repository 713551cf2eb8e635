"""The library parsers and the forgiving reader give the same tables, warnings and errors."""

import contextlib
import datetime
import decimal
import io
import sys
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fastrisk.errors import InputError
from fastrisk.io import arrow, clean_text, layout, read_history, read_portfolio
from fastrisk.io.options import Format
from fastrisk.io.positions.finding import finders
from fastrisk.io.positions.frame import positions
from fastrisk.io.positions.mapping import BookMapping

ROUTES = ("forgiving", "arrow", "pandas")
BOOK = "id,type,underlying,quantity,strike,expiry,desk"
ODD_CELLS = [
    *("", " ", "-", ".", "N/A", "nan", "NA", "inf", "1e999", "1e0005", "1E-3", "5.", ".5", "+5"),
    *("-0", "1.250", "0.125", "995", "0x10", "1_0", "1-2", "1/2", "5%", "(3)", "$4", " 7 ", "\t8"),
    *('"1,250"', '"1.250"', '"a""b"', 'a"b', '"a"b', ' "a,b"', '"open', '"two\nlines"', '"a\rb"'),
    *(
        "1,5",
        "a;b",
        "Total",
        "# note",
        "sell",
        "ATMF",
        "3M",
        "01/02/2030",
        "2030-02-30",
        "20300102",
    ),
    *("Zu\u0308rich", "\u22125", "1\xa0250", "\ufeff1", "\x1c1", "\x00", "9" * 70, "type", "date"),
]
ODD_LINES = ["", "  ", ",,,,,,", ",,", "Total,,,9,,,", "Total,9", "Source: made up", "-----", BOOK]


@contextlib.contextmanager
def route(name):
    """Send files of any size down one route, with its shortcuts for long columns."""
    with contextlib.ExitStack() as stack:
        patch = stack.enter_context
        patch(mock.patch.object(clean_text, "SMALLEST", 10**12 if name == "forgiving" else 0))
        patch(mock.patch.object(clean_text, "_EDGE", 3))
        patch(mock.patch.object(arrow, "_SAMPLE", 3))
        if name == "pandas":
            patch(mock.patch.object(clean_text, "_with_arrow", side_effect=ImportError))
        yield


def frame_of_book(stream, **options):
    table = layout.read_table(stream, Format(**options), *finders(BookMapping()))
    frame, _ = positions(table, BookMapping(), "USD")
    frame.attrs["notes"] = (*table.notes, *table.facts.values())
    return frame


def outcome(reader, data, name, **options):
    with route(name), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = reader(io.BytesIO(data), **options)
            cells = frame.astype(object).where(frame.notna(), None)
            result = repr(cells.to_dict("split")), frame.attrs["notes"]
        except InputError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


@st.composite
def files(draw, header, row):
    rows = [header.split(","), *(row(n) for n in range(draw(st.integers(1, 14))))]
    for _ in range(draw(st.integers(0, 3))):
        cells = draw(st.sampled_from(rows[1:]))
        cells[draw(st.integers(0, len(cells) - 1))] = draw(st.sampled_from(ODD_CELLS))
    separator = draw(st.sampled_from(",,,;\t|"))
    end = draw(st.sampled_from(["", "", "", separator]))
    lines = [separator.join(cells) + end for cells in rows]
    for _ in range(draw(st.integers(0, 2))):
        odd = draw(st.sampled_from(ODD_LINES)).replace(",", separator)
        lines.insert(draw(st.integers(0, len(lines))), odd)
    newline = draw(st.sampled_from(["\n", "\n", "\r\n", "\r"]))
    text = newline.join(lines) + newline * draw(st.integers(0, 2))
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "utf-16"])))


def option(n):
    kind = ("call", "put")[n % 2]
    return [f"T{n}", kind, "EURUSD", f"{n - 3}", f"1.{n:02}5", f"2030-01-{n + 10}", f"d{n % 2}"]


def day(n):
    return [f"2024-01-{n + 10}", f"{100 + n}.5", f"1.{n:03}", f"{n}"]


decimals = st.sampled_from([None, None, None, ".", ","])


@settings(max_examples=200)
@given(files(BOOK, option), decimals)
def test_every_route_reads_a_book_alike(data, mark):
    first, *others = (outcome(frame_of_book, data, name, decimal=mark) for name in ROUTES)
    assert others == [first, first]


@settings(max_examples=200)
@given(files("date,a,b,c", day), decimals)
@example(b"date,a\n2024-01-10," + b"1" * 140_000 + b"\n2024-01-11,1\n" * 20_000, None)
@example(b"date,a,b\n" + b"2024-01-10,1,x\n" * 9 + b'2024-01-11,2,"open\n\nEnd\n', None)
def test_every_route_reads_a_history_alike(data, mark):
    first, *others = (outcome(read_history, data, name, decimal=mark) for name in ROUTES)
    assert others == [first, first]


@pytest.mark.parametrize("name", ROUTES[1:])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_titles_quotes_and_footnotes_do_not_need_the_forgiving_reader(name, newline):
    rows = [",".join([*option(n)[:-1], '"Zürich, 1"']) for n in range(14)]
    data = newline.join(["Report", "", BOOK, *rows, "", "Source: made up"]).encode("utf-8-sig")
    with route(name):
        grid = clean_text.read(data, Format())
    assert list(grid.lines) == [1, *range(3, 18), 19]
    assert grid.rows[2] == (*option(0)[:-1], "Zürich, 1")


def long_book(rows):
    number = np.arange(rows)
    return pd.DataFrame(
        {
            "id": [f"T{n}" for n in number],
            "type": np.where(number % 2, "call", "put"),
            "underlying": "EURUSD",
            "quantity": number % 7 - 3,
            "strike": 1 + number / 2**17,
            "expiry": np.datetime64("2030-01-01") + (number % 50).astype("timedelta64[D]"),
        }
    )


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_long_book_reaches_the_portfolio_in_typed_columns(kind):
    given = long_book(60_000)
    data = given.to_csv(index=False).encode() if kind == "csv" else given.to_parquet()
    frame = frame_of_book(io.BytesIO(data))
    assert not any(dtype == np.dtype(object) for dtype in frame.dtypes)
    assert frame.index[[0, -1]].tolist() == [2, 60_001]
    for name in given:
        assert frame[name].tolist() == given[name].tolist()


def test_an_error_deep_in_a_long_book_names_its_line():
    given = long_book(60_000).astype({"quantity": object})
    given.loc[54_321, "quantity"] = "lots"
    with pytest.raises(InputError, match="line 54323, column 'quantity': 'lots'"):
        frame_of_book(io.BytesIO(given.to_csv(index=False).encode()))


def test_a_large_file_needs_no_pyarrow(monkeypatch):
    data = long_book(2_000).to_csv(index=False).encode()
    monkeypatch.setitem(sys.modules, "fastrisk.io.arrow", None)
    assert clean_text.read(data, Format()).rows[2_000][0] == "T1999"


def test_parquet_keeps_its_types():
    midnight = datetime.datetime(2030, 1, 1, 23, tzinfo=datetime.timezone.utc)
    table = pa.table(
        {
            "id": [2**60 + 1, None, None],
            "type": pa.array(["call", None, " Put"]).dictionary_encode(),
            "underlying": pa.array(["EURUSD", None, "EURUSD"], pa.large_string()),
            "quantity": pa.array([1.5, None, -2], pa.float32()),
            "strike": [decimal.Decimal("1.105"), None, decimal.Decimal("1.3")],
            "expiry": pa.array([midnight, None, midnight], pa.timestamp("s", "Asia/Jakarta")),
            "lot": [0.25, None, float("nan")],
        }
    )
    pq.write_table(table, out := io.BytesIO())
    first, last = read_portfolio(io.BytesIO(out.getvalue()), base="USD").positions()
    assert (first.id, first.quantity, first.strike) == (str(2**60 + 1), 1.5, 1.105)
    assert (last.kind, last.expiry) == ("put", datetime.date(2030, 1, 2))
    assert (dict(first.labels), dict(last.labels)) == ({"lot": "0.25"}, {})
