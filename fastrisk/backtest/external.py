"""Checking forecasts that were made elsewhere, and laying them out as `run` does its own."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base import limits
from fastrisk._base.checks import Floats, confidence_levels, floats, is_pandas, require, whole
from fastrisk.backtest.statistics.inputs import by_label, check_sign
from fastrisk.errors import DataWarning, InputError

ByModel: TypeAlias = ArrayLike | Mapping[str, ArrayLike]

UNNAMED = "forecast"


def distinct_levels(confidence: ArrayLike) -> Floats:
    levels = confidence_levels(confidence)[0]
    if len(set(levels)) < len(levels):
        raise InputError(f"confidence repeats a level: {levels.tolist()}")
    return levels


def _by_model(data: Any, what: str, levels: int) -> dict[str, Any]:
    if data is None:
        return {}
    if not (isinstance(data, Mapping) or (is_pandas(data) and data.ndim == 2 and levels == 1)):
        return {UNNAMED: data}
    named = {str(name): values for name, values in data.items()}
    if len(named) < len(data.keys()):
        raise InputError(f"{what} has two models of the same name")
    return named


def _dates(dates: Any, pnl: Any, days: int) -> NDArray[Any]:
    import pandas as pd

    if dates is None:
        kind = pnl.index.inferred_type if is_pandas(pnl) else ""
        if not kind.startswith(("date", "period", "string")):
            return np.arange(1, days + 1)
        dates = pnl.index.to_timestamp() if kind == "period" else pnl.index
    try:
        if np.asarray(dates).dtype.kind in "iufb":
            raise ValueError("they are numbers")
        index = pd.DatetimeIndex(pd.to_datetime(dates, format="ISO8601")).tz_localize(None)
    except (TypeError, ValueError) as error:
        reason = str(error).partition(". ")[0]
        raise InputError(f"dates must be dates or text such as 2008-10-24: {reason}") from None
    found = index.to_numpy().astype("datetime64[D]")
    if len(found) != days:
        raise InputError(f"dates has {len(found)} values but pnl has {days}")
    if not (rising := (found[1:] > found[:-1])).all():
        at = rising.argmin()
        raise InputError(f"dates must rise; got {found[at + 1]} after {found[at]}")
    return found


def _require(valid: Any, values: Floats, dates: NDArray[Any], name: str, rule: str) -> None:
    if not valid.all():
        at = np.unravel_index(valid.argmin(), valid.shape)
        day = f"day {dates[at[0]]}" if dates.dtype.kind == "i" else dates[at[0]]
        require(False, values[at], f"{name} on {day}", rule)


def _warn_of_overlap(pnl: Floats) -> None:
    # Daily P&L is barely autocorrelated; sums over h days that overlap have 1 - 1/h.
    ranks = pnl.argsort().argsort() - (len(pnl) - 1) / 2
    if len(np.unique(pnl)) > max(50, len(pnl) / 2):
        correlation = ranks[1:] @ ranks[:-1] / (ranks @ ranks)
        if correlation > max(0.35, 4 / len(pnl) ** 0.5):
            warnings.warn(
                f"each P&L has a correlation of {correlation:.2f} with the one before. If they "
                "span several days and overlap, give the horizon, or the tests will not hold",
                DataWarning,
                stacklevel=4,
            )


def gather(
    pnl: Any,
    var: Any,
    es: Any,
    transform: Any,
    dates: Any,
    confidence: Any,
    horizon: int,
    overlap: bool,
) -> dict[str, Any]:
    """The fields of a `Backtest`."""
    levels = distinct_levels(confidence)
    horizon = whole(horizon, "horizon", most=limits.HORIZON_DAYS)
    profit = floats(pnl, "pnl")
    profit = profit[:, 0] if profit.shape[1:] == (1,) else profit
    if profit.ndim != 1 or not profit.size:
        raise InputError(f"pnl must be one series with a value a day; got shape {profit.shape}")
    days = _dates(dates, pnl, len(profit))
    widths = {"var": len(levels), "es": len(levels), "transform": 1}
    given = dict(zip(widths, (var, es, transform), strict=True))
    given = {what: _by_model(data, what, widths[what]) for what, data in given.items()}
    if not (models := list(given["var"])):
        raise InputError("var holds no forecasts")

    found: dict[tuple[str, str], Floats] = {}
    days_of = {"pnl": pnl.index.to_series()} if is_pandas(pnl) else {}
    for what, by_model in given.items():
        for name, data in by_model.items():
            model = models[0] if name == UNNAMED and len(models) == 1 else name
            if model not in models:
                raise InputError(f"{what} must name models that var has ({', '.join(models)})")
            if is_pandas(data):
                days_of = days_of or {f"{what} of {model}": data.index.to_series()}
                data = by_label(days_of | {f"the {what} of {model}": data}).popitem()[1]
            values, shape = floats(data, what), (len(profit), widths[what])
            if values.shape != shape and (values.shape, 1) != (shape[:1], shape[1]):
                raise InputError(
                    f"{what} of {model} has shape {values.shape}; expected {shape}. For several "
                    "models give a mapping from their names"
                )
            found[what, model] = values.reshape(shape)

    start = int(np.isnan(np.column_stack([profit, *found.values()])).any(axis=1).argmin())
    profit, days = profit[start:].copy(), days[start:]
    _require(np.isfinite(profit), profit, days, "pnl", "finite")
    fields: dict[str, Any] = {what: {} for what in (*widths, "status")}
    for model in models:
        for what, width in widths.items():
            absent = np.full((len(profit) + start, width), np.nan)
            fields[what][model] = values = found.get((what, model), absent)[start:].copy()
            if (what, model) in found:
                _check(what, model, values, fields["var"][model], profit, days)
        ordered = fields["var"][model][:, levels.argsort()]
        rising = ordered >= np.maximum.accumulate(ordered, axis=1)
        _require(rising, ordered, days, f"var of {model}", "as high as at any lower level")
        fields["transform"][model] = fields["transform"][model][:, 0]
        fields["status"][model] = np.full(len(profit), "ok")
    overlap = bool(overlap) and horizon > 1
    if not overlap:
        _warn_of_overlap(profit)
    notes = (f"Rows at the start that lack a figure were left out: {start:,}.",) * (start > 0)
    return fields | dict(  # noqa: C408
        dates=days, pnl=profit, confidence=levels, horizon=horizon, overlap=overlap, notes=notes
    )


def _check(what: str, model: str, values: Floats, var: Floats, pnl: Floats, days: Any) -> None:
    name = f"{what} of {model}"
    if what == "transform":
        _require((values >= 0) & (values <= 1), values, days, name, "from 0 to 1")
        return
    unbounded = np.isposinf(values) & (what == "es")  # as it is for a tail with no mean
    _require(np.isfinite(values) | unbounded, values, days, name, "finite")
    check_sign(pnl[:, None], values, name)
    _require(values >= var - 1e-9 * np.abs(var), values, days, name, "at least var")
