"""A simulated market with a pair, stocks, a surface and commodities, and a book of each product."""

import datetime

import numpy as np
import pandas as pd

import fastrisk as fr

TODAY = datetime.date(2020, 12, 31)
SKEW = {70: 0.1, 85: 0.045, 100: 0.0, 110: -0.02, 130: -0.025}
LEVELS = {
    "fx:EURUSD": 1.3,
    "price:ACME": 50.0,
    "price:SPX": 3700.0,
    "price:ES": 3690.0,
    "rate:USD:1M": 0.03,
    "rate:USD:1Y": 0.04,
    "rate:EUR:3M": 0.01,
    "rate:EUR:2Y": 0.015,
    "vol:EURUSD:1M": 0.12,
    "vol:EURUSD:1Y": 0.1,
    "vol:ACME:6M": 0.3,
    "vol:ES:3M": 0.2,
    **{f"vol:SPX:1M:{strike}": 0.19 + 1.2 * more for strike, more in SKEW.items()},
    **{f"vol:SPX:1Y:{strike}": 0.21 + more for strike, more in SKEW.items()},
    "future:WTI:1D": 48.0,
    "future:WTI:3M": 49.5,
    "future:WTI:1Y": 47.0,
    "vol:WTI:3M": 0.35,
    "future:GAS:1M": 2.5,
    "future:GAS:1Y": 2.9,
    "normal_vol:GAS:6M": 1.1,
}


def day(ahead):
    return TODAY + datetime.timedelta(ahead)


def history(days=300, seed=0, **more):
    """Fat-tailed walks that end at LEVELS today. The factors of one curve move nearly together."""
    levels, random = LEVELS | more, np.random.default_rng(seed)
    curves = {name.split(":")[0] + name.split(":")[1] for name in levels}
    common = {curve: random.standard_normal(days) for curve in sorted(curves)}
    sizes, columns = np.sqrt(4 / random.chisquare(6, days)), {}
    for name, level in levels.items():
        steps = common["".join(name.split(":")[:2])] + random.standard_normal(days) / 50
        walk = (steps * sizes).cumsum()
        walk -= walk[-1]
        columns[name] = level + 2e-4 * walk if name[:4] == "rate" else level * np.exp(0.007 * walk)
    return pd.DataFrame(columns, pd.bdate_range(end=TODAY, periods=days))


def flat(spot, domestic_rate, foreign_rate, vol, **more):
    """A market of one day for EURUSD."""
    levels = {"fx:EURUSD": spot, "rate:USD:1Y": domestic_rate, "rate:EUR:1Y": foreign_rate}
    return fr.Market(pd.DataFrame(levels | {"vol:EURUSD:1Y": vol} | more, pd.to_datetime([TODAY])))


def value(market, *positions, as_of=None):
    return fr.Portfolio(positions, base="USD").prepare(market, as_of).value


HEADER = (
    "id,type,underlying,quantity,strike,expiry,currency,dividend_yield,multiplier,exercise,"
    "dividends,future_expiry,barrier,barrier_type,upper_barrier,rebate,start,paid\n"
)
ROWS = {
    "american": "a,put,ACME,-30,52,2021-09-17,USD,1,100,american,,,,,,,,\n",
    "dividends": "b,call,ACME,9,48,2021-06-18,USD,,100,,2021-02-05:0.4; 2021-05-07:0.4,,,,,,,\n",
    "surface": "c,put,SPX,1,3400,2021-06-18,USD,1.5,100,,,,,,,,,\n",
    "on a future": "d,call,WTI,4,50,2021-05-17,USD,,1000,american,,2021-05-20,,,,,,\n",
    "normal": "e,put,GAS,9,2.6,2021-04-27,USD,,10000,,,,,,,,,\n",
    "barrier": "f,call,EURUSD,400000,1.3,2021-09-30,,,,,,,1.05,down-out,,0.01,2020-12-01,\n",
    "double": "g,put,EURUSD,900000,1.3,2021-09-30,,,,,,,1.15,double-in,1.6,,2020-12-01,\n",
    "digital": "h,digital_call,SPX,50000,3800,2021-06-18,USD,,,,,,,,,,,\n",
    "touch": "i,one_touch,EURUSD,50000,,2021-09-30,,,,,,,1.48,up,,,2020-12-01,hit\n",
    "asian": "j,asian_call,WTI,5000,48,2021-03-31,USD,,,,,,,,,,2020-12-01,\n",
    "future": "k,future,ES,2,,,USD,,50,,,,,,,,,\n",
    "currency future": "l,future,EURUSD,-3,,2021-03-15,,,125000,,,,,,,,,\n",
    "commodity future": "m,future,WTI,3,,2021-05-20,USD,,1000,,,,,,,,,\n",
    "commodity forward": "n,commodity_forward,GAS,50000,2.7,2021-08-02,USD,,,,,,,,,,,\n",
    "commodity swap": "o,commodity_swap,WTI,-900,48,2021-06-30,USD,,,,,,,,,,2020-11-01,\n",
}
ROWS["all"] = "".join(ROWS.values())
