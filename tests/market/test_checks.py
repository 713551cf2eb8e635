"""Faults in a history are found, named and mended; real crashes are left alone."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk import cli
from fastrisk._core import history as core
from fastrisk.errors import DataWarning, InputError, MarketDataError
from tests.reference import history as twin

DAYS = pd.bdate_range("2023-01-02", periods=300, name="date")
BOOK = fr.Portfolio([fr.Stock("A", 100, "USD")], base="USD")
DAY = str(DAYS[200].date())


def prices():
    walks = np.random.default_rng(3).normal(0, 0.012, (len(DAYS), 2)).cumsum(axis=0)
    return pd.DataFrame(100 * np.exp(walks), DAYS, ["price:A", "price:B"])


def spoilt(rows, factor):
    frame = prices()
    frame.iloc[rows, 0] *= factor
    return frame


CLEAN = fr.measure(BOOK, fr.Market(prices()))
CHANGES = st.lists(
    st.sampled_from([0.0, 0.0, np.nan, 0.5, -0.5, -0.45]) | st.floats(-0.02, 0.02), max_size=70
).map(np.array)


@given(CHANGES)
def test_leaps_and_runs_are_those_of_the_twin(changes):
    found, expected = core.leaps(changes, 0.1), twin.leaps(changes, 0.1)
    assert [leap[:2] for leap in found] == [leap[:2] for leap in expected]
    assert [leap[2] for leap in found] == pytest.approx([leap[2] for leap in expected])
    assert core.still_runs(changes, 2) == twin.still_runs(changes, 2)


@pytest.mark.kernel
@pytest.mark.parametrize("shape", [(1, 1), (7, 3), (50, 37)])
def test_the_screen_gives_the_largest_change_and_the_longest_run(shape):
    changes = np.random.default_rng(0).choice([0, 0, 0, np.nan, -3, 2, 1], (shape[0], shape[1] + 2))
    largest, longest = core.screen(changes[:, 1:-1])
    columns = changes[:, 1:-1].T
    assert largest.tolist() == np.nanmax(np.abs(columns), axis=1, initial=0).tolist()
    runs = (twin.still_runs(column, 1) for column in columns)
    assert longest.tolist() == [max((b - a + 1 for a, b in own), default=0) for own in runs]


@pytest.mark.parametrize(
    ("frame", "said", "repair"),
    [
        (spoilt([200], 100), f"bad ticks.*price:A on {DAY}", {"ticks": True}),
        (spoilt([200, 201], 0.7), f"bad ticks.*price:A on {DAY}", {"ticks": True}),
        (spoilt(slice(200), 5), f"splits.*price:A on {DAY}.*5 for 1", {"splits": True}),
        (spoilt(slice(200), 0.1), "splits.*1 for 10", {"splits": {"price:A": {DAY: 0.1}}}),
        (spoilt([299], 0.013), "jumps.*price:A on 2024-02-23", {"ticks": {"price:A": DAYS[-1]}}),
    ],
)
def test_a_wrong_value_is_a_warning_and_its_repair_is_recorded(frame, said, repair):
    model, market = fr.models.Historical(), fr.Market(frame)
    with pytest.warns(DataWarning, match=said) as caught:
        assert fr.measure(BOOK, market, model).notes == (str(caught[0].message),)
    mended = fr.measure(BOOK, market.repaired(**repair), model)
    assert mended.es == pytest.approx(CLEAN.es, rel=0.03)
    assert len(mended.notes) == 1
    assert "price:A" in mended.notes[0]
    assert market.to_frame().to_numpy().tolist() == frame.to_numpy().tolist()


def test_only_the_factors_and_the_window_in_use_are_told_of():
    market, other = (
        fr.Market(spoilt([200], 100)),
        fr.Portfolio([fr.Stock("B", 1, "USD")], base="USD"),
    )
    assert fr.measure(other, market).notes == ()
    assert fr.measure(BOOK, market, fr.models.Historical(window=98)).notes == ()
    assert fr.measure(BOOK, market, fr.models.Historical(window=99), as_of=DAYS[199]).notes == ()
    with pytest.warns(DataWarning, match="bad ticks"):
        fr.measure(BOOK, market, fr.models.Historical(window=99))


@pytest.mark.parametrize(
    "run",
    [
        lambda market: fr.contributions(BOOK, market),
        lambda market: fr.WhatIf(BOOK, market),
        lambda market: fr.pnl_cube(BOOK, market),
        lambda market: fr.LiveBook(BOOK, market),
        lambda market: fr.replay(BOOK, market, DAYS[190], DAYS[210]),
        lambda market: fr.stress(BOOK, market, {"then": (DAYS[190], DAYS[200])}),
        lambda market: fr.stress(BOOK, market, {"fall": {"price": -0.1}}, as_of=DAY),
        lambda market: fr.backtest.run(BOOK, market, fr.models.Historical()),
    ],
)
def test_every_analysis_checks_its_rows(run):
    with pytest.warns(DataWarning, match=f"bad ticks.*{DAY}"):
        run(fr.Market(spoilt([200], 100)))


def test_a_stale_price_can_be_made_to_follow_a_proxy():
    frame = prices()
    frame.iloc[201:, 0] = frame.iloc[200, 0]
    with pytest.warns(DataWarning, match=f"stale.*price:A at .* from {DAY} to 2024-02-23"):
        fr.measure(BOOK, fr.Market(frame))
    mended = fr.Market(frame).repaired(stale=True).with_proxies({"price:A": "price:B"})
    moves = np.log(mended.to_frame()).diff().iloc[201:]
    assert moves["price:A"].to_numpy() == pytest.approx(moves["price:B"].to_numpy())
    assert len(fr.measure(BOOK, mended).notes) == 2


@pytest.mark.parametrize(
    ("dates", "said"),
    [
        (pd.date_range("1990-01-31", periods=300, freq="30D"), "a month apart"),
        (pd.date_range("2010-01-01", periods=300, freq="7D"), "a week apart"),
        (DAYS[:-1].append(pd.DatetimeIndex(["2042-02-23"])), "no row from 2024-02-22 to 2042"),
    ],
)
def test_rows_that_are_not_daily_are_a_warning(dates, said):
    with pytest.warns(DataWarning, match=said):
        fr.measure(BOOK, fr.Market(prices().set_axis(dates)))


def test_weekends_that_repeat_friday_are_a_warning_and_weekends_that_trade_are_not():
    with pytest.warns(DataWarning, match="weekend rows"):
        fr.measure(BOOK, fr.Market(prices().asfreq("D").ffill()))
    every_day = pd.date_range("2023-01-01", periods=300)
    assert fr.measure(BOOK, fr.Market(prices().set_axis(every_day))).notes == ()


def test_returns_in_place_of_prices_get_the_advice_that_suits_them():
    returns = prices().pct_change().dropna()
    with pytest.raises(MarketDataError, match="from_returns") as error:
        fr.measure(BOOK, fr.Market(returns))
    assert "absolute" not in str(error.value)
    with pytest.warns(DataWarning, match="from_returns"):
        fr.measure(BOOK, fr.Market(returns, changes={"price": "absolute"}))


def test_all_short_factors_are_named_at_once_and_a_proxy_fills_them():
    frame = prices().assign(**{"price:C": prices()["price:A"]})
    frame.iloc[:120, 0] = frame.iloc[200:205, 2] = np.nan
    book = fr.Portfolio([fr.Stock(name, 1, "USD") for name in "AC"], base="USD")
    with pytest.raises(
        MarketDataError, match=f"A begins on .*; price:C has no value on {DAY}.*proxy"
    ):
        fr.measure(book, fr.Market(frame))
    market = fr.Market(frame).with_proxies({"price": ("price:B", 1.5), "price:C": "price:B"})
    moves = np.log(market.to_frame()).diff().to_numpy()
    assert moves[1:121, 0] == pytest.approx(1.5 * moves[1:121, 1])
    assert moves[200:205, 2] == pytest.approx(moves[200:205, 1])
    assert market.to_frame().where(frame.notna().to_numpy()).equals(fr.Market(frame).to_frame())
    notes = fr.measure(book, market).notes
    assert notes[0].startswith("1.5 times the moves of price:B gave: price:A, 120 values from")


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda m: m.with_proxies({"price:A": "price:Z"}), "no factor price:Z"),
        (lambda m: m.with_proxies({"price:A": ("price:B", "high")}), "beta of price:A"),
        (lambda m: m.with_proxies(["price:A"]), "proxies must be"),
        (lambda m: m.repaired(ticks="all"), "ticks must be True or"),
        (lambda m: m.repaired(splits={"price:A": DAY}), "splits of a factor must be"),
        (lambda m: m.repaired(drop="2023-01-07"), "has no 2023-01-07"),
    ],
)
def test_a_wrong_repair_is_refused(call, said):
    with pytest.raises(InputError, match=said):
        call(fr.Market(prices()))


def curve():
    walks = np.random.default_rng(1).normal(0, 4e-4, (len(DAYS), 3)).cumsum(axis=0)
    return pd.DataFrame(0.04 + walks, DAYS, ["rate:USD:1Y", "rate:USD:2Y", "rate:USD:5Y"])


@pytest.mark.parametrize("interpolation", ["linear", "log-linear"])
def test_a_curve_is_read_from_the_tenors_that_it_has(interpolation):
    book = fr.Portfolio([fr.Bond("USD", 1e6, "2027-06-15", 0.04)], base="USD")
    frame, how = curve(), {"interpolation": {"rate": interpolation}}
    frame.iloc[:280, 1] = np.nan
    found = fr.measure(book, market := fr.Market(frame, **how), as_of=DAYS[270])
    without = fr.measure(book, fr.Market(frame.drop(columns="rate:USD:2Y"), **how), as_of=DAYS[270])
    assert (found.value, found.var) == pytest.approx((without.value, without.var), rel=1e-10)
    assert "rate:USD:2Y from 2023-01-02 to 2024-01-26" in found.notes[0]
    assert market.to_frame()["rate:USD:2Y"].count() == 20


def test_a_late_last_tenor_is_a_warning_and_a_gap_in_it_is_still_an_error():
    book = fr.Portfolio([fr.Bond("USD", 1e6, "2028-06-15", 0.04)], base="USD")
    late, holed = curve(), curve()
    late.iloc[:100, 2] = holed.iloc[200, 2] = np.nan
    with pytest.warns(DataWarning, match="read flat.*rate:USD:5Y"):
        fr.measure(book, fr.Market(late))
    with pytest.raises(MarketDataError, match=f"rate:USD:5Y has no value on {DAY}"):
        fr.measure(book, fr.Market(holed))


def test_a_dated_book_that_is_out_of_date_says_its_date():
    book = fr.Portfolio({"2023-11-01": BOOK.positions()}, base="USD")
    assert "that of 2023-11-01" in fr.measure(book, fr.Market(prices())).notes[0]
    model = fr.models.Historical(window=100)
    assert fr.measure(book, fr.Market(prices()), model, as_of="2023-11-02").notes == ()


def test_the_toml_file_and_the_flags_mend_as_python_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame = spoilt(slice(200), 5)
    frame.iloc[:100, 0] = np.nan
    frame.to_csv("m.csv")
    (tmp_path / "b.csv").write_text("type,underlying,quantity,currency\nstock,A,100,USD\n")
    (tmp_path / "m.toml").write_text(
        f'version = 1\n[[source]]\nfile = "m.csv"\ntime_zone = "Europe/Berlin"\n[repairs]\n'
        f'splits = {{ "price:a" = {{ {DAY} = 5 }} }}\ndrop = [2024-01-02]\n[proxies]\n'
        '"price:a" = { factor = "price:b", beta = 1.2 }\n'
    )
    market = fr.Market(frame).repaired(splits=True, drop="2024-01-02")
    expected = market.with_proxies({"price:A": ("price:B", 1.2)})
    pd.testing.assert_frame_equal(fr.read_market("m.toml").to_frame(), expected.to_frame())
    command = ["var", "b.csv", "--market", "m.csv", "--base", "USD", "--strict"]
    command += ["--proxy", "price:a=price:b*1.2", "--repair", "2024-01-02"]
    assert cli.main(command) == 2
    assert "--repair splits" in capsys.readouterr().err
    assert cli.main([*command, "--repair", f"price:a@{DAY}=5"]) == 0
    assert f"{fr.measure(BOOK, expected).var:.6g}" in capsys.readouterr().out


def test_the_advice_on_a_negative_price_works_on_the_command_line(tmp_path, capsys):
    frame = pd.DataFrame({"Close": np.linspace(-1, 9, 300) + np.sin(np.arange(300)) / 9}, DAYS)
    frame.to_csv(path := tmp_path / "p.csv")
    command = ["var", "--prices", str(path), "--window", "299"]
    assert cli.main(command) == 2
    assert cli.main([*command, *capsys.readouterr().err.split()[-2:]]) == 0


def alarms(frame):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        found = fr.Market(frame).check()
    return found[found["kind"].isin(["bad tick", "split", "jump"])]


def read(path, **options):
    return pd.read_csv(path, index_col=0, parse_dates=True, **options)


@pytest.mark.real_data
def test_real_crashes_raise_no_alarm(data):
    stocks = read(data / "markets/sp500_471_stocks_2018_2020.csv")
    assert alarms(stocks.rename(columns=lambda name: f"price:{name}")).empty
    pair = read(data / "eurusd.csv")
    assert alarms(pair / [1 if name.startswith("fx") else 100 for name in pair]).empty
    rates = read(data / "downloads/ecb_eurofxref-hist.csv", na_values="N/A")
    assert alarms(rates[["USD", "GBP", "CHF", "JPY", "RUB", "TRY"]].add_prefix("fx:EUR")).empty


@pytest.mark.real_data
def test_real_bad_ticks_are_found(data):
    vols = read(data / "markets/usd_swaption_atm_normal_vol_2017_2025.csv")
    found = alarms(vols.rename(columns=lambda name: f"swaption:USD:{name.replace('x', ':')}") / 1e4)
    assert not found["factor"].str.contains(":1M:").any()  # which leapt in March 2020 and 2023
    days = np.flatnonzero((vols.diff().abs() > 40).any(axis=1))
    starts = vols.index.get_indexer(found["start"])
    assert len(days) == 46
    assert sum(((starts <= day) & (day <= starts + 3)).any() for day in days) >= 33
