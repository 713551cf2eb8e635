"""Figures from other engines and from the Basel Committee, read where they are kept."""

import numpy as np
import pandas as pd
import pytest

from fastrisk.capital import frtb
from fastrisk.capital.frtb import totals
from fastrisk.capital.frtb.labels import Interpreter
from fastrisk.capital.frtb.reading import read
from fastrisk.capital.frtb.rules import load_rules

# Some cases put one name in two buckets, or give tranches weights above 1.
pytestmark = pytest.mark.filterwarnings("ignore::fastrisk.errors.DataWarning")
SCENARIOS = ["low", "medium", "high"]


def cases(data, source):
    """The rows, and each case's figures. Where its source departs from the rules, the rules'."""
    rows = pd.read_csv(data / "frtb" / f"{source}_inputs.csv")
    expected = pd.read_csv(data / "frtb" / f"{source}_expected.csv", index_col="case")
    disputed = expected["disputed"].notna()
    for scenario in SCENARIOS:
        expected[scenario] = expected[scenario].mask(disputed, expected[f"sheet_{scenario}"])
    return rows, expected


def assert_agree(found, expected):
    wanted = expected[SCENARIOS].to_numpy()
    allowed = expected[["abs_tol"]].to_numpy() + 1e-9 * np.abs(wanted)
    agrees = (np.abs(np.asarray(found) - wanted) <= allowed) | np.isnan(wanted)
    assert expected["medium"].notna().all()
    assert list(expected.index[~agrees.all(1)]) == []


@pytest.mark.parametrize(("source", "count"), [("bcbs", 4), ("ultibi", 8), ("random", 172)])
def test_each_case_on_its_own(data, source, count):
    rows, expected = cases(data, source)
    found = []
    for case in expected.index:
        charge = frtb.standardised(rows[rows["case"] == case], base="USD", as_of="2024-04-01")
        found.append([charge.scenarios[name] + charge.drc + charge.rrao for name in SCENARIOS])
    assert len(found) == count
    assert_agree(found, expected)


@pytest.mark.parametrize(("source", "count"), [("frtbnet", 3448), ("random", 172)])
def test_all_cases_as_portfolios_of_one_table(data, source, count):
    rows, expected = cases(data, source)
    rules, choices = load_rules(), frtb.Choices()
    reading = read(rows, Interpreter(rules, choices, "USD"), pd.Timestamp("2024-04-01").date())
    by_case = reading.rows._replace(portfolio=expected.index.get_indexer(rows["case"]))
    alone = totals.standalone(by_case, count, reading.places, rules, choices)
    assert len(expected) == count
    assert_agree((alone.scenarios + alone.drc + alone.rrao).T, expected)

    public = frtb.standardised(rows, "USD", "2024-04-01").contributions("case")["standalone"]
    np.testing.assert_allclose(public[expected.index], alone.total, rtol=1e-12)


def test_ultibi_withholds_the_relief_from_inflation_and_basis(data):
    rows, _ = cases(data, "ultibi")
    choices = frtb.Choices(relief_on_inflation_and_basis=False)
    charge = frtb.standardised(rows[rows["case"] == "girr_delta"], "USD", choices=choices)
    theirs = pd.read_csv(data / "frtb" / "ultibi_expected.csv", index_col="case").loc["girr_delta"]
    assert charge.scenarios == pytest.approx(theirs[SCENARIOS].to_dict(), abs=1e-4)
