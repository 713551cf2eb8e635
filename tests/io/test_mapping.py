"""The mapping file, the one that is suggested, and errors that list all faults."""

import contextlib
import datetime
import io
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.cli import main
from fastrisk.errors import InputError
from tests.io.books import read, summary

EXPORT = """\
Ref;Deal;Way;Paper;Curr;Size (000);Level;Ends;Int;Stage;Price
A1;GB;1;N-33;USD;5000;;15/05/2033;0,035;Live;9
A2;FXF;2;USD/JPY;USD;3000;147,1;26/09/2024;;Live;9
A3;SWP;1;PAY;USD;1000;4,05;26/03/2029;;Live;9
A4;EQ;2;acme;;1,5;;;;live;9
A5;EQ;1;ACME;USD;oops;;;;Draft;9
"""
MAPPING = """\
version = 1
labels = ["Price"]

[columns]
id = "Ref"
type = "deal"
side = "Way"
underlying = "Paper"
quantity = "Size (000)"
strike = "Level"
expiry = "Ends"
coupon = "Int"

[values]
type = { GB = "bond", FXF = "forward" }
side = { 1 = "buy", 2 = "sell" }

[units]
quantity = "thousands"
coupon = "decimal"

[defaults]
currency = "EUR"
frequency = 1

[keep]
Stage = "Live"

[drop]
Deal = ["SWP", "CDS"]
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "export.csv").write_text(EXPORT)
    (tmp_path / "map.toml").write_text(MAPPING)
    return tmp_path


def test_every_part_of_a_mapping(files):
    positions, warned = read(EXPORT, mapping="map.toml")
    assert summary(positions) == [
        ("bond", "N-33", 5e6, "USD"),
        ("forward", "USDJPY", -3e6, "JPY"),
        ("stock", "ACME", -1500, "EUR"),
    ]
    bond, forward, _ = positions
    assert (bond.id, bond.coupon, bond.frequency, bond.price) == ("A1", 0.035, 1, None)
    assert (forward.strike, forward.expiry) == (147.1, datetime.date(2024, 9, 26))
    assert (bond.labels["source_price"], bond.labels["stage"], warned) == ("9", "Live", "")


def test_a_term_may_come_from_several_columns():
    mapping = {"columns": {"quantity": ["Held", "Owed"]}, "defaults": {"type": "cash"}}
    positions, _ = read("Ccy,Held,Owed\nEUR,1,\nJPY,,-2\n", mapping=mapping)
    assert [position.quantity for position in positions] == [1, -2]


def test_options_override_those_of_the_mapping():
    text = "type;ccy;qty\ncash;EUR;1.500\n"
    assert read(text, mapping={"decimal": ","})[0][0].quantity == 1500
    assert read(text, mapping={"decimal": ","}, decimal=".")[0][0].quantity == 1.5


def test_a_label_is_dismissed():
    text = "type,ccy,qty,Action,Status\ncash,EUR,1,Sell,Void\n"
    positions, warned = read(text, mapping={"labels": ["Action", "Status"]})
    assert (positions[0].quantity, warned) == (1, "")


def test_a_word_to_keep_that_no_row_has_is_pointed_out():
    _, warned = read("type,ccy,qty\ncash,EUR,1\n", mapping={"keep": {"ccy": ["EUR", "UDS"]}})
    assert "keeps 'UDS'" in warned


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "map.toml: .*version = 1; it says 2"),
        ("version = 1", "", "it has none"),
        ("[columns]", "[colums]", "did you mean columns"),
        ("strike =", "strik =", r"\[columns\]: unknown key 'strik'; did you mean strike"),
        ("frequency = 1", 'decimal = ","', "belongs above"),
        ('"Level"', '"Lvl"', "names 'Lvl', which no one column is called; line 1 has 'Ref'"),
        ('"Level"', "[]", "strike needs the header"),
        ('"thousands"', '"bp"', "quantity must be one of"),
        ('"thousands"', "0", "quantity must be"),
        ('"decimal"', "100", "coupon must be one of"),
        ('GB = "bond"', 'GB = "bond", gb = "bill"', "two meanings"),
        ("side = { 1", "rating = { 1", "values for rating, but no column"),
        ('Stage = "Live"', 'Stage = "Gone"', "no position is left"),
        ("= 1\nlabels", "= \nlabels", "not valid TOML"),
    ],
)
def test_bad_mappings(files, old, new, message):
    (files / "map.toml").write_text(MAPPING.replace(old, new))
    with pytest.raises(InputError, match=message):
        read(EXPORT, mapping="map.toml")


leaves = st.sampled_from(["", "Way", "Deal", "Int", "bond", "bp", "1/2", 0, -1, 1e308, True, None])
keys = st.sampled_from(["type", "quantity", "coupon", "side", "expiry", "date", "id", "Deal", "EQ"])
entries = st.dictionaries(
    keys, leaves | st.lists(leaves) | st.dictionaries(keys, leaves), max_size=2
)
sections = st.sampled_from(["columns", "values", "units", "defaults", "keep", "drop", "labels"])


@settings(max_examples=200)
@given(sections, entries)
def test_any_mapping_gives_positions_or_an_input_error(section, changes):
    mapping = {
        "columns": {"type": "Deal", "underlying": "Paper", "quantity": "Size (000)"},
        "keep": {"Ref": "A4"},
        "defaults": {"currency": "USD"},
    }
    mapping[section] = mapping.get(section, {}) | changes
    with contextlib.suppress(InputError):
        assert len(read(EXPORT, mapping=mapping)[0]) == 1


def test_all_faults_are_listed_at_once():
    with pytest.raises(InputError) as caught:
        read(
            "type,underlying,Qty,side,strike,expiry,currency\n"
            "call,EURUSD,lots,buy,1.1,2030-02-30,\n"
            "put,EURUSD,1,hold,1.1,90,\n"
            "widget,X,1,buy,,,USD\nwidget,Y,1,buy,,,USD\n"
            "stock,,1,buy,,,USD\n"
        )
    heading, *faults, advice = str(caught.value).splitlines()
    assert heading == "the stream: 6 faults:"
    assert [re.match(r"  line (\d)", fault)[1] for fault in faults] == list("223346")
    assert "column 'Qty': 'lots'" in faults[0]
    assert faults[4].endswith("(also line 5)")
    assert "--suggest-map" in advice


def test_a_list_of_faults_has_an_end():
    with pytest.raises(InputError, match="the first 20 faults") as caught:
        read("type,ccy,qty\n" + "".join(f"cash,EUR,x{n}\n" for n in range(500)))
    assert len(str(caught.value).splitlines()) == 21


def test_a_suggested_mapping_reads_as_the_file_did(files):
    text = 'Product,"Sym ""x""",Ticker,B/S,Shares,Ccy\nEquity,1,ACME,S,5,USD\nCASH,2,,B,7,EUR\n'
    (files / "map.toml").write_text(fr.suggest_mapping(io.StringIO(text)))
    assert read(text, mapping="map.toml") == read(text)


def test_a_suggestion_shows_what_was_not_recognised(files, capsys):
    assert main(["info", "export.csv", "--suggest-map"]) == 0
    printed = capsys.readouterr().out
    assert 'currency = "Curr"' in printed
    assert '# quantity = ""' in printed
    assert '#   "Deal": "GB", "FXF", "SWP"' in printed


def test_the_command_line_takes_a_mapping(files, capsys):
    assert main(["info", "export.csv", "--map", "map.toml", "--json"]) == 0
    reading = json.loads(capsys.readouterr().out)["reading"]
    assert reading["filtered_out"] == "2 rows: line 4, 6"
    assert "Size (000) is quantity" in reading["headers"]

    (files / "cash.csv").write_text("Pot,Sum\nEUR,2\n")
    (files / "map.toml").write_text(
        'version = 1\ncolumns = { currency = "Pot", quantity = "Sum" }\ndefaults.type = "cash"\n'
        'units.quantity = "millions"\n'
    )
    market = ["--market", str(fr.sample.MARKET_FILE), "--base", "EUR"]
    assert main(["var", "cash.csv", "--map", "map.toml", *market]) == 0
    assert "Value 2,000,000.00 EUR" in capsys.readouterr().out
