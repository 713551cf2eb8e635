"""The Cornish-Fisher expansion, as a multiplier and as a proper distribution."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, confidence_levels, number
from fastrisk.errors import AccuracyWarning
from fastrisk.volatility.losses import ScaledLoss, normal_quantile

_REACH = 12.0  # a normal variable is beyond this with probability 2e-33


def _above(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


@dataclass(frozen=True)
class CornishFisherLoss(ScaledLoss):
    """The loss ``mean + vol p(Z)``, for a normal Z and Cornish and Fisher's polynomial p.

    ``p(z) = z + (z^2 - 1) S / 6 + (z^3 - 3 z) K / 24 - (2 z^3 - 5 z) S^2 / 36``

    Where p rises throughout, VaR is ``mean + vol p(z)``. Where it does not, that would fall as
    confidence rises; the quantiles of p(Z) are given instead, which is the rearrangement of
    Chernozhukov, Fernandez-Val and Galichon (2010), with an `AccuracyWarning` unless `reliable`.

    Parameters
    ----------
    mean, vol, skew
        Of the loss: its skew S is minus that of the P&L.
    excess_kurtosis
        K. If None, the expansion stops after its first correction.
    """

    skew: float
    excess_kurtosis: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.skew, "skew")
        if self.excess_kurtosis is not None:
            number(self.excess_kurtosis, "excess_kurtosis")

    def reliable(self, confidence: float) -> bool:
        """Whether Z lands where p falls less than a tenth as often as VaR is to be exceeded."""
        falling = [(a, b) for a, b in self._pieces if self._expand(a) > self._expand(b)]
        return sum(_above(a) - _above(b) for a, b in falling) < 0.1 * (1 - confidence)

    @cached_property
    def _coefficients(self) -> tuple[float, float, float]:
        """Of z, z^2 - 1 and z^3."""
        if self.excess_kurtosis is None:
            return 1.0, self.skew / 6, 0.0
        peak, lean = self.excess_kurtosis / 24, self.skew**2 / 36
        return 1 - 3 * peak + 5 * lean, self.skew / 6, peak - 2 * lean

    def _expand(self, z: Any) -> Any:
        linear, square, cube = self._coefficients
        return z * (linear + z * (square + z * cube)) - square

    @cached_property
    def _pieces(self) -> list[tuple[float, float]]:
        """The stretches of z on which p only rises or only falls."""
        linear, square, cube = self._coefficients
        turns = []
        if (discriminant := square**2 - 3 * cube * linear) > 0:
            q = -square - math.copysign(math.sqrt(discriminant), square)
            turns = [linear / q, q / (3 * cube) if cube else math.inf]
        return list(pairwise([-_REACH, *sorted(z for z in turns if abs(z) < _REACH), _REACH]))

    def _exceeding(self, x: float) -> list[tuple[float, float]]:
        """The stretches of z on which p(z) > x."""
        from scipy.optimize import brentq

        stretches = []
        for a, b in self._pieces:
            left, right = self._expand(a) > x, self._expand(b) > x
            if left != right:
                root = brentq(lambda z: self._expand(z) - x, a, b, xtol=1e-15, maxiter=500)
                stretches.append((a, root) if left else (root, b))
            elif left:
                stretches.append((a, b))
        return stretches

    def _survival(self, x: float) -> float:
        return sum(_above(a) - _above(b) for a, b in self._exceeding(x))

    def _rearranged(self, levels: Floats) -> Floats:
        z, bends = normal_quantile(levels.ravel()), np.array(self._pieces).reshape(-1, 1)
        quantiles: Floats = self._expand(z)
        heights = self._expand(bends)
        # p(z) is the quantile if p is below it everywhere before z and above it everywhere after.
        for k in np.flatnonzero(((heights > quantiles) != (bends > z)).any(axis=0)):
            from scipy.optimize import brentq

            def gap(x: float, tail: float = 1 - levels.flat[k]) -> float:
                return self._survival(x) - tail

            if abs(gap(quantiles[k])) > 1e-15:
                quantiles[k] = brentq(gap, heights.min(), heights.max(), xtol=1e-14, maxiter=500)
        return quantiles.reshape(levels.shape)

    def _warn(self, levels: Floats) -> None:
        if levels.size and not self.reliable(float(levels.max())):
            # No figures in the text, so that a backtest shows it once rather than daily.
            warnings.warn(
                "the skew and kurtosis are outside the range of the Cornish-Fisher expansion, "
                "which is not monotone there; prefer a Student t or a filtered historical model",
                AccuracyWarning,
                stacklevel=4,
            )

    def _quantile(self, levels: Floats) -> Floats:
        self._warn(levels)
        return self._rearranged(levels)

    def _tail(self, levels: Floats) -> Floats:
        self._warn(levels)
        linear, square, cube = self._coefficients

        def beyond(z: float, x: float) -> float:
            """E[p(Z) - x; Z > z]"""
            density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            return density * (linear + square * z + cube * (z * z + 2)) - x * _above(z)

        def tail(level: float, x: float) -> float:
            return x * (1 - level) + sum(beyond(a, x) - beyond(b, x) for a, b in self._exceeding(x))

        return np.array([*map(tail, levels.flat, self._rearranged(levels).flat)]).reshape(
            levels.shape
        )

    def _cdf(self, z: Floats) -> Floats:
        survival = np.array([self._survival(x) for x in z.flat]).reshape(z.shape)
        return np.where(np.isnan(z), np.nan, np.clip(1 - survival, 0, 1))

    def _sample(self, size: int, generator: np.random.Generator) -> Floats:
        return np.asarray(self._expand(generator.standard_normal(size)))


def range_status(loss: object) -> str:
    """A forecast's status: "ok", unless `loss` is an expansion that is unreliable at 99%."""
    outside = isinstance(loss, CornishFisherLoss) and not loss.reliable(0.99)
    return "outside the range of Cornish-Fisher; rearranged" if outside else "ok"


def cornish_fisher_multiplier(
    confidence: Any, skew: float, excess_kurtosis: float | None = None, *, monotone: bool = True
) -> Any:
    """How many vols make VaR, for P&L with this skew: ``z - (z^2 - 1) skew / 6``, and so on.

    Parameters
    ----------
    confidence : float or sequence of float
    skew
        Of the position's P&L, profit positive. For a position that loses when a factor rises,
        such as a long bond against its yield, that is minus the factor's skew.
    excess_kurtosis
        If given, the terms in kurtosis and squared skew are added; see `CornishFisherLoss`.
    monotone
        False gives the bare polynomial even where it falls as confidence rises. Either way there
        is an `AccuracyWarning` outside the expansion's range.
    """
    levels, scalar = confidence_levels(confidence)
    shape = CornishFisherLoss(0.0, 1.0, -number(skew, "skew"), excess_kurtosis)
    if monotone:
        multipliers = shape.quantile(levels)
    else:
        shape._warn(levels)
        multipliers = shape._expand(normal_quantile(levels))
    return float(multipliers[0]) if scalar else multipliers
