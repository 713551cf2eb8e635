"""Options on the average of an underlying's fixings."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, choice, finite, require
from fastrisk._core import exotics as core
from fastrisk.errors import AccuracyWarning, InputError
from fastrisk.options._call import Call

TOLERATED_ERROR = 0.002  # of the spot


def asian(
    kind: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    fixings: ArrayLike,
    past: ArrayLike = (),
    average: Literal["arithmetic", "geometric"] = "arithmetic",
) -> Any:
    """The value of a call or put on an average of equally weighted fixings, paid at expiry.

    Parameters
    ----------
    kind, spot, strike, expiry, domestic_rate, foreign_rate, vol : array_like
        As for `price`.
    fixings : array_like, shape (n,)
        Years to each fixing still ahead, from 0 to the expiry. All the options share them.
    past : array_like, shape (m,)
        The prices already fixed.
    average : "arithmetic" or "geometric"
        A geometric average is priced exactly. An arithmetic one is taken to be lognormal with the
        right mean and variance (Turnbull and Wakeman, 1991), with an `AccuracyWarning` where the
        third moment puts the error above 0.2% of the spot.

    Returns
    -------
    float or array
        Labelled as by `price`.

    Examples
    --------
    >>> terms = dict(spot=100, strike=100, domestic_rate=0.05, foreign_rate=0.05, vol=0.2)
    >>> round(asian("call", expiry=0.5, fixings=np.arange(1, 27) / 52, **terms), 4)
    3.27
    """
    geometric = choice(average, "average", ("arithmetic", "geometric")) == "geometric"
    call = Call(
        kind=kind,
        spot=spot,
        strike=strike,
        expiry=expiry,
        domestic_rate=domestic_rate,
        foreign_rate=foreign_rate,
        vol=vol,
    )
    years, fixed = _vector(fixings, "fixings"), _vector(past, "past")
    if not len(years) + len(fixed):
        raise InputError("an average needs a fixing, but fixings and past are both empty")
    require(years >= 0, years, "fixings", "zero or more years ahead, with earlier prices in past")
    if geometric:
        require(fixed > 0, fixed, "past", "above zero for a geometric average", past)
    years = np.sort(years)
    if len(years):
        rule = f"no earlier than the last fixing, {years[-1]:g}"
        call.require(call["expiry"] >= years[-1] * (1 - 1e-12), call["expiry"], "expiry", rule)

    total = (np.log(fixed) if geometric else fixed).sum()
    values = call.tabulate(partial(core.asians, years, len(fixed), total, geometric), most=2**14)
    rule = "finite, so the rates and the vol must be smaller"
    call.require(np.isfinite(values), values, "the price", rule)
    if len(years) and not geometric:
        highest = float(call["vol"].max(initial=0))
        error = lognormal_error(highest, years, len(years) + len(fixed))
        if not error <= TOLERATED_ERROR:
            warnings.warn(
                f"at a vol of {highest:g} this arithmetic average is far from lognormal, so a "
                f"price may be wrong by about {error:.1%} of the spot",
                AccuracyWarning,
                stacklevel=2,
            )
    return call.present(values, None)


def _vector(data: ArrayLike, name: str) -> Floats:
    values = finite(data, name)
    if values.ndim > 1:
        raise InputError(f"{name} must be one list for all the options; got shape {values.shape}")
    return values.reshape(-1)


def lognormal_error(vol: float, years: Floats, count: int) -> float:
    """The largest error over strikes, over the spot, by the first term of an Edgeworth expansion.

    That is a sixth of the third moment that the lognormal misses, times the density's steepest
    slope. Rates are left out.
    """
    if vol * np.sqrt(years[-1]) < 1e-3:
        return 0.0
    first = second = third = 0.0  # moments of the sum of the fixings, over an earlier spot
    with np.errstate(all="ignore"):
        for growth in np.exp(vol**2 * np.diff(years, prepend=0))[::-1]:
            third = growth**3 * (1 + 3 * first + 3 * second + third)
            second = growth * (1 + 2 * first + second)
            first += 1
        ratio = second / first**2
        missed = abs(np.log(third / (first * ratio) ** 3))
        return float(first / count * missed / 6 * 0.242 / np.log(ratio))
