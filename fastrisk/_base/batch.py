"""One fit for each column of a table, or for each rolling window of each column."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, finite, is_pandas, whole
from fastrisk._base.order import require_oldest_first
from fastrisk._base.results import Result, plain
from fastrisk._base.threads import map_blocks, spans, thread_count
from fastrisk.errors import ConvergenceWarning, InputError

if TYPE_CHECKING:
    import pandas as pd

_NO_WINDOW = "no full window yet"
_Fits = TypeVar("_Fits", bound="Fits")


class Samples(NamedTuple):
    """A table of days by columns, and the windows into which it is cut."""

    source: Any
    values: Floats
    window: int | None

    @classmethod
    def of(cls, data: Any, name: str, window: int | None, least: int) -> Samples:
        values = finite(data, name)
        if values.ndim not in (1, 2) or values.size == 0:
            raise InputError(f"{name} must be a series or a table; got shape {values.shape}")
        if window is not None:
            window = whole(window, "window", least)
            require_oldest_first(data, name)
        needed = least if window is None else window + 1
        if len(values) < needed:
            raise InputError(f"{name} needs at least {needed} rows; got {len(values)}")
        return cls(data, values, window)

    @property
    def length(self) -> int:
        return self.window or len(self.values)

    def fit(self, kernel: Callable[[Floats], Floats], threads: int | None, size: int) -> Floats:
        """`kernel`'s row for each sample, last axis; it gets about `size` values at a time."""
        table = self.values.reshape(len(self.values), -1)
        step = max(1, size // self.length)
        if self.window is None:
            blocks = [table.T[span] for span in spans(table.shape[1], step)]
        else:
            windows = np.lib.stride_tricks.sliding_window_view(table[:-1].T, self.window, axis=1)
            blocks = [column[span] for column in windows for span in spans(len(column), step)]
        rows = np.concatenate(map_blocks(kernel, blocks, thread_count(threads)))
        if self.window is None:
            return rows
        dated = np.full((*table.shape, rows.shape[1]), np.nan)
        dated[self.window :] = rows.reshape(table.shape[1], -1, rows.shape[1]).swapaxes(0, 1)
        return dated.reshape(*self.values.shape, -1)

    def axes(self) -> list[pd.Index[Any]] | None:
        """The labels of the fits, if the data had any."""
        if not is_pandas(self.source):
            return None
        if self.window is None:
            return [(self.source if self.values.ndim == 2 else self.source.to_frame()).columns]
        return list(self.source.axes)


def sorted_rows(samples: Floats) -> Floats:
    """A C-ordered copy with each row ascending, as the kernels want it."""
    rows = np.array(samples, order="C", ndmin=2)
    rows.sort()
    return rows


def magnitude(values: Floats) -> Floats:
    """A power of two near each row's largest value, to divide by before squaring."""
    return np.asarray(np.ldexp(0.5, np.frexp(np.abs(values).max(axis=-1))[1]))


@dataclass(frozen=True, eq=False, repr=False)
class Fits(Result):
    """Many fits. Each figure has one value per column, or, if rolling, the shape of the data.

    Row t of a rolling run comes from the `window` rows before t. Where there is no estimate the
    figures are NaN and `status` says why. pandas in gives labelled figures.
    """

    method: str
    window: int | None
    observations: int
    _rows: Floats = field(repr=False)
    _axes: list[pd.Index[Any]] | None = field(repr=False)

    # A kernel's row: the parameters, their errors, the log-likelihood, one more figure, a status.
    _names: ClassVar[tuple[str, ...]]
    _extra: ClassVar[str]
    _statuses: ClassVar[tuple[str, ...]]

    @property
    def params(self) -> Mapping[str, Any]:
        """The estimates, by name."""
        return {name: self._label(self._rows[..., i]) for i, name in enumerate(self._names)}

    @property
    def standard_errors(self) -> Mapping[str, Any]:
        """Their standard errors; NaN where the theory gives none."""
        errors = self._rows[..., len(self._names) :]
        return {name: self._label(errors[..., i]) for i, name in enumerate(self._names)}

    @property
    def loglikelihood(self) -> Any:
        return self._label(self._rows[..., -3])

    @property
    def status(self) -> Any:
        """What is wrong with each fit, or "ok" if nothing is."""
        codes = np.nan_to_num(self._rows[..., -1], nan=-1).astype(np.intp)
        return self._label(np.array([*self._statuses, _NO_WINDOW], dtype=object)[codes])

    @property
    def converged(self) -> Any:
        """Whether each status is "ok"."""
        return self._label(self._rows[..., -1] == 0)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        axes = self._axes or [pd.RangeIndex(size) for size in self._rows.shape[:-1]]
        index = axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)
        return pd.DataFrame({k: np.ravel(v) for k, v in self._columns().items()}, index=index)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {name: plain(v) for name, v in self._columns().items()}

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.to_frame()!r}"

    def _columns(self) -> dict[str, Any]:
        errors = {f"{k}_error": v for k, v in self.standard_errors.items() if k != "threshold"}
        rest = {"loglikelihood": self.loglikelihood, self._extra: self._label(self._rows[..., -2])}
        return {**self.params, **errors, **rest, "status": self.status}

    def _label(self, values: NDArray[Any]) -> Any:
        if self._axes is None:
            return values
        import pandas as pd

        return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, *self._axes)

    def _warn(self) -> None:
        codes = self._rows[..., -1]
        found, counts = np.unique(codes[codes > 0], return_counts=True)
        if len(found):
            kinds = "; ".join(
                f"{n:,}: {self._statuses[int(code)]}" for code, n in zip(found, counts, strict=True)
            )
            message = f"{counts.sum():,} of {np.sum(codes >= 0):,} fits are flagged ({kinds})"
            warnings.warn(f"{message}. See their status", ConvergenceWarning, stacklevel=4)


def collect(kind: type[_Fits], method: str, samples: Samples, rows: Floats) -> _Fits:
    """The fits of `samples`, with one warning for all that are flagged."""
    fits = kind(method, samples.window, samples.length, rows, samples.axes())
    fits._warn()
    return fits
