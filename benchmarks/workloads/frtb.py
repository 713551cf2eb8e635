"""The FRTB's standardised charge of 1,000,000 simulated sensitivities in a frame of text: delta,
vega and curvature in five classes under three scenarios, and default risk. ultibi 0.7 takes the
rows as they are, or netted by Polars, which is timed with it. It is given Basel's credit gammas
and maturity scaling in place of its own, and on two threads it skips FX delta, which fails there.
fastrisk uses one thread. ultibi is under the GPL and pins an old Polars, so it is run by the Python
that FASTRISK_ULTIBI names, or else left out.
"""

import json
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Bound, Row, race, thread_counts
from benchmarks.workloads._sensitivities import AS_OF, simulated
from fastrisk.capital import frtb
from fastrisk.capital.frtb.correlations import across_buckets
from fastrisk.capital.frtb.rules import load_rules

ROWS = 1_000_000


def credit_gammas():
    """As ultibi's parameters. Its own matrix of sectors is not symmetric."""
    buckets, found = [str(bucket) for bucket in range(1, 19)], {}
    for measure in ("delta", "vega", "curv"):
        gammas = across_buckets(f"CSR_NS_{measure.upper()}", buckets, load_rules())
        for scenario, gamma in zip(("low", "medium", "high"), gammas, strict=True):
            matrix = {"v": 1, "dim": gamma.shape, "data": gamma.ravel().tolist()}
            found[f"csr_nonsec_{measure}_gamma_{scenario}"] = json.dumps(matrix)
    return found


@contextmanager
def ultibi(python, frame, threads):
    """A function that has ultibi charge `frame`, which it already holds in memory."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_parquet(file := Path(folder, "rows.parquet"))
        with subprocess.Popen(
            [python, Path(__file__).with_name("_ultibi.py"), file, AS_OF],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"POLARS_MAX_THREADS": str(threads)},
        ) as peer:
            parameters = credit_gammas()

            def charge(is_netted):
                request = json.dumps({"is_netted": is_netted, "parameters": parameters})
                print(request, file=peer.stdin, flush=True)
                return json.loads(peer.stdout.readline())

            yield charge


def against_ultibi(python) -> Iterator[Row]:
    for issuers in (1_000, 10_000):
        frame = simulated(ROWS, issuers)
        ours = partial(frtb.standardised, frame, "USD", AS_OF)
        charges = ours().workings()["Risk types"].set_index("risk_type")
        for threads in thread_counts():
            with ultibi(python, frame, threads) as theirs:
                peers = {"ultibi": partial(theirs, False), "Polars, ultibi": partial(theirs, True)}
                for peer in peers.values():
                    for risk_type, three in peer().items():
                        np.testing.assert_allclose(charges.loc[risk_type], three, rtol=1e-9)
                seconds = race(peers | {"ours": ours}, rounds=3)
            title = f"frtb, {issuers:,} issuers"
            for peer in peers:
                yield Row(title, peer, threads, seconds["ours"], seconds[peer], 5, 25)


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> Iterator[Row | Bound]:
    if python := os.environ.get("FASTRISK_ULTIBI"):
        yield from against_ultibi(python)
    else:
        print("FASTRISK_ULTIBI is not set, so ultibi is left out", file=sys.stderr)
    calls = {
        rows: partial(frtb.standardised, simulated(rows, rows // 10), "USD", AS_OF)
        for rows in (ROWS // 10, ROWS)
    }
    small, large = map(peak_bytes, calls.values())
    yield Bound("frtb: memory for ten times the rows and issuers", large / small, 11, "x")
    small, large = race(calls).values()
    yield Bound("frtb: time for ten times the rows and issuers", large / small, 11, "x")
