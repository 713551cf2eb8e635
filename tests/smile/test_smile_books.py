"""Smiles and options on stocks in the revaluation kernel. The markets are made up."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError, MarketDataError
from fastrisk.options.smile import CONVENTIONS
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.european import EUROPEAN, vols_at
from tests.explain.books import HISTORY
from tests.reference.smile import Setting

# The skew at one month is steep enough to reach the floor, as these tests mean it to.
pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore:the smiles of")]

FLAT = {
    "fx:EURUSD": 1.3,
    "price:ACME": 50.0,
    "rate:EUR:1Y": 0.01,
    "rate:USD:1Y": 0.04,
    "vol:ACME:1Y": 0.3,
    "vol:EURUSD:1M": 0.12,
    "vol:EURUSD:1Y": 0.1,
}
SMILE = FLAT | {"rr25:EURUSD:1M": -0.03, "rr25:EURUSD:1Y": -0.01, "bf25:EURUSD:6M": 0.003}
DATED = [
    fr.Option("put", "USDEUR", -1e6, 0.78, "2021-03-01"),
    fr.Option("call", "EURUSD", 2e6, 1.35, "2021-06-01"),
    fr.Option("call", "ACME", -1e3, 50, "2021-02-01", currency="EUR", dividend_yield=0.03),
    fr.Forward("JPYEUR", 1e8, 0.007, "2022-01-03"),
]


def market(levels):
    return fr.Market(pd.DataFrame(levels, pd.to_datetime(["2020-12-31"])))


def prepared(positions, market, base="USD", **settings):
    return fr.Portfolio(positions, base=base).prepare(market, **settings)


def scenarios(book, count, seed=0):
    """Moves, and the levels that they lead to."""
    sizes = np.where(book.logarithmic, 0.05, 0.001)
    moves = np.random.default_rng(seed).standard_normal((count, len(sizes))) * sizes
    levels = np.where(book.logarithmic, book.levels * np.exp(moves), book.levels + moves)
    return moves, [SMILE | dict(zip(book.factors, row, strict=True)) for row in levels]


def read(levels, years):
    setting = Setting(levels["fx:EURUSD"], years, levels["rate:USD:1Y"], levels["rate:EUR:1Y"])
    atm, reversal = (
        np.interp(years, [1 / 12, 1], [levels[f"{kind}:EURUSD:{t}"] for t in ("1M", "1Y")])
        for kind in ("vol", "rr25")
    )
    return setting, (atm, reversal, levels["bf25:EURUSD:6M"])


terms = st.tuples(st.sampled_from([1, -1]), st.floats(-5, 5), st.floats(0.02, 3))
conventions = st.sampled_from(CONVENTIONS)


def option(sign, distance, years):
    strike = 1.3 * np.exp(0.1 * distance * np.sqrt(years))
    return fr.Option("call" if sign > 0 else "put", "EURUSD", 1, strike, years)


@given(terms, conventions, st.booleans())
def test_sticky_delta_rebuilds_the_smile_in_each_scenario(terms, convention, age):
    held = option(*terms)
    book = prepared([held], market(SMILE).with_smile(convention=convention), age=age)
    moves, levels = scenarios(book, 5)
    for value, row in zip(book.value + book.revalue(moves), levels, strict=True):
        setting, quotes = read(row, held.expiry - age / 365)
        expected = setting.smile_price(terms[0], held.strike, *quotes, convention)
        assert value == pytest.approx(expected, abs=1e-12)


@given(terms, conventions, st.booleans())
def test_sticky_strike_keeps_the_vol_at_the_strike(terms, convention, age):
    held, rebuilt = option(*terms), market(SMILE).with_smile(convention=convention)
    book = prepared([held], rebuilt.with_smile(sticky="strike"), age=age)
    assert book.value == pytest.approx(prepared([held], rebuilt).value, abs=1e-13)
    moves, levels = scenarios(book, 3)
    today, quotes = read(SMILE, held.expiry)
    for value, row in zip(book.value + book.revalue(moves), levels, strict=True):
        setting, moved = read(row, held.expiry - age / 365)
        vol = today.sticky_vol(held.strike, quotes, moved, convention)
        assert value == pytest.approx(setting.price(terms[0], held.strike, vol), abs=1e-11)


def test_each_options_vol_is_read_from_the_smile():
    held = [option(1, 1.5, 0.5), fr.Option("put", "USDEUR", 1, 0.8, 0.5), option(1, 1, 0)]
    book = valuation_of(prepared(held, market(SMILE)))
    inverse, direct = (
        vols_at(book.market, x.key, x.years, x.terms["strike"], book.market.values[book.row], "")
        for x in book.legs(EUROPEAN)
    )
    setting, quotes = read(SMILE, 0.5)
    expected = [setting.smile_vol(strike, *quotes, "spot") for strike in (held[0].strike, 1.25)]
    assert [direct[0], inverse[0], direct[1]] == pytest.approx([*expected, 0.12])


def test_the_two_rules_hold_the_vol_that_they_are_named_for():
    def vol(sticky, strike, spot):
        book = prepared(
            [fr.Option("put", "EURUSD", 1, strike, 0.5)], market(SMILE).with_smile(sticky=sticky)
        )
        price = book.value + book.revalue(np.eye(len(book.factors))[:1] * np.log(spot / 1.3))[0]
        setting = read(SMILE | {"fx:EURUSD": spot}, 0.5)[0]._asdict()
        return fr.options.implied_vol("put", price=price, strike=strike, **setting)

    today = vol("delta", 1.25, 1.3)
    assert vol("strike", 1.25, 1.2) == pytest.approx(today, rel=1e-9)
    assert vol("delta", 1.25 * 1.2 / 1.3, 1.2) == pytest.approx(today, rel=1e-9)
    assert vol("delta", 1.25, 1.2) < today - 0.01


def test_a_book_gives_the_vanna_volga_prices_of_castagna_and_mercurios_market():
    years = 94 / 365
    levels = {"fx:EURUSD": 1.205, "vol:EURUSD:3M": 0.0905, "rr25:EURUSD:3M": -0.005}
    levels |= {"bf25:EURUSD:3M": 0.0013, "rate:USD:3M": -np.log(0.9902752) / years}
    levels["rate:EUR:3M"] = -np.log(0.9945049) / years
    for strike, price in (1.15, 0.06413944), (1.3, 0.00152334):
        book = prepared([fr.Option("call", "EURUSD", 1, strike, years)], market(levels))
        assert book.value == pytest.approx(price, abs=5e-9)


@pytest.mark.parametrize("sticky", ["delta", "strike"])
@given(terms, conventions)
def test_a_call_on_the_inverse_pair_is_a_put(sticky, terms, convention):
    held, quoted = option(*terms), market(SMILE).with_smile(convention=convention, sticky=sticky)
    other = "put" if held.kind == "call" else "call"
    inverse = fr.Option(other, "USDEUR", held.strike, 1 / held.strike, held.expiry)
    one, mirrored = prepared([held], quoted), prepared([inverse], quoted)
    moves = scenarios(one, 9)[0]
    assert mirrored.value == pytest.approx(one.value, abs=1e-12)
    assert mirrored.revalue(moves) == pytest.approx(one.revalue(moves), abs=1e-12)


@pytest.mark.parametrize("sticky", ["delta", "strike"])
def test_bits_depend_on_neither_threads_order_nor_pickling_and_options_add_up(sticky):
    generator = np.random.default_rng(3)
    years = [0, 0.5 / 365, 0.1, 0.1, 0.5, 2] * 20
    held = [option(generator.choice([1, -1]), generator.normal(0, 2), t) for t in years]
    quoted = market(SMILE).with_smile(sticky=sticky, convention="adjusted-spot")
    book = prepared(held, quoted, age=True)
    moves = scenarios(book, 9_001)[0]
    pnl = book.revalue(moves, threads=1)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(book)).revalue(moves, threads=3), pnl)
    reversed_book = prepared(held[::-1], quoted, age=True)
    np.testing.assert_array_equal(reversed_book.revalue(moves[::-1][-7:])[::-1], pnl[:7])
    table = pd.DataFrame(moves[:7], columns=book.factors)
    apart = sum(prepared([one], quoted, age=True).revalue(table) for one in held)
    assert apart.to_numpy() == pytest.approx(pnl[:7], abs=1e-12)


@pytest.mark.parametrize("sticky", ["delta", "strike"])
def test_zero_quotes_give_the_flat_figures(sticky):
    held = [option(1, 1, 0.3), option(-1, -2, 0.1)]
    zeros = market(FLAT | {"rr25:EURUSD:3M": 0.0, "bf25:EURUSD:3M": 0.0}).with_smile(sticky=sticky)
    flat, smiling = prepared(held, market(FLAT)), prepared(held, zeros)
    moves = scenarios(flat, 50)[0]
    assert smiling.factors == (*flat.factors, "rr25:EURUSD:3M", "bf25:EURUSD:3M")
    padded = np.pad(moves, [(0, 0), (0, 2)])
    assert smiling.revalue(padded) == pytest.approx(flat.revalue(moves), abs=1e-13)


def test_quotes_that_admit_no_smile_are_named_with_the_position_and_the_day():
    held = [option(1, 0, 1), fr.Option("call", "EURUSD", 1, 1.3, "1M", id="short")]
    bad = market(SMILE | {"rr25:EURUSD:1M": -0.25})
    message = r"position short: vol:EURUSD 0.12, rr25:EURUSD -0.25 .* no smile .* 2020-12-31"
    for sticky in ("delta", "strike"):
        with pytest.raises(MarketDataError, match=message):
            prepared(held, bad.with_smile(sticky=sticky))
        book, quoted = fr.Portfolio(held, base="USD"), market(SMILE).with_smile(sticky=sticky)
        with pytest.raises(MarketDataError, match=r"rr25:EURUSD .* no smile .* scenario 'skew'"):
            fr.stress(book, quoted, {"calm": {}, "skew": {"rr25": 0.4}})


def test_half_a_smile_and_wrong_settings_are_refused():
    with pytest.raises(MarketDataError, match="no bf25:EURUSD quotes"):
        prepared([option(1, 0, 1)], market(FLAT | {"rr25:EURUSD:1M": 0.01}))
    with pytest.raises(MarketDataError, match="no smile quotes"):
        market(FLAT).with_smile(sticky="strike")
    with pytest.raises(MarketDataError, match="no rr25:USDJPY"):
        market(SMILE).with_smile(convention={"USDJPY": "forward"})
    with pytest.raises(InputError, match="sticky must be one of"):
        market(SMILE).with_smile(sticky="moneyness")


def test_with_smile_leaves_the_market_alone_and_is_recorded():
    original, held = market(SMILE), [option(1, 1, 1)]
    value = prepared(held, original).value
    changed = original.with_smile(convention={"EURUSD": "forward"}).with_smile(sticky="strike")
    assert prepared(held, original).value == value != prepared(held, changed).value
    assert changed.notes == ("Smiles are sticky strike; deltas: EURUSD forward.",)


@given(terms, st.floats(-0.02, 0.1), st.booleans())
def test_an_option_on_a_stock_is_black_scholes_merton(terms, paid, age):
    sign, strike, years = terms[0], 50 * np.exp(0.1 * terms[1]), terms[2]
    kind = "call" if sign > 0 else "put"
    held = [
        fr.Option(kind, "ACME", 3, strike, years, currency="EUR", dividend_yield=q)
        for q in (paid, None)
    ]
    book = prepared(held, market(FLAT), age=age)
    moves, levels = scenarios(book, 5)
    for value, row in zip(book.value + book.revalue(moves), levels, strict=True):
        settings = [
            Setting(row["price:ACME"], years - age / 365, row["rate:EUR:1Y"], q) for q in (paid, 0)
        ]
        prices = sum(setting.price(sign, strike, row["vol:ACME:1Y"]) for setting in settings)
        assert value == pytest.approx(3 * row["fx:EURUSD"] * prices, abs=1e-10)


def test_haugs_put_on_an_index_from_a_table():
    row = {"type": "put", "underlying": "NIKKEI", "quantity": 1, "strike": 95, "expiry": "6M"}
    table = pd.DataFrame([row | {"currency": "USD", "dividend_yield": 0.05}])
    levels = {"price:NIKKEI": 100.0, "rate:USD:1Y": 0.1, "vol:NIKKEI:1Y": 0.2}
    value = fr.Portfolio.from_frame(table, base="USD").prepare(market(levels)).value
    assert value == pytest.approx(2.4648, abs=5e-5)


def test_a_stock_may_have_a_smile_and_a_strike_rule():
    quoted = market(FLAT | {"rr25:ACME:1Y": -0.06, "bf25:ACME:1Y": 0.01})
    held = fr.Option("put", "ACME", 1, "ATMF-20%", "1Y", currency="USD", dividend_yield=0.03)
    setting = Setting(50, 1, 0.04, 0.03)
    expected = setting.smile_price(-1, 0.8 * setting.forward, 0.3, -0.06, 0.01, "spot")
    assert prepared([held], quoted).value == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("underlying", "terms", "message"),
    [
        ("ACME", {}, "needs its currency"),
        ("EURUSD", {"dividend_yield": 0.01}, "has no dividend_yield"),
        ("ACME", {"currency": "USD", "dividend_yield": 3}, "dividend_yield, a decimal"),
        ("NOPE", {"currency": "USD"}, "no price:NOPE"),
    ],
)
def test_a_faulty_stock_option_is_refused(underlying, terms, message):
    with pytest.raises(InputError, match=message):
        prepared([fr.Option("call", underlying, 1, 50, "1Y", **terms)], market(FLAT))


@pytest.mark.parametrize("sticky", ["delta", "strike"])
def test_realised_pnl_is_the_change_in_the_marks_under_either_rule(sticky):
    quoted = fr.Market(HISTORY).with_smile(sticky=sticky)
    book, dates = fr.Portfolio(DATED, base="JPY"), HISTORY.index
    before = book.prepare(quoted, dates[-4], horizon=3, age=True)
    moves = scenarios(before, 3)[0]
    forecast = before.revalue(moves)
    change = book.prepare(quoted, dates[-1]).value - before.value
    assert valuation_of(before).realised(3) == pytest.approx([change], rel=1e-9)
    np.testing.assert_array_equal(before.revalue(moves), forecast)


def test_a_pairs_quotes_are_found_however_it_is_spelled():
    spelled = {
        name.replace("25:EURUSD", "25:EUR/USD").replace("vol:EURUSD:1M", "vol:eurusd:1M"): level
        for name, level in SMILE.items()
    }
    held, ticker = [option(1, 1, 0.5)], {"price:usdeur": 1.0, "vol:usdeur:1Y": 0.2}
    assert prepared(held, market(spelled)).value == prepared(held, market(SMILE)).value
    assert set(market(spelled | ticker).factors) == {*SMILE, *ticker}
    with pytest.raises(InputError, match="the same factor"):
        market(SMILE | spelled)


def test_the_sticky_rule_moves_a_backtests_forecasts_and_not_its_pnl():
    book, model = fr.Portfolio(DATED, base="JPY"), fr.models.Historical(window=20)
    history = HISTORY.tail(30)
    markets = [fr.Market(history).with_smile(sticky=rule) for rule in ("delta", "strike")]
    runs = [fr.backtest.run(book, quoted, {"hs": model}, age=True) for quoted in markets]
    marks = [book.prepare(markets[0], day).value for day in history.index[20:]]
    for run in runs:
        assert run.pnl == pytest.approx(np.diff(marks), rel=1e-8)
    assert runs[0].var["hs"] != pytest.approx(runs[1].var["hs"], rel=1e-3)


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR"])
def test_a_delta_neutral_strike_is_that_of_the_at_the_money_quote(convention, pair):
    today = market(SMILE).with_smile(convention=convention).at()
    sign = -1 if convention.startswith("adjusted") else 1
    strike = today.forward("EURUSD", 1.0) * np.exp(sign * 0.1**2 / 2)
    (leg,) = fr.Option("call", pair, 1, "DNS", "1Y").legs(today)
    assert leg.strike == pytest.approx(strike if pair == "EURUSD" else 1 / strike, rel=1e-14)
