"""The extreme-value and jump models, through `measure`, `backtest.run` and the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastrisk as fr
from fastrisk import Cash, Option, Stock
from fastrisk.cli import main
from fastrisk.errors import FitError, InputError
from fastrisk.jumps.joint import Joint
from fastrisk.models import (
    BlockMaxima,
    BrownianMotion,
    FilteredTail,
    Historical,
    JumpDiffusion,
    PeaksOverThreshold,
)
from tests.reference import jumps as twin

pytestmark = pytest.mark.filterwarnings("ignore::fastrisk.errors.ConvergenceWarning")
MODELS = [
    PeaksOverThreshold(window=250),
    PeaksOverThreshold(window=250, threshold="auto"),
    BlockMaxima(window=250),
    FilteredTail(window=250),
    BrownianMotion(window=250, scenarios=2000, seed=1),
    JumpDiffusion(window=250, scenarios=2000, seed=1),
    JumpDiffusion(window=250, scenarios=2000, seed=1, refit=7),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
JUMPY = (0.001, 0.008, 0.15, -0.006, 0.025)
LEVELS = [0.95, 0.99]


def stocks(returns, *quantities):
    """A book worth `quantities` in stocks that had these log returns, and its market."""
    paths = np.vstack([np.zeros(len(quantities)), np.reshape(returns, (len(returns), -1))]).cumsum(
        0
    )
    names = [f"S{i}" for i in range(len(quantities))]
    dates = pd.bdate_range("2001-01-01", periods=len(paths))
    frame = pd.DataFrame(np.exp(paths - paths[-1]), dates, [f"price:{name}" for name in names])
    positions = [Stock(name, q, "USD") for name, q in zip(names, quantities, strict=True)]
    return fr.Portfolio(positions, base="USD"), fr.Market(frame)


def jumpy(size, seed=0):
    return twin.simulate(np.random.default_rng(seed), size, *JUMPY)


@pytest.mark.parametrize("quantity", [100, -100])
def test_tail_models_are_the_fits_to_the_books_losses(quantity):
    returns = jumpy(500)
    subject, losses = stocks(returns, quantity), -quantity * np.expm1(returns)
    for model, fit, options in (
        (PeaksOverThreshold(), fr.extremes.fit_gpd(losses), {}),
        (BlockMaxima(), fr.extremes.fit_gev(losses.reshape(-1, 10).max(1)), {"block": 10}),
    ):
        risk = fr.measure(*subject, model, confidence=LEVELS, horizon=4)
        np.testing.assert_allclose(risk.var, 2 * fit.value_at_risk(LEVELS, **options))
        np.testing.assert_allclose(risk.es, 2 * fit.expected_shortfall(LEVELS, **options))
        assert (risk.status, risk.scaling) == ("ok", "sqrt")
        assert risk.details["shape"] == pytest.approx(fit.shape)


def test_overlapping_changes_and_levels_in_the_body():
    subject, options = stocks(jumpy(600), 1), {"confidence": 0.8, "horizon": 10}
    ours = fr.measure(*subject, PeaksOverThreshold(scaling="overlapping"), **options)
    history = fr.measure(*subject, Historical(window=500, scaling="overlapping"), **options)
    assert (ours.var, ours.scaling) == (history.var, "overlapping")


def garch_returns(size, seed):
    shocks = np.random.default_rng(seed).standard_t(5, size) / np.sqrt(5 / 3)
    returns, variance = np.empty(size), 1e-4
    for day, shock in enumerate(shocks):
        returns[day] = np.sqrt(variance) * shock
        variance = 2e-6 + 0.12 * returns[day] ** 2 + 0.86 * variance
    return returns, np.sqrt(variance)


def test_filtered_tail_is_a_gpd_on_garch_residuals():
    returns, _ = garch_returns(500, 0)
    garch = fr.volatility.fit_garch(np.expm1(returns))
    tail = fr.extremes.fit_gpd(garch.standardised, tail="lower")
    risk = fr.measure(*stocks(returns, 1), FilteredTail(drift=True), horizon=9)
    shift, factor = -9 * garch.next_mean, 3 * garch.next_vol
    assert risk.var == pytest.approx(shift + factor * tail.value_at_risk(0.99), rel=1e-6)
    assert risk.es == pytest.approx(shift + factor * tail.expected_shortfall(0.99), rel=1e-6)


def test_filtered_tail_finds_the_true_conditional_var():
    ratios = []
    for seed in range(10):
        returns, vol = garch_returns(3000, seed)
        true = -np.expm1(vol * stats.t.ppf(0.01, 5) / np.sqrt(5 / 3))
        ratios.append(fr.measure(*stocks(returns, 1), FilteredTail(window=3000)).var / true)
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)
    assert ratios == pytest.approx([1] * 10, abs=0.2)


@pytest.mark.parametrize("horizon", [1, 22])
@pytest.mark.parametrize(
    ("kind", "fitter"), [(BrownianMotion, fr.jumps.fit_gbm), (JumpDiffusion, fr.jumps.fit_merton)]
)
def test_one_factor_tends_to_the_exact_var(kind, fitter, horizon):
    returns = jumpy(500) + 0.002
    for drift in (True, False):
        model = kind(scenarios=400_000, drift=drift, seed=1)
        risk = fr.measure(*stocks(returns, 1), model, confidence=LEVELS, horizon=horizon)
        exact = fitter(returns - (not drift) * returns.mean()).value_at_risk(LEVELS, horizon)
        np.testing.assert_allclose(risk.var, -np.expm1(-exact), rtol=0.012)


class Recorder:
    """A model that keeps the scenarios of another."""

    def __init__(self, model):
        self.model = model

    def forecast(self, history, book):
        self.moves = self.model.generate(history).moves
        return self.model.forecast(history, book)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.filterwarnings("ignore:The history has")
def test_jumps_keep_the_covariance_so_hedges_stay_hedged(horizon):
    market, own = jumpy(1000), np.random.default_rng(1).normal(0, 3e-4, 1000)
    returns = np.column_stack([market, market + own, jumpy(1000, 2) - market, market, 0 * market])
    recorder = Recorder(JumpDiffusion(window=1000, scenarios=200_000, seed=1))
    risk = fr.measure(*stocks(returns, 1, 1, 1, 1, 1), recorder, horizon=horizon)
    moves = recorder.moves
    assert len(risk.details["components"]) == 3
    for weights in ([1, 0, 0, 0, 0], [1, -1, 0, 0, 0], [1, 0, 1, 0, 0], [1, 0, -1, 0, 0]):
        expected = (returns @ weights).std() * np.sqrt(horizon)
        assert (moves @ weights).std() == pytest.approx(expected, rel=0.03)
    assert np.abs(moves[:, 0] - moves[:, 3]).max() < 1e-13
    assert np.abs(moves[:, 4]).max() < 1e-13
    assert stats.kurtosis(moves[:, 0]) > 3 / horizon


def test_components_have_no_mean_even_if_a_fit_is_flagged(data):
    """Stale quotes hold some of this curve's fits on a bound, where they miss the sample mean."""
    yields = pd.read_csv(data / "indonesia_yield_curve.csv", index_col="date").dropna() / 100
    drift, vol, intensity, jump_mean, _ = Joint.fit(yields.diff().to_numpy()[-500:], 1).parameters.T
    assert (drift + intensity * jump_mean) / vol == pytest.approx(0, abs=1e-12)


