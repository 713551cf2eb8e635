import re

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from fastrisk import options
from fastrisk.errors import AccuracyWarning, InputError
from tests.options import quantlib
from tests.reference import asian as twin

pytestmark = pytest.mark.kernel

TERMS = {"spot": 100.0, "strike": 100.0, "expiry": 1.0, "vol": 0.2}
TERMS |= {"domestic_rate": 0.06, "foreign_rate": 0.03}
kinds, averages = st.sampled_from(["call", "put"]), st.sampled_from(["arithmetic", "geometric"])
schedules = st.lists(st.integers(1, 360), min_size=1, max_size=20, unique=True).map(
    lambda days: np.array(days) / 360
)
histories = st.lists(st.floats(50, 200), max_size=20)


def test_published_examples():
    tenths = options.asian("call", fixings=np.arange(1, 11) / 10, average="geometric", **TERMS)
    assert tenths == pytest.approx(5.3425606635, abs=1e-10)

    terms = TERMS | {"expiry": 0.5, "domestic_rate": 0.05, "foreign_rate": 0.05}
    weekly = options.asian("call", fixings=np.arange(1, 27) / 52, **terms)
    assert weekly == pytest.approx(3.2700349025, abs=1e-10)

    terms |= {"spot": 80, "strike": 85, "expiry": 0.25, "foreign_rate": -0.03}
    midpoints = (np.arange(10_000) + 0.5) / 40_000
    continuous = options.asian("put", fixings=midpoints, average="geometric", **terms)
    assert continuous == pytest.approx(4.6922213122, abs=1e-8)


@pytest.mark.filterwarnings("ignore::fastrisk.errors.AccuracyWarning")
@given(kinds, averages, st.floats(30, 160), st.floats(0.02, 0.5), schedules, histories)
def test_asians_agree_with_the_twin(kind, average, strike, vol, fixings, past):
    terms = TERMS | {"strike": strike, "vol": vol, "fixings": fixings, "past": past}
    found = options.asian(kind, average=average, **terms)
    assert found == pytest.approx(twin.price(kind, average=average, **terms), abs=1e-10)


@given(kinds, averages, st.floats(70, 130), schedules, histories)
def test_asians_agree_with_quantlib(kind, average, strike, fixings, past):
    terms, process = TERMS | {"kind": kind, "strike": strike}, quantlib.process(**TERMS)
    if average == "geometric":
        which, known = ql.Average.Geometric, float(np.prod(past))
        engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process)
    else:
        which, known = ql.Average.Arithmetic, float(np.sum(past))
        engine = ql.TurnbullWakemanAsianEngine(process)
    dates = [quantlib.date(years) for years in np.sort(fixings)]
    contract = quantlib.payoff(**terms), quantlib.at_expiry(**terms)
    theirs = ql.DiscreteAveragingAsianOption(which, known, len(past), dates, *contract)
    found = options.asian(fixings=fixings, past=past, average=average, **terms)
    assert found == pytest.approx(quantlib.value(theirs, engine), abs=1e-9)


@pytest.mark.parametrize(("vol", "bound"), [(0.2, 4e-4), (0.5, 3e-3)])
def test_matching_moments_keeps_its_stated_error(vol, bound):
    strikes, fixings = np.linspace(0.5, 1.8, 27), np.arange(1, 25) / 24
    terms = {"spot": 1, "expiry": 1, "domestic_rate": 0, "foreign_rate": 0, "vol": vol}
    found = options.asian("call", strike=strikes, fixings=fixings, **terms)
    assert abs(found - twin.simulated_calls(strikes, vol, fixings)).max() < bound


@pytest.mark.parametrize(("vol", "fixings"), [(0.8, np.arange(1, 13) / 12), (0.4, [0.01, 1])])
def test_a_warning_tells_the_size_of_a_larger_error(vol, fixings):
    strikes, fixings = np.linspace(0.5, 2, 31), np.array(fixings)
    terms = {"spot": 1, "expiry": 1, "domestic_rate": 0, "foreign_rate": 0, "vol": vol}
    with pytest.warns(AccuracyWarning, match="far from lognormal") as caught:
        found = options.asian("call", strike=strikes, fixings=fixings, **terms)
    stated = float(re.search(r"about (.*)%", str(caught[0].message))[1]) / 100
    assert 0.5 < stated / abs(found - twin.simulated_calls(strikes, vol, fixings)).max() < 2


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_one_fixing_is_european_and_none_ahead_is_the_payoff(average):
    kind = ["call", "put"]
    found = options.asian(kind, fixings=[1], average=average, **TERMS)
    np.testing.assert_allclose(found, options.price(kind, **TERMS), rtol=1e-12)
    gain = 12.5 if average == "arithmetic" else 8
    for expiry, fixings, past in (1, [], [81, 144]), (0, [0], [144]):
        terms = TERMS | {"expiry": expiry, "spot": 81, "fixings": fixings, "past": past}
        found = options.asian(kind, average=average, **terms)
        np.testing.assert_allclose(found, [gain * np.exp(-0.06 * expiry), 0], atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fixings": []}, "an average needs a fixing"),
        ({"fixings": [0.5, 1.5]}, "expiry must be no earlier than the last fixing, 1.5; got 1"),
        ({"fixings": [-0.1, 1]}, "fixings must be zero or more years ahead"),
        ({"fixings": [[0.5], [1]]}, "fixings must be one list"),
        ({"past": [np.nan]}, "past must be finite"),
        ({"past": [-37.63], "average": "geometric"}, "past must be above zero for a geometric"),
    ],
)
def test_terms_that_contradict_each_other_are_named(change, message):
    with pytest.raises(InputError, match=message):
        options.asian("call", **TERMS | {"fixings": [1]} | change)
