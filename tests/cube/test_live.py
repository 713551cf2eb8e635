"""After any changes a live book equals a fresh run, and a refused change leaves no trace."""

import dataclasses
import threading
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import fastrisk as fr
from fastrisk.errors import AccuracyWarning, DataWarning, InputError
from fastrisk.models import History, MonteCarlo
from fastrisk.portfolio import Holding
from fastrisk.risk.live import buckets
from tests.cube.books import MARKET, MODELS, assert_close, book, part, position
from tests.rates import markets as rates
from tests.support import LEVELS, history

BY = ["desk", "book"]


@dataclasses.dataclass(frozen=True)
class Hedge:
    """A user's instrument whose size depends on a factor that none of its legs reads."""

    id: str
    labels: dict

    def legs(self, today):
        return [Holding("USD", "ACME", 1e5 * today.vol("EURJPY", 0.5))]


class Machine(RuleBasedStateMachine):
    """Beside the live book it keeps plain positions, closes and ticks, and runs those afresh."""

    @initialize(
        model=st.sampled_from([*MODELS, MonteCarlo(scenarios=200, seed=1)]),
        options=st.sampled_from([{}, {"horizon": 3, "age": True}]),
        size=st.sampled_from([0, 3, 30]),
    )
    def start(self, model, options, size):
        self.small = mock.patch.multiple(buckets, _FEWEST=2, _MOST=4)
        self.small.start()
        self.model, self.options, self.closes, self.ticks = model, options, history(), {}
        self.held = {p.id: p for p in book(range(size)).positions()}
        self.live = fr.LiveBook(book(range(size)), MARKET, model, by=BY, **options)

    def teardown(self):
        mock.patch.stopall()

    def attempt(self, change, held):
        """It must be refused if, and only if, a fresh run of the positions `held` would be."""
        try:
            self.fresh(held.values())
        except InputError:
            with pytest.raises(InputError):
                change()
        else:
            change()
            self.held = held

    def fresh(self, positions, node=()):
        today = self.closes.copy()
        today.loc[today.index[-1], list(self.ticks)] = list(self.ticks.values())
        whole, market = fr.Portfolio(positions, base="USD"), fr.Market(today)
        factors, horizon = (
            whole.prepare(market, **self.options).factors,
            self.options.get("horizon"),
        )
        past = History(fr.Market(self.closes), len(today) - 1, factors, horizon or 1)
        scenarios = self.model.generate(past)
        own = part(whole, BY, node).prepare(market, **self.options)
        pnl = own.revalue(pd.DataFrame(scenarios.moves, columns=factors)).to_numpy()
        return own.value, own.carry + scenarios.scale * (pnl - own.carry)

    @rule(numbers=st.sets(st.integers(0, 200), min_size=1, max_size=6))
    def add(self, numbers):
        new = {p.id: p for p in map(position, numbers)}
        if new.keys() & self.held.keys():
            with pytest.raises(InputError, match="already has"):
                self.live.add(new.values())
        else:
            self.attempt(lambda: self.live.add(new.values()), self.held | new)

    @precondition(lambda self: "own" not in self.held)
    @rule()
    def add_an_instrument(self):
        self.held["own"] = Hedge("own", {"desk": "Equity", "book": "B9"})
        self.live.add(self.held["own"])

    @precondition(lambda self: self.held)
    @rule(data=st.data())
    def remove(self, data):
        names = data.draw(st.sets(st.sampled_from(sorted(self.held)), min_size=1, max_size=5))
        self.live.remove(names)
        self.held = {name: p for name, p in self.held.items() if name not in names}

    @precondition(lambda self: self.held)
    @rule(data=st.data(), number=st.integers(0, 200))
    def amend(self, data, number):
        name = data.draw(st.sampled_from(sorted(self.held)))
        new = dataclasses.replace(position(number), id=name)
        self.attempt(lambda: self.live.amend(new), self.held | {name: new})

    @rule(moves=st.dictionaries(st.sampled_from(list(LEVELS)), st.floats(0.9, 1.1), max_size=2))
    def tick(self, moves):
        levels = {name: LEVELS[name] * move for name, move in moves.items()}
        self.live.tick(levels)
        self.ticks |= levels

    @rule(days=st.sampled_from([1, 40]), move=st.floats(0.99, 1.01))
    def append(self, days, move):
        date = self.closes.index[-1] + pd.offsets.BDay(days)
        self.closes.loc[date], self.ticks = self.closes.iloc[-1] * move, {}
        for name in self.live.append(date, self.closes.loc[date]):
            with pytest.raises(InputError, match=r"expired|matured"):
                self.fresh([self.held.pop(name)])

    @rule(number=st.integers(0, 20))
    def what_if(self, number):
        new, gone = dataclasses.replace(position(7 * number + 1), id=""), sorted(self.held)[:1]
        impact = self.live.what_if(new, remove=gone, where={"desk": "FX"})
        after = [new, *(p for name, p in self.held.items() if name not in gone)]
        assert_close(impact.after.loss.pnl, self.fresh(after, ["FX"])[1])
        assert_close(impact.before.loss.pnl, self.fresh(self.held.values(), ["FX"])[1])

    @rule()
    def refuse(self):
        before = self.live.risk().loss.pnl.tobytes()
        for change in [
            lambda: self.live.add([position(301), fr.Stock("UNKNOWN", 1, "USD")]),
            lambda: self.live.remove([*self.held, "unknown"]),
            lambda: self.live.amend(position(302)),
            lambda: self.live.tick({"price:ACME": 60.0, "fx:EURUSD": -1.0}),
            lambda: self.live.tick({"fx:EURUSD": float("nan")}),
            lambda: self.live.append("2020-12-31", LEVELS),
        ]:
            with pytest.raises(InputError):
                change()
        assert self.live.risk().loss.pnl.tobytes() == before

    @invariant()
    def equals_a_fresh_run(self):
        risk, cube = self.live.risk(), self.live.cube()
        value, pnl = self.fresh(self.held.values())
        assert_close([risk.loss.pnl, cube.total], [pnl, pnl])
        assert_close(risk.value, value)
        assert {p.id: p for p in self.live.book.positions()} == self.held
        for leaf in cube.leaves[-1:]:
            node = self.live.risk(where=dict(zip(BY, leaf, strict=True)))
            assert_close(node.loss.pnl, self.fresh(self.held.values(), leaf)[1])


