"""A book of the credit and bond products, through every model and analysis."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastrisk as fr
from tests.credit.markets import simulated_frame

pytestmark = pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")

MARKET = fr.Market(simulated_frame())
RATED = {"category": "qualifying", "rating": "BBB"}
POSITIONS = [
    fr.Bond(
        "EUR", 3e6, "2031-02-20", 0.05, spread_curve="ACME", price=92, settlement_lag=2, **RATED
    ),
    fr.Bond(
        "EUR",
        2e6,
        "2027-03-10",
        frequency=4,
        margin=0.01,
        index="ESTR",
        spread_curve="ACME",
        **RATED,
    ),
    fr.Cds("ACME", "EUR", 1e6, "2029-06-20", 0.01, **RATED),
    fr.Cds("ACME", "EUR", -2e6, "3Y", 0.05, **RATED),
    fr.RateFuture("EURIBOR3M", 5e6, "6M"),
    fr.RateFuture("ESTR", -5e6, "2024-12-18"),
    fr.BondFuture("EUR", -1e6, "2025-03-10", "2034-02-15", 0.022, 0.75, frequency=1, rating="AAA"),
]
BOOK = fr.Portfolio(POSITIONS, base="EUR")


@pytest.mark.parametrize("name", ["MonteCarlo", "DeltaNormal", "DeltaGamma", "Mapped"])
def test_normal_models_agree_with_the_scenarios_of_history(name):
    seed = {"seed": 1} if name == "MonteCarlo" else {}
    model = getattr(fr.models, name)(window=250, vol_model="sample", **seed)
    scale = fr.measure(BOOK, MARKET, fr.models.Historical(window=250)).loss.pnl.std()
    assert fr.measure(BOOK, MARKET, model).var == pytest.approx(2.326 * scale, rel=0.04)


def test_contributions_add_up_and_workers_give_the_same_bits():
    model = fr.models.Historical(window=250)
    risk = fr.measure(BOOK, MARKET, model)
    parts = fr.contributions(BOOK, MARKET, model, by="type").to_frame()
    assert parts["es"].sum() == pytest.approx(risk.es)
    with ThreadPoolExecutor(2) as pool:
        copy = pickle.loads(pickle.dumps(BOOK))
        assert fr.measure(copy, MARKET, model, executor=pool).es == risk.es


def test_a_backtests_forecasts_are_those_of_each_day_alone():
    model = fr.models.Historical(window=100)
    run = fr.backtest.run(BOOK, MARKET, model, 0.95, start="2024-12-05", age=True)
    days = MARKET.dates[MARKET.dates.searchsorted(run.dates) - 1]
    alone = [fr.measure(BOOK, MARKET, model, 0.95, as_of=day, age=True).var for day in days]
    assert run.var["historical"].ravel() == pytest.approx(alone, rel=1e-9)


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_both_approaches_to_capital_charge_each_issuer(method):
    standardised = fr.capital.standardised(BOOK, MARKET, method=method)
    values = [fr.Portfolio([bond], base="EUR").prepare(MARKET).value for bond in POSITIONS[:2]]
    specific = 0.016 * (sum(values) + 1e6 + 2e6)
    assert standardised.charges["interest_specific"] == pytest.approx(specific)
    assert standardised.charges["interest_general"] > 0
    internal = fr.capital.internal_model(
        BOOK, MARKET, fr.models.Historical(window=100), exceptions=0
    )
    assert internal.charges["interest_specific"] == pytest.approx(specific)


def test_the_frtb_sees_each_products_spread_and_its_debt():
    def rows(position):
        found = fr.capital.frtb.sensitivities(fr.Portfolio([position], base="EUR"), MARKET)
        return found.groupby("RiskType")["Amount"].sum()

    for position in POSITIONS[:4]:
        own = fr.greeks(fr.Portfolio([position], base="EUR"), MARKET).cs01()["total"].sum()
        assert rows(position)["CSR_NS_DELTA"] == pytest.approx(1e4 * own, rel=0.01)
    bought = fr.Portfolio(POSITIONS[2:3], base="EUR").prepare(MARKET).value
    assert rows(POSITIONS[2])["DRC_NS"] == pytest.approx(-0.75e6 + bought)
    assert rows(POSITIONS[6])["CSR_NS_DELTA"] > 0 > rows(POSITIONS[6])["DRC_NS"]
