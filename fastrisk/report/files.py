"""Results as CSV and JSON."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

from fastrisk._base import schema
from fastrisk._base.checks import is_pandas
from fastrisk._base.files import replacing
from fastrisk._base.results import Result, is_read_back
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet takes a cell that starts with one of these, or its full-width twin, for a formula.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write beside `path`, then rename over it."""
    with replacing(path) as file:
        file.write(text.encode("utf-8", errors="replace"))


def checked(result: Any) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"expected a result of fastrisk; got {type(result).__name__}")
    return result


def json_text(result: Result) -> str:
    document = {schema.KEY: schema.VERSION, **checked(result).to_dict()}
    return json.dumps(document, indent=2, allow_nan=False)


def write_json(result: Result, path: str | os.PathLike[str]) -> None:
    """Write `result.to_dict()` with a "schema_version", as ``--json`` prints it."""
    write_text(path, json_text(result) + "\n")


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and (
        cell[:1] in ("\t", "\r") or cell.lstrip().startswith(_FORMULA_STARTS)
    ):
        return f"'{cell}"
    return cell


def write_csv(result: Result | pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `result.to_frame()`, or a DataFrame, with one row of headers and every digit.

    Text is quoted, and gets an apostrophe in front if a spreadsheet would take it for a formula.
    A `Backtest`, whose table fastrisk reads back, ends with a column ``schema_version``.
    """
    import csv

    import pandas as pd

    frame = pd.DataFrame(result if is_pandas(result) else checked(result).to_frame())  # type: ignore[arg-type]
    if is_read_back(result):
        frame = frame.assign(**{schema.KEY: schema.VERSION})
    names = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in frame.columns]
    frame = frame.set_axis(names, axis=1)
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    for position, kind in enumerate(frame.dtypes):
        if kind.kind == "O":
            frame.isetitem(position, frame.iloc[:, position].astype(object).map(_inert))  # type: ignore[arg-type]
    # Unquoted, "a;=b" would split into a formula where the list separator is a semicolon.
    frame = frame.rename(columns=_inert)
    write_text(path, frame.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"))
