"""Simulated markets of many stocks, and tables of positions in them."""

import numpy as np
import pandas as pd

TODAY = pd.Timestamp("2024-12-31")
RATES = {"1M": 1 / 12, "3M": 0.25, "6M": 0.5, "1Y": 1.0, "2Y": 2.0}
VOLS = {"1M": 1 / 12, "3M": 0.25, "1Y": 1.0, "2Y": 2.0}


def tickers(stocks: int) -> np.ndarray:
    return np.array([f"S{k:05}" for k in range(stocks)], object)


def _walks(generator, days, columns, size):
    shocks = generator.standard_normal((days, columns)) + generator.standard_normal((days, 1))
    return size / 2**0.5 * shocks.cumsum(axis=0)


def prices(stocks: int, days: int) -> pd.DataFrame:
    generator = np.random.default_rng(1)
    levels = generator.uniform(20, 200, stocks) * np.exp(_walks(generator, days, stocks, 0.02))
    index = pd.bdate_range(end=TODAY, periods=days)
    return pd.DataFrame(levels, index, "price:" + tickers(stocks))


def holdings(stocks: int) -> pd.DataFrame:
    quantities = np.random.default_rng(2).normal(500, 1000, stocks)
    table = {"type": "stock", "underlying": tickers(stocks), "quantity": quantities}
    return pd.DataFrame(table | {"currency": "USD"})


def option_market(stocks: int, days: int) -> pd.DataFrame:
    """Prices, then one curve, then each stock's vols."""
    generator, spots = np.random.default_rng(3), prices(stocks, days)
    rates = 0.04 + _walks(generator, days, len(RATES), 4e-4)
    shared = _walks(generator, days, stocks, 0.02).repeat(len(VOLS), axis=1)
    vols = 0.3 * np.exp(shared + _walks(generator, days, stocks * len(VOLS), 0.005))
    names = [f"rate:USD:{tenor}" for tenor in RATES]
    names += [f"vol:{stock}:{tenor}" for stock in tickers(stocks) for tenor in VOLS]
    return pd.concat([spots, pd.DataFrame(np.hstack([rates, vols]), spots.index, names)], axis=1)


def options(count: int, market: pd.DataFrame) -> pd.DataFrame:
    """All different, on any day of the next two years."""
    generator, spots = np.random.default_rng(4), market.filter(like="price:").iloc[-1].to_numpy()
    stock = generator.integers(len(spots), size=count)
    return pd.DataFrame(
        {
            "type": np.array(["call", "put"], object)[generator.integers(2, size=count)],
            "underlying": tickers(len(spots))[stock],
            "quantity": generator.integers(-50, 51, count) * 100.0,
            "strike": spots[stock] * np.exp(generator.uniform(-0.25, 0.25, count)),
            "expiry": TODAY + pd.to_timedelta(generator.integers(1, 731, count), "D"),
            "currency": "USD",
        }
    )
