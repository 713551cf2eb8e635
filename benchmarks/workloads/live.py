"""A live book of 100,000 different options on 300 stocks, in 250 historical scenarios: one change
and then its VaR, against `measure` of the changed book.

For a trade that run starts from the new table, and for a tick from the new history.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

import fastrisk as fr
from benchmarks.harness import Row, race
from benchmarks.workloads import _stocks

OPTIONS, STOCKS, WINDOW = 100_000, 300, 250


def run() -> Iterator[Row]:
    history = _stocks.option_market(STOCKS, WINDOW + 1)
    table = _stocks.options(OPTIONS, history).assign(id=[f"T{k}" for k in range(OPTIONS)])
    book, market = fr.Portfolio.from_frame(table, base="USD"), fr.Market(history)
    live = fr.LiveBook(book, market, threads=1)
    spots, turns = history.iloc[-1, :STOCKS].to_dict(), count()
    names = list(spots)

    def remove():
        live.remove(f"T{next(turns)}")
        return live.risk().var

    def add():
        live.add(fr.Option("call", names[next(turns) % STOCKS][6:], 100, 90, "2025-06-20", **usd))
        return live.risk().var

    def tick():
        name = names[(turn := next(turns)) % STOCKS]
        live.tick({name: spots[name] * (1 + 1e-7 * turn)})
        return live.risk().var

    usd = {"currency": "USD", "dividend_yield": 0.0}
    contestants = {
        "remove a trade": remove,
        "add a trade": add,
        "tick a stock": tick,
        "new table": lambda: fr.measure(
            fr.Portfolio.from_frame(table, base="USD"), market, threads=1
        ),
        "new history": lambda: fr.measure(book, fr.Market(history), threads=1),
    }
    for contestant in contestants.values():
        contestant()
    seconds = race(contestants, rounds=5)
    live.tick(spots)
    np.testing.assert_allclose(live.risk().var, fr.measure(live.book, market).var, 1e-9)
    for change in list(contestants)[:3]:
        full = seconds["new history" if change == "tick a stock" else "new table"]
        yield Row(f"live: {change}", "a full run", 1, seconds[change], full, 20, 200)
