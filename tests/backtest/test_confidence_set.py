"""The model confidence set, beside arch's, on simulated scores."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastrisk as fr
from fastrisk.backtest import Backtest, model_confidence_set
from fastrisk.errors import AccuracyWarning, InputError


def simulated(seed, days, means):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(days + 1, len(means))) * rng.uniform(0.5, 2, len(means))
    return means + noise[1:] + 0.3 * noise[:-1] + rng.standard_t(4, (days, 1))


@pytest.mark.parametrize(("seed", "days", "block"), [(0, 250, 15), (1, 400, 20), (2, 99, 1)])
def test_the_same_resamples_give_the_pvalues_of_arch(seed, days, block):
    bootstrap = pytest.importorskip("arch.bootstrap")
    scores = pd.DataFrame(simulated(seed, days, np.linspace(0, 0.7, 8)), columns=list("abcdefgh"))
    theirs = bootstrap.MCS(scores, 0.1, 999, block, "R", "circular", seed=seed)
    theirs.compute()
    ours = model_confidence_set(scores, block=block, significance=0.1, simulations=999, seed=seed)
    # Ours counts the observed statistic as one more resample.
    expected = (1 + 999 * theirs.pvalues["Pvalue"]) / 1000
    assert dict(ours.pvalues) == pytest.approx(expected.to_dict(), abs=1e-12)
    assert sorted(ours.included) == sorted(theirs.included)
    assert 0 < len(ours.included) < 8


def test_equal_models_stay_and_a_poor_one_goes():
    sets = [
        model_confidence_set(simulated(seed, 1000, np.r_[0, 0, 0, 1]), simulations=199).included
        for seed in range(400)
    ]
    assert np.mean([len(found) == 3 for found in sets]) == pytest.approx(0.95, abs=0.035)
    assert not any("3" in found for found in sets)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_copies_of_a_model_share_its_fate_in_any_units(unit):
    scores = simulated(3, 300, np.r_[0, 1]) * unit
    found = model_confidence_set(np.c_[scores, scores * (1 + 1e-15)], simulations=999)
    assert dict(found.pvalues) == {"0": 1, "2": 1, "1": 0.001, "3": 0.001}
    assert model_confidence_set(np.zeros((30, 2))).included == ("0", "1")


def test_a_quiet_year_does_not_crown_the_lowest_var():
    pnl = np.random.default_rng(0).uniform(-1, 1, 250)
    var = pd.DataFrame({"bold": np.full(250, 2.0), "right": np.full(250, 2.33)})
    with pytest.warns(AccuracyWarning, match="nearly every day"):
        assert model_confidence_set(fr.backtest.quantile_loss(pnl, var)).included == ("bold",)
    found = Backtest.from_forecasts(pnl, var).validate(simulations=999).confidence_set()
    assert found.included == ("bold", "right")


def test_a_backtest_keeps_the_true_model_and_drops_the_poor_ones():
    rng = np.random.default_rng(1)
    vols = np.exp(0.6 * np.sin(np.arange(2000) / 40))
    true = vols[:, None] * stats.norm.ppf([0.95, 0.99])
    var = {"low": true / 2, "true": true, "near": true * 1.01, "flat": true.mean(0) + 0 * true}
    run = Backtest.from_forecasts(vols * rng.normal(size=2000), var, confidence=[0.95, 0.99])
    validation = run.validate(simulations=999, seed=5)
    found = validation.confidence_set(0.95)
    assert sorted(found.included) == ["near", "true"]
    ranked = {row.model: row.quantile_loss for row in validation.standings[:4]}
    assert dict(found.scores) == pytest.approx(ranked)
    assert list(found.to_frame().index) == list(ranked)
    assert json.loads(json.dumps(found.to_dict()))["seed"] == 5
    assert "2 of 4 models" in repr(found)
    with pytest.raises(InputError, match="confidence must be one of"):
        validation.confidence_set()


def test_blocks_outlast_an_overlap():
    assert model_confidence_set(simulated(0, 400, np.zeros(2)), horizon=10).block == 28


@pytest.mark.parametrize(
    ("scores", "options", "message"),
    [
        (np.ones(99), {}, r"shape \(days, models\)"),
        (np.ones((99, 1)), {}, "at least 2 models"),
        (np.ones((20, 2)), {}, "needs 25 days"),
        (np.ones((99, 2)), {"block": 50}, "5 blocks"),
        (np.ones((99, 2)), {"block": 2, "horizon": 5}, "block must be at least 5"),
        (np.ones((99, 2)), {"simulations": 9}, "can exclude no model"),
        (np.ones((99, 2)), {"significance": 0.95}, "such as 0.05"),
        (np.full((99, 2), np.nan), {}, "finite"),
        (pd.DataFrame(np.ones((99, 2)), columns=["a", "a"]), {}, "'a' is repeated"),
    ],
)
def test_refusals(scores, options, message):
    with pytest.raises(InputError, match=message):
        model_confidence_set(scores, **options)
