"""A set of scenarios: moves of named factors, and what tells it from another set."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from fastrisk._base.checks import Floats


class Identity(NamedTuple):
    """P&L may be added, scenario by scenario, only where this is equal.

    Attributes
    ----------
    kind
        Each day of a window, random draws, or shocks that were asked for.
    source
        What made them: a model with its day and horizon, or the shocks' names.
    factors
        Those that a model made them for, if one factor's moves may depend on which others there
        are; else None.
    """

    kind: Literal["historical", "drawn", "shocks"]
    source: Hashable
    factors: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Moves of shape (scenarios, factors).

    Sets that move few factors at a time are not stored so: see `Bumps` for those behind
    derivatives, and `Valuation.pnl_of_parts` for these moves with all but some factors masked.

    Attributes
    ----------
    names
        What errors call each scenario; by default its number.
    weights, scale, linear
        Relative probabilities, what to multiply P&L by (carry aside), and whether quantiles
        interpolate.
    """

    identity: Identity
    factors: tuple[str, ...]
    moves: Floats
    names: Sequence[str] = ()
    weights: Floats | None = None
    scale: float = 1.0
    linear: bool = False

    def on(self, factors: tuple[str, ...]) -> ScenarioSet:
        """The same scenarios for a book that reads only some of their factors."""
        if factors == self.factors:
            return self
        return replace(
            self, factors=factors, moves=self.moves[:, columns_of(factors, self.factors)]
        )


def columns_of(factors: Sequence[str], among: Sequence[str]) -> list[int]:
    """Where each of `factors` stands in `among`."""
    places = {name: place for place, name in enumerate(among)}
    return [places[name] for name in factors]


def scaled(pnl: Floats, scale: float, carry: float | Floats) -> Floats:
    """P&L over the horizon, from that under one-day moves. The carry already spans the horizon."""
    return pnl if scale == 1 else carry + scale * (pnl - carry)
