"""The TOML market file: which columns of which downloads are which factors."""

from __future__ import annotations

import dataclasses
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fastrisk._base.checks import choice, number
from fastrisk.dates.indices import index
from fastrisk.errors import InputError
from fastrisk.io import factors, mending, toml
from fastrisk.io.curves import SwapQuotes
from fastrisk.io.joining import Policy
from fastrisk.io.messages import about
from fastrisk.io.options import Format
from fastrisk.market.factors import tenor_years

VERSION = 1
UNITS = {"percent": 100.0, "decimal": 1.0, "bp": 10_000.0}  # what a quote is divided by

_POLICY = [item.name for item in dataclasses.fields(Policy)]
_FORMAT = ["decimal", "date_order", "separator", "encoding", "sheet", "time_zone"]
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
    discount_factors: bool = False
    swaps: SwapQuotes | None = None


@dataclass(frozen=True)
class Recipe:
    """A checked TOML market file."""

    downloads: list[Download]
    policy: Policy
    changes: dict[str, str]
    mending: mending.Mending
    interpolation: dict[str, str]


def is_recipe(source: object) -> bool:
    return isinstance(source, (str, os.PathLike)) and os.fspath(source).lower().endswith(".toml")


def read_recipe(path: Path) -> Recipe:
    """The market file at `path`. The files that it names are relative to its folder."""
    content = toml.read(path)
    toml.check_version(content, VERSION, "market files")
    toml.refuse_unknown(
        content, ["version", "source", "changes", "interpolation", *_POLICY, *mending.KEYS]
    )
    sources = content.get("source")
    if not (sources and isinstance(sources, list) and all(isinstance(s, dict) for s in sources)):
        raise InputError("it needs a [[source]] table for each file, with double brackets")
    downloads = []
    for place, entry in enumerate(sources, 1):
        with about(f"source {place}"):
            downloads.append(_download(entry, path.parent))
    policy = Policy(**{name: _word(content[name]) for name in _POLICY if name in content})
    changes = {name: _word(kind) for name, kind in _by_factor(content, "changes", True).items()}
    curves = _by_factor(content, "interpolation", True)
    return Recipe(
        downloads,
        policy,
        changes,
        mending.from_toml(content),
        {name: _word(how) for name, how in curves.items()},
    )


def _download(entry: dict[str, Any], folder: Path) -> Download:
    known = ["file", "columns", "tenors", "unit", "scale", "index", "deposits", *_CURVE, *_FORMAT]
    toml.refuse_unknown(entry, known, _POLICY, "[[source]]")
    for name in entry.keys() - {"columns", "scale"}:
        if not isinstance(entry[name], str):
            raise InputError(f"{name} must be text in quotes; got {entry[name]!r}")
    if not entry.get("file"):
        raise InputError('it needs a file = "..."')
    tenors = entry.get("tenors")
    if tenors is not None:
        tenors = factors.factor(tenors, partial=True)
        if not tenors or "*" in tenors or not factors.takes_tenor(tenors):
            raise InputError(
                f"tenors must be such as rate:USD or vol:EURUSD; got {entry['tenors']!r}"
            )
    quoted = _word(entry.get("curve"))
    own = {"swap": ["index", "deposits", "unit"], "discount": []}.get(quoted)
    allowed = ["compounding", "day_count", "unit"] if own is None else own
    for name in sorted(
        entry.keys() & {"compounding", "day_count", "index", "deposits", "unit"} - {*allowed}
    ):
        raise InputError(f'{name} does not go with curve = "{quoted or "zero"}"')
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
            if name in entry and own is None
        },
        quoted == "discount",
        _swaps(entry) if quoted == "swap" else None,
    )


def _swaps(entry: dict[str, Any]) -> SwapQuotes:
    if "index" not in entry:
        raise InputError('curve = "swap" needs the index of the swaps, such as index = "SOFR"')
    if (deposits := tenor_years(entry.get("deposits", "0D"))) is None:
        raise InputError(f"deposits must be a tenor such as 1Y; got {entry['deposits']!r}")
    return SwapQuotes(index(entry["index"]), deposits)


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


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
