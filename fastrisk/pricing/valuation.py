"""A resolved book on one day: its value, and its P&L in scenarios, summed into slots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Ints, require
from fastrisk._base.threads import map_blocks, spans
from fastrisk._core.book import DayBook
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.snapshot import Snapshot
from fastrisk.pricing.custom import Batch
from fastrisk.pricing.formula import BoundFormula, moved
from fastrisk.pricing.kind import LegKind, LiveLegs
from fastrisk.pricing.legs import Formula
from fastrisk.pricing.resolved import ResolvedBook, blame

BLOCK = 128  # scenarios, as in the kernel
TASK = 1_000_000  # nanoseconds of work worth handing to a thread


class Slots(NamedTuple):
    """The slot that each of a day's positions adds to, or -1 to leave it out; and how many."""

    of_position: Ints
    size: int

    @classmethod
    def each(cls, positions: int) -> Slots:
        """A slot for every position."""
        return cls(np.arange(positions, dtype=np.int32), positions)


class Valuation:
    """The book on one row of its market, in scenarios in which `elapsed` years pass.

    Parameters
    ----------
    slots
        Without them the whole book is slot 0.
    settled
        Leave out what expires on the day, as a backtest does.
    one_by_one
        Price each option alone, even where many share an expiry.

    Attributes
    ----------
    factors, columns, levels, logarithmic
        The factors that it reads today: their names, places in the market, levels, and whether
        each moves by log changes.
    values : array of shape (slots,)
        Today's, in the base currency.
    owners : range
        The day's positions.
    """

    def __init__(
        self,
        book: ResolvedBook,
        row: int,
        elapsed: float = 0.0,
        slots: Slots | None = None,
        *,
        settled: bool = False,
        one_by_one: bool = False,
    ) -> None:
        self.book, self.row, self.elapsed, self.slots = book, row, elapsed, slots
        self.market, self.base, self.settled = book.market, book.base, settled
        self.date = self.market.date(row)
        self.day = self.date.toordinal()
        self.owners = book.positions.held_on(self.day)
        self.kernel = kernel = DayBook(
            book.kernel,
            self.day,
            self.market.values[row],
            elapsed,
            slots.of_position if slots else None,
            self.owners.start,
            max(slots.size, 1) if slots else 1,
            settled,
            one_by_one,
        )
        if kernel.missing_input:
            number, group, which = kernel.missing_input
            table = book.tables[number]
            raise book.missing_input(table, self._own(table.live(group, self.day, settled)), which)
        self.columns = kernel.columns
        self.factors = self.market.table.names_of(self.columns)
        self.levels = self.market.on(self.columns, row)
        if not self.levels.min(initial=1.0) > 0:
            for place in np.flatnonzero(self.levels <= 0).tolist():
                if not self.market.table.kinds[self.columns[place]].allows(self.levels[place]):
                    raise MarketDataError(f"{self._out_of_range(self.levels)} on {self.date}")
        self.logarithmic = self.market.logarithmic.take(self.columns)
        self.formulas = [
            BoundFormula(
                leg, book.positions.name(owner), slot, self.market, row, self.base, self.columns
            )
            for owner, leg in self._formula_legs()
            if (slot := int(slots.of_position[owner - self.owners.start]) if slots else 0) >= 0
        ]
        self._formula_values = [formula.still(0.0) for formula in self.formulas]
        self.values = kernel.values
        for formula, value in zip(self.formulas, self._formula_values, strict=True):
            self.values[formula.slot] += value
        if not (kernel.valued and np.isfinite(self._formula_values).all()):
            raise self._unvalued()

    def by(self, slots: Slots | None, elapsed: float | None = None) -> Valuation:
        """The same day's book in other slots, or after another time."""
        elapsed = self.elapsed if elapsed is None else elapsed
        return Valuation(self.book, self.row, elapsed, slots, settled=self.settled)

    @cached_property
    def today(self) -> Snapshot:
        return Snapshot(self.market, self.row)

    def legs(self, kind: LegKind) -> Iterator[LiveLegs]:
        """Its legs of one kind, group by group. Owners are places among the day's positions."""
        for legs in map(self._own, self.book.live(kind, self.day, self.settled)):
            if len(legs.owner):
                yield legs._replace(owner=legs.owner - self.owners.start)

    def reads(self) -> Iterator[tuple[LegKind, Any, list[list[int]]]]:
        """For each group of legs: its kind, its key, and the numbers of each input's factors."""
        for table in self.book.tables:
            for group, inputs in self.kernel.inputs(table.pricer).items():
                yield table.kind, table.keys[group], inputs

    def blame(self, position: int, error: InputError) -> InputError:
        """`error`, with the name of one of the day's positions."""
        return blame(self.book.positions, self.owners[position], error)

    def pnl(
        self, moves: Floats, threads: int, names: Sequence[str] = (), out: Floats | None = None
    ) -> Floats:
        """P&L of shape (scenarios, slots), each slot contiguous, for moves (scenarios, factors).

        `names` are what errors call the scenarios. `out` must have the result's shape.
        """
        pnl = np.empty((len(self.values), len(moves))).T if out is None else out
        finite = map_blocks(
            lambda span: self.fill(moves[span], pnl[span]),
            spans(len(moves), BLOCK * (1 + int(TASK / (BLOCK * self.kernel.cost)))),
            threads,
        )
        if not all(finite):
            raise self.undefined(moves, pnl, names)
        return pnl

    def fill(self, moves: Floats, out: Floats) -> bool:
        """`pnl` into `out`, on this thread. Says whether all of it is finite."""
        finite = self.kernel.revalue(moves, out)
        return finite and self._add_formulas(moves, out)

    @cached_property
    def carry(self) -> Floats:
        """Each slot's P&L if no factor moves: zero unless positions age."""
        if not self.elapsed:
            return np.zeros(len(self.values))
        return self.pnl(np.zeros((1, len(self.factors))), 1).ravel()

    def pnl_of_parts(self, moves: Floats, parts: Ints, count: int, threads: int) -> Floats:
        """P&L net of carry, shape (scenarios, parts), when the factors of one part move alone.

        `parts` has each factor's part, or -1. Only the legs that read a part are repriced.
        """
        pnl = np.zeros((count, len(moves))).T
        finite = map_blocks(
            lambda span: self.kernel.revalue_parts(moves[span], parts, pnl[span]),
            spans(len(moves), (BLOCK - 1) * (1 + int(TASK / (BLOCK * self.kernel.cost)))),
            threads,
        )
        for formula in self.formulas:
            own, still = parts[formula.factors], formula.still(self.elapsed)
            for part in np.unique(own[own >= 0]):
                alone = moves[:, formula.factors] * (own == part)
                pnl[:, part] += formula.value(alone, self.elapsed) - still
        if not (all(finite) and np.isfinite(pnl).all()):
            part = np.isfinite(pnl).all(axis=0).argmin()
            raise self.undefined(moves * (parts == part), pnl[:, part, None], ())
        return pnl

    def realised(self, horizon: int) -> Floats:
        """Each slot's P&L once it is marked on the market `horizon` trading days later.

        That day's smile is known, so it is read even if scenarios take vols to stick to strikes.
        If positions age, one that expires on the way settles at the levels of its expiry day.
        """
        market, pnl = self.market, np.empty((1, len(self.values)))
        moves = market.changes(self.columns, self.row + horizon, 1, horizon)
        finite = self.kernel.realise(market.days, market.values, self.row, horizon, moves, pnl)
        if not (finite and self._add_formulas(moves, pnl)):
            name = f"the move to {market.date(self.row + horizon)} from the levels"
            raise self.undefined(moves, pnl, [name])
        return pnl.ravel()

    def undefined(self, moves: Floats, pnl: Floats, names: Sequence[str]) -> InputError:
        """The error for the first scenario whose P&L is not finite."""
        require(np.isfinite(moves), moves, "moves", "finite")
        scenario = int(np.isfinite(pnl).all(axis=1).argmin())
        levels = moved(self.levels, self.logarithmic, moves[scenario : scenario + 1])[0]
        when = f"in {names[scenario] if names else f'scenario {scenario}'} of {self.date}"
        if fault := self._out_of_range(levels):
            return InputError(f"the book has no finite value {when}, where {fault}")
        found = self._diagnosis(levels, self.elapsed, when)
        return found or InputError(f"the book has no finite value {when}")

    def _own(self, legs: LiveLegs) -> LiveLegs:
        """Those of `legs` whose positions have a slot."""
        if self.slots is None:
            return legs
        return legs.where(self.slots.of_position[legs.owner - self.owners.start] >= 0)

    def _formula_legs(self) -> Iterator[tuple[int, Formula]]:
        """Each with an owner. A batch of trades gives one for each slot that it adds to."""
        for owner, leg in self.book.formulas.get(self.day, ()):
            if isinstance(leg, Batch):
                rows = leg.owners - self.owners.start
                slots = (
                    self.slots.of_position[rows] if self.slots else np.zeros(len(rows), np.int32)
                )
                yield from leg.by_slot(slots, self.settled)
            else:
                yield owner, leg

    def _add_formulas(self, moves: Floats, out: Floats) -> bool:
        for formula, today in zip(self.formulas, self._formula_values, strict=True):
            out[:, formula.slot] += formula.value(moves[:, formula.factors], self.elapsed) - today
        return not self.formulas or bool(np.isfinite(out).all())

    def _out_of_range(self, levels: Floats) -> str | None:
        for column, name, level in zip(self.columns, self.factors, levels.tolist(), strict=True):
            if not self.market.table.kinds[column].allows(level):
                return f"{name} is {level:g}"
        return None

    def _diagnosis(self, levels: Floats, elapsed: float, when: str) -> InputError | None:
        """What the first group of legs that can tell finds wrong with these levels."""
        by_column = self.market.values[self.row].copy()
        by_column[self.columns] = levels
        for table in self.book.tables:
            for legs in self.legs(table.kind):
                try:
                    table.kind.diagnose(
                        self.market, legs.key, legs.years - elapsed, by_column, when
                    )
                except InputError as error:
                    return error
        return None

    def _unvalued(self) -> InputError:
        if fault := self._out_of_range(self.levels):
            return MarketDataError(f"{fault} on {self.date}")
        each = Slots.each(len(self.owners))
        if self.slots is None or not np.array_equal(self.slots.of_position, each.of_position):
            self.by(each)  # raises, naming the position
            return InputError(f"the book's value on {self.date} overflows")
        position = int(np.isfinite(self.values).argmin())
        self.slots = Slots(np.where(each.of_position == position, 0, -1).astype(np.int32), 1)
        if error := self._diagnosis(self.levels, 0.0, f"on {self.date}"):
            return self.blame(position, error)
        name = self.book.positions.name(self.owners[position])
        return InputError(f"position {name} has no finite value on {self.date}")
