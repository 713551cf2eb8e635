"""Every model on generated, awkward books: near full revaluation, or flagged. Data is simulated.

A product joins by one entry in `PRODUCTS`.
"""

import datetime
import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk import models
from fastrisk.errors import AccuracyWarning, FastriskWarning

FACTOR = 2.0
TODAY, WINDOW, LEVEL = datetime.date(2020, 12, 30), 300, 0.99


class Product(NamedTuple):
    """`factors` has today's level and the daily vol of each factor that it needs.

    `row` takes an expiry, and a distance from the money in daily vols. It gives the columns of a
    position, without its quantity.
    """

    factors: dict[str, tuple[float, float]]
    row: Callable[[datetime.date, float], dict]


USD = {"rate:USD:3M": (0.02, 3e-4), "rate:USD:2Y": (0.025, 5e-4), "rate:USD:10Y": (0.03, 5e-4)}
EURO = USD | {
    "fx:EURUSD": (1.25, 0.007),
    "rate:EUR:1Y": (0.01, 3e-4),
    "vol:EURUSD:1M": (0.11, 0.02),
}
PEG = USD | {
    "fx:HKDUSD": (0.128, 2e-5),
    "rate:HKD:1Y": (0.02, 1e-5),
    "vol:HKDUSD:1M": (0.004, 0.02),
}
ACME = USD | {"price:ACME": (50.0, 0.03), "vol:ACME:1M": (0.45, 0.03)}
SKEW = USD | {"price:ACME": (50.0, 0.03)}
SKEW |= {f"vol:ACME:1M:{strike}": (vol, 0.01) for strike, vol in ((70, 0.5), (130, 0.42))}
OIL = USD | {"future:WTI:1M": (60.0, 0.025), "future:WTI:1Y": (57.0, 0.015)}
OIL |= {"vol:WTI:1M": (0.4, 0.03)}


def struck(kind, factors, factor, **more):
    level, vol = factors[factor]
    terms = {"type": kind, "underlying": factor.split(":")[1]} | more
    return Product(
        factors, lambda day, x: terms | {"expiry": day, "strike": level * np.exp(x * vol)}
    )


def dollar(kind, factors, row):
    return Product(factors, lambda day, x: {"type": kind, "currency": "USD"} | row(day, x))


def later(day, years):
    return day + datetime.timedelta(round(365 * abs(years)) + 1)


def on_sofr(kind, term, factors, dates):
    """`term` is the rate that is struck, and `dates` gives the others from the expiry."""
    flat = {"rate:USD:1Y": (0.025, 5e-4), "rate:USD:SOFR:1Y": (0.025, 5e-4)} | factors
    fixed = {"index": "SOFR"}
    return dollar(kind, flat, lambda day, x: fixed | dates(day) | {term: 0.025 + 5e-4 * x})


def lasting(years):
    return lambda day: {"start": later(day, 0.02), "expiry": later(day, years)}


PRODUCTS = {
    "swap": on_sofr("swap", "fixed_rate", {}, lasting(10)),
    "cap": on_sofr("cap", "strike", {"cap:USD:1Y": (0.008, 0.02)}, lasting(0.52)),
    "swaption": on_sofr(
        "payer",
        "strike",
        {"swaption:USD:1Y:5Y": (0.008, 0.02)},
        lambda day: {"expiry": day, "tenor": "5Y"},
    ),
    "cds": dollar(
        "cds",
        USD | {"cds:ACME:1Y": (0.02, 4e-4), "cds:ACME:5Y": (0.025, 4e-4)},
        lambda day, x: {"underlying": "ACME", "expiry": later(day, x), "coupon": 0.01},
    ),
    "corporate bond": dollar(
        "bond",
        USD | {"spread:ACME:5Y": (0.02, 8e-4)},
        lambda day, x: {"expiry": later(day, 2 * x), "coupon": 0.06, "spread_curve": "ACME"},
    ),
    "call": struck("call", EURO, "fx:EURUSD"),
    "put": struck("put", EURO, "fx:EURUSD"),
    "pegged put": struck("put", PEG, "fx:HKDUSD"),
    "stock call": struck("call", ACME, "price:ACME", currency="USD"),
    "american put": struck("put", SKEW, "price:ACME", currency="USD", exercise="american"),
    "knock-out": struck("call", EURO, "fx:EURUSD", barrier=1.22, barrier_type="down-out"),
    "knock-in": struck("put", EURO, "fx:EURUSD", barrier=1.22, barrier_type="down-in"),
    "digital": struck("digital_call", EURO, "fx:EURUSD"),
    "no-touch": dollar(
        "no_touch",
        EURO,
        lambda day, x: (
            {"underlying": "EURUSD", "expiry": day}
            | {"barrier": 1.25 * np.exp(0.007 * x), "barrier_type": "up" if x > 0 else "down"}
        ),
    ),
    "asian": struck("asian_put", EURO, "fx:EURUSD", start="2020-12-01"),
    "option on a future": struck("call", OIL, "future:WTI:1M", currency="USD"),
    "future": dollar(
        "future", OIL, lambda day, x: {"underlying": "WTI", "expiry": later(day, x / 9)}
    ),
    "commodity swap": struck(
        "commodity_swap", OIL, "future:WTI:1M", currency="USD", start="2020-12-01"
    ),
    "forward": struck("forward", EURO, "fx:EURUSD"),
    "pegged forward": struck("forward", PEG, "fx:HKDUSD"),
    "stock": dollar("stock", ACME, lambda day, x: {"underlying": "ACME"}),
    "bond": dollar("bond", USD, lambda day, x: {"expiry": later(day, 2 * x), "coupon": 0.04}),
}

