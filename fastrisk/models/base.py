"""The protocol of a model: from the history of the risk factors to a loss distribution."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass
from typing import Any, Protocol, TypeGuard, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, floats
from fastrisk.distributions import Empirical, LossDistribution
from fastrisk.errors import InputError
from fastrisk.measures import Method, checked_weights
from fastrisk.models.approximations import Approximation, RootOfTime
from fastrisk.models.history import History
from fastrisk.scenarios.sets import Identity, ScenarioSet, scaled


class Exposure(Protocol):
    """All that a model may ask of a book. Factors are in the order of `History.factors`."""

    def revalue(self, moves: Floats, *, threads: int | None = None) -> Floats:
        """P&L, shape (scenarios,), under factor moves of shape (scenarios, factors)."""

    def sensitivities(self) -> Floats:
        """First derivatives of P&L by each factor's move, shape (factors,)."""

    def curvature(self) -> Floats:
        """Second derivatives of P&L, shape (factors, factors)."""

    @property
    def carry(self) -> float:
        """P&L if no factor moves: zero unless positions age."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """A model's answer for one book on one day.

    Attributes
    ----------
    loss
        The distribution of the loss over the horizon.
    scaling
        How a horizon of several days was reached: "sqrt", "overlapping", "paths" or "exact".
    status
        "ok", or a few words on what went wrong with a fit and what was used in its place.
    details
        Fitted parameters and whatever else is worth recording.
    """

    loss: LossDistribution
    _: KW_ONLY
    scaling: str = "sqrt"
    status: str = "ok"
    details: Mapping[str, Any] = field(default_factory=dict)
    # The short cut that a built-in model took, which `checks` holds against full revaluation.
    _approximation: Approximation | None = field(default=None, repr=False)


def joined_status(*statuses: str) -> str:
    """One status that says all that these do."""
    return " | ".join(status for status in statuses if status != "ok") or "ok"


@runtime_checkable
class Model(Protocol):
    """Anything that forecasts. Make it a frozen dataclass and results record its fields."""

    def forecast(self, history: History, book: Exposure) -> Forecast:
        """The loss of `book` over the `history.horizon` days after `history.date`."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Possible moves of the risk factors over the horizon.

    Attributes
    ----------
    moves
        Shape (scenarios, factors): log or absolute changes, as each factor moves.
    weights
        Relative probabilities; equal if None.
    dates
        The day on which each move ended, if they come from history.
    draws
        How many random draws the set stands for, if simulated. It sets the sampling error.
    scale
        What to multiply P&L by, carry aside: sqrt(horizon) for one-day moves scaled that way.
    method
        The quantile, as in `value_at_risk`.
    scaling, status, details
        As in `Forecast`.
    """

    moves: Floats
    weights: Floats | None = None
    _: KW_ONLY
    dates: NDArray[np.datetime64] | None = None
    draws: int | None = None
    scale: float = 1.0
    method: Method = "empirical"
    scaling: str = "sqrt"
    status: str = "ok"
    details: Mapping[str, Any] = field(default_factory=dict)


def forecast_from(scenarios: Scenarios, pnl: Floats) -> Forecast:
    """The forecast of a book whose P&L over the horizon is `pnl` in these scenarios."""
    loss = Empirical(pnl, scenarios.weights, draws=scenarios.draws, method=scenarios.method)
    return Forecast(
        loss,
        scaling=scenarios.scaling,
        status=scenarios.status,
        details=scenarios.details,
        _approximation=root_of_time(
            scenarios.moves, loss.weights, scenarios.scale, loss.pnl, loss.method == "linear"
        ),
    )


def root_of_time(
    moves: Floats, weights: Floats | None, scale: float, pnl: Floats, linear: bool = False
) -> RootOfTime | None:
    """The approximation in `pnl`, if that is the P&L under one-day `moves` times `scale`."""
    return RootOfTime(moves, weights, scale, pnl, linear) if scale > 1 else None


def revalued(scenarios: Scenarios, book: Exposure, threads: int) -> Forecast:
    """The forecast from revaluing `book` in each scenario."""
    pnl = book.revalue(scenarios.moves, threads=threads)
    return forecast_from(scenarios, scaled(pnl, scenarios.scale, book.carry))


def scenario_set(scenarios: Scenarios, model: Model, history: History) -> ScenarioSet:
    """What `model` generated from `history`, with its factors' names and its identity."""
    source = repr(model), history.date, history.horizon
    from_history = scenarios.draws is None and scenarios.dates is not None
    tied_to = None if is_separable(model) else history.factors
    identity = Identity("historical" if from_history else "drawn", source, tied_to)
    moves = floats(scenarios.moves, "moves")
    if moves.ndim != 2 or moves.shape[1] != len(history.factors):
        raise InputError(
            f"moves must have shape (scenarios, {len(history.factors)}); got {moves.shape}"
        )
    weights = None if scenarios.weights is None else checked_weights(scenarios.weights, len(moves))
    linear = scenarios.method == "linear"
    return ScenarioSet(identity, history.factors, moves, (), weights, scenarios.scale, linear)


class ScenarioModel(ABC):
    """A model that only has to propose scenarios; the book is fully revalued in each."""

    @abstractmethod
    def generate(self, history: History) -> Scenarios:
        """Moves of `history.factors` over the `history.horizon` days after `history.date`."""

    def forecast(self, history: History, book: Exposure) -> Forecast:
        return revalued(self.generate(history), book, history.threads)


def is_scenario_model(model: Model) -> TypeGuard[ScenarioModel]:
    """Whether the model's loss distribution is just the P&L in the scenarios that it generates."""
    return getattr(type(model), "forecast", None) is ScenarioModel.forecast


def is_separable(model: Model) -> bool:
    """Whether the moves that a model gives a factor are the same whatever other factors there are.

    A class must say so itself: a subclass may have changed its scenarios.
    """
    return "_separable" in vars(type(model)) and bool(model._separable)  # type: ignore[attr-defined]


def checked_model(model: Model) -> Model:
    """`model`, if it is one."""
    if isinstance(model, type) or not callable(getattr(model, "forecast", None)):
        raise InputError(
            f"a model is an object such as fastrisk.models.Historical(); got {model!r}"
        )
    return model


def model_name(class_name: str) -> str:
    """What results and the command line call a model: MonteCarlo is monte-carlo."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", class_name).lower()


def parameters_of(model: Model) -> dict[str, Any]:
    """A model's settings, if it is a dataclass."""
    if not is_dataclass(model):
        return {}
    return {item.name: getattr(model, item.name) for item in fields(model) if item.repr}
