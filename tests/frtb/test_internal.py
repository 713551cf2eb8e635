"""The internal-model arithmetic, against sums done by hand, plain loops and SciPy."""

import datetime
from math import sqrt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fastrisk.capital.frtb.internal import desks, eligibility, horizons, shortfall, total
from fastrisk.capital.frtb.rules import load_rules
from fastrisk.errors import InputError, MarketDataError


def by_subset(factor_pnl, classes, days):
    """The P&L of a linear book, from that of each factor."""
    return np.einsum("sf,chf->sch", factor_pnl, shortfall.subsets(classes, days))


def constant_losses(*factors):
    losses, classes, days = zip(*factors, strict=True)
    return by_subset(-np.tile(losses, (250, 1)), classes, days)


def test_horizons():
    rules = load_rules()
    assert [horizons.rate_horizon(c, "IDR", rules) for c in ("USD", "IDR", "CHF")] == [10, 10, 20]
    assert [horizons.fx_horizon(("CHF", c), rules) for c in ("JPY", "IDR")] == [10, 20]
    assert horizons.liquidity_horizon("credit spread", "high-yield corporate") == 60
    capped = horizons.capped_by_maturity([60, 60, 60, 20, 120], [30, 40, 0, 30, 5000])
    assert capped.tolist() == [40, 40, 10, 20, 120]
    assert horizons.index_horizon([10, 20], [0.8, 0.2]) == 20
    assert horizons.index_horizon([20] * 7, np.full(7, 0.1)) == 20


@pytest.mark.parametrize("days", horizons.HORIZONS)
def test_one_factor_scales_with_the_root_of_its_horizon(days):
    pnl = np.arange(-100.0, 150.0)[:, None]
    tail = (100 + 99 + 98 + 97 + 96 + 95 + 0.25 * 94) / 6.25
    found = shortfall.adjusted_shortfall(by_subset(pnl, ["equity"], [days]))
    expected = [tail * sqrt(days / 10) * (scope in ("all", "equity")) for scope in shortfall.SCOPES]
    assert list(found) == pytest.approx(expected)


def test_the_cascade_freezes_shorter_horizons_and_counts_no_gain():
    pnl = constant_losses((5, "fx", 10), (3, "fx", 40), (-1, "credit spread", 120))
    found = dict(zip(shortfall.SCOPES, shortfall.adjusted_shortfall(pnl), strict=True))
    assert found["all"] == pytest.approx(sqrt(7**2 + 2**2 + 2 * 2**2))
    assert (found["fx"], found["credit spread"]) == (pytest.approx(sqrt(8**2 + 3 * 3**2)), 0)


@pytest.mark.parametrize(("floored", "equity"), [(True, 30), (False, 15)])
def test_imcc_scales_each_scope_by_its_own_ratio(floored, equity):
    full, reduced, stressed = (
        constant_losses((fx, "fx", 10), (stock, "equity", 10))
        for fx, stock in ((20, 5), (10, 10), (40, 30))
    )
    found = shortfall.imcc(full, reduced, stressed, floor_each_class=floored)
    assert found.total == pytest.approx(0.5 * 70 * 25 / 20 + 0.5 * (40 * 2 + equity))
    assert shortfall.imcc(reduced, full, stressed, floor_each_class=floored).scaling[0] == 1


def test_a_class_outside_the_reduced_set_cannot_be_scaled():
    reduced = constant_losses((1, "fx", 10))
    with pytest.raises(InputError, match="no risk in the scope 'equity'"):
        shortfall.imcc(constant_losses((1, "fx", 10), (1, "equity", 10)), reduced, reduced)


@pytest.mark.parametrize("worst", [0, 130, 299])
def test_the_stressed_period_is_the_one_of_largest_imcc(worst):
    rng = np.random.default_rng(worst)
    moves = rng.standard_t(4, (300, 3))
    moves[worst] -= 30
    history = by_subset(moves, ["fx", "equity", "equity"], [10, 20, 60])
    full, reduced = history[-250:] * np.array([1, 1, 1, 1, 1, 5])[:, None], history[-250:]
    dates = pd.bdate_range("2007-01-01", periods=300)
    found = shortfall.stressed_period(full, reduced, history, dates)
    each = [shortfall.imcc(full, reduced, history[at : at + 250]).total for at in range(51)]
    assert found.imcc.total == pytest.approx(max(each), rel=1e-12)
    assert found.scenarios.start <= worst < found.scenarios.stop
    assert [found.start, found.end] == list(dates[found.scenarios][[0, -1]].date)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (pd.bdate_range("2007-06-01", periods=250), "must include all of 2007"),
        (pd.date_range("2006-01-01", periods=250, freq="W"), "a stressed period is twelve months"),
    ],
)
def test_the_history_must_be_daily_and_include_2007(dates, message):
    pnl = constant_losses((1, "fx", 10))
    with pytest.raises(MarketDataError, match=message):
        shortfall.stressed_period(pnl, pnl, pnl, dates)


