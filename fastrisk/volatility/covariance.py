"""Covariance of factor changes, and its square root."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._core import covariance as core
from fastrisk.errors import InputError

ESTIMATORS = ("ewma", "sample", "ewma-pearson")


@lru_cache(maxsize=8)
def age_weights(window: int, decay: float) -> Floats:
    """decay^age, oldest first, scaled to add up to one."""
    weights = decay ** np.arange(window - 1.0, -1.0, -1.0)
    weights /= weights.sum()
    weights.flags.writeable = False
    return weights


def estimate(changes: Floats, method: str, decay: float) -> Floats:
    """Covariance of finite `changes`, shape (days, factors), oldest first.

    "sample" is about the mean, over days - 1. "ewma" is about zero, with `age_weights`.
    "ewma-pearson" has the EWMA vols and the sample correlations.
    """
    changes = np.ascontiguousarray(changes)
    days, factors = changes.shape
    result = np.zeros((factors, factors))
    if method == "ewma":
        core.moments(changes, age_weights(days, decay), False, result)
        return result
    core.moments(changes, np.full(days, 1 / (days - 1)), True, result)
    if method == "ewma-pearson":
        core.rescale(changes, age_weights(days, decay), result)
    return result


def square_root(covariance: Floats) -> Floats:
    """L of shape (factors, rank) with L L' = `covariance`, which may be singular."""
    loadings = np.zeros(covariance.shape)
    rank = core.factorise(np.ascontiguousarray(covariance), loadings)
    if rank < 0:
        raise InputError(
            "the covariance matrix is not positive semi-definite: it has the eigenvalue "
            f"{np.linalg.eigvalsh(covariance)[0]:.3g}"
        )
    return np.ascontiguousarray(loadings[:, :rank])
