import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fastrisk._base.random import Stream
from tests.reference import random as twin

pytestmark = pytest.mark.kernel
streams = st.builds(Stream, st.integers(0, 2**64 - 1), st.integers(0, 10**6), st.integers(0, 2**27))


def test_the_twin_gives_random123s_known_answers():
    assert twin.philox((0, 0, 0, 0), (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    digits_of_pi = (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344), (0xA4093822, 0x299F31D0)
    assert twin.philox(*digits_of_pi) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


@given(streams, st.integers(1, 140), st.integers(1, 4))
def test_draws_agree_with_the_twin(stream, scenarios, columns):
    uniforms = twin.uniforms(*stream._key(0), scenarios, 2)[:, :columns]
    assert (stream.uniform(scenarios, columns) == uniforms).all()
    normals = twin.normals(*stream._key(1), scenarios, 2)[:, :columns]
    np.testing.assert_allclose(stream.normal(scenarios, columns), normals, rtol=0, atol=1e-14)


@given(streams, st.integers(1, 300), st.integers(1, 7), st.integers(0, 7))
def test_correlated_draws_are_mixed_normals(stream, scenarios, columns, rank):
    loadings = np.tril(np.random.default_rng(rank).standard_normal((columns, rank)))
    expected = stream.normal(scenarios, rank) @ loadings.T
    np.testing.assert_allclose(stream.correlated(scenarios, loadings), expected, atol=1e-14)


@given(streams, st.integers(1, 700), st.lists(st.sampled_from([0, 1e-4, 1, 7]), max_size=30))
def test_a_tally_counts_uniforms(stream, draws, weights):
    weights = np.array([*weights, 1.0, 0.0])
    u = twin.uniforms(*stream._key(3), (draws + 1) // 2, 1).ravel()[:draws]
    drawn = np.searchsorted(weights.cumsum() / weights.cumsum()[-1], u, side="right")
    assert (stream.tally(draws, weights) == np.bincount(drawn, minlength=len(weights))).all()


def test_a_draw_does_not_depend_on_how_many_follow_it():
    stream, loadings = Stream(1, 2), np.tril(np.ones((3, 3)))
    assert (stream.normal(600_000, 2)[:77] == stream.normal(77, 3)[:, :2]).all()
    assert (stream.chi_square(1001, 3)[:77] == stream.chi_square(77, 3)).all()
    assert (stream.correlated(300_000, loadings, 7) == stream.correlated(300_000, loadings)).all()


@pytest.mark.parametrize("law", [stats.norm(), stats.chi2(2), stats.chi2(4.5), stats.chi2(300)])
def test_distributions(law):
    streams = [Stream(seed, date) for seed in range(10) for date in range(10)]
    draws = [s.chi_square(4000, *law.args) if law.args else s.normal(2000, 2) for s in streams]
    counts = np.histogram(np.ravel(draws), law.ppf(np.linspace(0, 1, 101)))[0]
    assert stats.chisquare(counts).pvalue > 0.01


def test_columns_days_and_parts_are_uncorrelated():
    streams = [Stream(1), Stream(2), Stream(1, 1), Stream(1).at(1)]
    normals = np.hstack([stream.normal(400_000, 3) for stream in streams])
    assert abs(np.corrcoef(normals.T) - np.eye(12)).max() < 4 / 400_000**0.5
