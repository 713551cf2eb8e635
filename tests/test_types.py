"""A user's type checker knows what results hold, and catches slips."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# Under --strict an ignore that is not needed is an error, so each marks a slip that is caught.
PROGRAM = """
import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_type

import fastrisk as fr

book, market = fr.sample.book(), fr.sample.market()
assert_type(fr.measure(book, market).var, float)
assert_type(fr.measure(book, market, None, 0.95).es_error, float | None)
assert_type(fr.measure(book, market, None, [0.95, 0.99]).es, NDArray[np.float64])
assert_type(fr.measure(book, market, confidence=(0.95, 0.99)).var, NDArray[np.float64])
assert_type(fr.pnl_cube(book, market).where(desk="A").risk(0.99).var, float)
assert_type(fr.LiveBook(book, market).risk().es, float)
assert_type(fr.contributions(book, market).risk.var, float | NDArray[np.float64])
fr.Option("call", "EURUSD", 1, "ATMF", "3M")
fr.Option("cal", "EURUSD", 1, "ATMF", "3M")  # type: ignore[arg-type]
fr.models.MonteCarlo(draws="day")  # type: ignore[arg-type]
"""


def test_mypy_knows_figures_and_catches_slips(tmp_path):
    pytest.importorskip("mypy")
    if not (ROOT / "fastrisk").is_dir():
        pytest.skip("needs the source tree, whose settings and cache it shares")
    (program := tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--strict", program]
    found = subprocess.run(
        command, cwd=ROOT, env=os.environ | {"MYPYPATH": str(ROOT)}, capture_output=True, text=True
    )
    assert found.returncode in (0, 1), found.stderr
    assert "1 source file" in found.stdout
    assert [line for line in found.stdout.splitlines() if "program.py" in line] == []
