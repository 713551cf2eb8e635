"""What every result shares: it is frozen, prints as a table and converts to plain data."""

from __future__ import annotations

import dataclasses
import datetime
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import is_pandas

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """Base of results. Subclasses are ``@dataclass(frozen=True, eq=False, repr=False)``."""

    _is_read_back = False  # whether `to_frame` is a stored format, whose files say their version

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                frozen = value.view()
                frozen.flags.writeable = False
                object.__setattr__(self, name, frozen)

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main figures as a table."""

    def to_dict(self) -> dict[str, Any]:
        """The result as data that `json.dumps` takes."""
        return _plain_fields(self)

    def _heading(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self._heading()}\n{table(self.to_frame())}"


def heading_of(result: Result) -> str:
    """The lines that a result prints above its table."""
    return result._heading()


def is_read_back(result: object) -> bool:
    """Whether this is a result whose table is a stored format."""
    return isinstance(result, Result) and result._is_read_back


def figure(value: float) -> str:
    """A number for reading: cents for money-sized values, six digits for small ones."""
    if math.isnan(value):
        return "-"
    return f"{value:,.2f}" if 1000 <= abs(value) < 1e18 else f"{value + 0.0:.6g}"


def table(frame: pd.DataFrame) -> str:
    """`frame` as aligned text, with its index unless that merely counts the rows."""
    import pandas as pd

    if frame.empty:
        return "(none)"
    labelled = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    return frame.to_string(index=labelled, float_format=figure, na_rep="-")


def plain(value: Any) -> Any:
    """`value` in JSON's types: NaN becomes None, infinities "inf" and "-inf", dates ISO text."""
    if isinstance(value, (np.ndarray, np.generic)):
        is_date = value.dtype.kind == "M"
        return plain((value.astype("datetime64[D]") if is_date else value).tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, Result):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return _plain_fields(value)
    if is_pandas(value):
        return plain(value.to_dict())
    if isinstance(value, Mapping):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return str(value)


def _plain_fields(record: Any) -> dict[str, Any]:
    """The public fields of a dataclass, less those declared with ``repr=False``."""
    return {
        field.name: plain(getattr(record, field.name))
        for field in dataclasses.fields(record)
        if field.repr and not field.name.startswith("_")
    }
