"""Derivatives of a book's value, by repricing only the legs that read what is bumped."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk._base.threads import map_blocks, spans
from fastrisk._core.book import DERIVATIVE
from fastrisk.errors import InputError
from fastrisk.pricing.formula import BoundFormula
from fastrisk.pricing.valuation import Valuation

STEP = 1e-4
_LEGS_PER_TASK = 4096
# Central differences of fourth order: multiples of the step, and the weights for each derivative.
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
_FIRST = np.array([1.0, -8.0, 8.0, -1.0]) / 12
_SECOND = np.array([-1.0, 16.0, 16.0, -1.0]) / 12


class Bumps:
    """A sparse set of scenarios, laid out as ``fr_bumps``: each bump moves a few factors together.

    Parameters
    ----------
    bumps, factors, steps
        For each entry, the bump that it belongs to, the factor that it moves, and by how much.
    second
        Whether to find second derivatives too.
    shifts
        Whether the steps are changes of level. Otherwise they are moves, log or absolute.
    once
        Whether to find the change in value for each whole step, in place of derivatives.
    roles, partners
        Bits for each bump. Two have a cross derivative if the partners of one share a bit with
        the roles of the other. By default all have.
    """

    def __init__(
        self,
        valuation: Valuation,
        bumps: Indices,
        factors: Indices,
        steps: Floats,
        *,
        second: bool,
        shifts: bool = False,
        once: bool = False,
        roles: ArrayLike = 1,
        partners: ArrayLike = 1,
    ) -> None:
        count, order = bumps.max(initial=-1) + 1, factors.argsort(kind="stable")
        self.starts = factors[order].searchsorted(np.arange(len(valuation.factors) + 1))
        self.bumps, self.steps, self.second, self.shifts = (
            bumps[order],
            steps[order],
            second,
            shifts,
        )
        self.once = once
        self.roles, self.partners = (np.full(count, x, np.uint8) for x in (roles, partners))
        # An option that bends sharply in its forward needs smaller steps of what moves that.
        self.narrows = np.ones(count, bool)
        self.narrows[bumps] = ~valuation.market.table.implied[valuation.columns[factors]]


@dataclass(frozen=True)
class Sensitivities:
    """A long table of derivatives of each slot's value, without those that are zero.

    `other` is -1 for a first derivative by `bump`, and otherwise at least `bump`. Rows that agree
    in all but their `value` add up.
    """

    slot: Ints
    bump: Ints
    other: Ints
    value: Floats

    def first(self, bumps: int) -> Floats:
        """The first derivatives of all the slots together, shape (bumps,)."""
        return np.bincount(self.bump, self.value * (self.other < 0), bumps).astype(float)

    def second(self, bumps: int) -> Floats:
        """Their second derivatives, shape (bumps, bumps)."""
        rows = self.other >= 0
        cells = self.bump[rows].astype(np.intp) * bumps + self.other[rows]
        upper = np.bincount(cells, self.value[rows], bumps * bumps).reshape(bumps, bumps)
        return np.asarray(upper + np.triu(upper, 1).T, float)


def factor_steps(valuation: Valuation) -> Floats:
    """A small move of each factor."""
    sized = valuation.market.table.spot_like[valuation.columns] & ~valuation.logarithmic
    steps: Floats = np.where(sized & (valuation.levels != 0), STEP * abs(valuation.levels), STEP)
    return steps


def by_factor(valuation: Valuation, second: bool, threads: int = 1) -> Sensitivities:
    """Derivatives by each factor's move. A bump's number is its factor's."""
    steps, each = factor_steps(valuation), np.arange(len(valuation.factors))
    found = differentiate(valuation, Bumps(valuation, each, each, steps, second=second), threads)
    sizes = steps[found.bump] * np.append(steps, 1.0)[found.other]
    return Sensitivities(found.slot, found.bump, found.other, found.value / sizes)


