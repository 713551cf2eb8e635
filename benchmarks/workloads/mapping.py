"""Variance-preserving mapping of 1,000,000 simulated cash flows to 13 vertices."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import CORES, Row, race
from fastrisk._base.threads import map_blocks, spans
from fastrisk.bonds import map_cash_flows

FLOWS = 1_000_000
VERTICES = np.array([1 / 12, 0.25, 0.5, *range(1, 11)])
VOLS = 0.0006 * VERTICES**0.9
CORRELATION = np.exp(-0.15 * np.abs(np.subtract.outer(np.log(VERTICES), np.log(VERTICES))))


def with_numpy(times, values, threads):
    """Coefficients are worked out per pair of vertices, and flows go through in cached blocks."""
    low, high, size = VOLS[:-1], VOLS[1:], len(VERTICES)
    covariance = np.diagonal(CORRELATION, 1) * low * high
    a, b, square = low**2 + high**2 - 2 * covariance, high**2 - covariance, high**2
    slope = np.diff(VOLS) / np.diff(VERTICES)
    intercept = low - slope * VERTICES[:-1]

    def block(span):
        time, value = np.clip(times[span], VERTICES[0], VERTICES[-1]), values[span]
        i = np.searchsorted(VERTICES[1:-1], time)
        c, half = square[i] - (intercept[i] + slope[i] * time) ** 2, b[i]
        lower = value * c / (half + np.sqrt(half * half - a[i] * c))
        return np.bincount(i, lower, size) + np.bincount(i + 1, value - lower, size)

    return sum(map_blocks(block, spans(len(times), 1 << 15), threads))


def run() -> Iterator[Row]:
    random = np.random.default_rng(1)
    times, values = random.uniform(0, 10.5, FLOWS), random.normal(1e6, 2e6, FLOWS)
    grid = {"vertices": VERTICES, "vols": VOLS, "correlation": CORRELATION}
    for threads in sorted({1, CORES}):
        contestants = {
            "ours": lambda n=threads: map_cash_flows(times, values, **grid, threads=n),
            "NumPy": lambda n=threads: with_numpy(times, values, n),
        }
        np.testing.assert_allclose(contestants["ours"](), contestants["NumPy"](), rtol=1e-11)
        seconds = race(contestants, rounds=9)
        yield Row("mapping", "NumPy", threads, seconds["ours"], seconds["NumPy"], 4, 10)
