"""The simulated bank's trades in QuantLib. Each maker gives a function that values one trade.

Curves and quotes are set before the clock starts, as if a whole book shared that work, and the
vols of options are read off their smiles for QuantLib.
"""

import time
from functools import partial

import numpy as np
import pandas as pd
import QuantLib as ql

import fastrisk as fr
from benchmarks.workloads import _bank

TODAY, YEARS = ql.Date.from_date(_bank.TODAY), ql.Actual365Fixed()
BOND_BASIS, ROLL = ql.Thirty360(ql.Thirty360.BondBasis), ql.ModifiedFollowing
SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}
date = ql.Date.from_date


class Setting:
    """Today's levels or a scenario's, and what has to be told when they change."""

    def __init__(self, history: pd.DataFrame):
        ql.Settings.instance().evaluationDate = TODAY
        self.history, self.levels, self.updates, self.curves = history, {}, [], {}
        self.move_to(None)

    def move_to(self, scenario):
        today = self.history.iloc[-1]
        if scenario is not None:
            before, after = self.history.iloc[scenario], self.history.iloc[scenario + 1]
            relative = today.index.str.match("fx|price|vol|future")
            today = (today * after / before).where(relative, today + after - before)
        self.levels = today.to_dict()
        for update in self.updates:
            update()

    def follow(self, update):
        update()  # first, so that any curve which it reads is updated before it
        self.updates.append(update)

    def at(self, name, pillars, days):
        return np.interp(days, pillars, [self.levels[f"{name}:{day}D"] for day in pillars])

    def quote(self, level):
        quote = ql.SimpleQuote(0.0)
        self.follow(lambda: quote.setValue(float(level())))
        return ql.QuoteHandle(quote)

    def curve(self, name):
        if name not in self.curves:
            handle = self.curves[name] = ql.RelinkableYieldTermStructureHandle()
            dates = [TODAY, *(TODAY + int(day) for day in _bank.PILLARS)]

            def relink():
                rates = self.at(f"rate:{name}", _bank.PILLARS, _bank.PILLARS)
                factors = [1, *np.exp(-rates * _bank.PILLARS / 365)]
                handle.linkTo(ql.DiscountCurve(dates, factors, YEARS))

            self.follow(relink)
        return self.curves[name]

    def zero(self, name, days):
        return -np.log(self.curve(name).discount(days / 365)) * 365 / days

    def process(self, spot, dividends, currency, vol):
        surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), self.quote(vol), YEARS)
        return ql.BlackScholesMertonProcess(
            self.quote(lambda: self.levels[spot]),
            dividends,
            self.curve(currency),
            ql.BlackVolTermStructureHandle(surface),
        )

    def pnl(self, sample: pd.DataFrame, product: str, scenarios: int) -> tuple[np.ndarray, float]:
        """In USD, of shape (scenarios, trades); and the median seconds for one trade in one."""
        values, seconds = [], []
        pricers = [MAKERS[product](self, trade) for trade in sample.itertuples()]
        for scenario in (None, *range(scenarios)):
            self.move_to(scenario)
            start = time.process_time()
            own = [pricer() for pricer in pricers]
            seconds.append(time.process_time() - start)
            to_base = [self.levels.get(f"fx:{currency}USD", 1) for currency in sample["currency"]]
            values.append(np.multiply(own, to_base) * sample["quantity"].to_numpy())
        return np.array(values[1:]) - values[0], float(np.median(seconds[1:])) / len(sample)


def days_of(trade):
    return (trade.expiry - _bank.TODAY).days


def priced(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument.NPV


def swap(setting, trade):
    name, calendar, basis = f"{trade.currency}:{trade.index}", ql.TARGET(), ql.Actual360()
    index = ql.IborIndex(
        trade.index, ql.Period("6M"), 2, ql.USDCurrency(), calendar, ROLL, False, basis,
        setting.curve(name),
    )  # fmt: skip
    for day, rate in setting.history[f"fixing:{name}"][-270:].items():
        if index.isValidFixingDate(date(day)):
            index.addFixing(date(day), rate)
    fixed, floating = (
        ql.Schedule(
            date(trade.start), date(trade.expiry), ql.Period(tenor), calendar, ROLL, ROLL,
            ql.DateGeneration.Backward, False,
        )
        for tenor in ("1Y", "6M")
    )  # fmt: skip
    terms = ql.Swap.Payer, 1, fixed, trade.fixed_rate, BOND_BASIS, floating, index, 0, basis
    return priced(ql.VanillaSwap(*terms), ql.DiscountingSwapEngine(setting.curve(trade.currency)))


def bond(setting, trade):
    dates = ql.Schedule(
        TODAY - 400, date(trade.expiry), ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted,
        ql.Unadjusted, ql.DateGeneration.Backward, trade.expiry.is_month_end,
    )  # fmt: skip
    held = ql.FixedRateBond(0, 1, dates, [trade.coupon], ql.ActualActual(ql.ActualActual.ISMA))
    spread = partial(setting.at, f"spread:{trade.spread_curve}", _bank.SPREADS)
    days = [*_bank.SPREADS, int(_bank.PILLARS[-1])]
    curve = ql.SpreadedLinearZeroInterpolatedTermStructure(
        setting.curve(trade.currency),
        [setting.quote(partial(spread, day)) for day in days],
        [TODAY + day for day in days],
    )
    return priced(held, ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))


