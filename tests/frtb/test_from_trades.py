"""Sensitivities from prices, against closed forms and against books valued on bumped markets."""

import datetime
import math
from dataclasses import dataclass, replace

import pandas as pd
import pytest
from scipy.stats import norm

import fastrisk as fr
from fastrisk.capital import frtb
from fastrisk.errors import DataWarning, InputError
from fastrisk.portfolio import CustomProduct
from fastrisk.pricing.legs import CashFlows, Formula

DAY = datetime.date(2024, 1, 10)
LEVELS = {
    "fx:EURUSD": 1.1,
    "fx:USDIDR": 15000.0,
    "fx:XAUUSD": 2000.0,
    "price:ABC": 50.0,
    "price:WTI": 80.0,
    "rate:USD:7Y": 0.04,
    "rate:XAU:1Y": 0.0,
    "rate:EUR:9M": 0.02,
    "rate:EUR:4Y": 0.035,
    "rate:IDR:1Y": 0.06,
    **{f"vol:{name}:1Y": 0.2 for name in ("EURUSD", "ABC", "WTI", "XAUUSD")},
}
REFERENCE = [
    {"name": "ABC", "sector": "Financials", "size": "large", "economy": "advanced", "rating": "A"},
    {"name": "WTI", "sector": "crude oil"},
    {"name": "ACME", "sector": "utilities", "rating": "Ba1"},
]


def after(years):
    return DAY + datetime.timedelta(round(365 * years))


def market(levels=None, **options):
    return fr.Market(pd.DataFrame(LEVELS | (levels or {}), index=[DAY]), **options)


def rows_of(*positions, base="USD", on=None, reference=REFERENCE, **options):
    book = fr.Portfolio(positions, base=base)
    return frtb.sensitivities(book, on or market(), reference=reference, **options)


def amounts(rows, risk_type, key="Label1"):
    own = rows[rows["RiskType"] == risk_type]
    return own.groupby(key, observed=True)["Amount"].sum().to_dict()


def black(sign, spot, strike, years, rate=0.04, vol=0.2):
    deviation = vol * math.sqrt(years)
    d = (math.log(spot / strike) + rate * years) / deviation + deviation / 2
    paid = strike * math.exp(-rate * years) * norm.cdf(sign * (d - deviation))
    return sign * (spot * norm.cdf(sign * d) - paid)


def zero(years, **terms):
    return fr.Bond("USD", 1e6, after(years), 0.0, **{"underlying": "ACME"} | terms)


def test_a_payment_is_split_between_the_rules_tenors_even_on_a_curve_of_one_pillar():
    rows, value = rows_of(zero(4, spread=0.02)), 1e6 * math.exp(-0.06 * 4)
    half = value * math.expm1(-0.5e-4 * 4) / 1e-4
    assert amounts(rows, "GIRR_DELTA") == pytest.approx({"3": half, "5": half})
    assert amounts(rows, "CSR_NS_DELTA") == pytest.approx({"3": half, "5": half})
    assert amounts(rows, "CSR_NS_DELTA", "Bucket").keys() == {"15"}
    assert amounts(rows, "DRC_NS", "CreditQuality") == pytest.approx({"BB+": value - 0.25e6})
    assert set(rows["RiskType"]) == {"GIRR_DELTA", "CSR_NS_DELTA", "DRC_NS"}


@pytest.mark.parametrize("rule", ["linear", "log-linear"])
@pytest.mark.parametrize("changes", ["log", "absolute"])
def test_rate_deltas_add_up_to_a_parallel_shift(rule, changes):
    bond = fr.Bond("EUR", 1e6, after(6.3), 0.05, underlying="ACME")
    options = {"interpolation": {"rate": rule}, "changes": {"rate:EUR": changes}}
    book, higher = fr.Portfolio([bond], base="USD"), {"rate:EUR:9M": 0.0201, "rate:EUR:4Y": 0.0351}
    value, moved = (book.prepare(market(levels, **options)).value for levels in ({}, higher))
    rows = rows_of(bond, on=market(**options))
    total = sum(amounts(rows, "GIRR_DELTA").values())
    assert total == pytest.approx((moved - value) / 1e-4, rel=2e-4)
    assert amounts(rows, "FX_DELTA", "Qualifier") == pytest.approx({"EUR": value}, rel=1e-12)


