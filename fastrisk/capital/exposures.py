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
from fastrisk.capital.rules import SPOT_SHIFT, VOL_SHIFT, specific_weight
from fastrisk.errors import DataWarning, InputError
from fastrisk.portfolio.bonds import Bond, present_values
from fastrisk.portfolio.ledger import Ledger, Line
from fastrisk.portfolio.legs import CashFlows, European, Holding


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
    """The debt, ladder, currency, equity and option positions in a ledger."""

    def __init__(
        self,
        ledger: Ledger,
        exempt_domestic: bool,
        method: str = "maturity",
        debt_only: bool = False,
    ) -> None:
        self._ledger, self._today, self._method = ledger, ledger.today, method
        self._exempt = choice(exempt_domestic, "exempt_domestic", (True, False))
        self._uncategorised: list[str] = []
        self._pairs: dict[frozenset[str], str] = {}
        self.debt: list[Debt] = []
        self.rates: list[RatePosition] = []
        self.options: list[OptionPosition] = []
        self.currencies: dict[str, float] = defaultdict(float)
        self.equities: dict[tuple[str, str], float] = defaultdict(float)

        readers = {
            CashFlows: self._add_flows,
            Holding: self._add_shares,
            European: self._add_options,
        }
        for line in ledger.lines:
            if debt_only and line.kind is not CashFlows:
                continue
            if line.kind not in readers:
                reason = InputError("the standardised rules do not cover a Formula leg")
                raise ledger._blame(line.owners[0], reason)
            readers[line.kind](line, self._today.spot(line.currency + ledger.base))
        if names := self._uncategorised:
            warnings.warn(
                f"no category (government, qualifying or other) is given for {', '.join(names[:5])}"
                f"{' and more' * (len(names) > 5)}, so specific risk is charged as 'other'",
                DataWarning,
                stacklevel=3,
            )

    def _add_flows(self, line: Line, to_base: float) -> None:
        times, amounts, _, owners = line.flows
        _, values = present_values(line, self._ledger)
        self.currencies[line.currency] += float(values.sum())

        positions, worth = self._ledger.positions, np.bincount(owners, values).astype(float)
        issues: dict[object, list[int]] = defaultdict(list)
        is_bond = np.zeros(len(positions), dtype=bool)
        for owner in np.unique(owners).tolist():
            is_bond[owner] = isinstance(positions[owner], Bond)
            if isinstance(bond := positions[owner], Bond) and bond.quantity:
                # Only positions known to be in the same issue offset in full.
                issues[bond.underlying or owner].append(owner)
        for holders in issues.values():
            try:
                self._add_issue(holders, worth[holders], to_base)
            except InputError as error:
                raise self._ledger._blame(holders[-1], error) from None

        for flow in np.flatnonzero(~is_bond[owners] & (times > 0)):
            years, days = float(times[flow]), round(365 * times[flow])
            if self._method == "duration":
                amount = values[flow]
                years *= math.exp(-self._today.rate(line.currency, years))
            else:
                amount = amounts[flow] * to_base
                if abs(365 * years - days) < 1e-6:
                    years = _calendar_years(self._today.date, days)
            name = self._ledger.name(owners[flow])
            self.rates.append(RatePosition(name, line.currency, amount, years, 0.0))

    def _add_issue(self, holders: list[int], values: Floats, to_base: float) -> None:
        ledger, today, value = self._ledger, self._today, float(values.sum())
        bond, *others = (b for i in holders if isinstance(b := ledger.positions[i], Bond))
        if any(_issue(other) != _issue(bond) for other in others):
            raise InputError(f"the positions in {bond.underlying} differ in their terms or rating")
        name = bond.underlying if others else ledger.name(holders[0])
        terms = bond.terms(today)
        days, _, counted, _ = terms._schedule(today.date)
        years = _calendar_years(today.date, int(days[-1]))
        if bond.category is None:
            self._uncategorised.append(name)
        category = bond.category or "other"
        exempt = self._exempt and category == "government" and bond.currency == ledger.base
        weight = 0.0 if exempt else specific_weight(category, bond.rating, years)
        self.debt.append(Debt(name, category, bond.rating or "unrated", years, value, weight))

        if self._method == "duration" and not counted[-1]:
            years = 0.0  # under 30/360 the last day may count for nothing, which leaves no yield
        elif self._method == "duration":
            years = bond._at_value(today, values[0] / (to_base * bond.quantity)).modified_duration
        elif bond.margin is not None:
            years = _calendar_years(today.date, int(days[0]))
        self.rates.append(RatePosition(name, bond.currency, value, years, terms.coupon))

    def _add_shares(self, line: Line, to_base: float) -> None:
        value = sum(leg.quantity for leg in line.legs) * self._today.price(line.subject) * to_base
        self.equities[line.currency, line.subject] += value
        self.currencies[line.currency] += value

    def _add_options(self, line: Line, to_base: float) -> None:
        today, name, paid = self._today, line.subject, line.dividend_yield
        quantity, sign, strike, expiry, owners = line.options
        spot = today.spot(name) if paid is None else today.price(name)
        vol = self._ledger.vols(line)
        kind, size = np.where(sign > 0, "call", "put"), quantity * to_base
        terms: dict[str, Any] = {
            "spot": spot,
            "strike": strike,
            "expiry": expiry,
            "domestic_rate": today.rate(line.currency, expiry),
            "foreign_rate": today.rate(name[:3], expiry) if paid is None else paid,
            "vol": vol,
        }
        value = size * options.price(kind, **terms)
        greeks = options.greeks(kind, **terms)
        if not (bounded := np.isfinite(greeks.gamma)).all():
            reason = InputError(
                "its gamma is infinite: it is at the money with no time or vol left"
            )
            raise self._ledger._blame(owners[bounded.argmin()], reason)
        delta = size * greeks.delta * spot
        gamma = size * greeks.gamma * (SPOT_SHIFT * spot) ** 2 / 2
        vega = size * greeks.vega * VOL_SHIFT * vol
        if paid is None:
            # The rest of the value is the strike leg. So a pair and its inverse give the same
            # positions, and they are one underlying.
            self.currencies[name[:3]] += float(delta.sum())
            self.currencies[line.currency] += float((value - delta).sum())
            group = self._pairs.setdefault(frozenset((name[:3], name[3:])), name)
        else:
            self.equities[line.currency, name] += float(delta.sum())
            self.currencies[line.currency] += float(value.sum())
            group = f"{line.currency} equities"
        self.options += [
            OptionPosition(
                self._ledger.name(owners[i]), name, group, value[i], delta[i], gamma[i], vega[i]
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
