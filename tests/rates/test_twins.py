"""The kernels' P&L in scenarios, against their NumPy twins."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import fastrisk as fr
from tests.rates import markets
from tests.reference import rates as twin

pytestmark = pytest.mark.kernel
TODAY, PILLARS = datetime.date(2024, 6, 28), np.array([*markets.TENORS.values()])


@settings(max_examples=30)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["DAILY", "TERM6M"]),
    st.integers(1, 2000),
    st.integers(1, 20),
    st.floats(-0.01, 0.08),
    st.sampled_from([1, 9, 131]),
)
def test_pnl_in_scenarios_is_the_twins(seed, index, wait, years, strike, count):
    rng, start = np.random.default_rng(seed), TODAY + datetime.timedelta(wait)
    names = [
        f"{curve}:{t}"
        for curve in ("rate:USD", f"rate:USD:{index}", "cap:USD")
        for t in markets.TENORS
    ]
    names += [f"swaption:USD:{point}" for point in ("1Y:2Y", "1Y:10Y", "5Y:2Y", "5Y:10Y")]
    levels = np.append(
        rng.uniform(-0.01, 0.06, (count + 1, 12)), rng.uniform(0.001, 0.02, (count + 1, 10)), axis=1
    )
    market = fr.Market(pd.DataFrame(levels[:1], [pd.Timestamp(TODAY)], names))
    end = (pd.Timestamp(start) + pd.DateOffset(years=years)).date()
    fixed, floating = (
        np.array([(day - TODAY).days / 365 for day in fr.dates.schedule(start, end, frequency)])
        for frequency in (1, 1 if index == "DAILY" else 2)
    )

    def worth(level):
        curves, vols, corners = (PILLARS, level[:6], level[6:12]), level[12:18], level[18:]
        annuity, paid = twin.swap_legs(*curves, fixed, floating)
        rows = [np.interp(years, [2, 10], row) for row in corners.reshape(2, 2)]
        vol = np.interp(fixed[0], [1, 5], rows)
        return [
            paid - strike * annuity,
            *(
                twin.cap(*curves, vols, floating, strike, sign, index == "DAILY")
                for sign in (1, -1)
            ),
            *(twin.swaption(annuity, paid, strike, sign, vol, fixed[0]) for sign in (1, -1)),
        ]

    positions = [
        fr.Swap(index, 1, start, end, strike),
        *(fr.Cap(kind, index, 1, start, end, strike) for kind in ("cap", "floor")),
        *(
            fr.Swaption(kind, index, 1, start, f"{years}Y", strike)
            for kind in ("payer", "receiver")
        ),
    ]
    shocks = np.append(
        levels[1:, :12] - levels[0, :12], levels[1:, 12:] / levels[0, 12:] - 1, axis=1
    )
    scenarios = {str(k): dict(zip(names, row, strict=True)) for k, row in enumerate(shocks)}
    found = fr.stress(fr.Portfolio(positions, base="USD"), market, scenarios, by="position")
    today, checked = worth(levels[0]), sorted({0, count // 2, count - 1})
    assert found.value == pytest.approx(sum(today), abs=1e-12)
    expected = np.array([worth(levels[1 + k]) for k in checked]) - today
    assert found.by_part[checked] == pytest.approx(expected, abs=1e-12)


def test_thousands_of_slots_get_what_a_few_at_a_time_do():
    rng, size = np.random.default_rng(0), 1500
    table = pd.DataFrame(
        {
            "type": "swap",
            "index": "TERM6M",
            "quantity": rng.choice([-1.0, 1.0, 2.0], size) + 1e-14 * rng.integers(0, 3, size),
            "start": rng.choice(pd.date_range("2024-07-01", periods=400)[::9], size),
            "expiry": rng.choice(["3Y", "10Y", "55Y"], size, p=[0.3, 0.68, 0.02]),
            "fixed_rate": rng.uniform(0, 0.05, size),
        }
    )
    market, shock = fr.Market(markets.history("2024-06-28")), {"up": {"rate": 0.01}}

    def stressed(rows, by="position"):
        return fr.stress(fr.Portfolio.from_frame(rows, base="USD"), market, shock, by=by)

    few = np.hstack([stressed(table[k : k + 500]).by_part for k in range(0, size, 500)])
    assert stressed(table).by_part == pytest.approx(few, abs=1e-13)
    # Legs have one order, so the order of the positions changes no bit of their sum.
    assert stressed(table, None).pnl == stressed(table.sample(frac=1, random_state=0), None).pnl


def test_a_running_overnight_caplet_keeps_the_variance_of_what_is_left():
    days = pd.date_range("2024-04-29", TODAY)  # 60 days of the 91 are fixed
    levels = {"rate:USD:1Y": 0.03, "rate:USD:DAILY:1Y": 0.05, "cap:USD:1Y": 0.02}
    market = fr.Market(pd.DataFrame(levels | {"fixing:USD:DAILY": 0.04}, days))
    left, length, accrual = 31 / 365, 91 / 365, 91 / 360
    interest = (1 + 0.04 / 360) ** 60 * np.exp(0.05 * left) - 1
    # A shock at time t moves the mean rate by the share of the period that is still to come.
    variance = quad(lambda t: (0.02 * (left - t) / length) ** 2, 0, left)[0]
    price = (
        twin.bachelier(interest / accrual - 0.043, variance**0.5) * accrual * np.exp(-0.03 * left)
    )
    cap = fr.Cap("cap", "DAILY", 1, days[0], "3M", 0.043)
    assert markets.values([cap], market, "USD") == pytest.approx([price], rel=1e-10)
