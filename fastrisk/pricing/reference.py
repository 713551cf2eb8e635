"""What a future or an option refers to, and the kinds of leg that read it (``underlying.h``)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market.factors import FUTURE, NORMAL_VOL, VOL, as_pair
from fastrisk.market.levels import Levels
from fastrisk.market.table import Route
from fastrisk.pricing.european import EUROPEAN, Underlying, vols_at
from fastrisk.pricing.kind import LegKind


class Reference(NamedTuple):
    """An underlying, and those terms of a contract on it that a whole group of legs shares.

    Attributes
    ----------
    source
        Where its price comes from. A "pair" and a "stock" are carried to the date at the rates; a
        "price" is a future's own; a "curve" is a commodity's.
    on_future, lag
        Whether exercise delivers a future, and the years from the option's expiry to that one's.
    dividends
        Pairs of an ex-date, as a whole number, and an amount.
    """

    currency: str
    name: str
    source: Literal["pair", "stock", "price", "curve"]
    dividend_yield: float = 0.0
    on_future: bool = False
    lag: float = 0.0
    american: bool = False
    dividends: tuple[tuple[int, float], ...] = ()

    @classmethod
    def of(cls, on: Underlying, market: Levels) -> Reference:
        if is_commodity(market, on):
            return cls(on.currency, on.name, "curve", on_future=True)
        return cls(on.currency, on.name, "stock" if on.is_stock else "pair", on.dividend_yield)

    @property
    def underlying(self) -> Underlying:
        return Underlying(self.currency, self.name, self.source != "pair", self.dividend_yield)

    def history(self, market: Levels) -> Floats:
        """Its spot on each day, or NaN. A commodity's is its curve's first price."""
        if self.source == "curve":
            return market.values[:, market.table.curve_of(FUTURE.name, self.name).nodes[0][0]]
        spots = np.ones(len(market))
        with np.errstate(all="ignore"):
            for column, power in self.underlying.spot(market):
                levels = market.values[:, column]
                spots = spots * levels if power > 0 else spots / levels
        return spots


def is_commodity(market: Levels, on: Underlying) -> bool:
    """Whether the market has a curve of forward prices for it. That is read before any spot."""
    return on.is_stock and market.table.has_curve(FUTURE.name, on.name)


def has_surface(market: Levels, name: str) -> bool:
    """Whether the market has vols by strike for an underlying, or for the inverse pair."""
    has = market.table.has_surface
    return has(VOL.name, name) or (has(VOL.name, name[3:] + name[:3]) and bool(as_pair(name)))


def is_normal(market: Levels, name: str) -> bool:
    return market.table.has_curve(NORMAL_VOL.name, name)


class OnReference(LegKind):
    """Legs whose keys are a `Reference`."""

    reads_vol: ClassVar[bool] = True

    def inputs(self, market: Levels) -> Sequence[Callable[[Reference], Route]]:
        table = market.table
        spot, _, _, _, reversals, butterflies = EUROPEAN.inputs(market)

        def domestic(key: Reference) -> Route:
            return table.curve(key.currency).nodes if self.discounts(key) else ()

        def foreign(key: Reference) -> Route:
            if key.source == "pair":
                return table.curve(key.name[:3]).nodes
            return domestic(key) if key.source == "price" else ()

        def by_expiry(key: Reference) -> bool:
            return self.reads_vol and not has_surface(market, key.name)

        def vols(key: Reference) -> Route:
            if not (self.reads_vol and is_normal(market, key.name)):
                return table.vols(key.name).nodes if by_expiry(key) else ()
            if table.quoted(VOL.name, key.name) or has_surface(market, key.name):
                raise MarketDataError(
                    f"the market has both vol:{key.name} and normal_vol:{key.name}; keep one"
                )
            if not self.may_be_normal(key):
                raise InputError(
                    f"normal_vol:{key.name} prices only European options on a future; this one "
                    f"needs vol:{key.name} in its place"
                )
            return table.curve_of(NORMAL_VOL.name, key.name).nodes

        def forwards(key: Reference) -> Route:
            return table.curve_of(FUTURE.name, key.name).nodes if key.source == "curve" else ()

        def surface(key: Reference) -> Route:
            if not self.reads_vol or by_expiry(key):
                return ()
            return table.surface_of(VOL.name, key.name).nodes

        return [
            lambda key: () if key.source == "curve" else spot(key.underlying),
            domestic,
            foreign,
            vols,
            lambda key: reversals(key.underlying) if by_expiry(key) else (),
            lambda key: butterflies(key.underlying) if by_expiry(key) else (),
            forwards,
            surface,
        ]

    def constants(self, market: Levels, key: Reference) -> tuple[float, ...]:
        return *EUROPEAN.constants(market, key.underlying), key.on_future, key.lag

    def discounts(self, key: Reference) -> bool:
        """Whether the legs read their currency's rates."""
        return True

    def may_be_normal(self, key: Reference) -> bool:
        return False

    def diagnose(
        self, market: Levels, key: Reference, years: Floats, levels: Floats, when: str
    ) -> None:
        if not self.reads_vol or is_normal(market, key.name):
            return
        if key.source == "curve":
            columns, tenors = np.array(market.table.curve_of(FUTURE.name, key.name).nodes).T
            prices = np.interp(years + key.lag, tenors, levels[columns.astype(int)])
            if (least := np.nanmin(prices, initial=np.inf)) <= 0:
                raise MarketDataError(
                    f"future:{key.name} is {least:g} {when}, where no lognormal option has a "
                    f"value; give the market normal_vol:{key.name} in place of vol:{key.name}"
                )
        elif key.source != "pair" and (price := levels[market.table.price(key.name)[0][0]]) <= 0:
            raise MarketDataError(f"price:{key.name} is {price:g} {when}")
        elif not has_surface(market, key.name) and len(ahead := np.unique(years[years > 0])):
            vols_at(market, key.underlying, ahead, np.ones(len(ahead)), levels, when)
