"""Simulated books of 1,500 and 3,000 stocks, from a frame of prices and a frame of holdings.

The backtest is 250 days of historical VaR; its peer takes a product and a partition each day, and
keeps nothing for the statistical tests. The simulation has 10,000 scenarios, which its peer draws
from the weighted window, in blocks. Delta-normal VaR comes with each stock's contribution, and its
peer makes no covariance matrix. Where a row says "held", both sides start from what they made of
the frames on an earlier call: a `Market` and a `Portfolio`, or arrays of prices and quantities.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

import fastrisk as fr
from benchmarks.harness import CORES, Bound, Row, race, shared_among, thread_counts
from benchmarks.workloads import _stocks

WINDOW, DAYS, SCENARIOS = 250, 250, 10_000
ROOTS = np.sqrt(0.94 ** np.arange(WINDOW)[::-1] / (0.94 ** np.arange(WINDOW)).sum())[:, None]


def as_arrays(table, history):
    places = history.columns.get_indexer("price:" + table["underlying"])
    return np.ascontiguousarray(history), np.bincount(places, table["quantity"], history.shape[1])


def as_ours(table, history):
    return fr.Portfolio.from_frame(table, base="USD"), fr.Market(history)


def numpy_backtest(prices, quantities, threads):
    returns = prices[1:] / prices[:-1] - 1

    def day(row):
        pnl = returns[row - WINDOW : row + 1] @ (quantities * prices[row])
        return pnl[-1], -np.partition(pnl[:-1], 2)[2]

    def days(rows):
        return [day(row) for row in rows]

    blocks = np.array_split(np.arange(WINDOW, WINDOW + DAYS), threads)
    return np.concatenate(shared_among(threads, days, blocks)).T


def our_backtest(book, market, threads):
    model, start = fr.models.Historical(), market.dates[-DAYS]
    run = fr.backtest.run(book, market, model, start=start, threads=threads)
    return run.pnl, run.var["historical"][:, 0]


def numpy_simulation(prices, quantities, threads):
    window, values = ROOTS * np.log(prices[1:] / prices[:-1]), quantities * prices[-1]

    def block(seed):
        moves = np.random.default_rng(seed).standard_normal((250, WINDOW)) @ window
        return np.exp(moves, out=moves) @ values - values.sum()

    pnl = np.concatenate(shared_among(threads, block, range(SCENARIOS // 250)))
    return -np.partition(pnl, 100)[100]


def our_simulation(book, market, threads):
    return fr.measure(book, market, fr.models.MonteCarlo(seed=1), threads=threads).var


def numpy_delta_normal(prices, quantities, threads):
    window, values = ROOTS * np.log(prices[1:] / prices[:-1]), quantities * prices[-1]
    pnl = window @ values
    return ndtri(0.99) * values * (pnl @ window) / np.sqrt(pnl @ pnl)


def our_delta_normal(book, market, threads):
    return fr.contributions(book, market, fr.models.DeltaNormal(), threads=threads).var


def from_frames(make, work, frames, threads):
    return work(*make(*frames), threads)


def compared(name, ours, theirs, stocks, days, goals, tolerance, threads):
    frames = _stocks.holdings(stocks), _stocks.prices(stocks, days)
    our_inputs, their_inputs = as_ours(*frames), as_arrays(*frames)
    found, expected = np.array(ours(*our_inputs, CORES)), theirs(*their_inputs, CORES)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(found).max())
    for n in threads:
        seconds = race(
            {
                "ours": partial(from_frames, as_ours, ours, frames, n),
                "theirs": partial(from_frames, as_arrays, theirs, frames, n),
                "ours, held": partial(ours, *our_inputs, n),
                "theirs, held": partial(theirs, *their_inputs, n),
            }
        )
        yield Row(name, "NumPy", n, seconds["ours"], seconds["theirs"], *goals)
        yield Row(f"{name}, held", "NumPy", n, seconds["ours, held"], seconds["theirs, held"])


def run() -> Iterator[Row | Bound]:
    threadpool_limits(1, "blas")  # its threads would fight the peer's own
    long, short, both = WINDOW + DAYS + 1, WINDOW + 1, thread_counts()
    for stocks in 1500, 3000:
        name = f"wide backtest of {stocks:,}"
        yield from compared(name, our_backtest, numpy_backtest, stocks, long, (0.5, 3), 1e-10, both)
    # The two draw different random numbers, so they agree within the noise of 10,000 draws.
    yield from compared(
        "wide simulation", our_simulation, numpy_simulation, 3000, short, (1, 3), 0.08, both
    )
    yield from compared(
        "wide delta-normal", our_delta_normal, numpy_delta_normal, 3000, short, (0.3, 1), 1e-9, [1]
    )

    for name, work, days in [
        ("backtest", our_backtest, long),
        ("simulation", our_simulation, short),
        ("delta-normal", our_delta_normal, short),
    ]:
        sizes = {n: (_stocks.holdings(n), _stocks.prices(n, days)) for n in (300, 3000)}
        seconds = race({n: partial(from_frames, as_ours, work, x, 1) for n, x in sizes.items()}, 3)
        yield Bound(
            f"wide {name}: time for ten times the stocks", seconds[3000] / seconds[300], 11, "x"
        )
