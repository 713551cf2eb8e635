"""Which factors can be modelled (MAR31.12 to 31.16), and the charge for the rest (MAR33.16)."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, choice, finite, require
from fastrisk._base.dates import DateLike, to_date
from fastrisk.capital.frtb.grouping import Ints
from fastrisk.capital.frtb.internal.horizons import checked_horizons
from fastrisk.errors import InputError

# The lower edges of the buckets in which points of a curve or surface may pool their prices.
BUCKET_EDGES = {
    "A": (0, 0.75, 1.5, 4, 7, 12, 18, 25, 35),  # years: rates, FX, commodities with one maturity
    "B": (0, 0.75, 4, 10, 18, 30),  # years: the same with several maturities
    "C": (0, 1.5, 3.5, 7.5, 15),  # years: credit and equity, and the expiries of options
    "D": (0, 0.05, 0.3, 0.7, 0.95),  # strikes, as deltas
}
GROUPS = ("idiosyncratic credit", "idiosyncratic equity", "other")
_WINDOW = 90
_CORRELATION = 0.6  # MAR33.17


def eligibility(
    factors: Sequence[Hashable], observed: Any, dates: Any, as_of: DateLike
) -> pd.DataFrame:
    """The eligibility test of each of `factors`, from the factor and date of each real price.

    A factor passes with prices on 100 days of the twelve months that end on `as_of`, or on 24 days
    if every 90 days in a row within those months have 4. The result has `days`,
    `fewest_in_90_days` and `modellable`.
    """
    index = pd.Index(list(factors), name="factor", tupleize_cols=False)
    if not index.is_unique:
        raise InputError(f"factors has {index[index.duplicated()][0]!r} more than once")
    seen = pd.Index(observed, tupleize_cols=False)
    rows = index.get_indexer(seen)
    if (rows < 0).any():
        at = int(np.argmin(rows))
        raise InputError(f"price {at} is of {seen[at]!r}, which is not among the factors")
    codes, distinct = pd.factorize(pd.Index(dates), use_na_sentinel=False)
    if len(codes) != len(rows):
        raise InputError(f"there are {len(codes):,} dates for {len(rows):,} prices")

    end = to_date(as_of, "as_of")
    year = (end - (pd.Timestamp(end) - pd.DateOffset(years=1)).date()).days
    ages = np.array([(end - to_date(day, "a price's date")).days for day in distinct], int)[codes]
    in_year = (ages >= 0) & (ages < year)
    running = np.zeros((len(index), year + 1), np.int16)
    running[rows[in_year], ages[in_year] + 1] = 1  # several prices on one day count once
    np.cumsum(running, axis=1, out=running)
    days = running[:, -1].astype(int)
    fewest = (running[:, _WINDOW:] - running[:, :-_WINDOW]).min(1).astype(int)
    modellable = (days >= 100) | ((days >= 24) & (fewest >= 4))
    return pd.DataFrame(
        {"days": days, "fewest_in_90_days": fewest, "modellable": modellable}, index=index
    )


def standard_bucket(values: ArrayLike, row: str) -> Ints:
    """The bucket, from 1, of each maturity or delta in that row of `BUCKET_EDGES`."""
    edges, points = BUCKET_EDGES[choice(row, "row", BUCKET_EDGES)], finite(values, "values")
    require(points >= 0, points, "values", "at least 0")
    require((points <= 1) | (row != "D"), points, "a delta", "at most 1")
    return np.asarray(np.searchsorted(edges, points, side="right"), np.int64)


def stress_horizon(horizons: ArrayLike) -> Ints:
    """The days over which a factor that cannot be modelled is stressed."""
    return np.maximum(checked_horizons(horizons), 20)


def non_modellable_charge(losses: ArrayLike, groups: Sequence[str]) -> float:
    """SES, from each factor's stress loss over its `stress_horizon`, and its entry of `GROUPS`.

    The two idiosyncratic groups are for factors that were shown to be uncorrelated.
    """
    values = finite(losses, "losses")
    require(values >= 0, values, "losses", "at least 0, since a loss is positive", losses)
    if values.shape != (len(groups),):
        raise InputError(f"there are {len(groups):,} groups for losses of shape {values.shape}")
    for name in set(groups):
        choice(name, "a factor's group", GROUPS)
    return float(summed_stress(values, groups))


def summed_stress(losses: Floats, groups: Sequence[str]) -> Floats:
    """The same, unchecked, along the last axis."""
    credit, equity, other = (losses[..., np.array(groups, str) == name] for name in GROUPS)
    common = (_CORRELATION * other.sum(-1)) ** 2 + (1 - _CORRELATION**2) * (other**2).sum(-1)
    return np.asarray(np.sqrt([(credit**2).sum(-1), (equity**2).sum(-1), common]).sum(0))
