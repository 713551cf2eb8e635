"""American calls and puts, with a yield and with cash dividends."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, finite, require
from fastrisk._core import exotics as core
from fastrisk.errors import InputError
from fastrisk.options._call import Call


def american(
    kind: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    dividends: ArrayLike = (),
) -> Any:
    """The value of an option that may be exercised at any time, to about 1e-4 of the strike.

    Parameters
    ----------
    kind, spot, strike, expiry, domestic_rate, foreign_rate, vol : array_like
        As for `price`. For an option on a future, the spot is its price and `foreign_rate` equals
        `domestic_rate`. Each rate times the expiry may be up to 2 in size, and vol sqrt(expiry)
        up to 4.
    dividends : array_like, shape (n, 2)
        Cash dividends, as (years to the ex-date, amount). An option counts those up to and on its
        expiry. The vol is then that of the spot less their present value.

    Returns
    -------
    float or array
        Labelled as by `price`. It comes fastest with scenarios along the last axis, and with
        options that differ only in spot and strike next to each other on the axis before.

    Examples
    --------
    >>> terms = dict(spot=36, strike=40, expiry=1, domestic_rate=0.06, foreign_rate=0, vol=0.2)
    >>> round(american("put", **terms), 2)
    4.49
    """
    call = Call(
        kind=kind,
        spot=spot,
        strike=strike,
        expiry=expiry,
        domestic_rate=domestic_rate,
        foreign_rate=foreign_rate,
        vol=vol,
    )
    times, amounts = _schedule(dividends)
    kernel = partial(_by_expiry if len(times) else core.americans, times, amounts)
    values = call.tabulate(kernel, most=2**14)
    if not np.isfinite(values).all():
        _explain(call, values)
    return call.present(values, None)


def _schedule(dividends: ArrayLike) -> tuple[Floats, Floats]:
    """The distinct ex-dates in order, and what is paid on each."""
    table = finite(dividends, "dividends")
    if table.size and (table.ndim != 2 or table.shape[1] != 2):
        raise InputError(
            f"dividends must be pairs of (years to the ex-date, amount); got shape {table.shape}"
        )
    years, amounts = table.reshape(-1, 2).T
    require(years > 0, years, "an ex-date", "above zero years, as the spot is net of earlier ones")
    require(amounts >= 0, amounts, "a dividend", "zero or more")
    times, which = np.unique(years[amounts > 0], return_inverse=True)
    return times, np.bincount(which, amounts[amounts > 0]).astype(np.float64)


def _by_expiry(times: Floats, amounts: Floats, arrays: tuple[Floats, ...]) -> None:
    """Price each expiry apart, because a lattice has its steps on the ex-dates."""
    *inputs, out = (table.reshape(-1) for table in arrays)
    _kind, _spot, _strike, expiries, *_ = inputs
    order = np.argsort(expiries, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(expiries[order])) + 1):
        expiry, values = expiries[group[0]], np.empty((1, len(group)))
        due = times <= expiry
        line = (*(column[None, group] for column in inputs), values)
        core.americans(times[due] / expiry, amounts[due], line)
        out[group] = values[0]


def _explain(call: Call, values: Floats) -> None:
    """Raise the reason why some option has no value."""
    for name in ("domestic_rate", "foreign_rate"):
        size = call[name] * call["expiry"]
        rule = f"from {-core.LARGEST_RATE:g} to {core.LARGEST_RATE:g} (rates are decimals)"
        call.require(abs(size) <= core.LARGEST_RATE, size, f"{name} times expiry", rule)
    deviation = call["vol"] * np.sqrt(call["expiry"])
    rule = f"at most {core.LARGEST_DEVIATION:g} (vols are decimals)"
    call.require(deviation <= core.LARGEST_DEVIATION, deviation, "vol times sqrt(expiry)", rule)
    rule = "above the present value of the dividends up to expiry, and small enough not to overflow"
    call.require(np.isfinite(values), call["spot"], "spot", rule)
