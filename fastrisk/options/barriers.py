"""Single and double barriers, digitals and touches, at one vol or on an FX smile."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import choice
from fastrisk._core import exotics as core
from fastrisk.errors import InputError
from fastrisk.options._call import FINITE, Call, Rule
from fastrisk.options.smile import Convention, convention_number, smile_pillars

# The kernel puts a missing barrier far away, but not out of reach of every vol.
_LARGEST_DEVIATION = 1000


def barrier(
    kind: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    knock: ArrayLike,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    rebate: ArrayLike = 0.0,
    risk_reversal: ArrayLike | None = None,
    butterfly: ArrayLike | None = None,
    convention: Convention = "spot",
) -> Any:
    """The value of a call or put that a barrier, watched continuously, knocks in or out.

    Parameters
    ----------
    kind, spot, strike, expiry, domestic_rate, foreign_rate, vol : array_like
        As for `price`.
    knock : "in" or "out", or an array of them
    lower, upper : array_like
        The barriers: one or both. A `lower` of 0 and an infinite `upper` are none. A spot on or
        beyond a barrier touches it now: a knock-out is worth its rebate and a knock-in is European.
    rebate : array_like
        Paid by a knock-out when it is hit, and by a knock-in at expiry if it never is.
    risk_reversal, butterfly, convention : optional
        As for `smile_vol`, with `vol` at the money. They add the vanna-volga adjustment.

    Returns
    -------
    float or array
        Labelled as by `price`.

    Examples
    --------
    >>> terms = dict(spot=100, strike=100, expiry=0.5, domestic_rate=0.08, foreign_rate=0.04)
    >>> round(barrier("call", vol=0.25, knock="out", lower=95, rebate=3, **terms), 4)
    6.7924
    """
    option = (kind, spot, strike, expiry, domestic_rate, foreign_rate, vol)
    call = _call(option, (lower, upper, knock, rebate), risk_reversal, butterfly)
    _check_barriers(call)
    return _value(call, core.VANILLA, convention)


def digital(
    kind: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    pays: Literal["cash", "asset"] = "cash",
    risk_reversal: ArrayLike | None = None,
    butterfly: ArrayLike | None = None,
    convention: Convention = "spot",
) -> Any:
    """The value of one unit, paid if the spot ends above the strike (call) or below it (put).

    Parameters
    ----------
    pays : "cash" or "asset"
        A unit of the domestic currency, or of the underlying. Other arguments are as for `barrier`.

    Returns
    -------
    float or array
        Labelled as by `price`. At expiry, exactly on the strike, it is half the payment.

    Examples
    --------
    >>> terms = dict(spot=100, strike=80, expiry=0.75, domestic_rate=0.06, foreign_rate=0.06)
    >>> round(10 * digital("put", vol=0.35, **terms), 4)
    2.671
    """
    payoff = core.CASH if choice(pays, "pays", ("cash", "asset")) == "cash" else core.ASSET
    option = (kind, spot, strike, expiry, domestic_rate, foreign_rate, vol)
    call = _call(option, (0.0, np.inf, "out", 0.0), risk_reversal, butterfly)
    return _value(call, payoff, convention)


def touch(
    kind: Literal["one-touch", "no-touch"],
    *,
    spot: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    paid: Literal["expiry", "hit"] = "expiry",
    risk_reversal: ArrayLike | None = None,
    butterfly: ArrayLike | None = None,
    convention: Convention = "spot",
) -> Any:
    """The value of one unit of domestic currency, paid if a barrier is touched, or if none is.

    Parameters
    ----------
    kind : "one-touch" or "no-touch"
    paid : "expiry" or "hit"
        When a one-touch pays. Other arguments are as for `barrier`.

    Returns
    -------
    float or array
        Labelled as by `price`.

    Examples
    --------
    >>> terms = dict(spot=100, expiry=0.25, domestic_rate=0.05, foreign_rate=0.02, vol=0.2)
    >>> round(10 * touch("no-touch", lower=80, upper=120, **terms), 4)
    8.9307
    """
    one_touch = choice(kind, "kind", ("one-touch", "no-touch")) == "one-touch"
    at_hit = choice(paid, "paid", ("expiry", "hit")) == "hit"
    if at_hit and not one_touch:
        raise InputError("a no-touch pays at expiry, if there was no hit; got paid='hit'")
    # Paid at the hit, it is a knock-out's rebate. Paid at expiry, it is a digital struck at zero.
    option = ("call", spot, 0.0, expiry, domestic_rate, foreign_rate, vol)
    barriers = (lower, upper, "in" if one_touch and not at_hit else "out", float(at_hit))
    call = _call(option, barriers, risk_reversal, butterfly, {"strike": FINITE})
    _check_barriers(call)
    return _value(call, core.NOTHING if at_hit else core.CASH, convention)


_NAMES = "kind spot strike expiry domestic_rate foreign_rate vol lower upper knock rebate"


def _call(
    option: tuple[ArrayLike, ...],
    barriers: tuple[ArrayLike, ...],
    risk_reversal: ArrayLike | None,
    butterfly: ArrayLike | None,
    rules: dict[str, Rule] | None = None,
) -> Call:
    named = dict(zip(_NAMES.split(), option + barriers, strict=True))
    if risk_reversal is not None and butterfly is not None:
        named |= {"risk_reversal": risk_reversal, "butterfly": butterfly}
    elif risk_reversal is not None or butterfly is not None:
        raise InputError("a smile needs both risk_reversal and butterfly; got only one")
    return Call(rules, **named)


def _check_barriers(call: Call) -> None:
    lower, upper = call["lower"], call["upper"]
    call.require(lower < upper, lower, "lower", "below upper")
    call.require((lower > 0) | (upper < np.inf), upper, "upper", "given where there is no lower")


def _check_smile(call: Call, convention: Convention) -> None:
    call.require(call["vol"] > 0, call["vol"], "vol", "above zero on a smile")
    names = ("expiry", "domestic_rate", "foreign_rate", "risk_reversal", "butterfly")
    smile_pillars(spot=1.0, atm=call["vol"], convention=convention, **{n: call[n] for n in names})


def _value(call: Call, payoff: int, convention: Convention) -> Any:
    number = convention_number(convention)
    if call["vol"].max(initial=0) * np.sqrt(call["expiry"].max(initial=0)) > _LARGEST_DEVIATION:
        deviation = call["vol"] * np.sqrt(call["expiry"])
        rule = f"at most {_LARGEST_DEVIATION} (vols are decimals)"
        call.require(deviation <= _LARGEST_DEVIATION, deviation, "vol times sqrt(expiry)", rule)
    if "butterfly" in call.names:
        _check_smile(call, convention)
    values = call.tabulate(partial(core.barriers, payoff, number))
    rule = "finite, so the rates must be smaller (they are decimals)"
    call.require(np.isfinite(values), values, "the price", rule)
    return call.present(values, None)
