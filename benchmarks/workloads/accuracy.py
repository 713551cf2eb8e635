"""The error of the option kernels against 50-digit values.

The series is tried on one option at a time, held eight times over so that no errors cancel, in
scenarios out to the edge of its reach.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import fastrisk as fr
from benchmarks.harness import Bound
from fastrisk import options
from tests.reference import precise
from tests.support import revalued


def series_error(generator: np.random.Generator, scenarios: int = 50) -> float:
    vol, kind = 10 ** generator.uniform(-3, 0), generator.choice(["call", "put"]).item()
    strike = 1.3 * np.exp(vol * generator.uniform(-3, 3))
    levels = {"fx:EURUSD": 1.3, "rate:EUR:1Y": 0.0, "rate:USD:1Y": 0.0, "vol:EURUSD:1Y": vol}
    market = fr.Market(pd.DataFrame(levels, pd.date_range("2020-01-06", periods=2)))
    # Equal options would be priced once, so the strikes differ in their last bits.
    strikes = strike + np.spacing(strike) * np.arange(-4, 4)
    options = [fr.Option(kind, "EURUSD", 0.125, each, "1Y") for each in strikes.tolist()]
    book, moves = fr.Portfolio(options, base="USD").prepare(market), np.zeros((scenarios, 4))
    b = generator.uniform(-0.5, 0.5, scenarios)
    a = 6 * (0.5 - abs(b)) * generator.uniform(-1, 1, scenarios)
    moves[:, 0], moves[:, 3] = vol * (a + vol * b / 2), np.log1p(b) / 2
    terms = {"kind": kind, "spot": 1.3 * np.exp(moves[:, 0]), "strike": strike, "expiry": 1.0}
    terms |= {"domestic_rate": 0.0, "foreign_rate": 0.0, "vol": vol * np.exp(moves[:, 3])}
    exact = precise.prices(dict(zip(terms, np.broadcast_arrays(*terms.values()), strict=True)))
    return (abs(book.value + book.revalue(moves) - exact) / np.maximum(terms["spot"], strike)).max()


def run() -> Iterator[Bound]:
    terms = precise.hard_options(np.random.default_rng(1), 10_000)
    exact, scale = precise.prices(terms), np.maximum(terms["spot"], terms["strike"])
    direct = options.price(**terms)
    yield Bound(
        "options.price: relative error to eight deviations", abs(direct / exact - 1).max(), 1e-9
    )
    for name, prices in (("options.price", direct), ("revaluation", revalued(terms))):
        yield Bound(
            f"{name}: error over max(spot, strike)", (abs(prices - exact) / scale).max(), 1e-13
        )
    generator = np.random.default_rng(2)
    worst = max(series_error(generator) for _ in range(200))
    yield Bound("revaluation by series: error over max(spot, strike)", worst, 1e-13)
