"""The protocol of a model: from the history of the risk factors to a loss distribution."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk.distributions import Empirical, LossDistribution
from fastrisk.errors import InputError
from fastrisk.measures import Method
from fastrisk.models.history import History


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

    def _scaled(self, pnl: Floats, carry: float | Floats) -> Floats:
        """P&L over the horizon, from P&L under `moves`. The carry already spans the horizon."""
        return pnl if self.scale == 1 else carry + self.scale * (pnl - carry)

    def _forecast(self, book: Exposure, threads: int) -> Forecast:
        """Revalue `book` in each scenario."""
        pnl = self._scaled(book.revalue(self.moves, threads=threads), book.carry)
        loss = Empirical(pnl, self.weights, draws=self.draws, method=self.method)
        return Forecast(loss, scaling=self.scaling, status=self.status, details=self.details)


class ScenarioModel(ABC):
    """A model that only has to propose scenarios; the book is fully revalued in each."""

    @abstractmethod
    def generate(self, history: History) -> Scenarios:
        """Moves of `history.factors` over the `history.horizon` days after `history.date`."""

    def forecast(self, history: History, book: Exposure) -> Forecast:
        return self.generate(history)._forecast(book, history.threads)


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
