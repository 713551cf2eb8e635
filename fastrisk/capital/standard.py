"""The standardised charge of a whole book."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import choice
from fastrisk._base.dates import DateLike
from fastrisk.capital.exposures import Debt, Exposures, OptionPosition, RatePosition
from fastrisk.capital.ladder import (
    LOW_COUPON_EDGES,
    Ladder,
    duration_ladder,
    maturity_bands,
    maturity_ladder,
    slot,
)
from fastrisk.capital.rules import (
    COMMODITY_GROSS_RATE,
    COMMODITY_RATE,
    CURRENCY_RATE,
    EQUITY_RATE,
    currency_shorthand,
)
from fastrisk.capital.statement import Statement
from fastrisk.market import Market
from fastrisk.market.history import levels_of
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects

if TYPE_CHECKING:
    import pandas as pd

GOLD = "XAU"


@dataclass(frozen=True, eq=False, repr=False)
class StandardisedCharge(Statement):
    """The standardised charge. Amounts are in `base`; printing it shows all of `workings()`.

    Attributes
    ----------
    method : {"maturity", "duration"}
    charges
        By kind of risk: "interest_specific", "interest_general", "currency", "equity_specific",
        "equity_general", "gamma" and "vega"; and "commodity" if the book holds any.
    total
        Their sum.
    ladders
        The general interest-rate charge, by currency.
    """

    as_of: datetime.date
    base: str
    method: str
    exempt_domestic: bool
    charges: Mapping[str, float]
    total: float
    ladders: Mapping[str, Ladder]
    _tables: Mapping[str, pd.DataFrame]

    def to_frame(self) -> pd.DataFrame:
        """The charge for each kind of risk, and the total."""
        import pandas as pd

        return pd.DataFrame({"charge": {**self.charges, "total": self.total}}).rename_axis("item")

    def workings(self) -> dict[str, pd.DataFrame]:
        workings = {title: table.copy() for title, table in self._tables.items()}
        return {**workings, "Standardised charge": self.to_frame()}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"workings": self._records(self._tables)}

    def _heading(self) -> str:
        return f"Standardised approach, {self.method} method, on {self.as_of}, in {self.base}"


def standardised(
    book: Portfolio,
    market: Market,
    *,
    as_of: DateLike | None = None,
    method: str = "maturity",
    exempt_domestic: bool = False,
    commodities: Collection[str] = (),
) -> StandardisedCharge:
    """Capital for market risk by the standardised rules of the 1996 Amendment.

    - Debt: specific risk by `specific_weight`, and general risk by one ladder for each currency.
      A forward is two zero-coupon legs.
    - Currencies: `currency_shorthand` on present values and option deltas. XAU is gold.
    - Equities: 8% of the gross position, and 8% of the net in each currency's market.
    - Commodities, by the simplified approach: 15% of the net in each, and 3% of the gross.
    - Options, by delta-plus: for each pair or stock market, the net of gamma x (8% of spot)^2 / 2
      if negative, and the absolute net of vega x 25% of the vol.

    Parameters
    ----------
    as_of
        By default the market's last day.
    method : {"maturity", "duration"}
        For general interest-rate risk: `maturity_ladder` or `duration_ladder`.
    exempt_domestic
        Whether government debt in the book's base currency bears no specific risk, as a national
        supervisor may allow.
    commodities
        The assets with a ``price:`` factor that are commodities. The others are equities.
    """
    choice(method, "method", ("maturity", "duration"))
    check_subjects(book, market)
    named = [commodities] if isinstance(commodities, str) else list(commodities)
    for name in named:
        levels_of(market).table.price(name)  # raises if the market has none
    held = Exposures(book.prepare(market, as_of), exempt_domestic, method, commodities=named)
    tables: dict[str, pd.DataFrame] = {}
    specific = specific_risk(held.debt, tables)
    ladders = _general_risk(held.rates, method, tables)
    charges = {
        "interest_specific": specific,
        "interest_general": float(sum(ladder.total for ladder in ladders.values())),
        "currency": _currency_risk(held.currencies, book.base, tables),
        **_equity_risk(held.equities, tables),
        **_commodity_risk(held.commodities, tables),
        **_option_risk(held.options, tables),
    }
    return StandardisedCharge(
        as_of=market.at(as_of).date,
        base=book.base,
        method=method,
        exempt_domestic=exempt_domestic,
        charges=charges,
        total=sum(charges.values()),
        ladders=ladders,
        _tables={title: table for title, table in tables.items() if len(table)},
    )


def specific_risk(debt: Sequence[Debt], tables: dict[str, pd.DataFrame]) -> float:
    frame = _frame(debt, Debt._fields)
    tables["Specific risk of debt"] = frame
    frame["charge"] = frame["value"].abs() * frame["weight"]
    return float(frame["charge"].sum())


def _general_risk(
    positions: Sequence[RatePosition], method: str, tables: dict[str, pd.DataFrame]
) -> dict[str, Ladder]:
    ladders = {}
    for currency in sorted({position.currency for position in positions}):
        frame = _frame([p for p in positions if p.currency == currency], RatePosition._fields)
        amounts, years, coupons = frame[["amount", "years", "coupon"]].to_numpy(float).T
        frame = frame.drop(columns="currency")
        if method == "maturity":
            ladder, bands = maturity_ladder(amounts, years, coupons), maturity_bands(years, coupons)
        else:
            ladder, bands = duration_ladder(amounts, years), slot(years, LOW_COUPON_EDGES)
            frame = frame.drop(columns="coupon").rename(columns={"years": "duration"})
        ladders[currency] = ladder
        tables[f"{currency} interest-rate positions"] = frame.assign(band=bands + 1)
        tables[f"{currency} ladder"] = ladder.bands().iloc[np.unique(bands)].reset_index()
        tables[f"{currency} offsets"] = ladder.to_frame().reset_index(names="step")
    return ladders


def _currency_risk(
    positions: Mapping[str, float], base: str, tables: dict[str, pd.DataFrame]
) -> float:
    foreign = {currency: net for currency, net in sorted(positions.items()) if currency != base}
    tables["Net currency positions"] = _frame(list(foreign.items()), ("currency", "net"))
    gold, nets = foreign.pop(GOLD, 0.0), np.array(list(foreign.values()))
    charge = currency_shorthand(nets, gold=gold)
    if foreign or gold:
        sides = nets[nets > 0].sum(), abs(nets[nets < 0].sum()), abs(gold)
        tables["Currency shorthand"] = _frame(
            [(*sides, charge / CURRENCY_RATE, charge)],
            ("long", "short", "gold", "overall", "charge"),
        )
    return charge


def _equity_risk(
    positions: Mapping[tuple[str, str], float], tables: dict[str, pd.DataFrame]
) -> dict[str, float]:
    frame = _frame([(*key, net) for key, net in positions.items()], ("market", "stock", "net"))
    markets = frame.assign(gross=frame["net"].abs()).groupby("market")[["gross", "net"]].sum()
    markets["specific"], markets["general"] = (
        EQUITY_RATE * markets["gross"],
        EQUITY_RATE * markets["net"].abs(),
    )
    tables["Net equity positions"], tables["Equity risk"] = frame, markets.reset_index()
    return {f"equity_{risk}": float(markets[risk].sum()) for risk in ("specific", "general")}


def _commodity_risk(
    positions: Mapping[tuple[str, int], float], tables: dict[str, pd.DataFrame]
) -> dict[str, float]:
    if not positions:
        return {}
    rows = [(name, abs(net), net) for (name, _), net in positions.items()]
    frame = _frame(rows, ("commodity", "gross", "net")).groupby("commodity").sum()
    frame["charge"] = COMMODITY_RATE * frame["net"].abs() + COMMODITY_GROSS_RATE * frame["gross"]
    tables["Commodity risk"] = frame.reset_index()
    return {"commodity": float(frame["charge"].sum())}


def _option_risk(
    positions: Sequence[OptionPosition], tables: dict[str, pd.DataFrame]
) -> dict[str, float]:
    frame = _frame(positions, OptionPosition._fields)
    nets = frame.groupby("group")[["gamma", "vega"]].sum()
    nets["gamma_charge"], nets["vega_charge"] = (
        nets["gamma"].clip(upper=0).abs(),
        nets["vega"].abs(),
    )
    tables["Options by delta-plus"], tables["Gamma and vega"] = frame, nets.reset_index()
    return {greek: float(nets[f"{greek}_charge"].sum()) for greek in ("gamma", "vega")}


def _frame(rows: Sequence[tuple[Any, ...]], columns: Sequence[str]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))
