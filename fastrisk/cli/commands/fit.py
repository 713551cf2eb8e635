"""Fit a vol, tail or jump model to the daily log returns of a price series."""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np

from fastrisk import volatility
from fastrisk.cli import _tail_fits, _vol_fits, flags, inputs
from fastrisk.cli._fitted import Fitted
from fastrisk.errors import InputError
from fastrisk.io import read_prices
from fastrisk.market.history import checked_window
from fastrisk.volatility.garch.model import as_garch
from fastrisk.volatility.garch.selection import CRITERIA


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="a table of dates and prices")
    source.add_argument("--prices", metavar="FILE", help="the same, as other commands name it")
    parser.add_argument("--column", metavar="NAME", help="the column that holds the prices")
    parser.add_argument(
        "--model",
        action="append",
        metavar="NAME",
        help="garch (the default) or another of its family, such as gjr-t, egarch, garch-m or "
        "'ar(1)-arch(2)', repeated to choose among several; auto, to choose by tests; or one of "
        + ", ".join(_tail_fits.FITS),
    )
    flags.add_confidence(parser, 0.99)
    group = parser.add_argument_group("vol models")
    group.add_argument("--criterion", choices=CRITERIA, help="to choose by (default: schwarz)")
    group.add_argument("--diagnostics", action="store_true", help="describe and test the returns")
    _tail_fits.add_arguments(parser)
    inputs.add_repairs(parser)
    inputs.add_format(parser)


def run(arguments: argparse.Namespace) -> Fitted:
    names = [name.lower() for name in arguments.model or ["garch"]]
    others = ["auto", *_tail_fits.FITS]
    if len(names) > 1 and (alone := [name for name in names if name in others]):
        raise InputError(f"--model {alone[0]} cannot be compared with others; give it alone")
    if arguments.criterion and len(names) == 1 and names != ["auto"]:
        raise InputError("--criterion applies to --model auto, or to several models")
    if names[0] not in others:
        try:
            names = [str(as_garch(name)) for name in names]
        except InputError as error:
            raise InputError(f"{error}. The other models are {', '.join(others)}") from None
    options = inputs.format_options(arguments, "prices")
    prices = read_prices(arguments.file or arguments.prices, column=arguments.column, **options)
    market = inputs.market_of_prices(prices, arguments)
    if arguments.repair:
        prices = market.to_frame().iloc[:, 0].rename(str(prices.name)).dropna()
    if len(prices) < 3:
        raise InputError(f"{prices.name} has only {len(prices)} prices, too few to fit any model")
    returns = volatility.returns(prices)
    notes = (*market.notes, *checked_window(market, np.zeros(1, np.intp), 0, len(market) - 1))

    result: Fitted
    if names[0] in _tail_fits.FITS:
        if arguments.diagnostics:
            raise InputError(f"--diagnostics applies to vol models, not {names[0]}")
        result = _tail_fits.FITS[names[0]](returns, arguments)
    else:
        _tail_fits.options(names[0], arguments)
        result = _vol_fits.fitted(returns, names, arguments)
    return replace(result, notes=notes)
