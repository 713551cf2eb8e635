"""The GPD and GEV at location 0 and scale 1, in forms that stay exact as the shape passes 0.

Both are one transform, z = (exp(shape t) - 1) / shape, of a variable t: exponential for the GPD
and Gumbel for the GEV. Arguments broadcast.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from fastrisk._base.checks import Floats

Real: TypeAlias = Floats | float

_POWERS = np.arange(1.0, 25.0)
_SERIES = np.array([(-1) ** j / math.factorial(j + 1) for j in range(len(_POWERS))])


def growth(shape: Real, t: Real) -> Floats:
    """z at t."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(shape) < 1e-100, t, np.expm1(shape * t) / shape)


def depth(shape: Real, z: Real) -> Floats:
    """t at z; infinite outside the support."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(shape) < 1e-100, z, np.log1p(np.maximum(shape * z, -1)) / shape)


def gpd_tail_mean(shape: Real, z: Real) -> Floats:
    """The mean of a GPD beyond z."""
    with np.errstate(all="ignore"):
        return np.where(np.greater_equal(shape, 1), np.inf, np.divide(1 + z, 1 - shape))


def gev_tail_mean(shape: Real, probability: Real) -> Floats:
    """The mean of a GEV beyond its quantile at `probability`, which is at least 0.1.

    With y = -ln(probability) it is the integral of growth(-ln s) exp(-s) over s from 0 to y,
    divided by 1 - probability, and exp(-s) is expanded in powers. The closed form, an incomplete
    gamma function, cancels to nothing near shape 0.
    """
    y, k = -np.log(probability)[..., None], np.asarray(shape)[..., None]
    with np.errstate(all="ignore"):
        terms = _SERIES * y**_POWERS * (1 + _POWERS * growth(k, -np.log(y))) / (_POWERS - k)
        return np.where(np.greater_equal(shape, 1), np.inf, terms.sum(-1) / (1 - probability))
