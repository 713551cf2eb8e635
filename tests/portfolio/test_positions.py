import datetime
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError, MarketDataError
from tests.support import history

MARKET = fr.Market(history())
CALL = {
    "id": "o1",
    "type": "call",
    "underlying": "EURUSD",
    "quantity": 1,
    "strike": 1.3,
    "expiry": "3M",
}


def prepare(*positions, **options):
    return fr.Portfolio(positions, base="USD").prepare(MARKET, **options)


def test_strike_rules():
    assert prepare(fr.Forward("EURUSD", 1, "atmf", "9M")).value == pytest.approx(0, abs=1e-15)
    (leg,) = fr.Option("put", "EURUSD", 1, "ATMS - 10%", "1Y").legs(MARKET.at())
    assert leg.strike == pytest.approx(1.17)
    straddle = prepare(*(fr.Option(kind, "EURUSD", 1, "DNS", "1Y") for kind in ("call", "put")))
    assert straddle.sensitivities()[0] == pytest.approx(0, abs=1e-10)


def test_an_option_before_at_and_after_expiry():
    option = fr.Option("call", "EURUSD", 100, 1.0, "2020-12-30", id="o1")
    payoff = {
        day: 100 * (MARKET.at(day).spot("EURUSD") - 1) for day in ("2020-12-29", "2020-12-30")
    }
    assert prepare(option, as_of="2020-12-30").value == pytest.approx(
        payoff["2020-12-30"], rel=1e-14
    )
    inside = prepare(option, as_of="2020-12-29", horizon=5, age=True)
    assert inside.value + inside.carry == pytest.approx(payoff["2020-12-29"], rel=1e-14)
    with pytest.raises(
        InputError, match="position o1: it expired on 2020-12-30, before 2020-12-31"
    ):
        prepare(option)


@pytest.mark.parametrize(
    ("position", "message"),
    [
        (fr.Stock("NONE", 1, "USD"), "no price:NONE"),
        (fr.Cash("CHF", 1), "no fx:CHFUSD"),
        (fr.Option("call", "USDJPY", 1, 110, "1M"), "no vol:USDJPY"),
        (fr.Forward("GBPUSD", 1, "ATMF", "1M"), "no fx:GBPUSD"),
    ],
)
def test_a_missing_factor_names_the_position(position, message):
    with pytest.raises(MarketDataError, match=f"position #2: the market has {message}"):
        prepare(fr.Cash("USD", 1), position)


def test_a_missing_curve_is_not_blamed_on_cash():
    book = fr.Portfolio([fr.Cash("EUR", 1), fr.Forward("EURUSD", 1, 1.3, "1M", id="f")], base="USD")
    with pytest.raises(MarketDataError, match="position f: the market has no rate:EUR"):
        book.prepare(fr.Market(history().filter(regex="fx|rate:USD")))


def test_a_frame_gives_the_same_positions():
    rows = [CALL | {"desk": "fx"}, {"id": 7, "type": " Cash", "quantity": -5, "currency": "eur"}]
    assert fr.Portfolio.from_frame(pd.DataFrame(rows), base="USD").positions() == (
        fr.Option("call", "EURUSD", 1, 1.3, "3M", id="o1", labels={"desk": "fx"}),
        fr.Cash("EUR", -5, id="7"),
    )


def test_a_dated_book_holds_until_its_next_date():
    rows = [
        CALL | {"date": "2020-12-28", "quantity": 2},
        CALL | {"date": datetime.date(2020, 12, 21)},
    ]
    book = fr.Portfolio.from_frame(rows, base="USD")
    held = [
        book.positions(day)[0].quantity for day in ("2020-12-21", "2020-12-25", "2020-12-28", None)
    ]
    assert held == [1, 1, 2, 2]
    with pytest.raises(InputError, match="the book begins on 2020-12-21"):
        book.prepare(MARKET, "2020-12-18")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"type": "repo"}, "unknown type 'repo'; the types are call, put"),
        ({"quantity": "ten"}, "quantity must be a number; got 'ten'"),
        ({"quantity": np.inf}, "quantity must be finite"),
        ({"quantity": np.nan}, "a call position needs its quantity"),
        ({"strike": -1}, "strike must be above 0"),
        ({"strike": "ATM"}, "strike must be a number or a rule"),
        ({"expiry": "soon"}, "expiry must be a date"),
        ({"expiry": 20081219}, "expiry must be a date"),
        ({"currency": "EUR"}, "currency must be USD or empty"),
        ({"type": "cash", "currency": "USD"}, "a cash position has no strike"),
    ],
)
def test_a_bad_row_is_named(change, message):
    with pytest.raises(InputError, match=f"row 1: position o1: .*{message}"):
        fr.Portfolio.from_frame([CALL | {"id": "fine"}, CALL | change], base="USD")


def test_a_book_refuses_what_is_not_a_list_of_distinct_instruments():
    with pytest.raises(InputError, match="more than one position has the id o1"):
        fr.Portfolio.from_frame([CALL, CALL], base="USD")
    with pytest.raises(InputError, match="item 0 is not an instrument"):
        fr.Portfolio([CALL], base="USD")
    with pytest.raises(InputError, match="from_frame takes a table"):
        fr.Portfolio(pd.DataFrame([CALL]), base="USD")


def test_ids_labels_and_tickers_that_look_like_pairs():
    assert prepare(fr.Cash("USD", 1, id=None), fr.Cash("USD", 2, id=None)).value == 3
    for labels in ("desk", None):
        with pytest.raises(InputError, match="position c1: labels must map"):
            fr.Cash("USD", 1, id="c1", labels=labels)
    with pytest.raises(InputError, match="If it is a stock, give its dividend_yield"):
        fr.Option("call", "NIKKEI", 1, 1, "3M", currency="JPY")


CELLS = {
    "quantity": [1, -2.5, 3e6, "4", np.inf, True],
    "strike": [1.3, 2, "atmf + 5%", "DNS", 0, "far"],
    "expiry": ["3m", 0.5, "2030-01-02", datetime.date(2031, 2, 3), -1, "soon"],
    "book": ["fx", " rates ", 7.0, None],
}


@given(
    st.sampled_from(
        [CALL, CALL | {"type": "forward"}, CALL | {"underlying": "X", "currency": "EUR"}]
    ),
    st.lists(st.fixed_dictionaries({k: st.sampled_from(v) for k, v in CELLS.items()}), max_size=4),
)
def test_a_row_is_read_alike_whatever_came_before_it(first, later):
    rows = [first | {"book": "fx"}, *(first | {"id": f" r{i}"} | x for i, x in enumerate(later))]
    frame = pd.DataFrame(rows, dtype=object)

    def read(*tables):
        try:
            books = [fr.Portfolio.from_frame(table, base="USD") for table in tables]
        except InputError as error:
            return re.search(r"row \d+: .*", str(error))[0]  # the first of its faults
        return [(type(x), repr(vars(x))) for book in books for x in book.positions()]

    assert read(frame) == read(*(frame.iloc[[i]] for i in range(len(frame))))
