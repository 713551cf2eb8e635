import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.volatility.covariance import Covariance, WindowCorrelation, estimate, square_root
from fastrisk.volatility.forecasts import correlation_of
from tests.release import figures

pytestmark = pytest.mark.kernel


@given(st.integers(2, 200), st.integers(1, 27), st.floats(0.5, 0.999), st.integers(0, 2**32))
def test_estimates_agree_with_numpy_and_their_roots_square(days, factors, decay, seed):
    generator = np.random.default_rng(seed)
    sizes = 10 ** generator.uniform(-6, 3, factors)
    changes = generator.normal(0.3, 1, (days, factors)) * sizes
    weights = decay ** np.arange(days)[::-1]
    twins = {
        "sample": np.atleast_2d(np.cov(changes.T)),
        "ewma": (changes.T * weights) @ changes / weights.sum(),
    }
    ratio = np.sqrt(twins["ewma"].diagonal() / twins["sample"].diagonal())
    twins["ewma-pearson"] = twins["sample"] * np.outer(ratio, ratio)
    for method, twin in twins.items():
        found, scale = estimate(changes, method, decay), np.outer(sizes, sizes)
        np.testing.assert_allclose(found / scale, twin / scale, rtol=0, atol=1e-13)
        assert (found == found.T).all()
        root = square_root(found)
        np.testing.assert_allclose(root @ root.T / scale, twin / scale, rtol=0, atol=1e-9)


def test_a_constant_factor_has_exactly_no_variance():
    changes = np.column_stack([np.full(100, 0.1), np.arange(100.0)])
    assert not estimate(changes, "sample", 0.94)[0].any()
    assert estimate(changes, "ewma-pearson", 0.94)[0] == pytest.approx([0.01, 0])


@pytest.mark.kernel
@pytest.mark.parametrize("method", ["ewma", "sample", "ewma-pearson"])
@given(st.integers(2, 40), st.integers(1, 70), st.integers(0, 2**32))
def test_a_window_gives_what_its_matrix_does(method, days, factors, seed):
    generator = np.random.default_rng(seed)
    changes = generator.standard_normal((days, factors)) * generator.uniform(0.1, 2, factors)
    changes[:, 3:4], changes[:, 5:6], changes[:, 7:8] = 0.0, 0.25, changes[:, :1]
    covariance, x = Covariance(changes, method, 0.94), generator.standard_normal(factors)
    matrix, loadings = covariance.matrix(), covariance.loadings()
    np.testing.assert_allclose(loadings @ loadings.T, matrix, rtol=0, atol=1e-11)
    # Draws are keyed by column, so the pivots must come in the order that the matrix gives them.
    np.testing.assert_allclose(loadings[:, :3], square_root(matrix)[:, :3], rtol=0, atol=1e-6)
    expected, found = correlation_of(matrix), WindowCorrelation(covariance)
    np.testing.assert_allclose(found.times(x), expected @ x, rtol=0, atol=1e-11)
    first, second = np.triu_indices(factors, 1)
    np.testing.assert_allclose(found.between(first, second), expected[first, second], atol=1e-12)


@pytest.mark.parametrize("by", ["position", "factor"])
@pytest.mark.parametrize(
    "model",
    [fr.models.MonteCarlo(window=30, scenarios=100, seed=1), fr.models.DeltaNormal(window=30)],
)
def test_a_wide_book_needs_no_matrix_of_factors_by_factors(model, by):
    names = [f"S{k}" for k in range(4000)]
    market = fr.Market(figures.walks({f"price:{name}": 10.0 for name in names}, 31, 0))
    table = {"type": "stock", "underlying": names, "quantity": 1.0, "currency": "USD"}
    book = fr.Portfolio.from_frame(table, base="USD")
    fr.contributions(book, market, model, by=by)  # so that imports are not counted
    tracemalloc.start()
    fr.contributions(book, market, model, by=by)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < len(names) ** 2  # a byte for each pair
