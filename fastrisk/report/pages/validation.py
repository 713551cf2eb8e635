"""The page of a backtest."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fastrisk._base.threads import spans
from fastrisk.backtest.judging import wording
from fastrisk.backtest.judging.battery import DECIDING, TESTS
from fastrisk.backtest.statistics.zones import basel_zone
from fastrisk.report.layout import (
    DASH,
    Callout,
    Cell,
    Page,
    Picture,
    Section,
    Table,
    columns,
    figures,
    numbers,
    picture,
    words,
)
from fastrisk.report.plots import history, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.backtest.judging.validation import Standing, Validation
    from fastrisk.backtest.result import Backtest

_MOST_COLUMNS = 16


def page(found: Validation) -> Page:
    run, callouts, sections = found.backtest, [], []
    by_level = [[r for r in found.standings if r.confidence == c] for c in run.confidence]
    for rows in by_level:
        passed = sum(row.verdict == "pass" for row in rows)
        tone = "good" if passed == len(rows) else "mixed" if passed else "bad"
        callouts.append(
            Callout(
                tone, wording.headline(rows), wording.details(found, rows) + _red_years(run, rows)
            )
        )
        blocks: list[Table | Picture] = [_ranking(run, rows, found.significance)]
        if not run.overlap and len(run.pnl) * run.horizon > 375:
            blocks.append(_years(run, rows))
        tests = [
            _pvalues(rows[part], found.significance) for part in spans(len(rows), _MOST_COLUMNS)
        ]
        title = f"Backtest of {wording.percent(rows[0].confidence)} VaR"
        sections.append(Section(title, [*blocks, _worst_days(run, rows), *tests]))
    # One chart a model is enough to look through; the highest level is the one that matters most.
    rows = by_level[int(run.confidence.argmax())]
    lead = "Each day's P&L against the VaR forecast for it. A red dot is a loss beyond VaR."
    if not np.isnan(list(run.transform.values())).all():
        lead += (
            " On the right, the bars are level if the whole forecast distribution was right; a "
            "tall last bar means that large losses came too often."
        )
    days = Section("Day by day", [lead, *(_chart(run, row) for row in rows)])
    sections.insert(0 if len(rows) <= 2 else len(sections), days)
    settings = {
        "Horizon": wording.counted(run.horizon, "day") + ", overlapping" * run.overlap,
        "Confidence": wording.listed([wording.percent(level) for level in run.confidence]),
        **({"Positions": "aged" if run.age else "not aged"} if run.parameters else {}),
        "Tests": f"significance {found.significance:g}, {found.method} p-values",
        "Simulated p-values": f"{found.simulations:,} histories, seed {found.seed}",
    }
    notes = wording.notes(found)
    return Page(
        "Backtest report",
        wording.describe(run),
        callouts,
        sections,
        notes,
        settings,
        run.parameters,
    )


def _red_years(run: Backtest, rows: list[Standing]) -> list[str]:
    """A pass over many years can hide a bad one."""
    if run.overlap or run.dates.dtype.kind != "M":
        return []
    years, zones = history.zones_by_year(run, rows[0].confidence)
    red = np.array([zone.zone == "red" for zone in zones])
    return [
        f"Although it passes, {row.model} was in Basel's red zone in {wording.listed(bad)}."
        for row in rows
        if row.verdict == "pass"
        and (bad := years[red[:, run.models.index(row.model)]].astype(str).tolist())
    ]


def _worst_days(run: Backtest, rows: list[Standing]) -> Table:
    days, k = (
        np.argsort(run.pnl, kind="stable")[:8],
        run.confidence.tolist().index(rows[0].confidence),
    )
    loss, var = -run.pnl[days], np.array([run.var[row.model][days, k] for row in rows])
    texts = np.reshape(numbers(np.vstack([loss, var]).ravel()), (-1, len(days)))
    named = {"Day": words(run.dates[days]), "Loss": figures(texts[0])}
    for row, limits, shown in zip(rows[:3], var, texts[1:], strict=False):
        styles = np.where(loss > limits, "number low", "number")
        named[f"VaR of {row.model}"] = [Cell(*cell) for cell in zip(shown, styles, strict=True)]
    if len(rows) > 3:
        named["Models exceeded"] = figures(f"{n} of {len(rows)}" for n in (loss > var).sum(axis=0))
    caption = f"{wording.percent(rows[0].confidence)} VaR, shaded where the loss exceeded it."
    return columns(named, "The worst days", caption)


def _badges(values: list[str | None]) -> list[Cell]:
    return [Cell(value, f"badge {value}") if value else Cell(DASH) for value in values]


def _ranking(run: Backtest, rows: list[Standing], significance: float) -> Table:
    named = {
        "Rank": words(row.rank for row in rows),
        "Model": [Cell(row.model, "strong" + " label" * (len(row.model) < 26)) for row in rows],
        "Verdict": _badges([row.verdict for row in rows]),
        "Why": [Cell(row.reason[:1].upper() + row.reason[1:], "why") for row in rows],
        "Exceptions": figures(f"{row.exceptions:,}" for row in rows),
        "Mean VaR": figures(numbers(row.mean_var for row in rows)),
        "Quantile loss": figures(numbers(row.quantile_loss for row in rows)),
        "FZ0": figures(DASH if np.isnan(row.fz0_loss) else f"{row.fz0_loss:.3f}" for row in rows),
    }
    if run.horizon == 1 and len(run.pnl) >= 250:
        recent = [run.exceptions(row.model, row.confidence)[-250:] for row in rows]
        zones = basel_zone(np.transpose(recent), rows[0].confidence)
        named["Latest zone"] = _badges(zones.zone.tolist())
    caption = (
        f"{rows[0].expected:,.1f} exceptions are expected. A correct model is rejected at most "
        f"{wording.percent(significance)} of the time. Quantile loss scores VaR and sets the "
        "rank; FZ0 scores VaR and ES together; lower is better."
    ) + " The zone is Basel's, for the last 250 days." * ("Latest zone" in named)
    return columns(named, caption=caption)


def _years(run: Backtest, rows: list[Standing]) -> Picture:
    ranked = replace(run, var={row.model: run.var[row.model] for row in rows})
    return picture(
        lambda ax: history.plot_zones(ranked, rows[0].confidence, ax=ax),
        "Exceptions by model and year",
        0.65 + 0.27 * len(rows),
        caption="Green, yellow and red are the Basel zones for the number of days in each year.",
    )


def _pvalues(rows: list[Standing], significance: float) -> Table:
    def cell(pvalue: float) -> Cell:
        text = DASH if np.isnan(pvalue) else wording.pvalue(pvalue)
        text = text.replace("0.", ".") if len(rows) > 8 else text
        return Cell(text, "number" + " low" * (pvalue <= significance))

    lines: list[list[Cell]] = []
    roomy = len(rows) <= 4
    for test, (title, group, question) in TESTS.items():
        found = [row.tests.get(test) for row in rows]
        if method := next((one.method for one in found if one), None):
            lines += [[Cell(group)]] * ([Cell(group)] not in lines)
            name = Cell(title + " \N{DAGGER}" * (test in DECIDING), "label")
            pvalues = (one.verdict_pvalue if one else np.nan for one in found)
            lines.append([name, Cell(question, "soft"), Cell(method, "soft"), *map(cell, pvalues)])
    lines.append([Cell("Together")])
    overall = [
        Cell("Overall verdict", "label strong"),
        Cell("Does any test marked \N{DAGGER} reject firmly?", "soft"),
        Cell("Bonferroni", "soft"),
    ]
    lines.append([*overall, *(cell(row.verdict_pvalue) for row in rows)])
    if len(rows) > 1 or rows[0].rank > 1:
        best = [
            Cell("As good as rank 1", "label"),
            Cell("Could the gap in quantile loss be chance?", "soft"),
            Cell("asymptotic", "soft"),
        ]
        lines.append([*best, *(cell(row.behind_best) for row in rows)])
    caption = (
        f"Shaded p-values reject at significance {significance:g}. Among so many tests a correct "
        "model often fails one, so the overall verdict shares that chance among those marked "
        "\N{DAGGER}. A dash is a test that the data leave undefined, which does not reject."
    )
    header = [
        Cell("Test"),
        Cell("What it asks"),
        Cell("p-value"),
        *figures(row.model for row in rows),
    ]
    if not roomy:
        header, *lines = (line[:1] + line[2:] for line in (header, *lines))
    return Table(header, lines, "Every test", caption, "dense" * (len(rows) > 5))


def _chart(run: Backtest, row: Standing) -> Picture:
    k = run.confidence.tolist().index(row.confidence)
    every_var = np.array([var[:, k] for var in run.var.values()])

    def draw(left: Axes, right: Axes | None = None) -> None:
        history.plot_exceptions(run, row.model, row.confidence, ax=left)
        left.set_ylim(history.limits(run.pnl, every_var))  # one scale for all the models
        colour = style.RED if row.verdict == "reject" else style.GREEN
        left.set_title(f"rank {row.rank}, {row.verdict}", loc="right", fontsize=9.5, color=colour)
        if right is not None:
            history.plot_transform(run, row.model, ax=right)
            right.set_title("", loc="left")

    widths = (1,) if np.isnan(run.transform[row.model]).any() else (3.6, 1)
    height = 3.1 if len(run.models) <= 2 else 2.5
    return picture(draw, f"P&L against the VaR of {row.model}", height, widths)
