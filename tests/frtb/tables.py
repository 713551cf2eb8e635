"""Small tables of sensitivities for the tests."""

import datetime

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from fastrisk.capital import frtb
from tests.reference.frtb import RANKS, RATINGS, WEIGHTS

AS_OF = datetime.date(2024, 4, 1)
COLUMNS = ["RiskType", "Qualifier", "Bucket", "Label1", "Label2", "Amount", "CreditQuality"]
GRID = ["0.5", "1", "3", "5", "10"]
RATE_TENORS = ["0.25", "0.5", "1", "2", "3", "5", "10", "15", "20", "30"]


def row(risk_type, name="", bucket="", label1="", label2="", amount=100.0, quality="", days=None):
    return (risk_type, name, bucket, label1, label2, amount, quality, days)


def table(rows):
    frame = pd.DataFrame([one[:-1] for one in rows], columns=COLUMNS)
    ends = ["" if one[-1] is None else str(AS_OF + datetime.timedelta(one[-1])) for one in rows]
    return frame.assign(EndDate=ends)


def charge(*rows, base="USD", rules=None, **choices):
    return frtb.standardised(table(rows), base, AS_OF, rules=rules, choices=frtb.Choices(**choices))


def options(risk_type, buckets):
    """What each of a row's labels may be. There are few of each, so that rows meet."""
    kind, _, measure = risk_type.rpartition("_")
    found = {"name": ["A", "B", "C"], "bucket": buckets}
    if kind == "DRC":
        found["bucket"] = ["Corporate", "Sovereign"]
        found["days"] = [10, 200, 4000]
        found["quality"] = list(RATINGS)[::3] if measure == "NS" else ["0.08", "0.5"]
        return found | {"NS": {"label2": RANKS}, "SC": {"label1": ["0-3", ""]}}.get(measure, {})
    if kind in ("GIRR", "FX"):
        pairs = ["EURUSD", "USDEUR", "USDTHB"]
        found = {"name": pairs if risk_type == "FX_VEGA" else ["EUR", "THB", "JPY", "CHF"]}
    if measure == "CURV":
        return found | {"label1": ["UP", "DOWN"]}
    if measure == "VEGA":
        return found | {
            "label1": GRID,
            "label2": [*GRID, "INFL", "XCCY"] if kind == "GIRR" else [""],
        }
    deltas = {
        "GIRR": {"label1": [*RATE_TENORS, "INFL", "XCCY"], "label2": ["OIS", "3M"]},
        "EQ": {"label2": ["SPOT", "REPO"]},
        "COMM": {"label1": ["0", *RATE_TENORS], "label2": ["HERE", "THERE", "ELSEWHERE"]},
        "CSR": {"label1": GRID, "label2": ["BOND", "CDS"], "quality": ["", "AA", "BBB"]},
    }
    return found | deltas.get(kind.partition("_")[0], {})


RISK_TYPES = [
    *(f"{k}_{m}" for k in ("GIRR", "FX", *WEIGHTS) for m in ("DELTA", "VEGA", "CURV")),
    *("DRC_NS", "DRC_SNC", "DRC_SC", "RRAO_1_PERCENT", "RRAO_01_PERCENT"),
]


def drawn(risk_type, count, rng, amounts=None):
    """Rows of one type in a few buckets, among them the last and the "other" one."""
    last = len(WEIGHTS.get(risk_type.rpartition("_")[0], [0]))
    buckets = [*rng.integers(1, last + 1, 3).tolist(), {18: 16, 13: 11}.get(last, last)]
    choices = options(risk_type, buckets)
    amounts = rng.normal(0, 100, count).tolist() if amounts is None else amounts
    picks = ({key: of[rng.integers(len(of))] for key, of in choices.items()} for _ in amounts)
    return [row(risk_type, amount=x, **pick) for x, pick in zip(amounts, picks, strict=True)]


def rows_of(risk_type):
    """A strategy. Whole amounts make ties and exact hedges common."""
    amounts = st.lists(st.integers(-4, 4).map(lambda x: 25.0 * x), min_size=1, max_size=30)
    seeds = st.integers(0, 2**32).map(np.random.default_rng)
    return st.builds(drawn, st.just(risk_type), st.none(), seeds, amounts)
