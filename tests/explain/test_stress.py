import datetime
import itertools
import json

import numpy as np
import pytest

import fastrisk as fr
from fastrisk.cli import main
from fastrisk.errors import InputError, MarketDataError
from tests.explain.books import HISTORY, MARKET, portfolio

FIXED = [
    fr.Option("call", "EURUSD", 1e6, 1.32, "3M", id="call", labels={"desk": "options"}),
    fr.Option("put", "EURJPY", -5e5, 140, "9M", id="put", labels={"desk": "options"}),
    fr.Forward("EURUSD", -2e5, 1.35, "2Y", id="forward", labels={"desk": "hedges"}),
    fr.Stock("ACME", 4e3, "EUR", id="stock", labels={"desk": "equity"}),
]


def remarked(times=None, plus=None):
    """P&L from valuing the book afresh on a market whose columns have been changed."""
    history = HISTORY.copy()
    for prefix, factor in (times or {}).items():
        history.loc[:, history.columns.str.startswith(prefix)] *= factor
    for prefix, shift in (plus or {}).items():
        history.loc[:, history.columns.str.startswith(prefix)] += shift
    book = portfolio(FIXED)
    return book.prepare(fr.Market(history)).value - book.prepare(MARKET).value


@pytest.mark.parametrize("changes", [{}, {"fx": "absolute", "vol": "absolute", "rate:USD": "log"}])
@pytest.mark.parametrize(
    ("shocks", "times", "plus"),
    [
        ({}, {}, {}),
        ({"fx:EURUSD": -0.1, "vol": 0.5}, {"fx:EURUSD": 0.9, "vol": 1.5}, {}),
        ({"FX:usd/eur": 0.25}, {"fx:EURUSD": 0.8}, {}),
        ({"price:*": -1}, {"price": 0}, {}),
        ({"rr25:EURUSD": -0.01, "bf25": 0.002}, {}, {"rr25": -0.01, "bf25": 0.002}),
        ({"rate:USD:12M": 0.03, "rate:USD": 0.01}, {}, {"rate:USD": 0.01, "rate:USD:1Y": 0.02}),
        ({"rate:*:1Y": 0.01}, {}, {"rate:USD:1Y": 0.01, "rate:JPY:1Y": 0.01}),
        ({"vol:ACME:1Y": 1}, {}, {}),
    ],
)
def test_a_shock_is_the_change_in_value_on_the_shocked_market(shocks, times, plus, changes):
    found = fr.stress(
        portfolio(FIXED), fr.Market(HISTORY, changes=changes), {"it": shocks}, by="desk"
    )
    assert found.pnl[0] == pytest.approx(remarked(times, plus), abs=1e-6)
    assert found.by_part.sum() == pytest.approx(found.pnl[0], abs=1e-6)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"fx:GBPUSD": 0.1}, r"no factor fx:GBPUSD \(it has fx:EURUSD, fx:USDJPY\)"),
        ({"fx:EURJPY": 0.1}, "no factor fx:EURJPY"),
        ({"rate:USD:2Y": 0.01}, r"no factor rate:USD:2Y \(it has rate:USD:1M"),
        ({"rate:US": 0.01}, "no factor rate:US "),
        ({"rr25:USDEUR": 0.01}, "no factor rr25:USDEUR"),
        ({"spot": 0.1}, "no factor spot .the kinds are fx, price"),
        ({"fx:EURUSD": -10}, "a fall of 10% is -0.1"),
        ({"fx:EURUSD": -1}, "to zero or below"),
        ({"fx:EURUSD": np.nan}, "the shock to fx:EURUSD must be finite"),
        ({"fx:EURUSD": 0.1, "fx:USDEUR": 0.1}, "different shocks"),
        (("1999-01-01", "2020-12-31"), "the market runs from"),
        (("2020-12-31", "2020-12-01"), "two days or more"),
        (0.1, "must be shocks"),
    ],
)
def test_a_faulty_scenario_is_named(scenario, message):
    with pytest.raises(InputError, match=f"scenario 'bad'.*{message}"):
        fr.stress(portfolio(FIXED), MARKET, {"good": {}, "bad": scenario})


