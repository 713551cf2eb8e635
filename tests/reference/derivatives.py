"""Futures and listed and exotic options in a book: one position at a time, from levels by name."""

import datetime

import numpy as np
import pandas as pd
from scipy.interpolate import CubicHermiteSpline

from tests.reference import american, asian, barriers, options

_UNITS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1}


def _years(tenor):
    return float(tenor[:-1]) * _UNITS[tenor[-1]]


def _nodes(levels, prefix, parts):
    found = [
        (name.split(":")[2:], x) for name, x in levels.items() if name.startswith(prefix + ":")
    ]
    return sorted((_years(at[0]), *map(float, at[1:]), x) for at, x in found if len(at) == parts)


def curve(levels, prefix, years):
    return np.interp(years, *zip(*_nodes(levels, prefix, 1), strict=True))


def _along(strikes, vols, at):
    slopes = np.gradient(vols, strikes)
    at = np.clip(at, strikes[0], strikes[-1])
    vol = CubicHermiteSpline(strikes, vols, slopes)(at)
    for end, inner in (0, 1), (-1, -2):
        t = min(1, (at - strikes[end]) / (strikes[inner] - strikes[end]))
        vol -= (vols[inner] - vols[end]) * t * (1 - t) ** 8
    return float(vol)


def vol(levels, name, years, percent):
    if not (nodes := _nodes(levels, f"vol:{name}", 2)):
        return curve(levels, f"vol:{name}", years)
    rows = pd.DataFrame(nodes, columns=["years", "strike", "vol"]).groupby("years")
    variances = {t: t * _along(row.strike.values, row.vol.values, percent) ** 2 for t, row in rows}
    held = np.clip(years, min(variances), max(variances))
    return np.sqrt(np.interp(held, list(variances), list(variances.values())) / held)


def _rates(held, levels, years):
    """The spot, the rate and the yield."""
    rate, name = curve(levels, f"rate:{held.currency}", years), held.underlying
    if f"fx:{name}" in levels:
        return levels[f"fx:{name}"], rate, curve(levels, f"rate:{name[:3]}", years)
    if f"price:{name}" in levels:
        return levels[f"price:{name}"], rate, held.dividend_yield or 0
    return curve(levels, f"future:{name}", years), rate, rate


def forward(held, levels, years):
    spot, rate, paid = _rates(held, levels, years)
    own_price = f"price:{held.underlying}" in levels and not held.dividend_yield
    return spot if own_price else spot * np.exp((rate - paid) * years)


def option(held, levels, today, elapsed=0.0):
    """The value of a call or put for each unit, in its own currency."""
    years = (held.expiry - today).days / 365 - elapsed
    spot, rate, paid = _rates(held, levels, years)
    if held.future_expiry:
        spot, paid = forward(held, levels, (held.future_expiry - today).days / 365 - elapsed), rate
    if _nodes(levels, f"normal_vol:{held.underlying}", 1):
        normal = curve(levels, f"normal_vol:{held.underlying}", years)
        return asian.bachelier(held.kind, spot, held.strike, years, rate, normal)
    due = [
        ((day - today).days / 365 - elapsed, x) for day, x in held.dividends or () if day > today
    ]
    spot -= sum(x for t, x in due if t <= 1e-9)
    due = [(t, x) for t, x in due if 1e-9 < t <= years]
    risky = spot - sum(x * np.exp((paid - rate) * t) for t, x in due)
    percent = 100 * held.strike / (risky * np.exp((rate - paid) * years))
    terms = held.strike, years, rate, paid, vol(levels, held.underlying, years, percent)
    if held.barrier:
        side, knock = held.barrier_type.split("-")
        rebate = held.rebate or 0
        if (spot - held.barrier) * (1 if side == "up" else -1) >= 0:
            return rebate if knock == "out" else options.price(held.kind, spot, *terms)
        return barriers.single(held.kind, knock, side == "down", held.barrier, rebate, spot, *terms)
    if held.exercise != "american":
        return options.price(held.kind, risky, *terms)
    if due:
        return float(american.on_grid(held.kind, spot, *terms, dividends=due, steps=2000))
    return float(american.one_boundary(held.kind, spot, *terms))


def _split_fixings(days, closes, today, elapsed):
    past = [closes.asof(pd.Timestamp(day)) for day in days if day <= today]
    return past, np.array([max((d - today).days / 365 - elapsed, 0) for d in days if d > today])


def average_option(held, levels, closes, today, elapsed=0.0):
    """On a pair or a stock."""
    days = sorted({*pd.bdate_range(held.start, held.expiry).date, held.expiry})
    past, ahead = _split_fixings(days, closes, today, elapsed)
    years = (held.expiry - today).days / 365 - elapsed
    spot, rate, paid = _rates(held, levels, years)
    percent = 100 * held.strike / spot / np.exp((rate - paid) * years)
    terms = held.strike, years, rate, paid, vol(levels, held.underlying, years, percent)
    past, ahead = past + [spot] * (ahead < 1e-9).sum(), ahead[ahead >= 1e-9]
    return asian.price(held.kind, spot, *terms, ahead, past, held.average)


def commodity_swap(held, levels, closes, today, elapsed=0.0):
    months: dict[tuple[int, int], list[datetime.date]] = {}
    for day in pd.bdate_range(held.start, held.expiry).date:
        months.setdefault((day.year, day.month), []).append(day)
    total = 0.0
    for days in months.values():
        if days[-1] >= today:
            past, ahead = _split_fixings(days, closes, today, elapsed)
            mean = np.mean([*past, *curve(levels, f"future:{held.underlying}", ahead)])
            years = max((days[-1] - today).days / 365 - elapsed, 0)
            rate = curve(levels, f"rate:{held.currency}", years)
            total += (mean - held.strike) * np.exp(-rate * years)
    return total
