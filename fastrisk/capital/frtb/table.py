"""The caller's table, read by column, with each distinct cell looked at once."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from fastrisk._base.checks import Floats, optional
from fastrisk.capital.frtb.grouping import Ints, group_texts
from fastrisk.errors import InputError

# Amounts are squared, and no sum of money in any currency comes near this.
_LARGEST = 1e50


class Coded(NamedTuple):
    """A column as its distinct cells, and which of them each row holds. A missing cell is blank."""

    codes: Ints
    cells: list[Any]

    def texts(self) -> list[str]:
        return [cell.strip() if type(cell) is str else text(cell) for cell in self.cells]


def text(cell: Any) -> str:
    """A cell as trimmed text. A reader that met blanks among whole numbers made 6 into 6.0."""
    if cell is None:
        return ""
    if isinstance(cell, (float, np.floating)):
        return str(cell).removesuffix(".0")
    return str(cell).strip()


class Table:
    """A pandas or Polars frame, an Arrow table or stream, or a mapping of columns."""

    def __init__(self, rows: Any, title: str = "the table") -> None:
        self._frame, self._title = _as_frame(rows, title), title
        self._headings: dict[str, list[Hashable]] = {}
        for heading in self._frame.columns:
            self._headings.setdefault(_key(heading), []).append(heading)

    def __len__(self) -> int:
        return len(self._frame)

    def __contains__(self, name: Hashable) -> bool:
        return _key(name) in self._headings

    def column(self, name: Hashable) -> pd.Series[Any]:
        """The column of that name, whatever its case, spaces and underscores."""
        found = self._headings.get(_key(name), [])
        if len(found) > 1:
            raise InputError(f"{self._title} has more than one column for {name}: {found}")
        if not found:
            listed = ", ".join(map(str, self._frame.columns)) or "no columns"
            raise InputError(f"{self._title} has no column {name!r}; it has {listed}")
        column: pd.Series[Any] = self._frame[found[0]]
        return column

    def coded(self, name: Hashable, rows: Ints | None = None) -> Coded:
        """A column, or some rows of it, by its distinct cells. One the table lacks is blank."""
        if name not in self:
            return Coded(np.zeros(len(self if rows is None else rows), np.int64), [None])
        column = self.column(name) if rows is None else self.column(name).take(rows)
        if isinstance(column.dtype, pd.CategoricalDtype):
            return _with_blank(column.cat.codes.to_numpy(), column.cat.categories.tolist())
        if (texts := _arrow_texts(column)) is not None:
            codes, first = group_texts(texts)
            return Coded(codes, texts.take(first).to_pylist())
        try:
            codes, cells = pd.factorize(column)
        except (TypeError, NotImplementedError) as error:
            raise InputError(f"the cells of {name} must be text or numbers: {error}") from None
        return _with_blank(codes, cells.tolist())

    def amounts(self, name: str, gaps: bool = False) -> Floats:
        """A column of finite numbers, which may be written as text. With `gaps` a blank is NaN."""
        column = self.column(name)
        if column.dtype.kind in "bcmM":
            raise InputError(f"{name} must hold real numbers; its type is {column.dtype}")
        numbers = column
        if column.dtype.kind not in "fiu":
            numbers = pd.to_numeric(column.astype(object), errors="coerce")
        values: Floats = numbers.to_numpy(dtype=np.float64, na_value=np.nan)
        valid = np.abs(values) < _LARGEST
        if gaps:
            valid |= column.isna().to_numpy()
        if not valid.all():
            cell = text(column.iloc[int(np.argmin(valid))])
            self.refuse(~valid, f"{name} must be a finite number, such as -1234.5; got {cell!r}")
        return values

    def refuse(self, wrong: Any, reason: str) -> NoReturn:
        """Raise for the first of the rows that are `wrong`, which is the one `reason` is about."""
        count = int(np.count_nonzero(wrong))
        more = f" ({count:,} rows cannot be read)" if count > 1 else ""
        raise InputError(f"{self.name_of(int(np.argmax(wrong)))}: {reason}{more}")

    def name_of(self, row: int) -> str:
        """A row by its position from 0, with its index label and trade if it has them."""
        known_as = []
        if str(label := self._frame.index[row]) != str(row):
            known_as.append(f"index {label}")
        if "TradeID" in self:
            known_as.append(f"trade {text(self.column('TradeID').iloc[row])}")
        return f"row {row} ({', '.join(known_as)})" if known_as else f"row {row}"


def _key(heading: Hashable) -> str:
    return re.sub(r"[\s_\ufeff]", "", str(heading)).casefold()


def _with_blank(codes: Any, cells: list[Any]) -> Coded:
    """From pandas' coding, in which a missing cell is -1."""
    return Coded(np.add(codes, 1, dtype=np.int64), [None, *cells])


def _arrow_texts(column: pd.Series[Any]) -> Any:
    """The column as one Arrow array of large strings, if pandas holds it as Arrow text."""
    if not isinstance(column.array, pd.arrays.ArrowExtensionArray):
        return None
    arrow = optional("pyarrow", "parquet")
    texts = arrow.array(column.array)
    if texts.type not in (arrow.string(), arrow.large_string()):
        return None
    if isinstance(texts, arrow.ChunkedArray):
        texts = texts.cast(arrow.large_string()).combine_chunks()
    texts = texts.cast(arrow.large_string())
    return texts.fill_null("") if texts.null_count else texts


def _as_frame(rows: Any, title: str) -> pd.DataFrame:
    """A frame that later changes to `rows` do not reach, since labels are read on demand."""
    if isinstance(rows, pd.DataFrame):
        copies_on_write = int(pd.__version__.partition(".")[0]) >= 3
        return rows.copy(deep=not copies_on_write)
    if hasattr(rows, "__arrow_c_stream__") or hasattr(rows, "to_arrow"):
        arrow = optional("pyarrow", "parquet")
        table = arrow.table(rows if hasattr(rows, "__arrow_c_stream__") else rows.to_arrow())
        fields = [field.with_type(_plain_type(arrow, field.type)) for field in table.schema]
        frame: pd.DataFrame = table.cast(arrow.schema(fields)).to_pandas(
            types_mapper=lambda kind: None if _is_dictionary(kind) else pd.ArrowDtype(kind)
        )
        return frame
    if isinstance(rows, Mapping) or (
        isinstance(rows, list) and all(isinstance(row, Mapping) for row in rows)
    ):
        try:
            return pd.DataFrame(rows)
        except ValueError as error:
            raise InputError(f"the columns of {title} do not make a table: {error}") from None
    raise InputError(
        f"{title} must be a pandas or Polars frame, an Arrow table, a mapping of columns "
        f"or a list of records; got {type(rows).__name__}. Read a file with pandas.read_csv"
    )


def _is_dictionary(kind: Any) -> bool:
    return hasattr(kind, "index_type")


def _plain_type(arrow: Any, kind: Any) -> Any:
    """The nearest Arrow type that pandas can work with."""
    if _is_dictionary(kind):
        return arrow.dictionary(arrow.int32(), _plain_type(arrow, kind.value_type))
    return arrow.large_string() if str(kind) in ("string_view", "null") else kind
