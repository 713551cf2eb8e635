"""Value-at-Risk and Expected Shortfall of samples of P&L."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import (
    Floats,
    choice,
    confidence_levels,
    floats,
    is_pandas,
    require,
    series,
    whole,
)
from fastrisk._base.order import in_order, require_oldest_first
from fastrisk._base.threads import map_blocks, spans, thread_count
from fastrisk._core import tails as core
from fastrisk.errors import InputError

Method = Literal["empirical", "linear"]
Missing = Literal["error", "drop"]
METHODS = ("empirical", "linear")

_VALUES_PER_TASK = 1 << 19
_FLOAT64 = np.dtype(np.float64)


class TailRisk(NamedTuple):
    """VaR and ES, each shaped as `value_at_risk` describes."""

    var: Any
    es: Any


def value_at_risk(
    pnl: ArrayLike,
    confidence: ArrayLike = 0.99,
    *,
    weights: ArrayLike | None = None,
    method: Method = "empirical",
    from_mean: bool = False,
    missing: Missing = "error",
    threads: int | None = None,
) -> Any:
    """The loss that is not exceeded with probability `confidence`.

    Parameters
    ----------
    pnl : array of shape (n,) or (n, columns)
        P&L or returns, profit positive. Each column is a sample.
    confidence : float or sequence of floats
        Such as 0.99.
    weights : array of shape (n,), optional
        Relative probabilities of the rows. A Series is matched to pandas input by label.
    method : "empirical" or "linear"
        The smallest loss x with F(x) >= confidence, or Excel's PERCENTILE.
    from_mean : bool
        Measure the loss from the mean P&L instead of from zero.
    missing : "error" or "drop"
        What to do about NaN and infinite values. Each column drops only its own.
    threads : int, optional
        Columns are shared among threads.

    Returns
    -------
    float, or array of shape (levels,), (columns,) or (levels, columns)
        A loss in the units of `pnl`; negative if even that outcome is a profit. pandas input
        gives labelled output.
    """
    plain = weights is None and threads is None and not from_mean
    if plain and method == "empirical" and missing == "error":
        result = _short_cut(pnl, confidence, False)
        if result is not None:
            return result
    return _measure(pnl, confidence, weights, method, from_mean, missing, threads).var


def expected_shortfall(
    pnl: ArrayLike,
    confidence: ArrayLike = 0.99,
    *,
    weights: ArrayLike | None = None,
    from_mean: bool = False,
    missing: Missing = "error",
    threads: int | None = None,
) -> Any:
    """The mean loss in the worst 1 - `confidence` of outcomes (Acerbi and Tasche, 2002).

    The point on the tail's edge counts with the fraction of its weight that lies inside.
    Arguments and result are as for `value_at_risk`.
    """
    if weights is None and threads is None and not from_mean and missing == "error":
        result = _short_cut(pnl, confidence, True)
        if result is not None:
            return result
    return _measure(pnl, confidence, weights, "empirical", from_mean, missing, threads).es


def tail_risk(
    pnl: ArrayLike,
    confidence: ArrayLike = 0.99,
    *,
    weights: ArrayLike | None = None,
    method: Method = "empirical",
    from_mean: bool = False,
    missing: Missing = "error",
    threads: int | None = None,
) -> TailRisk:
    """`value_at_risk` and `expected_shortfall` as a pair, for the price of one."""
    return _measure(pnl, confidence, weights, method, from_mean, missing, threads)


def rolling_value_at_risk(
    pnl: ArrayLike,
    window: int,
    confidence: ArrayLike = 0.99,
    *,
    method: Method = "empirical",
    threads: int | None = None,
) -> Any:
    """Row t is the `value_at_risk` of the `window` rows before t, and NaN until there are enough.

    The result has the shape of `pnl`. Several levels add a leading axis to an array, or an outer
    level to the columns of pandas output.
    """
    return _roll(pnl, window, confidence, method, False, threads)


def rolling_expected_shortfall(
    pnl: ArrayLike, window: int, confidence: ArrayLike = 0.99, *, threads: int | None = None
) -> Any:
    """As `rolling_value_at_risk`, for `expected_shortfall`."""
    return _roll(pnl, window, confidence, "empirical", True, threads)


def column_tails(
    pnl: Floats, weights: Floats | None, levels: Floats, linear: bool = False, threads: int = 1
) -> tuple[Floats, Floats, Floats]:
    """VaR and ES, shape (levels, columns), and the mean, which is finite if its column is."""
    order = levels.argsort(kind="stable")
    ascending, count = levels[order], len(levels)
    out = np.empty((pnl.shape[1], 2 * count + 1))
    map_blocks(
        lambda span: core.of_columns(pnl[:, span], weights, ascending, linear, out[span]),
        _column_blocks(pnl),
        threads,
    )
    both = out[:, :-1].T.reshape(2, count, len(out)).take(order.argsort(), axis=1)
    return both[0], both[1], out[:, -1]


def checked_weights(weights: ArrayLike, size: int) -> Floats:
    """`weights` as a vector of `size` finite, non-negative numbers that are not all zero."""
    values = series(weights, "weights")
    if len(values) != size:
        raise InputError(f"there are {len(values)} weights for {size} values")
    require(values >= 0, values, "weights", "zero or more", weights)
    if not (largest := values.max()):
        raise InputError("the weights are all zero")
    return values if 1e-100 < largest < 1e100 else values / largest


def _short_cut(pnl: Any, confidence: Any, shortfall: bool) -> float | None:
    """The answer for one short, clean vector, where checking would cost more than computing."""
    if (
        type(pnl) is np.ndarray
        and type(confidence) is float
        and 0.5 <= confidence < 1
        and pnl.dtype is _FLOAT64
        and pnl.strides == (8,)
        and 0 < len(pnl) < 20_000
        and pnl.flags.aligned
    ):
        result = core.of_vector(pnl, confidence, shortfall)
        return result if result == result else None
    return None


def _sample(pnl: ArrayLike) -> Floats:
    values = floats(pnl, "pnl")
    if values.ndim not in (1, 2) or len(values) == 0:
        raise InputError(f"pnl must have shape (n,) or (n, columns), n > 0; got {values.shape}")
    return values


def _column_blocks(pnl: Floats) -> list[slice]:
    columns = _VALUES_PER_TASK // len(pnl)
    return spans(pnl.shape[1], columns - columns % 16 or columns or 1)


def _measure(
    pnl: Any,
    confidence: ArrayLike,
    weights: ArrayLike | None,
    method: str,
    from_mean: bool,
    missing: str,
    threads: int | None,
) -> TailRisk:
    levels, one_level = confidence_levels(confidence)
    linear = choice(method, "method", METHODS) == "linear"
    choice(missing, "missing", ("error", "drop"))
    values = _sample(pnl)
    matrix = values[:, None] if values.ndim == 1 else values
    if is_pandas(weights) and is_pandas(pnl):
        weights = in_order(weights, 0, pnl.index, "weights", "pnl")
    mass = None if weights is None else checked_weights(weights, len(values))
    var, es, mean = column_tails(matrix, mass, levels, linear, thread_count(threads))

    for j in np.flatnonzero(~np.isfinite(mean)):
        if missing == "error":
            require(np.isfinite(values), values, "pnl", "finite (or pass missing='drop')", pnl)
        keep = np.isfinite(matrix[:, j])
        kept = None if mass is None else mass[keep]
        if not (keep if kept is None else kept).any():
            raise InputError(f"column {j} of pnl has no values left once the missing are dropped")
        column = column_tails(matrix[keep, j : j + 1], kept, levels, linear)
        var[:, j], es[:, j], mean[j] = column[0][:, 0], column[1][:, 0], column[2][0]
        if not np.isfinite(mean[j]):
            raise InputError(f"column {j} of pnl is too large: its weighted sum overflows")
    if from_mean:
        var, es = var + mean, es + mean
    return TailRisk(
        _shaped(var, pnl, values, levels, one_level), _shaped(es, pnl, values, levels, one_level)
    )


def _shaped(result: Floats, pnl: Any, values: Floats, levels: Floats, one_level: bool) -> Any:
    if one_level and values.ndim == 1:
        return float(result[0, 0])
    if not is_pandas(pnl):
        return result[0] if one_level else result[:, 0] if values.ndim == 1 else result
    import pandas as pd

    if one_level:
        return pd.Series(result[0], index=pnl.columns)
    index = pd.Index(levels, name="confidence")
    if values.ndim == 1:
        return pd.Series(result[:, 0], index=index, name=pnl.name)
    return pd.DataFrame(result, index=index, columns=pnl.columns)


def _roll(
    pnl: Any, window: int, confidence: ArrayLike, method: str, shortfall: bool, threads: int | None
) -> Any:
    levels, one_level = confidence_levels(confidence)
    linear = choice(method, "method", METHODS) == "linear"
    values = _sample(pnl)
    if (window := whole(window, "window")) > len(values):
        raise InputError(f"the window is {window:,} rows, but pnl has only {len(values):,}")
    require_oldest_first(pnl, "pnl")
    matrix = values[:, None] if values.ndim == 1 else values
    out = np.empty((len(levels), matrix.shape[1], len(values)))
    finite = map_blocks(
        lambda span: core.rolling(matrix[:, span], window, levels, linear, shortfall, out[:, span]),
        spans(matrix.shape[1], 16 * max(1, 8192 // len(values))),
        thread_count(threads),
    )
    if not all(finite):
        require(np.isfinite(values), values, "pnl", "finite", pnl)

    result = out[:, 0] if values.ndim == 1 else out.transpose(0, 2, 1)
    if not is_pandas(pnl):
        return result[0] if one_level else result
    import pandas as pd

    labelled = [
        pd.Series(level, pnl.index, name=pnl.name)
        if values.ndim == 1
        else pd.DataFrame(level, pnl.index, pnl.columns)
        for level in result
    ]
    return (
        labelled[0] if one_level else pd.concat(labelled, axis=1, keys=levels, names=["confidence"])
    )
