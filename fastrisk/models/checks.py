"""Whether a model's short cut holds for a book; what to use, or to say, where it does not."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.errors import AccuracyWarning, InputError
from fastrisk.market.levels import Levels
from fastrisk.models.approximations import (
    Approximation,
    Comparison,
    Expansion,
    RootOfTime,
    Subject,
    largest_moves,
)
from fastrisk.models.base import (
    Exposure,
    Forecast,
    Model,
    ScenarioModel,
    Scenarios,
    is_scenario_model,
    joined_status,
)
from fastrisk.models.history import History
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.resolved import ResolvedBook
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.scenarios.sets import columns_of

# A remedy is chosen at this level, so that no figure depends on which others were asked for.
LEVEL = 0.99
_DRAWS, _SEED = 10_000, 0
_MOST_NAMED = 3


def is_linear(book: ResolvedBook) -> bool:
    """Whether it has no options, nor any other legs with gamma."""
    return all(table.kind.linear for table in book.tables)


def are_small(market: Levels, columns: Indices, sizes: Floats) -> bool:
    """Whether moves of the market's `columns` by `sizes` are too small to bend a linear book.

    A log change of 0.5 in a price is within 30% of its first order. No move of a rate or a spread
    is small enough: a book that is hedged against those has nothing but its convexity.
    """
    prices = market.table.spot_like[columns].all()
    return bool(prices and (sizes * market.logarithmic[columns] < 0.5).all())


def checked_forecast(
    model: Model,
    history: History,
    book: Exposure,
    levels: Floats,
    parts: Sequence[PreparedBook] = (),
) -> Forecast:
    """The model's forecast, replaced or flagged if it is far from full revaluation at `levels`.

    `parts` are the books that `book` is the sum of, if it is not a prepared book itself.
    """
    return checked(model, model.forecast(history, book), history, book, levels, parts)[1]


def checked(
    model: Model,
    forecast: Forecast,
    history: History,
    book: Exposure,
    levels: Floats,
    parts: Sequence[PreparedBook] = (),
    *,
    mend: bool = True,
) -> tuple[Model, Forecast]:
    """The same for a forecast that is made already, with the model behind the answer.

    Without `mend` it is only flagged.
    """
    parts = parts or ([book] if isinstance(book, PreparedBook) else [])
    if forecast._approximation is None or not parts:
        return model, forecast
    check = _Check(forecast._approximation, history, book, parts)
    try:
        if mend and (remedy := check.remedy(model, forecast)):
            return remedy, remedy.forecast(history, book)
        return model, check.flagged(forecast, levels)
    except InputError as error:
        doubt = f"{check.short_cut.name} could not be checked"
        _warn(history, f"{doubt} by full revaluation: {error}")
        return model, replace(forecast, status=joined_status(forecast.status, doubt))


def under_scaled_moves(book: Valuation, moves: Floats, scale: float, threads: int) -> Floats | None:
    """What square-root scaling stands for: P&L (scenarios, slots) under `scale` times `moves`.

    None if the two are sure to agree, and NaN if the book has no value in some scenario.
    """
    if scale == 1:
        return None
    linear = not book.formulas and is_linear(book.book)
    if linear and are_small(book.market, book.columns, largest_moves(moves) * scale):
        return None
    try:
        with np.errstate(all="ignore"):
            return book.pnl(moves * scale, threads)
    except InputError:
        return np.full((len(moves), len(book.values)), np.nan)


def checked_pnl(sample: Comparison, levels: Floats, size: float, mend: bool) -> tuple[Floats, str]:
    """The P&L to use, and its status, for sums that are kept both ways. `size` is the notional."""
    if np.isnan(sample.full).any():
        doubt = f"{RootOfTime.name} could not be checked"
    elif mend and sample.gap(np.array([LEVEL]), lambda: size):
        return sample.full, _MOVES_SCALED
    elif sample.gap(levels, lambda: size):
        doubt = f"{RootOfTime.name} is far from full revaluation"
    else:
        return sample.approximate, "ok"
    message = f"{doubt}; measure() names the positions. {RootOfTime.advice}"
    warnings.warn(message, AccuracyWarning, stacklevel=2)
    return sample.approximate, doubt


def _warn(history: History, message: str) -> None:
    """Warn once in a block of a backtest. Each day's status has the rest."""
    warned: set[str] = history.memory.setdefault(AccuracyWarning, set())
    if __name__ not in warned:
        warned.add(__name__)
        warnings.warn(message, AccuracyWarning, stacklevel=2)


