import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fastrisk import backtest
from fastrisk._core import coverage
from fastrisk.backtest.statistics import nulls
from fastrisk.errors import InputError
from tests.reference import backtest as twin

NAMES = list(backtest.coverage_tests([0, 1]))


def counted(count, days):
    return np.arange(days) < count


def with_transitions(n00, n01, n10, n11, first=2):
    """A series that starts and ends quiet, with its first exception on day `first`."""
    assert n01 == n10
    runs = [[1] * (1 + (run < n11)) + [0] for run in range(n01)]
    return np.array([0] * (first - 1) + sum(runs, []) + [0] * (n00 - first + 2), dtype=bool)  # noqa: RUF017


@pytest.mark.parametrize(
    ("days", "confidence", "printed", "digits"),
    [
        (250, 0.95, {5: 6.07, 7: 3.01}, 2),  # Yudiaatmaja 2012
        (250, 0.975, {3: 2.14, 0: 12.66}, 2),
        (250, 0.99, {0: 5.03}, 2),
        (36, 0.95, {1: 0.443, 2: 0.023, 3: 0.708, 4: 2.133, 6: 6.586, 8: 12.665}, 3),  # Harianto
        (36, 0.99, {1: 0.775, 2: 3.656, 3: 7.642, 4: 12.369, 5: 17.663, 6: 23.425}, 3),
        (5000, 0.95, {300: 9.921106}, 6),
    ],
)
def test_kupiec_as_printed(days, confidence, printed, digits):
    for count, value in printed.items():
        assert round(backtest.kupiec(counted(count, days), confidence).statistic, digits) == value


@pytest.mark.parametrize(
    ("confidence", "ranges"),
    [
        (0.95, [(7, 19), (17, 35), (38, 64)]),
        (0.975, [(2, 12), (6, 21), (15, 36)]),
        (0.99, [(0, 7), (1, 11), (4, 19)]),
    ],
)
def test_accepted_counts_of_yudiaatmaja(confidence, ranges):
    for days, (low, high) in zip((250, 500, 1000), ranges, strict=True):
        every = np.arange(days)[:, None] < np.arange(100)
        verdict = backtest.kupiec(
            every, confidence, significance=1 - confidence, method="asymptotic"
        )
        assert np.flatnonzero(~verdict.reject).tolist() == list(range(low, high + 1))


@pytest.mark.parametrize(
    ("confidence", "yellow", "red"), [(0.95, 18, 27), (0.975, 11, 17), (0.99, 5, 10)]
)
def test_basel_zones(confidence, yellow, red):
    zones = backtest.basel_zone(np.arange(250)[:, None] < np.arange(30), confidence)
    assert (zones.yellow, zones.red) == (yellow, red)
    assert zones.zone.tolist() == ["green"] * yellow + ["yellow"] * (red - yellow) + ["red"] * (
        30 - red
    )
    assert zones.probability == pytest.approx(stats.binom.cdf(range(30), 250, 1 - confidence))


def test_no_exceptions_is_green_however_few_the_days():
    assert backtest.basel_zone([False] * 3, 0.99).zone == "green"


@pytest.mark.parametrize(
    ("transitions", "value"),
    [
        ((227, 10, 10, 3), 5.25),
        ((238, 5, 5, 2), 6.75),
        ((230, 9, 9, 2), 3.11),
        ((240, 4, 4, 2), 8.15),
        ((244, 3, 3, 0), 0.07),  # printed as 0
    ],
)
def test_independence_of_yudiaatmaja(transitions, value):
    assert round(backtest.independence(with_transitions(*transitions)).statistic, 2) == value


def test_matlab_varbacktest_example():
    hits = with_transitions(932, 53, 53, 4, first=58)
    assert (len(hits), hits.sum()) == (1043, 57)
    found = backtest.coverage_tests(hits, 0.95)
    printed = {
        "kupiec": (0.46147, 0.49694),
        "first_failure": (1.7354, 0.18773),
        "independence": (0.25866, 0.61104),
    }
    for name, figures in printed.items():
        assert (found[name].statistic, found[name].pvalue) == pytest.approx(figures, rel=3e-5)
    assert backtest.basel_zone(hits, 0.95).probability == pytest.approx(0.77913, abs=5e-6)


