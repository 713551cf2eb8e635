"""Bonds and floating-rate notes on named curves and on an issuer's spreads."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import fastrisk as fr
from fastrisk.errors import DataWarning, InputError, MarketDataError
from tests.credit.markets import INDICES, curve_of, fixings_of, simulated_frame

FRAME = simulated_frame()
MARKET = fr.Market(FRAME, interpolation={"rate": "log-linear"})
NOTE = fr.Bond(
    "EUR",
    100,
    "2026-08-17",
    frequency=4,
    margin=0.008,
    index="EURIBOR3M",
    spread_curve="ACME",
    id="n",
)
BONDS = {
    "fixed": fr.Bond("EUR", 100, "2031-02-20", 0.04, spread_curve="ACME", discount_curve="estr"),
    "own curve": replace(NOTE, index=None, coupon=0.04, instalments=5),
    "term": replace(NOTE, spread=0.002, instalments=3),
    "overnight": replace(NOTE, index="ESTR"),
    "no spread curve": replace(NOTE, spread_curve=""),
}


def prepare(bond, market=MARKET, **options):
    return fr.Portfolio([bond], base="EUR").prepare(market, **options)


@pytest.mark.parametrize(("spread", "dirty"), [(0.0, 104.4014311248), (0.012, 101.2368701166)])
def test_a_note_on_two_curves_with_a_credit_spread(spread, dirty):
    """QuantLib's values, on a calendar without holidays."""
    fr.dates.Index("FLOATER6M", "USD", 6, "NONE", fixing_lag=0).register()
    days = np.array([365, 730, 1095])
    levels = {"spread:ACME:5Y": spread, "fixing:USD:FLOATER6M": [0.046, np.nan]}
    for name, factors in ("USD", [0.96, 0.925, 0.892]), ("USD:FLOATER6M", [0.957, 0.919, 0.883]):
        rates = -np.log(factors) * 365 / days
        levels |= {f"rate:{name}:{day}D": rate for day, rate in zip(days, rates, strict=True)}
    frame = pd.DataFrame(levels, pd.to_datetime(["2024-10-15", "2025-01-15"]))
    market = fr.Market(frame, interpolation={"rate": "log-linear"})
    note = fr.Bond("USD", 100, "2027-10-15", margin=0.008, index="FLOATER6M", spread_curve="ACME")
    assert fr.Portfolio([note], base="USD").prepare(market).value == pytest.approx(dirty, abs=1e-9)
    quote = note.analytics(market.at())
    assert (quote.dirty, quote.accrued) == pytest.approx((dirty, 1.38), abs=1e-9)


@settings(max_examples=60)
@given(
    name=st.sampled_from(list(INDICES)),
    row=st.integers(200, len(FRAME) - 1),
    age=st.integers(3, 250),
    periods=st.integers(4, 30),
    lag=st.sampled_from([0, 2]),
    instalments=st.integers(1, 3),
)
def test_seasoned_notes_agree_with_quantlib(name, row, age, periods, lag, instalments):
    today = FRAME.index[row]
    day = ql.Date.from_date(today)
    issue = today.date() - datetime.timedelta(age)
    issue = ql.Date.from_date(issue.replace(day=min(issue.day, 26)))
    end, target = issue + ql.Period(3 * periods, ql.Months), ql.TARGET()
    roll = ql.ModifiedFollowing
    dates = ql.Schedule(
        issue, end, ql.Period("3M"), target, roll, roll, ql.DateGeneration.Backward, False
    )
    faces = [100 * min(k / instalments, 1) for k in range(periods, 0, -1)]
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = day
        index = INDICES[name](curve_of(FRAME, f"rate:EUR:{name}", today))
        fixings_of(FRAME, index, name, today)
        if name == "ESTR":
            coupons = ql.OvernightLeg(faces, dates, index, spreads=[0.008])
        else:
            coupons = ql.IborLeg(faces, dates, index, spreads=[0.008], withIndexedCoupons=False)
        theirs = ql.Bond(lag, target, issue, coupons)
        spread = ql.QuoteHandle(ql.SimpleQuote(FRAME.at[today, "spread:FLAT:5Y"]))
        curve = ql.ZeroSpreadedTermStructure(curve_of(FRAME, "rate:EUR", today), spread)
        theirs.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        clean, accrued = theirs.cleanPrice(), theirs.accruedAmount()
        value = theirs.settlementValue() * curve.discount(theirs.settlementDate())

    terms = {"settlement_lag": lag, "instalments": instalments, "spread_curve": "FLAT"}
    note = replace(NOTE, maturity=end.to_date(), issue=issue.to_date(), index=name, **terms)
    book = fr.Portfolio([note], base="EUR")
    book.prepare(MARKET, FRAME.index[190])  # the legs that are resolved then serve on later days
    assert book.prepare(MARKET, today).value == pytest.approx(value, abs=1e-9)
    quote = note.analytics(MARKET.at(today))
    assert (quote.clean, quote.accrued) == pytest.approx((clean, accrued), abs=1e-9)
    priced = replace(note, price=clean).analytics(MARKET.at(today))
    assert priced.spread == pytest.approx(0, abs=1e-10)


