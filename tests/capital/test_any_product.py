"""How a product that the capital rules do not know by name enters them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fastrisk as fr
from fastrisk.capital import exposures
from fastrisk.errors import InputError
from fastrisk.products.cash import CashBalances
from fastrisk.products.equivalents import Issues, Notionals

DAY = pd.Timestamp("2024-01-10")
LEVELS = {
    "fx:EURUSD": 1.1,
    "fx:USDJPY": 145.0,
    "price:ABC": 50.0,
    "price:WTI": 80.0,
    **{f"rate:{c}:{t}": 0.04 for c in ("USD", "EUR", "JPY") for t in ("1Y", "5Y")},
    **{f"vol:{name}:1Y": 0.2 for name in ("EURUSD", "EURJPY", "USDJPY", "ABC", "WTI")},
}
MARKET = fr.Market(pd.DataFrame(LEVELS, index=[DAY]))


class Unknown(SimpleNamespace):
    pricer = "none"
    __hash__ = object.__hash__


def charge(*positions, base="USD", **options):
    return fr.capital.standardised(fr.Portfolio(positions, base=base), MARKET, **options)


@pytest.mark.parametrize("base", ["USD", "EUR", "JPY"])
@pytest.mark.parametrize("commodities", [(), ["WTI"]])
def test_sensitivities_give_the_charges_of_the_closed_form(monkeypatch, base, commodities):
    book = [
        fr.Option("call", "EURUSD", -1e6, 1.15, "1Y"),
        fr.Option("put", "EURJPY", -2e6, 150, "6M"),
        fr.Option("put", "JPYUSD", -3e8, 0.007, "2Y"),
        fr.Option("call", "ABC", -1e4, 45, "9M", currency="EUR"),
        fr.Option("put", "WTI", -1e4, 85, "3M", currency="USD"),
        fr.Stock("ABC", 2000, "EUR"),
    ]
    expected = charge(*book, base=base, commodities=commodities)
    monkeypatch.setattr(exposures, "EUROPEAN", Unknown())
    found = charge(*book, base=base, commodities=commodities)
    assert found.charges == pytest.approx(expected.charges, rel=1e-6)
    assert min(expected.charges[risk] for risk in ("gamma", "vega", "currency")) > 0


def test_rate_sensitivities_enter_the_ladder_as_zero_coupon_bonds(monkeypatch):
    forward = fr.Forward("EURUSD", 1e6, 1.1, "5Y")
    expected = {method: charge(forward, method=method) for method in ("maturity", "duration")}
    monkeypatch.setattr(exposures, "FLOW", Unknown())
    for method, result in expected.items():
        assert charge(forward, method=method).charges == pytest.approx(result.charges, rel=1e-3)
        assert result.charges["interest_general"] > 0


def test_commodities_bear_15_percent_of_the_net_and_3_of_the_gross():
    long = fr.Stock("WTI", 100, "USD")
    result = charge(long, replace(long, quantity=-40), commodities="WTI")
    assert result.charges["commodity"] == pytest.approx(80 * (0.15 * 60 + 0.03 * 140))
    assert result.charges["equity_specific"] == 0
    assert "commodity" not in charge(long).charges
    with pytest.raises(InputError, match="no price:BRENT"):
        charge(long, commodities=["BRENT"])


def test_a_product_may_state_its_notional_bonds_and_its_issuer(monkeypatch):
    def equivalents(self, trades, today, values):
        rows, due = np.arange(len(trades)), today.date.toordinal() + 3 * 365
        yield Notionals(rows, "EUR", values, due, 0.04)
        yield Issues(rows, "EUR", -values, due, "qualifying", "A")

    monkeypatch.setattr(CashBalances, "equivalents", equivalents)
    cash = fr.Cash("EUR", 1000)
    result = charge(cash)
    assert result.charges["interest_general"] == pytest.approx(1100 * 0.0175)
    assert result.charges["interest_specific"] == pytest.approx(1100 * 0.016)
    times = np.array([1, 2, 3])
    slope = (np.array([0.04, 0.04, 1.04]) * times * np.exp(-0.04 * (times + 1))).sum()
    by_duration = charge(cash, method="duration").charges["interest_general"]
    assert by_duration == pytest.approx(1100 * slope * 0.008)
