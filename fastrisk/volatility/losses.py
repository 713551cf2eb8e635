"""Loss distributions given by a mean, a vol and a shape: normal, Student's t and skewed t."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from fastrisk._base.checks import Floats, number
from fastrisk.errors import InputError

_STANDARD_NORMAL = NormalDist()


def normal_quantile(probability: Floats) -> Floats:
    levels = np.asarray(probability, float)
    if levels.size > 16 or not ((levels > 0) & (levels < 1)).all():
        from scipy.special import ndtri  # slow to import, and a forecast asks for only a few levels

        return np.asarray(ndtri(levels))
    return np.array([_STANDARD_NORMAL.inv_cdf(p) for p in levels.flat]).reshape(levels.shape)


@dataclass(frozen=True)
class ScaledLoss(ABC):
    """``mean + vol * z``, for a shape z that a subclass gives. A vol of 0 is a certain loss."""

    mean: float
    vol: float

    def __post_init__(self) -> None:
        number(self.mean, "mean")
        if number(self.vol, "vol") < 0:
            raise InputError(f"vol must not be negative; got {self.vol}")

    def quantile(self, confidence: Floats) -> Floats:
        """VaR at each level."""
        return self.mean + self.vol * self._quantile(np.asarray(confidence, float))

    def shortfall(self, confidence: Floats) -> Floats:
        """ES at each level."""
        levels = np.asarray(confidence, float)
        shape: Floats = self._tail(levels) / (1 - levels)
        return self.mean + self.vol * shape

    def cdf(self, loss: Floats) -> Floats:
        """The probability of losing no more than `loss`."""
        excess = np.asarray(loss, float) - self.mean
        return self._cdf(excess / self.vol) if self.vol else np.heaviside(excess, 1.0)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        """`size` independent losses."""
        return self.mean + self.vol * self._sample(size, generator)

    @abstractmethod
    def _quantile(self, levels: Floats) -> Floats: ...

    @abstractmethod
    def _tail(self, levels: Floats) -> Floats:
        """The integral of the shape's quantile from each level to 1."""

    @abstractmethod
    def _cdf(self, z: Floats) -> Floats: ...

    @abstractmethod
    def _sample(self, size: int, generator: np.random.Generator) -> Floats: ...


@dataclass(frozen=True)
class NormalLoss(ScaledLoss):
    """A normal loss: VaR is ``mean + vol z`` and ES is ``mean + vol n(z) / (1 - confidence)``."""

    def _quantile(self, levels: Floats) -> Floats:
        return normal_quantile(levels)

    def _tail(self, levels: Floats) -> Floats:
        return np.exp(-0.5 * normal_quantile(levels) ** 2) / math.sqrt(2 * math.pi)

    def _cdf(self, z: Floats) -> Floats:
        return np.array([math.erfc(-x / math.sqrt(2)) / 2 for x in z.flat]).reshape(z.shape)

    def _sample(self, size: int, generator: np.random.Generator) -> Floats:
        return generator.standard_normal(size)


@dataclass(frozen=True)
class StudentLoss(ScaledLoss):
    """A loss with Student's t distribution, or Hansen's (1994) skewed t.

    Parameters
    ----------
    mean, vol
        Of the loss. `vol` is its standard deviation, not the t's scale.
    dof
        Degrees of freedom, above 2.
    skew
        Hansen's parameter, between -1 and 1: the halves of a t are stretched by ``1 - skew`` and
        ``1 + skew``. Positive makes large losses likelier.
    """

    dof: float
    skew: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.dof, "dof", 2)
        number(self.skew, "skew", -1, 1)

    @property
    def _standard(self) -> tuple[float, float]:
        """The mean and deviation of the t after its halves are stretched."""
        centre = 4 * self.skew * float(self._beyond(np.zeros(1))[0]) if self.skew else 0.0
        return centre, math.sqrt((1 + 3 * self.skew**2) * self.dof / (self.dof - 2) - centre**2)

    def _beyond(self, t: Floats) -> Floats:
        """E[T; T > t] for Student's T."""
        from scipy.special import beta

        height = math.sqrt(self.dof) / (self.dof - 1) / float(beta(0.5, self.dof / 2))
        return height * np.exp((1 - self.dof) / 2 * np.log1p(t * t / self.dof))

    def _unstretched(self, levels: Floats) -> tuple[Floats, Floats]:
        """Student's quantile behind each level, and the stretch of the half that it is in."""
        from scipy.special import stdtrit

        side = np.where(levels < (1 - self.skew) / 2, -1.0, 1.0)
        stretch = 1 + side * self.skew
        return -side * stdtrit(self.dof, np.where(side < 0, levels, 1 - levels) / stretch), stretch

    def _quantile(self, levels: Floats) -> Floats:
        (t, stretch), (centre, spread) = self._unstretched(levels), self._standard
        return (t * stretch - centre) / spread

    def _tail(self, levels: Floats) -> Floats:
        (t, stretch), (centre, spread) = self._unstretched(levels), self._standard
        upper = levels >= (1 - self.skew) / 2
        return (stretch**2 * self._beyond(t) + centre * (levels - upper)) / spread

    def _cdf(self, z: Floats) -> Floats:
        from scipy.special import stdtr

        centre, spread = self._standard
        u = centre + spread * z
        stretch = 1 + np.copysign(1, u) * self.skew
        outer = stretch * stdtr(self.dof, -np.abs(u) / stretch)
        return np.where(np.signbit(u), outer, 1 - outer)

    def _sample(self, size: int, generator: np.random.Generator) -> Floats:
        centre, spread = self._standard
        lower = generator.random(size) < (1 - self.skew) / 2
        t = np.abs(generator.standard_t(self.dof, size))
        stretched: Floats = t * np.where(lower, self.skew - 1, self.skew + 1)
        return (stretched - centre) / spread


def downside_share(dof: float, skew: float) -> float:
    """E[z^2; z < 0] for a skewed t of variance 1: the weight of a GJR term in a forecast."""
    from scipy.special import stdtr

    if skew > 0:
        return 1 - downside_share(dof, -skew)
    shape = StudentLoss(0.0, 1.0, dof, skew)
    (centre, spread), stretch = shape._standard, 1 - skew
    t = centre / stretch
    mass, beyond = float(stdtr(dof, t)), float(shape._beyond(np.array([t]))[0])
    square = (dof * mass - (dof - 1) * t * beyond) / (dof - 2)
    return stretch**3 * (square + 2 * t * beyond + t * t * mass) / spread**2
