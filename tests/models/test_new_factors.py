"""The shrunk covariance in the models, and what-if with new factors. Data is simulated."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import norm

import fastrisk as fr
from fastrisk import models
from fastrisk.volatility.covariance import keeping
from tests.release import figures

MARKET, SHRUNK = figures.market("wide"), {"window": 100, "vol_model": "ledoit-wolf"}
DRAWN = {"window": 100, "scenarios": 4000, "seed": 1}
KEEPING = [
    models.MonteCarlo(**DRAWN),
    models.MonteCarlo(**DRAWN, vol_model="ewma-pearson", dof=5),
    models.BrownianMotion(**DRAWN, drift=True),
    models.GarchMonteCarlo(**DRAWN, vol_model="ewma"),
    models.FilteredHistorical(**DRAWN, vol_model="ewma"),
    models.Bootstrap(**DRAWN, scaling="paths"),
]
REFITTING = [
    models.JumpDiffusion(**DRAWN),
    models.MonteCarlo(**DRAWN, vol_model="ledoit-wolf"),
    models.DeltaNormal(**SHRUNK),
]


def stocks(numbers, quantity=100.0):
    return [fr.Stock(f"S{k:03}", quantity, "USD") for k in numbers]


@pytest.mark.parametrize("count", [3, 130])
@pytest.mark.parametrize("model", KEEPING + REFITTING)
def test_a_trade_of_nothing_changes_nothing(model, count):
    desk = fr.WhatIf(
        fr.Portfolio(stocks(range(5, 5 + count)), base="USD"), MARKET, model, horizon=2
    )
    impact = desk.trade(stocks([0, 149], 0.0))
    assert abs(impact.var_change) + abs(impact.es_change) < 1e-12 * desk.risk.var
    assert impact.before is desk.risk or model in REFITTING


@pytest.mark.parametrize("model", KEEPING[:4])
def test_new_factors_are_drawn_with_their_correlations(model):
    held, trades = stocks(range(5, 25)), stocks(range(30, 50), -100.0)
    after = fr.WhatIf(fr.Portfolio(held, base="USD"), MARKET, model).trade(trades).after
    whole = fr.measure(fr.Portfolio(held + trades, base="USD"), MARKET, model)
    assert after.es == pytest.approx(whole.es, abs=5 * whole.es_error)


@pytest.mark.parametrize(("days", "factors"), [(50, 8), (6, 20)])
def test_kept_loadings_give_the_whole_covariance(days, factors):
    window = np.random.default_rng(0).normal(size=(days, factors)) * np.logspace(-6, 0, factors)
    window[:, 2], window[:, 3], rows = 0, window[:, 4], [1, 2, 3, 4, 7]
    kept = fr.volatility.covariance.Covariance(window[:, rows], "sample", 0).loadings()
    found = keeping(kept, rows, (window - window.mean(axis=0)).T / np.sqrt(days - 1))
    np.testing.assert_array_equal(found[rows, : kept.shape[1]], kept)
    np.testing.assert_allclose(found @ found.T, np.cov(window.T), rtol=1e-9, atol=1e-25)


@pytest.mark.parametrize("count", [20, 150])
def test_the_models_use_scikit_learns_shrunk_covariance(count):
    peer = pytest.importorskip("sklearn.covariance")
    held = stocks(range(count // 2)) + stocks(range(count // 2, count), -40.0)
    book = fr.Portfolio(held, base="USD")
    changes = np.diff(np.log(MARKET.to_frame().to_numpy()[-101:, :count]), axis=0)
    sizes = book.prepare(MARKET).sensitivities() * changes.std(axis=0)
    variance = sizes @ peer.ledoit_wolf(changes / changes.std(axis=0))[0] @ sizes
    var = norm.ppf(0.99) * np.sqrt(2 * variance)

    def risk(model):
        return fr.measure(book, MARKET, model, horizon=2)

    assert risk(models.DeltaNormal(**SHRUNK)).var == pytest.approx(var, rel=1e-9)
    assert risk(models.Mapped(**SHRUNK)).var == pytest.approx(var, rel=1e-9)
    assert risk(models.DeltaT(**SHRUNK)).loss.total.vol ** 2 == pytest.approx(2 * variance)
    assert risk(models.DeltaGamma(**SHRUNK)).loss.vol ** 2 == pytest.approx(2 * variance, rel=2e-3)
    drawn = risk(models.MonteCarlo(**SHRUNK, scenarios=40_000, seed=1))
    assert drawn.loss.pnl.var() == pytest.approx(2 * variance, rel=0.03)
    parts = fr.contributions(book, MARKET, models.DeltaNormal(**SHRUNK), horizon=2)
    assert (len(parts.parts), parts.var.sum()) == (count, pytest.approx(var))


@pytest.mark.parametrize(
    "model", [models.DeltaNormal(**SHRUNK), models.MonteCarlo(**SHRUNK, scenarios=200, seed=1)]
)
def test_shrinking_makes_no_matrix_of_factors_by_factors(model):
    market = fr.Market(figures.walks({f"price:S{k:03}": 20.0 for k in range(3000)}, 103, 1))
    book = fr.Portfolio(stocks(range(3000)), base="USD")
    tracemalloc.start()
    try:
        run = fr.backtest.run(book, market, {"": model}, start=market.dates[-1])
        assert tracemalloc.get_traced_memory()[1] < 8 * 3000**2 / 2
    finally:
        tracemalloc.stop()
    assert run.var[""].item() == fr.measure(book, market, model, as_of=market.dates[-2]).var
