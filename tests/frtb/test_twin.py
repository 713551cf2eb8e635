"""The charge, its split and what-ifs, against a dense twin."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.capital.frtb import totals
from tests.frtb.tables import AS_OF, RISK_TYPES, charge, drawn, rows_of, table
from tests.reference import frtb as twin

# The drawn tables put names in several buckets, and leave out one side of a curvature.
pytestmark = pytest.mark.filterwarnings("ignore::fastrisk.errors.DataWarning")


def mixed(seed, count=12):
    rng = np.random.default_rng(seed)
    rows = [one for risk_type in RISK_TYPES for one in drawn(risk_type, count, rng)]
    return rows, rng.choice(["credit", "rates", "stocks"], len(rows))


def charged(rows, **labels):
    return fr.capital.frtb.standardised(table(rows).assign(**labels), "USD", AS_OF)


@pytest.mark.parametrize("risk_type", RISK_TYPES)
@settings(max_examples=settings().max_examples // 3)
@given(st.data(), st.sampled_from(["USD", "IDR", "GBP"]))
def test_each_risk_type_matches_the_twin(risk_type, draws, base):
    rows = draws.draw(rows_of(risk_type))
    found = charge(*rows, base=base)
    # The root of a sum that cancels keeps half of the digits of the amounts, which are near 100.
    assert found.scenarios == pytest.approx(twin.sbm(rows, base), rel=1e-12, abs=1e-5)
    assert (found.drc, found.rrao) == pytest.approx((twin.drc(rows), twin.rrao(rows)))
    parts = found.contributions("Qualifier", standalone=False)
    assert parts["contribution"].sum() == pytest.approx(found.total, rel=1e-12, abs=1e-5)


@pytest.mark.parametrize("risk_type", RISK_TYPES)
def test_a_contribution_is_the_slope_of_the_twins_charge(risk_type):
    for seed in range(4):
        rows = drawn(risk_type, 16, np.random.default_rng(seed))
        assert_slopes(rows, charged(rows, trade=range(len(rows))))


def assert_slopes(rows, found):
    def scaled(at, scale):
        one = (*rows[at][:5], rows[at][5] * scale, *rows[at][6:])
        return twin.total([*rows[:at], one, *rows[at + 1 :]], "USD")

    slopes = [(scaled(at, 1 + 1e-6) - scaled(at, 1 - 1e-6)) / 2e-6 for at in range(len(rows))]
    parts = found.contributions("trade", standalone=False)["contribution"]
    np.testing.assert_allclose(parts, slopes, atol=1e-7 * found.total + 1e-9)


def test_contributions_are_slopes_where_the_root_falls_back():
    rows = [
        ("EQ_DELTA", f"{bucket}-{name}", bucket, "", "SPOT", amount + 3 * name, "", None)
        for bucket, amount, names in ((9, 100.0, 20), (10, 140.0, 20), (12, -2500.0, 4))
        for name in range(names)
    ]
    found = charged(rows, trade=range(len(rows)))
    assert found.scenario in found.notes[0]
    assert "MAR21.4(5)(b)" in found.notes[0]
    assert found.scenarios == pytest.approx(twin.sbm(rows, "USD"))
    assert_slopes(rows, found)


@pytest.mark.parametrize("seed", range(3))
def test_desks_alone_and_together(seed):
    rows, desks = mixed(seed)
    found = charged(rows, desk=desks)
    assert found.total == pytest.approx(twin.total(rows, "USD"), rel=1e-12)
    by_desk = found.contributions("desk")
    for desk, figures in by_desk.iterrows():
        own = [one for one, label in zip(rows, desks, strict=True) if label == desk]
        scenarios = twin.sbm(own, "USD")
        assert figures["standalone"] == pytest.approx(twin.total(own, "USD"), rel=1e-12)
        assert figures["scenario"] == max(scenarios, key=scenarios.get)


@pytest.mark.parametrize(
    "by", ["class", "measure", "bucket", "desk", ["desk", "bucket", "measure"]]
)
def test_every_split_adds_up_part_by_part(by):
    rows, desks = mixed(7)
    found = charged(rows, desk=desks)
    sums = found.contributions(by)[["sbm", "drc", "rrao", "contribution"]].sum()
    assert list(sums) == pytest.approx([found.sbm, found.drc, found.rrao, found.total], rel=1e-12)


def test_standalone_charges_do_not_depend_on_the_blocks(monkeypatch):
    rows, _ = mixed(3, 4)
    found = charged(rows, trade=np.random.default_rng(0).integers(20, size=len(rows)))
    whole = found.contributions("trade")["standalone"]
    monkeypatch.setattr(totals, "_BLOCK", 7)
    np.testing.assert_allclose(found.contributions("trade")["standalone"], whole, rtol=1e-13)


def test_what_if_is_the_charge_of_the_longer_table():
    rng = np.random.default_rng(5)
    held = [one for risk_type in RISK_TYPES[::2] for one in drawn(risk_type, 8, rng)]
    trades = {name: drawn(name, 3, rng) for name in RISK_TYPES[::3] + RISK_TYPES[-5:]}
    trades["new name"] = [("EQ_DELTA", "NEW", 5, "", "SPOT", 500.0, "", None)]
    new = [one for rows in trades.values() for one in rows]
    labels = [name for name, rows in trades.items() for _ in rows]
    found = charged(held)
    before = found.to_dict()
    each = found.what_if(table(new).assign(TradeID=labels), by="TradeID")
    for name, rows in trades.items():
        assert each.loc[name, "total"] == pytest.approx(twin.total(held + rows, "USD"), rel=1e-12)
    change = twin.total(held + new, "USD") - twin.total(held, "USD")
    assert found.what_if(table(new)).loc["all", "change"] == pytest.approx(change, rel=1e-10)
    assert found.to_dict() == before


def test_unwinding_everything_leaves_only_the_gross_add_on():
    rows, _ = mixed(2, 1)
    found = charged(rows)
    after = found.what_if(table(rows).assign(Amount=lambda frame: -frame["Amount"])).loc["all"]
    assert (after["sbm"], after["drc"], after["rrao"]) == (0, 0, pytest.approx(2 * found.rrao))
