"""The page of the demo, and of any result that has none of its own."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from fastrisk._base.results import Result, heading_of
from fastrisk.report.layout import Page, Section, frame_table
from fastrisk.report.pages import risk, validation

_TITLES = {"BookGreeks": "Greeks", "Impact": "Effect of the trades"}


def page(result: Result) -> Page:
    subtitle, *notes = heading_of(result).splitlines()
    parts = set(getattr(result, "parts", ()))
    table = Section("Figures", [frame_table(result.to_frame(), literal=parts)])
    kind = type(result).__name__
    return Page(_TITLES.get(kind, kind), subtitle, (), [table], notes)


def parts_page(result: Any) -> Page:
    whole, parts = validation.page(result.whole), frame_table(result.overview().reset_index())
    return replace(whole, sections=[Section("Each part of the book", [parts]), *whole.sections])


def demo_page(demo: Any) -> Page:
    today, past = risk.page(demo.risks.risks), validation.page(demo.validation)
    return Page(
        "Risk and backtest of the sample book",
        f"{today.subtitle}; {past.subtitle}",
        [*today.callouts, *past.callouts],
        [*today.sections, *past.sections],
        list(dict.fromkeys([*today.notes, *past.notes])),
        {**today.settings, **past.settings},
        {**today.models, **past.models},
    )
