"""What the check against full revaluation adds to a forecast, on simulated books.

Each figure is the time of a checked forecast over that of the model's own, with the book prepared
anew for both. The stocks need no check; the sample book's options do.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import fastrisk as fr
from benchmarks.harness import Bound, race
from fastrisk.models.checks import checked_forecast

LEVELS = np.array([0.99])


def stocks(count):
    prices = np.exp(np.random.default_rng(0).normal(0, 0.02, (260, count)).cumsum(axis=0))
    names, dates = [f"S{k}" for k in range(count)], pd.bdate_range("2020-01-01", periods=260)
    market = fr.Market(pd.DataFrame(prices, dates, [f"price:{name}" for name in names]))
    return fr.Portfolio([fr.Stock(name, 100, "USD") for name in names], base="USD"), market


def ratio(book, market, model, horizon):
    def setting():
        prepared = book.prepare(market, horizon=horizon)
        return fr.models.History(market, len(market) - 1, prepared.factors, horizon), prepared

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fr.errors.AccuracyWarning)
        seconds = race(
            {
                "checked": lambda: checked_forecast(model, *setting(), LEVELS),
                "bare": lambda: model.forecast(*setting()),
            }
        )
    return seconds["checked"] / seconds["bare"]


def run() -> Iterator[Bound]:
    wide, options = stocks(3000), (fr.sample.book(), fr.sample.market())
    for name, subjects, model, horizon, aim in (
        ("delta-normal, 3,000 stocks", wide, fr.models.DeltaNormal(), 1, 1.1),
        ("delta-normal, sample book", options, fr.models.DeltaNormal(), 1, 3),
        ("delta-gamma, sample book", options, fr.models.DeltaGamma(), 1, 2),
        ("historical over ten days, sample book", options, fr.models.Historical(), 10, 3),
    ):
        yield Bound(
            f"checked over bare: {name}", ratio(*subjects, model, horizon), aim, "x", aim=True
        )
