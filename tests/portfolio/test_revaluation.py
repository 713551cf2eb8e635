import datetime
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.portfolio import CashFlows, European, Formula
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.legs import Trade
from fastrisk.pricing.valuation import Slots
from tests.reference import book as twin
from tests.release import figures
from tests.support import LEVELS, history, mixed_book

MARKET = fr.Market(history())
SPOTS = {"EURUSD": 1.3, "USDEUR": 1 / 1.3, "EURJPY": 143.0}
CURRENCIES = st.sampled_from(["USD", "EUR", "JPY"])


@st.composite
def rows(draw):
    kind = draw(st.sampled_from(["call", "put", "forward", "cash", "stock"]))
    row = {"type": kind, "quantity": draw(st.floats(-1, 1))}
    if kind in ("cash", "stock"):
        return (
            row
            | {"currency": draw(CURRENCIES)}
            | ({"underlying": "ACME"} if kind == "stock" else {})
        )
    pair = draw(st.sampled_from(list(SPOTS)))
    expiry = draw(st.sampled_from([0, 1 / 365, 4 / 365, 0.25, 1]) | st.floats(0.001, 7))
    return row | {
        "underlying": pair,
        "strike": SPOTS[pair] * draw(st.floats(0.5, 2)),
        "expiry": expiry,
    }


def scenarios(prepared, count, size=1.0):
    shocks = np.random.default_rng(count).standard_normal((count, len(prepared.factors)))
    return size * shocks * np.where(prepared.logarithmic, 0.03, 0.001)


def moved(prepared, move):
    levels = np.where(prepared.logarithmic, prepared.levels * np.exp(move), prepared.levels + move)
    return LEVELS | dict(zip(prepared.factors, levels, strict=True))


