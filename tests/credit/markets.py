"""A simulated euro market with several curves, fixings and spreads, and the same for QuantLib."""

import numpy as np
import pandas as pd
import QuantLib as ql

DAYS = [30, 91, 365, 730, 1826, 3652, 7305]
INDICES = {"EURIBOR3M": ql.Euribor3M, "ESTR": ql.Estr}


def simulated_frame():
    first, last = ql.Date(2, 10, 2023), ql.Date(20, 12, 2024)
    dates = pd.to_datetime([day.to_date() for day in ql.TARGET().businessDayList(first, last)])
    random = np.random.default_rng(4)

    def walk(size):
        return random.normal(0, size, len(dates)).cumsum()

    level, credit, columns = walk(3e-4), walk(6e-4), {}
    for curve, rate in {"EUR": 0.03, "EUR:ESTR": 0.031, "EUR:EURIBOR3M": 0.034}.items():
        columns |= {f"rate:{curve}:{n}D": rate - n * 1e-6 + level + walk(5e-5) for n in DAYS}
    columns["fixing:EUR:ESTR"] = columns["rate:EUR:ESTR:30D"] * 360 / 365
    columns["fixing:EUR:EURIBOR3M"] = (
        np.expm1(columns["rate:EUR:EURIBOR3M:91D"] * 91 / 365) * 360 / 91
    )
    columns |= {f"spread:ACME:{n}Y": 0.03 + n * 1e-3 + credit + walk(1e-4) for n in (1, 5)}
    columns |= {"spread:FLAT:5Y": 0.02 + credit, "cds:ACME:5Y": 0.03 + credit + walk(1e-4)}
    return pd.DataFrame(columns, dates)


def curve_of(frame, name, today):
    day = ql.Date.from_date(today)
    factors = [np.exp(-frame.at[today, f"{name}:{n}D"] * n / 365) for n in DAYS]
    curve = ql.DiscountCurve([day + n for n in (0, *DAYS)], [1, *factors], ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(curve)


def fixings_of(frame, index, name, today):
    """Give an index what had been published by a day."""
    known = frame.loc[:today, f"fixing:EUR:{name}"]
    known = known.iloc[:-1] if name == "ESTR" else known
    index.clearFixings()
    index.addFixings([*map(ql.Date.from_date, known.index)], known.tolist())
