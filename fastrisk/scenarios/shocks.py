"""The moves of a book's factors, from shocks as people write them or from a period of history."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, number
from fastrisk._base.dates import DateLike, to_date
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.factors import FACTOR_KINDS, Factor, FactorKind, as_pair, tenor_years
from fastrisk.market.table import FactorTable
from fastrisk.pricing.valuation import Valuation

_NOTHING = 1e-100  # what a shock of -100% leaves, since no log change reaches zero


def moves_from_shifts(book: Valuation, shifts: Floats, who: str) -> Floats:
    """The moves that add `shifts`, shape (scenarios, factors), to today's levels."""
    moves, logarithmic = shifts.copy(), book.logarithmic
    levels = book.levels[logarithmic]
    shares = shifts[:, logarithmic] / np.where(levels == 0, np.inf, levels)
    for _, column in np.argwhere((shares < -1) | ((levels == 0) & (shifts[:, logarithmic] != 0))):
        name = np.array(book.factors)[logarithmic][column]
        raise InputError(
            f"{who}: {name} moves by log changes, so it cannot be shifted across or away from zero"
        )
    with np.errstate(divide="ignore"):
        moves[:, logarithmic] = np.maximum(np.log1p(shares), np.log(_NOTHING))
    return moves


def shock_moves(
    book: Valuation, shocks: Mapping[str, float], who: str, interpolate: bool = False
) -> Floats:
    """One scenario's moves. Where several names cover a factor, the most specific counts.

    With `interpolate`, the shocks to a curve's tenors are joined by lines, and are flat outside.
    """
    table = book.market.table
    named: list[tuple[float, str, list[float], list[int]]] = []
    curves: dict[tuple[float, tuple[int, ...]], dict[float, tuple[str, float]]] = {}
    for name, given in shocks.items():
        size = number(given, f"{who}: the shock to {name}")
        columns, rank, inverse, years = _resolve(table, str(name), who, interpolate)
        kind = table.kinds[columns[0]]
        if kind.published:
            raise InputError(f"{who}: {name} is a record of past fixings, which no shock moves")
        if kind.relative and (size < -1 or (size == -1 and kind.floor == "positive")):
            raise InputError(
                f"{who}: a shock of {size:g} would take {name} to zero or below; "
                "shocks are decimals, so a fall of 10% is -0.1"
            )
        if interpolate and years is not None:
            knots = curves.setdefault((rank, tuple(columns)), {})
            other, known = knots.setdefault(years, (name, size))
            if known != size:
                raise InputError(f"{who}: {other} and {name} give one tenor different shocks")
        else:
            size = -size / (1 + size) if inverse else size
            named.append((rank, name, [size] * len(columns), columns))
    for (rank, covered), knots in curves.items():
        tenors = sorted(knots)
        times = [table.factors[column].years for column in covered]
        sizes = np.interp(times, tenors, [knots[tenor][1] for tenor in tenors]).tolist()
        named.append((rank, knots[tenors[0]][0], sizes, list(covered)))
    chosen: dict[int, tuple[float, str, float]] = {}
    for rank, name, sizes, columns in sorted(named, key=lambda shock: -shock[0]):
        for column, size in zip(columns, sizes, strict=True):
            earlier, other, known = chosen.setdefault(column, (rank, name, size))
            if earlier == rank and known != size:
                factor = table.names[column]
                raise InputError(f"{who}: {other} and {name} give {factor} different shocks")
    shifts = np.zeros((1, len(book.factors)))
    for place, column in enumerate(book.columns.tolist()):
        if column in chosen:
            _, _, size = chosen[column]
            shifts[0, place] = size * (book.levels[place] if table.kinds[column].relative else 1)
    return moves_from_shifts(book, shifts, who)[0]  # type: ignore[no-any-return]


def _coordinates(kind: FactorKind, text: str) -> tuple[str, float | None, float | None]:
    """The subject, tenor and second coordinate in what follows a kind. None stands for any."""
    *head, last = (part.strip() for part in text.split(":"))
    after_tenor = len(head) > 1 and (head[-1] == "*" or tenor_years(head[-1]))
    if kind.across and after_tenor and (last == "*" or kind.across(last)):
        return ":".join(head[:-1]), tenor_years(head[-1]), kind.across(last)
    if head and (last == "*" or tenor_years(last) is not None):
        return ":".join(head), tenor_years(last), None
    return text, None, None


def _resolve(
    table: FactorTable, name: str, who: str, any_tenor: bool
) -> tuple[list[int], float, bool, float | None]:
    """The columns that a name covers, how specific it is, whether it is an inverse FX rate, and
    its tenor. With `any_tenor` it covers the other tenors too."""
    kind, _, rest = (part.strip() for part in name.partition(":"))
    kind, subject, years, across = kind.lower(), rest or "*", None, None
    known = FACTOR_KINDS.get(kind)
    if known and known.has_tenors:
        subject, years, across = _coordinates(known, subject)
    rank: float = (subject != "*") + (years is not None) + (across is not None)
    # rate:EUR and rate:EUR:*:5Y cover every curve of the currency, but rate:EUR:5Y is one factor.
    family = False
    if known and known.families and subject != "*":
        family = subject.endswith(":*") or (":" not in subject and years is None)
        subject, rank = subject.removesuffix(":*"), rank + (0 if family else 0.5)

    def covered(factor: Factor, wanted: str) -> bool:
        own = factor.subject.partition(":")[0] if family else factor.subject
        named = wanted == "*" or wanted.upper() == own.upper()
        at = (any_tenor or years in (None, factor.years)) and across in (None, factor.across)
        return factor.kind == kind and named and at

    spellings = [(subject, False)]
    if pair := as_pair(subject):
        spellings.append((pair, False))
        if known and known.inverse:
            spellings.append((pair[3:] + pair[:3], known.inverse == "reciprocal"))
    for wanted, inverse in spellings:
        if columns := [c for c, factor in enumerate(table.factors) if covered(factor, wanted)]:
            return columns, rank, inverse, years
    alike = [f.name for f in table.factors if f.kind == kind and f.subject == subject.upper()]
    alike = alike or [f.name for f in table.factors if f.kind == kind]
    hint = f"it has {', '.join(alike[:8])}" + (", ..." if len(alike) > 8 else "")
    if not alike:
        hint = "it has none of that kind" if known else f"the kinds are {', '.join(FACTOR_KINDS)}"
    raise MarketDataError(f"{who}: the market has no factor {name} ({hint})")


def period_moves(
    book: Valuation, start: DateLike, end: DateLike, who: str
) -> tuple[NDArray[np.datetime64], Floats]:
    """The market's days from `start` to `end`, and the moves from the first to each."""
    market = book.market
    dates = market.dates
    since, until = np.datetime64(to_date(start, "start")), np.datetime64(to_date(end, "end"))
    if since < dates[0] or until > dates[-1]:
        raise MarketDataError(
            f"{who}: the market runs from {dates[0]} to {dates[-1]}, not {since} to {until}"
        )
    first, last = int(dates.searchsorted(since)), int(dates.searchsorted(until, "right")) - 1
    if last <= first:
        raise InputError(f"{who}: the market needs two days or more from {since} to {until}")
    try:
        changes = market.changes(book.columns, last, last - first, 1)
    except MarketDataError as error:
        raise MarketDataError(f"{who}: {error}") from None
    return dates[first : last + 1], np.vstack([np.zeros(changes.shape[1]), changes.cumsum(axis=0)])
