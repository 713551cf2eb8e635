"""Variance-covariance models: a book's first derivatives, and a distribution in closed form."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace

import numpy as np

from fastrisk._base.checks import Floats, choice, number, significance_level
from fastrisk.models._filtering import VolSettings
from fastrisk.models._linear_loss import LinearLoss
from fastrisk.models.approximations import Expansion
from fastrisk.models.base import Exposure, Forecast, joined_status
from fastrisk.models.history import History
from fastrisk.volatility.cornish_fisher import CornishFisherLoss, range_status
from fastrisk.volatility.diagnostics import jarque_bera, shape_moments
from fastrisk.volatility.estimators import PLAIN
from fastrisk.volatility.forecasts import Outlook, filtered_outlook, plain_outlook
from fastrisk.volatility.losses import NormalLoss, ScaledLoss, StudentLoss

_MOST_DOF = 500.0


@dataclass(frozen=True, kw_only=True)
class _Linear(VolSettings, ABC):
    @abstractmethod
    def _loss(self, mean: float, vol: float, losses: Floats) -> ScaledLoss:
        """The distribution with this mean and vol, shaped after the window's daily `losses`."""

    def forecast(self, history: History, book: Exposure) -> Forecast:
        vol_model = str(self.vol_model)
        outlook, shocks = self._outlook(history, self._has_shape())
        if not self.drift:
            outlook = replace(outlook, means=np.zeros(len(history.factors)))

        exposures = book.sensitivities()
        sizes = -exposures * outlook.vols
        vol = math.sqrt(max(float(sizes @ outlook.correlation.times(sizes)), 0.0))
        total = self._loss(-float(exposures @ outlook.means) - book.carry, vol, shocks @ sizes)
        details = {
            "exposures": dict(zip(history.factors, exposures.tolist(), strict=True)),
            "vols": dict(zip(history.factors, outlook.vols.tolist(), strict=True)),
            "loss": asdict(total),
        } | ({"fits": outlook.fits} if outlook.fits else {})
        loss = LinearLoss(total, history.factors, self._loss, exposures, outlook, shocks)
        scaling = "sqrt" if vol_model in (*PLAIN, "ewma-optimal") else "exact"
        dof = total.dof if isinstance(total, StudentLoss) else None
        return Forecast(
            loss,
            scaling=scaling,
            status=joined_status(outlook.status, range_status(total)),
            details=details,
            _approximation=Expansion(outlook, book.carry, exposures, dof=dof),
        )

    def _has_shape(self) -> bool:
        """Whether `_loss` needs the window's losses."""
        return True

    def _outlook(self, history: History, with_shocks: bool) -> tuple[Outlook, Floats]:
        """The forecast of vols, and the standardised changes: no rows of them unless asked for."""
        changes, vol_model = history.changes(self.window), str(self.vol_model)
        if vol_model in PLAIN and not with_shocks:
            outlook = plain_outlook(changes, vol_model, self.decay, history.horizon, overwrite=True)
            return outlook, changes[:0]
        filters = self._filters(history, changes)
        shocks = filters.standardised(self.window)
        if vol_model not in PLAIN:
            return filtered_outlook(filters, shocks, history.horizon), shocks
        outlook = plain_outlook(changes, vol_model, self.decay, history.horizon)
        return replace(outlook, status=filters.status), shocks


@dataclass(frozen=True, kw_only=True)
class DeltaNormal(_Linear):
    """Variance-covariance VaR: ``z sqrt(w' C w)``, for sensitivities w and a normal z.

    The result's ``by_factor()`` gives VaR for each factor, undiversified and
    diversified. Options are taken by their first derivatives only.

    Parameters
    ----------
    window : int
        Days of changes to estimate from.
    vol_model : str or Garch
        Any estimator of `fastrisk.volatility.forecast_vols`, such as "sample", "ledoit-wolf",
        "auto" or "egarch-m". A factor that cannot be fitted gets EWMA and a status.
    decay : float
        Of EWMA.
    refit : int
        In a backtest, the trading days between estimates of the parameters. The vols still
        follow each day's changes.
    drift : bool
        Allow for the estimator's mean change. By default the mean is zero.
    """

    def _loss(self, mean: float, vol: float, losses: Floats) -> ScaledLoss:
        return NormalLoss(mean, vol)

    def _has_shape(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class DeltaT(_Linear):
    """`DeltaNormal` with Student's t of the same variance in place of the normal.

    Parameters
    ----------
    dof : float, optional
        Above 2. By default ``4 + 6 / K``, at most 500, which matches the excess kurtosis K of
        the book's P&L over the window, after each factor's changes are divided by their vols.
    """

    dof: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dof is not None:
            number(self.dof, "dof", above=2)

    def _loss(self, mean: float, vol: float, losses: Floats) -> ScaledLoss:
        if self.dof is not None:
            return StudentLoss(mean, vol, self.dof)
        excess = float(shape_moments(losses)[1])
        return StudentLoss(mean, vol, min(4 + 6 / excess, _MOST_DOF) if excess > 0 else _MOST_DOF)


@dataclass(frozen=True, kw_only=True)
class CornishFisher(_Linear):
    """`DeltaNormal` with the multiplier corrected for the skew and kurtosis of the loss.

    The moments are those of the position's own loss, so a short position or a bond is corrected
    on the side where it loses. They are taken after dividing each factor's changes by their vols.

    Parameters
    ----------
    kurtosis : bool
        False corrects for skew alone: ``z + (z^2 - 1) S / 6``.
    significance : float, optional
        Correct only where a Jarque-Bera test at this significance rejects normality.
    """

    kurtosis: bool = True
    significance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        choice(self.kurtosis, "kurtosis", (True, False))
        if self.significance is not None:
            significance_level(self.significance)

    def _loss(self, mean: float, vol: float, losses: Floats) -> ScaledLoss:
        skew, excess = map(float, shape_moments(losses))
        if (
            self.significance is not None
            and jarque_bera(len(losses), skew, excess)[1] >= self.significance
        ):
            return NormalLoss(mean, vol)
        return CornishFisherLoss(mean, vol, skew, excess if self.kurtosis else None)
