"""Credit default swaps of 1 to 10 years under 128 scenarios of a flat curve and a quoted spread.

Both solve for each contract's hazard rate in each scenario. QuantLib's objects are built once.
"""

from collections.abc import Iterator

import numpy as np
import QuantLib as ql

import fastrisk as fr
from benchmarks.harness import Row, race

TODAY, RATE, SPREAD, COUPON, RECOVERY = ql.Date(2, 5, 2024), 0.04, 0.02, 0.01, 0.4
MATURITIES = [ql.Date(20, 12, year) for year in (2024, 2026, 2027, 2028, 2029, 2030, 2032, 2033)]


def with_quantlib():
    """A function from moves of the rate and the spread to the book's values."""
    basis, rate, hazard = ql.Actual365Fixed(), ql.SimpleQuote(RATE), ql.SimpleQuote(0.01)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, ql.QuoteHandle(rate), basis))
    survival = ql.FlatHazardRate(TODAY, ql.QuoteHandle(hazard), basis)
    engine = ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), RECOVERY, curve)
    swaps = []
    for maturity in MATURITIES:
        rules = ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False
        periods = ql.Schedule(TODAY, maturity, ql.Period("3M"), *rules)
        terms = ql.Protection.Buyer, 1.0, COUPON, periods, ql.Following, ql.Actual360(), True, True
        accrual = TODAY + 1, ql.FaceValueClaim(), ql.Actual360(True), True, TODAY
        swaps.append(ql.CreditDefaultSwap(*terms, *accrual))
        swaps[-1].setPricingEngine(engine)

    def value(swap, spread):
        def miss(level):
            hazard.setValue(level)
            return swap.fairSpread() - spread

        miss(ql.Brent().solve(miss, 1e-12, spread / (1 - RECOVERY), 1e-3))
        return swap.NPV() - swap.accrualRebateNPV()

    def values(moves):
        found = []
        for rate_move, spread_move in moves:
            rate.setValue(RATE + rate_move)
            found.append(sum(value(swap, SPREAD + spread_move) for swap in swaps))
        return np.array(found)

    return values


def run() -> Iterator[Row]:
    moves = np.random.default_rng(1).normal(0, 1e-3, (128, 2))
    levels = {"date": [TODAY.to_date()], "rate:USD:5Y": [RATE], "cds:ACME:5Y": [SPREAD]}
    swaps = [fr.Cds("ACME", "USD", 1, day.to_date(), COUPON) for day in MATURITIES]
    ours = fr.Portfolio(swaps, base="USD").prepare(fr.Market(levels))
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        theirs = with_quantlib()
        np.testing.assert_allclose(ours.value + ours.revalue(moves), theirs(moves), 0, 1e-8)
        seconds = race(
            {"ours": lambda: ours.revalue(moves, threads=1), "QuantLib": lambda: theirs(moves)}
        )
    yield Row("credit default swaps", "QuantLib", 1, seconds["ours"], seconds["QuantLib"])
