"""Validation and conversion of arguments, done once at the boundary."""

from __future__ import annotations

import importlib
import math
import operator
import secrets
import sys
from collections.abc import Collection
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastrisk.errors import InputError, MissingDependencyError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int32]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
_Choice = TypeVar("_Choice")


def is_pandas(data: object) -> bool:
    """Whether `data` is a Series or DataFrame, without importing pandas to find out."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, (pandas.Series, pandas.DataFrame))


def floats(data: Any, name: str) -> Floats:
    """`data` as aligned, native float64, copied only if need be. Missing values become NaN."""
    if type(data) is np.ndarray and data.dtype == np.float64 and data.flags.aligned:
        return data
    try:
        if not is_pandas(data) and (dated := _date_column(data)):
            raise TypeError(f"its column {dated!r} holds dates; sort by it and leave it out")
        array = np.asanyarray(data)
        if array.dtype.kind == "O" and is_pandas(data):
            array = data.to_numpy(dtype=object, na_value=np.nan)
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype.kind == "O":
            for item in array.flat:
                if isinstance(item, (str, bytes)):
                    raise TypeError(f"it holds the text {item!r}")
        converted: Floats = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers, but {error}") from None
    if type(converted) is not np.ndarray:
        converted = np.asarray(np.ma.filled(converted, np.nan))
    return converted if converted.flags.aligned else converted.copy()


def _date_column(table: Any) -> str | None:
    """The first such column of a Polars frame, which would give its dates to NumPy as numbers."""
    if not hasattr(table, "iter_columns"):
        return None
    return next((own.name for own in table.iter_columns() if own.dtype.is_temporal()), None)


def require(valid: Any, values: Floats, name: str, rule: str, source: Any = None) -> None:
    """Raise at the first element that is not `valid`, by label too if `source` has labels."""
    if np.asarray(valid).all():
        return
    index = tuple(int(i) for i in np.unravel_index(np.argmin(valid), values.shape))
    where = f" at position {index[0] if len(index) == 1 else index}" if index else ""
    if is_pandas(source) and np.shape(source) == values.shape:
        axes = zip(source.axes, index, strict=True)
        where += f" ({', '.join(str(axis[i]).removesuffix(' 00:00:00') for axis, i in axes)})"
    raise InputError(f"{name} must be {rule}; got {values[index]}{where}")


def finite(data: Any, name: str) -> Floats:
    """`data` as float64, of any shape, with every value finite."""
    values = floats(data, name)
    require(np.isfinite(values), values, name, "finite", data)
    return values


def series(data: Any, name: str, least: int = 1) -> Floats:
    """`data` as a contiguous vector of at least `least` finite values; one column will do."""
    values = finite(data, name)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"{name} must be one series; got shape {values.shape}")
    if len(values) < least:
        raise InputError(f"{name} needs at least {least} values; got {len(values)}")
    return np.ascontiguousarray(values)


def number(value: Any, name: str, above: float = -math.inf, below: float = math.inf) -> float:
    """`value` as one finite float, strictly between the bounds."""
    try:
        if isinstance(value, (str, bytes, bool, np.timedelta64, np.datetime64)):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number; got {value!r}") from None
    if not above < result < below:
        bounds = [f"above {above:g}"] * (above > -math.inf) + [f"below {below:g}"] * (
            below < math.inf
        )
        rule = " and ".join(bounds) if math.isfinite(result) else "finite"
        raise InputError(f"{name} must be {rule}; got {result}")
    return result


def whole(value: Any, name: str, least: int = 1, most: int = sys.maxsize) -> int:
    """`value` as an int from `least` to `most`."""
    try:
        if isinstance(value, bool):
            raise TypeError
        result = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number; got {value!r}") from None
    if result < least:
        raise InputError(f"{name} must be at least {least:,}; got {result:,}")
    if result > most:
        raise InputError(f"{name} must be at most {most:,}; got {result:,}")
    return result


def choice(value: _Choice, name: str, options: Collection[object]) -> _Choice:
    """`value`, if it is one of `options`."""
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
    return value


def confidence_level(confidence: Any) -> float:
    """One confidence level, at least 0.5 and below 1."""
    if isinstance(confidence, np.float32):  # as written, not as its nearest double
        confidence = float(str(confidence))
    level = number(confidence, "confidence")
    if not 0.5 <= level < 1:
        meant = level / 100 if 50 <= level < 100 else 1 - level if 0 < level < 0.5 else None
        raise InputError(
            "confidence is the probability of not exceeding VaR, from 0.5 to below 1, such as "
            f"0.99; got {level:g}" + (f". Did you mean {meant:g}?" if meant else "")
        )
    return level


def confidence_levels(confidence: Any) -> tuple[Floats, bool]:
    """One level or several as a vector, and whether a bare scalar was given."""
    scalar = isinstance(confidence, (float, str)) or np.ndim(confidence) == 0
    levels = [confidence_level(level) for level in ([confidence] if scalar else confidence)]
    if not levels:
        raise InputError("confidence needs at least one level; got none")
    return np.array(levels), scalar


def significance_level(significance: Any) -> float:
    """A test's chance of rejecting what is true, above 0 and at most 0.5."""
    level = number(significance, "significance", 0, 1)
    if level > 0.5:
        raise InputError(
            f"significance is the chance of rejecting what is true, such as 0.05; got {level:g}"
        )
    return level


def probabilities(confidence: Any) -> Floats:
    """The levels at which a distribution is asked for quantiles: any from 0 to 1, exclusive."""
    levels = finite(confidence, "confidence")
    require((levels > 0) & (levels < 1), levels, "confidence", "between 0 and 1")
    return levels


def checked_seed(seed: Any) -> int:
    """`seed` as a key of the random generator."""
    return whole(seed, "seed", 0, 2**64 - 1)


def settle_seed(seed: int | None) -> int:
    """`seed`, or a new one for the result to record."""
    # 53 bits survive a trip through JSON readers that hold every number as a double.
    return secrets.randbits(53) if seed is None else checked_seed(seed)


def optional(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra of fastrisk installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"this needs {module.partition('.')[0]}: pip install 'fastrisk[{extra}]'"
        ) from error
