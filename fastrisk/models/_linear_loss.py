"""The loss of a book that is linear in its factors, and its split among them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from fastrisk._base.checks import Floats, confidence_levels
from fastrisk.volatility.forecasts import Outlook
from fastrisk.volatility.losses import ScaledLoss

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class LinearLoss:
    """The loss of a book that is linear in its factors, and of each factor's exposure alone."""

    total: ScaledLoss
    factors: tuple[str, ...]
    _shaped: Callable[[float, float, Floats], ScaledLoss] = field(repr=False)
    _exposures: Floats = field(repr=False)
    _outlook: Outlook = field(repr=False)
    _shocks: Floats = field(repr=False)  # standardised changes; no rows if the shape is fixed

    @property
    def mean(self) -> float:
        return self.total.mean

    def quantile(self, confidence: Floats) -> Floats:
        return self.total.quantile(confidence)

    def shortfall(self, confidence: Floats) -> Floats:
        return self.total.shortfall(confidence)

    def cdf(self, loss: Floats) -> Floats:
        return self.total.cdf(loss)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return self.total.sample(size, generator)

    def standalone(self, confidence: ArrayLike) -> Floats:
        """The VaR of each factor alone, shape (levels, factors). A row adds up to undiversified."""
        levels, weights = confidence_levels(confidence)[0], -self._exposures
        means, sizes = weights * self._outlook.means, weights * self._outlook.vols
        parts = [
            self._shaped(mean, abs(size), size * z).quantile(levels)
            for mean, size, z in zip(means.tolist(), sizes.tolist(), self._shocks.T, strict=True)
        ]
        return np.reshape(parts, (-1, len(levels))).T

    def marginals(self, levels: Floats) -> tuple[Floats, None]:
        """Derivatives of VaR and of ES by the exposures, shape (2, levels, factors).

        The None says that neither depends on the book's curvature.
        """

        def multipliers(losses: Floats) -> Floats:
            shape = self._shaped(0.0, 1.0, losses)
            return np.array([shape.quantile(levels), shape.shortfall(levels)])

        outlook, vol = self._outlook, self.total.vol
        sizes = -self._exposures * outlook.vols
        losses = self._shocks @ sizes
        by_size = multipliers(losses)[..., None] * (
            outlook.correlation.times(sizes) / (vol or math.inf)
        )
        if vol and len(losses):  # the shape moves with the exposures too
            for k, step in enumerate(1e-5 * vol * self._shocks.T):
                by_size[..., k] += (multipliers(losses + step) - multipliers(losses - step)) / 2e-5
        return -outlook.means - outlook.vols * by_size, None

    def by_factor(self, confidence: ArrayLike) -> pd.DataFrame:
        """VaR for each factor, then undiversified and diversified; a column for each level.

        If positions age, the loss from that is a row too, "(carry)", and both totals include it.
        """
        import pandas as pd

        levels = confidence_levels(confidence)[0]
        parts, names = self.standalone(levels).T, list(self.factors)
        if decay := self.total.mean + float(self._exposures @ self._outlook.means):
            parts, names = np.vstack([parts, np.full(len(levels), decay)]), [*names, "(carry)"]
        rows = np.vstack([parts, parts.sum(axis=0), self.quantile(levels)])
        names += ["undiversified", "diversified"]
        return pd.DataFrame(rows, names, pd.Index(levels, name="confidence"))

    def centred(self) -> LinearLoss:
        """The same losses, each measured from its mean."""
        outlook = replace(self._outlook, means=np.zeros(len(self.factors)))
        return replace(self, total=replace(self.total, mean=0.0), _outlook=outlook)
