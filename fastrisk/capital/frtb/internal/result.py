"""The result of the internal-model approach."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fastrisk._base.results import figure
from fastrisk.backtest.judging.wording import counted
from fastrisk.capital.statement import Statement


@dataclass(frozen=True, eq=False, repr=False)
class ModelCharge(Statement):
    """Capital under the FRTB with desks on internal models, in the `base` currency.

    Attributes
    ----------
    total
        The lesser of ``non_default + default + surcharge + other_desks`` and `standardised`, plus
        whatever the model's figure exceeds `modelled_desks` by (MAR33.43). `rwa` is 12.5 times it.
    non_default
        The larger of today's ``imcc + ses``, and `multiplier` times the mean IMCC of 60 days plus
        their mean SES.
    standardised, modelled_desks, other_desks
        The standardised charge of all desks, of the green and amber ones, and of the rest.
    exceptions
        Of the green and amber desks together, at 99% in 250 days. They set the `multiplier`.
    stress_start, stress_end
        The stressed period. None if no desk may use its model.
    reduced_share
        The reduced set's share of the full ES over twelve weeks, which must be 75% or more.
    desks, classes, factors : DataFrame
        Each desk's tests and zone; ES by risk class; and each factor's treatment.
    daily, backtest : DataFrame
        IMCC and SES on the last 60 days; and VaR and P&L on the last 250.
    """

    total: float
    rwa: float
    imcc: float
    ses: float
    multiplier: float
    exceptions: int
    non_default: float
    default: float
    surcharge: float
    standardised: float
    modelled_desks: float
    other_desks: float
    stress_start: datetime.date | None
    stress_end: datetime.date | None
    reduced_share: float
    base: str
    as_of: datetime.date
    notes: tuple[str, ...]
    desks: pd.DataFrame = field(repr=False)
    classes: pd.DataFrame = field(repr=False)
    factors: pd.DataFrame = field(repr=False)
    daily: pd.DataFrame = field(repr=False)
    backtest: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        parts = ["imcc", "ses", "non_default", "default", "surcharge", "other_desks"]
        parts += ["modelled_desks", "standardised", "total"]
        charges = {name: getattr(self, name) for name in parts}
        return pd.DataFrame({"charge": charges}).rename_axis("part")

    def workings(self) -> dict[str, pd.DataFrame]:
        stressed = self.factors.loc[
            ~self.factors["modellable"], ["class", "horizon", "stress_loss"]
        ]
        tables = {
            "Desks": self.desks.copy(),
            "Expected shortfall": self.classes.copy(),
            "Factors that cannot be modelled": stressed,
            "Charge": self.to_frame(),
        }
        return {title: table for title, table in tables.items() if len(table)}

    def to_dict(self) -> dict[str, Any]:
        tables = {"desks": self.desks, "classes": self.classes, "factors": self.factors}
        return super().to_dict() | self._records({k: t.reset_index() for k, t in tables.items()})

    def _heading(self) -> str:
        lines = [
            f"FRTB capital with internal models on {self.as_of}: {figure(self.total)} {self.base}"
        ]
        if self.stress_end:
            lines.append(
                f"Stressed period {self.stress_start} to {self.stress_end}; multiplier "
                f"{self.multiplier:g} for {counted(self.exceptions, 'exception')} in 250 days"
            )
        return "\n".join([*lines, *self.notes])
