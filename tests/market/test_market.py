import datetime

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.errors import DataWarning, InputError, MarketDataError
from tests.support import history, mixed_book

DATES = ["2020-04-17", "2020-04-20", "2020-04-21"]


def test_inverses_and_crosses_are_derived():
    today = fr.Market(history()).at()
    spots = [today.spot(pair) for pair in ("EURUSD", "usd/eur", "EURJPY", "JPYEUR", "USDUSD")]
    assert spots == pytest.approx([1.3, 1 / 1.3, 143, 1 / 143, 1], rel=1e-15)
    assert today.vol("USDEUR", 0.25) == 0.11
    with pytest.raises(MarketDataError, match=r"no fx:GBPUSD.*it has fx:EURUSD"):
        today.spot("GBPUSD")


def test_curves_are_linear_between_tenors_and_flat_outside():
    today, years = fr.Market(history()).at("2020-12-31"), [0, 1 / 12, 0.625, 5, 30]
    expected = pytest.approx([0.02, 0.02, 0.027, 0.04, 0.04], rel=1e-15)
    assert [today.rate("USD", time) for time in years] == expected
    assert today.rate("USD", np.array(years)) == expected
    assert today.forward("EURUSD", 2) == pytest.approx(1.3 * np.exp(2 * (0.0325 - 0.01)))
    assert (today.years("18M"), today.years(datetime.date(2021, 1, 7))) == (1.5, 7 / 365)


def test_the_order_of_rows_and_columns_does_not_matter():
    frame, model = history(), fr.models.MonteCarlo(seed=1)
    shuffled = frame.iloc[::-1, ::-1].rename_axis("Date").reset_index()
    risks = [fr.measure(mixed_book(), fr.Market(table), model) for table in (frame, shuffled)]
    assert risks[0].var == risks[1].var


def test_a_negative_price_needs_absolute_changes():
    data = {"date": DATES, "price:WTI": [18, -37, 10]}
    book, model = (
        fr.Portfolio([fr.Stock("WTI", 2, "USD")], base="USD"),
        fr.models.Historical(window=2),
    )
    with pytest.raises(MarketDataError, match=r"price:WTI is -37 on 2020-04-20.*'absolute'"):
        fr.measure(book, fr.Market(data), model)
    assert fr.measure(book, fr.Market(data, changes={"price": "absolute"}), model).var == 110


def test_only_what_is_used_has_to_be_complete():
    frame, book = history(), fr.Portfolio([fr.Forward("EURUSD", 1, 1.3, "2M")], base="USD")
    expected = fr.measure(book, fr.Market(frame)).var
    frame.loc[:, ["price:ACME", "rate:USD:5Y"]] = frame.iloc[:49] = np.nan
    assert fr.measure(book, fr.Market(frame)).var == expected
    with pytest.raises(MarketDataError, match="fx:EURUSD begins on 2020-01-16, but is needed from"):
        fr.measure(book, fr.Market(frame), fr.models.Historical(window=251))
    frame.loc["2020-06-01", frame.columns.str.startswith("rate:EUR")] = np.nan
    with pytest.raises(MarketDataError, match="rate:EUR:6M has no value on 2020-06-01"):
        fr.measure(book, fr.Market(frame))


def test_dates_that_the_market_lacks():
    market = fr.Market(history())
    with pytest.raises(MarketDataError, match="no 2020-12-27; its last day before is 2020-12-25"):
        market.at("2020-12-27")
    with pytest.raises(MarketDataError, match="begins on 2019-11-08"):
        market.at("1999-01-01")
    with pytest.raises(InputError, match="such as 2008-10-24"):
        market.at("01/02/2020")
    with pytest.raises(MarketDataError, match=r"needs 300 days.*only 299"):
        fr.measure(mixed_book(), market, fr.models.Historical(window=300))


def test_a_time_zone_does_not_move_the_day():
    index = pd.DatetimeIndex(DATES).tz_localize("Asia/Jakarta")
    market = fr.Market(pd.DataFrame({"price:A": [1, 2, 3]}, index))
    assert market.at(index[1]).price("A") == market.at(DATES[1]).price("A") == 2


def test_percent_in_place_of_decimals_is_noticed():
    with pytest.warns(DataWarning, match="vol:EURUSD:1M is typically 12"):
        fr.Market({"date": DATES, "vol:EURUSD:1M": [11, 12, 13]})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"price:A": [1, 2, 3]}, "needs dates"),
        ({"date": DATES}, "at least one factor"),
        ({"date": DATES, "Close": [1, 2, 3]}, "'Close' is not the name of a risk factor"),
        ({"date": DATES, "rate:USD:soon": [0, 0, 0]}, "not the name of a risk factor"),
        ({"date": DATES, "fx:EUREUR": [1, 1, 1]}, "two different currencies"),
        ({"date": DATES, "rate:USD:1Y": [0] * 3, "rate:USD:12M": [0] * 3}, "the same factor"),
        ({"date": DATES[:1] * 2, "price:A": [1, 2]}, "more than one row for 2020-04-17"),
        ({"date": DATES, "price:A": [1, np.inf, 3]}, "price:A is infinite on 2020-04-20"),
        ({"date": DATES, "price:A": [1, "two", 3]}, "price:A must be real numbers"),
        ({"date": [None, *DATES[1:]], "price:A": [1, 2, 3]}, "date in row 0"),
        ("market.csv", "table with named columns"),
    ],
)
def test_a_bad_table_is_explained(data, message):
    with pytest.raises(InputError, match=message):
        fr.Market(data)


@pytest.mark.parametrize("changes", ["absolute", ["vol"], {1: "log"}])
def test_changes_must_map_names_to_kinds(changes):
    with pytest.raises(InputError, match="changes must be a mapping"):
        fr.Market(history(), changes=changes)


@pytest.mark.parametrize("years", ["3M", np.nan, None, [0.5, np.nan]])
def test_a_time_must_be_a_number(years):
    today = fr.Market(history()).at()
    for lookup, subject in ((today.rate, "USD"), (today.vol, "EURUSD"), (today.forward, "EURUSD")):
        with pytest.raises(InputError, match="years must be"):
            lookup(subject, years)
