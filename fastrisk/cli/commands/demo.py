"""Measure a sample book, backtest two models on it, and say what was found."""

from __future__ import annotations

import argparse
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fastrisk import sample
from fastrisk._base.results import Result, table
from fastrisk.backtest.judging.validation import Validation
from fastrisk.backtest.result import Backtest
from fastrisk.backtest.rolling import runner
from fastrisk.cli import flags
from fastrisk.models import Historical, Model, MonteCarlo
from fastrisk.risk import measure
from fastrisk.risk.result import Risks

if TYPE_CHECKING:
    import pandas as pd

REPORT = True

_AS_OF, _START, _END = "2008-10-24", "2007-01-01", "2010-12-31"
_LEVELS = (0.95, 0.99)
_COLUMNS = ["exceptions", "expected", "zone", "mean_var", "quantile_loss", "verdict"]


@dataclass(frozen=True, eq=False, repr=False)
class Demo(Result):
    """The sample book's risk on one day, and how its two models fared over four years."""

    summary: tuple[str, ...]
    risks: Risks
    backtest: Backtest
    validation: Validation

    def to_frame(self) -> pd.DataFrame:
        return self.risks.to_frame()

    def to_dict(self) -> dict[str, Any]:
        rest = {"summary": list(self.summary), "validation": self.validation.to_dict()}
        return self.risks.to_dict() | rest

    def __repr__(self) -> str:
        found = (textwrap.fill(line, 96, subsequent_indent="  ") for line in self.summary)
        return "\n\n".join(
            [
                "The sample book: a short EUR/USD straddle, a put, a forward, sterling and yen.",
                repr(self.risks),
                f"Backtest, {self.backtest.dates[0]} to {self.backtest.dates[-1]}\n"
                + table(self.validation.to_frame()[_COLUMNS]),
                "\n".join(found),
            ]
        )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "threads")


def run(arguments: argparse.Namespace) -> Demo:
    book, market, threads = sample.book(), sample.market(), arguments.threads
    models: dict[str, Model] = {"historical": Historical(), "monte-carlo": MonteCarlo(seed=1)}
    risks = {
        name: measure(book, market, model, _LEVELS, as_of=_AS_OF, threads=threads)
        for name, model in models.items()
    }
    backtest = runner.run(
        book, market, models, 0.99, start=_START, end=_END, threads=threads, progress=True
    )
    validation = backtest.validate()
    figures = " and ".join(f"{risk.var[-1]:,.0f} by {name}" for name, risk in risks.items())
    headline = f"On {_AS_OF} the one-day 99% VaR, in {book.base}, was {figures}."
    return Demo((headline, *validation.summary), Risks(risks), backtest, validation)
