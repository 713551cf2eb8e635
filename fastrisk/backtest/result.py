"""Forecasts beside realised P&L."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base.checks import Floats
from fastrisk._base.results import Result, table
from fastrisk.backtest import external, frames
from fastrisk.backtest.judging.validation import Validation, validate
from fastrisk.backtest.judging.wording import describe
from fastrisk.backtest.statistics.inputs import Flags
from fastrisk.backtest.statistics.verdict import Options, takes_options
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Daily forecasts and what then happened. Each forecast is indexed by the day it is for.

    `run` makes one from models; `from_forecasts` and `from_frame` from figures made elsewhere.

    Attributes
    ----------
    dates, pnl : arrays of shape (days,)
        Days are numbered from 1 if no dates were given.
    var, es : mappings from a model's name to an array of shape (days, levels)
        ES is NaN if it was not given.
    transform : mapping to arrays of shape (days,)
        The Rosenblatt transform: the forecast probability of a loss no greater than the one that
        came. NaN if it was not given.
    status : mapping to arrays of shape (days,)
        "ok", or what went wrong with that day's fit.
    overlap : bool
        Whether neighbouring P&L figures share days.
    parts : mapping from names to backtests
        Of every node, such as "Rates" and "Rates / Swaps", if `run` was given `by`.
    """

    dates: NDArray[Any]
    pnl: Floats
    var: Mapping[str, Floats]
    es: Mapping[str, Floats]
    transform: Mapping[str, Floats]
    status: Mapping[str, NDArray[np.str_]]
    confidence: Floats
    horizon: int
    overlap: bool
    age: bool = False
    base: str = ""
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    parts: Mapping[str, Backtest] = field(default_factory=dict, kw_only=True)
    # Per model, how far the quantiles at `tail_levels` lie above VaR: (days, levels, points).
    _excess: Mapping[str, NDArray[np.float32]] = field(default_factory=dict)

    _is_read_back = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for by_model in (self.var, self.es, self.transform, self.status):
            for values in by_model.values():
                values.flags.writeable = False

    @classmethod
    def from_forecasts(
        cls,
        pnl: ArrayLike,
        var: external.ByModel,
        es: external.ByModel | None = None,
        confidence: ArrayLike = 0.99,
        *,
        transform: external.ByModel | None = None,
        dates: ArrayLike | None = None,
        horizon: int = 1,
        overlap: bool = True,
        base: str = "",
    ) -> Backtest:
        """Forecasts made elsewhere.

        Parameters
        ----------
        pnl : array_like, shape (days,)
            Profit positive.
        var, es : array_like, or a mapping or DataFrame with one entry per model
            Positive losses, each the forecast *for* its row; shape (days, levels) for several
            levels. Rows at the start that lack a figure are left out, and `notes` says so.
        transform : the same, with shape (days,), optional
            F(loss) under each day's forecast, which the tests of the distribution need.
        dates : array_like, optional
            By default the index of `pnl`, if that holds dates.
        horizon, overlap
            The days that each P&L spans. With several, there is taken to be a row for every day,
            unless ``overlap=False`` says that the periods are back to back.
        base : str
            The currency, for labels.
        """
        parts = external.gather(pnl, var, es, transform, dates, confidence, horizon, overlap)
        return cls(**parts, base=base)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        confidence: ArrayLike | None = None,
        *,
        horizon: int | None = None,
        overlap: bool | None = None,
        base: str = "",
    ) -> Backtest:
        """`from_forecasts`, from a table such as `to_frame` or `read_forecasts` gives.

        Parameters
        ----------
        frame : DataFrame
            The columns `pnl` and `var`, and any others of `to_frame`. Dates are in the index or a
            `date` column; `model` and `confidence` tell apart the rows of one date.
        confidence : float or sequence, optional
            The levels to take; by default all that the table has, or 0.99 if it names none.
        horizon, overlap, base
            For a table without such columns, as in `from_forecasts`. Contradicting one is an error.
        """
        table = frames.checked(frame)
        held = frames.settings(table, horizon=horizon, overlap=overlap, base=base)
        levels, parts = frames.by_model(table, confidence)
        pnl, var, es, transform = frames.figures(levels, parts)
        fields = external.gather(
            pnl, var, es, transform, None, levels, held["horizon"], held["overlap"]
        )
        fields["status"] = frames.statuses(parts, len(fields["pnl"]))
        fields["notes"] = (*getattr(frame, "attrs", {}).get("notes", ()), *fields["notes"])
        return cls(**fields, age=held["age"], base=held["base"])

    @property
    def models(self) -> tuple[str, ...]:
        """Their names."""
        return tuple(self.var)

    def exceptions(self, model: str | None = None, confidence: float | None = None) -> Flags:
        """Whether each day's loss was strictly above VaR. Name the model and level if need be."""
        name, level = self._select(model, confidence)
        return -self.pnl > self.var[name][:, level]

    @takes_options
    def validate(self, **options: Unpack[Options]) -> Validation:
        """Run every test on every model and level, and rank the models. Keywords as in `kupiec`."""
        return validate(self, options)

    def to_frame(self) -> pd.DataFrame:
        """One row for each model, level and date, which `from_frame` reads back."""
        import pandas as pd

        index = pd.Index(self.dates, name="date")
        return pd.concat(
            pd.DataFrame(
                {
                    "model": name,
                    "confidence": level,
                    "pnl": self.pnl,
                    "var": var[:, k],
                    "es": self.es[name][:, k],
                    "exception": -self.pnl > var[:, k],
                    "transform": self.transform[name],
                    "status": self.status[name],
                    **{key: getattr(self, key) for key in ("horizon", "overlap", "age", "base")},
                },
                index,
            )
            for name, var in self.var.items()
            for k, level in enumerate(self.confidence)
        )

    def __repr__(self) -> str:
        days = self.to_frame().groupby(["confidence", "model"], sort=False)
        counts = days.agg(exceptions=("exception", "sum"), mean_var=("var", "mean"))
        counts.insert(1, "expected", len(self.pnl) * (1 - counts.index.get_level_values(0)))
        counts = counts.sort_index(level=0, sort_remaining=False, kind="stable")
        return f"{describe(self)}\n{table(counts)}\nvalidate() tests and ranks the models."

    def _select(self, model: str | None, confidence: float | None) -> tuple[str, int]:
        """A model's name and a level's number; either may be left out if there is only one."""
        if model not in self.var and (model is not None or len(self.var) > 1):
            raise InputError(f"model must be one of {', '.join(self.var)}; got {model!r}")
        levels = self.confidence.tolist()
        if confidence not in levels and (confidence is not None or len(levels) > 1):
            raise InputError(f"confidence must be one of {levels}; got {confidence!r}")
        level = 0 if confidence is None else levels.index(confidence)
        return self.models[0] if model is None else model, level


def select(backtest: Backtest, model: str | None, confidence: float | None) -> tuple[str, int]:
    """A model's name and a level's number; either may be left out if there is only one."""
    return backtest._select(model, confidence)
