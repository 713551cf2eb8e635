"""The model confidence set of Hansen, Lunde and Nason (2011), by their range statistic."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, is_pandas, whole
from fastrisk._base.results import Result
from fastrisk._base.threads import checkpoint, spans
from fastrisk.backtest.statistics.inputs import aligned, oldest_first
from fastrisk.backtest.statistics.verdict import Rule
from fastrisk.errors import AccuracyWarning, InputError

if TYPE_CHECKING:
    import pandas as pd

_LEAST_BLOCKS = 5
_VALUES_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceSet(Result):
    """The models that the data cannot tell from the best.

    Attributes
    ----------
    included
        Their names, the lowest mean score first. The set holds every best model with a
        probability of at least 1 - `significance`, in large samples.
    scores, pvalues
        By model, in the same order: its mean score, and the significance at which it would leave
        the set.
    block
        The days in a block of the bootstrap.
    """

    included: tuple[str, ...]
    scores: Mapping[str, float]
    pvalues: Mapping[str, float]
    significance: float
    block: int
    simulations: int
    seed: int

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        frame = pd.DataFrame({"score": self.scores, "pvalue": self.pvalues}).rename_axis("model")
        return frame.assign(included=frame.index.isin(self.included))

    def _heading(self) -> str:
        return (
            f"{len(self.included):,} of {len(self.scores):,} models are in the confidence set at "
            f"significance {self.significance:g}"
        )


def resampled_errors(scores: Floats, block: int, rule: Rule) -> Floats:
    """Each model's mean score in each resample, less its own: shape (models, simulations).

    A resample is made of blocks of days that start anywhere and wrap round the end; the last is
    cut to make up the length (Politis and Romano 1992).
    """
    days, models = scores.shape
    centred = scores - scores.mean(axis=0)
    totals = np.vstack([np.zeros(models), centred, centred[:block]]).cumsum(axis=0)
    count = -(-days // block)
    full, last = (totals[n : n + days] - totals[:days] for n in (block, days - (count - 1) * block))
    generator, errors = np.random.default_rng(rule.seed), np.empty((models, rule.simulations))
    for span in spans(rule.simulations, max(1, _VALUES_AT_ONCE // (count * models))):
        checkpoint()
        starts = generator.integers(days, size=(span.stop - span.start, count))
        errors[:, span] = (full[starts[:, :-1]].sum(axis=1) + last[starts[:, -1]]).T / days
    return errors


def elimination_pvalues(
    means: Floats, errors: Floats, least_variance: Floats | float, seed: int
) -> Floats:
    """Each model's p-value, from the mean scores and `resampled_errors`.

    The model that trails another by the most standard errors leaves first, and so on. Each step is
    tested against the largest such gap, among the models then left, in each resample.
    `least_variance` is a floor under the variance of each pair's gap: where the resamples vary
    less, normal noise makes up the rest.
    """
    models, simulations = errors.shape
    variances = np.empty((models, models))
    for k in range(models):
        checkpoint()
        gaps = errors[k:] - errors[k]
        variances[k, k:] = variances[k:, k] = np.einsum("ij,ij->i", gaps, gaps) / simulations
    # Scores that agree to rounding are tied; a gap that is the same every day is certain.
    rounding = 1e-12 * np.maximum.outer(np.abs(means), np.abs(means)) + 1e-150
    deviations = np.maximum(np.sqrt(np.maximum(variances, least_variance)), rounding)
    behind = means[:, None] - means
    behind[np.abs(behind) < rounding] = 0
    trails = behind / deviations
    missing = np.sqrt(np.maximum(least_variance - variances, 0) / 2)
    noise = np.random.default_rng([seed, 1]).standard_normal(errors.shape)

    left, steps = list(range(models)), []
    while len(left) > 1:
        worst = trails[np.ix_(left, left)].max(axis=1)
        steps.append((left.pop(int(worst.argmax())), float(worst.max())))

    # Putting the models back in reverse order meets each pair once.
    pvalues, largest = np.ones(models), np.zeros(simulations)
    for k, statistic in reversed(steps):
        checkpoint()
        for other in left:
            gap = errors[other] - errors[k]
            if missing[other, k]:
                gap += missing[other, k] * (noise[other] - noise[k])
            np.maximum(largest, np.abs(gap) / deviations[other, k], out=largest)
        pvalues[k] = (1 + np.count_nonzero(largest >= statistic)) / (1 + simulations)
        left.append(k)
    order = [k for k, _ in steps]
    pvalues[order] = np.maximum.accumulate(pvalues[order])
    return pvalues


def confidence_set(
    names: Sequence[str],
    scores: Floats,
    rule: Rule,
    horizon: int,
    block: int | None,
    least_variance: Floats | float = 0.0,
) -> ConfidenceSet:
    """`model_confidence_set` of finite scores; the floor is on the variance of a day's gap."""
    days, models = scores.shape
    if models < 2:
        raise InputError(f"a confidence set needs at least 2 models; got {models}")
    if block is None:
        block = max(math.isqrt(days), 3 * horizon - 2)
    block = whole(block, "block", horizon)
    if days < max(_LEAST_BLOCKS * block, 25):
        raise InputError(
            f"a confidence set needs 25 days and {_LEAST_BLOCKS} blocks; got {days:,} days, "
            f"with {block:,} to a block"
        )
    if rule.significance * (1 + rule.simulations) < 1:
        raise InputError(
            f"{rule.simulations:,} simulations can exclude no model at significance "
            f"{rule.significance:g}; ask for more"
        )
    whole(models * rule.simulations, "models times simulations", most=limits.SIMULATED_VALUES)
    unit = float(np.abs(scores).max()) or 1.0
    means, errors = scores.mean(axis=0), resampled_errors(scores / unit, block, rule)
    floor = least_variance / unit / unit / days
    pvalues = elimination_pvalues(means / unit, errors, floor, rule.seed)
    order = means.argsort(kind="stable").tolist()
    return ConfidenceSet(
        included=tuple(names[k] for k in order if pvalues[k] > rule.significance),
        scores={names[k]: float(means[k]) for k in order},
        pvalues={names[k]: float(pvalues[k]) for k in order},
        significance=rule.significance,
        block=block,
        simulations=rule.simulations,
        seed=rule.seed,
    )


