"""The FRTB's standardised approach as its text reads: a dense matrix for each bucket.

Rows are tuples of RiskType, Qualifier, Bucket, Label1, Label2, Amount, CreditQuality and the days
to EndDate. Figures are in percent, as the Basel Framework prints them, and all reliefs are taken.
"""

from collections import defaultdict
from math import exp, sqrt

import numpy as np

SCENARIOS = {
    "low": lambda x: max(2 * x - 1, 0.75 * x),
    "medium": lambda x: x,
    "high": lambda x: min(1.25 * x, 1),
}
GIRR = {"0.25": 1.7, "0.5": 1.7, "1": 1.6, "2": 1.3, "3": 1.2, "INFL": 1.6, "XCCY": 1.6}
LIQUID_RATES = "EUR USD GBP AUD JPY SEK CAD"
LIQUID_FX = LIQUID_RATES + " CHF MXN CNY NZD RUB HKD SGD TRY KRW ZAR INR NOK BRL"
POOLS = [0.9, 1.5, 2, 2, 0.8, 1.2, 1.2, 1.4]
WEIGHTS = {
    "CSR_NS": [0.5, 1, 5, 3, 3, 2, 1.5, 2.5, 2, 4, 12, 7, 8.5, 5.5, 5, 12, 1.5, 5],
    "CSR_SC": [4, 4, 8, 5, 4, 3, 2, 6, 13, 13, 16, 10, 12, 12, 12, 13],
    "CSR_SNC": [scale * pool for scale in (1, 1.25, 1.75) for pool in POOLS] + [3.5],
    "EQ": [55, 60, 45, 55, 30, 35, 40, 50, 70, 50, 70, 15, 25],
    "COMM": [30, 35, 60, 80, 40, 45, 20, 35, 25, 35, 50],
}
NAMES = {
    "CSR_NS": [35] * 16 + [80] * 2,
    "CSR_SC": [35] * 16,
    "CSR_SNC": [40] * 25,
    "EQ": [15] * 4 + [25] * 4 + [7.5, 12.5, 0, 80, 80],
    "COMM": [55, 95, 40, 80, 60, 65, 55, 45, 15, 40, 15],
}
TENORS = {"CSR_NS": 65, "CSR_SC": 65, "CSR_SNC": 80, "COMM": 99}
OTHER = {"CSR_NS": 16, "CSR_SC": 16, "CSR_SNC": 25, "EQ": 11}
SECTORS = [  # above the diagonal
    [75, 10, 20, 25, 20, 15, 10],
    [5, 15, 20, 15, 10, 10],
    [5, 15, 20, 5, 20],
    [20, 25, 5, 5],
    [25, 5, 15],
    [5, 20],
    [5],
]
RATINGS = {"AAA": 0.5, "AA": 2, "A": 3, "BBB": 6, "BB": 15, "B": 30, "CCC": 50}
RATINGS |= {"UNRATED": 15, "DEFAULTED": 100, "ZERO_RW": 0}
RANKS = ["COVERED", "SENIOR", "NON-SENIOR", "EQUITY"]


def weight(kind, measure, bucket, label1, label2, quality, base):
    if measure == "CURV":
        return 1
    if measure == "VEGA":
        return 0.55 * sqrt(2) if kind == "EQ" and bucket not in (9, 10, 11) else 1
    if kind == "GIRR":
        return GIRR.get(label1, 1.1) / 100 / (sqrt(2) if bucket in LIQUID_RATES + base else 1)
    if kind == "FX":
        return 0.15 / (sqrt(2) if bucket in LIQUID_FX and base in LIQUID_FX else 1)
    if (kind, bucket) == ("CSR_NS", 8) and quality in ("AAA", "AA"):
        return 0.015
    return WEIGHTS[kind][bucket - 1] / (10_000 if label2 == "REPO" else 100)


def near(t, u, decay):
    return exp(-decay * abs(float(t) - float(u)) / min(float(t), float(u)))


def rho(kind, measure, bucket, one, two):
    """Between two different factors, each a name, Label1 and Label2."""
    (name, t, basis), (other_name, u, other_basis) = one, two
    names = 1 if name == other_name else NAMES[kind][bucket - 1] / 100
    if measure == "CURV":
        return names**2
    if (kind, measure) == ("GIRR", "DELTA"):
        if "XCCY" in (t, u):
            return 0
        if "INFL" in (t, u):
            return 0.999 if t == u else 0.4
        return max(near(t, u, 0.03), 0.4) * (1 if basis == other_basis else 0.999)
    if kind == "GIRR" and basis != other_basis:
        pair = (basis, other_basis)
        return near(t, u, 0.01) * (
            0 if "XCCY" in pair else 0.4 if "INFL" in pair else near(*pair, 0.01)
        )
    if measure == "VEGA":
        return names * near(t, u, 0.01)
    bases = 1 if basis == other_basis else 0.99 if kind == "CSR_SC" else 0.999
    return names * bases * (1 if t == u else TENORS[kind] / 100)


