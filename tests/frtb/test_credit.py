"""Bonds on spread curves and default swaps, against books valued on bumped markets."""

import pytest

import fastrisk as fr
from fastrisk.capital import frtb
from fastrisk.errors import DataWarning
from tests.frtb import test_from_history as simulated
from tests.frtb.test_from_trades import DAY, after, amounts, market, rows_of

SPREADS = {"spread:ACME:7Y": 0.02, "spread:BBB:7Y": 0.015, "cds:ACME:2Y": 0.02, "cds:ACME:7Y": 0.03}
BOND = fr.Bond("EUR", 1e6, after(4), 0.05, spread_curve="ACME", underlying="XS01")
PROTECTION = fr.Cds("ACME", "EUR", 1e6, "2027-12-20", 0.01)


def value(position, shift=0.0):
    moved = market({name: level + shift for name, level in SPREADS.items()})
    return fr.Portfolio([position], base="USD").prepare(moved).value


@pytest.mark.parametrize(("position", "basis"), [(BOND, "BOND"), (PROTECTION, "CDS")])
def test_credit_deltas_add_up_to_a_parallel_shift(position, basis):
    rows = rows_of(position, on=market(SPREADS))
    expected = {("ACME", "15", basis): (value(position, 1e-4) - value(position)) / 1e-4}
    found = amounts(rows, "CSR_NS_DELTA", ["Qualifier", "Bucket", "Label2"])
    assert found == pytest.approx(expected, rel=2e-4)
    assert {"3", "5"} <= amounts(rows, "CSR_NS_DELTA").keys()


def test_protection_offsets_the_default_of_its_issuers_bond():
    rows = rows_of(BOND, PROTECTION, on=market(SPREADS))
    jumps = {"#1": value(BOND) - 0.25 * 1.1e6, "#2": value(PROTECTION) - 0.75 * 1.1e6}
    assert amounts(rows, "DRC_NS", "TradeID") == pytest.approx(jumps)
    assert frtb.standardised(rows, "USD", DAY).drc == pytest.approx(0.15 * sum(jumps.values()))


def test_bonds_on_a_ratings_curve_keep_their_own_issuers():
    bonds = [
        fr.Bond("USD", 1e6, after(4), 0.05, spread_curve="BBB", underlying=name, rating="BBB")
        for name in ("ONE", "TWO")
    ]
    with pytest.warns(DataWarning, match="holds (ONE, TWO|TWO, ONE)"):
        rows = rows_of(*bonds, on=market(SPREADS), by=[])
    assert amounts(rows, "CSR_NS_DELTA", "Qualifier").keys() == {"ONE", "TWO"}


def test_the_internal_model_gives_a_spread_the_horizon_of_its_rating():
    spreads = {f"cds:{name}:5Y": simulated.FRAME["price:BIG"] / 1e4 for name in ("GOOD", "POOR")}
    history = fr.Market(simulated.FRAME.assign(**spreads, **{"rate:USD:5Y": 0.03}))
    sold = [
        fr.Cds(name, "USD", -1e6, "5Y", 0.01, rating=rating)
        for name, rating in (("GOOD", "A"), ("POOR", "B"))
    ]
    result = simulated.charged(fr.Portfolio(sold, base="USD"), history)
    horizons = {"rate:USD:5Y": 10, "cds:GOOD:5Y": 40, "cds:POOR:5Y": 60}
    assert result.factors["horizon"].to_dict() == horizons
    assert result.imcc == pytest.approx(result.classes.loc["credit spread", "calibrated"])
    assert result.imcc > 0
