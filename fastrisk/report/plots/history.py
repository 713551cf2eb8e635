"""Plots of backtests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, choice
from fastrisk.backtest.judging.battery import TESTS
from fastrisk.backtest.judging.wording import percent
from fastrisk.backtest.result import select
from fastrisk.backtest.statistics.zones import Zone, basel_zone
from fastrisk.errors import InputError
from fastrisk.report.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.backtest import Backtest, Study


def plot_exceptions(
    backtest: Backtest,
    model: str | None = None,
    confidence: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Daily P&L against minus VaR, with the exceptions marked.

    `model` and `confidence` may be left out where the backtest has only one.
    """
    name, k = select(backtest, model, confidence)
    title, level = style.name(name), float(backtest.confidence[k])
    ax = against_var(ax, backtest.dates, backtest.pnl, backtest.var[name][:, k], level)
    return style.label(ax, title, y=style.in_units("P&L", backtest.base))


def limits(pnl: Floats, var: Floats) -> tuple[float, float]:
    """Room for all P&L and a legend above it. A few days of huge VaR may run off the bottom."""
    low = min(pnl.min(), max(-var.max(), -2 * np.abs(pnl).max() or -np.inf), 0)
    high = max(pnl.max(), -var.min(), 0)
    extent = high - low or 1.0
    return low - 0.05 * extent, high + 0.17 * extent


def against_var(ax: Axes | None, dates: Any, pnl: Floats, var: Floats, level: float) -> Axes:
    ax, hits = style.axes(ax), -pnl > var
    bars = style.spikes(ax, dates, pnl)
    (line,) = ax.plot(dates, -var, color=style.BLUE, linewidth=1 if len(pnl) < 2000 else 0.7)
    (dots,) = ax.plot(dates[hits], pnl[hits], "o", color=style.RED, markersize=3.5)
    count = f"exceptions: {hits.sum():,} ({round(len(pnl) * (1 - level), 9):,.1f} expected)"
    style.legend(ax, {"P&L": bars, f"{percent(level)} VaR": line, count: dots})
    ax.set_ylim(limits(pnl, var))
    style.amounts(ax.yaxis)
    style.time_axis(ax, dates)
    return ax


def zones_by_year(backtest: Backtest, level: float) -> tuple[Any, list[Zone]]:
    hits = np.column_stack([backtest.exceptions(name, level) for name in backtest.models])
    dated = backtest.dates.dtype.kind == "M"
    year = backtest.dates.astype("datetime64[Y]") if dated else np.arange(len(hits)) // 250 + 1
    years = np.unique(year)
    return years, [basel_zone(hits[year == each], level) for each in years]


def plot_zones(
    backtest: Backtest, confidence: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Exceptions by model and calendar year, or per 250 days without dates, in Basel's colours."""
    k = select(backtest, backtest.models[0], confidence)[1]
    if backtest.overlap:
        raise InputError("Basel zones do not apply to P&L that overlaps")
    ax, level = style.axes(ax, grid=None), float(backtest.confidence[k])
    from matplotlib.colors import to_rgb

    years, zones = zones_by_year(backtest, level)
    colours = [[to_rgb(style.ZONES[z.zone[m]]) for z in zones] for m in range(len(backtest.models))]
    counts = np.array([z.exceptions for z in zones]).T.astype(str)
    style.cells(ax, np.array(colours), counts, backtest.models, years)
    ax.tick_params(axis="x", labelsize=8, labelrotation=90 * (len(years) > 22))
    return style.label(ax, f"Exceptions to {percent(level)} VaR by year")


def plot_transform(backtest: Backtest, model: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A histogram of the Rosenblatt transform, which is flat if the forecasts were right."""
    name, _ = select(backtest, model, float(backtest.confidence[0]))
    if np.isnan(values := backtest.transform[name]).any():
        raise InputError(f"no transform was given for {name}")
    from scipy.stats import binom

    ax, bins, days = style.axes(ax), 20, len(values)
    heights = np.histogram(values, bins, (0, 1))[0] * bins / days
    ax.bar(np.arange(bins) / bins, heights, 0.94 / bins, align="edge", color=style.BLUE, alpha=0.8)
    if not backtest.overlap:
        band = np.array(binom.interval(0.95, days, 1 / bins)) * bins / days
        ax.axhspan(*band, color=style.GREY, alpha=0.3, linewidth=0, zorder=0.8)
    ax.axhline(1, color=style.INK, linewidth=0.8)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter("{x:.0%}")
    return style.label(
        ax, "Where losses fell in the forecast", "percentile of loss", "days / expected"
    )


def plot_study(
    study: Study,
    model: str,
    confidence: float | None = None,
    *,
    by: str = "test",
    ax: Axes | None = None,
) -> Axes:
    """Rejections of one model by book and "test" or "period", over all levels unless given one."""
    rejections = study.rejections[study.models.index(choice(model, "model", study.models))]
    if confidence is not None:
        levels = study.confidence.tolist()
        rejections = rejections[[levels.index(choice(confidence, "confidence", levels))]]
    tests = [TESTS[test].title if test in TESTS else "Basel zone" for test in study.tests]
    columns = [test.replace(" ", "\n") for test in tests]
    if choice(by, "by", ("test", "period")) == "period":
        rejections = rejections.swapaxes(2, 3)
        columns = [f"from\n{days[:7]}" for days in study.periods]
    ax, most = style.axes(ax, grid=None), rejections.shape[0] * rejections.shape[2]
    from matplotlib.colors import LinearSegmentedColormap

    counts = rejections.sum(axis=(0, 2))
    shades = LinearSegmentedColormap.from_list("", ["#f3f5f7", style.ZONES["red"], style.RED])
    style.cells(ax, shades(counts / most), counts.astype(str), study.books, columns)
    ax.set_xticks(range(len(columns)), columns, rotation=90 * (len(columns) > 6))
    return style.label(ax, f"{model}: rejections, of {most}")
