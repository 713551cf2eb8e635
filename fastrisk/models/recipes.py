"""The built-in models as the compiled loop of a backtest takes them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum

from fastrisk._base.checks import Floats
from fastrisk.models.base import Model
from fastrisk.models.historical import Bootstrap, Historical, fixed_weights
from fastrisk.models.jumps import BrownianMotion
from fastrisk.models.monte_carlo import MonteCarlo
from fastrisk.volatility.covariance import ESTIMATORS, age_weights


class Kind(IntEnum):
    """As ``fr_model_kind``."""

    HISTORICAL = 0
    BOOTSTRAP = 1
    MONTE_CARLO = 2


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The fields of ``fr_model``, the days that each change spans, and a multiplier of changes."""

    kind: Kind
    window: int
    change_days: int = 1
    change_scale: float = 1.0
    weights: Floats | None = None
    by_calendar: bool = False
    linear: bool = False
    scale: float = 1.0
    draws: int = 0
    seed: int = 0
    path_days: int = 1
    estimator: int = 0
    by_days: bool = False
    stretch: float = 1.0
    drift: bool = False
    dof: float = 0.0

    def with_scaled_moves(self) -> Recipe:
        """The same scenarios with `scale` applied to the moves, and not to the P&L."""
        return replace(self, scale=1.0, change_scale=self.scale)

    def cost(self, revaluation: float, factors: int) -> float:
        """Roughly, nanoseconds a day for a book that takes `revaluation` of them a scenario."""
        if self.kind is Kind.MONTE_CARLO:
            rank = self.window if self.by_days else min(factors, self.window)
            drawing = rank * (3 + factors / 8) + (30 * self.path_days if self.dof else 0)
            return self.draws * (revaluation + drawing) + factors * rank * self.window / 4
        if self.path_days > 1:
            return self.draws * (revaluation + self.path_days * (20 + factors))
        return self.window * revaluation + 5 * self.draws


def recipe_of(model: Model, horizon: int) -> Recipe | None:
    """None for a model that needs Python each day. A subclass may have changed its scenarios."""
    if type(model) is Historical:
        days = horizon if model.scaling == "overlapping" else 1
        scale, linear = math.sqrt(horizon / days), model.method == "linear"
        return replace(_resampling(model), change_days=days, scale=scale, linear=linear)
    if type(model) is Bootstrap:
        days = horizon if model.scaling == "paths" else 1
        drawn = replace(_resampling(model), kind=Kind.BOOTSTRAP, draws=model.scenarios)
        return replace(drawn, seed=model.seed or 0, path_days=days, scale=math.sqrt(horizon / days))
    if type(model) is MonteCarlo and model.vol_model in ESTIMATORS:
        days = horizon if model.scaling == "paths" else 1
        return Recipe(
            kind=Kind.MONTE_CARLO,
            window=model.window,
            weights=age_weights(model.window, model.decay),
            scale=math.sqrt(horizon / days),
            draws=model.scenarios,
            seed=model.seed or 0,
            path_days=days,
            estimator=ESTIMATORS.index(model.vol_model),
            by_days=model.draws == "days",
            stretch=1.0 if model.dof else math.sqrt(days),
            dof=model.dof or 0.0,
        )
    if type(model) is BrownianMotion:
        return Recipe(
            kind=Kind.MONTE_CARLO,
            window=model.window,
            draws=model.scenarios,
            seed=model.seed or 0,
            path_days=horizon,
            estimator=ESTIMATORS.index("sample"),
            stretch=math.sqrt(horizon * (1 - 1 / model.window)),
            drift=model.drift,
        )
    return None


def _resampling(model: Historical | Bootstrap) -> Recipe:
    by_calendar = model.weighting == "calendar"
    weights = None if by_calendar or model.weighting == "equal" else fixed_weights(model)
    return Recipe(
        kind=Kind.HISTORICAL, window=model.window, weights=weights, by_calendar=by_calendar
    )
