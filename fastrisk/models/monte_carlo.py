"""Scenarios drawn from a multivariate normal or Student t distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, choice, number, settle_seed, whole
from fastrisk._base.random import blank
from fastrisk.errors import InputError
from fastrisk.models.base import ScenarioModel, Scenarios
from fastrisk.models.history import History, loadings_for
from fastrisk.volatility.covariance import COVARIANCES, SHRUNK, Covariance


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(ScenarioModel):
    """Monte Carlo simulation: factor changes with no drift and an estimated covariance.

    The covariance may be singular, as it is with a pegged currency or more factors than days.

    Parameters
    ----------
    window : int
        Days of changes to estimate from.
    scenarios : int
    vol_model : "ewma", "sample", "ewma-pearson" or "ledoit-wolf"
        Exponentially weighted about zero; equally weighted about the mean; the first's vols with
        the second's correlations, as in Yudiaatmaja (2012); or the second with its correlations
        shrunk, for a book with about as many factors as days, or more.
    decay : float
        Of the exponential weights, which are scaled to add up to one over the window.
    dof : float, optional
        Degrees of freedom, above 2, for Student t days with that same covariance. Normal if None.
    scaling : "paths" or "sqrt"
        For a horizon of h days: sums of h independent days, or one-day P&L times sqrt(h).
    seed : int, optional
        Drawn, and recorded here, if not given.
    draws : "factors" or "days"
        A scenario takes one normal for each factor, or weighs each day of the window by one. The
        distribution is the same. With "days" a factor's moves do not depend on which others the
        book has, so that the P&L of different books adds up.
    """

    window: int = 250
    scenarios: int = 10_000
    vol_model: Literal["ewma", "sample", "ewma-pearson", "ledoit-wolf"] = "ewma"
    decay: float = 0.94
    dof: float | None = None
    scaling: Literal["paths", "sqrt"] = "paths"
    seed: int | None = None
    draws: Literal["factors", "days"] = "factors"

    def __post_init__(self) -> None:
        whole(self.window, "window", least=3 if self.vol_model == SHRUNK else 2)
        whole(self.scenarios, "scenarios", most=limits.SCENARIOS)
        choice(self.vol_model, "vol_model", COVARIANCES)
        number(self.decay, "decay", above=0, below=1)
        choice(self.scaling, "scaling", ("paths", "sqrt"))
        choice(self.draws, "draws", ("factors", "days"))
        if self.draws == "days" and self.vol_model not in ("ewma", "sample"):
            # The other estimates have some variance that no day of the window carries.
            raise InputError(
                f"draws='days' takes vol_model 'ewma' or 'sample', not {self.vol_model!r}"
            )
        if self.dof is not None:
            number(self.dof, "dof", above=2)
        object.__setattr__(self, "seed", settle_seed(self.seed))

    @property
    def _separable(self) -> bool:
        return self.draws == "days"

    def generate(self, history: History) -> Scenarios:
        stream, draws = history.stream(self.seed), self.scenarios
        days = history.horizon if self.scaling == "paths" else 1
        # Given each day's variance a sum of days is normal, so one draw of it stands for a path.
        if self.dof is None:
            moves = self._normal(history, math.sqrt(days))
        else:
            variance = blank(draws, 1)
            for day in range(days):
                variance[:, 0] += (self.dof - 2) / stream.at(day).chi_square(draws, self.dof)
            moves = self._normal(history, 1.0)
            moves *= np.sqrt(variance)
        return Scenarios(
            moves, draws=draws, scale=math.sqrt(history.horizon / days), scaling=self.scaling
        )

    def _normal(self, history: History, stretch: float) -> Floats:
        """Normal moves with a day's covariance, times `stretch`."""
        changes, stream = history.changes(self.window), history.stream(self.seed)
        estimate = partial(Covariance, method=self.vol_model, decay=self.decay)
        if self.vol_model == SHRUNK:
            moves = estimate(changes).draw(stream, self.scenarios, history.threads)
            moves *= stretch
            return moves
        if self.draws == "days":
            loadings = estimate(changes).scaled.T
        else:
            loadings = loadings_for(history, changes, lambda window: estimate(window).loadings())
        return stream.correlated(self.scenarios, loadings * stretch, history.threads)
