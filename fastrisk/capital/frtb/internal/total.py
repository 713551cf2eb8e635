"""The capital of a bank that has desks on internal models (MAR33.40 to 33.46)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from numpy.typing import ArrayLike

from fastrisk._base.checks import choice, number, require
from fastrisk.capital.frtb.internal.days import latest
from fastrisk.capital.frtb.internal.desks import ZONES, Zone
from fastrisk.errors import InputError

_DAYS, _WEEKS = 60, 12


class Standardised(NamedTuple):
    """The standardised charges that the total needs. Each set of desks is one portfolio."""

    all_desks: float
    modelled_desks: float  # green and amber
    other_desks: float
    by_desk: Mapping[str, float]  # each green or amber desk alone


class Capital(NamedTuple):
    """`modelled` is IMA for the green and amber desks, and `amber_weight` is k."""

    total: float
    rwa: float
    modelled: float
    amber_weight: float
    surcharge: float
    modelled_share: float  # of the capital before the cap; MAR32.2 asks for 10%


def non_default_charge(imcc: ArrayLike, ses: ArrayLike, multiplier: float) -> float:
    """C_A, from daily figures that end on the previous day. The multiplier leaves SES alone."""
    modellable, rest = latest(_DAYS, {"imcc": imcc, "ses": ses})
    require(modellable >= 0, modellable, "imcc", "at least 0")
    require(rest >= 0, rest, "ses", "at least 0")
    if (multiplier := number(multiplier, "multiplier")) < 1.5:
        raise InputError(f"multiplier must be at least 1.5 (MAR33.42); got {multiplier}")
    return float(max(modellable[-1] + rest[-1], multiplier * modellable.mean() + rest.mean()))


def default_charge(weekly: ArrayLike) -> float:
    """From the weekly results of the bank's own default model (MAR33.22)."""
    (figures,) = latest(_WEEKS, {"weekly": weekly})
    require(figures >= 0, figures, "weekly", "at least 0")
    return float(max(figures[-1], figures.mean()))


def total_capital(
    non_default: float, default: float, standardised: Standardised, zones: Mapping[str, Zone]
) -> Capital:
    """`non_default` and `default` are for the green and amber desks of `zones` together."""
    modelled = _charge(non_default, "non_default") + _charge(default, "default")
    alone = dict.fromkeys(ZONES, 0.0)
    for desk, zone in zones.items():
        if choice(zone, f"the zone of {desk!r}", ZONES) == "red":
            continue
        if desk not in standardised.by_desk:
            raise InputError(f"the {zone} desk {desk!r} has no standardised charge in by_desk")
        alone[zone] += _charge(standardised.by_desk[desk], f"the charge of {desk!r}")
    if modelled and set(zones.values()) <= {"red"}:
        raise InputError(f"no desk is green or amber, yet the modelled charge is {modelled:g}")
    same_desks = _charge(standardised.modelled_desks, "modelled_desks")
    amber_weight = 0.5 * alone["amber"] / sum(alone.values()) if alone["amber"] else 0.0
    surcharge = amber_weight * max(same_desks - modelled, 0.0)
    uncapped = modelled + surcharge + _charge(standardised.other_desks, "other_desks")
    total = min(uncapped, _charge(standardised.all_desks, "all_desks"))
    total += max(modelled - same_desks, 0.0)
    share = (modelled + surcharge) / uncapped if uncapped else 0.0
    return Capital(total, 12.5 * total, modelled, amber_weight, surcharge, share)


def _charge(value: float, name: str) -> float:
    if (value := number(value, name)) < 0:
        raise InputError(f"{name} must be at least 0; got {value}")
    return value
