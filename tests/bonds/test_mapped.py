import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import fastrisk as fr
from fastrisk.errors import AccuracyWarning, InputError
from fastrisk.models import CornishFisher, DeltaNormal, Mapped, MonteCarlo
from fastrisk.models.mapped import variance_shares
from fastrisk.risk.pipeline import setting
from fastrisk.volatility import cornish_fisher_multiplier, parametric_risk
from tests.bonds.markets import simulated_frame

Z = norm.ppf(0.99)
STUDY = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "government_bonds.py"))


class Payment:
    def __init__(self, years, amount, currency="USD"):
        self.leg = fr.portfolio.CashFlows(currency, [years], [amount])

    def legs(self, today):
        return [self.leg]


def portfolio(*positions, base="USD"):
    return fr.Portfolio(positions, base=base)


def par_bonds(currency):
    lives = ["5M", "18M", "3Y", "50M", "7Y", "114M"]
    return portfolio(*(fr.Bond(currency, 1e6, life, "par") for life in lives), base=currency)


def both_vars(model, book, market):
    table = fr.measure(book, market, model).by_factor()[0.99]
    return table["undiversified"], table["diversified"]


ON_VERTICES = portfolio(
    Payment(2, 1e6),
    Payment(10, -3e5),
    Payment(0.25, 5e5, "EUR"),
    Payment(1, 5e5, "EUR"),
    fr.Cash("XAU", 10),
    fr.Option("put", "EURUSD", 4e6, 1.2, "9M"),
    fr.Stock("A", 300, "EUR"),
)


def test_butlers_three_assets():
    vols, correlation = [0.23, 0.28, 0.32], [[1, 0.6, 0.5], [0.6, 1, 0.3], [0.5, 0.3, 1]]
    risk = parametric_risk([0.4, 0.25, 0.35], np.outer(vols, vols) * correlation)
    assert (risk.undiversified_var, risk.var) == pytest.approx((0.63742, 0.51308), abs=1e-5)


def test_butlers_three_bonds():
    """Wibowo's tables 2.12 to 2.15, whose vols already include the multiplier."""
    years = [1, 2, 3, 4, 5]
    curve = fr.bonds.zero_rates([[0.07, 0.08, 0.085, 0.0875, 0.09]], years, compounding="annual")
    market = fr.Market(pd.DataFrame(curve, ["2001-01-01"], [f"rate:USD:{n}Y" for n in years]))
    book = portfolio(*map(Payment, years, [5.8e6, 5.8e6, 20.8e6, 14e6, 23e6]))
    correlation = [
        [1, 0.6, 0.5, 0.4, 0.7],
        [0.6, 1, 0.3, 0.4, 0.5],
        [0.5, 0.3, 1, 0.4, 0.6],
        [0.4, 0.4, 0.4, 1, 0.2],
        [0.7, 0.5, 0.6, 0.2, 1],
    ]
    vols = np.array([0.0048, 0.005, 0.0052, 0.0053, 0.0055]) / Z
    model = Mapped(vertices=years, vols=vols, correlation=correlation)
    risk = fr.measure(book, market, model, horizon=4)
    assert (risk.value, risk.var) == pytest.approx((51_635_504, 2 * 207_782.47), abs=0.5)
    assert both_vars(model, book, market) == pytest.approx((270_827.36, 207_782.47), abs=0.01)


def test_wibowos_var_as_printed_and_with_price_vols():
    values = np.array(
        [
            305_535.60,
            1_702_241.91,
            247_197.39,
            422_599.00,
            826_888.86,
            1_323_636.45,
            2_776_609.75,
            1_415_203.00,
            46_178.07,
            50_030.45,
        ]
    )
    skews = [
        2.778027,
        1.177924,
        0.111885,
        -0.049085,
        -0.462149,
        -0.736483,
        0.225337,
        -0.393267,
        0.161950,
        -0.185762,
    ]
    with pytest.warns(AccuracyWarning):
        multipliers = np.array(
            [cornish_fisher_multiplier([0.99, 0.95], skew, monotone=False) for skew in skews]
        )
    assert multipliers[[0, 4], 0] == pytest.approx([0.283621, 2.666173], abs=1e-6)
    printed = (values * STUDY["VERTICES"]["vol"].to_numpy()) @ multipliers
    assert printed == pytest.approx([260_161, 184_318], abs=0.5)

    vols = STUDY["PRICE_VOLS"].to_numpy()
    risk = parametric_risk(values, np.outer(vols, vols) * STUDY["CORRELATION"])
    assert (risk.undiversified_var, risk.var) == pytest.approx((61_206, 46_924), abs=0.5)


