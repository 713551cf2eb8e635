"""A trade that expires during a backtest settles at its expiry day's levels, and leaves."""

import numpy as np
import pytest

import fastrisk as fr
from fastrisk.errors import InputError
from tests.backtest.test_compiled_days import InPython
from tests.support import history

MARKET = fr.Market(history())
MODEL = fr.models.Historical(window=20)
START = "2020-11-02"


def payoff(position, day):
    """In yen."""
    today = MARKET.at(day)
    gain = today.spot("EURUSD") - position.strike
    if isinstance(position, fr.Option):
        gain = max(gain if position.kind == "call" else -gain, 0)
    return position.quantity * gain * today.spot("USDJPY")


@pytest.mark.parametrize("model", [MODEL, InPython(MODEL)])
@pytest.mark.parametrize("horizon", [1, 3, 10])
@pytest.mark.parametrize(
    ("expiry", "settled_on"), [("2020-11-18", "2020-11-18"), ("2020-11-21", "2020-11-20")]
)
@pytest.mark.parametrize("kind", ["call", "put", "forward"])
def test_the_pnl_adds_up_to_the_payoff(kind, expiry, settled_on, horizon, model):
    strike = MARKET.at(settled_on).spot("EURUSD") * (1.01 if kind == "put" else 0.99)
    terms = "EURUSD", -1e6, strike, expiry
    position = fr.Forward(*terms) if kind == "forward" else fr.Option(kind, *terms)
    book = fr.Portfolio([position], base="JPY")
    first = MARKET.dates[MARKET.dates.searchsorted(np.datetime64(START)) + horizon]
    run = fr.backtest.run(book, MARKET, {"": model}, start=first, horizon=horizon, age=True)
    expected = payoff(position, settled_on) - book.prepare(MARKET, START).value
    assert run.pnl.sum() == pytest.approx(expected, rel=1e-10)
    assert run.pnl[-1] == run.var[""][-1] == 0


def test_the_rest_of_the_book_runs_to_the_end_of_the_horizon():
    short = fr.Option("call", "EURUSD", 1e6, 1.0, "2020-11-05")
    others = [fr.Option("call", "EURUSD", 1e6, 1.2, "2021-06-01"), fr.Cash("EUR", 5e5)]

    def pnl(*positions):
        book, day = fr.Portfolio(positions, base="JPY"), "2020-11-16"
        return fr.backtest.run(book, MARKET, MODEL, start=day, end=day, horizon=10, age=True).pnl

    assert pnl(short, *others) == pytest.approx(pnl(short) + pnl(*others), rel=1e-10)


def test_a_tenor_shorter_than_the_horizon_settles_when_it_runs_out():
    book = fr.Portfolio([fr.Option("call", "EURUSD", 1e6, 1.0, "1W")], base="JPY")
    day = "2020-11-16"
    run = fr.backtest.run(book, MARKET, MODEL, start=day, end=day, horizon=10, age=True)
    expected = payoff(book.positions()[0], "2020-11-09") - book.prepare(MARKET, START).value
    assert run.pnl == pytest.approx([expected], rel=1e-10)


@pytest.mark.parametrize("strike", [1.0, "ATMS-5%"])
def test_without_ageing_it_leaves_all_the_same(strike):
    book = fr.Portfolio([fr.Option("call", "EURUSD", 1e6, strike, "2020-11-18")], base="USD")
    run = fr.backtest.run(book, MARKET, MODEL, start=START)
    np.testing.assert_array_equal(run.pnl != 0, run.dates <= np.datetime64("2020-11-18"))


def test_one_that_expired_before_the_run_is_an_error():
    book = fr.Portfolio([fr.Option("put", "EURUSD", 1, 1.3, "2020-10-01", id="old")], base="USD")
    with pytest.raises(InputError, match="position old: it expired on 2020-10-01"):
        fr.backtest.run(book, MARKET, MODEL, start=START)


def test_a_put_that_expired_worthless_before_the_euro_fell(data):
    market = fr.read_market(data / "eurusd.csv")
    book = fr.Portfolio([fr.Option("put", "EURUSD", -1e7, 1.30, "2012-05-04")], base="USD")
    row = market.dates.searchsorted(np.datetime64("2012-05-02"))
    day = market.dates[row + 10]
    run = fr.backtest.run(book, market, MODEL, start=day, end=day, horizon=10, age=True)
    assert market.at(day).spot("EURUSD") < 1.28
    assert run.pnl == pytest.approx([-book.prepare(market, "2012-05-02").value], rel=1e-12)
