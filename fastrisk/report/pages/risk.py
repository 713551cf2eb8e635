"""The page of one day's VaR and ES."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fastrisk.backtest.judging import wording
from fastrisk.backtest.judging.wording import counted, percent
from fastrisk.report.layout import (
    Callout,
    Page,
    Picture,
    Section,
    Table,
    columns,
    figures,
    frame_table,
    money,
    numbers,
    picture,
    words,
)
from fastrisk.report.plots import risk as plots
from fastrisk.report.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.risk import Contributions, Risk, RiskTree

_ADD_UP = "The parts add up to the whole; those of a hedge are negative."
_STABLE = " A part's share of VaR is its mean loss over the worst scenarios whose mean is VaR."


def page(risks: Mapping[str, Risk]) -> Page:
    first = next(iter(risks.values()))
    blocks: list[Table | Picture] = [_table(risks)]
    if len(risks) > 2:
        blocks.append(_comparison(risks))
    named = list(risks.items())
    pairs = [_distributions(named[k : k + 2], risks) for k in range(0, len(named), 2)]
    lead = "How likely each loss is. Gains are on the left; the shaded bars lie beyond VaR."
    sections = [Section("VaR and ES", blocks), Section("Distribution of the loss", [lead, *pairs])]
    factors = [
        frame_table(frame.rename(columns=percent), name)
        for name, risk in named
        if (frame := risk.by_factor()) is not None
    ]
    sections += [Section("VaR of each risk factor alone", factors)] * bool(factors)
    faults = [f"The status of {name} is: {r.status}." for name, r in named if r.status != "ok"]
    reached = {r.scaling for r in risks.values() if r.scaling}
    settings = {
        "Horizon": counted(first.horizon, "day") + "".join(f", {how}" for how in sorted(reached)),
        "Positions": "aged" if first.age else "not aged",
        "Losses measured from": "the mean P&L" if first.from_mean else "zero",
    }
    models = {name: {"kind": risk.model, **risk.parameters} for name, risk in named}
    subtitle = f"A book worth {money(first.value, first.base)} on {first.as_of}"
    notes = [*faults, *first.notes]
    return Page("Risk report", subtitle, [_verdict(risks)], sections, notes, settings, models)


def contributions_page(result: Contributions) -> Page:
    whole, title = page({result.risk.model: result.risk}), f"Contributions by {result.by}"
    level, caption = float(np.max(result.risk.confidence)), _ADD_UP
    if result.stable_var is not None:
        if not np.array_equal(result.stable_var, result.var):
            caption += _STABLE
        result = replace(result, var=result.stable_var, stable_var=None)
    chart = picture(
        lambda ax: plots.plot_contributions(result, level, ax=ax),
        title,
        1.2 + 0.36 * min(len(result.parts), 16),
        caption=caption,
    )
    frame, levels = result.to_frame(), np.ravel(result.risk.confidence).tolist()
    tables = []
    for k in np.argsort(levels)[::-1]:
        part = frame.iloc[k * len(result.parts) : (k + 1) * len(result.parts)]
        part = part.droplevel(0) if part.index.nlevels > 1 else part
        tables.append(
            frame_table(part.sort_values("var", ascending=False), f"At {percent(levels[k])}")
        )
    (callout,), shares = whole.callouts, np.atleast_2d(result.var)[levels.index(level)]
    if len(shares) > 1:
        name, share = result.parts[int(shares.argmax())], money(shares.max(), result.risk.base)
        largest = f"The largest contribution to VaR, {share}, is that of {name}."
        callout = callout._replace(lines=[*callout.lines, largest])
    sections = [Section(title, [chart, *tables]), *whole.sections]
    return replace(whole, callouts=[callout], sections=sections)


def tree_page(result: RiskTree) -> Page:
    whole, frame = page({result.risk.model: result.risk}), result.to_frame()
    names, levels = (
        [" / ".join(node) or "Total" for node in result.nodes],
        np.ravel(result.risk.confidence),
    )
    shown = {"value": "Value", "var": "VaR", "es": "ES"}
    shown |= {"var_contribution": "Contribution to VaR", "es_contribution": "Contribution to ES"}
    blocks: list[Table | str] = [
        "VaR and ES are each node's own. Contributions are to the total. "
        + _ADD_UP
        + (_STABLE if result.stable else "")
    ]
    for level in np.unique(levels)[::-1]:
        part = frame[frame["confidence"] == level][: len(names)]
        cells = {heading: figures(numbers(part[name])) for name, heading in shown.items()}
        blocks.append(columns({"Node": words(names), **cells}, f"At {percent(level)}"))
    section = Section(f"Risk by {' / '.join(result.by)}", blocks)
    return replace(whole, sections=[section, *whole.sections])


def _highest(risks: Mapping[str, Risk]) -> tuple[float, list[float], list[float]]:
    """The highest level, and each model's VaR and ES there."""
    levels = np.ravel(next(iter(risks.values())).confidence)
    var, es = (
        [np.ravel(getattr(r, what))[levels.argmax()] for r in risks.values()]
        for what in ("var", "es")
    )
    return levels.max(), var, es


