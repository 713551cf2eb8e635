import json
import subprocess
import sys

import pytest

import fastrisk as fr
from fastrisk import cli
from fastrisk.cli import main

SAMPLE = [str(fr.sample.BOOK_FILE), "--market", str(fr.sample.MARKET_FILE), "--base", "USD"]


def output(capsys, *words):
    assert main(words) == 0
    printed = capsys.readouterr()
    assert printed.err == ""
    return printed.out


def test_var_prints_what_measure_gives(capsys):
    flags = "--model historical --model monte-carlo:dof=5,vol_model=sample --seed 4 --window 100"
    flags += " --confidence 0.95,0.99 --horizon 2 --age --as-of 2009-03-02 --json"
    printed = json.loads(output(capsys, "var", *SAMPLE, *flags.split()))
    model = fr.models.MonteCarlo(dof=5, vol_model="sample", seed=4, window=100)
    risk = fr.measure(
        fr.sample.book(), fr.sample.market(), model, horizon=2, age=True, as_of="2009-03-02"
    )
    assert (printed["schema_version"], printed["value"], len(printed["results"])) == (
        1,
        risk.value,
        4,
    )
    expected = {
        "model": "monte-carlo:dof=5,vol_model=sample",
        "kind": "monte-carlo",
        "confidence": 0.99,
        "horizon": 2,
        "var": risk.var,
        "es": risk.es,
    }
    assert printed["results"][3].items() >= expected.items()


def test_var_of_a_price_series(capsys, tmp_path):
    (path := tmp_path / "prices.csv").write_text(
        "date,close\n2020-01-01,100\n2020-01-02,90\n2020-01-03,99\n"
    )
    printed = output(capsys, "var", "--prices", str(path), "--window", "2", "--value", "5e4")
    assert "5,000.00" in printed


def test_study_prints_rejections_comparison_and_timings(capsys):
    printed = output(capsys, "study", *SAMPLE[1:3], "--period-days", "20", "--scenarios", "500")
    assert all(part in printed for part in ("delta-neutral straddle", "sign_test_pvalue", "Time:"))


def test_the_demo_says_what_it_found_and_what_is_simulated(capsys):
    printed = output(capsys, "demo")
    risk = fr.measure(fr.sample.book(), fr.sample.market(), as_of="2008-10-24")
    assert all(
        part in printed for part in (f"{risk.var:,.0f} by historical", "simulated", "Backtest")
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["var"], "give BOOK and --market and --base"),
        (["var", "nowhere.csv", *SAMPLE[1:]], "nowhere.csv"),
        (["var", *SAMPLE, "--model", "magic"], "no model 'magic'; the models are"),
        (["var", *SAMPLE, "--model", "historical:colour=red"], "takes KEY=VALUE for window"),
        (["var", *SAMPLE, "--model", "historical:window=x"], "window must be a whole number"),
        (["var", *SAMPLE, "--scenarios", "5"], "--scenarios does not apply to historical"),
        (["var", *SAMPLE, "--confidence", "99"], "Did you mean 0.99?"),
        (["var", *SAMPLE, "--as-of", "2005-06-01"], "needs 250 days of changes"),
        (["var", *SAMPLE[:-1], "CHF"], "position straddle-call: the market has no fx:USDCHF"),
        (["study"], "give one market file"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(capsys, words, message):
    assert main(words) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)


def test_help_lists_the_commands():
    printed = subprocess.check_output([sys.executable, "-m", "fastrisk", "--help"], text=True)
    assert all(command in printed for command in ("var", "backtest", "study", "demo", "info"))
    assert printed.split() == cli._parser([]).format_help().split()


@pytest.mark.parametrize(
    ("words", "unneeded"),
    [
        (["--version"], {"numpy"}),
        (["--help"], {"numpy"}),
        (["vra"], {"numpy"}),
        (["var", *SAMPLE], {"scipy", "fastrisk.backtest", "fastrisk.capital", "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_needs(words, unneeded):
    command = [sys.executable, "-X", "importtime", "-m", "fastrisk", *words]
    listed = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    imported = {line.rpartition("|")[2].strip() for line in listed.splitlines()}
    assert "fastrisk.cli" in imported
    assert not [name for name in imported if name.startswith(tuple(unneeded))]
