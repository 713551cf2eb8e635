"""From exchanges' quotes and symbols to factors and positions."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.errors import DataWarning, InputError
from tests.derivatives.markets import TODAY, day, value


def chain_of(vol):
    """Simulated quotes on a spot of 100 at a rate of 4% and a yield of 1%."""
    rows = [
        (TODAY, day(days), kind, strike)
        for days in (20, 200, 400)
        for kind in ("call", "put")
        for strike in np.arange(70, 140, 0.5)
    ]
    chain = pd.DataFrame(rows, columns=["date", "expiry", "type", "strike"])
    years = np.array([(x - TODAY).days / 365 for x in chain.expiry])
    terms = {"spot": 100, "domestic_rate": 0.04, "foreign_rate": 0.01, "expiry": years}
    vols = vol(years, chain.strike / np.exp(0.03 * years))
    mid = fr.options.price(chain.type.to_numpy(), strike=chain.strike, vol=vols, **terms)
    return chain.assign(bid=0.99 * mid, ask=1.01 * mid, spot=100.0)


def skewed(years, percent):
    return np.sqrt((0.25 - 0.002 * (percent - 100)) ** 2 + 0.001 / years)


def test_a_chain_gives_back_the_vols_that_made_it():
    surface = fr.surface_from_chain(chain_of(skewed), "ACME", rate=0.04).iloc[0]
    assert surface["price:ACME"] == 100
    for tenor, years in ("1M", 1 / 12), ("6M", 0.5), ("1Y", 1):
        for percent in 80, 100, 120:
            expected = skewed(years, percent)
            assert surface[f"vol:ACME:{tenor}:{percent}"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda c: c, {"tenors": ["2Y"]}, "7 of 7 vols are beyond"),
        (lambda c: c.assign(spot=120), {}, "out of step"),
        (lambda c: c.assign(bid=c.bid.where(c.expiry != day(200), 0)), {}, "no usable quotes"),
    ],
)
def test_what_a_chain_lacks_is_a_warning(change, options, message):
    with pytest.warns(DataWarning, match=message):
        fr.surface_from_chain(change(chain_of(skewed)), "ACME", rate=0.04, **options)


def test_a_chain_that_cannot_be_read_is_an_error():
    chain = chain_of(skewed)
    for table, rate, message in [
        (chain.drop(columns="ask"), 0.04, "no column ask"),
        (chain, None, "give the rate"),
        (chain, 4, "a decimal"),
        (chain.assign(type="x"), 0.04, "call or put"),
    ]:
        with pytest.raises(InputError, match=message):
            fr.surface_from_chain(table, "ACME", rate=rate)


def test_a_roll_is_no_return():
    """No contract's price ever changes, and each is 1 dearer than the one before."""
    ends = pd.date_range("2019-12-06", periods=30, freq="28D")
    dates = pd.date_range("2020-01-01", "2020-12-31")
    nearby = pd.DataFrame(40.0 + ends.searchsorted(dates)[:, None] + np.arange(12), dates)
    assert nearby[0].diff().max() == 1
    curve = fr.curve_from_futures(nearby, ends, "WTI")
    np.testing.assert_allclose(curve.diff()[1:], 1 / 28)
    book = fr.Portfolio([fr.Future("WTI", 1000, "2020-12-04", currency="USD")], base="USD")
    models = {"past": fr.models.Historical(window=100)}
    run = fr.backtest.run(
        book, fr.Market(curve), models, start="2020-09-01", end="2020-12-03", age=True
    )
    np.testing.assert_allclose(run.pnl, 0, atol=1e-9)
    assert fr.curve_from_futures(nearby, ends, "WTI", tenors=["2Y"]).isna().all(axis=None)
    with pytest.raises(InputError, match="fewer than 12 days"):
        fr.curve_from_futures(nearby, ends[:20], "WTI")


def read(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        book = fr.read_portfolio(io.StringIO(text), base="USD")
    return book.positions(), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "header", ["Symbol,Qty,Currency,Desk", "underlying,quantity,currency,type"]
)
def test_exchange_symbols(header):
    rows = "\nAAPL  240621C00202500,2,USD,call\nSPXW240621P05000000,-1,USD,put\n"
    held, warned = read(header + rows)
    assert [
        (x.kind, x.underlying, x.strike, x.quantity, x.multiplier, x.exercise) for x in held
    ] == [
        ("call", "AAPL", 202.5, 2, 100, "american"),
        ("put", "SPX", 5000, -1, 100, "european"),
    ]
    assert "as American, or European if on an index, on 100 shares" in warned


