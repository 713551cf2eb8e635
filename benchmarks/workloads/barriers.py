"""2,000 single barriers of all eight kinds, and as many Bachelier options, in 250 simulated
scenarios of spot, vol and rate.

NumPy takes Reiner and Rubinstein's formulas in blocks of like options that fit the cache, and works
out only the terms that each kind needs.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr

import fastrisk as fr
from benchmarks.harness import Row, race

SIZE, SCENARIOS, BLOCK = 2000, 250, 50
RANDOM = np.random.default_rng(0)
SPOT = 1.1 * np.exp(RANDOM.normal(0, 0.006, SCENARIOS))
VOL = 0.09 * np.exp(RANDOM.normal(0, 0.04, SCENARIOS))
RATE, FOREIGN = 0.04 + RANDOM.normal(0, 0.0005, SCENARIOS), 0.025
STRIKE, EXPIRY = RANDOM.uniform(1.05, 1.15, (SIZE, 1)), RANDOM.uniform(0.05, 2, (SIZE, 1))
CALL, DOWN, OUT = (np.arange(SIZE)[:, None] // BLOCK >> bit & 1 == 1 for bit in range(3))
LEVEL = 1.1 * np.exp(np.where(DOWN, -1, 1) * RANDOM.uniform(0.05, 0.15, (SIZE, 1)))
KIND = np.where(CALL, "call", "put")


def block_of_barriers(rows: slice, rebate: float, expiries: np.ndarray = EXPIRY) -> np.ndarray:
    """Every strike is on the live side of its barrier."""
    phi, eta = (1 if flags[rows.start, 0] else -1 for flags in (CALL, DOWN))
    strike, expiry, level, out = STRIKE[rows], expiries[rows], LEVEL[rows], OUT[rows.start, 0]
    mu, s = (RATE - FOREIGN) / VOL**2 - 0.5, VOL * np.sqrt(expiry)
    h, x = np.log(level) - np.log(SPOT), np.log(SPOT) - np.log(strike)
    asset, discount = SPOT * np.exp(-FOREIGN * expiry), np.exp(-RATE * expiry)
    cash, weight, shift = strike * discount, np.exp(2 * mu * h), (1 + mu) * s
    image_asset, image_cash = asset * weight * (level / SPOT) ** 2, cash * weight

    def term(moneyness, side, asset, cash):
        d = moneyness / s + shift
        return phi * (asset * ndtr(side * d) - cash * ndtr(side * (d - s)))

    value = term(2 * h + x, eta, image_asset, image_cash)
    if phi != eta:
        value = term(-h, phi, asset, cash) - value + term(h, eta, image_asset, image_cash)
    if out:
        value = term(x, phi, asset, cash) - value
    if rebate and out:
        root = np.sqrt(mu**2 + 2 * RATE / VOL**2)
        for signed in (root, -root):
            value += rebate * np.exp((mu + signed) * h) * ndtr(eta * (h / s + signed * s))
    elif rebate:
        survival = ndtr(eta * (mu * s - h / s)) - weight * ndtr(eta * (mu * s + h / s))
        value += rebate * discount * survival
    return value


def block_of_bacheliers(rows: slice) -> np.ndarray:
    gain, s = np.where(CALL[rows], 1, -1) * (SPOT - STRIKE[rows]), VOL * np.sqrt(EXPIRY[rows])
    d = gain / s
    value = gain * ndtr(d) + s / np.sqrt(2 * np.pi) * np.exp(-0.5 * d * d)
    return np.exp(-RATE * EXPIRY[rows]) * value


def in_blocks(block) -> np.ndarray:
    return np.concatenate([block(slice(start, start + BLOCK)) for start in range(0, SIZE, BLOCK)])


def run() -> Iterator[Row]:
    shared = {"strike": STRIKE, "expiry": EXPIRY, "domestic_rate": RATE, "vol": VOL}
    levels = {"lower": np.where(DOWN, LEVEL, 0), "upper": np.where(DOWN, np.inf, LEVEL)}
    market = {"spot": SPOT, "foreign_rate": FOREIGN, "knock": np.where(OUT, "out", "in")}
    barriers = partial(fr.options.barrier, KIND, **shared, **levels, **market)
    contests = {
        "barriers": (barriers, partial(block_of_barriers, rebate=0), 8, 15),
        "barriers with rebates": (
            partial(barriers, rebate=0.01),
            partial(block_of_barriers, rebate=0.01),
            8,
            15,
        ),
        "Bachelier options": (
            partial(fr.options.bachelier, KIND, forward=SPOT, **shared),
            block_of_bacheliers,
            None,
            None,
        ),
    }
    for name, (ours, block, floor, target) in contests.items():
        theirs = partial(in_blocks, block)
        np.testing.assert_allclose(ours(), theirs(), rtol=0, atol=1e-13)
        seconds = race({"ours": ours, "theirs": theirs})
        yield Row(name, "NumPy", 1, seconds["ours"], seconds["theirs"], floor, target)
