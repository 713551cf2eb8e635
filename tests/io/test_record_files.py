"""Portfolio, stress and forecast files."""

import datetime
import io

import pytest

from fastrisk.backtest import Backtest
from fastrisk.cli import main
from fastrisk.errors import DataWarning, InputError
from fastrisk.io import read_forecasts, read_history, read_portfolio, read_stress
from tests.io.forms import workbook

CASH = "id,type,currency,quantity\nc1,cash,EUR,500\n"
BOND = "type,currency,quantity,maturity,coupon,{}\nbond,USD,100,2030-01-15,5,{}\n"


def book(text, **options):
    return read_portfolio(io.StringIO(text), base="USD", **options).positions()


def quantities(header, *rows):
    text = f"type,currency,{header}\n" + "".join(f"cash,EUR,{row}\n" for row in rows)
    return [position.quantity for position in book(text)]


def test_sides():
    assert quantities("side,qty", "Buy,1", "SELL,2", "long,3", "short,4", ",-5") == [
        1,
        -2,
        3,
        -4,
        -5,
    ]
    assert quantities("Buy/Sell,quantity", "B,1", "S,-2") == [1, -2]
    assert quantities("Position,quantity", "Long,1", "Short,2") == [1, -2]
    assert quantities("Action,quantity", "BOT,1", "SLD,2") == [1, -2]
    assert quantities("Sens,quantity", "Achat,1", "Vente,2") == [1, -2]
    with pytest.warns(DataWarning, match="call it 'side'"):
        assert quantities("Action,quantity", "Dividend,1", "Sell,2") == [1, 2]
    assert quantities("Long,Short", "1,", ",2", "5,2", ",(4)") == [1, -2, 3, -4]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["buy,-1"], "line 2, column 'side': 'buy' contradicts"),
        (["sell,1", "sell,-1"], "line 3.*other sales have positive"),
        (["hold,1"], "'hold' is not buy, sell, long or short"),
        (["buy,10M"], "'10M' is not a number"),
        (["buy,10%"], "'10%' is not a number"),
        (["buy,10,000"], "line 2 has 5 cells"),
        (['buy,"10,000"'], "ambiguous"),
        (["buy,10.000"], "ambiguous"),
        (["buy,1", "buy,"], "line 3.*quantity"),
    ],
)
def test_bad_quantities(rows, message):
    with pytest.raises(InputError, match=message):
        quantities("side,quantity", *rows)


def test_spellings():
    (option,) = book(
        "Type;Pair;Notional;Strike Price;Maturity;Trading Desk\n"
        "CALL;eur/usd;1.000.000;atmf;3 Mo;G10\n"
    )
    assert (option.underlying, option.quantity) == ("EURUSD", 1e6)
    assert (option.strike, option.expiry) == ("ATMF", "3M")
    assert dict(option.labels) == {"trading_desk": "G10"}


def test_names_are_not_taken_for_numbers_totals_or_gaps():
    first, last = book(
        "id,type,underlying,quantity,currency\n007,stock,NA,1,CAD\nTotal,stock,0700,2,HKD\n"
    )
    assert (first.id, first.underlying, last.id, last.underlying) == ("007", "NA", "Total", "0700")


def test_an_accent_is_the_same_however_it_is_stored():
    rows = [["type", "currency", "quantity", "desk"], ["cash", "EUR", 1, "Zu\u0308rich"]]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
    for data in (text, workbook({"S": rows})):
        (cash,) = read_portfolio(io.BytesIO(data), base="USD").positions()
        assert cash.labels["desk"] == "Z\u00fcrich"


def test_dates_share_one_order():
    text = "date,type,underlying,quantity,strike,expiry\n01/02/2024,call,EURUSD,1,1.1,19/06/2024\n"
    assert read_portfolio(io.StringIO(text), base="USD").dates == (datetime.date(2024, 2, 1),)
    with pytest.raises(InputError, match="ambiguous"):
        book(text.replace("19/06", "09/06"))


