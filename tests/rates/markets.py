"""Made-up markets for interest-rate products."""

import numpy as np
import pandas as pd

import fastrisk as fr

# Every day is a business day for these, and nothing lags.
PLAIN = {"fixing_lag": 0, "spot_lag": 0, "roll": "unadjusted"}
fr.dates.Index("DAILY", "USD", 0, "NONE", **PLAIN).register()
fr.dates.Index("TERM6M", "USD", 6, "NONE", **PLAIN).register()

TENORS = {"1M": 1 / 12, "6M": 0.5, "1Y": 1.0, "3Y": 3.0, "7Y": 7.0, "15Y": 15.0}
INDICES = ["ESTR", "EURIBOR3M", "EURIBOR6M", "SOFR", "USDLIBOR3M", "SONIA", "DAILY", "TERM6M"]


def history(start="2022-01-03", end="2024-06-28", seed=0):
    """Random walks on every weekday, with fixings on every day."""
    rng, days = np.random.default_rng(seed), pd.date_range(start, end)

    def walk(level, step):
        return level + rng.normal(0, step, len(days)).cumsum()

    columns = {"fx:EURUSD": np.exp(walk(0.1, 0.004)), "fx:GBPUSD": np.exp(walk(0.2, 0.004))}
    curves = [f"{fr.dates.index(name).currency}:{name}" for name in INDICES]
    for curve in ["EUR", "USD", "GBP", *curves]:
        level = walk(0.03, 3e-4)
        columns |= {
            f"rate:{curve}:{t}": level + walk(0.002 * y**0.5, 5e-5) for t, y in TENORS.items()
        }
    for currency in "EUR", "USD":
        columns |= {f"cap:{currency}:{t}": 0.008 * np.exp(walk(0, 0.01)) for t in TENORS}
        for point in "1Y:2Y", "1Y:10Y", "5Y:2Y", "5Y:10Y":
            columns[f"swaption:{currency}:{point}"] = 0.008 * np.exp(walk(0, 0.01))
    frame = pd.DataFrame(columns, days)
    frame[days.day_of_week > 4] = np.nan
    fixings = {f"fixing:{curve}": walk(0.03, 3e-4) for curve in curves}
    return pd.concat([frame, pd.DataFrame(fixings, days)], axis=1)


def values(positions, market, base, as_of=None):
    """Each position's value."""
    return np.array(
        [fr.Portfolio([one], base=base).prepare(market, as_of=as_of).value for one in positions]
    )
