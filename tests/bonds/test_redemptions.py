import datetime
from dataclasses import replace

import pytest

import fastrisk as fr
from fastrisk.errors import DataWarning, InputError

FIRST, LAST = datetime.date(2023, 8, 7), datetime.date(2023, 8, 31)
BOND = fr.Bond("USD", -100, "2023-08-16", 0.06, id="b1")
MODEL = fr.models.Historical(window=20)


def backtest(positions, market, horizon=1):
    start = market.dates[market.dates.tolist().index(FIRST) + horizon]
    book = fr.Portfolio(positions, base="USD")
    return fr.backtest.run(book, market, MODEL, start=start, end=LAST, age=True, horizon=horizon)


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize(
    ("bond", "paid"),
    [
        (BOND, -103),
        (replace(BOND, maturity="2023-08-13"), -103),  # a Sunday
        (replace(BOND, price=100.01, price_date=FIRST), -103),
        (replace(BOND, margin=0.01, frequency=4, spread=0.02), -101.5),
        (replace(BOND, coupon=0, frequency=0), -100),
    ],
)
def test_pnl_past_maturity_adds_up_to_the_last_payment(market, bond, paid, horizon):
    book = fr.Portfolio([bond], base="USD")
    run = backtest([bond], market, horizon)
    start = book.prepare(market, FIRST)
    assert run.pnl.sum() == pytest.approx(paid - start.value, abs=1e-11)
    assert run.pnl[-1] == run.var["historical"][-1] == 0
    with pytest.raises(InputError, match=r"position b1: .*matured"):
        book.prepare(market, LAST)


def test_a_subclass_of_bond_is_redeemed_too(market):
    class Gilt(fr.Bond):
        pass

    found = backtest([Gilt("USD", -100, BOND.maturity, 0.06)], market)
    assert found.pnl == pytest.approx(backtest([BOND], market).pnl, abs=1e-12)
    with pytest.raises(InputError, match="matured"):
        backtest([Gilt("USD", -100, FIRST, 0.06)], market)


def test_a_foreign_bond_is_redeemed_at_that_days_exchange_rate(market):
    bond = replace(BOND, currency="EUR")
    start = fr.Portfolio([bond], base="USD").prepare(market, FIRST).value
    paid = -103 * market.at(bond.maturity).spot("EURUSD")
    assert backtest([bond], market).pnl.sum() == pytest.approx(paid - start, abs=1e-11)


@pytest.mark.parametrize(
    "positions", [[replace(BOND, maturity=FIRST)], {FIRST: [BOND], "2023-08-17": [BOND]}]
)
def test_a_bond_that_has_matured_when_it_is_listed_is_an_error(market, positions):
    with pytest.raises(InputError, match=r"position b1: .*matured"):
        backtest(positions, market)


def test_a_price_without_its_date_draws_a_warning(market):
    with pytest.warns(DataWarning, match="no price_date is given for b1"):
        backtest([replace(BOND, price=100)], market)
