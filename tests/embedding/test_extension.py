"""The example extension, compiled against whichever fastrisk is installed."""

import importlib.util
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.portfolio import Formula
from tests.derivatives import markets
from tests.support import history, mixed_book

MARKET = fr.Market(history())


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    shutil.copytree(Path(__file__).parents[2] / "examples/embedding", folder, dirs_exist_ok=True)
    environment = os.environ | {"CFLAGS": "-O0", "PYTHONPATH": str(Path(fr.__file__).parents[1])}
    subprocess.run(
        [sys.executable, "setup.py", "-q", "build_ext", "-i"],
        cwd=folder,
        env=environment,
        check=True,
    )
    (built,) = [*folder.glob("desk*.so"), *folder.glob("desk*.pyd")]
    module = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location("desk", built)
    )
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("weights", [None, np.arange(1000.0)])
def test_revaluation_and_quantiles(desk, weights):
    prepared, pnl = mixed_book().prepare(MARKET, age=True), np.empty(1000)
    moves = np.random.default_rng(0).normal(0, 0.003, (1000, len(prepared.factors)))
    found = desk.risk(prepared, moves, pnl, 0.99, weights)
    assert (pnl == prepared.revalue(moves)).all()
    assert found == fr.tail_risk(pnl, 0.99, weights=weights)


def test_listed_and_exotic_products(desk):
    book = fr.read_portfolio(io.StringIO(markets.HEADER + markets.ROWS["all"]), base="USD")
    prepared, pnl = book.prepare(fr.Market(markets.history()), age=True), np.empty(200)
    moves = np.random.default_rng(0).normal(0, 0.003, (200, len(prepared.factors)))
    desk.risk(prepared, moves, pnl, 0.99, None)
    assert (pnl == prepared.revalue(moves)).all()


def test_prices(desk):
    terms = {"spot": 100, "strike": 95, "expiry": 0.5, "domestic_rate": 0.1, "foreign_rate": 0.05}
    assert desk.price(-1, *terms.values(), 0.2) == fr.options.price("put", **terms, vol=0.2)


@given(
    st.floats(0, 3),
    st.none() | st.lists(st.sampled_from([0, 0.01, 0.03]), min_size=2, max_size=2),
    st.floats(-1, 1),
)
def test_mapping(desk, time, vols, correlation):
    options = {"vols": vols, "correlation": correlation} if vols else {"method": "linear"}
    expected = fr.bonds.map_cash_flows([time], [-7.0], vertices=[1, 2], **options)
    found = desk.split(time, -7, np.array([1.0, 2]), vols and np.array(vols, float), correlation)
    assert list(found) == expected.tolist()


@given(st.lists(st.booleans(), min_size=2, max_size=300), st.sampled_from([0.5, 0.95, 0.99]))
def test_likelihood_ratios(desk, exceptions, confidence):
    tests = fr.backtest.kupiec, fr.backtest.independence
    expected = [test(exceptions, confidence).statistic for test in tests]
    assert desk.ratios(bytes(exceptions), confidence) == pytest.approx(expected, abs=1e-10)


def test_bad_input_is_a_status(desk):
    prepared = mixed_book().prepare(MARKET)
    still, pnl = np.zeros((5, len(prepared.factors))), np.empty(5)
    for call in (
        lambda: desk.risk(prepared, still + np.nan, pnl, 0.99),
        lambda: desk.risk(prepared, still, pnl, 99),
        lambda: desk.risk(prepared, still, pnl, 0.99, np.zeros(5)),
        lambda: desk.price(0.5, 1, 1, 1, 0, 0, 0.1),
        lambda: desk.price(1, 1, 1, 1, 0, 0, -0.1),
        lambda: desk.split(-1, 1, np.array([1.0, 2])),
        lambda: desk.split(1, 1, np.array([2.0, 1])),
        lambda: desk.ratios(b"\1", 0.05),
    ):
        with pytest.raises(ValueError, match="bad input"):
            call()


def test_a_book_that_needs_python_is_refused(desk):
    class Constant:
        def legs(self, today):
            yield Formula("USD", ["fx:EURUSD"], lambda *_: 1.0)

    for book, message in (
        (fr.Portfolio([Constant()], base="USD").prepare(MARKET), "Formula"),
        (3, "got int"),
    ):
        with pytest.raises(InputError, match=message):
            desk.risk(book, np.zeros((1, 1)), np.empty(1), 0.99)
