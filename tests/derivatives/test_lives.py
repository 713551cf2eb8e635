"""Trades over time: touches, fixings and expiries in the market's history, and every way in."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.cli.models import NAMES
from fastrisk.errors import DataWarning, InputError
from tests.derivatives.markets import HEADER, ROWS, TODAY, day, history, value

FRAME = history(530)
MARKET, DATES = fr.Market(FRAME), FRAME.index.date


def read(rows):
    return fr.read_portfolio(io.StringIO(HEADER + rows), base="USD")


def with_spots(*spots):
    """The market with these last closes of EURUSD, and 1.3 before."""
    frame = FRAME.copy()
    frame["fx:EURUSD"] *= (1.3 / frame["fx:EURUSD"]) ** 0.99
    frame.iloc[-len(spots) :, 0] = spots
    return fr.Market(frame)


def barrier(sort, **more):
    terms = {"barrier": 1.4, "barrier_type": sort, "start": DATES[-10], "id": "T1"} | more
    return fr.Option("call", "EURUSD", 1e6, 1.3, day(90), **terms)


def touch(kind, **more):
    return fr.Touch(kind, "EURUSD", 1e4, 1.4, "up", day(90), start=DATES[-10], **more)


PLAIN = fr.Option("call", "EURUSD", 1e6, 1.3, day(90))


def test_a_past_touch_decides_though_the_spot_came_back():
    market = with_spots(1.4, 1.35, 1.33)
    assert value(market, barrier("up-out", rebate=0.01)) == 0
    assert value(market, barrier("up-out", rebate=0.01), as_of=DATES[-3]) == pytest.approx(1e4)
    assert value(market, barrier("up-in", rebate=0.01)) == value(market, PLAIN)
    assert value(market, touch("no_touch"), touch("one_touch", paid="hit")) == 0
    discount = np.exp(-market.at().rate("USD", 90 / 365) * 90 / 365)
    assert value(market, touch("one_touch")) == pytest.approx(1e4 * discount)
    for start in None, DATES[-2]:
        assert 0 < value(market, barrier("up-out", start=start)) < value(market, PLAIN)
    assert fr.measure(fr.Portfolio([barrier("up-out")], base="USD"), market).var == 0


@pytest.mark.parametrize("start", [None, DATES[-10]])
def test_no_scenario_undoes_a_touch_of_today(start):
    market = with_spots(1.401)
    out, knocked_in, plain = (
        fr.stress(fr.Portfolio([x], base="USD"), market, {"fall": {"fx:EURUSD": -0.05}}).pnl[0]
        for x in (barrier("up-out", start=start), barrier("up-in", start=start), PLAIN)
    )
    assert (out, knocked_in) == pytest.approx((0, plain), rel=1e-10)


@settings(max_examples=30)
@given(st.integers(0, 529), st.integers(0, 529), st.floats(0.001, 0.15), st.floats(0.001, 0.15))
def test_a_double_no_touch_lives_until_the_first_close_outside(one, other, below, above):
    (start, row), spots = sorted((one, other)), FRAME["fx:EURUSD"].to_numpy()
    lower, upper = spots[start] * (1 - below), spots[start] * (1 + above)
    terms = {"upper_barrier": upper, "start": DATES[start]}
    held = fr.Touch("no_touch", "EURUSD", 1, lower, "double", day(1), **terms)
    seen = spots[start : row + 1]
    factors = fr.Portfolio([held], base="USD").prepare(MARKET, DATES[row]).factors
    assert bool(factors) == ((lower < seen) & (seen < upper)).all()


def test_a_barrier_that_is_watched_only_later_is_refused_until_then():
    book = fr.Portfolio([barrier("up-out")], base="USD")
    assert book.prepare(MARKET).value > 0
    with pytest.raises(InputError, match="T1: its barrier is watched only from a later start"):
        book.prepare(MARKET, DATES[-11])


def test_days_on_which_a_barrier_was_not_seen_are_a_warning():
    for market, start in (with_spots(np.nan, 1.3), DATES[-5]), (with_spots(1.3), "2001-01-02"):
        with pytest.warns(DataWarning, match="lacks closes since the start of position T1"):
            value(market, barrier("up-out", start=start))
    with pytest.warns(DataWarning, match="no start is given for the barriers of T1"):
        backtest([barrier("up-out", start=None)], MARKET)


def test_a_missing_fixing_is_an_error_from_its_day_on():
    market, held = with_spots(np.nan, 1.3), fr.Asian("put", "EURUSD", 1, 1.3, DATES[-9], day(9))
    assert value(market, held, as_of=DATES[-3]) > 0
    with pytest.raises(InputError, match="#1: the market lacks a price of EURUSD for one of its"):
        value(market, held)
    with pytest.raises(InputError, match="lacks a price of EURUSD"):
        value(MARKET, fr.Asian("put", "EURUSD", 1, 1.3, "2001-01-02", day(9)))


def backtest(positions, market, start=DATES[-9], **options):
    book, models = fr.Portfolio(positions, base="USD"), {"past": fr.models.Historical()}
    return fr.backtest.run(book, market, models, start=start, **options)


@pytest.mark.parametrize(
    "held",
    [
        barrier("up-out", rebate=0.01),
        barrier("up-in"),
        touch("one_touch"),
        touch("no_touch"),
        fr.Asian("call", "EURUSD", 1e6, 1.3, DATES[-7], TODAY),
        fr.CommoditySwap("WTI", 1e3, 48, DATES[-7], day(70), "USD"),
        fr.Option("put", "SPX", 9, 3700, day(30), currency="USD", dividends={DATES[-4]: 20}),
    ],
)
def test_the_pnl_of_a_backtest_is_the_change_in_value(held):
    market = with_spots(1.33, 1.36, 1.41, 1.37, 1.35).with_smile(sticky="strike")
    values = np.array([value(market, held, as_of=date) for date in DATES[-10:]])
    changes = np.diff(values)
    if getattr(held, "rebate", 0):
        changes[-2] = 0  # the rebate has been paid, and leaves the book
    np.testing.assert_allclose(backtest([held], market, age=True).pnl, changes, atol=1e-6)


@pytest.mark.parametrize("held", [barrier("up-out"), barrier("up-in"), touch("one_touch")])
def test_a_touch_within_a_horizon_counts_in_the_pnl_but_not_in_the_forecast(held):
    market, calm = with_spots(1.41, 1.37, 1.35), with_spots(1.39, 1.37, 1.35)
    run, other = (backtest([held], x, start=TODAY, horizon=5, age=True) for x in (market, calm))
    assert run.pnl[-1] == pytest.approx(value(market, held) - value(market, held, as_of=DATES[-6]))
    assert run.var["past"] == other.var["past"]


def test_nothing_looks_ahead():
    book, crashed = read(ROWS["all"]), FRAME.copy()
    crashed.loc[FRAME.index[-2] :, ["fx:EURUSD", "future:WTI:1D"]] *= 0.7
    before, after = (backtest(book.positions(), fr.Market(x)).var["past"] for x in (FRAME, crashed))
    assert (before == after).ravel().tolist() == [True] * 8 + [False]
    short = fr.Market(crashed[:-2])
    assert book.prepare(short).value == book.prepare(fr.Market(crashed), DATES[-3]).value


@pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")
@pytest.mark.parametrize("name", NAMES)
def test_every_model_takes_every_product(name):
    kind = getattr(fr.models, NAMES[name])
    model = kind(seed=1) if "seed" in kind.__dataclass_fields__ else kind()
    for rows in ROWS.values():
        book = read(rows)
        risk = fr.measure(book, MARKET, model, as_of=DATES[-2])
        assert 0.4 < risk.var / fr.measure(book, MARKET, as_of=DATES[-2]).var < 2.5
    run = fr.backtest.run(book, MARKET, {name: model}, start=TODAY)
    assert run.var[name].item() == pytest.approx(risk.var, rel=1e-3)
    parts = fr.contributions(book, MARKET, model, as_of=DATES[-2]).to_frame()
    assert parts["var"].drop("total", errors="ignore").sum() == pytest.approx(risk.var, rel=1e-9)


def test_files_frames_classes_and_executors_agree():
    book = read(ROWS["all"])
    frame = pd.read_csv(io.StringIO(HEADER + ROWS["all"]))
    others = (
        fr.Portfolio.from_frame(
            frame.assign(dividend_yield=frame.dividend_yield / 100), base="USD"
        ),
        fr.Portfolio(book.positions(), base="USD"),
        pickle.loads(pickle.dumps(book)),
    )
    risk = fr.measure(book, MARKET)
    assert [fr.measure(other, MARKET).var for other in others] == [risk.var] * 3
    assert book.positions()[0].quantity * book.positions()[0].multiplier == -3000
    with ThreadPoolExecutor(2) as executor:
        assert fr.measure(book, MARKET, executor=executor).var == risk.var


def test_the_capital_rules_take_every_product():
    def charges(rows):
        return fr.capital.standardised(read(rows), MARKET).charges

    for rows in ROWS.values():
        assert sum(charges(rows).values()) > 0
    assert charges(ROWS["future"])["equity_general"] == pytest.approx(0.08 * 100 * 3690)
    price = np.interp(140 / 365, [0.25, 1], [49.5, 47])
    assert charges(ROWS["commodity future"])["commodity"] == pytest.approx(0.18 * 3000 * price)
    abroad = fr.Portfolio([fr.Future("ES", 100, currency="EUR")], base="USD")
    assert fr.capital.standardised(abroad, MARKET).charges["currency"] == 0


CALL = "call", "EURUSD", 1, 1.3, day(90)
OUT = {"barrier": 1.5, "barrier_type": "up-out"}
CONTRADICTIONS = [
    (fr.Option, CALL, {"barrier": 1.5}, "go together"),
    (fr.Option, CALL, {"rebate": 0.1}, "a rebate needs a barrier"),
    (fr.Option, CALL, OUT | {"barrier": 1.3}, "can never pay"),
    (fr.Option, CALL, OUT | {"barrier_type": "sideways"}, "barrier_type must be"),
    (fr.Option, CALL, OUT | {"upper_barrier": 1.6}, "a double barrier, and no other"),
    (fr.Option, CALL, OUT | {"barrier_type": "double-in", "upper_barrier": 1.4}, "must be above"),
    (fr.Option, CALL, OUT | {"exercise": "american"}, "not priced with American"),
    (fr.Option, CALL, OUT | {"start": day(91)}, "the start is after the expiry"),
    (fr.Option, CALL, {"future_expiry": day(89)}, "the future expires before"),
    (fr.Option, CALL, {"dividends": "2021-01-05:0.1"}, "a currency pair has no dividends"),
    (fr.Option, CALL, {"dividends": "soon"}, "ex-dates with amounts"),
    (fr.Option, CALL, {"exercise": "bermudan"}, "exercise must be"),
    (fr.Touch, ("no_touch", "EURUSD", 1, 1.4, "up", day(9)), {"paid": "hit"}, "pays at expiry"),
    (fr.Asian, ("put", "EURUSD", 1, 1.3, day(9), day(8)), {}, "the start is after"),
    (fr.Future, ("ES", 1), {}, "needs its currency"),
    (fr.Future, ("SPX", 1), {"currency": "USD", "dividend_yield": 0.01}, "so it needs one"),
    (fr.CommoditySwap, ("WTI", 1, 50, "2021-01-02", "2021-01-03", "USD"), {}, "no weekday"),
]


@pytest.mark.parametrize(("kind", "first", "more", "message"), CONTRADICTIONS)
def test_terms_that_contradict_each_other_name_the_trade(kind, first, more, message):
    with pytest.raises(InputError, match=f"position T1: .*{message}"):
        kind(*first, **more, id="T1")
    row = dict(zip(kind.__match_args__, first, strict=False)) | more | {"id": "T1"}
    types = {fr.Asian: "asian_put", fr.Future: "future", fr.CommoditySwap: "commodity_swap"}
    row["type"] = types.get(kind, row.pop("kind", None))
    # On a call or a put these columns were labels in version 1, so such a table still reads.
    check = pytest.warns if kind is fr.Option else pytest.raises
    with check(DataWarning if kind is fr.Option else InputError, match=f"T1: .*{message}"):
        fr.Portfolio.from_frame([row], base="USD")
