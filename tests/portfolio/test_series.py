"""Options that share an expiry are summed as a series, which must be as good as pricing each."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.valuation import Slots, Valuation
from tests.reference import options as twin
from tests.reference import precise

pytestmark = pytest.mark.kernel


def prepare(rows, spot=1.3, vol=0.1, years=0.25, age=False):
    """(kind, quantity, strike) on a flat market, whose factors are spot, EUR, USD and the vol."""
    levels = {"fx:EURUSD": spot, "rate:EUR:1Y": 0.04, "rate:USD:1Y": 0.01, "vol:EURUSD:1Y": vol}
    market = fr.Market(pd.DataFrame(levels, pd.date_range("2020-01-06", periods=2)))
    options = [fr.Option(kind, "EURUSD", size, strike, years) for kind, size, strike in rows]
    return fr.Portfolio(options, base="USD").prepare(market, "2020-01-06", age=age)


def ring(deviation, sizes, turns=16):
    """Moves of spot and vol in every direction, at each of these values of |a| / 6 + |b|."""
    angle = np.linspace(0, 2 * np.pi, turns, endpoint=False)
    unit = np.array([np.cos(angle), np.sin(angle)])
    a, b = (np.multiply.outer(sizes, x).ravel() for x in unit / abs(unit).sum(axis=0))
    return np.column_stack([deviation * (6 * a + deviation * b / 2), 0 * a, 0 * a, np.log1p(b) / 2])


@given(
    st.lists(
        st.tuples(st.sampled_from(["call", "put"]), st.floats(-1, 1), st.floats(-4, 4)),
        min_size=6,
        max_size=20,
    ),
    st.sampled_from([0.009, 1.3, 9500.0]),
    st.floats(0.002, 0.8),
    st.sampled_from([1.5 / 365, 7 / 365, 0.25, 1, 3]),
    st.booleans(),
)
def test_the_series_agrees_with_the_twin(rows, spot, vol, years, age):
    deviation = vol * years**0.5
    rows = [(kind, size, spot * np.exp(away * deviation)) for kind, size, away in rows]
    book = prepare(rows, spot, vol, years, age)
    moves = ring(deviation, np.linspace(0, 0.7, 15))
    moves[::3, 1:3] = 0.001, -0.002
    spots, foreign, domestic, vols = np.where(
        book.logarithmic, book.levels * np.exp(moves), book.levels + moves
    ).T
    left = years - age / 365
    expected = sum(
        size * twin.price(kind, spots, strike, left, domestic, foreign, vols)
        for kind, size, strike in rows
    )
    scale = sum(abs(size) * np.maximum(np.maximum(spots, spot), K) for _, size, K in rows)
    assert (abs(book.value + book.revalue(moves) - expected) <= 1e-13 * scale + 1e-300).all()


@pytest.mark.parametrize("vol", [0.01, 0.3, 0.999])
@pytest.mark.parametrize("away", [-2.0, 0.0, 0.7])
def test_each_tier_is_accurate_at_its_edge(vol, away):
    strike = 1.3 * np.exp(away * vol)
    book = prepare(
        [("put", 1.0, strike), *(("put", 0.0, strike * k) for k in range(2, 7))], vol=vol, years=1
    )
    edges = [0.0006, 0.0298, 0.1003, 0.1818, 0.2584, 0.3259, 0.3842, 0.4343, 0.4775, 0.515]
    moves = ring(vol, np.array(edges) - 1e-9, turns=8)
    terms = {"kind": "put", "spot": 1.3 * np.exp(moves[:, 0]), "strike": strike, "expiry": 1.0}
    terms |= {"domestic_rate": 0.01, "foreign_rate": 0.04, "vol": vol * np.exp(moves[:, 3])}
    exact = precise.prices(dict(zip(terms, np.broadcast_arrays(*terms.values()), strict=True)))
    error = abs(book.value + book.revalue(moves) - exact)
    assert (error <= 2e-14 * np.maximum(terms["spot"], max(strike, 1.3))).all()


ROWS = [("call" if k % 3 else "put", k - 9.5, 1.1 + k / 50) for k in range(21)]


def test_near_scenarios_take_the_series_and_far_ones_do_not():
    book = prepare(ROWS, age=True)
    summed = valuation_of(book)
    one_by_one = Valuation(summed.book, summed.row, summed.elapsed, one_by_one=True)
    for size, same in (0.3, False), (0.6, True):
        moves = ring(0.05, [size])
        assert (book.revalue(moves) == one_by_one.pnl(moves, 1)[:, 0]).all() == same


@given(st.integers(0, 2**32), st.integers(1, 300))
def test_a_scenario_does_not_depend_on_its_neighbours(seed, count):
    book, generator = prepare(ROWS), np.random.default_rng(seed)
    moves = ring(0.05, np.linspace(0, 0.7, 20))
    picked = generator.integers(len(moves), size=count)
    assert (book.revalue(moves[picked]) == book.revalue(moves)[picked]).all()
    assert not book.revalue(0 * moves).any()


def test_slots_and_stocks_have_series_of_their_own():
    levels = {"price:ACME": 50, "fx:EURUSD": 1.3, "rate:EUR:1Y": 0.04, "vol:ACME:1Y": 0.3}
    market = fr.Market(pd.DataFrame(levels, pd.date_range("2020-01-06", periods=2)))
    options = [
        fr.Option(
            "put", "ACME", k - 20.5, 30 + k, 1 + k // 9 % 2, currency="EUR", dividend_yield=0.06
        )
        for k in range(40)
    ]
    whole = valuation_of(fr.Portfolio(options, base="USD").prepare(market))
    moves = np.random.default_rng(0).normal(0, 0.02, (200, 4))
    slots = Slots(np.arange(40, dtype=np.int32) // 9, 5)
    summed, each = (
        Valuation(whole.book, whole.row, 0.0, slots, one_by_one=x).pnl(moves, 1)
        for x in (False, True)
    )
    np.testing.assert_allclose(summed, each, rtol=0, atol=1e-13 * 20 * 70 * 9)
    assert (summed != each).mean() > 0.5


def test_a_scenario_with_no_value_is_still_an_error():
    moves = np.zeros((20, 4))
    moves[13, 0] = -800
    with pytest.raises(InputError, match=r"scenario 13 .* fx:EURUSD is 0"):
        prepare(ROWS).revalue(moves)
