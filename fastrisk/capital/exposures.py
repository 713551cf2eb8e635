"""A book broken down into what the standardised rules charge for. Amounts are in its base."""

from __future__ import annotations

import datetime
import math
import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastrisk import options
from fastrisk._base.checks import Floats, choice
from fastrisk._core.bonds import add_months
from fastrisk.bonds.terms import schedule_of
from fastrisk.capital.rules import SPOT_SHIFT, VOL_SHIFT, specific_weight
from fastrisk.errors import DataWarning, InputError
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.pricing.european import EUROPEAN, vols_at
from fastrisk.pricing.kind import LiveLegs
from fastrisk.pricing.linear import FLOW, HOLDING, present_values
from fastrisk.products.bond import Bond, analytics_at_value


class Debt(NamedTuple):
    """The net position in one issue."""

    position: str
    category: str
    rating: str
    years: float
    value: float
    weight: float


class RatePosition(NamedTuple):
    """A bond, or one leg of a forward. `years` is its term or its duration, as the method asks."""

    position: str
    currency: str
    amount: float
    years: float
    coupon: float


class OptionPosition(NamedTuple):
    """`delta` is the equivalent holding of the underlying; gamma and vega are impacts."""

    position: str
    underlying: str
    group: str  # within which gamma and vega net
    value: float
    delta: float
    gamma: float
    vega: float


