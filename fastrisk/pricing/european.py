"""European options on a currency pair or a stock, as a kind of leg."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import MarketDataError
from fastrisk.market.levels import Levels
from fastrisk.market.table import Route
from fastrisk.options.smile import CONVENTIONS, no_smile, raw_smile
from fastrisk.pricing.kind import LegKind


class Underlying(NamedTuple):
    """A pair whose second currency is `currency`, or a stock with a continuous yield."""

    currency: str
    name: str
    is_stock: bool = False
    dividend_yield: float = 0.0

    @classmethod
    def of(cls, currency: str, name: str, dividend_yield: float | None) -> Underlying:
        """A stock has a dividend yield, if only of 0, and a pair has none."""
        return cls(currency, name, dividend_yield is not None, dividend_yield or 0.0)

    def spot(self, market: Levels) -> Route:
        return market.table.price(self.name) if self.is_stock else market.table.spot(self.name)


class _European(LegKind):
    pricer, terms = "european", ("strike", "sign", "log_strike")
    vanilla = True

    def inputs(self, market: Levels) -> Sequence[Callable[[Underlying], Route]]:
        table = market.table

        def quotes(key: Underlying) -> tuple[Route, Route]:
            if (smile := table.smile(key.name)) is None:
                return (), ()
            _, reversals, butterflies = smile
            return reversals.nodes, butterflies.nodes

        return [
            lambda key: key.spot(market),
            lambda key: table.curve(key.currency).nodes,
            lambda key: () if key.is_stock else table.curve(key.name[:3]).nodes,
            lambda key: table.vols(key.name).nodes,
            lambda key: quotes(key)[0],
            lambda key: quotes(key)[1],
        ]

    def constants(self, market: Levels, key: Underlying) -> tuple[float, ...]:
        quoted = market.table.quoted("rr25", key.name) if market.conventions else None
        convention = CONVENTIONS.index(market.conventions[quoted]) if quoted else 0
        return key.dividend_yield, convention, quoted != key.name, market.sticky == "strike"

    def diagnose(
        self, market: Levels, key: Underlying, years: Floats, levels: Floats, when: str
    ) -> None:
        if key.is_stock and (price := levels[key.spot(market)[0][0]]) <= 0:
            raise MarketDataError(f"price:{key.name} is {price:g} {when}")
        if len(ahead := np.unique(years[years > 0])):
            vols_at(market, key, ahead, np.ones(len(ahead)), levels, when)


EUROPEAN = _European()


def terms_of(strike: Floats, sign: Floats) -> tuple[Floats, Floats, Floats]:
    """The `terms` of these legs. The sign is 1 for a call and -1 for a put."""
    with np.errstate(all="ignore"):  # a strike that is not positive is reported when it is priced
        return strike, sign, np.log(strike)


def vols_at(
    market: Levels, key: Underlying, years: Floats, strikes: Floats, levels: Floats, when: str
) -> Floats:
    """Each option's vol at `levels`, on the smile if there is one. `when` is for an error."""
    path, *curves = (find(key) for find in EUROPEAN.inputs(market))
    domestic, foreign, atm, reversal, butterfly = (
        np.interp(years, [at for _, at in nodes] or [0], [levels[c] for c, _ in nodes] or [0])
        for nodes in curves
    )
    if (name := market.table.quoted("rr25", key.name)) is None:
        return np.asarray(atm)
    spot = np.prod([levels[column] ** power for column, power in path])
    foreign += key.dividend_yield
    if name != key.name:  # the smile is quoted for the inverse pair
        spot, strikes, domestic, foreign = 1 / spot, 1 / strikes, foreign, domestic
    terms = [np.full(len(years), spot), strikes, years, domestic, foreign, atm, reversal, butterfly]
    found = raw_smile(np.array(terms), market.conventions[name])
    for i in np.flatnonzero(np.isnan(found[0]) & (years > 0))[:1]:
        raise MarketDataError(
            f"vol:{name} {atm[i]:.4g}, rr25:{name} {reversal[i]:.4g} and bf25:{name} "
            f"{butterfly[i]:.4g} admit no smile at {years[i]:.4g} years {when}: "
            + no_smile(atm[i], reversal[i], butterfly[i], found[1:, i])
        )
    return np.asarray(np.where(years > 0, found[0], atm))
