"""Backtests and P&L attribution, which decide whether a desk may use its model (MAR32).

Series run over the same days, oldest first, and the last 250 count. P&L is profit positive. A
day's VaR is the positive loss that was forecast for that day.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, choice, number, whole
from fastrisk.capital.frtb.internal.days import latest
from fastrisk.errors import InputError

Zone: TypeAlias = Literal["green", "amber", "red"]
ZONES = ("green", "amber", "red")
DAYS = 250
_MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.0)  # by count, MAR32.9


class Exceptions(NamedTuple):
    """Days with a loss above VaR, or with a figure missing (MAR32.5)."""

    actual: int
    hypothetical: int

    @property
    def counted(self) -> int:
        """The larger count, which is not the number of days that are in either."""
        return max(self.actual, self.hypothetical)


class DeskBacktest(NamedTuple):
    at_99: Exceptions
    at_97_5: Exceptions

    @property
    def passes(self) -> bool:
        """MAR32.19."""
        return self.at_99.counted <= 12 and self.at_97_5.counted <= 30


class Attribution(NamedTuple):
    """Spearman's correlation, the Kolmogorov-Smirnov distance, and the zone (MAR32.42)."""

    spearman: float
    ks: float
    zone: Zone


def exceptions(
    var: ArrayLike, actual: ArrayLike, hypothetical: ArrayLike, excused: ArrayLike | None = None
) -> Exceptions:
    """`excused` flags the days that the supervisor agreed to disregard (MAR32.6)."""
    named = {"var": var, "actual": actual, "hypothetical": hypothetical}
    named["excused"] = np.zeros(np.shape(var)) if excused is None else excused
    limit, *both, is_excused = latest(DAYS, named, gaps=True)
    if np.count_nonzero(limit < 0) > np.count_nonzero(limit > 0):
        raise InputError("var is negative on most days, but VaR is a positive loss")
    if not np.isin(is_excused, (0, 1)).all():
        raise InputError("excused must be true or false on each day")
    return Exceptions(*(int(np.sum(~(-pnl <= limit) & (is_excused == 0))) for pnl in both))


def desk_backtest(
    var_99: ArrayLike, var_97_5: ArrayLike, actual: ArrayLike, hypothetical: ArrayLike
) -> DeskBacktest:
    higher, lower = latest(DAYS, {"var_99": var_99, "var_97_5": var_97_5}, gaps=True)
    if (crossed := np.count_nonzero(higher < lower)) > DAYS // 2:
        raise InputError(f"var_99 is below var_97_5 on {crossed} days; are they swapped?")
    return DeskBacktest(*(exceptions(var, actual, hypothetical) for var in (var_99, var_97_5)))


def backtest_zone(count: int) -> Zone:
    """Of the whole bank, from its exceptions at 99%."""
    count = whole(count, "count", 0, DAYS)
    return "green" if count <= 4 else "amber" if count <= 9 else "red"


def multiplier(count: int, qualitative_add_on: float = 0.0) -> float:
    """What multiplies the mean IMCC, from the whole bank's exceptions at 99% (MAR33.42)."""
    add_on = number(qualitative_add_on, "qualitative_add_on")
    if add_on < 0:
        raise InputError(f"qualitative_add_on must be at least 0; got {add_on}")
    return _MULTIPLIERS[min(whole(count, "count", 0, DAYS), len(_MULTIPLIERS) - 1)] + add_on


def attribution(hypothetical: ArrayLike, risk_theoretical: ArrayLike) -> Attribution:
    """How well the risk model's P&L follows the front office's. Ties share their mean rank."""
    named = {"hypothetical": hypothetical, "risk_theoretical": risk_theoretical}
    pair = latest(DAYS, named)
    for name, values in zip(named, pair, strict=True):
        if np.ptp(values) == 0:
            raise InputError(f"{name} is the same on all {DAYS} days, so it has no rank order")
    first, second = map(_centred_ranks, pair)
    spearman = float(first @ second / np.sqrt((first @ first) * (second @ second)))
    # The distance comes from whole counts, so that 30 days in 250 are exactly 0.12.
    below = [np.searchsorted(np.sort(values), np.concatenate(pair), "right") for values in pair]
    ks = int(np.abs(below[0] - below[1]).max()) / DAYS
    if spearman < 0.70 or ks > 0.12:
        return Attribution(spearman, ks, "red")
    return Attribution(spearman, ks, "green" if spearman > 0.80 and ks < 0.09 else "amber")


def _centred_ranks(values: Floats) -> Floats:
    ordered = np.sort(values)
    ends = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return np.asarray((ends - len(values)) / 2)


def desk_zone(tested: Attribution, backtest: DeskBacktest, previous: Zone = "green") -> Zone:
    """Where a desk stands this quarter. Red means that it uses the standardised approach.

    A desk that was red comes back only with a green result (MAR32.43 and 32.44).
    """
    was_red = choice(previous, "previous", ZONES) == "red"
    if not backtest.passes or (was_red and tested.zone != "green"):
        return "red"
    return tested.zone
