"""The model confidence set of 20 models over 1,000 simulated days, from 1,999 resamples."""

from collections.abc import Iterator

import numpy as np

import fastrisk as fr
from benchmarks.harness import Row, race


def run() -> Iterator[Row]:
    from arch.bootstrap import MCS

    scores = np.random.default_rng(0).normal(np.linspace(0, 0.3, 20), size=(1_000, 20))

    def ours() -> list[int]:
        return sorted(
            map(int, fr.backtest.model_confidence_set(scores, simulations=1_999).included)
        )

    def theirs() -> list[int]:
        found = MCS(scores, 0.05, 1_999, method="R", bootstrap="circular", seed=0)
        found.compute()
        return sorted(found.included)

    assert ours() == theirs()
    seconds = race({"ours": ours, "theirs": theirs})
    yield Row("model confidence set of 20 models", "arch", 1, *seconds.values())
