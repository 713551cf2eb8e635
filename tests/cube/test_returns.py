"""A book from returns and weights has the risk of its weighted returns. All are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.cli import main
from fastrisk.cli.models import NAMES
from fastrisk.errors import DataWarning, InputError
from fastrisk.models import Historical

RETURNS = pd.DataFrame(
    0.01 * np.random.default_rng(0).standard_t(4, (610, 3)),
    pd.bdate_range("2020-01-06", periods=610, name="date"),
    ["A", "B", "C"],
)
WEIGHTS = pd.Series({"C": -0.2, "A": 0.7, "B": 0.4})


def test_figures_agree_with_skfolio():
    skfolio = pytest.importorskip("skfolio")
    theirs = skfolio.Portfolio(RETURNS, WEIGHTS.to_dict(), cvar_beta=0.95, value_at_risk_beta=0.95)
    ours = fr.contributions(*fr.from_returns(RETURNS, WEIGHTS), Historical(window=610), 0.95)
    assert ours.risk.value == pytest.approx(1, abs=1e-14)
    assert [ours.risk.var, ours.risk.es] == pytest.approx(
        [theirs.value_at_risk, theirs.cvar], 1e-12
    )
    shares = theirs.contribution(skfolio.RiskMeasure.CVAR)
    assert ours.to_frame()["es"][RETURNS.columns].tolist() == pytest.approx(shares, 1e-6)


@pytest.mark.parametrize("name", NAMES.values())
def test_every_model_takes_it(name):
    model = getattr(fr.models, name)()
    found = fr.measure(*fr.from_returns(RETURNS, WEIGHTS), model).var
    assert 0.5 < found / fr.value_at_risk(RETURNS @ WEIGHTS) < 1.5


def test_dated_weights_first_earn_the_next_days_returns():
    rows = [[1.0, 0, 0], [0.2, 0.3, 0.5], [0, -1, 0.5]]
    weights = pd.DataFrame(rows, RETURNS.index[[0, 400, 500]], RETURNS.columns)
    labels = {"sector": {"A": "Tech", "B": "Tech", "C": "Oil"}}
    book, market = fr.from_returns(RETURNS[::-1], weights[::-1], labels=labels)
    run = fr.backtest.run(book, market, Historical(), by="sector")
    earned = (weights.reindex(RETURNS.index).ffill().shift() * RETURNS)[250:]
    np.testing.assert_allclose(run.pnl, earned.sum(axis=1), atol=1e-14)
    np.testing.assert_allclose(run.parts["Oil"].pnl, earned["C"], atol=1e-14)
    last = fr.value_at_risk(RETURNS[-251:-1] @ weights.iloc[-1])
    assert run.var["historical"][-1, 0] == pytest.approx(last, 1e-12)


def test_arrays_late_starts_and_polars_give_the_same():
    pl = pytest.importorskip("polars")
    late = RETURNS.assign(B=RETURNS["B"][-250:])
    expected = fr.value_at_risk(RETURNS[-250:] @ WEIGHTS)
    for given in (late, RETURNS.to_numpy(), pl.from_pandas(RETURNS.reset_index())):
        assert fr.measure(*fr.from_returns(given, [0.7, 0.4, -0.2])).var == pytest.approx(expected)
    with pytest.raises(InputError, match="price:B begins on"):
        fr.measure(*fr.from_returns(late, WEIGHTS), Historical(window=251))


def test_slips_are_refused():
    for returns, weights, reason in [
        (RETURNS, {"D": 1}, "names D"),
        (RETURNS, [0.5, 0.5], "each of 3 assets"),
        (RETURNS, {"A": np.nan}, "weight of A is nan"),
        (100 * RETURNS, WEIGHTS, "decimal above -1"),
        (RETURNS.assign(B=RETURNS["B"].drop("2020-02-03")), WEIGHTS, "B on 2020-02-03 is nan"),
    ]:
        with pytest.raises(InputError, match=reason):
            fr.from_returns(returns, weights)
    for returns, weights in [(1 + RETURNS, WEIGHTS), (RETURNS, 100 * WEIGHTS)]:
        with pytest.warns(DataWarning, match="decimals"):
            fr.from_returns(returns, weights)


def test_the_command_line_takes_a_list_or_a_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    RETURNS.to_csv("returns.csv")
    pd.DataFrame([WEIGHTS], RETURNS.index[:1]).to_csv("weights.csv")
    Path("percent.csv").write_text("date,A,B,C\n2020-01-06,70%,40%,-20%\n")
    for weights in ("A=0.7,B=0.4,C=-0.2", "weights.csv", "percent.csv"):
        assert main(["var", "--returns", "returns.csv", "--weights", weights, "--csv", "out"]) == 0
        expected = fr.value_at_risk(RETURNS[-250:] @ WEIGHTS)
        assert pd.read_csv("out")["var"].item() == pytest.approx(expected)
    assert main(["var", "--returns", "returns.csv"]) == 2
    assert "--weights" in capsys.readouterr().err
