"""The simplified standardised approach (MAR40): the charges of 1996, each class scaled up."""

from __future__ import annotations

import datetime
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fastrisk._base.dates import DateLike
from fastrisk._base.results import figure
from fastrisk.capital.frtb.rules import RulesLike, load_rules
from fastrisk.capital.standard import StandardisedCharge, standardised
from fastrisk.capital.statement import Statement
from fastrisk.market import Market
from fastrisk.market.factors import as_pair
from fastrisk.portfolio import Portfolio

_OUTRIGHT = {
    "interest_rate": ("interest_specific", "interest_general"),
    "equity": ("equity_specific", "equity_general"),
    "commodity": ("commodity",),
    "fx": ("currency",),
}


@dataclass(frozen=True, eq=False, repr=False)
class SimplifiedCharge(Statement):
    """Capital under the simplified standardised approach, in the `base` currency.

    Attributes
    ----------
    total
        The sum of `charges`. `rwa` is 12.5 times it.
    charges, scalars
        By class ("interest_rate", "equity", "commodity", "fx"): the charge with its options, once
        scaled, and what scaled it.
    unscaled
        The charge under the rules of 1996, with its working.
    """

    total: float
    rwa: float
    charges: dict[str, float]
    scalars: dict[str, float]
    base: str
    as_of: datetime.date
    rules: str
    unscaled: StandardisedCharge

    def to_frame(self) -> pd.DataFrame:
        frame = _by_class(self.unscaled)
        frame["scalar"], frame["charge"] = pd.Series(self.scalars), pd.Series(self.charges)
        frame.loc["total"] = frame.drop(columns="scalar").sum()
        return frame

    def workings(self) -> dict[str, pd.DataFrame]:
        steps = self.unscaled.workings()
        steps["Charge before scaling"] = steps.pop("Standardised charge")
        return {**steps, "Simplified charge": self.to_frame()}

    def _heading(self) -> str:
        charge = f"{figure(self.total)} {self.base}"
        return f"FRTB simplified standardised charge on {self.as_of}: {charge} ({self.rules})"


def simplified(
    book: Portfolio,
    market: Market,
    *,
    as_of: DateLike | None = None,
    method: str = "maturity",
    exempt_domestic: bool = False,
    commodities: Collection[str] = (),
    rules: RulesLike = None,
) -> SimplifiedCharge:
    """Capital under the simplified standardised approach of the FRTB (Basel Framework, MAR40).

    The scalars are in `rules`. The other arguments are those of `fastrisk.capital.standardised`.
    """
    figures = load_rules(rules)
    settings: dict[str, Any] = {"method": method, "exempt_domestic": exempt_domestic}
    unscaled = standardised(book, market, as_of=as_of, commodities=commodities, **settings)
    scalars, parts = dict(figures["simplified"]), _by_class(unscaled).sum(axis=1)
    charges = {name: scalar * float(parts[name]) for name, scalar in scalars.items()}
    total = sum(charges.values())
    return SimplifiedCharge(
        total, 12.5 * total, charges, scalars, book.base, unscaled.as_of, figures["name"], unscaled
    )


def _by_class(unscaled: StandardisedCharge) -> pd.DataFrame:
    """Each class's charge on its positions, and that for the gamma and vega of its options."""
    tables, options = unscaled.workings(), dict.fromkeys(_OUTRIGHT, 0.0)
    commodities = set(tables["Commodity risk"]["commodity"]) if "Commodity risk" in tables else ()
    for row in tables.get("Gamma and vega", pd.DataFrame()).to_dict("records"):
        options[_class_of(row["group"], commodities)] += row["gamma_charge"] + row["vega_charge"]
    outright = {
        name: sum(unscaled.charges.get(key, 0.0) for key in keys)
        for name, keys in _OUTRIGHT.items()
    }
    return pd.DataFrame({"outright": outright, "options": options}).rename_axis("class")


def _class_of(group: str, commodities: Collection[str]) -> str:
    """Of a group within which gamma and vega net, such as "USD equities" or "EURUSD"."""
    if group.endswith(" equities"):
        return "equity"
    if " rates, band " in group:
        return "interest_rate"
    return "fx" if as_pair(group) and group not in commodities else "commodity"
