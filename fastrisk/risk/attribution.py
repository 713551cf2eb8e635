"""Where a book's VaR and ES come from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk import models
from fastrisk._base.checks import Floats, confidence_levels, whole
from fastrisk._base.dates import DateLike
from fastrisk._base.results import Result, figure, plain, table
from fastrisk.distributions import Empirical
from fastrisk.errors import AccuracyWarning, InputError
from fastrisk.market import Market
from fastrisk.models.base import (
    Forecast,
    Model,
    Scenarios,
    checked_model,
    is_scenario_model,
    revalued,
    scenario_set,
)
from fastrisk.models.checks import checked, checked_forecast
from fastrisk.models.historical import Historical
from fastrisk.models.history import History
from fastrisk.portfolio import Portfolio, PreparedBook
from fastrisk.portfolio.grouping import labels_in, title
from fastrisk.risk import marginals
from fastrisk.risk.parts import Factors, Groups, factor_key, numbered
from fastrisk.risk.pipeline import risk_of, setting, tails_of
from fastrisk.risk.result import Risk
from fastrisk.risk.stable import stable_weights

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("var", "es", "stable_var", "standalone_var", "standalone_es")
_MOST_PRINTED = 40


@dataclass(frozen=True, eq=False, repr=False)
class Contributions(Result):
    """What `contributions` found. Arrays have shape (parts,), or (levels, parts) for several.

    Attributes
    ----------
    risk : Risk
        The whole book's, as `measure` gives it.
    by, parts
        How the book was cut, and the name of each part.
    var, es
        They add up to ``risk.var`` and ``risk.es``. A hedge's are negative.
    standalone_var, standalone_es
        Of each part alone; None unless asked for.
    worst : DataFrame or None
        The scenarios with the largest losses: date, loss, probability and each factor's move.
        None if the model has no scenarios.
    stable_var
        Contributions to VaR that change little from day to day; None unless asked for.
    """

    risk: Risk
    by: str
    parts: tuple[str, ...]
    var: Floats
    es: Floats
    standalone_var: Floats | None
    standalone_es: Floats | None
    worst: pd.DataFrame | None = field(repr=False)
    stable_var: Floats | None = None

    @property
    def diversification_var(self) -> float | Floats | None:
        """The sum of the standalone VaRs less the book's; None without them."""
        alone = self.standalone_var
        return None if alone is None else np.nansum(alone, axis=-1) - self.risk.var

    @property
    def diversification_es(self) -> float | Floats | None:
        """The same for ES."""
        alone = self.standalone_es
        return None if alone is None else np.nansum(alone, axis=-1) - self.risk.es

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        index = pd.Index(self.parts, name=self.by)
        if np.ndim(self.risk.confidence):
            index = pd.MultiIndex.from_product(
                [np.ravel(self.risk.confidence).tolist(), self.parts], names=["confidence", self.by]
            )
        figures = {name: getattr(self, name) for name in _FIGURES}
        return pd.DataFrame({n: x.ravel() for n, x in figures.items() if x is not None}, index)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "diversification_var": plain(self.diversification_var),
            "diversification_es": plain(self.diversification_es),
            "worst": None if self.worst is None else plain(self.worst.to_dict("records")),
        }

    def __repr__(self) -> str:
        frame, heading = self.to_frame(), f"Contributions by {self.by}"
        if len(self.parts) > _MOST_PRINTED:
            order = np.argsort(-np.abs(np.atleast_2d(self.var)), axis=1, kind="stable")
            starts = len(self.parts) * np.arange(len(order))[:, None]
            frame = frame.iloc[(starts + order[:, :_MOST_PRINTED]).ravel()]
            heading += f": the largest {_MOST_PRINTED} of {len(self.parts):,}"
        sections = [repr(self.risk), f"{heading}\n{table(frame)}"]
        if self.standalone_var is not None:
            var, es = (
                ", ".join(map(figure, np.array(benefit, ndmin=1)))
                for benefit in (self.diversification_var, self.diversification_es)
            )
            sections[-1] += f"\nDiversification benefit: VaR {var}; ES {es}"
        if self.worst is not None and len(self.worst):
            shown = self.worst.iloc[:, :8].dropna(axis=1, how="all")
            sections.append(f"Worst scenarios, with the first factors' moves\n{table(shown)}")
        return "\n\n".join(sections)


