import numpy as np
import pytest

from fastrisk.distributions import Empirical, LossDistribution
from fastrisk.extremes import block_maxima, fit_gev, fit_gpd
from fastrisk.extremes.spliced import Spliced

LOSSES = np.random.default_rng(0).standard_t(5, 1000)
BOUNDED = np.random.default_rng(0).beta(2, 3, 1000)


@pytest.fixture(
    params=[
        lambda: Spliced.of_gpd(fit_gpd(LOSSES)),
        lambda: Spliced.of_gpd(fit_gpd(BOUNDED, 0.6)),
        lambda: Spliced.of_gpd(fit_gpd(abs(LOSSES), 0)),
        lambda: Spliced.of_gev(fit_gev(block_maxima(LOSSES, 21)), LOSSES, 21).rescaled(-3, 2),
        lambda: Spliced.of_gev(fit_gev(block_maxima(BOUNDED, 10)), BOUNDED, 10),
    ],
    ids=["gpd", "bounded gpd", "no body", "rescaled gev", "bounded gev"],
)
def loss(request):
    return request.param()


def test_quantile_is_the_smallest_loss_that_reaches_the_level(loss):
    assert isinstance(loss, LossDistribution)
    levels = np.arange(1, 2000) / 2000
    quantiles = loss.quantile(levels)
    assert np.all(np.diff(quantiles) >= 0)
    assert np.all(loss.cdf(quantiles) >= levels - 1e-12)
    assert np.all(loss.cdf(quantiles - 1e-9) < levels)
    np.testing.assert_array_equal(
        loss.cdf([-np.inf, -1e9, 1e300, np.inf, np.nan]), [0, 0, 1, 1, np.nan]
    )


def test_shortfall_and_mean_are_means_of_quantiles(loss):
    middles = (np.arange(200_000) + 0.5) / 200_000
    for level in (0.2, 0.8505, 0.9, 0.99):
        expected = loss.quantile(level + (1 - level) * middles).mean()
        assert loss.shortfall(level) == pytest.approx(expected, abs=1e-4)
    assert loss.mean == pytest.approx(loss.quantile(middles).mean(), abs=1e-4)


def test_samples_follow_the_cdf(loss):
    draws, grid = (
        loss.sample(40_000, np.random.default_rng(1)),
        loss.quantile(np.arange(1, 200) / 200),
    )
    assert np.abs((draws[:, None] <= grid).mean(axis=0) - loss.cdf(grid)).max() < 1.63 / 200


def test_the_body_is_history():
    levels = np.arange(1, 901) / 1000
    np.testing.assert_array_equal(
        Spliced.of_gpd(fit_gpd(LOSSES)).quantile(levels), Empirical(-LOSSES).quantile(levels)
    )
