"""Market tables, the TOML file and the policies for dates that series do not share."""

import io
import math

import numpy as np
import pandas as pd
import pytest

from fastrisk.errors import DataWarning, InputError
from fastrisk.io import read_market
from fastrisk.market.history import levels_of

NAN = math.nan


def read(text, **options):
    return read_market(io.StringIO(text), **options)


def series(name, values):
    """A file with a row for each day of January 2024 among the keys of `values`."""
    return f"Date,{name}\n" + "".join(f"2024-01-{day:02},{v}\n" for day, v in values.items())


@pytest.fixture
def joined(tmp_path):
    def join(toml, version="version = 1\n", options=None, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "market.toml").write_text(version + toml)
        return read_market(tmp_path / "market.toml", **options or {})

    return join


def levels(market):
    frame = market.to_frame()
    return np.column_stack([frame.index.day, frame]).T


def test_names_and_units():
    market = read(
        "DATE, FX:eur/usd ,Price:acme,rate:usd:3 Mo,Rate USD 10 Yr,vol:EURUSD:1m (%),Volume\n"
        "2024-01-15,1.25,400,5.5,4.25,7.5%,9\n"
    )
    assert market.to_frame().iloc[0].to_dict() == {
        "fx:EURUSD": 1.25,
        "price:ACME": 400,
        "rate:USD:3M": 0.055,
        "rate:USD:10Y": 0.0425,
        "vol:EURUSD:1M": 0.075,
    }
    assert "left out: Volume" in market.notes[0]


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("Close,Open", "1,2", "no column is named after a factor.*TOML"),
        ("fx:EURUSD,rates:USD:3M", "1,2", "'rates:USD:3M' is not a factor name"),
        ("fx:EURUSD,rate:USD", "1,2", "'rate:USD' is not a factor name"),
        ("rate:USD:3M,rate:USD:3 Mo", "1,2", "are both rate:USD:3M"),
        ("fx:EURUSD,price:A", "1,2%", "holds percentages"),
        ("fx:EURUSD,price:A", "1,#REF!", "line 2, column 'price:A'"),
    ],
)
def test_bad_columns(header, row, message):
    with pytest.raises(InputError, match=message):
        read(f"date,{header}\n2024-01-15,{row}\n")


@pytest.mark.parametrize("factor", ["rate:USD:3M", "vol:EURUSD:3M"])
def test_decimals_where_percent_is_expected(factor):
    text = series(factor, {15: 0.0525})
    with pytest.warns(DataWarning, match="looks like decimals.*--unit decimal"):
        assert "looks like decimals" in read(text).notes[0]
    assert read(text, unit="decimal").at().level(factor) == 0.0525
    assert read(text, unit="percent").at().level(factor) == 0.0525 / 100
    assert read(series(factor, {15: "0.05%"})).at().level(factor) == 0.0005


def test_a_long_table_may_give_only_its_rates_a_percent_sign():
    text = "date,factor,value,trades\n2024-01-15,fx:GBPEUR,0.85,7\n2024-01-15,rate:USD:3M,5.5%,9\n"
    assert read(text).to_frame().iloc[0].to_dict() == {"fx:GBPEUR": 0.85, "rate:USD:3M": 0.055}


def test_a_curve_is_judged_as_a_whole():
    assert not read("date,rate:JPY:1M,rate:JPY:10Y\n2024-01-15,0.01,0.75\n").notes


TWO = """
[[source]]
file = "a.csv"
columns = { "price:A" = "close" }
[[source]]
file = "b.csv"
columns = { "price:B" = "Last" }
"""
FILES = {
    "a": series("Close", {1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 8: 8}),
    "b": series("Last", {2: 20, 4: "null", 5: 50, 8: 80}),
}


@pytest.mark.parametrize(
    ("policy", "days", "b", "note"),
    [
        ("", [1, 2, 5, 8], [NAN, 20, 50, 80], "2 dates with no value of price:B dropped"),
        ('holidays = "keep"', [1, 2, 3, 4, 5, 8], [NAN, 20, NAN, NAN, 50, 80], "2 gaps left"),
        ('holidays = "fill"', [1, 2, 3, 4, 5, 8], [NAN, 20, 20, 20, 50, 80], "2 values of price:B"),
        (
            'holidays = "fill"\nfill_limit = 1',
            [1, 2, 3, 4, 5, 8],
            [NAN, 20, 20, NAN, 50, 80],
            "1 gap",
        ),
        ('late_starts = "drop"', [2, 5, 8], [20, 50, 80], 'late_starts="drop"'),
    ],
)
def test_policies(joined, policy, days, b, note):
    market = joined(policy + TWO, **FILES)
    np.testing.assert_array_equal(levels(market), [days, days, b])
    assert note in " ".join(market.notes)


def test_an_argument_overrides_the_files_policy(joined):
    assert len(joined('holidays = "drop"' + TWO, options={"holidays": "fill"}, **FILES)) == 6


