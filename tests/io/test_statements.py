"""Holdings in the layouts of brokers and fund managers. All names and figures are made up."""

import datetime

import pytest

from fastrisk.errors import InputError
from tests.io.books import read, summary
from tests.io.forms import workbook

JUNE = datetime.date(2024, 6, 21)
ACME = ("stock", "ACME", 100, "USD")


def test_symbols_and_quantities_alone_are_stocks_in_the_base_currency():
    positions, warned = read("Symbol,Quantity\nacme,100\n", base="EUR")
    assert summary(positions) == [("stock", "ACME", 100, "EUR")]
    assert "read as stocks" in warned
    assert "taken to be in EUR" in warned


def test_stated_types_and_currencies_need_no_warning():
    positions, warned = read("Type,Symbol,Quantity,Price,Currency\nStocks,ACME,100,$200.00,USD\n")
    assert (summary(positions), warned) == ([ACME], "")
    assert positions[0].labels == {"market_price": "$200.00"}


@pytest.mark.parametrize(
    "word", ["Common Stock", "EQUITY", "ETFs & Closed End Funds", "Bond Fund", "STK", "Aktien"]
)
def test_words_for_a_stock(word):
    assert summary(read(f"Asset Class,Ticker,Shares,Ccy\n{word},ACME,100,USD\n")[0]) == [ACME]


@pytest.mark.parametrize("word", ["Knock-out Call", "Equity Swap", "Short Stock", "Call/Put"])
def test_a_type_is_not_guessed_from_one_of_its_words(word):
    with pytest.raises(InputError, match=rf"(?i)line 2.*{word}.*--suggest-map"):
        read(f"Type,Asset Class,Ticker,Qty,Strike,Expiry,Ccy\n{word},Equity,ACME,1,9,3M,USD\n")


def test_a_type_that_is_the_kind_of_account():
    positions, warned = read(
        "Account Number,Symbol,Description,Quantity,Last Price,Current Value,Gain $,Gain %,Type\n"
        'X1,CORE**,HELD IN MONEY MARKET,,,"$1,520.11",,,Cash,\n'
        'X1,ACME,ACME CORP,100.000,$200.00,"$20,000.00",+$5.00,+1%,Cash,\n'
        "X1, -ACME240621C202.5,ACME JUN 21 2024 CALL,-2,$3.00,-$600.00,--,--,Margin,\n"
        "X1,Pending Activity,,,,-$10.00,,,,\n"
        '\n"The figures in this file are for your information, and no advice."\n',
        base="EUR",
    )
    assert summary(positions) == [
        ("cash", "", 1520.11, "USD"),
        ACME,
        ("call", "ACME", -200, "USD"),
        ("cash", "", -10, "USD"),
    ]
    assert (positions[2].strike, positions[2].expiry) == (202.5, JUNE)
    for text in ("kind of account", "on 100 shares", "read as cash", "to be in USD"):
        assert text in warned


def test_cash_with_an_underlying_is_pointed_out():
    positions, warned = read("Symbol,Quantity,Last Price,Type,Currency\nACME,100,$2.50,Cash,USD\n")
    assert summary(positions) == [ACME]
    assert "cash has no underlying" in warned
    positions, warned = read("Type,Pair,Quantity,Currency\ncash,EURUSD,5,USD\ncash,EUR,5,EUR\n")
    assert summary(positions) == [("cash", "", 5, "USD"), ("cash", "", 5, "EUR")]
    assert "cash has no underlying" in warned
    assert "line 2 'EURUSD'." in warned


def test_several_accounts_with_their_own_headers_and_totals():
    header = (
        '"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Asset Type",\n'
    )
    positions, warned = read(
        '"Positions for all accounts as of 04:15 PM ET, 2024/03/26"\n\n"Individual ...1"\n'
        f'{header}"ACME","ACME TOTAL RETURN","100","$200.00","$20,000.00","Equity",\n'
        '"ACME 06/21/2024 190.00 P","PUT ACME","1","$3.10","$310.00","Option",\n'
        '"Cash & Cash Investments","--","--","--","$490.20","Cash and Money Market",\n'
        '"Account Total","--","--","--","$20,800.20","--",\n'
        f'\n"Retirement ...2"\n{header}"BOLT","BOLT","1,200","$1.00","$1,200.00","ETF",\n'
        '"Positions Total","","--","--","$1,200.00","--",\n'
    )
    assert summary(positions) == [
        ACME,
        ("put", "ACME", 100, "USD"),
        ("cash", "", 490.2, "USD"),
        ("stock", "BOLT", 1200, "USD"),
    ]
    assert "line 8 'Account Total', line 10 'Retirement ...2'" in warned


