"""A commodity's curve at fixed tenors, from the settlements of futures that come and go."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import floats
from fastrisk.errors import InputError
from fastrisk.market.dates import to_dates
from fastrisk.market.factors import parse_factor

if TYPE_CHECKING:
    import pandas as pd


def curve_from_futures(
    nearby: pd.DataFrame,
    last_trading_days: Any,
    underlying: str,
    *,
    tenors: Sequence[str] = ("1D", "4D", "1W", "2W", "3W", "1M", "6W", "2M", "3M", "6M", "9M"),
) -> pd.DataFrame:
    """The factors ``future:<underlying>:<tenor>``, in which a roll is no return.

    Prices are linear between the contracts' last trading days. Before the first contract the curve
    runs to the one that last expired, which keeps its final spread to its successor. So each
    tenor passes from one contract to the next by degrees.

    Parameters
    ----------
    nearby : DataFrame
        Settlements by date. Its columns are the first, second, third ... contract, none left out.
        A contract is the first up to and including its last trading day.
    last_trading_days : sequence of dates
        Of every contract in it.

    Returns
    -------
    DataFrame
        By date. A tenor is NaN where a contract next to it has no price, or beyond the last.
    """
    import pandas as pd

    if not isinstance(nearby, pd.DataFrame) or nearby.shape[1] < 2 or not len(nearby):
        raise InputError("nearby must be a DataFrame by date, with two or more contracts")
    factors = [parse_factor(f"future:{underlying}:{tenor}") for tenor in tenors]
    dates, ends = to_dates(nearby.index), np.unique(to_dates(last_trading_days))
    order = dates.argsort(kind="stable")
    dates, prices = dates[order], floats(nearby, "nearby")[order]
    front = ends.searchsorted(dates)
    if front[-1] + prices.shape[1] > len(ends):
        raise InputError(
            f"last_trading_days has fewer than {prices.shape[1]} days from {dates[-1]} on"
        )
    if len(ends) and (ends[0] - dates[0]).astype(int) > 2 * np.diff(ends).astype(int).max():
        raise InputError(f"last_trading_days begins on {ends[0]}, too long after {dates[0]}")

    # Where the expired contract was not seen, the line through the first two stands in for it.
    ahead = (ends[front[:, None] + np.arange(prices.shape[1])] - dates[:, None]).astype(float)
    gone = np.where(front > 0, (ends[front - 1] - dates).astype(float), -1.0)
    slope = (prices[:, 1] - prices[:, 0]) / (ahead[:, 1] - ahead[:, 0])
    spreads = pd.Series(prices[:, 0] - prices[:, 1]).groupby(front).last()
    spread = spreads.reindex(front - 1).to_numpy()
    spread = np.where(np.isnan(spread), slope * (gone - ahead[:, 0]), spread)
    ahead, prices = np.column_stack([gone, ahead]), np.column_stack([prices[:, 0] + spread, prices])

    columns, rows = {}, np.arange(len(dates))
    for factor in factors:
        days = round(365 * factor.years, 13)
        high = np.minimum((ahead < days).sum(axis=1), ahead.shape[1] - 1)
        weight = (days - ahead[rows, high - 1]) / (ahead[rows, high] - ahead[rows, high - 1])
        price = (1 - weight) * prices[rows, high - 1] + weight * prices[rows, high]
        columns[factor.name] = np.where(weight <= 1, price, np.nan)
    return pd.DataFrame(columns, pd.DatetimeIndex(dates, name="date"))
