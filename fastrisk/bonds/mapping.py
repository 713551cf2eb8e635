"""Cash-flow mapping: many dated present values become a few positions at fixed vertices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base.checks import Floats, choice, finite, floats, is_pandas, require, series
from fastrisk._base.threads import map_blocks, spans, thread_count
from fastrisk._core import mapping as core
from fastrisk.bonds.labels import by_label, by_vertex
from fastrisk.errors import InputError

METHODS = core.METHODS
_BLOCK = 1 << 16


def map_cash_flows(
    times: ArrayLike,
    present_values: ArrayLike,
    *,
    vertices: ArrayLike,
    vols: ArrayLike | None = None,
    correlation: ArrayLike | None = None,
    method: str = "variance",
    rates: ArrayLike | None = None,
    threads: int | None = None,
) -> Any:
    """Split each present value between the two vertices around it, and add up by vertex.

    The lower vertex gets a share w in [0, 1] and the upper 1 - w, so value and sign are kept. A
    flow on a vertex, before the first or after the last goes wholly to that vertex.

    Parameters
    ----------
    times, present_values : shape (flows,)
        Years from today, and signed values today.
    vertices : shape (vertices,)
        Years, ascending.
    vols : shape (vertices,)
        Price vols of zero-coupon bonds at the vertices; `price_vols` makes them from yield vols.
    correlation : shape (vertices, vertices), (vertices - 1,) or ()
        Of those bonds' returns. Only neighbours count, so their correlations alone will do.
    method : {"variance", "linear", "duration"}
        "variance" (RiskMetrics 1996) needs `vols` and `correlation`. It keeps the flow's vol s,
        taken to be linear in time: w^2 s1^2 + (1 - w)^2 s2^2 + 2 w (1 - w) rho s1 s2 = s^2. Of two
        roots it takes the one nearer the linear share.
        "linear" has w = (t2 - t) / (t2 - t1), which keeps Macaulay duration.
        "duration" has w = (D2 - D) / (D2 - D1), which keeps modified duration D = t / (1 + y), for
        the annually compounded yield y. Without `rates` the curve is flat and it equals "linear".
    rates : shape (vertices,)
        Continuous zero rates at the vertices.

    Returns
    -------
    ndarray, shape (vertices,)
        Present value at each vertex; a Series if `vols` is one.

    Examples
    --------
    >>> map_cash_flows([1.25], [100.0], vertices=[1, 2], method="linear")
    array([75., 25.])
    """
    times, present_values = by_label(times=times, present_values=present_values)
    if is_pandas(correlation) and getattr(correlation, "ndim", 0) == 1:  # of neighbours
        correlation = floats(correlation, "correlation")
    vols, rates, correlation = by_vertex(vertices, vols=vols, rates=rates, correlation=correlation)
    grid = Grid(vertices, method, vols, correlation, rates)
    positions = grid.map(times, present_values, threads=thread_count(threads))[0]
    if is_pandas(vols):
        labelled: Any = vols
        return type(labelled)(positions, labelled.index)
    return positions


def price_vols(
    yield_vols: ArrayLike,
    years: ArrayLike,
    yields: ArrayLike,
    *,
    changes: str = "log",
    frequency: int | None = 1,
) -> Any:
    """Price vols of zero-coupon bonds, from the vols of their yields.

    Price vol is modified duration x the vol of absolute yield changes, which is |yield| x the vol
    of log yield changes. Modified duration is years / (1 + yield / frequency).

    Parameters
    ----------
    yield_vols, years, yields
        Decimals and years; they broadcast.
    changes : {"log", "absolute"}
        The yield changes that `yield_vols` was measured on.
    frequency
        How many times a year `yields` compound; None for continuously.
    """
    yield_vols, years, yields = by_label(yield_vols=yield_vols, years=years, yields=yields)
    vols, times, levels = np.broadcast_arrays(*_broadcastable(yield_vols, years, yields))
    require(vols >= 0, vols, "yield_vols", "zero or more")
    require(times >= 0, times, "years", "zero or more")
    require(np.abs(levels) < 1, levels, "yields", "decimals (0.05 for 5%)")
    if choice(changes, "changes", ("log", "absolute")) == "log":
        require(levels > 0, levels, "yields", "positive to have log changes")
        vols = vols * levels
    if frequency is not None:
        times = times / (1 + levels / choice(frequency, "frequency", (1, 2, 3, 4, 6, 12)))
    if is_pandas(yield_vols) and np.shape(yield_vols) == vols.shape:
        labelled: Any = yield_vols
        return type(labelled)(vols * times, *labelled.axes)
    return vols * times


def _broadcastable(yield_vols: ArrayLike, years: ArrayLike, yields: ArrayLike) -> list[Floats]:
    arrays = [finite(yield_vols, "yield_vols"), finite(years, "years"), finite(yields, "yields")]
    shapes = [array.shape for array in arrays]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"yield_vols, years and yields must broadcast; got {shapes}") from None
    return arrays


class Grid:
    """Vertices, with what the kernel needs to know of each stretch between two of them."""

    def __init__(
        self,
        vertices: ArrayLike,
        method: str,
        vols: ArrayLike | None = None,
        correlation: ArrayLike | None = None,
        rates: ArrayLike | None = None,
    ) -> None:
        self.method = METHODS.index(choice(method, "method", METHODS))
        self.vertices = years = ascending(vertices)
        self.size = len(years)
        self.anchors, self.others = np.arange(self.size - 1), np.arange(1, self.size)
        p = q = np.zeros(self.size - 1)
        if method == "variance":
            if vols is None or correlation is None:
                raise InputError("method 'variance' needs vols and correlation; 'linear' does not")
            vol = per_vertex(vols, "vols", self.size)
            require(vol >= 0, vol, "vols", "zero or more", vols)
            rising = vol[1:] >= vol[:-1]
            self.anchors, self.others = self.anchors + rising, self.others - rising
            high, low = vol[self.anchors], vol[self.others]
            unit = np.where(high > 0, high, 1.0)
            p, q = (high - low) / unit, (1 - _neighbours(correlation, self.size)) * low / unit
        elif method == "duration" and rates is not None:
            rate = per_vertex(rates, "rates", self.size)
            require(np.abs(rate) < 1, rate, "rates", "decimals (0.05 for 5%)", rates)
            q = np.diff(rate)
        anchor = years[self.anchors]
        self.stretches = np.column_stack([anchor, years[self.others] - anchor, p, q])
        if self.size == 1:  # an endless stretch, whose anchor gets everything
            self.anchors = self.others = np.zeros(1, dtype=int)
            self.vertices = np.array([years[0], np.inf])
            self.stretches = np.array([[years[0], np.inf, 0.0, 0.0]])
            self.method = METHODS.index("linear")

    def map(
        self,
        times: ArrayLike,
        present_values: ArrayLike,
        groups: NDArray[np.int64] | None = None,
        rows: int = 1,
        *,
        threads: int = 1,
    ) -> Floats:
        """Positions, shape (rows, vertices); flow i counts in row `groups[i]`."""
        years, values = floats(times, "times"), floats(present_values, "present_values")
        if years.shape != values.shape or years.squeeze().ndim > 1:
            raise InputError(
                "times and present_values must be two series of one length; "
                f"got shapes {years.shape} and {values.shape}"
            )
        flat_years, flat_values = years.ravel(), values.ravel()
        if groups is not None and len(groups) and not 0 <= groups.min() <= groups.max() < rows:
            raise IndexError("a group is not among the rows")

        def work(block: slice) -> Floats:
            out = np.zeros((rows, len(self.stretches), 2))
            flows = flat_years[block], flat_values[block], None if groups is None else groups[block]
            valid = core.map_flows(self.method, self.vertices, self.stretches, *flows, out)
            return out if valid else out * np.nan

        # Every block has its own copy of the rows, so many rows call for long blocks.
        blocks = spans(years.size, max(_BLOCK, 64 * rows * self.size))
        positions = np.zeros((rows, self.size))
        with np.errstate(all="ignore"):
            pairs = sum(map_blocks(work, blocks, threads), np.zeros((rows, len(self.stretches), 2)))
            np.add.at(positions.T, self.anchors, pairs[..., 0].T)
            np.add.at(positions.T, self.others, pairs[..., 1].T)
        if not np.isfinite(positions).all():
            require(np.isfinite(years) & (years >= 0), years, "times", "finite, from 0 up", times)
            finite(present_values, "present_values")
            raise InputError("present_values are too large to add up")
        return positions


def ascending(vertices: ArrayLike) -> Floats:
    """`vertices` as years that rise strictly from 0 or more."""
    years = series(vertices, "vertices")
    rising = np.diff(years, prepend=-np.inf) > 0
    require(rising & (years >= 0), years, "vertices", "years from 0 up, strictly ascending")
    return years


def per_vertex(data: ArrayLike, name: str, size: int) -> Floats:
    """`data` as one finite number for each of `size` vertices."""
    values = series(data, name)
    if len(values) != size:
        raise InputError(f"{name} needs one value for each of {size} vertices; got {len(values)}")
    return values


def _neighbours(correlation: ArrayLike, size: int) -> Floats:
    values = finite(correlation, "correlation")
    require(np.abs(values) <= 1 + 1e-12, values, "correlation", "from -1 to 1", correlation)
    if values.shape == (size, size):
        expected = np.where(np.eye(size, dtype=bool), 1.0, values.T)
        rule = "symmetric, with ones on the diagonal"
        require(np.abs(values - expected) < 1e-8, values, "correlation", rule, correlation)
        values = np.diagonal(values, 1)
    elif values.shape not in ((), (size - 1,)):
        raise InputError(
            f"correlation must be a {size} x {size} matrix, or {size - 1} correlations between "
            f"neighbours; got shape {values.shape}"
        )
    return np.clip(values, -1, 1)
