"""``fastrisk capital --regime``, from files to figures and pages."""

import json

import pandas as pd
import pytest

from fastrisk.capital import frtb
from fastrisk.cli import main
from tests.frtb import test_from_history as simulated


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frtb")
    simulated.FRAME.rename_axis("date").to_csv(folder / "market.csv")
    (folder / "book.csv").write_text(
        "type,underlying,currency,quantity,desk\nstock,BIG,USD,100,stocks\n"
        "stock,SMALL,USD,60,stocks\nstock,NEW,USD,30,stocks\ncash,,IDR,80,fx\n"
    )
    names = pd.DataFrame(simulated.REFERENCE).rename(columns=str.title)
    names.to_csv(folder / "names.csv", index=False, sep=";")
    simulated.reported(2)[1:].to_csv(folder / "pnl.csv", index=False)
    seen = simulated.observations("price:BIG", "price:NEW", "fx:IDRUSD")
    pd.DataFrame(seen).to_csv(folder / "seen.csv", index=False)
    return folder


@pytest.fixture
def run(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)

    def run(words):
        status = main(f"capital book.csv --market market.csv --base USD {words}".split())
        said = capsys.readouterr()
        return said.err if status else said.out

    return run


def test_the_standardised_regime_and_its_table(run):
    words = "--regime frtb --reference names.csv --by desk"
    found = json.loads(run(f"{words} --sensitivities rows.csv --json"))
    rows = frtb.sensitivities(simulated.BOOK, simulated.MARKET, reference=simulated.REFERENCE)
    expected = frtb.standardised(rows, "USD").total
    assert found["total"] == pytest.approx(expected)
    assert sum(part["contribution"] for part in found["contributions"]) == pytest.approx(expected)
    assert frtb.standardised(pd.read_csv("rows.csv"), "USD").total == pytest.approx(expected)
    assert "By desk" in run(words)


INTERNAL = "--by desk --desk-pnl pnl.csv --observations seen.csv --default-charge 50"


def test_the_internal_regime_reads_the_banks_tables(run):
    found = json.loads(run(f"--regime frtb-internal --reference names.csv {INTERNAL} --json"))
    seen = simulated.observations("price:BIG", "price:NEW", "fx:IDRUSD")
    expected = simulated.charged(by="desk", pnl=simulated.reported(2), observations=seen)
    assert found["total"] == pytest.approx(expected.total)
    assert found["ses"] == pytest.approx(expected.ses)
    assert [desk["zone"] for desk in found["desks"]] == expected.desks["zone"].tolist()


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("frtb --by desk", "bucket, 11, holds"),
        ("frtb-simplified", "Before scaling"),
        (f"frtb-internal {INTERNAL}", "The stressed period is"),
    ],
)
@pytest.mark.filterwarnings("default::fastrisk.errors.DataWarning")
def test_each_regime_has_a_page(run, folder, words, shown):
    pytest.importorskip("matplotlib")
    pytest.importorskip("jinja2")
    run(f"--regime {words} --report page.html")
    assert shown in (folder / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--reference names.csv", "basel-2.5 has no use for --reference"),
        ("--regime frtb --window 300", "frtb has no use for --window"),
        ("--regime frtb --reference seen.csv", "no column is called 'name'"),
        ("--regime frtb --reference names.csv --sensitivities names.csv", "also an input"),
    ],
)
def test_a_flag_or_a_file_that_does_not_fit_is_refused(run, words, message):
    assert message in run(words)
