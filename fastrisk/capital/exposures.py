"""A book broken down into what the standardised rules charge for. Amounts are in its base.

A position enters by what its product says that it is equivalent to, and for the rest by its legs:
known flows, holdings and Europeans in closed form, and any other by its sensitivities.
"""

from __future__ import annotations

import datetime
import math
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastrisk import options
from fastrisk._base.checks import Floats, Mask, choice
from fastrisk._core.bonds import add_months
from fastrisk.capital.deltas import Delta, Optionality, Sensitive
from fastrisk.capital.ladder import yield_change
from fastrisk.capital.rules import COMMODITY_RATE, SPOT_SHIFT, VOL_SHIFT, specific_weight
from fastrisk.errors import DataWarning, InputError
from fastrisk.market.factors import (
    CDS,
    FACTOR_KINDS,
    FUTURE,
    FX,
    PRICE,
    RATE,
    SPREAD,
    Factor,
    FactorKind,
)
from fastrisk.portfolio import PreparedBook
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.pricing.european import EUROPEAN, vols_at
from fastrisk.pricing.formula import FORMULA
from fastrisk.pricing.kind import LiveLegs, PositionError
from fastrisk.pricing.linear import FLOW, HOLDING
from fastrisk.pricing.valuation import Slots
from fastrisk.products.equivalents import Issues, Notionals
from fastrisk.products.product import Product, Trades

