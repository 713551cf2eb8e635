"""Generated seasoned trades on real calendars, against QuantLib, to 1e-10 of their notional."""

import datetime
from functools import cache

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from tests.rates import markets

FRAME = markets.history()
MARKET = fr.Market(FRAME)
# The second is Good Friday, when none of these indices is fixed.
TODAYS = st.sampled_from([datetime.date(2024, 6, 28), datetime.date(2024, 3, 29)])
STARTS = st.dates(datetime.date(2022, 2, 1), datetime.date(2025, 6, 1))
RATES = st.floats(0.0, 0.06)
ROLL, BOND_BASIS = ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis)
INDICES = {
    "ESTR": (ql.Estr, ql.TARGET(), 1),
    "SOFR": (ql.Sofr, ql.UnitedStates(ql.UnitedStates.SOFR), 2),
    "SONIA": (ql.Sonia, ql.UnitedKingdom(), 0),
    "EURIBOR3M": (ql.Euribor3M, ql.TARGET(), 0),
    "EURIBOR6M": (ql.Euribor6M, ql.TARGET(), 0),
}
date = ql.Date.from_date


@pytest.fixture(autouse=True, scope="module")
def _quantlib_is_left_as_it_was():
    before = ql.Settings.instance().evaluationDate
    yield
    ql.Settings.instance().evaluationDate = before
    ql.IndexManager.instance().clearHistories()


@cache
def curve(name, today):
    """A node for every day, so that QuantLib's interpolation plays no part."""
    years, row = np.arange(6000) / 365, FRAME.loc[str(today)]
    rates = np.interp(
        years, [*markets.TENORS.values()], [row[f"rate:{name}:{t}"] for t in markets.TENORS]
    )
    days = [date(today) + k for k in range(len(years))]
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve(days, np.exp(-rates * years).tolist(), ql.Actual365Fixed())
    )


def index_on(name, today):
    """QuantLib's index with the fixings that are published by then, and its discount curve."""
    ql.Settings.instance().evaluationDate = date(today)
    ours = fr.dates.index(name)
    index = INDICES[name][0](curve(f"{ours.currency}:{name}", today))
    index.clearFixings()
    history = FRAME[f"fixing:{ours.currency}:{name}"][
        : str(today - datetime.timedelta(0 if ours.months else 1))
    ]
    valid = {
        date(day.date()): x
        for day, x in history.items()
        if index.isValidFixingDate(date(day.date()))
    }
    index.addFixings(list(valid), list(valid.values()))
    return index, curve(ours.currency, today)


def schedule(start, end, months, calendar):
    period = ql.Period(months, ql.Months)
    return ql.Schedule(
        date(start), date(end), period, calendar, ROLL, ROLL, ql.DateGeneration.Backward, False
    )


def worth(leg, discounting):
    return ql.CashFlows.npv(leg, discounting, False)


def floating_leg(name, today, start, end, notionals=(1.0,), margin=0.0, calendar=None):
    (index, discounting), months = index_on(name, today), fr.dates.index(name).months
    calendar, lag = calendar or INDICES[name][1], INDICES[name][2]
    dates = schedule(start, end, months or 12, calendar)
    if months:
        leg = ql.IborLeg(notionals, dates, index, index.dayCounter(), spreads=[margin])
    else:
        leg = ql.OvernightLeg(
            notionals,
            dates,
            index,
            index.dayCounter(),
            spreads=[margin],
            paymentLag=lag,
            paymentCalendar=calendar,
        )
    return leg, discounting


def ours(position, today):
    return markets.values([position], MARKET, position.currency, today)[0]


@settings(max_examples=60)
@given(st.sampled_from(list(INDICES)), TODAYS, STARTS, st.integers(900, 4000), RATES, st.booleans())
def test_swaps_agree_with_quantlib(name, today, start, days, rate, amortising):
    end, (_, calendar, lag) = start + datetime.timedelta(days), INDICES[name]
    dates, given_index = schedule(start, end, 12, calendar), fr.dates.index(name)
    bounds = list(dates)

    def notionals(own):
        left = [
            sum(day < bound for bound in bounds[1:]) / len(bounds[1:]) for day in list(own)[:-1]
        ]
        return left if amortising else [1.0]

    own = schedule(start, end, given_index.months or 12, calendar)
    floating, discounting = floating_leg(name, today, start, end, notionals(own), 0.001)
    day_count = BOND_BASIS if given_index.months else index_on(name, today)[0].dayCounter()
    fixed = ql.FixedRateLeg(
        dates, day_count, notionals(dates), [rate], paymentLag=lag, paymentCalendar=calendar
    )
    swap = fr.Swap(
        name, 1, start, end, rate, margin=0.001, notionals="linear" if amortising else None
    )
    expected = worth(floating, discounting) - worth(fixed, discounting)
    assert ours(swap, today) == pytest.approx(expected, abs=1e-10)


