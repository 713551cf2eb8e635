"""Options on a forward that is normally distributed, and so may be negative."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._core import exotics as core
from fastrisk.options._call import FINITE, Call


def bachelier(
    kind: ArrayLike,
    *,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    vol: ArrayLike,
) -> Any:
    """The value of a European option by Bachelier's formula.

    Parameters
    ----------
    kind, expiry, domestic_rate : array_like
        As for `price`. The rate only discounts; give 0 to apply an annuity of your own.
    forward, strike : array_like
        Of either sign.
    vol : array_like
        The normal vol, in the forward's units per root year: 0.01 for 100 basis points.

    Returns
    -------
    float or array
        Labelled as by `price`.

    Examples
    --------
    >>> terms = dict(forward=-37.63, strike=10, expiry=0.25, domestic_rate=0.01, vol=150)
    >>> round(bachelier("put", **terms), 4)
    59.4257
    """
    call = Call(
        {"strike": FINITE},
        kind=kind,
        forward=forward,
        strike=strike,
        expiry=expiry,
        domestic_rate=domestic_rate,
        foreign_rate=0.0,
        vol=vol,
    )
    values = call.tabulate(core.bacheliers)
    call.require(np.isfinite(values), values, "the price", "finite, so the rate must be smaller")
    return call.present(values, None)
