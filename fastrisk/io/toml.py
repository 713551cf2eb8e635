"""What the TOML files share: parsing, a version, and the refusal of unknown keys."""

from __future__ import annotations

import difflib
import re
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from fastrisk._base import limits
from fastrisk.errors import InputError
from fastrisk.io.messages import quote, some
from fastrisk.io.source import decode, load

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def read(path: Path) -> dict[str, Any]:
    text = decode(load(path, limits.TOML_BYTES), None)[0]
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}") from None


def check_version(content: dict[str, Any], known: int, files: str) -> None:
    version = content.get("version")
    if version != known or isinstance(version, bool):
        found = "has none" if version is None else f"says {version!r}"
        raise InputError(f"this fastrisk reads {files} with version = {known}; it {found}")


def refuse_unknown(
    table: dict[str, Any], known: list[str], above: Collection[str] = (), section: str = "section"
) -> None:
    """Refuse unknown keys: a mistyped one would otherwise leave its default in force.

    The keys in `above` belong at the top of the file, above the first `section`.
    """
    for name in map(str, table):
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, 1)
            advice = (
                f"did you mean {close[0]}?" if close else f"the keys here are {some(known, 40)}"
            )
            if name in above:
                advice = f"it belongs above the first {section}"
            raise InputError(f"unknown key {quote(name)}; {advice}")
