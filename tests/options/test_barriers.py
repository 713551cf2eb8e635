import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from fastrisk import options
from fastrisk.errors import InputError
from tests.options import quantlib
from tests.reference import barriers as twin

pytestmark = pytest.mark.kernel


def market(spot, expiry, domestic_rate, foreign_rate, vol):
    return dict(locals())


HAUG = market(100.0, 0.5, 0.08, 0.04, 0.25)
kinds, knocks = st.sampled_from(["call", "put"]), st.sampled_from(["in", "out"])
rates = st.integers(-30, 120).map(lambda x: x / 1000)
days = st.integers(2, 1800).map(lambda count: count / 360)
markets = st.builds(market, st.just(100.0), days, rates, rates, st.floats(0.05, 0.8))
strikes, lowers, uppers = st.floats(60, 150), st.floats(60, 99.9), st.floats(100.1, 160)


@pytest.mark.parametrize(
    ("terms", "call", "put"),
    [
        ({"knock": "out", "lower": 95}, 6.7924365750, 2.2947496333),
        ({"knock": "out", "upper": 105}, 2.3580197908, 5.4932276724),
        ({"knock": "in", "lower": 95}, 4.0109418504, 6.5677053767),
        ({"knock": "in", "upper": 105}, 8.4482063543, 3.3720750573),
    ],
)
def test_haugs_single_barriers(terms, call, put):
    found = options.barrier(["call", "put"], strike=100, rebate=3, **HAUG, **terms)
    np.testing.assert_allclose(found, [call, put], rtol=0, atol=1e-10)


def test_haugs_double_barrier_digitals_and_touches():
    above, below = market(105, 0.5, 0.1, 0, 0.2), market(95, 0.5, 0.1, 0, 0.2)
    corridor = {"knock": "out", "lower": 50, "upper": 150}
    found = {
        7.9335803245: options.barrier(
            "call", strike=100, **corridor, **market(100, 0.5, 0.1, 0, 0.25)
        ),
        2.6710456845: 10 * options.digital("put", strike=80, **market(100, 0.75, 0.06, 0.06, 0.35)),
        20.2069472984: options.digital(
            "put", strike=65, pays="asset", **market(70, 0.5, 0.07, 0.05, 0.27)
        ),
        9.7263938308: 15 * options.touch("one-touch", lower=100, paid="hit", **above),
        11.6552597424: 15 * options.touch("one-touch", upper=100, paid="hit", **below),
        9.3603559121: 15 * options.touch("one-touch", lower=100, **above),
        4.9080854555: 15 * options.touch("no-touch", lower=100, **above),
        8.9307346188: 10
        * options.touch("no-touch", lower=80, upper=120, **market(100, 0.25, 0.05, 0.02, 0.2)),
    }
    np.testing.assert_allclose(list(found.values()), list(found), rtol=0, atol=1e-10)


@given(kinds, knocks, strikes, lowers | uppers, markets)
def test_single_barriers_agree_with_the_twin(kind, knock, strike, level, terms):
    side = {"lower" if level < 100 else "upper": level}
    found = options.barrier(kind, knock=knock, strike=strike, rebate=3, **side, **terms)
    expected = twin.single(kind, knock, level < 100, level, 3, strike=strike, **terms)
    assert found == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("side", [{"lower": 97}, {"upper": 104}, {"lower": 90, "upper": 104}])
def test_a_payment_at_the_hit_is_right_where_negative_rates_leave_no_real_closed_form(side):
    terms = market(100, 3, -0.0075, -0.008, 0.06)
    if len(side) == 2:
        expected = twin.corridor(np.ones_like, **side, **terms)[1]
    else:
        (level,) = side.values()
        never_paid = (
            ("put", "out", True, level, 1) if level < 100 else ("call", "out", False, level, 1)
        )
        expected = twin.single(*never_paid, strike=level, **terms)
    found = options.touch("one-touch", paid="hit", **side, **terms)
    assert found == pytest.approx(expected, abs=1e-13)


@given(kinds, strikes, lowers, uppers, markets.filter(lambda m: m["vol"] > 0.15))
def test_double_barriers_agree_with_a_sine_series(kind, strike, lower, upper, terms):
    sign, corridor = 1 if kind == "call" else -1, {"lower": lower, "upper": upper}
    inside, hit = twin.corridor(
        lambda spot: max(0, sign * (spot - strike)), **corridor, **terms, kink=strike
    )
    found = options.barrier(kind, knock="out", strike=strike, rebate=3, **corridor, **terms)
    assert found == pytest.approx(inside + 3 * hit, abs=1e-9)


@given(kinds, knocks, strikes, lowers, uppers, markets)
def test_barriers_agree_with_quantlib(kind, knock, strike, lower, upper, terms):
    terms |= {"domestic_rate": abs(terms["domestic_rate"])}
    option, process = {"kind": kind, "strike": strike}, quantlib.process(**terms)
    contract = quantlib.payoff(**option), quantlib.at_expiry(**terms)
    for side, name, level in ("lower", "Down", lower), ("upper", "Up", upper):
        theirs = ql.BarrierOption(getattr(ql.Barrier, name + knock.title()), level, 3, *contract)
        ours = options.barrier(**option, knock=knock, rebate=3, **{side: level}, **terms)
        expected = quantlib.value(theirs, ql.AnalyticBarrierEngine(process))
        assert ours == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("knock", ["in", "out"])
