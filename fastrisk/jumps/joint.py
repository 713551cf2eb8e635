"""Jumps in many factors at once.

The principal components of the factors' correlation matrix are each a jump diffusion. They jump
together: one uniform draw per scenario sets every component's number of jumps through its own
Poisson quantile. Given those numbers the moves are jointly normal, and uncorrelated overall.

Fitting the factors themselves would be simpler, but unlike mixtures cannot be perfectly
correlated: on a yield curve that overstates the vol of a hedged book up to four times.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastrisk._base.batch import Samples
from fastrisk._base.checks import Floats
from fastrisk._base.random import Stream, blank
from fastrisk._base.threads import map_blocks, spans
from fastrisk._core import jumps as core
from fastrisk.jumps.fit import ABSENT, STATUSES, gbm_rows, merton_rows
from fastrisk.jumps.process import mixture_terms
from fastrisk.volatility.covariance import square_root


def _components(centred: Floats) -> tuple[Floats, Floats]:
    """Loadings (factors, rank), largest component first, and its series (days, rank).

    Each has the units of the factor that it moves most, so a lone factor is its own component.
    """
    deviations = centred.std(axis=0)
    series, sizes, directions = np.linalg.svd(
        centred / np.where(deviations > 0, deviations, 1), full_matrices=False
    )
    rank = np.count_nonzero(sizes > 1e-8 * sizes[0])
    loadings = directions[:rank].T * deviations[:, None]
    units = loadings[np.abs(loadings).argmax(axis=0), np.arange(rank)]
    return loadings / units, series[:, :rank] * sizes[:rank] * units


def _normal_loadings(terms: Floats) -> Floats:
    """Of the normals, to offset the correlation that shared jump times would bring."""
    # Between neighbouring steps of all the Poisson distributions, every count is known.
    steps = np.unique(terms[..., 0])
    widths = np.diff(steps, prepend=0)
    steps, widths = steps[widths > 1e-12], widths[widths > 1e-12]
    chosen = np.array([component[component[:, 0].searchsorted(steps)] for component in terms])
    means = chosen[..., 1] - np.average(chosen[..., 1], 1, widths)[:, None]
    between, within = ((part * widths) @ part.T for part in (means, chosen[..., 2]))
    needed = -between / within
    np.fill_diagonal(needed, 0)
    # Jumps of nearly fixed size leave too little to offset with; go as far as is possible.
    reach = max(1, -np.linalg.eigvalsh(needed)[0] / 0.999)
    return square_root(np.eye(len(needed)) + needed / reach)


class Joint(NamedTuple):
    """A day's factor moves are `mean` plus `loadings` times the components."""

    mean: Floats
    loadings: Floats
    parameters: Floats
    statuses: list[str]

    @classmethod
    def fit(cls, changes: Floats, threads: int) -> Joint:
        """To changes of shape (days, factors). A component without jumps is Brownian."""
        mean = changes.mean(axis=0)
        moving = np.ptp(changes, axis=0) > 1e-12 * np.abs(mean)
        if not moving.any():
            return cls(mean, np.empty((len(mean), 0)), np.empty((0, 5)), [])
        loadings, series = _components((changes - mean) * moving)
        samples = Samples(None, series, None)
        rows = samples.fit(lambda block: merton_rows(block, "thresholds"), threads, 1 << 11)
        parameters = np.where(rows[:, -1:] == ABSENT, gbm_rows(series.T), rows)[:, :5]
        # Only an interior maximum has its series' mean, which is zero.
        parameters[:, 0] = -parameters[:, 2] * parameters[:, 3]
        return cls(mean, loadings, parameters, [STATUSES[int(code)] for code in rows[:, -1]])

    def draw(self, days: int, stream: Stream, scenarios: int, threads: int) -> Floats:
        """Moves over `days`, less their mean, shape (scenarios, factors)."""
        if not self.statuses:
            return stream.correlated(scenarios, self.loadings)
        terms = mixture_terms(self.parameters, days)
        parts = stream.correlated(scenarios, _normal_loadings(terms), threads)
        uniforms = np.broadcast_to(stream.uniform(scenarios), parts.shape)
        moves = blank(scenarios, len(self.mean))

        def fill(span: slice) -> None:
            core.mix(parts[span], uniforms[span], terms, False, parts[span])
            moves[span] = parts[span] @ self.loadings.T

        map_blocks(fill, spans(scenarios, max(1, (1 << 17) // len(self.mean))), threads)
        return moves