def test_a_floater_has_the_credit_delta_of_its_whole_life():
    note = fr.Bond("USD", 1e6, after(5), 0.05, margin=0.01, spread=0.01, underlying="ACME")
    value, moved = (
        fr.Portfolio([replace(note, spread=spread)], base="USD").prepare(market()).value
        for spread in (0.01, 0.0101)
    )
    rows = rows_of(note)
    credit = sum(amounts(rows, "CSR_NS_DELTA").values())
    assert credit == pytest.approx((moved - value) / 1e-4, rel=1e-4)
    assert abs(sum(amounts(rows, "GIRR_DELTA").values())) < 0.15 * abs(credit)


@pytest.mark.parametrize("relief", [True, False])
def test_a_sold_put_by_black_scholes(relief):
    put = fr.Option("put", "ABC", -1000, 45, after(2), currency="USD")
    rows = rows_of(put, choices=frtb.Choices(relief_on_curvature=relief))

    def change(spot=50, **terms):
        return -1000 * (black(-1, spot, 45, 2, **terms) - black(-1, 50, 45, 2))

    delta, rho = change(50.5) / 0.01, change(rate=0.0401) / 1e-4
    assert amounts(rows, "EQ_DELTA", "Bucket") == pytest.approx({"8": delta})
    assert amounts(rows, "GIRR_DELTA") == pytest.approx({"2": rho})
    vega = (change(vol=0.20001) - change(vol=0.19999)) / 2e-5 * 0.2
    assert amounts(rows, "EQ_VEGA") == pytest.approx({"1": vega / 2, "3": vega / 2})
    expected = {"UP": 0.5 * delta - change(75), "DOWN": -0.5 * delta - change(25)}
    assert amounts(rows, "EQ_CURV") == pytest.approx(expected)
    shock = 0.017 / math.sqrt(2) if relief else 0.017
    sides = {"UP": shock, "DOWN": -shock}
    expected = {side: x * rho - change(rate=0.04 + x) for side, x in sides.items()}
    assert amounts(rows, "GIRR_CURV") == pytest.approx(expected)
    lost = 1000 * (45 * math.exp(-0.08) - black(-1, 50, 45, 2))
    assert amounts(rows, "DRC_NS", "EndDate") == pytest.approx({pd.Timestamp(after(2)): lost})


def test_a_currency_moves_against_the_base_through_any_chain_of_pairs():
    rows = rows_of(fr.Cash("EUR", 100), fr.Cash("IDR", 5e6), base="IDR")
    assert amounts(rows, "FX_DELTA", "Qualifier") == pytest.approx({"EUR": 1.65e6})
    assert frtb.standardised(rows, "IDR").total == pytest.approx(0.15 * 1.65e6)
    rows = rows_of(fr.Cash("IDR", 1.65e6), base="EUR")
    assert amounts(rows, "FX_DELTA", "Qualifier") == pytest.approx({"IDR": 100})


def test_an_option_on_a_pair_has_curvature_in_both_currencies_against_a_third():
    call = fr.Option("call", "EURUSD", -1e6, 1.1, after(1))
    book, rows = fr.Portfolio([call], base="IDR"), rows_of(call, base="IDR")

    def dollar(rise):
        levels = {"fx:EURUSD": 1.1 / (1 + rise), "fx:USDIDR": 15000 * (1 + rise)}
        return book.prepare(market(levels)).value - book.prepare(market()).value

    delta = dollar(0.01) / 0.01
    expected = {"UP": 0.15 * delta - dollar(0.15), "DOWN": -0.15 * delta - dollar(-0.15)}
    assert amounts(rows[rows["Qualifier"] == "USD"], "FX_CURV") == pytest.approx(expected)
    assert amounts(rows, "FX_CURV", "Qualifier").keys() == {"EUR", "USD"}
    assert amounts(rows, "FX_VEGA", "Qualifier").keys() == {"EURUSD"}


def test_gold_and_named_commodities_are_not_currencies_or_shares():
    gold = fr.Option("call", "XAUUSD", 10, 2000, after(1))
    rows = rows_of(fr.Cash("XAU", 1), fr.Stock("WTI", 10, "USD"))
    assert amounts(rows, "COMM_DELTA", "Bucket") == pytest.approx({"7": 2000, "2": 800})
    assert frtb.standardised(rows, "USD").total == pytest.approx(
        math.sqrt(400**2 + 280**2 + 2 * 0.25 * 400 * 280)
    )
    assert {"COMM_VEGA", "COMM_CURV"} < set(rows_of(gold)["RiskType"])


