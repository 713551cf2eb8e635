"""Ways to cut a book into parts: by position or label, and by risk factor or class."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._base.threads import spans
from fastrisk.errors import InputError
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.ledger import Ledger
from fastrisk.portfolio.revaluation import Revaluation

VALUES_AT_ONCE = 1 << 22  # 32 MB
_FIELDS = ("type", "currency", "underlying")  # what positions can be grouped by without labels


def columns_of(factors: Sequence[str], among: Sequence[str]) -> list[int]:
    """Where each of `factors` stands in `among`."""
    places = {name: place for place, name in enumerate(among)}
    return [places[name] for name in factors]


def numbered(keys: Sequence[str]) -> tuple[tuple[str, ...], list[int]]:
    """The distinct keys in order of appearance, and each key's place among them."""
    places: dict[str, int] = {}
    numbers = [places.setdefault(key, len(places)) for key in keys]
    return tuple(places), numbers


class Groups:
    """The positions that share a label, or each position alone. Their P&L adds up to the book's."""

    def __init__(self, ledger: Ledger, by: str, threads: int) -> None:
        self.ledger, self.threads = ledger, threads
        if by == "position":
            self.names, self.slots = ledger.names(), list(range(len(ledger.positions)))
        else:
            self.names, self.slots = numbered(_keys(ledger, by))

    @cached_property
    def revaluation(self) -> Revaluation:
        return Revaluation(self.ledger, self.slots)

    @cached_property
    def carry(self) -> Floats:
        return self.revaluation.carry()[: len(self.names)]

    def pnl(self, moves: Floats) -> Floats:
        """P&L net of carry, shape (scenarios, parts)."""
        pnl = self.revaluation.pnl(moves, self.threads)[:, : len(self.names)]
        return pnl - self.carry if self.ledger.elapsed else pnl

    def ledgers(self, size: int) -> Iterator[tuple[Ledger, list[int]]]:
        """The groups, `size` at a time, as a book of their own with each position's slot in it."""
        whole = self.ledger
        members: list[list[int]] = [[] for _ in spans(len(self.names), size)]
        for position, slot in enumerate(self.slots):
            members[slot // size].append(position)
        for chosen in members:
            positions = [whole.positions[i] for i in chosen]
            ledger = Ledger(positions, whole.today, whole.base, whole.elapsed)
            yield ledger, [self.slots[i] % size for i in chosen]


class Factors:
    """The P&L from moving one factor, or one class, alone. Cross effects belong to no part."""

    def __init__(self, book: PreparedBook, by: str, threads: int) -> None:
        self.book, self.threads = book, threads
        names, slots = numbered([factor_key(name, by) for name in book.factors])
        ages = bool(book._ledger.elapsed)
        self.names = names + ("(carry)",) * ages
        self.carry = np.array([0.0] * len(names) + [book.carry] * ages)
        self.masks: NDArray[np.bool_] = np.equal.outer(np.arange(len(self.names)), slots)

    def pnl(self, moves: Floats) -> Floats:
        """P&L net of carry, shape (scenarios, parts)."""
        pnl = np.zeros((len(self.names), len(moves)))
        for row, mask in zip(pnl, self.masks, strict=True):
            row[:] = Masked(self.book, mask).revalue(moves, threads=self.threads)
        return pnl.T


class Masked:
    """A book's exposure to some of its factors, the others standing still."""

    def __init__(self, book: PreparedBook, mask: NDArray[np.bool_], carry: float = 0.0) -> None:
        self._book, self._mask, self.carry = book, mask, carry

    def revalue(self, moves: Floats, *, threads: int | None = None) -> Any:
        pnl = self._book.revalue(moves * self._mask, threads=threads)
        return pnl - self._book.carry + self.carry

    def sensitivities(self) -> Floats:
        return self._book.sensitivities() * self._mask

    def curvature(self) -> Floats:
        return self._book.curvature() * np.outer(self._mask, self._mask)


def factor_key(name: str, by: str) -> str:
    return name if by == "factor" else name.partition(":")[0]


def _keys(ledger: Ledger, by: str) -> list[str]:
    positions = ledger.positions
    keys = [_label(position, by) for position in positions] if isinstance(by, str) else [None]
    if keys and not any(keys):
        labels = sorted({label for held in positions for label in getattr(held, "labels", ())})
        raise InputError(
            f"no position has the label {by!r}; positions can be grouped by "
            + ", ".join(dict.fromkeys(["position", *_FIELDS, *labels]))
        )
    return [str(key or "(none)") for key in keys]


def _label(position: object, by: str) -> object:
    if (label := getattr(position, "labels", {}).get(by)) is not None:
        return str(label)
    if by == "type":
        return getattr(position, "kind", type(position).__name__.lower())
    return getattr(position, by, None) if by in _FIELDS else None