def test_a_rate_that_moves_by_log_changes_cannot_cross_zero():
    with pytest.raises(InputError, match="rate:USD:3M moves by log changes"):
        fr.stress(
            portfolio(FIXED),
            fr.Market(HISTORY, changes={"rate:USD": "log"}),
            {"cut": {"rate": -0.05}},
        )


def test_a_gap_in_the_period_is_named():
    history = HISTORY.copy()
    history.loc["2020-06-10", "price:ACME"] = np.nan
    with pytest.raises(MarketDataError, match="price:ACME has no value on 2020-06-10"):
        fr.replay(portfolio(FIXED), fr.Market(history), "2020-06-01", "2020-07-01")


def test_the_grid_is_a_table_of_shocks():
    grid = fr.stress_grid(
        portfolio(FIXED), MARKET, "eur/usd", spot_shocks=[-0.1, 0.05], vol_shocks=[0, 0.5, 1]
    )
    assert grid.to_frame().shape == (2, 3)
    assert grid.pnl[0, 1] == pytest.approx(remarked({"fx:EURUSD": 0.9, "vol:EURUSD": 1.5}))
    for name, times in {
        "USDEUR": {"fx:EURUSD": 1 / 1.1, "vol:EURUSD": 2},
        "EURJPY": {"fx:EURUSD": 1.1, "vol:EURJPY": 2},
        "USDJPY": {"fx:USDJPY": 1.1},
        "ACME": {"price:ACME": 1.1},
    }.items():
        found = fr.stress_grid(portfolio(FIXED), MARKET, name, spot_shocks=0.1, vol_shocks=1)
        assert found.pnl[0, 0] == pytest.approx(remarked(times)), name
    with pytest.raises(MarketDataError, match="no price:ACNE"):
        fr.stress_grid(portfolio(FIXED), MARKET, "ACNE")


def test_a_mixed_book_replays_autumn_2008(data):
    market = fr.read_market(data / "eurusd.csv")
    held = [
        fr.Option("put", "EURUSD", -1e7, 1.08, "6M", id="put"),
        fr.Option("call", "EURUSD", 5e6, 1.15, "1Y", id="call"),
        fr.Forward("EURUSD", 2e6, 1.12, "9M", id="forward"),
        fr.Cash("EUR", 1e6, id="cash"),
        fr.Bond(
            "USD",
            5e6,
            maturity="2020-06-15",
            coupon=0.03,
            frequency=2,
            day_count="30/360",
            id="bond",
        ),
    ]
    book, day = portfolio(held), "2019-06-28"
    found = fr.replay(book, market, "2008-08-30", "2008-11-30", by="position", as_of=day)
    history = market.to_frame()
    period, today = history.loc["2008-08-30":"2008-11-30"], history.loc[day]
    assert list(found.dates) == list(period.index.to_numpy("datetime64[D]"))
    rates = history.columns.str.startswith("rate")
    for row in range(len(period)):
        start, end = period.iloc[0], period.iloc[row]
        levels = (today * end / start).where(~rates, today + end - start)
        value = book.prepare(fr.Market(levels.to_frame(datetime.date(2019, 6, 28)).T)).value
        assert found.pnl[row] == pytest.approx(value - found.value, abs=1e-6)
    last = found.to_frame().iloc[-1]
    fall = period["fx:EURUSD"].iloc[-1] / period["fx:EURUSD"].iloc[0] - 1
    assert -0.15 < fall < -0.12
    assert last["cash"] == pytest.approx(1e6 * today["fx:EURUSD"] * fall)
    assert last["put"] < last["forward"] < 0 < last["bond"]
    whole = fr.stress(book, market, {"2008": ("2008-08-30", "2008-11-30")}, as_of=day)
    assert whole.pnl[0] == pytest.approx(last["pnl"])


FILES = [str(fr.sample.BOOK_FILE), "--market", str(fr.sample.MARKET_FILE), "--base", "USD"]


