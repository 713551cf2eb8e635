"""The vertices that a book's cash flows are mapped to, and their history."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.bonds.curves import interpolation
from fastrisk.bonds.mapping import Grid
from fastrisk.market.history import levels_of
from fastrisk.market.table import Route
from fastrisk.models.history import History
from fastrisk.pricing.kind import LegKind
from fastrisk.pricing.valuation import Valuation


def vertex_name(curve: str, years: float) -> str:
    """A name in the style of a rate factor, on a curve such as EUR or EUR:ESTR."""
    months = round(12 * years)
    in_months = months % 12 and math.isclose(months, 12 * years)
    return f"rate:{curve}:{months}M" if in_months else f"rate:{curve}:{years:g}Y"


class Payments(NamedTuple):
    """Known payments: whose they are, the years until they are due, and their present values."""

    owners: Indices
    times: Floats
    values: Floats


def known_payments(book: Valuation) -> tuple[dict[tuple[str, str], Payments], set[LegKind]]:
    """The legs that are known payments, by currency and curve; and the kinds of those legs."""
    found: dict[tuple[str, str], list[Payments]] = {}
    kinds = set()
    for table in book.book.tables:
        for legs in book.legs(table.kind):
            times = np.maximum(legs.years - book.elapsed, 0)
            if (values := table.kind.payments(legs, book.today, times)) is None:
                break
            kinds.add(table.kind)
            values = values * book.today.spot(legs.key.currency + book.base)
            own = found.setdefault((legs.key.currency, legs.key.curve), [])
            own.append(Payments(legs.owner, times, values))
    joined = {key: map(np.concatenate, zip(*found[key], strict=True)) for key in sorted(found)}
    return {key: Payments(*columns) for key, columns in joined.items()}, kinds


class Flows:
    """One curve's cash flows, in the base currency, and the vertices around them.

    Attributes
    ----------
    years, names
        The vertices, but for the one at time 0, which is cash.
    factors
        The tenors of the market's curve that the flows and vertices lie among.
    blends
        A vertex's move is this weighted mean of those factors' moves.
    durations
        The share of its value that a vertex loses per unit of its move.
    """

    def __init__(
        self,
        key: tuple[str, str],
        payments: Payments,
        book: Valuation,
        vertices: Sequence[float] | None,
        by_position: bool,
    ) -> None:
        self.curve = ":".join(filter(None, key))
        self.owners, self.times, self.values = payments
        self._groups = self.owners.astype(np.int64) if by_position else None
        self._rows = len(book.owners) if by_position else 1

        market, later = book.market, self.times[self.times > 0]
        self.years = np.zeros(0)
        nodes: Route = ()
        if len(later):
            curve = market.table.curve(*key)
            self.years = _around(vertices or curve.years, later)
            # `derivatives` needs the tenors of flows before the first vertex too.
            nodes = curve.covering(min(self.years[0], later.min()), self.years[-1])
        self.factors = [market.table.names[column] for column, _ in nodes]
        self._tenors = np.array([tenor for _, tenor in nodes])
        quoted = dict(zip(self._tenors.tolist(), self.factors, strict=True))
        self.names = [quoted.get(t) or vertex_name(self.curve, t) for t in self.years.tolist()]

        # A rate that moves by log changes moves by its level times as much.
        levels = np.array([market.value(column, book.row) for column, _ in nodes])
        self._scales = np.where([market.logarithmic[column] for column, _ in nodes], levels, 1.0)
        weights = interpolation(self.years, self._tenors)
        self._log_linear = any(market.table.log_linear[column] for column, _ in nodes)
        if self._log_linear:
            weights = weights * self._tenors / self._within(self.years)[:, None]
        units = weights @ self._scales
        self.blends = weights * self._scales / units[:, None]
        self.durations, self._rates = self.years * units, weights @ levels

    def split(self, method: str, price_vols: Floats, neighbours: Floats) -> tuple[Floats, Floats]:
        """Present values as cash, shape (rows,), and at the vertices, shape (rows, vertices)."""
        grid = Grid(
            np.append(0, self.years),
            method,
            np.append(0, price_vols),
            np.append(0, neighbours)[: len(self.years)],
            np.append(self._rates[:1].sum(), self._rates),
        )
        values = grid.map(self.times, self.values, self._groups, self._rows)
        return values[:, 0], values[:, 1:]

    def derivatives(self) -> Floats:
        """Of the flows as they are, unmapped, by the moves of `factors`; shape (rows, factors)."""
        grid, exposures = Grid(self._tenors, "linear"), -self.times * self.values
        scales = self._scales
        if self._log_linear:
            exposures, scales = exposures / self._within(self.times), scales * self._tenors
        return grid.map(self.times, exposures, self._groups, self._rows) * scales

    def _within(self, times: Floats) -> Floats:
        return np.clip(times, self._tenors[0], self._tenors[-1])


def _around(vertices: Sequence[float], times: Floats) -> Floats:
    """The vertices that `times` lie among, with one more if they go past the last."""
    grid = np.array(vertices)
    if times.max() > grid[-1]:
        grid = np.append(grid, math.ceil(times.max()))
    first = max(int(grid.searchsorted(times.min(), "right")) - 1, 0)
    return grid[first : grid.searchsorted(times.max()) + 1]


@dataclass(frozen=True, eq=False)
class VertexHistory(History):
    """A history whose factors include vertices between the market's tenors."""

    blends: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, history: History, curves: Sequence[Flows], others: Sequence[str]) -> VertexHistory:
        """`history` with the vertices of `curves`, and then `others`, as its factors."""
        blends = {
            name: {factor: w for factor, w in zip(flows.factors, blend, strict=True) if w}
            for flows in curves
            for name, blend in zip(flows.names, flows.blends.tolist(), strict=True)
        }
        shared: dict[str, Any] = {f.name: getattr(history, f.name) for f in fields(History)}
        shared["factors"] = tuple(dict.fromkeys([*blends, *others]))
        return cls(**shared, blends=blends)

    def changes(self, window: int, days: int = 1) -> Floats:
        blends = [self.blends.get(name, {name: 1.0}) for name in self.factors]
        quoted = list(dict.fromkeys(name for blend in blends for name in blend))
        market = levels_of(self._market)
        moves = market.changes(market.table.columns(quoted), self._row, window, days)
        if quoted == list(self.factors):
            return moves
        result = np.zeros((window, len(blends)))
        for column, blend in enumerate(blends):
            for name, weight in blend.items():
                result[:, column] += weight * moves[:, quoted.index(name)]
        return result
