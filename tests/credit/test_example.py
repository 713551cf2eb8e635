import runpy
from pathlib import Path

import pytest

import fastrisk as fr


@pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")
def test_the_credit_book_through_2008(data):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "credit_2008.py"))
    market = example["market"](data / "markets")
    book = example["book"](market)
    assert sum(isinstance(held, fr.Cds) for held in book.positions()) == example["NAMES"]
    run = example["backtest"](book, market)
    historical, filtered = ((-run.pnl > var.ravel()).sum() for var in run.var.values())
    assert historical > filtered  # equal weights are slow to see the crisis
    assert filtered < 2 * 0.01 * len(run.pnl)
    lehman = fr.stress(
        book, market, {"": ("2008-09-12", "2008-12-05")}, as_of="2008-09-12", by="type"
    )
    assert (lehman.by_part < -1e6).all()
