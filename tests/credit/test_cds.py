"""Credit default swaps against Markit's figures, QuantLib and a twin."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import InputError, MarketDataError
from tests.reference import cds as twin

DAYS = np.array([30, 91, 182, 365, 730, 1826, 3652, 10957])
DATES = st.dates(datetime.date(2006, 1, 1), datetime.date(2030, 1, 1))
CURVES = st.lists(st.floats(-0.005, 0.005), min_size=8, max_size=8).map(
    lambda steps: 0.02 + np.cumsum(steps)
)
BOUGHT = fr.Cds("ACME", "USD", 1e7, "2029-06-20", 0.01, id="c")


def market_of(today, rates, quotes, days=DAYS, interpolation="log-linear"):
    levels = {f"rate:USD:{day}D": rate for day, rate in zip(days, rates, strict=True)}
    levels |= {f"cds:ACME:{tenor}": quote for tenor, quote in quotes.items()}
    frame = pd.DataFrame(levels, [pd.Timestamp(today)])
    return fr.Market(frame, interpolation={"rate": interpolation})


def prepare(market, *positions, **options):
    return fr.Portfolio(positions, base="USD").prepare(market, **options)


def discounter(rates, log_linear):
    def discount(day):
        if log_linear and DAYS[0] < day < DAYS[-1]:
            return np.exp(-np.interp(day, DAYS, rates * DAYS) / 365)
        return np.exp(-np.interp(day, DAYS, rates) * day / 365)

    return discount


@pytest.mark.parametrize(("spread", "upfront"), [(0.001, -274_122.4725), (0.1, 2_147_972.527)])
def test_markits_upfront_payments(spread, upfront):
    """For 21 May 2009, as in QuantLib's tests. QuantLib bootstrapped the discount factors."""
    days = np.array([35, 67, 96, 188, 280, 369, 734, 1100, 1467])
    factors = [
        *(0.9997005429, 0.9989998638, 0.9981386347, 0.9936615633, 0.9893467830),
        *(0.9845059652, 0.9765376412, 0.9502809364, 0.9182344549),
    ]
    rates = -np.log(factors) * 365 / days
    market = market_of("2009-05-21", rates, {"5Y": spread}, days)
    value = prepare(market, replace(BOUGHT, expiry="2012-06-20")).value
    assert value * np.exp(rates[0] * 5 / 365) + 1e5 * 63 / 360 == pytest.approx(upfront, abs=0.01)


@pytest.mark.kernel
@settings(max_examples=40)
@given(
    today=DATES,
    life=st.integers(1, 120) | st.integers(1, 4000),
    rates=CURVES,
    spread=st.floats(-0.002, 0.05) | st.floats(0, 0.9),
    recovery=st.floats(0, 0.7),
    log_linear=st.booleans(),
)
def test_values_and_scenarios_agree_with_the_twin(today, life, rates, spread, recovery, log_linear):
    maturity = today + datetime.timedelta(life)
    market = market_of(today, rates, {"5Y": spread}, DAYS, "log-linear" if log_linear else "linear")
    book = prepare(market, fr.Cds("ACME", "USD", 1, maturity, 0.05, recovery=recovery))
    before, after = (
        twin.value(
            maturity, today, 0.05, recovery, spread + x, discounter(rates + x, log_linear), DAYS
        )
        for x in (0, 0.004)
    )
    assert book.value == pytest.approx(before, abs=1e-12)
    moves = np.outer([0.004, 0, 0.05], np.ones(len(book.factors)))
    pnl = book.revalue(moves)
    assert pnl[0] == pytest.approx(after - before, abs=1e-12)
    assert pnl[1] == 0
    assert book.revalue(moves[:1])[0] == pnl[0]


@settings(max_examples=60)
@given(
    today=DATES.map(twin.weekday),
    years=st.sampled_from([1, 3, 5, 7, 10]),
    rates=CURVES,
    spread=st.floats(0.0005, 0.1),
    coupon=st.sampled_from([0.01, 0.05]),
)
def test_standard_contracts_agree_with_quantlib(today, years, rates, spread, coupon):
    day, calendar, basis = ql.Date.from_date(today), ql.WeekendsOnly(), ql.Actual365Fixed()
    rule = ql.DateGeneration.CDS2015 if day >= ql.Date(20, 12, 2015) else ql.DateGeneration.CDS
    maturity = ql.cdsMaturity(day, ql.Period(years, ql.Years), rule)
    # If it ends on a Saturday, QuantLib accrues premium on a default on the Sunday after.
    assume(maturity.weekday() != ql.Saturday)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = day
        dates = [day, *(day + int(n) for n in DAYS)]
        curve = ql.DiscountCurve(dates, [1, *np.exp(-rates * DAYS / 365)], basis)
        curve = ql.YieldTermStructureHandle(curve)
        periods = ql.Schedule(
            day, maturity, ql.Period("3M"), calendar, ql.Following, ql.Unadjusted, rule, False
        )
        quoted, held = (
            ql.CreditDefaultSwap(
                *(
                    ql.Protection.Buyer,
                    1.0,
                    rate,
                    periods,
                    ql.Following,
                    ql.Actual360(),
                    True,
                    True,
                ),
                *(day + 1, ql.FaceValueClaim(), ql.Actual360(True), True, day),
            )
            for rate in (spread, coupon)
        )
        hazard = quoted.impliedHazardRate(0, curve, basis, 0.4, 1e-13, ql.CreditDefaultSwap.ISDA)
        survival = ql.FlatHazardRate(day, ql.QuoteHandle(ql.SimpleQuote(hazard)), basis)
        held.setPricingEngine(
            ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), 0.4, curve)
        )
        expected = held.NPV() - held.accrualRebateNPV()
    quotes = {f"{n}Y": spread if n == years else 0.2 for n in (1, 3, 5, 7, 10)}
    ours = prepare(market_of(today, rates, quotes), fr.Cds("ACME", "USD", 1, f"{years}Y", coupon))
    assert ours.value == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("expiry", ["2029-06-20", "2024-06-20", "2024-03-22"])
