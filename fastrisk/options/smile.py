"""Strikes from deltas, and the vanna-volga smile through three quotes."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, choice, require
from fastrisk._core import options as core
from fastrisk.errors import InputError
from fastrisk.options._call import Call

Convention = Literal["spot", "forward", "adjusted-spot", "adjusted-forward"]
CONVENTIONS = ("spot", "forward", "adjusted-spot", "adjusted-forward")  # numbered as in options.h


class Pillars(NamedTuple):
    """The strikes of the 25-delta put, the delta-neutral straddle and the 25-delta call."""

    put: Any
    atm: Any
    call: Any


def strike_from_delta(
    kind: ArrayLike,
    *,
    delta: ArrayLike,
    spot: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    vol: ArrayLike,
    convention: Convention = "spot",
) -> Any:
    """The strike at which an option has a given delta. Other arguments are as for `price`.

    Parameters
    ----------
    delta : array_like
        Positive for a call and negative for a put, such as -0.25.
    convention : "spot", "forward", "adjusted-spot" or "adjusted-forward"
        With w = 1 for a call and -1 for a put, the forward delta is w N(w d1), or w (K/F) N(w d2)
        once adjusted for a premium paid in the foreign currency. A spot delta is that times
        exp(-q T). Two strikes share an adjusted call delta; the higher is the one that is traded.
    """
    call = Call(
        kind=kind,
        spot=spot,
        delta=delta,
        expiry=expiry,
        domestic_rate=domestic_rate,
        foreign_rate=foreign_rate,
        vol=vol,
    )
    for name, values in ("expiry", call.inputs[3]), ("vol", call.inputs[6]):
        require(values > 0, values, name, "above zero for a delta to name a strike")
    (strikes,) = call.apply(partial(core.delta_strikes, convention_number(convention)), [None])
    require(
        (strikes > 0) & (strikes < np.inf),
        np.broadcast_to(call.inputs[2], strikes.shape),
        "delta",
        f"positive for a call, negative for a put, and a {convention} delta that some strike has",
    )
    return call.present(strikes, None)


def smile_vol(
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    atm: ArrayLike,
    risk_reversal: ArrayLike,
    butterfly: ArrayLike,
    convention: Convention = "spot",
) -> Any:
    """The vol implied by the vanna-volga price (Castagna and Mercurio, 2007).

    That is the price at the at-the-money vol, plus the cost over that vol of the amounts of the
    three quoted options that match the option's vega, vanna and volga. Where it would leave a
    share r < 1/4 of the time value, 1 / (8 - 16 r) is left instead, so the vol is always positive.

    Parameters
    ----------
    spot, strike, expiry, domestic_rate, foreign_rate : array_like
        As for `price`.
    atm : array_like
        The vol of the delta-neutral straddle.
    risk_reversal, butterfly : array_like
        At 25 delta. The call's vol is atm + butterfly + risk_reversal / 2 and the put's is
        atm + butterfly - risk_reversal / 2: the smile butterfly, not the broker's strangle.
    convention
        Of the deltas, as in `strike_from_delta`.
    """
    terms = (spot, strike, expiry, domestic_rate, foreign_rate, atm, risk_reversal, butterfly)
    return _smile(terms, convention)[0]


def smile_pillars(
    *,
    spot: ArrayLike,
    expiry: ArrayLike,
    domestic_rate: ArrayLike,
    foreign_rate: ArrayLike,
    atm: ArrayLike,
    risk_reversal: ArrayLike,
    butterfly: ArrayLike,
    convention: Convention = "spot",
) -> Pillars:
    """The three strikes that the quotes speak of. Arguments are as for `smile_vol`."""
    terms = (spot, spot, expiry, domestic_rate, foreign_rate, atm, risk_reversal, butterfly)
    return Pillars(*_smile(terms, convention)[1:])


def raw_smile(terms: Floats, convention: str) -> Floats:
    """Vols and pillars, shape (4, n), from unchecked rows in the order of `smile_vol`'s arguments.

    A vol is NaN where the quotes admit no smile.
    """
    out = np.empty((4, terms.shape[1]))
    core.smiles(convention_number(convention), (terms[0], *terms, *out))  # the kind plays no part
    return out


def no_smile(atm: float, risk_reversal: float, butterfly: float, pillars: Floats) -> str:
    """Why these quotes admit no smile."""
    put, call = atm + butterfly - risk_reversal / 2, atm + butterfly + risk_reversal / 2
    if min(put, atm, call) <= 0:
        reason = "must all be positive"
    elif np.isnan(pillars).any():
        reason = "leave no strike with a delta of 25%"
    elif not pillars[0] < pillars[1] < pillars[2]:
        reason = f"put the strikes out of order ({', '.join(f'{k:.6g}' for k in pillars)})"
    else:
        reason = "are too far apart for prices that are free of arbitrage"
    return f"the put, at-the-money and call vols {put:.4g}, {atm:.4g} and {call:.4g} {reason}"


_NAMES = "spot strike expiry domestic_rate foreign_rate atm risk_reversal butterfly"


def convention_number(convention: str) -> int:
    """How the kernels know a delta convention."""
    return CONVENTIONS.index(choice(convention, "convention", CONVENTIONS))


def _smile(terms: tuple[ArrayLike, ...], convention: str) -> list[Any]:
    call = Call(kind="call", **dict(zip(_NAMES.split(), terms, strict=True)))
    require(call.inputs[3] > 0, call.inputs[3], "expiry", "above zero for a vol to matter")
    results = call.apply(partial(core.smiles, convention_number(convention)), [None] * 4)
    if (failed := np.isnan(results[0])).any():
        index = np.unravel_index(failed.argmax(), failed.shape)
        atm, reversal, butterfly = (np.broadcast_to(x, call.shape)[index] for x in call.inputs[6:])
        where = f" at position {', '.join(map(str, index))}" if index else ""
        reason = no_smile(atm, reversal, butterfly, np.array([x[index] for x in results[1:]]))
        raise InputError(
            f"atm {atm:g}, risk_reversal {reversal:g} and butterfly {butterfly:g}{where} admit no "
            f"smile: {reason}"
        )
    return [call.present(values, None) for values in results]
