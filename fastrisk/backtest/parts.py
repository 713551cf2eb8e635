"""The validations of a book and of each of its parts, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fastrisk._base.results import Result, table
from fastrisk.backtest.judging.validation import Validation

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = ["exceptions", "expected", "zone", "mean_var", "verdict"]


@dataclass(frozen=True, eq=False, repr=False)
class Validations(Result):
    """What ``fastrisk backtest --by`` found."""

    whole: Validation
    parts: Mapping[str, Validation]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        frames = [own.to_frame() for own in (self.whole, *self.parts.values())]
        return pd.concat(frames, keys=["(total)", *self.parts], names=["part"])

    def overview(self) -> pd.DataFrame:
        """The main columns of `to_frame`."""
        return self.to_frame()[_SHOWN]

    def to_dict(self) -> dict[str, Any]:
        return self.whole.to_dict() | {"parts": {k: v.to_dict() for k, v in self.parts.items()}}

    def __repr__(self) -> str:
        return f"{self.whole!r}\n\nEach part\n{table(self.overview())}"
