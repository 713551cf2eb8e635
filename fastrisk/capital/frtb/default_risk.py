"""The default risk charge (MAR22) and the residual risk add-on (MAR23), which have no scenarios."""

from __future__ import annotations

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.capital.frtb.factors import SCENARIOS, Exposures, Outcome
from fastrisk.capital.frtb.grouping import group, ratio, sums
from fastrisk.capital.frtb.labels import SENIORITIES
from fastrisk.capital.frtb.rules import Choices, Rules


def default_risk(exposures: Exposures, rules: Rules, choices: Choices) -> Outcome:
    """Weighted net longs, less the hedge benefit ratio times weighted net shorts.

    The correlation trading portfolio has one ratio, and its buckets may offset each other in part
    (MAR22.44 and 22.45). Elsewhere each bucket has its own ratio and a floor of 0.
    """
    weights = np.unique(exposures.default_weight, return_inverse=True)[1]
    obligor, first = group(exposures.cell, exposures.name, exposures.basis, weights)
    cell, weight = exposures.cell[first], exposures.default_weight[first]
    jumps = np.zeros((len(SENIORITIES), len(first)))
    jumps[exposures.point, obligor] = exposures.amount
    # A short offsets longs of its own seniority or a higher one (MAR22.19).
    long, in_long = _carried(jumps)
    short, in_short = _carried(-jumps[::-1])

    def by_bucket(values: Floats) -> Floats:
        return sums(cell, values, int(np.prod(exposures.shape))).reshape(exposures.shape)

    is_correlation_trading = exposures.risk_type == "DRC_SC"

    def pooled(values: Floats) -> Floats:
        """The total over the buckets that share a hedge benefit ratio."""
        return values.sum(1, keepdims=True) if is_correlation_trading else values

    counts = (weight > 0) | choices.zero_weights_in_hedge_ratio
    longs, shorts = pooled(by_bucket(long * counts)), pooled(by_bucket(short * counts))
    hedge_ratio, weighted_shorts = ratio(longs, longs + shorts), by_bucket(weight * short)
    net = by_bucket(weight * long) - hedge_ratio * weighted_shorts
    share_if_negative = rules["DRC"]["negative_index_share"] if is_correlation_trading else 0.0
    share = np.where(net > 0, 1.0, share_if_negative)
    charge = np.maximum((share * net).sum(1), 0)

    def of_obligors(values: Floats) -> Floats:
        return np.broadcast_to(values, exposures.shape).ravel()[cell]

    live = share * (charge > 0)[:, None]
    through_ratio = ratio(pooled(live * weighted_shorts), (longs + shorts) ** 2)
    by_long = of_obligors(live) * weight - of_obligors(through_ratio * shorts) * counts
    by_short = of_obligors(through_ratio * longs) * counts
    by_short -= of_obligors(live * hedge_ratio) * weight
    gradient = (by_long * in_long - by_short * in_short[::-1])[exposures.point, obligor]
    bucket_charge = net if is_correlation_trading else np.maximum(net, 0)
    return _in_every_scenario(charge, gradient, bucket_charge, by_bucket(long - short))


def _carried(jumps: Floats) -> tuple[Floats, Floats]:
    """What is left when each row adds to a running total that never falls below 0, and 1 for each
    entry that is part of what is left.
    """
    total = np.zeros(jumps.shape[1])
    is_part = np.ones(jumps.shape)
    for rank, row in enumerate(jumps):
        total = np.maximum(total + row, 0)
        is_part[: rank + 1] *= total > 0
    return total, is_part


def residual_risk(exposures: Exposures, rules: Rules, choices: Choices) -> Outcome:
    """The amounts are already gross and weighted, so they only add."""
    charge = sums(exposures.portfolio, exposures.amount, exposures.portfolios)
    gradient = np.ones(len(exposures.amount))
    return _in_every_scenario(charge, gradient, charge[:, None], charge[:, None])


def _in_every_scenario(charge: Floats, gradient: Floats, k: Floats, s: Floats) -> Outcome:
    def repeated(values: Floats) -> Floats:
        return np.broadcast_to(values, (len(SCENARIOS), *values.shape))

    return Outcome(repeated(charge), repeated(gradient), repeated(k), repeated(s))
