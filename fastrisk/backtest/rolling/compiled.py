"""The days of a backtest in compiled code, for the models that have a recipe."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk._base.threads import checkpoint, spans
from fastrisk._core import backtest as core
from fastrisk.models.recipes import Recipe
from fastrisk.pricing.resolved import ResolvedBook
from fastrisk.pricing.valuation import Valuation

# Nanoseconds. Ctrl-C is felt only between calls, so a slower day is left to the Python loop.
SLOWEST_DAY = 3e8
_CALL = 2e8


class Forecasts(NamedTuple):
    """What the loop found. Arrays are by model, day and slot, except as said."""

    pnl: Floats  # by day and slot alone
    var: Floats  # and then by level
    es: Floats
    quantiles: Floats  # and then by deep level
    transforms: Floats | None
    seconds: Sequence[float]  # by model alone


class UnfinishedError(Exception):
    """The loop stopped on this row of the market. The Python loop can say why."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def cost_of(recipes: Sequence[Recipe], book: Valuation) -> float:
    """Roughly, nanoseconds for a day like that of `book`."""
    revaluation = book.kernel.cost
    return 5000 + 30 * revaluation + sum(r.cost(revaluation, len(book.factors)) for r in recipes)


def run_days(
    book: ResolvedBook,
    rows: Indices,
    recipes: Sequence[Recipe],
    levels: Floats,
    *,
    horizon: int,
    age: bool,
    cost: float,
    slots: Ints | None = None,
    deep_levels: Floats | None = None,
    transform_seed: int | None = None,
) -> Forecasts:
    """Forecast on each of `rows` of the book's market, and record the P&L that followed.

    Parameters
    ----------
    cost
        Of a day, from `cost_of`.
    slots
        By owner. Each slot gets its own P&L and forecasts.
    deep_levels, transform_seed
        Further levels at which to give the quantile, and the seed of Rosenblatt's transform.
    """
    market, deep = book.market, np.zeros(0) if deep_levels is None else deep_levels
    places = np.zeros(len(market.logarithmic), np.intp)
    places[book.columns] = np.arange(len(book.columns))
    changes = {}
    for days in {horizon, *(recipe.change_days for recipe in recipes)}:
        window = max((r.window for r in recipes if r.change_days == days), default=0)
        first = max(rows.item(0) + 1 - window, days)
        moves = market.differences(book.columns, first, rows.item(-1) + horizon, days, view=True)
        for scale in {1.0, *(r.change_scale for r in recipes if r.change_days == days)}:
            own = moves if scale == 1 else moves * scale
            changes[days, scale] = core.Changes(own, market.logarithmic[book.columns], first)

    order, deep_order = levels.argsort(kind="stable"), deep.argsort(kind="stable")
    elapsed = (
        (market.days[rows + horizon] - market.days[rows]) / 365 if age else np.zeros(len(rows))
    )
    loop = core.Days(
        book.kernel,
        dates=market.days,
        market=market.values,
        places=places,
        slots=slots,
        first_owner=0,
        slot_count=1 if slots is None else slots.max() + 1,
        rows=rows,
        elapsed=elapsed,
        horizon=horizon,
        changes=changes,
        recipes=recipes,
        levels=levels[order],
        deep_levels=deep[deep_order],
        transform_seed=transform_seed,
    )
    for span in spans(len(rows), max(int(_CALL / cost), 1)):
        checkpoint()
        last = min(span.stop, len(rows))
        if (reached := loop.run(span.start, last)) < last:
            raise UnfinishedError(rows.item(reached))
    tails = loop.tails.take(order.argsort(), axis=-1)
    quantiles = loop.quantiles.take(deep_order.argsort(), axis=-1)
    return Forecasts(
        loop.pnl, tails[..., 0, :], tails[..., 1, :], quantiles, loop.transforms, loop.seconds
    )
