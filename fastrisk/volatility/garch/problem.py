"""A model with its data, checked and ready for the compiled likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fastrisk._base.checks import Floats, is_pandas, number, series
from fastrisk._base.order import in_order, require_oldest_first
from fastrisk._core.garch import MAX_PARAMETERS, Likelihood
from fastrisk.errors import FitError, InputError
from fastrisk.volatility._labels import column_names, columns
from fastrisk.volatility.garch.model import Garch, Layout, as_garch, lay_out

# In the order of the enum in csrc/stats/garch.h, and then one that is found in Python.
OUTCOMES = (
    "ok",
    "not converged",
    "no variation",
    "one outlier holds most of the variance",
    "the variance collapses to zero",
    "the filter is unstable",
)
CONVERGED, UNSTABLE = 0, 5


@dataclass(frozen=True, eq=False)
class Problem:
    """`rows` are the regressors, each divided by its largest size to be of the order of 1. A
    parameter times its entry in `units` is the one for those rows."""

    layout: Layout
    returns: Floats
    index: Any = None
    rows: Floats | None = None
    units: Floats | float = 1.0
    presample: float = 0.0

    def likelihood(self) -> Likelihood:
        likelihood = Likelihood(self.layout.codes, len(self.returns), self.rows, self.presample)
        if not likelihood.load(self.returns):
            raise FitError("the returns do not vary, so there is no variance to model")
        if not 1e-100 < likelihood.scale < 1e100:
            raise FitError(f"returns of the order of {likelihood.scale:.0e} cannot be squared")
        return likelihood

    def vector(self, params: Mapping[str, float]) -> Floats:
        """`params`, checked, in the order and units of the compiled code."""
        names = self.layout.names
        given = dict(params) if hasattr(params, "keys") else {}
        if given.keys() != set(names):
            raise InputError(
                f"{self.layout.model} takes the parameters {', '.join(names)} by name; "
                f"got {', '.join(map(str, given)) or repr(params)}"
            )
        limits = {"dof": (2,), "skew": (-1, 1)}
        theta: Floats = np.array([number(given[n], n, *limits.get(n, ())) for n in names])
        return theta * self.units


def pose(
    returns: Any,
    model: Garch | str,
    regressors: Any = None,
    variance_regressors: Any = None,
    presample: float | None = None,
) -> Problem:
    """Check the arguments that fits and filters share."""
    model = as_garch(model)
    require_oldest_first(returns, "returns")
    # A copy, since results compute from it later and the caller may write to the original.
    values = series(returns, "returns", max(model.ar, model.ma, model.p, model.q) + 1).copy()
    index = returns.index if is_pandas(returns) else None
    start = 0.0 if presample is None else number(presample, "presample", 0)
    if regressors is None and variance_regressors is None:
        return Problem(sized(lay_out(model)), values, index, presample=start)

    given = {"regressors": regressors, "variance_regressors": variance_regressors}
    tables, names, sizes = [], [], {}
    for name, data in given.items():
        if index is not None and is_pandas(data):
            data = in_order(data, 0, index, name, "returns")
        table = np.empty((len(values), 0)) if data is None else columns(data, name)
        if len(table) != len(values):
            raise InputError(f"{name} need a row for each of {len(values)} days; got {len(table)}")
        names.append(column_names(data, table.shape[1], "x"))
        if len(set(names[-1])) < table.shape[1]:
            raise InputError(f"{name} must have different names; got {', '.join(names[-1])}")
        largest = np.abs(table).max(axis=0)
        sizes[name] = np.where(largest > 0, largest, 1.0)
        tables.append(table / sizes[name])
    layout = sized(lay_out(model, *names))
    units = np.ones(len(layout.names))
    for name, size in sizes.items():
        units[layout.groups[name]] = size
    return Problem(layout, values, index, np.ascontiguousarray(np.hstack(tables).T), units, start)


def sized(layout: Layout) -> Layout:
    if len(layout.names) > MAX_PARAMETERS:
        raise InputError(f"a model may have {MAX_PARAMETERS} parameters; got {len(layout.names)}")
    return layout


def require_enough(layout: Layout, days: int) -> None:
    least = max(30, 10 * len(layout.names))
    if days < least:
        raise FitError(f"fitting {layout.model} needs at least {least} returns; got {days}")


def require_identified(problem: Problem) -> None:
    """Refuse regressors whose coefficients the data cannot tell apart."""
    if problem.rows is None:
        return
    model, count = problem.layout.model, problem.layout.codes[2]
    for name, rows, constant in (
        ("regressors", problem.rows[:count], model.constant),
        ("variance_regressors", problem.rows[count:], True),
    ):
        design = np.vstack([rows, np.ones((int(constant), rows.shape[1]))])
        if len(rows) and np.linalg.matrix_rank(design) < len(design):
            raise FitError(f"{name} are collinear, with each other or the constant; drop one")


@lru_cache(256)
def rules(codes: tuple[int, ...]) -> Floats:
    """The weights of the rules on the parameters: row i times the parameters has a floor."""
    return Likelihood(codes, 1, np.zeros((max(codes[2] + codes[6], 1), 1)), 0.0).rules()


def binding_rules(layout: Layout, binding: int) -> Floats:
    every = rules(layout.codes)
    return every[[i for i in range(len(every)) if binding >> i & 1]]


def describe(layout: Layout, outcome: int, binding: int) -> str:
    """A fit's status in words."""
    if outcome != CONVERGED or not binding:
        return OUTCOMES[outcome]
    edges = []
    for row in binding_rules(layout, binding).tolist():
        terms = [(weight, name) for weight, name in zip(row, layout.names, strict=True) if weight]
        first, name = terms[0]
        signs = {1: " + {}", -1: " - {}", 0.5: " + {}/2"}
        total = name + "".join(signs[weight / first].format(name) for weight, name in terms[1:])
        lower = (first > 0) != (name == "dof")  # the rules are on 1 / dof
        edges.append(f"{total} at its {'lower' if lower else 'upper'} limit")
    return "boundary: " + ", ".join(edges)
