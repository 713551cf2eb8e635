"""2,000 American puts in 250 simulated scenarios of spot, vol and rate, against QuantLib's QdFp
with its fast scheme, which is timed on a sample and scaled.

With one vol, the 50 strikes of an expiry share their exercise boundaries. On a skew each has its
own. The error is against QdFp's high-precision scheme.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import QuantLib as ql

import fastrisk as fr
from benchmarks.harness import Bound, Row, race

EXPIRIES, STRIKES, SCENARIOS, EVERY = 40, 50, 250, 97


def terms(skew: float) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    days = np.repeat(np.linspace(7, 730, EXPIRIES).round(), STRIKES)[:, None]
    strike = np.tile(np.linspace(70, 130, STRIKES), EXPIRIES)[:, None]
    vol = 0.25 * np.exp(random.normal(0, 0.05, SCENARIOS))
    return {
        "spot": 100 * np.exp(random.normal(0, 0.015, SCENARIOS)),
        "strike": strike,
        "expiry": days / 365,
        "domestic_rate": 0.04 + random.normal(0, 0.0007, SCENARIOS),
        "foreign_rate": np.array(0.015),
        "vol": vol * (strike / 100) ** -skew if skew else vol,
    }


def quantlib_pricer(book: dict[str, np.ndarray], scheme: object):
    """A function that prices every EVERY-th put in all scenarios, changing only quotes."""
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2025)
    quotes = spot, rate, dividend, vol = [ql.SimpleQuote(1.0) for _ in range(4)]
    years = ql.Actual365Fixed()

    def curve(quote):
        return ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(quote), years))

    surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(vol), years)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot), curve(dividend), curve(rate), ql.BlackVolTermStructureHandle(surface)
    )
    engine = ql.QdFpAmericanEngine(process, scheme)
    sample = dict(zip(book, (x[::EVERY] for x in np.broadcast_arrays(*book.values())), strict=True))
    moves = np.stack([sample[n] for n in ("spot", "domestic_rate", "foreign_rate", "vol")], -1)
    contracts = list(zip(sample["strike"][:, 0], sample["expiry"][:, 0], moves, strict=True))

    def prices(scenarios: int = SCENARIOS) -> np.ndarray:
        values = []
        for strike, expiry, rows in contracts:
            # One option lives at a time, so a change of quote notifies no others.
            exercise = ql.AmericanExercise(today, today + round(365 * expiry))
            option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
            option.setPricingEngine(engine)
            for levels in rows[:scenarios].tolist():
                for quote, level in zip(quotes, levels, strict=True):
                    quote.setValue(level)
                values.append(option.NPV())
        return np.reshape(values, (len(contracts), scenarios))

    return prices


def run() -> Iterator[Row | Bound]:
    for name, skew in (("one vol", 0.0), ("on a skew", 0.5)):
        book = terms(skew)
        ours = partial(fr.options.american, "put", **book)
        values = ours()
        exact = quantlib_pricer(book, ql.QdFpAmericanEngine.highPrecisionScheme())(10)
        error = (abs(values[::EVERY, :10] - exact) / book["strike"][::EVERY]).max()
        yield Bound(f"american: error over strike, {name}", error, 1e-4)

        theirs = quantlib_pricer(book, ql.QdFpAmericanEngine.fastScheme())
        np.testing.assert_allclose(theirs(), values[::EVERY], rtol=0, atol=1e-2)
        seconds = race({"ours": ours, "theirs": theirs})
        scaled = seconds["theirs"] * len(values) / len(exact)
        yield Row(f"american: {name}", "QuantLib", 1, seconds["ours"], scaled, 20, 100)