def test_wibowos_book_through_to_capital(capsys):
    assert STUDY["clean_charge"]() == pytest.approx(192_893, abs=0.5)
    book, market = STUDY["book"](), STUDY["simulated_market"]()
    accrued = [
        bond.analytics(market.at()).accrued * bond.quantity / 100 for bond in book.positions()
    ]
    assert book.prepare(market).value == pytest.approx(8_816_591.60 + sum(accrued))
    weights = np.array([0.4, 1.75, 2.25, 2.75, 2.75, 2.75, 3.25]) / 100
    charge = STUDY["clean_charge"]() + weights @ accrued
    STUDY["main"]()
    assert f"{charge:,.2f}" in capsys.readouterr().out


@pytest.mark.parametrize("changes", ["absolute", "log"])
@pytest.mark.parametrize(
    ("mapped", "plain"),
    [
        (Mapped(), DeltaNormal()),
        (Mapped(vol_model="garch", method="duration"), DeltaNormal(vol_model="garch")),
        (Mapped(distribution="cornish-fisher", kurtosis=False), CornishFisher(kurtosis=False)),
    ],
)
def test_flows_on_vertices_need_no_mapping(mapped, plain, changes):
    market = fr.Market(simulated_frame(), changes={"rate:USD": changes})
    assert both_vars(mapped, ON_VERTICES, market) == pytest.approx(
        both_vars(plain, ON_VERTICES, market), rel=1e-8
    )


@pytest.mark.parametrize("years", [0.02, 0.5, 3, 17, 41.5])
def test_one_flow_gets_the_interpolated_price_vol(market, years):
    vertices = np.array([0, 0.25, 1.5, 4, 20, 42])
    frame = market.to_frame().filter(like="rate:USD").diff().iloc[-250:]
    tenors = market.at().tenors("USD")
    vols = vertices * np.std(
        [np.interp(vertices, tenors, day) for day in frame.to_numpy()], axis=0, ddof=1
    )
    risk = fr.measure(
        portfolio(Payment(years, -1e6)),
        market,
        Mapped(vertices="3M 18M 4Y 20Y", vol_model="sample"),
    )
    assert risk.var == pytest.approx(Z * -risk.value * np.interp(years, vertices, vols))
    assert sum(risk.details["present_values"].values()) == pytest.approx(risk.value)


@pytest.mark.parametrize("method", ["variance", "linear", "duration"])
def test_the_table_keeps_each_positions_value_and_sign(market, method):
    positions = [
        fr.Bond("USD", 1e6, "2031-01-20", 0.06, price=99, id="long"),
        fr.Bond("EUR", -2e6, "2026-03-01", 0.02, id="short"),
        fr.Cash("EUR", 100, id="cash"),
    ]
    book, model = portfolio(*positions, fr.Stock("A", 1, "USD")), Mapped(method=method)
    table = model.present_values(book, market)
    values = {held.id: portfolio(held).prepare(market).value for held in positions}
    assert table.sum(axis=1).to_dict() == pytest.approx(values)
    assert (table.loc["long"] >= 0).all()
    assert (table.loc["short"] <= 0).all()
    assert table.sum().to_dict() == pytest.approx(
        fr.measure(book, market, model).details["present_values"]
    )


@pytest.mark.parametrize("changes", ["absolute", "log"])
@pytest.mark.parametrize("expiry", ["1M", "3M", "1Y", "3Y", "20Y"])
@pytest.mark.parametrize("years", [0.25, 3, 7.5])
def test_an_option_on_the_same_curve_leaves_the_flows_as_they_map(changes, expiry, years):
    """Before the first vertex, between two, and after the last."""
    market = fr.Market(simulated_frame(), changes={"rate:USD": changes})
    flow, speck = Payment(years, 1e6), fr.Option("call", "EURUSD", 1e-6, 1.3, expiry)
    alone, both = (
        fr.measure(book, market, Mapped(vertices="1Y 5Y")).var
        for book in (portfolio(flow), portfolio(flow, speck))
    )
    assert both == pytest.approx(alone, rel=1e-7)


def test_shares_of_variance_are_the_effect_of_scaling_a_position(market):
    positions = [*par_bonds("USD").positions(), *ON_VERTICES.positions()[-3:]]
    prepared, history = setting(portfolio(*positions), market, None, 1, False, 1)
    names, shares = variance_shares(Mapped(), history, prepared)
    assert shares.shape == (len(positions), len(names))
    for index, held in enumerate(positions):
        up, down = (
            fr.measure(
                portfolio(*positions, replace(held, quantity=step * held.quantity)),
                market,
                Mapped(),
            ).var
            for step in (1e-4, -1e-4)
        )
        assert shares[index].sum() == pytest.approx(np.log(up / down) / 2e-4, abs=1e-6)


