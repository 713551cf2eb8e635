"""The outcome of a statistical test, and the options that every test takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from fastrisk._base.checks import Floats, choice, settle_seed, significance_level, whole
from fastrisk._base.keywords import keywords_of
from fastrisk._base.results import Result, plain
from fastrisk._core import coverage
from fastrisk.backtest.statistics.inputs import Flags, Layout
from fastrisk.backtest.statistics.nulls import Null, Simulated
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_SIMULATIONS = 10_000_000


class Options(TypedDict, total=False):
    """Keyword arguments of every test.

    Attributes
    ----------
    significance
        The highest acceptable chance of rejecting a correct model; 0.05 by default.
    method
        Which p-value decides. "exact", the default, holds the size for any number of days: it is
        enumerated where that is possible and else simulated. "asymptotic" is the textbook
        chi-square or normal approximation.
    simulations
        Histories to simulate; 9,999 by default.
    seed
        0 by default, so that a verdict is the same each time. None draws one and records it.
    """

    significance: float
    method: str
    simulations: int
    seed: int | None


@dataclass(frozen=True)
class Rule:
    """`Options`, checked and completed."""

    significance: float
    method: str
    simulations: int
    seed: int

    @classmethod
    def of(
        cls,
        significance: float = 0.05,
        method: str = "exact",
        simulations: int = 9_999,
        seed: int | None = 0,
    ) -> Rule:
        return cls(
            significance_level(significance),
            choice(method, "method", ("exact", "asymptotic")),
            whole(simulations, "simulations", 1, _MOST_SIMULATIONS),
            settle_seed(seed),
        )

    def simulate(self, draw: Callable[..., Floats], work: float, **how: Any) -> Simulated:
        return Simulated(draw, work, self.simulations, self.seed, **how)


takes_options = keywords_of(Rule.of)


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Result):
    """A test of one series, or of many.

    Figures are scalars for one series, arrays for an array of series and Series for a DataFrame.
    P-values are worked out when first read. Where a test is undefined its statistic and p-values
    are NaN, `note` says why, and it does not reject.

    Attributes
    ----------
    test
        The test's name.
    """

    test: str
    _statistic: Floats
    _layout: Layout
    _rule: Rule
    _null: Null | None = None
    _degrees: int | Floats | None = None
    _limit: Callable[[Floats], Floats] | None = None
    _needs: str = ""
    _remark: str = ""
    _estimates: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Nothing to freeze: figures are handed out as scalars, copies or read-only views."""

    @property
    def statistic(self) -> Any:
        """The test statistic."""
        return self._layout.restore(self._statistic)

    @property
    def pvalue(self) -> Any:
        """The textbook p-value, from the limiting distribution; without one, the simulated."""
        return self._layout.restore(self._asymptotic)

    @property
    def exact_pvalue(self) -> Any:
        """The chance of a statistic at least this extreme in this many days, ties included."""
        return self._layout.restore(self._exact)

    @property
    def verdict_pvalue(self) -> Any:
        """The p-value that `reject` rests on; `method` names it."""
        return self._layout.restore(self._deciding)

    @property
    def reject(self) -> Any:
        """Whether `verdict_pvalue` is at most `significance`."""
        return self._layout.restore(self._rejected)

    @property
    def defined(self) -> Any:
        """Whether the data allow the test."""
        return self._layout.restore(~np.isnan(self._statistic))

    @property
    def estimates(self) -> dict[str, Any]:
        """What the test fitted on the way, such as the Weibull shape, by name."""
        return {name: self._layout.restore(values) for name, values in self._estimates.items()}

    @property
    def method(self) -> str:
        """The p-value that decides: "exact", "simulated" or "asymptotic"."""
        has_limit = self._degrees is not None or self._limit is not None
        if self._null is None or (self._rule.method == "asymptotic" and has_limit):
            return "asymptotic"
        return "simulated" if isinstance(self._null, Simulated) else "exact"

    @property
    def significance(self) -> float:
        """The significance level."""
        return self._rule.significance

    @property
    def seed(self) -> int | None:
        """The seed of a simulated p-value."""
        return self._rule.seed if isinstance(self._null, Simulated) else None

    @property
    def note(self) -> str:
        """Why the test is undefined, if it is for any series, and anything that it assumed."""
        undefined = np.isnan(self._statistic).any()
        parts = (f"undefined without {self._needs}" if undefined else "", self._remark)
        return "; ".join(filter(None, parts))

    @cached_property
    def _asymptotic(self) -> Floats:
        if self._degrees is not None:
            degrees = np.broadcast_to(np.asarray(self._degrees, np.int64), self._statistic.shape)
            return coverage.chi_square_tail(np.ascontiguousarray(self._statistic), degrees)
        if self._limit is None:
            return self._exact
        return self._limit(self._statistic)

    @cached_property
    def _exact(self) -> Floats:
        undefined = np.isnan(self._statistic)
        if self._null is None or undefined.all():
            return np.full_like(self._statistic, np.nan)
        return np.where(undefined, np.nan, self._null(self._statistic))

    @property
    def _deciding(self) -> Floats:
        if self.method == "simulated" and (1 + self._rule.simulations) * self.significance < 1:
            raise InputError(
                f"{self._rule.simulations:,} simulations can never reject at significance "
                f"{self.significance:g}; ask for at least "
                f"{int(np.ceil(1 / self.significance)) - 1:,}"
            )
        return self._asymptotic if self.method == "asymptotic" else self._exact

    @property
    def _rejected(self) -> Flags:
        return self._deciding <= self.significance

    @property
    def _words(self) -> Any:
        decided = np.where(self._rejected, "reject", "pass")
        return np.where(np.isnan(self._statistic), "undefined", decided)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        columns = {**self._estimates, "statistic": self._statistic, "pvalue": self._asymptotic}
        if self.method != "asymptotic":
            columns["exact_pvalue"] = self._exact
        return pd.DataFrame({**columns, "verdict": self._words}, index=self._layout.index)

    def to_dict(self) -> dict[str, Any]:
        names = [
            "test",
            "statistic",
            "pvalue",
            "exact_pvalue",
            "verdict_pvalue",
            "method",
            "significance",
        ]
        names += ["reject", "defined", "estimates", "seed", "note"]
        simulations = None if self.seed is None else self._rule.simulations
        record = {name: plain(getattr(self, name)) for name in names}
        return {**record, "days": self._layout.days, "simulations": simulations}

    def _heading(self) -> str:
        heading = f"{self.test}, {self._layout.days:,} days: {self.method} p-value decides, at "
        return (
            heading
            + f"significance {self.significance:g}"
            + (f" ({self.note})" if self.note else "")
        )
