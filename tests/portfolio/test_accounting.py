"""Every column is accounted for, in files and frames alike, and values are set beside theirs."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk import cli
from fastrisk.errors import DataWarning, InputError

STOCK = {"type": "stock", "underlying": "ACME", "quantity": 10, "currency": "USD"}
FORWARD = {"type": "forward", "underlying": "USDJPY", "quantity": 1e6, "strike": 147.0}
FORWARD |= {"expiry": "2024-09-26"}
CALL = FORWARD | {"type": "call"}
BOND = {"type": "zero", "currency": "USD", "quantity": 100, "expiry": "2030-01-15"}
LEVELS = {"price:ACME": 200.0, "price:SAP": 100.0, "fx:EURUSD": 1.25, "fx:USDJPY": 150.0}
LEVELS |= {"rate:USD:1Y": 0.05, "rate:JPY:1Y": 0.0, "vol:USDJPY:3M": 0.1}
MARKET = fr.Market(pd.DataFrame(LEVELS, pd.DatetimeIndex(["2024-03-26"])))


def from_frame(rows, **options):
    return fr.Portfolio.from_frame(pd.DataFrame(rows), base="USD", **options)


def from_file(rows, **options):
    text = pd.DataFrame(rows).to_csv(index=False)
    return fr.read_portfolio(io.StringIO(text), base="USD", **options)


routes = pytest.mark.parametrize("read", [from_frame, from_file])


@routes
@pytest.mark.filterwarnings("ignore::fastrisk.errors.DataWarning")
@pytest.mark.parametrize(
    ("rows", "quantities"),
    [
        ([STOCK | {"side": "Sell"}, STOCK | {"side": "buy"}], [-10, 10]),
        ([STOCK | {"Buy/Sell": "S", "quantity": -10}], [-10]),
        ([STOCK | {"multiplier": 100}, BOND | {"multiplier": 100}], [1000, 100]),
        ([STOCK | {"multiplier": "many"}], [10]),
        ([STOCK | {"currency": "GBp"}], [0.1]),
        ([CALL | {"notional_currency": code} for code in ("JPY", "USD")], [1e6 / 147, 1e6]),
    ],
)
def test_a_frame_is_sized_as_a_file_is(read, rows, quantities):
    assert [position.quantity for position in read(rows).positions()] == quantities


@routes
def test_a_multiplier_that_is_a_term_counts_once(read):
    single, hundred = (fr.value(read([CALL | {"multiplier": n}]), MARKET).value for n in (1, 100))
    assert hundred == pytest.approx(100 * single)


@routes
@pytest.mark.parametrize(
    ("rows", "header"),
    [
        ([FORWARD | {"Near Rate": 150}], "Near Rate"),
        ([FORWARD | {"barrier": 150}], "barrier"),
        ([CALL | {"Knock-out Level": 153}], "Knock-out Level"),
        ([CALL | {"Variante": "Bermudan"}], "Variante"),
        ([CALL | {"Niveau": 153}, CALL], "Niveau"),
        ([FORWARD | {"Erster Tag": "2024-03-28"}, FORWARD], "Erster Tag"),
        ([STOCK | {"Richtung": "Verkauf"}], "Richtung"),
        ([STOCK | {"Leverage": 3}], "Leverage"),
        ([STOCK | {"Phase": "Live"}] * 6000 + [STOCK | {"Phase": "Cancelled"}], "Phase"),
        ([BOND | {"Spread (bp)": 120}], "Spread (bp)"),
    ],
)
def test_a_label_that_looks_like_a_term_is_told_of_until_it_is_dismissed(read, rows, header):
    with pytest.warns(DataWarning, match="was read as a label.*--label") as caught:
        book = read(rows)
    assert book.notes == (str(caught[0].message),)
    assert repr(header) in book.notes[0]
    assert fr.stress(book, MARKET, {"none": {"fx": 0.0}}).notes == book.notes
    with pytest.raises(InputError, match="strict reading allows no doubt"):
        read(rows, strict=True)
    assert read(rows, labels=[header], strict=True).roles[header] == "label"


@routes
def test_ordinary_labels_pass_in_silence(read):
    labels = {"desk": "Asian", "trade_date": "2024-01-05", "index": 7, "spot": 149.5}
    labels |= {"style": "growth", "market_cap": 3e9, "status": "Live", "tenor": "6M"}
    book = read([CALL | labels, STOCK | labels, BOND | labels, FORWARD], strict=True)
    assert [book.roles[name] for name in ("desk", "strike", "index")] == [
        "label",
        "strike",
        "label",
    ]


def test_a_side_that_makes_no_sense_is_a_warning_in_a_frame():
    rows = [STOCK | {"side": "front"}, STOCK | {"side": "buy", "quantity": -5}]
    with pytest.warns(DataWarning) as caught:
        assert [held.quantity for held in from_frame(rows).positions()] == [10, -5]
    assert [str(warning.message)[-5:] for warning in caught] == ["row 0", "row 1"]
    assert from_frame([STOCK | {"side": "sell"}], labels="side").positions()[0].quantity == 10


@routes
def test_all_faults_are_listed_at_once(read):
    rows = [CALL | {"strike": -1}, STOCK, STOCK | {"currency": "dollar"}, CALL | {"strike": -1}]
    with pytest.raises(
        InputError, match=r"(?s)2 faults:.*strike.*also (row 3|line 5).*three letters"
    ):
        read(rows)


@routes
@pytest.mark.parametrize("stated", [[2000, 1000, 500], [2000, 1250, 625]])
def test_values_are_set_beside_the_stated_ones_in_either_currency(read, stated):
    euros = STOCK | {"underlying": "SAP", "currency": "EUR"}
    rows = [STOCK | {"id": "a"}, euros | {"id": "b"}, euros | {"id": "c", "quantity": -5}]
    rows = [row | {"market_value": x} for row, x in zip(rows, stated, strict=True)]
    book = read([*rows, STOCK | {"id": "d", "market_price": 20}, CALL | {"id": "e"}])
    found = fr.value(book, MARKET)
    frame = found.to_frame()
    assert list(frame.index) == ["d", "a", "b", "c", "e"]
    assert frame["difference"].tolist() == pytest.approx([1800, 0, 0, 0, np.nan], nan_ok=True)
    assert frame["price"].tolist()[:4] == pytest.approx([200, 200, 100, 100])
    assert frame["value"].sum() == pytest.approx(found.value)
    assert frame["factors"]["b"] == "fx:EURUSD price:SAP"
    assert frame["factors"]["e"] == "fx:USDJPY rate:JPY rate:USD vol:USDJPY"
    with pytest.warns(DataWarning, match=r"d is worth 2,000\.00, not 200\."):
        fr.stress(book.where(type="stock"), MARKET, {"none": {"fx": 0.0}})


def test_a_future_is_not_held_to_its_notional():
    book = from_frame([STOCK | {"type": "future", "multiplier": 50, "market_price": 200}])
    assert fr.stress(book, MARKET, {"none": {"fx": 0.0}}).notes == ()


def test_stated_prices_follow_their_rows_when_a_dated_book_is_sorted():
    dated = [("2024-03-26", 200), ("2024-03-01", 5)]
    rows = [STOCK | {"date": date, "market_price": price} for date, price in dated]
    for read in from_frame, from_file:
        assert fr.value(read(rows), MARKET).to_frame()["stated_price"].tolist() == [200]


def test_the_commands_account_for_columns(tmp_path, capsys):
    (book := tmp_path / "book.csv").write_text(
        "Type,Symbol,Quantity,Price,Currency,Gearing\nstock,ACME,100,$190.00,USD,2\n"
    )
    MARKET.to_frame()[["price:ACME"]].to_csv(market := tmp_path / "market.csv")
    command = ["value", str(book), "--market", str(market), "--base", "USD", "--json", "--strict"]
    assert cli.main(command) == 2
    assert "'Gearing' was read as a label" in capsys.readouterr().err
    assert cli.main([*command, "--label", "gearing"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["positions"][0]["difference"], found["roles"]["Symbol"]) == (1000, "underlying")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        assert cli.main(["info", str(book), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["reading"]["labels"] == "Gearing"
