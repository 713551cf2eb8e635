"""The US rule, ex-dividend periods, settlement lags, odd last coupons and amortisation."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.bonds import Terms
from fastrisk.errors import DataWarning, InputError
from tests.bonds.markets import simulated_market

COUNTERS = {
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/365": ql.Actual365Fixed(),
}


def test_the_us_rule_counts_the_end_of_february_as_the_30th():
    accrued = {
        name: Terms("2026-08-31", 0.06, day_count=name).at_price(100, "2025-03-01").accrued
        for name in ("30/360", "30/360 us")
    }
    assert accrued == pytest.approx({"30/360": 0.05, "30/360 us": 6 / 360})
    on_the_28th = Terms("2026-08-28", 0.06, day_count="30U/360").cash_flows("2025-01-02")
    assert on_the_28th["coupon"].tolist() == pytest.approx([3] * 4)


def test_bloombergs_gilt_goes_ex_dividend():
    """The 8% of 2021, as in QuantLib's tests."""
    gilt = Terms("2021-06-07", 0.08, ex_dividend=6)
    assert gilt.at_price(103, "2013-05-29").accrued == pytest.approx(3.8021978, abs=1e-7)
    quote = gilt.at_price(103, "2013-05-30")
    found = quote.accrued, quote.yield_to_maturity, quote.modified_duration, quote.convexity
    assert found == pytest.approx((-0.1758242, 0.0749618, 5.8928163, 43.7562186), abs=1e-6)
    for earlier in replace(gilt, ex_dividend=7), replace(gilt, holidays=["2013-06-03"]):
        assert earlier.at_price(103, "2013-05-29").accrued == pytest.approx(-4 * 9 / 182)


def test_ex_dividend_in_the_last_period_leaves_the_principal():
    bond = Terms("2030-02-15", 0.06, ex_dividend=7)
    assert bond.at_yield(0.05, "2030-02-10").dirty == pytest.approx(99.932923, abs=1e-6)


def test_a_yield_in_the_last_period_is_simple_on_request():
    bond = Terms("2030-02-15", 0.06)
    quote = bond.at_yield(0.05, "2029-12-15", simple=True)
    assert quote.dirty == pytest.approx(103 / (1 + 0.025 * 62 / 184))
    again = bond.at_price(quote.clean, "2029-12-15", simple=True)
    assert again.yield_to_maturity == pytest.approx(0.05)
    earlier = [bond.at_yield(0.05, "2029-08-14", simple=simple).dirty for simple in (True, False)]
    assert earlier[0] == earlier[1]


@settings(max_examples=150)
@given(
    anchor=st.dates(datetime.date(2028, 1, 1), datetime.date(2040, 1, 1)),
    month_end=st.booleans(),
    frequency=st.sampled_from([1, 2, 4]),
    day_count=st.sampled_from(["ACT/ACT", *COUNTERS]),
    periods=st.integers(4, 16),
    odd_end=st.just(0.0) | st.floats(0.2, 1.8),
    instalments=st.integers(1, 4),
    stated=st.booleans(),
    ex_dividend=st.sampled_from([0, 6, 10]),
    lag=st.integers(0, 3),
    paid=st.integers(0, 2),
    days_before=st.integers(0, 20) | st.integers(0, 80),
)
def test_generated_bonds_agree_with_quantlib(
    anchor,
    month_end,
    frequency,
    day_count,
    periods,
    odd_end,
    instalments,
    stated,
    ex_dividend,
    lag,
    paid,
    days_before,
):
    last = ql.Date.from_date(anchor.replace(day=min(anchor.day, 27)))
    month_end = month_end and not odd_end  # QuantLib's notional dates would drift
    last, months = ql.Date.endOfMonth(last) if month_end else last, 12 // frequency
    dates = [
        ql.NullCalendar().advance(last, -k * months, ql.Months, ql.Unadjusted, month_end)
        for k in range(periods, -1, -1)
    ]
    dates += [last + round(odd_end * 30 * months)] if odd_end else []
    regular = [True] * periods + [False] * bool(odd_end)
    london, tenor = ql.UnitedKingdom(), ql.Period(months, ql.Months)
    schedule = ql.Schedule(
        *(dates, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, tenor),
        *(ql.DateGeneration.Backward, month_end, regular),
    )
    counter = COUNTERS.get(day_count) or ql.ActualActual(ql.ActualActual.ISMA)
    faces = [100 * min(k / instalments, 1) for k in range(len(dates) - 1, 0, -1)]
    coupons = ql.FixedRateLeg(
        schedule,
        counter,
        faces,
        [0.07],
        ql.Unadjusted,
        exCouponPeriod=ql.Period(ex_dividend, ql.Days) if ex_dividend else ql.Period(),
        exCouponCalendar=london,
        exCouponConvention=ql.Unadjusted,
    )
    theirs, day = ql.Bond(lag, london, dates[0], coupons), dates[-2 - paid] - days_before
    day = london.adjust(day, ql.Preceding)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = day
        curve = ql.FlatForward(day, 0.05, ql.Actual365Fixed())
        theirs.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        settlement, clean, accrued = (
            theirs.settlementDate(),
            theirs.cleanPrice(),
            theirs.accruedAmount(),
        )
        value = theirs.settlementValue() * curve.discount(settlement)

    shares = {date.to_date(): 1 / instalments for date in dates[-instalments:]}
    bond = fr.Bond(
        *("GBP", 100, dates[-1].to_date(), 0.07),
        **({"amortisation": shares} if stated else {"instalments": instalments}),
        frequency=frequency,
        day_count=day_count,
        issue=dates[0].to_date(),
        last_coupon=last.to_date() if odd_end else None,
        ex_dividend=ex_dividend,
        settlement_lag=lag,
        calendar="GBLO",
    )
    days = pd.to_datetime([dates[0].to_date(), day.to_date()])
    market = fr.Market(pd.DataFrame({"rate:GBP:1Y": 0.05}, days))
    book = fr.Portfolio([bond], base="GBP")
    assert book.prepare(market).value == pytest.approx(value, abs=1e-10)
    book = fr.Portfolio([bond], base="GBP")
    book.prepare(market, days[0])  # the legs that were resolved then serve on the later day
    assert book.prepare(market).value == pytest.approx(value, abs=1e-10)
    quote = bond.analytics(market.at())
    assert quote.settlement == settlement.to_date()
    assert (quote.clean, quote.accrued) == pytest.approx((clean, accrued), abs=1e-10)
    alone = bond.terms(market.at()).at_price(clean, quote.settlement)
    assert (alone.accrued, alone.convexity) == pytest.approx((accrued, quote.convexity), abs=1e-8)
    assert replace(bond, price=clean).analytics(market.at()).spread == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("terms", [{"coupon": "par"}, {"coupon": "par", "margin": 0.0}])
