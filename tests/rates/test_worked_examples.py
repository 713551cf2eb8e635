"""Worked examples on two log-linear curves, as QuantLib 1.44 values them."""

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from tests.rates import markets

DAYS = np.array([365, 730, 1095, 1461, 1826])
OVERNIGHT = [0.960, 0.925, 0.892, 0.860, 0.829]
TERM = [0.957, 0.919, 0.883, 0.848, 0.814]


@pytest.fixture(scope="module")
def market():
    today = {"cap:USD:1Y": 0.01, "swaption:USD:1Y:1Y": 0.009}
    for curve, factors in {"USD": OVERNIGHT, "USD:DAILY": OVERNIGHT, "USD:TERM6M": TERM}.items():
        rates = -np.log(factors) * 365 / DAYS
        today |= {f"rate:{curve}:{days}D": rate for days, rate in zip(DAYS, rates, strict=True)}
    past = pd.DataFrame({"fixing:USD:DAILY": 0.045}, pd.date_range("2024-10-15", "2025-01-14"))
    frame = pd.concat([past, pd.DataFrame(today, pd.to_datetime(["2025-01-15"]))])
    return fr.Market(frame, interpolation={"rate": "log-linear"})


CASES = [
    (fr.Swap("DAILY", 1e7, "2025-01-15", "5Y", 0.035), 124_354.166667),
    (fr.Swap("DAILY", 1e7, "2024-10-15", "2027-10-15", 0.04), -23_505.296999),
    (fr.Swap("TERM6M", 1e7, "2025-01-15", "5Y", 0.04, day_count="30/360"), 90_598.312773),
    (fr.Swap("TERM6M", 1e7, None, "5Y", "par"), 0.0),
    (fr.Fra("TERM6M", 1e7, "2025-07-15", "2026-01-15", 0.04), 18_780.614913),
    (fr.Cap("cap", "TERM6M", 1e7, "2025-07-15", "2028-01-15", 0.04), 122_571.092088),
    (fr.Cap("floor", "TERM6M", 1e7, "2025-07-15", "2028-01-15", 0.04), 101_995.474696),
    (
        fr.Swaption("payer", "TERM6M", 1e7, "2027-01-15", "3Y", 0.04, day_count="30/360"),
        147_373.373803,
    ),
]


@pytest.mark.kernel
@pytest.mark.parametrize(("position", "expected"), CASES)
def test_swaps_caps_and_swaptions_have_their_worked_values(market, position, expected):
    assert len(market) == 1
    assert markets.values([position], market, "USD") == pytest.approx([expected], abs=1e-6)
