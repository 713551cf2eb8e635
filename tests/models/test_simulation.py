"""Historical, Bootstrap and MonteCarlo."""

import json

import numpy as np
import pytest
from scipy import stats

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.models import Bootstrap, Historical, MonteCarlo, ScenarioModel, Scenarios
from tests.reference import measures as twin
from tests.support import history, mixed_book

# Two stocks with absolute changes: the book is linear, so every answer is known exactly.
PRICES = history().iloc[:, :2].set_axis(["price:A", "price:B"], axis=1) * [100, 1]
LINEAR = fr.Market(PRICES, changes={"price": "absolute"})
UNITS = np.array([3.0, -2.0])
STOCKS = fr.Portfolio([fr.Stock("A", 3, "USD"), fr.Stock("B", -2, "USD")], base="USD")
CHANGES = PRICES.diff().to_numpy()[-250:]
RANKS = np.arange(1.0, 251)
DAYS = (PRICES.index[-250:] - PRICES.index[-250]).days.to_numpy() + 1.0


def risk(model, confidence=0.99, **options):
    return fr.measure(STOCKS, LINEAR, model, confidence, **options)


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, None),
        ({"weighting": "linear"}, RANKS),
        ({"weighting": "calendar"}, DAYS),
        ({"weighting": "exponential", "decay": 0.97}, 0.97 ** (250 - RANKS)),
    ],
)
def test_historical_weights(options, weights):
    found = risk(Historical(**options), 0.95)
    assert (found.var, found.es) == pytest.approx(twin.tail_risk(CHANGES @ UNITS, 0.95, weights))
    assert found.var_error is None


def test_historical_options():
    pnl = CHANGES @ UNITS
    assert risk(Historical(method="linear")).var == pytest.approx(-np.quantile(pnl, 0.01))
    assert risk(None, from_mean=True).es == pytest.approx(risk(None).es + pnl.mean())
    scaled, overlapping = (risk(Historical(scaling=s), horizon=10) for s in ("sqrt", "overlapping"))
    assert (scaled.var, scaled.scaling) == (pytest.approx(10**0.5 * risk(None).var), "sqrt")
    expected = twin.tail_risk(PRICES.diff(10).to_numpy()[-250:] @ UNITS, 0.99)[0]
    assert (overlapping.var, overlapping.scaling) == (pytest.approx(expected), "overlapping")


@pytest.mark.filterwarnings("ignore:The history has")
def test_carry_is_not_scaled_by_the_root_of_time():
    book, market = mixed_book(), fr.Market(history().assign(**history().iloc[-1]))
    found = fr.measure(book, market, horizon=10, age=True)
    assert found.var == pytest.approx(-book.prepare(market, horizon=10, age=True).carry)
    assert found.var > 0


def test_the_bootstrap_tends_to_weighted_history():
    found = risk(Bootstrap(scenarios=2_000_000, seed=1), 0.95)
    assert found.es == pytest.approx(
        risk(Historical(weighting="linear"), 0.95).es, abs=3 * found.es_error
    )
    assert found.es_error < 0.002 * found.es


def test_bootstrapped_paths_are_sums_of_independent_days():
    loss = risk(Bootstrap(scenarios=100_000, scaling="paths", seed=1), horizon=5).loss
    mean = np.average(CHANGES @ UNITS, weights=RANKS)
    variance = np.average((CHANGES @ UNITS - mean) ** 2, weights=RANKS)
    assert loss.pnl.mean() == pytest.approx(5 * mean, abs=0.01 * (5 * variance) ** 0.5)
    assert loss.pnl.var() == pytest.approx(5 * variance, rel=0.015)


def covariance(method):
    weights = 0.94 ** (250 - RANKS)
    ewma = (CHANGES.T * weights) @ CHANGES / weights.sum()
    vols = np.sqrt(np.diag(ewma))
    pearson = np.corrcoef(CHANGES.T) * np.outer(vols, vols)
    return {"ewma": ewma, "sample": np.cov(CHANGES.T), "ewma-pearson": pearson}[method]


@pytest.mark.parametrize("method", ["ewma", "sample", "ewma-pearson"])
@pytest.mark.parametrize(("dof", "horizon"), [(None, 1), (None, 10), (5, 1)])
def test_monte_carlo_tends_to_the_closed_form(method, dof, horizon):
    found = risk(
        MonteCarlo(scenarios=1_000_000, vol_model=method, dof=dof, seed=2), horizon=horizon
    )
    law = stats.t(dof, scale=np.sqrt(1 - 2 / dof)) if dof else stats.norm()
    vol = np.sqrt(horizon * UNITS @ covariance(method) @ UNITS)
    assert found.var == pytest.approx(vol * law.ppf(0.99), abs=3.5 * found.var_error)
    assert found.es == pytest.approx(
        vol * law.expect(lb=law.ppf(0.99)) / 0.01, abs=3.5 * found.es_error
    )
    assert found.var_error < 0.004 * found.var