@settings(max_examples=20)
@given(TODAYS, STARTS, st.integers(900, 4000))
def test_basis_and_currency_swaps_agree_with_quantlib(today, start, days):
    end = start + datetime.timedelta(days)
    expected = worth(*floating_leg("EURIBOR3M", today, start, end, margin=0.001))
    expected -= worth(*floating_leg("EURIBOR6M", today, start, end))
    basis = fr.BasisSwap("EURIBOR3M", "EURIBOR6M", 1, start, end, margin=0.001)
    assert ours(basis, today) == pytest.approx(expected, abs=1e-10)

    both, sides = ql.JointCalendar(INDICES["ESTR"][1], INDICES["SOFR"][1]), []
    for name in "ESTR", "SOFR":
        leg, discounting = floating_leg(name, today, start, end, calendar=both)
        lent = [
            ql.SimpleCashFlow(x, both.adjust(date(day), ROLL)) for x, day in ((-1, start), (1, end))
        ]
        sides.append(worth(leg, discounting) + worth(lent, discounting))
    expected = sides[0] - 1.1 * sides[1] / FRAME.loc[str(today), "fx:EURUSD"]
    across = fr.BasisSwap("ESTR", "SOFR", 1, start, end, other_quantity=1.1)
    assert ours(across, today) == pytest.approx(expected, abs=1e-10)


@settings(max_examples=20)
@given(TODAYS, st.integers(1, 600), RATES)
def test_fras_agree_with_quantlib(today, wait, rate):
    index, discounting = index_on("EURIBOR3M", today)
    start = ql.TARGET().advance(date(today), wait, ql.Days)
    end = ql.TARGET().adjust(start + ql.Period(3, ql.Months), ROLL)
    if index.fixingDate(start) <= date(today):
        fixing, accrual = index.fixing(index.fixingDate(start)), (end - start) / 360
        expected = (fixing - rate) * accrual / (1 + fixing * accrual) * discounting.discount(start)
    else:
        expected = ql.ForwardRateAgreement(
            index, start, end, ql.Position.Long, rate, 1.0, discounting
        ).NPV()
    fra = fr.Fra("EURIBOR3M", 1, start.to_date(), "3M", rate)
    assert ours(fra, today) == pytest.approx(expected, abs=1e-10)


@settings(max_examples=30)
@given(TODAYS, STARTS, st.integers(900, 4000), RATES, st.booleans())
def test_caps_and_swaptions_agree_with_quantlib(today, start, days, strike, call):
    vols = dict.fromkeys(FRAME.filter(regex="^(cap|swaption):").columns, 0.009)
    row = FRAME.loc[: str(today)].assign(**vols)
    market = fr.Market(row)
    vol, end = ql.QuoteHandle(ql.SimpleQuote(0.009)), start + datetime.timedelta(days)
    leg, discounting = floating_leg("EURIBOR6M", today, start, end)
    theirs = (ql.Cap if call else ql.Floor)(leg, [strike])
    theirs.setPricingEngine(ql.BachelierCapFloorEngine(discounting, vol))
    cap = fr.Cap("cap" if call else "floor", "EURIBOR6M", 1, start, end, strike)
    assert markets.values([cap], market, "EUR") == pytest.approx([theirs.NPV()], abs=1e-10)

    index, expiry = index_on("EURIBOR6M", today)[0], ql.TARGET().adjust(date(end))
    first = ql.TARGET().advance(expiry, 2, ql.Days)
    span = first.to_date(), (first + ql.Period(3, ql.Years)).to_date()
    swap = ql.VanillaSwap(
        ql.Swap.Payer if call else ql.Swap.Receiver,
        1.0,
        schedule(*span, 12, ql.TARGET()),
        strike,
        BOND_BASIS,
        schedule(*span, 6, ql.TARGET()),
        index,
        0.0,
        ql.Actual360(),
    )
    theirs = ql.Swaption(swap, ql.EuropeanExercise(expiry))
    theirs.setPricingEngine(ql.BachelierSwaptionEngine(discounting, vol))
    option = fr.Swaption(
        "payer" if call else "receiver", "EURIBOR6M", 1, expiry.to_date(), "3Y", strike
    )
    assert markets.values([option], market, "EUR") == pytest.approx([theirs.NPV()], abs=1e-10)
