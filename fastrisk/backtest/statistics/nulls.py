"""What a statistic does when the model is right: enumerated, or simulated."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._base.threads import checkpoint, spans
from fastrisk._core import coverage

# From the statistics of some series to their p-values.
Null: TypeAlias = Callable[[Floats], Floats]
# Outcomes of a statistic and their weights.
Outcomes: TypeAlias = tuple[Floats, Floats]

_BLOCK_VALUES = 1 << 18


def weight_at_least(observed: Floats, outcomes: Iterable[Outcomes]) -> tuple[Floats, float]:
    """The weight of the outcomes at or above each observed value, and of all that are not NaN."""
    # Equal statistics reached by different sums differ in their last digits.
    bars = np.where(observed > 0, observed * (1 - 1e-9), observed * (1 + 1e-9)) - 1e-9
    levels, position = np.unique(bars, return_inverse=True)
    mass = np.zeros(len(levels) + 1)
    for values, weights in outcomes:
        checkpoint()
        known = ~np.isnan(values)
        cleared = np.searchsorted(levels, values[known], side="right")
        mass += np.bincount(cleared, weights[known], len(mass))
    above = np.cumsum(mass[::-1])[::-1]
    return above[position + 1], float(above[0])


@dataclass(frozen=True)
class Simulated:
    """Monte Carlo p-values, (1 + histories at least as extreme) / (1 + histories).

    That form holds the size for any number of histories (Dufour 2006). Those in which the test
    is undefined are left out of both counts.

    Attributes
    ----------
    draw
        The statistic in each of n histories, given a generator and n. With `each`, the number of
        the series comes first, because each has its own distribution.
    work
        The values that one history needs in memory, which sets how many are drawn at a time.
    extreme
        Turns a statistic into something that is large when the model is wrong.
    """

    draw: Callable[..., Floats]
    work: float
    simulations: int
    seed: int
    each: bool = False
    extreme: Callable[[Floats], Floats] = np.positive

    def __call__(self, observed: Floats) -> Floats:
        if not self.each:
            return self._pvalues(observed)
        pvalues = np.full(len(observed), np.nan)
        for series in np.flatnonzero(~np.isnan(observed)).tolist():
            pvalues[series] = self._pvalues(observed[[series]], series)[0]
        return pvalues

    def _pvalues(self, observed: Floats, *series: int) -> Floats:
        generator = np.random.default_rng(self.seed)
        blocks = spans(self.simulations, int(_BLOCK_VALUES / (self.work + 8)) + 1)
        drawn = (self.draw(*series, generator, block.stop - block.start) for block in blocks)
        outcomes = ((self.extreme(values), np.ones(len(values))) for values in drawn)
        count, total = weight_at_least(self.extreme(observed), outcomes)
        return (1 + count) / (1 + total)


def count_probabilities(days: int, confidence: float) -> Floats:
    """The binomial probabilities of 0 to `days` exceptions."""
    # Ratios of neighbours, multiplied outward from the mode, neither overflow nor lose digits.
    mode = min(int((days + 1) * (1 - confidence)), days)
    counts = np.arange(days)
    step = (days - counts) / (counts + 1) * ((1 - confidence) / confidence)
    below, above = np.cumprod(1 / step[:mode][::-1])[::-1], np.cumprod(step[mode:])
    weights = np.concatenate([below, [1.0], above])
    return np.asarray(weights / weights.sum())


def by_count(
    statistic: Callable[[int, float], Floats], days: int, level: float, seen: Floats
) -> Floats:
    """Exact p-values of a statistic that is given for each number of exceptions."""
    outcomes = [(statistic(days, level), count_probabilities(days, level))]
    weight, total = weight_at_least(np.abs(seen), outcomes)
    return weight / total


def by_transitions(days: int, confidence: float, with_kupiec: bool, observed: Floats) -> Floats:
    """Exact p-values of the independence ratio, or of its sum with Kupiec's."""
    weight, total = weight_at_least(observed, _chains(days, confidence, with_kupiec))
    return weight / total


def _chains(days: int, confidence: float, with_kupiec: bool) -> Iterator[Outcomes]:
    """Every table of transitions that is more likely than 1e-40, with its probability.

    A history is fixed, as far as the ratio goes, by its k exceptions, the r runs that they form
    and whether the first and last days are among them. With z runs of quiet days, C(k-1, r-1)
    C(n-k-1, z-1) of the C(n, k) equally likely histories have that form.
    """
    from scipy.special import gammaln

    log_factorial = gammaln(np.arange(days + 1) + 1.0)

    def log_choose(n: NDArray[np.int64], k: NDArray[np.int64]) -> Floats:
        return np.asarray(log_factorial[n] - log_factorial[k] - log_factorial[n - k])

    chance = count_probabilities(days, confidence)
    kupiec = coverage.kupiec_by_count(days, confidence) * with_kupiec
    yield kupiec[[0, days]], chance[[0, days]]
    counts = 1 + np.flatnonzero(chance[1:days] > 1e-40)
    # The number of runs is hypergeometric, with a variance below k min(k / n, 1 / 4).
    most = int(counts.max(initial=1))
    reach = min(int(14 * np.sqrt(most * min(most / days, 0.25))) + 40, most)
    for block in spans(len(counts), max(_BLOCK_VALUES // (8 * reach + 4), 1)):
        k, offset, first, last = (
            grid.ravel()
            for grid in np.meshgrid(counts[block], np.arange(-reach, reach + 1), [0, 1], [0, 1])
        )
        runs = k * (days - k) // days + offset
        quiet = runs + 1 - first - last
        possible = (runs >= 1) & (runs <= k) & (quiet >= 1) & (quiet <= days - k)
        k, runs, quiet, first, last = (x[possible] for x in (k, runs, quiet, first, last))
        ways = log_choose(k - 1, runs - 1) + log_choose(days - k - 1, quiet - 1)
        share = np.exp(ways - log_choose(np.full_like(k, days), k))
        table = np.array([days - k - quiet, runs - first, runs - last, k - runs], dtype=np.int64)
        yield coverage.independence_by_transitions(table, days) + kupiec[k], chance[k] * share


def student_upper_tail(degrees: Floats, statistic: Floats) -> Floats:
    """P(T >= statistic) for Student's T."""
    from scipy.special import stdtr

    return np.asarray(stdtr(degrees, -statistic))


def normal_tails(statistic: Floats) -> Floats:
    """P(|Z| >= |statistic|) for a standard normal Z."""
    return coverage.chi_square_tail(statistic**2, np.ones(len(statistic), dtype=np.int64))


def normal_upper_tail(statistic: Floats) -> Floats:
    """P(Z >= statistic) for a standard normal Z."""
    half = normal_tails(statistic) / 2
    return np.where(statistic > 0, half, 1 - half)
