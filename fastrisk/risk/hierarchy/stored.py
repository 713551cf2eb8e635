"""A cube as a Parquet file. docs/cube.md describes the format."""

from __future__ import annotations

import dataclasses
import datetime
import json
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, optional
from fastrisk._base.files import replacing
from fastrisk._base.results import plain
from fastrisk._base.threads import spans
from fastrisk.errors import InputError
from fastrisk.portfolio.grouping import Path
from fastrisk.risk.hierarchy.basis import Basis, check_size

VERSION = 1
COLUMNS = ("scenario", "date", "probability", "pnl")
_KEY = b"fastrisk.cube"
_ROWS_PER_GROUP = 1 << 20


class Contents(NamedTuple):
    """`pnl` has shape (leaves, scenarios)."""

    basis: Basis
    by: tuple[str, ...]
    leaves: Sequence[Path]
    pnl: Floats
    values: Floats


def write(path: str | os.PathLike[str], cube: Contents) -> None:
    arrow, parquet = optional("pyarrow", "parquet"), optional("pyarrow.parquet", "parquet")
    basis, size = cube.basis, cube.basis.size
    header = {
        "schema_version": VERSION,
        "by": cube.by,
        "leaves": cube.leaves,
        "values": cube.values.tolist(),
        **plain(basis),
    }
    kinds = arrow.int32(), arrow.date32(), arrow.float64(), arrow.float64()
    fields = [*((label, arrow.string()) for label in cube.by), *zip(COLUMNS, kinds, strict=True)]
    schema = arrow.schema(fields)
    dates = np.full(size, "NaT", "datetime64[D]") if basis.dates is None else basis.dates
    shared = np.arange(size, dtype=np.int32), dates, basis.probabilities
    options = {"use_dictionary": [*cube.by, *COLUMNS[:-1]], "write_page_checksum": True}
    with replacing(path) as file, parquet.ParquetWriter(file, schema, **options) as writer:
        for span in spans(len(cube.leaves), max(_ROWS_PER_GROUP // size, 1)):
            leaves = cube.leaves[span]
            each = np.arange(len(leaves)).repeat(size)
            columns = [arrow.array(own).take(each) for own in zip(*leaves, strict=True)]
            columns += [arrow.array(np.tile(own, len(leaves))) for own in shared]
            writer.write_table(arrow.table([*columns, cube.pnl[span].ravel()], schema=schema))
        writer.add_key_value_metadata({_KEY: json.dumps(header, allow_nan=False)})


def read(path: str | os.PathLike[str]) -> Contents:
    arrow, parquet = optional("pyarrow", "parquet"), optional("pyarrow.parquet", "parquet")
    try:
        with open(path, "rb") as file:
            return _read(parquet, file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (arrow.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise InputError(f"{path} cannot be read as a cube: {reason}") from None


def _read(parquet: Any, file: Any) -> Contents:
    metadata = parquet.read_metadata(file)
    if _KEY not in (metadata.metadata or {}):
        raise InputError(
            "it is Parquet, but does not say which scenarios it holds, as a file from "
            "PnlCube.to_parquet does. Other programs drop that when they rewrite one"
        )
    header = json.loads(metadata.metadata[_KEY])
    if header["schema_version"] != VERSION:
        raise InputError(
            f"the cube says schema_version {header['schema_version']}, but this fastrisk reads "
            f"version {VERSION}; a later version needs a later fastrisk"
        )
    basis, by = _basis(header), tuple(header["by"])
    leaves, values = list(map(tuple, header["leaves"])), np.array(header["values"], float)
    check_size(len(leaves), basis.size)
    changed = InputError("its rows are not those that were written")
    if metadata.num_rows != len(leaves) * basis.size or len(values) != len(leaves):
        raise changed
    source = parquet.ParquetFile(file, read_dictionary=by, page_checksum_verification=True)
    pnl, start = np.empty(metadata.num_rows), 0
    for batch in source.iter_batches(_ROWS_PER_GROUP, columns=[*by, "scenario", "pnl"]):
        leaf, scenario = np.divmod(np.arange(start, start + len(batch)), basis.size)
        if not np.array_equal(batch["scenario"], scenario):
            raise changed
        for depth, label in enumerate(by):
            place = {word: k for k, word in enumerate(batch[label].dictionary.to_pylist())}
            codes = np.array([place.get(own[depth], -1) for own in leaves[leaf[0] : leaf[-1] + 1]])
            if not np.array_equal(batch[label].indices, codes[leaf - leaf[0]]):
                raise changed
        pnl[start : start + len(batch)] = batch["pnl"].to_numpy(zero_copy_only=False)
        start += len(batch)
    if not np.isfinite(pnl).all():
        raise changed
    return Contents(basis, by, leaves, pnl.reshape(len(leaves), basis.size), values)


def _basis(header: dict[str, Any]) -> Basis:
    fields = {field.name: header[field.name] for field in dataclasses.fields(Basis)}
    for name, kind in (("dates", "datetime64[D]"), ("weights", "float64")):
        if fields[name] is not None:
            fields[name] = np.array(fields[name], kind).reshape(fields["size"])
    fields["as_of"] = datetime.date.fromisoformat(fields["as_of"])
    fields["notes"] = tuple(fields["notes"])
    return Basis(**fields)
