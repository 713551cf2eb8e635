"""A result as one HTML page that needs no other file and runs no script."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastrisk._base.checks import optional
from fastrisk._base.results import Result, plain
from fastrisk._version import VERSION
from fastrisk.report.files import checked, write_text
from fastrisk.report.layout import Page
from fastrisk.report.pages import capital, frtb, general, risk, stress, study, validation

# By name, so that writing one kind of page does not import what the others describe.
_PAGES: dict[str, Callable[[Any], Page]] = {
    "Backtest": lambda backtest: validation.page(backtest.validate()),
    "Charge": frtb.standardised_page,
    "Comparison": capital.page,
    "Demo": general.demo_page,
    "InternalModelCharge": capital.internal_page,
    "ModelCharge": frtb.model_page,
    "Risk": lambda one: risk.page({one.model: one}),
    "Risks": lambda several: risk.page(several.risks),
    "RiskTree": risk.tree_page,
    "SimplifiedCharge": frtb.simplified_page,
    "SplitCharge": frtb.standardised_page,
    "StandardisedCharge": capital.standardised_page,
    "Contributions": risk.contributions_page,
    "Replay": stress.replay_page,
    "Stress": stress.page,
    "StressGrid": stress.grid_page,
    "Study": study.page,
    "Validation": validation.page,
    "Validations": general.parts_page,
}


def _specification(parameters: Mapping[str, Any]) -> str:
    """A model as ``--model`` takes it."""
    settings = {key: plain(value) for key, value in parameters.items() if key != "kind"}
    listed = ",".join(f"{key}={value}" for key, value in settings.items() if value is not None)
    return f"{parameters['kind']}:{listed}".rstrip(":")


def write_html(
    result: Result,
    path: str | os.PathLike[str],
    *,
    inputs: Mapping[str, object] | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write a report: the verdict in plain words, figures, tables, and how to reproduce it.

    Parameters
    ----------
    result
        Of `measure`, `backtest.run`, `Backtest.validate`, `backtest.study`, `capital`,
        `contributions` or a stress test. Any other result gets a page with its table.
    path
        If the write fails, a file that is already there stays as it was.
    inputs
        What else a reader needs to make the page again, such as file names, by label.
    notes
        Sentences to show under the verdict, beside the result's own.
    """
    jinja = optional("jinja2", "report")
    page = _PAGES.get(type(checked(result)).__name__, general.page)(result)
    loader = jinja.FileSystemLoader(Path(__file__).parent)
    options = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}
    environment = jinja.Environment(loader=loader, undefined=jinja.StrictUndefined, **options)
    text = environment.get_template("page.html.jinja").render(
        page=page,
        notes=[*page.notes, *([notes] if isinstance(notes, str) else notes)],
        inputs=inputs or {},
        models={name: _specification(parameters) for name, parameters in page.models.items()},
        version=f"fastrisk {VERSION}, NumPy {np.__version__}, Python {platform.python_version()}",
    )
    write_text(path, text + "\n")
