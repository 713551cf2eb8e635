import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from fastrisk import options
from fastrisk.errors import InputError
from tests.options import quantlib
from tests.reference import american as twin

pytestmark = pytest.mark.kernel

NAMES = ("kind", "spot", "strike", "expiry", "domestic_rate", "foreign_rate", "vol")
PUT = dict(zip(NAMES, ("put", 100.0, 100.0, 1.0, 0.05, 0.01, 0.25), strict=True))
TWO_BOUNDARIES = PUT | {"domestic_rate": -0.005, "foreign_rate": -0.01, "vol": 0.1}
QUARTERLY = [(0.1, 1.0), (0.35, 1.0), (0.6, 1.0), (0.85, 1.0)]
kinds = st.sampled_from(["call", "put"])
rates = st.integers(0, 1500).map(lambda points: points / 1e4)
days = st.integers(1, 1800).map(lambda count: count / 360)


def spots_around(terms, count=25):
    reach = min(1.5, 2.5 * terms["vol"] * np.sqrt(terms["expiry"]))
    return terms | {"spot": terms["strike"] * np.exp(np.linspace(-reach, reach, count))}


@pytest.mark.parametrize(
    ("terms", "converged"),
    [
        (("call", 100, 100, 0.5, 0.1, 0.1, 0.25), 6.7752809),
        (("call", 42, 40, 0.75, 0.04, 0.08, 0.35), 5.3090578),
        (("put", 36, 40, 1, 0.06, 0, 0.2), 4.4866744),
        (("put", 100, 100, 1, 0.05, 0.05, 0.25), 9.5694452989),  # Andersen and others
    ],
)
def test_converged_prices_of_published_examples(terms, converged):
    found = options.american(**dict(zip(NAMES, terms, strict=True)))
    assert found == pytest.approx(converged, abs=1e-5 * terms[2])


def test_two_boundaries_agree_with_quantlibs_tree():
    tree = ql.BinomialVanillaEngine(quantlib.process(**TWO_BOUNDARIES), "lr", 4001)
    expected = quantlib.american(tree, **TWO_BOUNDARIES)
    assert options.american(**TWO_BOUNDARIES) == pytest.approx(expected, abs=3e-4)
    assert expected - options.price(**TWO_BOUNDARIES) > 0.02


