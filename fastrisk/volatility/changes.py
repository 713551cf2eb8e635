"""Returns from prices."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from fastrisk._base.checks import choice, finite, is_pandas, require
from fastrisk._base.order import require_oldest_first
from fastrisk.errors import InputError
from fastrisk.volatility._labels import columns, like


def returns(
    prices: Any, *, method: Literal["log", "arithmetic"] = "log", dividends: Any = None
) -> Any:
    """Returns along axis 0, as decimals: one row fewer than `prices`, dated by their last day.

    The arithmetic return is ``(P[t] + D[t]) / P[t-1] - 1`` and the log return is
    ``ln((P[t] + D[t]) / P[t-1])``.

    Parameters
    ----------
    prices : array_like, shape (days,) or (days, assets)
        Positive, oldest first.
    dividends : array_like, optional
        Cash paid per unit on each ex-date and zero on other days, in the shape of `prices`. With
        pandas prices, pandas dividends need only list the ex-dates and the assets that pay.
    """
    choice(method, "method", ("log", "arithmetic"))
    levels = columns(prices, "prices", 2).reshape(np.shape(prices))
    require(levels > 0, levels, "prices", "positive", prices)
    require_oldest_first(prices, "prices", repeats=False)
    gains = np.diff(levels, axis=0)
    if dividends is not None:
        if is_pandas(prices) and is_pandas(dividends) and prices.ndim == dividends.ndim:
            for theirs, ours in zip(dividends.axes, prices.axes, strict=True):
                if len(stray := theirs.difference(ours).union(theirs[theirs.duplicated()])):
                    raise InputError(f"dividends list {stray[0]} twice, or prices do not list it")
            axes = dict(zip(("index", "columns"), prices.axes, strict=False))
            dividends = dividends.reindex(**axes, fill_value=0.0)
        paid = finite(dividends, "dividends")
        if paid.shape != levels.shape:
            raise InputError(f"dividends must have shape {levels.shape}; got {paid.shape}")
        require(paid >= 0, paid, "dividends", "zero or more", dividends)
        gains += paid[1:]
    arithmetic = gains / levels[:-1]
    return like(prices, np.log1p(arithmetic) if method == "log" else arithmetic, first=1)
