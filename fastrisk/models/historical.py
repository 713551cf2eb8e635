"""Scenarios taken from history, each day once or drawn at random."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, choice, number, settle_seed, whole
from fastrisk._base.random import blank
from fastrisk._base.threads import checkpoint
from fastrisk.errors import InputError
from fastrisk.measures import METHODS, Method
from fastrisk.models.base import ScenarioModel, Scenarios
from fastrisk.models.history import History
from fastrisk.volatility.covariance import age_weights

Weighting = Literal["equal", "linear", "calendar", "exponential"]


def _check_weighting(model: Historical | Bootstrap) -> None:
    whole(model.window, "window")
    choice(model.weighting, "weighting", ("equal", "linear", "calendar", "exponential"))
    if model.weighting == "exponential":
        decay = number(0.98 if model.decay is None else model.decay, "decay", above=0, below=1)
        object.__setattr__(model, "decay", decay)
    elif model.decay is not None:
        raise InputError(f"decay applies to weighting='exponential', not {model.weighting!r}")


def _weights(model: Historical | Bootstrap, history: History) -> Floats:
    """The relative weight of each day in the window, oldest first."""
    if model.weighting != "calendar":
        return fixed_weights(model)
    dates = history.dates(model.window)
    days: Floats = np.array(dates - dates[0], float) + 1
    return days


def fixed_weights(model: Historical | Bootstrap) -> Floats:
    """The same, for a weighting that does not depend on the dates."""
    if model.decay is not None:
        return age_weights(model.window, model.decay)
    return (
        np.arange(1.0, model.window + 1) if model.weighting == "linear" else np.ones(model.window)
    )


@dataclass(frozen=True, kw_only=True)
class Historical(ScenarioModel):
    """Historical simulation: each of the last `window` changes is a scenario.

    Parameters
    ----------
    window : int
    weighting : "equal", "linear", "calendar" or "exponential"
        A day's probability: the same for all; rising with its rank, or with its date; or falling
        by `decay` a day (Boudoukh, Richardson and Whitelaw, 1998).
    decay : float
        For exponential weights; 0.98 by default.
    scaling : "sqrt" or "overlapping"
        For a horizon of h days: one-day P&L times sqrt(h), or overlapping h-day changes.
    method : "empirical" or "linear"
        The quantile, as in `value_at_risk`.
    """

    window: int = 250
    weighting: Weighting = "equal"
    decay: float | None = None
    scaling: Literal["sqrt", "overlapping"] = "sqrt"
    method: Method = "empirical"

    _separable = True

    def __post_init__(self) -> None:
        _check_weighting(self)
        choice(self.scaling, "scaling", ("sqrt", "overlapping"))
        choice(self.method, "method", METHODS)

    def generate(self, history: History) -> Scenarios:
        days = history.horizon if self.scaling == "overlapping" else 1
        return Scenarios(
            history.changes(self.window, days),
            None if self.weighting == "equal" else _weights(self, history),
            dates=history.dates(self.window),
            scale=math.sqrt(history.horizon / days),
            method=self.method,
            scaling=self.scaling,
        )


@dataclass(frozen=True, kw_only=True)
class Bootstrap(ScenarioModel):
    """Bootstrapped history: days drawn from the window, recent ones more often (Yudiaatmaja, 2012).

    One-day draws hold only `window` distinct scenarios, so those are revalued once and counted.

    Parameters
    ----------
    window, weighting, decay
        As in `Historical`.
    scenarios : int
        How many draws.
    scaling : "sqrt" or "paths"
        For a horizon of h days: one-day P&L times sqrt(h), or sums of h drawn days.
    seed : int, optional
        Drawn, and recorded here, if not given.
    """

    window: int = 250
    scenarios: int = 10_000
    weighting: Weighting = "linear"
    decay: float | None = None
    scaling: Literal["sqrt", "paths"] = "sqrt"
    seed: int | None = None

    _separable = True

    def __post_init__(self) -> None:
        _check_weighting(self)
        whole(self.scenarios, "scenarios", most=limits.SCENARIOS)
        choice(self.scaling, "scaling", ("sqrt", "paths"))
        object.__setattr__(self, "seed", settle_seed(self.seed))

    def generate(self, history: History) -> Scenarios:
        changes, weights = history.changes(self.window), _weights(self, history)
        stream, draws = history.stream(self.seed), self.scenarios
        if self.scaling == "sqrt" or history.horizon == 1:
            counts, dates = stream.tally(draws, weights), history.dates(self.window)
            return Scenarios(
                changes, counts, dates=dates, draws=draws, scale=math.sqrt(history.horizon)
            )
        moves = blank(draws, len(history.factors))
        for day in range(history.horizon):
            checkpoint()
            moves += changes[stream.at(day).indices(draws, weights)]
        return Scenarios(moves, draws=draws, scaling="paths")
