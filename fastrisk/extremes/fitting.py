"""What GPD and GEV fits share."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fastrisk._base.batch import Fits
from fastrisk._base.checks import Floats, choice, series
from fastrisk._base.results import Result
from fastrisk.errors import ConvergenceWarning
from fastrisk.extremes._standard import growth
from fastrisk.extremes.goodness import GoodnessOfFit, bootstrap

if TYPE_CHECKING:
    import pandas as pd

# In the order of the enumerations in csrc/stats/extremes.h.
METHODS = ("likelihood", "weighted-moments", "moments")
STATUSES = (
    "ok",
    "the search stopped short of a maximum",
    "the shape is at its boundary",
    "many values are tied",
    "the fit cannot account for the most extreme value",
    "the tail is too heavy for this method",
    "too few values",
    "fewer than 3 distinct values",
)
TOO_FEW, FLAT = 6, 7
BATCH_VALUES = 1 << 17


def estimator_of(method: str, allowed: tuple[str, ...] = METHODS) -> int:
    """The kernels' number for `method`."""
    return METHODS.index(choice(method, "method", allowed))


def tail_sign(tail: str) -> float:
    """What turns the data into losses."""
    return 1.0 if tail == "upper" or choice(tail, "tail", ("upper", "lower")) == "upper" else -1.0


def ascending(losses: Any, tail: str, least: int = 1) -> Floats:
    """One series as sorted losses."""
    values = series(losses, "losses", least) * tail_sign(tail)
    values.sort()
    return values


class TailFit(Result):
    """The part of a fit that does not depend on which of the two distributions it is."""

    scale: float
    shape: float
    standard_errors: Mapping[str, float]
    method: str
    status: str
    _sample: Floats
    _maxima: ClassVar[bool]

    @property
    def _origin(self) -> float:
        origin: float = getattr(self, "location" if self._maxima else "threshold")
        return origin

    @property
    def converged(self) -> bool:
        """Whether `status` is "ok": the estimate is a regular one and nothing is flagged."""
        return self.status == "ok"

    @property
    def params(self) -> Mapping[str, float]:
        """The estimates, by name."""
        return {name: getattr(self, name) for name in self.standard_errors}

    def goodness_of_fit(self, *, simulations: int = 999, seed: int = 0) -> GoodnessOfFit:
        """Kolmogorov-Smirnov and Anderson-Darling tests, with p-values by parametric bootstrap.

        Each of `simulations` samples is drawn from the fit and refitted by the same method, so the
        p-values allow for the parameters having been estimated (Choulakian and Stephens 2001).
        """
        estimator = estimator_of(self.method)
        return bootstrap(
            self._standardised(), self.shape, self._maxima, estimator, simulations, seed
        )

    def quantile_pairs(self) -> pd.DataFrame:
        """Each fitted value beside the fit's quantile at probability rank / (count + 1)."""
        import pandas as pd

        probability = np.arange(1, len(self._sample) + 1) / (len(self._sample) + 1)
        t = -np.log(-np.log(probability) if self._maxima else 1 - probability)
        fitted = self._origin + self.scale * growth(self.shape, t)
        return pd.DataFrame(
            {"probability": probability, "fitted": fitted, "observed": self._sample}
        )

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"estimate": self.params, "standard_error": self.standard_errors})

    def _standardised(self) -> Floats:
        return (self._sample - self._origin) / self.scale

    def _warn(self) -> None:
        if self.status != "ok":
            warnings.warn(self._heading(), ConvergenceWarning, stacklevel=3)


class TailFits(Fits):
    """The same for many fits. Each has an origin, a scale and a shape."""

    _extra = "count"
    _statuses = STATUSES

    def _parameters(self) -> tuple[Floats, Floats, Floats]:
        return self._rows[..., 0], self._rows[..., 1], self._rows[..., 2]
