"""`fastrisk info`, and the flags that reach the readers."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk import _core
from fastrisk._base import limits
from fastrisk.cli import main
from tests.io.forms import workbook

FILES = Path(__file__).parents[1] / "release" / "version1"


@pytest.fixture
def run(capsys):
    def command(*words, status=0):
        assert main([*map(str, words), "--json"]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return command


def test_without_a_file(run, monkeypatch):
    monkeypatch.setenv("FASTRISK_NUM_THREADS", "3")
    shown = run("info")
    assert (shown["instruction_set"], shown["threads"]) == (_core.ACTIVE, 3)


@pytest.mark.parametrize(
    ("name", "kind", "shown"),
    [
        ("book.csv", "portfolio", "2 call, 1 put"),
        ("prices.csv", "history", "Volume"),
        ("forecasts.csv", "forecasts", "pnl"),
        ("daily.csv", "forecasts", "historical, garch"),
        ("market.csv", "market", "percent"),
        ("market_long.csv", "market", "long, by factor"),
        ("market.toml", "market", "price:BETA"),
        ("stress_wide.csv", "stress", "-12.5"),
    ],
)
def test_every_kind_of_file(run, capsys, name, kind, shown):
    assert run("info", FILES / name)["kind"] == kind
    assert main(["info", str(FILES / name)]) == 0
    assert shown in capsys.readouterr().out


def test_gaps_stale_runs_jumps_and_holes(run, tmp_path):
    prices = (100 + np.sin(np.arange(60))).round(2)
    prices[10:16], prices[30], prices[40] = 99.5, 10_000, np.nan
    days = pd.bdate_range("2024-01-01", periods=80).delete(range(50, 70)).rename("Date")
    pd.DataFrame({"x": prices}, days).to_csv(tmp_path / "a.csv", sep=";", decimal=",")
    shown = run("info", tmp_path / "a.csv")
    assert shown["reading"]["decimal_mark"].startswith("comma")
    assert (shown["columns"][0]["values"], shown["columns"][0]["gaps"]) == (59, 1)
    hole, stale, jumps = shown["findings"]
    assert "from 2024-03-08 to 2024-04-08" in hole
    assert stale == "x: stale at 99.5 for 6 dates from 2024-01-15"
    assert jumps.startswith("x: 2 suspicious jumps")


def test_the_flag_that_an_error_names_settles_it(run, tmp_path):
    (path := tmp_path / "a.csv").write_text("Tanggal;Kurs\n01/02/2024;4.790\n02/02/2024;4.311\n")
    words = ["var", "--prices", path, "--model", "historical", "--window", 1, "--confidence", 0.5]
    assert "--date-order dmy" in run(*words, status=2)
    assert "--decimal ," in run(*words, "--date-order", "dmy", status=2)
    result = run(*words, "--date-order", "dmy", "--decimal", ",")["results"][0]
    assert result["var"] == pytest.approx(0.1)


def test_one_workbook_holds_the_book_and_the_market(run, tmp_path):
    def rows(name):
        frame = pd.read_csv(FILES / name)
        return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]

    path = tmp_path / "desk.xlsx"
    path.write_bytes(workbook({"Positions": rows("book.csv"), "Rates": rows("market.csv")}))
    common = ["--base", "USD", "--window", 10, "--confidence", 0.8]
    clean = run("var", FILES / "book.csv", "--market", FILES / "market.csv", *common)
    found = run("var", path, "--market", path, "--sheet", "market=Rates", *common)
    assert found["results"][0]["var"] == clean["results"][0]["var"] > 0


def test_only_the_factors_and_window_used_have_to_be_complete(run, tmp_path):
    frame = pd.read_csv(FILES / "market.csv").assign(**{"price:OTHER": [1, None] * 6})
    frame.loc[2, "fx:EURUSD"] = None
    frame.to_csv(path := tmp_path / "market.csv", index=False)
    words = ["var", FILES / "book.csv", "--market", path, "--base", "USD", "--confidence", 0.8]
    assert run(*words, "--window", 8)["results"][0]["var"] > 0
    assert "fx:EURUSD has no value on 2024-01-10" in run(*words, "--window", 10, status=2)
    assert "filled with the one before" in str(run(*words, "--window", 10, "--gaps", "fill"))


def test_smile_flags(run, tmp_path):
    frame = pd.read_csv(FILES / "market.csv").assign(
        **{"rr25:EURUSD:3M": -1, "bf25:EURUSD:3M": 0.3}
    )
    frame.to_csv(path := tmp_path / "market.csv", index=False)
    words = ["var", FILES / "book.csv", "--market", path, "--base", "USD", "--window", 10]
    words += ["--confidence", 0.8, "--sticky", "strike"]
    found = run(*words, "--convention", "eur/usd=adjusted-forward", "--convention", "forward")
    market = fr.read_market(path).with_smile(convention="adjusted-forward", sticky="strike")
    book = fr.read_portfolio(FILES / "book.csv", base="USD")
    expected = fr.measure(book, market, fr.models.Historical(window=10), confidence=0.8).var
    assert found["results"][0]["var"] == expected != run(*words)["results"][0]["var"]


def test_real_price_files(run, data):
    expected = pd.read_csv(data / "downloads" / "expected.csv", index_col="file")
    for name in expected.index.drop(["fred_dots_USD3MTD156N.csv", "ustreasury_2024.csv"]):
        column = ["--column", "IDR"] if name.startswith("ecb") else []
        shown = run("var", "--prices", data / "downloads" / name, *column)
        assert 0.005 < shown["results"][0]["var"] < 0.1


@pytest.mark.parametrize(
    ("flag", "limit"),
    [
        ("--horizon", limits.HORIZON_DAYS),
        ("--threads", limits.THREADS),
        ("--scenarios", limits.SCENARIOS),
    ],
)
def test_limits_of_a_calculation(run, flag, limit):
    words = ["var", "--prices", FILES / "prices.csv", "--model", "monte-carlo", "--window", 10]
    assert f"at most {limit:,}" in run(*words, flag, limit + 1, status=2)


def test_the_manual_gives_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    bounds = [value for name, value in vars(limits).items() if name.isupper()]
    assert sorted(re.findall(r"\| ([\d,]+) \|", page)) == sorted(f"{n:,}" for n in bounds)