def test_a_heading_that_may_change_signs_is_not_skipped():
    with pytest.raises(InputError, match="line 3"):
        read("Symbol,Shares\nACME,100\nShort positions,\nBOLT,5\n")


def test_a_statement_in_sections():
    positions, warned = read(
        "Statement,Header,Field Name,Field Value\nStatement,Data,Period,March 2024\n"
        "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,"
        "Close Price,Value\n"
        "Open Positions,Data,Summary,Stocks,USD,ACME,100,1,200,20000\n"
        "Open Positions,Data,Lot,Stocks,USD,ACME,60,,200,12000\n"
        "Open Positions,Data,Lot,Stocks,USD,ACME,40,,200,8000\n"
        "Open Positions,Total,,Stocks,USD,,,,,20000\n"
        "Open Positions,Data,Summary,Equity and Index Options,EUR,BOLT 21JUN24 9.5 C,-3,10,1,-30\n"
        "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Accrued Int,"
        "Quantity,Close Price\n"
        "Open Positions,Data,Summary,Bonds,USD,T 4 1/4 05/15/35,12.5,5000,98.5\n"
        "Trades,Header,Type,Symbol,Quantity\nTrades,Data,stock,ACME,7\n"
    )
    assert summary(positions) == [
        ACME,
        ("call", "BOLT", -30, "EUR"),
        ("bond", "T 4 1/4 05/15/35", 5000, "USD"),
    ]
    bond = positions[2]
    assert (bond.coupon, bond.maturity, bond.price) == (0.0425, datetime.date(2035, 5, 15), 98.5)
    assert "no cash; left out: Statement, Trades" in warned
    assert "lots that a summary row already counts: line 5 'ACME', line 6" in warned


def test_lots_without_a_summary_are_positions():
    text = "LevelOfDetail,Type,Symbol,Quantity,Ccy\nSUMMARY,stock,A,5,USD\nLOT,stock,B,6,USD\n"
    assert [position.quantity for position in read(text)[0]] == [5, 6]


def test_options_in_columns_of_their_own():
    positions, _ = read(
        "CurrencyPrimary,AssetClass,Symbol,UnderlyingSymbol,Multiplier,Strike,Expiry,Put/Call,"
        "Quantity,Side\nUSD,STK,ACME,ACME,1,0,,,100,Long\n"
        "EUR,OPT,P BOLT 20240621 69 M,BOLT,100,69,20240621,P,-1,Short\n"
    )
    assert summary(positions) == [ACME, ("put", "BOLT", -100, "EUR")]


@pytest.mark.parametrize(
    "symbol",
    [
        "ABCDEF240621P00007500",
        "ABCDEF 06/21/2024 7.50 P",
        "ABCDEF 21JUN24 7.5 P",
        "ABCDEF Jun 21 '24 $7.5 Put",
    ],
)
def test_symbols_of_listed_options(symbol):
    (option,), _ = read(f"Symbol,Qty\n{symbol},2\n")
    assert summary([option]) == [("put", "ABCDEF", 200, "USD")]
    assert (option.strike, option.expiry) == (7.5, JUNE)


def test_transactions_below_the_holdings_are_left_out():
    holdings = (
        "Account,Investment Name,Symbol,Shares,Share Price,Total Value,\n1,A,ACME,100,2,200,\n"
    )
    positions, warned = read(holdings + "\nAccount,Trade Date,Symbol,Shares,Price\n1,x,ACME,5,2\n")
    assert summary(positions) == [ACME]
    assert "transactions from line 4 on were left out" in warned
    with pytest.raises(InputError, match="line 4 starts another table"):
        read(holdings + "\nSymbol,Shares,Currency\nBOLT,5,USD\n")


