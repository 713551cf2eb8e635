"""A book's sensitivity to the quotes that its curves could be built from.

With z the zero rates and q(z) the par rates that they imply, dV/dq solves (dq/dz)' dV/dq = dV/dz.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.dates import DateLike
from fastrisk._base.threads import thread_count
from fastrisk.dates.indices import Index, index
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.bootstrap import quoted_periods
from fastrisk.market.factors import RATE
from fastrisk.market.levels import Levels
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects, prepared_on
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.sensitivities import by_factor

if TYPE_CHECKING:
    import pandas as pd

_OVERNIGHT = {"USD": "SOFR", "EUR": "ESTR", "GBP": "SONIA", "JPY": "TONA", "IDR": "INDONIA"}
_STEP = 1e-6


def par_dv01(
    book: Portfolio,
    market: Market,
    *,
    indices: Mapping[str, str] | None = None,
    as_of: DateLike | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """The book's P&L when one par rate rises by a basis point and the curves are built again.

    Each pillar of a curve stands for the swap of that tenor from spot, discounted on the currency's
    default curve. A pillar within the index's own term stands for a deposit.

    Parameters
    ----------
    indices
        The index of a curve's swaps, as in ``{"rate:USD": "USDLIBOR3M"}``. Otherwise it is the
        curve's name, and for a default curve SOFR, ESTR, SONIA, TONA or INDONIA.

    Returns
    -------
    DataFrame
        By factor: the `index`, its `par_rate`, and the P&L for 1bp of that (`par`) and of the zero
        rate alone (`zero`), in the base currency.
    """
    import pandas as pd

    check_subjects(book, market)
    threads = thread_count(threads)
    today = valuation_of(prepared_on(book, market, as_of, threads=threads))
    levels, table = today.market, today.market.table
    slopes = np.zeros(len(table.names))
    slopes[today.columns] = by_factor(today, False, threads).first(len(today.columns))
    slopes[today.columns] /= np.where(today.logarithmic, today.levels, 1.0)

    read = {table.factors[c].subject for c in today.columns if table.kinds[c] is RATE}
    read |= {subject[:3] for subject in read if table.has_curve(RATE.name, subject[:3])}
    given = {name.upper().removeprefix("RATE:"): value for name, value in (indices or {}).items()}
    for subject in given:
        table.curve_of(RATE.name, subject)
    curves = {subject: _index_of(subject, given) for subject in sorted(read)}
    columns = np.array([c for s in curves for c, _ in table.curve_of(RATE.name, s).nodes], np.intp)

    levels.on(columns, today.row)
    steps = _STEP * np.eye(len(columns))
    values = np.tile(levels.values[today.row], (2 * len(columns) + 1, 1))
    values[1:, columns] += np.vstack([steps, -steps])
    bumped = Levels(table, levels.dates[[today.row] * len(values)], values, levels.logarithmic)
    quotes = np.hstack([values[:, :0], *(_par_rates(bumped, *curve) for curve in curves.items())])
    up, down = np.split(quotes[1:], 2)
    found = {
        "index": [curves[table.factors[column].subject].name for column in columns],
        "par_rate": quotes[0],
        "par": 1e-4 * np.linalg.solve((up - down) / (2 * _STEP), slopes[columns]),
        "zero": 1e-4 * slopes[columns],
    }
    return pd.DataFrame(found, pd.Index(table.names_of(columns), name="factor"))


def _index_of(subject: str, given: Mapping[str, str]) -> Index:
    currency, _, name = subject.partition(":")
    try:
        found = index(given.get(subject) or name or _OVERNIGHT.get(currency, currency))
    except InputError as error:
        raise InputError(f"name the index of rate:{subject} in indices: {error}") from None
    if found.currency != currency:
        raise InputError(f"{found.name} is an index of {found.currency}, not of rate:{subject}")
    return found


def _par_rates(market: Levels, subject: str, rate: Index) -> Floats:
    """Of one curve's pillars, on each of a market's rows, which are all of one day."""
    table = market.table
    own = table.curve_of(RATE.name, subject)
    discounting = table.curve(subject[:3]) if table.has_curve(RATE.name, subject[:3]) else own
    periods, owner = quoted_periods(rate, market.days[:1], own.years)
    rows = np.arange(len(market)).repeat(len(periods))
    start, end, paid = (
        np.exp(-years * market.curve_at_each(curve, rows, years)).reshape(len(market), -1)
        for curve, years in zip(
            (own, own, discounting), np.tile(periods.T[:3], len(market)), strict=True
        )
    )
    firsts = owner.searchsorted(np.arange(len(own.years)))
    floating, annuity = (
        np.add.reduceat(x * paid, firsts, axis=1) for x in (start / end - 1, periods[:, 3])
    )
    return np.asarray(floating / annuity)
