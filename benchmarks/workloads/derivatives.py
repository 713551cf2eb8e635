"""The options of the workloads `american` and `barriers`, as positions in a prepared book that is
revalued in 250 simulated scenarios, against the same peers.

Here the 2,000 barriers have 40 expiries between them. NumPy's blocks make no use of that.
"""

import datetime
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import QuantLib as ql

import fastrisk as fr
from benchmarks.harness import Row, race
from benchmarks.workloads import american, barriers

TODAY = datetime.date(2025, 1, 15)


def revaluation(rows: dict, today: dict[str, float], scenarios: dict[str, np.ndarray]):
    """A function that gives the book's value in each scenario."""
    market = fr.Market(pd.DataFrame(today, pd.to_datetime([TODAY])))
    expiries = np.datetime64(TODAY) + np.round(365 * rows["expiry"]).astype(int)
    table = pd.DataFrame(rows | {"expiry": expiries, "quantity": 1.0})
    book = fr.Portfolio.from_frame(table, base="USD").prepare(market)
    levels = np.array(np.broadcast_arrays(*(scenarios[name] for name in book.factors))).T
    moves = np.where(book.logarithmic, np.log(levels / book.levels), levels - book.levels)
    return lambda: book.value + book.revalue(moves, threads=1)


def americans() -> Iterator[Row]:
    terms = american.terms(0.0)
    theirs = american.quantlib_pricer(terms, ql.QdFpAmericanEngine.fastScheme())
    rows = {"type": "put", "underlying": "X", "currency": "USD", "exercise": "american"}
    rows |= {"dividend_yield": 0.015} | {name: terms[name].ravel() for name in ("strike", "expiry")}
    expected = fr.options.american("put", **terms).sum(axis=0)
    # On a surface each strike has a boundary of its own, even if the surface is flat.
    surface = [f"vol:X:{tenor}:{strike}" for tenor in ("1M", "2Y") for strike in range(70, 131, 10)]
    for name, vols in ("one vol", ["vol:X:1Y"]), ("on a surface", surface):
        today = {"price:X": 100, "rate:USD:1Y": 0.04} | dict.fromkeys(vols, 0.25)
        moved = {"price:X": terms["spot"], "rate:USD:1Y": terms["domestic_rate"]}
        ours = revaluation(rows, today, moved | dict.fromkeys(vols, terms["vol"]))
        np.testing.assert_allclose(ours(), expected, rtol=1e-9)
        seconds = race({"ours": ours, "theirs": theirs})
        scaled = seconds["theirs"] * len(rows["strike"]) / len(rows["strike"][:: american.EVERY])
        yield Row(f"Americans in a book, {name}", "QuantLib", 1, seconds["ours"], scaled, 20, 100)


def knocks() -> Iterator[Row]:
    days = np.random.default_rng(0).choice(np.linspace(18, 730, 40).round(), (barriers.SIZE, 1))
    sorts = np.char.add(
        np.where(barriers.DOWN, "down-", "up-"), np.where(barriers.OUT, "out", "in")
    )
    columns = {"type": barriers.KIND, "strike": barriers.STRIKE, "expiry": days / 365}
    columns |= {"barrier": barriers.LEVEL, "barrier_type": sorts}
    rows = {name: values.ravel() for name, values in columns.items()} | {"underlying": "EURUSD"}
    names = "fx:EURUSD", "vol:EURUSD:1Y", "rate:USD:1Y", "rate:EUR:1Y"
    today = dict(zip(names, (1.1, 0.09, 0.04, barriers.FOREIGN), strict=True))
    moved = barriers.SPOT, barriers.VOL, barriers.RATE, barriers.FOREIGN
    for name, rebate in ("barriers in a book", 0.0), ("barriers with rebates in a book", 0.01):
        ours = revaluation(rows | {"rebate": rebate}, today, dict(zip(names, moved, strict=True)))
        block = partial(barriers.block_of_barriers, rebate=rebate, expiries=days / 365)
        theirs = partial(barriers.in_blocks, block)
        np.testing.assert_allclose(ours(), theirs().sum(axis=0), rtol=1e-11)
        seconds = race({"ours": ours, "theirs": theirs})
        yield Row(name, "NumPy", 1, seconds["ours"], seconds["theirs"], 8, 15)


def run() -> Iterator[Row]:
    yield from americans()
    yield from knocks()
