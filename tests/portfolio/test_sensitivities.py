"""Sparse derivatives and masked scenarios, against bumping and masking the whole book."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.portfolio import Formula
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing import sensitivities
from fastrisk.pricing.valuation import Slots
from tests.portfolio.test_revaluation import CURRENCIES, MARKET, Legs, rows, scenarios
from tests.reference import options as twin
from tests.release import figures


def dense(book):
    """Central differences of fourth order, each by a revaluation of the whole book."""
    steps = 1e-4 * np.eye(len(book.factors))

    def along(step):
        return book.revalue(np.outer([-2, -1, 1, 2], step)) - book.carry

    def second(step):
        return along(step) @ [-1, 16, 16, -1] / 12e-8

    first = [along(step) @ [1, -8, 8, -1] / 12e-4 for step in steps]
    crossed = [[second((a + b) / 2) - second((a - b) / 2) for a in steps] for b in steps]
    return np.array(first), np.reshape(crossed, steps.shape)


@pytest.mark.kernel
@given(
    st.lists(rows().filter(lambda row: row.get("expiry", 1) > 0.1), min_size=1, max_size=6),
    CURRENCIES,
    st.booleans(),
)
def test_sparse_derivatives_agree_with_dense_ones(positions, base, age):
    book = fr.Portfolio.from_frame(positions, base=base).prepare(MARKET, age=age)
    size = fr.Portfolio([fr.Stock("ACME", 1, "EUR")], base=base).prepare(MARKET).value
    first, second = dense(book)
    np.testing.assert_allclose(book.sensitivities(), first, rtol=0, atol=1e-10 * size)
    np.testing.assert_allclose(book.curvature(), second, rtol=1e-6, atol=1e-5 * size)


@pytest.mark.kernel
@pytest.mark.parametrize("name", ["fixed", "bonds", "user"])
@given(st.integers(0, 2**32), st.integers(1, 140))
def test_parts_agree_with_masking_the_whole_book(name, seed, count):
    book = figures.book(name).prepare(figures.market("plain"), age=True)
    parts = np.random.default_rng(seed).integers(-1, 4, len(book.factors), np.int32)
    moves = scenarios(book, count)
    expected = [book.revalue(moves * (parts == part)) - book.carry for part in range(4)]
    found = valuation_of(book).pnl_of_parts(moves, parts, 4, threads=2)
    np.testing.assert_allclose(found.T, expected, rtol=0, atol=1e-7)


@pytest.mark.kernel
def test_pieces_and_threads_leave_out_no_leg(monkeypatch):
    options = [
        fr.Option("put", "EURUSD", k % 7 - 2, 1 + k / 5000, 0.1 + k % 31 / 20) for k in range(3000)
    ]
    book = fr.Portfolio([*options, fr.Cash("EUR", 5)], base="USD").prepare(MARKET)
    whole, count = valuation_of(book), len(book.factors)
    monkeypatch.setattr(sensitivities, "_LEGS_PER_TASK", 333)
    for valuation in whole, whole.by(Slots.each(3001)):
        one, three = (sensitivities.by_factor(valuation, True, n).first(count) for n in (1, 3))
        np.testing.assert_array_equal(one, three)
        np.testing.assert_allclose(one, dense(book)[0], rtol=0, atol=1e-7)


def test_a_bump_reprices_only_the_formulas_that_read_it():
    seen = []

    def value(levels, elapsed):
        seen.append(len(levels["price:S007"]))
        return levels["price:S007"] ** 2

    stocks = figures.book("wide").positions()
    book = fr.Portfolio([*stocks, Legs([Formula("USD", ["price:S007"], value)])], base="USD")
    prepared = book.prepare(figures.market("wide"))
    assert prepared.sensitivities()[7] == pytest.approx(83 * 27 + 2 * 27**2)
    assert sum(seen) < 10


@dataclass
class ByFormula:
    strike: float

    def legs(self, today):
        def value(levels, elapsed):
            return 1e6 * twin.price("call", levels["fx:EURUSD"], self.strike, 1 / 365, 0, 0, 0.001)

        return [Formula("USD", ["fx:EURUSD"], value)]


@pytest.mark.parametrize("away", [0.0, 1.0, -2.0])
@pytest.mark.parametrize("built_in", [True, False])
def test_steps_suit_an_option_that_bends_sharply(built_in, away):
    levels = {"fx:EURUSD": 1.3, "rate:EUR:1Y": 0.0, "rate:USD:1Y": 0.0, "vol:EURUSD:1Y": 0.001}
    market = fr.Market(pd.DataFrame(levels, pd.date_range("2020-01-06", periods=2)))
    strike = 1.3 * np.exp(away * 0.001 / 365**0.5)
    held = fr.Option("call", "EURUSD", 1e6, strike, "1D") if built_in else ByFormula(strike)
    found = fr.greeks(fr.Portfolio([held], base="USD"), market).to_frame()["total"]
    exact = fr.options.greeks(
        "call", spot=1.3, strike=strike, expiry=1 / 365, domestic_rate=0, foreign_rate=0, vol=0.001
    )
    tolerance = 1e-5 if built_in else 1e-4
    assert found["delta"].item() == pytest.approx(1e6 * 0.013 * exact.delta, rel=tolerance)
    assert found["gamma"].item() == pytest.approx(1e6 * 0.013**2 * exact.gamma, rel=tolerance)