def test_the_pnl_of_a_backtest_counts_the_coupons(expiry):
    """Over a day, P&L is the change in value less the coupon that a buyer no longer owes."""
    dates = pd.bdate_range("2023-12-01", "2024-03-27")
    walks = np.random.default_rng(2).normal(0, 3e-4, (len(dates), 3)).cumsum(axis=0) + 0.02
    market = fr.Market(pd.DataFrame(walks, dates, ["rate:USD:1Y", "cds:ACME:3Y", "cds:ACME:7Y"]))
    held = replace(BOUGHT, expiry=expiry)
    book, model = fr.Portfolio([held], base="USD"), fr.models.Historical(window=50)
    run = fr.backtest.run(book, market, model, 0.9, start="2024-03-12", age=True)
    days = [day.date() for day in dates[dates >= "2024-03-11"]]
    values = [prepare(market, held, as_of=day).value if day < held.expiry else 0 for day in days]
    owed = [
        sum(end - start for start, end, _ in twin.periods(held.expiry, day)) / 360 for day in days
    ]
    expected = np.diff(values) + 1e5 * np.diff(owed)
    assert np.diff(owed).min() < -0.24
    assert run.pnl.ravel() == pytest.approx(expected[-run.pnl.size :], abs=1e-6)


def test_cs01_is_the_slope_in_the_quotes():
    def market(shift):
        return market_of("2024-05-02", np.full(8, 0.04), {"3Y": 0.02, "5Y": 0.03 + shift})

    greeks = fr.greeks(fr.Portfolio([BOUGHT], base="USD"), market(0))
    slope = (prepare(market(1e-6), BOUGHT).value - prepare(market(-1e-6), BOUGHT).value) * 50
    assert greeks.cs01()["total"].sum() == pytest.approx(slope, rel=1e-7)
    assert greeks.cs01().loc["cds:ACME:5Y", "total"] == pytest.approx(slope, rel=1e-7)
    total = greeks.to_frame().loc[("DV01", "rate:USD"), "total"]
    assert total == pytest.approx(greeks.dv01()["total"].sum(), rel=1e-6)
    assert total < 0


def test_a_seller_holds_the_reference_debt_and_equal_contracts_offset():
    market = market_of("2024-05-02", np.full(8, 0.04), {"5Y": 0.03})
    rated = replace(BOUGHT, category="qualifying", rating="BBB")
    others = replace(rated, quantity=-4e6, id="d"), replace(rated, expiry="2025-06-20", id="e")
    book = fr.Portfolio([rated, *others], base="USD")
    charge = fr.capital.standardised(book, market)
    assert charge.charges["interest_specific"] == pytest.approx(6e6 * 0.016 + 1e7 * 0.01)
    assert charge.workings()["Specific risk of debt"]["value"].tolist() == [-6e6, -1e7]
    assert 0 < charge.charges["interest_general"] < 0.03 * book.prepare(market).value


def test_a_file_gives_the_same_contract(tmp_path):
    path = tmp_path / "cds.csv"
    path.write_text(
        "id,type,underlying,currency,quantity,expiry,coupon,recovery\n"
        "c,CDS,ACME,USD,10000000,2029-06-20,1,\nd,cds,ACME,USD,10000000,5Y,5,25\n"
    )
    read = [replace(x, labels={}) for x in fr.read_portfolio(path, base="USD").positions()]
    assert read == [BOUGHT, replace(BOUGHT, expiry="5Y", coupon=0.05, recovery=0.25, id="d")]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"recovery": 40}, "recovery must be a decimal"),
        ({"coupon": 100}, "coupon must be a decimal"),
        ({"underlying": ""}, "whose default"),
        ({"underlying": "OTHER"}, "no cds:OTHER curve"),
        ({"discount_curve": "sofr"}, "no rate:USD:SOFR curve"),
        ({"expiry": "2024-05-02"}, "matured on 2024-05-02"),
        ({"expiry": "2M"}, "whole quarters"),
        ({"expiry": "2060-06-20"}, "within 31 years"),
    ],
)
def test_bad_terms_are_named(terms, message):
    market = market_of("2024-05-02", np.full(8, 0.04), {"5Y": 0.03})
    with pytest.raises(InputError, match=f"position c: .*{message}"):
        prepare(market, replace(BOUGHT, **terms))


@pytest.mark.filterwarnings("ignore::fastrisk.errors.DataWarning")
def test_a_spread_that_no_hazard_rate_gives_is_named():
    with pytest.raises(MarketDataError, match=r"position c: no hazard rate .* cds:ACME:5Y"):
        prepare(market_of("2024-05-02", np.full(8, 0.04), {"5Y": 3000.0}), BOUGHT)
