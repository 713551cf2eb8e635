"""The delta-gamma model: P&L to second order in normal factor moves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fastrisk._base.checks import choice, number, whole
from fastrisk.market.factors import kind_of
from fastrisk.models.approximations import Expansion
from fastrisk.models.base import Exposure, Forecast
from fastrisk.models.history import History
from fastrisk.models.quadratic_loss import QuadraticLoss
from fastrisk.volatility.cornish_fisher import CornishFisherLoss, range_status
from fastrisk.volatility.covariance import COVARIANCES, SHRUNK
from fastrisk.volatility.forecasts import plain_outlook


@dataclass(frozen=True, kw_only=True)
class DeltaGamma:
    """P&L as ``carry + d'x + x'Gx / 2``, for factor moves x that are normal with no drift.

    d and G are the book's first and second derivatives by every factor, so vega, vanna, volga and
    bond convexity are all there. A horizon of h days multiplies the covariance by h.

    Parameters
    ----------
    window, vol_model, decay
        As in `MonteCarlo`.
    distribution : "exact" or "cornish-fisher"
        The quadratic's own distribution, by inverting its moment generating function; or the
        Cornish-Fisher expansion in its first four cumulants.
    vega : bool
        False holds vols and smile quotes still.
    """

    window: int = 250
    vol_model: Literal["ewma", "sample", "ewma-pearson", "ledoit-wolf"] = "ewma"
    decay: float = 0.94
    distribution: Literal["exact", "cornish-fisher"] = "exact"
    vega: bool = True

    def __post_init__(self) -> None:
        whole(self.window, "window", least=3 if self.vol_model == SHRUNK else 2)
        choice(self.vol_model, "vol_model", COVARIANCES)
        number(self.decay, "decay", above=0, below=1)
        choice(self.distribution, "distribution", ("exact", "cornish-fisher"))
        choice(self.vega, "vega", (True, False))

    def forecast(self, history: History, book: Exposure) -> Forecast:
        changes = history.changes(self.window)
        if not self.vega:
            still = [kind_of(name).implied for name in history.factors]
            changes = np.where(still, 0.0, changes)
        outlook = plain_outlook(changes, self.vol_model, self.decay, history.horizon)
        outlook = replace(outlook, means=np.zeros(len(history.factors)))
        assert outlook.covariance is not None
        loadings = outlook.covariance.loadings() * math.sqrt(history.horizon)
        first, second = book.sensitivities(), book.curvature()
        loss = QuadraticLoss(book.carry, first, second, loadings)
        moments = {name: getattr(loss, name) for name in ("mean", "vol", "skew", "excess_kurtosis")}
        shape = loss if self.distribution == "exact" else CornishFisherLoss(**moments)
        return Forecast(
            shape,
            scaling="exact",
            status=range_status(shape),
            details={"loss": moments},
            _approximation=Expansion(outlook, book.carry, first, second),
        )
