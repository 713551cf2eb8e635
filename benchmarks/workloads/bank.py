"""1,000,000 simulated trades in Parquet, to VaR and ES at every node above 2,000 books, over 500
historical scenarios of about 3,000 factors: 30% swaps in 8 currencies, 15% bonds of 500 issuers,
20% FX forwards, 14% FX options on smiles, 1% barriers, 15% listed American options on 300 stocks,
and 5% stocks, futures and CDS.

QuantLib prices a sample of each product through its Python bindings, and its time is scaled; on
several cores it is taken to gain in full. It is timed on pricing alone, and its barriers ignore the
smile, which ours do not.
"""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import fastrisk as fr
from benchmarks.harness import CORES, Bound, Row, peak_megabytes, thread_counts
from benchmarks.workloads import _bank

TRADES, SAMPLE, SAMPLED_SCENARIOS = 1_000_000, 100, 7
# Of the product's largest P&L. Both schemes for Americans are approximations.
TOLERANCES = {"americans": 1e-3}


def quantlib_seconds(history) -> float:
    """For the whole book, once the sample's P&L has been checked against ours."""
    from benchmarks.workloads._bank_quantlib import Setting

    total, model = 0.0, fr.models.Historical(window=_bank.SCENARIOS)
    flat = history.loc[:, ~history.columns.str.match("rr25|bf25")]
    for product, share in _bank.SHARES.items():
        sample = _bank.trades(product, SAMPLE, history)
        theirs, seconds = Setting(history).pnl(sample, product, SAMPLED_SCENARIOS)
        book = fr.Portfolio.from_frame(
            sample.assign(id=[f"{k:04}" for k in range(SAMPLE)]), base="USD"
        )
        market = _bank.market(flat if product == "barriers" else history)
        pnl = fr.pnl_cube(book, market, model, by="position").pnl[:SAMPLED_SCENARIOS]
        error = np.abs(pnl - theirs).max() / np.abs(theirs).max()
        assert error < TOLERANCES.get(product, 1e-6), (product, error)
        total += seconds * share * TRADES * _bank.SCENARIOS
    return total


def ours(path, history, threads) -> dict[str, float]:
    """The seconds that each stage takes."""
    import pyarrow.parquet as pq

    model, times = fr.models.Historical(window=_bank.SCENARIOS), [time.perf_counter()]
    book, market = fr.Portfolio.from_frame(pq.read_table(path), base="USD"), _bank.market(history)
    times.append(time.perf_counter())
    cube = fr.pnl_cube(book, market, model, by=_bank.BY, threads=threads)
    times.append(time.perf_counter())
    tree = cube.tree([0.975, 0.99], threads=threads)
    times.append(time.perf_counter())
    assert len(tree.nodes) == 1 + 4 + 40 + _bank.BOOKS
    stages = "reading and checking", "resolving and revaluing", "every node's figures"
    return dict(zip(stages, np.diff(times), strict=True))


def in_blocks(path, history):
    """The same figures, with one of the file's row groups in memory at a time."""
    import pyarrow.parquet as pq

    def load(group):
        return fr.Portfolio.from_frame(file.read_row_group(group), base="USD")

    file, model = pq.ParquetFile(path), fr.models.Historical(window=_bank.SCENARIOS)
    blocks = [partial(load, group) for group in range(file.num_row_groups)]
    return fr.pnl_cube(blocks, _bank.market(history), model, by=_bank.BY).tree([0.975, 0.99])


def run() -> Iterator[Row | Bound]:
    history = _bank.history()
    theirs = quantlib_seconds(history)
    with tempfile.TemporaryDirectory() as folder:
        _bank.table(TRADES, history).to_parquet(
            path := Path(folder, "bank.parquet"), row_group_size=TRADES // 4
        )
        totals = {}
        for threads in thread_counts():
            runs = sorted(
                (ours(path, history, threads) for _ in range(3)), key=lambda x: sum(x.values())
            )
            totals[threads] = sum(runs[1].values())
            yield Row("bank", "QuantLib", threads, totals[threads], theirs / threads, 200, 1000)
            for stage, seconds in runs[1].items():
                name = f"bank: {stage}, threads={threads}"
                yield Bound(name, seconds, float(f"{theirs / threads / 1000:.2g}"), " s", aim=True)
        if CORES == 2:
            gain = totals[1] / totals[2]
            yield Bound("bank: gain from two threads", gain, 1.7, "x", at_least=True, aim=True)
        start, given = (
            "from benchmarks.workloads import _bank, bank\n",
            f"{str(path)!r}, _bank.history()",
        )
        whole = peak_megabytes(f"{start}bank.ours({given}, {CORES})")
        yield Bound("bank: peak memory", whole, 2000, " MB")
        parts = peak_megabytes(f"{start}bank.in_blocks({given})")
        yield Bound("bank: peak memory in four blocks of trades", parts, 2000, " MB")