def test_contributions_on_vertices_are_those_without_mapping(market):
    parts = fr.contributions(ON_VERTICES, market, Mapped(), 0.99)
    assert parts.var == pytest.approx(
        fr.contributions(ON_VERTICES, market, DeltaNormal(), 0.99).var, rel=1e-5
    )


def test_ageing_adds_the_carry(market):
    book = portfolio(Payment(1 + 1 / 365, 1e6), Payment(1 / 365, 1e6))
    mapped, plain = (
        fr.measure(book, market, model, age=True) for model in (Mapped(), DeltaNormal())
    )
    assert mapped.var == pytest.approx(plain.var, rel=1e-8)
    assert mapped.loss.mean == pytest.approx(-book.prepare(market, age=True).carry)


@pytest.mark.parametrize("model", [Mapped(), Mapped(vertices=[1], vols=[0.01], correlation=[[1]])])
@pytest.mark.parametrize("positions", [[], [fr.Cash("USD", 5)]])
def test_a_book_without_risk(market, model, positions):
    assert fr.measure(portfolio(*positions), market, model).var == 0


@pytest.fixture(scope="module")
def real(data):
    yields = pd.read_csv(data / "indonesia_yield_curve.csv", index_col="date") / 100
    zeros = fr.bonds.zero_rates(yields, [float(name[:-1]) for name in yields], curve="par")
    euro = pd.read_csv(data / "euro_zero_curve.csv", index_col="date") / 100
    return {"IDR": fr.Market(zeros.add_prefix("rate:IDR:")), "EUR": fr.Market(euro)}


@pytest.mark.parametrize("currency", ["IDR", "EUR"])
@pytest.mark.parametrize("method", ["variance", "linear", "duration"])
def test_mapped_var_agrees_with_full_revaluation(real, currency, method):
    book, market = par_bonds(currency), real[currency]
    ratios = [
        fr.measure(book, market, Mapped(method=method), as_of=day).var
        / fr.measure(book, market, MonteCarlo(scenarios=100_000, seed=1), as_of=day).var
        for day in market.dates[300 :: len(market) // 8]
    ]
    assert ratios == pytest.approx(np.ones(len(ratios)), abs=0.03)


@pytest.mark.parametrize(
    ("currency", "span"), [("IDR", {}), ("EUR", {"start": "2019-01-01", "end": "2020-12-31"})]
)
def test_backtests_on_real_curves(real, currency, span):
    models = {"mapped": Mapped(), "history": fr.models.Historical()}
    run = fr.backtest.run(par_bonds(currency), real[currency], models, 0.95, age=True, **span)
    assert len(run.pnl) > 400
    if currency == "EUR":
        assert real["EUR"].at("2020-03-09").rate("EUR", 10.0) < -0.008
    for var in run.var.values():
        assert 0.02 < np.mean(-run.pnl > var[:, 0]) < 0.1


GIVEN = {"vertices": [1, 2, 3], "vols": [0.01] * 3, "correlation": np.eye(3)}


@pytest.mark.parametrize(
    ("settings", "position", "message"),
    [
        ({"vertices": "1Y soon"}, None, "got 'soon'"),
        ({"vertices": ["2Y", "1Y"]}, None, "strictly ascending"),
        ({"vertices": [0, 1]}, None, "after today"),
        ({"significance": 0.05}, None, "go with distribution"),
        ({"vols": [0.01]}, None, "go together"),
        (GIVEN | {"drift": True}, None, "no use"),
        (GIVEN | {"vol_model": "garch"}, None, "no use"),
        (GIVEN | {"vols": [0.01]}, None, "each of 3 vertices"),
        (GIVEN | {"correlation": [0.5, 0.5]}, None, "whole matrix"),
        (GIVEN | {"correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]}, None, "-0.8"),
        (GIVEN, fr.Bond("USD", 1, "5Y", 0.05, id="b1"), "position b1: .*last vertex, rate:USD:3Y"),
        (GIVEN, fr.Bond("EUR", 1, "2Y", 0.05), "depends on fx:EURUSD"),
    ],
)
def test_bad_settings_are_refused(market, settings, position, message):
    with pytest.raises(InputError, match=message):
        fr.measure(portfolio(position or Payment(1, 1)), market, Mapped(**settings))
