"""Containers, headers, layouts and limits."""

import csv
import datetime
import gzip
import io
import sys
import tracemalloc

import pandas as pd
import pytest

from fastrisk._base import limits
from fastrisk.errors import DataWarning, InputError, MissingDependencyError
from fastrisk.io import read_history, read_prices
from tests.io.forms import archive, parquet, workbook

CLEAN = "date,x\n2024-01-15,1.5\n2024-01-16,2.5\n"
DAY, NEXT = datetime.date(2024, 1, 15), datetime.date(2024, 1, 16)


def stream(data):
    return io.BytesIO(data.encode() if isinstance(data, str) else data)


def read(data, **options):
    return read_history(stream(data), **options).to_dict("list")


def test_real_downloads_need_no_options(data):
    with open(data / "downloads" / "expected.csv") as file:
        expected = list(csv.DictReader(file))
    assert len(expected) == 11
    for row in expected:
        series = read_history(data / "downloads" / row["file"])[row["column"]].dropna()
        ends = [(str(series.index[i].date()), series.iloc[i]) for i in (0, -1)]
        assert ends == [(row[f"{e}_date"], float(row[f"{e}_value"])) for e in ("first", "last")]
        assert len(series) == int(row["values"])
        if not row["file"].startswith(("ecb", "ustreasury")):  # those have many series, no close
            assert read_prices(data / "downloads" / row["file"]).equals(series)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\ndate;x\n2024-01-15;1,5\n2024-01-16;2,5\n",
        "date   x\n2024-01-15  1.5\n2024-01-16  2.5\n",
        "Data\nDate,x\n2024-01-15,1.5\n2024-01-16,2.5\n",
        "Date,2024-05-01\nRows,2\n" + CLEAN,
        "Report\n2024-05-01\n\nwhen,x\n2024-01-15,1.5\n2024-01-16,2.5\n",
        "when,x\n,USD\n2024-01-15,1.5\n2024-01-16,2.5\n",
        "date,x\n,(%)\n2024-01-15,1.5\n2024-01-16,2.5\n",
        ",x\n2024-01-15,1.5\n2024-01-16,2.5\n",
        ",date,x\n0,2024-01-15,1.5\n1,2024-01-16,2.5\n",
        "No,Tanggal,x\n1,16/01/2024,2.5\n2,15/01/2024,1.5\n",
        '"";x;x_FLAGS\n"";Long title;\nDecimals;4;\nAs of;01.05.2024;\n'
        "2024-01-14;.;closed\n2024-01-15;1,5;\n2024-01-16;2,5;\n",
        "Price,x\nTicker,ACME\nDate,\n2024-01-15,1.5\n2024-01-16,2.5\n",
        "date,x\n2024-01-15,1.5\n# revised\ndate,x\n2024-01-16,2.5\n",
        "date,x,\n2024-01-15,1.5,*\n2024-01-16,2.5,\nTotal,4\n\n1) provisional, unaudited\n",
        "date,x\n2024-01-15,1.5,\n2024-01-16,2.5,\n",
        'date,x,remark\n2024-01-15,1.5,"two\nlines; 1"\n2024-01-16,2.5,a;b\n',
        CLEAN + "2024-01-15,1.5\n",
        CLEAN + "2024-01-15,\n",
    ],
)
def test_layout(text):
    assert read(text) == {"x": [1.5, 2.5]}


def test_what_is_left_out_is_noted():
    notes = read_history(stream(CLEAN + "2024-01-17,.\n2024-01-15,1.5\nTotal,4\n")).attrs["notes"]
    assert notes == (
        "the stream: 1 line of text or totals skipped: line 6 'Total 4'.",
        "the stream: 1 row repeating a date without conflict merged.",
        "the stream: 1 date with no value left out, the last 2024-01-17.",
    )


def test_headers_of_several_rows_or_none():
    body = "2024-01-15,1,2,3,4\n"
    pandas = "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
    assert list(read(pandas + body)) == ["Close A", "Close B", "Open A", "Open B"]
    merged = ",USD,,EUR,\nDate,Buy,Sell,Buy,Sell\n"
    assert list(read(merged + body)) == ["USD Buy", "USD Sell", "EUR Buy", "EUR Sell"]
    assert read("Date,USD,,EUR,\n,Buy,Sell,Buy,Sell\n" + body) == read(merged + body)
    assert read("2024-01-15,1.5\n2024-01-16,2.5\n") == {"column 2": [1.5, 2.5]}