def model_confidence_set(
    scores: Any,
    *,
    horizon: int = 1,
    block: int | None = None,
    significance: float = 0.05,
    simulations: int = 9_999,
    seed: int | None = 0,
) -> ConfidenceSet:
    """The models whose mean score is not significantly above the lowest, all pairs allowed for.

    To compare VaR forecasts use `Validation.confidence_set`, which is safe with few exceptions.

    Parameters
    ----------
    scores : array_like, shape (days, models)
        Oldest first, and lower is better, as from `fz0_loss`. A DataFrame names the models.
    horizon : int
        The days that each P&L spans, if neighbours overlap.
    block : int, optional
        Days in a block of the circular bootstrap; by default the root of the number of days, or
        3 horizon - 2 if that is more.
    significance, simulations, seed
        As in `kupiec`.

    Returns
    -------
    ConfidenceSet

    Examples
    --------
    >>> scores = np.random.default_rng(0).normal([0, 0, 1], size=(500, 3))
    >>> sorted(model_confidence_set(scores).included)
    ['0', '1']
    """
    (scores,) = oldest_first(scores=scores)
    (values,), layout = aligned(scores=scores)
    if len(layout.shape) != 1:
        raise InputError(f"scores must have shape (days, models); got {np.shape(scores)}")
    names = [str(name) for name in (scores.columns if is_pandas(scores) else range(*layout.shape))]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"each model needs a name of its own; {twice!r} is repeated")
    rule = Rule.of(significance, simulations=simulations, seed=seed)
    found = confidence_set(names, values, rule, whole(horizon, "horizon"), block)
    # A tail score gives the bolder forecast a small win each day and a large loss now and then.
    upsets = np.sum(values < values[:, [values.mean(axis=0).argmin()]], axis=0)
    excluded = np.array([name not in found.included for name in names])
    if np.any(excluded & (upsets < min(10, 0.05 * layout.days))):
        warnings.warn(
            "a model was excluded by one whose score is lower on nearly every day. If that one "
            "loses heavily on rare days, too few were seen for this test; "
            "Validation.confidence_set allows for that",
            AccuracyWarning,
            stacklevel=2,
        )
    return found
