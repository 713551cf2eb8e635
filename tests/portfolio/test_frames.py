"""Tables of every kind give the book that their rows would, one by one through their classes."""

import datetime
import decimal
import gc
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.portfolio import rows, sources
from fastrisk.products.product import Position
from tests.release import figures

DAY = datetime.date(2021, 6, 18)
FRAME = pd.DataFrame(
    {
        "id": ["a", " b", "c", None, "e", "f"],
        "type": ["call", "PUT", "forward", "cash", "stock", "bond"],
        "underlying": ["EURUSD", "ACME", "eur/jpy", "till", "BOLT", None],
        "quantity": [1_000_000, -2_000, 3_000, 4_000, 500, 60_000],
        "strike": [1.3, 48.0, 140.0, None, None, None],
        "expiry": pd.to_datetime([DAY, DAY, DAY, None, None, "2030-01-31"]),
        "currency": [None, "USD", None, "JPY", "EUR", "usd"],
        "coupon": [None] * 5 + [0.04],
        "desk": ["fx", "equity", "fx", None, "equity", "rates"],
        "account": [2**60 + k for k in range(6)],
    }
)
TEXTS = ["id", "type", "underlying", "currency", "desk"]


def arrow():
    return pa.Table.from_pandas(FRAME, preserve_index=False)


def chunked_dictionaries():
    parts = [
        FRAME.iloc[rows].astype(dict.fromkeys(TEXTS, object)) for rows in ([0, 1], [2, 3, 4, 5])
    ]
    coded = pa.dictionary(pa.int32(), pa.string())
    schema = pa.schema([f.with_type(coded) if f.name in TEXTS else f for f in arrow().schema])
    return pa.concat_tables(pa.Table.from_pandas(part, schema, False) for part in parts)


def with_column(name, values):
    return arrow().set_column(FRAME.columns.get_loc(name), name, values)


FORMS = {
    "objects": lambda: FRAME.astype(object),
    "categories": lambda: FRAME.astype("category"),
    "nullable": FRAME.convert_dtypes,
    "pandas on Arrow": lambda: arrow().to_pandas(types_mapper=pd.ArrowDtype),
    "time zone": lambda: FRAME.assign(expiry=FRAME["expiry"].dt.tz_localize("Asia/Jakarta")),
    "records": lambda: FRAME.to_dict("records"),
    "Arrow": arrow,
    "Arrow batch": lambda: arrow().to_batches()[0],
    "Arrow stream": lambda: arrow().to_reader(max_chunksize=2),
    "Arrow dictionaries": chunked_dictionaries,
    "Arrow dates": lambda: with_column("expiry", arrow()["expiry"].cast(pa.date32())),
    "Arrow time zone": lambda: pa.table(FORMS["time zone"]()),
    "Arrow decimals": lambda: with_column(
        "quantity", pa.array(map(decimal.Decimal, FRAME["quantity"].tolist()))
    ),
    "Polars": lambda: pl.from_arrow(arrow()),
    "Polars categories": lambda: pl.from_arrow(arrow()).cast(dict.fromkeys(TEXTS, pl.Categorical)),
}


def book_of(table):
    return fr.Portfolio.from_frame(table, base="USD")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_table_gives_the_same_book(form):
    book, expected = book_of(FORMS[form]()), book_of(FRAME)
    assert book.positions() == expected.positions() == pickle.loads(pickle.dumps(book)).positions()
    assert book.positions()[3].labels == {"underlying": "till", "account": str(2**60 + 3)}
    market = figures.market("plain")
    found = fr.contributions(book, market, by="desk")
    assert found.parts == ("fx", "equity", "(none)", "rates")
    assert found.risk.var == fr.measure(fr.Portfolio(book.positions(), base="USD"), market).var


def test_polars_needs_no_arrow(monkeypatch):
    table = FORMS["Polars"]().with_columns(pl.col("expiry").cast(pl.Date))
    monkeypatch.setattr(sources.importlib.util, "find_spec", lambda name: None)
    assert book_of(table).positions() == book_of(FRAME).positions()


@pytest.mark.parametrize("convert", [lambda x: x, pa.table, pl.from_pandas])
def test_errors_name_the_row_in_any_form(convert):
    wrong = FRAME.assign(strike=[1.3, 48.0, -140.0, None, None, None])
    with pytest.raises(InputError, match=r"^row 2: position c: strike must be above 0; got -140"):
        book_of(convert(wrong))
    with pytest.raises(InputError, match="more than one position has the id a"):
        book_of(convert(FRAME.assign(id=["a", "", "c", "", " a ", None])))
    assert book_of(convert(FRAME.iloc[:0])).positions() == ()