# It leaps weeks at a time, to reach expiries.
TestMachine = pytest.mark.filterwarnings("ignore:The history has holes")(Machine.TestCase)
TestMachine.settings = settings(max_examples=settings().max_examples // 3, stateful_step_count=10)


def test_a_huge_trade_that_comes_and_goes_leaves_no_trace():
    live = fr.LiveBook(book(), MARKET)
    before = live.risk().loss.pnl.tobytes()
    names = live.add(fr.Cash("EUR", 1e25))
    live.tick({"fx:EURUSD": 2.0})
    live.remove(names)
    live.tick({"fx:EURUSD": MARKET.at().level("fx:EURUSD")})
    assert names == ("#43",)
    assert live.risk().loss.pnl.tobytes() == before


def test_a_change_reprices_only_the_buckets_that_it_touches():
    stocks = [fr.Stock("ACME", 1, "USD", id=f"S{k}") for k in range(200)]
    live = fr.LiveBook(fr.Portfolio([*stocks, *[fr.Cash("EUR", 1)] * 300], base="USD"), MARKET)
    with mock.patch.object(buckets.Bucket, "of", wraps=buckets.Bucket.of) as priced:
        live.tick({"price:ACME": 51, "rate:JPY:1Y": 0.01})
        live.remove("S7")
        live.add(fr.Cash("JPY", 1))
    assert [len(call.args[0].names) for call in priced.call_args_list] == [200, 199, 1]


def test_a_tick_or_a_day_that_cannot_be_valued_is_undone():
    live = fr.LiveBook(book(), MARKET)
    with pytest.raises(InputError, match="finite"):
        live.tick({"price:ACME": 1e308})
    with pytest.raises(InputError, match="no value on 2021-01-04"):
        live.append("2021-01-04", {"price:ACME": 50})
    live.remove("T0")
    assert_close(live.risk().loss.pnl, fr.measure(book(range(1, 42)), MARKET).loss.pnl)
    pd.testing.assert_frame_equal(live.market.to_frame(), MARKET.to_frame())
    with pytest.warns(DataWarning, match="decimals"):
        live.tick({"rate:USD:1Y": 3.1})


def test_its_cube_adds_to_others():
    live = fr.LiveBook(book().where(desk="FX"), MARKET, MODELS[-1], by=BY)
    rest = fr.pnl_cube(book().where(desk=["Cash", "Equity"]), MARKET, MODELS[-1], by=BY)
    assert_close((live.cube() + rest).pnl, fr.pnl_cube(book(), MARKET, MODELS[-1], by=BY).pnl)


def test_readers_see_only_whole_changes():
    live, seen, done = fr.LiveBook(book(), MARKET, by=BY), [], threading.Event()
    levels = [{"fx:EURUSD": x, "price:ACME": 40 * x} for x in (1.2, 1.4)]
    whole = []
    for own in levels:
        live.tick(own)
        whole.append(live.risk().var)

    def read():
        while not done.wait(1e-4):
            seen.extend([live.risk().var, live.cube().risk().var])

    (reader := threading.Thread(target=read)).start()
    try:
        for own in levels * 30:
            live.tick(own)
    finally:
        done.set()
        reader.join()
    assert seen
    assert np.abs(np.subtract.outer(seen, whole)).min(axis=1).max() < 1e-6


@pytest.mark.parametrize(("pair", "factor"), [("EURUSD", "fx:EURUSD"), ("EURJPY", "fx:USDJPY")])
def test_a_tick_knocks_a_barrier_out_and_the_next_undoes_it(pair, factor):
    spot = MARKET.at().spot(pair)
    held = fr.Option(
        "call", pair, 1e6, spot, "2021-06-15", barrier=1.1 * spot, barrier_type="up-out"
    )
    live = fr.LiveBook(fr.Portfolio([held], base="USD"), MARKET)
    before = live.risk().var
    live.tick({factor: 1.11 * LEVELS[factor]})
    assert live.risk().var == 0 < before
    live.tick({factor: LEVELS[factor]})
    assert live.risk().var == pytest.approx(before, 1e-12)


def test_fixings_that_are_ticked_or_appended_reach_the_swaps():
    frame = rates.history(end="2024-06-26").dropna()
    swaps = [
        fr.Swap("EURIBOR6M", 1e7, "2023-06-27", "5Y", 0.03),  # it fixes on 2024-06-25
        fr.Swap("EURIBOR6M", 1e7, "2023-06-28", "5Y", 0.03),
        fr.Swap("ESTR", 1e7, "2024-01-15", "2Y", 0.03),
    ]
    held = fr.Portfolio(swaps, base="EUR")
    live = fr.LiveBook(held, fr.Market(frame[:-2]))
    for days in (-1, None):
        live.append(frame[:days].index[-1], frame[:days].iloc[-1])
        fresh = fr.measure(held, fr.Market(frame[:days]))
        assert_close([live.risk().value, live.risk().var], [fresh.value, fresh.var])
    live.tick({"fixing:EUR:EURIBOR6M": 0.09})
    frame.loc["2024-06-26", "fixing:EUR:EURIBOR6M"] = 0.09
    assert live.risk().value > fresh.value + 1e5
    assert_close(live.risk().value, held.prepare(fr.Market(frame)).value)
    assert_close(live.risk().value, held.prepare(live.market).value)


def test_an_appended_day_is_checked_and_filled_as_in_a_fresh_market():
    frame = history()
    frame.loc["2020-12-31", "rate:USD:3M"] = np.nan
    frame.loc["2020-12-30", "price:ACME"] *= 10
    live = fr.LiveBook(book(), fr.Market(frame[:-2]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        for day in frame.index[-2:]:
            live.append(day, frame.loc[day])
        fresh = fr.measure(book(), fr.Market(frame))
    assert_close(live.risk().loss.pnl, fresh.loss.pnl)
    assert live.risk().notes == fresh.notes
    assert "price:ACME" in " ".join(fresh.notes)


def test_a_doubtful_smile_is_warned_of_as_in_measure():
    market = fr.Market(history().assign(**{"rr25:EURUSD:3M": -0.05, "bf25:EURUSD:3M": 0.002}))
    for call in (fr.measure, fr.pnl_cube, fr.LiveBook):
        with pytest.warns(AccuracyWarning, match="wings"):
            call(book([0]), market)
