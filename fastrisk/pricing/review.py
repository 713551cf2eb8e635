"""Warnings about one day's quotes, and about approximations that they strain."""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from fastrisk import options
from fastrisk._base.checks import Floats, Indices, Mask
from fastrisk.errors import AccuracyWarning, DataWarning
from fastrisk.market.factors import RATE, RR25, VOL, as_pair
from fastrisk.market.table import Curve
from fastrisk.options.asians import TOLERATED_ERROR, lognormal_error
from fastrisk.options.smile import raw_smile
from fastrisk.pricing.exotic import ASIAN
from fastrisk.pricing.reference import OnReference, has_surface
from fastrisk.pricing.valuation import Valuation

_ROUNDING = 1e-9
_WINGS = np.linspace(-1.645, 1.645, 23)  # deviations from the forward, out to a delta of about 5%


def review(book: Valuation) -> None:
    """Warn of faults in the smiles and surfaces that a book reads, and of inaccurate Asians."""
    if book.market.conventions:
        _review_smiles(book)
    if any(isinstance(table.kind, OnReference) for table in book.book.tables):
        _review_surfaces(book)
        _review_asians(book)


def _review_smiles(book: Valuation) -> None:
    market, table, doubted = book.market, book.market.table, []
    for column in book.columns[table.implied[book.columns]].tolist():
        kind, name, years, spelt, _ = table.factors[column]
        if kind == RR25.name and (smile := table.smile(name)):
            curves = table.vols(name), smile[1], smile[2]
            quotes = [float(np.interp(years, c.years, _levels(book, c))) for c in curves]
            rate = 0.0
            if as_pair(name) and table.has_curve(RATE.name, name[:3]):
                curve = table.curve(name[:3])
                rate = float(np.interp(years, curve.years, _levels(book, curve)))
            if _has_bad_wings(years, rate, *quotes, market.conventions[name]):
                doubted.append(spelt)
    if doubted:
        warnings.warn(
            f"the smiles of {', '.join(doubted[:4])}{' and more' if doubted[4:] else ''} on "
            f"{book.date} cannot be trusted in their wings: short of a delta of 5%, vanna-volga "
            "prices allow arbitrage or have had to be floored",
            AccuracyWarning,
            stacklevel=5,
        )


def _levels(book: Valuation, curve: Curve) -> Floats:
    return np.asarray(book.market.values[book.row].take(curve.array["column"]))


@lru_cache(maxsize=1024)
def _has_bad_wings(
    years: float, rate: float, atm: float, reversal: float, butterfly: float, convention: str
) -> bool:
    """False too if the quotes admit no smile at all, which is an error once it is read."""
    if not np.isfinite([rate, atm, reversal, butterfly]).all() or not 0 < atm < 10:
        return False
    strikes = np.exp(_WINGS * atm * np.sqrt(years))
    given = np.broadcast_arrays(1.0, strikes, years, rate, rate, atm, reversal, butterfly)
    if not np.isfinite(vols := raw_smile(np.array(given), convention)[0]).all():
        return False
    terms: dict[str, Any] = {"spot": 1, "domestic_rate": 0, "foreign_rate": 0, "expiry": years}
    calls, flat = (options.price("call", strike=strikes, vol=x, **terms) for x in (vols, atm))
    slopes, intrinsic = np.diff(calls) / np.diff(strikes), np.maximum(1 - strikes, 0)
    floored = calls - intrinsic < (flat - intrinsic) / 4
    return bool(floored.any() or _bent(slopes).any())


def _bent(slopes: Floats) -> Mask:
    """Which slopes of call prices between neighbouring strikes allow arbitrage."""
    wrong = (slopes > _ROUNDING) | (slopes < -1 - _ROUNDING)
    wrong[:-1] |= np.diff(slopes) < -_ROUNDING
    return wrong


def _review_surfaces(book: Valuation) -> None:
    table = book.market.table
    factors = [table.factors[column] for column in book.columns.tolist()]
    pillars = np.flatnonzero([factor.kind == VOL.name and factor.across > 0 for factor in factors])
    if not len(pillars):
        return
    own = [factors[number] for number in pillars.tolist()]
    subjects = np.unique([factor.subject for factor in own], return_inverse=True)[1]
    years, strikes = np.array([(factor.years, factor.across) for factor in own]).T
    vols = book.levels[pillars]
    faults = {
        "total variance falls from the tenor before": _falling(subjects, years, strikes, vols),
        "call prices are not falling and convex": _not_convex(subjects, years, strikes, vols),
    }
    for fault, found in faults.items():
        if len(found):
            names = ", ".join(own[place].name for place in np.unique(found)[:4])
            more = " and more" if len(np.unique(found)) > 4 else ""
            message = f"the vols of {book.date} allow arbitrage: {fault} at {names}{more}"
            warnings.warn(message, DataWarning, stacklevel=5)


def _falling(subjects: Indices, years: Floats, strikes: Floats, vols: Floats) -> Indices:
    order = np.lexsort((years, strikes, subjects))
    same = (np.diff(subjects[order]) == 0) & (np.diff(strikes[order]) == 0)
    return np.asarray(order[1:][same & (np.diff((vols**2 * years)[order]) < -_ROUNDING)])


def _not_convex(subjects: Indices, years: Floats, strikes: Floats, vols: Floats) -> Indices:
    rates: dict[str, Any] = {"domestic_rate": 0, "foreign_rate": 0}
    calls = options.price("call", spot=100, strike=strikes, expiry=years, vol=vols, **rates)
    same = (np.diff(subjects) == 0) & (np.diff(years) == 0)
    slopes = np.diff(calls) / np.where(same, np.diff(strikes), np.nan)
    return np.flatnonzero(_bent(slopes)) + 1


def _review_asians(book: Valuation) -> None:
    market = book.market
    for legs in book.legs(ASIAN):
        name, rows = legs.key.name, np.full(len(legs.owner), book.row)
        if has_surface(market, name):
            surface, forward = market.table.surface_of(VOL.name, name), np.full(len(rows), 100.0)
            vols = market.surface_at_each(surface, rows, legs.years, forward)
        else:
            vols = market.curve_at_each(market.table.vols(name), rows, legs.years)
        # The error grows with the variance that builds up while the average is being fixed.
        ahead, count = legs.terms["ahead"], legs.terms["count"]
        strain = vols**2 * ahead**2 / count * (1 - legs.terms["geometric"])
        if strain[worst := strain.argmax()] > 0:
            end = legs.years[worst]
            fixings = np.linspace(end, max(end - ahead[worst] / 261, 0), int(ahead[worst]), False)
            error = lognormal_error(vols[worst], fixings[::-1], int(count[worst]))
            if not error <= TOLERATED_ERROR:
                position = book.book.positions.name(book.owners[legs.owner[worst]])
                warnings.warn(
                    f"position {position}: at a vol of {vols[worst]:.3g} its average is far from "
                    f"lognormal, so its price may be wrong by about {error:.1%} of the spot",
                    AccuracyWarning,
                    stacklevel=5,
                )
