"""Every risk type's charge, added up for one portfolio or for many."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.capital.frtb import default_risk, sbm
from fastrisk.capital.frtb.factors import SCENARIOS, Exposures, Factors, Outcome, Places
from fastrisk.capital.frtb.grouping import Ints
from fastrisk.capital.frtb.labels import RISK_TYPES
from fastrisk.capital.frtb.rules import Choices, Rules

PARTS = ("sbm", "drc", "rrao")
PART_OF = {"delta": "sbm", "vega": "sbm", "curvature": "sbm", "default": "drc", "residual": "rrao"}
_CHARGES = {
    "delta": sbm.delta_or_vega,
    "vega": sbm.delta_or_vega,
    "curvature": sbm.curvature,
    "default": default_risk.default_risk,
    "residual": default_risk.residual_risk,
}
# Arrays hold portfolios x buckets, so portfolios are charged this many at a time.
_BLOCK = 2048


class Charged(NamedTuple):
    """One risk type: which of the factors are its own, their columns, and its charge."""

    members: Ints
    exposures: Exposures
    outcome: Outcome


class Totals(NamedTuple):
    """By portfolio. `scenarios` is the sensitivities-based charge, shaped (3, portfolios)."""

    scenarios: Floats
    drc: Floats
    rrao: Floats

    @property
    def sbm(self) -> Floats:
        """The largest scenario is taken once, on the total of all classes (MAR21.7)."""
        return np.asarray(self.scenarios.max(0))

    @property
    def total(self) -> Floats:
        return self.sbm + self.drc + self.rrao

    @property
    def scenario(self) -> Ints:
        """Which scenario is the largest: the medium one, unless another exceeds it."""
        medium = SCENARIOS.index("medium")
        return np.where(self.scenarios[medium] == self.sbm, medium, self.scenarios.argmax(0))


def charged(
    factors: Factors, portfolios: int, places: Places, rules: Rules, choices: Choices
) -> dict[str, Charged]:
    """Each risk type that the netted `factors` have."""
    found = {}
    for members, exposures in places.split(factors, portfolios):
        outcome = _CHARGES[RISK_TYPES[exposures.risk_type].measure](exposures, rules, choices)
        found[exposures.risk_type] = Charged(members, exposures, outcome)
    return found


def added_up(types: Iterable[Charged], portfolios: int) -> Totals:
    parts = {part: np.zeros((len(SCENARIOS), portfolios)) for part in PARTS}
    for one in types:
        parts[PART_OF[RISK_TYPES[one.exposures.risk_type].measure]] += one.outcome.charge
    return Totals(parts["sbm"], parts["drc"][0], parts["rrao"][0])


def standalone(
    rows: Factors, portfolios: int, places: Places, rules: Rules, choices: Choices
) -> Totals:
    """The charges of portfolios that are each taken alone."""
    factors, _ = rows.netted()
    if portfolios > _BLOCK:
        factors = factors.take(np.argsort(factors.portfolio, kind="stable"))
    blocks = []
    for start in range(0, max(portfolios, 1), _BLOCK):
        count, block = min(_BLOCK, portfolios - start), factors
        if portfolios > _BLOCK:
            block = factors.take(slice(*np.searchsorted(factors.portfolio, [start, start + count])))
        block = block._replace(portfolio=block.portfolio - start)
        blocks.append(added_up(charged(block, count, places, rules, choices).values(), count))
    return joined(blocks)


def joined(blocks: Iterable[Totals]) -> Totals:
    """The portfolios of all the blocks, in their order."""
    return Totals(*(np.concatenate(arrays, axis=-1) for arrays in zip(*blocks, strict=True)))
