"""The page of the FX option study."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fastrisk.backtest.judging.wording import counted, listed, percent, pvalue
from fastrisk.report.layout import (
    Callout,
    Page,
    Section,
    Table,
    columns,
    figures,
    numbers,
    picture,
    words,
)
from fastrisk.report.plots import history

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastrisk.backtest import Study


def _grids(study: Study, by: str, caption: str) -> Section:
    def draw(*axes: Axes) -> None:
        for ax, model in zip(axes, study.models, strict=True):
            history.plot_study(study, model, by=by, ax=ax)
        axes[-1].tick_params(labelleft=False)

    title = f"Rejections by book and {by}"
    return Section(title, [picture(draw, title, 5, (1, 1), caption)])


def page(study: Study) -> Page:
    sections = [
        _grids(study, "test", "Summed over periods and levels. A zone other than green counts."),
        _grids(study, "period", "Summed over tests and levels."),
        Section("The two models", [_scores(study), _head_to_head(study)]),
    ]
    settings = {
        **{f"Period {number}": days for number, days in enumerate(study.periods, 1)},
        "Confidence": listed([percent(level) for level in study.confidence]),
        "Positions": "aged" if study.age else "not aged",
        "Tests": f"significance {study.significance:g}, {study.method} p-values",
        "Seed": study.seed,
        "Time": ", ".join(f"{name} {seconds:.2f} s" for name, seconds in study.seconds.items()),
    }
    notes = list(study.notes)
    if study.method == "asymptotic":
        notes.append(
            "The p-values are chi-square, which reject a correct model more often than they should."
        )
    days = f"{counted(len(study.dates), 'day')} from {study.dates[0]} to {study.dates[-1]}"
    subtitle = f"{len(study.books)} books of {study.pair} options over {days}"
    models = {name: {"kind": name, **parameters} for name, parameters in study.parameters.items()}
    return Page("FX option study", subtitle, [_verdict(study)], sections, notes, settings, models)


def _verdict(study: Study) -> Callout:
    counts, frame = study.rejections.sum(axis=(1, 2, 3, 4)), study.to_frame()
    order, level = counts.argsort(kind="stable"), study.confidence.max()
    (better, worse), (fewer, more) = (study.models[m] for m in order), counts[order]
    tests = f"of {study.rejections[0].size:,}"
    headline = f"Fewer tests reject {better} than {worse}: {fewer:,} against {more:,}, {tests}."
    if fewer == more:
        headline = f"Both models are rejected by {fewer:,} tests {tests}."
    top = frame.xs(level, level="confidence")
    rates = listed(
        [f"{rate:.1%} of days for {name}" for name, rate in top["exception_rate"].items()]
    )
    by_book = study.rejections.sum(axis=(0, 1, 3, 4))
    lines = [
        f"Losses exceeded {percent(level)} VaR on {rates}, against {1 - level:.1%} expected.",
        f"At that level {top['quantile_loss'].idxmin()} has the lower quantile loss.",
    ]
    if by_book.any():
        lines.append(f"The book with the most rejections is {study.books[by_book.argmax()]}.")
    return Callout("plain", headline, lines)


def _scores(study: Study) -> Table:
    frame = study.to_frame().sort_index(level="confidence", sort_remaining=False)
    named = {
        "Confidence": words(map(percent, frame.index.get_level_values("confidence"))),
        "Model": words(frame.index.get_level_values("model")),
        "Exception rate": figures(f"{rate:.2%}" for rate in frame["exception_rate"]),
        "Rejections": figures(map(str, frame["rejections"])),
        "Quantile loss": figures(numbers(frame["quantile_loss"])),
        "Blanco-Ihle": figures(f"{score:.3f}" for score in frame["blanco_ihle"]),
    }
    caption = "Lower scores are better, but Blanco-Ihle favours the thinner tail whatever happens."
    return columns(named, "All books together", caption)


def _head_to_head(study: Study) -> Table:
    frame, (first, second) = study.comparison(), study.models
    named = {
        "Confidence": words(map(percent, frame.index)),
        **{
            f"Wins for {name}": figures(map(str, frame.iloc[:, k]))
            for k, name in enumerate(study.models)
        },
        f"Sign test for {second}": figures(map(pvalue, frame["sign_test_pvalue"])),
        f"VaR of {first} over {second}": figures(f"{gap:+.1%}" for gap in frame["var_difference"]),
    }
    caption = (
        "A win is a book, period and test in which only the other model is rejected. The tests "
        "overlap, so the sign test's p-value overstates the evidence."
    )
    return columns(named, "Head to head", caption)
