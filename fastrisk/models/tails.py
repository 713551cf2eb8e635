"""Extreme-value models: today's book is revalued on past days, and a tail fitted to its losses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fastrisk._base.checks import Floats, choice, whole
from fastrisk._core import extremes as core
from fastrisk.distributions import Empirical
from fastrisk.errors import FitError
from fastrisk.extremes import gev, gpd
from fastrisk.extremes.fitting import METHODS, TailFit
from fastrisk.extremes.spliced import Spliced
from fastrisk.extremes.threshold import tail_rule
from fastrisk.models._filtering import doubts_of, flagged
from fastrisk.models.approximations import differ
from fastrisk.models.base import Exposure, Forecast, root_of_time
from fastrisk.models.historical import Historical
from fastrisk.models.history import History
from fastrisk.scenarios.sets import scaled
from fastrisk.volatility import breaks
from fastrisk.volatility.estimators import check_estimator, estimate_factor
from fastrisk.volatility.forecasts import Filters, broken, shocks_of
from fastrisk.volatility.garch.model import Garch

_Fitter = Callable[[Floats], tuple[TailFit, Spliced]]


def _of_history(
    history: History, book: Exposure, window: int, fitter: _Fitter, scaling: str = "sqrt"
) -> Forecast:
    """With a tail fitted to the losses of historical simulation over the horizon."""
    scenarios = Historical(window=window, scaling=scaling).generate(history)  # type: ignore[arg-type]
    moves, scale = scenarios.moves, scenarios.scale
    pnl = scaled(book.revalue(moves, threads=history.threads), scale, book.carry)
    short_cut = root_of_time(moves, None, scale, pnl)
    return replace(_forecast(-pnl, fitter), scaling=scaling, _approximation=short_cut)


def _forecast(losses: Floats, fitter: _Fitter) -> Forecast:
    """With the fitted tail, even a flagged one; with the losses as they are if there is none."""
    try:
        fit, loss = fitter(losses)
    except FitError:
        status = "too few distinct losses in the tail; historical simulation used"
        return Forecast(Empirical(-losses), status=status)
    status = fit.status if fit.converged else f"{fit.status}; fit kept"
    if fit.converged and fit.shape >= 1:
        status = "the shape is 1 or more, so ES is infinite"
    return Forecast(loss, status=status, details=fit.to_dict())


@dataclass(frozen=True, kw_only=True)
class _Peaks:
    window: int = 500
    threshold: float | Literal["auto"] | None = None
    fraction: float | None = None
    count: int | None = None
    method: str = "likelihood"

    def __post_init__(self) -> None:
        whole(self.window, "window", core.LEAST)
        choice(self.method, "method", METHODS)
        if self.threshold is None and self.fraction is None and self.count is None:
            object.__setattr__(self, "fraction", 0.1)
        self._rule()

    def _rule(self) -> tuple[int, float]:
        return tail_rule(self.window, self.threshold, self.fraction, self.count, "upper")

    def _fit(self, losses: Floats) -> tuple[TailFit, Spliced]:
        fit = gpd.fit_ascending(np.sort(losses), self._rule(), self.method)
        return fit, Spliced.of_gpd(fit)


@dataclass(frozen=True, kw_only=True)
class PeaksOverThreshold(_Peaks):
    """Historical simulation with a generalised Pareto tail.

    Below the threshold the distribution is that of the historical losses.

    Parameters
    ----------
    window : int
    threshold, fraction, count, method
        As in `fastrisk.extremes.fit_gpd`. A threshold is a loss over the horizon, in the base
        currency.
    scaling : "sqrt" or "overlapping"
        As in `Historical`.
    """

    scaling: Literal["sqrt", "overlapping"] = "sqrt"

    def __post_init__(self) -> None:
        super().__post_init__()
        choice(self.scaling, "scaling", ("sqrt", "overlapping"))

    def forecast(self, history: History, book: Exposure) -> Forecast:
        return _of_history(history, book, self.window, self._fit, self.scaling)


@dataclass(frozen=True, kw_only=True)
class FilteredTail(_Peaks):
    """A generalised Pareto tail on standardised residuals, at today's vol (McNeil and Frey 2000).

    The vol model is fitted afresh each day to the P&L that today's book would have had. Several
    days are reached by the square root of time. A break is bounded as in `FilteredHistorical`.

    Parameters
    ----------
    window : int
    threshold, fraction, count, method
        As in `fastrisk.extremes.fit_gpd`. A threshold is in vols.
    vol_model, decay, drift
        As in `DeltaNormal`.
    """

    vol_model: Garch | str = "garch"
    decay: float = 0.94
    drift: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        name = check_estimator(self.vol_model, self.decay, self.window)
        object.__setattr__(self, "vol_model", name)
        choice(self.drift, "drift", (True, False))

    def forecast(self, history: History, book: Exposure) -> Forecast:
        moves, scale = history.changes(self.window), math.sqrt(history.horizon)
        pnl = book.revalue(moves, threads=history.threads) - book.carry
        run, used = estimate_factor(pnl, str(self.vol_model), self.decay, None).apply(pnl)
        filters = Filters(("the book's P&L",), (run,), (used,))
        gains = shocks_of(filters, self.window)
        cut = broken(filters, gains)
        doubts = doubts_of(history, filters, pnl[:, None], gains, cut)
        if cut:
            gains = breaks.bounded(gains, run.next_vol, np.abs(pnl).max())
        shocks = -gains[:, 0]
        shift = -book.carry - self.drift * run.next_mean * history.horizon
        factor = run.next_vol * scale

        # Gamma gives P&L a mean, which must be neither dropped nor grown like a drift.
        mean = float(np.mean(pnl - run.residuals))
        if abs(mean) > pnl.std() / 4:
            var = -book.carry - scale * np.quantile(pnl, [0.01])
            if differ(var, var + scale * mean + shift + book.carry).any():
                doubts.append("the book's P&L has a large mean, which the filter takes for drift")

        tail = _forecast(shocks, self._fit)
        loss: Spliced | Empirical = (
            tail.loss.rescaled(shift, factor)
            if isinstance(tail.loss, Spliced) and factor > 0
            else Empirical(-shift - factor * shocks)
        )
        status = flagged(history, doubts, used.failure or "ok", tail.status)
        params = dict(run.params) if used.fit else {}
        fit = {"vol_model": used.method, "params": params, "next_vol": run.next_vol}
        details = {**tail.details, "vol_fit": fit}
        short_cut = root_of_time(moves, None, scale, book.carry + scale * pnl)
        return Forecast(loss, status=status, details=details, _approximation=short_cut)


@dataclass(frozen=True, kw_only=True)
class BlockMaxima:
    """The daily loss distribution implied by a GEV for the largest loss of each block of days.

    That holds from confidence 0.9 up; below, the distribution is that of the historical losses.
    Several days are reached by the square root of time.

    Parameters
    ----------
    window : int
    block : int
        Days in a block, counted back from the last. The window must hold at least 15.
    method
        As in `fastrisk.extremes.fit_gev`.
    """

    window: int = 500
    block: int = 10
    method: str = "likelihood"

    def __post_init__(self) -> None:
        blocks = whole(self.window, "window") // whole(self.block, "block")
        choice(self.method, "method", gev.GEV_METHODS)
        if blocks < core.LEAST:
            raise FitError(
                f"a GEV needs at least {core.LEAST} maxima; a window of {self.window:,} days holds "
                f"{blocks} blocks of {self.block:,}"
            )

    def forecast(self, history: History, book: Exposure) -> Forecast:
        return _of_history(history, book, self.window, self._fit)

    def _fit(self, losses: Floats) -> tuple[TailFit, Spliced]:
        fit = gev.fit_checked(gev.block_maxima(losses, self.block), self.method)
        return fit, Spliced.of_gev(fit, losses, self.block)
