"""Where a command's result goes."""

from __future__ import annotations

import argparse
import hashlib
import io
import os
import shlex
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from fastrisk import report
from fastrisk._base.results import Result
from fastrisk.errors import InputError
from fastrisk.report.files import json_text

_MOST_WARNINGS = 10
_OUTPUTS = ("csv", "report", "daily", "sensitivities")
_INPUTS = (
    "map",
    "book",
    "file",
    "market",
    "prices",
    "forecasts",
    "scenario_file",
    "trades",
    "returns",
    "weights",
    "products",
)
_INPUTS_OF_CAPITAL = ("reference", "rules", "observations", "desk_pnl")


def destination(path: str) -> str:
    """A file to write, checked now so that a long run does not end in a typing mistake."""
    if not path or os.path.isdir(path):
        raise argparse.ArgumentTypeError(f"{path!r} is a folder, not a file")
    if not os.path.isdir(folder := os.path.dirname(path) or "."):
        raise argparse.ArgumentTypeError(f"there is no folder {folder!r}")
    return path


def _page(path: str) -> str:
    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise argparse.ArgumentTypeError(
            "this needs matplotlib and Jinja2: pip install 'fastrisk[report]'"
        )
    return destination(path)


def add_arguments(parser: argparse.ArgumentParser, report: bool) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of a table")
    group.add_argument("--csv", type=destination, metavar="FILE", help="also write the main table")
    if report:
        group.add_argument("--report", type=_page, metavar="FILE", help="also write an HTML page")


def _files(arguments: argparse.Namespace, flags: tuple[str, ...]) -> list[str]:
    values = (getattr(arguments, flag, None) for flag in flags)
    every = (one for value in values for one in (value if isinstance(value, list) else [value]))
    return [path for path in every if path is not None]


def _input_files(arguments: argparse.Namespace) -> list[str]:
    """The files that the command names, and the downloads that a TOML market file joins."""
    paths = _files(arguments, _INPUTS)
    for recipe in [path for path in paths if path.lower().endswith(".toml")]:
        from fastrisk.io.recipe import read_recipe

        with suppress(InputError):  # the reader reports that, with the file's name
            if os.path.isfile(recipe):  # a pipe can be read only once
                paths += [str(one.file) for one in read_recipe(Path(recipe)).downloads]
    return list(dict.fromkeys([*paths, *_files(arguments, _INPUTS_OF_CAPITAL)]))


def refuse_clashes(arguments: argparse.Namespace) -> None:
    taken = {os.path.realpath(path) for path in _input_files(arguments)}
    for path in _files(arguments, _OUTPUTS):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is also an input or another output; choose another name")
        taken.add(os.path.realpath(path))


def _inputs(arguments: argparse.Namespace) -> dict[str, str]:
    """The command, and a fingerprint of each file that it reads."""
    inputs = {"Command": shlex.join(["fastrisk", *getattr(arguments, "words", sys.argv[1:])])}
    for path in filter(os.path.isfile, _input_files(arguments)):
        digest = hashlib.sha256()
        with open(path, "rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
        inputs[os.path.basename(path) if os.path.basename(path) not in inputs else path] = (
            f"SHA-256 {digest.hexdigest()}"
        )
    return inputs


def emit(result: Result, arguments: argparse.Namespace) -> None:
    refuse_clashes(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a letter of some name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if arguments.csv:
            report.write_csv(result, arguments.csv)
        if getattr(arguments, "report", None):
            warned = list(
                dict.fromkeys(f"Warning: {text}" for text in getattr(arguments, "warnings", ()))
            )
            if len(warned) > _MOST_WARNINGS:
                warned[_MOST_WARNINGS:] = [f"{len(warned) - _MOST_WARNINGS:,} more warnings."]
            report.write_html(result, arguments.report, inputs=_inputs(arguments), notes=warned)
            print(f"fastrisk: wrote {arguments.report}", file=sys.stderr)
    finally:  # a file that cannot be written should not cost the answer
        print(json_text(result) if arguments.json else result)
