"""What a user may state about a file where its content leaves a doubt."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import IO, TypeAlias, TypedDict

from fastrisk._base.checks import choice
from fastrisk._base.keywords import keywords_of
from fastrisk.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Options(TypedDict, total=False):
    """The keyword arguments that every reader takes; see `Format`."""

    decimal: str | None
    date_order: str | None
    separator: str | None
    encoding: str | None
    sheet: str | None


@dataclass(frozen=True)
class Format:
    """Checked options. None leaves the matter to the evidence of the file.

    Attributes
    ----------
    decimal
        The decimal mark, "." or ",".
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
    separator
        The character between the cells of a text file.
    encoding
        Python's name for the encoding of a text file that has no byte-order mark.
    sheet
        The sheet of a workbook, or the member of a zip archive.
    """

    decimal: str | None = None
    date_order: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not isinstance(value, str):
                raise InputError(f"{name} must be text; got {value!r}")
        if self.decimal is not None:
            choice(self.decimal, "decimal", (".", ","))
        if self.date_order is not None:
            choice(self.date_order, "date_order", DATE_ORDERS)
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n\0'):
            raise InputError(
                f"separator must be one character, not a quote; got {self.separator!r}"
            )


takes_options = keywords_of(Format)


def option(name: str, value: str) -> str:
    """An option as it is typed in Python or TOML, and on the command line."""
    return f'{name}="{value}" (--{name.replace("_", "-")} {value})'