def test_the_first_bad_row_of_a_dated_table_is_the_one_named():
    dates = ["2020-03-02", "2020-03-02", "2020-03-02", "2020-01-02", "2020-01-02", "2020-01-02"]
    dated = FRAME.assign(date=dates).set_axis(pd.Index(range(10, 16), name="line"))
    assert [held.id for held in book_of(dated).positions("2020-02-01")] == ["", "e", "f"]
    with pytest.raises(InputError, match="line 11: position b: quantity must be finite"):
        book_of(dated.assign(quantity=[1, np.inf, 1, 1, np.inf, 1]))
    with pytest.raises(InputError, match=r"line 12: date must be a date .* got 'soon'"):
        book_of(dated.assign(date=[*dates[:2], "soon", *dates[3:]]))


def test_later_changes_to_a_frame_do_not_reach_the_book():
    quantities, desks = np.array([1.0, 2.0]), np.array(["x", "y"], object)
    columns = {"type": "cash", "currency": "USD", "quantity": quantities}
    book = book_of(
        pd.DataFrame(columns | {"desk": pd.Series(desks, dtype=object, copy=False)}, copy=False)
    )
    quantities[0], desks[0] = 9.0, "z"
    assert book.positions()[0] == fr.Cash("USD", 1, labels={"desk": "x"})


def test_no_position_object_is_made_on_the_way_to_a_result():
    def count():
        return sum(isinstance(thing, Position) for thing in gc.get_objects())

    market = figures.market("plain")
    gc.collect()
    before, book = count(), book_of(FRAME)
    results = fr.contributions(book, market), fr.greeks(book, market, by="type")
    assert count() == before
    assert len(book.positions()) == len(results[0].parts) == count() - before


DATES = [None, "2020-01-31", datetime.date(2020, 7, 31), pd.Timestamp("2020-07-30"), "2031-01-31"]
CELLS = {
    "underlying": [None, "EURUSD", " usd/jpy", "ACME", 7203.0],
    "quantity": [None, -2.5, 3, np.inf, True],
    "strike": [1.3, "atmf + 5%", 0, "far"],
    "expiry": ["3m", 0.5, -1, datetime.date(2030, 1, 31), "2030-01-31"],
    "currency": [None, "usd", "JPY", "euro"],
    "dividend_yield": [None, 0, 0.02, 2.0],
    "coupon": [None, 0, 0.05, "Par", 5],
    "frequency": [None, 0, 4.0, 5, "2"],
    "day_count": [None, "act/365f", "30/360", "ACT"],
    "issue": DATES,
    "first_coupon": DATES,
    "end_of_month": [None, "no", 1.0, False, "perhaps"],
    "margin": [None, 0.01, 1.5],
    "price": [None, 99.5, -1],
    "price_date": [None, "2020-06-01"],
    "spread": [None, 0, 0.01],
    "category": [None, "Government", "junk"],
    "rating": [None, "Baa2", "Z"],
}
SOUND = [*figures.ROLLING, *figures.BONDS, figures.FIXED[0]]


@st.composite
def damaged_rows(draw):
    row = dict(draw(st.sampled_from(SOUND)))
    own = sorted(rows.ROW_TYPES[row["type"]].fields.keys() & CELLS)
    for name in draw(st.lists(st.sampled_from(own) | st.sampled_from(list(CELLS)), max_size=3)):
        row[name] = draw(st.sampled_from(CELLS[name]))
    return row


def through_its_class(row):
    kind = rows.ROW_TYPES[row["type"]]
    cells = {name: cell for name, cell in row.items() if cell is not None and name != "type"}
    rows._check_row(row["type"], "", cells)
    fields = {
        field: kind.product.terms[field].from_cell(cells[column])
        for column, field in kind.fields.items()
        if column in cells
    }
    return kind.product.position(**kind.settled, **fields)


@settings(max_examples=8 * settings().max_examples)
@given(st.lists(damaged_rows(), min_size=1, max_size=4))
def test_columns_and_classes_check_alike(table):
    expected = []
    for number, row in enumerate(table):
        try:
            expected.append(through_its_class(row))
        except InputError:
            with pytest.raises(InputError, match=f"^(\\d+ faults:\\n  )?row {number}: "):
                book_of(pd.DataFrame(table, dtype=object))
            return
    found = book_of(pd.DataFrame(table, dtype=object)).positions()
    assert list(map(repr, found)) == list(map(repr, expected))
