"""What the capital results share: they show their working."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from fastrisk._base.results import Result, plain, table

if TYPE_CHECKING:
    import pandas as pd


class Statement(Result):
    """A result that prints as a run of titled tables."""

    @abstractmethod
    def workings(self) -> dict[str, pd.DataFrame]:
        """Every step by title, in reading order; the last is `to_frame()`."""

    def __repr__(self) -> str:
        parts = (f"{title}\n{table(frame)}" for title, frame in self.workings().items())
        return "\n\n".join([self._heading(), *parts])

    @staticmethod
    def _records(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
        return {title: plain(frame.to_dict("records")) for title, frame in tables.items()}
