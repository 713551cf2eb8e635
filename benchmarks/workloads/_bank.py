"""A simulated bank: about 3,000 factors, and trades of every kind in 2,000 books."""

import numpy as np
import pandas as pd

import fastrisk as fr
from benchmarks.workloads._stocks import TODAY, tickers

SCENARIOS, BOOKS, BY = 500, 2000, ["division", "desk", "book"]
SPOTS = {"EUR": 1.1, "GBP": 1.3, "JPY": 0.007, "CHF": 1.1, "CAD": 0.7, "AUD": 0.6, "SEK": 0.1}
CURRENCIES = np.array(["USD", *SPOTS], object)
PILLARS = np.array([7, 30, 91, 182, 365, 730, 1096, 1826, 2557, 3652, 4383, 5479, 7305, 11323])
FX_VOLS, STOCK_VOLS, SPREADS = [30, 91, 182, 365, 730], [30, 91, 365, 730], [730, 3652]
FUTURES = [30, 91, 182, 365, 730]
STOCKS, ISSUERS = tickers(300), np.array([f"I{k:03}" for k in range(500)], object)
COMMODITIES = np.array([f"C{k}" for k in range(10)], object)
SHARES = {
    "swaps": 0.3,
    "bonds": 0.15,
    "forwards": 0.2,
    "fx options": 0.14,
    "barriers": 0.01,
    "americans": 0.15,
    "stocks": 0.03,
    "futures": 0.01,
    "cds": 0.01,
}
for _currency in CURRENCIES:
    fr.dates.Index(f"{_currency}6M", _currency, 6, "TARGET", fixed_day_count="30/360").register()


def history() -> pd.DataFrame:
    random, columns = np.random.default_rng(0), {}

    def walk(step):
        steps = random.normal(0, step, SCENARIOS + 1).cumsum()
        return steps - steps[-1]

    def curve(name, days, level, step, relative=False):
        shared = walk(step)
        for day in days:
            move = shared + walk(step / 10) + step * np.log(day / 365)
            columns[f"{name}:{day}D"] = level * np.exp(move) if relative else level + move

    for currency in CURRENCIES:
        level = random.uniform(0.015, 0.045)
        curve(f"rate:{currency}", PILLARS, level, 4e-4)
        curve(f"rate:{currency}:{currency}6M", PILLARS, level + 0.002, 4e-4)
        columns[f"fixing:{currency}:{currency}6M"] = level + walk(4e-4)
    for currency, spot in SPOTS.items():
        columns[f"fx:{currency}USD"] = spot * np.exp(walk(0.005))
        curve(f"vol:{currency}USD", FX_VOLS, 0.1, 0.02, relative=True)
        curve(f"rr25:{currency}USD", FX_VOLS, -0.005, 1e-4)
        curve(f"bf25:{currency}USD", FX_VOLS, 0.003, 3e-5)
    for stock in STOCKS:
        columns[f"price:{stock}"] = random.uniform(20, 200) * np.exp(walk(0.02))
        curve(f"vol:{stock}", STOCK_VOLS, 0.3, 0.03, relative=True)
    for issuer in ISSUERS:
        curve(f"spread:{issuer}", SPREADS, random.uniform(0.005, 0.03), 2e-4)
    for issuer in ISSUERS[:100]:
        curve(f"cds:{issuer}", [1826], random.uniform(0.005, 0.03), 2e-4)
    for commodity in COMMODITIES:
        curve(f"future:{commodity}", FUTURES, 80, 0.02, relative=True)
    return pd.DataFrame(columns, pd.bdate_range(end=TODAY, periods=SCENARIOS + 1))


def market(levels: pd.DataFrame) -> fr.Market:
    return fr.Market(levels, interpolation={"rate": "log-linear"})


