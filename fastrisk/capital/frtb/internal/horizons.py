"""Liquidity horizons: the days that it takes to leave a position in a factor (MAR33.12)."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import choice, finite, require
from fastrisk.capital.frtb.grouping import Ints
from fastrisk.capital.frtb.rules import Rules

HORIZONS = (10, 20, 40, 60, 120)
# The horizon of each category of factor, by broad risk class.
CATEGORIES = {
    "interest rate": {
        "specified currency": 10,
        "other currency": 20,
        "volatility": 60,
        "other": 60,
    },
    "credit spread": {
        "investment-grade sovereign": 20,
        "high-yield sovereign": 40,
        "investment-grade corporate": 40,
        "high-yield corporate": 60,
        "volatility": 120,
        "other": 120,
    },
    "equity": {
        "large-cap price": 10,
        "small-cap price": 20,
        "large-cap volatility": 20,
        "large-cap repo or dividend": 20,
        "small-cap volatility": 60,
        "other": 60,
    },
    "commodity": {
        "energy or carbon price": 20,
        "precious or non-ferrous metal price": 20,
        "other price": 60,
        "energy or carbon volatility": 60,
        "precious or non-ferrous metal volatility": 60,
        "other volatility": 120,
        "other": 120,
    },
    "fx": {"specified pair": 10, "other pair": 20, "volatility": 40, "other": 40},
}
RISK_CLASSES = tuple(CATEGORIES)


def liquidity_horizon(risk_class: str, category: str) -> int:
    categories = CATEGORIES[choice(risk_class, "risk_class", RISK_CLASSES)]
    return categories[choice(category, f"a category of {risk_class}", categories)]


def rate_horizon(currency: str, base: str, rules: Rules) -> int:
    """Of a currency's yields, inflation and cross-currency basis."""
    is_specified = currency == base or currency in rules["GIRR"]["relief"]
    return CATEGORIES["interest rate"]["specified currency" if is_specified else "other currency"]


def fx_horizon(pair: Collection[str], rules: Rules) -> int:
    """Of the exchange rate between two currencies, such as ``("EUR", "USD")``."""
    is_specified = set(pair) <= rules["FX"]["relief"]
    return CATEGORIES["fx"]["specified pair" if is_specified else "other pair"]


def capped_by_maturity(horizons: ArrayLike, days_to_maturity: ArrayLike) -> Ints:
    """An instrument that matures first takes the next horizon at or above its maturity."""
    days = finite(days_to_maturity, "days_to_maturity")
    require(days >= 0, days, "days_to_maturity", "at least 0")
    return np.minimum(checked_horizons(horizons), _rounded_up(days))


def index_horizon(horizons: ArrayLike, weights: ArrayLike) -> int:
    """The weighted mean of the horizons of an index's members, rounded up to the next horizon."""
    shares = finite(weights, "weights")
    require((shares >= 0) & shares.any(), shares, "weights", "at least 0, and not all 0")
    mean = np.average(checked_horizons(horizons), weights=shares)
    return int(_rounded_up(np.round(mean, 9)))  # so that a mean of 20s is not just above 20


def checked_horizons(horizons: ArrayLike) -> Ints:
    days = finite(horizons, "horizons")
    require(np.isin(days, HORIZONS), days, "horizons", "10, 20, 40, 60 or 120 days")
    return days.astype(np.int64)


def _rounded_up(days: ArrayLike) -> Ints:
    return np.take(np.array(HORIZONS, np.int64), np.searchsorted(HORIZONS, days), mode="clip")
