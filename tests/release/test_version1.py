"""Files of format version 1 open whole, and those of a later version are refused."""

import dataclasses
import io
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastrisk as fr
from fastrisk.backtest import Backtest
from fastrisk.cli import main
from fastrisk.errors import InputError
from fastrisk.market.factors import KINDS
from fastrisk.portfolio import rows
from tests.release.samples import STORED


def table(name):
    """A file as pandas reads it."""
    return pd.read_csv(STORED / name, index_col=0)


def assert_holds(frame, expected):
    assert list(frame.index.strftime("%Y-%m-%d")) == list(expected.index)
    assert sorted(frame.columns) == sorted(expected.columns)
    assert_allclose(frame[expected.columns].to_numpy(), expected.to_numpy(float), rtol=1e-14)


def in_decimals(quotes):
    return quotes / [1 if name.startswith(("fx:", "price:")) else 100 for name in quotes]


def book(name):
    return fr.read_portfolio(STORED / name, base="USD")


def test_a_portfolio():
    issue = {"issue": "2023-03-01", "first_coupon": "2024-06-30", "end_of_month": False}
    issue |= {"frequency": 1, "day_count": "30/360", "underlying": "NOTE2030"}
    quote = {"price": 104.5, "price_date": "2024-01-19", "category": "government", "rating": "AA+"}
    floating = {"frequency": 4, "day_count": "ACT/360", "margin": 0.005, "spread": 0.0075}
    bill = {"frequency": 0, "day_count": "ACT/360", "price": 98.2}
    safe = {"category": "government", "rating": "AAA"}
    expected = {
        "options": {
            "o1": fr.Option("call", "EURUSD", 10e6, 1.10, "2024-06-19"),
            "o2": fr.Option("put", "EURUSD", -15e6, "ATMF-2%", "3M"),
        },
        "hedges": {"f1": fr.Forward("EURUSD", 2e6, 1.08, "2024-07-23"), "c1": fr.Cash("EUR", 5e5)},
        "equity": {
            "s1": fr.Stock("ACME", 1e5, "IDR"),
            "o3": fr.Option("call", "ACME", 5e3, "DNS", "6M", currency="IDR", dividend_yield=0.025),
        },
        "rates": {
            "b1": fr.Bond("USD", 1e6, "2030-06-30", 0.0625, **issue, **quote),
            "b2": fr.Bond("USD", -4e5, "5Y", "par", category="other"),
            "n1": fr.Bond(
                "USD", 7.5e5, "2027-03-20", 0.065, **floating, category="qualifying", rating="A"
            ),
            "z1": fr.Bond("USD", 2e5, "2029-01-15", 0, **safe),
            "t1": fr.Bond("USD", 3e5, "2024-05-28", 0, **bill, **safe),
        },
    }
    assert list(book("book.csv").positions()) == [
        dataclasses.replace(position, id=name, labels={"book": desk})
        for desk, positions in expected.items()
        for name, position in positions.items()
    ]


def test_dated_and_netted_portfolios():
    dated = book("dated_book.csv")
    assert {str(day): dated.positions(day) for day in dated.dates} == {
        "2005-04-01": (fr.Cash("EUR", 1000, id="c1"),),
        "2010-01-04": (fr.Cash("EUR", 2000, id="c1"), fr.Cash("GBP", -300, id="c2")),
    }
    assert book("netted_book.csv").positions() == (fr.Cash("EUR", 600), fr.Cash("GBP", -250))


def test_a_wide_market():
    assert_holds(fr.read_market(STORED / "market.csv").to_frame(), in_decimals(table("market.csv")))


def test_a_long_market():
    quotes = table("market_long.csv").pivot(columns="factor", values="value")
    assert_holds(fr.read_market(STORED / "market_long.csv").to_frame(), in_decimals(quotes))


def test_a_toml_market():
    market = fr.read_market(STORED / "market.toml")
    # The yields have a gap on the 12th, which is dropped, and lack the 16th, which is filled.
    days = ["2024-01-11", "2024-01-15", "2024-01-16", "2024-01-17"]
    expected = in_decimals(table("market_long.csv").pivot(columns="factor", values="value"))
    expected = expected.loc[days].assign(**{"price:BETA": table("prices.csv")["Close"] / 100})
    points = np.array([[640.5, 660], [642.5, 662], [642.5, 662], [644, 665.5]])
    expected[["rate:IDR:3M", "rate:IDR:1Y"]] = 4 * np.log1p(points / 1e4 / 4)
    assert_holds(market.to_frame(), expected)

    held = [fr.Stock("BETA", 1, "IDR"), fr.Stock("ACME", 1, "IDR"), fr.Bond("IDR", 1, "1Y", 0)]
    prepared = fr.Portfolio(held, base="IDR").prepare(market)
    moves = dict(zip(prepared.factors, prepared.logarithmic, strict=True))
    assert [moves[f] for f in ("price:BETA", "price:ACME", "rate:IDR:1Y")] == [False, True, True]
    assert "for at most 1 date in a row" in " ".join(market.notes)


def test_prices():
    assert_holds(fr.read_history(STORED / "prices.csv"), table("prices.csv"))
    assert_holds(fr.read_prices(STORED / "prices.csv").to_frame(), table("prices.csv")[["Close"]])


@pytest.mark.parametrize("name", ["stress.csv", "stress_wide.csv"])
def test_stress_scenarios(name):
    assert fr.read_stress(STORED / name) == {
        "euro falls": {"fx:EURUSD": -0.125, "vol": 0.4},
        "rates rise": {"rate:USD": 0.0125, "price:ACME": -0.08, "rr25:EURUSD:3M": -0.005},
    }