def test_long_tables():
    assert read("date,tenor,y\n2024-01-15,3M,1\n2024-01-15,6M,2\n") == {"3M": [1], "6M": [2]}
    assert read("date,code,y\n2024-01-15,7203,1\n2024-01-15,9984,2\n") == {"7203": [1], "9984": [2]}
    two = read("date,desk,bid,ask\n2024-01-15,A,1,2\n2024-01-15,B,3,4\n")
    assert two == {"A bid": [1], "B bid": [3], "A ask": [2], "B ask": [4]}
    assert list(read("date,ticker,y\n2024-01-15,A,1\n2024-01-16,B,2\n")) == ["A", "B"]


def test_one_symbol_does_not_rename_its_column():
    assert read("Date,Symbol,Close\n2024-01-15,A,1\n2024-01-16,A,2\n") == {"Close": [1, 2]}


def test_series_side_by_side_with_their_own_dates():
    with pytest.warns(DataWarning, match="'Date B' has other dates"):
        read("Date,A,Date B,B\n2024-01-15,1,2024-01-16,2\n2024-01-16,3,2024-01-17,4\n")


def test_short_rows_and_rows_under_the_header_are_noted():
    frame = read_history(stream("date,x,y\nopening,9,9\n2024-01-15,1,2\n2024-01-16,3\n"))
    assert frame.attrs["notes"] == (
        "the stream: 1 line with too few cells, from line 4.",
        "the stream: line 2, 'opening 9 9', was skipped.",
    )


def test_a_stock_index_is_not_taken_for_row_numbers():
    assert read("date,Index\n2024-01-15,4500\n2024-01-16,4510\n") == {"Index": [4500, 4510]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "it is empty"),
        ("date,x\n", "no rows of data"),
        ("a,b\n1,2\n", "no column of dates"),
        ("date,x\n2024-01-15,null\n", "no values"),
        ("date,x\n2024-01-15,up\n", "no column of numbers"),
        (CLEAN + "2024-01-15,1.6\n", "2024-01-15 has two values of 'x'.* line 2.* line 4"),
        (
            "date,x,status\n2024-01-15,1,draft\n2024-01-15,2,final\n"
            "2024-01-16,3,final\n2024-01-17,4,final\n",
            "two values",
        ),
        ("date,x,X\n2024-01-15,1,2\n", "two columns are called 'X'"),
        ("date,x\n2024-01-15,1,5\n2024-01-16,2,5\n", "line 2 has 3 cells.*'1,5'"),
        ("date,x,y\n2024-01-15,1,250,\n2024-01-16,2,3\n", "line 2 has 4 cells"),
        ("date;x\n2024-01-15;1\n2024-01-16;2;5\n", "line 3 has '5' in column 3"),
        ('date,x,r\n2024-01-15,1,"open\n2024-01-16,2,\n', "line 2 has a quote that is not closed"),
        ("date,café\n2024-01-15,1\n".encode() + b"\xa9 Bank", "UTF-8 text, but line 3 is damaged"),
        (CLEAN + "\ndate,y\n2024-01-17,100\n", "line 5 starts another table"),
        (CLEAN + "2024-01-17 3.5\n2024-01-18,4.5\n", "line 4.*is not a date"),
        (CLEAN + "2024-01-17,3\n2024-01-18;3.5\n", "line 5.*is not a date"),
        ("date,x\n2024-01-15,1.5\n2024-01-16;2.5\n", "line 2.*is not a date"),
        ("date,x,,y\n2024-01-15,1,2024-01-16,2\n", "column 3, which has no name"),
        ("<!DOCTYPE html><p>Too many requests", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (gzip.compress(CLEAN.encode())[:-9], "not a readable gzip"),
        (archive({"a.csv": CLEAN})[:-30], "not a readable zip"),
        (archive({"[Content_Types].xml": "<"}), "not a readable xlsx"),
        (b"PAR1" + b"x" * 20, "not a readable Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_cause(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_sources(tmp_path, monkeypatch):
    (path := tmp_path / "misnamed.xlsx").write_text(CLEAN)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream(gzip.compress(CLEAN.encode()))))
    for source in (path, str(path), "-", io.StringIO(CLEAN)):
        assert read_history(source)["x"].tolist() == [1.5, 2.5]
    for source in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_history(source)
    with pytest.raises(InputError, match="a path or an open file is needed; got int"):
        read_history(3)


