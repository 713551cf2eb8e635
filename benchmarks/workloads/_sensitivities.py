"""A simulated table of FRTB sensitivities, shaped like a bank's."""

import numpy as np
import pandas as pd

AS_OF = "2024-04-01"
CURRENCIES = np.array(
    [
        "USD",
        "EUR",
        "GBP",
        "JPY",
        "AUD",
        "CAD",
        "SEK",
        "CHF",
        "NOK",
        "SGD",
        "ZAR",
        "BRL",
        "MXN",
        "THB",
        "IDR",
        "PLN",
    ]
)
GRID = ["0.5", "1", "3", "5", "10"]
RATE_TENORS = ["0.25", "0.5", "1", "2", "3", "5", "10", "15", "20", "30"]
RATINGS = np.array(["AAA", "AA", "A", "BBB", "BB", "B", "CCC"])
SHARES = {
    "GIRR_DELTA": 30,
    "GIRR_VEGA": 4,
    "GIRR_CURV": 2,
    "CSR_NS_DELTA": 20,
    "CSR_NS_VEGA": 1,
    "CSR_NS_CURV": 1,
    "EQ_DELTA": 8,
    "EQ_VEGA": 6,
    "EQ_CURV": 4,
    "COMM_DELTA": 3,
    "COMM_VEGA": 1,
    "COMM_CURV": 1,
    "FX_DELTA": 6,
    "FX_VEGA": 3,
    "FX_CURV": 2,
    "DRC_NS": 8,
}


def simulated(rows: int, issuers: int, seed: int = 1) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    parts = [
        _of_type(risk_type, rows * share // 100, issuers, rng)
        for risk_type, share in SHARES.items()
    ]
    frame = pd.concat(parts).fillna("").sample(frac=1, random_state=seed, ignore_index=True)
    desks = np.array([f"desk {number}" for number in range(50)])
    return frame.assign(desk=rng.choice(desks, len(frame)), Amount=rng.normal(1e3, 1e5, len(frame)))


def _of_type(risk_type, count, issuers, rng):
    risk_class, _, measure = risk_type.rpartition("_")
    issuer = rng.integers(40 if risk_class == "COMM" else issuers, size=count)
    columns = {"RiskType": risk_type, "Qualifier": np.char.add("ISSUER", issuer.astype(str))}
    if risk_class in ("GIRR", "FX"):
        currency = rng.choice(CURRENCIES[int(risk_class == "FX") :], count)
        columns["Qualifier"] = np.char.add(currency, "USD") if risk_type == "FX_VEGA" else currency
    elif risk_type == "DRC_NS":
        columns["Bucket"] = np.where(issuer % 20, "Corporate", "Sovereign")
        columns["Label2"] = rng.choice(["SENIOR", "NON-SENIOR", "EQUITY"], count)
        columns["CreditQuality"] = RATINGS[issuer % len(RATINGS)]
        columns["EndDate"] = (np.datetime64(AS_OF) + rng.integers(1, 3650, count)).astype(str)
    else:
        buckets = {"CSR_NS": np.arange(1, 19), "EQ": np.arange(1, 14), "COMM": np.arange(1, 12)}
        columns["Bucket"] = buckets[risk_class].take(issuer, mode="wrap").astype(str)
    label1 = {"VEGA": GRID, "CSR_NS_DELTA": GRID}
    label1 |= {"GIRR_DELTA": RATE_TENORS, "COMM_DELTA": ["0", *RATE_TENORS]}
    label2 = {"GIRR_DELTA": ["OIS", "3M", "6M"], "GIRR_VEGA": GRID, "CSR_NS_DELTA": ["BOND", "CDS"]}
    label2 |= {"EQ_DELTA": ["SPOT", "REPO"], "COMM_DELTA": ["LONDON", "CHICAGO", "SINGAPORE"]}
    for heading, options in (("Label1", label1), ("Label2", label2)):
        if cells := options.get(risk_type, options.get(measure)):
            columns[heading] = rng.choice(cells, count)
    frame = pd.DataFrame(columns)
    if measure == "CURV":
        return pd.concat([frame[: count // 2].assign(Label1=way) for way in ("UP", "DOWN")])
    return frame
