"""What the plots share: colours, axes, and labels that stay literal."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY, FAINT = "#1c2530", "#9aa5b1", "#e6eaee"
BLUE, RED, AMBER, GREEN = "#1f5fa8", "#c62f2f", "#d98a00", "#2e7d4f"
ZONES = {"green": "#dcefe2", "yellow": "#fbe7b0", "red": "#f2b3ae"}

# Without these a name such as "$US$" would be set as mathematics, or fail to parse.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes(ax: Axes | None, grid: Any = "y") -> Axes:
    if ax is None:
        _, ax = optional("matplotlib.pyplot", "report").subplots(
            figsize=(9, 4.5), layout="constrained"
        )
        assert ax is not None
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=9)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=FAINT)
    return ax


def name(text: object, most: int = 48) -> str:
    """`text` on one line, short enough to leave room for the plot."""
    line = "".join(c if c.isprintable() else " " for c in str(text))
    return line if len(line) <= most else f"{line[: most - 9]}\N{HORIZONTAL ELLIPSIS}{line[-8:]}"


def label(ax: Axes, title: str, x: str = "", y: str = "") -> Axes:
    ax.set_title(
        name(title, 120), loc="left", fontsize=10.5, fontweight="bold", color=INK, **LITERAL
    )
    ax.set_xlabel(name(x, 120), fontsize=9, color=INK, **LITERAL)
    ax.set_ylabel(name(y, 120), fontsize=9, color=INK, **LITERAL)
    return ax


def in_units(text: str, base: str) -> str:
    return text if base in ("", "XXX") else f"{text}, {base}"


def legend(
    ax: Axes, entries: Mapping[str, Any], columns: int = 0, where: Any = "upper left"
) -> None:
    # Set afterwards, because a label that starts with an underscore would be left out.
    box = ax.legend(
        list(entries.values()),
        ["-"] * len(entries),
        loc=where,
        ncols=columns or len(entries),
        frameon=False,
        fontsize=9,
        columnspacing=1.4,
        handletextpad=0.5,
    )
    for text, entry in zip(box.get_texts(), entries, strict=True):
        text.set(text=name(entry), **LITERAL)


def categories(axis: Any, names: Iterable[object], **style: Any) -> None:
    labels = [name(text, 40) for text in names]
    axis.set_ticks(range(len(labels)), labels, **LITERAL, **style)
    axis.set_tick_params(length=0)


def amount(value: float, _position: object = None, digits: int = 4) -> str:
    """1,250,000 as 1.25M."""
    value = float(f"{value:.{digits}g}")
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value + 0.0:g}"


def amounts(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_formatter(amount)


def time_axis(ax: Axes, dates: Any) -> None:
    calendar = optional("matplotlib.dates", "report")
    ax.margins(x=0.01)
    if np.asarray(dates).dtype.kind == "M":
        locator = calendar.AutoDateLocator(minticks=3, maxticks=11)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))


def spikes(ax: Axes, x: Any, heights: Floats) -> Any:
    """A bar from zero for each day, as one line: thousands of rectangles make a heavy file."""
    y = np.column_stack([np.zeros(len(heights)), heights, np.zeros(len(heights))]).ravel()
    width = float(np.clip(400 / len(heights), 0.4, 1.6))
    return ax.plot(np.repeat(x, 3), y, color=GREY, linewidth=width)[0]


def cells(
    ax: Axes, colours: Any, texts: Any, rows: Iterable[object], columns: Iterable[object]
) -> None:
    """A grid of coloured cells with a word in each, the first row on top."""
    height, width = np.shape(texts)
    edges = np.arange(width + 1) - 0.5, np.arange(height + 1) - 0.5
    ax.pcolormesh(*edges, colours, edgecolors="white", linewidth=1.2)
    for (row, column), text in np.ndenumerate(texts):
        dark = np.dot(colours[row][column][:3], (0.3, 0.59, 0.11)) < 0.5
        colour = "white" if dark else INK
        ax.text(column, row, text, ha="center", va="center", fontsize=8.5, color=colour)
    ax.set_ylim(height - 0.5, -0.5)
    ax.spines[:].set_visible(False)
    categories(ax.yaxis, rows)
    categories(ax.xaxis, columns)