def contributions(
    book: Portfolio,
    market: Market,
    model: Model | None = None,
    confidence: ArrayLike = 0.99,
    *,
    by: str | Sequence[str] = "position",
    standalone: bool = False,
    stable: bool = False,
    neighbours: int = 0,
    worst: int = 10,
    as_of: DateLike | None = None,
    horizon: int = 1,
    age: bool = False,
    threads: int | None = None,
) -> Contributions:
    """Split VaR and ES among the parts of a book (Euler allocation).

    A part contributes the derivative of the figure by the part's size. That is its mean loss when
    the book loses its VaR, or for ES when it loses more. Other arguments are as for `measure`.

    Parameters
    ----------
    by : str or list of str
        "position"; a label such as "desk"; "type", "currency" or "underlying"; "factor"; or
        "class", the kind of factor. A factor's part is the P&L when it moves alone, and what
        joint moves add is shown as "(remainder)". A list of labels gives a part, such as
        "Rates / Swaps", for each combination of their values.
    standalone : bool
        Also measure each part alone. That revalues every scenario again, not just the tail.
    stable : bool
        Also give `stable_var`: each part's mean loss over the worst scenarios whose mean is VaR.
    neighbours : int
        For a scenario model, smooth the VaR contributions over this many scenarios on either side
        of VaR. With 0 they are the losses in the one scenario at VaR: exact, but noisy.
    worst : int
        How many of the worst scenarios to list.
    """
    levels, one_level = confidence_levels(confidence)
    model = Historical() if model is None else checked_model(model)
    neighbours, worst = whole(neighbours, "neighbours", 0), whole(worst, "worst", 0)
    prepared, history = setting(book, market, as_of, horizon, age, threads)
    labels = labels_in(by)
    by = title(labels)
    by_factor = by in ("factor", "class")
    parts = (
        Factors(prepared, by, history.threads)
        if by_factor
        else Groups(prepared, labels, history.threads)
    )
    names, listed, memory, asked = parts.names, None, None, model
    if neighbours and not is_scenario_model(model):
        raise InputError(f"neighbours applies to scenario models, not {type(model).__name__}")
    forecast, scenarios, answers = _traced(model, history, prepared)
    model, forecast = checked(asked, forecast, history, prepared, levels)
    if model is not asked:
        forecast, scenarios, answers = _traced(model, history, prepared)
    risk = risk_of(forecast, asked, prepared.value, book.base, market, history, confidence, age)
    totals = np.append(risk.var, risk.es)

    steady = None
    if scenarios is not None and isinstance(loss := forecast.loss, Empirical):
        figures = marginals.of_scenarios(scenarios, loss, levels, neighbours).of(parts)
        listed = _worst(scenarios, loss.pnl, prepared, worst)
        if stable:
            steady = marginals.Marginals.of_tail(scenarios, *stable_weights(loss, levels)).of(parts)
    elif isinstance(model, models.Mapped):
        names, shares, carry = _shares(model, history, prepared, parts, by)
        figures = np.outer(totals + prepared.carry, shares) - carry
    else:
        differences = marginals.Differences(answers, history, levels, totals[: len(levels)])
        figures = differences.of(parts, forecast.loss)
        if not answers.revalued:
            memory = history.memory
        else:
            moves, pnl = answers.revalued[-1]
            seen = Scenarios(moves, dates=_dates(moves, history))
            listed = _worst(seen, pnl + prepared.carry, prepared, worst)

    alone = None
    if standalone:
        alone = _standalone(parts, model, history, levels, scenarios, memory)
    if stable:  # only a scenario model's VaR rests on one scenario
        figures = np.vstack([figures, figures[: len(levels)] if steady is None else steady])
    figures, remainder = _balanced(
        figures, np.append(totals, risk.var)[: len(figures)], 1e-7 if by_factor else 1e-4
    )
    if by_factor or np.nan_to_num(remainder).any():
        names, figures = (*names, "(remainder)"), np.column_stack([figures, remainder])
        alone = None if alone is None else np.column_stack([alone, np.full(len(totals), np.nan)])

    def by_figure(rows: Floats | None) -> Any:
        if rows is None:
            return None, None
        cut = np.split(rows + 0.0, len(rows) // len(levels))
        return [own[0] for own in cut] if one_level else cut

    (var, es, *stable_var), (var_alone, es_alone) = by_figure(figures), by_figure(alone)
    return Contributions(risk, by, names, var, es, var_alone, es_alone, listed, *stable_var)


def _traced(
    model: Model, history: History, book: PreparedBook
) -> tuple[Forecast, Scenarios | None, marginals.RecordedExposure]:
    """The forecast, with the model's scenarios or else what it asked of the book."""
    answers = marginals.RecordedExposure(book, model)
    if is_scenario_model(model):
        scenarios = model.generate(history)
        return revalued(scenarios, book, history.threads), scenarios, answers
    seen = book if isinstance(model, models.Mapped) else answers
    return model.forecast(history, seen), None, answers


def _balanced(figures: Floats, totals: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The figures with their numerical error shared out, and any gap too wide to be that."""
    figures = np.where(np.isfinite(totals)[:, None], figures, np.nan)
    gap, gross = totals - figures.sum(axis=1), np.abs(figures).sum(axis=1)
    slight = np.abs(gap) <= tolerance * gross
    share = np.where(slight, gap / np.where(gross > 0, gross, 1), 0.0)
    return figures + share[:, None] * np.abs(figures), np.where(slight, 0.0, gap)


def _shares(
    model: models.Mapped, history: History, book: PreparedBook, parts: Groups | Factors, by: str
) -> tuple[tuple[str, ...], Any, Floats]:
    """The parts' names, shares and carry, from the shares of variance of a mapped book."""
    from fastrisk.models.mapped import variance_shares

    factors, shares = variance_shares(model, history, book)
    if isinstance(parts, Groups):
        return parts.names, np.bincount(parts.slots, shares.sum(axis=1)), parts.carry
    names, slots = numbered([factor_key(name, by) for name in factors])
    carry = parts.carry[parts.slots.max(initial=-1) + 1 :]
    names += ("(carry)",) * len(carry)
    sums = np.bincount(slots, shares.sum(axis=0), len(names))
    return names, sums, np.append(np.zeros(len(names) - len(carry)), carry)


def _standalone(
    parts: Groups | Factors,
    model: Model,
    history: History,
    levels: Floats,
    scenarios: Scenarios | None,
    memory: dict[Any, Any] | None,
) -> Floats:
    """Each part's own VaR and ES, shape (figures, parts)."""
    columns = [np.zeros((2 * len(levels), 0))]
    if scenarios is not None:
        for cube in parts.cubes(scenario_set(scenarios, model, history)):
            columns.append(np.vstack(list(cube.tails(levels, history.threads))))
        return np.hstack(columns)
    if isinstance(parts, Factors) and isinstance(model, models.Mapped):
        raise InputError(f"{type(model).__name__} has no standalone figures by factor")
    warned = history.memory.setdefault(AccuracyWarning, set())
    for part, name in enumerate(parts.names):
        try:
            exposure = parts.alone(part)
            past = replace(history, factors=exposure.factors, memory=memory or {})
            past.memory[AccuracyWarning] = warned  # once, and not for each part
            forecast = checked_forecast(model, past, exposure, levels)
            columns.append(np.concatenate(tails_of(forecast, levels, model, past))[:, None])
        except InputError as error:
            raise InputError(f"{name} has no standalone figures: {error}") from error
    return np.hstack(columns)


def _dates(moves: Floats, history: History) -> Any:
    """The dates of `moves`, if they are the latest daily changes."""
    try:
        latest = np.array_equal(moves, history.changes(len(moves)))
    except InputError:
        return None
    return history.dates(len(moves)) if latest else None


def _worst(scenarios: Scenarios, pnl: Floats, book: PreparedBook, count: int) -> pd.DataFrame:
    import pandas as pd

    weights = np.ones(len(pnl)) if scenarios.weights is None else np.asarray(scenarios.weights)
    rows = np.flatnonzero(weights)
    if count < len(rows):
        rows = rows[pnl[rows] <= np.partition(pnl[rows], count)[count]]
    rows = rows[pnl[rows].argsort(kind="stable")[:count]]
    columns = {
        "date": [None] * len(rows) if scenarios.dates is None else scenarios.dates[rows].tolist(),
        "loss": 0.0 - pnl[rows],
        "probability": weights[rows] / weights.sum(),
    }
    index = pd.Index(rows, name="scenario")
    moves = pd.DataFrame(np.asarray(scenarios.moves)[rows], index, list(book.factors))
    return pd.concat([pd.DataFrame(columns, index), moves], axis=1)
