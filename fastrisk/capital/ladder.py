"""General interest-rate risk of one currency, by the maturity or the duration method.

Source: Basel Committee, Amendment to the Capital Accord to incorporate market risks, part A.1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrisk._base.checks import Floats, finite, require
from fastrisk._base.results import Result, figure, table
from fastrisk.bonds.labels import by_label
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Upper edges in years, inclusive; the last band has none.
HIGH_COUPON_EDGES = (1 / 12, 0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20)
LOW_COUPON_EDGES = (1 / 12, 0.25, 0.5, 1, 1.9, 2.8, 3.6, 4.3, 5.7, 7.3, 9.3, 10.6, 12, 20)
LOW_COUPON = 0.03

_WEIGHTS = np.array([0, 20, 40, 70, 125, 175, 225, 275, 325, 375, 450, 525, 600, 800, 1250]) / 1e4
_YIELD_CHANGES = np.array([100, 100, 100, 100, 90, 80, 75, 75, 70, 65, 60, 60, 60, 60, 60]) / 1e4
_ZONES = np.repeat([1, 2, 3], [4, 3, 8])

_VERTICAL = {"maturity": 0.10, "duration": 0.05}
_WITHIN = {1: 0.4, 2: 0.3, 3: 0.3}
_BETWEEN = {(1, 2): 0.4, (2, 3): 0.4, (1, 3): 1.0}  # in the order in which zones offset


@dataclass(frozen=True, eq=False, repr=False)
class Ladder(Result):
    """The general interest-rate charge of one currency, and how it comes about.

    Attributes
    ----------
    method : {"maturity", "duration"}
    long, short : shape (15,)
        The amounts in each band; both are positive.
    weighted_long, weighted_short : shape (15,)
        The same, times the risk weight, or times duration and the assumed change in yield.
    matched
        The weighted amount that offsets at each step: "vertical", "zone_1" to "zone_3",
        "zones_1_2", "zones_2_3" and "zones_1_3"; and as "net", what is left.
    charges
        The charge for each of those steps.
    vertical, horizontal, net, total
        The charge within bands, within and between zones, on the net position, and their sum.
    """

    method: str
    long: Floats
    short: Floats
    weighted_long: Floats
    weighted_short: Floats
    matched: Mapping[str, float]
    charges: Mapping[str, float]
    vertical: float
    horizontal: float
    net: float
    total: float

    def bands(self) -> pd.DataFrame:
        """The ladder, one row for each of its 15 bands. A coupon is low if it is below 3%."""
        import pandas as pd

        if self.method == "maturity":
            rule = {
                "high_coupon": [*_band_names(HIGH_COUPON_EDGES), "", ""],
                "low_coupon": _band_names(LOW_COUPON_EDGES),
                "weight": _WEIGHTS,
            }
        else:
            rule = {"duration": _band_names(LOW_COUPON_EDGES), "yield_change": _YIELD_CHANGES}
        amounts = ("long", "short", "weighted_long", "weighted_short")
        return pd.DataFrame(
            {
                "zone": _ZONES,
                **rule,
                **{name: vars(self)[name] for name in amounts},
            },
            index=pd.RangeIndex(1, len(_ZONES) + 1, name="band"),
        )

    def to_frame(self) -> pd.DataFrame:
        """Each step's matched amount, the part of it that is charged, and the charge."""
        import pandas as pd

        return pd.DataFrame(
            {"matched": self.matched, "rate": _rates(self.method), "charge": self.charges}
        )

    def __repr__(self) -> str:
        used = self.bands()[(self.long > 0) | (self.short > 0)].reset_index()
        heading = f"General interest-rate risk, {self.method} method: {figure(self.total)}"
        return f"{heading}\n{table(used)}\n\n{table(self.to_frame())}"


def maturity_ladder(amounts: ArrayLike, years: ArrayLike, coupons: ArrayLike) -> Ladder:
    """The general interest-rate charge of one currency by the maturity method.

    Each amount is weighted by its time band. The charge is the net weighted position, plus 10% of
    what offsets within bands, 40, 30 and 30% of what offsets within the three zones, 40% between
    neighbouring zones and 100% between zones 1 and 3.

    Parameters
    ----------
    amounts
        Market values, long positive.
    years
        To maturity, or to the next reset of a floating rate. A band includes its upper edge.
    coupons
        Decimals. Below 3% the bands are shorter. One number serves for all.

    Examples
    --------
    >>> maturity_ladder([1000, -400], [4.5, 0.75], 0.06).total
    27.5
    """
    amounts, years, coupons = by_label(amounts=amounts, years=years, coupons=coupons)
    values, terms, rates = columns(amounts=amounts, years=years, coupons=coupons)
    require(terms >= 0, terms, "years", "zero or more", years)
    require(np.abs(rates) < 1, rates, "coupons", "decimals (0.05 for 5%)", coupons)
    bands = maturity_bands(terms, rates)
    return _ladder("maturity", bands, values, values * _WEIGHTS[bands])


