"""Measure the Value-at-Risk and Expected Shortfall of a book, or of one price series."""

from __future__ import annotations

import argparse
from functools import partial

from fastrisk.cli import choosing, cluster, flags, inputs, models
from fastrisk.errors import InputError
from fastrisk.risk import RiskTree, measure, pnl_cube
from fastrisk.risk.result import Risks

REPORT = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    models.add_arguments(parser)
    flags.add_confidence(parser, 0.99)
    flags.add(parser, "as-of", "horizon", "age", "threads", "scheduler")
    parser.add_argument("--from-mean", action="store_true", help="measure from the mean P&L")
    parser.add_argument(
        "--by", metavar="LABEL,...", help="every node of a hierarchy, such as desk,book,class"
    )


def run(arguments: argparse.Namespace) -> Risks | RiskTree:
    chosen = models.build(arguments)
    if arguments.by and (len(chosen) > 1 or arguments.from_mean):
        raise InputError("--by takes one --model at a time, and does not go with --from-mean")
    book, market = inputs.load(arguments)
    keys = ("confidence", "as_of", "horizon", "age", "from_mean", "threads")
    settings = {key: getattr(arguments, key) for key in keys}
    with cluster.connected(arguments) as executor:
        if arguments.by:
            (model,), by = chosen.values(), choosing.labels(arguments.by, book)
            own = {key: settings[key] for key in ("as_of", "horizon", "age", "threads")}
            cube = pnl_cube(book, market, model, by=by, executor=executor, **own)
            return cube.tree(arguments.confidence, threads=arguments.threads)
        run = partial(measure, book, market, executor=executor, **settings)
        return Risks({name: run(model=model) for name, model in chosen.items()})
