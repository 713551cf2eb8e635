"""Variance-covariance VaR from exposures and a covariance matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base import limits
from fastrisk._base.checks import Floats, confidence_levels, is_pandas, series, whole
from fastrisk._base.results import Result, figure
from fastrisk.errors import InputError
from fastrisk.volatility.losses import NormalLoss, StudentLoss
from fastrisk.volatility.repair import Repair, indefinite, inspect, repair_covariance

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class ParametricRisk(Result):
    """Positive losses in the exposures' units. Several confidence levels add a first axis.

    Attributes
    ----------
    vol
        Of the P&L over the horizon.
    var, es
        Diversified.
    undiversified_var
        The sum of `standalone_var`: VaR if every factor went wrong at once.
    standalone_var, contributions : ndarray, shape (factors,)
        The VaR of each exposure alone, and its Euler share of `var`.
    repair
        The record of the covariance's repair, if one was asked for and needed.
    """

    confidence: Any
    horizon: int
    dof: float | None
    factors: tuple[str, ...]
    vol: float
    var: Any
    es: Any
    undiversified_var: Any
    standalone_var: Floats
    contributions: Floats
    repair: Repair | None

    def to_frame(self) -> pd.DataFrame:
        """By factor, with totals: the first column's is undiversified, the second's diversified."""
        import pandas as pd

        levels = np.atleast_1d(self.confidence)
        index = pd.MultiIndex.from_product([levels, [*self.factors, "total"]])
        parts = {"standalone_var": self.standalone_var, "contribution": self.contributions}
        table = {name: np.atleast_2d(part) for name, part in parts.items()}
        totalled = {name: np.column_stack([x, x.sum(axis=1)]).ravel() for name, x in table.items()}
        return pd.DataFrame(totalled, index.set_names(["confidence", "factor"]))

    def _heading(self) -> str:
        var, es = (", ".join(map(figure, np.atleast_1d(x))) for x in (self.var, self.es))
        note = f"\n{self.repair._heading()}" if self.repair else ""
        return f"{self.horizon}-day VaR {var}; ES {es}{note}"


def parametric_risk(
    exposures: Any,
    covariance: Any,
    confidence: Any = 0.99,
    *,
    horizon: int = 1,
    dof: float | None = None,
    repair: bool = False,
) -> ParametricRisk:
    """``multiplier * sqrt(w' C w) * sqrt(horizon)``, with ES and the parts by factor.

    Parameters
    ----------
    exposures : array_like, shape (factors,)
        w: P&L per unit change of each factor, signed. A Series is matched to a DataFrame by label.
    covariance : array_like, shape (factors, factors)
        C, of one day's changes, whose mean is taken as zero. It may be singular.
    dof
        Take the multiplier from Student's t with variance 1, in place of the normal.
    repair
        Mend a matrix that is not positive semi-definite with `repair_covariance`.
    """
    levels, scalar = confidence_levels(confidence)
    horizon = whole(horizon, "horizon", most=limits.HORIZON_DAYS)
    weights, (matrix, eigenvalue) = series(exposures, "exposures"), inspect(covariance)
    if len(weights) != len(matrix):
        raise InputError(f"there are {len(weights)} exposures but {len(matrix)} factors")
    labels = exposures.index if is_pandas(exposures) else getattr(covariance, "columns", None)
    if is_pandas(exposures) and is_pandas(covariance) and not labels.equals(covariance.columns):  # type: ignore[union-attr]
        if set(exposures.index) != set(covariance.columns) or exposures.index.has_duplicates:
            raise InputError("exposures and covariance must name the same factors, each once")
        order = covariance.columns.get_indexer(labels)
        matrix = matrix[np.ix_(order, order)]
    if indefinite(eigenvalue) and not repair:
        raise InputError(
            "covariance is not positive semi-definite: its correlation matrix has the eigenvalue "
            f"{eigenvalue:.3g}. Pass repair=True, or use repair_covariance"
        )
    record = repair_covariance(matrix) if indefinite(eigenvalue) else None
    matrix = (record.covariance if record else matrix) * horizon

    shares = weights * (matrix @ weights)
    vol = math.sqrt(max(shares.sum(), 0.0))
    shape = NormalLoss(0.0, 1.0) if dof is None else StudentLoss(0.0, 1.0, dof)
    multipliers = shape.quantile(levels)
    standalone_var = np.outer(multipliers, np.abs(weights) * np.sqrt(matrix.diagonal()))
    contributions = np.outer(multipliers, shares / (vol or math.inf))
    totals = levels, multipliers * vol, shape.shortfall(levels) * vol, standalone_var.sum(axis=1)
    level, var, es, undiversified_var = (float(x[0]) if scalar else x for x in totals)
    alone, shared = (
        (standalone_var[0], contributions[0]) if scalar else (standalone_var, contributions)
    )
    factors = tuple(map(str, range(len(weights)) if labels is None else labels))
    return ParametricRisk(
        level, horizon, dof, factors, vol, var, es, undiversified_var, alone, shared, record
    )
