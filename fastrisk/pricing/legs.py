"""The protocol of an instrument, and the kinds of leg that instruments are made of.

An instrument describes itself, on a given day, as a few legs. All but one kind are revalued
in compiled code; a `Formula` is any NumPy function of the risk factors. Times are in years from
that day, and values in the leg's own currency: conversion to the book's base is not its concern.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

from fastrisk._base.checks import Floats
from fastrisk.market import Snapshot


class CashFlows(NamedTuple):
    """Known amounts, discounted on the currency's curve plus a fixed, continuous `spread`.

    An amount due at time 0 needs no curve.
    """

    currency: str
    times: Sequence[float] | Floats
    amounts: Sequence[float] | Floats
    spread: float = 0.0


class Holding(NamedTuple):
    """`quantity` units of an asset whose price, in `currency`, is ``price:<underlying>``."""

    currency: str
    underlying: str
    quantity: float


class European(NamedTuple):
    """`quantity` calls (`sign` 1) or puts (-1) on a pair whose second currency is `currency`.

    With a continuous `dividend_yield`, 0 included, they are on the asset ``price:<underlying>``.
    """

    currency: str
    underlying: str
    quantity: float
    sign: float
    strike: float
    expiry: float
    dividend_yield: float | None = None


class Formula(NamedTuple):
    """``value(levels, elapsed)``: the leg's value in each scenario, `elapsed` years from today.

    `levels` maps each of `factors` to an array with its level in each scenario.
    """

    currency: str
    factors: Sequence[str]
    value: Callable[[Mapping[str, Floats], float], Floats]


class Trade(NamedTuple):
    """A product's position, whole: the leg of one that the other kinds cannot describe."""

    position: Any


Leg: TypeAlias = CashFlows | Holding | European | Formula | Trade


@runtime_checkable
class Instrument(Protocol):
    """Anything that can say what it consists of. It may also have an `id` and `labels`."""

    def legs(self, today: Snapshot) -> Iterable[Leg]:
        """The position's legs on `today`, signed and scaled by its size."""
