"""Coverage-guided fuzzing of the file readers: any exception but fastrisk's own is a fault.

So is any difference between the forgiving reader of text and the library parsers.

    pip install atheris
    python tools/fuzz_readers.py CORPUS_FOLDER -max_total_time=600

The folder is seeded from tests/release/version1 if empty, and a later run carries on. Other
arguments go to libFuzzer. To replay a failure, give its crash-... file in place of the folder.

The first byte of an input picks the reader and the second how the rest is packed. Mutating packed
bytes mostly breaks a checksum, so a workbook's sheet is mutated as XML and packed afterwards.
"""

import gzip
import io
import shutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path
from unittest import mock

import atheris
import pandas as pd
import pyarrow.csv  # noqa: F401 (compare_routes undoes any import that happens inside it)

with atheris.instrument_imports(include=["fastrisk"]):
    import fastrisk.bonds  # imported late by the readers, so named here to be instrumented
    import fastrisk.io.arrow
    import fastrisk.portfolio  # noqa: F401
    from fastrisk import io as readers
    from fastrisk.errors import FastriskError, FastriskWarning
    from fastrisk.io import clean_text, text
    from fastrisk.io.description import describe
    from fastrisk.io.options import Format

FILES = Path(__file__).parents[1] / "tests" / "release" / "version1"
SHEET = "xl/worksheets/sheet1.xml"
SCRATCH = tempfile.TemporaryDirectory()


def read_toml(stream: io.BytesIO) -> object:
    data = stream.read()
    if any(mark in data for mark in (b"/", b"\\", b"~")):  # stay inside the scratch folder
        return None
    path = Path(SCRATCH.name, "fuzzed.toml")
    path.write_bytes(data)
    return readers.read_market(path)


def read_mapped(stream: io.BytesIO) -> object:
    path = Path(SCRATCH.name, "mapping.toml")
    path.write_bytes(stream.read())
    return readers.read_portfolio(FILES / "book.csv", base="USD", mapping=path)


def compare_routes(stream: io.BytesIO) -> None:
    """Whatever a library's parser takes, it has to read as the forgiving reader does."""
    data = stream.read()
    for without_arrow in ({}, {"fastrisk.io.arrow": None}):
        with (
            mock.patch.object(clean_text, "SMALLEST", 0),
            mock.patch.dict(sys.modules, without_arrow),
        ):
            quick = clean_text.read(data, Format())
        if quick is None:
            continue
        try:
            slow = text.read(data, Format())
        except FastriskError as error:
            raise AssertionError("only the forgiving reader refuses it") from error
        assert (list(quick.rows), list(quick.lines)) == (list(slow.rows), list(slow.lines))
        assert (quick.facts, quick.bare_commas) == (slow.facts, slow.bare_commas)


READERS = {
    "prices.csv": readers.read_prices,
    "market_long.csv": readers.read_history,
    "market.csv": lambda stream: readers.read_market(stream, gaps="fill"),
    "book.csv": lambda stream: readers.read_portfolio(stream, base="USD"),
    "forecasts.csv": readers.read_forecasts,
    "stress.csv": readers.read_stress,
    "stress_wide.csv": lambda stream: repr(describe(stream, {})),
    "market.toml": read_toml,
}
MAPPING = b"""version = 1
labels = ["book"]
columns = { id = "id", quantity = ["quantity", "price"] }
values.type = { zero = "bill" }
units = { quantity = "thousands", margin = "bp" }
defaults = { currency = "USD", expiry = 2030-01-15 }
drop.id = ["b1"]
keep.book = ["rates", "options"]
"""
STATEMENT = b"""\
Open Positions,Header,DataDiscriminator,Asset Class,Symbol,Qty,Mult,Price,Value,Side
Open Positions,Data,Summary,Stocks,ACME,100,1,$200.00,"$20,000.00",BOT
Open Positions,Data,Lot,Stocks,ACME,100,,200,,
Open Positions,Data,Summary,Options,ACME 21JUN24 9.5 C,3,100,1,30,SLD
Open Positions,Data,Summary,Bonds,T 4 1/4 05/15/35,5000,1,99-16+,,
Open Positions,Data,Summary,Money Market,CORE**,,,,12.5,
"""
# Further readers, each with a first input.
OTHERS = {
    read_mapped: MAPPING,
    READERS["book.csv"]: STATEMENT,
    readers.suggest_mapping: STATEMENT,
    compare_routes: b'Title\n\ndate,a,b\n2024-01-15,"1,5", x\r\n2024-01-16,2,\n,,\n1,2,3\nEnd\n',
}
ALL = [*READERS.values(), *OTHERS]


def saved(frame: pd.DataFrame) -> dict[str, bytes]:
    """The members of `frame` saved as a workbook."""
    frame.to_excel(out := io.BytesIO(), index=False)
    with zipfile.ZipFile(out) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


WORKBOOK = saved(pd.DataFrame())
PACKINGS = {
    1: gzip.compress,
    2: lambda data: zipped({"table.csv": data}),
    3: lambda data: zipped(WORKBOOK | {SHEET: data}),
}


def seed(folder: Path) -> None:
    for index, content in enumerate(OTHERS.values(), len(READERS)):
        (folder / f"seed-{index}").write_bytes(bytes([index, 0]) + content)
    for index, name in enumerate(READERS):
        data = (FILES / name).read_bytes()
        forms = [(0, data)]
        if name.endswith(".csv"):
            frame = pd.read_csv(FILES / name).head(4)
            local = frame.to_csv(sep=";", decimal=",", index=False, na_rep="N/A")
            local = "Title\n\n" + local.replace("2024-01-", "13/01/") + "Total;(1.234,5%)\n"
            forms += [(1, data), (2, data), (3, saved(frame)[SHEET]), (0, frame.to_parquet())]
            forms += [(0, local.encode()), (0, local.encode("utf-16")), (0, gzip.compress(data))]
        else:
            curve = b'[[source]]\nfile = "market.csv"\ncurve = "par"\ncompounding = "annual"\n'
            forms += [(0, b'gaps = "fill"\nchanges = {"price:BETA" = "log"}\n' + data + curve)]
        for number, (packing, content) in enumerate(forms):
            (folder / f"seed-{index}-{number}").write_bytes(bytes([index, packing]) + content)
            (folder / f"seed-any-{index}-{number}").write_bytes(bytes([6, packing]) + content)


def run_one(data: bytes) -> None:
    if len(data) < 2:
        return
    reader = ALL[data[0] % len(ALL)]
    stream = io.BytesIO(PACKINGS.get(data[1], bytes)(data[2:]))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", FastriskWarning)
        try:
            reader(stream)
        except FastriskError:
            return


if __name__ == "__main__":
    shutil.copytree(FILES, SCRATCH.name, dirs_exist_ok=True)
    corpus = Path(sys.argv[1])
    if not corpus.is_file():
        corpus.mkdir(parents=True, exist_ok=True)
        if not any(corpus.iterdir()):
            seed(corpus)
    atheris.Setup([sys.argv[0], "-max_len=4096", "-timeout=20", *sys.argv[1:]], run_one)
    atheris.Fuzz()
