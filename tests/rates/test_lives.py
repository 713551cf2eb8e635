"""Trades fix, pay and mature, and nothing looks ahead."""

import dataclasses
import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.cli.models import NAMES
from fastrisk.errors import DataWarning, InputError, MarketDataError
from tests.rates import markets

FRAME = markets.history()
MARKET = fr.Market(FRAME)
DATED = [
    fr.Swap("SOFR", 1e7, "2023-01-17", "2024-04-17", 0.03, frequency=4, id="ois"),
    fr.Swap("EURIBOR3M", -1e7, "2023-02-15", "7Y", 0.03, notionals={"2024-02-15": 0.5}, id="term"),
    fr.Swap("USDLIBOR3M", 1e7, "2023-02-15", "3Y", 0.03, discount_curve="SOFR", id="libor"),
    fr.Fra("EURIBOR6M", 1e7, "2024-03-15", "6M", 0.03, id="fra"),
    fr.Cap("cap", "EURIBOR3M", 1e7, "2023-06-01", "3Y", 0.03, id="cap"),
    fr.Cap("floor", "SOFR", 1e7, "2023-06-01", "2Y", 0.04, frequency=4, id="floor"),
    fr.Swaption("payer", "ESTR", 1e7, "2024-03-20", "5Y", 0.02, id="payer"),
    fr.BasisSwap(
        "ESTR",
        "SOFR",
        1e7,
        "2023-03-01",
        "3Y",
        other_quantity=1.1e7,
        other_fixed_rate=0.04,
        notionals="linear",
        id="across",
    ),
    fr.Deposit("GBP", 1e6, "2024-02-20", "2024-05-20", 0.05, id="deposit"),
    fr.FxSwap("EURUSD", 1e6, "2024-02-20", 1.1, "2024-08-20", 1.11, id="fx"),
    fr.Ndf("EURUSD", 1e6, 1.1, "2024-03-22", fixing_date="2024-03-20", id="ndf"),
]
DAILY = [
    fr.Swap("EURIBOR6M", 1e7, None, "5Y", "par", id="spot"),
    fr.Swap("SOFR", 1e7, "1Y", "2Y", "par", notionals="linear", margin=0.01, id="later"),
    fr.Fra("EURIBOR3M", 1e7, "3M", "3M", "par", id="3x6"),
    fr.Swaption("receiver", "SOFR", 1e7, "1Y", "5Y", "par", id="receiver"),
]
FIRST = "2024-01-31"


def test_a_later_fixing_changes_no_value():
    for day in FIRST, "2024-02-13", "2024-02-14", "2024-03-13", "2024-03-19":
        known = FRAME.loc[:day].copy()
        known.loc[day, ["fixing:USD:SOFR", "fixing:EUR:ESTR"]] = np.nan  # published the day after
        live = [one for one in DATED + DAILY if one.id != "fra" or day < "2024-03-15"]
        whole = markets.values(live, MARKET, "USD", day)
        assert markets.values(live, fr.Market(known), "USD") == pytest.approx(whole, abs=1e-6)


def test_trades_struck_at_par_are_worth_nothing():
    assert markets.values(DAILY[:3], MARKET, "USD") == pytest.approx([0, 0, 0], abs=1e-6)
    pair = [fr.Swaption(kind, "SOFR", 1e7, "1Y", "5Y", "par") for kind in ("payer", "receiver")]
    payer, receiver = markets.values(pair, MARKET, "USD")
    assert payer == pytest.approx(receiver, rel=1e-12)


@pytest.mark.parametrize("age", [False, True])
def test_a_backtest_gives_each_days_own_measure(age):
    book, model = fr.Portfolio(DATED + DAILY, base="USD"), fr.models.Historical(window=100)
    run = fr.backtest.run(book, MARKET, {"model": model}, start="2024-02-01", age=age)
    ended = {
        "fra": "2024-03-15",
        "payer": "2024-03-20",
        "ndf": "2024-03-22",
        "ois": "2024-04-19",
        "deposit": "2024-05-20",
    }
    for k in range(0, len(run.dates), 7):
        day = str(MARKET.dates[MARKET.dates.searchsorted(run.dates[k]) - 1])
        live = fr.Portfolio([x for x in DATED + DAILY if day < ended.get(x.id, "3")], base="USD")
        risk = fr.measure(live, MARKET, model, as_of=day, age=age)
        assert run.var["model"][k] == pytest.approx(risk.var, rel=1e-9)


