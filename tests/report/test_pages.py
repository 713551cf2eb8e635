"""Reports and exports as the command line writes them."""

import base64
import hashlib
import json
import warnings
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk import report
from fastrisk.cli import main

SAMPLE = [str(fr.sample.BOOK_FILE), "--market", str(fr.sample.MARKET_FILE), "--base", "USD"]
QUICK = ["--simulations", "199"]


class Read(HTMLParser):
    """A page's words, tags, and the words in its pictures, which must be all that it loads."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.words, self.drawn = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        for name, value in attributes:
            assert name != "href"
            assert not name.startswith("on")
            if name == "src":
                svg = base64.b64decode(
                    value.removeprefix("data:image/svg+xml;base64,"), validate=True
                )
                self.drawn.append("\n".join(ElementTree.fromstring(svg).itertext()))

    def handle_data(self, data):
        if self.lasttag != "style" and data.strip():
            self.words.append(data)


@pytest.fixture
def command(tmp_path, capsys):
    def run(*words):
        assert main([*map(str, words), "--json", "--report", str(tmp_path / "page.html")]) == 0
        return json.loads(capsys.readouterr().out), Read(tmp_path / "page.html")

    return run


@pytest.fixture
def forecasts(tmp_path):
    """Writes simulated standard normal P&L with a constant VaR."""

    def write(name, var):
        dates = pd.bdate_range("2020-01-01", periods=500, name="date")
        pnl = np.random.default_rng(0).standard_normal(500)
        pd.DataFrame({"pnl": pnl, "var": var, "es": 1.15 * var}, dates).to_csv(tmp_path / name)
        return str(tmp_path / name)

    return write


def test_var_page_leads_with_the_answer_and_can_be_reproduced(command):
    document, page = command("var", *SAMPLE, "--model", "monte-carlo")
    (result,) = document["results"]
    assert page.words[3] == f"One-day 99% VaR is USD {result['var']:,.0f}."
    assert hashlib.sha256(fr.sample.MARKET_FILE.read_bytes()).hexdigest() in page.text
    assert f"fastrisk {fr.__version__}" in page.text
    assert "--base USD --model monte-carlo" in page.text
    (model,) = (word for word in page.words if word.startswith("monte-carlo:"))
    assert command("var", *SAMPLE, "--model", model)[0]["results"][0]["var"] == result["var"]


@pytest.mark.filterwarnings("ignore:.* far from full revaluation")
def test_backtest_of_models(command, tmp_path):
    models = ["--model", "historical", "--model", "delta-normal", "--start", "2009-06-01"]
    outputs = ["--csv", tmp_path / "table.csv", "--daily", tmp_path / "days.csv"]
    document, page = command("backtest", *SAMPLE, *models, *QUICK, *outputs)
    assert page.words[3] == document["summary"][0]
    assert len(page.drawn) == 3
    table, days = pd.read_csv(tmp_path / "table.csv"), pd.read_csv(tmp_path / "days.csv")
    counts = {row["model"]: row["exceptions"] for row in document["results"]}
    assert dict(zip(table["model"], table["exceptions"], strict=True)) == counts
    assert days.groupby("model")["exception"].sum().to_dict() == counts


def test_backtest_of_files(command, forecasts):
    right, low = forecasts("right.csv", 2.4), forecasts("low.csv", 1.3)
    document, _ = command("backtest", "--forecasts", low, "--forecasts", right, *QUICK)
    verdicts = [(row["model"], row["verdict"]) for row in document["results"]]
    assert verdicts == [("right", "pass"), ("low", "reject")]
    document, page = command("backtest", right, "--horizon", 5, "--end", "2020-12-31")
    assert (document["overlap"], document["days"]) == (True, 262)
    assert "No Basel zone applies" in page.text


def test_study_page(command):
    small = ["--periods", 2, "--period-days", 40, "--scenarios", 200, "--seed", 7]
    document, page = command("study", fr.sample.MARKET_FILE, *small)
    for total in np.sum(document["rejections"], axis=(1, 2)):
        assert str(total) in page.words[3]
    assert "delta-neutral straddle" in page.drawn[0]


def test_demo_page(command):
    document, page = command("demo")
    assert document["summary"][1] in page.words
    assert "interest rates and vols are simulated" in page.text


def test_names_stay_text_and_the_page_is_the_same_each_time(tmp_path):
    name = '<b onclick="x">{{ 7*7 }} $a_$ & \u65e5\x01'
    pnl = np.random.default_rng(1).standard_normal(400)
    run = fr.backtest.Backtest.from_forecasts(pnl, {name: np.full(400, 2.3)}, base="<i>")
    for file in ("a.html", "b.html"):
        report.write_html(run.validate(simulations=199), tmp_path / file, inputs={name: name})
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()
    page = Read(tmp_path / "a.html")
    assert not page.tags & {"b", "i", "script", "link"}
    assert name in page.words
    assert name[:-1] in page.drawn[0]


def test_a_book_without_risk_and_a_single_day_still_get_pages(tmp_path):
    cash = pd.DataFrame([{"id": "c", "type": "cash", "currency": "USD", "quantity": 5}])
    book, market = fr.Portfolio.from_frame(cash, base="USD"), fr.sample.market()
    report.write_html(fr.measure(book, market), tmp_path / "var.html")
    assert "VaR is USD 0." in Read(tmp_path / "var.html").text
    run = fr.backtest.run(book, market, fr.models.Historical(), start="2010-12-31")
    report.write_html(run, tmp_path / "run.html")
    assert "1 one-day forecast " in Read(tmp_path / "run.html").text


def test_bad_requests_exit_with_two_and_spoil_nothing(forecasts, tmp_path, capsys):
    right = forecasts("right.csv", 2.4)
    before = (tmp_path / "right.csv").read_bytes()
    for words, message in (
        ([forecasts("negative.csv", -2.4)], "positive losses"),
        ([right, "--csv", right], "also an input"),
        ([right, "--daily", right], "also an input"),
        ([right, "--confidence", "0.95", "0.99"], "one confidence level"),
        (["--forecasts", right, "--model", "historical"], "--model does not apply"),
        ([right, "--start", "2030-01-01"], "no day between"),
        ([right, "--significance", "5"], "significance must be"),
        ([str(fr.sample.BOOK_FILE)], "--market"),
    ):
        assert main(["backtest", *words]) == 2
        assert message in capsys.readouterr().err
    assert (tmp_path / "right.csv").read_bytes() == before
    with pytest.raises(SystemExit, match="2"):
        main(["backtest", right, "--report", str(tmp_path / "absent" / "page.html")])
    assert "there is no folder" in capsys.readouterr().err


def test_capital_page_repeats_the_warnings_of_its_run(command, tmp_path):
    (book := tmp_path / "bond.csv").write_text(
        "id,type,quantity,expiry,currency,coupon,frequency\n<b>,bond,1000000,2015-11-15,USD,4.5,2\n"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        document, page = command("capital", book, *SAMPLE[1:], "--capital", 1e6)
    for approach in ("standardised", "internal"):
        assert f"USD {document[approach]['total']:,.0f}" in page.words[3]
    assert "Warning: no category" in page.text
    assert "<b>" in page.words
    assert page.words[page.words.index("<b>") - 1] != "0"  # rows are not numbered


def test_stress_and_contribution_pages(tmp_path):
    subjects, path = (fr.sample.book(), fr.sample.market()), tmp_path / "page.html"
    for result in (
        fr.stress(*subjects, {"$up$": {"fx:EURUSD": 0.05}, "down": {"fx:EURUSD": -0.1}}),
        fr.replay(*subjects, "2008-09-12", "2008-10-31"),
        fr.stress_grid(*subjects, "EURUSD"),
    ):
        report.write_html(result, path)
        assert f"a loss of USD {-result.pnl.min():,.0f}" in Read(path).words[3]
    report.write_html(fr.contributions(*subjects, fr.models.Historical()), path)
    assert "straddle-call" in Read(path).drawn[0]
    parts = fr.contributions(*subjects, confidence=[0.95, 0.99])
    report.write_html(parts, path)
    words, top = Read(path).words, parts.var[1].argmax()
    assert f"USD {parts.var[1, top]:,.0f}, is that of {parts.parts[top]}." in Read(path).text
    for title, shares in zip(("At 95%", "At 99%"), parts.var, strict=True):
        assert words[words.index(title) + 5] == f"{shares.max():,.0f}"


def test_names_that_head_columns_are_not_reworded(tmp_path):
    book = fr.Portfolio([fr.Cash("EUR", 1e6, id=name) for name in ("es", "fx_1")], base="USD")
    market, path = fr.sample.market(), tmp_path / "page.html"
    shocks = {f"fall {k}": {"fx:EURUSD": -k / 100} for k in range(25)}
    for result in (
        fr.greeks(book, market, by="position"),
        fr.stress(book, market, shocks, by="position"),
    ):
        report.write_html(result, path)
        assert {"es", "fx_1"} <= set(Read(path).words)
    assert "The worst 20 of 25 scenarios" in Read(path).drawn[0]


def test_the_downloads_of_a_market_file_count_as_inputs(tmp_path, capsys):
    rates, recipe, page = (tmp_path / name for name in ("rates.csv", "market.toml", "page.html"))
    rates.write_bytes(content := fr.sample.MARKET_FILE.read_bytes())
    recipe.write_text('version = 1\n[[source]]\nfile = "rates.csv"\n')
    words = ["var", SAMPLE[0], "--market", str(recipe), "--base", "USD"]
    assert main([*words, "--csv", str(rates)]) == 2
    assert "also an input" in capsys.readouterr().err
    assert main([*words, "--report", str(page)]) == 0
    assert hashlib.sha256(content).hexdigest() in Read(page).text
