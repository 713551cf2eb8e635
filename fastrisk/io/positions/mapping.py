"""The TOML mapping file: how the columns and words of some export give a book."""

from __future__ import annotations

import dataclasses
import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from fastrisk._base.checks import choice, number
from fastrisk.errors import InputError
from fastrisk.io import toml
from fastrisk.io.cells import to_cell
from fastrisk.io.messages import about, quote
from fastrisk.io.options import Format
from fastrisk.io.positions.headers import NUMBERS, PERCENTAGES, TERMS
from fastrisk.io.source import name_of
from fastrisk.io.table import key

MappingSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

VERSION = 1
_FORMAT = [item.name for item in dataclasses.fields(Format)]
_SECTIONS = ["columns", "values", "units", "defaults", "keep", "drop"]
# What a number in each unit is multiplied by, to give percent or single units.
_RATE_UNITS = {"percent": 1.0, "decimal": 100.0, "bp": 0.01}
_SIZE_UNITS = {"thousands": 1e3, "millions": 1e6, "billions": 1e9}
_SCALED = [term for term in NUMBERS if term != "frequency"]


@dataclass(frozen=True)
class BookMapping:
    """A checked mapping. The default one says nothing.

    Attributes
    ----------
    columns
        For a term, its headers. A row's term is in the first of them that is filled.
    values
        For a term, the cell to read in place of each of the file's words, which are in lower case.
    units
        What the numbers of a term are multiplied by.
    defaults
        The cell to read where a position needs or can use a term and has none.
    keep, drop
        For a header, the words of the rows that are kept, or left out.
    labels
        Headers that give no term, whatever they look like.
    """

    form: Format = field(default_factory=Format)
    columns: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    units: dict[str, float] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)

    @property
    def headers(self) -> list[str]:
        """The headers that the file must have."""
        named = [header for headers in self.columns.values() for header in headers]
        return list(dict.fromkeys([*named, *self.keep, *self.drop]))


def find_header(name: str, headers: list[str]) -> str | None:
    """The one of `headers` that a mapping means by `name`, in any letter case and spacing."""
    for spelling in (str.casefold, key):
        found = [header for header in headers if spelling(header) == spelling(name) != ""]
        if len(found) == 1:
            return found[0]
    return None


def read_mapping(source: MappingSource | None) -> BookMapping:
    """The mapping in a TOML file, or in a dict of the same shape, which needs no version."""
    if source is None:
        return BookMapping()
    if isinstance(source, Mapping):
        with about("the mapping"):
            return _checked({"version": VERSION, **source})
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"mapping must be a path or a dict; got {type(source).__name__}")
    with about(name_of(source)):
        return _checked(toml.read(Path(source)))


def _checked(content: dict[str, Any]) -> BookMapping:
    toml.check_version(content, VERSION, "mappings")
    toml.refuse_unknown(content, ["version", "labels", *_SECTIONS, *_FORMAT])
    read: dict[str, dict[str, Any]] = {}
    for section, check in zip(
        _SECTIONS, (_headers, _words, _unit, _cell, _cells, _cells), strict=True
    ):
        with about(f"[{section}]"):
            entries = _table(content.get(section, {}))
            if section not in ("keep", "drop"):
                known = _SCALED if section == "units" else list(TERMS)
                toml.refuse_unknown(entries, known, above=["labels", *_FORMAT])
            read[section] = {name: check(name, value) for name, value in entries.items()}
    form = Format(**{name: content[name] for name in _FORMAT if name in content})
    return BookMapping(form, labels=_cells("labels", content.get("labels", [])), **read)


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"it must be a table of keys and values; got {quote(str(value))}")
    return {str(name): item for name, item in value.items()}


def _cell(name: str, value: object) -> str:
    if not isinstance(value, (str, int, float, datetime.date)):
        raise InputError(f"{name} must be text, a number or a date; got {quote(str(value))}")
    return to_cell(value)


def _cells(name: str, value: object) -> list[str]:
    return [_cell(name, item) for item in (value if isinstance(value, (list, tuple)) else [value])]


def _headers(term: str, value: object) -> list[str]:
    headers = _cells(term, value)
    if not headers or not all(headers):
        raise InputError(f"{term} needs the header of a column")
    return headers


def _words(term: str, value: object) -> dict[str, str]:
    words: dict[str, str] = {}
    with about(term):
        for word, meant in _table(value).items():
            cell = _cell(word, meant)
            if words.setdefault(to_cell(word).casefold(), cell) != cell:
                raise InputError(f"it gives {quote(word)} two meanings; letter case does not count")
    return words


def _unit(term: str, value: object) -> float:
    named = _RATE_UNITS if term in PERCENTAGES else _SIZE_UNITS
    if isinstance(value, str) or term in PERCENTAGES:
        return named[choice(str(value).strip().lower(), term, named)]
    return number(value, term, above=0)
