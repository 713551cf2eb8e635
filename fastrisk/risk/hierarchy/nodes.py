"""The nodes above some leaves, and sums over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.portfolio.grouping import Path


class Tier(NamedTuple):
    """The nodes of one depth, and where each one's children start among those of the next."""

    paths: list[Path]
    starts: list[int]

    @classmethod
    def above(cls, children: Sequence[Path], depth: int) -> Tier:
        """For sorted `children`, which may repeat."""
        cut = [path[:depth] for path in children]
        starts = [i for i, path in enumerate(cut) if not i or path != cut[i - 1]]
        return cls([cut[i] for i in starts], starts) if cut or depth else cls([()], [0])

    def sums(self, figures: Floats) -> Floats:
        """Of figures whose first axis is by child."""
        if len(self.starts) == len(figures):
            return figures
        result = np.empty((len(self.starts), *figures.shape[1:]))
        for node, (first, last) in enumerate(pairwise([*self.starts, len(figures)])):
            result[node] = figures[first:last].sum(axis=0)
        return result


class Nodes:
    """Every node of a hierarchy of some depth, from its sorted leaves.

    Attributes
    ----------
    paths
        The deepest first, and the root last.
    order
        Their places in the order of an outline: each node before its children.
    """

    def __init__(self, leaves: Sequence[Path], depth: int) -> None:
        self._tiers: list[Tier] = []
        for own in range(depth, -1, -1):
            self._tiers.append(Tier.above(self._tiers[-1].paths if self._tiers else leaves, own))
        self.paths = [path for tier in self._tiers for path in tier.paths]
        self.order = sorted(range(len(self.paths)), key=self.paths.__getitem__)

    def by_tier(self, figures: Floats) -> Iterator[Floats]:
        """The sums of figures whose first axis is by leaf, one depth at a time."""
        for tier in self._tiers:
            figures = tier.sums(figures)
            yield figures

    def sums(self, figures: Floats) -> Floats:
        """The same, all together."""
        return np.concatenate(list(self.by_tier(figures)))
