"""Value each position, beside the price or market value that the book's file states."""

from __future__ import annotations

import argparse

from fastrisk.cli import flags, inputs
from fastrisk.risk.values import Values, value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    flags.add(parser, "as-of")


def run(arguments: argparse.Namespace) -> Values:
    return value(*inputs.load(arguments), as_of=arguments.as_of)
