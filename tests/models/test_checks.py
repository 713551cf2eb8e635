"""Short cuts are mended or flagged alike on every route. Data is simulated, but for EURUSD's."""

import warnings

import numpy as np
import pytest

import fastrisk as fr
from fastrisk import models
from fastrisk.errors import AccuracyWarning
from fastrisk.portfolio import PreparedBook
from tests.backtest.test_compiled_days import InPython
from tests.release import figures

MARKET, AGED = figures.market("plain"), {"horizon": 10, "age": True}
EXPANSIONS = [models.DeltaNormal(), models.DeltaT(dof=6), models.DeltaGamma(), models.Mapped()]
SCALING = [
    models.Historical(),
    models.Bootstrap(seed=1),
    models.MonteCarlo(scaling="sqrt", scenarios=1000, seed=1),
]
TAILS = [models.PeaksOverThreshold(), models.BlockMaxima(), models.FilteredTail(vol_model="ewma")]


def book_of(*positions):
    return fr.Portfolio(positions, base="USD")


def short_put(strike, expiry):
    return fr.Option("put", "EURUSD", -1e7, strike, expiry, id="put")


@pytest.mark.parametrize("model", [models.DeltaNormal(), models.DeltaGamma(), models.Mapped()])
@pytest.mark.parametrize(
    ("strike", "expiry", "settings", "var"),
    [
        (1.2397, "2012-06-08", AGED, 376_835),
        (1.2434, "2012-06-08", AGED, 396_425),
        (1.2434, "2012-06-01", {}, 155_184),
        (1.215, "2012-06-14", AGED, 173_506),
    ],
)
def test_expiring_puts_of_2012_get_monte_carlos_var(data, model, strike, expiry, settings, var):
    market, book = fr.read_market(data / "eurusd.csv"), book_of(short_put(strike, expiry))
    risk = fr.measure(book, market, model, as_of="2012-06-01", **settings)
    assert "full revaluation used" in risk.status
    assert risk.var == pytest.approx(var, abs=5 * risk.var_error)


@pytest.mark.parametrize("model", SCALING)
def test_an_aged_book_has_its_moves_scaled(model):
    book = book_of(short_put(1.27, "2021-01-12"))
    risk = fr.measure(book, MARKET, model, **AGED)
    prepared = book.prepare(MARKET, **AGED)
    daily = model.generate(models.History(MARKET, len(MARKET) - 1, prepared.factors))
    full = fr.distributions.Empirical(prepared.revalue(daily.moves * 10**0.5), daily.weights)
    assert "the moves were scaled" in risk.status
    assert risk.var == pytest.approx(full.quantile(0.99))
    assert risk.var > 100_000


@pytest.mark.parametrize("model", EXPANSIONS + SCALING + TAILS)
def test_every_route_gives_the_mended_figure(model):
    put, cash = short_put(1.27, "2021-01-12"), fr.Cash("JPY", 1e6)
    risk = fr.measure(book_of(put, cash), MARKET, model, **AGED)
    assert risk.status != "ok"
    assert risk.var > 100_000
    assert fr.measure(book_of(put, cash), MARKET, model, [0.95, 0.99], **AGED).var[1] == risk.var

    parts = fr.contributions(book_of(put, cash), MARKET, model, standalone=True, **AGED)
    assert (parts.risk.var, parts.risk.status) == (risk.var, risk.status)
    assert parts.risk.model == risk.model
    assert parts.var[0] == pytest.approx(risk.var, rel=0.02)
    assert parts.standalone_var[0] == pytest.approx(risk.var, rel=0.1)

    after = fr.WhatIf(book_of(put, cash), MARKET, model, **AGED).trade(fr.Cash("JPY", 0)).after
    assert (after.var, after.status) == (pytest.approx(risk.var, rel=1e-6), risk.status)


@pytest.mark.parametrize("model", [*EXPANSIONS[:2], models.Mapped(), *SCALING, *TAILS])
def test_a_straddle_is_flagged_by_name(model):
    legs = [fr.Option(kind, "EURUSD", -1e7, "DNS", "3M", id=kind) for kind in ("call", "put")]
    book = book_of(fr.Cash("JPY", 1e5, id="yen"), *legs)
    market = fr.Market(MARKET.to_frame().assign(**{"vol:EURUSD:3M": 0.11}))
    named = r"far from full revaluation, most of all for positions call, put\. Use .*MonteCarlo"
    for route in (
        lambda: fr.measure(book, market, model, horizon=10),
        lambda: fr.contributions(book, market, model, horizon=10).risk,
        lambda: fr.WhatIf(book_of(), market, model, horizon=10).trade(book).after,
    ):
        with pytest.warns(AccuracyWarning, match=named):
            risk = route()
        assert "positions call, put" in risk.status
        assert risk.details["full_revaluation"]["var"][0] > 1.5 * risk.var


def test_vertices_that_hide_a_curve_trade_are_flagged():
    rows = [figures.bond("zero", "USD", 1e7, "5Y"), figures.bond("zero", "USD", -6.3e6, "10Y")]
    book = fr.Portfolio.from_frame(rows, base="USD")
    assert fr.measure(book, MARKET, models.Mapped(method="linear")).status == "ok"
    with pytest.warns(AccuracyWarning, match="far from full revaluation"):
        fr.measure(book, MARKET, models.Mapped(vertices="30Y", method="duration"))


