"""The option study on the sample market: 15 books, 1,000 days, 10,000 scenarios, two models.

The peer shares each day's scenarios among the books and reprices each historical day once. It is
handed the books ready made, and leaves out the backtests, which fastrisk's time includes. Some of
the peer's time goes on fresh pages for its temporaries, which a tuned allocator would save.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import fastrisk as fr
from benchmarks.harness import CORES, Bound, Row, peak_megabytes, race, shared_among, thread_counts
from fastrisk.backtest.option_study.books import Books
from fastrisk.market.history import levels_of

WINDOW, DAYS, SCENARIOS, SEED = 250, 1000, 10_000, 1
TAILS = np.array([500, 250, 100])
TENORS = [1 / 12, 0.25, 0.5, 1]
LOGARITHMIC = np.repeat([True, False, True], [1, 8, 4])


def values(levels, quantity, sign, strike, years):
    """Each book's value, (books, scenarios), from levels (factors, scenarios)."""
    weights = np.array([np.interp(years, TENORS, unit) for unit in np.eye(4)]).T
    foreign, domestic = ((weights * -years[:, None]) @ levels[k : k + 4] for k in (1, 5))
    deviation = (weights * (sign * np.sqrt(years))[:, None]) @ levels[9:]
    d1 = (np.log(levels[0]) - np.log(strike)[:, None] + foreign - domestic) / deviation
    d1 += deviation / 2
    legs = levels[0] * np.exp(foreign) * ndtr(d1)
    legs -= strike[:, None] * np.exp(domestic) * ndtr(d1 - deviation)
    legs *= (sign * quantity)[:, None]
    legs[14] += legs[15]  # the straddle
    return legs[:15]


def tails(pnl):
    worst = np.sort(np.partition(pnl, TAILS[0], axis=1)[:, : TAILS[0] + 1], axis=1)
    return -worst[:, TAILS].T, -(worst.cumsum(axis=1)[:, TAILS - 1] / TAILS).T


def with_numpy(levels, elapsed, legs, threads):
    changes = np.diff(np.where(LOGARITHMIC, np.log(np.abs(levels)), levels), axis=0)
    rising, decaying = np.arange(1, WINDOW + 1.0), 0.94 ** np.arange(WINDOW)[::-1]

    def day(row):
        generator, past = np.random.default_rng([SEED, row]), changes[row - WINDOW : row]
        *terms, years = legs[row]
        today = values(levels[row][:, None], *terms, years)

        def pnl(moves):
            moved = moves + levels[row][:, None]
            moved[LOGARITHMIC] = levels[row][LOGARITHMIC, None] * np.exp(moves[LOGARITHMIC])
            return values(moved, *terms, years - elapsed[row]) - today

        historical = pnl(changes[row - WINDOW : row + 1].T)
        counts = generator.multinomial(SCENARIOS, rising / rising.sum())
        order = historical[:, :-1].argsort(axis=1)
        worst, reached = np.take_along_axis(historical, order, 1), counts[order].cumsum(axis=1)
        inside = np.diff(np.minimum(reached, TAILS[:, None, None]), prepend=0)
        var = -worst[np.arange(15), (reached <= TAILS[:, None, None]).sum(axis=2)]
        bootstrap = var, -(inside * worst).sum(axis=2) / TAILS[:, None]

        vols = np.sqrt(decaying @ past**2 / decaying.sum())
        root = vols[:, None] * np.linalg.cholesky(np.corrcoef(past.T))
        simulated = tails(pnl(root @ generator.standard_normal((13, SCENARIOS))))
        return historical[:, -1], [bootstrap, simulated]

    realised, forecasts = zip(*shared_among(threads, day, legs), strict=True)
    return np.array(realised).T, np.moveaxis(np.array(forecasts), 0, -1)


def run() -> Iterator[Row | Bound]:
    threadpool_limits(1, "blas")  # its threads would fight the peer's own
    market = fr.sample.market()
    levels = market.to_frame().filter(regex="EURUSD|rate").to_numpy()
    elapsed, rows = np.diff(market.dates).astype(float) / 365, np.arange(WINDOW, WINDOW + DAYS)
    options = np.array(Books("EURUSD", SEED).options(levels_of(market), rows))
    legs = {row: tuple(options[:, day]) for day, row in enumerate(rows.tolist())}
    ours = partial(fr.backtest.study, market, seed=SEED)
    theirs = partial(with_numpy, levels, elapsed, legs)

    # The two draw different random numbers, so P&L agrees exactly and forecasts within their noise.
    result, (realised, forecasts) = ours(), theirs(CORES)
    np.testing.assert_allclose(result.pnl, realised, rtol=0, atol=1e-9)
    gaps = np.stack([result.var, result.es], axis=1) - forecasts
    np.testing.assert_array_less(abs(gaps.mean(axis=-1)), 4 * gaps.std(axis=-1) / DAYS**0.5)

    contestants = {"tenth": partial(ours, period_days=25)}
    for threads in thread_counts():
        contestants["ours", threads] = partial(ours, threads=threads)
        contestants["theirs", threads] = partial(theirs, threads)
    seconds = race(contestants, rounds=5)
    for threads in thread_counts():
        yield Row(
            "study", "NumPy", threads, seconds["ours", threads], seconds["theirs", threads], 8, 25
        )
    if CORES == 2:
        gain = seconds["ours", 1] / seconds["ours", 2]
        yield Bound("study: gain from two threads", gain, 1.7, "x", at_least=True)
    yield Bound(
        "study: time for ten times the days", seconds["ours", CORES] / seconds["tenth"], 11, "x"
    )
    code = "import fastrisk as fr; fr.backtest.study(fr.sample.market())"
    yield Bound("study: memory", peak_megabytes(code), 300, " MB")
