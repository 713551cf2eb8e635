"""The vol filters of a model: estimated on an interval, and checked for pegs and breaks."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastrisk._base.checks import Floats, choice, whole
from fastrisk.errors import AccuracyWarning, MarketDataError
from fastrisk.models.base import joined_status
from fastrisk.models.history import History
from fastrisk.volatility import breaks
from fastrisk.volatility.estimators import PLAIN, Estimate, check_estimator
from fastrisk.volatility.forecasts import Filters, broken, estimate_factors, shocks_of
from fastrisk.volatility.garch.model import Garch

_MOST_NAMED = 5


def doubts_of(
    history: History, filters: Filters, changes: Floats, shocks: Floats, cut: Sequence[int]
) -> list[str]:
    """In words: the worst break of each factor in `cut`, and each vol that has decayed."""
    doubts = []
    for k in cut:
        day = history.dates(len(shocks))[np.abs(shocks[:, k]).argmax()]
        doubts.append(f"{filters.factors[k]}: a break on {day} is bounded")
    for k in np.flatnonzero(breaks.decayed(changes, filters.outlook(1)[1])).tolist():
        if filters.estimates[k].method != "sample":
            doubts.append(f"{filters.factors[k]}: its vol has decayed, as if pegged or stale")
    return doubts


def _exploding(history: History, filters: Filters, changes: Floats) -> list[str]:
    """In words: each daily vol that is to double over the horizon and pass the largest change.

    Only EGARCH's forecast can, as it is an expectation of exponentials.
    """
    doubts = []
    for name, run, column in zip(filters.factors, filters.runs, changes.T, strict=True):
        if history.horizon > 1 and run.model.variance == "egarch":
            limit = max(2 * run.next_vol, np.abs(column).max())
            if run.forecast(history.horizon).vols[-1] > limit:
                doubts.append(f"{name}: its vol forecast explodes")
    return doubts


def flagged(history: History, doubts: Sequence[str], *statuses: str) -> str:
    """One status from all of these, and a warning of each doubt that a backtest has not yet met."""
    warned: set[str] = history.memory.setdefault(AccuracyWarning, set())
    if new := [doubt for doubt in doubts if doubt not in warned]:
        warned.update(new)
        more = f"; and {len(new) - _MOST_NAMED:,} more" if len(new) > _MOST_NAMED else ""
        warnings.warn(
            f"a vol filter does not hold here ({'; '.join(new[:_MOST_NAMED])}{more}). "
            "Historical() takes each move at its own size; or choose a window without those days",
            AccuracyWarning,
            stacklevel=2,
        )
    return joined_status(*statuses, *doubts)


@dataclass(frozen=True, eq=False)
class _Winsorised(Filters):
    """Filters whose shocks are fit to take correlations and higher moments from."""

    shocks: Floats
    verdict: str

    @property
    def status(self) -> str:
        return self.verdict

    def standardised(self, days: int) -> Floats:
        return self.shocks


@dataclass(frozen=True, kw_only=True)
class VolSettings:
    """The fields of every model that stands on a vol estimator."""

    window: int = 250
    vol_model: Garch | str = "ewma"
    decay: float = 0.94
    refit: int = 1
    drift: bool = False

    def __post_init__(self) -> None:
        name = check_estimator(self.vol_model, self.decay, whole(self.window, "window", least=2))
        object.__setattr__(self, "vol_model", name)
        whole(self.refit, "refit")
        choice(self.drift, "drift", (True, False))

    def _filters(self, history: History, changes: Floats) -> Filters:
        """`_plain_filters` with breaks winsorised, and a status and a warning if there are any."""
        filters = self._plain_filters(history, changes)
        shocks = shocks_of(filters, len(changes))
        cut = broken(filters, shocks)
        doubts = doubts_of(history, filters, changes, shocks, cut)
        status = flagged(history, doubts + _exploding(history, filters, changes), filters.status)
        if cut:
            shocks[:, cut] = breaks.winsorised(shocks[:, cut])
        return _Winsorised(filters.factors, filters.runs, filters.estimates, shocks, status)

    def _plain_filters(self, history: History, changes: Floats) -> Filters:
        """Today's window, `changes`, run through the estimates of the latest refit day."""
        vol_model = str(self.vol_model)
        age = 0 if self.vol_model in PLAIN else history.step % self.refit
        # Kept by factor, since a book's factors change as its positions do.
        held: dict[str, tuple[int, Estimate]] = history.memory.setdefault(self, {})
        due = history._row - age
        stale = tuple(f for f in history.factors if f not in held or held[f][0] != due)
        if stale:
            try:
                known = replace(history.earlier(age), factors=stale).changes(self.window)
            except MarketDataError:  # a factor that has only just had a full window
                known = changes[:, [history.factors.index(f) for f in stale]]
            last = [held[f][1] if f in held else None for f in stale]
            fresh = estimate_factors(known, vol_model, self.decay, last, history.threads)
            held.update({f: (due, estimate) for f, estimate in zip(stale, fresh, strict=True)})
        return Filters.of(history.factors, changes, [held[f][1] for f in history.factors])
