"""1,000,000 different options on 300 stocks, from two frames to historical VaR over 250 days.

They expire on any of 730 days, so about five share a stock and an expiry. The peer works out each
discount factor and each stock's vols once an expiry, and prices in blocks that fit the cache.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import fastrisk as fr
from benchmarks.harness import (
    CORES,
    Bound,
    Row,
    race,
    retained_megabytes,
    shared_among,
    thread_counts,
)
from benchmarks.workloads import _stocks

OPTIONS, STOCKS, WINDOW = 1_000_000, 300, 250
YEARS = np.arange(731) / 365


def weights(tenors):
    return np.array([np.interp(YEARS, [*tenors.values()], unit) for unit in np.eye(len(tenors))]).T


def with_numpy(table, history, threads):
    levels = history.to_numpy()[-WINDOW - 1 :].T
    moved = np.hstack([levels[:, -1:] * levels[:, 1:] / levels[:, :-1], levels[:, -1:]])
    curve = slice(STOCKS, STOCKS + len(_stocks.RATES))
    moved[curve, :-1] = levels[curve, -1:] + np.diff(levels[curve])
    growth = YEARS[:, None] * (weights(_stocks.RATES) @ moved[curve])
    discount, by_tenor = np.exp(-growth), weights(_stocks.VOLS) * np.sqrt(YEARS)[:, None]
    vols = moved[curve.stop :].reshape(STOCKS, len(_stocks.VOLS), -1)

    stock, _ = pd.factorize(table["underlying"], sort=True)
    days = (table["expiry"] - _stocks.TODAY).dt.days.to_numpy()
    sign = np.where(table["type"] == "call", 1.0, -1.0)
    strike, size = table["strike"].to_numpy(), sign * table["quantity"].to_numpy()
    order = np.lexsort((days, stock))
    members = np.split(order, np.bincount(stock).cumsum()[:-1])

    def value(k):
        deviation = by_tenor[1:] @ vols[k]
        inverse = 1 / deviation
        centre = (np.log(moved[k]) + growth[1:]) * inverse + deviation / 2
        assets, cash = np.zeros((2, WINDOW + 1))
        for rows in np.array_split(members[k], len(members[k]) // 64):
            day, side = days[rows] - 1, sign[rows, None]
            d1 = centre[day] - np.log(strike[rows, None]) * inverse[day]
            assets += size[rows] @ ndtr(side * d1)
            d1 -= deviation[day]
            cash += (size[rows] * strike[rows]) @ (discount[day + 1] * ndtr(side * d1))
        return moved[k] * assets - cash

    values = np.sum(shared_among(threads, value, range(STOCKS)), axis=0)
    return -np.partition(values[:-1] - values[-1], 2)[2]


def ours(table, history, threads):
    book = fr.Portfolio.from_frame(table, base="USD")
    return fr.measure(book, fr.Market(history), threads=threads).var


def run() -> Iterator[Row | Bound]:
    threadpool_limits(1, "blas")  # its threads would fight the peer's own
    history = _stocks.option_market(STOCKS, WINDOW + 1)
    table = _stocks.options(OPTIONS, history)
    np.testing.assert_allclose(ours(table, history, CORES), with_numpy(table, history, CORES), 1e-9)

    narrow = _stocks.option_market(STOCKS // 10, WINDOW + 1)
    contestants = {"tenth": partial(ours, _stocks.options(OPTIONS // 10, narrow), narrow, 1)}
    for threads in thread_counts():
        contestants["ours", threads] = partial(ours, table, history, threads)
        contestants["NumPy", threads] = partial(with_numpy, table, history, threads)
    seconds = race(contestants, rounds=3)
    for n in thread_counts():
        yield Row("table", "NumPy", n, seconds["ours", n], seconds["NumPy", n], 4, 10)
    if CORES == 2:
        gain = seconds["ours", 1] / seconds["ours", 2]
        yield Bound("table: gain from two threads", gain, 1.7, "x", at_least=True, aim=True)
    growth = seconds["ours", 1] / seconds["tenth"]
    yield Bound("table: time for ten times the rows and factors", growth, 11, "x")
    setup = (
        "import fastrisk as fr; from benchmarks.workloads._stocks import *\n"
        f"history = option_market({STOCKS}, 2); market = fr.Market(history)\n"
        f"table = options({OPTIONS}, history); fr.Portfolio.from_frame(table[:9], base='USD')"
    )
    work = "book = fr.Portfolio.from_frame(table, base='USD'); prepared = book.prepare(market)"
    yield Bound(
        "table: memory that the prepared book holds", retained_megabytes(setup, work), 250, " MB"
    )
