"""What the products on an issuer's debt share: some terms, and the netting of one issue."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk.bonds.issuers import standing
from fastrisk.errors import InputError
from fastrisk.pricing.kind import PositionError
from fastrisk.products import rate_terms
from fastrisk.products.equivalents import Issues
from fastrisk.products.product import Trades
from fastrisk.products.terms import Term

CURVE = Term(lambda name: rate_terms.CURVE.check(name) if name else "")
CATEGORY = Term(lambda category: standing(category, None)[0])
RATING = Term(lambda rating: standing(None, rating)[1])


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
        self._trades = trades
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

    def issues(self, amounts: Floats, due: Ints) -> Issues:
        """The net positions, from each row's amount and maturity."""
        currency, category, rating = (
            self._trades[term].values(self.rows) for term in ("currency", "category", "rating")
        )
        net, due = self.sums(amounts), due[self.rows]
        return Issues(self.rows, currency, net, due, category, rating, self.names, self.others)
