"""The covariance of maximum-likelihood estimates."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.volatility.garch.problem import Problem, binding_rules

Method: TypeAlias = Literal["sandwich", "hessian", "outer-product"]
METHODS: tuple[Method, ...] = get_args(Method)
_STEP = 2e-6


def covariances(problem: Problem, theta: Floats, binding: int) -> dict[Method, Floats]:
    """Each of `METHODS`, for the parameters in the data's units.

    Central differences of the analytic gradient give the Hessian, and those of each day's
    likelihood the scores. On a boundary they are taken only along it, and a parameter that it
    fixes gets NaN. So does every parameter if the likelihood is not curved downwards.
    """
    from scipy.linalg import null_space

    likelihood, count = problem.likelihood(), len(theta)
    standard = likelihood.rescale(theta, 1 / likelihood.scale)
    sizes = np.maximum(np.abs(standard), 0.05)
    if problem.layout.model.variance != "egarch":
        omega = problem.layout.groups["omega"]
        sizes[omega] = standard[omega]
    edges = binding_rules(problem.layout, binding) * sizes
    free = null_space(edges / np.abs(edges).max(axis=1)[:, None]) if binding else np.eye(count)
    fixed = np.abs(free).max(axis=1, initial=0) < 1e-9
    directions = (sizes[:, None] * free).T

    likelihood.derivatives(standard)  # notes the signs of the residuals, kept below
    scores = np.empty((len(directions), len(problem.returns)))
    hessian = np.empty((len(directions),) * 2)
    for k, step in enumerate(_STEP * directions):
        up, down = (likelihood.derivatives(standard + way * step, True) for way in (1, -1))
        scores[k] = (up[0] - down[0]) / (2 * _STEP)
        hessian[k] = directions @ (down[1] - up[1]) / (2 * _STEP)
    inverse, outer = _inverse((hessian + hessian.T) / 2), scores @ scores.T

    # Rescaling is affine, so this is its derivative along each direction.
    origin = likelihood.rescale(np.zeros(count), likelihood.scale)
    back = np.array([likelihood.rescale(d, likelihood.scale) - origin for d in directions])
    back = np.where(fixed, np.nan, back.reshape(directions.shape) / problem.units)
    along = inverse @ outer @ inverse, inverse, _inverse(outer)
    matrices = {method: back.T @ c @ back for method, c in zip(METHODS, along, strict=True)}
    for matrix in matrices.values():
        unknown = ~(matrix.diagonal() > 0)  # also a parameter whose every score is zero
        matrix[unknown] = matrix[:, unknown] = np.nan
    return matrices


def _inverse(matrix: Floats) -> Floats:
    if np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        scale = np.outer(*[np.sqrt(matrix.diagonal())] * 2)
        if (np.linalg.eigvalsh(matrix / scale) > 1e-9).all():
            return np.asarray(np.linalg.inv(matrix / scale) / scale)
    return np.full(matrix.shape, np.nan)
