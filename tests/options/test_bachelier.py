import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from fastrisk import options
from fastrisk.errors import InputError
from tests.options import quantlib
from tests.reference import asian as twin

pytestmark = pytest.mark.kernel

OIL = {"forward": -37.63, "strike": 10, "expiry": 0.25, "domestic_rate": 0.01, "vol": 150}
levels = st.floats(-100, 100)


def test_a_put_on_a_negative_future_and_its_parity():
    call, put = options.bachelier(["call", "put"], **OIL)
    assert put == pytest.approx(59.4256762865, abs=1e-10)
    assert put - call == pytest.approx(47.63 * np.exp(-0.0025), abs=1e-13)


@given(st.sampled_from(["call", "put"]), levels, levels, st.floats(0.01, 30), st.floats(0.1, 100))
def test_prices_agree_with_the_twin_and_quantlib(kind, forward, strike, expiry, vol):
    terms = OIL | {"forward": forward, "strike": strike, "expiry": expiry, "vol": vol}
    found = options.bachelier(kind, **terms)
    assert found == pytest.approx(twin.bachelier(kind, **terms), rel=1e-9, abs=1e-290)
    theirs = ql.bachelierBlackFormula(
        quantlib.KINDS[kind], strike, forward, vol * expiry**0.5, np.exp(-0.01 * expiry)
    )
    assert found == pytest.approx(theirs, abs=1e-11)


@pytest.mark.parametrize("change", [{"expiry": 0}, {"vol": 0, "domestic_rate": 0}])
def test_with_no_time_or_no_vol_it_is_the_payoff(change):
    found = options.bachelier("put", **OIL | {"forward": [-5, -2, 0], "strike": -2} | change)
    assert found.tolist() == [3, 0, 0]


def test_a_negative_vol_is_refused():
    with pytest.raises(InputError, match="vol must be finite and not negative"):
        options.bachelier("put", **OIL | {"vol": -1})
