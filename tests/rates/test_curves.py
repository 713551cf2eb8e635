"""Curves from discount factors and from quoted swaps, and sensitivities to those quotes."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.market.bootstrap import curve_nodes, zero_rates
from tests.rates import markets

TENORS = ["6M", "1Y", "2Y", "5Y", "10Y"]
DAYS = pd.bdate_range("2024-03-25", periods=8, name="date")
QUOTES = pd.DataFrame([[3.9, 3.6, 3.1, 2.7, 2.8]] * 8, DAYS, TENORS)
TWO_CURVES = """
version = 1
interpolation = {{ rate = "{}" }}
[[source]]
file = "term.csv"
tenors = "rate:EUR:EURIBOR6M"
curve = "swap"
index = "EURIBOR6M"
[[source]]
file = "overnight.csv"
tenors = "rate:EUR"
curve = "swap"
index = "ESTR"
[[source]]
file = "overnight.csv"
tenors = "rate:EUR:ESTR"
curve = "swap"
index = "ESTR"
"""


def read(folder, recipe, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")
    (folder / "market.toml").write_text(recipe)
    return fr.read_market(folder / "market.toml")


def test_the_worked_ois_curve_has_quantlibs_discount_factors():
    years = np.array([181, 365, 730, 1095, 1826, 3652]) / 365
    quotes, today = np.array([[4.3, 4.2, 4.0, 3.9, 3.85, 3.95]]) / 100, pd.Timestamp("2025-01-15")
    days = np.array([today.toordinal()], np.int32)
    rates = zero_rates(fr.dates.index("DAILY"), days, curve_nodes(years, True), quotes)
    expected = [0.9788380648, 0.9591559428, 0.9236420802, 0.8903452914, 0.8259466373, 0.6746260523]
    assert np.exp(-rates[0] * years) == pytest.approx(expected, abs=1e-10)


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from(["linear", "log-linear"]), st.floats(-4, 12))
def test_each_days_curves_reprice_their_quotes(tmp_path_factory, seed, how, level):
    rng = np.random.default_rng(seed)
    overnight, term = (QUOTES + level + rng.normal(gap, 0.1, QUOTES.shape) for gap in (0, 0.3))
    market = read(
        tmp_path_factory.mktemp("curves"), TWO_CURVES.format(how), overnight=overnight, term=term
    )
    day = DAYS[seed % len(DAYS)]
    swaps = [fr.Swap("ESTR", 1, None, t, overnight.loc[day, t] / 100) for t in TENORS]
    swaps += [fr.Swap("EURIBOR6M", 1, None, t, term.loc[day, t] / 100) for t in TENORS[1:]]
    swaps.append(
        fr.Swap("EURIBOR6M", 1, None, "6M", term.loc[day, "6M"] / 100, day_count="ACT/360")
    )
    assert markets.values(swaps, market, "EUR", day) == pytest.approx(np.zeros(10), abs=1e-13)


def test_par_dv01_is_the_pnl_of_building_the_curves_again(tmp_path):
    recipe, quotes = TWO_CURVES.format("log-linear"), {"overnight": QUOTES, "term": QUOTES + 0.3}
    book = fr.Portfolio([fr.Swap("EURIBOR6M", 1e7, "2024-09-16", "7Y", 0.01)], base="EUR")
    found = fr.par_dv01(book, read(tmp_path, recipe, **quotes))
    for name, curve in ("overnight", "rate:EUR"), ("term", "rate:EUR:EURIBOR6M"):
        for tenor in "2Y", "10Y":
            bump = 0.001 * (QUOTES.columns == tenor)
            up, down = (
                book.prepare(read(tmp_path, recipe, **quotes | {name: quotes[name] + x})).value
                for x in (bump, -bump)
            )
            row = found.loc[f"{curve}:{tenor}"]
            assert row["par"] == pytest.approx(5 * (up - down), rel=1e-6)
            assert row["par_rate"] == pytest.approx(quotes[name][tenor].iloc[-1] / 100)


def test_a_missing_quote_leaves_a_gap_and_an_absurd_one_is_refused(tmp_path):
    recipe, gapped = TWO_CURVES.format("linear"), QUOTES.copy()
    gapped.iloc[2, 2] = np.nan
    market = read(tmp_path, recipe, overnight=QUOTES, term=gapped)
    assert market.to_frame().isna().sum().loc[lambda x: x > 0].to_dict() == {
        "rate:EUR:EURIBOR6M:2Y": 1
    }
    market = read(tmp_path, recipe, overnight=gapped, term=QUOTES)
    assert any("left empty on 1 date" in note for note in market.notes)
    with pytest.raises(InputError, match="no curve rate:EUR fits its quotes of 2024-03-25"):
        read(tmp_path, recipe, overnight=QUOTES.assign(**{"10Y": 280.0}), term=QUOTES)
    with pytest.raises(InputError, match="SOFR is an index of USD"):
        read(tmp_path, recipe.replace('index = "ESTR"', 'index = "SOFR"'), overnight=QUOTES)


def test_discount_factors_become_zero_rates_and_fixings_keep_their_own_dates(tmp_path):
    recipe = """
    version = 1
    holidays = "fill"
    [[source]]
    file = "factors.csv"
    tenors = "rate:EUR"
    curve = "discount"
    [[source]]
    file = "fixings.csv"
    """
    factors = pd.DataFrame({"6M": 1.001, "2Y": 0.95}, DAYS)
    fixings = pd.DataFrame(
        {"fixing:EUR:ESTR": 3.9},
        pd.bdate_range("2024-03-01", DAYS[-1], name="date").drop(DAYS[4:6]),
    )
    market = read(tmp_path, recipe, factors=factors, fixings=fixings)
    assert list(market.dates) == list(DAYS)
    assert market.at().rate("EUR", 2.0) == pytest.approx(-np.log(0.95) / 2)
    assert market.to_frame()["fixing:EUR:ESTR"].isna().sum() == 2
    seasoned = fr.Swap("ESTR", 1, "2024-03-01", "1Y", 0.03, id="T1")
    with pytest.raises(InputError, match="no rate:EUR:ESTR curve"):
        markets.values([seasoned], market, "EUR")
    market = read(
        tmp_path,
        recipe + '[[source]]\nfile = "factors.csv"\ntenors = "rate:EUR:ESTR"\ncurve = "discount"',
    )
    assert np.isfinite(markets.values([seasoned], market, "EUR"))
    with pytest.raises(InputError, match="a discount factor is"):
        read(tmp_path, recipe, factors=100 * factors)


def test_the_example_backtests_swaps_through_2008_and_2022(data):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "swap_backtest.py"))
    for run in example["backtests"](data / "markets").values():
        assert len(run.dates) > 230
        # Vols rose through both years, so a window of the past was too calm, but not wildly so.
        assert 3 <= (run.pnl < -run.var["historical"].ravel()).sum() <= 20
