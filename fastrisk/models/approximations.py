"""The short cuts that models take, each able to set its P&L beside full revaluation."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from fastrisk._base.checks import Floats, Mask
from fastrisk._base.random import Stream
from fastrisk.errors import InputError
from fastrisk.measures import column_tails
from fastrisk.scenarios.sets import scaled
from fastrisk.volatility.forecasts import Outlook

Revalue: TypeAlias = Callable[[Floats], Floats]

# A figure that is off by more than this factor is replaced if there is a remedy, and else flagged.
FAR = 1.5
_PROBES = 32  # and their opposites
_PROBE_ERROR = 0.2
_TAIL_DRAWS, _MOST_DRAWS = 20, 20_000
_SMALL = 1e-3  # of a move, for a derivative along it


def differ(one: Floats, other: Floats, factor: float = FAR) -> Mask:
    """Where two figures are more than `factor` apart, or have opposite signs."""
    return np.abs(one - other) > (1 - 1 / factor) * np.maximum(np.abs(one), np.abs(other))


class Subject(NamedTuple):
    """The book as a check sees it. `straight` says whether moves of given sizes cannot bend it.

    `jumps` says whether it has legs whose value can jump, as at a barrier.
    """

    revalue: Revalue
    straight: Callable[[Callable[[], Floats]], bool]
    stream: Stream
    jumps: bool = False


class Comparison(NamedTuple):
    """A book's P&L under some moves, by a short cut and by full revaluation."""

    moves: Floats | None
    weights: Floats | None
    approximate: Floats
    full: Floats
    linear: bool = False  # whether quantiles interpolate

    def gap(self, levels: Floats, notional: Callable[[], float]) -> dict[str, list[float]] | None:
        """VaR and ES by full revaluation, if the short cut misses any by more than `FAR`.

        The book's `notional` sets the size of rounding errors, which are no miss.
        """
        both = np.array([self.approximate, self.full]).T
        tails = np.array(column_tails(both, self.weights, levels, self.linear)[:2])
        own, full = tails[..., 0], tails[..., 1]
        # Carry can leave a figure near zero, where a ratio means nothing.
        far = differ(own, full) & (np.abs(own - full) > 0.1 * self.full.std())
        if not (far.any() and np.abs(own - full)[far].max() > 1e-9 * notional()):
            return None
        return {"var": full[0].tolist(), "es": full[1].tolist()}


class Approximation(ABC):
    """What a forecast took in place of revaluing the book under moves of the whole horizon."""

    name: ClassVar[str]
    advice: ClassVar[str]

    @abstractmethod
    def compare(self, book: Subject, level: float) -> Comparison | None:
        """A sample that reaches confidence `level`, or None if the two are sure to agree."""

    @abstractmethod
    def imitate(self, revalue: Revalue, moves: Floats) -> Floats:
        """The same short cut for any other P&L, such as each position's."""


@dataclass(frozen=True, eq=False)
class RootOfTime(Approximation):
    """`pnl` is that under the one-day `moves`, times `scale`. In full, the moves are scaled."""

    name = "square-root scaling"
    advice = "Use MonteCarlo(), or Historical(scaling='overlapping')"

    moves: Floats
    weights: Floats | None
    scale: float
    pnl: Floats
    linear: bool = False

    def compare(self, book: Subject, level: float) -> Comparison | None:
        if book.straight(lambda: largest_moves(self.moves) * self.scale):
            return None
        moves = np.asarray(self.moves) * self.scale
        return Comparison(moves, self.weights, self.pnl, book.revalue(moves), self.linear)

    def imitate(self, revalue: Revalue, moves: Floats) -> Floats:
        return scaled(revalue(moves / self.scale), self.scale, revalue(0 * moves[:1]))


def largest_moves(moves: Floats) -> Floats:
    """The size of each factor's largest move, gaps aside."""
    return np.asarray(np.fmax(np.fmax.reduce(moves), -np.fmin.reduce(moves)))