DRAWN = {"window": WINDOW, "scenarios": 2000, "seed": 1}
MODELS = [
    models.DeltaNormal(window=WINDOW),
    models.DeltaNormal(window=WINDOW, vol_model="ledoit-wolf"),
    models.DeltaT(window=WINDOW, dof=5),
    models.CornishFisher(window=WINDOW),
    models.DeltaGamma(window=WINDOW),
    models.DeltaGamma(window=WINDOW, distribution="cornish-fisher"),
    models.Mapped(window=WINDOW),
    models.Mapped(window=WINDOW, vertices="1Y 30Y", method="linear"),
    models.Historical(window=WINDOW),
    models.Historical(window=WINDOW, scaling="overlapping"),
    models.Bootstrap(**DRAWN),
    models.MonteCarlo(**DRAWN, scaling="sqrt"),
    models.BrownianMotion(**DRAWN),
    models.JumpDiffusion(**DRAWN),
    models.FilteredHistorical(**DRAWN, vol_model="ewma", scaling="sqrt"),
    models.GarchMonteCarlo(**DRAWN, vol_model="ewma"),
    models.PeaksOverThreshold(window=WINDOW),
    models.BlockMaxima(window=WINDOW),
    models.FilteredTail(window=WINDOW, vol_model="sample"),
]
TAILS = models.PeaksOverThreshold, models.BlockMaxima, models.FilteredTail


@cache
def market_for(name):
    """Normal changes of steady vol, so that all the models assume much the same."""
    factors, days = PRODUCTS[name].factors, WINDOW + 20
    shocks = np.random.default_rng(0).standard_normal((days, len(factors) + 1))
    paths = (0.8 * shocks[:, 1:] + 0.6 * shocks[:, :1]).cumsum(axis=0)
    columns = {}
    for (factor, (level, vol)), path in zip(factors.items(), (paths - paths[-1]).T, strict=True):
        additive = factor.startswith(("rate", "spread", "cds", "fixing"))
        columns[factor] = level + vol * path if additive else level * np.exp(vol * path)
    return fr.Market(pd.DataFrame(columns, pd.bdate_range(end=TODAY, periods=days)))


@st.composite
def books(draw, name):
    """One position; or two, sized so that their first-order risks cancel as far as they can."""

    def position(quantity):
        expiry = TODAY + datetime.timedelta(draw(st.sampled_from([0, 1, 2, 7, 14, 15, 30, 365])))
        distance = draw(st.sampled_from([0.0, 0.01, -0.5, 1.5, -2.5, 4.0, -8.0, 12.0]))
        return PRODUCTS[name].row(expiry, distance) | {"quantity": quantity}

    def exposures(row):
        book = fr.Portfolio.from_frame([row], base="USD").prepare(market_for(name))
        first = dict(zip(book.factors, book.sensitivities(), strict=True))
        return np.array([first.get(f, 0) * vol for f, (_, vol) in PRODUCTS[name].factors.items()])

    rows = [position(draw(st.sampled_from([-1e6, 1e6])))]
    if draw(st.booleans()):
        hedge = position(1e6)
        own, other = exposures(rows[0]), exposures(hedge)
        ratio = np.clip(own @ other / (other @ other), -20, 20) if other @ other else 1.0
        rows.append(hedge | {"quantity": -1e6 * (ratio or 1.0)})
    return fr.Portfolio.from_frame(rows, base="USD")


def reference(model, book, market, horizon, age):
    """The loss with the model's assumptions about the factors, and no short cut in the book."""
    prepared = book.prepare(market, horizon=horizon, age=age)
    if isinstance(model, TAILS):
        model = models.Historical(window=WINDOW)
    elif not isinstance(model, models.ScenarioModel):
        same = {"vol_model": model.vol_model, "dof": getattr(model, "dof", None)}
        model = models.MonteCarlo(window=WINDOW, scenarios=8000, scaling="sqrt", seed=2, **same)
    found = model.generate(models.History(market, len(market) - 1, prepared.factors, horizon))
    return fr.distributions.Empirical(
        prepared.revalue(found.moves * found.scale), found.weights, draws=found.draws
    )


@pytest.mark.parametrize("name", PRODUCTS)
@settings(max_examples=settings().max_examples // 5)
@given(st.data(), st.sampled_from([1, 10]), st.booleans())
def test_a_figure_is_near_full_revaluation_or_is_flagged(name, source, horizon, age):
    book, market = source.draw(books(name)), market_for(name)
    for model in MODELS:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            risk = fr.measure(book, market, model, LEVEL, horizon=horizon, age=age)
        assert all(issubclass(warning.category, FastriskWarning) for warning in caught)
        if any(warning.category is AccuracyWarning for warning in caught):
            assert risk.status != "ok"
            continue
        loss = reference(model, book, market, horizon, age)
        slack = 0.25 * loss.pnl.std() + 0.05  # near zero, a ratio means nothing
        if not isinstance(model, (models.ScenarioModel, *TAILS)):  # the draws are not shared
            slack += 3 * np.hypot(risk.es_error or 0, loss.standard_errors([LEVEL])[1][0])
        pairs = [(risk.var, float(loss.quantile(LEVEL))), (risk.es, float(loss.shortfall(LEVEL)))]
        if isinstance(model, TAILS):  # a fitted tail is meant to reach beyond the sample's
            pairs = pairs[: risk.status == "ok" or risk.status.startswith("square-root")]
        for figure, full in pairs:
            allowed = (1 - 1 / FACTOR) * max(abs(figure), abs(full)) + slack
            assert abs(figure - full) <= allowed, (model, book.positions(), risk.status)
