"""Ledoit and Wolf's estimator, beside scikit-learn's."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastrisk.errors import InputError
from fastrisk.volatility import ledoit_wolf

sklearn = pytest.importorskip("sklearn.covariance")
cases = st.integers(0, 2**32 - 1), st.integers(3, 60), st.integers(2, 80), st.booleans()


def simulated(seed, days, factors):
    rng = np.random.default_rng(seed)
    common = rng.standard_t(4, (days, 1)) * rng.normal(1, 1, factors)
    return (common + rng.normal(0.2, 1, (days, factors))) * rng.uniform(0.005, 0.03, factors)


@given(*cases)
def test_the_identity_target_is_that_of_scikit_learn(seed, days, factors, centre):
    changes = simulated(seed, days, factors)
    expected, shrinkage = sklearn.ledoit_wolf(changes, assume_centered=not centre)
    found = ledoit_wolf(changes, target="identity", centre=centre)
    assert found.shrinkage == pytest.approx(shrinkage, rel=1e-9)
    assert_allclose(found.covariance, expected, atol=1e-11 * expected.max())


@given(*cases)
def test_the_diagonal_target_shrinks_correlations_in_any_units(seed, days, factors, centre):
    changes = simulated(seed, days, factors) * np.geomspace(1e-6, 1e6, factors)
    vols = changes.std(axis=0) if centre else np.sqrt(np.mean(changes**2, axis=0))
    expected, _ = sklearn.ledoit_wolf(changes / vols, assume_centered=not centre)
    found = ledoit_wolf(changes, centre=centre)
    assert_allclose(found.vols, vols, rtol=1e-12)
    assert_allclose(found.covariance / np.outer(vols, vols), expected, atol=1e-10)


def test_real_stocks_match_scikit_learn(data):
    prices = pd.read_csv(data / "markets" / "sp500_471_stocks_2018_2020.csv", index_col=0)
    changes = np.log(prices).diff().iloc[-250:]
    found = ledoit_wolf(changes, target="identity")
    assert_allclose(found.covariance, sklearn.ledoit_wolf(changes)[0], atol=1e-15)


def test_products_are_those_of_the_matrix_and_follow_labels():
    frame = pd.DataFrame(simulated(0, 30, 4), columns=list("abcd"))
    found, books = ledoit_wolf(frame), np.arange(16.0).reshape(4, 4)
    assert_allclose(found.times(books), found.covariance @ books)
    backwards = pd.Series(books[::-1, 0], list("dcba"))
    assert_allclose(found.times(backwards), found.covariance @ books[:, 0])
    assert list(found.to_frame().index) == list("abcd")


def test_a_constant_factor_has_no_risk_and_changes_nothing():
    changes = simulated(1, 40, 5)
    found = ledoit_wolf(np.c_[changes, np.full(40, 0.1)])
    assert_allclose(found.covariance[:5, :5], ledoit_wolf(changes).covariance)
    assert not found.covariance[5].any()
    assert not ledoit_wolf(np.zeros((9, 3))).covariance.any()
    assert ledoit_wolf(changes[:, 0]).vols == pytest.approx(changes[:, 0].std())


def test_a_wide_book_needs_no_square_matrix():
    changes = simulated(2, 50, 20_000)
    tracemalloc.start()
    found = ledoit_wolf(changes)
    assert found.times(np.ones(20_000)).sum() > 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * changes.nbytes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ledoit_wolf(np.eye(2)), "at least 3 days"),
        (lambda: ledoit_wolf(np.full((5, 2), np.nan)), "finite"),
        (lambda: ledoit_wolf(np.eye(5) * 1e200), "cannot be squared"),
        (lambda: ledoit_wolf(np.eye(5), target="market"), "'identity'"),
        (lambda: ledoit_wolf(np.eye(5)).times(np.ones(4)), "each of 5 factors"),
        (lambda: ledoit_wolf(np.eye(3)).times(pd.Series(1.0, list("abc"))), "cannot be matched"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
