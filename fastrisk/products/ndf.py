"""Non-deliverable forwards."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Indices, Ints, Mask
from fastrisk.errors import InputError
from fastrisk.market.factors import pair_code
from fastrisk.market.levels import Levels
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.linear import Discounting
from fastrisk.products.accruals import flows, unknown
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY, between, day


@dataclass(frozen=True)
class Ndf(Position):
    """A `Forward` whose gain is fixed at the market's spot rate of `fixing_date`, and paid in
    `currency` on `expiry`.

    `currency` is by default USD if the pair has it, and else the pair's first. Without a
    `fixing_date` it is not fixed until its expiry.
    """

    underlying: str
    quantity: float
    strike: float
    expiry: datetime.date
    _: KW_ONLY
    fixing_date: datetime.date | None = None
    currency: str | None = None


class Ndfs(Product):
    position = Ndf
    types: ClassVar = {"ndf": {}}
    terms: ClassVar = {
        "underlying": NAME,
        "quantity": QUANTITY,
        "strike": between("strike", above=0),
        "expiry": day("expiry"),
        "fixing_date": day("fixing_date"),
        "currency": CURRENCY,
    }
    linked = ("underlying", "currency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        pair, currency = pair_code(values[0]), values[1]
        if currency not in (None, pair[:3], pair[3:]):
            raise InputError(f"an NDF on {pair} is settled in one of those, not in {currency}")
        return pair, currency or ("USD" if pair.endswith("USD") else pair[:3])

    def check(self, fields: Mapping[str, Any]) -> None:
        if (fixing := fields["fixing_date"]) and fixing > fields["expiry"]:
            raise InputError(f"its fixing_date, {fixing}, comes after its expiry")

    def suspects(self, trades: Trades) -> Mask:
        return trades["fixing_date"].days > trades["expiry"].days

    def last_days(self, trades: Trades) -> Ints:
        return trades["expiry"].days

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
        found, places = trades.distinct(lambda *x: x, "underlying", "currency")
        for number, (pair, currency) in enumerate(found):
            rows = np.flatnonzero(places == number)
            try:
                yield from _legs(trades.take(rows), rows, pair, currency, market)
            except InputError as error:
                raise PositionError(rows[0], error) from None


def _legs(
    trades: Trades, rows: Indices, pair: str, currency: str, market: Levels
) -> Iterator[Legs]:
    bought, strike, due = (
        trades["quantity"].numbers,
        trades["strike"].numbers,
        trades["expiry"].days,
    )
    fixing = np.where(trades["fixing_date"].is_date, trades["fixing_date"].days, due)
    for side, amounts in (pair[:3], bought), (pair[3:], -bought * strike):
        yield replace(flows(Discounting(side), rows, amounts, due), last=fixing - 1)

    at = np.minimum(market.rows_from(fixing), len(market) - 1)
    spot = np.where(market.days[at] == fixing, 1.0, np.nan)
    for column, power in market.table.spot(pair):
        level = market.values[at, column]
        spot *= np.where(level > 0, level, np.nan) ** power
    gain = bought * (spot - strike) / (spot if currency == pair[:3] else 1)
    known, lacking = ~np.isnan(gain), np.isnan(gain) & (fixing <= market.days[-1])
    yield flows(Discounting(currency), rows[known], gain[known], due[known], fixing[known])
    yield unknown(
        currency, f"fx:{pair}", rows[lacking], fixing[lacking], fixing[lacking], due[lacking]
    )
