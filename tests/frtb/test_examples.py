"""Charges worked out by hand: published examples, other base currencies, choices and rules."""

import json
import pickle
from math import exp, sqrt

import pytest

from fastrisk.capital import frtb
from fastrisk.errors import DataWarning, InputError
from tests.frtb.tables import charge, row, table


def test_the_committees_example_of_three_stocks():
    """Basel Committee, Explanatory note on the minimum capital requirements (2019), example 1."""
    stocks = [("A", 6, 200, "BBB"), ("B", 6, -100, "B"), ("C", 9, 100, "B")]
    found = charge(
        *(row("EQ_DELTA", name, bucket, "", "SPOT", value) for name, bucket, value, _ in stocks),
        *(
            row("DRC_NS", n, "Corporate", "", "EQUITY", value, rating)
            for n, _, value, rating in stocks
        ),
    )
    assert found.scenarios == pytest.approx({"low": 103.2, "medium": 102.6, "high": 102}, abs=0.05)
    assert (found.scenario, found.drc) == ("low", pytest.approx(19.5))
    assert found.rwa == pytest.approx(12.5 * (found.scenarios["low"] + 19.5))
    assert found.notes == (
        "Equity with no EndDate is taken to mature in 12 months (3 of the rows).",
    )


def test_the_largest_scenario_is_taken_once_on_the_total():
    hedged = [row("FX_DELTA", "IDR", amount=100), row("FX_DELTA", "THB", amount=-100)]
    alike = [
        row("GIRR_CURV", name, "", way, amount=20)
        for name in ("EUR", "JPY")
        for way in ("UP", "DOWN")
    ]
    found = charge(*hedged, *alike)
    low = 15 * sqrt(2 - 2 * 0.45) + 20 * sqrt(2 + 2 * 0.75 * 0.25)
    assert (found.scenario, found.sbm) == ("low", pytest.approx(low))
    alone = found.contributions("class")
    assert alone["scenario"].to_dict() == {"GIRR": "high", "FX": "low"}
    assert alone["standalone"].sum() > found.total


@pytest.mark.parametrize(
    ("one", "base", "choices", "expected"),
    [
        (row("GIRR_DELTA", "IDR", "", "5"), "USD", {}, 1.1),
        (row("GIRR_DELTA", "IDR", "", "5"), "IDR", {}, 1.1 / sqrt(2)),
        (row("GIRR_DELTA", "USD", "", "5"), "IDR", {}, 1.1 / sqrt(2)),
        (row("GIRR_DELTA", "USD", "", "5"), "USD", {"girr_relief": False}, 1.1),
        (
            row("GIRR_DELTA", "USD", "", "XCCY"),
            "USD",
            {"relief_on_inflation_and_basis": False},
            1.6,
        ),
        (row("FX_DELTA", "USD"), "IDR", {}, 15),
        (row("FX_DELTA", "JPY"), "EUR", {}, 15 / sqrt(2)),
        (row("FX_DELTA", "JPY"), "EUR", {"fx_relief": False}, 15),
        (row("CSR_NS_DELTA", "A", 8, "5", "BOND", quality="AA-"), "USD", {}, 1.5),
        (row("CSR_NS_DELTA", "A", 8, "5", "BOND", quality="A+"), "USD", {}, 2.5),
        (
            row("CSR_NS_DELTA", "A", 8, "5", "BOND", quality="AA"),
            "USD",
            {"covered_bond_relief": False},
            2.5,
        ),
        (row("EQ_VEGA", "A", 1, "1"), "USD", {"printed_figures": True}, 77.78),
        (
            row("DRC_SNC", "A", "CLO", quality="12.5", days=400),
            "USD",
            {"securitisation_weights": "rwa"},
            100,
        ),
        (
            row("DRC_NS", "A", "Corporate", "", "EQUITY", quality="B"),
            "USD",
            {"cash_equity_years": 0.25},
            7.5,
        ),
        (
            row("DRC_NS", "A", "Sovereigns", "", "SENIOR", quality="B", days=180),
            "USD",
            {"days_in_year": 360},
            15,
        ),
        (row("RRAO_1_PERCENT", amount=-100), "USD", {}, 1),
    ],
)
def test_the_weight_of_one_row(one, base, choices, expected):
    assert charge(one, base=base, **choices).total == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(("printed", "rho"), [(False, exp(-0.12)), (True, 0.887)])
def test_one_year_against_five(printed, rho):
    rows = [row("GIRR_DELTA", "IDR", "", tenor) for tenor in ("12M", "5Y")]
    medium = charge(*rows, printed_figures=printed).scenarios["medium"]
    assert medium == pytest.approx(sqrt(1.6**2 + 1.1**2 + 2 * rho * 1.6 * 1.1), rel=1e-14)


@pytest.mark.parametrize(("merged", "expected"), [(True, 0), (False, 100 * sqrt(2 - 2 * 0.45))])
def test_a_pair_and_its_inverse(merged, expected):
    rows = [row("FX_VEGA", "EUR/USD", "", "1"), row("FX_VEGA", "USDEUR", "", "1", amount=-100)]
    assert charge(*rows, merge_inverse_pairs=merged).total == pytest.approx(expected)


@pytest.mark.parametrize(("added", "vega"), [(True, 70), (False, 50)])
def test_other_securitisations_are_added_outside_the_root(added, vega):
    rows = [
        row("CSR_SNC_VEGA", "A", 1, "1", amount=30),
        row("CSR_SNC_VEGA", "B", 25, "1", amount=40),
    ]
    rows += [row("CSR_SNC_DELTA", name, b, "1", "BOND") for name, b in (("A", 1), ("B", 25))]
    assert charge(*rows, add_other_securitisations=added).total == pytest.approx(vega + 0.9 + 3.5)


