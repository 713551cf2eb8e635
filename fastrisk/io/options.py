"""What a user may state about a file where its content leaves a doubt."""

from __future__ import annotations

import os
import zoneinfo
from dataclasses import dataclass, replace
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
    time_zone: str | None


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
    time_zone
        Such as "Europe/Berlin". A time stamp in UTC, but for midnight, has the date there.
    """

    decimal: str | None = None
    date_order: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    time_zone: str | None = None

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
        if self.time_zone is not None:
            try:
                zoneinfo.ZoneInfo(self.time_zone)
            except (KeyError, ValueError, OSError):
                raise InputError(
                    f"time_zone must be a name such as Europe/Berlin; got {self.time_zone!r}"
                ) from None

    def over(self, other: Format) -> Format:
        """These options, and those of `other` where these state none."""
        return replace(other, **{k: v for k, v in vars(self).items() if v is not None})


takes_options = keywords_of(Format)


def option(name: str, value: str) -> str:
    """An option as it is typed in Python or TOML, and on the command line."""
    return f'{name}="{value}" (--{name.replace("_", "-")} {value})'
