"""10,000 seasoned Euribor swaps of up to 20 years on two curves, in 1,000 simulated scenarios, from
a table of terms to the P&L; and 2,000 caps and 2,000 swaptions in the same way.

NumPy rolls the same schedules, works out each discount factor once for every date and each forward
once for every period, and sums them with sparse matrices. It prices options in blocks that fit the
cache.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

import fastrisk as fr
from benchmarks.harness import Row, race

SWAPS, OPTIONS, SCENARIOS, BLOCK = 10_000, 2_000, 1_000, 32
RANDOM, TODAY = np.random.default_rng(0), np.datetime64("2024-06-28")
PILLARS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
OPEN = np.busdaycalendar(holidays=fr.dates.calendar("TARGET").holidays)
FIXING, PREFIXES = 0.037, ("rate:EUR", "rate:EUR:EURIBOR6M", "cap:EUR", "swaption:EUR")
NAMES = [f"{p}:{t:g}Y" + (":5Y" if p == "swaption:EUR" else "") for p in PREFIXES for t in PILLARS]

# Days of simulated history, whose daily changes are the scenarios; and the levels that those give.
STEPS = RANDOM.normal(0, np.repeat([3e-4, 3e-4, 0.01, 0.01], len(PILLARS)), (SCENARIOS, len(NAMES)))
NOW, IS_VOL = (
    np.repeat([0.028, 0.03, 0.008, 0.009], len(PILLARS)),
    np.repeat([0, 0, 1, 1], len(PILLARS)),
)


def moved(steps: np.ndarray) -> np.ndarray:
    return np.where(IS_VOL, NOW * np.exp(steps), NOW + steps)


WALK = np.vstack([np.zeros(len(NAMES)), STEPS.cumsum(axis=0)])
HISTORY = pd.DataFrame(
    moved(WALK - WALK[-1]), pd.bdate_range(end=TODAY, periods=SCENARIOS + 1), NAMES
)
MARKET = fr.Market(HISTORY.assign(**{"fixing:EUR:EURIBOR6M": FIXING}))
DISCOUNTING, PROJECTING, CAP_VOLS, SWAPTION_VOLS = np.split(moved(np.vstack([0 * NOW, STEPS])).T, 4)


def add_months(days: np.ndarray, count: np.ndarray) -> np.ndarray:
    first = days.astype("M8[M]")
    later = first + count
    return np.minimum(later.astype("M8[D]") + (days - first), (later + 1).astype("M8[D]") - 1)


def trades(size: int, kinds: list[str], earliest: int, latest: int, longest: int) -> pd.DataFrame:
    start = np.busday_offset(TODAY, RANDOM.integers(earliest, latest, size), busdaycal=OPEN)
    years = RANDOM.integers(1, longest + 1, size) + np.maximum(
        (TODAY - start).astype(int) // 365, 0
    )
    return pd.DataFrame(
        {
            "type": RANDOM.choice(kinds, size),
            "index": "EURIBOR6M",
            "quantity": RANDOM.normal(0, 1e7, size),
            "start": start,
            "expiry": add_months(start, 12 * years),
            "rate": RANDOM.uniform(0.01, 0.05, size),
            "years": years,
        }
    )


def periods(start: np.ndarray, years: np.ndarray, months: int) -> tuple[np.ndarray, ...]:
    """The trade, start and end of each period that is not yet paid."""
    counts = years * 12 // months
    trade = np.arange(len(start)).repeat(counts)
    back = counts.cumsum()[trade] - np.arange(len(trade))
    end = add_months(start, 12 * years)[trade]
    first, last = (
        np.busday_offset(add_months(end, -months * n), 0, "modifiedfollowing", busdaycal=OPEN)
        for n in (back, back - 1)
    )
    first[back == counts[trade]] = start
    return trade[last > TODAY], first[last > TODAY], last[last > TODAY]


def read(curve: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Shape (times, scenarios)."""
    return np.array([np.interp(years, PILLARS, one) for one in np.eye(len(PILLARS))]).T @ curve


def years_to(days: np.ndarray) -> np.ndarray:
    return (days - TODAY).astype(float) / 365


