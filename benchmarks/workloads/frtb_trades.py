"""The FRTB from trades to the charge, netted by 2,000 books: simulated bonds of 500 issuers, FX
forwards, FX options, and options and shares of 300 stocks. No open peer starts from trades.
"""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import fastrisk as fr
from benchmarks.harness import Bound
from fastrisk.capital import frtb

TRADES = 1_000_000
AS_OF = np.datetime64("2024-04-01")
PAIRS = ["EURUSD", "GBPUSD", "AUDUSD", "NZDUSD"]
NAMES = np.array([f"N{number}" for number in range(500)])
STOCKS = 300


def market():
    levels = {f"fx:{pair}": 1.0 for pair in PAIRS} | {f"price:{x}": 1.0 for x in NAMES[:STOCKS]}
    for currency in ("USD", *(pair[:3] for pair in PAIRS)):
        levels |= {f"rate:{currency}:{years}Y": 0.03 + years / 2000 for years in (1, 2, 5, 10, 30)}
    for name in (*PAIRS, *NAMES[:STOCKS]):
        levels |= {f"vol:{name}:3M": 0.15, f"vol:{name}:2Y": 0.2}
    return fr.Market(pd.DataFrame(levels, index=[AS_OF]))


def trades(count):
    rng = np.random.default_rng(1)

    def some(share, kind, names, years=0, **terms):
        size = count * share // 100
        columns = {"type": kind, "underlying": rng.choice(names, size), "currency": "USD", **terms}
        if years:
            columns["expiry"] = AS_OF + rng.integers(7, 365 * years, size)
        if kind in ("forward", "call", "put"):
            columns["strike"] = rng.uniform(0.8, 1.2, size)
        return pd.DataFrame(columns | {"quantity": rng.normal(0, 1e5, size)})

    frame = pd.concat(
        [
            some(20, "bond", NAMES, 15, coupon=0.04, spread=0.01),
            some(30, "forward", PAIRS, 3),
            some(20, "put", PAIRS, 2),
            some(20, "call", NAMES[:STOCKS], 2),
            some(10, "stock", NAMES[:STOCKS]),
        ],
        ignore_index=True,
    )
    return frame.assign(book=rng.integers(2000, size=len(frame)).astype(str))


def seconds_to_charge(count):
    frame, today = trades(count), market()
    known = {"sector": "energy", "rating": "A", "size": "large", "economy": "advanced"}
    reference = pd.DataFrame({"name": NAMES, **known})
    start = time.process_time()
    book = fr.Portfolio.from_frame(frame, base="USD")
    rows = frtb.sensitivities(book, today, by="book", reference=reference, threads=1)
    frtb.standardised(rows, "USD", AS_OF)
    return time.process_time() - start


def run() -> Iterator[Bound]:
    small, large = map(seconds_to_charge, (TRADES // 10, TRADES))
    title = f"frtb: time for ten times the trades ({large:.1f} s for {TRADES:,})"
    yield Bound(title, large / small, 11, "x")
