"""Ways to cut a book into parts: by position or label, and by risk factor or class."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Ints
from fastrisk._base.threads import spans
from fastrisk.errors import InputError
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.grouping import By, labels_in, leaves_of, title
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.pricing.sensitivities import Sensitivities, by_factor
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.risk.cube import Cube
from fastrisk.scenarios.sets import ScenarioSet, scaled

VALUES_AT_ONCE = 1 << 22  # 32 MB


def numbered(keys: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    """The distinct keys in order of appearance, and each key's place among them."""
    places: dict[str, int] = {}
    numbers = [places.setdefault(key, len(places)) for key in keys]
    return tuple(places), np.array(numbers, np.int32)


def factor_key(name: str, by: str) -> str:
    return name if by == "factor" else name.partition(":")[0]


def _chosen(slots: Ints, span: slice) -> Ints:
    """`slots` counted from the start of `span`, and -1 outside it."""
    return np.where(
        (span.start <= slots) & (slots < span.stop), slots - np.int32(span.start), np.int32(-1)
    )


class Groups:
    """The positions that share a label, or each position alone. Their P&L adds up to the book's."""

    def __init__(self, book: PreparedBook, by: By, threads: int) -> None:
        self._whole, self._table, self.threads = valuation_of(book), table_of(book), threads
        owners, labels = self._whole.owners, labels_in(by)
        if not labels:
            raise InputError("by needs at least one label")
        if len(labels) > 1:
            if not {"factor", "class"}.isdisjoint(labels):
                raise InputError("factor and class go alone in by; pnl_cube takes class in a list")
            paths, self.slots = leaves_of(self._table, owners, labels)
            self.names = tuple(map(title, paths))
        elif labels[0] == "position":
            self.names, self.slots = self._table.names(owners), Slots.each(len(owners)).of_position
        else:
            self.names, self.slots = self._table.groups(owners, labels[0])

    @cached_property
    def valuation(self) -> Valuation:
        return self._whole.by(Slots(self.slots, len(self.names)))

    @property
    def carry(self) -> Floats:
        return self.valuation.carry[: len(self.names)]

    def pnl(self, moves: Floats) -> Floats:
        """P&L net of carry, shape (scenarios, parts)."""
        pnl = self.valuation.pnl(moves, self.threads)[:, : len(self.names)]
        return pnl - self.carry if self._whole.elapsed else pnl

    def sensitivities(self, second: bool) -> Sensitivities:
        """Each part's derivatives by the factors' moves; a part is a `slot`."""
        return by_factor(self.valuation, second, self.threads)

    def cubes(self, scenarios: ScenarioSet) -> Iterator[Cube]:
        """The parts' P&L, as many at a time as fit a modest amount of memory."""
        for span in spans(len(self.names), max(VALUES_AT_ONCE // len(scenarios.moves), 1)):
            some = Slots(_chosen(self.slots, span), len(self.names[span]))
            yield Cube.of(self._whole.by(some), scenarios, self.threads)

    def alone(self, part: int) -> PreparedBook:
        """One part as a book of its own."""
        slots = Slots(_chosen(self.slots, slice(part, part + 1)), 1)
        return PreparedBook(self._whole.by(slots), self._table)


class Factors:
    """The P&L from moving one factor, or one class, alone. Cross effects belong to no part."""

    def __init__(self, book: PreparedBook, by: str, threads: int) -> None:
        self._book, self._whole, self.threads = book, valuation_of(book), threads
        self.names, self.slots = numbered([factor_key(name, by) for name in book.factors])
        self.carry = np.zeros(len(self.names))
        if self._whole.elapsed:
            self.names, self.carry = (*self.names, "(carry)"), np.append(self.carry, book.carry)

    def pnl(self, moves: Floats) -> Floats:
        """P&L net of carry, shape (scenarios, parts)."""
        return self._whole.pnl_of_parts(moves, self.slots, len(self.names), self.threads)

    def sensitivities(self, second: bool) -> Sensitivities:
        """The book's derivatives by the factors of each part; a part is a `slot`."""
        found = by_factor(self._whole, second, self.threads)
        part = self.slots[found.bump]
        own = (found.other < 0) | (self.slots[found.other] == part)
        return Sensitivities(part[own], found.bump[own], found.other[own], found.value[own])

    def cubes(self, scenarios: ScenarioSet) -> Iterator[Cube]:
        """The parts' P&L, as many at a time as fit a modest amount of memory."""
        for span in spans(len(self.names), max(VALUES_AT_ONCE // len(scenarios.moves), 1)):
            carry, parts = self.carry[span], _chosen(self.slots, span)
            pnl = self._whole.pnl_of_parts(scenarios.moves, parts, len(carry), self.threads)
            yield Cube(scenarios, scaled(pnl + carry, scenarios.scale, carry), np.zeros(len(carry)))

    def alone(self, part: int) -> Masked:
        """The book's exposure to one part."""
        return Masked(self._book, _chosen(self.slots, slice(part, part + 1)), self.carry[part])


class Masked:
    """A book's exposure to the factors whose part is 0, the others standing still."""

    def __init__(self, book: PreparedBook, parts: Ints, carry: float) -> None:
        self._book, self._parts, self.carry, self.factors = book, parts, carry, book.factors

    def revalue(self, moves: Floats, *, threads: int | None = None) -> Any:
        moves = np.asarray(moves, float)
        return (
            valuation_of(self._book).pnl_of_parts(moves, self._parts, 1, threads or 1)[:, 0]
            + self.carry
        )

    def sensitivities(self) -> Floats:
        return np.where(self._parts == 0, self._book.sensitivities(), 0.0)

    def curvature(self) -> Floats:
        return np.where(np.outer(self._parts == 0, self._parts == 0), self._book.curvature(), 0.0)
