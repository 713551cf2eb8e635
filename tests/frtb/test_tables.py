"""Tables as they arrive: every form gives one charge, and what is wrong is named by its row."""

import io

import numpy as np
import pandas as pd
import pytest

from fastrisk.capital import frtb
from fastrisk.errors import DataWarning, InputError
from tests.frtb.tables import AS_OF, charge, row, table

ROWS = [
    row("GIRR_DELTA", "EUR", "", "0.25", "OIS", 5e4),
    row("GIRR_VEGA", "EUR", "", "1", "5", -30),
    row("CSR_NS_DELTA", "Société Générale, Paris", "3", "5", "BOND", 900),
    row("CSR_NS_DELTA", "Société Générale, Paris", "3", "5", "CDS", -700),
    row("EQ_CURV", "7203", "5", "UP", amount=12),
    row("EQ_CURV", "7203", "5", "DOWN", amount=-3),
    row("FX_DELTA", "IDR", amount=250),
    row("DRC_NS", "7203", "Corporate", "", "NON-SENIOR", 400, "BBB", 200),
    row("DRC_SC", "40", "CDX", "", "", 300, "0.08", 900),
    row("RRAO_01_PERCENT", amount=-1e4),
]


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)), **options)


def arrow(frame):
    return pytest.importorskip("pyarrow").Table.from_pandas(through_csv(frame))


def polars(frame):
    text = io.StringIO(frame.to_csv(index=False))
    return pytest.importorskip("polars").read_csv(text, try_parse_dates=True)


def polars_categories(frame):
    pl = pytest.importorskip("polars")
    return polars(frame).with_columns(pl.col(pl.String).cast(pl.Categorical))


