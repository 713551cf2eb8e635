"""The choice of a vol model by tests, with the reason for each step."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, choice, significance_level
from fastrisk._base.order import require_oldest_first
from fastrisk._base.results import Result
from fastrisk.errors import FitError
from fastrisk.volatility._labels import column_names, columns
from fastrisk.volatility.diagnostics import LEAST_DAYS, Diagnostics, diagnose
from fastrisk.volatility.garch.fit import GarchFit
from fastrisk.volatility.garch.model import as_garch, lay_out
from fastrisk.volatility.garch.selection import CANDIDATES, CRITERIA, Criterion, select_garch

if TYPE_CHECKING:
    import pandas as pd

_MOST_DIFFERENCES = 2
_ARMA_ORDERS = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0))


class Step(NamedTuple):
    """One question of the procedure, what the tests said, and what followed."""

    question: str
    evidence: str
    choice: str


@dataclass(frozen=True, eq=False)
class Decision:
    """What the procedure settled on for one factor.

    Attributes
    ----------
    vol_model
        "sample", "ewma" if no candidate could be fitted, or the name of a GARCH model.
    differences
        How often the changes were differenced first.
    distribution
        "normal" or "cornish-fisher".
    fit
        The chosen GARCH model, fitted to the differenced changes; None if there is none.
    """

    vol_model: str
    differences: int
    distribution: str
    steps: tuple[Step, ...]
    fit: GarchFit | None = None


@dataclass(frozen=True, eq=False, repr=False)
class VolSelection(Result):
    """A `Decision` for each factor, by name. It prints every step."""

    decisions: dict[str, Decision]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        rows = [(name, *step) for name, made in self.decisions.items() for step in made.steps]
        return pd.DataFrame(rows, columns=["factor", *Step._fields]).set_index(
            ["factor", "question"]
        )

    def _heading(self) -> str:
        return "Choice of vol models"


def decide(
    values: Floats, significance: float = 0.05, criterion: Criterion = "schwarz"
) -> Decision:
    """`select_vol_models` for one factor."""
    steps = []

    def ask(question: str, found: Diagnostics, tests: list[str], no: str, yes: str) -> bool:
        rejected = any(map(found.rejects, tests))
        evidence = ", ".join(f"{test} p = {found.pvalues[test]:.2g}" for test in tests)
        steps.append(Step(question, evidence, yes if rejected else no))
        return rejected

    for differences in range(_MOST_DIFFERENCES + 1):
        series = np.diff(values, differences)
        try:
            found = diagnose(series, significance=significance)
        except FitError:
            steps.append(Step("stationary?", "no variation", "sample vol"))
            return Decision("sample", differences, "normal", tuple(steps))
        if math.isnan(found.pvalues["adf"]):
            steps.append(Step("stationary?", "adf is undefined", "taken to be"))
            break
        otherwise = "no: difference" if differences < _MOST_DIFFERENCES else "no: go on regardless"
        if ask("stationary?", found, ["adf"], otherwise, "yes"):
            break
    skewed = ask("normal?", found, ["jarque_bera"], "yes", "no: Cornish-Fisher multiplier")
    distribution = "cornish-fisher" if skewed else "normal"
    if not ask("homoskedastic?", found, ["white", "arch_lm"], "yes: sample vol", "no: GARCH"):
        return Decision("sample", differences, distribution, tuple(steps))

    arma = ask("uncorrelated?", found, ["ljung_box"], "yes: constant mean", "no: try ARMA means")
    orders = _ARMA_ORDERS if arma else _ARMA_ORDERS[:1]
    models = [replace(as_garch(name), ar=ar, ma=ma) for name in CANDIDATES for ar, ma in orders]
    models = [model for model in models if 10 * len(lay_out(model).names) <= len(series)]
    fits = select_garch(series, models, criterion=criterion, threads=1).fits
    if not fits[0].converged:
        steps.append(Step("which model?", f"no fit: {fits[0].status}", "ewma"))
        return Decision("ewma", differences, distribution, tuple(steps))
    ranking = " < ".join(f"{f.model} {getattr(f, criterion):.1f}" for f in fits[:2] if f.converged)
    name = str(fits[0].model)
    steps.append(Step("which model?", f"{criterion} of {len(fits)}: {ranking}", name))
    return Decision(name, differences, distribution, tuple(steps), fits[0])


def select_vol_models(
    changes: Any, *, significance: float = 0.05, criterion: Criterion = "schwarz"
) -> VolSelection:
    """Choose a vol model for each factor by the procedure of Wibowo (2008). Needs statsmodels.

    1. Difference the changes, at most twice, until ADF rejects a unit root.
    2. If Jarque-Bera rejects, the multiplier is Cornish and Fisher's.
    3. If neither White's test nor ARCH-LM rejects, the vol is the sample's.
    4. Otherwise it is the best by `criterion` of ARCH(1), ARCH(2), GARCH, GARCH-in-mean, GJR and
       EGARCH, with ARMA means as well if Ljung-Box rejects.

    `changes` has shape (days,) or (days, factors), and `significance` is that of each test.
    """
    require_oldest_first(changes, "changes")
    values = columns(changes, "changes", LEAST_DAYS + _MOST_DIFFERENCES)
    significance = significance_level(significance)
    criterion = choice(criterion, "criterion", CRITERIA)
    factors = zip(column_names(changes, values.shape[1]), values.T, strict=True)
    return VolSelection({name: decide(column, significance, criterion) for name, column in factors})