@pytest.mark.kernel
@pytest.mark.parametrize("name", BONDS)
def test_a_scenario_is_the_value_in_a_moved_market(name):
    """The kernel against the analytics, which discount in NumPy."""
    bond, book = BONDS[name], prepare(BONDS[name])
    moves = np.random.default_rng(3).normal(0, 0.004, (3, len(book.factors)))
    for move, pnl in zip(moves, book.revalue(moves), strict=True):
        moved = FRAME.copy()
        moved.loc[moved.index[-1], list(book.factors)] += move
        market = fr.Market(moved, interpolation={"rate": "log-linear"})
        assert book.value + pnl == pytest.approx(bond.analytics(market.at()).dirty, abs=1e-11)
    durations = bond.analytics(MARKET.at()).key_rate_durations
    slopes = dict(zip(book.factors, -book.sensitivities() / book.value, strict=True))
    assert durations == pytest.approx(dict.fromkeys(durations, 0) | slopes, abs=1e-8)


@pytest.mark.parametrize("name", ["EURIBOR3M", "ESTR"])
def test_a_note_fixes_pays_and_matures_in_a_backtest(name):
    """Its days' P&L adds up to its cash less its first value. Each is a forecast of the next day's
    fixing at worst, whose error lasts for that day."""
    note = replace(NOTE, maturity="2024-11-18", index=name)
    book, model = fr.Portfolio([note], base="EUR"), fr.models.Historical(window=50)
    run = fr.backtest.run(book, MARKET, model, 0.9, start="2024-06-03", end="2024-11-29", age=True)
    first = FRAME.index[-1:].append(FRAME.index)[FRAME.index.get_loc(pd.Timestamp(run.dates[0]))]
    fixings = FRAME[f"fixing:EUR:{name}"]
    cash = 100.0
    for start, end in (
        pd.to_datetime(["2024-05-20", "2024-08-19", "2024-08-19", "2024-11-18"])
        .to_numpy()
        .reshape(2, 2)
    ):
        days = (end - start) / np.timedelta64(360, "D")
        if name == "ESTR":
            own = fixings[start:end]
            interest = (1 + own[:-1] * np.diff(own.index) / np.timedelta64(360, "D")).prod() - 1
        else:
            interest = fixings[:start].iloc[-3] * days
        cash += 100 * (interest + 0.008 * days)
    assert run.pnl.sum() == pytest.approx(cash - prepare(note, as_of=first).value, abs=2e-3)
    assert not run.pnl[-5:].any()


@pytest.mark.parametrize(("name", "day"), [("EURIBOR3M", "2024-08-15"), ("ESTR", "2024-09-03")])
def test_a_missing_fixing_is_an_error_only_while_it_is_needed(name, day):
    frame, note = FRAME.copy(), replace(NOTE, index=name)
    frame.loc[day, f"fixing:EUR:{name}"] = np.nan
    market, book = fr.Market(frame), fr.Portfolio([note], base="EUR")
    for fine in "2024-08-14", "2024-11-18":
        expected = prepare(note, fr.Market(FRAME[:fine])).value
        assert book.prepare(market, fine).value == pytest.approx(expected, rel=1e-13)
    with pytest.raises(MarketDataError, match=f"position n: .*fixing:EUR:{name} for {day}"):
        book.prepare(market, "2024-09-10")
    with pytest.raises(MarketDataError, match=f"fixing:EUR:{name} for {day}"):
        note.analytics(market.at("2024-09-10"))


