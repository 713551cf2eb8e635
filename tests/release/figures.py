"""Books, models and analyses whose figures in release 1 are recorded in figures.json.

Everything here is simulated and uses public names alone. To record, run this file with release 1
installed. A figure may change only where it was wrong.
"""

import datetime
import json
import warnings
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import fastrisk as fr
from fastrisk import models
from fastrisk.portfolio import CashFlows, European, Formula, Holding

RECORD = Path(__file__).with_suffix(".json")
TODAY = datetime.date(2020, 12, 31)
CURVES = {
    "rate:USD": {"1M": 0.02, "3M": 0.024, "6M": 0.026, "1Y": 0.03, "5Y": 0.04, "10Y": 0.043},
    "rate:EUR": {"1M": -0.004, "6M": 0.001, "2Y": 0.01, "7Y": 0.015},
    "rate:JPY": {"1Y": 0.001},
    "vol:EURUSD": {"1M": 0.12, "3M": 0.11, "6M": 0.105, "1Y": 0.1},
    "vol:EURJPY": {"6M": 0.14},
    "vol:ACME": {"1M": 0.35, "1Y": 0.3},
}
SMILE = {"rr25:EURUSD": {"1M": -0.01, "1Y": -0.015}, "bf25:EURUSD": {"1M": 0.003, "1Y": 0.004}}


def walks(levels, days, seed):
    shocks = np.random.default_rng(seed).standard_normal((days, len(levels) + 1))
    paths = (shocks[:, 1:] + shocks[:, :1] / 2).cumsum(axis=0)
    columns = {
        name: level + 2e-4 * path if name.startswith("rate") else level * np.exp(0.007 * path)
        for (name, level), path in zip(levels.items(), (paths - paths[-1]).T, strict=True)
    }
    return pd.DataFrame(columns, pd.bdate_range(end=TODAY, periods=days))


@cache
def market(name):
    if name == "wide":
        return fr.Market(walks({f"price:S{k:03}": 20.0 + k for k in range(150)}, 120, 2))
    curves = CURVES | (SMILE if name.startswith("sticky") else {})
    levels = {"fx:EURUSD": 1.3, "fx:USDJPY": 110.0, "price:ACME": 50.0, "price:BOLT": 8.0}
    levels |= {f"{curve}:{t}": x for curve, quotes in curves.items() for t, x in quotes.items()}
    changes = {"price": "absolute", "rate:USD": "log"} if name == "other changes" else None
    result = fr.Market(walks(levels, 560, 1), changes=changes)
    if name == "sticky strike":
        return result.with_smile(sticky="strike", convention="forward")
    if name == "sticky strike, adjusted":  # release 1 struck DNS wrongly here, so no book has one
        return result.with_smile(sticky="strike", convention="adjusted-spot")
    return result


@dataclass
class Structure:
    """An instrument from outside the library, with a leg of each kind."""

    id: str = "structure"

    def legs(self, today):
        return [
            European("USD", "EURUSD", 3e5, 1.0, 1.02 * today.spot("EURUSD"), 0.4),
            CashFlows("EUR", [0.0, 0.5, 3.0], [1e4, -2e5, 4e5], spread=0.01),
            Holding("EUR", "BOLT", 1e4),
            Formula(
                "EUR",
                ["price:ACME", "rate:EUR:2Y"],
                lambda x, elapsed: 40 * x["price:ACME"] ** 2 * np.exp(elapsed - x["rate:EUR:2Y"]),
            ),
        ]


def on_desks(rows):
    return [row | {"id": f"t{k}", "desk": "abc"[k % 3]} for k, row in enumerate(rows)]


def contract(kind, underlying, quantity, strike, expiry, **more):
    names = ("type", "underlying", "quantity", "strike", "expiry")
    return dict(zip(names, (kind, underlying, quantity, strike, expiry), strict=True)) | more


def bond(kind, currency, quantity, expiry, **more):
    return {"type": kind, "currency": currency, "quantity": quantity, "expiry": expiry} | more