def trades(product: str, size: int, levels: pd.DataFrame) -> pd.DataFrame:
    """Dates fall on any day, but for listed contracts and the twenty bonds of each issuer."""
    random, today = np.random.default_rng(list(SHARES).index(product)), levels.iloc[-1]

    def pick(choices):
        return np.asarray(choices)[random.integers(len(choices), size=size)]

    def after(days):
        return TODAY + pd.to_timedelta(days, "D")

    terms = {"quantity": random.integers(1, 100, size) * pick([-1e5, 1e5]), "currency": "USD"}
    if product == "swaps":
        currency, start = pick(CURRENCIES), after(random.integers(-700, 60, size))
        years = pick([3, 5, 5, 7, 10, 10, 15, 20, 30])
        terms |= {"type": "swap", "currency": currency, "index": currency + "6M", "start": start}
        terms["expiry"] = start + pd.to_timedelta(np.rint(365.25 * years), "D")
        terms["fixed_rate"] = random.uniform(0.01, 0.05, size).round(5)
    elif product == "bonds":
        issue = random.integers(20 * len(ISSUERS), size=size)
        terms |= {"type": "bond", "spread_curve": ISSUERS[issue // 20]}
        terms |= {"expiry": after(200 + issue * 7919 % 7000), "coupon": 0.01 + issue % 41 / 800}
        terms["currency"] = CURRENCIES[issue // 20 % len(CURRENCIES)]
    elif product in ("forwards", "fx options", "barriers"):
        pair = pick(CURRENCIES[1:]) + "USD"
        spot, days = today["fx:" + pair].to_numpy(), random.integers(7, 731, size)
        terms |= {"underlying": pair, "expiry": after(days)}
        terms["type"] = "forward" if product == "forwards" else pick(["call", "put"])
        terms["strike"] = spot * np.exp(random.normal(0, 0.07, size) * np.sqrt(days / 365))
        if product == "barriers":
            side = pick([-1, 1])
            nearest = side * np.maximum(side * spot, side * terms["strike"])
            terms["barrier"] = nearest * np.exp(side * random.uniform(0.03, 0.15, size))
            terms["barrier_type"] = np.where(side > 0, "up-out", "down-out")
    elif product in ("americans", "stocks"):
        terms |= {"type": "stock", "underlying": pick(STOCKS), "quantity": terms["quantity"] / 1e3}
        if product == "americans":
            spot = today["price:" + terms["underlying"]].to_numpy()
            terms |= {
                "type": pick(["call", "put"]),
                "exercise": "american",
                "dividend_yield": 0.015,
            }
            terms["strike"] = (spot * pick(np.linspace(0.75, 1.25, 21))).round()
            terms["expiry"] = after(pick([17, 52, 80, 107, 136, 171, 262, 353, 381, 535, 717]))
    elif product == "futures":
        terms |= {"type": "future", "underlying": pick(COMMODITIES)}
        terms |= {"expiry": after(pick(range(20, 720, 30))), "quantity": terms["quantity"] / 1e3}
    else:
        terms |= {"type": "cds", "underlying": pick(ISSUERS[:100]), "coupon": 0.01, "recovery": 0.4}
        ends = [f"{year}-{month}-20" for year in range(2027, 2031) for month in ("06", "12")]
        terms["expiry"] = pd.to_datetime(pick(ends))
    return pd.DataFrame(terms)


def table(size: int, levels: pd.DataFrame) -> pd.DataFrame:
    """In random order. A book holds one product, in any currency or name."""
    random, parts, first = np.random.default_rng(99), [], 0
    for product, share in SHARES.items():
        own, books = trades(product, round(share * size), levels), round(share * BOOKS)
        parts.append(own.assign(book=first + random.integers(books, size=len(own))))
        first += books
    whole = pd.concat(parts).sample(frac=1, random_state=0, ignore_index=True)
    book = whole["book"]
    labels = {"division": book // 500, "desk": book // 50, "book": book}
    names = {label: f"{label} " + own.astype(str) for label, own in labels.items()}
    return whole.assign(id="T" + whole.index.astype(str), **names)
