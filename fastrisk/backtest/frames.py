"""A table with a row for each model, level and day, taken apart into the fields of a `Backtest`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base import schema
from fastrisk._base.checks import floats, is_pandas
from fastrisk.backtest.external import UNNAMED, distinct_levels
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_USUAL_LEVEL = 0.99
_USUAL = {"horizon": 1, "overlap": True, "age": False, "base": ""}


def checked(frame: Any) -> pd.DataFrame:
    """`frame` with its columns in lower case and its dates in the index."""
    import pandas as pd

    if hasattr(frame, "to_dicts") and not is_pandas(frame):  # Polars
        frame = pd.DataFrame(frame.to_dicts())
    if not is_pandas(frame) or frame.ndim != 2:
        raise InputError(f"frame must be a DataFrame; got {type(frame).__name__}")
    table: pd.DataFrame = frame.rename(columns=lambda name: str(name).strip().lower())
    if schema.KEY in table:
        schema.check_version(table[schema.KEY].dropna())
    if not {"pnl", "var"} <= set(table.columns) or table.columns.has_duplicates:
        raise InputError(
            f"frame needs one column each of pnl and var; it has {list(table.columns)}"
        )
    if table.empty:
        raise InputError("frame has no rows")
    return table.set_index("date") if "date" in table else table


def settings(frame: pd.DataFrame, **asked: Any) -> dict[str, Any]:
    """What holds for every row: as the table says, else as asked, else the usual."""
    found: dict[str, Any] = {}
    for name, usual in _USUAL.items():
        cells = frame[name].dropna().unique().tolist() if name in frame else []
        stated = [_like(usual, cell, name) for cell in cells if cell != ""]
        if name == "overlap" and found["horizon"] == 1:
            stated = []  # single days cannot overlap, whatever is said
        if len(stated) > 1:
            raise InputError(f"the forecasts must share one {name}; they have {stated[:5]}")
        wish = asked.get(name)
        if stated and wish not in (None, "", *stated):
            raise InputError(f"the forecasts say that {name} is {stated[0]}, not {wish}")
        found[name] = stated[0] if stated else usual if wish is None else wish
    return found


def _like(usual: Any, cell: Any, name: str) -> Any:
    if isinstance(usual, bool):
        if cell not in (True, False):
            raise InputError(f"the column {name} must hold True or False; got {cell!r}")
        return bool(cell)
    # A column of whole numbers turns into floats once it has a gap.
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def by_model(
    frame: pd.DataFrame, confidence: ArrayLike | None
) -> tuple[list[float], dict[str, list[pd.DataFrame]]]:
    """The levels to test, and each model's rows at each of them."""
    asked = [] if confidence is None else distinct_levels(confidence).tolist()
    stated = np.full(len(frame), np.nan)
    if "confidence" in frame:
        stated = floats(frame["confidence"], "the column confidence")
    if asked[1:] and np.isnan(stated).any():
        raise InputError(
            "forecasts without a confidence column are at one confidence level; give that one"
        )
    stated = np.where(np.isnan(stated), asked[0] if asked else _USUAL_LEVEL, stated)
    levels = asked or list(dict.fromkeys(stated.tolist()))
    names = np.array(list(map(str, frame["model"])) if "model" in frame else [UNNAMED] * len(frame))
    parts: dict[str, list[pd.DataFrame]] = {}
    for name in dict.fromkeys(names.tolist()):
        own = names == name
        parts[name] = [frame[own & (abs(stated - level) < 1e-9)] for level in levels]
        if absent := [x for x, part in zip(levels, parts[name], strict=True) if part.empty]:
            has = " ".join(f"{level:g}" for level in np.unique(stated[own]))
            raise InputError(
                f"{name} is at confidence {has}, so it cannot be tested at {absent[0]:g}; ask "
                f"for a level that every model has, as in --confidence {has}"
            )
    return levels, parts


def figures(levels: list[float], parts: dict[str, list[pd.DataFrame]]) -> tuple[Any, ...]:
    """The P&L, on which all parts must agree, and VaR, ES and the transform by model."""
    first = next(iter(parts))
    pnl = parts[first][0]["pnl"]
    found: dict[str, dict[str, Any]] = {"var": {}, "es": {}, "transform": {}}
    for name, tables in parts.items():
        for level, part in zip(levels, tables, strict=True):
            if not part["pnl"].equals(pnl):
                raise InputError(
                    f"{name} at {level:g} and {first} at {levels[0]:g} must have the same dates "
                    "and P&L to be compared"
                )
            if "transform" in part and not part["transform"].equals(tables[0]["transform"]):
                raise InputError(f"the transform of {name} must be the same at every level")
        for what, models in found.items():
            if what == "var" or any(what in part and part[what].notna().any() for part in tables):
                used = tables[:1] if what == "transform" else tables
                models[name] = np.column_stack([floats(part[what], what) for part in used])
    return pnl, *found.values()


def statuses(parts: dict[str, list[pd.DataFrame]], days: int) -> dict[str, Any]:
    """Each model's status on its last `days` rows; "ok" where none is given."""
    found = {name: np.full(days, "ok") for name in parts}
    for name, (part, *_) in parts.items():
        if "status" in part:
            cells = part["status"].iloc[-days:]
            found[name] = np.array([x if isinstance(x, str) and x else "ok" for x in cells])
    return found