@pytest.mark.parametrize(
    ("days", "confidence", "critical"),
    [
        (250, 0.99, (0.2963264, 5.02517)),
        (500, 0.99, (0.5914356, 4.81738)),
        (250, 0.95, (2.7567697, 5.13136)),
    ],
)
def test_exact_critical_values_of_exactvartest(days, confidence, critical):
    for joint, value in enumerate(critical):
        below, above = nulls.by_transitions(
            days, confidence, joint, value + np.array([-6e-6, 6e-6])
        )
        assert below > 0.05 >= above


def test_a_quiet_year_is_rejected_only_by_the_chi_square():
    verdict = backtest.kupiec(counted(0, 250), 0.99)
    figures = (verdict.statistic, verdict.pvalue, verdict.exact_pvalue)
    assert figures == pytest.approx((5.025168, 0.024982, 0.094760), abs=5e-7)
    assert (verdict.method, verdict.reject) == ("exact", False)
    every = np.arange(250)[:, None] < np.arange(251)
    rejected = backtest.kupiec(every, 0.99, method="asymptotic").reject
    assert stats.binom.pmf(range(251), 250, 0.01) @ rejected == pytest.approx(0.0948, abs=5e-5)


@pytest.mark.parametrize(
    "hits", [counted(0, 250), ~counted(249, 250), counted(250, 250), [True], [False]]
)
def test_degenerate_histories(hits):
    found = backtest.coverage_tests(hits, 0.99)
    assert found["independence"].statistic == 0
    assert found["independence"].exact_pvalue == 1
    assert np.isfinite(found["conditional_coverage"].statistic)
    for name, verdict in found.items():
        assert verdict.defined == (np.any(hits) or name not in ("first_failure", "haas"))
        if not verdict.defined:
            assert not verdict.reject
            assert "undefined without an exception" in repr(verdict)
        json.dumps(verdict.to_dict(), allow_nan=False)


@pytest.mark.kernel
@given(
    days=st.integers(1, 300) | st.sampled_from([63, 64, 65, 128]),
    series=st.integers(1, 70),
    rate=st.sampled_from([0, 0.01, 0.1, 0.6, 1]),
    confidence=st.floats(0.5, 0.9999),
    order=st.sampled_from("CF"),
    seed=st.integers(0, 2**32),
)
def test_kernel_matches_twin(days, series, rate, confidence, order, seed):
    hits = np.asarray(np.random.default_rng(seed).random((days, series)) < rate, order=order)
    for name, verdict in backtest.coverage_tests(hits, confidence).items():
        expected = [getattr(twin, name)(column, confidence) for column in hits.T]
        np.testing.assert_allclose(verdict.statistic, expected, rtol=1e-10, atol=1e-10)


@pytest.mark.kernel
@pytest.mark.parametrize("order", "CF")
def test_a_series_among_many_gets_the_figures_that_it_gets_alone(order):
    generator = np.random.default_rng(3)
    hits = np.asarray(generator.random((130, 1100)) < generator.random(1100) ** 4, order=order)
    together = backtest.coverage_tests(hits, 0.95)
    for series in (0, 127, 128, 511, 512, 513, 1023, 1024, 1099):
        for name, alone in backtest.coverage_tests(hits[:, series], 0.95).items():
            found = together[name].statistic[series], together[name].pvalue[series]
            np.testing.assert_array_equal(found, (alone.statistic, alone.pvalue))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("days", "confidence"), [(2, 0.6), (11, 0.8)])
def test_pvalues_match_a_count_of_every_history(name, days, confidence):
    every = np.array(list(itertools.product([False, True], repeat=days)))
    values = np.abs([getattr(twin, name)(hits, confidence) for hits in every])
    chance = np.where(every, 1 - confidence, confidence).prod(axis=1) * ~np.isnan(values)
    expected = (values >= values[:, None] - 1e-9) @ chance / chance.sum()
    verdict = getattr(backtest, name)(every.T, confidence, simulations=100_000)
    expected[np.isnan(values)] = np.nan
    tolerance = 1e-12 if verdict.method == "exact" else 0.006
    np.testing.assert_allclose(verdict.exact_pvalue, expected, atol=tolerance)


@pytest.mark.parametrize(("days", "confidence"), [(250, 0.99), (3000, 0.5), (20_000, 0.95)])
def test_enumeration_leaves_out_no_probability(days, confidence):
    total = sum(weights.sum() for _, weights in nulls._chains(days, confidence, False))
    assert total == pytest.approx(1, abs=1e-9)


