"""Measure the Value-at-Risk and Expected Shortfall of a book, or of one price series."""

from __future__ import annotations

import argparse
from functools import partial

from fastrisk.cli import cluster, flags, inputs, models
from fastrisk.risk import measure
from fastrisk.risk.result import Risks

REPORT = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    models.add_arguments(parser)
    flags.add_confidence(parser, 0.99)
    flags.add(parser, "as-of", "horizon", "age", "threads", "scheduler")
    parser.add_argument("--from-mean", action="store_true", help="measure from the mean P&L")


def run(arguments: argparse.Namespace) -> Risks:
    chosen = models.build(arguments)
    book, market = inputs.load(arguments)
    keys = ("confidence", "as_of", "horizon", "age", "from_mean", "threads")
    settings = {key: getattr(arguments, key) for key in keys}
    with cluster.connected(arguments) as executor:
        run = partial(measure, book, market, executor=executor, **settings)
        return Risks({name: run(model=model) for name, model in chosen.items()})
