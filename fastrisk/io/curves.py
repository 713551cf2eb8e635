"""What a market's files hold besides levels: fixings, and quotes that curves are built from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices
from fastrisk._base.dates import EPOCH
from fastrisk.dates.indices import Index
from fastrisk.errors import InputError
from fastrisk.io.dates import Days
from fastrisk.io.joining import Piece, Policy, join
from fastrisk.io.messages import count
from fastrisk.market.bootstrap import curve_nodes, zero_rates
from fastrisk.market.factors import Factor, kind_of, parse_factor
from fastrisk.market.history import log_linear_columns


class SwapQuotes(NamedTuple):
    """How a source's par rates become a curve: on which index, and deposits up to which years."""

    on: Index
    deposits: float


def join_with_fixings(
    pieces: Sequence[Piece], policy: Policy, notes: list[str]
) -> tuple[Days, list[str], Floats]:
    """As `join`, but a fixing is never filled or dropped, nor a date dropped for want of one."""
    fixings, others = _part(pieces, True), _part(pieces, False)
    if not (fixings and others):
        return join(pieces, Policy("keep") if fixings else policy, notes)
    tables = join(others, policy, notes), join(fixings, Policy("keep"), [])
    return join([Piece("", *table) for table in tables], Policy("keep"), [])


def _part(pieces: Sequence[Piece], published: bool) -> list[Piece]:
    """The fixings of each piece, or its other factors, on the dates on which it has any."""
    found = []
    for piece in pieces:
        own = [k for k, name in enumerate(piece.factors) if kind_of(name).published == published]
        if len(own) == len(piece.factors):
            found.append(piece)
        elif own:
            values, names = piece.values[:, own], [piece.factors[k] for k in own]
            rows = ~np.isnan(values).all(axis=1)
            found.append(Piece(piece.file, piece.dates[rows], names, values[rows]))
    return found


def from_discount_factors(names: Sequence[str], dates: Days, values: Floats) -> Floats:
    """Continuous zero rates."""
    for row, column in np.argwhere((values <= 0) | (values > 2))[:1]:
        raise InputError(
            f"{names[column]} on {dates[row]} is {values[row, column]:g}, but a discount factor is "
            "above 0 and near 1 or below"
        )
    return np.asarray(-np.log(values) / [parse_factor(name).years for name in names])


def bootstrap(
    table: tuple[Days, list[str], Floats],
    quoted: Mapping[str, SwapQuotes | None],
    interpolation: Mapping[str, str],
    notes: list[str],
) -> None:
    """Turn the par rates of the factors that are `quoted` as swaps into zero rates, in place.

    A named curve is discounted on its currency's default curve, if there is one.
    """
    dates, names, values = table
    factors = [parse_factor(name) for name in names]
    log_linear = log_linear_columns(factors, interpolation)

    def pillars(curve: str) -> tuple[Indices, NDArray[np.void]]:
        own = sorted((f.years, k) for k, f in enumerate(factors) if f.curve == curve)
        columns = np.array([k for _, k in own], np.intp)
        return columns, curve_nodes([years for years, _ in own], bool(log_linear[columns].any()))

    for curve in sorted(
        {f.curve for f in factors if quoted.get(f.name)}, key=lambda x: (len(x), x)
    ):
        columns, nodes = pillars(curve)
        how = _agreed([factors[k] for k in columns], quoted)
        default = f"rate:{how.on.currency}"
        others, discount_nodes = pillars(default if curve != default else "")
        rows = np.flatnonzero(~np.isnan(values[:, columns]).all(axis=1))
        quotes, discount_rates = values[np.ix_(rows, columns)], values[np.ix_(rows, others)]
        days = (dates[rows].view(np.int64) + EPOCH).astype(np.int32)
        discounting = (discount_nodes, discount_rates) if len(others) else None
        rates = zero_rates(how.on, days, nodes, quotes, how.deposits, discounting)
        failed, undiscounted = np.isnan(rates).all(axis=1), np.isnan(discount_rates).any(axis=1)
        for row in rows[failed & ~undiscounted][:1]:
            raise InputError(f"no curve {curve} fits its quotes of {dates[row]}; check their unit")
        values[np.ix_(rows, columns)] = rates
        note = f"{curve} bootstrapped from {how.on.name} swaps, discounted on "
        note += default if len(others) else "itself"
        if failed.any():
            note += f"; left empty on {count(int(failed.sum()), 'date')} with gaps in that"
        notes.append(f"{note}.")


def _agreed(factors: Sequence[Factor], quoted: Mapping[str, SwapQuotes | None]) -> SwapQuotes:
    (how, *others), first = {quoted.get(factor.name) for factor in factors}, factors[0]
    if others or how is None:
        raise InputError(
            f"every source of {first.curve} must have the same curve, index and deposits"
        )
    if first.subject[:3] != how.on.currency:
        raise InputError(f"{how.on.name} is an index of {how.on.currency}, not of {first.curve}")
    return how