ROLLING = [
    contract("call", "EURUSD", 1e6, "ATMF", "3M"),
    contract("put", "EURUSD", -2e6, "DNS", "1Y"),
    contract("put", "USDEUR", 7e5, "ATMS-2%", 0.1),
    contract("put", "EURJPY", -5e5, "ATMS-3%", "9M"),
    contract("call", "ACME", 2e4, "ATMF+5%", "6M", currency="EUR", dividend_yield=0.02),
    contract("forward", "EURUSD", -2e5, "ATMF", "2Y"),
    contract("call", "EURUSD", 4e5, 1.31, "2021-02-10"),
    {"type": "cash", "currency": "JPY", "quantity": 3e7},
    {"type": "stock", "underlying": "ACME", "currency": "EUR", "quantity": 4e3},
]
FIXED = [
    *(
        contract(kind, "EURUSD", (k - 20.5) * 1e4, 1.2 + k / 200, day)
        for k in range(48)
        for kind, day in [(("call", "put")[k % 2], ("2021-03-19", "2021-12-17")[k % 3 == 0])]
    ),
    contract("call", "EURUSD", 5e5, 1.25, "2021-03-19"),
    contract("put", "EURUSD", 5e5, "ATMF", "2021-06-18"),
    contract("put", "ACME", -3e4, 48, "2021-09-17", currency="USD"),
    contract("forward", "EURJPY", 6e5, 141, "2022-01-14"),
    {"type": "stock", "underlying": "BOLT", "currency": "USD", "quantity": -2e4},
]
GOVERNMENT = {"category": "government", "rating": "AA"}
BONDS = [
    bond("bond", "USD", 1e6, "2029-11-15", coupon=0.0475, **GOVERNMENT),
    bond("bond", "EUR", -2e6, "2025-02-28", coupon=0.02, frequency=1, spread=0.004, **GOVERNMENT),
    bond("bond", "USD", 3e5, "2024-06-15", coupon=0.06, issue="2020-01-20", **GOVERNMENT)
    | {"first_coupon": "2020-12-15", "day_count": "30/360"},
    bond("bond", "USD", 5e5, "2027-08-31", coupon=0.05, price=101.5, **GOVERNMENT)
    | {"price_date": "2020-06-01", "end_of_month": False},
    bond("bond", "EUR", 5e5, "2026-01-05", coupon=0.03, price=99.0, category="qualifying"),
    bond("bond", "USD", -7e5, "5Y", coupon="par", spread=0.002, **GOVERNMENT),
    bond("bond", "USD", 2e5, 2.3, coupon=0.03, frequency=4, day_count="ACT/365", **GOVERNMENT),
    bond("floater", "USD", 9e5, "2023-03-20", coupon=0.03, margin=0.005, **GOVERNMENT)
    | {"frequency": 4, "day_count": "ACT/360", "spread": 0.006},
    bond("floater", "EUR", 4e5, "3Y", coupon="par", margin=0.01, price=100.2, category="other"),
    bond("zero", "EUR", 6e5, "2030-05-05", **GOVERNMENT),
    bond("bill", "USD", 8e5, "2021-01-08", day_count="ACT/360", **GOVERNMENT),
]


@cache
def book(name):
    if name == "wide":
        rows = [
            {"type": "stock", "underlying": f"S{k:03}", "currency": "USD", "quantity": 90 - k}
            for k in range(150)
        ]
        return fr.Portfolio.from_frame(on_desks(rows), base="USD")
    if name == "user":
        return fr.Portfolio([Structure(), *book("rolling").positions()[:2]], base="USD")
    if name == "dated":
        maturing = bond("bond", "EUR", 1e6, "2020-12-10", coupon=0.04, **GOVERNMENT)
        entries = {
            "2019-01-01": ROLLING[:3],
            "2020-11-16": [*ROLLING[2:], maturing],
            "2020-12-19": FIXED[-5:] + BONDS[:2],
        }
        rows = [row | {"date": day} for day, held in entries.items() for row in on_desks(held)]
        return fr.Portfolio.from_frame(rows, base="EUR")
    rows, base = {"rolling": (ROLLING, "JPY"), "fixed": (FIXED, "USD"), "bonds": (BONDS, "EUR")}[
        name
    ]
    return fr.Portfolio.from_frame(on_desks(rows), base=base)


REVALUING = {
    "historical": models.Historical(window=100),
    "calendar": models.Historical(window=100, weighting="calendar", method="linear"),
    "overlapping": models.Historical(window=90, weighting="exponential", scaling="overlapping"),
    "bootstrap": models.Bootstrap(window=100, scenarios=3000, seed=1),
    "bootstrap paths": models.Bootstrap(window=100, scenarios=700, scaling="paths", seed=2),
    "monte carlo": models.MonteCarlo(window=100, scenarios=2500, seed=3),
    "sample": models.MonteCarlo(window=100, scenarios=900, vol_model="sample", seed=4),
    "student": models.MonteCarlo(
        window=100, scenarios=900, vol_model="ewma-pearson", dof=5, seed=5
    ),
    "filtered": models.FilteredHistorical(window=100, vol_model="ewma", scenarios=800, seed=6),
}
APPROXIMATE = {
    "delta normal": models.DeltaNormal(window=100),
    "delta t": models.DeltaT(window=100, vol_model="sample", drift=True),
    "cornish fisher": models.CornishFisher(window=100, vol_model="ewma-pearson"),
    "delta gamma": models.DeltaGamma(window=100),
    "mapped": models.Mapped(window=100),
}
MODELS = REVALUING | APPROXIMATE
SETTINGS = [
    *((name, "plain") for name in ("rolling", "fixed", "bonds", "user", "dated")),
    ("rolling", "sticky delta"),
    ("rolling", "sticky strike"),
    ("fixed", "sticky strike, adjusted"),
    ("rolling", "other changes"),
    ("wide", "wide"),
]
LEVELS = [0.99, 0.95]


