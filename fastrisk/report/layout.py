"""The parts that a page is made of. All text in them is plain; the template escapes it."""

from __future__ import annotations

import base64
import datetime
import io
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastrisk._base.checks import optional
from fastrisk._base.results import plain

if TYPE_CHECKING:
    import pandas as pd

DASH = "\N{EN DASH}"


class Cell(NamedTuple):
    text: str
    style: str = ""


class Callout(NamedTuple):
    """A conclusion. The tone is "good", "mixed", "bad" or "plain"."""

    tone: str
    headline: str
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """The first cell of each row names it; a row of one cell in a wider table heads a group."""

    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    caption: str = ""
    style: str = ""


@dataclass(frozen=True)
class Picture:
    source: str
    description: str
    caption: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Table | Picture | str]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    callouts: Sequence[Callout]
    sections: Sequence[Section]
    notes: Sequence[str] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    models: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def _coarser(path: re.Match[str]) -> str:
    """A tenth of a point is finer than the eye, and takes half the bytes."""
    return re.sub(r"(\.\d)\d+", r"\1", path[0]).replace(" \nL ", " ")


def picture(
    draw: Callable[..., object],
    description: str,
    height: float,
    widths: Sequence[float] = (1,),
    caption: str = "",
) -> Picture:
    """`draw`, called with one axes for each of `widths`, as an image that needs no other file."""
    figure = optional("matplotlib.figure", "report").Figure((10, height), layout="constrained")
    text = io.StringIO()
    # Text is left to the browser, which has fonts for more scripts. The salt fixes the ids.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "fastrisk", "text.usetex": False}
    with optional("matplotlib", "report").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(*figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = re.sub(r'(?<=<path d=")[^"]*', _coarser, text.getvalue())
    encoded = base64.b64encode(svg[svg.index("<svg") :].encode()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", description, caption)


def numbers(values: Iterable[float]) -> list[str]:
    """A column of figures with the same decimals, at most enough for four digits in the largest."""
    figures = [float(value) for value in values]
    known = [value for value in figures if math.isfinite(value)]
    largest = max(map(abs, known), default=0) or 1
    decimals = min(max(3 - math.floor(math.log10(largest)), 0), 12)
    while decimals and all(round(x, decimals) == round(x, decimals - 1) for x in known):
        decimals -= 1
    return [
        DASH
        if math.isnan(x)
        else f"{round(x, decimals) + 0.0:,.{decimals}f}".replace("inf", "infinite")
        for x in figures
    ]


def money(value: float, base: str) -> str:
    return numbers([value])[0] if base in ("", "XXX") else f"{base} {numbers([value])[0]}"


def heading(name: object) -> str:
    """A key of ours, such as mean_stressed_var, as words."""
    special = {"var": "VaR", "es": "ES", "pnl": "P&L"}
    text = " ".join(special.get(word, word) for word in _text(name).replace("_", " ").split())
    return text[:1].upper() + text[1:]


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " \N{MIDDLE DOT} ".join(map(_text, value))
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return DASH
    return str(plain(value) if isinstance(value, (datetime.date, np.generic)) else value)


def columns(named: Mapping[str, Sequence[Cell]], title: str = "", caption: str = "") -> Table:
    """A table from its columns. A heading lies to the side that its figures do."""
    header = [
        Cell(name, "number" * any("number" in c.style for c in cells))
        for name, cells in named.items()
    ]
    return Table(header, list(zip(*named.values(), strict=True)), title, caption)


def figures(texts: Iterable[str]) -> list[Cell]:
    return [Cell(text, "number") for text in texts]


def words(values: Iterable[object]) -> list[Cell]:
    return [Cell(_text(value)) for value in values]


def frame_table(
    frame: pd.DataFrame,
    title: str = "",
    percentages: Collection[str] = (),
    literal: Collection[str] = (),
) -> Table:
    """Any DataFrame, with its index unless that merely counts the rows.

    Columns in `literal` have a user's names, which are not reworded.
    """
    import pandas as pd

    named = {}
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        named[heading(tuple(name for name in frame.index.names if name))] = words(frame.index)
    for name, column in frame.items():
        if name in percentages and column.dtype.kind == "f":
            cells = figures(text if text == DASH else f"{text}%" for text in numbers(100 * column))
        elif column.dtype.kind == "f":
            cells = figures(numbers(column))
        else:
            cells = (
                figures(f"{n:,}" for n in column) if column.dtype.kind in "iu" else words(column)
            )
        key = str(name) if name in literal else heading(name)
        while key in named:  # two columns may read alike, and neither may be lost
            key += " "
        named[key] = cells
    return columns(named, title)