def test_gaps_within_one_file():
    text = series("price:A,price:B", {1: "1,10", 2: "2,", 3: ",", 4: "4,40"})
    np.testing.assert_array_equal(levels(read(text))[2], [10, NAN, 40])
    np.testing.assert_array_equal(levels(read(text, gaps="fill"))[2], [10, 10, 40])
    np.testing.assert_array_equal(levels(read(text, gaps="drop"))[0], [1, 4])


def test_a_hole_longer_than_a_holiday_gets_a_warning(joined):
    a, b = series("Close", dict.fromkeys(range(1, 30), 1)), series("Last", {1: 1, 29: 2})
    with pytest.warns(DataWarning, match="27 dates .* more than holidays explain"):
        joined(TWO, a=a, b=b)


def test_a_factor_may_continue_in_another_file_but_not_conflict(joined):
    toml = TWO.replace("price:B", "price:A")
    a = series("Close", {1: 1, 2: 2})
    market = joined(toml, a=a, b=series("Last", {2: 2, 3: 3}))
    np.testing.assert_array_equal(levels(market), [[1, 2, 3]] * 2)
    with pytest.raises(InputError, match=r"price:A on 2024-01-02 is 2 in a.csv but 2.5 in b.csv"):
        joined(toml, a=a, b=series("Last", {2: 2.5}))


@pytest.mark.parametrize(
    ("keys", "quotes", "zeros"),
    [
        ('unit = "bp"', "500,400", [0.05, 0.04]),
        ('compounding = "annual"', "5,4", [math.log(1.05), math.log(1.04)]),
        # A flat par curve is a flat zero curve with the same compounding.
        ('curve = "par"', "5,5", [2 * math.log(1.025)] * 2),
        (
            'curve = "money-market"',
            "5,4",
            [2 * math.log(1 + 0.05 * 365 / 720), math.log(1 + 0.04 * 365 / 360)],
        ),
    ],
)
def test_curves(joined, keys, quotes, zeros):
    toml = f'[[source]]\nfile = "a.csv"\ntenors = "rate:usd"\n{keys}'
    market = joined(toml, a=series("6 Mo,1 Yr", {15: quotes}))
    assert market.factors == ("rate:USD:6M", "rate:USD:1Y")
    assert market.to_frame().iloc[0].tolist() == pytest.approx(zeros, rel=1e-12)


def test_scale_format_and_changes(joined):
    toml = """
    changes = { FX = "log", "FX:jpyidr" = "absolute" }
    [[source]]
    file = "a.csv"
    columns = { "fx:JPYIDR" = "Kurs" }
    scale = 0.01
    decimal = ","
    date_order = "dmy"
    """
    market = joined(toml, a="Tanggal;Kurs\n01/02/2024;10.650\n")
    assert market.to_frame()["fx:JPYIDR"].to_dict() == {pd.Timestamp("2024-02-01"): 106.5}
    assert not levels_of(market).logarithmic.any()


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("", r"needs a \[\[source\]\]"),
        ("holidays = drop", "not valid TOML.*line 2"),
        ('holiday = "drop"', "unknown key 'holiday'; did you mean holidays"),
        ('holidays = "skip"' + TWO, "holidays must be one of"),
        (TWO + 'gaps = "fill"', "source 2: unknown key 'gaps'; it belongs above"),
        (TWO + "unit = 100", "source 2: unit must be text"),
        (TWO + 'curve = "par"', "curve applies to rates"),
        (TWO + 'tenors = "USD"', "tenors must be such as rate:USD"),
        (TWO.replace("b.csv", "c.csv"), "c.csv: cannot read"),
        (TWO.replace("Last", "Close"), "b.csv: it has no column of numbers 'Close', only Last"),
        (TWO.replace('"price:B" = "Last"', 'Last = "price:B"'), "'Last' is not a factor name"),
    ],
)
def test_bad_toml(joined, toml, message):
    with pytest.raises(InputError, match=f"^market.toml: .*{message}"):
        joined(toml, **FILES)


@pytest.mark.parametrize("version", ["", "version = 2", "version = true"])
def test_the_version_is_required(joined, version):
    with pytest.raises(InputError, match="with version = 1"):
        joined(TWO, version, **FILES)


def test_real_downloads_join(joined, data):
    folder = (data / "downloads").as_posix()
    market = joined(f"""
    [[source]]
    file = "{folder}/ustreasury_2024.csv"
    tenors = "rate:USD"
    curve = "par"
    [[source]]
    file = "{folder}/investing_id_BMRI.csv"
    columns = {{ "price:BMRI" = "Terakhir" }}
    [[source]]
    file = "{folder}/ecb_eurofxref-hist.csv"
    columns = {{ "fx:EURUSD" = "USD", "fx:EURIDR" = "IDR" }}
    """)
    spring = market.to_frame().loc["2024-01-02":"2024-06-25"]
    assert spring.shape[1] == 16
    assert len(spring) > 100
    assert spring.notna().all(axis=None)
    assert market.at("2024-06-25").rate("USD", 10.0) == pytest.approx(0.0423, abs=1e-3)
