"""The P&L cube: each leaf of a hierarchy in each scenario. Any slice of it is a sum."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import (
    Floats,
    confidence_level,
    is_pandas,
    number,
    series,
    whole,
)
from fastrisk._base.threads import thread_count
from fastrisk.errors import InputError
from fastrisk.market.dates import to_dates
from fastrisk.portfolio.grouping import NONE, Path, filter_of, paths_matching, title
from fastrisk.risk.hierarchy import stored
from fastrisk.risk.hierarchy.basis import Basis, check_size
from fastrisk.risk.hierarchy.nodes import Tier
from fastrisk.risk.hierarchy.origins import Origin, Source
from fastrisk.risk.hierarchy.tree import CLASS, FIGURES, RiskTree, contribution_weights, tree_of
from fastrisk.risk.result import Risk, Several

if TYPE_CHECKING:
    import pandas as pd

_OWN_COLUMNS = {*stored.COLUMNS, *FIGURES, "depth", "confidence"}


class PnlCube:
    """Scenario P&L by the leaves of a hierarchy. Get one from `pnl_cube` or `read_cube`.

    It never changes: `where`, `with_pnl` and ``+`` give new cubes.

    Attributes
    ----------
    by, leaves
        The labels, and each leaf's values of them, sorted.
    total : array of shape (scenarios,)
        P&L over the horizon, profit positive.
    pnl : array of shape (scenarios, leaves)
    value : float
        Today's, in `base`.
    dates : array of shape (scenarios,), or None
        The day on which each scenario's move ended, if they come from history.
    probabilities : array of shape (scenarios,)
    as_of, base, notes
        As in `Risk`.
    """

    def __init__(
        self,
        basis: Basis,
        by: tuple[str, ...],
        paths: Sequence[Path],
        pnl: Floats,
        values: Floats,
        origins: Sequence[Origin | None] | None = None,
    ) -> None:
        # A row of `pnl` for each path. Paths repeat where cubes that share a leaf were added.
        origins = [None] * len(paths) if origins is None else origins
        order = sorted(range(len(paths)), key=paths.__getitem__)
        if order != list(range(len(paths))):
            paths, origins = [paths[k] for k in order], [origins[k] for k in order]
            pnl, values = pnl[order], values[order]
        self._basis, self._paths, self._origins = basis, paths, origins
        self._rows, self._values = np.ascontiguousarray(pnl), values
        self._tier = Tier.above(paths, len(by))
        self.by, self.leaves, self.value = by, tuple(self._tier.paths), float(values.sum())
        self.as_of, self.base, self.notes = basis.as_of, basis.base, basis.notes
        self.dates = None if basis.dates is None else _frozen(basis.dates)
        self.probabilities: Floats = _frozen(basis.probabilities)

    def __repr__(self) -> str:
        return (
            f"<PnlCube of {len(self.leaves):,} leaves by {title(self.by) or 'nothing'}, in "
            f"{self._basis.size:,} {self._basis.model} scenarios; {self.base} on {self.as_of}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return PnlCube, (self._basis, self.by, self._paths, self._rows, self._values)

    @cached_property
    def total(self) -> Floats:
        """P&L by scenario."""
        result: Floats = _frozen(self._rows.sum(axis=0))
        return result

    @cached_property
    def pnl(self) -> Floats:
        """P&L by scenario and leaf."""
        result: Floats = _frozen(self._tier.sums(self._rows).T)
        return result

    @overload
    def risk(self, confidence: float = 0.99) -> Risk[float]: ...
    @overload
    def risk(self, confidence: Several) -> Risk[Floats]: ...
    @overload
    def risk(self, confidence: ArrayLike = 0.99) -> Risk: ...
    def risk(self, confidence: ArrayLike = 0.99) -> Risk:
        """VaR and ES of the whole cube, as `measure` gives them."""
        return self._basis.risk(self.total, self.value, confidence)

    def tree(
        self, confidence: ArrayLike = 0.99, *, stable: bool = True, threads: int | None = None
    ) -> RiskTree:
        """Every node's own VaR and ES, and its contributions to the whole cube's.

        With `stable`, VaR contributions are as `Contributions.stable_var`; else they are the
        losses in the one scenario at VaR.
        """
        parts = self._basis, self.by, self._paths, self._rows, self._values
        return tree_of(*parts, confidence, stable, thread_count(threads))

    def where(self, given: Mapping[str, Any] | None = None, /, **labels: Any) -> PnlCube:
        """The leaves that have a value, or one of a list of values, of each label.

        Examples
        --------
        >>> cube.where(desk="Rates", book=["Swaps", "Bonds"])
        >>> cube.where({"class": "vol"})
        """
        kept = np.flatnonzero(
            paths_matching(self._paths, self.by, filter_of(given, labels))
        ).tolist()
        paths, origins = [self._paths[k] for k in kept], [self._origins[k] for k in kept]
        return PnlCube(self._basis, self.by, paths, self._rows[kept], self._values[kept], origins)

    def __add__(self, other: PnlCube) -> PnlCube:
        """The P&L of both books. It is an error, which says why, if their scenarios differ."""
        if not isinstance(other, PnlCube):
            raise InputError(
                f"a cube adds to a cube; got {type(other).__name__} (with_pnl takes a vector)"
            )
        return added([self, other])

    def __radd__(self, other: int) -> PnlCube:
        """So that `sum`, which starts from 0, takes cubes."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def with_pnl(self, pnl: ArrayLike, labels: Mapping[str, str], *, value: float = 0.0) -> PnlCube:
        """This cube with one more leaf, whose P&L another system worked out.

        Parameters
        ----------
        pnl : array of shape (scenarios,), or Series
            Over the cube's horizon and in its base currency, profit positive. A Series indexed by
            dates is matched to `dates`; anything else is taken in the cube's order.
        labels
            Its place in the hierarchy, such as ``{"desk": "Exotics"}``.
        value
            Its value today.
        """
        wanted = filter_of(labels, {})
        if any(label not in self.by or len(own) != 1 for label, own in wanted.items()):
            raise InputError(f"labels takes one value for any of {title(self.by)}; got {labels!r}")
        path = tuple([wanted.get(label, (NONE,))[0] for label in self.by])
        vector, how = self._in_order(pnl)
        note = f"The P&L of {title(path) or 'a part'} came from elsewhere, and was matched {how}."
        basis, worth = replace(self._basis, notes=(note,)), np.array([number(value, "value")])
        return self + PnlCube(basis, self.by, [path], vector[None], worth)

    def drill(
        self,
        confidence: float = 0.99,
        count: int | None = 20,
        *,
        stable: bool = True,
        threads: int | None = None,
    ) -> pd.DataFrame:
        """The `count` trades that contribute most to this cube's ES, or all if that is None.

        Only the tail's scenarios are revalued again. A leaf whose trades are not at hand, as in a
        cube from a file, is one row without a position.

        Returns
        -------
        DataFrame
            The labels, `position`, `var_contribution` and `es_contribution`, the largest first.
        """
        import pandas as pd

        levels, threads = np.array([confidence_level(confidence)]), thread_count(threads)
        count = None if count is None else whole(count, "count")
        tail, weights = contribution_weights(self._basis.loss(self.total), levels, stable)
        leaf_of: dict[tuple[Source, str | None], dict[int, list[int]]] = {}
        for leaf, origin in enumerate(self._origins):
            if origin:
                slots = leaf_of.setdefault((origin.source, origin.risk_class), {})
                slots.setdefault(origin.slot, []).append(leaf)
        leaves = [leaf for leaf, origin in enumerate(self._origins) if not origin]
        figures = [weights @ self._rows[np.ix_(np.array(leaves, np.intp), tail)].T]
        owners: list[tuple[Source, int] | None] = [None] * len(leaves)
        for (source, risk_class), slots in leaf_of.items():
            rows, own_slots, own = source.trades(slots, risk_class, tail, weights, threads)
            # A cube that was added to itself holds each of its trades more than once.
            own = own * np.array([len(slots[slot]) for slot in own_slots.tolist()])
            largest = np.argsort(-own[1], kind="stable")[:count]
            leaves += [slots[slot][0] for slot in own_slots[largest].tolist()]
            owners += [(source, row) for row in rows[largest].tolist()]
            figures.append(own[:, largest])
        var, es = np.hstack(figures) + 0.0
        order = np.argsort(-es, kind="stable")[:count].tolist()
        frame = pd.DataFrame([self._paths[leaves[k]] for k in order], columns=list(self.by))
        if "position" not in self.by:
            chosen = (owners[k] for k in order)
            frame["position"] = [own and own[0].table.name(own[1]) for own in chosen]
        return frame.assign(var_contribution=var[order], es_contribution=es[order])

    def to_frame(self) -> pd.DataFrame:
        """A row for each leaf and scenario: the labels, scenario, date, probability and P&L."""
        import pandas as pd

        size, count = self._basis.size, len(self.leaves)
        columns: dict[str, Any] = {
            label: pd.Categorical([leaf[depth] for leaf in self.leaves]).repeat(size)
            for depth, label in enumerate(self.by)
        }
        dates = np.full(size, "NaT", "datetime64[D]") if self.dates is None else self.dates
        shared = {"scenario": np.arange(size), "date": dates, "probability": self.probabilities}
        columns |= {name: np.tile(own, count) for name, own in shared.items()}
        return pd.DataFrame({**columns, "pnl": self.pnl.T.ravel()})

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        """Store the table of `to_frame`, for `read_cube` or any reader of Parquet.

        If the write fails, a file that is already there stays as it was.
        """
        values = self._tier.sums(self._values)
        stored.write(path, stored.Contents(self._basis, self.by, self.leaves, self.pnl.T, values))

    def _in_order(self, pnl: Any) -> tuple[Floats, str]:
        vector, how = series(pnl, "pnl"), "by its order"
        if is_pandas(pnl) and pnl.index.dtype.kind not in "iu":
            if self.dates is None:
                raise InputError("the cube's scenarios have no dates; give pnl as an array")
            place = {day: k for k, day in enumerate(to_dates(pnl.index).tolist())}
            if len(place) < len(vector):
                raise InputError("pnl has more than one value for a date")
            if absent := [day for day in self.dates.tolist() if day not in place]:
                raise InputError(
                    f"pnl lacks {len(absent):,} of the scenarios' dates, the first {absent[0]}"
                )
            vector, how = vector[[place[day] for day in self.dates.tolist()]], "by date"
        if len(vector) != self._basis.size:
            raise InputError(f"pnl has {len(vector):,} values for {self._basis.size:,} scenarios")
        return vector, how


