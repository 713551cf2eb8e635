"""Random numbers that depend on the seed, the date and the scenario's number, and nothing else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats
from fastrisk._base.threads import checkpoint, map_blocks, spans
from fastrisk._core import random as core
from fastrisk.errors import InputError

_UNIFORM, _NORMAL, _CHI_SQUARE, _TALLY = range(4)
_VALUES_PER_TASK = 1 << 18


@dataclass(frozen=True)
class Stream:
    """One day's random numbers. Each kind of draw, and each `part`, is independent of the rest.

    Arrays have shape (scenarios, columns), each column contiguous.
    """

    seed: int
    ordinal: int = 0  # of the date
    part: int = 0

    def at(self, part: int) -> Stream:
        """Another stream for the same day, such as one for each step of a path."""
        return Stream(self.seed, self.ordinal, part)

    def _key(self, kind: int) -> tuple[int, int, int]:
        """The fields of the C generator's ``fr_stream``. Kinds 4 to 15 are free for kernels."""
        return self.seed, self.ordinal, 16 * self.part + kind

    def uniform(self, scenarios: int, columns: int = 1) -> Floats:
        """Uniform strictly between 0 and 1."""
        return self._independent(_UNIFORM, scenarios, columns)

    def normal(self, scenarios: int, columns: int = 1) -> Floats:
        """Standard normal."""
        return self._independent(_NORMAL, scenarios, columns)

    def correlated(self, scenarios: int, loadings: Floats, threads: int = 1) -> Floats:
        """``normal(scenarios, rank) @ loadings.T``, for loadings of shape (columns, rank)."""
        if loadings.size == 0:
            return blank(scenarios, len(loadings))
        out = _table(scenarios, len(loadings))
        key, loadings = self._key(_NORMAL), np.ascontiguousarray(loadings)
        size = 128 * max(1, _VALUES_PER_TASK // (128 * len(loadings)))
        map_blocks(
            lambda span: core.correlated(key, loadings, span.start, out[:, span]),
            spans(scenarios, size),
            threads,
        )
        return out.T

    def chi_square(self, scenarios: int, dof: float) -> Floats:
        """Chi-square with `dof` >= 2 degrees of freedom, shape (scenarios,)."""
        out = np.empty(scenarios)
        for span in spans(scenarios, _VALUES_PER_TASK):
            checkpoint()
            core.chi_square(self._key(_CHI_SQUARE), dof, span.start, out[span])
        return out

    def tally(self, draws: int, weights: Floats) -> Floats:
        """How often each index comes up in `draws` draws with these relative probabilities."""
        counts = np.zeros(len(weights))
        core.tally(self._key(_TALLY), _cumulative(weights), draws, counts)
        return counts

    def indices(self, draws: int, weights: Floats) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        """`draws` indices with these relative probabilities."""
        return np.searchsorted(_cumulative(weights), self.uniform(draws)[:, 0], side="right")

    def _independent(self, kind: int, scenarios: int, columns: int) -> Floats:
        out = _table(scenarios, columns)
        for span in spans(scenarios, max(1, _VALUES_PER_TASK // columns)) if columns else ():
            core.independent(self._key(kind), kind == _NORMAL, span.start, out[:, span])
        return out.T


def _cumulative(weights: Floats) -> Floats:
    running = weights.cumsum()
    running /= running[-1]
    return running


def blank(scenarios: int, columns: int) -> Floats:
    """Zeros of shape (scenarios, columns), if that is within the limit."""
    out = _table(scenarios, columns)
    out.fill(0.0)
    return out.T


def _table(scenarios: int, columns: int) -> Floats:
    if scenarios * columns > limits.SIMULATED_VALUES:
        raise InputError(
            f"{scenarios:,} scenarios of {columns:,} factors pass the limit of "
            f"{limits.SIMULATED_VALUES:,} simulated values; use fewer scenarios"
        )
    return np.empty((columns, scenarios))