FORMS = {
    "a file's inferred types": through_csv,
    "all text": lambda frame: through_csv(frame, dtype=str),
    "nullable types": lambda frame: through_csv(frame, dtype_backend="numpy_nullable"),
    "objects": lambda frame: through_csv(frame).astype(object),
    "categories": lambda frame: through_csv(frame).astype("category"),
    "unused categories": lambda f: pd.concat([f, f.assign(RiskType="?")]).astype("category")[:10],
    "timestamps": lambda frame: through_csv(frame, parse_dates=["EndDate"]),
    "padded": lambda frame: frame.map(lambda cell: f" {cell} "),
    "lower case": lambda frame: frame.map(lambda cell: str(cell).lower()).rename(columns=str.lower),
    "spaced headings": lambda frame: frame.rename(columns={"RiskType": "Risk Type"}),
    "reversed, in pieces": lambda frame: pd.concat([frame[4:], frame[:4]])[::-1],
    "split in two": lambda frame: pd.concat([frame.assign(Amount=frame["Amount"] / 2)] * 2),
    "other spellings": lambda frame: frame.replace(
        {"0.25": "3M", "UP": "0.3", "DOWN": "-0.3", "EQ_CURV": "EQ_CURVATURE", "BBB": "BBB+"}
    ),
    "exchange columns": lambda frame: frame.assign(
        AmountCurrency="USD",
        Variant=["1", "1", "", "", "1a", "1a", "", "2", "", ""],
        LongShortInd=[*[""] * 7, "L", "L", ""],
    ),
    "columns": lambda frame: frame.to_dict("list"),
    "records": lambda frame: frame.to_dict("records"),
    "Arrow": arrow,
    "an Arrow stream": lambda frame: arrow(frame).to_reader(3),
    "Polars": polars,
    "Polars categories": polars_categories,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_charge(form):
    found = frtb.standardised(FORMS[form](table(ROWS)), "usd", AS_OF)
    expected = charge(*ROWS)
    assert (found.sbm, found.drc, found.rrao) == pytest.approx((expected.sbm, expected.drc, 10))
    by_class = found.contributions()["standalone"]
    assert by_class.to_dict() == pytest.approx(expected.contributions()["standalone"].to_dict())


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (row("IR_DELTA", "EUR"), "unknown RiskType 'IR_DELTA'"),
        (row(""), "unknown RiskType ''"),
        (
            row("EQ_DELTA", "A", "14", "", "SPOT"),
            "unknown Bucket '14' for EQ_DELTA: it must be 1 to 13",
        ),
        (row("EQ_DELTA", "A", "", "", "SPOT"), "unknown Bucket ''"),
        (row("CSR_SC_VEGA", "A", "1.5", "1"), "unknown Bucket '1.5'"),
        (
            row("GIRR_DELTA", "OIS", "EUR", "1"),
            "unknown Bucket 'EUR' for GIRR_DELTA: leave it blank",
        ),
        (row("DRC_NS", "A", "Bank", "", "SENIOR", 1, "A", 9), "unknown Bucket 'BANK' for DRC_NS"),
        (row("DRC_SNC", "A", "", "", "", 1, "0.1", 9), "DRC_SNC needs a Bucket"),
        (row("GIRR_DELTA", "EUR", "", "7"), "unknown tenor '7' in Label1 of GIRR_DELTA"),
        (row("GIRR_VEGA", "EUR", "", "1", "2"), "unknown tenor '2' in Label2 of GIRR_VEGA"),
        (row("CSR_NS_DELTA", "A", "1", "2Y", "CDS"), "unknown tenor '2Y' .* 0.5, 1, 3, 5, 10$"),
        (row("COMM_DELTA", "A", "1", ""), "unknown tenor ''"),
        (row("CSR_NS_DELTA", "A", "1", "1", "LOAN"), "Label2 of CSR_NS_DELTA must be BOND or CDS"),
        (row("EQ_DELTA", "A", "1"), "Label2 of EQ_DELTA must be SPOT or REPO; got ''"),
        (row("EQ_DELTA", " ", "1", "", "SPOT"), "Qualifier is blank"),
        (row("EQ_CURV", "A", "1", "0"), "Label1 of EQ_CURV must be UP, DOWN or the signed shock"),
        (row("FX_DELTA", "EURUSD"), "the Qualifier of FX_DELTA must be a currency"),
        (row("FX_DELTA", "USD"), "USD is the base currency, so it has no FX_DELTA"),
        (row("FX_DELTA", "XAU"), "XAU is a precious metal"),
        (row("FX_VEGA", "EUR", "", "1"), "the Qualifier of FX_VEGA must be a pair"),
        (row("FX_DELTA", "EUR", amount=np.nan), "Amount must be a finite number"),
        (row("FX_DELTA", "EUR", amount=1e200), "Amount must be a finite number"),
        (row("FX_DELTA", "EUR", amount="1,234"), "Amount must be .* got '1,234'"),
        (
            row("DRC_NS", "A", "Corporate", "", "JUNIOR", 1, "A", 9),
            "Label2 of DRC_NS must be one of",
        ),
        (row("DRC_NS", "A", "Corporate", "", "SENIOR", 1, "", 9), "unknown CreditQuality ''"),
        (row("DRC_NS", "A", "Corporate", "", "SENIOR", 1, "A"), "default risk needs an EndDate"),
        (
            row("DRC_SNC", "A", "CLO", "", "", 1, "AAA", 9),
            "CreditQuality of DRC_SNC must be the tranche's",
        ),
    ],
)
def test_an_error_names_the_row(wrong, message):
    with pytest.raises(InputError, match=f"^row 3: {message}"):
        charge(*ROWS[:3], wrong, *ROWS[3:])


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("AmountCurrency", "EUR", "AmountCurrency is EUR; convert Amount to the base, USD"),
        ("Variant", "1", "Variant '1' of DRC_NS is not supported"),
        ("LongShortInd", "S", "the sign of Amount disagrees with LongShortInd"),
        ("CoveredBondInd", "maybe", "CoveredBondInd must be Y, N or blank"),
        ("EndDate", "01/02/2025", "EndDate must be a date such as"),
    ],
)
def test_columns_that_change_what_an_amount_means(column, cell, message):
    frame = table(ROWS).assign(**{column: [*[""] * 7, cell, "", ""]})
    with pytest.raises(InputError, match=f"^row 7: {message}"):
        frtb.standardised(frame, "USD", AS_OF)


def test_a_covered_bond_outranks_senior_debt():
    rows = [row("DRC_NS", "A", "Corporate", "", "SENIOR", x, "BBB", 999) for x in (100, -100)]
    found = frtb.standardised(table(rows).assign(CoveredBondInd=["N", "Y"]), "USD", AS_OF)
    assert found.drc == pytest.approx(6 - 6 / 2)


