"""The ISDA standard model of a credit default swap, by quadrature and a root finder."""

import datetime

import numpy as np
from dateutil.relativedelta import relativedelta
from scipy.optimize import brentq

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def weekday(date):
    return np.busday_offset(date, 0, "forward").item()


def periods(maturity, today):
    """Start, end and payment of each period that a buyer pays for, in days from today."""
    dates = [weekday(maturity - relativedelta(months=3 * k)) for k in range(140, 0, -1)]
    ends, paid = [*dates[1:], maturity + datetime.timedelta(1)], [*dates[1:], weekday(maturity)]
    days = [[(date - today).days for date in row] for row in zip(dates, ends, paid, strict=True)]
    return [row for row in days if row[1] > 1]


def value(maturity, today, coupon, recovery, spread, discount, tenors):
    """To the buyer of a notional of 1. `discount` takes days, and its log is linear between the
    days before coupon dates and `tenors`, which are in days."""
    schedule = periods(maturity, today)
    knots = np.unique([0, *tenors, *(end - 1 for _, end, _ in schedule)])
    logs = np.log([discount(day) for day in knots])

    def legs(hazard):
        protection = premium = 0.0
        for start, end, paid in schedule:
            premium += (end - start) / 360 * discount(paid) * np.exp(-hazard * (end - 1) / 365)
            own = knots[(knots >= start - 1) & (knots < end)]
            halves = np.diff(own)[:, None] / 2
            days = own[:-1, None] + halves * (1 + NODES)
            density = hazard / 365 * np.exp(np.interp(days, knots, logs) - hazard * days / 365)
            protection += (1 - recovery) * (density * halves * WEIGHTS).sum()
            premium += ((days - start + 1.5) / 360 * density * halves * WEIGHTS).sum()
        return protection, premium

    settlement = (np.busday_offset(today, 3, "backward").item() - today).days
    rebate = (1 - schedule[0][0]) / 360 * discount(settlement)

    def upfront(hazard):
        protection, premium = legs(hazard)
        return protection - spread * (premium - rebate)

    protection, premium = legs(brentq(upfront, -0.5, 20, xtol=1e-16, rtol=1e-15))
    return protection - coupon * premium