def test_columns_come_before_what_a_symbol_implies():
    (held,), warned = read("Symbol,Qty,Mult,Exercise Style\nAAPL240621C00202500,2,10,European\n")
    assert (held.quantity, held.multiplier, held.exercise) == (2, 10, "european")
    assert "listed options" not in warned
    with pytest.raises(InputError, match="is not its symbol's, a call"):
        read("type,underlying,quantity,currency\nput,AAPL240621C00202500,2,USD\n")


def test_a_desks_own_headers_for_barriers_and_exercise():
    (out, early), _ = read(
        "type,pair,notional,strike,expiry,Barrier,Barrier Type,Exercise Style\n"
        "call,EUR/USD,1000,1.1,2024-09-26,1.2,Up-and-Out,\nput,EUR/USD,1000,1.1,2024-09-26,,,American\n"
    )
    assert (out.barrier, out.barrier_type, early.exercise) == (1.2, "up-out", "american")


def test_a_forward_with_a_near_leg_is_an_fx_swap():
    (swap, forward), warned = read(
        "type,pair,notional,strike,expiry,Near Date,Near Rate\n"
        "forward,EUR/USD,1000,1.1,2024-09-26,2024-03-28,1.08\nforward,EUR/USD,5,1.1,2024-09-26,,\n"
    )
    assert swap == fr.FxSwap(
        "EURUSD", 1000, "2024-03-28", 1.08, "2024-09-26", 1.1, labels=swap.labels
    )
    assert isinstance(forward, fr.Forward)
    assert "read as FX swaps: line 2" in warned


@pytest.mark.filterwarnings("ignore::fastrisk.errors.DataWarning")
def test_index_puts_through_5_february_2018(data):
    chain = pd.read_csv(data / "markets" / "spx_chain_2018_jan_feb.csv")
    strikes = 80, 85, 90, 92.5, 95, 97.5, 100, 102.5, 105, 110
    with pytest.warns(DataWarning, match="out of step.*2018-02-05"):
        surface = fr.surface_from_chain(chain, "SPX", rate=0.014, tenors=["1M"], strikes=strikes)
    at_the_money = surface["vol:SPX:1M:100"]
    assert at_the_money["2018-02-05"] > 2 * at_the_money["2018-02-02"]
    market = fr.Market(surface.assign(**{"rate:USD:1M": 0.014}))
    quotes = chain.query("date == '2018-02-02' and type == 'put' and 2500 <= strike <= 2750")
    for strike, bid, ask in quotes[["strike", "bid", "ask"]].to_numpy():
        put = fr.Option("put", "SPX", 1, strike, "2018-02-28", currency="USD", dividend_yield=0.03)
        assert value(market, put, as_of="2018-02-02") == pytest.approx((bid + ask) / 2, rel=0.1)


@pytest.mark.filterwarnings("ignore:The history has bad ticks")  # these were real
def test_a_wti_book_through_20_april_2020(data):
    table = pd.read_csv(data / "markets" / "energy_futures_2007_2025.csv", index_col="date")
    ends = pd.read_csv(data / "markets" / "energy_futures_expiries.csv")
    nearby = table.loc["2018":"2021", "CL01":"CL12"].dropna()
    curve = fr.curve_from_futures(nearby, ends.query("contract == 'cmewti'").last_trade, "WTI")
    frame = curve.assign(**{"rate:USD:1Y": 0.01, "normal_vol:WTI:1M": 30.0})
    market = fr.Market(frame, changes={"future": "absolute"})
    models, days = {"past": fr.models.Historical()}, {"start": "2020-04-01", "end": "2020-05-15"}

    may = fr.Future("WTI", 1, "2020-04-21", currency="USD", multiplier=1000)
    run = fr.backtest.run(fr.Portfolio([may], base="USD"), market, models, age=True, **days)
    pnl = pd.Series(run.pnl, pd.to_datetime(run.dates))
    assert pnl["2020-04-20"] == pytest.approx(1000 * (-37.63 - 18.27))
    assert not pnl["2020-04-22":].any()

    others = [
        fr.Option("put", "WTI", -1, 10, "2020-04-21", currency="USD", multiplier=1000),
        fr.CommoditySwap("WTI", 1000, 25, "2020-04-01", "2020-06-30", "USD"),
    ]
    run = fr.backtest.run(fr.Portfolio(others, base="USD"), market, models, age=True, **days)
    assert str(run.dates[run.pnl.argmin()]) == "2020-04-20"
    with pytest.raises(InputError, match=r"future:WTI:1D is -37.63 on 2020-04-20"):
        fr.measure(fr.Portfolio(others[1:], base="USD"), fr.Market(frame), as_of="2020-04-21")
