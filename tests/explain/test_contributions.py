import json
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError
from fastrisk.models import DeltaGamma, DeltaNormal, Forecast, Historical, MonteCarlo
from fastrisk.risk import marginals, parts
from fastrisk.volatility.losses import NormalLoss
from tests.explain.books import BOOK, MARKET, MODELS, portfolio, positions, scaled

LEVELS = [0.975, 0.99]
AGED = {"horizon": 5, "age": True}
QUICK = [
    "historical",
    "weighted",
    "linear",
    "bootstrap",
    "monte-carlo",
    "delta-normal",
    "delta-gamma",
]

pytestmark = pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")


def figures(held, model, **options):
    risk = fr.measure(portfolio(held), MARKET, model, LEVELS, **options)
    return np.array([risk.var, risk.es])


def check_against_differences(held, model, step, tolerance, **options):
    found = fr.contributions(portfolio(held), MARKET, model, LEVELS, **options)
    ours, total = np.array([found.var, found.es]), figures(held, model, **options)
    assert len(found.parts) == len(held)  # no remainder
    np.testing.assert_array_equal([found.risk.var, found.risk.es], total)
    np.testing.assert_allclose(ours.sum(axis=2), total, rtol=1e-12, atol=1e-9)
    for i, position in enumerate(held):
        up, down = (
            figures([*held[:i], scaled(position, 1 + shift), *held[i + 1 :]], model, **options)
            for shift in (step, -step)
        )
        slack = tolerance * np.abs(ours).max() + 1e-2
        np.testing.assert_allclose(ours[..., i], (up - down) / (2 * step), atol=slack, rtol=0)


@pytest.mark.parametrize("options", [{}, AGED], ids=["still", "aged"])
@pytest.mark.parametrize("name", MODELS)
def test_every_models_contributions_add_up_and_match_finite_differences(name, options):
    check_against_differences(BOOK, MODELS[name], 1e-4, 2e-4, **options)


@given(positions, st.sampled_from(QUICK), st.sampled_from([{}, AGED]))
def test_so_do_those_of_random_books(held, name, options):
    smooth = name.startswith("delta")
    anchor = fr.Stock("ACME", 1e3, "EUR")  # a book with no risk at all has no derivative
    check_against_differences(
        [*held, anchor], MODELS[name], 1e-3 if smooth else 1e-6, 1e-4, **options
    )


@pytest.mark.parametrize("name", MODELS)
def test_groups_are_sums_of_positions_and_factors_add_up_with_their_remainder(name):
    each, desks, factors, classes = (
        fr.contributions(portfolio(), MARKET, MODELS[name], by=by, **AGED)
        for by in ("position", "desk", "factor", "class")
    )
    assert desks.parts == ("options", "hedges", "(none)", "equity")
    assert desks.es == pytest.approx([each.es[:2].sum(), *each.es[2:]], abs=1e-4 * each.risk.es)
    assert set(classes.parts) == {
        "fx",
        "price",
        "rate",
        "vol",
        "rr25",
        "bf25",
        "(carry)",
        "(remainder)",
    }
    for found in factors, classes:
        assert (found.var.sum(), found.es.sum()) == pytest.approx((each.risk.var, each.risk.es))
        assert abs(found.es[-1]) < 0.1 * each.risk.es


def test_factor_parts_are_the_tails_losses_under_each_factor_alone():
    held = [fr.Stock("ACME", 1e4, "EUR")]
    found = fr.contributions(portfolio(held), MARKET, confidence=0.98, by="factor", standalone=True)
    value, history = 1e4 * 50 * 1.3, MARKET.to_frame()
    fx, price = history[["fx:EURUSD", "price:ACME"]].pct_change().to_numpy()[-250:].T
    losses = -value * np.array([fx, price, fx * price])
    order = losses.sum(axis=0).argsort()[::-1]
    assert found.parts == ("fx:EURUSD", "price:ACME", "(remainder)")
    assert found.var == pytest.approx(losses[:, order[5]], rel=1e-9)
    assert found.es == pytest.approx(losses[:, order[:5]].mean(axis=1), rel=1e-9)
    assert found.standalone_var[:2] == pytest.approx(np.sort(losses[:2])[:, -6])
    worst = found.worst
    assert list(worst["date"]) == list(history.index[-250:][order[:10]].date)
    assert list(worst["loss"]) == pytest.approx(losses.sum(axis=0)[order[:10]])
    assert list(worst["price:ACME"]) == pytest.approx(np.log1p(price[order[:10]]))
    assert set(worst["probability"]) == {1 / 250}


def test_delta_normal_by_factor_is_the_textbook_formula():
    found = fr.contributions(portfolio(), MARKET, DeltaNormal(vol_model="sample"), by="factor")
    book, history = portfolio().prepare(MARKET), MARKET.to_frame()
    levels = history[list(book.factors)].to_numpy()
    changes = np.diff(np.where(book.logarithmic, np.log(abs(levels)), levels), axis=0)[-250:]
    w, covariance = book.sensitivities(), np.cov(changes.T)
    expected = 2.3263478740408408 * w * (covariance @ w) / np.sqrt(w @ covariance @ w)
    assert found.var == pytest.approx([*expected, 0], abs=1e-3)


