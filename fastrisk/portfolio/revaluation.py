"""Full revaluation of a ledger, with its positions summed into any number of slots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, require
from fastrisk._base.threads import map_blocks, spans
from fastrisk._core.book import Book
from fastrisk.errors import InputError, MarketDataError
from fastrisk.options.smile import CONVENTIONS
from fastrisk.portfolio.ledger import Ledger, Line
from fastrisk.portfolio.legs import European, Formula

_BLOCK = 128  # scenarios, as in the kernel
_TASK = 1_000_000  # nanoseconds of work worth handing to a thread


class Revaluation:
    """Position i adds to slot ``slots[i]``; without `slots` the whole book is slot 0.

    Without `series`, options are priced one by one even where many share an expiry.

    Attributes
    ----------
    values : array of shape (slots,)
        Today's value of each slot, in the base currency.
    """

    def __init__(
        self, ledger: Ledger, slots: Sequence[int] | None = None, *, series: bool = True
    ) -> None:
        self.ledger, self._slots = ledger, slots
        self._slot_of = np.array(slots, np.intp) if slots else None
        self._centre = ledger.elapsed if series else None
        self._count = max(slots, default=0) + 1 if slots else 1
        self._formulas = [line for line in ledger.lines if line.kind is Formula]
        self._book = self._compile(0.0)
        zeros, out = np.zeros(self._count), np.empty((1, self._count))
        if not self._fill(np.zeros((1, len(ledger.factors))), 0.0, zeros, out):
            raise self._unvalued(out[0])
        self.values = out[0]
        spread = (
            line.flows[2].any() for line in ledger.lines if line.kind not in (European, Formula)
        )
        if ledger.elapsed and any(spread):
            self._book = self._compile(ledger.elapsed)

    @property
    def compiled(self) -> tuple[Book, float, Floats]:
        """The book, the years that pass and the offsets that give P&L. Formulas are left out."""
        return self._book, self.ledger.elapsed, self.values

    def pnl(
        self, moves: Floats, threads: int, names: Sequence[str] = (), out: Floats | None = None
    ) -> Floats:
        """P&L of shape (scenarios, slots), each slot contiguous, for moves (scenarios, factors).

        `names` are what errors call the scenarios. `out` must have the result's shape.
        """
        pnl = np.empty((self._count, len(moves))).T if out is None else out
        finite = map_blocks(
            lambda span: self._fill(moves[span], self.ledger.elapsed, self.values, pnl[span]),
            spans(len(moves), _BLOCK * (1 + _TASK // (_BLOCK * self._book.cost))),
            threads,
        )
        if not all(finite):
            raise self._undefined(moves, pnl, names)
        return pnl

    def carry(self) -> Floats:
        """Each slot's P&L if no factor moves: zero unless positions age."""
        if not self.ledger.elapsed:
            return np.zeros(self._count)
        return self.pnl(np.zeros((1, len(self.ledger.factors))), 1).ravel()

    def realised(self, days: int) -> Floats:
        """Each slot's P&L once it is marked on the market `days` trading days later.

        Sticky strikes are a guess at a smile to come. This smile is known, so it is read.
        """
        ledger = self.ledger.unanchored()
        market, row = ledger.today._market, ledger.today._row + days
        marked = self if ledger is self.ledger else Revaluation(ledger, self._slots)
        moves = market._changes(ledger.factors, row, 1, days)
        return marked.pnl(moves, 1, [f"the move to {market._date(row)} from the levels"]).ravel()

    def _compile(self, elapsed: float) -> Book:
        ledger = self.ledger
        lines: list[tuple[Any, ...]] = []
        for line in ledger.lines:
            if line.kind is European:
                *terms, owners = line.options
                smile, paid = line.smile, line.dividend_yield or 0.0
                quoting = (CONVENTIONS.index(smile.convention), smile.mirrored) if smile else (0, 0)
                options = (*terms, self._slots_of(owners), line.anchors, paid, *quoting)
                lines.append((line.routes, None, options))
            elif line.kind is not Formula:
                lines.append((line.routes, self._netted(line, elapsed), None))
        factors = ledger.levels, ledger.logarithmic, ledger.numbers
        return Book(*factors, lines, self._count, self._centre)

    def _slots_of(self, owners: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.zeros(len(owners), np.intp) if self._slot_of is None else self._slot_of[owners]

    def _netted(self, line: Line, elapsed: float) -> tuple[Any, ...]:
        """One flow per time and slot, sorted. The spreads are folded into the amounts."""
        times, amounts, spreads, owners = line.flows
        if np.count_nonzero(spreads):
            amounts = amounts * np.exp(-spreads * np.maximum(times - elapsed, 0))
        slots = self._slots_of(owners)
        if len(times) <= 1:
            return times, amounts, slots
        dates, keys = _distinct(times)
        if not self._slots:
            return dates, np.bincount(keys, amounts), slots[: len(dates)]
        cells, keys = np.unique(keys * self._count + slots, return_inverse=True)
        return dates[cells // self._count], np.bincount(keys, amounts), cells % self._count

    def _fill(self, moves: Floats, elapsed: float, offsets: Floats, out: Floats) -> bool:
        finite = self._book.revalue(moves, elapsed, offsets, out)
        if not (finite and self._formulas):
            return finite
        levels, numbers = self._levels(moves), self.ledger.numbers
        for line in self._formulas:
            (leg,), (owner,), (to_base, inputs, *_) = line.legs, line.owners, line.routes
            columns = (levels[:, numbers[column]] for column, _ in inputs)
            value = np.asarray(leg.value(dict(zip(leg.factors, columns, strict=True)), elapsed))
            if value.shape not in ((), (len(moves),)):
                raise InputError(
                    f"position {self.ledger.name(owner)}: its formula must give one value per "
                    f"scenario, shape ({len(moves)},); got shape {value.shape}"
                )
            for column, power in to_base:
                value = value * levels[:, numbers[column]] ** power
            out[:, self._slots[owner] if self._slots else 0] += value
        return bool(np.isfinite(out).all())

    def _levels(self, moves: Floats) -> Floats:
        today, logarithmic = self.ledger.levels, self.ledger.logarithmic
        levels: Floats = today + moves
        with np.errstate(over="ignore"):
            levels[:, logarithmic] = today[logarithmic] * np.exp(moves[:, logarithmic])
        levels.flags.writeable = False
        return levels

    def _out_of_range(self, levels: Floats) -> str | None:
        optioned = {f"price:{x.subject}" for x in self.ledger.lines if x.kind is European}
        for name, level in zip(self.ledger.factors, levels, strict=True):
            spot = name.startswith("fx:") or name in optioned
            low = level <= 0 if spot else level < 0 and name.startswith("vol:")
            if low or not np.isfinite(level):
                return f"{name} is {level:g}"
        return None

    def _unvalued(self, values: Floats) -> InputError:
        ledger = self.ledger
        if fault := self._out_of_range(ledger.levels):
            return MarketDataError(f"{fault} on {ledger.today.date}")
        each = range(len(ledger.positions))
        if self._slots != each:
            Revaluation(ledger, each)  # raises, naming the position
            return InputError(f"the book's value on {ledger.today.date} overflows")
        owner = int(np.isfinite(values).argmin())
        return InputError(
            f"position {ledger.name(owner)} has no finite value on {ledger.today.date}"
        )

    def _undefined(self, moves: Floats, out: Floats, names: Sequence[str]) -> InputError:
        require(np.isfinite(moves), moves, "moves", "finite")
        scenario = int(np.isfinite(out).all(axis=1).argmin())
        ledger, levels = self.ledger, self._levels(moves[scenario : scenario + 1])[0]
        when = f"in {names[scenario] if names else f'scenario {scenario}'} of {ledger.today.date}"
        if fault := self._out_of_range(levels):
            return InputError(f"the book has no finite value {when}, where {fault}")
        for line in ledger.lines:
            if line.smile:
                years = line.options.expiry - ledger.elapsed
                line.smile.check(lambda column: levels[ledger.numbers[column]], years, when)
        return InputError(f"the book has no finite value {when}")


def _distinct(times: Floats) -> tuple[Floats, Any]:
    """The distinct times, ascending, and each time's place among them."""
    if len(times) > 1000 and times.max() < 300:  # whole days can be counted instead of sorted
        days = (times * 365 + 0.5).astype(np.intp)
        if (days / 365 == times).all():
            due = np.bincount(days) > 0
            return np.flatnonzero(due) / 365, (due.cumsum() - 1).take(days)
    dates = np.unique(times)
    return dates, dates.searchsorted(times)
