"""The moves of a book's factors, from shocks as people write them or from a period of history."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, number
from fastrisk._base.dates import DateLike, to_date
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market import Market
from fastrisk.market.factors import KINDS, Factor, as_pair, tenor_years
from fastrisk.portfolio.ledger import Ledger

_RELATIVE = ("fx", "price", "vol")
_NOTHING = 1e-100  # what a shock of -100% leaves, since no log change reaches zero


def moves_from_shifts(ledger: Ledger, shifts: Floats, who: str) -> Floats:
    """The moves that add `shifts`, shape (scenarios, factors), to today's levels."""
    moves, logarithmic = shifts.copy(), ledger.logarithmic
    levels = ledger.levels[logarithmic]
    shares = shifts[:, logarithmic] / np.where(levels == 0, np.inf, levels)
    for _, column in np.argwhere((shares < -1) | ((levels == 0) & (shifts[:, logarithmic] != 0))):
        name = np.array(ledger.factors)[logarithmic][column]
        raise InputError(
            f"{who}: {name} moves by log changes, so it cannot be shifted across or away from zero"
        )
    with np.errstate(divide="ignore"):
        moves[:, logarithmic] = np.maximum(np.log1p(shares), np.log(_NOTHING))
    return moves


def shock_moves(ledger: Ledger, shocks: Mapping[str, float], who: str) -> Floats:
    """One scenario's moves. Where several names cover a factor, the most specific counts."""
    market = ledger.today._market
    named = []
    for name, given in shocks.items():
        size = number(given, f"{who}: the shock to {name}")
        columns, rank, inverse = _resolve(market, str(name), who)
        kind = market._parsed[columns[0]].kind
        if kind in _RELATIVE and (size < -1 or (size == -1 and kind == "fx")):
            raise InputError(
                f"{who}: a shock of {size:g} would take {name} to zero or below; "
                "shocks are decimals, so a fall of 10% is -0.1"
            )
        named.append((rank, name, -size / (1 + size) if inverse else size, columns))
    chosen: dict[int, tuple[int, str, float]] = {}
    for rank, name, size, columns in sorted(named, key=lambda shock: -shock[0]):
        for column in columns:
            earlier, other, known = chosen.setdefault(column, (rank, name, size))
            if earlier == rank and known != size:
                factor = market.factors[column]
                raise InputError(f"{who}: {other} and {name} give {factor} different shocks")
    shifts = np.zeros((1, len(ledger.factors)))
    for column in chosen.keys() & ledger.numbers.keys():
        place, relative = ledger.numbers[column], market._parsed[column].kind in _RELATIVE
        shifts[0, place] = chosen[column][2] * (ledger.levels[place] if relative else 1)
    return moves_from_shifts(ledger, shifts, who)[0]  # type: ignore[no-any-return]


def _resolve(market: Market, name: str, who: str) -> tuple[list[int], int, bool]:
    """The columns that a name covers, how specific it is, and whether it is an inverse FX rate."""
    kind, _, rest = (part.strip() for part in name.partition(":"))
    kind, subject, years = kind.lower(), rest or "*", None
    if kind not in ("fx", "price") and ":" in rest:
        head, _, tenor = (part.strip() for part in rest.rpartition(":"))
        if tenor == "*" or (years := tenor_years(tenor)) is not None:
            subject = head

    def covered(factor: Factor, wanted: str) -> bool:
        named = wanted == "*" or wanted.upper() == factor.subject.upper()
        return factor.kind == kind and named and years in (None, factor.years)

    spellings = [(subject, False)]
    if pair := as_pair(subject):
        spellings.append((pair, False))
        if kind in ("fx", "vol", "bf25"):  # a risk reversal would change sign
            spellings.append((pair[3:] + pair[:3], kind == "fx"))
    for wanted, inverse in spellings:
        if columns := [c for c, factor in enumerate(market._parsed) if covered(factor, wanted)]:
            return columns, (subject != "*") + (years is not None), inverse
    alike = [f.name for f in market._parsed if f.kind == kind and f.subject == subject.upper()]
    alike = alike or [f.name for f in market._parsed if f.kind == kind]
    hint = f"it has {', '.join(alike[:8])}" + ", ..." * (len(alike) > 8)
    if not alike:
        hint = "it has none of that kind" if kind in KINDS else f"the kinds are {', '.join(KINDS)}"
    raise MarketDataError(f"{who}: the market has no factor {name} ({hint})")


def period_moves(
    ledger: Ledger, start: DateLike, end: DateLike, who: str
) -> tuple[NDArray[np.datetime64], Floats]:
    """The market's days from `start` to `end`, and the moves from the first to each."""
    market = ledger.today._market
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
        changes = market._changes(ledger.factors, last, last - first, 1)
    except MarketDataError as error:
        raise MarketDataError(f"{who}: {error}") from None
    return dates[first : last + 1], np.vstack([np.zeros(changes.shape[1]), changes.cumsum(axis=0)])
