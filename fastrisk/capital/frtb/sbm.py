"""The sensitivities-based method: delta and vega (MAR21.4), and curvature (MAR21.5).

A bucket's K squared is the sum over pairs of rho x WS x WS. Rho depends on the two points, such as
tenors, but on the names and the bases only through whether they match. With r[n, b] the matrix
between points, where n is 1 for one name and b is 1 for one basis, a pair's rho is

    r[0, 0]
    + (same name) x (r[1, 0] - r[0, 0])
    + (same basis) x (r[0, 1] - r[0, 0])
    + (both) x (r[1, 1] - r[1, 0] - r[0, 1] + r[0, 0]).

Each term needs only the totals by point of the factors that share a bucket, a name, a basis, or
both. So time and memory grow with the number of factors, and not with its square.
"""

from __future__ import annotations

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._core import frtb as core
from fastrisk.capital.frtb import correlations
from fastrisk.capital.frtb.factors import SCENARIOS, Exposures, Outcome
from fastrisk.capital.frtb.grouping import Ints, group, ratio, sums
from fastrisk.capital.frtb.labels import DOWN, RISK_TYPES, UP
from fastrisk.capital.frtb.rules import Choices, Rules


def delta_or_vega(exposures: Exposures, rules: Rules, choices: Choices) -> Outcome:
    risk_class = RISK_TYPES[exposures.risk_type].risk_class
    cell, weighted = exposures.cell, exposures.amount
    is_other = correlations.marked(risk_class, exposures.buckets, "other_buckets", rules) > 0
    in_other = is_other[exposures.bucket]

    # In an "other" bucket the sum of WS x sign(WS) is K itself, and elsewhere this is K squared.
    correlated = np.where(in_other, np.sign(weighted), _correlated(exposures, rules, choices))
    totals = np.stack([_by_bucket(exposures, cell, weighted * row) for row in correlated])
    k = np.where(is_other, totals, np.sqrt(np.maximum(totals, 0)))
    s = np.broadcast_to(_by_bucket(exposures, cell, weighted), k.shape)

    added = _added(exposures, rules, choices)
    gamma = _gamma(exposures, added, rules)
    squares = (k**2) @ (1 - added)
    fell_back = squares + (s * (s @ gamma)).sum(-1) < 0
    is_clipped = fell_back[..., None] & (np.abs(s) > k)
    s = np.where(is_clipped, np.sign(s) * k, s)
    pull = s @ gamma
    root = np.sqrt(np.maximum(squares + (s * pull).sum(-1), 0))

    by_k = ratio(k * (1 - added) + is_clipped * np.sign(s) * pull, root[..., None]) + added
    by_s = ratio(~is_clipped * pull, root[..., None])
    by_correlated = np.where(is_other, by_k, ratio(by_k, k))
    gradient = _of_factors(by_correlated, cell) * correlated + _of_factors(by_s, cell)
    return Outcome(root + k @ added, gradient, k, s, fell_back)


def _correlated(exposures: Exposures, rules: Rules, choices: Choices) -> Floats:
    """For each scenario and factor, the sum over its bucket of rho x WS."""
    rho = np.moveaxis(correlations.within_buckets(exposures.risk_type, rules, choices), 0, 3)
    cell, name, basis, point = exposures.cell, exposures.name, exposures.basis, exposures.point
    terms = [
        ((cell,), rho[0, 0]),
        ((cell, name), rho[1, 0] - rho[0, 0]),
        ((cell, basis), rho[0, 1] - rho[0, 0]),
        ((cell, name, basis), (rho[1, 1] - rho[1, 0]) - (rho[0, 1] - rho[0, 0])),
    ]
    risk_class, points = RISK_TYPES[exposures.risk_type].risk_class, rho.shape[-1]
    rows = correlations.bucket_rows(risk_class, exposures.buckets)[exposures.bucket]
    out = np.zeros((len(SCENARIOS), len(cell)))
    for shared, coefficients in terms:
        if coefficients.any():
            groups, first = group(*shared)
            totals = sums(groups * points + point, exposures.amount, len(first) * points)
            coefficients = np.ascontiguousarray(coefficients)
            core.add_correlated(groups, point, rows, totals.reshape(-1, points), coefficients, out)
    return out


