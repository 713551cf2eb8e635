"""Delta-equivalent positions, gamma and vega of any leg, from its sensitivities to the factors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Mask
from fastrisk.market.factors import FX, RATE, Factor
from fastrisk.pricing.sensitivities import STEP, Bumps, by_factor, differentiate
from fastrisk.pricing.valuation import Slots, Valuation


class Delta(NamedTuple):
    """The holding that moves with one factor as a position does, in the base currency.

    For a zero rate it is the present value of a zero-coupon bond of that tenor. `currency` is that
    of a leg that reads the factor.
    """

    position: int
    factor: Factor
    currency: str
    amount: float


class Optionality(NamedTuple):
    """A position's options on one underlying: a price, a pair, or a curve that moves as a whole.

    `delta` and `gamma` are derivatives by a share of the underlying's level, or by a change of the
    rates; `vega` is by a share of the vols. All are of the value in `currency`, converted today.
    """

    position: int
    underlying: Factor
    name: str
    currency: str
    value: float
    delta: float
    gamma: float
    vega: float


class _Group(NamedTuple):
    """What a group of legs reads, by the numbers of the day's factors."""

    currency: str
    positions: list[int]
    to_base: list[int]
    inputs: list[list[int]]


class Sensitive:
    """The `chosen` positions of a book, as their sensitivities describe them."""

    def __init__(self, book: Valuation, chosen: Mask) -> None:
        places = np.arange(len(chosen), dtype=np.int32)
        self._book = book = book.by(Slots(np.where(chosen, places, np.int32(-1)), len(chosen)))
        table = book.market.table
        self._factors = [table.factors[column] for column in book.columns.tolist()]
        self._kinds = [table.kinds[column] for column in book.columns.tolist()]
        holders = {
            (own.kind, legs.key): np.unique(legs.owner).tolist()
            for own in book.book.tables
            for legs in book.legs(own.kind)
        }
        self._groups = [
            _Group(key.currency, holders[kind, key], to_base, inputs)
            for kind, key, (to_base, *inputs) in book.reads()
        ]

    def deltas(self) -> Iterator[Delta]:
        """One for each position and each factor that it reads, other than vols."""
        book, found = self._book, by_factor(self._book, second=False)
        totals: dict[tuple[int, int], float] = defaultdict(float)
        for slot, factor, value in zip(
            found.slot.tolist(), found.bump.tolist(), found.value.tolist(), strict=True
        ):
            totals[slot, factor] += value
        currencies = {
            factor: group.currency
            for group in self._groups
            for factors in (group.to_base, *group.inputs)
            for factor in factors
        }
        for (position, number), value in sorted(totals.items()):
            factor, kind, level = self._factors[number], self._kinds[number], book.levels[number]
            if kind.implied:
                continue
            if kind is RATE:
                value /= -factor.years * (level if book.logarithmic[number] else 1.0)
            elif not book.logarithmic[number]:
                value *= level
            yield Delta(position, factor, currencies[number], float(value))

    def options(self) -> Iterator[Optionality]:
        """One for each position and underlying, among the legs that read a vol."""
        moved = [self._moved_together(number) for number in range(len(self._factors))]
        bump_of = {name: bump for bump, name in enumerate(dict.fromkeys(moved))}
        first, second = self._derivatives([bump_of[name] for name in moved])
        seen: set[tuple[int, int]] = set()
        for group in self._groups:
            read = [number for factors in group.inputs for number in factors]
            vols = {bump_of[moved[n]] for n in read if self._kinds[n].is_vol}
            if not vols:
                continue
            # The underlying is a price if the legs read one, and otherwise the rates.
            path = next(
                (x for x in group.inputs if x and self._is_price(x[0])),
                [number for number in read if self._kinds[number] is RATE],
            )
            number, factor = path[0], self._factors[path[0]]
            name, power, conversion = factor.subject, 1.0, 0.0
            if self._kinds[number] is FX:
                name, power, conversion = self._pair(path, group.currency)
            bump = bump_of[moved[number]]
            for position in group.positions:
                if (position, bump) in seen:
                    continue
                seen.add((position, bump))
                value = float(self._book.values[position])
                # The value in its own currency is the base value over factor ** conversion.
                slope = first[position, bump] - conversion * value
                bend = second[position, bump] - 2 * conversion * first[position, bump]
                bend += conversion * (conversion + 1) * value
                gamma = bend + (1 - power) * slope
                vega = sum(first[position, vol] for vol in vols)
                yield Optionality(
                    position, factor, name, group.currency, value, power * slope, gamma, vega
                )

    def _is_price(self, number: int) -> bool:
        return self._kinds[number].relative and not self._kinds[number].implied

    def _moved_together(self, number: int) -> str:
        """A name that the factors of one bump share: a curve's, or a currency's for its rates."""
        factor = self._factors[number]
        return f"rates:{factor.subject[:3]}" if self._kinds[number] is RATE else factor.curve

    def _pair(self, path: list[int], currency: str) -> tuple[str, float, float]:
        """The pair that a path stands for, and the powers of the path's first factor.

        Those are its power in the pair, and in the conversion of `currency` to the base.
        """
        book = self._book
        ends: set[str] = set()
        for number in path:
            pair = self._factors[number].subject
            ends ^= {pair[:3], pair[3:]}
        name, column = "".join(sorted(ends, key=currency.__eq__)), book.columns[path[0]]
        power, conversion = (
            dict(book.market.table.spot(pair)).get(column, 0.0)
            for pair in (name, currency + book.base)
        )
        return name, power, conversion

    def _derivatives(self, bumps: list[int]) -> tuple[dict[tuple[int, int], float], ...]:
        """First and second, by position and bump."""
        book = self._book
        relative = np.array([kind.relative for kind in self._kinds], bool)
        steps = STEP * np.where(relative, book.levels, 1.0)
        each = np.arange(len(steps))
        found = differentiate(
            book,
            Bumps(
                book, np.array(bumps, np.intp), each, steps, second=True, shifts=True, partners=0
            ),
        )
        first: dict[tuple[int, int], float] = defaultdict(float)
        second: dict[tuple[int, int], float] = defaultdict(float)
        for slot, bump, other, value in zip(
            *(column.tolist() for column in (found.slot, found.bump, found.other, found.value)),
            strict=True,
        ):
            if other < 0:
                first[slot, bump] += value / STEP
            else:
                second[slot, bump] += value / STEP**2
        return first, second
