"""Judging the option study: tests per book and period, and the two models against each other."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._base.results import Result, plain, table
from fastrisk.backtest.statistics.comparisons import sign_test
from fastrisk.backtest.statistics.counts import coverage_tests
from fastrisk.backtest.statistics.scores import blanco_ihle, quantile_loss, relative_difference
from fastrisk.backtest.statistics.zones import basel_zone
from fastrisk.errors import AccuracyWarning

if TYPE_CHECKING:
    import pandas as pd

TESTS = ("kupiec", "basel_zone", "conditional_coverage", "mixed_kupiec")


def judge(
    exceptions: NDArray[np.bool_], levels: Floats, periods: int, significance: float, method: Any
) -> NDArray[np.bool_]:
    """Rejections (model, level, book, period, test) from exceptions (model, level, book, day)."""
    by_level = []
    for k, level in enumerate(levels):
        split = exceptions[:, k].reshape(len(exceptions), exceptions.shape[2], periods, -1)
        series = np.moveaxis(split, -1, 0)
        verdicts = coverage_tests(series, level, significance=significance, method=method)
        outside = basel_zone(series, level).zone != "green"
        by_level.append(
            np.stack([verdicts[t].reject if t in verdicts else outside for t in TESTS], -1)
        )
    return np.stack(by_level, axis=1)


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """What `study` found.

    Attributes
    ----------
    models, books, tests : tuple of str
    confidence, dates : arrays
        With the three above, the labels of the axes below. Forecasts are for `dates`.
    pnl : array (book, day)
    var, es : arrays (model, level, book, day)
    rejections : array of bool (model, level, book, period, test)
        A Basel zone other than green counts as a rejection.
    seconds : mapping
        Time spent in each model, summed over threads, and the "total" on the clock.
    """

    pair: str
    models: tuple[str, ...]
    books: tuple[str, ...]
    tests: tuple[str, ...]
    confidence: Floats
    significance: float
    method: str
    age: bool
    seed: int
    parameters: Mapping[str, Mapping[str, Any]]
    seconds: Mapping[str, float]
    notes: tuple[str, ...]
    dates: NDArray[np.datetime64] = field(repr=False)
    pnl: Floats = field(repr=False)
    var: Floats = field(repr=False)
    es: Floats = field(repr=False)
    rejections: NDArray[np.bool_] = field(repr=False)

    @cached_property
    def periods(self) -> tuple[str, ...]:
        """The first and last day of each period."""
        return tuple(f"{p[0]} to {p[-1]}" for p in np.split(self.dates, self.rejections.shape[3]))

    def to_frame(self) -> pd.DataFrame:
        """Each model and level over all books and days; lower scores are better."""
        import pandas as pd

        rows = {}
        for m, name in enumerate(self.models):
            for k, level in enumerate(self.confidence):
                pnl, var, es = self.pnl.T, self.var[m, k].T, self.es[m, k].T
                rows[name, level] = {
                    "exception_rate": (-pnl > var).mean(),
                    "rejections": int(self.rejections[m, k].sum()),
                    "quantile_loss": quantile_loss(pnl, var, level).mean(),
                    "blanco_ihle": _blanco_ihle(pnl, var, es),
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "confidence"])

    def by_book(self) -> pd.DataFrame:
        """Rejections per book and period, summed over levels and tests."""
        import pandas as pd

        counts = self.rejections.sum(axis=(1, 4))
        numbers = [*range(1, counts.shape[2] + 1), "all"]
        counts = np.concatenate([counts, counts.sum(axis=2, keepdims=True)], axis=2)
        columns = pd.MultiIndex.from_product([self.models, numbers], names=["model", "period"])
        return pd.DataFrame(np.hstack(list(counts)), pd.Index(self.books, name="book"), columns)

    def comparison(self) -> pd.DataFrame:
        """The second model against the first, at each level.

        A win is a book, period and test in which one model is rejected and the other is not. The
        p-value is the one-sided sign test that the second wins more often; the tests overlap, so
        it overstates the evidence. `var_difference` is the mean of first VaR / second VaR - 1.
        """
        import pandas as pd

        rows = {}
        for k, level in enumerate(self.confidence):
            first, second = (rejected[k].ravel() for rejected in self.rejections)
            positive = self.var[1, k] > 0
            wins = [f"{name.replace('-', '_')}_wins" for name in self.models]
            rows[level] = {
                wins[0]: int((second & ~first).sum()),
                wins[1]: int((first & ~second).sum()),
                "sign_test_pvalue": sign_test(second, first).exact_pvalue,
                "var_difference": relative_difference(*self.var[:, k, positive]),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("confidence")

    def to_dict(self) -> dict[str, Any]:
        tables = {"results": self.to_frame(), "comparison": self.comparison()}
        more: dict[str, Any] = plain(
            {"periods": self.periods, "rejections": self.rejections.sum(axis=(1, 4))}
            | {name: frame.reset_index().to_dict("records") for name, frame in tables.items()}
        )
        return super().to_dict() | more

    def __repr__(self) -> str:
        most = len(self.confidence) * len(self.tests)
        times = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in self.seconds.items())
        return "\n".join(
            [
                f"{self.pair} option books over {len(self.dates):,} days, seed {self.seed}",
                *(f"  period {number}: {days}" for number, days in enumerate(self.periods, 1)),
                *(f"Note: {note}" for note in self.notes),
                f"\nRejections, of {most} a period ({self.method} p-values, "
                f"significance {self.significance:g})",
                table(self.by_book()),
                "\nAll books (lower scores are better, but Blanco-Ihle favours any thin tail)",
                table(self.to_frame()),
                "\nHead to head",
                table(self.comparison()),
                f"\nTime: {times}",
            ]
        )


def _blanco_ihle(pnl: Floats, var: Floats, es: Floats) -> float:
    """The score divides by VaR, so it leaves out the days on which no loss was in sight."""
    positive = var > 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the printed table carries the caveat
        return float(blanco_ihle(pnl[positive], var[positive], es[positive]))