@dataclass(frozen=True, eq=False)
class Expansion(Approximation):
    """P&L as ``carry + first @ x + x @ second @ x / 2``, for moves x that follow `outlook`.

    Attributes
    ----------
    dof
        Of Student t moves; None for normal ones.
    distortion
        The model's vol over that of `first`, if it has moved the exposures to other factors.
    """

    name = "the approximation"
    advice = "Use a model that revalues the book, such as MonteCarlo()"

    outlook: Outlook
    carry: float
    first: Floats
    second: Floats | None = None
    dof: float | None = None
    distortion: float = 1.0

    def draw(self, stream: Stream, count: int) -> Floats:
        """Moves over the horizon, shape (count, factors)."""
        moves = self._shocks(stream, count)
        if self.dof is not None:
            moves *= np.sqrt((self.dof - 2) / stream.chi_square(count, self.dof))[:, None]
        return moves + self.outlook.means

    def compare(self, book: Subject, level: float) -> Comparison | None:
        reach = NormalDist().inv_cdf(level) + 1  # in vols: past most of what makes up ES
        faithful = abs(self.distortion - 1) < _PROBE_ERROR
        draws = min(round(_TAIL_DRAWS / (1 - level)), _MOST_DRAWS)
        if book.jumps and self._hides_a_jump(book, reach):
            draws = _MOST_DRAWS
        elif faithful and (
            book.straight(lambda: reach * self.outlook.vols) or self._agrees(book, reach)
        ):
            return None
        moves = self.draw(book.stream, draws)
        return Comparison(moves, None, self._pnl(moves), book.revalue(moves))

    def imitate(self, revalue: Revalue, moves: Floats) -> Floats:
        still, up, down = (revalue(share * moves) for share in (0.0, _SMALL, -_SMALL))
        linear = still + self.distortion * (up - down) / (2 * _SMALL)
        return linear if self.second is None else linear + (up + down - 2 * still) / (2 * _SMALL**2)

    def _shocks(self, stream: Stream, count: int) -> Floats:
        covariance = self.outlook.covariance
        assert covariance is not None
        return covariance.draw_standardised(stream, count) * self.outlook.vols

    def _pnl(self, moves: Floats) -> Floats:
        pnl = self.carry + self.distortion * (moves @ self.first)
        if self.second is not None:
            pnl += np.einsum("ij,ij->i", moves @ self.second, moves) / 2
        return pnl

    def _hides_a_jump(self, book: Subject, reach: float) -> bool:
        """Whether a loss beyond `reach` dwarfs the expansion's, and so moves ES though rare."""
        probes = self._shocks(book.stream, _PROBES) * (reach / 1.2)
        moves = np.vstack([probes, -probes]) + self.outlook.means
        try:
            return bool(-book.revalue(moves).min() > 10 * max(-self._pnl(moves).min(), 0))
        except InputError:
            return False

    def _agrees(self, book: Subject, reach: float) -> bool:
        """Whether full revaluation bears the expansion out at a few points far from the mean.

        Some lie on the likeliest way to a linear loss. A hedged book loses in other directions, so
        the rest are random, and widened until the largest go about `reach` vols in any direction.
        """
        vols = self.outlook.vols
        probes = self._shocks(book.stream, _PROBES) * (reach / 1.9)
        sizes = self.first * vols
        likeliest = self.outlook.correlation.times(sizes)
        if (variance := float(sizes @ likeliest)) > 0:
            probes[:2] = np.outer([reach - 1, reach], likeliest * vols / math.sqrt(variance))
        moves = np.vstack([probes, -probes]) + self.outlook.means
        try:
            full = -book.revalue(moves)
        except InputError:
            return False
        own = -self._pnl(moves)
        typical = np.sort(own)[-_PROBES // 4]  # about VaR: an eighth of the probes lose more
        allowed = _PROBE_ERROR * np.maximum(np.abs(own), abs(typical))
        in_tail = np.maximum(own, full) >= typical
        return bool((np.abs(full - own) <= allowed)[in_tail].all())