def command(capsys, name, *words):
    assert main([name, *FILES, *words]) == 0
    assert capsys.readouterr().out.startswith("Value ")
    assert main([name, *FILES, *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_stress_command(capsys, tmp_path):
    book, market, file = fr.sample.book(), fr.sample.market(), tmp_path / "shocks.csv"
    file.write_text("scenario,factor,shock\ncrash,fx:EURUSD,-10\ncrash,rate:USD,-25bp\n")
    period = ("2008-09-01", "2008-11-28")
    words = [
        "--scenario-file",
        str(file),
        "--shock",
        "fx:EURUSD=-10%,rate:USD=-25bp",
        "--period",
        *period,
    ]
    crash = {"fx:EURUSD": -0.1, "rate:USD": -0.0025}
    expected = fr.stress(book, market, {"file": crash, "flag": crash, "period": period}).pnl
    assert command(capsys, "stress", *words, "--by", "book")["pnl"] == pytest.approx(expected)
    assert command(capsys, "stress", "--replay", *period)["pnl"][-1] == pytest.approx(expected[2])
    grid = command(
        capsys, "stress", "--grid", "EURUSD", "--spot-shocks=-10%,0", "--vol-shocks", "50%"
    )
    assert (
        grid["pnl"]
        == fr.stress_grid(
            book, market, "EURUSD", spot_shocks=[-0.1, 0], vol_shocks=0.5
        ).pnl.tolist()
    )


def test_the_explain_command(capsys):
    book, market = fr.sample.book(), fr.sample.market()
    found = command(capsys, "explain", "--by", "book", "--standalone", "--worst", "0")
    expected = fr.contributions(book, market, by="book", standalone=True)
    assert (found["var"], found["worst"]) == (expected.var.tolist(), [])
    assert found["diversification_es"] == expected.diversification_es
    assert command(capsys, "explain", "--greeks")["total"] == fr.greeks(book, market).total.tolist()
    doubled = command(capsys, "explain", "--trades", FILES[0])
    assert doubled["var_change"] == pytest.approx(expected.risk.var)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("stress", "give --scenario-file"),
        ("stress --shock fx:EURUSD=-0.1", "with its unit"),
        ("stress --shock fx:EURCHF=5%", "no factor fx:EURCHF"),
        ("stress --shock vol=5%,vol=6%", "each factor once"),
        ("stress --shock vol=5% --vol-shocks 5%", "go with --grid"),
        ("stress --grid EURUSD --by book", "does not go with --grid"),
        ("explain --greeks --model historical", "--model does not go with --greeks"),
        ("explain --greeks --horizon 10", "--horizon does not go with --greeks"),
        ("explain --model historical --model bootstrap", "one --model"),
        ("explain --by desk", "no position has the label 'desk'"),
    ],
)
def test_commands_refuse_with_a_message(capsys, words, message):
    name, *rest = words.split()
    assert main([name, *FILES, *rest]) == 2
    assert message in capsys.readouterr().err


def test_the_most_specific_shock_settles_a_dispute_in_any_order():
    shocks = {"rate:USD": 0.01, "rate:*:1Y": 0.02, "rate:USD:1Y": 0.03}
    orders = {str(order): dict(order) for order in itertools.permutations(shocks.items())}
    expected = remarked(plus={"rate:USD": 0.01, "rate:USD:1Y": 0.02, "rate:JPY:1Y": 0.02})
    assert fr.stress(portfolio(FIXED), MARKET, orders).pnl == pytest.approx([expected] * 6)


def test_shocks_to_a_curve_can_be_joined_between_tenors():
    tenors = ["1Y", "2Y", "5Y", "10Y", "30Y"]
    names = [f"{curve}:{tenor}" for curve in ("rate:USD", "spread:ACME") for tenor in tenors]
    market = fr.Market({"date": ["2024-01-10"], **{name: [0.03] for name in names}})
    book = fr.Portfolio([fr.Bond("USD", 100, "30Y", 0.05, spread_curve="ACME")], base="USD")
    shocks = {"rate:USD:18M": -0.01, "rate:USD:11.5Y": 0.01, "rate": 0.5, "spread:*:7Y": 0.002}
    result = fr.stress(book, market, {"twist": shocks}, interpolate=True)
    assert list(result.factors) == names
    assert result.moves[0] == pytest.approx([-0.01, -0.009, -0.003, 0.007, 0.01] + [0.002] * 5)
    with pytest.raises(InputError, match="no factor rate:USD:18M"):
        fr.stress(book, market, {"twist": shocks})
    with pytest.raises(InputError, match="one tenor different shocks"):
        fr.stress(book, market, {"x": {"rate:USD:1Y": 0.01, "rate:USD:12M": 0}}, interpolate=True)