def test_student_paths_thin_their_tails_as_sums_do():
    pnl = risk(MonteCarlo(scenarios=1_000_000, dof=10, seed=1), horizon=4).loss.pnl
    assert pnl.var() == pytest.approx(4 * UNITS @ covariance("ewma") @ UNITS, rel=0.005)
    assert stats.kurtosis(pnl) == pytest.approx(6 / (10 - 4) / 4, abs=0.03)


@pytest.mark.parametrize("kind", [MonteCarlo, Bootstrap])
def test_the_sampling_error_is_the_spread_over_seeds(kind):
    runs = [risk(kind(scenarios=2000, seed=seed), 0.95) for seed in range(300)]
    for name in ("var", "es"):
        stated = np.sqrt(np.mean([getattr(run, f"{name}_error") ** 2 for run in runs]))
        assert stated == pytest.approx(np.std([getattr(run, name) for run in runs]), rel=0.25)


@pytest.mark.parametrize("method", ["ewma", "sample", "ewma-pearson"])
def test_singular_covariances_work(method):
    frame = history().assign(**{"fx:USDHKD": 7.8, "price:TWIN": history()["price:ACME"]})
    market, model = fr.Market(frame), MonteCarlo(vol_model=method, seed=1)
    hedged = [fr.Stock("ACME", 1, "USD"), fr.Stock("TWIN", -1, "USD"), fr.Cash("HKD", 100)]
    assert fr.measure(fr.Portfolio(hedged, base="USD"), market, model).var == pytest.approx(
        0, abs=1e-13
    )
    assert fr.measure(mixed_book(), market, MonteCarlo(vol_model=method, window=3, seed=1)).var > 0


@pytest.mark.parametrize("model", [Historical(), Bootstrap(), MonteCarlo(dof=4)])
@pytest.mark.parametrize("positions", [[], [fr.Cash("USD", 5)]])
def test_a_book_without_risk(model, positions):
    found = fr.measure(fr.Portfolio(positions, base="USD"), LINEAR, model)
    assert (found.value, found.var, found.es) == (5 * len(positions), 0, 0)


@pytest.mark.parametrize("model", [Bootstrap(scaling="paths"), MonteCarlo(scenarios=70_000, dof=6)])
def test_the_recorded_seed_gives_the_same_bits_on_any_threads(model):
    market = fr.Market(history())
    first = fr.measure(mixed_book(), market, model, horizon=3, threads=1)
    recorded = json.loads(json.dumps(first.to_dict()))["parameters"]
    assert recorded["seed"] == first.seed != type(model)().seed
    for threads in (2, 7):
        again = fr.measure(
            mixed_book(), market, type(model)(**recorded), horizon=3, threads=threads
        )
        assert (again.loss.pnl == first.loss.pnl).all()


def test_a_model_from_outside_needs_one_method():
    class Mirrored(ScenarioModel):
        def generate(self, history):
            return Scenarios(-history.changes(250))

    found = risk(Mirrored())
    assert (found.model, found.var) == ("mirrored", pytest.approx(np.sort(CHANGES @ UNITS)[-3]))


def test_the_empirical_distribution():
    loss = fr.distributions.Empirical([-3, 1, -1, -1], weights=[1, 4, 2, 1])
    points, expected = [-2, -1, 0, 1, 3, 4], [0, 0.5, 0.5, 0.875, 1, 1]
    assert loss.cdf(points).tolist() == [loss.cdf(x) for x in points] == expected
    assert (loss.quantile([0.5, 0.6]).tolist(), loss.shortfall(0.75), loss.mean) == (
        [-1, 1],
        2,
        0.25,
    )
    assert np.mean(loss.sample(20_000, np.random.default_rng(0)) == 3) == pytest.approx(
        1 / 8, abs=0.01
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Historical(window=0), "window must be at least 1"),
        (lambda: Historical(decay=0.9), "decay applies to weighting='exponential'"),
        (lambda: Bootstrap(scenarios=1e4), "scenarios must be a whole number"),
        (lambda: Bootstrap(scaling="overlapping"), "'sqrt', 'paths'"),
        (lambda: MonteCarlo(scenarios=10**12), "scenarios must be at most"),
        (lambda: MonteCarlo(dof=2), "dof must be above 2"),
        (lambda: MonteCarlo(decay=94), "below 1"),
        (lambda: MonteCarlo(seed=-1), "seed must be at least 0"),
        (lambda: risk(Historical), "a model is an object such as"),
        (lambda: risk(None, horizon=0), "horizon must be at least 1"),
        (lambda: fr.measure(LINEAR, STOCKS), "in that order"),
    ],
)
def test_bad_settings_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()
