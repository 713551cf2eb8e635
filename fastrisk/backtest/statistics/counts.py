"""Coverage tests: are exceptions as frequent as the model says, and unrelated to each other?

Each takes `exceptions`, true on the days when the loss was strictly above VaR, with days along
axis 0 and any number of series beside it; the `confidence` of that VaR; and the keywords of
`Options`. Days must not overlap: give multi-day P&L to `Backtest.from_forecasts`. Below, p is
1 - confidence, and there are x exceptions in n days.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, confidence_level
from fastrisk._core import coverage
from fastrisk.backtest.statistics import nulls
from fastrisk.backtest.statistics.events import Events
from fastrisk.backtest.statistics.inputs import Flags, flags
from fastrisk.backtest.statistics.verdict import Options, Rule, Verdict, takes_options

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Statistics(NamedTuple):
    """What one compiled pass gives, per series."""

    exceptions: Floats
    kupiec: Floats
    binomial: Floats
    first_failure: Floats
    independence: Floats
    conditional_coverage: Floats
    haas: Floats
    mixed_kupiec: Floats

    @classmethod
    def of(cls, table: Flags, confidence: float) -> Statistics:
        by_day = not table.flags.f_contiguous
        memory = table.ravel("C" if by_day else "F").view(np.uint8)
        return cls(*coverage.statistics(memory, len(table), by_day, confidence))


def _draw(name: str, days: int, level: float, generator: np.random.Generator, n: int) -> Floats:
    found = Statistics.of(Events.random(generator, days, n, level).table(), level)
    return np.asarray(getattr(found, name))


def _distance_by_count(days: int, level: float) -> Floats:
    expected = days * (1 - level)
    return np.abs(np.arange(days + 1.0) - expected) / math.sqrt(expected * level)


def _verdicts(
    names: Iterable[str], exceptions: ArrayLike, confidence: float, options: Options
) -> dict[str, Verdict]:
    table, layout = flags(exceptions)
    level, rule, days = confidence_level(confidence), Rule.of(**options), layout.days
    found = Statistics.of(table, level)

    def verdict(name: str) -> Verdict:
        make = partial(Verdict, name, getattr(found, name), layout, rule)
        if name == "kupiec":
            return make(partial(nulls.by_count, coverage.kupiec_by_count, days, level), 1)
        if name == "binomial":
            exact = partial(nulls.by_count, _distance_by_count, days, level)
            return make(exact, _limit=nulls.normal_tails)
        if name in ("independence", "conditional_coverage"):
            joint = name != "independence"
            return make(partial(nulls.by_transitions, days, level, joint), 1 + joint)
        degrees = found.exceptions if name == "haas" else 1
        degrees = found.exceptions + 1 if name == "mixed_kupiec" else degrees
        simulated = rule.simulate(partial(_draw, name, days, level), days / 8)
        return make(simulated, degrees, _needs="an exception")

    return {name: verdict(name) for name in names}


def _verdict(name: str, exceptions: ArrayLike, confidence: float, options: Options) -> Verdict:
    return _verdicts([name], exceptions, confidence, options)[name]


@takes_options
def coverage_tests(
    exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> dict[str, Verdict]:
    """Seven tests from one pass over the data, keyed by the names of their functions.

    They are `kupiec`, `binomial`, `first_failure`, `independence`, `conditional_coverage`,
    `haas` and `mixed_kupiec`.
    """
    return _verdicts(Statistics._fields[1:], exceptions, confidence, options)


@takes_options
def kupiec(exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]) -> Verdict:
    """Kupiec's (1995) test that exceptions come at the rate p, neither more nor less often.

    LR = 2 [x ln(x / (n p)) + (n - x) ln((n - x) / (n (1 - p)))], chi-square with one degree of
    freedom in the limit. With no exceptions it is -2 n ln(confidence).

    Parameters
    ----------
    exceptions : array_like of bool, shape (days, ...)
        True where the loss was strictly above VaR. Days must not overlap.
    confidence : float
        The level of that VaR.
    **options
        `significance` (0.05), `method` ("exact" or "asymptotic"), `simulations` and `seed`.

    Returns
    -------
    Verdict
        `statistic`, the chi-square `pvalue`, `exact_pvalue` and `reject`.
    """
    return _verdict("kupiec", exceptions, confidence, options)


@takes_options
def binomial(
    exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """The two-sided test of z = (x - n p) / sqrt(n p (1 - p)). Arguments as in `kupiec`."""
    return _verdict("binomial", exceptions, confidence, options)


@takes_options
def first_failure(
    exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """Kupiec's (1995) test of the wait for the first exception. Arguments as in `kupiec`.

    If that comes on day v, LR = -2 ln[p (1 - p)^(v-1) / ((1/v) (1 - 1/v)^(v-1))], with one degree
    of freedom. It is undefined without an exception.
    """
    return _verdict("first_failure", exceptions, confidence, options)


@takes_options
def independence(
    exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """Christoffersen's (1998) test that an exception does not make one the next day likelier.

    The likelihood ratio of a two-state Markov chain to independent days, over the n - 1
    transitions, with one degree of freedom. `confidence` enters only the exact p-value.
    Arguments as in `kupiec`.
    """
    return _verdict("independence", exceptions, confidence, options)


@takes_options
def conditional_coverage(
    exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """Christoffersen's (1998) joint test of rate and independence. Arguments as in `kupiec`.

    The sum of the `kupiec` and `independence` ratios, with two degrees of freedom.
    """
    return _verdict("conditional_coverage", exceptions, confidence, options)


@takes_options
def haas(exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]) -> Verdict:
    """Haas's (2001) test of the time between exceptions. Arguments as in `kupiec`.

    The `first_failure` ratio summed over the first wait and each later gap, with x degrees of
    freedom. It is undefined without an exception.
    """
    return _verdict("haas", exceptions, confidence, options)


@takes_options
def mixed_kupiec(
    exceptions: ArrayLike, confidence: float = 0.99, **options: Unpack[Options]
) -> Verdict:
    """Haas's (2001) joint test of rate and timing. Arguments as in `kupiec`.

    The sum of the `kupiec` and `haas` ratios, with x + 1 degrees of freedom. With no exceptions
    it is Kupiec's ratio alone.
    """
    return _verdict("mixed_kupiec", exceptions, confidence, options)