def test_what_is_not_known_goes_to_the_other_bucket_with_a_warning():
    with pytest.warns(DataWarning) as caught:
        rows = rows_of(fr.Stock("ABC", 10, "USD"), zero(1, underlying="", id="B7"), reference=None)
    assert amounts(rows, "EQ_DELTA", "Bucket") == pytest.approx({"11": 500})
    assert amounts(rows, "CSR_NS_DELTA", "Bucket").keys() == {"16"}
    said = [str(warning.message) for warning in caught]
    for words in ("EQ bucket, 11, holds ABC", "16, holds B7", "No issuer", "ABC, B7, so each"):
        assert any(words in message for message in said)
    assert set(said) <= set(frtb.standardised(rows, "USD", DAY).notes)


def test_labels_prevail_over_the_reference_and_must_agree():
    stock = fr.Stock("ABC", 10, "USD", labels={"size": "Small", "issuer": "ACME"})
    rows = rows_of(stock, fr.Stock("ABC", 10, "USD"))
    assert amounts(rows, "EQ_DELTA", ["Qualifier", "Bucket"]) == pytest.approx(
        {("ACME", "10"): 1e3}
    )
    with pytest.raises(InputError, match=r"ABC have both '.*' and '.*' as their size"):
        rows_of(stock, replace(stock, labels={"size": "large"}))
    with pytest.raises(InputError, match="EQ bucket of ABC must be 1 to 13"):
        rows_of(replace(stock, labels={"equity_bucket": "14"}))
    with pytest.raises(InputError, match="two different rows for WTI"):
        rows_of(stock, reference=[*REFERENCE, {"name": "WTI", "sector": "coal"}])


def test_jump_to_default_follows_seniority_and_keeps_its_side():
    value = 1e6 * math.exp(-0.04)
    junior = zero(1, labels={"seniority": "subordinated"})
    cheap = zero(1, spread=0.5, labels={"seniority": "covered"})
    found = amounts(rows_of(replace(junior, quantity=-1e6), cheap), "DRC_NS", "Label2")
    assert found == pytest.approx({"NON-SENIOR": -value, "COVERED": 0})
    state = zero(1, category="government", rating="BBB", underlying="UST")
    for base, quality in ("USD", "ZERO_RW"), ("EUR", "BBB"):
        rows = rows_of(state, base=base, exempt_domestic=True)
        assert amounts(rows, "DRC_NS", ["Bucket", "CreditQuality"]).keys() == {
            ("Sovereign", quality)
        }


@dataclass
class Own:
    leg: object
    labels: dict
    id: str = "X1"

    def legs(self, today):
        return [self.leg]


def test_an_instrument_that_has_said_nothing_is_warned_of():
    square = Formula("USD", ["price:WTI"], lambda levels, _: -(levels["price:WTI"] ** 2))
    with pytest.warns(DataWarning, match="No residual risk is charged for X1"):
        rows = rows_of(Own(square, {}))
    assert amounts(rows, "COMM_CURV")["UP"] == pytest.approx(6400 * (0.35**2 - 0.35 * 0.01))
    rows = rows_of(Own(square, {"residual_risk": "exotic", "residual_notional": "-5000"}))
    assert frtb.standardised(rows, "USD").rrao == pytest.approx(50)
    with pytest.raises(InputError, match=r"X1: .* needs a label residual_notional"):
        rows_of(Own(square, {"residual_risk": "other"}))
    with pytest.warns(DataWarning, match="left out for X1"):
        rows_of(Own(CashFlows("USD", [1.0], [1.0], 0.01), {}))


@dataclass(frozen=True)
class Square(CustomProduct):
    underlying: str
    expiry: datetime.date

    @staticmethod
    def value(trades, market):
        return market.level(f"price:{trades.underlying}") ** 2


def test_a_product_of_the_users_has_its_labels_and_its_expiry():
    trades = [Square("USD", 2, "ABC", after(x), labels={"size": "small"}) for x in (0.2, 0.6)]
    with pytest.warns(DataWarning, match="No residual risk is charged for #1, #2"):
        rows = rows_of(*trades, by=[])
    assert amounts(rows, "EQ_DELTA", "Bucket") == pytest.approx({"10": 1e4 * 2.01})
    expected = {pd.Timestamp(after(x)): 5000 for x in (0.2, 0.6)}
    assert amounts(rows, "DRC_NS", "EndDate") == pytest.approx(expected)
    share = Formula("USD", ["price:ABC"], lambda levels, _: levels["price:ABC"])
    with pytest.warns(DataWarning, match="The end of X1 is not known"):
        rows_of(Own(share, {"residual_risk": "none"}))


