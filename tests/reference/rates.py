"""Floating interest, caplets and swaptions by their textbook formulas. Times are in years."""

import numpy as np
from scipy.stats import norm


def discount(pillars, rates, years):
    """Zero rates are linear between their pillars."""
    return np.exp(-np.interp(years, pillars, rates) * years)


def interest(pillars, rates, start, end):
    return discount(pillars, rates, start) / discount(pillars, rates, end) - 1


def bachelier(gain, deviation):
    return gain * norm.cdf(gain / deviation) + deviation * norm.pdf(gain / deviation)


def swap_legs(pillars, discounting, projecting, fixed, floating):
    """The annuity and the floating leg, from the bounds of their periods. Both count ACT/360."""
    annuity = np.diff(fixed) * 365 / 360 @ discount(pillars, discounting, fixed[1:])
    paid = interest(pillars, projecting, floating[:-1], floating[1:])
    return annuity, paid @ discount(pillars, discounting, floating[1:])


def cap(pillars, discounting, projecting, vols, bounds, strike, sign, compounded):
    start, end = bounds[:-1], bounds[1:]
    accrual = (end - start) * 365 / 360
    expiry, variance = (end - 1 / 365, start + (end - start) / 3) if compounded else (start, start)
    forward = interest(pillars, projecting, start, end) / accrual
    prices = bachelier(sign * (forward - strike), np.interp(expiry, pillars, vols) * variance**0.5)
    return accrual * prices @ discount(pillars, discounting, end)


def swaption(annuity, floating, strike, sign, vol, expiry):
    return annuity * bachelier(sign * (floating / annuity - strike), vol * expiry**0.5)
