"""The Basel Committee's traffic light, for any confidence level and number of days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import confidence_level
from fastrisk._base.results import Result
from fastrisk.backtest.statistics.inputs import Layout, flags
from fastrisk.backtest.statistics.nulls import count_probabilities

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Zone(Result):
    """Where a count of exceptions falls. The first three fields have a value per series.

    Attributes
    ----------
    zone
        "green", "yellow" or "red".
    exceptions
        Their number.
    probability
        The chance that a correct model has no more than that.
    yellow, red
        The counts at which those zones start.
    """

    zone: Any
    exceptions: Any
    probability: Any
    yellow: int
    red: int
    days: int
    confidence: float
    _layout: Layout

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        names = ("exceptions", "probability", "zone")
        columns = {name: np.ravel(getattr(self, name)) for name in names}
        return pd.DataFrame(columns, index=self._layout.index)

    def _heading(self) -> str:
        return (
            f"Basel zones for {self.days:,} days at {self.confidence * 100:g}%: "
            f"yellow from {self.yellow} exceptions, red from {self.red}"
        )


def basel_zone(exceptions: ArrayLike, confidence: float = 0.99) -> Zone:
    """The traffic-light zone of each series (Basel Committee 1996). Arguments as in `kupiec`.

    Yellow starts at the first count whose binomial cdf is at least 95%, and red at 99.99%: 5 and
    10 for 250 days at 99%. No exceptions is green, however few the days.
    """
    table, layout = flags(exceptions)
    level = confidence_level(confidence)
    cdf = np.minimum(np.cumsum(count_probabilities(layout.days, level)), 1)
    yellow, red = np.maximum(np.searchsorted(cdf, [0.95 - 1e-13, 0.9999 - 1e-13]), 1).tolist()
    count = np.count_nonzero(table, axis=0)
    zone = np.array(["green", "yellow", "red"])[np.searchsorted([yellow, red], count, "right")]
    zone, count, probability = map(layout.restore, (zone, count, cdf[count]))
    return Zone(zone, count, probability, yellow, red, layout.days, level, layout)