@pytest.mark.parametrize(("vega", "crisis"), [(0, "2008-10-24"), (-1e5, "2020-03-19")])
def test_the_stressed_period_of_a_million_euros(data, vega, crisis):
    """The euro fell furthest in 2008, but its vol rose by the largest ratio in 2020."""
    market = pd.read_csv(data / "eurusd.csv", index_col=0, parse_dates=True)
    moves = np.log(market[["fx:EURUSD", "vol:EURUSD:3M"]]).diff(10).dropna()
    pnl = moves.to_numpy() * [1e6, vega]
    full = by_subset(pnl, ["fx", "fx"], [10, 40])
    found = shortfall.stressed_period(full[-250:], full[-250:], full, moves.index)
    assert found.start < datetime.date.fromisoformat(crisis) < found.end

    def sorted_tails(series):
        worst = np.sort(np.lib.stride_tricks.sliding_window_view(series, 250))[:, :7]
        return worst @ [1, 1, 1, 1, 1, 1, 0.25] / 6.25

    each = np.sqrt(sorted_tails(pnl.sum(1)) ** 2 + 3 * sorted_tails(pnl[:, 1]) ** 2)
    assert found.imcc.total == pytest.approx(each.max(), rel=1e-12)


def test_the_reduced_set_is_judged_on_twelve_weeks():
    full = pd.Series(100.0, pd.date_range("2024-01-05", periods=14, freq="7D"))
    reduced = full * [0, 0, *[0.5, 1] * 6]
    assert shortfall.reduced_set_coverage(full, reduced) == (0.75, True)
    assert not shortfall.reduced_set_coverage(full, reduced - 0.01).passes
    with pytest.raises(InputError, match="only 11 have a figure"):
        shortfall.reduced_set_coverage(full[3:], reduced[3:])


END = datetime.date(2023, 12, 31)


def eligible(ages):
    dates = [END - datetime.timedelta(age) for age in ages]
    return eligibility.eligibility(["a", "b"], ["a"] * len(dates), dates, END)


@pytest.mark.parametrize(
    ("ages", "passes"),
    [
        (range(100), True),
        ([*range(99), 0, -1, 365], False),  # a second price on a day, and two outside the year
        ([*range(99), 364], True),
        (range(10, 365, 15), True),
        (range(10, 365, 16), False),  # spread well, but 23
        ([*range(0, 200, 10), 240, 280, 320, 360], False),  # 24, with a thin quarter
    ],
)
def test_eligibility_at_its_edges(ages, passes):
    assert eligible(ages)["modellable"].to_dict() == {"a": passes, "b": False}


@given(st.lists(st.integers(-5, 370), max_size=120))
def test_eligibility_counts_as_a_plain_loop_does(ages):
    days = set(ages) & set(range(365))
    fewest = min(len(days & set(range(first, first + 90))) for first in range(365 - 89))
    assert list(eligible(ages).loc["a"])[:2] == [len(days), fewest]


def test_standard_buckets_include_their_lower_edges():
    assert eligibility.standard_bucket([0, 0.74, 0.75, 35, 50], "A").tolist() == [1, 1, 2, 9, 9]
    assert eligibility.standard_bucket([0.5, 1], "D").tolist() == [3, 5]
    assert eligibility.stress_horizon([10, 60]).tolist() == [20, 60]


def test_the_charge_for_factors_that_cannot_be_modelled():
    groups = np.repeat(eligibility.GROUPS, 2).tolist()
    others = sqrt(10**2 + 20**2 + 2 * 0.6**2 * 10 * 20)
    found = eligibility.non_modellable_charge([3, 4, 5, 12, 10, 20], groups)
    assert found == pytest.approx(5 + 13 + others)
    assert eligibility.non_modellable_charge([], []) == 0


def losses_on(days, size=2.0):
    return np.where(np.isin(np.arange(250), days), -size, 0.0)


def test_exceptions_are_the_larger_count_and_include_gaps():
    var = np.ones(250)
    var[100] = np.nan
    actual, hypothetical = losses_on([1, 2, 3]) + losses_on([9], 1), losses_on([4, 5])
    found = desks.exceptions(var, actual, hypothetical)
    assert (found, found.counted) == ((4, 3), 4)
    assert desks.exceptions(var, actual, hypothetical, np.arange(250) == 1) == (3, 3)
    earlier = [np.r_[first, x] for first, x in ((1, var), (-9, actual), (-9, hypothetical))]
    assert desks.exceptions(*earlier) == found


@pytest.mark.parametrize(
    ("large", "every", "passes"), [(12, 30, True), (13, 30, False), (12, 31, False)]
)
def test_a_desk_fails_above_12_or_30_exceptions(large, every, passes):
    pnl = losses_on(range(large)) + losses_on(range(every))
    assert desks.desk_backtest(np.full(250, 3), np.ones(250), pnl * 0, pnl).passes is passes


def test_multipliers_and_zones():
    counts = [0, 4, 5, 6, 7, 8, 9, 10, 40]
    assert [desks.multiplier(n) for n in counts] == [1.5, 1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]
    assert [desks.backtest_zone(n) for n in (4, 5, 9, 10)] == ["green", "amber", "amber", "red"]
    assert desks.multiplier(5, 0.3) == 2


