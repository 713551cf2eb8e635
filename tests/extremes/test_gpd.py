import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from fastrisk.errors import AccuracyWarning, ConvergenceWarning, FitError, InputError
from fastrisk.extremes import ParetoTail, fit_gpd, fit_gpd_batch
from tests.reference import extremes as twin

METHODS = ["likelihood", "weighted-moments", "moments"]
unflagged = pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")


def pareto(shape, size, seed=0):
    return stats.genpareto.ppf(np.random.default_rng(seed).random(size), shape)


def test_danish_fire_losses(danish):
    fit = fit_gpd(danish, threshold=10)
    assert (fit.count, fit.observations, fit.converged) == (109, 2167, True)
    assert fit.params == pytest.approx({"shape": 0.496986, "scale": 6.975468}, abs=5e-7)
    assert fit.standard_errors == pytest.approx({"shape": 0.13628, "scale": 1.11349}, abs=5e-6)
    assert fit.value_at_risk([0.99, 0.999]) == pytest.approx([27.290, 94.339], abs=5e-4)
    assert fit.expected_shortfall([0.99, 0.999]) == pytest.approx([58.240, 191.535], abs=5e-4)


def test_known_tail():
    tail = ParetoTail(threshold=1, scale=0.5, shape=0.25, fraction=0.1)
    assert tail.value_at_risk(0.99) == pytest.approx(2.556559, abs=5e-7)
    assert tail.expected_shortfall(0.99) == pytest.approx(3.742078, abs=5e-7)
    assert tail.value_at_risk(0.9) == 1
    for shape in (0, 1e-300, -1e-12):
        assert ParetoTail(1, 0.5, shape, 0.1).value_at_risk(0.99) == pytest.approx(
            2.151293, abs=5e-7
        )
    for shape in (1, 1.5):
        assert ParetoTail(1, 0.5, shape, 0.1).expected_shortfall(0.99) == np.inf
    for figure in (tail.value_at_risk, tail.expected_shortfall):
        with pytest.raises(InputError, match=r"0\.85 is below the threshold.*confidence 0\.9\."):
            figure([0.99, 0.85])


@pytest.mark.parametrize("shape", [-0.7, 0, 0.3])
def test_shortfall_is_the_mean_of_the_quantiles(shape):
    tail = ParetoTail(2, 0.7, shape, 0.08)
    mean = integrate.quad(stats.genpareto(shape, 2, 0.7).isf, 0, 0.25)[0] / 0.25
    assert tail.expected_shortfall(0.98) == pytest.approx(mean, rel=1e-8)
    assert np.all(np.diff(tail.value_at_risk(np.linspace(0.92, 0.9999, 50))) > 0)


def test_value_fraction_count_and_either_tail_name_the_same_fit():
    losses = np.random.default_rng(1).standard_t(4, 751)
    threshold = np.sort(losses)[-76]
    expected = fit_gpd(losses, threshold).to_dict()
    assert expected["count"] == 75
    for fit in (
        fit_gpd(losses),
        fit_gpd(losses, fraction=0.1),
        fit_gpd(losses, count=75),
        fit_gpd(-losses, tail="lower"),
        fit_gpd(-losses, -threshold, tail="lower"),
    ):
        assert fit.to_dict() == expected
    assert fit_gpd(losses[:100], fraction=0.29).count == 29  # 0.29 * 100 is just under 29


@pytest.mark.parametrize("fitter", [fit_gpd, fit_gpd_batch])
def test_a_loss_given_as_the_threshold_of_returns_is_refused(fitter):
    returns = np.random.default_rng(1).normal(0, 0.01, 1000)
    with pytest.raises(InputError, match=r"threshold is a return.*give -0\.01"):
        fitter(returns, 0.01, tail="lower")
    # The low end of positive data has a positive threshold.
    shifted, plain = fitter(1 + returns, 0.99, tail="lower"), fitter(returns, -0.01, tail="lower")
    assert shifted.params["shape"] == pytest.approx(plain.params["shape"])


def test_auto_threshold_follows_its_rule_and_leaves_the_body_out():
    generator = np.random.default_rng(2)
    losses = np.r_[generator.uniform(0, 5, 3600), 5 + 2 * pareto(0.3, 400)]

    def distance(count):
        fit = fit_gpd(losses, count=count)
        fitted = stats.genpareto(fit.shape, fit.threshold, fit.scale)
        return stats.kstest(losses[losses > fit.threshold], fitted.cdf).statistic

    fit = fit_gpd(losses, "auto")
    assert fit.count == min(np.geomspace(30, 1000, 25).round().astype(int), key=distance)
    assert 4.9 < fit.threshold < 8


@unflagged
@given(st.integers(0, 2**32 - 1), st.integers(15, 40), st.floats(-0.6, 0.6))
def test_moment_methods_match_their_moments(seed, size, shape):
    x = pareto(shape, size, seed)
    fit = fit_gpd(x, 0, method="moments")
    assert (fit.scale, fit.shape) == pytest.approx(twin.gpd_by_moments(x), rel=1e-10)
    fit = fit_gpd(x, 0, method="weighted-moments")
    assert twin.gpd_l_moments(fit.scale, fit.shape) == pytest.approx(
        twin.l_moments(x)[:2], rel=1e-10
    )