def test_components_jump_together():
    returns = np.column_stack([jumpy(1000), jumpy(1000, 1)])
    recorder = Recorder(JumpDiffusion(window=1000, scenarios=100_000, seed=1))
    risk = fr.measure(*stocks(returns, 1, 1), recorder)
    loadings = [list(component["loadings"].values()) for component in risk.details["components"]]
    components = np.linalg.solve(np.transpose(loadings), recorder.moves.T)
    assert abs(np.corrcoef(components)[0, 1]) < 0.03
    assert np.corrcoef(abs(components))[0, 1] > 0.2


def test_options_are_fully_revalued_under_jumps():
    frame = pd.DataFrame(
        {"fx:EURUSD": np.exp(jumpy(1001).cumsum()), "vol:EURUSD:1M": 0.1},
        pd.bdate_range("2001-01-01", periods=1001),
    ).assign(**{"rate:USD:1M": 0.0, "rate:EUR:1M": 0.0})
    spot = frame["fx:EURUSD"].iloc[-1]
    book = fr.Portfolio([Option("put", "EURUSD", -1e6, 0.96 * spot, "1M")], base="USD")
    model = JumpDiffusion(window=1000, scenarios=400_000, drift=True, seed=1)
    fall = fr.jumps.fit_merton(np.log(frame["fx:EURUSD"]).diff().iloc[1:]).value_at_risk(0.99)
    terms = {"strike": 0.96 * spot, "expiry": 1 / 12, "domestic_rate": 0, "foreign_rate": 0}
    before, after = fr.options.price("put", spot=spot * np.exp([0, -fall]), vol=0.1, **terms)
    assert fr.measure(book, fr.Market(frame), model).var == pytest.approx(
        1e6 * (after - before), rel=0.03
    )


def test_normal_returns_make_the_jump_model_brownian_and_it_says_so():
    subject = stocks(np.random.default_rng(0).normal(0, 0.01, 500), 1)
    risk = fr.measure(*subject, JumpDiffusion(seed=1))
    assert risk.status == "no evidence of jumps; Brownian motion used"
    assert risk.var == pytest.approx(fr.measure(*subject, BrownianMotion(seed=1)).var, rel=1e-10)


