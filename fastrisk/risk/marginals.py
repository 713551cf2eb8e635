"""How VaR and ES respond to a small addition to the book.

Whatever the model, the first-order response is a weighted sum of the addition's P&L in a few
scenarios. For a scenario model those are its tail. Any other model can learn of a book only by
asking for its P&L in scenarios and for its sensitivities, which are linear in the positions; so the
forecast is differentiated by those answers, and each part's own answers are weighted accordingly.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk._base.threads import spans
from fastrisk.distributions import Empirical
from fastrisk.errors import FastriskWarning, InputError
from fastrisk.market.factors import kind_of
from fastrisk.measures import column_tails
from fastrisk.models.base import Model, Scenarios
from fastrisk.models.history import History
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.sensitivities import Sensitivities, factor_steps
from fastrisk.risk.parts import VALUES_AT_ONCE, Factors, Groups
from fastrisk.risk.pipeline import tails_of

# Differences move a figure by about this share. A fit's optimum is less exact than a formula.
_FIT_STEP, _FORMULA_STEP = 1e-4, 1e-5


@dataclass(frozen=True)
class Marginals:
    """Figures are ``weights @ (P&L under moves, net of carry) + carry * the carry``.

    They are VaR at each level, then ES at each level.
    """

    moves: Floats
    weights: Floats
    carry: Floats

    @classmethod
    def of_tail(cls, scenarios: Scenarios, tail: Indices, weights: Floats) -> Marginals:
        """For figures that are means of the loss in some scenarios, with these weights."""
        return cls(scenarios.moves[tail], -scenarios.scale * weights, np.full(len(weights), -1.0))

    def of(self, parts: Groups | Factors) -> Floats:
        """Each part's figures, shape (figures, parts)."""
        figures = np.outer(self.carry, parts.carry)
        for span in spans(len(self.moves), max(VALUES_AT_ONCE // (len(parts.names) or 1), 16)):
            figures += np.einsum("fs,sp->fp", self.weights[:, span], parts.pnl(self.moves[span]))
        return figures


def of_scenarios(
    scenarios: Scenarios, loss: Empirical, levels: Floats, neighbours: int
) -> Marginals:
    """From the weights on the tail's losses."""
    tail, weights = tail_weights(loss, levels, neighbours)
    return Marginals.of_tail(scenarios, tail, weights)


def tail_weights(loss: Empirical, levels: Floats, neighbours: int) -> tuple[Indices, Floats]:
    """The tail scenarios, weighted as VaR and ES weigh them. Ties share by probability."""
    losses = -loss.pnl
    chances = np.ones(len(losses)) if loss.weights is None else loss.weights
    chances = chances / chances.sum()
    var, edges = loss.quantile(levels), column_tails(loss.pnl[:, None], loss.weights, levels)[0]
    possible = np.flatnonzero(chances)
    least = losses[possible][losses[possible] <= min(var.min(), edges.min())].max()
    if neighbours:
        count = min(int(np.sum(losses[possible] >= least)) + neighbours, len(possible))
        least = np.partition(losses[possible], -count)[-count]
    tail = possible[losses[possible] >= least]
    losses, chances = losses[tail], chances[tail]

    rows = [_at(losses, chances, figure, neighbours) for figure in var]
    for level, edge in zip(levels, edges[:, 0], strict=True):
        beyond = np.where(losses > edge, chances / (1 - level), 0.0)
        rows.append(beyond + (1 - beyond.sum()) * _at(losses, chances, edge, 0))
    return tail, np.array(rows)


def _at(losses: Floats, chances: Floats, figure: float, neighbours: int) -> Floats:
    """Weights that add up to 1, and under which the mean loss is `figure`.

    They read off, at `figure`, a straight line fitted through the scenarios on either side of it.
    """
    below, above = np.sort(losses[losses <= figure])[::-1], np.sort(losses[losses >= figure])
    low, high = (side[min(neighbours, len(side) - 1)] for side in (below, above))
    weights = np.where((low <= losses) & (losses <= high), chances, 0.0)
    weights /= weights.sum()
    if low < high:
        scaled = (losses - figure) / (high - low)
        mean = weights @ scaled
        weights *= 1 - mean * (scaled - mean) / (weights @ (scaled - mean) ** 2)
    return weights


class RecordedExposure:
    """An exposure that notes a book's answers to a model, then repeats them, altered at will."""

    def __init__(self, book: PreparedBook, model: Model) -> None:
        self.book, self.model, self.carry = book, model, book.carry
        self.revalued: list[tuple[Floats, Floats]] = []
        self.first: Floats | None = None
        self.second: Floats | None = None
        self.turn = 0

    def revalue(self, moves: Floats, *, threads: int | None = None) -> Floats:
        if self.turn == len(self.revalued):
            pnl = self.book.revalue(moves, threads=threads)
            self.revalued.append((np.array(moves, float), np.array(pnl) - self.carry))
        self.turn += 1
        return self.revalued[self.turn - 1][1] + self.carry

    def sensitivities(self) -> Floats:
        if self.first is None:
            self.first = self.book.sensitivities()
        return self.first.copy()

    def curvature(self) -> Floats:
        if self.second is None:
            self.second = self.book.curvature()
        return self.second.copy()

    def memory(self, history: History) -> dict[Any, Any]:
        """The model's notes that hold for another book too: none, if it may have fitted the P&L."""
        return {} if self.revalued else history.memory

    def __getattr__(self, name: str) -> Any:
        if name in ("factors", "levels", "logarithmic", "as_of", "base"):
            return getattr(self.book, name)
        raise _BeyondExposureError(
            f"{type(self.model).__name__} reads the book's {name!r}, which is no part of Exposure, "
            "so its risk cannot be traced to parts of the book"
        )


class _BeyondExposureError(InputError, AttributeError):
    """An AttributeError too, so that `hasattr` works."""


class Differences:
    """Derivatives of a model's figures by the answers that it was given."""

    def __init__(
        self, answers: RecordedExposure, history: History, levels: Floats, var: Floats
    ) -> None:
        self.answers, self.history, self.levels = answers, history, levels
        deviations = [pnl.std() for _, pnl in answers.revalued if len(pnl)]
        self.scale = max([float(np.abs(var).max()), *deviations]) or 1.0

    def of(self, parts: Groups | Factors, loss: object) -> Floats:
        """Each part's figures, shape (figures, parts), by whichever way takes fewer forecasts."""
        answers, count = self.answers, len(parts.names)
        if len(answers.revalued) == 1 and answers.first is None and answers.second is None:
            moves, pnl = answers.revalued[0]
            if count <= len(pnl) and count * len(pnl) <= VALUES_AT_ONCE:
                figures = np.zeros((2 * len(self.levels), count))
                for part, (own, carry) in enumerate(
                    zip(parts.pnl(moves).T, parts.carry, strict=True)
                ):
                    if size := max(np.abs(own).max(), abs(carry)):
                        step = _FIT_STEP * self.scale / size
                        figures[:, part] = self._slope(pnl, own, step, carry)
                return figures
        return self._by_revaluations().of(parts) + self._through_sensitivities(parts, loss)

    def _by_revaluations(self) -> Marginals:
        answers, book, count = self.answers, self.answers.book, 2 * len(self.levels)
        size = len(book.factors)
        moves, weights = [np.zeros((0, size))], [np.zeros((count, 0))]
        for asked, pnl in answers.revalued:
            slopes = self._gradient(pnl, np.full(len(pnl), _FIT_STEP * self.scale))
            moves.append(asked[slopes.any(axis=0)])
            weights.append(slopes[:, slopes.any(axis=0)])

        carry = np.zeros(count)
        if valuation_of(book).elapsed:
            carry = self._slope(np.zeros(1), 0.0, _FIT_STEP * self.scale, 1.0)
        return Marginals(np.vstack(moves), np.hstack(weights), carry)

    def _through_sensitivities(self, parts: Groups | Factors, loss: object) -> Floats:
        """Each part's sensitivities, weighted by the figures' derivatives by the book's."""
        answers, figures = self.answers, np.zeros((2 * len(self.levels), len(parts.names)))
        if answers.first is None and answers.second is None:
            return figures
        own = parts.sensitivities(second=answers.second is not None)
        first, second = self._by_sensitivities(loss, own)
        weights, crossed = np.zeros((len(figures), len(own.value))), own.other >= 0
        if first is not None:
            weights[:, ~crossed] = first[:, own.bump[~crossed]]
        if second is not None:  # a mixed derivative is listed once, and is twice in the matrix
            rows, columns = own.bump[crossed], own.other[crossed]
            weights[:, crossed] = second[:, rows, columns] * np.where(rows == columns, 1, 2)
        for row, weight in zip(figures, weights, strict=True):
            row[:] = np.bincount(own.slot, weight * own.value, len(row))
        return figures

    def _by_sensitivities(
        self, loss: object, own: Sensitivities
    ) -> tuple[Floats | None, Floats | None]:
        """Derivatives by the first and by the second derivatives of P&L, if the model used them."""
        answers, book, count = self.answers, self.answers.book, 2 * len(self.levels)
        if callable(marginals := getattr(loss, "marginals", None)):
            first, second = marginals(self.levels)
            return np.concatenate(first), None if second is None else np.concatenate(second)
        first = second = None
        additive = np.array([not kind_of(name).relative for name in book.factors], bool)
        # Roughly a day's move: 5 basis points, or 1%.
        usual = factor_steps(valuation_of(book)) * np.where(additive & ~book.logarithmic, 5, 100)
        steps = _FORMULA_STEP * self.scale / usual
        if answers.first is not None:
            first = self._gradient(answers.first, steps)
        if answers.second is not None:
            second = np.zeros((count, len(usual), len(usual)))
            crossed = own.other >= 0
            for i, j in set(
                zip(own.bump[crossed].tolist(), own.other[crossed].tolist(), strict=True)
            ):
                both = np.zeros(answers.second.shape)
                both[i, j] += 0.5
                both[j, i] += 0.5
                slope = self._slope(answers.second, both, steps[i] / usual[j])
                second[:, i, j] = second[:, j, i] = slope
        return first, second

    def _gradient(self, answer: Floats, steps: Floats) -> Floats:
        slopes = np.empty((2 * len(self.levels), len(answer)))
        for i, step in enumerate(steps):
            slopes[:, i] = self._slope(answer, np.arange(len(answer)) == i, step)
        return slopes

    def _slope(self, answer: Floats, direction: Any, step: float, carry: float = 0.0) -> Floats:
        """The figures' central difference as `answer`, one of the recorded arrays, moves."""
        answers, original, figures = self.answers, answer.copy(), []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FastriskWarning)  # the real forecast has given them
            for shift in (step, -step):
                answer[...] = original + shift * direction
                answers.turn, answers.carry = 0, answers.book.carry + shift * carry
                history = replace(self.history, memory=answers.memory(self.history))
                forecast = answers.model.forecast(history, answers)
                figures.append(tails_of(forecast, self.levels, answers.model, self.history))
        answer[...], answers.carry = original, answers.book.carry
        up, down = np.nan_to_num(figures, posinf=0.0).reshape(2, -1)  # an infinite ES has no parts
        return (up - down) / (2 * step)  # type: ignore[no-any-return]
