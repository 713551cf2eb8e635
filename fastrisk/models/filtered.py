"""Scenarios at today's vols: shocks, from history or drawn, run through the vol filters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, choice, settle_seed, whole
from fastrisk._base.random import blank
from fastrisk._base.threads import checkpoint
from fastrisk.models._filtering import VolSettings, doubts_of, flagged
from fastrisk.models.approximations import largest_moves
from fastrisk.models.base import ScenarioModel, Scenarios
from fastrisk.models.history import History, loadings_for
from fastrisk.volatility import breaks
from fastrisk.volatility.covariance import Covariance, square_root
from fastrisk.volatility.forecasts import Filters, broken, correlation_of, shocks_of
from fastrisk.volatility.garch.filter import recursion_after
from fastrisk.volatility.garch.model import Garch
from fastrisk.volatility.losses import StudentLoss

_NORMAL_GRID = np.linspace(-7.0, 7.0, 1401)


@dataclass(frozen=True, kw_only=True)
class _Filtered(VolSettings, ScenarioModel):
    window: int = 500
    vol_model: Garch | str = "garch"
    scenarios: int = 10_000
    scaling: Literal["paths", "sqrt"] = "paths"
    seed: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole(self.scenarios, "scenarios", most=limits.SCENARIOS)
        choice(self.scaling, "scaling", ("paths", "sqrt"))
        object.__setattr__(self, "seed", settle_seed(self.seed))

    def _days(self, history: History) -> int:
        """How long a path is."""
        return history.horizon if self.scaling == "paths" else 1

    def _run(
        self,
        history: History,
        filters: Filters,
        shocks: Callable[[int], Floats],
        *,
        drawn: bool,
        largest: Mapping[int, float],
        doubts: Sequence[str],
    ) -> Scenarios:
        """Scenarios from each day's ``shocks(day)``, of shape (scenarios, factors).

        `largest` is how far a break may move a path in a day, for each factor that has one.
        """
        days, count = self._days(history), self.scenarios if drawn else self.window
        means, vols = filters.outlook(days)
        scale = math.sqrt(history.horizon / days)
        if days == 1:
            # A mean grows with time, not with the square root that P&L is to be scaled by.
            moves = shocks(0) * vols + means * scale * self.drift
        else:
            moves = blank(count, len(vols))
            moves -= means * (not self.drift)
            paths = [recursion_after(run) for run in filters.runs]
            for day in range(days):
                for k, z in enumerate(shocks(day).T):
                    checkpoint()
                    moves[:, k] += paths[k].step(z, largest=largest.get(k, 0.0))
            doubts = [*doubts, *_cut_runaways(history, moves)]
        doubts = [*doubts, *_outgrown(history, moves, scale, self.window)]
        return Scenarios(
            moves,
            dates=None if drawn else history.dates(self.window),
            draws=count if drawn else None,
            scale=scale,
            scaling=self.scaling,
            status=flagged(history, doubts, filters.status),
            details={
                "vols": dict(zip(history.factors, vols.tolist(), strict=True)),
                "fits": filters.details(),
            },
        )


@dataclass(frozen=True, kw_only=True)
class FilteredHistorical(_Filtered):
    """Filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper 1999).

    Each past day's residuals are divided by the vols of their time and multiplied by today's.
    With ``vol_model="ewma"`` that is the method of Hull and White (1998). One day needs no random
    numbers. For several, each path draws whole days, so that factors keep their dependence, and
    each shock feeds the next day's vol.

    A shock of over 20 vols, as when a peg breaks, moves its factor by no more than the largest
    change in the window. The result then has a status and an `AccuracyWarning`.

    Parameters
    ----------
    window, vol_model, decay, refit, drift
        As in `DeltaNormal`.
    scenarios, seed : int
        For the paths.
    scaling : "paths" or "sqrt"
        For a horizon of h days: paths, or one-day P&L times sqrt(h).
    """

    def generate(self, history: History) -> Scenarios:
        changes = history.changes(self.window)
        filters = self._plain_filters(history, changes)
        shocks = shocks_of(filters, self.window)
        largest = {k: float(np.abs(changes[:, k]).max()) for k in broken(filters, shocks)}
        if self._days(history) == 1:
            kept = shocks.copy(order="K")
            for k, size in largest.items():
                kept[:, k] = breaks.bounded(shocks[:, k], filters.runs[k].next_vol, size)
            cut = [k for k in largest if not np.array_equal(kept[:, k], shocks[:, k])]
            doubts = doubts_of(history, filters, changes, shocks, cut)
            return self._run(
                history, filters, lambda _: kept, drawn=False, largest={}, doubts=doubts
            )
        doubts = doubts_of(history, filters, changes, shocks, list(largest))
        stream = history.stream(self.seed)

        def draw(day: int) -> Floats:
            rows = (stream.at(day).uniform(self.scenarios)[:, 0] * self.window).astype(np.intp)
            return shocks.T.take(rows, axis=1, mode="clip").T

        return self._run(history, filters, draw, drawn=True, largest=largest, doubts=doubts)


@dataclass(frozen=True, kw_only=True)
class GarchMonteCarlo(_Filtered):
    """Monte Carlo simulation in which each factor's vol follows its own model along the path.

    Each factor's shocks have its fitted distribution: normal, or t with ``vol_model="garch-t"``,
    and so on. A normal copula with the correlations of the standardised residuals joins them. The
    parameters are those of `FilteredHistorical`.
    """

    def generate(self, history: History) -> Scenarios:
        filters = self._filters(history, history.changes(self.window))
        tables = {
            k: _student_table(run.params["dof"], run.params.get("skew", 0.0))
            for k, run in enumerate(filters.runs)
            if "dof" in run.params
        }
        scores = filters.standardised(self.window)
        for k, table in tables.items():
            scores[:, k] = np.interp(scores[:, k], table, _NORMAL_GRID)
        loadings = loadings_for(history, scores, _correlation_loadings)
        stream = history.stream(self.seed)

        def draw(day: int) -> Floats:
            shocks = stream.at(day).correlated(self.scenarios, loadings, history.threads)
            for k, table in tables.items():
                shocks[:, k] = _look_up(table, shocks[:, k])
            return shocks

        return self._run(history, filters, draw, drawn=True, largest={}, doubts=())


def _correlation_loadings(scores: Floats) -> Floats:
    covariance = Covariance(scores, "sample", 0)
    if covariance.alone.any():  # a factor that never varied still takes a draw of its own
        return square_root(correlation_of(covariance.matrix()))
    return covariance.loadings() / np.sqrt(covariance.variances)[:, None]


def _cut_runaways(history: History, moves: Floats) -> list[str]:
    """Cut, in place, the moves of each factor whose vol has exploded on a path, and say which."""
    doubts = []
    for name, column, log in zip(history.factors, moves.T, history.logarithmic, strict=True):
        if (limit := breaks.runaway_limit(column, log)) is not None:
            np.clip(column, -limit, limit, out=column)
            doubts.append(f"{name}: its vol explodes on some paths, which are cut")
    return doubts


def _outgrown(history: History, moves: Floats, scale: float, window: int) -> list[str]:
    """In words: each factor whose vol has grown until its scenarios leave all history behind."""
    suspects = history.logarithmic & (largest_moves(moves) * scale > breaks.DOUBLING)
    return [
        f"{history.factors[k]}: its vol has exploded, and it doubles or halves in 1% of scenarios"
        for k, changes in zip(
            np.flatnonzero(suspects), history.changes(window).T[suspects], strict=True
        )
        if breaks.outgrown(moves[:, k] * scale, changes, history.horizon)
    ]


@lru_cache(256)
def _student_table(dof: float, skew: float) -> Floats:
    """The t's quantile at each normal one. Reading it is 100 times as quick as inverting."""
    from scipy.special import ndtr

    return StudentLoss(0.0, 1.0, dof, skew).quantile(ndtr(_NORMAL_GRID))


def _look_up(table: Floats, normal: Floats) -> Floats:
    """Linear interpolation, good to about 1e-4, without the search of `np.interp`."""
    place = (normal - _NORMAL_GRID[0]) / (_NORMAL_GRID[1] - _NORMAL_GRID[0])
    below = np.clip(place.astype(np.intp), 0, len(table) - 2)
    return np.asarray(table[below] + (place - below) * np.diff(table)[below])