@each_model
@pytest.mark.filterwarnings("ignore:.* far from full revaluation")
def test_the_sample_book_on_any_threads(model):
    options = {"confidence": LEVELS, "horizon": 10, "age": True, "from_mean": True}
    subject = fr.sample.book(), fr.sample.market()
    one, two = (fr.measure(*subject, model, threads=n, **options) for n in (1, 2))
    assert json.dumps(one.to_dict()) == json.dumps(two.to_dict())
    assert 0 < one.var[0] < one.var[1] < one.es[1]


@each_model
@pytest.mark.filterwarnings("ignore:a vol filter does not hold")
@pytest.mark.filterwarnings("ignore:The history has")
def test_a_crash_does_not_reach_earlier_forecasts(model):
    returns = jumpy(300)
    book, market = stocks(returns, 1)
    frame = market.to_frame().copy()
    frame.iloc[280:] /= 2
    calm, crash = (fr.backtest.run(book, m, {"m": model}) for m in (market, fr.Market(frame)))
    known = calm.dates <= market.dates[280]
    np.testing.assert_array_equal(calm.var["m"][known], crash.var["m"][known])
    assert not np.allclose(calm.var["m"][~known], crash.var["m"][~known] * 2)
    if getattr(model, "refit", 1) == 1:
        assert calm.var["m"][-1, 0] == fr.measure(book, market, model, as_of=market.dates[-2]).var


@each_model
@pytest.mark.filterwarnings("ignore:a vol filter does not hold")
@pytest.mark.filterwarnings("ignore:The history has")
def test_flat_windows_and_books_without_risk(model):
    book, market = stocks(np.r_[np.zeros(255), jumpy(45)], 1)
    run = fr.backtest.run(book, market, {"m": model})
    assert run.var["m"][0, 0] == 0
    assert np.isfinite(run.var["m"]).all()
    if not hasattr(model, "seed"):
        assert "historical simulation used" in run.status["m"][0]
    risk = fr.measure(fr.Portfolio([Cash("USD", 5)], base="USD"), market, model)
    assert (risk.var, risk.es) == (0, 0)


def test_more_factors_than_days():
    returns = jumpy((50, 60))
    risk = fr.measure(*stocks(returns, *[1] * 60), JumpDiffusion(window=50, seed=1))
    assert risk.loss.pnl.std() == pytest.approx(returns.sum(axis=1).std(), rel=0.05)


@pytest.mark.parametrize("kind", [PeaksOverThreshold, BlockMaxima, FilteredTail])
def test_transforms_of_independent_returns_are_uniform(kind):
    subject = stocks(np.random.default_rng(3).standard_t(5, 1100) / 100, 1)
    transform = fr.backtest.run(*subject, {"m": kind()}).transform["m"]
    assert stats.kstest(transform, "uniform").pvalue > 0.05


@pytest.mark.parametrize(
    ("kind", "settings", "error", "message"),
    [
        (PeaksOverThreshold, {"window": 100}, FitError, "10 of 100"),
        (PeaksOverThreshold, {"count": 30, "fraction": 0.1}, InputError, "only one"),
        (PeaksOverThreshold, {"scaling": "paths"}, InputError, "scaling"),
        (FilteredTail, {"vol_model": "magic"}, InputError, "vol_model must be"),
        (BlockMaxima, {"window": 250, "block": 21}, FitError, "11 blocks"),
        (BlockMaxima, {"method": "moments"}, InputError, "method"),
        (JumpDiffusion, {"window": 20}, InputError, "at least 50"),
        (BrownianMotion, {"drift": "yes"}, InputError, "drift"),
    ],
)
def test_settings_are_checked_when_a_model_is_made(kind, settings, error, message):
    with pytest.raises(error, match=message):
        kind(**settings)


def test_command_line(tmp_path, capsys):
    book, market = stocks(jumpy(500), 1)
    market.to_frame().rename_axis("date").to_csv(path := tmp_path / "prices.csv")
    models = {
        "peaks-over-threshold:threshold=auto": PeaksOverThreshold(threshold="auto"),
        "block-maxima:block=21": BlockMaxima(block=21),
        "filtered-tail:vol_model=ewma,count=40": FilteredTail(vol_model="ewma", count=40),
        "brownian-motion:seed=1": BrownianMotion(seed=1),
        "jump-diffusion:drift=true,seed=1": JumpDiffusion(drift=True, seed=1),
    }
    assert (
        main(["var", "--prices", str(path), "--json", *(f"--model={name}" for name in models)]) == 0
    )
    printed = [row["var"] for row in json.loads(capsys.readouterr().out)["results"]]
    assert printed == pytest.approx([fr.measure(book, market, m).var for m in models.values()])
