"""What ``fastrisk fit`` gives for any model."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fastrisk._base.results import Result, table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Result):
    """The VaR and ES that follow from a fit to log returns; `description` says of what."""

    model: str
    results: list[dict[str, Any]]
    description: str
    notes: tuple[str, ...]

    @abstractmethod
    def _sections(self) -> list[str]:
        """What is printed above the figures."""

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.results)

    def __repr__(self) -> str:
        notes = [f"Note: {note}" for note in self.notes]
        risk = table(self.to_frame().drop(columns="model"))
        return "\n\n".join([*self._sections(), "\n".join([*notes, self.description, risk])])
