import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk._base.random import Stream
from fastrisk._core import simulation
from fastrisk.backtest.option_study import days as study_days
from fastrisk.backtest.option_study.books import Books
from fastrisk.errors import InputError
from fastrisk.models.history import History
from fastrisk.portfolio.revaluation import Revaluation
from tests.portfolio.test_revaluation import MARKET, moved, rows
from tests.reference import book, measures, random
from tests.support import LEVELS

SAMPLE = fr.sample.market()
SMALL = {"start": "2008-06-02", "periods": 1, "period_days": 30, "scenarios": 300, "seed": 3}
levels = st.lists(st.sampled_from([0.5, 0.9, 0.95, 0.975]), min_size=1, unique=True).map(sorted)


@pytest.mark.kernel
@given(st.lists(rows(), min_size=1, max_size=3), st.integers(1, 140), st.integers(0, 4), levels)
def test_a_simulated_day_agrees_with_the_twins(positions, count, rank, confidence):
    prepared = fr.Portfolio.from_frame(positions, base="USD").prepare(MARKET)
    shocks = np.random.default_rng(count).standard_normal((len(prepared.factors), rank))
    loadings = np.tril(shocks * np.where(prepared.logarithmic, 0.03, 0.001)[:, None])
    draws, out = Stream(count, rank)._as_correlated(loadings), np.empty((1, 1, 2 * len(confidence)))
    day = (*draws, *prepared._whole.compiled)
    assert simulation.tails([day], count, np.array(confidence), out)

    moves = random.normals(*draws.key, count, 2)[:, :rank] @ loadings.T
    later = np.array([book.value(positions, moved(prepared, move), "USD") for move in moves])
    pnl = later - book.value(positions, LEVELS, "USD")
    expected = [measures.tail_risk(pnl, level) for level in confidence]
    np.testing.assert_allclose(out.reshape(2, -1).T, expected, rtol=0, atol=1e-11)


@pytest.mark.kernel
@given(st.integers(300, 1200), st.integers(1, 3), st.integers(40, 5000), levels, st.booleans())
def test_all_at_once_has_the_bits_of_day_by_day(first, length, scenarios, confidence, age):
    settings = {"window": 2 + first % 290, "scenarios": scenarios, "seed": first}
    models = fr.models.Bootstrap(**settings), fr.models.MonteCarlo(**settings)
    confidence = np.array(confidence)
    job = study_days.Job(SAMPLE, Books("EURUSD", 1), models, confidence, age)
    days = [job.day(row) for row in range(first, first + length)]
    np.testing.assert_array_equal(
        study_days.all_at_once(days, models, confidence)().tails,
        study_days.day_by_day(days, models, confidence).tails,
    )


@pytest.mark.kernel
@pytest.mark.parametrize("kind", [fr.models.Bootstrap, fr.models.MonteCarlo])
def test_a_scenario_without_a_value_is_named(monkeypatch, kind):
    held = fr.Portfolio([fr.Option("call", "EURUSD", 1, 1.3, "3M")], base="USD").prepare(MARKET)
    day = study_days.Day(Revaluation(held._ledger), History(MARKET, 290, held.factors))
    changes = History.changes
    monkeypatch.setattr(History, "changes", lambda *arguments: 1e6 * changes(*arguments))
    with pytest.raises(InputError, match="no finite value in scenario"):
        study_days.all_at_once([day], [kind(seed=1)], np.array([0.99]))()


def test_a_study_too_large_for_one_call_gives_the_same(monkeypatch):
    expected = fr.backtest.study(SAMPLE, **SMALL)
    monkeypatch.setattr(study_days, "_DRAWS_AT_ONCE", 0)
    monkeypatch.delattr(study_days, "simulation")
    found = fr.backtest.study(SAMPLE, **SMALL)
    np.testing.assert_array_equal([found.var, found.es], [expected.var, expected.es])


def test_levels_keep_the_order_they_are_given_in():
    ascending = fr.backtest.study(SAMPLE, **SMALL, confidence=[0.95, 0.975, 0.99])
    mixed = fr.backtest.study(SAMPLE, **SMALL, confidence=[0.99, 0.95, 0.975])
    np.testing.assert_array_equal(mixed.var, ascending.var[:, [2, 0, 1]])
    np.testing.assert_array_equal(mixed.es, ascending.es[:, [2, 0, 1]])
    assert (np.diff(ascending.var, axis=1) >= 0).all()


def test_a_block_counts_its_days_for_the_progress_bar():
    models = fr.models.Bootstrap(seed=1), fr.models.MonteCarlo(seed=1)
    job = study_days.Job(SAMPLE, Books("EURUSD", 1), models, np.array([0.99]), True)
    assert len(job.block(range(300, 307))) == 7