def forward(setting, trade):
    spot = setting.quote(lambda: setting.levels[f"fx:{trade.underlying}"])
    foreign, domestic, end = (
        setting.curve(trade.underlying[:3]),
        setting.curve("USD"),
        date(trade.expiry),
    )
    return lambda: spot.value() * foreign.discount(end) - trade.strike * domestic.discount(end)


def fx_option(setting, trade):
    pair, days = trade.underlying, days_of(trade)

    def vol():
        atm, reversal, butterfly = (
            setting.at(f"{kind}:{pair}", _bank.FX_VOLS, days) for kind in ("vol", "rr25", "bf25")
        )
        if hasattr(trade, "barrier"):
            return atm
        return fr.options.smile_vol(
            spot=setting.levels[f"fx:{pair}"],
            strike=trade.strike,
            expiry=days / 365,
            domestic_rate=setting.zero("USD", days),
            foreign_rate=setting.zero(pair[:3], days),
            atm=atm,
            risk_reversal=reversal,
            butterfly=butterfly,
        )

    process = setting.process(f"fx:{pair}", setting.curve(pair[:3]), "USD", vol)
    terms = (
        ql.PlainVanillaPayoff(SIDES[trade.type], trade.strike),
        ql.EuropeanExercise(TODAY + days),
    )
    if not hasattr(trade, "barrier"):
        return priced(ql.VanillaOption(*terms), ql.AnalyticEuropeanEngine(process))
    kind = ql.Barrier.UpOut if trade.barrier_type == "up-out" else ql.Barrier.DownOut
    option = ql.BarrierOption(kind, trade.barrier, 0, *terms)
    return priced(option, ql.AnalyticBarrierEngine(process))


def american(setting, trade):
    days, paid = days_of(trade), ql.FlatForward(TODAY, trade.dividend_yield, YEARS)
    vol = partial(setting.at, f"vol:{trade.underlying}", _bank.STOCK_VOLS, days)
    process = setting.process(
        f"price:{trade.underlying}", ql.YieldTermStructureHandle(paid), "USD", vol
    )
    payoff = ql.PlainVanillaPayoff(SIDES[trade.type], trade.strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + days))
    return priced(option, ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme()))


def stock(setting, trade):
    return ql.Stock(setting.quote(lambda: setting.levels[f"price:{trade.underlying}"])).NPV


def future(setting, trade):
    price = partial(setting.at, f"future:{trade.underlying}", _bank.FUTURES, days_of(trade))
    return ql.Stock(setting.quote(price)).NPV


def cds(setting, trade):
    periods = ql.Schedule(
        TODAY, date(trade.expiry), ql.Period("3M"), ql.WeekendsOnly(), ql.Following, ql.Unadjusted,
        ql.DateGeneration.CDS2015, False,
    )  # fmt: skip

    def contract(rate):
        return ql.CreditDefaultSwap(
            ql.Protection.Buyer, 1.0, rate, periods, ql.Following, ql.Actual360(), True, True,
            TODAY + 1, ql.FaceValueClaim(), ql.Actual360(True), True, TODAY,
        )  # fmt: skip

    def hazard():
        quoted = contract(setting.levels[f"cds:{trade.underlying}:1826D"])
        model = ql.CreditDefaultSwap.ISDA
        return quoted.impliedHazardRate(0, curve, YEARS, trade.recovery, 1e-12, model)

    curve, held = setting.curve("USD"), contract(trade.coupon)
    survival = ql.DefaultProbabilityTermStructureHandle(
        ql.FlatHazardRate(TODAY, setting.quote(hazard), YEARS)
    )
    value = priced(held, ql.IsdaCdsEngine(survival, trade.recovery, curve))
    return lambda: value() - held.accrualRebateNPV()


MAKERS = {
    "swaps": swap,
    "bonds": bond,
    "forwards": forward,
    "fx options": fx_option,
    "barriers": fx_option,
    "americans": american,
    "stocks": stock,
    "futures": future,
    "cds": cds,
}
