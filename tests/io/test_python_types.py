"""Values of other libraries' types mean in Python what they mean in a file."""

import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastrisk as fr
from fastrisk.errors import DataWarning, InputError, MarketDataError

DAYS = [datetime.date(2024, 1, day) for day in (5, 4, 3, 2)]
CALL = {"type": "call", "underlying": "EURUSD", "quantity": 1, "strike": 1.1}
BOND = {"type": "bond", "currency": "USD", "quantity": 1, "expiry": "2030-01-31", "coupon": 0.05}


def only(row):
    (as_row,) = fr.Portfolio.from_frame([row], base="USD").positions()
    lists = {name: [cell] for name, cell in row.items()}
    assert fr.Portfolio.from_frame(lists, base="USD").positions() == (as_row,)
    return as_row


@pytest.mark.parametrize("use", [fr.volatility.returns, fr.value_at_risk])
def test_the_dates_of_a_polars_frame_are_never_taken_for_numbers(use):
    with pytest.raises(InputError, match="column 'day' holds dates"):
        use(pl.DataFrame({"day": DAYS, "x": [1.0, 2, 3, 5]}))


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (np.timedelta64(3, "M"), "3M"),
        (np.timedelta64(2, "Y"), "2Y"),
        (np.timedelta64(90, "D"), "90D"),
        (datetime.timedelta(weeks=2), "14D"),
        (decimal.Decimal("0.5"), 0.5),
        (pd.Period("2030-03-15"), datetime.date(2030, 3, 15)),
        (pd.Timestamp("2030-03-15 23:30", tz="America/New_York"), datetime.date(2030, 3, 15)),
    ],
)
def test_an_expiry_of_any_type_is_the_one_meant(given, meant):
    assert fr.Option("call", "EURUSD", 1, 1.1, given).expiry == meant
    assert only(CALL | {"expiry": given}).expiry == meant


@pytest.mark.parametrize("tenor", ["500Y", "9999999Y", np.timedelta64(500, "Y")])
def test_a_tenor_of_centuries_is_refused(tenor):
    with pytest.raises(InputError, match="at most 200 years"):
        fr.Option("call", "EURUSD", 1, 1.1, tenor)


@pytest.mark.parametrize(
    "make", [dict, pl.DataFrame, pa.table, lambda x: pl.DataFrame(x).to_dicts()]
)
def test_a_long_id_beside_an_empty_one_keeps_its_digits(make):
    table = {"id": [2**53 + 1, None], "type": ["cash"] * 2, "currency": ["USD"] * 2}
    book = fr.Portfolio.from_frame(make(table | {"quantity": [1, 2]}), base="USD")
    assert [position.id for position in book.positions()] == ["9007199254740993", ""]


def test_numpy_flags_decimals_and_national_ratings_are_read():
    terms = {"end_of_month": np.False_, "frequency": decimal.Decimal(4), "rating": "idB"}
    for make in lambda: fr.Bond("USD", 1, "2030-01-31", 0.05, **terms), lambda: only(BOND | terms):
        with pytest.warns(DataWarning, match="national rating"):
            bond = make()
        assert (bond.end_of_month, bond.frequency, bond.rating) == (False, 4, "unrated")


def test_pence_are_not_taken_for_pounds_in_silence():
    with pytest.warns(DataWarning, match="GBp is a hundredth of GBP"):
        fr.Stock("BOLT.L", 100, "GBp")


@pytest.mark.parametrize(
    "use", [fr.greeks, fr.capital.standardised, lambda *x: fr.stress(*x, {"a": {"fx": -0.1}})]
)
def test_a_negative_exchange_rate_is_refused_by_every_analysis(use):
    market = fr.Market(pa.table({"date": DAYS, "fx:EURUSD": [-1.18, 1.1, 1.1, 1.2]}))
    with pytest.raises(MarketDataError, match=r"fx:EURUSD is -1\.18 on 2024-01-05"):
        use(fr.Portfolio([fr.Cash("EUR", 100)], base="USD"), market)