def test_an_error_gives_the_index_the_trade_and_the_count():
    frame = table([ROWS[0], row("FX_DELTA", "E"), row("?")]).assign(TradeID=["T1", "T2", "T3"])
    with pytest.raises(InputError, match=r"^row 1 \(index b, trade T2\): .*'E' \(2 rows cannot"):
        frtb.standardised(frame.set_axis(list("abc")), "USD")


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        (table(ROWS), ("USD",), "as_of is needed"),
        (table(ROWS), ("dollars", AS_OF), "base must be a currency"),
        (table(ROWS).drop(columns="Amount"), ("USD",), "no column 'Amount'; it has RiskType, "),
        (table(ROWS).assign(amount=1), ("USD",), "more than one column for Amount"),
        (table(ROWS).assign(Amount=True), ("USD",), "Amount must hold real numbers"),
        ("rows.csv", ("USD",), "got str. Read a file with pandas.read_csv"),
    ],
)
def test_wrong_arguments(rows, arguments, message):
    with pytest.raises(InputError, match=message):
        frtb.standardised(rows, *arguments)


def bond(rating="A", days=999):
    return row("DRC_NS", "A", "Corporate", "", "SENIOR", 100, rating, days)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (
            row("EQ_VEGA", "A", 1, "1"),
            row("EQ_VEGA", "A", 2, "1"),
            "'A', came in more than one bucket",
        ),
        (row("EQ_VEGA", "Ab", 1, "1"), row("EQ_VEGA", "AB", 1, "1"), "differ only in case"),
        (ROWS[0], row("FX_CURV", "IDR", "", "UP"), "'IDR', had only one of UP and DOWN"),
        (bond(), bond("B"), "'A', had more than one weight"),
        (bond(), bond(days=-1), "EndDate is before 2024-04-01 in 1 of the rows"),
        (bond(), row("DRC_SNC", "A", "CLO", quality="12.5", days=9), "weights of up to 12.5"),
    ],
)
def test_likely_mistakes_are_noted_and_warned_of(first, second, message):
    with pytest.warns(DataWarning, match=message) as caught:
        found = charge(first, second)
    assert found.notes == (str(caught[0].message),)
    with pytest.warns(DataWarning, match=message) as caught:
        added = charge(first).what_if(table([second]))
    assert caught[0].filename == __file__
    assert added.loc["all", "total"] == pytest.approx(found.total)


def test_covered_bonds_may_share_an_issuer_with_another_bucket():
    assert charge(*(row("CSR_NS_DELTA", "A", b, "5", "BOND") for b in (3, 8))).notes == ()


def test_an_empty_table_costs_nothing():
    with pytest.warns(DataWarning, match="has no rows"):
        found = frtb.standardised(table(ROWS)[:0], "USD", AS_OF)
    assert (found.total, len(found.contributions("bucket"))) == (0, 0)
    assert found.what_if(table(ROWS)).loc["all", "total"] == pytest.approx(charge(*ROWS).total)
    assert charge(*ROWS).what_if(table(ROWS)[:0]).loc["all", "change"] == 0
    assert charge(*ROWS).what_if(table(ROWS)[:0], by="Qualifier").empty


def test_rows_with_no_label_are_a_slice_of_their_own():
    frame = table(ROWS).assign(Desk=["b", "a ", "a", None, "", "b", 10, 2, 2, np.nan])
    found = frtb.standardised(frame, "USD", AS_OF)
    frame.loc[:, "Desk"] = "changed since"
    parts = found.contributions("desk")
    assert list(parts.index) == [2, 10, "a", "b", "(none)"]
    assert parts["contribution"].sum() == pytest.approx(found.total)


@pytest.mark.parametrize(
    ("by", "message"),
    [("book", "no column 'book'"), ([], "by must be"), ("class", "could mean the table's column")],
)
def test_wrong_slices(by, message):
    with pytest.raises(InputError, match=message):
        frtb.standardised(table(ROWS).assign(Class="x"), "USD", AS_OF).contributions(by)
