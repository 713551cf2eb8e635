"""The pages of stress tests."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastrisk.report.layout import Callout, Page, Picture, Section, frame_table, money, picture
from fastrisk.report.plots import risk, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.risk import Replay, Stress, StressGrid

_MOST_BARS = 20


def _page(result: Stress | Replay | StressGrid, where: str, chart: Picture) -> Page:
    worst = float(result.pnl.min())
    outcome = f"{'a loss' if worst < 0 else 'a gain'} of {money(abs(worst), result.base)}"
    callout = Callout("plain", f"The worst outcome is {outcome}, {where}.")
    parts = set(getattr(result, "parts", ()))
    title = f"In all, and by {getattr(result, 'by', '')}" * bool(parts)
    # A grid's chart is its table.
    table = [frame_table(result.to_frame(), title, literal=parts)] * (result.pnl.ndim == 1)
    subtitle = f"A book worth {money(result.value, result.base)} on {result.as_of}"
    return Page("Stress test", subtitle, [callout], [Section("P&L", [chart, *table])], result.notes)


def page(result: Stress) -> Page:
    order = np.argsort(result.pnl, kind="stable")[:_MOST_BARS]

    def draw(ax: Axes) -> None:
        risk.bars(ax, [result.scenarios[k] for k in order], {"P&L": result.pnl[order]})
        some = f"The worst {len(order)} of {len(result.pnl):,} scenarios"
        title = "Scenarios, worst first" if len(order) == len(result.pnl) else some
        style.label(ax, title, style.in_units("P&L", result.base))

    chart = picture(draw, "P&L by scenario", 1.1 + 0.28 * len(order))
    return _page(result, f"in the scenario {result.scenarios[order[0]]}", chart)


def replay_page(result: Replay) -> Page:
    title = f"P&L under the moves since {result.dates[0]}"

    def draw(ax: Axes) -> None:
        style.axes(ax).plot(result.dates, result.pnl, color=style.BLUE)
        style.amounts(ax.yaxis)
        style.time_axis(ax, result.dates)
        style.label(ax, title, y=style.in_units("P&L", result.base))

    where = f"under the moves from {result.dates[0]} to {result.dates[result.pnl.argmin()]}"
    return _page(result, where, picture(draw, title, 3.2))


def grid_page(result: StressGrid) -> Page:
    spot, vol = np.unravel_index(result.pnl.argmin(), result.pnl.shape)
    where = (
        f"if {result.underlying} moves by {100 * result.spot_shocks[spot]:+.4g}% and its vols by "
        f"{100 * result.vol_shocks[vol]:+.4g}% of their level"
    )
    height = 1.1 + 0.4 * len(result.vol_shocks)
    chart = picture(lambda ax: risk.plot_stress_grid(result, ax=ax), "P&L by spot and vol", height)
    return _page(result, where, chart)
