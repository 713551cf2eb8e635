"""Netting the positions in one issue of debt."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.errors import InputError
from fastrisk.pricing.kind import PositionError
from fastrisk.products.product import Trades


class Netting:
    """Trades by issue. Only those known to be in the same issue offset in full.

    Parameters
    ----------
    issues
        The name of each row's issue, or "" if it has none.
    terms
        Those on which the positions in one issue must agree.

    Attributes
    ----------
    rows, names
        The first row of each issue, by currency; and its name if several rows hold it.
    others
        The remaining rows.
    """

    def __init__(self, trades: Trades, issues: Iterable[str], terms: Iterable[str]) -> None:
        every, issues = np.arange(len(trades)), list(issues)
        currencies, first = trades["currency"].values(every), dict[object, int]()
        keys = zip(currencies, issues, strict=True)
        self._leader = np.array(
            [first.setdefault(key if key[1] else row, row) for row, key in enumerate(keys)], np.intp
        )
        self.others: Indices = np.flatnonzero(self._leader != every)
        for term in terms:
            own, leaders = (
                trades[term].values(x) for x in (self.others, self._leader[self.others])
            )
            for row, one, other in zip(self.others.tolist(), own, leaders, strict=True):
                if one != other:
                    reason = f"the positions in {issues[row]} differ in their terms or rating"
                    raise PositionError(row, InputError(reason))
        self.rows: Indices = np.array(sorted(first.values(), key=currencies.__getitem__), np.intp)
        shared = set(self._leader[self.others].tolist())
        self.names = [issues[row] if row in shared else "" for row in self.rows.tolist()]

    def sums(self, amounts: Floats) -> Floats:
        """The net of `amounts`, which are by row, in each issue."""
        return np.bincount(self._leader, amounts, len(amounts)).astype(float)[self.rows]