@pytest.mark.parametrize("method", METHODS)
def test_loglikelihood_is_scipys_and_no_fit_of_scipys_beats_ours(method):
    x = 3 * pareto(0.1, 200)
    fit = fit_gpd(x, 0, method=method)
    assert fit.loglikelihood == pytest.approx(
        stats.genpareto.logpdf(x, fit.shape, 0, fit.scale).sum()
    )
    theirs = stats.genpareto.logpdf(x, *stats.genpareto.fit(x, floc=0)).sum()
    assert fit_gpd(x, 0).loglikelihood >= max(theirs, fit.loglikelihood) - 1e-10


@unflagged
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [-0.2, 0.05])
def test_simulated_samples_give_back_the_parameters_within_the_stated_errors(method, shape):
    fits = fit_gpd_batch(pareto(shape, (1500, 600)), 0, method=method)
    for name, true in (("shape", shape), ("scale", 1)):
        estimates, error = fits.params[name], fits.standard_errors[name].mean()
        assert abs(estimates.mean() - true) < 0.25 * error
        assert estimates.std() == pytest.approx(error, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-4, 100, 1e6, 1e-200, 1e200])
def test_units_do_not_matter(method, unit):
    losses = np.random.default_rng(3).standard_t(8, 1000)
    plain, scaled = fit_gpd(losses, method=method), fit_gpd(losses * unit, method=method)
    assert scaled.shape == pytest.approx(plain.shape, abs=1e-10)
    assert scaled.value_at_risk(0.999) / unit == pytest.approx(
        plain.value_at_risk(0.999), rel=1e-10
    )


def test_awkward_arrays_give_the_same_bits():
    clean = np.round(1000 * pareto(0.2, 400))
    frozen = clean.copy()
    frozen.flags.writeable = False
    for losses in (
        frozen,
        clean[::-1],
        np.repeat(clean, 2)[::2],
        clean[:, None],
        clean.tolist(),
        *(clean.astype(kind) for kind in ("f4", "i8", ">f8")),
        pd.Series(clean, dtype="Float64"),
    ):
        assert fit_gpd(losses).to_dict() == fit_gpd(clean).to_dict()
    np.testing.assert_array_equal(clean, frozen)


@pytest.mark.parametrize(
    ("losses", "options", "error", "message"),
    [
        (np.arange(13.0), {"threshold": -1}, FitError, "at least 15 .* 13 of 13"),
        (np.arange(100.0), {}, FitError, "10 of 100"),
        (np.arange(100.0), {"threshold": 500}, FitError, "0 of 100"),
        (np.arange(100.0), {"threshold": "auto"}, FitError, "needs 120"),
        (np.ones(500), {}, FitError, "0 of 500"),
        (np.ones(500), {"threshold": 0}, FitError, "3 distinct"),
        (np.ones(500), {"threshold": "auto"}, FitError, "tied"),
        (np.r_[np.ones(499), np.nan], {}, InputError, "position 499"),
        (np.ones((500, 2)), {}, InputError, "one series"),
        (np.arange(500.0), {"count": 500}, InputError, "below the number"),
        (np.arange(500.0), {"fraction": 10}, InputError, "below 1"),
        (np.arange(500.0), {"threshold": 1, "count": 20}, InputError, "only one"),
        (np.arange(500.0), {"threshold": "best"}, InputError, "'auto'"),
        (np.arange(500.0), {"method": "mle"}, InputError, "'likelihood'"),
        (np.arange(500.0), {"tail": "left"}, InputError, "'lower'"),
    ],
)
def test_refusals(losses, options, error, message):
    with pytest.raises(error, match=message):
        fit_gpd(losses, **options)


@pytest.mark.parametrize(
    ("excesses", "method", "status"),
    [
        (np.arange(1.0, 51), "likelihood", "boundary"),
        (pareto(9, 100), "likelihood", "boundary"),
        (np.ceil(3 * pareto(0.1, 200)), "likelihood", "tied"),
        (np.r_[pareto(0, 75), 1e6], "likelihood", "most extreme"),
        (np.r_[np.linspace(0.5, 1, 50), 1.6], "moments", "most extreme"),
        (pareto(0.6, 500), "moments", "too heavy"),
        (pareto(0.9, 500), "weighted-moments", "too heavy"),
    ],
)
def test_flags(excesses, method, status):
    with pytest.warns(ConvergenceWarning, match=status):
        fit = fit_gpd(excesses, 0, method=method)
    assert status in fit.status
    assert not fit.converged


def test_a_tie_with_the_threshold_is_no_excess_even_if_rounding_splits_it():
    ticks = 1 - np.array([98 * k / 7 for k in range(1, 11)]) / [100 * k / 7 for k in range(1, 11)]
    assert len(set(ticks)) > 1
    losses = np.r_[np.zeros(260), ticks, 0.021 + 0.01 * pareto(0.1, 30)]
    assert fit_gpd(losses, count=39).count == 30


