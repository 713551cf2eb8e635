"""The models that stand on vol estimators, through `measure` and backtests."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastrisk as fr
from fastrisk import volatility as vol
from fastrisk.errors import AccuracyWarning, InputError
from fastrisk.models import CornishFisher, DeltaNormal, DeltaT, FilteredHistorical, GarchMonteCarlo
from tests import support
from tests.reference import garch as twin

X = 0.01 * np.column_stack([twin.simulate(700, seed) for seed in (3, 4)]) @ [[1, 0.5], [0, 1]]
WINDOW = X[-500:]


def setting(changes=X, values=(1000.0, -400.0)):
    """A book of stocks with these values on the last day, and its simulated market."""
    logs = np.vstack([np.zeros(changes.shape[1]), changes]).cumsum(axis=0)
    names = "AB"[: len(values)]
    days = pd.bdate_range("2020-01-01", periods=len(logs))
    market = fr.Market(pd.DataFrame(np.exp(logs - logs[-1]), days, [f"price:{n}" for n in names]))
    rows = {"type": "stock", "underlying": list(names), "quantity": values, "currency": "USD"}
    return fr.Portfolio.from_frame(pd.DataFrame(rows), base="USD"), market


@pytest.mark.parametrize("name", ["sample", "ewma", "ewma-optimal", "garch", "auto"])
@pytest.mark.parametrize("horizon", [1, 10])
def test_delta_normal_is_the_variance_covariance_formula(name, horizon):
    risk = fr.measure(*setting(), DeltaNormal(window=500, vol_model=name), horizon=horizon)
    covariance, w = (
        vol.forecast_vols(WINDOW, name, horizon=horizon).covariance,
        np.array([1e3, -400]),
    )
    z = stats.norm.ppf(0.99)
    assert risk.var == pytest.approx(z * np.sqrt(w @ covariance @ w), rel=1e-6)
    assert risk.es == pytest.approx(risk.var * stats.norm.pdf(z) / 0.01 / z)
    alone = z * abs(w) * np.sqrt(covariance.diagonal())
    assert_allclose(risk.by_factor()[0.99], [*alone, alone.sum(), risk.var], rtol=1e-6)
    json.dumps(risk.to_dict())


def test_drift_takes_off_the_conditional_mean():
    subjects, fit = setting(X[:, :1], [1000.0]), vol.fit_garch(WINDOW[:, 0], "garch-m")
    risk = fr.measure(*subjects, DeltaNormal(window=500, vol_model="garch-m", drift=True))
    assert risk.var == pytest.approx(1000 * fit.loss.quantile(0.99), rel=1e-5)


def test_delta_t_matches_the_kurtosis():
    pnl = WINDOW @ [1000, -400]
    for given, dof in ((None, 4 + 6 / stats.kurtosis(pnl)), (4, 4)):
        risk = fr.measure(*setting(), DeltaT(window=500, vol_model="sample", dof=given))
        expected = stats.t.ppf(0.99, dof) * pnl.std(ddof=1) * np.sqrt(1 - 2 / dof)
        assert risk.var == pytest.approx(expected)


@pytest.mark.parametrize("side", [1, -1])
def test_cornish_fisher_corrects_the_side_that_loses(side):
    x = -0.001 * (np.random.default_rng(0).gamma(16, size=(500, 1)) - 16)
    subjects, pnl, z = setting(x, [side * 100.0]), side * 100 * x[:, 0], stats.norm.ppf(0.99)
    settings = {"window": 500, "vol_model": "sample", "kurtosis": False}
    risk = fr.measure(*subjects, CornishFisher(**settings, significance=0.05))
    assert risk.var == pytest.approx(pnl.std(ddof=1) * (z - (z * z - 1) * stats.skew(pnl) / 6))
    assert (risk.var > z * pnl.std(ddof=1)) == (side > 0)
    assert risk.loss.standalone(0.99)[0, 0] == pytest.approx(risk.var)
    unmoved = fr.measure(*subjects, CornishFisher(**settings, significance=1e-30))
    assert unmoved.var == pytest.approx(z * pnl.std(ddof=1))
    full = fr.measure(*subjects, CornishFisher(window=500, vol_model="sample"))
    multiplier = vol.cornish_fisher_multiplier(0.99, stats.skew(pnl), stats.kurtosis(pnl))
    assert full.var == pytest.approx(multiplier * pnl.std(ddof=1))


@pytest.mark.parametrize("kind", [DeltaNormal, DeltaT, CornishFisher])
def test_marginals_are_the_derivatives_by_the_exposures(kind):
    model, levels, values = (
        kind(vol_model="sample", drift=True),
        np.array([0.95, 0.99]),
        [1000.0, -400.0],
    )
    first = fr.measure(*setting(), model).loss.marginals(levels)[0]
    for k, step in enumerate(0.01 * np.eye(2)):
        up, down = (fr.measure(*setting(X, values + s), model, levels) for s in (step, -step))
        assert_allclose(first[..., k] * 0.02, [up.var - down.var, up.es - down.es], rtol=1e-5)


def test_cornish_fisher_out_of_range_is_a_status_and_a_warning():
    x = 0.001 * np.random.default_rng(0).exponential(size=(250, 1))
    with pytest.warns(AccuracyWarning):
        risk = fr.measure(*setting(x, [1.0]), CornishFisher(vol_model="sample", kurtosis=False))
    assert "outside the range" in risk.status


def test_filtered_history_rescales_each_day():
    fits = [vol.fit_garch(x) for x in WINDOW.T]
    pnl = np.expm1(np.column_stack([f.standardised * f.next_vol for f in fits])) @ [1000, -400]
    risk = fr.measure(*setting(), FilteredHistorical())
    assert risk.var == pytest.approx(np.sort(-pnl)[494], rel=1e-5)
    rooted = fr.measure(*setting(), FilteredHistorical(scaling="sqrt"), horizon=9)
    assert rooted.var == pytest.approx(3 * risk.var)


@pytest.mark.parametrize("kind", [FilteredHistorical, GarchMonteCarlo])
@pytest.mark.parametrize("horizon", [1, 10])
def test_paths_have_the_forecast_covariance(kind, horizon):
    from fastrisk.risk.pipeline import setting as prepare

    history = prepare(*setting(), None, horizon, False, 2)[1]
    moves = kind(scenarios=100_000, seed=1).generate(history).moves
    forecast = vol.forecast_vols(WINDOW, "garch", horizon=horizon)
    assert_allclose(moves.std(axis=0), forecast.vols, rtol=0.02)
    assert_allclose(np.corrcoef(moves.T), forecast.correlation, atol=0.02)
    if kind is GarchMonteCarlo:  # shocks that feed the vol fatten the tails of a sum
        assert (stats.kurtosis(moves) > 0.2).all() == (horizon > 1)
        assert_allclose(moves.mean(axis=0) / forecast.vols, 0, atol=0.01)


def test_monte_carlo_draws_the_fitted_errors():
    shape = vol.StudentLoss(0, 1, 5, -0.3).sample(700, np.random.default_rng(1))
    known = vol.fit_garch(X[:, 0])
    x = known.simulate(700, shocks=shape[:, None])
    model = GarchMonteCarlo(
        window=700, vol_model="garch-skewt", scenarios=400_000, seed=1, drift=True
    )
    risk = fr.measure(*setting(x, [1.0]), model)
    expected = -np.expm1(-vol.fit_garch(x, "garch-skewt").loss.quantile(0.99))
    assert abs(risk.var - expected) < 3 * risk.var_error < 0.02 * expected


MODELS = {
    "normal": DeltaNormal(vol_model="gjr", refit=5),
    "t": DeltaT(vol_model="ewma-optimal", refit=7),
    "cornish-fisher": CornishFisher(vol_model="garch"),
    "filtered": FilteredHistorical(window=250, refit=20),
    "paths": GarchMonteCarlo(window=250, scenarios=500, seed=1, refit=3),
}


@pytest.mark.filterwarnings("ignore::fastrisk.errors.AccuracyWarning")
@pytest.mark.filterwarnings("ignore:The history has splits")  # the crash is put there on purpose
def test_backtests_neither_look_ahead_nor_depend_on_threads():
    book, market = setting(X[:330])
    frame = market.to_frame().copy()
    frame.iloc[310:, 0] *= 0.5
    calm = fr.backtest.run(book, market, MODELS, threads=1)
    crashed = fr.backtest.run(book, fr.Market(frame), MODELS, threads=2)
    known = calm.dates <= market.dates[310]
    for name in MODELS:
        assert_array_equal(calm.var[name][known], crashed.var[name][known])
        assert crashed.var[name][known.sum()] > 1.5 * calm.var[name][known.sum()]


def test_a_backtest_holds_parameters_between_refits():
    book, market = setting(X[:, :1], [1000.0])
    run = fr.backtest.run(book, market, {"m": DeltaNormal(window=600, vol_model="garch", refit=30)})
    values = 1000 * market.to_frame().to_numpy()[600:-1, 0]
    expected = stats.norm.ppf(0.99) * values * vol.rolling_garch(X[:, 0], 600, refit=30).vols[600:]
    assert_allclose(run.var["m"][:, 0], expected, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::fastrisk.errors.AccuracyWarning")
@pytest.mark.filterwarnings("ignore:The history has stale")
def test_a_backtest_survives_flat_windows():
    x = np.r_[X[:260], np.zeros((255, 2)), X[260:280]]
    subjects = setting(x)
    run = fr.backtest.run(*subjects, MODELS, start=subjects[1].dates[490])
    assert all(np.isfinite(var).all() for var in run.var.values())
    assert "price:A: no variation; used EWMA" in " ".join(run.status["cornish-fisher"])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("horizon", [1, 3])
def test_a_book_without_factors_has_no_risk(name, horizon):
    cash = pd.DataFrame({"type": ["cash"], "quantity": [5.0], "currency": ["USD"]})
    book = fr.Portfolio.from_frame(cash, base="USD")
    assert fr.measure(book, setting()[1], MODELS[name], horizon=horizon).var == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vol_model": "garch", "window": 20}, "at least 40 returns"),
        ({"vol_model": "nope"}, "vol_model must be one of"),
        ({"refit": 0}, "refit"),
        ({"decay": 1}, "decay"),
        ({"drift": "yes"}, "drift"),
        ({"dof": 2}, "dof"),
    ],
)
def test_bad_settings_fail_when_the_model_is_made(settings, message):
    with pytest.raises(InputError, match=message):
        DeltaT(**settings)


@pytest.mark.parametrize("drift", [False, True])
def test_the_table_by_factor_counts_time_decay_and_follows_from_mean(drift):
    market, model = fr.Market(support.history()), DeltaNormal(vol_model="sample", drift=drift)
    straddle = [fr.Option(kind, "EURUSD", 1e6, "DNS", "1M") for kind in ("call", "put")]
    book, aged = fr.Portfolio(straddle, base="USD"), {"horizon": 10, "age": True}
    prepared, risk = book.prepare(market, **aged), fr.measure(book, market, model, **aged)
    table = risk.by_factor()[0.99]
    assert table["(carry)"] == pytest.approx(-prepared.carry)
    assert table["undiversified"] == pytest.approx(table.iloc[:-2].sum())
    assert table["undiversified"] > table["diversified"] == risk.var
    assert "(carry)" not in fr.measure(book, market, model).by_factor().index

    centred = fr.measure(book, market, model, **aged, from_mean=True)
    sizes = np.abs(prepared.sensitivities()) * list(risk.details["vols"].values())
    alone = stats.norm.ppf(0.99) * sizes
    assert_allclose(centred.by_factor()[0.99], [*alone, alone.sum(), centred.var])
