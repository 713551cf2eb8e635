"""Futures on short rates and on bonds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import fastrisk as fr
from fastrisk.errors import InputError, MarketDataError
from tests.credit.markets import INDICES, curve_of, fixings_of, simulated_frame

FRAME = simulated_frame().assign(**{"fx:EURUSD": lambda frame: 1 + 3 * frame["rate:EUR:30D"]})
FUTURES = {
    "EURIBOR3M": fr.RateFuture("EURIBOR3M", 1e6, "2024-09-18", id="f"),
    "ESTR": fr.RateFuture("ESTR", 1e6, "2024-06-19", id="f"),
    "bond": fr.BondFuture("EUR", 1e6, "2024-09-10", "2033-08-15", 0.026, 0.79, frequency=1, id="f"),
}


def market_of(frame):
    return fr.Market(frame, interpolation={"rate": "log-linear"})


def quantlibs_price(name, frame, today):
    """What the contracts above gain, but for a constant."""
    today = pd.Timestamp(today)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
        if name == "bond":
            curve, delivery = curve_of(frame, "rate:EUR", today), ql.Date(10, 9, 2024)
            dates = ql.MakeSchedule(ql.Date(15, 8, 2023), ql.Date(15, 8, 2033), ql.Period("1Y"))
            bond = ql.FixedRateBond(
                0, 100, dates, [0.026], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted
            )
            return 1e4 * ql.BondFunctions.cleanPrice(bond, curve.currentLink(), delivery) / 0.79
        index = INDICES[name](curve_of(frame, f"rate:EUR:{name}", today))
        if name == "EURIBOR3M":
            index.clearFixings()
            return -1e6 / 4 * index.fixing(ql.Date(16, 9, 2024), True)
        fixings_of(frame, index, name, today)
        return (
            1e4
            / 4
            * ql.OvernightIndexFuture(index, ql.Date(19, 6, 2024), ql.Date(18, 9, 2024)).NPV()
        )


@pytest.mark.kernel
@pytest.mark.parametrize("today", ["2024-03-04", "2024-06-19", "2024-08-12"])
@pytest.mark.parametrize("name", FUTURES)
def test_it_is_worth_nothing_and_gains_the_change_in_quantlibs_price(name, today):
    book = fr.Portfolio([FUTURES[name]], base="USD").prepare(market_of(FRAME), today)
    assert book.value == 0
    move, moved = np.random.default_rng(1).normal(0, 0.003, len(book.factors)), FRAME.copy()
    move[0] = 0.1
    moved.loc[today, list(book.factors[1:])] += move[1:]
    change = quantlibs_price(name, moved, today) - quantlibs_price(name, FRAME, today)
    expected = change * FRAME.at[today, "fx:EURUSD"] * np.exp(0.1)
    assert book.revalue([move])[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", FUTURES)
def test_a_backtest_adds_up_its_margin_until_it_ends(name):
    last = {"EURIBOR3M": "2024-09-16", "ESTR": "2024-09-17", "bond": "2024-09-10"}[name]
    book, model = fr.Portfolio([FUTURES[name]], base="EUR"), fr.models.Historical(window=50)
    run = fr.backtest.run(book, market_of(FRAME), model, 0.9, start="2024-06-03", age=True)
    first = FRAME.index[FRAME.index.get_loc(pd.Timestamp(run.dates[0])) - 1]
    expected = quantlibs_price(name, FRAME, last) - quantlibs_price(name, FRAME, first)
    # Each day's overnight rate is taken from the next day's curve, and not from its fixing.
    found = run.pnl[run.dates <= np.datetime64(last)].sum()
    assert found == pytest.approx(expected, abs=30 if name == "ESTR" else 1e-6)
    assert not run.pnl[run.dates > np.datetime64("2024-09-18")].any()


def test_each_is_a_long_and_a_short_position_on_the_ladder():
    market = market_of(FRAME)
    book = fr.Portfolio([FUTURES["EURIBOR3M"]], base="EUR")
    charge = fr.capital.standardised(book, market, as_of="2024-05-02")
    assert charge.total == pytest.approx(1e6 * (0.007 - 0.004 + 0.4 * 0.004))
    book = fr.Portfolio([replace(FUTURES["bond"], rating="BBB")], base="EUR")
    charge = fr.capital.standardised(book, market, as_of="2024-09-02")
    long, short = charge.workings()["EUR interest-rate positions"]["amount"]
    accrued = 1e6 / 0.79 * 0.026 * 26 / 365
    assert -short == pytest.approx(quantlibs_price("bond", FRAME, "2024-09-02") + accrued)
    assert long == pytest.approx(-short, rel=1e-3)
    assert charge.charges["interest_general"] == pytest.approx(0.045 * long)
    assert charge.charges["interest_specific"] == pytest.approx(0.016 * long)


def test_a_file_gives_the_same_contracts(tmp_path):
    path = tmp_path / "futures.csv"
    path.write_text(
        "type,index,currency,quantity,start,expiry,bond_maturity,coupon,conversion_factor,frequency\n"
        "rate_future,Euribor 3M,,1000000,2024-09-18,,,,,\n"
        "bond_future,,EUR,1000000,,2024-09-10,2033-08-15,2.6,0.79,1\n"
    )
    read = fr.read_portfolio(path, base="EUR").positions()
    assert [replace(x, labels={}, id="f") for x in read] == [
        FUTURES["EURIBOR3M"],
        replace(FUTURES["bond"], coupon=read[1].coupon),
    ]
    assert read[1].coupon == pytest.approx(0.026)


def test_faults_are_named():
    frame = FRAME.copy()
    frame.loc["2024-07-01", "fixing:EUR:ESTR"] = np.nan
    market = market_of(frame)
    with pytest.raises(MarketDataError, match=r"position f: .*fixing:EUR:ESTR for 2024-07-01"):
        fr.Portfolio([FUTURES["ESTR"]], base="EUR").prepare(market, "2024-07-02")
    with pytest.raises(InputError, match="position f: it expired on 2024-09-16"):
        fr.Portfolio([FUTURES["EURIBOR3M"]], base="EUR").prepare(market, "2024-09-17")
    with pytest.raises(InputError, match="must mature after delivery"):
        replace(FUTURES["bond"], bond_maturity="2024-09-10")