def test_a_fund_holds_stocks_cash_and_what_cannot_be_valued():
    positions, warned = read(
        'Sample Fund\nFund Holdings as of,"Mar 26, 2024"\nShares Outstanding,"9,000.00"\n\xa0\n'
        "Ticker,Name,Asset Class,Market Value,Weight (%),Notional Value,Shares,Price,Currency,"
        "Market Currency\n"
        'ACME,ACME,Equity,"20,000.00",80,"20,000.00",100.00,200.00,USD,USD\n'
        'SUM,SUMMA,Equity,"3,000.00",12,"3,000.00","1,500.00",2.00,USD,JPY\n'
        'JPY,JPY CASH,Cash,100.00,1,100.00,"15,000.00",0.66,USD,JPY\n'
        "LIQ,LIQUIDITY FUND,Money Market,500.20,2,500.20,5.00,100.04,USD,USD\n"
        'IXM4,INDEX JUN 24,Futures,0.00,0,"5,000.00",1.00,5000.00,USD,USD\n'
        "-,UNLISTED,Equity,10.00,0,10.00,10.00,1.00,USD,USD\n"
        '\xa0\n"Holdings are subject to change."\n'
    )
    assert summary(positions) == [
        ACME,
        ("stock", "SUM", 1500, "JPY"),
        ("cash", "", 15000, "JPY"),
        ("cash", "", 500.2, "USD"),
    ]
    assert "left out of the risk" in warned
    assert "line 10 'IXM4', line 11 'UNLISTED'" in warned


def test_a_bond_fund():
    (bond,), warned = read(
        "Name,Asset Class,Market Value,Par Value,ISIN,Price,Currency,Maturity,Coupon (%)\n"
        'SAMPLE NOTE,Fixed Income,"932.40","1,000.00",XX01,93.24,USD,"May 15, 2055",4.75\n'
    )
    assert (bond.underlying, bond.quantity, bond.price, bond.coupon) == ("XX01", 1e3, 93.24, 0.0475)
    assert "twice a year" in warned


def test_a_german_fund():
    positions, warned = read(
        "Emittententicker,Name,Anlageklasse,Marktwert,Nominalwert,Nominale,Kurs,Marktwährung\n"
        'BOLT,BOLT SE,Aktien,"1.052.500,00","1.052.500,00","5.000,00","210,50",EUR\n'
    )
    assert (summary(positions), warned) == ([("stock", "BOLT", 5000, "EUR")], "")


def test_one_header_over_a_currency_and_an_amount():
    positions, warned = read(
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
        'CASH & CASH FUND (EUR),,,,EUR,"152,30","152,30"\nACME CORP,XX01,3,"4,00",USD,"12,00",11\n'
    )
    assert summary(positions) == [("cash", "", 152.3, "EUR"), ("stock", "XX01", 3, "USD")]
    assert "'Amount' was read as the quantity" in warned


def test_a_total_with_a_sum_of_shares_is_no_position():
    rows = [["Holdings"], [], ["Name", "Ticker", "Shares Held"], ["Acme", "ACME", 100]]
    for total in (["Total holdings", None, 100], ["Subtotal, Industrials", None, 100]):
        assert summary(read(workbook({"S": [*rows, total]}))[0]) == [ACME]


def test_a_sheet_with_the_standard_headers_is_preferred():
    book = [["type", "ticker", "quantity", "currency"], ["stock", "ACME", 100, "USD"]]
    data = workbook({"Watch": [["Symbol", "Shares"], ["BOLT", 1]], "Book": book})
    assert summary(read(data)[0]) == [ACME]


def test_cancelled_trades_are_left_out_and_ended_ones_pointed_out():
    text = "type,ccy,qty,Status\ncash,EUR,1,Live\ncash,EUR,2,Cancelled\ncash,EUR,3,Closed\n"
    positions, warned = read(text)
    assert [position.quantity for position in positions] == [1, 3]
    assert "left out as cancelled, by column 'Status': line 3" in warned
    assert "but they were kept: line 4 'Closed'" in warned
