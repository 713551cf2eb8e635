"""Barriers, digitals and touches as the papers print them, and by integrating densities."""

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from tests.reference.smile import Setting

# Reiner and Rubinstein's terms A to D in each knock-in, by (call, down, strike above barrier).
_KNOCK_IN = {
    (True, True, True): (0, 0, 1, 0),
    (True, True, False): (1, -1, 0, 1),
    (True, False, True): (1, 0, 0, 0),
    (True, False, False): (0, 1, -1, 1),
    (False, True, True): (0, 1, -1, 1),
    (False, True, False): (1, 0, 0, 0),
    (False, False, True): (1, -1, 0, 1),
    (False, False, False): (0, 0, 1, 0),
}


def single(
    kind, knock, down, level, rebate, spot, strike, expiry, domestic_rate, foreign_rate, vol
):
    """Reiner and Rubinstein (1991). A complex root carries the rebate over to negative rates."""
    phi, eta, s = 1 if kind == "call" else -1, 1 if down else -1, vol * np.sqrt(expiry)
    mu, ratio = (domestic_rate - foreign_rate) / vol**2 - 0.5, level / spot
    asset, discount = spot * np.exp(-foreign_rate * expiry), np.exp(-domestic_rate * expiry)

    def term(moneyness, side, image):
        d = np.log(moneyness) / s + (1 + mu) * s
        sides = asset * image**2 * ndtr(side * d) - strike * discount * ndtr(side * (d - s))
        return phi * image ** (2 * mu) * sides

    terms = [term(spot / strike, phi, 1), term(1 / ratio, phi, 1)]
    terms += [term(level * ratio / strike, eta, ratio), term(ratio, eta, ratio)]
    knock_in = np.dot(_KNOCK_IN[kind == "call", down, strike > level], terms)
    h = np.log(ratio) / s
    if knock == "in":
        survival = ndtr(eta * (mu * s - h)) - ratio ** (2 * mu) * ndtr(eta * (mu * s + h))
        return knock_in + rebate * discount * survival
    root = np.sqrt(complex(mu**2 + 2 * domestic_rate / vol**2))
    hit = sum(ratio ** (mu + x) * ndtr(eta * (h + x * s)) for x in (root, -root))
    return terms[0] - knock_in + rebate * hit.real


def corridor(payoff, lower, upper, spot, expiry, domestic_rate, foreign_rate, vol, kink=None):
    """The values of `payoff` if neither barrier is touched, and of 1 at a touch, by sine series."""
    x, width = np.log(spot / lower), np.log(upper / lower)
    tilt = (domestic_rate - foreign_rate) / vol**2 - 0.5
    waves = np.pi * np.arange(1, 200) / width
    decay = domestic_rate + vol**2 * (tilt**2 + waves**2) / 2
    modes = 2 / width * np.sin(waves * x) * np.exp(-decay * expiry)

    def integrand(y):
        return payoff(lower * np.exp(y)) * np.exp(tilt * (y - x)) * (modes @ np.sin(waves * y))

    points = [np.log(kink / lower)] if kink and lower < kink < upper else None
    inside = quad(integrand, 0, width, points=points, epsabs=1e-12, epsrel=1e-12, limit=200)[0]

    # A touch by expiry is a touch at any time, less one after expiry.
    root = np.sqrt(complex(tilt**2 + 2 * domestic_rate / vol**2)) + 1e-100
    weights = np.exp(-tilt * x), np.exp(tilt * (width - x))
    ever = weights[0] * np.sinh(root * (width - x)) + weights[1] * np.sinh(root * x)
    outflow = vol**2 / 2 * waves * (weights[0] - weights[1] * np.cos(waves * width))
    return inside, (ever / np.sinh(root * width)).real - modes @ (outflow / decay)


def vanna_volga_cost(value, setting: Setting, quotes, convention):
    """What the smile adds to the quoted options that hedge `value(spot, vol)`."""
    strikes, vols = setting.pillars(*quotes, convention)
    spot, atm = setting.spot, quotes[0]
    dv, ds = 3e-4 * atm, 3e-4 * spot * atm * np.sqrt(setting.expiry)

    def exposures(f):
        def vega(at):
            return (f(at, atm + dv) - f(at, atm - dv)) / (2 * dv)

        volga = (f(spot, atm + dv) - 2 * f(spot, atm) + f(spot, atm - dv)) / dv**2
        return np.array([vega(spot), (vega(spot + ds) - vega(spot - ds)) / (2 * ds), volga])

    quoted = exposures(lambda at, vol: setting._replace(spot=at).price(1, strikes, vol))
    hedge = np.linalg.solve(quoted, exposures(value))
    return hedge @ (setting.price(1, strikes, vols) - setting.price(1, strikes, atm))
