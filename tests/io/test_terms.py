"""Sizes, currencies and bond terms as the trade types them."""

import datetime
import io
import zipfile

import pandas as pd
import pytest

from fastrisk.errors import InputError
from tests.io.books import read, summary
from tests.io.forms import workbook


def bond(**terms):
    terms = {"Maturity": "2033-05-15", "Coupon": 3.5} | terms
    cells = ",".join(map(str, terms.values()))
    (position,), warned = read(f"Type,Quantity,Currency,{','.join(terms)}\nbond,100,USD,{cells}\n")
    return position, warned


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        *[("Coupon", cell, "coupon", 0.01625) for cell in ("1 5/8", "1⅝%", "1-5/8", "1.625")],
        ("Coupon", "1/2", "coupon", 0.005),
        ("Price", "99-16", "price", 99.5),
        ("Price", "99-16+", "price", 99 + 16.5 / 32),
        ("Price", "99'162", "price", 99 + 16.25 / 32),
        ("Price", "101:08 3/4", "price", 101 + 8.75 / 32),
        ("Price", "99 1/4", "price", 99.25),
        ("Price", "98.5%", "price", 98.5),
        ("Clean Px", "94.2", "price", 94.2),
        ("Frequency", "Semi-Annual", "frequency", 2),
        ("Frequency", "12M", "frequency", 1),
        ("Cpn Freq", "Quarterly", "frequency", 4),
        ("Day Count", "Actual/Actual (ICMA)", "day_count", "ACT/ACT"),
        ("Day Count", "A/365 Fixed", "day_count", "ACT/365"),
        ("Day Count Basis", "30E/360", "day_count", "30E/360"),
        ("Rating", "BBB- *-", "rating", "BBB-"),
        ("Rating", "(P)Baa1", "rating", "BBB+"),
        ("Trade ID", "X1", "id", "X1"),
    ],
)
def test_bond_terms(header, cell, field, value):
    position, warned = bond(**{header: cell})
    assert (getattr(position, field), warned) == (value, "")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Price", "99-32"), ("Coupon", "15/8"), ("Coupon", "11/16 x"), ("Day Count", "ACT/ACT ISDA")],
)
def test_what_only_resembles_a_bond_term_is_refused(header, cell):
    with pytest.raises(InputError, match="line 2"):
        bond(**{header: cell})


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Market Price", "tbd"), ("Last Price", "0"), ("Freq", "weekly"), ("DCC", "x"), ("Mult", "x")],
)
def test_nonsense_under_a_header_that_is_not_standard_is_a_label_and_a_warning(header, cell):
    position, warned = bond(**{header: cell})
    assert position.price is None
    assert (position.quantity, position.frequency, position.day_count) == (100, 2, "ACT/ACT")
    assert list(position.labels.values()) == [cell]
    assert f"column {header!r} was not used" in warned


def test_a_market_price_beside_a_spread_stays_a_label():
    position, _ = bond(**{"Spread": 1.5, "Market Price": 98})
    assert (position.price, position.spread) == (None, 0.015)


def test_labels_of_a_portfolio_file_do_not_become_terms_that_it_does_not_need():
    position, warned = bond(ISIN="XX01", IssueDate="01/02/2020")
    assert (position.underlying, position.issue, warned) == ("", None, "")
    text = "type,pair,quantity,strike,expiry,Valuta\nforward,EURUSD,1,1.1,3M,2024-01-17\n"
    assert read(text)[0][0].labels == {"valuta": "2024-01-17"}


def test_a_trade_id_that_repeats_stays_a_label():
    positions, _ = read("Trade ID,type,ccy,qty\nX1,cash,EUR,1\nX1,cash,USD,-1\n")
    assert [(p.id, dict(p.labels)) for p in positions] == [("", {"trade_id": "X1"})] * 2


@pytest.mark.parametrize("cell", ["idB", "idAA+", "AA(idn)", "brAAA", "Aa1.mx"])
def test_a_national_rating_is_not_taken_for_a_global_one(cell):
    position, warned = bond(Rating=cell)
    assert (position.rating, position.labels["national_rating"]) == ("unrated", cell)
    assert "no global equivalent" in warned


def test_the_size_of_a_coupon_settles_its_decimal_mark():
    header = "type;quantity;currency;maturity;coupon\n"
    (position,), _ = read(header + "bond;1.000;EUR;15.05.2033;1,625\n")
    assert (position.quantity, position.coupon) == (1000, 0.01625)


def test_a_maturity_of_two_digits_is_in_the_century_that_makes_sense():
    position, warned = bond(Maturity="22-Oct-71")
    assert position.maturity == datetime.date(2071, 10, 22)
    assert "read as 20xx" in warned
    assert bond(Maturity="22-Oct-97", Issue="22-Oct-21")[0].maturity.year == 2097
    assert bond(Maturity="22-Oct-97", Issue="22-Oct-87")[0].maturity.year == 1997
    assert bond(Maturity="22-Oct-97")[0].maturity.year == 1997


