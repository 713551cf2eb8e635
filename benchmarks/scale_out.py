"""What sharing one revaluation among Dask workers costs, measured on loopback, and a projection.

The options are on a smile: with flat vols the book is too quick to be worth a cluster.
Run ``python -m benchmarks.scale_out`` on an idle machine.
"""

import pickle

import distributed
import numpy as np

import fastrisk as fr
from benchmarks.harness import CORES, race
from benchmarks.workloads import _option_book
from fastrisk._base.executors import distribute
from fastrisk.portfolio.prepared import valuation_of

OPTIONS, SCENARIOS, TASKS = 100_000, 10_000, 500
POSITIONS, WORKERS, LINK = 1_000_000, 100, 10e9 / 8  # projected; the link is in bytes a second


def main() -> None:
    market, book = _option_book.market_with_smile(), _option_book.portfolio(OPTIONS)
    model, moves = fr.models.MonteCarlo(scenarios=SCENARIOS, seed=1), _option_book.smile_moves(1024)
    prepared = book.prepare(market)
    payload = pickle.dumps(valuation_of(prepared).kernel)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=CORES, **settings) as cluster,
        cluster.get_client() as client,
    ):
        np.testing.assert_equal(
            fr.measure(book, market, model, executor=client).es, fr.measure(book, market, model).es
        )
        seconds = race(
            {
                "prepare": lambda: book.prepare(market),
                "pack": lambda: pickle.dumps(valuation_of(prepared).kernel),
                "unpack": lambda: pickle.loads(payload),
                "revalue": lambda: prepared.revalue(moves, threads=1),
                "tasks": lambda: distribute(abs, range(TASKS), 1, client),
                "threads": lambda: fr.measure(book, market, model),
                "cluster": lambda: fr.measure(book, market, model, executor=client),
            },
            rounds=3,
        )

    serial = sum(seconds[step] for step in ("prepare", "pack", "unpack")) / OPTIONS
    size, task = len(payload) / OPTIONS, seconds["tasks"] / TASKS
    value = seconds["revalue"] / OPTIONS / len(moves)

    def terms(positions: int, scenarios: int, workers: int) -> list[float]:
        compute = positions * scenarios * value
        return [
            positions * serial,
            positions * size * workers / LINK,
            compute / workers,
            min(compute / 0.2, 1024) * task,
        ]

    print("| Measured | |\n| --- | ---: |")
    print(f"| a: preparing, packing and unpacking one position | {serial * 1e6:.1f} µs |")
    print(f"| b: its size on the wire | {size:.0f} bytes |")
    print(f"| c: revaluing it in one scenario, on one core | {value * 1e9:.1f} ns |")
    print(f"| d: scheduling one task | {task * 1e3:.1f} ms |")
    job = f"{OPTIONS:,} options in {SCENARIOS:,} scenarios"
    print(f"| {job}, on {CORES} threads | {seconds['threads']:.2f} s |")
    print(f"| The same on {CORES} workers | {seconds['cluster']:.2f} s |")
    print(f"| The same by the model | {sum(terms(OPTIONS, SCENARIOS, CORES)):.2f} s |")

    print(
        f"\n| Projected, {POSITIONS:,} positions "
        "| Set-up | Transfer | Compute | Scheduling | Total | On one core |"
    )
    print("| --- |" + " ---: |" * 6)
    for scenarios in (10_000, 1_000_000):
        parts = terms(POSITIONS, scenarios, WORKERS)
        alone = POSITIONS * (seconds["prepare"] / OPTIONS + scenarios * value)
        cells = " | ".join(f"{part:,.1f} s" for part in (*parts, sum(parts), alone))
        print(f"| {scenarios:,} scenarios, {WORKERS} workers | {cells} |")


if __name__ == "__main__":
    main()
