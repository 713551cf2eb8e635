"""The two approaches side by side, carried through to the capital ratio."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fastrisk._base.checks import number
from fastrisk.capital.internal import InternalModelCharge
from fastrisk.capital.rules import ASSETS_PER_CHARGE, capital_ratio
from fastrisk.capital.standard import StandardisedCharge
from fastrisk.capital.statement import Statement
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Statement):
    """What `compare` found. The mappings have the keys "standardised" and "internal".

    Attributes
    ----------
    risk_weighted_assets
        `other_assets` + 12.5 x the charge.
    capital_ratio
        `capital` over that; empty if no capital was given.
    """

    as_of: datetime.date
    base: str
    capital: float | None
    other_assets: float
    risk_weighted_assets: Mapping[str, float]
    capital_ratio: Mapping[str, float]
    standardised: StandardisedCharge
    internal: InternalModelCharge | None

    def to_frame(self) -> pd.DataFrame:
        """A column for each approach: its charges, their total, and what follows from that."""
        import pandas as pd

        approaches = _named(self.standardised, self.internal)
        charges = pd.DataFrame({name: result.charges for name, result in approaches.items()})
        sums = {
            "total": {name: result.total for name, result in approaches.items()},
            "risk_weighted_assets": self.risk_weighted_assets,
            **({"capital_ratio": self.capital_ratio} if self.capital_ratio else {}),
        }
        return pd.concat([charges, pd.DataFrame(sums).T]).rename_axis("item")

    def workings(self) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        for result in _named(self.standardised, self.internal).values():
            tables |= dict(list(result.workings().items())[:-1])
        return tables | {"Capital for market risk": self.to_frame()}

    def _heading(self) -> str:
        return "\n".join(r._heading() for r in _named(self.standardised, self.internal).values())


def compare(
    standardised: StandardisedCharge,
    internal: InternalModelCharge | None = None,
    *,
    capital: float | None = None,
    other_assets: float = 0.0,
) -> Comparison:
    """Both charges, with the risk-weighted assets and the capital ratio that each leads to.

    Parameters
    ----------
    standardised, internal
        The results of `standardised` and `internal_model`, for the same day and base currency.
    capital
        The bank's eligible capital.
    other_assets
        As in `capital_ratio`.
    """
    if not (
        isinstance(standardised, StandardisedCharge)
        and isinstance(internal, InternalModelCharge | None)
    ):
        raise InputError("compare takes the results of standardised and of internal_model")
    if internal and (internal.as_of, internal.base) != (standardised.as_of, standardised.base):
        raise InputError(
            f"the standardised charge is in {standardised.base} on {standardised.as_of}, but the "
            f"internal-model charge is in {internal.base} on {internal.as_of}"
        )
    if (others := number(other_assets, "other_assets")) < 0:
        raise InputError(f"other_assets must be zero or more; got {others:g}")
    totals = {name: result.total for name, result in _named(standardised, internal).items()}
    funds = None if capital is None else number(capital, "capital")
    return Comparison(
        as_of=standardised.as_of,
        base=standardised.base,
        capital=funds,
        other_assets=others,
        risk_weighted_assets={name: others + ASSETS_PER_CHARGE * x for name, x in totals.items()},
        capital_ratio={
            name: capital_ratio(funds, x, others) for name, x in totals.items() if funds is not None
        },
        standardised=standardised,
        internal=internal,
    )


def _named(
    standardised: StandardisedCharge, internal: InternalModelCharge | None
) -> dict[str, StandardisedCharge | InternalModelCharge]:
    return {"standardised": standardised, **({"internal": internal} if internal else {})}
