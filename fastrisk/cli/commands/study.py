"""Compare bootstrapped history with Monte Carlo on fifteen books of FX options."""

from __future__ import annotations

import argparse

from fastrisk.backtest.option_study.result import Study
from fastrisk.backtest.option_study.runner import study
from fastrisk.cli import cluster, flags, inputs
from fastrisk.errors import InputError

REPORT = True

_COUNTS = {
    "periods": (4, "periods to test"),
    "period_days": (250, "days in each period"),
    "window": (250, "days of history"),
    "scenarios": (10_000, "random scenarios a day"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="the same as --market FILE")
    inputs.add_market(parser)
    parser.add_argument("--pair", help="such as EURUSD, if the market has vols for several")
    for name, (default, meaning) in _COUNTS.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=int,
            default=default,
            metavar="N",
            help=f"{meaning} (default: {default})",
        )
    parser.add_argument("--seed", type=int, metavar="N", help="drawn and reported if not given")
    parser.add_argument(
        "--method",
        choices=("asymptotic", "exact"),
        default="asymptotic",
        help="of the p-values (default: asymptotic)",
    )
    flags.add_confidence(parser, 0.95, 0.975, 0.99)
    flags.add(parser, "start", "significance", "threads", "scheduler")


def run(arguments: argparse.Namespace) -> Study:
    if bool(arguments.file) == bool(arguments.market):
        raise InputError("give one market file, as --market FILE")
    arguments.market = arguments.market or arguments.file
    keys = (*_COUNTS, "pair", "confidence", "start", "significance", "method", "seed", "threads")
    settings = {key: getattr(arguments, key) for key in keys}
    market = inputs.load_market(arguments)
    with cluster.connected(arguments) as executor:
        return study(market, executor=executor, progress=True, **settings)
