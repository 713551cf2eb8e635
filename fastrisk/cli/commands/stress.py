"""Revalue a book under named shocks, a period of history, or a grid of spot and vol shocks."""

from __future__ import annotations

import argparse
import re
from typing import Any

from fastrisk import risk
from fastrisk._base.results import Result
from fastrisk.cli import choosing, flags, inputs
from fastrisk.errors import InputError
from fastrisk.io import read_stress

REPORT = True

_SIZE = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*(%|bp)\s*")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    flags.add(parser, "as-of", "threads")
    parser.add_argument("--by", metavar="KEY", help="split the P&L by position, or by labels")
    named = parser.add_argument_group("scenarios, in any combination")
    named.add_argument("--scenario-file", metavar="FILE", help="a table of named shocks")
    named.add_argument(
        "--shock",
        action="append",
        default=[],
        metavar="FACTOR=SIZE[,...]",
        help="one scenario, such as fx:EURUSD=-10%%,vol=50%%,rate:USD=-25bp; repeat for several",
    )
    named.add_argument(
        "--period",
        action="append",
        default=[],
        nargs=2,
        metavar=("START", "END"),
        help="the moves between two dates as one scenario; repeat for several",
    )
    named.add_argument(
        "--interpolate",
        action="store_true",
        help="join the shocks to a curve's tenors by lines, flat outside them",
    )
    group = parser.add_argument_group("instead of scenarios")
    other = group.add_mutually_exclusive_group()
    other.add_argument("--replay", nargs=2, metavar=("START", "END"), help="a period, day by day")
    other.add_argument("--grid", metavar="UNDERLYING", help="spot against vol, of a pair or stock")
    for axis in ("spot-shocks", "vol-shocks"):
        group.add_argument(
            f"--{axis}",
            metavar="SIZE,...",
            help=f"of the grid, as in --{axis}=-10%%,0%%,10%%",
        )


def run(arguments: argparse.Namespace) -> Result:
    named = bool(arguments.scenario_file or arguments.shock or arguments.period)
    if named == bool(arguments.replay or arguments.grid):
        raise InputError(
            "give --scenario-file, --shock or --period; or else --replay; or else --grid"
        )
    axes: dict[str, Any] = {
        axis: [_size(item) for item in text.split(",")]
        for axis in ("spot_shocks", "vol_shocks")
        if (text := getattr(arguments, axis)) is not None
    }
    if axes and not arguments.grid:
        raise InputError("--spot-shocks and --vol-shocks go with --grid")
    if arguments.interpolate and not (arguments.scenario_file or arguments.shock):
        raise InputError("--interpolate goes with --scenario-file or --shock")
    if arguments.grid and arguments.by:
        raise InputError("--by does not go with --grid")
    book, market = inputs.load(arguments)
    settings = {"as_of": arguments.as_of, "threads": arguments.threads}
    if arguments.grid:
        return risk.stress_grid(book, market, arguments.grid, **axes, **settings)
    by = arguments.by and choosing.labels(arguments.by, book)
    if arguments.replay:
        return risk.replay(book, market, *arguments.replay, by=by, **settings)
    scenarios: dict[str, Any] = {}
    if arguments.scenario_file:
        options = inputs.format_options(arguments, "scenarios")
        scenarios |= read_stress(arguments.scenario_file, **options)
    scenarios |= {text: _shocks(text) for text in arguments.shock}
    scenarios |= {f"{start} to {end}": (start, end) for start, end in arguments.period}
    settings["interpolate"] = arguments.interpolate
    return risk.stress(book, market, scenarios, by=by, **settings)


def _shocks(text: str) -> dict[str, float]:
    shocks: dict[str, float] = {}
    for item in text.split(","):
        factor, _, size = (part.strip() for part in item.rpartition("="))
        if not factor or factor in shocks:
            raise InputError(f"--shock takes FACTOR=SIZE, each factor once; got {text!r}")
        shocks[factor] = _size(size)
    return shocks


def _size(text: str) -> float:
    """A unit is required, because a bare 0.1 is 10% in Python and 0.1% in a file."""
    if not (match := _SIZE.fullmatch("0%" if text.strip() == "0" else text.lower())):
        raise InputError(f"a shock is a number with its unit, such as -10% or 25bp; got {text!r}")
    return float(match[1]) / (100 if match[2] == "%" else 10_000)