@pytest.mark.parametrize("index", ["DAILY", "TERM6M"])
def test_aged_pnl_adds_up_to_the_cash_that_is_paid(index):
    days = pd.date_range("2022-12-01", "2024-06-28")
    lengths = 1 if index == "DAILY" else ((days + pd.DateOffset(months=6)) - days).days.to_numpy()
    frame = pd.DataFrame(
        {"rate:USD:1Y": 0.03, f"rate:USD:{index}:1Y": 0.05, "cap:USD:1Y": 1e-9}, days
    )
    frame[days.day_of_week > 4] = np.nan
    frame[f"fixing:USD:{index}"] = np.expm1(0.05 * lengths / 365) * 360 / lengths
    market, terms = fr.Market(frame), (index, 1e7, "2023-04-15", "2024-04-15", 0.02)
    bounds = fr.dates.schedule(*terms[2:4], 1 if index == "DAILY" else 2)
    cash = 1e7 * (sum(np.expm1(0.05 * x.days / 365) for x in np.diff(bounds)) - 0.02 * 366 / 360)
    for position in fr.Swap(*terms), fr.Cap("cap", *terms):
        book, model = fr.Portfolio([position], base="USD"), fr.models.Historical(window=20)
        run = fr.backtest.run(book, market, model, 0.9, start="2023-03-02", age=True)
        assert book.prepare(market, "2023-03-01").value + run.pnl.sum() == pytest.approx(
            cash, abs=1e-4
        )


@pytest.mark.parametrize(
    ("position", "factor", "lacking", "last_good", "first_bad", "good_again"),
    [
        (DATED[0], "fixing:USD:SOFR", "2023-11-06", "2023-11-06", "2023-11-07", "2024-01-19"),
        (DATED[1], "fixing:EUR:EURIBOR3M", "2023-11-13", "2023-11-13", "2023-11-14", "2024-02-15"),
        (DATED[4], "fixing:EUR:EURIBOR3M", "2023-11-29", "2023-11-29", "2023-11-30", "2024-03-01"),
        (DATED[10], "fx:EURUSD", "2024-03-20", "2024-03-19", "2024-03-21", "2024-03-22"),
    ],
)
def test_a_missing_fixing_is_an_error_only_while_it_is_needed(
    position, factor, lacking, last_good, first_bad, good_again
):
    frame = FRAME.copy()
    frame.loc[lacking, factor] = np.nan
    book, market = fr.Portfolio([position], base="USD"), fr.Market(frame)
    assert np.isfinite(book.prepare(market, last_good).value)
    message = f"position {position.id}: it needs {factor} for {lacking}"
    with pytest.raises(MarketDataError, match=message):
        book.prepare(market, first_bad)
    if factor.startswith("fixing"):
        with pytest.raises(MarketDataError, match=message):
            fr.backtest.run(book, market, fr.models.Historical(window=100), start="2023-10-02")
    expected = book.prepare(MARKET, good_again).value
    assert book.prepare(market, good_again).value == pytest.approx(expected, abs=1e-6)


def test_a_missing_curve_or_calendar_year_names_the_trade():
    market = fr.Market(FRAME.drop(columns=FRAME.filter(like="rate:EUR:EURIBOR3M").columns))
    with pytest.raises(
        MarketDataError, match="position term: the market has no rate:EUR:EURIBOR3M"
    ):
        fr.Portfolio(DATED[:3], base="USD").prepare(market, FIRST)
    long = fr.Swap("SOFR", 1, "2024-01-17", "90Y", 0.03, id="long")
    with pytest.raises(MarketDataError, match=r"position long: for SOFR, .* 2114-01-17"):
        fr.Portfolio([DATED[0], long], base="USD").prepare(MARKET, FIRST)


def test_deposits_fx_swaps_and_ndfs_are_their_cash_flows():
    def worth(currency, amount, due, day=FIRST):
        today = MARKET.at(day)
        years = today.years(datetime.date.fromisoformat(due))
        return amount * np.exp(-today.rate(currency, years) * years) * today.spot(currency + "USD")

    deposit = worth("GBP", 1e6 * (1 + 0.05 * 90 / 365), "2024-05-20") - worth(
        "GBP", 1e6, "2024-02-20"
    )
    forwards = [
        fr.Forward("EURUSD", *x)
        for x in [(-1e6, 1.1, "2024-02-20"), (1e6, 1.11, "2024-08-20"), (1e6, 1.1, "2024-03-22")]
    ]
    near, far, outright = markets.values(forwards, MARKET, "USD", FIRST)
    assert markets.values(DATED[8:], MARKET, "USD", FIRST) == pytest.approx(
        [deposit, near + far, outright]
    )
    gain = 1e6 * (MARKET.at("2024-03-20").spot("EURUSD") - 1.1)
    fixed = markets.values(DATED[10:], MARKET, "USD", "2024-03-21")
    assert fixed == pytest.approx([worth("USD", gain, "2024-03-22", "2024-03-21")])


@pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")
@pytest.mark.parametrize("name", NAMES)
def test_every_model_measures_the_book(name):
    book, kind = fr.Portfolio(DATED + DAILY, base="USD"), getattr(fr.models, NAMES[name])
    few = fr.Portfolio([DATED[2], DATED[5], DAILY[3]], base="USD")
    model = kind(seed=1) if "seed" in kind.__dataclass_fields__ else kind()
    book = few if "garch" in name or "filtered" in name else book
    risk, plain = (
        fr.measure(book, MARKET, m, as_of=FIRST) for m in (model, fr.models.Historical())
    )
    assert 0.5 < risk.var / plain.var < 2