def differentiate(valuation: Valuation, bumps: Bumps, threads: int = 1) -> Sensitivities:
    """Derivatives along each bump, for a step of the bump's own size."""
    kernel = valuation.kernel
    found = map_blocks(
        lambda span: kernel.differentiate(bumps, span.start, span.stop),
        spans(kernel.legs, _LEGS_PER_TASK),
        threads,
    )
    own = [
        row
        for formula in valuation.formulas
        for row in _of_formula(formula, bumps, valuation.elapsed)
    ]
    parts: list[NDArray[np.void]] = [part for part in found if part is not None]
    rows = (
        np.concatenate([*parts, np.array(own, DERIVATIVE)]) if own or len(parts) != 1 else parts[0]
    )
    if len(parts) < len(found) or not np.isfinite(rows["value"]).all():
        raise _undefined(valuation, bumps)
    return Sensitivities(*(rows[name].copy() for name in ("slot", "bump", "other", "value")))


def _as_moves(
    changes: Floats, levels: Floats, logarithmic: NDArray[np.bool_], shifts: bool
) -> Floats:
    if shifts:
        relative = logarithmic & (levels != 0)
        changes[:, relative] = np.log1p(changes[:, relative] / levels[relative])
    return changes


def _undefined(valuation: Valuation, bumps: Bumps) -> InputError:
    """The error for a bump that leaves the book without a value, found by trying each in full."""
    factors = np.arange(len(valuation.factors)).repeat(np.diff(bumps.starts))
    for bump in range(len(bumps.narrows)):
        own, step = bumps.bumps == bump, np.zeros(len(valuation.factors))
        step[factors[own]] = bumps.steps[own]
        changes = np.outer([1.0] if bumps.once else _OFFSETS, step)
        moves = _as_moves(changes, valuation.levels, valuation.logarithmic, bumps.shifts)
        names = [f"a bump of {valuation.factors[factors[own][0]]}"] * len(moves)
        try:
            valuation.pnl(moves, 1, names)
        except InputError as error:
            return error
    return InputError(f"the book has no finite derivatives on {valuation.date}")


def _of_formula(
    formula: BoundFormula, bumps: Bumps, elapsed: float
) -> Iterator[tuple[int, int, int, int, float]]:
    """Rows of `DERIVATIVE`."""
    steps: dict[int, Floats] = {}
    for place, factor in enumerate(formula.factors):
        for entry in range(bumps.starts[factor], bumps.starts[factor + 1]):
            own = steps.setdefault(int(bumps.bumps[entry]), np.zeros(len(formula.factors)))
            own[place] = bumps.steps[entry]
    still = formula.still(elapsed)

    def along(step: Floats) -> Floats:
        changes = np.outer([1.0] if bumps.once else _OFFSETS, step)
        moves = _as_moves(changes, formula.levels, formula.logarithmic, bumps.shifts)
        return formula.value(moves, elapsed) - still

    if bumps.once:
        yield from ((bump, -1, formula.slot, 0, along(step).item()) for bump, step in steps.items())
        return

    shares = {}
    for bump, step in steps.items():
        share, pnl = _suitable(along, step, still)
        shares[bump] = share
        yield bump, -1, formula.slot, 0, float(_FIRST @ pnl) / share
        if bumps.second:
            yield bump, bump, formula.slot, 0, float(_SECOND @ pnl) / share**2
    for a, b in combinations(sorted(steps), 2) if bumps.second else ():
        if bumps.partners[a] & bumps.roles[b] or bumps.partners[b] & bumps.roles[a]:
            one, other = shares[a] * steps[a], shares[b] * steps[b]
            difference = _SECOND @ (along(one + other) - along(one - other))
            yield a, b, formula.slot, 0, float(difference) / (4 * shares[a] * shares[b])


def _suitable(
    along: Callable[[Floats], Floats], step: Floats, value: float
) -> tuple[float, Floats]:
    """The share of `step` over which a formula is nearly a cubic, and its P&L along that.

    A formula cannot say how sharply it bends, so its fourth difference is held against its second.
    If no step will do it has a kink, and takes the whole step as a built-in option does.
    """
    whole = along(step)
    for share in 4.0 ** -np.arange(6):
        pnl = whole if share == 1 else along(share * step)
        near, far = pnl[1] + pnl[2], pnl[0] + pnl[3]
        if abs(far - 4 * near) <= 1e-2 * abs(near) + 1e-13 * (abs(value) + np.abs(pnl).max()):
            return float(share), pnl
    return 1.0, whole
