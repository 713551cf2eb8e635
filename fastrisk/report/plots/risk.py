"""Plots of one day's risk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import choice, whole
from fastrisk.backtest.judging.wording import percent
from fastrisk.distributions import Empirical
from fastrisk.report.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.risk import Contributions, Risk, StressGrid


def _origin(risk: Risk) -> float:
    return float(risk.loss.mean) if risk.from_mean else 0.0  # type: ignore[attr-defined]


def extent(risk: Risk) -> tuple[float, float]:
    """A range that holds nearly all of the loss, and every finite ES."""
    ends = np.array([0.001, max(0.999, np.max(risk.confidence))])
    low, high = risk.loss.quantile(ends) - _origin(risk)
    high = max([high, *(es for es in np.ravel(risk.es) if np.isfinite(es))])
    margin = 0.03 * (high - low) or 0.5 * abs(high) or 1.0
    return low - margin, high + margin


def plot_distribution(risk: Risk, *, ax: Axes | None = None) -> Axes:
    """The distribution of the loss, with VaR and ES marked at each level."""
    ax, loss = style.axes(ax), risk.loss
    levels, var, es = (np.atleast_1d(figures) for figures in (risk.confidence, risk.var, risk.es))
    few = isinstance(loss, Empirical) and len(loss.pnl) < 1500
    edges = np.linspace(*extent(risk), 41 if few else 61)
    chance = np.diff(loss.cdf(edges + _origin(risk)))
    middles = (edges[1:] + edges[:-1]) / 2
    colours = np.where(middles > var.min(), style.ZONES["red"], "#b9cde4")
    ax.bar(middles, chance, 0.92 * (edges[1] - edges[0]), color=colours)
    marks = {}
    for level, *pair, dashes in zip(
        levels, var, es, ["-", "--", ":", "-."] * len(var), strict=False
    ):
        for measure, value, colour in zip(
            ("VaR", "ES"), pair, (style.BLUE, style.RED), strict=True
        ):
            if np.isfinite(value):
                line = ax.axvline(value, 0, 0.72, color=colour, linestyle=dashes, linewidth=1.3)
                marks[f"{percent(level)} {measure} {style.amount(value, digits=3)}"] = line
    style.legend(ax, marks, columns=min(len(levels), 3), where="upper right")
    ax.set_ylim(0, 1.35 * chance.max() or 1)
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    style.amounts(ax.xaxis)
    what = style.in_units(f"{risk.horizon}-day loss" + " from the mean" * risk.from_mean, risk.base)
    return style.label(ax, f"{risk.model}, {risk.as_of}", what, "probability")


def bars(ax: Axes | None, names: Sequence[object], figures: Mapping[str, ArrayLike]) -> Axes:
    """Horizontal bars with their values, a group for each name. Only finite ones are drawn."""
    ax, entries, thickness = style.axes(ax, grid="x"), {}, 0.76 / len(figures)
    for k, (title, given) in enumerate(figures.items()):
        values = np.asarray(given, dtype=float)
        known = np.flatnonzero(np.isfinite(values))
        place = known + (k - (len(figures) - 1) / 2) * thickness
        colour = (style.BLUE, style.AMBER, style.GREY)[k % 3]
        entries[title] = drawn = ax.barh(place, values[known], thickness, color=colour)
        texts = [style.amount(value, digits=3) for value in values[known]]
        ax.bar_label(drawn, texts, padding=3, fontsize=8, color=style.INK)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.margins(x=0.1)
    several = len(figures) > 1
    ax.set_ylim(len(names) - 0.4, -0.6 - several * (0.4 + 0.03 * len(names)))
    if several:
        style.legend(
            ax,
            {title: drawn for title, drawn in entries.items() if len(drawn)},
            where="upper right",
        )
    style.categories(ax.yaxis, names)
    style.amounts(ax.xaxis)
    return ax


def plot_contributions(
    contributions: Contributions,
    confidence: float | None = None,
    *,
    most: int = 15,
    ax: Axes | None = None,
) -> Axes:
    """Each part's share of VaR and ES, largest first; beyond the `most` largest they are summed.

    `confidence` is by default the first level measured.
    """
    risk, levels = contributions.risk, np.atleast_1d(contributions.risk.confidence).tolist()
    k = 0 if confidence is None else levels.index(choice(confidence, "confidence", levels))
    var = contributions.var if contributions.stable_var is None else contributions.stable_var
    shares = np.array([np.atleast_2d(var)[k], np.atleast_2d(contributions.es)[k]])
    order = np.argsort(-np.abs(shares[0]), kind="stable")
    shown, rest = np.split(order, [whole(most, "most")])
    shown = shown[np.argsort(-shares[0, shown], kind="stable")]
    names, values = [contributions.parts[i] for i in shown], shares[:, shown]
    if len(rest):
        names.append(f"{len(rest):,} more")
        values = np.column_stack([values, shares[:, rest].sum(axis=1)])
    ax = bars(ax, names, {"VaR": values[0], "ES": values[1]})
    title = f"Contributions to {percent(levels[k])} VaR and ES by {contributions.by}"
    return style.label(ax, title, style.in_units("loss", risk.base))


def plot_stress_grid(grid: StressGrid, *, ax: Axes | None = None) -> Axes:
    """P&L under each pair of shocks to spot and vol: losses red, gains blue."""
    ax, pnl = style.axes(ax, grid=None), grid.pnl.T[::-1]
    from matplotlib.colors import LinearSegmentedColormap

    def shocks(values: Any) -> list[str]:
        return [f"{100 * value:+.4g}%" if abs(value) > 1e-12 else "0" for value in values]

    shades = LinearSegmentedColormap.from_list("", [style.RED, "#f3f5f7", style.BLUE])
    colours = shades(0.5 + 0.5 * pnl / (np.abs(pnl).max() or 1))
    texts = [[style.amount(value, digits=3) for value in row] for row in pnl]
    style.cells(
        ax, colours, np.array(texts), shocks(grid.vol_shocks[::-1]), shocks(grid.spot_shocks)
    )
    title = style.in_units(f"Stress P&L on {grid.as_of}", grid.base)
    return style.label(
        ax, title, f"change in {style.name(grid.underlying)}", "relative change in vol"
    )