def test_parts_greeks_and_pickles_agree_with_the_whole():
    book = fr.Portfolio(DATED + DAILY, base="USD")
    risk = fr.measure(
        pickle.loads(pickle.dumps(book)), pickle.loads(pickle.dumps(MARKET)), as_of=FIRST
    )
    parts = fr.contributions(book, MARKET, as_of=FIRST).to_frame()
    assert parts["es"].sum() == pytest.approx(risk.es)
    greeks = fr.greeks(book, MARKET, as_of=FIRST).to_frame()["total"]
    for factor in "rate:USD:SOFR:3Y", "rate:EUR:EURIBOR3M", "rate:EUR:7Y":
        shocks = {"up": {factor: 1e-6}, "down": {factor: -1e-6}}
        up, down = fr.stress(book, MARKET, shocks, as_of=FIRST).pnl
        assert greeks.xs(factor, level="factor").iloc[0] == pytest.approx(
            50 * (up - down), rel=1e-6
        )


def test_files_frames_and_classes_give_one_book(tmp_path):
    (path := tmp_path / "book.csv").write_text(
        "id,type,index,other_index,underlying,currency,quantity,other_quantity,start,expiry,tenor,"
        "fixed_rate,other_fixed_rate,strike,near_rate,frequency,notionals,discount_curve,fixing_date\n"
        "ois,OIS,sofr,,,USD,10000000,,2023-01-17,2024-04-17,,3,,,,quarterly,,,\n"
        "term,swap,Euribor 3M,,,,-10000000,,2023-02-15,7Y,,3,,,,,2024-02-15=0.5,,\n"
        "libor,swap,USDLIBOR3M,,,,10000000,,2023-02-15,3Y,,3,,,,,,SOFR,\n"
        "fra,fra,EURIBOR6M,,,,10000000,,2024-03-15,6M,,3,,,,,,,\n"
        "cap,cap,EURIBOR3M,,,,10000000,,2023-06-01,3Y,,,,3,,,,,\n"
        "floor,floor,SOFR,,,,10000000,,2023-06-01,2Y,,,,4,,4,,,\n"
        "payer,payer,ESTR,,,,10000000,,,2024-03-20,5Y,,,2,,,,,\n"
        "across,currency_swap,ESTR,SOFR,,,10000000,11000000,2023-03-01,3Y,,,4,,,,linear,,\n"
        "deposit,deposit,,,,GBP,1000000,,2024-02-20,2024-05-20,,5,,,,,,,\n"
        "fx,fx_swap,,,EURUSD,,1000000,,2024-02-20,2024-08-20,,,,1.11,1.1,,,,\n"
        "ndf,ndf,,,EURUSD,,1000000,,,2024-03-22,,,,1.1,,,,,2024-03-20\n"
        "spot,swap,EURIBOR6M,,,,10000000,,,5Y,,par,,,,,,,\n"
    )
    book, expected = fr.read_portfolio(path, base="USD"), DATED + DAILY[:1]
    assert [dataclasses.replace(one, labels={}) for one in book.positions()] == expected
    value = markets.values(expected, MARKET, "USD", FIRST).sum()
    assert book.prepare(MARKET, FIRST).value == pytest.approx(value)


def test_a_statement_that_only_names_a_swap_leaves_it_out(tmp_path):
    (path := tmp_path / "fund.csv").write_text(
        "Ticker,Asset Class,Quantity,Market Value,Currency\n"
        "ACME,Equity,10,1000,USD\nIRS1,Swap,1,50,USD\n"
    )
    with pytest.warns(DataWarning, match="left out of the risk"):
        assert len(fr.read_portfolio(path, base="USD").positions()) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"currency": "EUR"}, "SOFR is an index of USD"),
        ({"index": "LIBOR"}, "no index 'LIBOR'"),
        ({"fixed_rate": 3.5}, "fixed_rate"),
        ({"fixed_rate": "par"}, "needs a number"),
        ({"expiry": "2023-01-17"}, "must come after its start"),
        ({"start": None}, "needs one for its start"),
        ({"expiry": "1.5Y"}, "whole days"),
        ({"notionals": "2025-01-17=5000000"}, "share of quantity"),
        ({"calendar": "MARS"}, "no calendar"),
        ({"payment_lag": -1}, "payment_lag"),
    ],
)
def test_a_class_and_a_frame_refuse_bad_terms_alike(change, message):
    good = {
        "index": "SOFR",
        "quantity": 1.0,
        "start": "2024-01-17",
        "expiry": "2029-01-17",
        "fixed_rate": 0.03,
    }
    with pytest.raises(InputError, match=message):
        fr.Swap(**good | change)
    with pytest.raises(InputError, match=f"row 1.*{message}"):
        fr.Portfolio.from_frame(pd.DataFrame([good, good | change]).assign(type="swap"), base="USD")
