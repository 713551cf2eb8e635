"""Timing side by side: contestants take turns, and a figure is a ratio of medians."""

from __future__ import annotations

import importlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from fastrisk._base.threads import thread_count

CORES = thread_count()


@dataclass(frozen=True)
class Row:
    """One comparison. `ours` and `theirs` are seconds; floor and target are ratios."""

    workload: str
    peer: str
    threads: int
    ours: float
    theirs: float
    floor: float | None = None
    target: float | None = None

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


@dataclass(frozen=True)
class Bound:
    """A measured quantity, such as memory or error, that has to stay within a limit.

    An `aim` is a limit that tuning works toward; missing it does not fail the run.
    """

    name: str
    value: float
    limit: float
    unit: str = ""
    at_least: bool = False
    aim: bool = False

    @property
    def met(self) -> bool:
        return self.value >= self.limit if self.at_least else self.value <= self.limit


def race(contestants: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Median seconds per call. Call each once beforehand, to check its answer and warm it up.

    A quick contestant is repeated within its turn until the clock has 20 ms to measure.
    """
    seconds: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, contestant in contestants.items():
            calls, batch, start = 0, 1, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < 0.02 or not calls:
                for _ in range(batch):
                    contestant()
                calls, batch = calls + batch, batch * 2
            seconds[name].append(elapsed / calls)
    return {name: statistics.median(times) for name, times in seconds.items()}


def thread_counts() -> list[int]:
    """All the cores, then one."""
    return sorted({CORES, 1}, reverse=True)


def shared_among(threads: int, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """How a NumPy peer uses several cores: NumPy releases the GIL inside its loops."""
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new Python process that runs `code`. Linux only."""
    probe = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    output = subprocess.check_output([sys.executable, "-c", f"{code}\n{probe}"], text=True)
    return int(output.split()[-1]) / 1024


def retained_megabytes(setup: str, work: str) -> float:
    """The resident memory that `work` adds to a new Python process. Linux with glibc only."""
    probe = (
        "import ctypes; ctypes.CDLL(None).malloc_trim(0)\n"
        "print(open('/proc/self/status').read().split('VmRSS:')[1].split()[0])"
    )
    code = "\n".join([setup, probe, work, probe])
    before, after = subprocess.check_output([sys.executable, "-c", code], text=True).split()[-2:]
    return (int(after) - int(before)) / 1024


def measured(name: str) -> tuple[str, list[Row | Bound]]:
    """A workload's description and figures."""
    module = importlib.import_module(f"benchmarks.workloads.{name}")
    return " ".join(module.__doc__.split()), list(module.run())
