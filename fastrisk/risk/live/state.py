"""A live book at one moment. It never changes, so any thread may read it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, Mask, confidence_levels
from fastrisk.models.approximations import Comparison
from fastrisk.models.base import joined_status
from fastrisk.models.checks import LEVEL, checked_pnl
from fastrisk.portfolio.grouping import Path
from fastrisk.portfolio.subsets import joined, split
from fastrisk.portfolio.table import TradeTable
from fastrisk.risk.hierarchy.basis import Basis
from fastrisk.risk.hierarchy.cube import PnlCube
from fastrisk.risk.live.buckets import Bucket, Holdings
from fastrisk.risk.live.day import Day
from fastrisk.risk.result import Risk


@dataclass(frozen=True, eq=False)
class State:
    """`today` has the levels by column, and `leaves` the number of each leaf that has been used."""

    day: Day
    today: Floats
    buckets: Mapping[int, Bucket]
    leaves: Mapping[Path, int]

    def risk(self, confidence: ArrayLike, chosen: Mask | None) -> Risk:
        """Of the leaves that are `chosen`, by number, or of them all."""
        if chosen is None:
            pnl, value = self._total
            pnl = pnl.copy()
        else:
            pnl, value = np.zeros(self.day.basis.size), 0.0
            for bucket in self.buckets.values():
                if len(own := chosen[bucket.held.slots[0]].nonzero()[0]):
                    pnl += bucket.pnl[own].sum(axis=0)
                    value += float(bucket.values[own].sum())
        basis, pnl = self._checked(pnl, confidence, chosen, mend=bool(self.day.elapsed))
        return basis.risk(pnl, value, confidence)

    def _checked(
        self, pnl: Floats, confidence: ArrayLike, chosen: Mask | None, mend: bool
    ) -> tuple[Basis, Floats]:
        """The day's basis and `pnl`, after the check on square-root scaling."""
        basis = self.day.basis
        if self.day.scale == 1 or all(b.full is b.pnl for b in self.buckets.values()):
            return basis, pnl
        full, size = np.zeros(basis.size), 0.0
        for bucket in self.buckets.values():
            own = bucket.full if chosen is None else bucket.full[chosen[bucket.held.slots[0]]]
            full += own.sum(axis=0)
            size += bucket.notional if len(own) else 0.0
        sample = Comparison(None, basis.weights, pnl, full, basis.method == "linear")
        pnl, status = checked_pnl(sample, confidence_levels(confidence)[0], size, mend)
        return replace(basis, status=joined_status(basis.status, status)), pnl

    def cube(self) -> PnlCube:
        paths, used = list(self.leaves), np.zeros(len(self.leaves), bool)
        pnl, values = np.zeros((len(paths), self.day.basis.size)), np.zeros(len(paths))
        read = np.zeros(len(self.today), bool)
        for bucket in self.buckets.values():
            leaves = bucket.held.slots[0]
            pnl[leaves] += bucket.pnl
            values[leaves] += bucket.values
            used[leaves] = read[bucket.columns] = True
        kept = sorted(np.flatnonzero(used).tolist(), key=paths.__getitem__)
        basis, by = self.day.basis_for(np.flatnonzero(read)), self.day.settings.by
        status = self._checked(self._total[0], LEVEL, None, mend=False)[0].status
        basis = replace(basis, status=status)
        return PnlCube(basis, by, [paths[leaf] for leaf in kept], pnl[kept], values[kept])

    @cached_property
    def _total(self) -> tuple[Floats, float]:
        pnl, value = np.zeros(self.day.basis.size), 0.0
        for bucket in self.buckets.values():
            pnl += bucket.total
            value += bucket.value
        return pnl, value


def table_of(holdings: Iterable[Holdings]) -> TradeTable:
    """All their trades, with their names as ids."""
    parts = list(holdings)
    names = list(chain.from_iterable(held.names for held in parts))
    return next(split(joined([held.table for held in parts]), [np.arange(len(names))], names))