class _Check:
    def __init__(
        self,
        short_cut: Approximation,
        history: History,
        book: Exposure,
        parts: Sequence[PreparedBook],
    ) -> None:
        self.short_cut, self._history, self._book = short_cut, history, book
        self._parts = [valuation_of(part) for part in parts]
        self._comparisons: dict[float, Comparison | None] = {}

    def remedy(self, model: Model, forecast: Forecast) -> Model | None:
        """A model with the same assumptions and no short cut, if ageing or expiry has broken it."""
        short_cut = self.short_cut
        if isinstance(short_cut, RootOfTime):
            if not (self._parts[0].elapsed and self._gap(np.array([LEVEL]))):
                return None
            if is_scenario_model(model):
                return _ScaledScenarios(model)
            return _ScaledRevaluations(model, short_cut.scale)
        assert isinstance(short_cut, Expansion)
        if not self._gap(np.array([LEVEL])):
            return None
        kinked = [part for part, owner in self._culprits(LEVEL) if owner in self._expiring[part]]
        return _Simulated(short_cut, forecast) if kinked else None

    def flagged(self, forecast: Forecast, levels: Floats) -> Forecast:
        """The forecast, with a status and a warning if it is far off."""
        if not (figures := self._gap(levels)):
            return forecast
        culprits = self._culprits(max(float(levels.max()), LEVEL))
        names = [self._parts[part].book.positions.name(owner) for part, owner in culprits]
        doubt = f"{self.short_cut.name} is far from full revaluation"
        doubt += f", most of all for {'position' if len(names) == 1 else 'positions'} "
        doubt += ", ".join(names)
        _warn(self._history, f"{doubt}. {self.short_cut.advice}")
        details = {**forecast.details, "full_revaluation": figures}
        return replace(forecast, status=joined_status(forecast.status, doubt), details=details)

    def _revalue(self, moves: Floats) -> Floats:
        with np.errstate(all="ignore"):  # a formula's; a value that is not finite raises
            return self._book.revalue(moves, threads=self._history.threads)

    def _straight(self, sizes: Callable[[], Floats]) -> bool:
        if any(part.formulas or not is_linear(part.book) for part in self._parts):
            return False
        first = self._parts[0]
        whole = first.factors == self._history.factors
        columns = first.columns if whole else first.market.table.columns(self._history.factors)
        return are_small(first.market, columns, sizes())

    def _compared(self, level: float) -> Comparison | None:
        if level not in self._comparisons:
            jumps = any(table.kind.jumps for part in self._parts for table in part.book.tables)
            book = Subject(self._revalue, self._straight, self._history.stream(_SEED), jumps)
            self._comparisons[level] = self.short_cut.compare(book, level)
        return self._comparisons[level]

    def _gap(self, levels: Floats) -> dict[str, list[float]] | None:
        """VaR and ES by full revaluation, if the short cut misses any by more than `FAR`."""
        sample = self._compared(max(float(levels.max()), LEVEL))
        return sample.gap(levels, lambda: sum(map(notional, self._parts))) if sample else None

    @cached_property
    def _expiring(self) -> list[set[int]]:
        """By part, the owners of options that are no more than a payoff at the horizon's end."""
        found: list[set[int]] = [set() for _ in self._parts]
        for owners, part in zip(found, self._parts, strict=True):
            for rows in _live_rows(part, linear_too=False):
                years = np.where(rows["due"] > 0, (rows["due"] - part.day) / 365, 0) + rows["years"]
                owners.update(rows["owner"][years <= part.elapsed].tolist())
        return found

    def _culprits(self, level: float) -> list[tuple[int, int]]:
        """The part and owner of the positions that the short cut gets most wrong in the tail."""
        sample = self._compared(level)
        assert sample is not None
        assert sample.moves is not None
        worst = np.append(sample.full.argsort()[:4], sample.approximate.argsort()[:4])
        found = []
        for number, part in enumerate(self._parts):
            slots = Slots.each(len(part.owners))
            if part.slots:  # it is some of the day's positions
                slots.of_position[part.slots.of_position < 0] = -1
            each = part.by(slots)
            moves = sample.moves[worst][:, columns_of(each.factors, self._history.factors)]
            with np.errstate(all="ignore"):
                own = self.short_cut.imitate(partial(each.pnl, threads=1), moves)
                errors = np.abs(each.pnl(moves, 1) - own).sum(axis=0)[: len(part.owners)]
            for k in np.argsort(-errors, kind="stable")[:_MOST_NAMED].tolist():
                found.append((float(errors[k]), number, part.owners[k]))
        found.sort(key=lambda entry: -entry[0])
        large = [entry[1:] for entry in found[:_MOST_NAMED] if entry[0] >= found[0][0] / 5]
        return sorted(large)