@pytest.mark.parametrize(
    "end",
    [
        "Total,,,500\n",
        ",Total,,500\n",
        "\nConfidential\n",
        "-----\n",
        "Source: desk, May\n",
        CASH[:26],
    ],
)
def test_what_follows_the_positions(end):
    with pytest.warns(DataWarning, match=r"1 line of text or totals skipped: line [34] '"):
        assert book(CASH + end) == book(CASH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASH + "Subtotal,,,500\nc2,cash,EUR,1\n\nc3\n", "line 3 'Subtotal 500', line 6 'c3'"),
        (CASH.replace("c1", "# c0,cash,EUR,\nc1"), "line 2 '# c0"),
        ("type,pair,quantity,strike,expiry\ncall,EURUSD,1,1.105,3M\n", "1.105 was taken as"),
        ("type,currency,quantity,\ncash,EUR,1,short\n", "column 4 has no name"),
        ("type,currency,quantity,way\ncash,EUR,1,B\ncash,EUR,1,S\n", "call it 'side'"),
        ("type,currency,quantity,way\ncash,EUR,1,Sell\ncash,EUR,1,Open\n", "call it 'side'"),
        ("type,ticker,quantity,ccy,Lot Size\nstock,A,1,IDR,100\n", "were not multiplied"),
        ("type,ticker,qty,strike,expiry,ccy,Div Yield\nput,A,1,9,3M,USD,4\n", "'dividend_yield'"),
        (BOND.format("Spread (bp)", 150), "call it 'spread', in percent"),
        (BOND.format("Interest Frequency", 4), "call it 'frequency'"),
        (BOND.format("Bid Px", 98), "call it 'price'"),
        (BOND.format("Day Count Code", "30/360"), "call it 'day_count'"),
        (
            "date,type,currency,quantity\n2024-01-15,cash,EUR,5\n2024-02-15,cash,JPY,7\n",
            "dates of trades",
        ),
    ],
)
def test_nothing_in_a_book_is_skipped_or_guessed_in_silence(text, message):
    with pytest.warns(DataWarning, match=message) as caught:
        book(text)
    assert len(caught) == 1


def test_what_leaves_no_doubt_gets_no_warning():
    (option,) = book("type,pair,quantity,strike,expiry\ncall,EURUSD,1,1.105,3M\n", decimal=".")
    assert option.strike == 1.105
    assert book(BOND.format("Purchase Price", 98))[0].price is None
    (cash,) = book("date,type,currency,quantity\n2024-01-15,cash,EUR,5\n2024-02-15,cash,EUR,7\n")
    assert cash.quantity == 7
    assert quantities("L/S,quantity,rating", "L,1,B", "S,2,B") == [1, -2]


def test_a_row_of_units_that_scale_is_not_skipped():
    assert book(CASH.replace("c1", ",,,(EUR)\nc1")) == book(CASH)
    with pytest.raises(InputError, match=r"line 2.*'MLN'"):
        book(CASH.replace("c1", ",,,MLN\nc1"))


@pytest.mark.parametrize("end", ["c2\n", "c2,cash,EUR,\n", "c2,,EUR,5\n", ",,,5\n", "c 2,,EUR,\n"])
def test_an_unfinished_position_is_not_taken_for_a_footnote(end):
    with pytest.raises(InputError, match="line 3"):
        book(CASH + end)


def test_a_position_with_another_separator_is_not_taken_for_a_footnote():
    with pytest.raises(InputError, match="line 3"):
        book(CASH.replace(",", ";") + "c2, cash, EUR, 6\n")


def test_an_absent_column_is_named():
    with pytest.raises(InputError, match="no column is called 'quantity'; line 1 has 'id', 'type'"):
        book(CASH.replace("quantity", "quantity (millions)"))


def test_a_strike_in_percent_is_not_read_as_a_price():
    with pytest.raises(InputError, match="105%"):
        book("type,underlying,quantity,strike,expiry\ncall,EURUSD,1,105%,3M\n")


def test_an_expiry_needs_its_unit():
    with pytest.raises(InputError, match="'90' needs a unit"):
        book("type,underlying,quantity,strike,expiry\ncall,EURUSD,1,1.1,90\n")


def test_a_stock_option():
    header = "type,underlying,quantity,strike,expiry,currency,Dividend Yield\n"
    (option,) = book(header + "put,acme,100,4000,3M,IDR,2.5\n")
    assert (option.underlying, option.dividend_yield) == ("ACME", 0.025)


def test_bond_terms():
    header = (
        "type;currency;quantity;maturity;Coupon (%);frequency;Day Count;Issue Date;price;spread\n"
    )
    row = "Bond;idr;Rp 500.000.000;15-Nov-10;{};2;act/act;15 Mei 2005;{}\n"
    (bond,) = book(header + row.format("15,575", "104,25;"))
    assert (bond.quantity, bond.coupon, bond.frequency, bond.price) == (
        5e8,
        15.575 / 100,
        2,
        104.25,
    )
    assert (bond.maturity, bond.issue) == (datetime.date(2010, 11, 15), datetime.date(2005, 5, 15))
    assert book(header + row.format("6,5%", ";150bp"))[0].spread == 0.015
    with pytest.warns(DataWarning, match="coupons were read in percent but look like decimals"):
        book(header + row.format("0,065", ";"))


def stress(text):
    return read_stress(io.StringIO(text))


def test_stress():
    text = "Scenario,Factor,Shock\nA,FX:eurusd,(10%)\na,rate:usd,25bp\nB,vol,50%\nB,price:*,-20%\n"
    assert stress(text) == {
        "A": {"fx:EURUSD": -0.1, "rate:USD": 0.0025},
        "B": {"vol": 0.5, "price:*": -0.2},
    }
    wide = "scenario,remark,fx:EURUSD\ncalm day,none,\nfall,as in 2008,-10\n"
    assert stress(wide) == {"calm day": {}, "fall": {"fx:EURUSD": -0.1}}