def test_forecasts():
    assert_holds(fr.read_forecasts(STORED / "forecasts.csv"), table("forecasts.csv"))


@pytest.mark.parametrize("read", [fr.read_forecasts, pd.read_csv])
def test_a_backtests_days_come_back_and_are_written_alike(read, tmp_path):
    stored = table("daily.csv").drop(columns="schema_version")
    run = Backtest.from_frame(read(STORED / "daily.csv"))
    assert (run.models, run.confidence.tolist()) == (("historical", "garch"), [0.95, 0.99])
    assert (run.horizon, run.overlap, run.age, run.base) == (10, True, True, "USD")
    assert list(run.to_frame().index.strftime("%Y-%m-%d")) == list(stored.index)
    for column in stored:
        assert_array_equal(run.to_frame()[column], stored[column])
    fr.report.write_csv(run, path := tmp_path / "daily.csv")
    assert path.read_text("utf-8") == (STORED / "daily.csv").read_text("utf-8")


def test_the_market_with_a_choice_of_interpolation():
    found, quoted = fr.read_market(STORED / "curves.toml"), fr.read_market(STORED / "market.csv")
    assert found.to_frame().equals(quoted.to_frame())


def test_the_market_of_swap_quotes():
    found = fr.read_market(STORED / "swaps.toml").to_frame()
    assert list(found) == ["rate:USD:6M", "rate:USD:2Y", "rate:USD:5Y"]
    # A deposit's simple rate on ACT/360, as a continuous one on ACT/365. The two days to spot and
    # the true count of days make the difference.
    deposit = np.log1p(np.array([0.0520, 0.0521]) * 182 / 360) * 365 / 182
    np.testing.assert_allclose(found["rate:USD:6M"], deposit, atol=1e-4)


def test_the_mended_market():
    found, quoted = fr.read_market(STORED / "mended.toml"), fr.read_prices(STORED / "prices.csv")
    expected = quoted.to_numpy()[1:] / np.where(np.arange(1, len(quoted)) < 2, 2, 1)
    assert_array_equal(found.to_frame()["price:BETA"], expected)


def test_the_files_use_every_type_column_and_key(tmp_path):
    positions = table("book.csv").reset_index().dropna(axis=1, how="all")
    assert set(positions["type"]) == set(rows.TYPES)
    assert {column for columns in rows._COLUMNS.values() for column in columns} <= set(positions)
    assert {name.partition(":")[0] for name in table("market.csv")} == set(KINDS)

    recipes = "".join(path.read_text("utf-8") for path in STORED.glob("*.toml"))
    used = set(re.findall(r"^(\w+) =", recipes, re.MULTILINE))
    for text in ("version = 1\nzzz = 1", "version = 1\n[[source]]\nzzz = 1"):
        (path := tmp_path / "market.toml").write_text(text)
        with pytest.raises(InputError, match="the keys here are") as caught:
            fr.read_market(path)
        offered = re.split(", | and ", str(caught.value).partition("the keys here are ")[2])
        assert set(offered) <= {*used, "source"}


READERS = {
    "book.csv": lambda source: fr.read_portfolio(source, base="USD").positions(),
    "market.csv": lambda source: fr.read_market(source).to_frame().to_dict(),
    "market_long.csv": lambda source: fr.read_market(source).to_frame().to_dict(),
    "prices.csv": lambda source: fr.read_history(source).to_dict(),
    "stress.csv": fr.read_stress,
    "stress_wide.csv": fr.read_stress,
    "forecasts.csv": lambda source: fr.read_forecasts(source).to_dict(),
}


def versioned(name, version):
    header, *lines = (STORED / name).read_text("utf-8").splitlines()
    return io.StringIO("\n".join([f"{header},schema_version", *(f"{x},{version}" for x in lines)]))


@pytest.mark.parametrize("name", READERS)
def test_a_table_may_say_its_version_and_a_later_one_is_refused(name):
    assert READERS[name](versioned(name, 1)) == READERS[name](STORED / name)
    with pytest.raises(InputError, match="schema_version 2, but this fastrisk reads version 1"):
        READERS[name](versioned(name, 2))


def test_a_later_frame_is_refused():
    with pytest.raises(InputError, match="schema_version 2"):
        Backtest.from_frame(table("daily.csv").assign(schema_version=2))
    positions = pd.DataFrame([{"type": "cash", "currency": "EUR", "quantity": 1}])
    (cash,) = fr.Portfolio.from_frame(positions.assign(schema_version=1), base="USD").positions()
    assert cash.labels == {}
    with pytest.raises(InputError, match="schema_version 2"):
        fr.Portfolio.from_frame(positions.assign(schema_version=2), base="USD")


def test_a_later_toml_market_is_refused_before_its_new_keys(tmp_path):
    path = shutil.copytree(STORED, tmp_path / "later") / "market.toml"
    path.write_text(path.read_text("utf-8").replace("version = 1", "version = 2\nnovelty = 1"))
    with pytest.raises(InputError, match="version = 1; it says 2"):
        fr.read_market(path)


def test_result_files_say_their_version(tmp_path, capsys):
    daily = tmp_path / "daily.csv"
    words = ["backtest", "--forecasts", str(STORED / "forecasts.csv"), "--daily", str(daily)]
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["schema_version"] == 1
    assert set(pd.read_csv(daily)["schema_version"]) == {1}
    fr.report.write_json(fr.backtest.basel_zone([False]), path := tmp_path / "zone.json")
    assert json.loads(path.read_text("utf-8"))["schema_version"] == 1

    daily.write_text(daily.read_text("utf-8").replace(",1\n", ",2\n"))
    assert main(["backtest", "--forecasts", str(daily)]) == 2
    assert "a later version needs a later fastrisk" in capsys.readouterr().err