def curvature(exposures: Exposures, rules: Rules, choices: Choices) -> Outcome:
    """Pairs of two gains drop out. So with L the sum of a bucket's losses, G that of its gains and
    Q that of its squared losses, K squared is Q + rho x (L x L - Q + 2 x L x G).
    """
    risk_class = RISK_TYPES[exposures.risk_type].risk_class
    cell, cvr = exposures.cell, exposures.amount
    is_other = correlations.marked(risk_class, exposures.buckets, "other_buckets", rules) > 0
    rho = correlations.between_curvatures(risk_class, exposures.buckets, rules)[:, None]

    def one_way(direction: int) -> tuple[Floats, Floats, Floats]:
        own = np.where(exposures.point == direction, cvr, 0)
        loss = np.maximum(own, 0)
        losses, gains, squares = (
            _by_bucket(exposures, cell, values) for values in (loss, own - loss, loss**2)
        )
        squared = squares + rho * (losses**2 - squares + 2 * losses * gains)
        return np.where(is_other, losses, np.sqrt(np.maximum(squared, 0))), losses + gains, losses

    (k_up, s_up, losses_up), (k_down, s_down, losses_down) = one_way(UP), one_way(DOWN)
    # The same losses added in another order differ by rounding, and must still count as a tie.
    is_tied = np.abs(k_up - k_down) <= 1e-13 * (k_up + k_down)
    is_up = np.where(is_tied, s_up > s_down, k_up > k_down)
    k, s = np.where(is_up, k_up, k_down), np.where(is_up, s_up, s_down)
    losses = np.where(is_up, losses_up, losses_down)

    added = _added(exposures, rules, choices)
    gamma = _gamma(exposures, added, rules)
    pull = np.where(s >= 0, s @ gamma, np.maximum(s, 0) @ gamma)
    root = np.sqrt(np.maximum((k**2) @ (1 - added) + (s * pull).sum(-1), 0))

    by_k = ratio(k * (1 - added), root[..., None]) + added
    by_s = ratio(pull, root[..., None])
    scale = np.where(is_other, 0, ratio(by_k, k))
    for_loss = _of_factors(scale * rho * s + is_other * by_k + by_s, cell)
    for_loss += _of_factors(scale * (1 - rho), cell) * cvr
    for_gain = _of_factors(scale * rho * losses + by_s, cell)
    is_taken = _of_factors(is_up, cell) == (exposures.point == UP)
    return Outcome(root + k @ added, np.where(cvr > 0, for_loss, for_gain) * is_taken, k, s)


def _by_bucket(exposures: Exposures, cell: Ints, values: Floats) -> Floats:
    portfolios, buckets = exposures.shape
    return sums(cell, values, portfolios * buckets).reshape(portfolios, buckets)


def _of_factors(by_bucket: Floats, cell: Ints) -> Floats:
    return by_bucket.reshape(len(SCENARIOS), -1).take(cell, axis=1)


def _added(exposures: Exposures, rules: Rules, choices: Choices) -> Floats:
    """1 for each bucket whose K is added outside the square root."""
    risk_class, measure = RISK_TYPES[exposures.risk_type]
    if measure == "delta" or choices.add_other_securitisations:
        return correlations.marked(risk_class, exposures.buckets, "added_buckets", rules)
    return np.zeros(len(exposures.buckets))


def _gamma(exposures: Exposures, added: Floats, rules: Rules) -> Floats:
    gamma = correlations.across_buckets(exposures.risk_type, exposures.buckets, rules)
    return gamma * np.outer(1 - added, 1 - added)
