"""From a path or a stream to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import sys
import zipfile
from typing import IO, Any

from fastrisk._base import limits
from fastrisk.errors import InputError
from fastrisk.io.messages import quote, some, unpacking, within
from fastrisk.io.options import Source, option

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 20


def name_of(source: Source) -> str:
    """What messages call `source`."""
    if isinstance(source, (str, os.PathLike)):
        return "standard input" if source == "-" else os.path.basename(source) or str(source)
    name = getattr(source, "name", None)
    return os.path.basename(name) if isinstance(name, str) else "the stream"


def load(source: Source, limit: int) -> bytes:
    """All of a file, an open stream or, for "-", standard input."""
    try:
        if isinstance(source, str) and source == "-":
            return _drain(getattr(sys.stdin, "buffer", sys.stdin), limit, "bytes")
        if isinstance(source, (str, os.PathLike)):
            with open(os.path.expanduser(source), "rb") as file:
                within(size := os.fstat(file.fileno()).st_size, limit, "bytes")
                return _drain(file, limit, "bytes", size)
        if not hasattr(source, "read"):
            raise InputError(f"a path or an open file is needed; got {type(source).__name__}")
        return _drain(source, limit, "bytes", limit + 1 if isinstance(source, io.BytesIO) else 0)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        where = os.fspath(source) if isinstance(source, (str, os.PathLike)) else "it"
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {where}: {reason}") from None


def _drain(stream: IO[Any], limit: int, what: str, expected: int = 0) -> bytes:
    """The rest of `stream`. If it has just the `expected` bytes, they are not copied."""
    chunks: list[bytes] = []
    size = 0
    while chunk := stream.read(max(expected - size, _CHUNK)):
        if isinstance(chunk, str):  # already decoded: the mark overrides any stated encoding
            chunk = (b"" if size else codecs.BOM_UTF8) + chunk.encode()
        size += len(chunk)
        within(size, limit, what)
        chunks.append(chunk)
    return b"".join(chunks)


def gunzip(data: bytes) -> bytes:
    """The content of a gzip file."""
    # The stated size wraps at 4 GB and covers one member only, so a first pass counts and discards.
    with unpacking("gzip file"), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while stream.read(_CHUNK):
            within(stream.tell(), limits.UNPACKED_BYTES, "bytes when unpacked")
        stream.seek(0)
        return stream.read()


def members(data: bytes) -> list[str]:
    """The files in a zip archive, less those that operating systems add."""
    with unpacking("zip archive or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
    # zipfile stops at the stated size of a member, so that size can be trusted here.
    within(sum(entry.file_size for entry in entries), limits.UNPACKED_BYTES, "bytes when unpacked")
    if any(
        entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries
    ):
        raise InputError("the archive uses a compression other than deflate; unpack it first")
    clutter = re.compile(r"/$|^__MACOSX/|(^|/)(\.|Thumbs\.db$|desktop\.ini$)")
    return [entry.filename for entry in entries if not clutter.search(entry.filename)]


def unzip(data: bytes, names: list[str], wanted: str | None) -> tuple[str, bytes]:
    """The name and content of the archive's only table, or of the `wanted` one."""
    if len(names) > 1:
        tables = [name for name in names if re.search(r"(?i)\.(csv|tsv|xlsx|parquet)$", name)]
        chosen = [name for name in names if wanted in (name, os.path.basename(name))]
        if len(chosen if wanted else tables) != 1:
            raise InputError(
                f"the archive holds {some(names)}; choose one with {option('sheet', 'NAME')}"
            )
        names = chosen or tables
    if not names:
        raise InputError("the archive is empty")
    with (
        unpacking("zip archive"),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
        archive.open(names[0]) as stream,
    ):
        return names[0], _drain(stream, limits.UNPACKED_BYTES, "bytes when unpacked")


def decode(data: bytes, stated: str | None) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that encoding is only an assumption."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), stated)
    if encoding is None:
        # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
        even, odd = data[0:400:2], data[1:400:2]
        if odd.count(0) > len(odd) / 2 > even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > len(even) / 2 > odd.count(0):
            encoding = "utf-16-be"
    assumed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no text encoding called {quote(str(encoding))}") from None
    except ValueError as error:
        if encoding is not None:
            raise InputError(f"it is not {encoding} text: {error}") from None
        text, encoding, assumed = _western(data, getattr(error, "start", 0)), "cp1252", True
    if "\0" in text:
        raise InputError("it is not text, an xlsx workbook, Parquet, gzip or zip")
    return text.replace("\ufeff", "").removesuffix("\x1a"), encoding or "utf-8", assumed


def _western(data: bytes, failure: int) -> str:
    """`data`, which stops being UTF-8 at `failure`, as Windows-1252 unless it looks otherwise."""
    # Accented letters of UTF-8, which would turn into pairs such as Ã©.
    if re.search(rb"[A-Za-z]\xc3[\x80-\xbf]", data) and b"\0" not in data:
        line = data.count(b"\n", 0, failure) + 1
        raise InputError(
            f"it is UTF-8 text, but line {line} is damaged or in another encoding; retype that "
            f"line, or name the code page with {option('encoding', 'NAME')}"
        )
    # Western words have an accent here and there; other scripts are runs of high bytes.
    foreign = re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{4}", data)
    if foreign and b"\0" not in data:
        line = data.count(b"\n", 0, foreign.start()) + 1
        raise InputError(
            f"line {line} is neither UTF-8 nor Western European text; name the code page, "
            f"such as {option('encoding', 'cp1251')}, or save the file as UTF-8"
        )
    return data.decode("cp1252", "replace")