@pytest.mark.parametrize("tenor", ["500Y", "9999999Y", "3000 months"])
def test_a_tenor_of_centuries_is_refused(tenor):
    with pytest.raises(InputError, match="more than 200 years"):
        bond(Maturity=tenor)


@pytest.mark.parametrize("header", ["Mult", "Multiplier", "Contract Size"])
def test_contracts_are_multiplied_once(header):
    text = f"Type,Symbol,Quantity,{header},Strike,Expiry,Currency\ncall,ACME,-2,100,200,3M,USD\n"
    positions, warned = read(text)
    assert (summary(positions), warned) == ([("call", "ACME", -200, "USD")], "")
    positions, warned = read(text.replace("Quantity", "Notional"))
    assert (positions[0].quantity, positions[0].multiplier) == (-2, None)
    assert "stands beside an amount" in warned


def test_lots_need_their_size():
    assert read("Kode,Lot,Lot Size\nACME,3,100\n")[0][0].quantity == 300
    assert read("Kode,Lot\nACME,3\n", mapping={"units": {"quantity": 100}})[0][0].quantity == 300
    with pytest.raises(InputError, match="counts lots or contracts"):
        read("Kode,Lot\nACME,3\n")


def test_the_currency_of_a_notional():
    def dollars(header, notional, currency, kind="call"):
        text = (
            f"Type,Pair,Notional,{header},Strike,Expiry\n{kind},USDJPY,{notional},{currency},150,3M"
        )
        (position,), warned = read(text)
        return position.quantity, warned

    assert dollars("Notional Ccy", 150_000, "JPY") == (1000, "")
    assert dollars("Notional Ccy", 1000, "USD") == dollars("Ccy", 1000, "USD") == (1000, "")
    quantity, warned = dollars("Ccy", 150_000, "JPY")
    assert quantity == 150_000
    assert "call the column 'notional_currency'" in warned
    quantity, warned = dollars("notional_currency", 150_000, "JPY", "forward")
    assert quantity == 1000
    assert "buys the first currency" in warned
    assert "is not a currency of the pair: line 2 'EUR'" in dollars("Notional Ccy", 1, "EUR")[1]


@pytest.mark.parametrize(
    ("unit", "currency", "quantity"),
    [
        ("GBp", "GBP", 10),
        ("GBX", "GBP", 10),
        ("ZAc", "ZAR", 10),
        ("ILA", "ILS", 10),
        ("gbp", "GBP", 1e3),
    ],
)
def test_minor_units(unit, currency, quantity):
    positions, warned = read(f"Type,Symbol,Quantity,Currency\nstock,BOLT.L,1000,{unit}\n")
    assert summary(positions) == [("stock", "BOLT.L", quantity, currency)]
    assert ("divided by 100" in warned) == (quantity == 10)


def test_merged_cells_hold_in_each_of_their_rows():
    rows = [("fx", "sell", "EUR", 1), ("fx", "sell", "JPY", 2), ("fx", "buy", "CHF", 3)]
    frame = pd.DataFrame(rows, columns=["desk", "side", "currency", "quantity"]).assign(type="cash")
    frame.set_index(["desk", "side", "currency"]).to_excel(out := io.BytesIO())
    positions, warned = read(out.getvalue())
    assert [(p.labels["desk"], p.quantity) for p in positions] == [
        ("fx", -1),
        ("fx", -2),
        ("fx", 3),
    ]
    assert warned == ""


def test_a_formula_with_no_saved_value_is_named():
    rows = [["type", "ccy", "qty", "side"], ["cash", "EUR", 1, '="sell"'], ["=A2", "=B2", "=C2"]]
    assert "no saved value were read as empty: D2, A3, B3, C3" in read(workbook({"S": rows}))[1]
    with pytest.raises(InputError, match="no saved value"):
        read(workbook({"S": [rows[0], rows[2]]}))


def test_a_formula_with_a_saved_value_is_not():
    source = zipfile.ZipFile(
        io.BytesIO(workbook({"S": [["type", "ccy", "qty"], ["cash", "EUR", "=1+1"]]}))
    )
    with zipfile.ZipFile(out := io.BytesIO(), "w") as saved:
        for name in source.namelist():
            text = source.read(name)
            for empty in (b"<v />", b"<v/>", b"<v></v>"):
                text = text.replace(empty, b"<v>2</v>")
            saved.writestr(name, text)
    positions, warned = read(out.getvalue())
    assert (positions[0].quantity, warned) == (2, "")