@given(st.integers(0, 2**32), st.floats(0, 2), st.sampled_from([0, 1, 9]))
def test_attribution_matches_scipy_with_ties(seed, noise, decimals):
    first, other = np.random.default_rng(seed).normal(0, 3, (2, 250))
    pair = first.round(decimals), (first + noise * other).round(decimals)
    found = desks.attribution(*pair)
    assert found.spearman == pytest.approx(stats.spearmanr(*pair).statistic, abs=1e-14)
    assert found.ks == pytest.approx(stats.ks_2samp(*pair, method="asymp").statistic, abs=1e-14)


@pytest.mark.parametrize(
    ("gap", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_zones_by_distance(gap, zone):
    assert desks.attribution(np.arange(250), np.arange(250) + gap) == (1, gap / 250, zone)


@pytest.mark.parametrize(
    ("count", "zone"), [(116, "green"), (117, "amber"), (132, "amber"), (133, "red")]
)
def test_zones_by_correlation(count, zone):
    """Reversing the first m of n ranks leaves a correlation of 1 - 2 (m^3 - m) / (n^3 - n)."""
    found = desks.attribution(np.arange(250), np.r_[np.arange(count)[::-1], np.arange(count, 250)])
    assert found == (pytest.approx(1 - 2 * (count**3 - count) / (250**3 - 250)), 0, zone)


@pytest.mark.parametrize(
    ("tested", "count", "previous", "zone"),
    [
        ("amber", 0, "green", "amber"),
        ("amber", 0, "red", "red"),
        ("green", 0, "red", "green"),
        ("green", 13, "green", "red"),
    ],
)
def test_where_a_desk_stands(tested, count, previous, zone):
    backtest = desks.DeskBacktest(*[desks.Exceptions(count, 0)] * 2)
    assert desks.desk_zone(desks.Attribution(1, 0, tested), backtest, previous) == zone


def test_the_multiplier_leaves_ses_alone_and_a_spike_counts_in_full():
    assert total.non_default_charge([999, *[10] * 60], [4] * 61, 1.7) == pytest.approx(21)
    assert total.non_default_charge([*[10] * 59, 70], [4] * 60, 1.5) == 74
    assert total.default_charge([99, *[12] * 11, 0]) == 11
    assert total.default_charge([*[12] * 11, 20]) == 20


ZONES = {"rates": "green", "options": "amber", "credit": "red"}
STANDARDISED = total.Standardised(130, 100, 40, {"rates": 90, "options": 30, "credit": 40})


@pytest.mark.parametrize(
    ("modelled", "surcharge", "expected"),
    [(60, 5, 60 + 5 + 40), (92, 1, 130), (120, 0, 130 + 20)],
    ids=["below the cap", "at the cap", "above the standardised charge"],
)
def test_the_total(modelled, surcharge, expected):
    found = total.total_capital(modelled - 10, 10, STANDARDISED, ZONES)
    assert (found.amber_weight, found.surcharge, found.total) == (0.125, surcharge, expected)
    assert found.rwa == 12.5 * expected
    assert found.modelled_share == pytest.approx(1 - 40 / (modelled + surcharge + 40))


DATED = pd.Series(np.arange(250.0), pd.bdate_range("2024-01-01", periods=250))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: shortfall.adjusted_shortfall(np.zeros((250, 5))), r"got shape \(250, 5\)"),
        (lambda: shortfall.subsets(["fx"], [30]), "10, 20, 40, 60 or 120 days; got 30"),
        (lambda: shortfall.subsets(["rates"], [10]), "risk class must be one of"),
        (lambda: eligibility.eligibility(["a"], ["b"], [END], END), "price 0 is of 'b'"),
        (lambda: eligibility.eligibility(["a"], ["a"], [None], END), "must be a date"),
        (lambda: eligibility.non_modellable_charge([-1], ["other"]), "a loss is positive"),
        (lambda: eligibility.standard_bucket([25], "D"), "a delta must be at most 1"),
        (lambda: desks.exceptions(-DATED, DATED, DATED), "VaR is a positive loss"),
        (lambda: desks.desk_backtest(DATED, 2 * DATED, DATED, DATED), "are they swapped"),
        (lambda: desks.attribution(DATED[1:], DATED[1:]), "at least 250 values"),
        (lambda: desks.attribution(DATED, DATED.shift(1, "D")), "over the same days"),
        (lambda: desks.attribution(DATED[::-1], DATED[::-1]), "must ascend"),
        (lambda: desks.attribution(DATED, DATED.shift(1)), "finite; got nan at position 0"),
        (lambda: desks.attribution(DATED, 0 * DATED), "has no rank order"),
        (lambda: total.non_default_charge([1] * 60, [1] * 60, 1), "at least 1.5"),
        (lambda: total.total_capital(1, 1, STANDARDISED, {"fx": "amber"}), "desk 'fx' has no"),
        (lambda: total.total_capital(1, 1, STANDARDISED, {"fx": "red"}), "no desk is green"),
    ],
)
def test_wrong_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
