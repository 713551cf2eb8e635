"""Show how a file is read or, without one, how fastrisk runs on this machine."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fastrisk import _core
from fastrisk._base.results import Result
from fastrisk._base.threads import thread_count
from fastrisk._version import VERSION
from fastrisk.cli import inputs
from fastrisk.errors import InputError
from fastrisk.io import suggest_mapping
from fastrisk.io.description import describe

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Installation(Result):
    """The version, the vector instructions in use and available, and the default thread count."""

    version: str
    instruction_set: str
    instruction_sets: tuple[str, ...]
    threads: int

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([self.to_dict()])

    def __repr__(self) -> str:
        return (
            f"fastrisk {self.version}\n"
            f"instruction set  {self.instruction_set} (available: "
            f"{', '.join(self.instruction_sets)})\n"
            f"threads          {self.threads}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion(Result):
    """The text of a mapping to start from."""

    mapping: str

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([self.to_dict()])

    def __repr__(self) -> str:
        return self.mapping.rstrip()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "a download, or a market, portfolio, stress or forecast file; - for standard input"
    parser.add_argument("file", nargs="?", metavar="FILE", help=text)
    group = parser.add_mutually_exclusive_group()
    inputs.add_map(group)
    text = "print a mapping to start from, for a file of positions"
    group.add_argument("--suggest-map", action="store_true", help=text)
    inputs.add_label(parser)
    inputs.add_policy(parser)
    inputs.add_format(parser)


def run(arguments: argparse.Namespace) -> Result:
    if arguments.file is None:
        if arguments.map or arguments.suggest_map:
            raise InputError("--map and --suggest-map need a FILE of positions")
        return Installation(VERSION, _core.ACTIVE, _core.AVAILABLE, thread_count())
    options = inputs.format_options(arguments)
    if arguments.suggest_map:
        return Suggestion(suggest_mapping(arguments.file, **options))
    return describe(
        arguments.file, inputs.market_options(arguments), arguments.map, arguments.label, **options
    )
