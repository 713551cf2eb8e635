"""The legs of users' own instruments, which are asked for them day by day."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastrisk._base.checks import Indices
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot
from fastrisk.portfolio.custom import batches
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.custom import Batch
from fastrisk.pricing.european import EUROPEAN, Underlying, terms_of
from fastrisk.pricing.formula import FORMULA, Reads
from fastrisk.pricing.kind import LegKind, Legs
from fastrisk.pricing.legs import CashFlows, European, Formula, Holding, Trade
from fastrisk.pricing.linear import FLOW, HOLDING, Asset, Discounting
from fastrisk.pricing.listed import europeans
from fastrisk.pricing.resolved import blame
from fastrisk.products.custom import CustomProduct, last_day
from fastrisk.products.product import Position, Product, alone, product_behind
from fastrisk.products.strikes import settlement_days


class _Collected:
    """Legs of one kind, as rows of market, owner, day, years, amount and terms."""

    def __init__(self, kind: LegKind) -> None:
        self.kind = kind
        self.keys: dict[Any, int] = {}
        self.rows: list[tuple[float, ...]] = []

    def add(self, key: Any, owner: int, day: int, years: float, *numbers: float) -> None:
        if not 0 <= years < np.inf:
            raise InputError(f"a leg is due at time {years}, which cannot be")
        self.rows.append((self.keys.setdefault(key, len(self.keys)), owner, day, years, *numbers))

    def legs(self, market: Levels) -> Legs:
        places, owners, days, years, amounts, *terms = np.array(self.rows, float).T
        days, more = days.astype(np.int32), {"terms": terms}
        if self.kind is EUROPEAN:
            more = {"terms": terms_of(*terms), "settles": settlement_days(market, days, years)}  # type: ignore[dict-item]
        return Legs(
            kind=self.kind,
            keys=list(self.keys),
            market=places.astype(np.int32),
            owner=owners.astype(np.intp),
            amount=amounts,
            years=years,
            first=days,
            last=days,
            **more,
        )


class InstrumentLegs:
    """What the instruments of a table consist of on some of a market's rows.

    Attributes
    ----------
    formulas
        By day, each with its owner.
    trades
        The built-in positions that came as legs, by product: each with its owner and day.
    """

    def __init__(self, table: TradeTable, market: Levels, rows: Indices, since: int) -> None:
        self._market = market
        self._kinds = {kind: _Collected(kind) for kind in (FLOW, HOLDING, EUROPEAN, FORMULA)}
        self.formulas: dict[int, list[tuple[int, Formula | Batch]]] = {}
        self._custom: list[tuple[CustomProduct, int]] = []
        self.trades: dict[Product, list[tuple[Any, int, int]]] = {}
        owners = np.fromiter(table.instruments, np.intp)
        for row in rows.tolist():
            today = Snapshot(market, row)
            day = today.date.toordinal()
            held = table.held_on(day)
            for owner in owners[slice(*owners.searchsorted([held.start, held.stop]))].tolist():
                try:
                    for leg in table.instruments[owner].legs(today):
                        self._add(leg, owner, day)
                except InputError as error:
                    listed = max(since, table.entries.first_day(day))
                    if not _ended_between(table.instruments[owner], listed, day):
                        raise blame(table, owner, error) from None
            self._add_batches(table, row, day)

    def _add_batches(self, table: TradeTable, row: int, day: int) -> None:
        for batch in batches(self._custom, self._market, row):
            owners = batch.owners.tolist()
            try:
                key = Reads(batch.words["currency"], batch.factors)
            except InputError as error:
                raise blame(table, owners[0], error) from None
            for owner in owners:
                self._kinds[FORMULA].add(key, owner, day, 0.0, 1.0)
            self.formulas.setdefault(day, []).append((owners[0], batch))
        self._custom.clear()

    def __iter__(self) -> Iterator[Legs]:
        for own in self._kinds.values():
            if own.rows and own.kind is EUROPEAN:
                yield from europeans(own.legs(self._market), self._market)
            elif own.rows:
                yield own.legs(self._market)

    def _add(self, leg: object, owner: int, day: int) -> None:
        if type(leg) is Holding:
            self._kinds[HOLDING].add(
                Asset(leg.currency, leg.underlying), owner, day, 0.0, leg.quantity
            )
        elif type(leg) is CashFlows:
            if len(leg.times) != len(leg.amounts):
                raise InputError("cash flows need as many amounts as times")
            key, flows = Discounting(leg.currency), self._kinds[FLOW]
            for years, amount in zip(leg.times, leg.amounts, strict=True):
                flows.add(key, owner, day, years, amount, leg.spread)
        elif type(leg) is European:
            on = Underlying.of(leg.currency, leg.underlying, leg.dividend_yield)
            currency = on.currency if on.is_stock else on.name[3:]
            if currency != leg.currency or leg.sign not in (1, -1):
                raise InputError(f"an option on {on.name} must be in {currency}, with sign 1 or -1")
            self._kinds[EUROPEAN].add(
                on, owner, day, leg.expiry, leg.quantity, leg.strike, leg.sign
            )
        elif type(leg) is Formula:
            self._kinds[FORMULA].add(Reads(leg.currency, tuple(leg.factors)), owner, day, 0.0, 1.0)
            self.formulas.setdefault(day, []).append((owner, leg))
        elif type(leg) is Trade and isinstance(leg.position, CustomProduct):
            self._custom.append((leg.position, owner))
        elif type(leg) is Trade:
            same = self.trades.setdefault(product_behind(leg.position), [])
            same.append((leg.position, owner, day))
        else:
            raise InputError(f"{leg!r} is not one of the kinds of leg")


def _ended_between(instrument: object, listed: int, today: int) -> bool:
    """Whether an instrument is of a product that has ended since the day `listed`."""
    if end := last_day(instrument):
        return listed <= end.toordinal() < today
    if not isinstance(instrument, Position):
        return False
    product = product_behind(instrument)
    with alone(instrument, product.position) as trades:
        last = product.last_days(trades)
    return last is not None and listed <= last.item() < today
