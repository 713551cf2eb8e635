"""Each product in a book against its twin, in scenarios, and against published figures."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import AccuracyWarning, DataWarning, InputError
from tests.derivatives.markets import LEVELS, TODAY, day, flat, history, value
from tests.reference import derivatives as twin

pytestmark = pytest.mark.kernel

FRAME = history(120)
MARKET = fr.Market(FRAME)
KINDS, SEEDS = st.sampled_from(["call", "put"]), st.integers(0, 10**6)
SPOTS = {"EURUSD": 1.3, "ACME": 50, "SPX": 3700, "ES": 3690, "WTI": 49, "GAS": 2.7}
SMILE = {"rr25:EURUSD:1Y": -0.015, "bf25:EURUSD:1Y": 0.004}


def terms_on(name):
    paid = {"ACME": 0.02, "SPX": 0.015}.get(name)
    return {"currency": "USD", "dividend_yield": paid}


def assert_like_twin(held, price, seed, tolerance, age=False):
    """Today and in two scenarios, in euros. `price` takes the levels and the time that passes."""
    book = fr.Portfolio([held], base="EUR").prepare(MARKET, age=age, horizon=3)
    moves = np.random.default_rng(seed).normal(0, 0.03, (2, len(book.factors)))
    moves[:, ~book.logarithmic] /= 20
    moved = np.where(book.logarithmic, book.levels * np.exp(moves), book.levels + moves)
    assert book.value == pytest.approx(price(LEVELS, 0.0) / 1.3, abs=tolerance)
    for levels, pnl in zip(moved, book.revalue(moves), strict=True):
        levels = LEVELS | dict(zip(book.factors, levels, strict=True))
        expected = price(levels, 5 / 365 if age else 0.0) / levels["fx:EURUSD"]
        assert book.value + pnl == pytest.approx(expected, abs=tolerance)
    if not age:
        assert not book.revalue(0 * moves).any()


@settings(max_examples=40)
@given(
    KINDS,
    st.sampled_from(list(SPOTS)),
    st.floats(0.6, 1.4),
    st.integers(10, 600),
    st.booleans(),
    st.sampled_from([None, 0, 40]),
    st.booleans(),
    SEEDS,
)
def test_calls_and_puts(kind, name, share, days, american, lag, age, seed):
    american &= name != "GAS"
    held = fr.Option(
        kind,
        name,
        1,
        share * SPOTS[name],
        day(days),
        exercise="american" if american else None,
        future_expiry=None if lag is None else day(days + lag),
        **terms_on(name),
    )
    tolerance = SPOTS[name] * (4e-5 if american else 1e-11)
    assert_like_twin(held, lambda x, dt: twin.option(held, x, TODAY, dt), seed, tolerance, age)


@settings(max_examples=10)
@given(KINDS, st.sampled_from(["ACME", "SPX"]), st.integers(-3, 80), st.booleans(), SEEDS)
def test_cash_dividends(kind, name, first, american, seed):
    spot, style = SPOTS[name], "american" if american else "european"
    paid = {day(first + 91 * k): 0.01 * spot for k in range(4)}
    held = fr.Option(kind, name, 1, spot, day(200), exercise=style, dividends=paid, currency="USD")
    tolerance = spot * (1e-4 if american else 1e-11)
    assert_like_twin(held, lambda x, dt: twin.option(held, x, TODAY, dt), seed, tolerance, True)


@given(
    KINDS,
    st.sampled_from(["EURUSD", "ACME", "SPX"]),
    st.sampled_from(["up-out", "up-in", "down-out", "down-in"]),
    st.floats(0.8, 1.2),
    st.floats(0.005, 0.3),
    st.integers(10, 600),
    st.booleans(),
    SEEDS,
)
def test_barriers(kind, name, sort, share, away, days, age, seed):
    spot = SPOTS[name]
    level = spot * (1 + away if sort[0] == "u" else 1 - away)
    never_pays = sort == ("up-out" if kind == "call" else "down-out")
    rebate = 0.01 * spot if seed % 2 or never_pays else None
    terms = {"barrier": level, "barrier_type": sort, "rebate": rebate, **terms_on(name)}
    held = fr.Option(kind, name, 1, share * spot, day(days), **terms)
    assert_like_twin(held, lambda x, dt: twin.option(held, x, TODAY, dt), seed, 1e-11 * spot, age)


@given(
    st.sampled_from(["call", "put", "one_touch", "no_touch", "hit"]),
    st.sampled_from(["up-out", "up-in", "down-out", "down-in"]),
    st.floats(0.5, 2),
    st.floats(1e-6, 0.5),
    st.sampled_from([0, 1e-5, 2e-4, 0.003, 0.1, 1.5]),
    st.floats(-0.05, 0.3),
    st.floats(-0.05, 0.3),
)
def test_one_barrier_agrees_with_the_array_functions_at_extremes(
    kind, sort, strike, away, vol, rate, paid
):
    side, knocks = sort.split("-")
    level = np.exp(away if side == "up" else -away)
    terms = {"domestic_rate": rate, "foreign_rate": paid, "vol": vol, "expiry": 1.0}
    terms |= {
        "spot": np.exp([0, -0.6, -0.01, 0.01, 0.6]),
        "upper" if side == "up" else "lower": level,
    }
    if kind in ("call", "put"):
        held = fr.Option(kind, "EURUSD", 1, strike, 1, barrier=level, barrier_type=sort, rebate=0.1)
        expected = fr.options.barrier(kind, strike=strike, knock=knocks, rebate=0.1, **terms)
    else:
        kind, when = ("one_touch", kind) if kind == "hit" else (kind, "expiry")
        held = fr.Touch(kind, "EURUSD", 1, level, side, 1, paid=when)
        expected = fr.options.touch(kind.replace("_", "-"), paid=when, **terms)
    book = fr.Portfolio([held], base="USD").prepare(flat(1, rate, paid, vol))
    moves = np.outer(np.log(terms["spot"]), np.array(book.factors) == "fx:EURUSD")
    np.testing.assert_allclose(book.value + book.revalue(moves), expected, atol=1e-11)


@settings(max_examples=40)
@given(
    KINDS,
    st.sampled_from(["EURUSD", "ACME", "SPX"]),
    st.sampled_from(["arithmetic", "geometric"]),
    st.integers(-100, 30),
    st.integers(31, 150),
    st.booleans(),
    SEEDS,
)
def test_asians(kind, name, average, start, end, age, seed):
    spot = SPOTS[name]
    held = fr.Asian(kind, name, 1, spot, day(start), day(end), average=average, **terms_on(name))
    closes = FRAME["fx:EURUSD" if name == "EURUSD" else f"price:{name}"]
    assert_like_twin(
        held, lambda x, dt: twin.average_option(held, x, closes, TODAY, dt), seed, 1e-10 * spot, age
    )


@settings(max_examples=40)
@given(st.integers(-100, 40), st.integers(45, 400), st.booleans(), SEEDS)
def test_commodity_swaps(start, end, age, seed):
    held = fr.CommoditySwap("WTI", 1, 48.5, day(start), day(end), "USD")
    closes = FRAME["future:WTI:1D"]
    assert_like_twin(
        held, lambda x, dt: twin.commodity_swap(held, x, closes, TODAY, dt), seed, 1e-9, age
    )


@given(st.sampled_from(["EURUSD", "SPX", "ES", "WTI"]), st.integers(6, 500), st.booleans(), SEEDS)
def test_a_future_is_worth_nothing_and_only_its_gain_is_converted(name, days, age, seed):
    held = fr.Future(name, 2, day(days), multiplier=0.5, **terms_on(name))
    today = twin.forward(held, LEVELS, days / 365)
    assert value(MARKET, held) == 0
    assert_like_twin(
        held, lambda x, dt: twin.forward(held, x, days / 365 - dt) - today, seed, 1e-9, age
    )


def test_an_option_on_a_curve_has_a_gamma():
    book = fr.Portfolio([fr.Option("call", "WTI", 1, 50, 0.25, currency="USD")], base="USD")
    rate = twin.curve(LEVELS, "rate:USD", 0.25)
    terms = {"strike": 50, "expiry": 0.25, "domestic_rate": rate, "foreign_rate": rate, "vol": 0.35}
    expected = fr.options.greeks("call", spot=49.5, **terms).gamma * 0.495**2
    found = fr.greeks(book, MARKET).to_frame()["total"]["gamma", "future:WTI"]
    assert found == pytest.approx(expected, rel=1e-5)


def test_a_commodity_forward_is_a_call_less_a_put():
    call, put = (fr.Option(k, "WTI", 1, 45, day(99), currency="USD") for k in ("call", "put"))
    forward = value(MARKET, fr.CommodityForward("WTI", 1, 45, day(99), "USD"))
    assert forward == pytest.approx(value(MARKET, call) - value(MARKET, put), rel=1e-12)


def test_an_asian_on_a_curve_less_its_put_is_the_swap():
    terms = "WTI", 1, 48, "2021-02-01", "2021-02-26"
    call, put = (value(MARKET, fr.Asian(k, *terms, currency="USD")) for k in ("call", "put"))
    assert call - put == pytest.approx(value(MARKET, fr.CommoditySwap(*terms, "USD")), rel=1e-11)


def knock(kind, sort, level, **more):
    return fr.Option(kind, "EURUSD", 1, 100, 0.5, barrier=level, barrier_type=sort, **more)


def american(kind, strike, years):
    return fr.Option(kind, "EURUSD", 1, strike, years, exercise="american")


def touch(kind, sort, **more):
    return fr.Touch(kind, "EURUSD", 15, 100, sort, 0.5, **more)


HAUG = 100, 0.08, 0.04, 0.25
PUBLISHED = [  # Haug's cases; for the Americans, QuantLib's converged values
    (knock("call", "down-out", 95, rebate=3), HAUG, 6.7924),
    (knock("put", "down-out", 95, rebate=3), HAUG, 2.2947),
    (knock("call", "up-out", 105, rebate=3), HAUG, 2.3580),
    (knock("put", "up-out", 105, rebate=3), HAUG, 5.4932),
    (knock("call", "down-in", 95, rebate=3), HAUG, 4.0109),
    (knock("put", "down-in", 95, rebate=3), HAUG, 6.5677),
    (knock("call", "up-in", 105, rebate=3), HAUG, 8.4482),
    (knock("put", "up-in", 105, rebate=3), HAUG, 3.3721),
    (knock("call", "double-out", 50, upper_barrier=150), (100, 0.1, 0, 0.25), 7.9336),
    (fr.Digital("put", "EURUSD", 10, 80, 0.75), (100, 0.06, 0.06, 0.35), 2.6710),
    (fr.Digital("put", "EURUSD", 1, 65, 0.5, pays="asset"), (70, 0.07, 0.05, 0.27), 20.2069),
    (touch("one_touch", "down", paid="hit"), (105, 0.1, 0, 0.2), 9.7264),
    (touch("one_touch", "up", paid="hit"), (95, 0.1, 0, 0.2), 11.6553),
    (touch("one_touch", "down"), (105, 0.1, 0, 0.2), 9.3604),
    (touch("no_touch", "down"), (105, 0.1, 0, 0.2), 4.9081),
    (
        fr.Touch("no_touch", "EURUSD", 10, 80, "double", 0.25, upper_barrier=120),
        (100, 0.05, 0.02, 0.2),
        8.9307,
    ),
    (american("call", 100, 0.5), (100, 0.1, 0.1, 0.25), 6.7752809),
    (american("call", 40, 0.75), (42, 0.04, 0.08, 0.35), 5.3090578),
    (american("put", 40, 1), (36, 0.06, 0, 0.2), 4.4866744),
    (american("put", 100, 1), (100, 0.05, 0.05, 0.25), 9.5694453),
    (american("put", 100, 1), (100, -0.005, -0.01, 0.1), 3.79656),
]


@pytest.mark.parametrize(("held", "market", "figure"), PUBLISHED)
def test_published_figures(held, market, figure):
    is_american = getattr(held, "exercise", None)
    tolerance = 3e-5 * held.strike if is_american else 5.1e-5
    assert value(flat(*market), held) == pytest.approx(figure, abs=tolerance)


def test_options_on_futures_lognormal_and_normal():
    def market(price, rate, vol_name, vol):
        levels = {"future:WTI:1Y": price, "rate:USD:1Y": rate, f"{vol_name}:WTI:1Y": vol}
        return fr.Market(pd.DataFrame(levels, pd.to_datetime([TODAY])))

    call, put = (fr.Option(k, "WTI", 1, *x, currency="USD") for k, *x in OPTIONS_ON_FUTURES)
    assert value(market(19, 0.1, "vol", 0.28), call) == pytest.approx(1.7010507252, abs=1e-9)
    assert value(market(-37.63, 0.01, "normal_vol", 150), put) == pytest.approx(59.4256762865)
    with pytest.raises(InputError, match=r"future:WTI is -37.63 .* normal_vol:WTI"):
        value(market(-37.63, 0.01, "vol", 0.5), put)
    early = fr.Option("put", "WTI", 1, 10, 0.25, currency="USD", exercise="american", id="T1")
    with pytest.raises(InputError, match="T1: normal_vol:WTI prices only European"):
        value(market(20, 0.01, "normal_vol", 15), early)


OPTIONS_ON_FUTURES = ("call", 19, 0.75), ("put", 10, 0.25)


@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR"])
def test_in_plus_out_is_the_european_on_a_smile(pair):
    market, spot = flat(1.3, 0.03, 0.01, 0.11, **SMILE), 1.3 if pair == "EURUSD" else 1 / 1.3
    terms = "put", pair, 1, 0.98 * spot, 1.0
    both = [fr.Option(*terms, barrier=0.9 * spot, barrier_type=f"down-{x}") for x in ("in", "out")]
    books = [fr.Portfolio(x, base="USD").prepare(market) for x in (both, [fr.Option(*terms)])]
    moves = np.random.default_rng(0).normal(0, 0.001, (200, len(books[0].factors)))
    moves[:, 0] *= 100  # some cross the barrier
    assert books[0].value == pytest.approx(books[1].value, rel=1e-10)
    np.testing.assert_allclose(*(book.revalue(moves) for book in books), atol=1e-10)


def test_a_barrier_on_a_smile_is_priced_by_vanna_volga():
    held = fr.Option("call", "EURUSD", 1, 1.32, 1.0, barrier=1.55, barrier_type="up-out")
    fx = {"spot": 1.3, "domestic_rate": 0.03, "foreign_rate": 0.01, "vol": 0.11}
    terms = {"strike": 1.32, "expiry": 1, "risk_reversal": -0.015, "butterfly": 0.004}
    expected = fr.options.barrier("call", knock="out", upper=1.55, **terms, **fx)
    assert value(flat(**fx, **SMILE), held) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("sticky", ["delta", "strike"])
@pytest.mark.parametrize(
    ("pair", "kind", "strike"), [("EURUSD", "call", 1.4), ("USDEUR", "put", 0.7)]
)
def test_an_american_that_is_never_exercised_is_the_european_on_a_smile(pair, kind, strike, sticky):
    market = flat(1.3, 0.03, -0.01, 0.11, **SMILE).with_smile(sticky=sticky)
    books = [
        fr.Portfolio([fr.Option(kind, pair, 1, strike, 1.0, exercise=x)], base="USD").prepare(
            market
        )
        for x in ("american", "european")
    ]
    moves = np.random.default_rng(0).normal(0, 0.001, (20, len(books[0].factors)))
    moves[:, 0] *= 30
    assert books[0].value == pytest.approx(books[1].value, rel=1e-9)
    np.testing.assert_allclose(*(book.revalue(moves) for book in books), atol=1e-10)


def index_put(strike, **more):
    return fr.Option("put", "SPX", 1, strike, day(200), currency="USD", **more)


def test_a_surface_sticks_to_strikes_when_asked():
    book, years = fr.Portfolio([index_put(3400)], base="USD"), 200 / 365
    rate = twin.curve(LEVELS, "rate:USD", years)
    vol = twin.vol(LEVELS, "SPX", years, 340000 / (3700 * np.exp(rate * years)))
    terms = {"strike": 3400, "expiry": years, "domestic_rate": rate, "foreign_rate": 0, "vol": vol}
    prepared = book.prepare(MARKET.with_smile(sticky="strike"))
    moves = np.where(np.array(prepared.factors) == "price:SPX", np.log(0.9), 0)[None]
    expected = np.diff(fr.options.price("put", spot=[3700, 3330], **terms))
    np.testing.assert_allclose(prepared.revalue(moves), expected, rtol=1e-10)
    assert book.prepare(MARKET).revalue(moves) < 0.95 * expected


@pytest.mark.parametrize("rule", ["ATMF", "ATMF-15%", "ATMF+30%"])
def test_gamma_has_no_spike_on_a_pillar(rule):
    def gamma(strike):
        greeks = fr.greeks(fr.Portfolio([index_put(strike)], base="USD"), MARKET).to_frame()
        return greeks["total"]["gamma"].item()

    on = MARKET.at().price("SPX") * np.exp(MARKET.at().rate("USD", 200 / 365) * 200 / 365)
    on *= 1 + float(rule[4:-1] or 0) / 100
    assert gamma(rule) == pytest.approx((gamma(on * 0.999) + gamma(on * 1.001)) / 2, rel=0.05)


@pytest.mark.parametrize("pays", ["cash", "asset"])
def test_a_digital_on_a_surface_is_the_slope_of_its_prices(pays):
    slope = value(MARKET, index_put(3500.5)) - value(MARKET, index_put(3499.5))
    expected = slope if pays == "cash" else 3500 * slope - value(MARKET, index_put(3500))
    held = fr.Digital("put", "SPX", 1, 3500, day(200), currency="USD", pays=pays)
    assert value(MARKET, held) == pytest.approx(expected, rel=1e-6)


def test_a_subclass_is_valued_as_its_class_is():
    class Own(fr.Option):
        pass

    for more in {}, {"exercise": "american"}, {"barrier": 3000, "barrier_type": "down-in"}:
        own = Own("put", "SPX", 2, 3400, day(200), currency="USD", multiplier=0.5, **more)
        assert value(MARKET, own) == pytest.approx(value(MARKET, index_put(3400, **more)))


def test_a_mixed_book_is_the_sum_of_its_positions_in_any_slots():
    held = [
        fr.Option(kind, name, size, share * SPOTS[name], day(days), exercise=style, currency="USD")
        for kind in ("call", "put")
        for name in ("ACME", "SPX")
        for share, days, size in ((0.9, 90, 1), (1.1, 90, -2), (1.1, 90, 5), (1.0, 300, 3))
        for style in ("american", "european")
    ]
    found = fr.greeks(fr.Portfolio(held, base="USD"), MARKET, by="position")
    alone = [fr.greeks(fr.Portfolio([x], base="USD"), MARKET) for x in held]
    assert found.value == pytest.approx(sum(x.value for x in alone), rel=1e-12)
    np.testing.assert_allclose(found.by_part[-1], [x.total[-1] for x in alone], rtol=1e-7)


@pytest.mark.parametrize(
    ("factor", "vol", "message"),
    [
        ("vol:SPX:1M:130", 0.7, "falls from the tenor before at vol:SPX:1Y:130"),
        ("vol:SPX:1Y:100", 0.26, "convex at vol:SPX:1Y:100"),
    ],
)
def test_arbitrage_in_a_surface_is_a_warning(factor, vol, message):
    with pytest.warns(DataWarning, match="2020-12-31 allow arbitrage") as caught:
        value(fr.Market(history(5, **{factor: vol})), index_put(3400))
    assert any(message in str(warning.message) for warning in caught)


def test_a_smile_whose_wings_cannot_be_trusted_is_a_warning():
    market = flat(1.3, 0.03, 0.01, 0.11, **{"rr25:EURUSD:1Y": -0.035, "bf25:EURUSD:1Y": 0.002})
    with pytest.warns(AccuracyWarning, match="rr25:EURUSD:1Y on 2020-12-31 cannot be trusted"):
        value(market, fr.Option("call", "EURUSD", 1, 1.3, 1.0))


def test_an_asian_far_from_lognormal_is_a_warning():
    held = fr.Asian("call", "ACME", 1, 50, day(1), day(700), currency="USD", id="T1")
    with pytest.warns(AccuracyWarning, match="T1: at a vol of 0.9"):
        value(fr.Market(history(5, **{"vol:ACME:6M": 0.9})), held)


@pytest.mark.parametrize(
    "held",
    [
        index_put(3400),
        index_put(3400, exercise="american"),
        index_put(3400, exercise="american", dividends={day(9): 5}),
        index_put(3400, barrier=3000, barrier_type="down-out"),
        fr.Asian("put", "SPX", 1, 3400, day(1), day(60), currency="USD"),
        fr.Option("put", "ACME", 1, 50, day(60), currency="USD", exercise="american"),
    ],
)
@pytest.mark.parametrize(("kind", "move"), [("price", -4000), ("vol", -1)])
def test_a_scenario_without_a_value_is_an_error(held, kind, move):
    book = fr.Portfolio([held], base="USD").prepare(fr.Market(FRAME, changes={kind: "absolute"}))
    with pytest.raises(InputError, match=f"{kind}:{held.underlying}.* is -"):
        book.revalue([[move * name.startswith(kind) for name in book.factors]])
