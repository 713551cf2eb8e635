"""GARCH forecasts for every day of a series, each from the window before it."""

from __future__ import annotations

import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, whole
from fastrisk._base.results import Result, plain
from fastrisk._base.threads import map_blocks, spans, thread_count
from fastrisk._core.garch import Likelihood
from fastrisk.errors import ConvergenceWarning, InputError
from fastrisk.volatility._labels import indexed
from fastrisk.volatility.breaks import unstable
from fastrisk.volatility.ewma import DECAY, seeded_vols
from fastrisk.volatility.garch.model import Garch
from fastrisk.volatility.garch.problem import CONVERGED, UNSTABLE, describe, pose, require_enough

if TYPE_CHECKING:
    import pandas as pd

FALLBACK = "used EWMA"
_BLOCK = 64  # days. Each block starts cold, so that threads cannot change the result.


@dataclass(frozen=True, eq=False, repr=False)
class RollingGarch(Result):
    """One entry for each return, from the `window` before it; NaN until there is one.

    Attributes
    ----------
    means, vols
        The forecast for the day.
    params : dict
        Each parameter through time; NaN where the fit failed.
    loglikelihood
        Of the window.
    status
        As in `GarchFit`, and empty before the first forecast. Where a fit failed it ends in
        "used EWMA": the mean is then 0 and the vol exponentially weighted, with decay 0.94.
    """

    model: Garch
    window: int
    refit: int
    means: Any
    vols: Any
    params: dict[str, Any]
    loglikelihood: Any
    status: Any = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The days that have a forecast."""
        import pandas as pd

        table = {"mean": self.means, "vol": self.vols, **self.params}
        table |= {"loglikelihood": self.loglikelihood, "status": self.status}
        return pd.DataFrame(table).iloc[self.window :]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"model": str(self.model), "status": plain(self.status)}

    def __repr__(self) -> str:
        counts = Counter(np.asarray(self.status)[self.window :]).most_common()
        heading = f"{self.model} on windows of {self.window:,} days, refitted every {self.refit}"
        return "\n".join([heading, *(f"{count:>7,}  {status}" for status, count in counts)])


def rolling_garch(
    returns: Any,
    window: int,
    model: Garch | str = "garch",
    *,
    refit: int = 1,
    threads: int | None = None,
) -> RollingGarch:
    """Forecast each day's mean and vol from a model of the `window` returns before it.

    The parameters are estimated every `refit` days, each search starting from the last, and held
    in between. A window that cannot be fitted gets a status and an EWMA vol, with one
    `ConvergenceWarning` for the whole run.
    """
    problem, window, refit = pose(returns, model), whole(window, "window"), whole(refit, "refit")
    layout, values, days = problem.layout, problem.returns, len(problem.returns)
    require_enough(layout, window)
    if days <= window:
        raise InputError(f"returns must be longer than the window of {window:,}; got {days:,}")
    params: Floats = np.full((days, len(layout.names)), np.nan)
    forecasts: Floats = np.full((days, 3), np.nan)
    outcomes, binding = np.zeros(days, np.uint8), np.zeros(days, np.uint64)

    def roll(block: slice) -> None:
        rows = slice(block.start + window, block.stop + window)
        outputs = params[rows], forecasts[rows], outcomes[rows], binding[rows]
        Likelihood(layout.codes, window, None, 0.0).roll(values[block.start :], refit, *outputs)

    map_blocks(roll, spans(days - window, -(-_BLOCK // refit) * refit), thread_count(threads))

    if layout.model.variance == "egarch":
        for day in range(window, days):
            known, held = values[day - window : day], (day - window) % refit > 0
            if outcomes[day] == CONVERGED and unstable(known, forecasts[day, 1], held):
                outcomes[day], params[day], forecasts[day] = UNSTABLE, np.nan, np.nan

    status = np.full(days, "", object)
    states = list(zip(outcomes[window:].tolist(), binding[window:].tolist(), strict=True))
    words = {s: describe(layout, *s) + f"; {FALLBACK}" * (s[0] != CONVERGED) for s in set(states)}
    status[window:] = [words[state] for state in states]
    if len(failed := np.flatnonzero(outcomes != CONVERGED)):
        for day in failed.tolist():
            forecasts[day, :2] = 0.0, seeded_vols(values[day - window : day], DECAY)[-1]
        message = f"{len(failed):,} of {len(states):,} windows {FALLBACK} for want of a fit"
        warnings.warn(f"{message}; see status", ConvergenceWarning, stacklevel=2)

    names = "mean", "vol", "loglikelihood", "status", *layout.names
    arrays = zip(names, (*forecasts.T, status, *params.T), strict=True)
    means, vols, total, status, *paths = (indexed(x, problem.index, name) for name, x in arrays)
    by_name = dict(zip(layout.names, paths, strict=True))
    return RollingGarch(layout.model, window, refit, means, vols, by_name, total, status)