@pytest.mark.kernel
@given(
    st.lists(rows(), min_size=1, max_size=8),
    CURRENCIES,
    st.booleans(),
    st.integers(1, 140),
    st.sampled_from([1, 20]),
)
def test_revaluation_agrees_with_the_twin(positions, base, age, count, size):
    prepared = fr.Portfolio.from_frame(positions, base=base).prepare(MARKET, horizon=2, age=age)
    moves, today = scenarios(prepared, count, size), twin.value(positions, LEVELS, base)
    picked = np.unique([0, count // 2, count - 1])
    later = [twin.value(positions, moved(prepared, moves[i]), base, age * 4 / 365) for i in picked]
    notional = twin.value(
        [{"type": "stock", "underlying": "ACME", "currency": "EUR", "quantity": 1}], LEVELS, base
    )
    assert prepared.value == pytest.approx(today, abs=1e-14 * notional)
    assert prepared.revalue(moves)[picked] == pytest.approx(
        np.array(later) - today, abs=1e-13 * size * notional
    )


@pytest.mark.kernel
@given(st.integers(1, 300), st.integers(0, 299))
def test_a_scenario_does_not_depend_on_its_neighbours_or_the_layout(count, first):
    prepared = mixed_book("JPY").prepare(MARKET)
    moves = scenarios(prepared, count, 20)
    expected = prepared.revalue(moves)
    assert (prepared.revalue(moves[first:]) == expected[first:]).all()
    assert (prepared.revalue(np.asfortranarray(moves)[::-1]) == expected[::-1]).all()
    assert not prepared.revalue(0 * moves).any()


def test_results_do_not_depend_on_threads_or_the_order_of_positions():
    options = [
        fr.Option("put", "EURUSD", k - 200.5, 1 + k / 700, f"{1 + k % 40}W") for k in range(400)
    ]
    forwards, backwards = (
        fr.Portfolio(x, base="EUR").prepare(MARKET) for x in (options, options[::-1])
    )
    moves = scenarios(forwards, 9001)
    for threads in (1, 2, 7):
        assert (
            forwards.revalue(moves, threads=threads) == backwards.revalue(moves, threads=1)
        ).all()


@pytest.mark.kernel
def test_slots_hold_their_own_positions():
    book = mixed_book()
    prepared = book.prepare(MARKET, age=True)
    moves = pd.DataFrame(scenarios(prepared, 50), columns=prepared.factors)
    slots = [2, 0, 2, 1, 1]
    split = valuation_of(prepared).by(Slots(np.int32(slots), 3)).pnl(moves.to_numpy(), 1)
    for slot in range(3):
        held = [
            position for position, own in zip(book.positions(), slots, strict=True) if own == slot
        ]
        alone = fr.Portfolio(held, base="USD").prepare(MARKET, age=True).revalue(moves)
        np.testing.assert_allclose(split[:, slot], alone, rtol=0, atol=1e-8)


def test_sensitivities_are_the_greeks():
    option = fr.Option("put", "EURUSD", 1e6, 1.28, "3M")
    prepared = fr.Portfolio([option], base="USD").prepare(MARKET)
    today = MARKET.at()
    rates = {"domestic_rate": 0.024, "foreign_rate": today.rate("EUR", 0.25)}
    greeks = fr.options.greeks("put", spot=1.3, strike=1.28, expiry=0.25, vol=0.11, **rates)
    assert prepared.factors == (
        "fx:EURUSD",
        "rate:EUR:1M",
        "rate:EUR:6M",
        "rate:USD:3M",
        "vol:EURUSD:3M",
    )
    first = [
        1.3 * greeks.delta,
        0.6 * greeks.foreign_rho,
        0.4 * greeks.foreign_rho,
        greeks.rho,
        0.11 * greeks.vega,
    ]
    assert prepared.sensitivities() == pytest.approx(1e6 * np.array(first), rel=1e-9)
    assert prepared.curvature()[0, 0] == pytest.approx(
        1e6 * (1.3**2 * greeks.gamma + first[0]), rel=1e-7
    )


def test_curvature_explains_small_moves():
    prepared = mixed_book("JPY").prepare(MARKET, age=True)
    moves = scenarios(prepared, 20, 0.01)
    even = (prepared.revalue(moves) + prepared.revalue(-moves)) / 2 - prepared.carry
    quadratic = np.einsum("si,ij,sj->s", moves, prepared.curvature(), moves) / 2
    np.testing.assert_allclose(even, quadratic, rtol=0, atol=1e-4 * abs(quadratic).max())


@dataclass
class Legs:
    """An instrument from outside the library."""

    parts: list
    id: str = "mine"

    def legs(self, today):
        return self.parts


def test_a_formula_leg_is_valued_like_a_built_in():
    formula = Formula("EUR", ["price:ACME"], lambda levels, elapsed: 7 * levels["price:ACME"])
    mine, stock = (
        fr.Portfolio([x], base="JPY") for x in (Legs([formula]), fr.Stock("ACME", 7, "EUR"))
    )
    for model in (fr.models.Historical(), fr.models.MonteCarlo(seed=1)):
        risks = [fr.measure(book, MARKET, model) for book in (mine, stock)]
        assert (risks[0].value, risks[0].es) == pytest.approx(
            (risks[1].value, risks[1].es), rel=1e-12
        )


def test_a_spread_accrues_as_flows_age():
    book = fr.Portfolio([Legs([CashFlows("JPY", [0.001, 2], [5, 100], spread=0.03)])], base="JPY")
    prepared = book.prepare(MARKET, age=True)
    assert prepared.value == pytest.approx(5 * np.exp(-0.031 * 0.001) + 100 * np.exp(-0.062))
    assert prepared.value + prepared.carry == pytest.approx(
        5 + 100 * np.exp(-0.031 * (2 - 1 / 365)), rel=1e-12
    )


@pytest.mark.parametrize(
    ("leg", "message"),
    [
        ("a leg", "not one of the kinds of leg"),
        (CashFlows("USD", [-1.0], [1.0]), "due at time -1"),
        (CashFlows("USD", [1.0, 2.0], [1.0]), "as many amounts as times"),
        (CashFlows("USD", [1.0], [np.nan]), "no finite value"),
        (CashFlows("USD", [np.nan], [1.0]), "due at time nan"),
        (European("USD", "EURUSD", 1, 1, -1.3, 1), "no finite value"),
        (European("USD", "EURUSD", 1, 1, 1.3, np.nan), "due at time nan"),
        (European("USD", "EURUSD", 1, 0.5, 1.3, 1), "sign 1 or -1"),
        (Formula("USD", ["price:NONE"], print), "no factor price:NONE"),
        (Formula("USD", [], lambda *_: [1, 2, 3]), "one value per scenario"),
    ],
)
def test_a_bad_leg_names_its_position(leg, message):
    others = [fr.Cash("USD", 1, id="cash"), fr.Option("call", "EURUSD", 1, 1.3, "1M", id="call")]
    with pytest.raises(InputError, match=f"position mine.*{message}"):
        fr.Portfolio([*others, Legs([leg])], base="USD").prepare(MARKET)


@pytest.mark.kernel
def test_bad_scenarios_are_explained():
    market = fr.Market(history(), changes={"vol": "absolute", "fx:EURUSD": "absolute"})
    prepared = mixed_book().prepare(market)
    moves = pd.DataFrame(0.0, range(200), prepared.factors)
    for factor, move, message in [
        ("vol:EURUSD:3M", -0.2, "scenario 150 .* vol:EURUSD:3M is -0.09"),
        ("fx:EURUSD", -2, "scenario 150 .* fx:EURUSD is -0.7"),
        ("price:ACME", 800, "price:ACME is inf"),
        ("price:ACME", -np.inf, "moves must be finite"),
    ]:
        with pytest.raises(InputError, match=message):
            prepared.revalue(moves.assign(**{factor: np.where(moves.index == 150, move, 0)}))
    with pytest.raises(InputError, match="no column for fx:EURUSD"):
        prepared.revalue(moves.iloc[:, 1:])
    with pytest.raises(InputError, match=r"got shape \(200, 2\)"):
        prepared.revalue(moves.to_numpy()[:, :2])


def test_a_prepared_book_pickles():
    prepared = mixed_book().prepare(MARKET, age=True)
    moves = scenarios(prepared, 10)
    assert (pickle.loads(pickle.dumps(prepared)).revalue(moves) == prepared.revalue(moves)).all()


def test_out_receives_the_pnl():
    book = mixed_book().prepare(fr.Market(history()))
    table = np.random.default_rng(0).normal(0, 1e-3, (300, len(book.factors) + 1))
    moves, out = table[:, :-1], table[::-1, -1]
    assert book.revalue(moves, out=out) is out
    np.testing.assert_array_equal(out, book.revalue(moves))
    for wrong in out[1:], out.astype(np.float32), np.broadcast_to(0.0, 300), list(out):
        with pytest.raises(InputError, match=r"out must be .* shape \(300,\)"):
            book.revalue(moves, out=wrong)
    with pytest.raises(InputError, match="overlap"):
        book.revalue(moves, out=moves[:, 0])


def test_the_kernel_never_reads_past_moves_of_the_wrong_width():
    book = mixed_book().prepare(fr.Market(history()))
    with pytest.raises(ValueError, match="do not fit the book"):
        valuation_of(book).pnl(np.zeros((1, len(book.factors) - 1)), 1)


@dataclass
class Wrapped:
    """A built-in position, reached through its `legs` alone."""

    position: object

    def legs(self, today):
        return self.position.legs(today)


@pytest.mark.parametrize("name", ["rolling", "fixed", "bonds"])
@pytest.mark.parametrize("wrapped", [Wrapped, lambda held: Legs([Trade(held)], "")])
def test_columns_resolve_to_the_legs_that_their_positions_give(name, wrapped):
    book, market = figures.book(name), figures.market("plain")
    asked = fr.Portfolio(map(wrapped, book.positions()), base=book.base)
    ours, theirs = (x.prepare(market, "2020-11-02", horizon=9, age=True) for x in (book, asked))
    moves = scenarios(ours, 30)
    assert ours.factors == theirs.factors
    np.testing.assert_allclose(
        ours.revalue(moves), theirs.revalue(moves), 0, 1e-13 * abs(ours.value)
    )


@pytest.mark.kernel
def test_equal_contracts_are_netted_in_a_slot_and_priced_once_across_slots():
    options = [fr.Option("put", "EURUSD", k - 3.0, 1.3, "2021-06-18") for k in range(9)]
    whole = valuation_of(fr.Portfolio(options, base="USD").prepare(MARKET))
    each = whole.by(Slots.each(9))
    assert (whole.kernel.legs, each.kernel.legs) == (1, 9)
    moves = scenarios(whole, 20)
    expected = whole.pnl(moves, 1) * (np.arange(9) - 3) / 9
    np.testing.assert_allclose(each.pnl(moves, 1), expected, rtol=0, atol=1e-13)


def test_fixed_terms_are_resolved_once_whatever_the_date():
    book, market = figures.book("fixed"), figures.market("plain")
    days = ["2020-06-01", "2020-12-31", "2020-09-01"]
    first, *later = (valuation_of(book.prepare(market, day)).book for day in days)
    assert all(own.tables[-1] is first.tables[-1] for own in later)
    assert all(own.tables[0].standing.rows is first.tables[0].standing.rows for own in later)


def test_a_book_resolved_on_a_later_day_is_right_on_an_earlier_one():
    rows, market = figures.on_desks(figures.BONDS), figures.market("plain")
    used, fresh = (fr.Portfolio.from_frame(rows, base="USD") for _ in range(2))
    used.prepare(market)
    assert used.prepare(market, "2020-02-03").value == fresh.prepare(market, "2020-02-03").value


@pytest.mark.parametrize(
    ("pair", "days", "message"), [("EURUSD", -1, "it expired"), ("GBPUSD", 9, "the market has no")]
)
def test_a_fault_in_an_option_with_fixed_terms_names_it(pair, days, message):
    today = MARKET.at().date
    good = fr.Option("put", "EURUSD", 1, 1.3, today)
    bad = fr.Option("put", pair, 1, 1.3, today + datetime.timedelta(days), id="mine")
    with pytest.raises(InputError, match=f"position mine: {message}"):
        fr.Portfolio([good, bad], base="USD").prepare(MARKET)


def test_stepping_through_the_days_gives_each_its_own_book_and_its_own_errors():
    levels = history()
    levels.loc["2020-12-21", levels.columns.str.startswith("rate:USD")] = np.nan
    market, stepped = fr.Market(levels), mixed_book()
    for day in levels.index[-80:-9]:
        assert stepped.prepare(market, day).value == mixed_book().prepare(market, day).value
    with pytest.raises(InputError, match="rate:USD:3M has no value on 2020-12-21"):
        stepped.prepare(market, "2020-12-21")
