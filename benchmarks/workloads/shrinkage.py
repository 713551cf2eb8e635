"""A book's variance under Ledoit and Wolf's covariance of 250 simulated days of 2,000 factors."""

from collections.abc import Iterator

import numpy as np

import fastrisk as fr
from benchmarks.harness import Row, race


def run() -> Iterator[Row]:
    from sklearn.covariance import ledoit_wolf
    from threadpoolctl import threadpool_limits

    rng = np.random.default_rng(0)
    changes = rng.normal(size=(250, 2_000)) + rng.normal(size=(250, 1))
    weights = rng.normal(size=2_000)

    def ours() -> float:
        return weights @ fr.volatility.ledoit_wolf(changes, target="identity").times(weights)

    def theirs() -> float:
        return weights @ ledoit_wolf(changes)[0] @ weights

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-10)
    with threadpool_limits(1):
        seconds = race({"ours": ours, "theirs": theirs})
    yield Row("shrunk covariance of 2,000 factors", "scikit-learn", 1, *seconds.values())
