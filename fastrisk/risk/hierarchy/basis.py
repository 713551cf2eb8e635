"""What a cube's P&L rests on, and whether two cubes rest on the same."""

from __future__ import annotations

import datetime
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base import memory
from fastrisk._base.checks import Floats, confidence_levels
from fastrisk._base.results import plain
from fastrisk.distributions import Empirical, tails_at
from fastrisk.errors import InputError
from fastrisk.measures import Method
from fastrisk.models.base import (
    Model,
    ScenarioModel,
    Scenarios,
    checked_model,
    is_scenario_model,
    model_name,
    parameters_of,
)
from fastrisk.models.historical import Historical
from fastrisk.models.history import History
from fastrisk.risk.pipeline import tail_fields
from fastrisk.risk.result import Risk
from fastrisk.scenarios.sets import ScenarioSet

_SETTINGS = {
    "base": "base currency",
    "as_of": "date",
    "horizon": "horizon",
    "age": "setting of age",
    "model": "model",
}
_SAME_MOVES = 1e-9  # of their size: machines differ in the last digits of a logarithm
_COPIES = 3  # of a cube's P&L that are held at once while it is built, sorted or summed


@dataclass(frozen=True, eq=False, kw_only=True)
class Basis:
    """The settings and scenarios behind some P&L, without the scenarios' moves.

    Attributes
    ----------
    calendar
        A digest of the trading days in the model's window.
    separable
        Whether a factor's moves are the same whatever other factors the book has.
    marks
        For each factor, two numbers that tell its moves from others: their size, and their
        projection on a fixed direction.
    """

    base: str
    as_of: datetime.date
    horizon: int
    age: bool
    model: str
    parameters: Mapping[str, Any]
    size: int
    dates: NDArray[np.datetime64] | None
    weights: Floats | None
    draws: int | None
    method: Method
    scaling: str
    status: str
    details: Mapping[str, Any]
    calendar: str
    separable: bool
    marks: Mapping[str, tuple[float, float]]
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        scenarios: Scenarios,
        named: ScenarioSet,
        model: Model,
        history: History,
        base: str,
        age: bool,
        notes: tuple[str, ...],
    ) -> Basis:
        """For what `model` generated from `history`, as it gave them and as a set."""
        separable, moves = named.identity.factors is None, named.moves
        days = history.dates(getattr(model, "window", 0) + 1 if separable else 1)
        dates = scenarios.dates
        return cls(
            base=base,
            as_of=history.date,
            horizon=history.horizon,
            age=bool(age),
            model=model_name(type(model).__name__),
            parameters=parameters_of(model),
            size=len(moves),
            dates=None if dates is None else np.array(dates, "datetime64[D]"),
            weights=named.weights,
            draws=scenarios.draws,
            method=scenarios.method,
            scaling=scenarios.scaling,
            status=scenarios.status,
            details=scenarios.details,
            calendar=hashlib.sha256(" ".join(days.astype(str)).encode()).hexdigest(),
            separable=separable,
            marks=marks_of(named.factors, moves),
            notes=notes,
        )

    def loss(self, pnl: Floats) -> Empirical:
        return Empirical(pnl, self.weights, draws=self.draws, method=self.method)

    def risk(self, pnl: Floats, value: float, confidence: ArrayLike) -> Risk:
        """What `measure` gives for a book with this P&L and value."""
        levels, one_level = confidence_levels(confidence)
        loss = self.loss(pnl)
        (var, es), errors = tails_at(loss, levels), loss.standard_errors(levels)
        return Risk(
            value=value,
            **tail_fields(levels, var, es, errors, one_level),
            horizon=self.horizon,
            scaling=self.scaling if self.horizon > 1 else None,
            as_of=self.as_of,
            base=self.base,
            age=self.age,
            from_mean=False,
            model=self.model,
            parameters=self.parameters,
            seed=self.parameters.get("seed"),
            status=self.status,
            details=self.details,
            notes=self.notes,
            loss=loss,
        )

    def joined(self, other: Basis) -> Basis:
        """The basis of the sum of two cubes, or an error that says why they have none."""
        if reason := self._difference(other):
            raise InputError(f"these cubes cannot be added: {reason}")
        return replace(
            self,
            status=other.status if self.status == "ok" else self.status,
            marks={**self.marks, **other.marks},
            notes=tuple(dict.fromkeys([*self.notes, *other.notes])),
        )

    def _difference(self, other: Basis) -> str | None:
        for field, word in _SETTINGS.items():
            if (ours := getattr(self, field)) != (theirs := getattr(other, field)):
                return f"one's {word} is {ours} and the other's {theirs}"
        ours, theirs = plain(self.parameters), plain(other.parameters)
        for key in ours:
            if key in theirs and ours[key] != theirs[key]:
                return f"one's model has {key}={ours[key]} and the other's {key}={theirs[key]}"
        if self.size != other.size:
            return f"one has {self.size:,} scenarios and the other {other.size:,}"
        if self.calendar != other.calendar or plain(self.dates) != plain(other.dates):
            return "their markets have different trading days in the model's window"
        odd = self.marks.keys() ^ other.marks.keys()
        if odd and self.marks and other.marks and not (self.separable and other.separable):
            return (
                f"the moves that {self.model} gives a factor depend on which others the book "
                f"has, and only one of the books has {min(odd)}. Use Historical, Bootstrap or "
                "MonteCarlo(draws='days'), or make one cube of both books"
            )
        for name in sorted(self.marks.keys() & other.marks.keys()):
            (size, along), (other_size, other_along) = self.marks[name], other.marks[name]
            if max(abs(size - other_size), abs(along - other_along)) > _SAME_MOVES * size:
                return f"{name} moves differently in them, as it does if their markets differ"
        if not np.allclose(self.probabilities, other.probabilities, _SAME_MOVES, 0):
            return "their scenarios have different probabilities"
        return None

    @property
    def probabilities(self) -> Floats:
        weights = np.ones(self.size) if self.weights is None else self.weights
        result: Floats = weights / weights.sum()
        return result


def marks_of(factors: tuple[str, ...], moves: Floats) -> dict[str, tuple[float, float]]:
    """The `Basis.marks` of moves of shape (scenarios, factors)."""
    sizes = np.sqrt(np.einsum("sf,sf->f", moves, moves))
    along = np.einsum("s,sf->f", np.sin(np.arange(1.0, len(moves) + 1) ** 1.5), moves)
    return dict(zip(factors, zip(sizes.tolist(), along.tolist(), strict=True), strict=True))


def scenario_model(model: Model | None) -> ScenarioModel:
    """`model`, by default `Historical()`, if its risk is that of its scenarios."""
    model = Historical() if model is None else checked_model(model)
    if not is_scenario_model(model):
        raise InputError(
            f"{type(model).__name__} has no scenario P&L to add up. Use a model such as Historical "
            "or MonteCarlo; contributions(by=..., standalone=True) splits the risk of any model"
        )
    return model


def check_size(leaves: int, scenarios: int) -> None:
    """Refuse a cube that would not fit in memory, before any of it is worked out."""
    size, room = 8 * leaves * scenarios, memory.total_bytes()
    if _COPIES * size > room:
        raise InputError(
            f"a cube of {leaves:,} leaves by {scenarios:,} scenarios takes {size / 1e9:,.1f} GB, "
            f"and {_COPIES} times that to work with, but there are {room / 1e9:,.1f} GB of memory. "
            "Use fewer labels in by (drill() still reaches the trades), fewer scenarios, or a "
            "part of the book: book.where(...)"
        )
