"""A loss distribution over the whole line: observed losses for a body, and a fitted tail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, floats, probabilities
from fastrisk.extremes._standard import depth, gev_tail_mean, gpd_tail_mean, growth
from fastrisk.extremes.gev import GevFit, daily
from fastrisk.extremes.gpd import GpdFit

# Maxima say little about ordinary days, so a GEV is trusted only beyond this probability.
_GEV_FRACTION = 0.1


@dataclass(frozen=True, eq=False)
class Spliced:
    """Probability `fraction` lies above `threshold`, on a GPD or (if `maxima`) on a GEV.

    The rest is spread evenly over the losses in `body`, which ascend to the threshold at most.
    """

    body: Floats
    threshold: float
    fraction: float
    location: float
    scale: float
    shape: float
    maxima: bool

    @classmethod
    def of_gpd(cls, fit: GpdFit) -> Spliced:
        u, body = fit.threshold, fit._losses[: max(1, fit.observations - fit.count)]
        return cls(np.minimum(body, u), u, fit.fraction, u, fit.scale, fit.shape, False)

    @classmethod
    def of_gev(cls, fit: GevFit, losses: Floats, block: int) -> Spliced:
        location, scale = map(float, daily(fit.location, fit.scale, fit.shape, block))
        u = location + scale * float(growth(fit.shape, -math.log(-math.log1p(-_GEV_FRACTION))))
        body = np.sort(losses[losses <= u]) if losses.min() <= u else np.array([u])
        return cls(body, u, _GEV_FRACTION, location, scale, fit.shape, True)

    def rescaled(self, shift: float, factor: float) -> Spliced:
        """The distribution of shift + factor x loss, for a positive factor."""
        return replace(
            self,
            body=shift + factor * self.body,
            threshold=shift + factor * self.threshold,
            location=shift + factor * self.location,
            scale=factor * self.scale,
        )

    @property
    def mean(self) -> float:
        """The expected loss."""
        tail = self._tail(np.array(self.fraction), mean=True)
        return float((1 - self.fraction) * self.body.mean() + self.fraction * tail)

    def quantile(self, confidence: ArrayLike) -> Floats:
        return self._quantile(probabilities(confidence))

    def shortfall(self, confidence: ArrayLike) -> Floats:
        beyond = 1 - probabilities(confidence)
        in_tail = np.minimum(beyond, self.fraction)
        total = in_tail * self._tail(in_tail, mean=True)
        if np.any(beyond > self.fraction):
            shares = np.linspace(0, 1 - self.fraction, len(self.body) + 1)
            sums = np.append(0, self.body[::-1].cumsum()) * shares[1]
            total = total + np.interp(beyond - in_tail, shares, sums)
        return np.asarray(total / beyond)

    def cdf(self, loss: ArrayLike) -> Floats:
        points = floats(loss, "loss")
        with np.errstate(over="ignore"):
            rate = np.exp(-depth(self.shape, (points - self.location) / self.scale))
        tail = np.exp(-rate) if self.maxima else 1 - self.fraction * rate
        body = self.body.searchsorted(points, side="right") / len(self.body) * (1 - self.fraction)
        return np.where(points <= self.threshold, body, tail)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return self._quantile(generator.random(size))

    def _quantile(self, levels: Floats) -> Floats:
        # A level that is a multiple of 1 / n must not be rounded up into the next rank.
        rank = np.ceil(levels * (1 - 1e-12) * len(self.body) / max(1 - self.fraction, 1e-100))
        body = self.body[np.clip(rank, 1, len(self.body)).astype(np.intp) - 1]
        tail = self._tail(np.minimum(1 - levels, self.fraction), mean=False)
        return np.where(rank <= len(self.body), body, tail)

    def _tail(self, beyond: Floats, mean: bool) -> Floats:
        """The quantile with probability `beyond` above it, or the mean of the losses above that."""
        z = growth(
            self.shape, -np.log(-np.log1p(-beyond) if self.maxima else beyond / self.fraction)
        )
        if mean:
            z = (
                gev_tail_mean(self.shape, 1 - beyond)
                if self.maxima
                else gpd_tail_mean(self.shape, z)
            )
        return self.location + self.scale * z