@pytest.mark.kernel
@given(st.lists(st.tuples(st.integers(1, 9) | st.integers(1, 5000), st.floats(0, 4)), max_size=9))
def test_chi_square_tail_matches_scipy(cases):
    cases = [(x, k) for k, ratio in cases for x in (ratio * k, ratio * 400, 1e300, np.inf)]
    values, degrees = np.array([*cases, (0, 1), (0, 2), (np.nan, 1), (1, 0)]).T.copy()
    found = coverage.chi_square_tail(values, degrees.astype(np.int64))
    np.testing.assert_allclose(found, stats.chi2.sf(values, degrees), rtol=1e-9, atol=1e-300)
    for index, (value, freedom) in enumerate(cases):  # whatever is in the other lanes
        assert coverage.chi_square_tail(np.full(3, value), np.full(3, freedom))[2] == found[index]


def test_degrees_of_freedom():
    hits = with_transitions(227, 10, 10, 3)
    found = backtest.coverage_tests(hits, 0.95)
    for name, degrees in {"conditional_coverage": 2, "haas": 13, "mixed_kupiec": 14}.items():
        assert found[name].pvalue == pytest.approx(stats.chi2.sf(found[name].statistic, degrees))
    assert found["binomial"].pvalue == pytest.approx(2 * stats.norm.sf(found["binomial"].statistic))


@pytest.mark.kernel
def test_any_arrangement_gives_the_same_bits():
    hits = np.random.default_rng(1).random((200, 6)) < 0.1
    expected = backtest.mixed_kupiec(hits, 0.9).statistic
    odd_bytes = (hits * np.uint8(130)).view(bool)
    strided = np.repeat(hits, 2, axis=1)[:, ::2]
    for same in (hits.astype(">f4"), hits.tolist(), odd_bytes, strided, hits.reshape(200, 2, 3)):
        assert np.array_equal(backtest.mixed_kupiec(same, 0.9).statistic.ravel(), expected)
    by_series = np.asfortranarray(odd_bytes.view(np.uint8)).view(bool)
    assert np.array_equal(backtest.mixed_kupiec(by_series, 0.9).statistic, expected)
    frame = pd.DataFrame(hits, columns=list("abcdef")).astype("boolean")
    assert backtest.mixed_kupiec(frame, 0.9).statistic["c"] == expected[2]
    assert backtest.mixed_kupiec(frame["c"], 0.9).statistic == expected[2]
    assert backtest.basel_zone(frame, 0.9).to_frame().loc["c", "exceptions"] == hits[:, 2].sum()


def test_simulated_pvalues_are_seeded_and_do_not_depend_on_company():
    hits = np.random.default_rng(2).random((250, 3)) < 0.05
    together = backtest.haas(hits, 0.95, seed=None)
    assert together.method == "simulated"
    alone = pickle.loads(pickle.dumps(backtest.haas(hits[:, 1], 0.95, seed=together.seed)))
    assert alone.exact_pvalue == together.exact_pvalue[1]
    by_seed = [backtest.haas(hits, 0.95, seed=seed).exact_pvalue for seed in (1, 2)]
    assert not np.array_equal(*by_seed)


def test_asymptotic_verdicts_neither_enumerate_nor_simulate(monkeypatch):
    monkeypatch.delattr(nulls, "weight_at_least")
    found = backtest.coverage_tests(counted(20, 250), method="asymptotic")
    assert all(verdict.reject and repr(verdict) for verdict in found.values())


@pytest.mark.parametrize(
    ("hits", "options", "message"),
    [
        ([0, 0.3], {}, "true or false; got 0.3 at position 1"),
        (pd.Series([True, None], dtype="boolean"), {}, "got nan at position 1"),
        ([], {}, "one value for each day"),
        (5, {}, "true or false"),
        (True, {}, "one value for each day"),
        ([0, 1], {"confidence": 0.01}, "Did you mean 0.99"),
        ([0, 1], {"significance": 0.95}, "such as 0.05"),
        ([0, 1], {"method": "chi2"}, "'exact', 'asymptotic'"),
        ([0, 1], {"simulations": 10}, "at least 19"),
    ],
)
def test_bad_input(hits, options, message):
    with pytest.raises(InputError, match=message):
        _ = backtest.haas(hits, **options).reject
