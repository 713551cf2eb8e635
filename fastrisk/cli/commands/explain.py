"""Show where a book's risk comes from, its Greeks, or what some trades would do to it."""

from __future__ import annotations

import argparse

from fastrisk import risk
from fastrisk._base.results import Result
from fastrisk.cli import choosing, flags, inputs, models
from fastrisk.errors import InputError
from fastrisk.io import read_portfolio

REPORT = True

_SPLIT = ("by", "standalone", "stable", "neighbours", "worst")
_MODEL = ("model", "window", "scenarios", "seed", "age")
_USUAL = {"confidence": [0.99], "horizon": 1}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    models.add_arguments(parser)
    flags.add_confidence(parser, 0.99)
    flags.add(parser, "as-of", "horizon", "age", "threads")
    group = parser.add_argument_group("contributions to VaR and ES")
    group.add_argument(
        "--by",
        metavar="KEY",
        help="position (the default), factor, class, type, currency, underlying or a label column; "
        "or several, as in desk,book",
    )
    group.add_argument("--standalone", action="store_true", help="also measure each part alone")
    group.add_argument(
        "--stable",
        action="store_true",
        help="also VaR contributions that are stable from day to day",
    )
    group.add_argument(
        "--neighbours", type=int, metavar="N", help="smooth over N scenarios either side of VaR"
    )
    group.add_argument("--worst", type=int, metavar="N", help="scenarios to list (default: 10)")
    other = parser.add_argument_group("instead of contributions").add_mutually_exclusive_group()
    other.add_argument("--greeks", action="store_true", help="the Greeks, split as --by says")
    other.add_argument("--trades", metavar="FILE", help="the effect of adding this portfolio")


def run(arguments: argparse.Namespace) -> Result:
    keys = (*_SPLIT, *_MODEL)
    given = {k: v for k in keys if (v := getattr(arguments, k)) is not None and v is not False}
    mode = "greeks" if arguments.greeks else "trades" if arguments.trades is not None else ""
    given |= {k: v for k, usual in _USUAL.items() if (v := getattr(arguments, k)) != usual}
    idle = {"greeks": (*keys[1:], *_USUAL), "trades": _SPLIT}.get(mode, ())
    if unused := [key for key in given if key in idle]:
        raise InputError(f"--{unused[0]} does not go with --{mode}")
    model, *others = models.build(arguments).values()
    if others:
        raise InputError("explain takes one --model at a time")
    book, market = inputs.load(arguments)
    if "by" in given:
        given["by"] = choosing.labels(given["by"], book)
    settings = {key: getattr(arguments, key) for key in ("as_of", "threads")}
    if arguments.greeks:
        return risk.greeks(book, market, by=given.get("by"), **settings)
    levels = arguments.confidence
    settings |= {key: getattr(arguments, key) for key in ("horizon", "age")}
    settings["confidence"] = levels[0] if len(levels) == 1 else levels
    if mode == "trades":
        options = inputs.format_options(arguments, "book")
        trades = read_portfolio(
            arguments.trades, base=book.base, products=choosing.products(arguments), **options
        )
        return risk.WhatIf(book, market, model, **settings).trade(trades)
    split = {key: given[key] for key in _SPLIT if key in given}
    if arguments.report and "neighbours" not in split:
        split["stable"] = True
    return risk.contributions(book, market, model, **settings, **split)
