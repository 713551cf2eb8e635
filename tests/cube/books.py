"""A simulated book of three desks, for the tests of cubes and live books."""

import numpy as np

import fastrisk as fr
from tests.support import history

MARKET = fr.Market(history())
MODELS = [
    fr.models.Historical(),
    fr.models.Historical(window=100, weighting="exponential", method="linear"),
    fr.models.Bootstrap(seed=1),
    fr.models.MonteCarlo(scenarios=300, seed=1, draws="days", dof=5),
]


def position(number, **labels):
    """One of seven kinds, with terms and labels that follow from its number."""
    random = np.random.default_rng(number)
    size, expiry = random.normal() * 1e6, f"2021-{random.integers(1, 13):02}-{4 + number % 5:02}"
    desk = ("FX", "FX", "FX", "Cash", "Equity", "Cash", "FX")[number % 7]
    own = {"id": f"T{number}", "labels": {"desk": desk, "book": f"B{number % 3}", **labels}}
    return [
        fr.Option("call", "EURUSD", size, random.uniform(1.2, 1.4), expiry, **own),
        fr.Option("put", "EURJPY", size, "ATMF-2%", "6M", **own),
        fr.Forward("EURUSD", size, 1.3, expiry, **own),
        fr.Cash("JPY", 100 * size, **own),
        fr.Stock("ACME", size / 50, "EUR", **own),
        fr.Bond("USD", size, f"202{2 + number % 4}-06-15", 0.03, **own),
        fr.Forward("USDJPY", size, "ATMF", "1M", **own),
    ][number % 7]


def book(numbers=range(42)):
    return fr.Portfolio(map(position, numbers), base="USD")


def part(whole, by, path):
    """The positions under a node, picked without the code under test."""
    wanted = dict(zip(by, path, strict=False)).items()
    return fr.Portfolio([p for p in whole.positions() if wanted <= p.labels.items()], base="USD")


def assert_close(found, expected):
    """To rounding, for amounts of the order of a million."""
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-6)
