"""The P&L cube: each part of a book in each scenario of one set. Any slice of it is a sum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError
from fastrisk.measures import column_tails
from fastrisk.pricing.valuation import Valuation
from fastrisk.scenarios.sets import ScenarioSet, scaled


@dataclass(frozen=True, eq=False)
class Cube:
    """`pnl` has shape (scenarios, leaves), each leaf contiguous; `values` are the leaves' today."""

    scenarios: ScenarioSet
    pnl: Floats
    values: Floats

    @classmethod
    def of(cls, valuation: Valuation, scenarios: ScenarioSet, threads: int) -> Cube:
        """By full revaluation, with a leaf for each of the valuation's slots."""
        pnl = valuation.pnl(scenarios.on(valuation.factors).moves, threads, scenarios.names)
        return cls(scenarios, scaled(pnl, scenarios.scale, valuation.carry), valuation.values)

    @property
    def total(self) -> Floats:
        """By scenario."""
        result: Floats = self.pnl.sum(axis=1)
        return result

    def tails(self, levels: Floats, threads: int = 1) -> Floats:
        """Each leaf's own VaR and ES, shape (2, levels, leaves)."""
        own = self.scenarios
        return np.array(column_tails(self.pnl, own.weights, levels, own.linear, threads)[:2])

    def __add__(self, other: Cube) -> Cube:
        """The leaves of both."""
        if self.scenarios.identity != other.scenarios.identity:
            raise InputError("P&L from different sets of scenarios cannot be added")
        pnl = np.vstack([self.pnl.T, other.pnl.T]).T
        return Cube(self.scenarios, pnl, np.append(self.values, other.values))