def gamma(kind, b, c):
    b, c = sorted([b, c])
    if kind in ("GIRR", "FX", "CSR_SNC"):
        return {"GIRR": 0.5, "FX": 0.6, "CSR_SNC": 0}[kind]
    if kind == "COMM":
        return 0 if c == 11 else 0.2
    if OTHER[kind] in (b, c):
        return 0
    if kind == "EQ":
        return 0.15 if c <= 10 else 0.75 if b == 12 else 0.45
    if c >= 17:
        return 0.75 if b == 17 else 0.45
    i, j = sorted([(b - 1) % 8, (c - 1) % 8])
    return (1 if i == j else SECTORS[i][j - i - 1] / 100) * (0.5 if b <= 8 < c else 1)


def pairs(values, correlation, curvature):
    """The sum over different keys of correlation x value x value, less two gains in curvature."""
    x = np.array(list(values.values()))
    matrix = np.array([[0 if a == b else correlation(a, b) for b in values] for a in values])
    psi = ~np.outer(x < 0, x < 0) if curvature else 1
    return float(x @ (matrix * psi) @ x) if values else 0.0


def bucket_charge(kind, measure, bucket, factors, scenario):
    """K and S. For curvature, `factors` are those of one direction."""
    own = [max(x, 0) if measure == "CURV" else abs(x) for x in factors.values()]
    if bucket == OTHER.get(kind):
        return sum(own), sum(factors.values())
    cross = pairs(
        factors, lambda a, b: scenario(rho(kind, measure, bucket, a, b)), measure == "CURV"
    )
    return sqrt(max(sum(x * x for x in own) + cross, 0)), sum(factors.values())


def class_charge(kind, measure, buckets, scenario):
    k, s = {}, {}
    for bucket, factors in buckets.items():
        ways = [factors]
        if measure == "CURV":
            ways = [{f: x for f, x in factors.items() if f[1] == way} for way in ("DOWN", "UP")]
        k[bucket], s[bucket] = max(bucket_charge(kind, measure, bucket, f, scenario) for f in ways)
    added = k.pop(25, 0)
    s.pop(25, None)

    def squared(sums):
        power = 2 if measure == "CURV" else 1
        cross = pairs(sums, lambda b, c: scenario(gamma(kind, b, c) ** power), measure == "CURV")
        return sum(x * x for x in k.values()) + cross

    if squared(s) < 0 and measure != "CURV":
        s = {bucket: max(min(s[bucket], k[bucket]), -k[bucket]) for bucket in s}
    return sqrt(max(squared(s), 0)) + added


def sbm(rows, base):
    """The total in each scenario."""
    netted = defaultdict(lambda: defaultdict(lambda: defaultdict(float)))
    for risk_type, name, bucket, label1, label2, amount, quality, _ in rows:
        if risk_type.startswith(("DRC", "RRAO")):
            continue
        kind, _, measure = risk_type.rpartition("_")
        if kind in ("GIRR", "FX"):
            bucket, name = "".join(sorted([name[:3], name[3:]])), ""
        scale = weight(kind, measure, bucket, label1, label2, quality, base)
        netted[kind, measure][bucket][name, label1, label2] += scale * amount
    return {
        title: sum(class_charge(*key, buckets, scenario) for key, buckets in netted.items())
        for title, scenario in SCENARIOS.items()
    }


def drc(rows):
    return sum(default_charge(rows, risk_type) for risk_type in ("DRC_NS", "DRC_SNC", "DRC_SC"))


def default_charge(rows, wanted):
    jumps = defaultdict(lambda: [0.0] * 4)
    for risk_type, name, bucket, tranche, rank, amount, quality, days in rows:
        if risk_type == wanted:
            share = RATINGS[quality] / 100 if quality in RATINGS else float(quality)
            scaled = amount * min(max(days / 365, 0.25), 1)
            jumps[bucket, name, tranche, share][RANKS.index(rank) if rank else 0] += scaled
    buckets = defaultdict(lambda: np.zeros(4))
    for (bucket, _, _, share), by_rank in jumps.items():
        # Each short, from the most senior down, uses up the longs that rank with it or above.
        longs, short = [max(x, 0) for x in by_rank], 0.0
        for rank, jump in enumerate(by_rank):
            left = max(-jump, 0)
            for above in range(rank + 1):
                used = min(left, longs[above])
                left, longs[above] = left - used, longs[above] - used
            short += left
        buckets[bucket] += [sum(longs), short, share * sum(longs), share * short]
    charges = []
    for own in buckets.values():
        long, short = (sum(buckets.values()) if wanted == "DRC_SC" else own)[:2]
        charges.append(own[2] - (long / (long + short) if long else 0) * own[3])
    if wanted == "DRC_SC":
        return max(sum(x if x > 0 else x / 2 for x in charges), 0)
    return sum(max(x, 0) for x in charges)


def rrao(rows):
    rates = {"RRAO_1_PERCENT": 0.01, "RRAO_01_PERCENT": 0.001}
    return sum(abs(amount) * rates.get(risk_type, 0) for risk_type, *_, amount, _, _ in rows)


def total(rows, base):
    return max(sbm(rows, base).values()) + drc(rows) + rrao(rows)
