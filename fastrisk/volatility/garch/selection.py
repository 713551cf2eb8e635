"""The choice among models of the GARCH family by an information criterion."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from fastrisk._base.checks import choice
from fastrisk._base.results import Result
from fastrisk._base.threads import map_blocks, thread_count
from fastrisk.errors import FitError, InputError
from fastrisk.volatility.garch.fit import GarchFit, estimate
from fastrisk.volatility.garch.model import Garch
from fastrisk.volatility.garch.problem import (
    pose,
)

if TYPE_CHECKING:
    import pandas as pd

Criterion: TypeAlias = Literal["aic", "schwarz"]
CRITERIA = ("aic", "schwarz")
CANDIDATES = ("arch(1)", "arch(2)", "garch", "garch-m", "gjr", "egarch")


@dataclass(frozen=True, eq=False, repr=False)
class GarchSelection(Result):
    """Fits of the same returns, best first; those that did not converge come last."""

    criterion: str
    fits: tuple[GarchFit, ...]

    @property
    def best(self) -> GarchFit:
        """The converged fit with the lowest criterion."""
        if not self.fits[0].converged:
            raise FitError(f"no candidate converged; {self.fits[0].model}: {self.fits[0].status}")
        return self.fits[0]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        names = "loglikelihood", *CRITERIA, "adjusted_r_squared", "status"
        rows = [{name: getattr(fit, name) for name in names} for fit in self.fits]
        return pd.DataFrame(rows, pd.Index([str(fit.model) for fit in self.fits], name="model"))

    def _heading(self) -> str:
        return f"Models by {self.criterion}, best first"


def select_garch(
    returns: Any,
    candidates: Iterable[Garch | str] = CANDIDATES,
    *,
    criterion: Criterion = "schwarz",
    regressors: Any = None,
    variance_regressors: Any = None,
    threads: int | None = None,
) -> GarchSelection:
    """Fit each candidate and rank them by Akaike's or Schwarz's criterion.

    Every fit uses every return, whatever its lags, so the criteria compare like with like.
    """
    choice(criterion, "criterion", CRITERIA)
    models = [candidates] if isinstance(candidates, (str, Garch)) else candidates
    problems = [pose(returns, model, regressors, variance_regressors) for model in models]
    if not problems:
        raise InputError("candidates needs at least one model; got none")
    fits = map_blocks(estimate, problems, thread_count(threads))
    fits.sort(key=lambda fit: (not fit.converged, getattr(fit, criterion)))
    return GarchSelection(criterion, tuple(fits))
