"""Ids and labels: text that says nothing about value, and is not looked at until it is wanted."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastrisk._base.checks import Indices, Ints, Mask
from fastrisk.portfolio.sources import identities, is_arrow, surely_distinct, words_of
from fastrisk.products.columns import Column
from fastrisk.products.terms import as_typed


class Labels:
    """A column of text, kept as the user's table had it. `hidden` rows count as empty."""

    def __init__(self, array: Any, hidden: Mask | None = None) -> None:
        changeable = not (is_arrow(array) or isinstance(array, list))
        self._array, self._hidden = array.copy() if changeable else array, hidden

    @classmethod
    def of(cls, texts: Sequence[str | None]) -> Labels:
        """From text that is to be taken as it is."""
        return cls(list(texts))

    @classmethod
    def none(cls, size: int) -> Labels:
        """A column that the table does not have."""
        import pandas as pd

        return cls(pd.Categorical.from_codes(np.full(size, -1, np.int8), pd.Index([])))

    @cached_property
    def column(self) -> Column:
        """Its words are the distinct texts."""
        if isinstance(self._array, list):
            return Column.of(self._array)
        codes, words = words_of(self._array)
        if self._hidden is not None:
            codes = np.where(self._hidden, np.int32(-1), codes)
        return Column(len(codes), codes=codes, words=words).translated(list(map(as_typed, words)))

    def text(self, row: int) -> str:
        """One row's, or ""."""
        if isinstance(self._array, list):
            return self._array[row] or ""
        if hasattr(self._array, "categories") or str(getattr(self._array, "type", "")).startswith(
            "dict"
        ):
            return self.column.value(row) or ""  # a slice would carry every word with it
        codes, words = words_of(self._array[row : row + 1])
        return as_typed(words[codes[0]]) if codes[0] >= 0 else ""

    def first_repeat(self, entries: Indices) -> int | None:
        """The first row that repeats an earlier one of its entry. Entries start at `entries`."""
        import pandas as pd

        if surely_distinct(self._array, entries):
            return None
        codes: Ints | None = None if isinstance(self._array, list) else identities(self._array)
        if codes is None:
            codes = np.where(self.column.equals(""), np.int32(-1), self.column.codes)
        named = codes >= 0
        if named.sum() <= 1 or np.bincount(codes[named]).max() == 1:
            return None
        entry = np.arange(len(entries) - 1).repeat(np.diff(entries))
        repeated = pd.Index(entry * (int(codes.max()) + 2) + codes).duplicated() & named
        return int(repeated.argmax()) if repeated.any() else None
