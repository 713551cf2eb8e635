"""The TOML market file: which columns of which downloads are which factors."""

from __future__ import annotations

import dataclasses
import difflib
import os
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fastrisk._base import limits
from fastrisk._base.checks import choice, number
from fastrisk.errors import InputError
from fastrisk.io import factors
from fastrisk.io.joining import Policy
from fastrisk.io.messages import about, quote, some
from fastrisk.io.options import Format
from fastrisk.io.source import decode, load

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
UNITS = {"percent": 100.0, "decimal": 1.0, "bp": 10_000.0}  # what a quote is divided by

_POLICY = [item.name for item in dataclasses.fields(Policy)]
_FORMAT = [item.name for item in dataclasses.fields(Format)]
_CURVE = ["curve", "compounding", "day_count"]


@dataclass(frozen=True)
class Download:
    """One ``[[source]]``. With neither `columns` nor `tenors`, headers are factor names."""

    form: Format
    file: Path = Path()
    columns: dict[str, str] = field(default_factory=dict)  # by factor
    tenors: str | None = None  # such as rate:USD, for every column that is headed by a tenor
    unit: str | None = None
    scale: float = 1.0
    curve: dict[str, str] = field(default_factory=dict)  # arguments of bonds.zero_rates


@dataclass(frozen=True)
class Recipe:
    """A checked TOML market file."""

    downloads: list[Download]
    policy: Policy
    changes: dict[str, str]


def is_recipe(source: object) -> bool:
    return isinstance(source, (str, os.PathLike)) and os.fspath(source).lower().endswith(".toml")


def read_recipe(path: Path) -> Recipe:
    """The market file at `path`. The files that it names are relative to its folder."""
    text = decode(load(path, limits.TOML_BYTES), None)[0]
    try:
        content = tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}") from None
    version = content.get("version")
    if version != VERSION or isinstance(version, bool):
        found = "has none" if version is None else f"says {version!r}"
        raise InputError(f"this fastrisk reads market files with version = {VERSION}; it {found}")
    _only(content, ["version", "source", "changes", *_POLICY])
    sources = content.get("source")
    if not (sources and isinstance(sources, list) and all(isinstance(s, dict) for s in sources)):
        raise InputError("it needs a [[source]] table for each file, with double brackets")
    downloads = []
    for index, entry in enumerate(sources, 1):
        with about(f"source {index}"):
            downloads.append(_download(entry, path.parent))
    policy = Policy(**{name: _word(content[name]) for name in _POLICY if name in content})
    changes = {name: _word(kind) for name, kind in _by_factor(content, "changes", True).items()}
    return Recipe(downloads, policy, changes)


def _download(entry: dict[str, Any], folder: Path) -> Download:
    _only(entry, ["file", "columns", "tenors", "unit", "scale", *_CURVE, *_FORMAT])
    for name in entry.keys() - {"columns", "scale"}:
        if not isinstance(entry[name], str):
            raise InputError(f"{name} must be text in quotes; got {entry[name]!r}")
    if not entry.get("file"):
        raise InputError('it needs a file = "..."')
    tenors = entry.get("tenors")
    if tenors is not None:
        tenors = factors.factor(tenors, partial=True)
        if not tenors or tenors.count(":") != 1 or "*" in tenors or not factors.in_percent(tenors):
            raise InputError(
                f"tenors must be such as rate:USD or vol:EURUSD; got {entry['tenors']!r}"
            )
    return Download(
        Format(**{name: entry[name] for name in _FORMAT if name in entry}),
        folder / os.path.expanduser(entry["file"].strip().replace("\\", "/").replace("\0", "")),
        _by_factor(entry, "columns"),
        tenors,
        choice(_word(entry["unit"]), "unit", UNITS) if "unit" in entry else None,
        number(entry.get("scale", 1.0), "scale", above=0),
        {
            name: entry[name].strip().upper() if name == "day_count" else _word(entry[name])
            for name in _CURVE
            if name in entry
        },
    )


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _only(table: dict[str, Any], known: list[str]) -> None:
    """Refuse unknown keys: a mistyped one would otherwise leave its default in force."""
    for name in table:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, 1)
            advice = (
                f"did you mean {close[0]}?" if close else f"the keys here are {some(known, 20)}"
            )
            if name in _POLICY:
                advice = "it belongs above the first [[source]]"
            raise InputError(f"unknown key {quote(name)}; {advice}")


def _by_factor(table: dict[str, Any], name: str, partial: bool = False) -> dict[str, str]:
    """A table from factor names to text, with the names in their standard spelling."""
    given = table.get(name, {})
    if not isinstance(given, dict) or not all(isinstance(value, str) for value in given.values()):
        raise InputError(f'{name} must be a table such as {{ "fx:EURUSD" = "..." }}')
    result = {}
    for written, value in given.items():
        if (standard := factors.factor(written, partial=partial)) is None:
            raise factors.not_a_factor(written)
        if standard in result:
            raise InputError(f"{name} has {standard} twice")
        result[standard] = value
    return result
