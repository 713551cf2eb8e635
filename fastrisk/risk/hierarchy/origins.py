"""Where a cube's leaves came from, so that their trades can be revalued again."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk._base.threads import spans
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.risk.parts import VALUES_AT_ONCE, factor_key, numbered
from fastrisk.scenarios.sets import ScenarioSet, scaled

REMAINDER, CARRY = "(remainder)", "(carry)"


def classes_of(factors: tuple[str, ...]) -> tuple[tuple[str, ...], Ints]:
    """The risk classes among some factors, and each factor's."""
    return numbered([factor_key(name, "class") for name in factors])


def by_class(
    valuation: Valuation, moves: Floats, scale: float, revalue: Callable[[Floats], Floats]
) -> Iterator[tuple[str, Floats]]:
    """P&L of shape (scenarios, slots): as each class moves alone, as time passes, and the rest."""
    names, places = classes_of(valuation.factors)
    rest = revalue(moves) - valuation.carry
    for place, name in enumerate(names):
        own = revalue(moves * (places == place)) - valuation.carry
        rest -= own
        yield name, scale * own
    if valuation.elapsed:
        yield CARRY, np.broadcast_to(valuation.carry, rest.shape)
    yield REMAINDER, scale * rest


@dataclass(frozen=True, eq=False)
class Source:
    """One book in one set of scenarios, with a slot for each combination of labels."""

    valuation: Valuation
    table: TradeTable
    scenarios: ScenarioSet

    def trades(
        self,
        slots: Collection[int],
        risk_class: str | None,
        tail: Indices,
        weights: Floats,
        threads: int,
    ) -> tuple[Indices, Ints, Floats]:
        """The rows in some slots, each one's slot, and its P&L in `tail` times `weights`."""
        assert self.valuation.slots is not None
        slot_of, scale = self.valuation.slots.of_position, self.scenarios.scale
        chosen = np.flatnonzero(np.isin(slot_of, list(slots)))
        each = np.full(len(slot_of), -1, np.int32)
        each[chosen] = np.arange(len(chosen))
        own = self.valuation.by(Slots(each, len(chosen)))
        moves, figures = self.scenarios.on(own.factors).moves[tail], np.zeros((2, len(chosen)))
        for span in spans(len(tail), max(VALUES_AT_ONCE // len(chosen), 16)):
            if risk_class is None:
                pnl = scaled(own.pnl(moves[span], threads), scale, own.carry)
                figures += weights[:, span] @ pnl
                continue
            for name, pnl in by_class(own, moves[span], scale, lambda x: own.pnl(x, threads)):
                if name == risk_class:
                    figures += weights[:, span] @ pnl
                    break
        return chosen + own.owners.start, slot_of[chosen], figures


class Origin(NamedTuple):
    """A leaf's slot in its source, and its risk class if it holds the P&L of only one."""

    source: Source
    slot: int
    risk_class: str | None