def bond_basis(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    months = [x.astype("M8[M]") for x in (start, end)]
    first, last = (np.minimum((start - months[0]).astype(int), 29), (end - months[1]).astype(int))
    last = np.where(first == 29, np.minimum(last, 29), last)
    return (30 * (months[1] - months[0]).astype(int) + last - first) / 360


class Shared:
    """The discount factors of some swaps' dates, and the interest of their floating periods."""

    def __init__(self, start: np.ndarray, years: np.ndarray) -> None:
        self.size = len(start)
        self.trade, first, last = periods(start, years, 6)
        self.fixed_trade, fixed_first, fixed_last = periods(start, years, 12)
        self.accruals = bond_basis(fixed_first, fixed_last)
        dates, places = np.unique(np.concatenate([first, last, fixed_last]), return_inverse=True)
        begins, ends, self.fixed_date = np.split(places, [len(first), 2 * len(first)])
        times = years_to(dates)
        self.discount, projected = (
            np.exp(-times[:, None] * read(x, times)) for x in (DISCOUNTING, PROJECTING)
        )
        pairs, self.period = np.unique(begins * len(dates) + ends, return_inverse=True)
        begins, self.ends = np.divmod(pairs, len(dates))
        self.lengths = (dates[self.ends] - dates[begins]).astype(float) / 360
        self.fixings = years_to(np.busday_offset(dates[begins], -2, busdaycal=OPEN))
        self.interest = projected[begins] / projected[self.ends] - 1
        self.interest[self.fixings <= 0] = FIXING * self.lengths[self.fixings <= 0, None]

    def legs(self, floating: np.ndarray, fixed: np.ndarray, netted: bool) -> tuple[np.ndarray, ...]:
        """The values of each trade's two legs, for these notionals."""
        sides = [
            (
                floating[self.trade],
                self.trade,
                self.period,
                self.interest * self.discount[self.ends],
            ),
            (
                fixed[self.fixed_trade] * self.accruals,
                self.fixed_trade,
                self.fixed_date,
                self.discount,
            ),
        ]
        return tuple(
            np.bincount(place, amounts, len(prices)) @ prices
            if netted
            else sparse.csr_array((amounts, (trade, place)), (self.size, len(prices))) @ prices
            for amounts, trade, place, prices in sides
        )


def bachelier(gain: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    d = gain / deviation
    return gain * ndtr(d) + deviation / np.sqrt(2 * np.pi) * np.exp(-0.5 * d * d)


def columns(table: pd.DataFrame) -> tuple[np.ndarray, ...]:
    signs = np.where(table["type"].isin(["floor", "receiver"]), -1.0, 1.0)
    numbers = (table[name].to_numpy() for name in ("years", "quantity", "rate"))
    return table["start"].to_numpy().astype("M8[D]"), *numbers, signs


def numpy_swaps(table: pd.DataFrame, netted: bool) -> np.ndarray:
    start, years, quantity, rate, _ = columns(table)
    floating, fixed = Shared(start, years).legs(quantity, quantity * rate, netted)
    floating -= fixed
    return floating[..., 1:] - floating[..., :1]


def numpy_caps(table: pd.DataFrame) -> np.ndarray:
    start, years, quantity, strike, sign = columns(table)
    shared, total = Shared(start, years), 0.0
    expiry = np.maximum(shared.fixings, 1e-30)
    deviations = (shared.lengths * np.sqrt(expiry))[:, None] * read(CAP_VOLS, expiry)
    for first in range(0, len(shared.trade), BLOCK):
        trade, period = shared.trade[first : first + BLOCK], shared.period[first : first + BLOCK]
        owed = strike[trade] * shared.lengths[period]
        gain = sign[trade, None] * (shared.interest[period] - owed[:, None])
        total += quantity[trade] @ (
            bachelier(gain, deviations[period]) * shared.discount[shared.ends[period]]
        )
    return total[1:] - total[0]


def numpy_swaptions(table: pd.DataFrame) -> np.ndarray:
    expiry, years, quantity, strike, sign = columns(table)
    shared, total = Shared(np.busday_offset(expiry, 2, busdaycal=OPEN), years), 0.0
    floating, annuity = shared.legs(*np.ones((2, len(table))), netted=False)
    deviations = np.sqrt(years_to(expiry))[:, None] * read(SWAPTION_VOLS, years_to(expiry))
    for first in range(0, len(table), BLOCK):
        own = slice(first, first + BLOCK)
        gain = sign[own, None] * (floating[own] - strike[own, None] * annuity[own])
        total += quantity[own] @ bachelier(gain, deviations[own] * annuity[own])
    return total[1:] - total[0]


def ours(table: pd.DataFrame, by: tuple[str, ...] = ()) -> fr.PnlCube:
    book, model = fr.Portfolio.from_frame(table, base="EUR"), fr.models.Historical(window=SCENARIOS)
    return fr.pnl_cube(book, MARKET, model, by=by, threads=1)


def contests() -> Iterator[tuple[str, partial, partial, int, int]]:
    swaps = trades(SWAPS, ["swap"], -750, 1, 20)
    terms = swaps.rename(columns={"rate": "fixed_rate"}).drop(columns="years")
    yield "swaps, netted", partial(ours, terms), partial(numpy_swaps, swaps, True), 3, 10
    yield (
        "swaps, by trade",
        partial(ours, terms, ("position",)),
        partial(numpy_swaps, swaps, False),
        3,
        10,
    )
    caps = trades(OPTIONS, ["cap", "floor"], -500, 1, 10)
    terms = caps.rename(columns={"rate": "strike"}).drop(columns="years")
    yield "caps", partial(ours, terms), partial(numpy_caps, caps), 8, 15
    options = trades(OPTIONS, ["payer", "receiver"], 5, 1250, 10)
    terms = options.assign(
        expiry=options["start"], strike=options["rate"], tenor=options["years"].astype(str) + "Y"
    )
    yield (
        "swaptions",
        partial(ours, terms.drop(columns=["start", "rate", "years"])),
        partial(numpy_swaptions, options),
        8,
        15,
    )


def run() -> Iterator[Row]:
    for name, own, theirs, floor, target in contests():
        np.testing.assert_allclose(
            own().total, np.atleast_2d(theirs()).sum(axis=0), rtol=0, atol=1e-3
        )
        seconds = race({"ours": own, "theirs": theirs})
        yield Row(name, "NumPy", 1, seconds["ours"], seconds["theirs"], floor, target)
