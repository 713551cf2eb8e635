"""The version of the formats that fastrisk stores: JSON results and every kind of table."""

from __future__ import annotations

import re
from collections.abc import Iterable

from fastrisk.errors import InputError

KEY = "schema_version"
VERSION = 1

_KNOWN = re.compile(rf"({VERSION}([.,]0*)?)?")


def check_version(cells: Iterable[object]) -> None:
    """Refuse a table whose `KEY` column names another version, whose columns may mean more."""
    for cell in dict.fromkeys(cells):
        if not _KNOWN.fullmatch(str(cell)):
            raise InputError(
                f"the table says {KEY} {cell}, but this fastrisk reads version {VERSION}; "
                "a later version needs a later fastrisk"
            )
