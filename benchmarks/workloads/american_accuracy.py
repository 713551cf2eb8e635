"""The largest error of American options over random terms, each at 60 spots, against the tests'
twins: a boundary at 20 nodes, and a grid of 12,000 steps.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fastrisk as fr
from benchmarks.harness import Bound
from tests.reference import american as twin

RANDOM = np.random.default_rng(0)


def log_uniform(low: float, high: float) -> float:
    return float(np.exp(RANDOM.uniform(np.log(low), np.log(high))))


def put(rate: float, dividend: float, vol: float) -> dict:
    """Only the rates times the expiry and the vol times its root matter, so the expiry is 1."""
    spot = np.exp(np.linspace(-1, 1, 60) * min(2 * vol + abs(rate - dividend), 12 * vol))
    terms = {"kind": "put", "spot": spot, "strike": 1, "expiry": 1, "vol": vol}
    return terms | {"domestic_rate": rate, "foreign_rate": dividend}


def one_boundary(rate: float, vol: float) -> dict:
    earned, forgone = rate * RANDOM.uniform() ** 2, rate * RANDOM.uniform(-1, 1) ** 3
    return put(earned, forgone, log_uniform(0.01, vol))


def two_boundaries() -> dict:
    lower = -log_uniform(0.002, 2)
    return put(lower * RANDOM.uniform() ** 2, lower, log_uniform(0.02, 4))


def with_dividends() -> dict:
    """The first ex-date is tomorrow, or the last is a few days before expiry, or neither."""
    expiry, vol, amount = log_uniform(0.05, 3), RANDOM.uniform(0.1, 0.7), RANDOM.uniform(0, 0.025)
    late = expiry - log_uniform(0.2, 20) / 365
    first = RANDOM.choice([1 / 365, late % 0.25, RANDOM.uniform(0, 0.25)])
    return put(RANDOM.uniform(0, 0.08), RANDOM.choice([0, 0.02]), vol) | {
        "kind": RANDOM.choice(["call", "put"]),
        "spot": np.exp(np.linspace(-1, 1, 60) * min(2 * vol * np.sqrt(expiry), 0.8)),
        "expiry": expiry,
        "dividends": [(years, amount) for years in np.arange(first, expiry, 0.25)],
    }


def run() -> Iterator[Bound]:
    boundary, grid = partial(twin.one_boundary, nodes=20), partial(twin.on_grid, steps=12_000)
    samples = {
        "one boundary, usual terms": (partial(one_boundary, 0.15, 1.2), boundary, 400, 1e-4),
        "one boundary, to the limits": (partial(one_boundary, 2, 4), boundary, 400, 1e-4),
        "two boundaries": (two_boundaries, grid, 60, 1e-4),
        "cash dividends": (with_dividends, grid, 90, 1e-4),
    }
    for name, (draw, exact, count, limit) in samples.items():
        drawn = [draw() for _ in range(count)]
        errors = [abs(fr.options.american(**terms) - exact(**terms)) for terms in drawn]
        yield Bound(f"american: error over strike, {name}", np.max(errors), limit)
