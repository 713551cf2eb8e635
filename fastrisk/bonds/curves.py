"""Published interest rates, turned into the continuous zero rates that a market holds."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, choice, floats, is_pandas, require, series
from fastrisk.bonds.labels import by_label
from fastrisk.errors import DataWarning, InputError

PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
LONGEST_YEARS = 200

_DEFAULTS = {
    "zero": ("continuous", "ACT/365"),
    "money-market": ("simple", "ACT/360"),
    "par": ("semiannual", "ACT/365"),
}


def zero_rates(
    rates: ArrayLike,
    tenors: ArrayLike,
    *,
    curve: str = "zero",
    compounding: str | None = None,
    day_count: str | None = None,
) -> Any:
    """Continuous ACT/365 zero rates from one published curve, or a history of them.

    Parameters
    ----------
    rates : shape (tenors,) or (days, tenors)
        In decimals. A missing rate (NaN) stays missing, and that day's bootstrap goes without it.
    tenors : shape (tenors,)
        In years, in any order.
    curve : {"zero", "money-market", "par"}
        A par yield is the coupon at which a bond of that tenor is worth its face value; the first
        coupon is short if the tenor is not a whole number of periods. The bootstrap takes zero
        rates to be linear between tenors and flat outside, as a market does, so those bonds
        reprice to par exactly.
    compounding : {"continuous", "simple", "annual", "semiannual", "quarterly", "monthly"}
        By default continuous for zero rates, simple for money-market rates and semiannual for par
        yields, where it is the coupon frequency.
    day_count : {"ACT/365", "ACT/360"}
        By default ACT/360 for money-market rates, else ACT/365.

    Returns
    -------
    ndarray, Series or DataFrame
        Shaped and labelled like `rates`.
    """
    usual = _DEFAULTS[choice(curve, "curve", _DEFAULTS)]
    allowed = [*PERIODS] if curve == "par" else ["continuous", "simple", *PERIODS]
    compounding = usual[0] if compounding is None else compounding
    choice(compounding, f"compounding of a {curve} curve", allowed)
    day_count = usual[1] if day_count is None else day_count
    basis = 365 / 360 if choice(day_count, "day_count", ("ACT/365", "ACT/360")) == "ACT/360" else 1

    rates, tenors = by_label(rates=rates, tenors=tenors)
    years, quotes = series(tenors, "tenors"), floats(rates, "rates")
    require((years > 0) & (years <= LONGEST_YEARS), years, "tenors", "years, above 0 and up to 200")
    if len(np.unique(years)) < len(years):
        raise InputError(f"tenors must all differ; got {years.tolist()}")
    if quotes.ndim not in (1, 2) or quotes.shape[-1] != len(years):
        raise InputError(
            f"rates needs a column for each of {len(years)} tenors; got {quotes.shape}"
        )
    missing = np.isnan(quotes)
    require(missing | ((quotes > -1) & (quotes < np.inf)), quotes, "rates", "above -1", rates)
    if not missing.all() and (typical := np.median(np.abs(quotes[~missing]))) > 1:
        message = (
            f"rates are typically {typical:.3g}, that is {typical:.0%}; zero_rates takes decimals"
        )
        warnings.warn(message, DataWarning, stacklevel=2)

    with np.errstate(all="ignore"):
        if curve == "par":
            zeros = _bootstrap(np.atleast_2d(quotes) * basis, years, PERIODS[compounding])
            zeros = zeros.reshape(quotes.shape)
        elif compounding == "continuous":
            zeros = quotes * basis
        elif compounding == "simple":
            zeros = np.log1p(quotes * basis * years) / years
        else:
            zeros = np.log1p(quotes / PERIODS[compounding]) * PERIODS[compounding] * basis
    rule = "decimals (0.05 for 5%) that leave a positive discount factor"
    require(missing | np.isfinite(zeros), quotes, "rates", rule, rates)
    if is_pandas(rates):
        labelled: Any = rates
        return type(labelled)(zeros, *labelled.axes)
    return zeros


def interpolation(times: Floats, tenors: Floats) -> Floats:
    """Weights, shape (times, tenors), that interpolate linearly between tenors and flat outside."""
    weights = [np.interp(times, tenors, unit) for unit in np.eye(len(tenors))]
    return np.reshape(weights, (len(tenors), len(times))).T


def _bootstrap(yields: Floats, tenors: Floats, frequency: int) -> Floats:
    """Days that lack the same tenors are solved together."""
    zeros = np.full(yields.shape, np.nan)
    order = np.argsort(tenors)
    patterns, pattern_of = np.unique(~np.isnan(yields[:, order]), axis=0, return_inverse=True)
    for index, present in enumerate(patterns):
        days, columns = np.flatnonzero(pattern_of.ravel() == index), order[present]
        for done, column in enumerate(columns):
            known = zeros[np.ix_(days, columns[:done])]
            pillars = tenors[columns[: done + 1]]
            zeros[days, column] = _next_zero(yields[days, column], known, pillars, frequency)
    return zeros


def _next_zero(coupons: Floats, known: Floats, tenors: Floats, frequency: int) -> Floats:
    """The zero rate at the last of `tenors` that prices its bond at par; NaN if none does."""
    count = max(math.ceil(tenors[-1] * frequency - 1e-9), 1)
    times = tenors[-1] - np.arange(count)[::-1] / frequency
    amounts = np.outer(coupons, np.diff(times, prepend=0))
    amounts[:, -1] += 1
    exposure = interpolation(times, tenors) * times[:, None]
    # einsum, unlike BLAS, gives a day the same bits whichever other days come with it.
    amounts *= np.exp(-np.einsum("dk,tk->dt", known, exposure[:, :-1]))

    rate = frequency * np.log1p(coupons / frequency)
    unsettled = np.ones(len(rate), dtype=bool)
    for _ in range(60):
        values = amounts * np.exp(-np.outer(rate, exposure[:, -1]))
        error = values.sum(axis=1) - 1
        rate += np.where(unsettled, error / (values * exposure[:, -1]).sum(axis=1), 0)
        unsettled &= ~(np.abs(error) < 1e-13)
        if not unsettled.any():
            break
    return np.where(unsettled, np.nan, rate)