def read_cube(path: str | os.PathLike[str]) -> PnlCube:
    """A cube that `PnlCube.to_parquet` stored. It has leaves, but not the trades behind them."""
    return PnlCube(*stored.read(path))


def added(cubes: Sequence[PnlCube]) -> PnlCube:
    """Their sum. A label that only some of them have is "(none)" in the others."""
    basis = reduce(Basis.joined, [cube._basis for cube in cubes])
    by = tuple(dict.fromkeys(label for cube in cubes for label in cube.by))
    paths: list[Path] = []
    for cube in cubes:
        depths = [cube.by.index(label) if label in cube.by else -1 for label in by]
        paths += [tuple([path[k] if k >= 0 else NONE for k in depths]) for path in cube._paths]
    check_size(len(paths), basis.size)
    pnl, values = np.vstack([c._rows for c in cubes]), np.hstack([c._values for c in cubes])
    return PnlCube(basis, by, paths, pnl, values, [x for cube in cubes for x in cube._origins])


def check_labels(by: Sequence[str]) -> None:
    """Refuse labels that a cube cannot be cut by."""
    if "factor" in by:
        raise InputError(f"a cube splits by {CLASS!r}, but not by factor; contributions does")
    if taken := [label for label in by if label in _OWN_COLUMNS]:
        raise InputError(f"a cube's tables have their own column {taken[0]!r}; rename that label")


def _frozen(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view
