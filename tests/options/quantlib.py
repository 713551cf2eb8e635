"""QuantLib's objects for one option. A year has 360 days."""

import QuantLib as ql

TODAY, DAYS = ql.Date(15, 1, 2025), ql.Actual360()
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}


def date(years):
    return TODAY + round(360 * years)


def quote(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def curve(rate, days=DAYS):
    ql.Settings.instance().evaluationDate = TODAY
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, days))


def process(spot, domestic_rate, foreign_rate, vol, **_):
    vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, DAYS))
    return ql.BlackScholesMertonProcess(
        quote(spot), curve(foreign_rate), curve(domestic_rate), vols
    )


def payoff(kind, strike, **_):
    return ql.PlainVanillaPayoff(KINDS[kind], strike)


def at_expiry(expiry, **_):
    return ql.EuropeanExercise(date(expiry))


def value(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def american(engine, **terms):
    exercise = ql.AmericanExercise(TODAY, date(terms["expiry"]))
    return value(ql.VanillaOption(payoff(**terms), exercise), engine)
