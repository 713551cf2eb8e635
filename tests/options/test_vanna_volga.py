import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from fastrisk import options
from tests.options import quantlib
from tests.reference import barriers as twin
from tests.reference.smile import Setting

pytestmark = pytest.mark.kernel

MARKET = {"spot": 1.3, "expiry": 1.0, "domestic_rate": 0.03, "foreign_rate": 0.01}
QUOTES = {"risk_reversal": -0.015, "butterfly": 0.004}
SMILE = MARKET | QUOTES | {"vol": 0.11}
conventions = st.sampled_from(["spot", "forward", "adjusted-spot", "adjusted-forward"])


def european(kind, strike, **change):
    vol = options.smile_vol(strike=strike, atm=0.11, **MARKET | QUOTES | change)
    return options.price(kind, strike=strike, vol=vol, **MARKET | change)


@given(
    st.sampled_from(["call", "put"]),
    st.floats(1.2, 1.4),
    st.floats(1.0, 1.15) | st.floats(1.48, 1.7),
    st.sampled_from([0, 0.02]),
    conventions,
)
def test_a_knock_out_agrees_with_an_explicit_hedge(kind, strike, level, rebate, convention):
    def flat(rebate, spot, vol):
        moved = MARKET | {"spot": spot, "vol": vol}
        return twin.single(kind, "out", level < 1.3, level, rebate, strike=strike, **moved)

    def adjusted(value):
        quotes = (0.11, *QUOTES.values())
        cost = twin.vanna_volga_cost(value, Setting(**MARKET), quotes, convention)
        return value(1.3, 0.11) + survival * cost

    side = {"lower" if level < 1.3 else "upper": level}
    survival = options.touch("no-touch", **side, **MARKET, vol=0.11) * np.exp(0.03)
    whole = Setting(**MARKET).smile_price(
        1 if kind == "call" else -1, strike, 0.11, *QUOTES.values(), convention
    )
    expected = np.clip(adjusted(lambda *at: flat(0, *at)), 0, whole)
    expected += rebate * np.clip(adjusted(lambda *at: flat(1, *at) - flat(0, *at)), 0, 1)
    found = options.barrier(
        kind, strike=strike, knock="out", rebate=rebate, convention=convention, **side, **SMILE
    )
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("kind", "name", "level"),
    [
        ("call", "UpOut", 1.55),
        ("call", "DownOut", 1.2),
        ("put", "DownIn", 1.1),
        ("put", "UpIn", 1.4),
    ],
)
def test_the_adjustment_agrees_with_quantlibs(kind, name, level):
    def vol(delta, value):
        return ql.DeltaVolQuoteHandle(ql.DeltaVolQuote(delta, quantlib.quote(value), 1.0, spot))

    spot, days = ql.DeltaVolQuote.Spot, ql.Actual365Fixed()  # the engine counts days so for vols
    atm = ql.DeltaVolQuote(quantlib.quote(0.11), spot, 1.0, ql.DeltaVolQuote.AtmDeltaNeutral)
    engine = ql.VannaVolgaBarrierEngine(
        *(ql.DeltaVolQuoteHandle(atm), vol(-0.25, 0.1215), vol(0.25, 0.1065)),
        *(quantlib.quote(1.3), quantlib.curve(0.03, days), quantlib.curve(0.01, days)),
        *(True, european(kind, 1.32)),
    )
    contract = quantlib.payoff(kind, 1.32), ql.EuropeanExercise(quantlib.TODAY + 365)
    theirs = ql.BarrierOption(getattr(ql.Barrier, name), level, 0, *contract)
    terms = {"strike": 1.32, "knock": "out" if "Out" in name else "in"}
    terms["upper" if "Up" in name else "lower"] = level
    flat = options.barrier(kind, **terms, **MARKET, vol=0.11)
    adjustment = options.barrier(kind, **terms, **SMILE) - flat
    # QuantLib takes the exposures by one-sided differences.
    assert adjustment == pytest.approx(quantlib.value(theirs, engine) - flat, rel=0.005)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_in_plus_out_is_the_european_option_on_the_smile(kind):
    strike = np.linspace(0.9, 1.9, 21)
    terms = {"strike": strike, "lower": 1.15, "upper": 1.5}
    both = options.barrier(kind, knock=[["in"], ["out"]], **terms, **SMILE)
    assert (both >= 0).all()
    np.testing.assert_allclose(both.sum(axis=0), european(kind, strike), rtol=0, atol=1e-13)


@pytest.mark.parametrize("reversal", [-0.015, -0.05])
def test_a_distant_barrier_leaves_the_european_option_even_where_the_smile_is_floored(reversal):
    strike, skewed = np.linspace(1.0, 1.8, 17), SMILE | {"risk_reversal": reversal}
    vol = options.smile_vol(
        strike=strike, atm=0.11, **MARKET | QUOTES | {"risk_reversal": reversal}
    )
    found = options.barrier("call", strike=strike, knock="out", lower=0.3, **skewed)
    expected = options.price("call", strike=strike, vol=vol, **MARKET)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_a_digital_is_the_slope_of_the_smiles_prices():
    strike = np.linspace(1.15, 1.5, 8)
    slope = (european("call", strike - 1e-5) - european("call", strike + 1e-5)) / 2e-5
    np.testing.assert_allclose(options.digital("call", strike=strike, **SMILE), slope, atol=1e-6)


def test_the_adjustment_fades_at_the_barrier():
    terms = SMILE | {"spot": [1.5 - 1e-9, 1.5, 1.6], "strike": 1.3, "upper": 1.5, "rebate": 0.01}
    out, knocked_in = options.barrier("call", knock=[["out"], ["in"]], **terms)
    np.testing.assert_allclose(out, 0.01, atol=1e-8)
    np.testing.assert_allclose(knocked_in, european("call", 1.3, spot=terms["spot"]), atol=1e-8)


def test_touches_add_up_and_a_downward_skew_makes_a_far_fall_dearer():
    one, none = (options.touch(kind, lower=1.05, **SMILE) for kind in ("one-touch", "no-touch"))
    assert one + none == pytest.approx(np.exp(-0.03), abs=1e-12)
    assert one > options.touch("one-touch", lower=1.05, **MARKET, vol=0.11) + 0.01


def test_a_flat_smile_changes_nothing():
    terms = {"strike": 1.3, "knock": ["in", "out"], "lower": 1.1, "upper": 1.6, "rebate": 0.01}
    found = options.barrier("put", **terms, **SMILE | dict.fromkeys(QUOTES, 0))
    np.testing.assert_allclose(found, options.barrier("put", **terms, **MARKET, vol=0.11))