def prepared(held, history):
    aged = held.prepare(history, "2020-12-01", horizon=5, age=True)
    return {
        "factors": aged.factors,
        "value": aged.value,
        "carry": aged.carry,
        "first differences": aged.sensitivities(),
        "second differences": aged.curvature()[:20, :20].sum(axis=0),
    }


def measured(held, history):
    figures = {}
    for name, model in MODELS.items():
        day = fr.measure(held, history, model, LEVELS)
        days = fr.measure(held, history, model, LEVELS, horizon=10, age=True, as_of="2020-12-28")
        suffix = " differences" if name in APPROXIMATE else ""
        figures[name + suffix] = [day.var, day.es, days.var, days.es]
    return figures


def explained(held, history):
    figures = {}
    for name in "historical", "monte carlo", "delta normal", "delta gamma", "mapped":
        for by in "desk", "class", "factor":
            alone = by == "desk" or (by == "class" and name != "mapped")
            found = fr.contributions(held, history, MODELS[name], by=by, standalone=alone, age=True)
            parts = [found.var, found.es, *([found.standalone_es] if alone else [])]
            suffix = " differences" if name in APPROXIMATE else ""
            figures[f"{name} by {by}{suffix}"] = [part[:12] for part in parts]
    greeks = fr.greeks(held, history, by="type")
    rows = [
        f"{greek} {factor}" for greek, factor in zip(greeks.greeks, greeks.factors, strict=True)
    ]
    return figures | {
        "greeks": rows[:60],
        "types": greeks.parts,
        "greeks by differences": greeks.by_part[:60],
    }


def stressed(held, history):
    scenarios = {"fall": {"price": -0.2}, "autumn": ("2020-09-01", "2020-11-02")}
    if "fx:EURUSD" in history.factors:
        scenarios["crisis"] = {"fx:USDEUR": 0.1, "vol": 0.5, "rate:USD": 0.01, "rate:USD:1Y": 0.02}
    trade = held.positions()[0]
    return {
        "stress": fr.stress(held, history, scenarios, by="desk").by_part,
        "replay": fr.replay(held, history, "2020-10-01", "2020-10-08").pnl,
        "what if": [
            fr.WhatIf(held, history, MODELS[name]).trade(trade).es_change
            for name in ("historical", "monte carlo")
        ],
    }


def backtested(held, history):
    figures = {}
    for horizon, age in (1, False), (3, True):
        settings = {"start": "2020-12-09", "horizon": horizon, "age": age, "overlap": True}
        run = fr.backtest.run(held, history, MODELS, LEVELS, **settings)
        figures[f"pnl {horizon}"] = run.pnl
        for name in MODELS:
            suffix = " differences" if name in APPROXIMATE else ""
            figures[f"{name} {horizon}{suffix}"] = [run.var[name].sum(), run.es[name].sum()]
            figures[f"{name} {horizon} transform{suffix}"] = run.transform[name].sum()
    return figures


def capital(held, history):
    return {
        "standardised": [
            fr.capital.standardised(held, history, method=method).total
            for method in ("maturity", "duration")
        ],
        "internal": fr.capital.internal_model(held, history).total,
    }


def study():
    found = fr.backtest.study(market("plain"), "EURUSD", periods=1, period_days=30, seed=7)
    return {
        "pnl": found.pnl.sum(axis=1),
        "var": found.var.sum(axis=-1),
        "es": found.es.sum(axis=-1),
    }


def _run(analysis, held, history):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fr.errors.FastriskWarning)
        return analysis(book(held), market(history))


CASES = {
    f"{analysis.__name__}: {held} book, {history} market": partial(_run, analysis, held, history)
    for held, history in SETTINGS
    for analysis in (prepared, measured, explained, stressed, backtested, capital)
    if analysis is not capital or held not in ("user", "wide")
} | {"study": study}


def _plain(figure):
    values = np.ravel(figure).tolist()
    return [x if isinstance(x, str) else None if x != x else float(f"{x:.13g}") for x in values]


if __name__ == "__main__":
    lines = (
        f"{json.dumps(f'{case}: {name}')}: {json.dumps(_plain(figure), separators=(',', ':'))}"
        for case, work in CASES.items()
        for name, figure in work().items()
    )
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
