"""The results of `measure`."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeAlias

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk._base.results import Result, figure, plain, table
from fastrisk.distributions import LossDistribution

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import TypeVar

    _Figure = TypeVar("_Figure", bound=float | Floats, default=float | Floats, covariant=True)
else:
    from typing import TypeVar

    _Figure = TypeVar("_Figure", covariant=True)

# Several confidence levels, for which a type checker is to expect arrays.
Several: TypeAlias = "Sequence[float] | Floats"


@dataclass(frozen=True, eq=False, repr=False)
class Risk(Result, Generic[_Figure]):
    """What `measure` found. Figures are floats for one confidence level, else arrays.

    Attributes
    ----------
    value
        The book's value on `as_of`, in `base`.
    var, es
        Positive for a loss.
    var_error, es_error
        Their standard errors from simulation; None if nothing was drawn.
    scaling
        How the horizon was reached; None for one day.
    model, parameters, seed
        What to run to get the same numbers again.
    status, details
        "ok" or what went wrong with a fit, and what the model estimated.
    notes
        What was assumed of the book or done to the market, and what looks wrong in the window.
    loss
        The whole distribution.
    """

    value: float
    var: _Figure
    es: _Figure
    confidence: _Figure
    var_error: _Figure | None
    es_error: _Figure | None
    horizon: int
    scaling: str | None
    as_of: datetime.date
    base: str
    age: bool
    from_mean: bool
    model: str
    parameters: Mapping[str, Any]
    seed: int | None
    status: str
    details: Mapping[str, Any]
    notes: tuple[str, ...]
    loss: LossDistribution = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        names = ["var", "es"] if self.var_error is None else ["var", "es", "var_error", "es_error"]
        index = pd.Index(np.atleast_1d(self.confidence), name="confidence")
        return pd.DataFrame({name: np.atleast_1d(getattr(self, name)) for name in names}, index)

    def by_factor(self) -> pd.DataFrame | None:
        """The VaR of each factor alone, undiversified and diversified, if the model gives them."""
        centred = getattr(self.loss, "centred", None) if self.from_mean else None
        tabulate = getattr(centred() if centred else self.loss, "by_factor", None)
        return tabulate(np.atleast_1d(self.confidence)) if tabulate else None

    def _heading(self) -> str:
        settings = [f"{k}={plain(v)}" for k, v in self.parameters.items() if v is not None]
        days = "1 day" if self.horizon == 1 else f"{self.horizon} days ({self.scaling})"
        lines = [
            f"Value {figure(self.value)} {self.base} on {self.as_of}; loss over {days}"
            + (", positions aged" if self.age else "")
            + (", from the mean" if self.from_mean else ""),
            f"Model {self.model}" + (f" ({', '.join(settings)})" if settings else ""),
            *([] if self.status == "ok" else [f"Status: {self.status}"]),
            *(f"Note: {note}" for note in self.notes),
        ]
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Risks(Result):
    """One book on one day under several models, by name."""

    risks: Mapping[str, Risk]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.concat(
            {name: risk.to_frame() for name, risk in self.risks.items()}, names=["model"]
        )

    def to_dict(self) -> dict[str, Any]:
        """What the models share, then one entry in "results" for each model and level."""
        results = []
        for name, risk in self.risks.items():
            whole = risk.to_dict()
            own = {key: whole[key] for key in whole if key not in _SHARED}
            own |= {"model": name, "kind": risk.model}
            by_level = {
                key: np.ravel(getattr(risk, key)) for key in _BY_LEVEL if own[key] is not None
            }
            factors = risk.by_factor()
            for level in range(np.size(risk.confidence)):
                results.append(own | {key: plain(by_level[key][level]) for key in by_level})
                if factors is not None:
                    results[-1]["by_factor"] = plain(factors.iloc[:, level])
        return {key: whole[key] for key in _SHARED} | {"results": results}

    def _heading(self) -> str:
        lines = (line for risk in self.risks.values() for line in risk._heading().splitlines())
        return "\n".join(sorted(dict.fromkeys(lines), key=lambda line: line.startswith("Note")))

    def __repr__(self) -> str:
        factors = {name: risk.by_factor() for name, risk in self.risks.items()}
        more = (
            f"VaR by factor, {name}\n{table(f)}" for name, f in factors.items() if f is not None
        )
        return "\n\n".join([super().__repr__(), *more])


_SHARED = ("value", "base", "as_of", "age", "from_mean", "notes")
_BY_LEVEL = ("confidence", "var", "es", "var_error", "es_error")
