"""A book's Greeks, in total and by tenor."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.dates import DateLike
from fastrisk._base.results import Result, figure, table
from fastrisk._base.threads import thread_count
from fastrisk.market import Market
from fastrisk.portfolio import European, Formula, Portfolio
from fastrisk.portfolio.ledger import Ledger
from fastrisk.portfolio.prepared import FIRST, OFFSETS, SECOND
from fastrisk.portfolio.revaluation import Revaluation
from fastrisk.risk.parts import Groups
from fastrisk.risk.pipeline import check_subjects
from fastrisk.risk.shocks import moves_from_shifts

if TYPE_CHECKING:
    import pandas as pd

# For each kind of term structure: the Greek, and the shift that it is quoted for.
_TERMS = {
    "vol": ("vega", "1 vol point", 0.01),
    "rr25": ("risk reversal", "1 vol point", 0.01),
    "bf25": ("butterfly", "1 vol point", 0.01),
    "rate": ("rho", "1bp", 1e-4),
}


@dataclass(frozen=True, eq=False, repr=False)
class BookGreeks(Result):
    """What `greeks` found: one row for each Greek and factor, in the base currency.

    Attributes
    ----------
    greeks, factors, shifts : tuple of str
        Each row's Greek, what is moved, and by how much.
    total : array of shape (rows,)
    by, parts, by_part
        How the book was cut, the parts' names, and their figures of shape (rows, parts).
    """

    value: float
    base: str
    as_of: datetime.date
    greeks: tuple[str, ...]
    factors: tuple[str, ...]
    shifts: tuple[str, ...]
    total: Floats
    by: str | None
    parts: tuple[str, ...]
    by_part: Floats

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        index = pd.MultiIndex.from_arrays([self.greeks, self.factors], names=["greek", "factor"])
        whole = pd.DataFrame({"shift": self.shifts, "total": self.total}, index)
        return pd.concat([whole, pd.DataFrame(self.by_part, index, list(self.parts))], axis=1)

    def _heading(self) -> str:
        return f"Value {figure(self.value)} {self.base} on {self.as_of}; P&L for each shift"

    def __repr__(self) -> str:
        # Differences leave rounding noise where a Greek is zero, which would clutter the table.
        noise = 1e-8 * np.abs(np.append(self.total, self.by_part)).max()
        total, by_part = (np.where(abs(x) > noise, x, 0.0) for x in (self.total, self.by_part))
        return f"{self._heading()}\n{table(replace(self, total=total, by_part=by_part).to_frame())}"


def greeks(
    book: Portfolio,
    market: Market,
    *,
    by: str | None = None,
    as_of: DateLike | None = None,
    threads: int | None = None,
) -> BookGreeks:
    """The book's Greeks as amounts of the base currency, from differences of full revaluations.

    Delta is 0.01 S dV/dS and gamma (0.01 S)^2 d2V/dS2, for each quoted FX rate or price S. Vega,
    vanna, volga and the smile's sensitivities are per vol point, and rho per basis point: for a
    whole curve, then for each tenor. Theta is the P&L of one calendar day in a still market.

    Parameters
    ----------
    by : str, optional
        Add a column for each "position", or each value of a label, as in `contributions`.
    """
    check_subjects(book, market)
    ledger, threads = book._ledger(market.at(as_of), 0), thread_count(threads)
    groups = None if by is None else Groups(ledger, by, threads)
    names, slots = (groups.names, groups.slots) if groups else ((), None)
    parts, rows = Revaluation(ledger, slots), list(_rows(ledger))
    figures = []
    for row in rows:
        shifts = np.concatenate([np.outer(OFFSETS, step) for step in row.steps])
        pnl = parts.pnl(moves_from_shifts(ledger, shifts, row.greek), threads)
        figures.append(np.einsum("s,sp->p", row.weights, pnl))
    tomorrow = Ledger(ledger.positions, ledger.today, ledger.base, 1 / 365)
    by_part = np.array([*figures, Revaluation(tomorrow, slots).carry()])
    labels = zip(*(row[:3] for row in rows), ("theta", "time", "1 day"), strict=True)
    kinds, factors, units = labels
    return BookGreeks(
        float(parts.values.sum()),
        ledger.base,
        ledger.today.date,
        kinds,
        factors,
        units,
        by_part.sum(axis=1),
        by,
        names,
        by_part[:, : len(names)],
    )


class _Row(NamedTuple):
    """The Greek is `weights` times the P&L at each of the offsets along each of `steps`."""

    greek: str
    factor: str
    shift: str
    steps: list[Floats]
    weights: Floats


def _rows(ledger: Ledger) -> Iterator[_Row]:
    names, levels, numbers = ledger.factors, ledger.levels, ledger.numbers
    each = np.arange(len(names))
    curves: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        if name.partition(":")[0] in _TERMS:
            curves.setdefault(name.rpartition(":")[0], []).append(number)

    def spot(number: int) -> Floats:  # a hundredth of the quoted shift
        return np.where(each == number, 1e-4 * levels, 0.0)

    def level(chosen: list[int]) -> float:
        """A step of a basis point, or less if that would be a good part of a positive level."""
        signed = not (names[chosen[0]].startswith("vol:") or ledger.logarithmic[chosen].any())
        least = 0.0 if signed else float(levels[chosen].min())
        return min(1e-4, least / 100) if least > 0 else 1e-4

    spots = [n for n, name in enumerate(names) if name.startswith(("fx:", "price:"))]
    curved: dict[int, set[str]] = {}  # the spots that options are on, and those options' vols
    for line in ledger.lines:
        if line.kind in (European, Formula):
            used = [numbers[column] for column, _ in line.routes[1] + line.routes[4]]
            vols = {names[n].rpartition(":")[0] for n in used if names[n].startswith("vol:")}
            for number in set(used).intersection(spots):
                curved.setdefault(number, set()).update(vols)

    for number in spots:
        yield _Row("delta", names[number], "1%", [spot(number)], 100 * FIRST)
    for number in sorted(curved):
        yield _Row("gamma", names[number], "1%", [spot(number)], 100**2 * SECOND)
    for kind, (greek, shift, size) in _TERMS.items():
        for curve, tenors in curves.items():
            if curve.startswith(f"{kind}:"):
                for name, chosen in [(curve, tenors), *((names[n], [n]) for n in tenors)]:
                    step = level(chosen)
                    along = np.where(np.isin(each, chosen), step, 0.0)
                    yield _Row(greek, name, shift, [along], size / step * FIRST)
    for curve, tenors in curves.items():
        if curve.startswith("vol:"):
            step = level(tenors)
            along, points = np.where(np.isin(each, tenors), step, 0.0), 0.01 / step
            yield _Row("volga", curve, "1 vol point", [along], points**2 * SECOND)
            for number in sorted(n for n in curved if curve in curved[n]):
                steps = [spot(number) + along, spot(number) - along]
                weights = 100 * points / 4 * np.append(SECOND, -SECOND)
                yield _Row("vanna", f"{names[number]}, {curve}", "1%, 1 vol point", steps, weights)
