"""The small tables that FRTB capital takes beside a book: reference data, real prices and P&L."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from fastrisk.io import layout
from fastrisk.io.messages import about
from fastrisk.io.options import Format, Options, Source
from fastrisk.io.source import name_of
from fastrisk.io.table import vocabulary


def read_records(
    source: Source, options: Options, *forms: Sequence[str], numbers: Sequence[str] = ()
) -> dict[str, Any]:
    """The columns of a file that has all those of one of `forms`.

    `date` is read as dates, `numbers` as numbers, and the others as text.
    """
    words = vocabulary(**{name: "" for form in forms for name in form})
    with about(name_of(source)):
        table = layout.read_table(source, Format(**options), layout.records(words, *forms))
        columns: dict[str, Any] = {name: list(cells) for name, cells in table.columns.items()}
        if "date" in words:
            columns |= table.dates(["date"])
        if numbers:
            columns |= table.numbers(dict.fromkeys(numbers, frozenset()))
    table.warn_of_notes()
    return columns