@pytest.mark.parametrize(("counts", "hedge_ratio"), [(True, 500 / 600), (False, 200 / 300)])
def test_zero_weights_in_the_hedge_ratio(counts, hedge_ratio):
    bonds = [("HOME", 300, "ZERO_RW"), ("A", 200, "BBB"), ("B", -100, "BBB")]
    rows = [row("DRC_NS", name, "Sovereign", "", "SENIOR", x, q, 999) for name, x, q in bonds]
    found = charge(*rows, zero_weights_in_hedge_ratio=counts)
    assert found.drc == pytest.approx(12 - 6 * hedge_ratio)
    assert found.contributions("Qualifier")["drc"].sum() == pytest.approx(found.drc)


def test_offshore_yuan_is_the_same_exchange_rate_but_another_curve():
    assert charge(row("FX_DELTA", "CNY"), row("FX_DELTA", "CNH", amount=-100)).total == 0
    rows = [row("GIRR_DELTA", name, "", "5", "OIS", x) for name, x in (("CNY", 100), ("CNH", -100))]
    assert charge(*rows).scenarios["medium"] == pytest.approx(1.1 * sqrt(2 - 2 * 0.999))


def test_a_root_that_stays_negative_is_zero_and_is_noted():
    rows = [row("EQ_DELTA", str(b), b, "", "SPOT") for b in range(1, 11)]
    rows += [row("EQ_DELTA", str(b), b, "", "SPOT", -250) for b in (12, 13)]
    found = charge(*rows, rules={"EQ": {"weights": [0.5] * 13}})
    assert found.scenarios["high"] == 0
    assert found.notes[-1] == "Where that left it negative, EQ_DELTA is charged 0."


def test_a_file_changes_only_what_it_names(tmp_path):
    (file := tmp_path / "home.toml").write_text(
        'version = 1\nname = "Home"\n[FX]\nweight = 0.2\n[DRC.weights]\nAA = 0.005\ncqs6 = 0.5\n'
    )
    ratings = ("AA", "BBB", "CQS6")
    bonds = [row("DRC_NS", q, "Corporate", "", "SENIOR", quality=q, days=999) for q in ratings]
    found = charge(row("FX_DELTA", "IDR"), *bonds, rules=file)
    assert (found.rules, found.sbm, found.drc) == ("Home", 20, pytest.approx(0.5 + 6 + 50))
    assert charge(row("FX_DELTA", "IDR"), rules=frtb.BASEL_FILE).sbm == 15


def test_rules_can_add_a_bucket():
    more = {"weights": [0.3] * 11 + [0.6], "name_correlation": 0.4, "sectors": [1] * 10 + [2, 1]}
    rows = [row("COMM_DELTA", "CARBON", 12, "1"), row("COMM_DELTA", "COAL", 1, "1")]
    medium = charge(*rows, rules={"COMM": more}).scenarios["medium"]
    assert medium == pytest.approx(sqrt(60**2 + 30**2 + 2 * 0.2 * 60 * 30))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"FX": {"weight": 15}}, "FX.weight in the rules must be a decimal from 0 to 1; got 15"),
        ({"FX": {"wieght": 0.1}}, "a key of FX in the rules must be one of 'weight'"),
        ({"FX": {"gamma": [0.5, 0.6]}}, "FX.gamma in the rules must be a number"),
        ({"FX": {"relief": "USD"}}, "must be a list of words"),
        ({"FX": 0.15}, "FX in the rules must be a table"),
        ({"EQUITY": {}}, "a section of the rules must be one of"),
        ({"EQ": {"weights": [0.5] * 14}}, "one for each of the 14 buckets"),
        ({"EQ": {"other_buckets": [14]}}, "whole numbers from 1 to 13; got 14"),
        ({"COMM": {"sector_correlations": [[0.2, 0.1], [0, 0]]}}, "must be a symmetric matrix"),
        ({"GIRR": {"tenors": [1, 5]}}, "one weight for each of GIRR.tenors"),
        ({"vega": {"expiries": [1, 0.5]}}, "must ascend"),
        ({"DRC": {"weights": {"AA": 2}}}, "DRC.weights.AA in the rules must be a decimal"),
        ({"version": 2}, "these rules have version 2, and this fastrisk reads 1"),
        ("no such file.toml", "cannot read the rules in no such file.toml"),
    ],
)
def test_wrong_rules_are_refused(rules, message):
    with pytest.raises(InputError, match=message):
        charge(row("FX_DELTA", "IDR"), rules=rules)


@pytest.mark.parametrize(
    "wrong",
    [{"fx_relief": "no"}, {"cash_equity_years": 0.5}, {"securitisation_weights": "RWA"}],
)
def test_wrong_choices_are_refused(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} must be one of"):
        frtb.Choices(**wrong)


def test_a_charge_prints_converts_and_pickles():
    with pytest.warns(DataWarning):
        found = charge(row("FX_CURV", "IDR", "", "UP"), row("EQ_DELTA", "A", 10, "", "SPOT"))
    assert repr(found).startswith(
        "FRTB standardised charge on 2024-04-01: 150 USD (Basel; medium correlations)\nIn FX_CURV"
    )
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert document["buckets"][0] == {
        "risk_type": "EQ_DELTA",
        "bucket": "10",
        "charge": pytest.approx(50),
        "net": 50,
    }
    again = pickle.loads(pickle.dumps(found))
    assert again.what_if(table([row("FX_DELTA", "THB")])).loc["all", "change"] == 15
