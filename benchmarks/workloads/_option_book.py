"""A simulated book of EUR/USD options, and scenarios that move spot, both curves and the vols."""

import datetime

import numpy as np

import fastrisk as fr
from fastrisk.market.history import levels_of
from fastrisk.portfolio.book import resolver_of
from fastrisk.pricing.valuation import Valuation

TODAY = datetime.date(2010, 12, 31)
TENORS = {"1M": 1 / 12, "3M": 0.25, "6M": 0.5, "1Y": 1.0}


def terms(options: int) -> dict[str, np.ndarray]:
    generator = np.random.default_rng(1)
    return {
        "sign": generator.choice([1.0, -1.0], options),
        "quantity": generator.uniform(-1e6, 1e6, options),
        "strike": 1.3362 * np.exp(generator.uniform(-0.15, 0.15, options)),
        "days": generator.integers(1, 366, options),
    }


def portfolio(options: int) -> "fr.Portfolio":
    rows = zip(*(column.tolist() for column in terms(options).values()), strict=True)
    positions = [
        fr.Option(
            "call" if sign > 0 else "put",
            "EURUSD",
            quantity,
            strike,
            TODAY + datetime.timedelta(days),
        )
        for sign, quantity, strike, days in rows
    ]
    return fr.Portfolio(positions, base="USD")


def moves(scenarios: int) -> np.ndarray:
    """Spot, four EUR rates, four USD rates and four vols."""
    sizes = np.repeat([0.007, 0.0003, 0.0003, 0.03], [1, 4, 4, 4])
    return np.random.default_rng(2).standard_normal((scenarios, 13)) * sizes


def market_with_smile() -> "fr.Market":
    """The sample market, with simulated risk reversals and butterflies."""
    frame, generator = fr.sample.market().to_frame(), np.random.default_rng(4)
    for kind, level in ("rr25", -0.015), ("bf25", 0.004):
        for tenor in TENORS:
            frame[f"{kind}:EURUSD:{tenor}"] = level * generator.normal(1, 0.01, len(frame))
    return fr.Market(frame)


def smile_moves(scenarios: int) -> np.ndarray:
    """As `moves`, and four risk reversals and four butterflies."""
    more = np.random.default_rng(3).standard_normal((scenarios, 8)) * np.repeat([1e-3, 2e-4], 4)
    return np.hstack([moves(scenarios), more])


def one_by_one(book: "fr.Portfolio", market: "fr.Market") -> Valuation:
    """``book.prepare(market)`` with the series turned off, which no public argument does."""
    row = len(market) - 1
    return Valuation(
        resolver_of(book).resolve(levels_of(market), np.array([row])), row, one_by_one=True
    )