def test_an_amortising_bond_at_par_is_worth_its_face(terms):
    market = simulated_market()
    bond = fr.Bond("USD", 100, "5Y", instalments=6, settlement_lag=2, **terms)
    quote = bond.analytics(market.at())
    assert (quote.clean, quote.accrued) == pytest.approx((100, 0), abs=1e-10)
    discount = np.exp(-market.at().rate("USD", 2 / 365) * 2 / 365)
    assert fr.Portfolio([bond], base="USD").prepare(market).value == pytest.approx(100 * discount)


def test_a_file_gives_the_conventions(tmp_path):
    path = tmp_path / "bonds.csv"
    path.write_text(
        "type,quantity,expiry,currency,coupon,day_count,last_coupon,ex_dividend,settlement_lag,"
        "calendar,instalments,amortisation\n"
        "bond,100,2030-03-01,GBP,4,30/360 (US),2029-12-07,6,1,gblo,,2028-06-07: 12.5%\n"
        "bond,100,2030-03-01,GBP,4,,,,,,4,\n"
    )
    plain = fr.Bond("GBP", 100, "2030-03-01", 0.04)
    odd = {"last_coupon": "2029-12-07", "amortisation": {"2028-06-07": 0.125}, "calendar": "GBLO"}
    assert [replace(x, labels={}) for x in fr.read_portfolio(path, base="GBP").positions()] == [
        replace(plain, day_count="30/360 US", ex_dividend=6, settlement_lag=1, **odd),
        replace(plain, instalments=4),
    ]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"last_coupon": "2030-03-01"}, "last_coupon must come"),
        (
            {"last_coupon": "2030-01-05", "issue": "2020-03-01", "first_coupon": "2020-09-01"},
            "such as 2021-01-05",
        ),
        ({"amortisation": "2028-03-02 50%"}, "coupon dates, such as 2028-09-01"),
        ({"amortisation": "2031-03-01 50%"}, "coupon dates, such as 2030-03-01"),
        ({"amortisation": "2028-03-01 100%"}, "everything by 2028-03-01"),
        ({"amortisation": "2028-03-01 60%; 2029-03-01 60%"}, "repays 120%"),
        ({"amortisation": "2028-03-01 0.5"}, "text such as"),
        ({"amortisation": "2028-03-01 5%", "instalments": 2}, "not both"),
        ({"instalments": 5, "issue": "2029-03-01"}, "2 coupons, too few"),
        ({"instalments": 2, "frequency": 0, "coupon": 0}, "a bill makes one payment"),
        ({"ex_dividend": 30}, "at most 15"),
        ({"calendar": "MARS"}, "no calendar 'MARS'"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(InputError, match=message):
        fr.Bond("USD", 100, "2030-03-01", **{"coupon": 0.04, **terms})
    row = {
        "type": "bond",
        "currency": "USD",
        "quantity": 100,
        "expiry": "2030-03-01",
        "coupon": 0.04,
    }
    # In a table these columns were once labels, so the row is read without them.
    with pytest.warns(DataWarning, match=message):
        fr.Portfolio.from_frame(pd.DataFrame([row | terms]), base="USD")