_CREDIT = (SPREAD, CDS)  # their risk is what the specific-risk charge is for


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
    """The debt, ladder, currency, equity, commodity and option positions in a book.

    `commodities` are the assets with a ``price:`` factor that are not equities.
    """

    def __init__(
        self,
        book: PreparedBook,
        exempt_domestic: bool,
        method: str = "maturity",
        debt_only: bool = False,
        commodities: Collection[str] = (),
    ) -> None:
        self._book = valuation = valuation_of(book)
        self._today, self._method, table = valuation.today, method, table_of(book)
        self._names, self._commodities = table.names(valuation.owners), commodities
        self._exempt = choice(exempt_domestic, "exempt_domestic", (True, False))
        self._uncategorised: list[str] = []
        self._pairs: dict[frozenset[str], str] = {}
        # By position: whether its product has given its place on the ladder, and its issuer.
        self._laddered, self._issued = np.zeros((2, len(self._names)), bool)
        self.debt: list[Debt] = []
        self.rates: list[RatePosition] = []
        self.options: list[OptionPosition] = []
        self.currencies: dict[str, float] = defaultdict(float)
        self.equities: dict[tuple[str, str], float] = defaultdict(float)
        # By commodity and position, since the gross position is charged too.
        self.commodities: dict[tuple[str, int], float] = defaultdict(float)

        for product, trades in table.by_product(valuation.owners):
            if type(product).equivalents is not Product.equivalents:
                self._add_equivalents(product, trades.where(~trades["quantity"].equals(0.0)))
                self._issued[trades.owners[trades["quantity"].equals(0.0)] - self._first] = True
        self._check_issuers()
        if not debt_only:
            self._add_legs()
        if names := self._uncategorised:
            warnings.warn(
                f"no category (government, qualifying or other) is given for {', '.join(names[:5])}"
                f"{' and more' if len(names) > 5 else ''}, so specific risk is charged as 'other'",
                DataWarning,
                stacklevel=3,
            )

    @property
    def _first(self) -> int:
        return self._book.owners.start

    @cached_property
    def _values(self) -> Floats:
        return self._book.by(Slots.each(len(self._names))).values

    def _to_base(self, currency: str) -> float:
        return self._today.spot(currency + self._book.base)

    def _rate(self, currency: str, name: str, years: float) -> float:
        market = self._book.market
        return market.curve_at(market.table.curve(currency, name), self._book.row, years)

    # What products say of themselves.

    def _add_equivalents(self, product: Product, trades: Trades) -> None:
        if not len(trades):
            return
        places = trades.owners - self._first
        currencies, own = trades.distinct(str, "currency")
        values = self._values[places] / np.array([*map(self._to_base, currencies)])[own]
        try:
            for given in product.equivalents(trades, self._today, values):
                is_issue = isinstance(given, Issues)
                covered = self._issued if is_issue else self._laddered
                covered[places[[*given.row, *given.netted]]] = True
                add = self._add_issue if is_issue else self._add_notional
                for one in _one_by_one(given):
                    try:
                        add(one.name or self._names[places[one.row]], one)
                    except InputError as error:
                        raise PositionError(one.row, error) from None
        except PositionError as fault:
            raise self._book.blame(places[fault.owner], fault.error) from None

    def _add_issue(self, name: str, issue: Any) -> None:
        years = _calendar_years(self._today.date, issue.due - self._book.day)
        if issue.category is None:
            self._uncategorised.append(name)
        category = issue.category or "other"
        exempt = self._exempt and category == "government" and issue.currency == self._book.base
        weight = 0.0 if exempt else specific_weight(category, issue.rating, years)
        value = issue.amount * self._to_base(issue.currency)
        self.debt.append(Debt(name, category, issue.rating or "unrated", years, value, weight))

    def _add_notional(self, name: str, bond: Any) -> None:
        amount, days = bond.amount, max(bond.due - self._book.day, 0)
        if self._method == "maturity":
            years = _calendar_years(self._today.date, days)
        elif bond.duration is not None:
            amount, years = amount if bond.value is None else bond.value, bond.duration
            if not math.isfinite(years):
                raise InputError(f"no yield gives its price on {self._today.date}")
        elif days:
            times = np.arange(days / 365, 0, -1.0)
            flows = bond.coupon * np.minimum(times, 1) + (times == times[0])
            rates = self._today.rate(bond.currency, times)
            values = flows * np.exp(-rates * times)
            amount *= values.sum()
            years = float(values @ times / values.sum()) * math.exp(-rates[0])
        else:
            years = 0.0
        amount *= self._to_base(bond.currency)
        self.rates.append(RatePosition(name, bond.currency, amount, years, bond.coupon))

    def _check_issuers(self) -> None:
        """Refuse a position that reads an issuer's spread, and does not say whose debt it is."""
        book = self._book
        credit = [book.market.table.kinds[column] in _CREDIT for column in book.columns.tolist()]
        exposed = {
            (kind, key)
            for kind, key, inputs in book.reads()
            if kind is not FORMULA and any(credit[n] for factors in inputs for n in factors)
        }
        for kind in dict.fromkeys(kind for kind, _ in exposed):
            for legs in book.legs(kind):
                if (kind, legs.key) in exposed and not (known := self._issued[legs.owner]).all():
                    reason = "it has credit risk, but names no issue for the specific-risk charge"
                    raise book.blame(legs.owner[known.argmin()], InputError(reason))

    # What follows from the legs.

    def _add_legs(self) -> None:
        book = self._book
        readers = {FLOW: self._add_flows, EUROPEAN: self._add_options, HOLDING: self._add_shares}
        others = np.zeros(len(self._names), bool)
        for table in book.book.tables:
            for legs in () if table.kind in readers else book.legs(table.kind):
                if table.kind is FORMULA:
                    reason = "the standardised rules do not cover a Formula leg"
                    raise book.blame(legs.owner[0], InputError(reason))
                others[legs.owner] = True
        for kind, read in readers.items():
            for legs in book.legs(kind):
                if len((legs := legs.where(~others[legs.owner])).owner):
                    read(legs, self._to_base(legs.key.currency))
        if others.any():
            self._add_sensitive(others)

    def _add_flows(self, legs: LiveLegs, to_base: float) -> None:
        times, amounts, owners, currency = legs.years, legs.amount, legs.owner, legs.key.currency
        values = FLOW.payments(legs, self._today, times) * to_base
        self.currencies[currency] += float(values.sum())
        for flow in np.flatnonzero(~self._laddered[owners] & (times > 0) & (amounts != 0)):
            years, days = float(times[flow]), round(365 * times[flow])
            if self._method == "duration":
                amount = values[flow]
                years *= math.exp(-self._rate(currency, legs.key.curve, years))
            else:
                amount = amounts[flow] * to_base
                if abs(365 * years - days) < 1e-6:
                    years = _calendar_years(self._today.date, days)
            name = self._names[owners[flow]]
            self.rates.append(RatePosition(name, currency, amount, years, 0.0))

    def _add_shares(self, legs: LiveLegs, to_base: float) -> None:
        currency, name = legs.key
        values = legs.amount * (self._today.price(name) * to_base)
        self._add_holdings(currency, name, legs.owner, values)
        self.currencies[currency] += float(values.sum())

    def _add_holdings(self, currency: str, name: str, owners: Any, values: Any) -> None:
        if name in self._commodities:
            for owner, value in zip(owners, values, strict=True):
                self.commodities[name, int(owner)] += float(value)
        else:
            self.equities[currency, name] += float(np.sum(values))

    def _add_sensitive(self, chosen: Mask) -> None:
        sensitive = Sensitive(self._book, chosen)
        found = list(sensitive.options())
        for option in found:
            # As for Europeans, the delta of an option on a price does not enter the ladders.
            self._laddered[option.position] |= not _is(option.underlying, RATE)
        zeros: dict[tuple[int, str, float], float] = defaultdict(float)
        rates: dict[tuple[str, float], float] = {}
        for delta in sensitive.deltas():
            if _is(delta.factor, RATE):
                currency, years = delta.factor.subject[:3], delta.factor.years
                zeros[delta.position, currency, years] += delta.amount
                rates.setdefault((currency, years), self._today.level(delta.factor.name))
            else:
                self._add_delta(delta)
        largest: dict[int, tuple[float, float]] = {}
        for (position, currency, years), value in zeros.items():
            largest[position] = max(largest.get(position, (0, 0)), (abs(value) * years, years))
            if not self._laddered[position]:
                rate = rates[currency, years]
                amount, term = value * math.exp(rate * years), years
                if self._method == "duration":
                    amount, term = value, years * math.exp(-rate)
                self.rates.append(RatePosition(self._names[position], currency, amount, term, 0.0))
        for option in found:
            self._add_optionality(option, largest.get(option.position, (0, 0))[1])

    def _add_delta(self, delta: Delta) -> None:
        position, factor, currency, amount = delta
        kind, name = FACTOR_KINDS[factor.kind], factor.subject
        if kind is FX:
            self.currencies[name[:3]] += amount
            self.currencies[name[3:]] -= amount
        elif kind is PRICE:
            self._add_holdings(currency, name, [position], [amount])
        elif kind is FUTURE:
            self.commodities[name, position] += amount
        elif kind not in _CREDIT:
            reason = f"the standardised rules do not cover its risk to {factor.name}"
            raise self._book.blame(position, InputError(reason))

    def _add_optionality(self, option: Optionality, years: float) -> None:
        """`years` is the tenor of the rate that matters most to it."""
        name, shift = option.name, SPOT_SHIFT
        if _is(option.underlying, RATE):
            band, shift = yield_change(years)
            name, group = option.currency, f"{option.currency} rates, band {band + 1}"
        elif _is(option.underlying, FX):
            group = self._pairs.setdefault(frozenset((name[:3], name[3:])), name)
        elif _is(option.underlying, PRICE) and name not in self._commodities:
            group = f"{option.currency} equities"
        else:
            group, shift = name, COMMODITY_RATE
        impacts = option.delta, option.gamma * shift**2 / 2, option.vega * VOL_SHIFT
        position = self._names[option.position]
        self.options.append(OptionPosition(position, name, group, option.value, *impacts))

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
        shift = COMMODITY_RATE if name in self._commodities else SPOT_SHIFT
        gamma = size * greeks.gamma * (shift * spot) ** 2 / 2
        vega = size * greeks.vega * VOL_SHIFT * vol
        if paid is None:
            # The rest of the value is the strike leg. So a pair and its inverse give the same
            # positions, and they are one underlying.
            self.currencies[name[:3]] += float(delta.sum())
            self.currencies[currency] += float((value - delta).sum())
            group = self._pairs.setdefault(frozenset((name[:3], name[3:])), name)
        else:
            self._add_holdings(currency, name, owners, delta)
            self.currencies[currency] += float(value.sum())
            group = name if name in self._commodities else f"{currency} equities"
        self.options += [
            OptionPosition(
                self._names[owners[i]], name, group, value[i], delta[i], gamma[i], vega[i]
            )
            for i in owners.argsort(kind="stable")
        ]


def _is(factor: Factor, kind: FactorKind) -> bool:
    return FACTOR_KINDS[factor.kind] is kind


def _one_by_one(given: Notionals | Issues) -> Iterator[Any]:
    """Each of the positions, as a record of the same type that holds single values."""
    size, fields = len(given.row), given._replace(netted=None)  # type: ignore[arg-type]
    columns = [np.broadcast_to(np.asarray(field, object), size).tolist() for field in fields]
    return map(type(given), *columns)


def _calendar_years(today: datetime.date, days: int) -> float:
    """A term in which each calendar month is a twelfth, so that leap days move no band's edge."""
    start = today.toordinal()
    months = days // 31
    while add_months(start, months + 1) <= start + days:
        months += 1
    passed, following = add_months(start, months), add_months(start, months + 1)
    return (months + (start + days - passed) / (following - passed)) / 12