def _verdict(risks: Mapping[str, Risk]) -> Callout:
    names, first = list(risks), next(iter(risks.values()))
    level, var, es = _highest(risks)

    def span(values: list[float]) -> str:
        ends = dict.fromkeys(money(end, first.base) for end in (min(values), max(values)))
        return " to ".join(ends)

    period = "day" if first.horizon == 1 else f"{first.horizon} days"
    loss = "the shortfall from the mean P&L" if first.from_mean else "the loss"
    chance = f"There is a {percent(round(1 - level, 12))} chance that {loss} over the next {period}"
    lines = [f"{chance} is larger than that. If it is, it averages {span(es)} (ES)."]
    if not np.isfinite(es).all():
        lines = [f"{chance} is larger than that. A fitted tail is too heavy for a finite ES."]
    if min(var) < 0:
        lines.append("A negative VaR means that even this bad outcome is a gain.")
    if len(names) > 1:
        low, high = names[int(np.argmin(var))], names[int(np.argmax(var))]
        lines.append(
            f"The lowest VaR is from {low} and the highest from {high}."
            if low != high
            else "The models agree."
        )
    headline = f"{wording.span(first.horizon).capitalize()} {percent(level)} VaR is {span(var)}"
    varies = ", depending on the model" * (" to " in span(var))
    return Callout("plain", f"{headline}{varies}.", lines)


def _table(risks: Mapping[str, Risk]) -> Table:
    import pandas as pd

    frame = pd.concat({name: risk.to_frame() for name, risk in risks.items()})
    named = {
        "Model": words(frame.index.get_level_values(0)),
        "Confidence": figures(map(percent, frame.index.get_level_values(1))),
    }
    titles = {"var": "VaR", "es": "ES", "var_error": "Error of VaR", "es_error": "Error of ES"}
    keys = [key for key in titles if key in frame]
    texts = np.reshape(numbers(frame[keys].to_numpy().T.ravel()), (len(keys), -1))
    named |= {titles[key]: figures(column) for key, column in zip(keys, texts, strict=True)}
    caption = "Errors are standard errors from simulation alone, not from the choice of model."
    return columns(named, caption=caption * ("var_error" in frame))


def _comparison(risks: Mapping[str, Risk]) -> Picture:
    level, var, es = _highest(risks)
    title, base = f"{percent(level)} VaR and ES by model", next(iter(risks.values())).base

    def draw(ax: Axes) -> None:
        plots.bars(ax, list(risks), {"VaR": var, "ES": es})
        style.label(ax, title, style.in_units("loss", base))

    return picture(draw, title, 1.1 + 0.36 * len(risks))


def _distributions(pair: list[tuple[str, Risk]], risks: Mapping[str, Risk]) -> Picture:
    models, ends = len(risks), np.array([plots.extent(risk) for risk in risks.values()])

    def draw(*axes: Axes) -> None:
        for ax, (name, risk) in zip(axes, pair, strict=False):
            plots.plot_distribution(risk, ax=ax)
            style.label(ax, style.name(name), ax.get_xlabel(), ax.get_ylabel())
            ax.set_xlim(ends.min(), ends.max())  # one scale, so that the models can be compared
        for ax in axes[len(pair) :]:
            ax.set_axis_off()

    description = f"The distribution of the loss under {' and '.join(name for name, _ in pair)}"
    return picture(draw, description, 3.6 if models == 1 else 3, (1,) * min(models, 2))