def notional(book: Valuation) -> float:
    """The sum of the legs' sizes."""
    return sum(float(np.abs(rows["amount"]).sum()) for rows in _live_rows(book, linear_too=True))


def _live_rows(book: Valuation, linear_too: bool) -> list[Any]:
    """The day's legs, as rows of ``fr_resolved_leg``."""
    found = []
    for table in book.book.tables:
        for legs in table.standing, table.struck:
            if legs and (linear_too or not table.kind.linear):
                rows = legs.rows
                alive = (rows["first"] <= book.day) & (book.day <= rows["last"])
                found.append(rows[alive & (rows["settles"] > book.day) if book.settled else alive])
    return found


_MOVES_SCALED = "square-root scaling of P&L fails as the book ages; the moves were scaled"


@dataclass(frozen=True)
class _ScaledScenarios(ScenarioModel):
    """A scenario model whose moves grow with the root of time, in place of its P&L."""

    model: ScenarioModel

    def generate(self, history: History) -> Scenarios:
        daily = self.model.generate(history)
        status = joined_status(daily.status, _MOVES_SCALED)
        return replace(daily, moves=np.asarray(daily.moves) * daily.scale, scale=1.0, status=status)


@dataclass(frozen=True)
class _ScaledRevaluations:
    """The same for a model that revalues the book itself, and multiplies the P&L by `scale`."""

    model: Model
    scale: float

    def forecast(self, history: History, book: Exposure) -> Forecast:
        found = self.model.forecast(history, _Stretched(book, self.scale))
        status = joined_status(found.status, _MOVES_SCALED)
        return replace(found, status=status, _approximation=None)


class _Stretched:
    """An exposure whose P&L, when multiplied by `scale`, is that of `scale` times the move."""

    def __init__(self, book: Exposure, scale: float) -> None:
        self._book, self._scale, self.carry = book, scale, book.carry

    def revalue(self, moves: Floats, *, threads: int | None = None) -> Floats:
        pnl = self._book.revalue(moves * self._scale, threads=threads)
        return self.carry + (pnl - self.carry) / self._scale

    def sensitivities(self) -> Floats:
        return self._book.sensitivities()

    def curvature(self) -> Floats:
        return self._book.curvature() * self._scale


@dataclass(frozen=True, repr=False)
class _Simulated(ScenarioModel):
    """Draws from the distribution that an expansion assumed."""

    expansion: Expansion
    replaced: Forecast

    def generate(self, history: History) -> Scenarios:
        moves = self.expansion.draw(history.stream(_SEED), _DRAWS)
        remark = "an expiring option has no useful derivatives; full revaluation used"
        status = joined_status(self.expansion.outlook.status, remark)
        details = {k: v for k, v in self.replaced.details.items() if k != "loss"}
        return Scenarios(moves, draws=_DRAWS, scaling="exact", status=status, details=details)
