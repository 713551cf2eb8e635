"""European options by Garman and Kohlhagen (1983).

With F = S exp((r - q) T) and d1, d2 = ln(F/K) / (vol sqrt T) +- vol sqrt(T) / 2, a call is worth
exp(-r T) (F N(d1) - K N(d2)) and a put exp(-r T) (K N(-d2) - F N(-d1)), in domestic currency per
unit of foreign. For a stock, q is the dividend yield. Arguments broadcast like a ufunc's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, require
from fastrisk._core import options as core
from fastrisk.errors import InputError
from fastrisk.options._call import Call


class Greeks(NamedTuple):
    """Derivatives of the price, per unit of each variable: vega per 100 vol points, theta per year.

    `rho` is by the domestic rate. Theta is the change as time passes, so usually negative.
    """

    delta: Any
    gamma: Any
    vega: Any
    theta: Any
    rho: Any
    foreign_rho: Any


def price(
    kind: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    out: Floats | None = None,
) -> Any:
    """The value of an option on one unit of the foreign currency.

    Parameters
    ----------
    kind : "call" or "put", or an array of them
    spot, strike : array_like
        Domestic currency per unit of foreign; positive.
    expiry : array_like
        Years. At 0 the option is worth its payoff.
    domestic_rate, foreign_rate, vol : array_like
        Annual decimals; the rates are continuous and may be negative.
    out : float64 array, optional
        Receives the result. The arguments must broadcast to its shape.

    Returns
    -------
    float or array
        Labelled if an argument is a Series or DataFrame; several are matched by label.
    """
    if out is None:
        value = core.one_price(kind, spot, strike, expiry, domestic_rate, foreign_rate, vol)
        if value is not None:
            return value
    call = _call(kind, spot, strike, expiry, domestic_rate, foreign_rate, vol=vol)
    (values,) = call.apply(core.prices, [out])
    require(np.isfinite(values), values, "the price", "finite, so the rates must be smaller")
    return call.present(values, out)


def greeks(
    kind: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    out: Sequence[Floats] | Floats | None = None,
) -> Greeks:
    """Spot delta, gamma, vega, theta and both rhos. Arguments are as for `price`.

    `out` is six arrays, in the order of `Greeks`. With no time or no vol left the Greeks are their
    limits: exactly at the money, delta is half and gamma infinite.
    """
    outputs: list[Floats | None] = [None] * 6 if out is None else list(out)
    if len(outputs) != 6:
        raise InputError(f"out must be six arrays, one for each Greek; got {len(outputs)}")
    call = _call(kind, spot, strike, expiry, domestic_rate, foreign_rate, vol=vol)
    results = call.apply(core.greeks, outputs)
    require(
        np.isfinite(results[4] + results[5]),
        results[4],
        "rho",
        "finite, so the rates must be smaller",
    )
    return Greeks(*map(call.present, results, outputs))


def implied_vol(
    kind: ArrayLike,
    *,
    price: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    out: Floats | None = None,
) -> Any:
    """The vol at which the option is worth `price`. Other arguments are as for `price`.

    A price at the discounted intrinsic value gives 0. One that no vol gives is an error.
    """
    call = _call(kind, spot, strike, expiry, domestic_rate, foreign_rate, price=price)
    require(call.inputs[3] > 0, call.inputs[3], "expiry", "above zero for a vol to matter")
    quoted = call.inputs[-1] if out is None else call.inputs[-1].copy()
    (vols,) = call.apply(core.implied_vols, [out])
    require(
        ~np.isnan(vols),
        np.broadcast_to(quoted, vols.shape),
        "price",
        "from the discounted intrinsic value to below the discounted spot (call) or strike (put)",
    )
    return call.present(vols, out)


_NAMES = ("kind", "spot", "strike", "expiry", "domestic_rate", "foreign_rate")


def _call(*contract: Any, **quote: Any) -> Call:
    return Call(**dict(zip(_NAMES, contract, strict=True)), **quote)