def test_double_barriers_agree_with_quantlib(kind, knock):
    contract = quantlib.payoff(kind, 102.0), quantlib.at_expiry(**HAUG)
    which = getattr(ql.DoubleBarrier, "Knock" + knock.title())
    engine = ql.AnalyticDoubleBarrierEngine(quantlib.process(**HAUG))
    expected = quantlib.value(ql.DoubleBarrierOption(which, 80, 125, 0, *contract), engine)
    found = options.barrier(kind, strike=102, knock=knock, lower=80, upper=125, **HAUG)
    assert found == pytest.approx(expected, abs=1e-11)


@given(st.integers(0, 2**32))
def test_parities_hold_at_extremes_and_a_price_ignores_its_neighbours(seed):
    def draw(*values):
        return random.choice(values, 19)

    random = np.random.default_rng(seed)
    r, q = draw(-0.05, 0, 0.01, 0.6), draw(-0.05, 0, 0.01, 0.6)
    terms = market(
        draw(1e-3, 90, 90 + 1e-13, 99, 101, 110, 1e5),
        draw(0, 1e-9, 0.1, 30),
        r,
        q,
        draw(0, 1e-9, 1e-3, 0.2, 3),
    )
    levels = dict(
        zip(
            ("lower", "upper"),
            random.choice([(90, np.inf), (0, 110), (90, 110), (98.9, 99.1)], 19).T,
            strict=True,
        )
    )
    option = {"kind": draw("call", "put"), "strike": draw(50, 90, 100, 110, 200)}
    both = options.barrier(**option, **levels, **terms, knock=[["in"], ["out"]])
    growth = np.exp(0.05 * terms["expiry"])
    scale = np.maximum(terms["spot"], option["strike"]) * growth
    assert (abs(both.sum(axis=0) - options.price(**option, **terms)) < 1e-13 * scale).all()

    one, none = (options.touch(kind, **levels, **terms) for kind in ("one-touch", "no-touch"))
    discount = np.exp(-r * terms["expiry"])
    np.testing.assert_allclose(one + none, discount, rtol=1e-12)
    at_hit = options.touch("one-touch", paid="hit", **levels, **terms)
    assert (np.minimum(one, one / discount) - 1e-12 <= at_hit).all()
    assert (at_hit <= np.maximum(one, one / discount) + 1e-12).all()

    every = option | levels | terms | {"knock": draw("in", "out"), "rebate": draw(0, 2)}
    alone = [options.barrier(**{name: x[i] for name, x in every.items()}) for i in range(19)]
    assert options.barrier(**every).tolist() == alone


@given(kinds, strikes, markets)
def test_two_digitals_make_a_european_option(kind, strike, terms):
    asset, cash = (options.digital(kind, strike=strike, pays=p, **terms) for p in ("asset", "cash"))
    expected = options.price(kind, strike=strike, **terms)
    assert abs(asset - strike * cash) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("spot", [80, 95, 95 + 1e-10])
def test_on_or_beyond_the_barrier_out_is_the_rebate_and_in_is_european(spot):
    terms = HAUG | {"spot": spot, "strike": 100}
    found = options.barrier("put", knock=["out", "in"], lower=95, rebate=3, **terms)
    np.testing.assert_allclose(found, [3, options.price("put", **terms)], rtol=1e-9)


def test_at_expiry_each_is_worth_its_payoff():
    terms = HAUG | {"spot": [90, 100, 104, 105], "expiry": 0}
    found = options.barrier(
        "call", strike=100, knock=[["out"], ["in"]], upper=105, rebate=3, **terms
    )
    np.testing.assert_allclose(found, [[0, 0, 4, 3], [3, 3, 3, 5]], atol=1e-20)
    np.testing.assert_allclose(options.digital("call", strike=100, **terms), [0, 0.5, 1, 1])
    assert options.touch("no-touch", upper=105, **terms).tolist() == [1, 1, 1, 0]


def test_with_no_vol_a_touch_comes_when_the_forward_gets_there():
    found = options.touch("one-touch", paid="hit", upper=[101, 103], **HAUG | {"vol": 0})
    np.testing.assert_allclose(found, [np.exp(-0.08 * np.log(1.01) / 0.04), 0], rtol=1e-13)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": 110, "upper": 105}, "lower must be below upper; got 110"),
        ({}, "upper must be given where there is no lower"),
        ({"lower": pd.Series([95, 0], ["T1", "T2"])}, r"no lower; got inf at position 1 \(T2\)"),
        ({"upper": np.nan}, "upper must be above zero; got nan"),
        ({"lower": 95, "rebate": -1}, "rebate must be finite and not negative"),
        ({"lower": 95, "knock": "up-out"}, "knock must be 'in' or 'out'; got up-out"),
        ({"lower": 95, "butterfly": 0.01}, "needs both risk_reversal and butterfly"),
        ({"lower": 95, "butterfly": 0, "risk_reversal": 0.6}, "admit no smile"),
        ({"lower": 95, "vol": 1e12}, r"vol times sqrt\(expiry\) must be at most 1000"),
        ({"lower": 95, "domestic_rate": -1e4}, "the rates must be smaller"),
    ],
)
def test_terms_that_contradict_each_other_are_named(change, message):
    with pytest.raises(InputError, match=message):
        options.barrier("call", **HAUG | {"strike": 100, "knock": "out"} | change)


def test_a_no_touch_cannot_pay_at_the_hit():
    with pytest.raises(InputError, match="a no-touch pays at expiry"):
        options.touch("no-touch", lower=95, paid="hit", **HAUG)
