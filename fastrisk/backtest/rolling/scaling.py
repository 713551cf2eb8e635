"""Which days of a compiled backtest may fail the check on square-root scaling."""

from __future__ import annotations

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.backtest.rolling import compiled
from fastrisk.models import checks
from fastrisk.models.approximations import FAR, differ, largest_moves
from fastrisk.models.recipes import Kind, Recipe
from fastrisk.pricing.resolved import ResolvedBook

_MARGIN = 0.999  # for rounding: the Python loop has the last word


def doubtful_days(
    book: ResolvedBook,
    rows: Indices,
    recipe: Recipe,
    levels: Floats,
    figures: Floats,
    *,
    horizon: int,
    age: bool,
    cost: float,
) -> Indices:
    """The places in `rows` of every day that `checks.checked` may replace or flag.

    `figures` are the recipe's VaR and ES, shape (2, days, levels).
    """
    if recipe.scale == 1 or _is_straight(book, rows, recipe):
        return np.zeros(0, np.intp)
    recipes = [recipe.with_scaled_moves()]
    if age and checks.LEVEL not in levels:
        recipes, levels = [*recipes, recipe], np.append(levels, checks.LEVEL)
    try:
        found = compiled.run_days(book, rows, recipes, levels, horizon=horizon, age=age, cost=cost)
    except compiled.UnfinishedError:
        return np.arange(len(rows))
    full, *again = np.stack([found.var, found.es], axis=1)[:, :, :, 0]
    own = again[0] if again else figures
    return np.flatnonzero(differ(own, full, _MARGIN * FAR).any(axis=(0, 2)))


def _is_straight(book: ResolvedBook, rows: Indices, recipe: Recipe) -> bool:
    if recipe.kind is Kind.MONTE_CARLO or not checks.is_linear(book):
        return False
    first = max(rows.item(0) + 1 - recipe.window, 1)
    moves = book.market.differences(book.columns, first, rows.item(-1), 1, view=True)
    return checks.are_small(book.market, book.columns, largest_moves(moves) * recipe.scale)
