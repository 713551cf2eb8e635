"""Rows of sensitivities, gathered as codes and laid out as a table of categorical columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._base.dates import EPOCH
from fastrisk.capital.frtb.grouping import group


class Heading(NamedTuple):
    """The cells of a row that say what it is, in the order of `COLUMNS`."""

    risk_type: str
    qualifier: str = ""
    bucket: str = ""
    label1: str = ""
    label2: str = ""
    quality: str = ""


COLUMNS = ("RiskType", "Qualifier", "Bucket", "Label1", "Label2", "CreditQuality")


class Rows:
    """Each row belongs to a slot, which is one position or several that are reported together."""

    def __init__(self) -> None:
        self._headings: dict[Heading, int] = {}
        none = np.zeros(0, np.int32)
        self._parts: list[tuple[NDArray[Any], ...]] = [(none, none, none, np.zeros(0))]

    def add(
        self,
        headings: Sequence[Heading],
        places: NDArray[Any],
        slots: NDArray[Any],
        amounts: Floats,
        ends: NDArray[Any] | int = 0,
    ) -> None:
        """`places` are among `headings`, and `ends` are days, or 0."""
        numbers = [self._headings.setdefault(one, len(self._headings)) for one in headings]
        days = np.broadcast_to(ends, len(slots)).astype(np.int32)
        self._parts.append(
            (slots.astype(np.int32), np.array(numbers, np.int32)[places], days, amounts)
        )

    def frame(self, group_of_slot: NDArray[Any], labels: Mapping[str, Any]) -> pd.DataFrame:
        """The rows netted in each group. `labels` are categoricals with an entry for each."""
        slots, headings, ends, amounts = map(np.concatenate, zip(*self._parts, strict=True))
        owners = group_of_slot[slots]
        netted = group(owners, headings, ends)
        order = owners[netted.first].argsort(kind="stable")
        first = netted.first[order]
        owners, headings, ends = owners[first], headings[first], ends[first]
        columns = {name: label.take(owners) for name, label in labels.items()}
        for place, name in enumerate(COLUMNS):
            columns[name] = pd.Categorical([one[place] for one in self._headings]).take(headings)
        days = (ends - EPOCH).astype("datetime64[D]").astype("datetime64[s]")
        days[ends == 0] = np.datetime64("NaT")
        return pd.DataFrame(columns | {"EndDate": days, "Amount": netted.sum(amounts)[order]})