def desks():
    return [
        zero(4, labels={"desk": "credit"}),
        zero(0.4, labels={"desk": "credit"}),
        fr.Forward("EURUSD", 1e6, 1.1, after(2), labels={"desk": "fx"}),
        fr.Option("put", "EURUSD", -2e6, 1.1, "6M", labels={"desk": "fx"}),
        fr.Stock("ABC", 3000, "USD", labels={"desk": "stocks"}),
        fr.Option("call", "ABC", -9000, 55, after(0.3), currency="USD", labels={"desk": "stocks"}),
    ]


def test_netting_the_rows_changes_no_charge():
    charges = [frtb.standardised(rows_of(*desks(), by=by), "USD", DAY) for by in (None, "desk", [])]
    assert [c.total for c in charges] == pytest.approx([charges[0].total] * 3, rel=1e-9)
    pd.testing.assert_frame_equal(*(c.contributions("desk") for c in charges[:2]), rtol=1e-8)


def test_a_trade_changes_the_charge_to_that_of_the_book_with_it():
    *book, trade = desks()
    before, whole = (frtb.standardised(rows_of(*x), "USD", DAY) for x in (book, desks()))
    assert before.what_if(rows_of(trade))["total"].item() == pytest.approx(whole.total)
    assert whole.total != pytest.approx(before.total, rel=0.01)


def test_books_without_risk_have_no_rows():
    assert rows_of().empty
    assert rows_of(fr.Cash("USD", 1), by=[]).empty


def test_the_simplified_approach_scales_each_class_with_its_options():
    calls = [
        fr.Option("call", name, -1000, 60, after(1), currency="USD") for name in ("ABC", "WTI")
    ]
    classes = {
        "interest_rate": (1.3, [zero(4, category="qualifying")]),
        "equity": (3.5, calls[:1]),
        "commodity": (1.9, calls[1:]),
        "fx": (1.2, [fr.Option("put", "EURUSD", -1e6, 1.1, after(1)), fr.Cash("XAU", 5)]),
    }

    def charged(how, positions, **options):
        book = fr.Portfolio(positions, base="USD")
        return how(book, market(), commodities=["WTI"], **options)

    every = [position for _, own in classes.values() for position in own]
    expected = {
        name: scalar * charged(fr.capital.standardised, own).total
        for name, (scalar, own) in classes.items()
    }
    result = charged(frtb.simplified, every)
    assert result.charges == pytest.approx(expected)
    assert result.to_frame().loc["total", "charge"] == pytest.approx(sum(expected.values()))
    changed = charged(frtb.simplified, every, rules={"simplified": {"equity": 7}})
    assert changed.total - result.total == pytest.approx(expected["equity"])


SHARE = {"currency": "USD"}
LISTED = {
    "american": (fr.Option("put", "ABC", -10, 45, after(1), exercise="american", **SHARE), 450, 0),
    "dividends": (
        fr.Option("put", "ABC", -10, 45, after(1), dividends={after(0.5): 2}, **SHARE),
        450 * math.exp(-0.04),
        0,
    ),
    "barrier": (
        fr.Option("put", "ABC", -10, 45, after(1), barrier=30, barrier_type="down-out", **SHARE),
        0,
        450,
    ),
    "digital": (fr.Digital("put", "ABC", -70, 45, after(1), **SHARE), 70 * math.exp(-0.04), 70),
    "asian": (fr.Asian("call", "ABC", -10, 45, after(0.5), after(1), **SHARE), 0, 450),
    "future": (fr.Future("ABC", 2, multiplier=5, **SHARE), 500, 0),
}


