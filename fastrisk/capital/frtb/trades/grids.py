"""One day's book on curves that have a node at each of the rules' tenors.

A bump of one tenor is a triangle that falls to 0 at the tenors on either side. The market's own
pillars cannot draw it: a flat curve has only one. So nodes are added where they leave the curve
as it was, and the same legs are tied to that market.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.market.factors import FACTOR_KINDS, Factor, FactorKind, tenor_years
from fastrisk.market.levels import Levels
from fastrisk.market.table import FactorTable
from fastrisk.pricing.resolved import Groups, LegTable, ResolvedBook
from fastrisk.pricing.valuation import Slots, Valuation

_SOONEST = 1e-12  # years: a node at 0 would have no tenor
# A node of a curve or a surface: years, the second coordinate, and the level.
_Node = tuple[float, float, float]


def shares(years: Floats | Sequence[float], grid: Floats) -> Floats:
    """How much of each time goes to each tenor of `grid`, shape (times, tenors)."""
    return np.array([np.interp(years, grid, unit) for unit in np.eye(len(grid))]).T


def has_maturities(kind: FactorKind) -> bool:
    """Whether the second coordinate of its surface is the years of an underlying."""
    return kind.across is tenor_years


def regridded(
    book: Valuation, grid_of: Callable[[FactorKind], Floats | None], slots: Slots
) -> Valuation:
    """`book` on a market of one day, in which the curves that it reads have their kind's grid."""
    market, table = book.market, book.market.table
    levels = market.values[book.row]
    factors, values = list(table.factors), levels.tolist()
    log_linear = table.log_linear.tolist()
    read = (table.factors[column] for column in book.columns.tolist())
    for name, subject, is_surface in dict.fromkeys(
        (f.kind, f.subject, f.across > 0) for f in read if f.years
    ):
        if (grid := grid_of(kind := FACTOR_KINDS[name])) is None:
            continue
        curve = (table.surface_of if is_surface else table.curve_of)(name, subject)
        nodes = [(years, table.factors[c].across, values[c]) for c, years in curve.nodes]
        in_logs = log_linear[curve.nodes[0][0]]
        grid = np.maximum(grid, _SOONEST)
        new = _on_surface(nodes, grid, kind) if is_surface else _on_curve(nodes, grid, in_logs)
        for years, across, level in new:
            title = f"{name}:{subject} at {years:g} years" + (f" by {across:g}" if across else "")
            factors.append(Factor(name, subject, years, title, across))
            values.append(level)
            log_linear.append(in_logs)

    ranks = {name: rank for rank, name in enumerate(FACTOR_KINDS)}
    keys = [(ranks[f.kind], f.subject, f.years, f.across) for f in factors]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    finer = FactorTable([factors[i] for i in order], np.array(log_linear, bool)[order])
    today = np.array(values)[order]
    # The rules' shocks do not depend on how the user has said that a factor moves.
    logarithmic = np.array([kind.relative for kind in finer.kinds], bool) & (today > 0)
    day = Levels(finer, market.dates[book.row : book.row + 1], today[None], logarithmic)
    day.conventions, day.sticky = market.conventions, market.sticky
    whole = book.book
    tables = [legs.tied_to(day, book.base) for legs in whole.tables]
    resolved = ResolvedBook(tables, day, book.base, whole.positions, whole.formulas)
    return Valuation(resolved, 0, slots=slots)


def in_default(book: Valuation, slots: Slots) -> Valuation:
    """`book` with its legs as they would be if the issuers of their underlyings had defaulted."""
    whole, market = book.book, book.market
    tables = [_defaulted(legs, market, book.base) for legs in whole.tables]
    resolved = ResolvedBook(tables, market, book.base, whole.positions, whole.formulas)
    return Valuation(resolved, book.row, slots=slots)


def _defaulted(table: LegTable, market: Levels, base: str) -> LegTable:
    if (keys := [*map(table.kind.in_default, table.keys)]) == table.keys:
        return table
    standing, struck = (
        Groups(table.kind, keys, legs) if legs else None for legs in (table.standing, table.struck)
    )
    return LegTable(standing, struck, market, base)


def _on_curve(nodes: Sequence[_Node], grid: Floats, log_linear: bool) -> Iterator[_Node]:
    years, _, levels = np.array(nodes).T
    new = np.setdiff1d(grid, years)
    if log_linear:
        inside = np.clip(new, years[0], years[-1])
        found = np.interp(inside, years, levels * years) / inside
    else:
        found = np.interp(new, years, levels)
    return ((at, 0.0, level) for at, level in zip(new.tolist(), found.tolist(), strict=True))


def _on_surface(nodes: Sequence[_Node], grid: Floats, kind: FactorKind) -> Iterator[_Node]:
    """A surface by maturity is linear both ways. One by strike is linear in total variance."""
    years, across, levels = np.array(nodes).T
    rows, by_maturity = np.unique(years), has_maturities(kind)
    known = {(at, point) for at, point, _ in nodes}
    for at in np.union1d(rows, grid).tolist():
        inside = min(max(at, rows[0]), rows[-1])
        near = np.unique([rows[rows <= inside][-1], rows[rows >= inside][0]])
        points = np.union1d(across[np.isin(years, near)], grid if by_maturity else [])
        ends = np.array([np.interp(points, across[years == t], levels[years == t]) for t in near])
        (weights,) = shares([inside], near)
        found = weights @ ends if by_maturity else np.sqrt(weights * near @ ends**2 / inside)
        for point, level in zip(points.tolist(), found.tolist(), strict=True):
            if (at, point) not in known:
                yield at, point, level
