"""Pieces of error messages and notes."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fastrisk.errors import DataWarning, FastriskError, InputError

_held = ContextVar("held", default=False)


def quote(text: str) -> str:
    """`text` in quotes, cut to a length that fits a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: Collection[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item)[:60] for item in itertools.islice(items, most))
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def count(number: int, noun: str) -> str:
    """Such as "1 date" or "1,250 dates"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def within(size: int, limit: int, what: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"it is past the limit of {limit:,} {what}")


def caution(notes: list[str], message: str) -> None:
    """Warn now, and keep the warning among the notes that results repeat."""
    notes.append(message)
    if not _held.get():
        warnings.warn(message, DataWarning, stacklevel=2)


@contextmanager
def warnings_held(held: bool) -> Iterator[None]:
    """If `held`, a `caution` inside is only a note, for the caller to act on."""
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Start the message of any InputError raised inside with `name`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Report a failure of another library's decoder as a damaged file.

    Decoders answer damage with an open-ended set of exceptions, from KeyError to zlib.error.
    """
    try:
        yield
    except (FastriskError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is not a readable {kind}: {str(error)[:200]}") from None