@pytest.mark.parametrize("age", [False, True])
@pytest.mark.parametrize("levels", [[0.99], [0.975, 0.9]])
@pytest.mark.parametrize("model", SCALING)
def test_compiled_days_are_checked_as_python_ones_are(model, levels, age):
    strike = 0.96 * MARKET.at("2020-11-20").spot("EURUSD")
    book = book_of(short_put(strike, "2020-12-10"), fr.Cash("EUR", 3e5))
    options = {"start": "2020-11-16", "horizon": 10, "overlap": True, "age": age}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        ours, twin = (
            fr.backtest.run(book, MARKET, {"": x}, levels, **options)
            for x in (model, InPython(model))
        )
    assert ours.status[""].tolist() == twin.status[""].tolist()
    assert 0 < (ours.status[""] == "ok").mean() < 1
    np.testing.assert_allclose([ours.var[""], ours.es[""]], [twin.var[""], twin.es[""]], 1e-13)


def test_a_book_with_nothing_but_convexity_is_flagged():
    market = fr.Market(MARKET.to_frame()[["rate:USD:5Y"]])
    rows = [figures.bond("zero", "USD", 1e6, "2Y"), figures.bond("zero", "USD", 1e6, "30Y")]
    short, long = (
        fr.Portfolio.from_frame([row], base="USD").prepare(market).sensitivities()[0]
        for row in rows
    )
    rows[1]["quantity"] *= -short / long
    with pytest.warns(AccuracyWarning, match="far from full revaluation"):
        fr.measure(fr.Portfolio.from_frame(rows, base="USD"), market, models.DeltaNormal())


def test_a_book_of_stocks_is_not_revalued_for_a_check(monkeypatch):
    monkeypatch.delattr(PreparedBook, "revalue")
    risk = fr.measure(figures.book("wide"), figures.market("wide"), models.DeltaNormal(window=100))
    assert risk.status == "ok"


def test_a_stock_is_checked_when_its_moves_compound():
    book = book_of(fr.Stock("ACME", -1e4, "USD"))
    market = fr.Market((MARKET.to_frame()[["price:ACME"]] / 50) ** 8)
    with pytest.warns(AccuracyWarning, match="far from full revaluation"):
        fr.measure(book, market, models.DeltaNormal(), horizon=100)


def test_a_check_that_cannot_be_made_says_so():
    levels = MARKET.to_frame()
    levels["vol:EURUSD:3M"] = 0.05 + 0.02 * (np.arange(len(levels)) % 2)
    market, book = fr.Market(levels, changes={"vol": "absolute"}), book_of(short_put(1.3, "3M"))
    with pytest.warns(AccuracyWarning, match="could not be checked.*vol:EURUSD:3M is -"):
        risk = fr.measure(book, market, models.DeltaNormal(), horizon=10)
    assert "could not be checked" in risk.status


def two_desks(strike, expiry):
    rows = [
        figures.contract("put", "EURUSD", -1e7, strike, expiry, id="put", desk="options"),
        {"type": "cash", "currency": "JPY", "quantity": 1e6, "id": "yen", "desk": "cash"},
    ]
    return fr.Portfolio.from_frame(rows, base="USD")


@pytest.mark.parametrize("by", ["desk", ["desk", "class"]])
def test_a_cube_is_flagged_and_still_adds_up(by):
    book = two_desks(1.27, "2021-01-12")
    with pytest.warns(AccuracyWarning, match="square-root scaling is far.*position put"):
        cube = fr.pnl_cube(book, MARKET, by=by, **AGED)
    sound = fr.pnl_cube(book.where(desk="cash"), MARKET, by=by, **AGED)
    assert sound.risk().status == "ok"
    assert "far from full revaluation" in (sound + cube).risk().status


def test_a_live_book_is_checked_as_a_fresh_run_is():
    book = two_desks(1.27, "2021-01-12")
    live = fr.LiveBook(book.where(desk="cash"), MARKET, by="desk", **AGED)
    live.add(book.where(desk="options"))
    fresh = fr.measure(book, MARKET, **AGED)
    assert (live.risk().var, live.risk().status) == (pytest.approx(fresh.var), fresh.status)
    assert live.risk(where={"desk": "cash"}).status == "ok" != fresh.status
    with pytest.warns(AccuracyWarning, match="square-root scaling is far"):
        assert live.cube().risk().status != "ok"
    with pytest.warns(AccuracyWarning, match="square-root scaling is far"):
        assert fr.LiveBook(two_desks(1.22, "2021-01-12"), MARKET, horizon=10).risk().status != "ok"


@pytest.mark.filterwarnings("ignore::fastrisk.errors.AccuracyWarning")
@pytest.mark.parametrize("age", [False, True])
@pytest.mark.parametrize("model", [models.Historical(), models.DeltaNormal()])
def test_each_node_of_a_backtest_is_checked_as_a_run_of_its_own(model, age):
    book = two_desks(0.96 * MARKET.at("2020-11-20").spot("EURUSD"), "2020-12-10")
    options = {"start": "2020-11-16", "horizon": 10, "overlap": True, "age": age}
    parts = fr.backtest.run(book, MARKET, {"": model}, by="desk", **options).parts
    alone = fr.backtest.run(book.where(desk="options"), MARKET, {"": model}, **options)
    assert parts["options"].status[""].tolist() == alone.status[""].tolist()
    assert (alone.status[""] != "ok").any()
    assert (parts["cash"].status[""] == "ok").all()
    np.testing.assert_allclose(parts["options"].var[""], alone.var[""], rtol=1e-9)
