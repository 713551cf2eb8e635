"""Every test at once, on forecasts that may overlap, and one verdict drawn from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.backtest.statistics import counts, density, timing
from fastrisk.backtest.statistics.inputs import Layout
from fastrisk.backtest.statistics.shortfall import Tails
from fastrisk.backtest.statistics.verdict import Options, Rule, Verdict
from fastrisk.errors import InputError


class About(NamedTuple):
    """A test as reports introduce it."""

    title: str
    group: str
    question: str


_BOTH, _SIZE, _WHOLE = "Count and timing", "Size of losses", "Whole distribution"
TESTS = {
    "kupiec": About("Kupiec", "Count", "Is the number of exceptions right?"),
    "binomial": About(
        "Binomial", "Count", "Is it within a few standard deviations of the expected?"
    ),
    "first_failure": About(
        "First failure", "Timing", "Did the first exception come too soon or too late?"
    ),
    "independence": About(
        "Independence", "Timing", "Does one exception make another likelier the next day?"
    ),
    "duration": About("Weibull duration", "Timing", "Do exceptions bunch over weeks or months?"),
    "du_escanciano_independence": About(
        "Du-Escanciano lags", "Timing", "Do deep losses follow each other?"
    ),
    "conditional_coverage": About(
        "Conditional coverage", _BOTH, "Kupiec and independence together"
    ),
    "haas": About("Haas", _BOTH, "Is each gap between exceptions plausible?"),
    "mixed_kupiec": About("Mixed Kupiec", _BOTH, "Kupiec and Haas together"),
    "dynamic_quantile": About("Dynamic quantile", _BOTH, "Could exceptions have been predicted?"),
    "acerbi_szekely_z1": About(
        "Acerbi-Szekely Z1", _SIZE, "Did losses beyond VaR average more than ES?"
    ),
    "acerbi_szekely_z2": About(
        "Acerbi-Szekely Z2", _SIZE, "Did they add up to more than ES allows?"
    ),
    "mcneil_frey": About("McNeil-Frey", _SIZE, "Did they exceed ES consistently?"),
    "du_escanciano": About(
        "Du-Escanciano", _SIZE, "Did they reach as far into the tail as forecast?"
    ),
    "berkowitz_tail": About("Berkowitz tail", _SIZE, "Does the tail have the forecast shape?"),
    "berkowitz": About("Berkowitz", _WHOLE, "Are the centre and width of the forecasts right?"),
    "uniformity": About("Uniformity", _WHOLE, "Did every percentile come up equally often?"),
}
# A correct model fails one test of seventeen far too often, so the overall verdict shares its size
# among a few that are fixed beforehand and look for different faults.
DECIDING = ("kupiec", "independence", "duration", "dynamic_quantile", "acerbi_szekely_z1")


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays of shape (days, series); `quantiles` has one more axis. NaN marks what is unknown."""

    pnl: Floats
    var: Floats
    es: Floats
    transform: Floats
    quantiles: Floats | None

    def take(self, index: Any) -> Evidence:
        quantiles = None if self.quantiles is None else self.quantiles[index]
        pnl, var, es, transform = (x[index] for x in (self.pnl, self.var, self.es, self.transform))
        return Evidence(pnl, var, es, transform, quantiles)


@dataclass(frozen=True)
class Finding:
    """One test of one series. As in a `Verdict`, `verdict_pvalue` decides and `method` names it."""

    statistic: float
    verdict_pvalue: float
    method: str
    verdict: str
    note: str
    estimates: dict[str, float]

    @classmethod
    def _of(cls, verdict: Verdict, column: int, runs: int) -> Finding:
        pvalue = float(np.minimum(runs * verdict._deciding[column], 1))
        word, note = "reject" if pvalue <= verdict.significance else "pass", verdict._remark
        if np.isnan(pvalue):
            word, note = "undefined", f"undefined without {verdict._needs}"
        estimates = {name: float(values[column]) for name, values in verdict._estimates.items()}
        return cls(float(verdict._statistic[column]), pvalue, verdict.method, word, note, estimates)


def usable(es: Floats) -> Any:
    """Whether each series of ES can divide a loss."""
    return (np.isfinite(es) & (es > 0)).all(axis=0)


def _verdicts(
    given: Evidence, level: float, options: Options, whole_too: bool
) -> Iterator[tuple[Verdict, Any]]:
    """Each test that the evidence allows, with the series that it covers."""
    every, hits = np.arange(given.var.shape[1]), -given.pnl > given.var
    for verdict in counts.coverage_tests(hits, level, **options).values():
        yield verdict, every
    yield timing.duration(hits, level, **options), every
    yield timing.dynamic_quantile(given.pnl, given.var, level, **options), every
    if len(sized := every[usable(given.es)]):
        part = given.take(np.s_[:, sized])
        tails = Tails(part.var, part.es, part.es, part.quantiles, level)
        for test in ("acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey"):
            layout = Layout.of(part.var, "var")
            yield tails.verdict(test, part.pnl, layout, Rule.of(**options)), sized
    if len(whole := every[~np.isnan(given.transform).any(axis=0)]):
        transform = given.transform[:, whole]
        yield density.du_escanciano(transform, level, **options), whole
        yield density.du_escanciano_independence(transform, level, **options), whole
        yield density.berkowitz_tail(transform, level, **options), whole
        if whole_too:
            yield density.berkowitz(transform, **options), whole
            yield density.uniformity(transform, **options), whole


def least_simulations(runs: int, significance: float) -> int:
    """The fewest with which a simulated p-value can be small enough to decide the verdict."""
    return math.ceil(runs * len(DECIDING) / significance)


def findings(
    given: Evidence,
    level: float,
    stride: int,
    options: Options,
    earlier: Sequence[Mapping[str, Finding]] = (),
) -> list[dict[str, Finding]]:
    """For each series, the tests that could be run, in the order of `TESTS`.

    P&L that overlaps `stride` neighbours is dealt into that many runs that do not overlap. Each
    is tested, and the lowest p-value is multiplied by their number (Diebold, Gunther and Tay
    1998), which holds the size however the runs depend on each other. Tests that do not depend on
    the level are taken from `earlier` findings, if there are any.
    """
    found: list[dict[str, Finding]] = [{} for _ in range(given.var.shape[1])]
    runs, rule = min(stride, len(given.var)), Rule.of(**options)
    least = least_simulations(runs, rule.significance)
    if rule.method == "exact" and rule.simulations < least:
        raise InputError(
            f"with {rule.simulations:,} simulations a simulated test could never decide the "
            f"verdict at significance {rule.significance:g}; ask for at least {least:,}"
        )
    for offset in range(runs):
        for verdict, series in _verdicts(
            given.take(np.s_[offset::stride]), level, options, not earlier
        ):
            for column, k in enumerate(series):
                new, worst = Finding._of(verdict, column, runs), found[k].get(verdict.test)
                lowest = np.nan if worst is None else worst.verdict_pvalue
                if np.isnan(lowest) or new.verdict_pvalue < lowest:
                    found[k][verdict.test] = new
    for tests, known in zip(found, earlier, strict=False):
        tests |= {test: known[test] for test in known if TESTS[test].group == _WHOLE}
    return [{test: tests[test] for test in TESTS if test in tests} for tests in found]


def overall_pvalue(tests: dict[str, Finding]) -> float:
    """Bonferroni's bound over the deciding tests that were run, defined or not."""
    pvalues = [tests[test].verdict_pvalue for test in DECIDING if test in tests]
    return min(len(pvalues) * float(np.nanmin(pvalues)), 1.0)