@given(kinds, days, rates, st.floats(-0.1, 0.15), st.floats(0.02, 1.5))
def test_one_boundary_agrees_with_the_twin(kind, expiry, earned, forgone, vol):
    r, q = (earned, forgone) if kind == "put" else (forgone, earned)
    terms = spots_around(dict(zip(NAMES, (kind, None, 100, expiry, r, q, vol), strict=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        expected = twin.one_boundary(**terms)
    scale = np.maximum(100, terms["spot"]) if kind == "call" else 100
    assert (abs(options.american(**terms) - expected) < 1e-4 * scale).all()


@given(kinds, st.floats(60, 150), days, rates, rates, st.floats(0.05, 1))
def test_one_boundary_agrees_with_quantlib(kind, spot, expiry, r, q, vol):
    terms = dict(zip(NAMES, (kind, spot, 100.0, expiry, r, q, vol), strict=True))
    scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
    expected = quantlib.american(ql.QdFpAmericanEngine(quantlib.process(**terms), scheme), **terms)
    assert options.american(**terms) == pytest.approx(expected, abs=1e-2)


@settings(max_examples=15)
@given(kinds, days, st.floats(-0.05, -0.001), st.floats(0.01, 0.99), st.floats(0.03, 0.6))
def test_two_boundaries_agree_with_the_twin(kind, expiry, lower, share, vol):
    r, q = (share * lower, lower) if kind == "put" else (lower, share * lower)
    terms = spots_around(dict(zip(NAMES, (kind, None, 100, expiry, r, q, vol), strict=True)))
    np.testing.assert_allclose(options.american(**terms), twin.on_grid(**terms), rtol=0, atol=1e-2)


@settings(max_examples=15)
@given(kinds, st.floats(0.05, 2), rates, st.floats(0.1, 0.6), st.floats(0.002, 0.25))
def test_cash_dividends_agree_with_the_twin(kind, expiry, rate, vol, first):
    terms = spots_around(dict(zip(NAMES, (kind, None, 100, expiry, rate, 0, vol), strict=True)))
    terms["dividends"] = [(first + quarter / 4, 1.5) for quarter in range(8)]
    np.testing.assert_allclose(options.american(**terms), twin.on_grid(**terms), rtol=0, atol=2e-2)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_cash_dividends_agree_with_quantlibs_escrowed_model(kind):
    terms, large = PUT | {"kind": kind, "strike": 95.0}, [(0.25, 4.0), (0.75, 4.0)]
    schedule = ql.DividendVector([quantlib.date(t) for t, _ in large], [d for _, d in large])
    engine = ql.FdBlackScholesVanillaEngine(
        *(quantlib.process(**terms), schedule, 2000, 800, 0, ql.FdmSchemeDesc.Douglas()),
        *(False, -1.0, ql.FdBlackScholesVanillaEngine.Escrowed),
    )
    expected = quantlib.american(engine, **terms)
    assert options.american(**terms, dividends=large) == pytest.approx(expected, abs=5e-3)


def test_a_dividend_days_before_a_distant_expiry_is_within_the_error():
    terms = {"kind": "call", "spot": np.linspace(50, 200, 20), "strike": 100, "expiry": 3}
    terms |= {"domestic_rate": 0.04, "foreign_rate": 0, "vol": 0.7}
    terms["dividends"] = [(quarter / 4 - 3 / 365, 2.5) for quarter in range(1, 13)]
    np.testing.assert_allclose(options.american(**terms), twin.on_grid(**terms), rtol=0, atol=1e-2)


def test_a_dividend_on_the_day_of_expiry_goes_to_a_call_and_lowers_a_puts_spot():
    terms = PUT | {"domestic_rate": 0.0, "foreign_rate": 0.0}
    found = options.american(**terms | {"kind": ["call", "put"]}, dividends=[(1, 5)])
    expected = options.price(**terms | {"kind": ["call", "put"], "spot": 95, "strike": [95, 100]})
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_each_option_counts_the_dividends_up_to_its_own_expiry():
    expiries = np.tile([0.0, 0.05, 0.5, 1.0], (3, 5))
    found = options.american(**PUT | {"expiry": expiries}, dividends=QUARTERLY[::-1])
    for column, due in enumerate([0, 0, 2, 4]):
        alone = options.american(**PUT | {"expiry": expiries[0, column]}, dividends=QUARTERLY[:due])
        assert (found[:, column::4] == alone).all()


@pytest.mark.parametrize(
    "terms",
    [
        PUT,
        PUT | {"kind": "call", "foreign_rate": 0.08},
        PUT | {"domestic_rate": 0.17},
        TWO_BOUNDARIES,
    ],
)
def test_greeks_by_small_bumps_match_those_of_a_converged_price(terms):
    def greeks(price):
        spot = np.array([[92.0], [100.0], [110.0]]) * [0.99, 1, 1.01]
        down, same, up = price(**terms | {"spot": spot}).T
        found = [(up - down) / 2, up - 2 * same + down]
        for name, bump in ("vol", 1e-3), ("domestic_rate", 1e-4):
            moved = [terms | {"spot": spot[:, 1], name: terms[name] + b} for b in (bump, -bump)]
            found.append((price(**moved[0]) - price(**moved[1])) / (2 * bump))
        return np.array(found)

    expected = greeks(twin.on_grid if terms is TWO_BOUNDARIES else twin.one_boundary)
    error = abs(greeks(options.american) - expected) / abs(expected).max(axis=1, keepdims=True)
    assert error.max() < 0.01


@pytest.mark.parametrize(
    ("terms", "name", "low", "high"),
    [
        (PUT, "spot", 60, 90),
        (PUT, "domestic_rate", 0.14, 0.2),
        (PUT, "vol", 1.1, 1.6),
        (TWO_BOUNDARIES, "spot", 70, 110),
        (PUT | {"kind": "call", "dividends": QUARTERLY}, "spot", 100, 140),
    ],
)
def test_the_price_has_no_step_at_the_boundary_or_between_schemes(terms, name, low, high):
    prices = options.american(**terms | {name: np.linspace(low, high, 4001)})
    assert abs(np.diff(prices, 2)).max() < 3e-5


@given(st.integers(0, 2**32))
@settings(max_examples=10)
def test_a_price_is_within_its_bounds_and_ignores_its_neighbours(seed):
    random = np.random.default_rng(seed)
    r, q = random.choice([-0.02, -0.01, 0, 1e-300, 1e-9, 0.03, 0.17, 0.4], (2, 40))
    terms = {
        "kind": random.choice(["call", "put"], 40),
        "spot": random.choice([1e-6, 50, 99, 100, 130, 1e9], 40),
        "strike": np.full(40, 100.0),
        "expiry": random.choice([0, 1e-9, 0.1, 1, 4], 40),
        "vol": random.choice([0, 1e-7, 0.01, 0.3, 1.3], 40),
    } | {"domestic_rate": r, "foreign_rate": q}
    found, european = options.american(**terms), options.price(**terms)
    assert found.tolist() == [
        options.american(**{name: x[i] for name, x in terms.items()}) for i in range(40)
    ]
    call = terms["kind"] == "call"
    payoff = np.maximum(0, np.where(call, 1, -1) * (terms["spot"] - 100))
    most = np.where(call, terms["spot"], 100) * np.exp(0.02 * terms["expiry"])
    assert (found >= np.maximum(payoff, european * (1 - 1e-9) - 1e-12)).all()
    assert (found <= most * (1 + 1e-5)).all()
    np.testing.assert_allclose(
        found[terms["expiry"] == 0], payoff[terms["expiry"] == 0], atol=1e-12
    )


@pytest.mark.parametrize(("r", "q"), [(0.05, 0.0), (0.05, 0.12), (0.0, -0.03), (-0.02, -0.04)])
def test_with_no_vol_a_put_is_exercised_at_the_best_time(r, q):
    spot, t = np.linspace(20, 120, 101), np.linspace(0, 1, 2001)[:, None]
    best = np.maximum(0, 100 * np.exp(-r * t) - spot * np.exp(-q * t)).max(axis=0)
    found = options.american(
        **PUT | {"spot": spot, "domestic_rate": r, "foreign_rate": q, "vol": 0}
    )
    np.testing.assert_allclose(found, best, rtol=0, atol=1e-2)


def test_an_option_that_is_never_exercised_early_is_european():
    terms = PUT | {"kind": ["call", "put"], "domestic_rate": [0.05, -0.01], "foreign_rate": 0}
    np.testing.assert_allclose(options.american(**terms), options.price(**terms), rtol=1e-13)


def test_shared_boundaries_give_the_same_bits_as_their_own():
    random = np.random.default_rng(0)
    terms = PUT | {
        "kind": np.repeat(["put", "call"], 6)[:, None],
        "strike": random.uniform(80, 120, (2, 12, 1)),
        "expiry": np.repeat([0.5, 1, 1, 4], 3)[:, None],
        "spot": random.uniform(90, 110, 150),
        "vol": random.uniform(0.2, 0.3, 150),
    }
    flat = dict(zip(terms, map(np.ravel, np.broadcast_arrays(*terms.values())), strict=True))
    np.testing.assert_array_equal(options.american(**terms).ravel(), options.american(**flat))


def test_labels_are_kept_and_nothing_gives_nothing():
    spot = pd.Series([90.0, 110.0], ["low", "high"])
    assert options.american(**PUT | {"spot": spot}).index.tolist() == ["low", "high"]
    assert options.american(**PUT | {"spot": np.empty((0, 20))}).shape == (0, 20)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vol": 25}, r"vol times sqrt\(expiry\) must be at most 4 \(vols are decimals\); got 25"),
        ({"domestic_rate": [0.05, 5]}, "domestic_rate times expiry must be from -2 .* position 1"),
        ({"dividends": [(0.5, 120)]}, "spot must be above the present value of the dividends"),
        ({"dividends": [(-0.1, 1)]}, "an ex-date must be above zero years"),
        ({"dividends": [(0.1, -1)]}, "a dividend must be zero or more"),
        ({"dividends": [0.1, 1]}, "dividends must be pairs"),
    ],
)
def test_bad_terms_are_named(change, message):
    with pytest.raises(InputError, match=message):
        options.american(**PUT | change)
