"""Plots of fitted vol and tail models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastrisk._base.checks import choice, is_pandas
from fastrisk.report.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.extremes import GevFit, GpdFit, ThresholdCurve
    from fastrisk.volatility import GarchFit


def plot_volatility(fit: GarchFit, *, ax: Axes | None = None) -> Axes:
    """The residuals of a GARCH fit, inside a band of two conditional vols."""
    ax, vols = style.axes(ax), np.asarray(fit.vols)
    dated = is_pandas(fit.vols) and fit.vols.index.dtype.kind == "M"
    days = fit.vols.index.tz_localize(None).to_numpy() if dated else np.arange(1, len(vols) + 1)
    bars = style.spikes(ax, days, np.asarray(fit.residuals))
    line, _ = ax.plot(days, np.outer(vols, [2, -2]), color=style.BLUE, linewidth=1)
    style.legend(ax, {"residual": bars, "\N{PLUS-MINUS SIGN}2 conditional vols": line})
    ax.margins(y=0.12)
    style.time_axis(ax, days)
    return style.label(ax, "Conditional vol", "" if dated else "day", "return")


def plot_threshold_curve(
    curve: ThresholdCurve, estimate: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """A curve from `mean_excess`, `hill` or `parameter_stability`, with its 95% band.

    `estimate` is by default the curve's first. A threshold is high enough where mean excess
    becomes straight, and the others flat.
    """
    known = list(curve.estimates)
    estimate = known[0] if estimate is None else choice(estimate, "estimate", known)
    ax, frame, by_count = style.axes(ax), curve.to_frame(), curve.name.startswith("Hill")
    x, band = (
        frame["count" if by_count else "threshold"],
        (f"{estimate}_lower", f"{estimate}_upper"),
    )
    area = ax.fill_between(x, frame[band[0]], frame[band[1]], color=style.BLUE, alpha=0.15, lw=0)
    (line,) = ax.plot(x, frame[estimate], color=style.BLUE, linewidth=1.3)
    style.legend(ax, {"estimate": line, "95% band": area})
    style.amounts(ax.xaxis, ax.yaxis)
    ax.margins(x=0.01, y=0.12)
    return style.label(
        ax,
        curve.name,
        "largest losses used" if by_count else "threshold",
        estimate.replace("_", " "),
    )


def plot_tail_fit(fit: GpdFit | GevFit, *, ax: Axes | None = None) -> Axes:
    """Observed losses against the quantiles of a fitted GPD or GEV: a good fit is the diagonal."""
    ax, pairs = style.axes(ax, grid="both"), fit.quantile_pairs()
    ends = [pairs["fitted"].min(), pairs["fitted"].max()]
    ax.plot(ends, ends, color=style.GREY, linewidth=1)
    ax.plot(pairs["fitted"], pairs["observed"], "o", color=style.BLUE, markersize=3.5, alpha=0.8)
    style.amounts(ax.xaxis, ax.yaxis)
    return style.label(ax, f"Tail fit, shape {fit.shape:.3f}", "fitted quantile", "observed loss")