@pytest.mark.parametrize(
    "options", [{"decimal": ";"}, {"date_order": "dd"}, {"separator": ";;"}, {"encoding": "zip"}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(CLEAN, **options)


def test_another_code_page_has_to_be_named():
    data = CLEAN.replace("x", "Цена").encode("cp1251")
    with pytest.raises(InputError, match=r"line 1 .*--encoding"):
        read(data)
    assert list(read(data, encoding="cp1251")) == ["Цена"]


def test_archives():
    assert read(archive({"__MACOSX/a.csv": "?", "readme.txt": "?", "a.csv": CLEAN})) == read(CLEAN)
    two = archive({"a.csv": CLEAN.replace("x", "y"), "in/b.csv": CLEAN})
    with pytest.raises(InputError, match=r"holds a.csv, in/b.csv.*--sheet"):
        read(two)
    assert read(two, sheet="b.csv") == read(CLEAN)


def test_sheets():
    table = [["date", "x"], [DAY, 1.5], [NEXT, 2.5]]
    assert read(workbook({"Read me": [["About this file"]], "Data": table})) == read(CLEAN)
    two = workbook({"Old": table[:2], "New": table})
    with pytest.raises(InputError, match=r"'Old', 'New' hold tables.*--sheet"):
        read(two)
    assert read(two, sheet="new") == read(CLEAN)


def test_a_workbook_gives_percentages_as_they_show_and_numbers_as_stored():
    rows = [["date", "a", "b", "c", "d"], [DAY, 0.0525, 5.25, 4.791, "4.791,5"]]
    data = workbook({"Data": rows}, {"B2": "0.00%", "C2": '0.00"%"'})
    assert read(data) == {"a": [5.25], "b": [5.25], "c": [4.791], "d": [4791.5]}


def test_parquet_from_pandas_keeps_the_local_date():
    index = pd.DatetimeIndex([DAY, NEXT], tz="Asia/Jakarta")
    frame = read_history(stream(pd.DataFrame({"x": [1.5, 2.5]}, index).to_parquet()))
    assert frame["x"].to_dict() == {pd.Timestamp(DAY): 1.5, pd.Timestamp(NEXT): 2.5}


def test_a_missing_extra_is_named(monkeypatch):
    data = workbook({"Data": [["date"]]})
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingDependencyError, match=r"fastrisk\[excel\]"):
        read(data)


def test_prices():
    text = "Date,Open,Close,Adj Close,Volume\n2024-01-15,1,2,3,4\n2024-01-16,5,6,null,lots\n"
    assert read_prices(stream(text)).tolist() == [3]
    assert read_prices(stream(text), column=" CLOSE").tolist() == [2, 6]
    with pytest.raises(InputError, match="line 3, column 'Volume'"):
        read_prices(stream(text), column="volume")
    with pytest.raises(InputError, match="no column of numbers 'High', only Open, Close"):
        read_prices(stream(text), column="High")
    with pytest.raises(InputError, match=r"several series: USD, JPY.*--column"):
        read_prices(stream("Date,USD,JPY\n2024-01-15,1,2\n"))


def test_a_spoilt_close_is_not_replaced_by_another_column():
    with pytest.raises(InputError, match="column 'Close'"):
        read_prices(stream("Date,Close,Volume\n2024-01-15,#REF!,2\n"))


@pytest.mark.parametrize(
    ("limit", "what"), [("ROWS", "rows"), ("COLUMNS", "columns"), ("CELLS", "cells")]
)
@pytest.mark.parametrize("kind", ["text", "xlsx", "parquet"])
def test_size_limits(monkeypatch, limit, what, kind):
    header, rows = ["date", "a", "b", "c"], [[DAY, 1, 2, 3]] * 4
    data = {
        "text": "".join(",".join(map(str, row)) + "\n" for row in [header, *rows]),
        "xlsx": workbook({"Data": [header, *rows]}),
        "parquet": parquet(header, rows),
    }[kind]
    assert read(data)
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=f"past the limit of 3 {what}"):
        read(data)


def test_a_long_table_is_refused_before_it_is_spread(monkeypatch):
    rows = "".join(f"{DAY + datetime.timedelta(n)},T{n},1\n" for n in range(100))
    monkeypatch.setattr(limits, "CELLS", 1000)
    with pytest.raises(InputError, match="past the limit of 1,000 cells"):
        read("date,ticker,value\n" + rows)


@pytest.mark.parametrize("kind", ["file", "gzip", "zip"])
def test_too_many_bytes_are_refused_without_holding_them(tmp_path, monkeypatch, kind):
    size, path = 30_000_000, tmp_path / "large"
    monkeypatch.setattr(limits, "FILE_BYTES", size - 1)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", size - 1)
    pack = {"file": bytes, "gzip": gzip.compress, "zip": lambda data: archive({"a": data})}[kind]
    path.write_bytes(pack(bytes(size)))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="past the limit of 29,999,999 bytes"):
            read_history(path)
        assert tracemalloc.get_traced_memory()[1] < size / 5
    finally:
        tracemalloc.stop()
