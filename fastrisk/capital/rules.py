"""The standardised charges other than the ladder: specific, currency, equity and option risk.

Source: Basel Committee, Amendment to the Capital Accord to incorporate market risks, parts A.1 to
A.5, with the specific-risk table of Basel II, paragraph 710.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import number
from fastrisk.bonds.issuers import RATINGS, standing
from fastrisk.capital.ladder import columns, slot
from fastrisk.errors import InputError

CURRENCY_RATE = 0.08
EQUITY_RATE = 0.08  # of the gross position, and again of the net
COMMODITY_RATE = 0.15  # of the net position, and the shift for gamma
COMMODITY_GROSS_RATE = 0.03
SPOT_SHIFT = 0.08  # for gamma
VOL_SHIFT = 0.25  # of the vol itself, for vega
ASSETS_PER_CHARGE = 12.5  # the inverse of the 8% minimum ratio

_BY_TERM = (0.0025, 0.01, 0.016)  # up to 6 months, up to 24 months, beyond


def specific_weight(category: str, rating: str | None, years: float) -> float:
    """The specific-risk charge on a debt position, as a share of its absolute market value.

    Parameters
    ----------
    category : {"government", "qualifying", "other"}
    rating
        On the scale of S&P and Fitch or of Moody's; None, "NR" or "unrated" if there is none.
    years
        To final maturity, for a floating-rate note too.

    Examples
    --------
    >>> specific_weight("government", "Baa2", 1.5)
    0.01
    """
    kind, grade = standing(category, rating)
    if kind is None:
        raise InputError("specific risk needs a category: government, qualifying or other")
    by_term = _BY_TERM[slot(number(years, "years", above=0), (0.5, 2))]

    def at_least(floor: str) -> bool:
        return grade in RATINGS[: RATINGS.index(floor) + 1]

    if kind == "qualifying":
        if grade in RATINGS and not at_least("BBB-"):
            raise InputError(
                f"a qualifying issue is investment grade; one rated {grade} is 'other'"
            )
        return by_term
    if grade not in RATINGS:
        return 0.08
    if kind == "other":
        return 0.08 if at_least("BB-") else 0.12
    if at_least("BBB-"):
        return 0.0 if at_least("AA-") else by_term
    return 0.08 if at_least("B-") else 0.12


def currency_shorthand(positions: ArrayLike, *, gold: float = 0.0) -> float:
    """8% of the larger of the summed long and the summed short positions, plus 8% of |gold|.

    `positions` has the net position in each foreign currency, valued in the reporting currency.

    Examples
    --------
    >>> currency_shorthand([50, 100, 150, -20, -180], gold=-35)
    26.8
    """
    (nets,) = columns(positions=positions)
    larger = max(np.maximum(nets, 0).sum(), np.maximum(-nets, 0).sum())
    return CURRENCY_RATE * (float(larger) + abs(number(gold, "gold")))


def capital_ratio(capital: float, market_charge: float, other_assets: float = 0.0) -> float:
    """capital / (other_assets + 12.5 x market_charge).

    `other_assets` are the risk-weighted assets for credit and operational risk, without the
    trading-book securities that already bear a specific-risk charge.
    """
    charge, others = number(market_charge, "market_charge"), number(other_assets, "other_assets")
    if min(charge, others) < 0 or charge + others == 0:
        raise InputError(
            "market_charge and other_assets must be zero or more, and not both zero; "
            f"got {charge:g} and {others:g}"
        )
    return number(capital, "capital") / (others + ASSETS_PER_CHARGE * charge)