class Exposures:
    """The debt, ladder, currency, equity and option positions in a book."""

    def __init__(
        self,
        book: PreparedBook,
        exempt_domestic: bool,
        method: str = "maturity",
        debt_only: bool = False,
    ) -> None:
        self._book = valuation = valuation_of(book)
        self._today, self._method, table = valuation.today, method, table_of(book)
        self._names, owners = table.names(valuation.owners), valuation.owners
        rows = table.rows_of(Bond, owners)
        bonds = zip((rows - owners.start).tolist(), table.positions(rows), strict=True)
        self._bonds = {place: bond for place, bond in bonds if isinstance(bond, Bond)}
        self._exempt = choice(exempt_domestic, "exempt_domestic", (True, False))
        self._uncategorised: list[str] = []
        self._pairs: dict[frozenset[str], str] = {}
        self.debt: list[Debt] = []
        self.rates: list[RatePosition] = []
        self.options: list[OptionPosition] = []
        self.currencies: dict[str, float] = defaultdict(float)
        self.equities: dict[tuple[str, str], float] = defaultdict(float)

        readers = {
            FLOW.pricer: self._add_flows,
            EUROPEAN.pricer: self._add_options,
            HOLDING.pricer: self._add_shares,
        }
        kinds = sorted(
            (own.kind for own in valuation.book.tables), key=lambda k: k.pricer != FLOW.pricer
        )
        for kind in [FLOW] if debt_only else kinds:
            for legs in valuation.legs(kind):
                if kind.pricer not in readers:
                    reason = f"the standardised rules do not cover a {kind.pricer.capitalize()} leg"
                    raise valuation.blame(legs.owner[0], InputError(reason))
                readers[kind.pricer](legs, self._today.spot(legs.key.currency + book.base))
        if names := self._uncategorised:
            warnings.warn(
                f"no category (government, qualifying or other) is given for {', '.join(names[:5])}"
                f"{' and more' if len(names) > 5 else ''}, so specific risk is charged as 'other'",
                DataWarning,
                stacklevel=3,
            )

    def _add_flows(self, legs: LiveLegs, to_base: float) -> None:
        times, amounts, owners, currency = legs.years, legs.amount, legs.owner, legs.key.currency
        _, values = present_values(legs, self._today, self._book.base)
        self.currencies[currency] += float(values.sum())

        worth = np.bincount(owners, values).astype(float)
        issues: dict[object, list[int]] = defaultdict(list)
        is_bond = np.zeros(len(self._names), dtype=bool)
        for owner in np.unique(owners).tolist():
            is_bond[owner] = owner in self._bonds
            if (bond := self._bonds.get(owner)) and bond.quantity:
                # Only positions known to be in the same issue offset in full.
                issues[bond.underlying or owner].append(owner)
        for holders in issues.values():
            try:
                self._add_issue(holders, worth[holders], to_base)
            except InputError as error:
                raise self._book.blame(holders[-1], error) from None

        for flow in np.flatnonzero(~is_bond[owners] & (times > 0)):
            years, days = float(times[flow]), round(365 * times[flow])
            if self._method == "duration":
                amount = values[flow]
                years *= math.exp(-self._today.rate(currency, years))
            else:
                amount = amounts[flow] * to_base
                if abs(365 * years - days) < 1e-6:
                    years = _calendar_years(self._today.date, days)
            name = self._names[owners[flow]]
            self.rates.append(RatePosition(name, currency, amount, years, 0.0))

    def _add_issue(self, holders: list[int], values: Floats, to_base: float) -> None:
        today, value = self._today, float(values.sum())
        bond, *others = (self._bonds[holder] for holder in holders)
        if any(_issue(other) != _issue(bond) for other in others):
            raise InputError(f"the positions in {bond.underlying} differ in their terms or rating")
        name = bond.underlying if others else self._names[holders[0]]
        terms = bond.terms(today)
        days, _, counted, _ = schedule_of(terms, today.date)
        years = _calendar_years(today.date, int(days[-1]))
        if bond.category is None:
            self._uncategorised.append(name)
        category = bond.category or "other"
        exempt = self._exempt and category == "government" and bond.currency == self._book.base
        weight = 0.0 if exempt else specific_weight(category, bond.rating, years)
        self.debt.append(Debt(name, category, bond.rating or "unrated", years, value, weight))

        if self._method == "duration" and not counted[-1]:
            years = 0.0  # under 30/360 the last day may count for nothing, which leaves no yield
        elif self._method == "duration":
            years = analytics_at_value(
                bond, today, values[0] / (to_base * bond.quantity)
            ).modified_duration
        elif bond.margin is not None:
            years = _calendar_years(today.date, int(days[0]))
        self.rates.append(RatePosition(name, bond.currency, value, years, terms.coupon))

    def _add_shares(self, legs: LiveLegs, to_base: float) -> None:
        currency, name = legs.key
        value = float(legs.amount.sum()) * self._today.price(name) * to_base
        self.equities[currency, name] += value
        self.currencies[currency] += value

    def _add_options(self, legs: LiveLegs, to_base: float) -> None:
        today, market, key = self._today, self._book.market, legs.key
        currency, name, paid = key.currency, key.name, key.dividend_yield if key.is_stock else None
        quantity, expiry, owners = legs.amount, legs.years, legs.owner
        sign, strike = legs.terms["sign"], legs.terms["strike"]
        spot = today.spot(name) if paid is None else today.price(name)
        vol = vols_at(
            market, key, expiry, strike, market.values[self._book.row], f"on {today.date}"
        )
        kind, size = np.where(sign > 0, "call", "put"), quantity * to_base
        terms: dict[str, Any] = {
            "spot": spot,
            "strike": strike,
            "expiry": expiry,
            "domestic_rate": today.rate(currency, expiry),
            "foreign_rate": today.rate(name[:3], expiry) if paid is None else paid,
            "vol": vol,
        }
        value = size * options.price(kind, **terms)
        greeks = options.greeks(kind, **terms)
        if not (bounded := np.isfinite(greeks.gamma)).all():
            reason = InputError(
                "its gamma is infinite: it is at the money with no time or vol left"
            )
            raise self._book.blame(owners[bounded.argmin()], reason)
        delta = size * greeks.delta * spot
        gamma = size * greeks.gamma * (SPOT_SHIFT * spot) ** 2 / 2
        vega = size * greeks.vega * VOL_SHIFT * vol
        if paid is None:
            # The rest of the value is the strike leg. So a pair and its inverse give the same
            # positions, and they are one underlying.
            self.currencies[name[:3]] += float(delta.sum())
            self.currencies[currency] += float((value - delta).sum())
            group = self._pairs.setdefault(frozenset((name[:3], name[3:])), name)
        else:
            self.equities[currency, name] += float(delta.sum())
            self.currencies[currency] += float(value.sum())
            group = f"{currency} equities"
        self.options += [
            OptionPosition(
                self._names[owners[i]], name, group, value[i], delta[i], gamma[i], vega[i]
            )
            for i in owners.argsort(kind="stable")
        ]


def _issue(bond: Bond) -> Bond:
    """What is left of a position once everything peculiar to the holding is taken away."""
    return replace(bond, quantity=0, price=None, price_date=None, spread=0, id="", labels={})


def _calendar_years(today: datetime.date, days: int) -> float:
    """A term in which each calendar month is a twelfth, so that leap days move no band's edge."""
    start = today.toordinal()
    months = days // 31
    while add_months(start, months + 1) <= start + days:
        months += 1
    passed, following = add_months(start, months), add_months(start, months + 1)
    return (months + (start + days - passed) / (following - passed)) / 12
