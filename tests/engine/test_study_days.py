import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.backtest.option_study import days as study_days
from fastrisk.backtest.option_study.books import Books
from fastrisk.backtest.rolling import compiled
from fastrisk.market.history import levels_of

SAMPLE = fr.sample.market()
SMALL = {"start": "2008-06-02", "periods": 1, "period_days": 30, "scenarios": 300, "seed": 3}
levels = st.lists(st.sampled_from([0.5, 0.9, 0.95, 0.975]), min_size=1, unique=True).map(sorted)


@pytest.mark.kernel
@given(st.integers(300, 1200), st.integers(1, 3), st.integers(40, 5000), levels, st.booleans())
def test_compiled_days_have_the_bits_of_python_ones(first, length, scenarios, confidence, age):
    settings = {"window": 2 + first % 290, "scenarios": scenarios, "seed": first}
    models = fr.models.Bootstrap(**settings), fr.models.MonteCarlo(**settings)
    job = study_days.Job(SAMPLE, Books("EURUSD", 1), models, np.array(confidence), age)
    rows = np.arange(first, first + length)
    ours = job.block(range(first, first + length))
    twin = job.in_python(job.books.resolved(levels_of(SAMPLE), rows), rows)
    np.testing.assert_array_equal(ours.tails, twin.tails)
    np.testing.assert_array_equal(ours.pnl, twin.pnl)


def test_a_study_too_large_for_one_call_gives_the_same(monkeypatch):
    expected = fr.backtest.study(SAMPLE, **SMALL)
    monkeypatch.setattr(compiled, "SLOWEST_DAY", 0)
    monkeypatch.delattr(compiled, "run_days")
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