@pytest.mark.parametrize("name", LISTED)
def test_default_and_residual_risk_of_contracts_on_a_share(name):
    position, owed, notional = LISTED[name]
    book, rows = fr.Portfolio([position], base="USD"), rows_of(position)
    value = book.prepare(market()).value
    totals = rows.groupby("RiskType", observed=True)["Amount"].sum()
    assert totals["DRC_NS"] == pytest.approx(owed + value)
    assert totals.get("RRAO_01_PERCENT", 0) == notional
    assert ("EQ_CURV" in totals) == ("EQ_VEGA" in totals) == (name != "future")
    listed = replace(position, labels={"residual_risk": "none"})
    assert frtb.standardised(rows_of(listed), "USD", DAY).rrao == 0


def test_a_commodity_is_split_between_the_tenors_of_its_delivery():
    curve = market({"future:BRENT:1M": 80.0, "future:BRENT:10Y": 80.0})
    future = fr.Future("BRENT", 1000, after(4), labels={"sector": "crude oil"}, **SHARE)
    rows = rows_of(future, on=curve)
    assert amounts(rows, "COMM_DELTA") == pytest.approx({"3": 40_000, "5": 40_000})
    assert len(rows) == 2


def test_vega_on_a_surface_adds_up_to_a_rise_of_all_its_vols():
    vols = {
        "3M:80": 0.4,
        "3M:100": 0.3,
        "3M:120": 0.28,
        "4Y:80": 0.3,
        "4Y:100": 0.25,
        "4Y:120": 0.2,
    }

    def surface(scale):
        return market({"price:XY": 50.0} | {f"vol:XY:{k}": scale * x for k, x in vols.items()})

    labels = {"equity_bucket": "5.0", "rating": "A"}
    call = fr.Option("call", "XY", 100, 50, after(2), labels=labels, **SHARE)
    low, high = (fr.Portfolio([call], base="USD").prepare(surface(x)).value for x in (0.999, 1.001))
    vegas = amounts(rows_of(call, on=surface(1)), "EQ_VEGA")
    assert vegas.keys() == {"1", "3"}
    assert sum(vegas.values()) == pytest.approx((high - low) / 0.002, rel=1e-3)


def rates_market(shift=0.0, scale=1.0):
    """With the fixings that a swap which has begun needs."""
    levels = {"rate:USD:7Y": 0.04 + shift, "rate:USD:SOFR:1Y": 0.045 + shift}
    levels |= {"rate:USD:SOFR:8Y": 0.04 + shift, "fixing:USD:SOFR": 0.05}
    levels |= {"cap:USD:2Y": 0.01 * scale, "swaption:USD:1Y:5Y": 0.009 * scale}
    levels |= {"swaption:USD:7Y:5Y": 0.012 * scale, "swaption:USD:7Y:20Y": 0.008 * scale}
    return fr.Market(pd.DataFrame(levels, index=pd.bdate_range(end=DAY, periods=90)))


ON_RATES = {
    "swap": {"start": "2023-11-01", "expiry": "2030-11-01", "fixed_rate": 0.03},
    "cap": {"start": "2023-11-01", "expiry": "2027-11-01", "strike": 0.04},
    "payer": {"expiry": "2026-01-09", "tenor": "7Y", "strike": 0.04},
}


@pytest.mark.parametrize("name", ON_RATES)
def test_rate_products_match_a_market_that_is_moved_by_hand(name):
    trade = {"type": name, "index": "SOFR", "currency": "USD", "quantity": -1e6} | ON_RATES[name]
    book = fr.Portfolio.from_frame([trade], base="USD")

    def change(**moves):
        return book.prepare(rates_market(**moves)).value - book.prepare(rates_market()).value

    rows = frtb.sensitivities(book, rates_market())
    curves = amounts(rows, "GIRR_DELTA", "Label2")
    assert curves.keys() == {"DEFAULT", "SOFR"}
    assert sum(curves.values()) == pytest.approx(change(shift=1e-4) / 1e-4, rel=1e-2)
    if name == "swap":
        assert set(rows["RiskType"]) == {"GIRR_DELTA"}
        return
    vegas = amounts(rows, "GIRR_VEGA", "Label2")
    assert vegas.keys() == ({"0.5"} if name == "cap" else {"5", "10"})
    vega = (change(scale=1.001) - change(scale=0.999)) / 0.002
    assert sum(vegas.values()) == pytest.approx(vega, rel=1e-5)
    shock = 0.017 / math.sqrt(2)
    expected = shock * sum(curves.values()) - change(shift=shock)
    assert amounts(rows, "GIRR_CURV")["UP"] == pytest.approx(expected)
    assert frtb.standardised(rows, "USD").rrao == 0