def duration_ladder(amounts: ArrayLike, durations: ArrayLike) -> Ladder:
    """The general interest-rate charge of one currency by the duration method.

    Each market value is multiplied by its modified duration and by the assumed change in yield,
    1% down to 0.6%, of the band that this duration falls in. Offsets are charged as in
    `maturity_ladder`, but at 5% within bands.
    """
    amounts, durations = by_label(amounts=amounts, durations=durations)
    values, years = columns(amounts=amounts, durations=durations)
    require(years >= 0, years, "durations", "zero or more", durations)
    bands = slot(years, LOW_COUPON_EDGES)
    return _ladder("duration", bands, values, values * years * _YIELD_CHANGES[bands])


def slot(years: ArrayLike, edges: tuple[float, ...]) -> NDArray[np.intp]:
    """Each term's band, from 0. A term that misses an edge by rounding alone is on that edge."""
    return np.asarray(np.searchsorted(np.add(edges, 1e-9), years))


def maturity_bands(years: Floats, coupons: Floats) -> NDArray[np.intp]:
    """Each position's band under the maturity method, from 0."""
    low = coupons < LOW_COUPON - 1e-9
    return np.where(low, slot(years, LOW_COUPON_EDGES), slot(years, HIGH_COUPON_EDGES))


def yield_change(years: float) -> tuple[int, float]:
    """The band of a zero-coupon bond, from 0, and the change in yield that is assumed there."""
    band = int(slot(years, LOW_COUPON_EDGES))
    return band, float(_YIELD_CHANGES[band])


def columns(**named: ArrayLike) -> list[Floats]:
    """The arguments as finite vectors of one length; a single number is repeated."""
    arrays = [finite(data, name) for name, data in named.items()]
    shapes = {array.shape for array in arrays} - {()} or {(1,)}
    if len(shapes) > 1 or len(min(shapes)) > 1:
        got = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"{', '.join(named)} must be series of one length; got shapes {got}")
    return [np.broadcast_to(array, min(shapes)) for array in arrays]


def _ladder(method: str, bands: NDArray[np.intp], amounts: Floats, weighted: Floats) -> Ladder:
    long, short, weighted_long, weighted_short = (
        np.bincount(bands, np.maximum(side, 0), len(_ZONES)).astype(np.float64)
        for side in (amounts, -amounts, weighted, -weighted)
    )
    matched = {"vertical": float(np.minimum(weighted_long, weighted_short).sum())}
    left = {}
    for zone in _WITHIN:
        nets = (weighted_long - weighted_short)[zone == _ZONES]
        matched[f"zone_{zone}"] = float(min(nets[nets > 0].sum(), abs(nets[nets < 0].sum())))
        left[zone] = float(nets.sum())
    for a, b in _BETWEEN:
        opposed = min(left[a], left[b]) < 0 < max(left[a], left[b])
        matched[f"zones_{a}_{b}"] = offset = min(abs(left[a]), abs(left[b])) if opposed else 0.0
        for zone in (a, b):
            left[zone] -= float(np.copysign(offset, left[zone]))
    matched["net"] = abs(sum(left.values()))

    charges = {step: rate * matched[step] for step, rate in _rates(method).items()}
    return Ladder(
        method,
        long,
        short,
        weighted_long,
        weighted_short,
        matched,
        charges,
        vertical=charges["vertical"],
        horizontal=sum(charge for step, charge in charges.items() if step.startswith("zone")),
        net=charges["net"],
        total=sum(charges.values()),
    )


def _rates(method: str) -> dict[str, float]:
    return {
        "vertical": _VERTICAL[method],
        **{f"zone_{zone}": rate for zone, rate in _WITHIN.items()},
        **{f"zones_{a}_{b}": rate for (a, b), rate in _BETWEEN.items()},
        "net": 1.0,
    }


def _band_names(edges: tuple[float, ...]) -> list[str]:
    names = [
        f"{12 * low:g}-{12 * high:g}M" if high <= 1 else f"{low:g}-{high:g}Y"
        for low, high in pairwise((0, *edges))
    ]
    return [*names, f"over {edges[-1]}Y"]