@pytest.mark.parametrize("shortfall", [False, True])
def test_interval_ends_are_where_the_likelihood_ratio_test_rejects(danish, shortfall):
    fit = fit_gpd(danish, 10)
    interval = fit.expected_shortfall_interval if shortfall else fit.value_at_risk_interval
    for end in interval(0.999, significance=0.1):
        deviance = twin.gpd_deviance(fit, danish, 0.999, end, shortfall)
        assert deviance == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-5)


@unflagged
@pytest.mark.parametrize(("shape", "confidence"), [(-0.1, 0.99), (0.25, 0.905), (0.4, 0.999)])
def test_intervals_cover_as_stated(shape, confidence):
    var = stats.genpareto.ppf(confidence, shape)
    es, covered = (var + 1) / (1 - shape), np.zeros(2)
    for losses in pareto(shape, (1500, 1500)):
        fit = fit_gpd(losses)
        a, b = fit.value_at_risk_interval(confidence), fit.expected_shortfall_interval(confidence)
        covered += [a[0] < var < a[1], b[0] < es < b[1]]
    assert covered / 1500 == pytest.approx(0.95, abs=0.02)


@unflagged
@pytest.mark.parametrize(("shape", "confidence"), [(-0.1, 0.99), (0.25, 0.99), (0.25, 0.999)])
def test_intervals_from_25_excesses_cover_as_stated(shape, confidence):
    var = stats.genpareto.ppf(confidence, shape)
    es, covered = (var + 1) / (1 - shape), np.zeros(2)
    for losses in pareto(shape, (1500, 250)):
        fit = fit_gpd(losses)
        a, b = fit.value_at_risk_interval(confidence), fit.expected_shortfall_interval(confidence)
        covered += [a[0] < var < a[1], b[0] < es < b[1]]
    assert covered / 1500 == pytest.approx(0.95, abs=0.015)


def test_few_excesses_raise_only_the_upper_end():
    losses = pareto(0.1, 250)
    fit = fit_gpd(losses)
    ends = fit.value_at_risk_interval(0.999)
    roots = np.sqrt([twin.gpd_deviance(fit, losses, 0.999, end, False) for end in ends])
    assert roots - stats.norm.ppf(0.975) == pytest.approx([0, 0.45], abs=1e-4)


def test_intervals_at_the_edges(danish):
    fit = fit_gpd(danish, 10)
    low, high = fit.value_at_risk_interval(0.95)
    assert low in danish
    assert low < 10 < fit.value_at_risk(0.95) < high
    assert fit_gpd(danish, count=25).expected_shortfall_interval(0.999)[1] == np.inf
    assert fit_gpd(pareto(2, 500), 0).expected_shortfall_interval() == (np.inf, np.inf)
    undecided = fit_gpd(pareto(1.1, 60, seed=4), 0)
    low, high = undecided.expected_shortfall_interval()
    assert (
        undecided.value_at_risk_interval()[0]
        < low
        < high
        == undecided.expected_shortfall(0.99)
        == np.inf
    )
    with pytest.raises(InputError, match="method='likelihood'"):
        fit_gpd(pareto(0, 500), method="moments").value_at_risk_interval()
    with pytest.raises(InputError, match="significance"):
        fit.value_at_risk_interval(significance=0.95)


def test_irregular_shapes_have_no_errors_and_intervals_warn():
    short = fit_gpd(pareto(-0.7, 400), 0)
    with pytest.warns(ConvergenceWarning):
        uniform = fit_gpd(np.arange(1.0, 501))
    for fit in (short, uniform):
        assert np.isnan(fit.standard_errors["shape"])
        for figure in ("value_at_risk", "expected_shortfall"):
            with pytest.warns(AccuracyWarning, match="may not cover"):
                low, high = getattr(fit, f"{figure}_interval")(0.99)
            assert low < getattr(fit, figure)(0.99) < high


def test_result_prints_converts_and_is_frozen(danish):
    fit = fit_gpd(danish, 10)
    assert "109 of 2,167 losses above 10: ok" in repr(fit)
    assert json.loads(json.dumps(fit.to_dict()))["shape"] == fit.shape
    assert pickle.loads(pickle.dumps(fit)).value_at_risk(0.99) == fit.value_at_risk(0.99)
    pairs = fit.quantile_pairs()
    fitted = stats.genpareto.ppf(pairs["probability"], fit.shape, 10, fit.scale)
    np.testing.assert_allclose(pairs["fitted"], fitted)
    np.testing.assert_array_equal(pairs["observed"], np.sort(danish)[-109:])
    with pytest.raises(AttributeError):
        fit.shape = 0


@unflagged
def test_an_absurd_outlier_leaves_no_interval():
    with pytest.raises(FitError, match="cannot be profiled"):
        fit_gpd(np.r_[pareto(0, 30), 1e200], 0).value_at_risk_interval()
