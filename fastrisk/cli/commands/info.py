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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "a download, or a market, portfolio, stress or forecast file; - for standard input"
    parser.add_argument("file", nargs="?", metavar="FILE", help=text)
    inputs.add_policy(parser)
    inputs.add_format(parser)


def run(arguments: argparse.Namespace) -> Result:
    if arguments.file is None:
        return Installation(VERSION, _core.ACTIVE, _core.AVAILABLE, thread_count())
    options = inputs.format_options(arguments)
    return describe(arguments.file, inputs.market_options(arguments), **options)
