"""The kernel that prices options one by one, against a loop of nothing but multiply-adds.

The loop is compiled for the same instruction set and timed in turn with the book, on one thread.
An option takes 47 additions, multiplications and multiply-adds; the share counts those alone, not
its division, its dozen bit operations, or the work per expiry. It needs a C compiler.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import fastrisk as fr
from benchmarks.harness import Bound, race
from benchmarks.workloads import _option_book
from fastrisk import _core

OPERATIONS = 47  # in add_option of csrc/pricers/european.simd.c
OPTIONS, SCENARIOS, ROUNDS = 10_000, 1024, 10**7
FLAGS = {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mfma", "-mavx512f", "-mavx512dq"]}


def compiled() -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".c")
    flags = ["-O3", "-shared", "-fPIC", f"-I{source.parents[2] / 'csrc'}"]
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/peak.so"
        subprocess.check_call(["cc", *flags, *FLAGS.get(_core.ACTIVE, []), source, "-o", library])
        return ctypes.CDLL(library)


def run() -> Iterator[Bound]:
    loop, moves = compiled(), _option_book.moves(SCENARIOS)
    book = _option_book.one_by_one(_option_book.portfolio(OPTIONS), fr.sample.market())
    contestants = {
        "loop": lambda: loop.multiply_adds(ctypes.c_long(ROUNDS), ctypes.c_double(0.5)),
        "kernel": lambda: book.pnl(moves, 1),
    }
    seconds = race(contestants, rounds=25)
    peak = ROUNDS * ctypes.c_int.in_dll(loop, "multiply_adds_per_round").value / seconds["loop"]
    each = seconds["kernel"] / OPTIONS / SCENARIOS
    label = f"peak: share of {peak / 1e9:.1f} multiply-adds a ns, at {each * 1e9:.1f} ns an option"
    yield Bound(label, 100 * OPERATIONS / each / peak, 70, "%", at_least=True, aim=True)
