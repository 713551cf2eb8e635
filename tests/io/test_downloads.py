"""Histories as statistical offices, R, vendors and databases write them. Figures are made up."""

import io
import json

import pandas as pd
import pytest

from fastrisk.cli import main
from fastrisk.errors import DataWarning, InputError
from fastrisk.io import read_history, read_prices
from fastrisk.io.description import describe

DAYS = pd.bdate_range("2024-01-02", periods=15, name="date")


def read(data, **options):
    return read_history(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def test_series_are_told_apart_by_whichever_column_does_it():
    rows = [f"Y.{n},EUR,2024-03-{day},{n}.5\n" for n in (1, 5) for day in (11, 12)]
    frame = read("KEY,CURRENCY,TIME_PERIOD,OBS_VALUE\n" + "".join(rows))
    assert frame.to_dict("list") == {"Y.1": [1.5, 1.5], "Y.5": [5.5, 5.5]}


@pytest.mark.parametrize("separator", ", \t")
def test_a_header_with_no_name_for_the_dates(separator):
    frame = read("A,B\n20240311,0.10,-0.24\n20240312,0.45,-0.32\n".replace(",", separator))
    assert frame.to_dict("list") == {"A": [0.1, 0.45], "B": [-0.24, -0.32]}
    assert "one name short" in frame.attrs["notes"][0]


def test_a_decimal_comma_is_not_taken_for_a_short_header():
    with pytest.raises(InputError, match="put the number in quotes"):
        read("when,x\n2024-03-11,1,5\n2024-03-12,2,5\n")


def test_an_undated_first_row_is_skipped_with_a_note():
    frame = read("Dates,SPOT,BID\n,,1.6528\n2000-01-25,1.6452,1.6447\n")
    assert frame.to_dict("list") == {"SPOT": [1.6452], "BID": [1.6447]}
    assert "line 2 '1.6528'" in frame.attrs["notes"][0]


@pytest.mark.parametrize("close", ["Último", "Dernier", "Zuletzt", "Clôture"])
def test_the_close_in_other_languages(close):
    text = f'Fecha,{close},Apertura\n22.07.2019,"10,07","10,06"\n'
    assert read_prices(io.StringIO(text)).tolist() == [10.07]


@pytest.mark.parametrize(("first", "last"), [(1928, 2024), (1968, 1971), (2019, 2031)])
def test_years_of_two_digits_make_one_history(first, last):
    years = list(range(first, last + 1))
    frame = read("date,x\n" + "".join(f"31-Dec-{year % 100:02},{year}\n" for year in years))
    assert frame.index.year.tolist() == frame["x"].tolist() == years


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_local_midnights_written_in_utc(kind):
    frame = pd.DataFrame({"x": range(15)}, DAYS.tz_localize("Europe/Berlin").tz_convert("UTC"))
    data = frame.to_csv() if kind == "csv" else frame.to_parquet()
    with pytest.warns(DataWarning, match="stamps of 23:00.*--time-zone"):
        read(data)
    assert read(data, time_zone="Europe/Berlin").index.tolist() == DAYS.tolist()
    with pytest.raises(InputError, match="time_zone must be a name"):
        read(data, time_zone="Berlin")


@pytest.mark.parametrize("days", [DAYS, pd.date_range("2024-01-06", periods=16, name="date")])
def test_a_late_close_in_utc_is_left_alone(days):
    frame = pd.DataFrame({"x": 1}, (days + pd.Timedelta(hours=22)).tz_localize("UTC"))
    assert read(frame.to_csv()).index.tolist() == days.tolist()


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "UTC"])
def test_a_time_zone_leaves_local_midnights_alone(zone):
    data = pd.DataFrame({"x": 1}, DAYS.tz_localize(zone)).to_csv()
    assert read(data, time_zone="America/New_York").index.tolist() == DAYS.tolist()


def test_periods_in_parquet_are_not_taken_for_serial_numbers():
    data = pd.DataFrame({"x": range(15)}, DAYS.to_period("D")).to_parquet()
    assert read(data).index.tolist() == DAYS.tolist()


def test_info_tells_holdings_from_a_history_with_shares():
    history = "date,ticker,close,shares\n2024-01-15,A,1.5,9\n2024-01-16,A,2.5,9\n"
    assert describe(io.StringIO(history), {}).kind == "history"
    with pytest.warns(DataWarning):
        assert describe(io.StringIO("Ticker,Shares\nA,9\n"), {}).kind == "portfolio"


@pytest.mark.filterwarnings("default::fastrisk.errors.DataWarning")
def test_negative_prices_on_the_command_line(tmp_path, capsys):
    prices = pd.Series([-1.0, *range(10, 24)], DAYS, name="price:OIL")
    prices.to_csv(path := tmp_path / "oil.csv")
    (book := tmp_path / "book.csv").write_text("type,ticker,qty,ccy\nstock,OIL,-1,USD\n")
    settings = ["--window", "14", "--confidence", "0.5", "--json"]
    assert main(["var", "--prices", str(path), *settings]) == 2
    assert "--changes price:OIL=absolute" in capsys.readouterr().err
    for inputs in (
        ["--prices", str(path), "--value", "-23", "--changes", "absolute"],
        [str(book), "--market", str(path), "--base", "USD", "--changes", "price:oil=absolute"],
    ):
        assert main(["var", *inputs, *settings]) == 0
        assert json.loads(capsys.readouterr().out)["results"][0]["var"] == pytest.approx(1)


@pytest.mark.filterwarnings("default::fastrisk.errors.DataWarning")
def test_returns_given_as_prices_are_not_sent_to_absolute_changes(tmp_path, capsys):
    pd.Series([0.01, -0.02, 0.005] * 5, DAYS, name="x").to_csv(path := tmp_path / "returns.csv")
    assert main(["var", "--prices", str(path), "--window", "10", "--confidence", "0.5"]) == 2
    assert "look like returns" in capsys.readouterr().err
