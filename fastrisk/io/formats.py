"""Which kind of file some bytes are, and their grids."""

from __future__ import annotations

import io

from fastrisk._base import limits
from fastrisk._base.checks import optional
from fastrisk.errors import InputError
from fastrisk.io import clean_text, source, text, workbook
from fastrisk.io.cells import to_cell
from fastrisk.io.grid import Grid, Rows, check_size, joined, without_empty_rows
from fastrisk.io.messages import unpacking, within
from fastrisk.io.options import Format, Source

_FOOTER = 1 << 22  # bytes at the end of a Parquet file, in which pandas names its types


def read_grids(origin: Source, form: Format) -> list[Grid]:
    """The grid of a file, or one for each visible sheet. Content decides the kind, not the name."""
    data, wrappers, sheet = source.load(origin, limits.FILE_BYTES), [], form.sheet
    if data.startswith(b"\x1f\x8b"):
        data = source.gunzip(data)
        wrappers.append("gzip")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        names = source.members(data)
        if "xl/workbook.bin" in names or "META-INF/manifest.xml" in names:
            raise InputError("it is an xlsb or OpenDocument workbook; save it as xlsx or CSV")
        if "[Content_Types].xml" not in names:
            member, data = source.unzip(data, names, sheet)
            wrappers.append(f"zip ({member})")
            sheet = None if sheet and member.endswith(sheet) else sheet
    if data.startswith(b"PK\x03\x04"):
        source.members(data)  # checks the unpacked size
        grids = workbook.read(data, sheet)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an xls workbook, or one with a password; save it as xlsx or CSV")
    elif data.startswith(b"PAR1"):
        grids = [_parquet(data)]
    else:
        grids = [clean_text.read(data, form) or text.read(data, form)]
    for grid in grids:
        grid.facts["format"] = " in ".join([grid.facts["format"], *reversed(wrappers)])
    if not any(grid.rows for grid in grids):
        raise InputError("; ".join(["it is empty", *(w for grid in grids for w in grid.warnings)]))
    return [grid for grid in grids if grid.rows]


def _parquet(data: bytes) -> Grid:
    parquet, arrow = optional("pyarrow.parquet", "parquet"), optional("pyarrow", "parquet")
    import pandas as pd

    from fastrisk.io.arrow import from_arrow

    with unpacking("Parquet file"):
        if b"period[" in data[-_FOOTER:]:
            arrow.array(pd.PeriodIndex([], freq="D").array)  # which makes that type known to Arrow
        file = parquet.ParquetFile(io.BytesIO(data))
        stated = file.metadata
        groups = [stated.row_group(index) for index in range(stated.num_row_groups)]
        check_size(max(stated.num_rows, sum(g.num_rows for g in groups)), stated.num_columns)
        within(sum(g.total_byte_size for g in groups), limits.UNPACKED_BYTES, "bytes when unpacked")
        batches, size = [], 0
        for batch in file.iter_batches(1024, use_threads=False):
            # Repeated text is stored once, so the stated size can be far too low.
            size += batch.get_total_buffer_size()
            within(size, limits.UNPACKED_BYTES, "bytes when unpacked")
            batches.append(batch)
        table = arrow.Table.from_batches(batches, file.schema_arrow).combine_chunks()
        table.validate(full=True)
        header = tuple(map(to_cell, table.column_names))
        if not (table.num_rows and header):
            return Grid({"format": "Parquet"}, Rows([header] if any(header) else []), [1])
        block, lines = without_empty_rows(list(map(from_arrow, table.columns)), 2)
    return Grid({"format": "Parquet"}, Rows([header], block), joined([1], lines))
