"""A vol surface's factors from the quotes of an option chain."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, finite, floats, require
from fastrisk.errors import DataWarning, InputError
from fastrisk.market.dates import to_dates
from fastrisk.market.factors import parse_factor
from fastrisk.options import implied_vol

if TYPE_CHECKING:
    import pandas as pd

_PARITY_STRIKES = 5  # those nearest the forward give it
_STALE = 0.005  # a forward this far from the carried spot is from another moment
_LARGEST_YIELD = 0.1


def surface_from_chain(
    chain: Any,
    underlying: str,
    *,
    rate: Any = None,
    tenors: Sequence[str] = ("1M", "3M", "6M", "1Y"),
    strikes: Sequence[float] = (80, 90, 95, 100, 105, 110, 120),
) -> pd.DataFrame:
    """The factors ``vol:<underlying>:<tenor>:<strike>`` on each date of an option chain.

    Each expiry's forward comes from put-call parity, and its vols from the mid prices of the
    out-of-the-money options that have a bid. They are linear in total variance between listed
    strikes and expiries, and flat beyond them.

    Parameters
    ----------
    chain : DataFrame
        With the columns `date`, `expiry` and `strike`; and either `type` (call or put), `bid` and
        `ask`, or `vol` and `forward`. A column `spot` becomes ``price:<underlying>``.
    rate : float, or Series by date
        The continuous rate that discounts the prices. Not needed with `vol`.
    strikes
        In percent of the forward.

    Returns
    -------
    DataFrame
        By date, to be joined with the other columns of a `Market`.

    Warns
    -----
    DataWarning
        Of expiries without usable quotes, pillars beyond the quotes, and a spot that is out of
        step with them.
    """
    import pandas as pd

    quotes = _quotes(pd.DataFrame(chain), rate)
    names = [f"vol:{underlying}:{tenor}:{strike:g}" for tenor in tenors for strike in strikes]
    factors = [parse_factor(name) for name in names]
    years, percent = np.array([(factor.years, factor.across) for factor in factors]).T
    rows: dict[Any, list[float]] = {}
    unusable, stale, beyond = [], [], 0
    for date, day in quotes.groupby("date"):
        times, variances, reached = [], [], []
        for _, listed in day[day["years"] > 0].groupby("years"):
            time = float(listed["years"].iloc[0])
            forward, struck, vols = _smile(listed, time)
            if not len(vols):
                unusable.append(f"{listed['expiry'].iloc[0]:%Y-%m-%d} on {date:%Y-%m-%d}")
                continue
            if "spot" in listed:
                gap = abs(np.log(forward / listed["spot"].iloc[0]) - listed["rate"].iloc[0] * time)
                stale += [f"{date:%Y-%m-%d}"] if gap > _STALE + _LARGEST_YIELD * time / 2 else []
            wanted = percent / 100 * forward
            times.append(time)
            variances.append(np.interp(wanted, struck, vols**2) * time)
            reached.append((struck[0] <= wanted) & (wanted <= struck[-1]))
        rows[date] = [np.nan] * len(names)
        if times:
            held = np.clip(years, times[0], times[-1])
            for k, own in enumerate(np.transpose(variances)):
                rows[date][k] = np.sqrt(np.interp(held[k], times, own) / held[k])
            nearest = np.abs(np.subtract.outer(times, held)).argmin(axis=0)
            beyond += ((held != years) | ~np.array(reached)[nearest, np.arange(len(names))]).sum()

    _warn(unusable, "these expiries have no usable quotes, and were left out")
    _warn(list(dict.fromkeys(stale)), "the spot is out of step with the options' forward on")
    if beyond:
        warnings.warn(
            f"{beyond:,} of {len(rows) * len(names):,} vols are beyond the listed strikes or "
            "expiries, and repeat the nearest",
            DataWarning,
            stacklevel=2,
        )
    surface = pd.DataFrame(list(rows.values()), list(rows), [factor.name for factor in factors])
    if "spot" in quotes:
        surface.insert(0, f"price:{underlying}", quotes.groupby("date")["spot"].first())
    return surface.rename_axis("date")


def _warn(items: list[str], what: str) -> None:
    if items:
        more = f" and {len(items) - 3:,} more" if len(items) > 3 else ""
        warnings.warn(f"{what}: {', '.join(items[:3])}{more}", DataWarning, stacklevel=3)


def _quotes(chain: pd.DataFrame, rate: Any) -> pd.DataFrame:
    """The checked columns, with `years` and `rate`; and `mid` and `call` if there are prices."""
    import pandas as pd

    chain = chain.rename(columns=lambda name: str(name).strip().lower())
    chain = chain if "expiry" in chain else chain.rename(columns={"expiration": "expiry"})
    numbers = ["vol", "forward"] if {"vol", "forward"} <= {*chain} else ["bid", "ask"]
    needed = ["date", "expiry", "strike", *numbers] + (["type"] if "bid" in numbers else [])
    if absent := [name for name in needed if name not in chain]:
        known = ", ".join(chain.columns)
        raise InputError(f"the chain has no column {', '.join(absent)}; it has {known}")
    if not len(chain):
        raise InputError("the chain has no rows")
    numbers += ["strike", "spot"] if "spot" in chain else ["strike"]
    quotes = pd.DataFrame(
        {name: to_dates(chain[name]) for name in ("date", "expiry")}
        | {name: floats(chain[name], name) for name in numbers}
    )
    require(quotes["strike"].to_numpy() > 0, quotes["strike"].to_numpy(), "strike", "above zero")
    quotes["years"] = (quotes["expiry"] - quotes["date"]).dt.days / 365
    if isinstance(rate, pd.Series):
        rate = rate.set_axis(to_dates(rate.index)).reindex(quotes["date"]).to_numpy()
    elif rate is None and "bid" in numbers:
        raise InputError("give the rate that discounts the chain's prices, as a decimal")
    quotes["rate"] = rates = finite(0.0 if rate is None else rate, "rate")
    require(np.abs(rates) < 1, rates, "rate", "a decimal, such as 0.04")
    if "bid" in numbers:
        words = chain["type"].astype(str).str.strip().str.lower()
        if len(odd := words[~words.isin(["call", "put", "c", "p"])]):
            raise InputError(f"the chain's type must be call or put; got {odd.iloc[0]!r}")
        quotes["call"] = words.str.startswith("c").to_numpy()
        two_sided = (quotes["bid"] > 0) & (quotes["ask"] >= quotes["bid"])
        quotes["mid"] = ((quotes["bid"] + quotes["ask"]) / 2).where(two_sided)
    return quotes


def _smile(listed: pd.DataFrame, years: float) -> tuple[float, Floats, Floats]:
    """One expiry's forward, and its strikes in order with their vols."""
    if "mid" not in listed:
        vols = listed[listed["vol"] > 0].groupby("strike")["vol"].mean()
        forward = listed["forward"].median()
        vols = vols if forward > 0 else vols.iloc[:0]
        return forward, vols.index.to_numpy(), vols.to_numpy()
    strikes, places = np.unique(listed["strike"], return_inverse=True)
    mids, quoted = np.full((2, len(strikes)), np.nan), listed["mid"].notna().to_numpy()
    growth = np.exp(listed["rate"].iloc[0] * years)
    mids[listed["call"].to_numpy(int)[quoted], places[quoted]] = listed["mid"][quoted] * growth
    gaps = mids[1] - mids[0]
    nearest = np.abs(gaps).argsort()[: min(_PARITY_STRIKES, np.isfinite(gaps).sum())]
    if not len(nearest):
        return np.nan, strikes[:0], strikes[:0]
    forward = float(np.median((strikes + gaps)[nearest]))
    prices = np.where(strikes > forward, mids[1], mids[0])
    usable = prices < np.minimum(strikes, forward)
    strikes = strikes[usable]
    found = implied_vol(
        np.where(strikes > forward, "call", "put"),
        price=prices[usable],
        spot=forward,
        strike=strikes,
        expiry=years,
        domestic_rate=0,
        foreign_rate=0,
    )
    return forward, strikes, found
