"""Every Greek of 20,000 simulated options on 300 stocks, by stock and by tenor.

The yardstick is fastrisk's own historical VaR of the same book, over 250 scenarios.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fastrisk as fr
from benchmarks.harness import Row, race, thread_counts
from benchmarks.workloads import _stocks


def run() -> Iterator[Row]:
    history = _stocks.option_market(300, 251)
    book = fr.Portfolio.from_frame(_stocks.options(20_000, history), base="USD")
    market = fr.Market(history)
    delta = fr.greeks(book, market).to_frame()["total"]["delta"].sum()
    up, down = fr.stress(book, market, {"up": {"price": 1e-5}, "down": {"price": -1e-5}}).pnl
    np.testing.assert_allclose(delta, (up - down) * 500, rtol=1e-5)
    for n in thread_counts():
        works = {"greeks": fr.greeks, "var": fr.measure}
        seconds = race(
            {name: partial(work, book, market, threads=n) for name, work in works.items()}
        )
        yield Row("greeks", "our own VaR", n, seconds["greeks"], seconds["var"], 0.5, 2)
