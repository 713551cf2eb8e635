"""10,000 simulated bonds of up to 30 years, revalued under 1,000 curve scenarios.

"bonds" times revaluation, both sides starting from flows netted by date. "bonds, from terms" also
times laying out the schedules and netting them.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import fastrisk as fr
from benchmarks.harness import CORES, Row, race
from fastrisk._base.threads import map_blocks, spans

BONDS, SCENARIOS = 10_000, 1_000
TODAY = np.datetime64("2024-01-10")
MONTHS = np.array([1, 3, 6, 12, 24, 36, 48, 60, 84, 120, 180, 240, 360])
TENORS = MONTHS / 12
CURVE = 0.05 - 0.02 * np.exp(-TENORS / 4)


def net_flows(maturities, coupons, faces):
    """Times and amounts of the semiannual bonds' payments, one for each date."""
    first = TODAY.astype("datetime64[M]")
    ahead = np.arange(12 * 31).astype("timedelta64[M]")
    starts = ((first + ahead).astype("datetime64[D]") - TODAY).astype(int)
    days = (maturities - TODAY).astype(int)
    months = (maturities.astype("datetime64[M]") - first).astype(int)
    in_month = np.where(days + 1 == starts[months + 1], 31, days - starts[months])
    counts = months // 6 + 1
    back = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    month = months.repeat(counts) - 6 * back
    paid = np.minimum(starts[month] + in_month.repeat(counts), starts[month + 1] - 1)
    amounts = np.bincount(np.maximum(paid, 0), (faces * coupons / 2).repeat(counts))
    amounts += np.bincount(days, faces)
    due = np.flatnonzero(amounts[1:]) + 1
    return due / 365, amounts[due]


def prepared(times, amounts):
    """Each date's exponent per unit move of each tenor, and its present value."""
    loadings = -times * np.array([np.interp(times, TENORS, unit) for unit in np.eye(len(TENORS))])
    return loadings, amounts * np.exp(CURVE @ loadings)


def with_numpy(loadings, values, moves, threads):
    """In blocks of 16 scenarios, the fastest size tried."""

    def block(span):
        exponents = moves[span] @ loadings
        return np.exp(exponents, out=exponents) @ values

    return np.concatenate(map_blocks(block, spans(len(moves), 16), threads)) - values.sum()


@threadpool_limits.wrap(1)  # or BLAS would add threads of its own
def timed(contestants):
    return race(contestants)


def run() -> Iterator[Row]:
    random = np.random.default_rng(1)
    maturities = TODAY + random.integers(1, 30 * 365, BONDS).astype("timedelta64[D]")
    coupons, faces = random.uniform(0.01, 0.12, BONDS), random.normal(1e6, 2e6, BONDS)
    moves = random.normal(0, 1e-3, (SCENARIOS, 1)) + random.normal(0, 3e-4, (SCENARIOS, 13))

    market = fr.Market(pd.DataFrame([CURVE], [TODAY], [f"rate:USD:{n}M" for n in MONTHS]))
    terms = zip(faces, maturities, coupons, strict=True)
    book = fr.Portfolio([fr.Bond("USD", *bond) for bond in terms], base="USD")
    ours, theirs = book.prepare(market), prepared(*net_flows(maturities, coupons, faces))
    expected = with_numpy(*theirs, moves, 1)
    np.testing.assert_allclose(ours.revalue(moves), expected, rtol=0, atol=1e-14 * ours.value)

    for n in sorted({1, CORES}):
        seconds = timed(
            {
                "ours": lambda n=n: ours.revalue(moves, threads=n),
                "NumPy": lambda n=n: with_numpy(*theirs, moves, n),
                "ours, whole": lambda n=n: book.prepare(market).revalue(moves, threads=n),
                "NumPy, whole": lambda n=n: with_numpy(
                    *prepared(*net_flows(maturities, coupons, faces)), moves, n
                ),
            }
        )
        yield Row("bonds", "NumPy", n, seconds["ours"], seconds["NumPy"], 3, 10)
        yield Row("bonds, from terms", "NumPy", n, seconds["ours, whole"], seconds["NumPy, whole"])
