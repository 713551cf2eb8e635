"""Scores that rank forecasts.

P&L is profit positive; VaR and ES are positive losses. Days run along axis 0, and one P&L series
serves any number of forecast series. Lower scores are better.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, choice, confidence_level, is_pandas
from fastrisk.backtest.statistics.inputs import Layout, aligned, forecasts, positive
from fastrisk.errors import AccuracyWarning


def _daily(values: Floats, layout: Layout, *sources: Any) -> Any:
    """A figure per day and series, shaped and labelled as the input was."""
    shaped = values.reshape(layout.days, *layout.shape)
    index = next((source.index for source in sources if is_pandas(source)), None)
    if index is None or shaped.ndim > 2:
        return shaped
    import pandas as pd

    return pd.DataFrame(shaped, index, layout.columns) if layout.shape else pd.Series(shaped, index)


def quantile_loss(pnl: ArrayLike, var: ArrayLike, confidence: float = 0.99) -> Any:
    """Each day's pinball loss, (confidence - 1{loss <= VaR}) (loss - VaR), in the units of P&L.

    The true quantile has the lowest expected loss (Koenker and Bassett 1978), so its mean ranks
    VaR forecasts fairly.
    """
    (profit, limit), layout = forecasts(pnl=pnl, var=var)
    excess = -profit - limit
    return _daily((confidence_level(confidence) - (excess <= 0)) * excess, layout, pnl, var)


def fz0_loss(pnl: ArrayLike, var: ArrayLike, es: ArrayLike, confidence: float = 0.99) -> Any:
    """Each day's joint loss for VaR and ES (Patton, Ziegel and Chen 2019).

    max(loss - VaR, 0) / ((1 - confidence) ES) + VaR / ES + ln ES - 1. The true pair has the
    lowest expected loss, and differences between models do not depend on the currency unit.
    """
    (profit, limit, shortfall), layout = forecasts(pnl=pnl, var=var, es=es)
    positive(shortfall, layout, "es", es)
    excess = np.maximum(-profit - limit, 0) / (1 - confidence_level(confidence))
    return _daily((excess + limit) / shortfall + np.log(shortfall) - 1, layout, pnl, var, es)


def blanco_ihle(pnl: ArrayLike, var: ArrayLike, es: ArrayLike, *, relative_to: str = "var") -> Any:
    """The quadratic score of Blanco and Ihle (1998), one per series. Do not rank models by it.

    (2 / n) sum (C - b)^2, where C = max(loss - VaR, 0) / VaR and b = (ES - VaR) / VaR. With
    ``relative_to="es"``, b = (ES - VaR) / ES, which fits the scores in Yudiaatmaja (2012).

    Warns
    -----
    AccuracyWarning
        Always. C is zero on most days, so b^2 rules the score and the model with the thinnest
        tail wins whatever happens.
    """
    (profit, limit, shortfall), layout = forecasts(pnl=pnl, var=var, es=es)
    positive(limit, layout, "var", var)
    divisor = limit if choice(relative_to, "relative_to", ("var", "es")) == "var" else shortfall
    warnings.warn(
        "the Blanco-Ihle score favours the thinnest tail whatever happens; rank models by "
        "quantile_loss or fz0_loss",
        AccuracyWarning,
        stacklevel=2,
    )
    miss = np.maximum(-profit - limit, 0) / limit - (shortfall - limit) / divisor
    return layout.restore(2 * np.mean(miss**2, axis=0))


def relative_difference(var: ArrayLike, other: ArrayLike) -> Any:
    """The mean over days of var / other - 1, one per series: 0.18 is 18% higher on average."""
    (first, second), layout = aligned(var=var, other=other)
    positive(second, layout, "other", other)
    return layout.restore(np.mean(first / second, axis=0) - 1)
