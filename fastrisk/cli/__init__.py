"""The ``fastrisk`` command."""

from __future__ import annotations

import argparse
import importlib.util
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import SourceFileLoader

from fastrisk._version import VERSION
from fastrisk.cli import commands
from fastrisk.errors import DataWarning, FastriskError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return the exit status: 0, 2 for bad input, 130 if interrupted."""
    words = list(sys.argv[1:] if argv is None else argv)
    shown: list[str] = []

    def show(message: object, *_: object, **__: object) -> None:
        shown.append(str(message))
        print(f"fastrisk: warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            wanted = next((word for word in words if not word.startswith("-")), "")
            arguments = _parser([wanted]).parse_args(words)
            from fastrisk.cli import output

            arguments.words, arguments.warnings = words, shown  # for reports to repeat
            if arguments.strict:
                warnings.simplefilter("error", DataWarning)
            output.refuse_clashes(arguments)
            output.emit(arguments.run(arguments), arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (FastriskError, DataWarning, OSError, MemoryError) as error:
        print(f"fastrisk: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser(wanted: Sequence[str]) -> argparse.ArgumentParser:
    """Only the `wanted` commands, or all if that is empty, get flags: importing takes a while."""
    parser = argparse.ArgumentParser(
        prog="fastrisk", description="Value-at-Risk, Expected Shortfall, backtests and capital."
    )
    parser.add_argument("--version", action="version", version=f"fastrisk {VERSION}")
    group = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for name in (module.name for module in pkgutil.iter_modules(commands.__path__)):
        path = f"{commands.__name__}.{name}"
        if wanted and name not in wanted and (summary := _summary(path)):
            group.add_parser(name, help=summary)
            continue
        from fastrisk.cli import output

        command = importlib.import_module(path)
        text = command.__doc__ or ""
        # An abbreviation that works today would break when a later flag shares its prefix.
        child = group.add_parser(
            name, help=text.partition("\n")[0], description=text, allow_abbrev=False
        )
        command.add_arguments(child)
        output.add_arguments(child, report=getattr(command, "REPORT", False))
        text = "make every warning about the input an error"
        child.add_argument("--strict", action="store_true", help=text)
        child.set_defaults(run=command.run)
    return parser


def _summary(module: str) -> str | None:
    """The first line of a module's docstring, without running it; None if it has no source."""
    spec = importlib.util.find_spec(module)
    if not (spec and isinstance(spec.loader, SourceFileLoader)):
        return None
    return spec.loader.get_data(spec.loader.path).decode().splitlines()[0].strip('"')
