"""VaR, ES and contributions at every node of a hierarchy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, Indices, confidence_levels
from fastrisk._base.results import Result, figure, heading_of
from fastrisk.distributions import Empirical
from fastrisk.measures import column_tails
from fastrisk.portfolio.grouping import Path
from fastrisk.risk.hierarchy.basis import Basis
from fastrisk.risk.hierarchy.nodes import Nodes
from fastrisk.risk.marginals import tail_weights
from fastrisk.risk.result import Risk
from fastrisk.risk.stable import stable_weights

if TYPE_CHECKING:
    import pandas as pd

CLASS = "class"
FIGURES = ("var", "es", "var_contribution", "es_contribution")
_MOST_PRINTED = 60


@dataclass(frozen=True, eq=False, repr=False)
class RiskTree(Result):
    """What `PnlCube.tree` found. Figures have shape (nodes,), or (levels, nodes) for several.

    Attributes
    ----------
    risk : Risk
        Of the root.
    by, nodes
        The labels, and each node as its values of the first few. The root, ``()``, comes first,
        and each node before its children.
    value
        Today's, by node; NaN within a risk class.
    var, es
        Of each node alone.
    var_contribution, es_contribution
        To the root's figures. Those of a node's children add up to its own.
    stable : bool
        Whether the VaR contributions are the stable ones.
    """

    risk: Risk
    by: tuple[str, ...]
    nodes: tuple[tuple[str, ...], ...]
    value: Floats
    var: Floats
    es: Floats
    var_contribution: Floats
    es_contribution: Floats
    stable: bool

    def to_frame(self) -> pd.DataFrame:
        """A row for each level and node. The labels below a node's depth are empty."""
        import pandas as pd

        levels, count = np.ravel(self.risk.confidence), len(self.nodes)
        padded = [node + (None,) * (len(self.by) - len(node)) for node in self.nodes]
        columns = {
            "depth": [len(node) for node in self.nodes] * len(levels),
            "confidence": levels.repeat(count),
            "value": np.tile(self.value, len(levels)),
            **{name: getattr(self, name).ravel() for name in FIGURES},
        }
        labels = pd.DataFrame(padded * len(levels), columns=list(self.by))
        return pd.concat([labels, pd.DataFrame(columns)], axis=1)

    def _heading(self) -> str:
        return heading_of(self.risk)

    def __repr__(self) -> str:
        within = np.bincount([len(node) for node in self.nodes]).cumsum()
        depth = max(int((within <= _MOST_PRINTED).sum()) - 1, 1)
        shown = [k for k, node in enumerate(self.nodes) if len(node) <= depth][:_MOST_PRINTED]
        nodes = [self.nodes[k] for k in shown]
        names = ["  " * len(node) + (node[-1] if node else "Total") for node in nodes]
        lines = [self._heading()]
        for k, level in enumerate(np.ravel(self.risk.confidence)):
            columns = [_aligned([f"At {100 * level:g}%", *names], "<")]
            for name in FIGURES:
                figures = np.atleast_2d(getattr(self, name))[k, shown]
                columns.append(_aligned([name, *map(figure, figures)], ">"))
            lines += map("  ".join, zip(*columns, strict=True))
        if len(shown) < len(self.nodes):
            lines.append(f"{len(shown)} of {len(self.nodes):,} nodes; to_frame() has them all.")
        return "\n".join(lines)


def _aligned(cells: list[str], side: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{side}{width}}" for cell in cells]


def contribution_weights(loss: Empirical, levels: Floats, stable: bool) -> tuple[Indices, Floats]:
    """Some scenarios, and the weights on their P&L that give VaR at each level and then ES."""
    tail, weights = tail_weights(loss, levels, 0)
    if not stable:
        return tail, -weights
    wider, own = stable_weights(loss, levels)
    both = np.union1d(tail, wider)
    result = np.zeros((len(weights), len(both)))
    result[: len(levels), both.searchsorted(wider)] = own
    result[len(levels) :, both.searchsorted(tail)] = weights[len(levels) :]
    return both, -result


def tree_of(
    basis: Basis,
    by: tuple[str, ...],
    leaves: Sequence[Path],
    pnl: Floats,
    values: Floats,
    confidence: ArrayLike,
    stable: bool,
    threads: int,
) -> RiskTree:
    """From sorted leaves, and their P&L of shape (leaves, scenarios)."""
    levels, one_level = confidence_levels(confidence)
    nodes, tails, linear = Nodes(leaves, len(by)), [], basis.method == "linear"
    for sums in nodes.by_tier(pnl):
        tails.append(np.vstack(column_tails(sums.T, basis.weights, levels, linear, threads)[:2]))
    total, value = sums[0].copy(), nodes.sums(values)[nodes.order]
    tail, weights = contribution_weights(basis.loss(total), levels, stable)
    shares = nodes.sums(np.einsum("ls,fs->lf", pnl[:, tail], weights)).T
    paths = tuple([nodes.paths[place] for place in nodes.order])
    if CLASS in by:
        value[[len(path) > by.index(CLASS) for path in paths]] = np.nan
    shape: Any = (4, -1) if one_level else (4, len(levels), -1)
    var, es, var_part, es_part = np.vstack([np.hstack(tails), shares])[:, nodes.order].reshape(
        shape
    )
    risk = basis.risk(total, float(value[0]), confidence)
    return RiskTree(risk, by, paths, value, var, es, var_part + 0.0, es_part + 0.0, bool(stable))
