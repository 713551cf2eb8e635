"""American options, slowly and finely: by the boundary's integral equation, and on a plain grid."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import BarycentricInterpolator, CubicSpline
from scipy.special import ndtr

from tests.reference import options


def _rule(points):
    """Times from 0 to 1, crowded at both ends, and their weights."""
    x, weights = np.polynomial.legendre.leggauss(points)
    x = (x + 1) / 2
    return x * x * (3 - 2 * x), 3 * weights * x * (1 - x)


def one_boundary(kind, spot, strike, expiry, domestic_rate, foreign_rate, vol, nodes=16):
    """Andersen, Lake and Offengenden's system B, for one option at many spots."""
    spot = np.asarray(spot, float)
    european = options.price(kind, spot, strike, expiry, domestic_rate, foreign_rate, vol)
    r, q = domestic_rate, foreign_rate
    if kind == "call":
        spot, strike, r, q = strike + 0 * spot, spot, q, r
    if r <= 0 and q >= r:
        return european
    assert r >= 0, "there are two boundaries"

    def d2(t, ratio):
        return (np.log(ratio) + (r - q - vol**2 / 2) * t) / (vol * np.sqrt(t))

    start = r / q if q > r else 1.0
    roots = (1 - np.cos(np.pi * np.arange(nodes + 1) / nodes)) / 2
    basis = BarycentricInterpolator(roots, np.eye(nodes + 1))
    left = expiry * roots[1:] ** 2
    share, weights = _rule(2 * nodes)
    t, dt = left[:, None] * share, left[:, None] * weights
    at_points = basis(roots[1:, None] * np.sqrt(1 - share))

    def between(matrix, boundary):
        squares = matrix[..., 1:] @ np.log(boundary / start) ** 2
        return start * np.exp(-np.sqrt(np.maximum(squares, 0)))

    boundary = start * np.exp(-np.minimum(vol * np.sqrt(left), vol**2 / (2 * abs(r - q) + 1e-9)))
    for _ in range(4 * nodes):
        first, inner = d2(left, boundary), d2(t, boundary[:, None] / between(at_points, boundary))
        above = np.exp(-r * left) * ndtr(first) + r * (dt * np.exp(-r * t) * ndtr(inner)).sum(1)
        first, inner = first + vol * np.sqrt(left), inner + vol * np.sqrt(t)
        below = np.exp(-q * left) * ndtr(first) + q * (dt * np.exp(-q * t) * ndtr(inner)).sum(1)
        boundary = np.clip(above / below, boundary / 2, start)

    share, weights = _rule(12 * nodes)
    t, ratio = expiry * share, (spot / strike)[..., None]
    d = d2(t, ratio / between(basis(np.sqrt(1 - share)), boundary))
    flow = r * np.exp(-r * t) * ndtr(-d) - q * ratio * np.exp(-q * t) * ndtr(-d - vol * np.sqrt(t))
    held = european + strike * expiry * (flow @ weights)
    return np.where(spot / strike <= boundary[-1], strike - spot, held)


def on_grid(kind, spot, strike, expiry, domestic_rate, foreign_rate, vol, dividends=(), steps=4000):
    """Explicit differences on an even grid, with escrowed dividends: one option at many spots."""
    sign, r, carry = 1 if kind == "call" else -1, domestic_rate, domestic_rate - foreign_rate
    spot, due = np.asarray(spot, float), [(t, amount) for t, amount in dividends if t <= expiry]

    def escrow(now, inclusive=False):
        ahead = [(t, amount) for t, amount in due if t > now or (inclusive and t == now)]
        return sum(amount * np.exp(-carry * (t - now)) for t, amount in ahead)

    dx, today = vol * np.sqrt(1.5 * expiry / steps), np.log(spot - escrow(0))
    reach = vol * np.sqrt(expiry) * 6 + vol**2 * expiry
    x = np.arange(today.min() - reach, today.max() + reach, dx)
    level = np.exp(x)

    def exercise(now, inclusive=False):
        risky = level * np.exp((carry - vol**2 / 2) * now)
        return sign * (risky + escrow(now, inclusive) - strike)

    dates = {t for t, _ in due}
    times = sorted({*np.linspace(0, expiry, steps + 1).tolist(), *dates}, reverse=True)
    value = np.maximum(0, np.maximum(exercise(expiry), exercise(expiry, True)))
    for later, now in pairwise(times):
        chance = np.expm1(vol**2 * (later - now) / 2) / (4 * np.sinh(dx / 2) ** 2)
        value[1:-1] += chance * (value[2:] - 2 * value[1:-1] + value[:-2])
        value = np.maximum(value * np.exp(-r * (later - now)), exercise(now))
        if now in dates:
            value = np.maximum(value, exercise(now, True))
    return np.maximum(CubicSpline(x, value)(today), sign * (spot - strike))
