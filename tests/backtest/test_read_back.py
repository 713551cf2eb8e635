"""What `--daily` writes, `--forecasts` reads back."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.backtest import Backtest
from fastrisk.cli import main
from fastrisk.errors import InputError

SAMPLE = [fr.sample.BOOK_FILE, "--market", fr.sample.MARKET_FILE, "--base", "EUR"]
MODELS = ["--model", "historical", "--model", "delta-t:dof=5,decay=0.97"]
# Their p-values are simulated from each day's tail quantiles, which a table does not hold.
FROM_TAILS = ("acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey")
DAYS = pd.bdate_range("2024-01-01", periods=4)


@pytest.fixture
def backtest(capsys):
    def backtest(*words):
        assert main(["backtest", *map(str, words), "--simulations", "399", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return backtest


def read(text):
    return fr.read_forecasts(io.StringIO(text))


@pytest.mark.parametrize(
    "flags", [[], ["--horizon", 3, "--age"], ["--horizon", 3, "--overlap"]], ids=str
)
@pytest.mark.filterwarnings("ignore:.* far from full revaluation")
def test_the_days_of_a_run_give_the_same_findings(flags, backtest, tmp_path):
    daily, copy = tmp_path / "daily.csv", tmp_path / "copy.csv"
    levels = ["--confidence", 0.99, 0.95]
    first = backtest(*SAMPLE, *MODELS, *levels, *flags, "--start", "2010-01-01", "--daily", daily)
    again = backtest("--forecasts", daily, "--daily", copy)
    assert copy.read_bytes() == daily.read_bytes()
    for key in ("start", "end", "days", "base", "overlap", "age"):
        assert again[key] == first[key]
    assert len(again["results"]) == 4
    for before, after in zip(first["results"], again["results"], strict=True):
        for key in ("model", "confidence", "horizon", "rank", "zone", "fz0_loss", "behind_best"):
            assert after[key] == before[key]
        assert list(after["tests"]) == list(before["tests"])
        for test, found in before["tests"].items():
            if test not in FROM_TAILS:
                assert after["tests"][test] == found
            elif not first["overlap"]:  # with overlap, it is that of the lowest p-value
                assert after["tests"][test]["statistic"] == found["statistic"]


def test_awkward_names_statuses_and_figures_survive(tmp_path):
    names = ["=1+1", "7203", "NA", 'a,"b";c', "Desk", "desk"]
    pnl = pd.Series([5.0, 6e-7, 1234.567, 2.0], DAYS)
    var = dict.fromkeys(names, np.array([-1.0, -1e-9, -2.0, 1 / 3]))
    run = Backtest.from_forecasts(pnl, var, {"NA": [np.inf, 3, np.inf, np.inf]}, 0.975)
    table = run.to_frame().assign(status=["ok", "boundary: a, b", "-", "ok"] * len(names))
    run = Backtest.from_frame(table)
    fr.report.write_csv(run, path := tmp_path / "daily.csv")
    again = Backtest.from_frame(fr.read_forecasts(path))
    pd.testing.assert_frame_equal(again.to_frame(), table, check_exact=True, check_dtype=False)


def test_flags_choose_among_the_rows_and_files_share_out_names(backtest, tmp_path):
    pnl = pd.Series([1.0, -2.5, 0.5, 3.0], DAYS)
    var = {"a": np.tile([2.0, 3.0], (4, 1)), "b": np.tile([2.6, 4.0], (4, 1))}
    run = Backtest.from_forecasts(pnl, var, confidence=[0.95, 0.99])
    fr.report.write_csv(run, daily := tmp_path / "daily.csv")
    pd.DataFrame({"pnl": pnl, "var": 1.0}).to_csv(own := tmp_path / "a.csv", index_label="date")
    found = backtest(
        "--forecasts", daily, "--forecasts", own, "--confidence", 0.95, "--start", "2024-01-02"
    )
    counts = {row["model"]: row["exceptions"] for row in found["results"]}
    assert (counts, found["days"]) == ({"daily: a": 1, "b": 0, "a": 1}, 3)


def test_a_table_from_elsewhere_may_have_a_transform_and_a_horizon():
    frame = read(
        "Date;P&L;VaR;Transform;Horizon;Overlap;Status\n"
        "16.01.2024;-1,5;2;0,9;10;no;signed\n15.01.2024;1,5;2;0,1;10;no;signed\n"
    )
    run = Backtest.from_frame(frame)
    assert run.transform["forecast"].tolist() == [0.1, 0.9]
    assert (run.horizon, run.overlap, set(run.status["forecast"])) == (10, False, {"ok"})


@pytest.mark.parametrize(
    ("header", "rows", "asked", "message"),
    [
        ("horizon", ["15,10"], {"horizon": 1}, "say that horizon is 10, not 1"),
        ("horizon,overlap", ["15,5,no"], {"overlap": True}, "overlap is False, not True"),
        ("horizon", ["15,10", "16,5"], {}, "must share one horizon"),
        ("horizon", ["15,2.5"], {}, "horizon must be"),
        ("overlap", ["15,perhaps"], {}, "neither true nor false"),
        ("confidence", ["15,0.95", "16,0.99"], {}, "same dates"),
        ("model", ["15,a", "15,b", "15,"], {}, "does not say which model"),
        ("model,confidence", ["15,a,0.95", "15,b,0.99"], {}, "a is at confidence 0.95"),
        ("confidence,transform", ["15,0.95,0.1", "15,0.99,0.2"], {}, "same at every level"),
        ("transform", ["15,7"], {}, "from 0 to 1"),
    ],
)
def test_contradictions_are_refused(header, rows, asked, message):
    lines = "".join(f"2024-01-{row},1,2\n" for row in rows)
    with pytest.raises(InputError, match=message):
        Backtest.from_frame(read(f"date,{header},pnl,var\n{lines}"), **asked)
