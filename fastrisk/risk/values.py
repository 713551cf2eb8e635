"""Each position's value beside the one that its table states: the check to make before any VaR."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.dates import DateLike
from fastrisk._base.results import Result, figure, plain, table
from fastrisk.market import Market
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.portfolio.reading import LABEL
from fastrisk.portfolio.reconciling import reconciled
from fastrisk.pricing.valuation import Valuation
from fastrisk.risk.notes import notes_on

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 40


@dataclass(frozen=True, eq=False, repr=False)
class Values(Result):
    """What `value` found. `to_frame()` has a row for each position, largest difference first.

    Attributes
    ----------
    value
        The whole book's, in `base`.
    positions : DataFrame
        `position`, `type`, `underlying`, `currency`, `quantity`, `value` and `factors`. If a table
        states prices or values, also our `price` beside its `stated_price`, its `stated_value` in
        `base`, and the `difference`, ours less that.
    roles
        For each column of the book's table, the term that it gave, or "label".
    notes
        What was assumed of the book or done to the market.
    """

    value: float
    base: str
    as_of: datetime.date
    roles: Mapping[str, str]
    notes: tuple[str, ...]
    positions: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.positions.set_index("position")

    def to_dict(self) -> dict[str, Any]:
        shared = {name: plain(x) for name, x in vars(self).items() if name != "positions"}
        return shared | {"positions": plain(self.positions.to_dict("records"))}

    def _heading(self) -> str:
        terms = [f"{h} ({t})" if h != t else h for h, t in self.roles.items() if t != LABEL]
        labels = [header for header, role in self.roles.items() if role == LABEL]
        lines = [f"Value {figure(self.value)} {self.base} on {self.as_of}"]
        lines += [
            f"{k}: {', '.join(own)}" for k, own in (("Terms", terms), ("Labels", labels)) if own
        ]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def __repr__(self) -> str:
        more = len(self.positions) - _SHOWN
        rest = f"\nand {more:,} more; to_frame(), or --csv, has all" if more > 0 else ""
        return f"{self._heading()}\n{table(self.to_frame().head(_SHOWN))}{rest}"


def value(book: Portfolio, market: Market, *, as_of: DateLike | None = None) -> Values:
    """Value each position, and compare it with the price or market value in the book's table.

    Parameters
    ----------
    book : Portfolio
        A file's own prices and values are found by their headers. Those of a frame are its
        columns `market_price` and `market_value`.
    market : Market
    as_of : date, default the market's last

    Examples
    --------
    >>> value(book, market).to_frame().head()  # doctest: +SKIP
    """
    import pandas as pd

    check_subjects(book, market)
    prepared = book.prepare(market, as_of)
    trades, today = table_of(prepared), valuation_of(prepared)
    found = reconciled(trades, today)
    columns: dict[str, Any] = {"position": trades.names(today.owners)}
    for name in "type", "underlying", "currency":
        columns[name] = trades.field(today.owners, name).lookup(str, object, "")
    columns |= {"quantity": found.quantity, "value": found.value}
    order: Floats = np.abs(found.value)
    if trades.reading.stated:
        columns |= {"stated_value": found.stated_value, "difference": found.difference}
        columns |= {"price": found.price, "stated_price": found.stated_price}
        order = np.nan_to_num(np.abs(found.difference), nan=-1.0)
    columns["factors"] = _factors(today)
    frame = pd.DataFrame(columns).take((-order).argsort(kind="stable")).reset_index(drop=True)
    notes = (*notes_on(prepared, market, reconcile=False), *found.notes)
    return Values(prepared.value, book.base, today.date, dict(trades.reading.roles), notes, frame)


def _factors(book: Valuation) -> Any:
    """For each position, the prices and curves that it reads, as one text."""
    factors = [book.market.table.factors[column] for column in book.columns.tolist()]
    inputs = {(kind.pricer, key): own for kind, key, own in book.reads()}
    sets: dict[frozenset[int], int] = {frozenset(): 0}
    known: list[frozenset[int]] = [frozenset()]
    codes = np.zeros(len(book.owners), np.intp)

    def add(owners: Any, read: frozenset[int]) -> None:
        before, places = np.unique(codes[owners], return_inverse=True)
        after = [known[code] | read for code in before.tolist()]
        known.extend(own for own in dict.fromkeys(after) if own not in sets)
        sets.update((own, code) for code, own in enumerate(known[len(sets) :], len(sets)))
        codes[owners] = np.array([sets[own] for own in after])[places]

    for kind in (legs.kind for legs in book.book.tables):
        for legs in book.legs(kind):
            read = inputs.get((kind.pricer, legs.key), [])
            add(legs.owner, frozenset(place for own in read for place in own))
    held = book.book.formulas.get(book.day, ())
    for (owner, _), formula in zip(held, book.formulas, strict=True):
        add([owner - book.owners.start], frozenset(np.ravel(formula.factors).tolist()))
    texts = [" ".join(dict.fromkeys(factors[k].curve for k in sorted(own))) for own in known]
    return np.array(texts, object)[codes]
