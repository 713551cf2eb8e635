"""Exceptions as a list rather than a table, so that work grows with their number alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk.backtest.statistics.inputs import Flags


@dataclass(frozen=True, eq=False)
class Events:
    """The series and day of each exception, by series and then by day, in a table of `shape`."""

    series: NDArray[np.int64]
    day: NDArray[np.int64]
    shape: tuple[int, ...]

    @classmethod
    def of(cls, table: Flags) -> Events:
        series, day = np.divmod(np.flatnonzero(table.T).astype(np.int64), len(table))
        return cls(series, day, table.shape)

    @classmethod
    def random(cls, generator: np.random.Generator, days: int, n: int, level: float) -> Events:
        """The exceptions of a correct model in `n` histories, drawn as geometric gaps."""
        size = days * n
        batch = int(size * (1 - level) + 4 * np.sqrt(size * (1 - level))) + 8
        found = [np.array([-1], dtype=np.int64)]
        while found[-1][-1] < size:
            gaps = np.minimum(generator.standard_exponential(batch) / -np.log(level), size)
            found.append(found[-1][-1] + np.cumsum(gaps.astype(np.int64) + 1))
        positions = np.concatenate(found[1:])
        positions = positions[: np.searchsorted(positions, size)]
        series = positions // days
        return cls(series, positions - series * days, (days, n))

    @property
    def start(self) -> NDArray[np.int64]:
        """Where each series begins in the list, and last where the list ends."""
        return np.searchsorted(self.series, np.arange(self.shape[1] + 1)).astype(np.int64)

    @property
    def count(self) -> Floats:
        return np.diff(self.start).astype(float)

    def total(self, values: Floats) -> Floats:
        """Per series, the sum of one value for each exception."""
        return np.bincount(self.series, values, self.shape[1]).astype(float)

    def table(self) -> Flags:
        table = np.zeros(self.shape, dtype=bool, order="F")
        table[self.day, self.series] = True
        return table

    def where(self, keep: Flags) -> Events:
        return Events(self.series[keep], self.day[keep], self.shape)
