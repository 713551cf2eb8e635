"""A book's Greeks, in total and by tenor."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.dates import DateLike
from fastrisk._base.results import Result, figure, table
from fastrisk._base.threads import thread_count
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.factors import CDS, FACTOR_KINDS, FUTURE, RATE, SPREAD, tenor_years
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects, prepared_on
from fastrisk.portfolio.grouping import title
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.sensitivities import STEP, Bumps, Sensitivities, differentiate
from fastrisk.pricing.valuation import Valuation
from fastrisk.risk.parts import Groups

if TYPE_CHECKING:
    import pandas as pd

_SPOT, _VOL_CURVE = 1, 2  # the roles of the bumps that have a vanna between them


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

    def dv01(self) -> pd.DataFrame:
        """P&L for a rise of one basis point in each zero rate: the rho of each tenor."""
        return self._by_tenor(RATE.greek.name)

    def cs01(self) -> pd.DataFrame:
        """P&L for a rise of one basis point in each tenor of the spread and CDS curves."""
        return self._by_tenor(SPREAD.greek.name)

    def _by_tenor(self, greek: str) -> pd.DataFrame:
        rows = zip(self.greeks, self.factors, strict=True)
        chosen = [name == greek and _has_tenor(factor) for name, factor in rows]
        return self.to_frame().loc[chosen].droplevel("greek").drop(columns="shift")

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
    by: str | Sequence[str] | None = None,
    as_of: DateLike | None = None,
    threads: int | None = None,
) -> BookGreeks:
    """The book's Greeks as amounts of the base currency, from differences of revaluations.

    Delta is 0.01 S dV/dS and gamma (0.01 S)^2 d2V/dS2, for each quoted FX rate or price S. Vega,
    vanna, volga and the smile's sensitivities are per vol point, and rho and CS01 per basis point:
    for a whole curve, then for each tenor. A book on named curves or credit spreads also has each
    currency's DV01, the rho of all its curves. Theta is the P&L of one day in a still market.

    Parameters
    ----------
    by : str or list of str, optional
        Add a column for each "position", or each value of a label, as in `contributions`.
    """
    check_subjects(book, market)
    threads = thread_count(threads)
    prepared = prepared_on(book, market, as_of, threads=threads)
    groups = None if by is None else Groups(prepared, by, threads)
    names, parts = (groups.names, groups.valuation) if groups else ((), valuation_of(prepared))
    ladder = _Ladder(parts)
    figures = ladder.figures(differentiate(parts, ladder.bumps(), threads), len(parts.values))
    totals = _dv01_by_currency(parts, ladder.labels, figures)
    by_part = np.vstack([figures, *totals.values(), parts.by(parts.slots, 1 / 365).carry])
    kinds, factors, units = zip(*ladder.labels, *totals, ("theta", "time", "1 day"), strict=True)
    return BookGreeks(
        float(parts.values.sum()),
        parts.base,
        parts.date,
        kinds,
        factors,
        units,
        by_part.sum(axis=1),
        None if by is None else title(by),
        names,
        by_part[:, : len(names)],
    )


def _has_tenor(name: str) -> bool:
    """Whether a row is of one factor, and not of a curve such as that of the issuer 3M."""
    return name.count(":") > 1 and tenor_years(name.rpartition(":")[2]) is not None


def _dv01_by_currency(
    book: Valuation, labels: list[tuple[str, str, str]], figures: Floats
) -> dict[tuple[str, str, str], Floats]:
    """Rows for all of a currency's curves at once; none for a book on default curves alone."""
    table = book.market.table
    if not any(
        table.kinds[column] in (SPREAD, CDS)
        or (table.kinds[column] is RATE and ":" in table.factors[column].subject)
        for column in book.columns.tolist()
    ):
        return {}
    totals: dict[tuple[str, str, str], Floats] = {}
    for (greek, name, shift), row in zip(labels, figures, strict=True):
        if greek == RATE.greek.name and not _has_tenor(name):
            label = "DV01", ":".join(name.split(":")[:2]), shift
            totals[label] = totals.get(label, 0.0) + row
    return totals