@pytest.mark.parametrize(
    "name", [name for name in MODELS if not hasattr(MODELS[name], "scenarios")]
)
def test_standalone_figures_are_those_of_each_part_as_a_book(name, monkeypatch):
    monkeypatch.setattr(parts, "VALUES_AT_ONCE", 750)  # three parts at a time
    model = MODELS[name]
    found = fr.contributions(portfolio(), MARKET, model, LEVELS, by="desk", standalone=True, **AGED)
    desks = [BOOK[:2], *([position] for position in BOOK[2:])]
    var, es = np.stack([figures(desk, model, **AGED) for desk in desks], axis=2)
    np.testing.assert_allclose([found.standalone_var, found.standalone_es], [var, es], rtol=1e-9)
    assert found.diversification_es == pytest.approx(es.sum(axis=1) - found.risk.es)


def test_neighbours_bring_simulated_var_contributions_to_their_limit():
    held = [fr.Cash("EUR", 1e6), fr.Cash("JPY", 1e8)]
    limit = fr.contributions(portfolio(held), MARKET, DeltaGamma()).var

    def error(neighbours):
        runs = [MonteCarlo(scenarios=20_000, seed=seed) for seed in range(8)]
        found = [fr.contributions(portfolio(held), MARKET, m, neighbours=neighbours) for m in runs]
        assert all(len(f.parts) == 2 and f.var.sum() == pytest.approx(f.risk.var) for f in found)
        return np.sqrt(np.mean([(f.var / limit - 1) ** 2 for f in found]))

    assert error(100) < 0.06 < 0.2 < error(0)


def test_tied_scenarios_share_the_blame():
    class Mirror(fr.models.ScenarioModel):
        def generate(self, history):
            return fr.models.Scenarios(np.array([[-0.1, 0], [0, -0.1], [0, 0], [0.1, 0.1]]))

    market = fr.Market({"date": ["2020-01-01"], "price:A": [1.0], "price:B": [1.0]})
    book = portfolio([fr.Stock(name, 2, "USD") for name in "AB"])
    found = fr.contributions(book, market, Mirror(), 0.9)
    assert [*found.var, *found.es] == pytest.approx([-np.expm1(-0.1)] * 4)


@dataclass(frozen=True)
class Spread:
    """A model of a user's: a normal with the spread of the historical P&L, and a fixed add-on."""

    add_on: float = 0.0

    def forecast(self, history, book):
        pnl = book.revalue(history.changes(30))
        return Forecast(NormalLoss(self.add_on - pnl.mean(), pnl.std()))


def test_a_users_model_needs_nothing_more_and_what_is_not_additive_is_shown(monkeypatch):
    check_against_differences(BOOK, Spread(), 1e-4, 1e-6, **AGED)
    monkeypatch.setattr(marginals, "VALUES_AT_ONCE", 1)  # as if there were very many positions
    check_against_differences(BOOK, Spread(), 1e-4, 1e-6, **AGED)
    found = fr.contributions(portfolio(), MARKET, Spread(500.0))
    assert (found.parts[-1], found.var[-1]) == ("(remainder)", pytest.approx(500, abs=0.01))
    assert found.worst["date"].notna().all()


def test_a_model_that_looks_past_the_protocol_is_refused():
    class Nosy:
        def forecast(self, history, book):
            return Forecast(NormalLoss(0, 0.01 * abs(book.value)))

    with pytest.raises(InputError, match="Nosy reads the book's 'value'"):
        fr.contributions(portfolio(), MARKET, Nosy())


@pytest.mark.parametrize("name", ["historical", "monte-carlo", "delta-normal", "delta-gamma"])
@pytest.mark.parametrize("by", ["position", "factor"])
@pytest.mark.parametrize("held", [[], [fr.Cash("USD", 1)], [BOOK[3], fr.Cash("JPY", -3e7)]])
def test_a_book_without_risk_has_none_to_share(held, by, name):
    found = fr.contributions(portfolio(held), MARKET, MODELS[name], by=by, standalone=True)
    assert found.var.sum() == pytest.approx(0, abs=1e-6)
    assert "Contributions" in repr(found)


def test_results_print_convert_and_do_not_depend_on_threads():
    book = portfolio(
        [fr.Option("call", "EURUSD", (-1) ** i * 1e4 * i, 1.3, 0.5) for i in range(50)]
    )
    one, three = (
        fr.contributions(book, MARKET, MODELS["monte-carlo"], LEVELS, standalone=True, threads=n)
        for n in (1, 3)
    )
    assert json.dumps(one.to_dict(), allow_nan=False) == json.dumps(three.to_dict())
    assert one.to_frame().loc[(0.99, "#7"), "es"] == one.es[1, 6]
    assert "the largest 40 of 50" in repr(one)
    assert len(one.to_dict()["worst"]) == 10


def test_memory_is_far_below_positions_times_scenarios():
    book = portfolio([fr.Option("put", "EURJPY", 1e4, 130 + i / 100, 0.5) for i in range(2_000)])
    tracemalloc.start()
    fr.contributions(book, MARKET, MonteCarlo(scenarios=20_000, seed=1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000 * 20_000 * 8 / 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "trader"}, "no position has the label 'trader'.* desk"),
        ({"by": ["desk", "trader"]}, "no position has the label"),
        ({"by": ["desk", "class"]}, "go alone"),
        ({"neighbours": 5, "model": DeltaNormal()}, "neighbours applies to scenario models"),
        ({"worst": -1}, "worst must be at least 0"),
        ({"model": Historical}, "a model is an object"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fr.contributions(portfolio(), MARKET, **options)


def test_positions_group_by_their_own_terms():
    parts = {by: fr.contributions(portfolio(), MARKET, by=by).parts for by in ("type", "currency")}
    assert parts["type"] == ("call", "put", "forward", "cash", "stock")
    assert parts["currency"] == ("USD", "JPY", "EUR")
