"""A mapping to start from, for a file that cannot be read without one."""

from __future__ import annotations

import json
import warnings

from fastrisk.errors import DataWarning
from fastrisk.io import layout
from fastrisk.io.cells import Cells
from fastrisk.io.grid import Grid
from fastrisk.io.numbers import is_missing
from fastrisk.io.options import Format, Source
from fastrisk.io.positions import finding, headers, words
from fastrisk.io.positions.columns import best_headers
from fastrisk.io.positions.mapping import VERSION, BookMapping
from fastrisk.io.table import Table

_USUAL = ("type", "underlying", "quantity", "side", "currency", "strike", "expiry")
_MOST_WORDS = 30


def suggestion(source: Source, form: Format) -> str:
    """The text of a TOML mapping with what was recognised, and the rest as comments."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # reading the book will give them
        table = layout.read_table(source, form, *finding.finders(BookMapping()), _any_table)
    found = best_headers(table, BookMapping())
    found.pop("name", None)  # it is found again without being named
    lines = [f"version = {VERSION}"]
    lines += [f"{name} = {_text(value)}" for name, value in vars(form).items() if value]
    lines += ["", "[columns]  # term = header"]
    lines += [f"{term} = {_text(found[term][0])}" for term in found]
    lines += [f'# {term} = ""' for term in _USUAL if term not in found]
    if others := [h for h in table.columns if all(h != used[0] for used in found.values())]:
        lines += ["# The other columns are labels, unless they are named above:"]
        lines += [f"#   {_text(h)}: {_examples(table.columns[h])}" for h in others]

    unknown: list[str] = []
    for term, meaning, choices in (
        ("type", words.kind, ", ".join(words.TYPES)),
        ("side", lambda cell: {1.0: "buy", -1.0: "sell"}.get(words.sign(cell)), "buy, sell"),
    ):
        if term in found:
            lines += ["", f"[values.{term}]  # the file's word = one of {choices}"]
            cells = table.columns[found[term][0]].words
            for cell in {
                c.casefold(): c for c in cells[:_MOST_WORDS] if not is_missing(c)
            }.values():
                if (meant := meaning(cell)) in (None, "other"):
                    lines.append(f'# {_text(cell)} = ""')
                    unknown += [cell] if term == "type" else []
                else:
                    lines.append(f"{_text(cell)} = {_text(str(meant))}")
    lines += ["", "[units]", '# quantity = "thousands"']
    lines += [f'# {term} = "decimal"' for term in headers.PERCENTAGES if term in found]
    lines += ["", "[defaults]", '# type = "stock"', '# currency = "USD"']
    header = found.get("type", list(table.columns))[0]
    lines += ["", "[drop]  # header = the words of rows to leave out; [keep] does the opposite"]
    lines += [f"# {_text(header)} = [{', '.join(map(_text, unknown))}]"]
    return "\n".join(lines) + "\n"


def _any_table(name: str, grid: Grid, form: Format) -> Table:
    top = finding.likeliest_header(grid)
    return layout.records_under(name, grid, form, top, list(grid.rows[top]), [0])


def _text(cell: str) -> str:
    """`cell` as a TOML string, whose escapes are those of JSON."""
    return json.dumps(cell, ensure_ascii=False).replace("\x7f", "\\u007f")


def _examples(cells: Cells) -> str:
    first = cells.take(range(min(len(cells), 1000))).words
    return ", ".join([_text(cell[:20]) for cell in first if cell][:3])