def test_shocks_typed_as_percentages_in_a_workbook():
    data = workbook({"S": [["scenario", "fx:EURUSD"], ["fall", -0.1]]}, {"B2": "0%"})
    assert read_stress(io.BytesIO(data)) == {"fall": {"fx:EURUSD": -0.1}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,fx:EURUSD\nfall,-0.1\n", "look like decimals"),
        ("scenario,fx:EURUSD,price:A\nfall,-10%,-0.2\n", "look like decimals"),
        ("scenario,factor,shock,unit\nhike,rate:USD,25,bp\n", "column 'unit' says bp"),
        ("scenario,fx:EURUSD\nfall,-10\nCrisis: 2008,\n", "skipped: line 3"),
    ],
)
def test_doubtful_shocks(text, message):
    with pytest.warns(DataWarning, match=message):
        stress(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,factor,shock\nA,EURUSD,1\n", "line 2.*'EURUSD' is not a factor name"),
        ("scenario,factor,shock\nA,fx:EURUSD,\n", "line 2, column 'shock'"),
        ("scenario,factor,shock\nA,fx:EURUSD,1\nA,fx:EURUSD,2\n", "line 3.*a second shock"),
        ("scenario,factor,shock\n,fx:EURUSD,1\n", "does not name a scenario"),
        ("scenario,price:A\nA,-120\n", "below zero"),
        ("scenario,price:A,prices:B\nA,5,5\n", "'prices:B' is not a factor name"),
        ("scenario,size\nA,1\n", "needs the columns 'factor' and 'shock'"),
    ],
)
def test_bad_stress(text, message):
    with pytest.raises(InputError, match=message):
        stress(text)


def forecasts(header, *rows):
    lines = "".join(f"2024-01-{day},{row}\n" for day, row in enumerate(rows, 15))
    return read_forecasts(io.StringIO(f"Date,{header}\n{lines}"))


def test_forecasts():
    frame = forecasts("P&L (USD),VaR 99%,Limit", "1,,9", "(2),5,9", "3,6,9", ",7,9")
    assert frame.to_dict("list") == {"confidence": [0.99] * 2, "pnl": [-2, 3], "var": [5, 6]}
    assert "2 incomplete rows" in frame.attrs["notes"][0]


@pytest.mark.parametrize(
    "table",
    [
        ["pnl,VaR 97.5%", "1,2"],
        ["pnl,var,ES 97.5", "1,2,3"],
        ["pnl,var,confidence", "1,2,0.975"],
        ["pnl,var,Confidence Level", "1,2,97.5%"],
    ],
)
def test_forecasts_are_not_tested_at_another_level_than_they_state(table, tmp_path, capsys):
    for asked in (None, 0.975):
        assert Backtest.from_frame(forecasts(*table), asked).confidence.tolist() == [0.975]
    with pytest.raises(InputError, match=r"at confidence 0\.975, so it cannot be tested at 0\.99"):
        Backtest.from_frame(forecasts(*table), 0.99)
    (path := tmp_path / "desk.csv").write_text("date,{}\n2024-01-15,{}\n".format(*table))
    assert main(["backtest", str(path), "--confidence", "0.99"]) == 2
    assert "--confidence 0.975" in capsys.readouterr().err


def test_es_at_another_level_than_var_is_left_out():
    with pytest.warns(DataWarning, match=r"'ES 97\.5%' was left out"):
        frame = forecasts("pnl,VaR 99%,ES 97.5%", "1,2,3")
    assert frame.to_dict("list") == {"confidence": [0.99], "pnl": [1], "var": [2]}


def test_a_history_says_that_it_left_out_a_broken_column():
    text = "date,a,b\n2024-01-15,1,2\n2024-01-16,1,#REF!\n2024-01-17,1,#REF!\n"
    (note,) = read_history(io.StringIO(text)).attrs["notes"]
    assert "line 3, column 'b': '#REF!'" in note


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (["pnl,es", "1,2"], "no column is called 'var'"),
        (["pnl,var_95,var_99", "1,2,3"], "var_95, var_99 could each be var"),
        (["pnl,var", "1,2", "1,", "1,2"], "'var' has no value on 2024-01-16"),
        (["pnl,var", "1,-2"], "positive losses"),
        (["pnl,var", "1%,0.02"], "only some"),
        (["P&L (EUR),VaR (USD)", "1,2"], "not all in one currency"),
        (["pnl,VaR 95%,confidence", "1,2,0.99"], "several confidence levels"),
    ],
)
def test_bad_forecasts(table, message):
    with pytest.raises(InputError, match=message):
        forecasts(*table)