class _Ladder:
    """The rows of a book's Greeks, and the bumps that give them.

    Attributes
    ----------
    labels
        Each row's Greek, what is moved, and by how much.
    """

    def __init__(self, book: Valuation) -> None:
        self._book, self._levels = book, book.levels.tolist()
        self._logarithmic = book.logarithmic.tolist()
        self.labels: list[tuple[str, str, str]] = []
        # Flat, three numbers to an item, since NumPy reads a list of tuples slowly.
        self._rows: list[float] = []  # two bumps as in `Sensitivities`, and a multiple
        self._entries: list[float] = []  # a bump, a factor and its step
        self._roles: list[int] = []

        columns, market = book.columns.tolist(), book.market.table
        self._factors = [market.factors[column] for column in columns]
        self._kinds = [market.kinds[column] for column in columns]
        vols_of = self._vols_by_spot()
        spots = self._add_spots(vols_of)
        curves: dict[str, list[int]] = {}
        for number, factor in enumerate(self._factors):
            if number not in spots:
                curves.setdefault(factor.curve, []).append(number)
        rank = {name: (not kind.implied, k) for k, (name, kind) in enumerate(FACTOR_KINDS.items())}
        whole = {
            curve: self._add_curve(curve, tenors)
            for curve, tenors in sorted(
                curves.items(), key=lambda x: rank[self._factors[x[1][0]].kind]
            )
        }
        for curve in self._curves_under_options():
            (bump, points), greek = whole[curve], self._kinds[curves[curve][0]].greek
            self._add_row(("gamma", curve, greek.shift), bump, bump, points**2)
        spots_of: dict[str, list[int]] = {}
        for number in sorted(vols_of):
            for curve in vols_of[number]:
                spots_of.setdefault(curve, []).append(number)
        for curve, tenors in curves.items():
            if self._kinds[tenors[0]].is_vol:
                (bump, points), point = whole[curve], self._kinds[tenors[0]].greek.shift
                self._roles[bump] = _VOL_CURVE
                self._add_row(("volga", curve, point), bump, bump, points**2)
                for number in spots_of.get(curve, ()):
                    label = "vanna", f"{book.factors[number]}, {curve}", f"1%, {point}"
                    self._add_row(label, spots[number], bump, 0.01 / STEP * points)

    def bumps(self) -> Bumps:
        bumps, factors, steps = np.array(self._entries).reshape(-1, 3).T
        roles = np.array(self._roles, np.uint8)
        return Bumps(
            self._book,
            bumps.astype(np.intp),
            factors.astype(np.intp),
            steps,
            second=True,
            shifts=True,
            roles=roles,
            partners=np.where(roles == _SPOT, _VOL_CURVE, 0),
        )

    def figures(self, found: Sensitivities, slots: int) -> Floats:
        """Shape (rows, slots)."""
        bumps, others, multiples = np.array(self._rows).reshape(-1, 3).T
        width = len(self._roles) + 1
        keys = (bumps * width + others).astype(np.int64)
        order, wanted = keys.argsort(), found.bump.astype(np.int64) * width + found.other
        rows = order[np.minimum(keys[order].searchsorted(wanted), len(keys) - 1)]
        values = np.where(keys[rows] == wanted, found.value * multiples[rows], 0.0)
        sums = np.bincount(rows * slots + found.slot, values, len(keys) * slots)
        return sums.reshape(len(keys), slots).astype(float, copy=False)

    def _vols_by_spot(self) -> dict[int, set[str]]:
        """The spots that options are on, and the curves of those options' vols."""
        found: dict[int, set[str]] = {}
        for kind, _, (_, *inputs) in self._book.reads():
            used = [] if kind.linear else [number for factors in inputs for number in factors]
            vols = {self._factors[number].curve for number in used if self._kinds[number].is_vol}
            for number in used:
                if self._kinds[number].spot:
                    found.setdefault(number, set()).update(vols)
        return found

    def _curves_under_options(self) -> list[str]:
        """The curves of forward prices that options are on."""
        found = set()
        for _, _, (_, *inputs) in self._book.reads() if FUTURE in self._kinds else ():
            used = [number for factors in inputs for number in factors]
            if any(self._kinds[number].is_vol for number in used):
                found |= {self._factors[n].curve for n in used if self._kinds[n] is FUTURE}
        return sorted(found)

    def _add_spots(self, curved: dict[int, set[str]]) -> dict[int, int]:
        """Add the deltas and gammas, and give each spot's bump."""
        spots, names = {}, self._book.factors
        for number, kind in enumerate(self._kinds):
            if kind.spot:
                spots[number] = self._add_bump([number], STEP, _SPOT)
                label = kind.greek.name, names[number], kind.greek.shift
                self._add_row(label, spots[number], -1, kind.greek.size / STEP)
        for number in sorted(curved):
            greek, bump = self._kinds[number].greek, spots[number]
            self._add_row(
                ("gamma", names[number], greek.shift), bump, bump, (greek.size / STEP) ** 2
            )
        return spots

    def _add_curve(self, curve: str, tenors: list[int]) -> tuple[int, float]:
        """Add the rows of a curve and its tenors. Gives its bump, and how many make its shift."""
        greek, names, steps = (
            self._kinds[tenors[0]].greek,
            self._book.factors,
            list(map(self._step, tenors)),
        )
        whole = self._add_bump(tenors, min(steps), 0), greek.size / min(steps)
        self._add_row((greek.name, curve, greek.shift), whole[0], -1, whole[1])
        for number, step in zip(tenors, steps, strict=True):
            bump = self._add_bump([number], step, 0)
            self._add_row((greek.name, names[number], greek.shift), bump, -1, greek.size / step)
        return whole

    def _step(self, number: int) -> float:
        """A basis point, or less if that is a good part of a level that must stay positive."""
        level, kind, logarithmic = (
            self._levels[number],
            self._kinds[number],
            self._logarithmic[number],
        )
        if level > 100 * STEP or kind.money or not (kind.floor or logarithmic):
            return STEP
        if logarithmic and -2 * STEP < level <= 0:
            raise InputError(
                f"{kind.greek.name}: {self._book.factors[number]} moves by log changes, so it "
                "cannot be shifted across or away from zero"
            )
        return level / 100 if level > 0 else STEP

    def _add_bump(self, factors: list[int], step: float, role: int) -> int:
        bump = len(self._roles)
        self._roles.append(role)
        for factor in factors:
            size = self._levels[factor] if self._kinds[factor].money else 1.0  # a share of a price
            self._entries += bump, factor, step * size
        return bump

    def _add_row(self, label: tuple[str, str, str], bump: int, other: int, multiple: float) -> None:
        self.labels.append(label)
        self._rows += bump, other, multiple
