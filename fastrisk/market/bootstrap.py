"""Curves from quoted swaps and deposits, and the quotes that a curve implies.

A curve keeps its pillars where their names say, 5Y at five times 365 days, while each swap has its
real dates. So all pillars of a day are solved together, and every quote is repriced exactly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk._core import bootstrap as core
from fastrisk.dates.calendars import days_of
from fastrisk.dates.indices import Index
from fastrisk.dates.months import add_months, year_fractions
from fastrisk.dates.schedules import Rules, periods
from fastrisk.market.table import NODE

_DAYS_AT_ONCE = 250


def quoted_periods(
    index: Index, days: Ints, pillars: Sequence[float], deposits: float = 0.0
) -> tuple[Floats, Indices]:
    """The periods of the swap to each pillar from each day's spot, and whose each is.

    A period is a row of its start, end and payment in years, and its accrual if it is fixed. A
    pillar within the index's own term, or within `deposits` years, is a deposit instead.
    """
    open_days, years = days_of(index.calendar), np.asarray(pillars)
    today, months = days.repeat(len(years)), np.rint(12 * years).astype(np.int32)
    in_months = np.tile(np.isclose(months, 12 * years), len(days))
    overnight = np.tile(years < 1.5 / 365, len(days))
    start = open_days.advance(
        open_days.roll(today, "following"), np.where(overnight, 0, index.spot_lag)
    )
    by_days = open_days.roll(
        start + np.tile(np.rint(365 * years).astype(np.int32), len(days)), "following"
    )
    end = np.where(in_months, add_months(start, np.tile(months, len(days))), by_days)
    deposit = np.tile(years <= max(deposits, index.months / 12) + 1e-9, len(days)) | overnight

    often = 12 // index.months if index.months else index.fixed_frequency
    legs = [
        (deposit, 0, index.day_count),
        (deposit, 0, None),
        (~deposit, index.fixed_frequency, index.fixed_day_count),
        (~deposit, often, None),
    ]
    tables, owners = [], []
    for chosen, frequency, day_count in legs:
        found = periods(start[chosen], end[chosen], Rules(frequency, index.calendar, index.roll))
        owner = np.flatnonzero(chosen)[found.owner]
        paid = open_days.advance(found.end, index.payment_lag)
        dates = np.array([found.end if day_count else found.start, found.end, paid])
        accrual = year_fractions(found.start, found.end, day_count) if day_count else 0.0 * paid
        tables.append(np.column_stack([*((dates - today[owner]) / 365), accrual]))
        owners.append(owner)
    order = np.concatenate(owners).argsort(kind="stable")
    return np.concatenate(tables)[order], np.concatenate(owners)[order]


def curve_nodes(pillars: Sequence[float], log_linear: bool) -> NDArray[np.void]:
    """Of a curve whose rates are the first columns of a table."""
    return np.array([(k, log_linear, years, 0.0) for k, years in enumerate(pillars)], NODE)


def zero_rates(
    index: Index,
    days: Ints,
    nodes: NDArray[np.void],
    quotes: Floats,
    deposits: float = 0.0,
    discounting: tuple[NDArray[np.void], Floats] | None = None,
) -> Floats:
    """Continuous zero rates, from `quotes` of shape (days, pillars); NaN where there are none.

    `discounting` is the nodes and rates of another curve, if the curve does not discount itself.
    """
    discount_nodes, discount_rates = discounting or (nodes[:0], quotes)
    rates = np.empty(quotes.shape)
    for first in range(0, len(days), _DAYS_AT_ONCE):
        some = slice(first, first + _DAYS_AT_ONCE)
        table, owner = quoted_periods(index, days[some], nodes["at"].tolist(), deposits)
        starts = owner.searchsorted(np.arange(quotes[some].size + 1))
        own, other = (np.ascontiguousarray(x[some]) for x in (quotes, discount_rates))
        rates[some] = core.solve(table, starts, own, nodes, discount_nodes, other)
    return rates
