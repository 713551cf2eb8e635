"""Test and rank VaR forecasts: of models rolled over a book's history, or from files."""

from __future__ import annotations

import argparse
import dataclasses
from collections import Counter
from pathlib import Path

import pandas as pd

from fastrisk import report
from fastrisk.backtest import Backtest, Validation
from fastrisk.backtest.parts import Validations
from fastrisk.backtest.rolling import runner
from fastrisk.backtest.statistics.verdict import Options, Rule
from fastrisk.cli import choosing, cluster, flags, inputs, models, output
from fastrisk.errors import InputError
from fastrisk.io import read_forecasts
from fastrisk.market.dates import to_date

REPORT = True

_FOR_MODELS = (
    "book",
    "market",
    "prices",
    "value",
    "column",
    "model",
    "window",
    "scenarios",
    "age",
    "scheduler",
    "by",
    "where",
    "returns",
    "weights",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument(
        "--forecasts",
        action="append",
        metavar="FILE",
        help="a table of date, pnl, var and perhaps es, or one from --daily, instead of models; "
        "repeat to compare. The levels and horizon that it states are the defaults",
    )
    models.add_arguments(parser)
    flags.add_confidence(parser, 0.99)
    flags.add(parser, "start", "end", "horizon", "age", "significance", "threads", "scheduler")
    parser.set_defaults(confidence=None, horizon=None)  # a file may state its own
    parser.add_argument(
        "--overlap",
        action=argparse.BooleanOptionalAction,
        help="with a horizon, a forecast every day rather than back to back (default: models are "
        "run back to back, and the rows of a file overlap)",
    )
    parser.add_argument(
        "--method",
        choices=("exact", "asymptotic"),
        default="exact",
        help="of the p-values (default: exact, or simulated where none is)",
    )
    parser.add_argument("--simulations", type=int, metavar="N", help="per p-value (default: 9999)")
    parser.add_argument("--by", metavar="LABEL,...", help="also test every node, as in desk,book")
    parser.add_argument(
        "--daily",
        type=output.destination,
        metavar="FILE",
        help="write each day's figures as CSV, which --forecasts reads",
    )


def run(arguments: argparse.Namespace) -> Validation | Validations:
    options = Options(
        significance=arguments.significance, method=arguments.method, seed=arguments.seed or 0
    )
    if arguments.simulations is not None:
        options["simulations"] = arguments.simulations
    Rule.of(**options)  # refuse a bad option before the long part
    others = (arguments.market, arguments.prices, arguments.forecasts, arguments.model)
    if arguments.book and not any(others) and not arguments.base:
        arguments.forecasts, arguments.book = [arguments.book], None
        try:
            backtest = _from_files(arguments)
        except InputError as error:
            raise InputError(
                f"{error} (if this file is a book, give --market and --base)"
            ) from None
    else:
        backtest = _from_files(arguments) if arguments.forecasts else _from_models(arguments)
    if arguments.daily:
        report.write_csv(backtest, arguments.daily)
    whole = backtest.validate(**options)
    parts = {name: part.validate(**options) for name, part in backtest.parts.items()}
    return Validations(whole, parts) if parts else whole


def _from_models(arguments: argparse.Namespace) -> Backtest:
    chosen = models.build(arguments)
    book, market = inputs.load(arguments)
    keys = ("start", "end", "confidence", "horizon", "overlap", "age", "threads")
    settings = {key: value for key in keys if (value := getattr(arguments, key)) is not None}
    if arguments.by:
        settings["by"] = choosing.labels(arguments.by, book)
    with cluster.connected(arguments) as executor:
        settings |= {"executor": executor, "progress": True}
        return runner.run(book, market, chosen, **settings)


def _from_files(arguments: argparse.Namespace) -> Backtest:
    if extra := [key for key in _FOR_MODELS if getattr(arguments, key)]:
        flag = "BOOK" if extra[0] == "book" else f"--{extra[0]}"
        raise InputError(f"{flag} does not apply to forecasts from a file")
    paths = arguments.forecasts
    names = ["forecast" if path == "-" else Path(path).stem for path in paths]
    start, end = (
        None if date is None else pd.Timestamp(to_date(date, flag))
        for flag, date in (("--start", arguments.start), ("--end", arguments.end))
    )
    tables, notes = {}, []
    for name, path in zip(names if len(set(names)) == len(names) else paths, paths, strict=True):
        frame = read_forecasts(path, **inputs.format_options(arguments, "forecasts"))
        notes += [f"{name}: {note}" for note in frame.attrs["notes"]]
        tables[name] = frame.sort_index(kind="stable").loc[start:end]
        if tables[name].empty:
            raise InputError(f"{path} has no day between the start and the end")
    backtest = Backtest.from_frame(
        _joined(tables),
        arguments.confidence,
        horizon=arguments.horizon,
        overlap=arguments.overlap,
        base=(arguments.base or "").upper(),
    )
    return dataclasses.replace(backtest, notes=(*notes, *backtest.notes))


def _joined(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, in which a model bears its file's name if it has none or shares it."""
    taken = Counter(
        model for name, table in tables.items() for model in set(table.get("model", [name]))
    )

    def named(name: str, table: pd.DataFrame) -> pd.DataFrame:
        if "model" not in table:
            return table.assign(model=name)
        return table.assign(model=[f"{name}: {x}" if taken[x] > 1 else x for x in table["model"]])

    joined = pd.concat([named(name, table) for name, table in tables.items()])
    joined.attrs = {}  # the notes are passed on under each file's name
    return joined
