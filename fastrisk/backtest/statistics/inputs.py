"""Daily series as the tests take them: days along axis 0, any number of series beside it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, finite, floats, is_pandas, require
from fastrisk._base.order import in_order, require_oldest_first
from fastrisk.errors import DataWarning, InputError

Flags: TypeAlias = NDArray[np.bool_]

MOST_LAGS = 250
_MOST_DAYS = 2**31 - 2  # the compiled tally counts days in 32 bits


@dataclass(frozen=True, eq=False)
class Layout:
    """How the caller arranged the series, so that answers can be handed back the same way."""

    days: int
    shape: tuple[int, ...]
    columns: Any = None

    @classmethod
    def of(cls, values: NDArray[Any], name: str, *sources: Any) -> Layout:
        if values.ndim == 0 or values.size == 0 or len(values) > _MOST_DAYS:
            raise InputError(f"{name} must hold one value for each day; got shape {values.shape}")
        frames = (s for s in sources if is_pandas(s) and s.ndim == 2 and s.shape == values.shape)
        return cls(len(values), values.shape[1:], next((frame.columns for frame in frames), None))

    def restore(self, values: NDArray[Any]) -> Any:
        """One value per series as a scalar, an array or a Series, as the input was."""
        if not self.shape:
            return values.item()
        if self.columns is not None:
            import pandas as pd

            return pd.Series(values, index=self.columns, copy=True)
        shaped = values.reshape(self.shape)
        shaped.flags.writeable = False
        return shaped

    @property
    def index(self) -> Any:
        """Row labels for a table with one row per series."""
        import pandas as pd

        if len(self.shape) > 1:
            return pd.MultiIndex.from_product([range(length) for length in self.shape])
        return self.columns


def flags(exceptions: Any) -> tuple[Flags, Layout]:
    """`exceptions` as booleans of shape (days, series)."""
    require_oldest_first(exceptions, "exceptions")
    table = exceptions.to_numpy() if is_pandas(exceptions) else exceptions
    if type(table) is not np.ndarray or table.dtype != np.bool_:
        values = floats(exceptions, "exceptions")
        table = np.asarray(values == 1)
        require(table | (values == 0), values, "exceptions", "true or false", exceptions)
    layout = Layout.of(table, "exceptions", exceptions)
    return table.reshape(layout.days, -1), layout


def oldest_first(**named: Any) -> list[Any]:
    """The same data, matched by day, for tests of a sequence: any dates must ascend."""
    named = by_label(named, axes=1)
    for name, data in named.items():
        require_oldest_first(data, name)
    return list(named.values())


def by_label(named: dict[str, Any], axes: int = 2) -> dict[str, Any]:
    """The same data, with what pandas holds put in the order of the first to have that axis."""
    ordered = dict(named)
    leaders: dict[int, tuple[str, Any]] = {}
    for name, data in named.items():
        for axis, labels in enumerate(data.axes[:axes] if is_pandas(data) else ()):
            leader, wanted = leaders.setdefault(axis, (name, labels))
            ordered[name] = in_order(ordered[name], axis, wanted, name, leader)
    return ordered


def aligned(**named: Any) -> tuple[list[Floats], Layout]:
    """Finite arrays of one shape, (days, series). A scalar or one series serves every series."""
    named = by_label(named)
    arrays = {name: finite(data, name) for name, data in named.items()}
    widest = max(arrays, key=lambda name: arrays[name].ndim)
    shape = arrays[widest].shape
    layout = Layout.of(arrays[widest], widest, *named.values())
    for name, values in arrays.items():
        if values.shape not in (shape, shape[:1], ()):
            raise InputError(f"{name} has shape {values.shape} but {widest} has {shape}")
    table = (layout.days, arrays[widest].size // layout.days)
    columns = (values.reshape(len(values) if values.ndim else 1, -1) for values in arrays.values())
    return [np.broadcast_to(values, table) for values in columns], layout


def forecasts(**named: Any) -> tuple[list[Floats], Layout]:
    """`aligned`, for arguments called pnl, var and perhaps es, with their signs checked."""
    arrays, layout = aligned(**named)
    given = dict(zip(named, arrays, strict=True))
    for name in ("var", "es"):
        if name in given:
            check_sign(given["pnl"], given[name], name)
    if "es" in given:
        var, es = given["var"], given["es"]
        valid = (es >= var - 1e-9 * np.abs(var)).reshape(layout.days, *layout.shape)
        require(valid, es.reshape(valid.shape), "es", "at least var", by_label(named)["es"])
    return arrays, layout


def check_sign(pnl: Floats, forecast: Floats, name: str) -> None:
    """Notice quantiles of P&L given as VaR or ES."""
    # A negative VaR is right if even the bad outcome is a gain, but then it is seldom exceeded.
    share = float(np.max(((forecast < 0) & (-pnl > forecast)).mean(axis=0)))
    found = f"{name} is negative, and exceeded, on {share:.0%} of days"
    if share > 0.5:
        raise InputError(
            f"{found}, but VaR and ES are positive losses. If these are quantiles of P&L, "
            "negate them"
        )
    if share > 0.1:
        warnings.warn(f"{found}; VaR and ES are positive losses", DataWarning, stacklevel=4)


def positive(values: Floats, layout: Layout, name: str, source: Any) -> None:
    shaped = values.reshape(layout.days, *layout.shape)
    require(shaped > 0, shaped, name, "positive, because it divides", source)


def transforms(transform: Any) -> tuple[Floats, Layout]:
    """Rosenblatt transforms as probabilities of shape (days, series)."""
    require_oldest_first(transform, "transform")
    values = finite(transform, "transform")
    require((values >= 0) & (values <= 1), values, "transform", "from 0 to 1", transform)
    layout = Layout.of(values, "transform", transform)
    return values.reshape(layout.days, -1), layout