def test_mapping_splits_a_risky_bond_and_keeps_its_spread_risk():
    book = fr.Portfolio([replace(bond, id=name) for name, bond in BONDS.items()], base="EUR")
    mapped = fr.models.Mapped(method="linear", window=200, vertices="3M 1Y 2Y 4Y 8Y")
    var = fr.measure(book, MARKET, mapped).var
    assert var == pytest.approx(
        fr.measure(book, MARKET, fr.models.DeltaNormal(window=200)).var, rel=0.03
    )
    values = mapped.present_values(book, MARKET).loc["fixed"]
    assert values.sum() == pytest.approx(prepare(BONDS["fixed"]).value)
    assert values["rate:EUR:ESTR:8Y"] > 0


def test_a_note_is_on_the_ladder_until_its_reset_and_is_charged_until_maturity():
    def charges(name):
        book = fr.Portfolio([replace(BONDS[name], category="qualifying")], base="EUR")
        found = fr.capital.standardised(book, MARKET, as_of="2024-09-02").charges
        value = book.prepare(MARKET, "2024-09-02").value
        return found["interest_general"] / value, found["interest_specific"] / value

    assert charges("term") == pytest.approx((0.002, 0.01))
    assert charges("overnight") == pytest.approx((0, 0.01))
    assert charges("fixed") == pytest.approx((0.0325, 0.016))


def test_results_say_which_risky_bonds_have_no_spread_factor():
    plain = fr.Bond("EUR", 100, "2030-02-20", 0.09)
    bonds = [
        replace(plain, rating="CCC", id="junk"),
        replace(plain, rating="CCC", spread_curve="ACME", id="modelled"),
        replace(plain, rating="BB", category="government", id="sovereign"),
        replace(plain, rating="AAA", id="safe"),
    ]
    book, model = fr.Portfolio(bonds, base="EUR"), fr.models.Historical(window=200)
    for result in (
        fr.measure(book, MARKET, model),
        fr.stress(book, MARKET, {"wider": {"spread": 0.01}}),
        fr.backtest.run(book, MARKET, model, start="2024-12-02"),
    ):
        (note,) = (note for note in result.notes if "Credit risk" in note)
        assert "for junk:" in note
    risky, safe = (fr.measure(fr.Portfolio([bonds[k]], base="EUR"), MARKET, model) for k in (1, 3))
    assert risky.var > safe.var
    assert not any("Credit" in note for note in risky.notes)


def test_a_first_release_floater_with_an_index_label_keeps_its_coupon():
    row = {"type": "floater", "currency": "EUR", "quantity": 100, "expiry": "2026-08-17"}
    row |= {"coupon": 0.04, "margin": 0.008, "frequency": 4}
    with pytest.warns(DataWarning, match="a coupon or an index"):
        book = fr.Portfolio.from_frame(pd.DataFrame([row | {"index": "EURIBOR3M"}]), base="EUR")
    assert (
        book.prepare(MARKET).value
        == prepare(fr.Portfolio.from_frame(pd.DataFrame([row]), base="EUR").positions()[0]).value
    )


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"frequency": 2}, "frequency must be 4"),
        ({"index": "SOFR"}, "a rate of USD, not of EUR"),
        ({"day_count": "30/360"}, "day count is ACT/360"),
        ({"margin": None}, "needs a margin"),
        ({"index": None}, "needs a coupon"),
        ({"index": "EURIBOR12M", "frequency": 1}, "EUR:EURIBOR12M"),
        ({"spread_curve": "OTHER"}, "no spread:OTHER curve"),
        ({"discount_curve": "EONIA"}, "no rate:EUR:EONIA curve"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(InputError, match=f"position n: .*{message}"):
        prepare(replace(NOTE, **terms))


def test_files_agree_on_the_letter_case_of_a_spread_curve(tmp_path):
    (tmp_path / "market.csv").write_text("date,rate:EUR:5Y,spread:acme:5Y\n2024-01-10,3,2\n")
    (tmp_path / "book.csv").write_text(
        "type,currency,quantity,expiry,spread_curve\nzero,EUR,100,2025-01-09,acme\n"
    )
    book = fr.read_portfolio(tmp_path / "book.csv", base="EUR")
    value = book.prepare(fr.read_market(tmp_path / "market.csv")).value
    assert value == pytest.approx(100 * np.exp(-0.05))
