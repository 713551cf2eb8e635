"""Leaving out the scenarios that cannot be in the tail changes no figure."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk._base.random import Stream
from fastrisk._core import simulation
from fastrisk.measures import column_tails
from fastrisk.portfolio.revaluation import Revaluation
from tests.support import history

pytestmark = pytest.mark.kernel
MARKET = fr.Market(history())
LEVELS = np.array([0.95, 0.975, 0.99])
kinds = st.sampled_from(["call", "put"])
strikes = st.floats(1.0, 1.7) | st.sampled_from([0.1, 1.3, 9.0])
expiries = st.sampled_from([0, 1 / 365, 1 / 12, 0.25, 1]) | st.floats(0.001, 7)
quantities = st.sampled_from([-1e6, -1.0, 0.0, 1e-3, 1e6])
options = st.builds(fr.Option, kinds, st.just("EURUSD"), quantities, strikes, expiries)
# Of one expiry, and mostly all bought or all sold.
combinations = st.builds(
    lambda legs, size, expiry: [fr.Option(k, "EURUSD", size * n, at, expiry) for k, n, at in legs],
    st.lists(st.tuples(kinds, st.sampled_from([1, 1, 2, 3, -1]), strikes), min_size=2, max_size=5),
    quantities,
    expiries,
)
USUAL = (0.007, 5e-4, 0.03)  # the size of a day's move in spot, a rate and a vol
markets = st.tuples(*[st.sampled_from([0, size / 30, size, size * 30]) for size in USUAL])


def simulated(held, slots, seed, sizes, scenarios, base="USD"):
    """A day for the kernel, and its P&L revalued in full."""
    ledger = fr.Portfolio(held, base=base).prepare(MARKET, age=seed % 2 == 0)._ledger
    books, stream, count = Revaluation(ledger, slots), Stream(seed), len(ledger.factors)
    size = dict(zip(("fx", "rate", "vol"), sizes, strict=True))
    loadings = np.random.default_rng(seed).standard_normal((count, count)) / count**0.5
    loadings *= np.array([[size[name.split(":")[0]]] for name in ledger.factors])
    pnl = books.pnl(stream.correlated(scenarios, loadings), 1)
    return (*stream._as_correlated(loadings), *books.compiled), pnl


def compare(held, slots, seed, sizes=USUAL, scenarios=3000, levels=LEVELS, base="USD"):
    """Hold the kernel to revaluation in full. Returns the share of values that it worked out."""
    day, pnl = simulated(held, slots, seed, sizes, scenarios, base)
    out = np.empty((1, pnl.shape[1], 2 * len(levels)))
    values = simulation.tails([day], scenarios, levels, out)
    np.testing.assert_array_equal(out[0].T, np.vstack(column_tails(pnl, None, levels)[:2]))
    return values / pnl.size


def straddle(size, expiry):
    return [fr.Option(kind, "EURUSD", size, "DNS", expiry) for kind in ("call", "put")]


def check_screen(held, seed, sizes, scenarios, share):
    day, pnl = simulated(held, None, seed, sizes, scenarios)
    bound, out = np.quantile(pnl, share, method="lower"), np.empty(scenarios)
    kept = out[: simulation.screen(day, bound, out)]
    np.testing.assert_array_equal(kept[kept <= bound], pnl[pnl <= bound])
    return len(kept) / scenarios


@given(options, st.integers(0, 10**6), markets, st.integers(1, 9000), st.floats(0, 1))
def test_no_scenario_up_to_the_bound_is_left_out(option, seed, sizes, scenarios, share):
    check_screen([option], seed, sizes, scenarios, share)


@given(combinations, st.integers(0, 10**6), markets, st.integers(1, 9000), st.floats(0, 1))
def test_nor_for_several_options_of_one_expiry(held, seed, sizes, scenarios, share):
    check_screen(held, seed, sizes, scenarios, share)


@pytest.mark.parametrize("sizes", [USUAL, (0.2, 0, 0.002), (0.05, 5e-3, 0.1), (1e-4, 5e-3, 1e-3)])
@pytest.mark.parametrize("expiry", ["1W", "3Y"])
@pytest.mark.parametrize("size", [-1, 1])
def test_nor_for_a_straddle_among_many(sizes, expiry, size):
    for share in (1e-4, 0.003, 0.05, 0.999):
        check_screen(straddle(size, expiry), 1, sizes, 100_000, share)


@pytest.mark.parametrize("size", [-1, 1])
def test_most_of_a_straddles_scenarios_are_left_out(size):
    assert check_screen(straddle(size, "6M"), 1, USUAL, 10_000, 0.05) < 0.2


def test_options_of_two_expiries_have_no_fence():
    assert check_screen(straddle(1, "1M") + straddle(1, "1Y"), 1, USUAL, 10_000, 0.05) == 1


@pytest.mark.parametrize("sizes", [USUAL, (1e-4, 5e-3, 1e-3), (0.002, 1e-4, 0.1), (0.05, 0, 0.3)])
@pytest.mark.parametrize(("kind", "strike"), [("call", 1.5), ("put", 1.5), ("call", 1.0)])
@pytest.mark.parametrize("size", [-1, 1])
def test_nor_among_many(sizes, kind, strike, size):
    for share in (1e-4, 0.05, 0.999):
        check_screen([fr.Option(kind, "EURUSD", size, strike, "3Y")], 1, sizes, 100_000, share)


@given(
    st.lists(options, min_size=1, max_size=6),
    st.integers(0, 10**6),
    markets,
    st.integers(2304, 6000),
    st.sampled_from([[0.85], [0.95, 0.975, 0.99], [0.99]]),
)
def test_any_option_in_any_market(held, seed, sizes, scenarios, levels):
    assert compare(held, range(len(held)), seed, sizes, scenarios, np.array(levels))


@pytest.mark.parametrize("sizes", [USUAL, (1e-4, 5e-3, 1e-3), (0.002, 1e-4, 0.1)])
def test_most_scenarios_are_left_out_whichever_factor_drives_the_loss(sizes):
    held = [
        fr.Option(kind, "EURUSD", size, strike, expiry)
        for kind in ("call", "put")
        for size in (-1, 1)
        for strike, expiry in [(1.3, "2M"), (1.15, "9M"), (1.5, "3Y")]
    ]
    assert np.median([compare(held, range(12), seed, sizes, 10_000) for seed in range(9)]) < 0.5


@given(st.lists(st.tuples(options, st.integers(0, 3)), min_size=1, max_size=9), st.integers(0, 99))
def test_slots_may_hold_several_options_or_none(pairs, seed):
    assert compare(*zip(*pairs, strict=True), seed)


@pytest.mark.parametrize(
    ("other", "base"),
    [
        (fr.Forward("EURUSD", 1, 1.3, "1Y"), "USD"),
        (fr.Option("put", "USDEUR", 1, 0.8, "1Y"), "USD"),
        (fr.Option("put", "EURUSD", 1, 1.3, "1Y"), "JPY"),
    ],
)
def test_other_books_are_revalued_in_full(other, base):
    assert compare([fr.Option("call", "EURUSD", 1, 1.3, "3M"), other], [0, 1], 1, base=base) == 1


def test_a_misleading_pilot_costs_time_alone():
    held = [fr.Option(kind, "EURUSD", 1, 1.3, "3M") for kind in ("call", "put")]
    assert compare(held, [0, 1], 302, scenarios=10_000) > 1  # about one seed in a thousand
