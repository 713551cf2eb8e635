"""The readers on simulated files: against pandas.read_csv, and at ten times the usual size.

pandas checks nothing and makes neither a Portfolio nor a Market. Both read a file by its path.
"""

from __future__ import annotations

import gzip
import io
import os
import tempfile
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.harness import Bound, Row, race, thread_counts
from fastrisk.io import read_market, read_portfolio

# Linear growth is 10.
GROWTH = 11


class File(NamedTuple):
    data: bytes
    reader: str

    def read(self):
        stream = io.BytesIO(self.data)
        return (
            read_market(stream)
            if self.reader == "read_market"
            else read_portfolio(stream, base="USD")
        )


def levels(days: int, factors: int) -> pd.DataFrame:
    walks = np.random.default_rng(0).normal(0, 0.005, (days, factors)).cumsum(axis=0)
    names = [f"price:S{number:04}" for number in range(factors)]
    index = pd.bdate_range("1900-01-01", periods=days, name="date")
    return pd.DataFrame((5000 * np.exp(walks)).round(2), index, names)


def market(days: int, factors: int, form: str = "plain"):
    """A market file, checked to read back as it was written."""
    frame = levels(days, factors)
    if form == "long":
        text = frame.rename_axis(columns="factor").stack().rename("value").to_csv()
    elif form == "local":
        styled = frame.map(lambda x: f"Rp {x:,.2f}".translate(str.maketrans(",.", ".,")))
        text = styled[::-1].to_csv(sep=";", date_format="%d/%m/%Y")
    else:
        text = frame.to_csv()
    data = gzip.compress(text.encode(), 1) if form == "local" else text.encode()
    assert np.array_equal(read_market(io.BytesIO(data)).to_frame(), frame)
    return File(data, "read_market")


def book(positions: int):
    rows = (
        f"o{n},call,EURUSD,{n + 1},1.{n % 40:02},2030-01-{n % 28 + 1:02}" for n in range(positions)
    )
    data = "\n".join(["id,type,underlying,quantity,strike,expiry", *rows]).encode()
    assert read_portfolio(io.BytesIO(data), base="USD").positions()[-1].quantity == positions
    return File(data, "read_portfolio")


def stock_options(rows: int, stocks: int) -> pd.DataFrame:
    """Options that all differ, in the columns of a portfolio file."""
    random = np.random.default_rng(0)
    names = np.array([f"S{number:04}" for number in range(stocks)])
    days = random.integers(30, 730, rows).astype("timedelta64[D]")
    return pd.DataFrame(
        {
            "id": [f"T{number}" for number in range(rows)],
            "type": random.choice(["call", "put"], rows),
            "underlying": random.choice(names, rows),
            "quantity": random.integers(-1000, 1000, rows),
            "strike": random.uniform(50, 150, rows).round(4),
            "expiry": np.datetime64("2030-01-01") + days,
            "currency": "USD",
        }
    )


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Give both readers this many threads. An older pandas has only one."""
    threaded = hasattr(pd.options.mode, "max_threads")
    with (
        mock.patch.dict(os.environ, FASTRISK_NUM_THREADS=str(threads)),
        pd.option_context("mode.max_threads", threads) if threaded else nullcontext(),
    ):
        yield


def against_pandas(folder: Path) -> Iterator[Row]:
    options, prices = stock_options(1_000_000, 300), levels(1_000, 3_000)
    options.to_csv(book_file := folder / "book.csv", index=False)
    prices.to_csv(market_file := folder / "market.csv")
    last = read_portfolio(book_file, base="USD").positions()[-1]
    assert (last.id, last.strike) == tuple(options.iloc[-1][["id", "strike"]])
    assert np.array_equal(read_market(market_file).to_frame(), prices)
    books = {
        "ours": lambda: read_portfolio(book_file, base="USD"),
        "pandas": lambda: pd.read_csv(book_file),
    }
    markets = {"ours": lambda: read_market(market_file), "pandas": lambda: pd.read_csv(market_file)}
    for threads in thread_counts():
        with limited_to(threads):
            name = "reading 1,000,000 options on 300 stocks from CSV"
            yield Row(name, "pandas.read_csv", threads, *race(books).values(), 0.5, 1.5)
            name = "reading 1,000 days of 3,000 prices from CSV"
            yield Row(name, "pandas.read_csv", threads, *race(markets, 3).values())


def memory(file: File) -> int:
    """The most bytes held at once outside Arrow. Resident size is too coarse for a few MB."""
    tracemalloc.start()
    file.read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


CASES = {
    "2,500 days of 10 factors, ten times the days": lambda k: market(2_500 * k, 10),
    "2,500 days of 10 factors, ten times the factors": lambda k: market(2_500, 10 * k),
    "a long table of 5,000 rows, times ten": lambda k: market(2_500, 2 * k, "long"),
    "2,500 days in Indonesian style, times ten": lambda k: market(2_500 * k, 2, "local"),
    "a book of 2,000 options, times ten": lambda k: book(2_000 * k),
}


def run() -> Iterator[Row | Bound]:
    with tempfile.TemporaryDirectory() as folder:
        yield from against_pandas(Path(folder))

    for name, make in CASES.items():
        usual, large = make(1), make(10)
        seconds = race({"usual": usual.read, "large": large.read}, rounds=5)
        label = f"reading {name}: time (from {seconds['usual'] * 1e3:.0f} ms)"
        yield Bound(label, seconds["large"] / seconds["usual"], GROWTH, "x")
        base = memory(usual)
        label = f"reading {name}: memory (from {base / 1e6:.1f} MB)"
        yield Bound(label, memory(large) / base, GROWTH, "x")
