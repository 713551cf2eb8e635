"""What many bonds pay and how it is discounted, each as it stands on its own day."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk._core import bonds as core
from fastrisk.errors import DataWarning, InputError, MarketDataError
from fastrisk.market.factors import SPREAD
from fastrisk.market.fixings import Fixed, Fixings
from fastrisk.market.levels import Levels
from fastrisk.market.table import Curve
from fastrisk.pricing.kind import PositionError
from fastrisk.products.bond_schedule import Schedules, blaming
from fastrisk.products.product import Trades

_date = datetime.date.fromordinal


class Amounts(NamedTuple):
    """Amounts for one unit of outstanding face value, and the days on which each is in the book.

    `places` are among those of the schedules. A floating one is the interest on its amount from the
    day `start`, when an overnight index stood at `base`. A NaN amount lacks the fixing of the day
    before `first`.
    """

    places: Indices | slice
    amounts: Floats
    first: Ints | int
    last: Ints
    start: Ints | None = None
    base: Floats | float = 1.0


def by_index(trades: Trades) -> Iterator[tuple[Indices, Trades]]:
    """The rows of each index, and of none, with their trades."""
    names, places = trades.distinct(str, "index")
    for place in range(len(names)):
        own = places == place
        yield np.flatnonzero(own), trades.where(own)


class BondFlows:
    """The payments of bonds that have one index, or none, after the days in `today`.

    Attributes
    ----------
    coupon : by bond
        With "par" turned into a number. On an index it is the current period's rate.
    """

    def __init__(self, trades: Trades, market: Levels, today: Ints) -> None:
        self._trades, self._market, self._today = trades, market, today
        self.schedules = Schedules(trades, today)
        self._margin, self._floating = trades["margin"].numbers, trades["margin"].given

    @cached_property
    def coupon(self) -> Floats:
        s, coupon = self.schedules, self._trades["coupon"].numbers
        if s.index:
            return np.asarray(
                (self._index_growth[s.first] - 1) / s.accruals[s.first] + self._margin
            )
        if (at_par := self._trades["coupon"].is_word).any():
            return np.where(at_par, self._par_coupons(at_par), coupon)
        return coupon

    @cached_property
    def accrued(self) -> Floats:
        """By bond: the interest that a buyer pays for."""
        s = self.schedules
        if not s.index or s.index.months:
            return self.coupon * s.accrued
        each, begins = np.arange(len(s.first)), s.begins[s.first]
        so_far, start = self._ahead[0][s.first], self._ahead[1][s.first]
        growth = so_far * self._growth(each, start, s.settlement)
        # Over a weekend, Friday's rate is known until Monday, but has accrued only in part.
        if (part := (begins < s.settlement) & (s.settlement < start)).any():
            growth[part] = 1 + self._fixings.of(begins[part], s.settlement[part]).interest
        growth[s.settlement <= begins] = 1.0
        return np.asarray(growth - 1 + self._margin * s.accrued)

    def payments(self) -> Iterator[Amounts]:
        """What the bonds come to from today on."""
        s = self.schedules
        if s.index:
            yield from self._on_index()
            return
        amounts, risky = s.accruals * self.coupon[s.bond], np.zeros(0, np.intp)
        if self._floating.any():
            later, face = self._later_floating(), self._face
            amounts[later] = s.accruals[later] * self._margin[s.bond[later]]
            # Floating interest for a period is worth 1 at its start less 1 at its end, whatever
            # the curve. A fixed spread applies until it is paid, at the end.
            moves = ~self._trades["spread_curve"].equals("")[s.bond[later]]
            later, risky = later[~moves], later[moves]
            waits = s.times[later] - s.times[later - 1]
            amounts[later] -= face[later]
            amounts[later - 1] += face[later] * np.exp(-self.spreads[s.bond[later]] * waits)
        if s.goes_ex_dividend:
            yield _nonzero(amounts, s.last_days(coupons=True))
            yield _nonzero(s.with_principal(np.zeros(len(amounts))), s.last_days(coupons=False))
        else:
            yield _nonzero(s.with_principal(amounts), s.last_days(coupons=False))
        if len(risky):
            last = s.last_days(coupons=False)[risky]
            yield Amounts(risky, self._face[risky], 0, last, s.dates[risky - 1])

    def projected(self) -> Floats:
        """Each payment per 100 of face value, floating coupons being projected from the curve."""
        s = self.schedules
        if s.index:
            payments = self._face * (self._index_growth - 1) + s.accruals * self._margin[s.bond]
            return 100 * s.with_principal(payments)
        payments = s.accruals * self.coupon[s.bond]
        if self._floating.any():
            later = self._later_floating()
            forward = self._growth(s.bond[later], s.dates[later - 1], s.dates[later]) - 1
            margins = self._margin[s.bond[later]] * s.accruals[later]
            payments[later] = self._face[later] * forward + margins
        return 100 * s.with_principal(payments)

    def discounts(self, wanted: Mask | None = None) -> Floats:
        """By payment: the curves' discount factor to settlement, or 1 if it is not `wanted`."""
        s = self.schedules
        places = np.arange(len(s.bond)) if wanted is None else np.flatnonzero(wanted)
        bond, result = s.bond[places], np.ones(len(s.bond))
        result[places] = self.discount_to(bond, s.dates[places])
        if (s.settlement != self._today).any():
            result[places] /= self.discount_to(bond, s.settlement[bond])
        return result

    def discount_to(self, bond: Indices, days: Ints) -> Floats:
        """Today's discount factors of some bonds, on their curves and their curves of spreads."""
        table, years = self._market.table, (days - self._today[bond]) / 365
        rates = self._read(table.curve, ("currency", "discount_curve"), bond, years)
        if (risky := ~self._trades["spread_curve"].equals("")[bond]).any():
            rates[risky] += self._read(
                lambda name: table.curve_of(SPREAD.name, name),
                ("spread_curve",),
                bond[risky],
                years[risky],
            )
        return np.exp(-rates * years)

    def key_rate_durations(self) -> dict[str, float]:
        """Of one bond, for each tenor of each curve that it reads."""
        s, table = self.schedules, self._market.table
        currency, name, issuer = (
            self._trades[term].value(0) for term in ("currency", "discount_curve", "spread_curve")
        )
        discounts = self.discount_to(s.bond, s.dates) * np.exp(-self.spreads * s.times)
        values = self.projected() / 100 * discounts
        # Each is a curve, some times, and the value that moves with the discount factors then.
        exposures = [(table.curve(currency, name), s.times, values)]
        if issuer:
            exposures.append((table.curve_of(SPREAD.name, issuer), s.times, values))
        if self._floating.any():
            if s.index:
                name, (_, start), growth = s.index.name, self._ahead, self._index_growth
            else:
                start = np.append(s.dates[0], s.dates[:-1])
                growth = self._growth(s.bond, start, s.dates)
            curve, moving = table.curve(currency, name), self._face * growth * discounts
            exposures += [(curve, (start - self._today) / 365, moving), (curve, s.times, -moving)]
        durations: dict[str, float] = {}
        for curve, times, amounts in exposures:
            slopes = times * amounts @ curve.weights(times) / values.sum()
            for (column, _), slope in zip(curve.nodes, slopes.tolist(), strict=True):
                durations[table.names[column]] = durations.get(table.names[column], 0.0) + slope
        return durations

    @property
    def waits(self) -> Floats:
        """By payment: the years from settlement (ACT/365)."""
        return (self.schedules.dates - self.schedules.settlement[self.schedules.bond]) / 365

    def present_values(self) -> Floats:
        """Of each projected payment, for one unit of face value."""
        s = self.schedules
        discounts = self.discount_to(s.bond, s.dates) * np.exp(-self.spreads[s.bond] * s.times)
        return self.projected() / 100 * discounts

    @property
    def repricing(self) -> Ints:
        """The day on which each bond matures, or on which its rate is next fixed."""
        s = self.schedules
        if s.index and not s.index.months:
            return s.settlement + 1
        return np.where(self._floating, s.dates[s.first], s.maturity)

    def years_to_reset(self) -> Floats:
        """By bond, from settlement and by its day count; for floating-rate notes."""
        s = self.schedules
        overnight = s.index and not s.index.months
        return np.minimum(s.years[s.first], 1 / 365 if overnight else np.inf)

    def durations(self, unit_values: Floats) -> Floats:
        """Modified durations at these values of one unit of face; NaN where there is no yield."""
        s, payments = self.schedules, self.projected() / 100
        rates = core.internal_rates(s.starts, s.years, payments, unit_values)
        weighted = np.add.reduceat(s.years * payments * np.exp(-rates[s.bond] * s.years), s.first)
        macaulay = np.where(self._floating, self.years_to_reset(), weighted / unit_values)
        frequency, term = self._trades["frequency"].numbers, s.years[s.last]
        period = np.where(frequency > 0, 1 / np.maximum(frequency, 1), term)
        # Under 30/360 the last day may count for nothing, which leaves no yield.
        return np.where(term > 0, macaulay * np.exp(-rates * period), 0.0)

    @cached_property
    def spreads(self) -> Floats:
        """Each bond's own, or that which its price implies on the day of that price."""
        spreads = self._trades["spread"].numbers
        if not len(priced := np.flatnonzero(self._trades["price"].given)):
            return spreads
        trades = self._trades.take(priced)
        days = np.where(
            trades["price_date"].is_date, trades["price_date"].days, self._today[priced]
        )
        spreads = spreads.copy()
        try:
            for i in np.flatnonzero(~np.isin(days, self._market.days))[:1]:
                try:
                    self._market.row(_date(days[i]))
                except InputError as error:
                    raise PositionError(i, error) from None
            spreads[priced] = BondFlows(trades, self._market, days)._implied_spreads()
        except PositionError as fault:
            raise PositionError(priced[fault.owner], fault.error) from None
        return spreads

    @property
    def _face(self) -> Floats:
        s = self.schedules
        return np.ones(len(s.bond)) if s.face is None else s.face

    def _later_floating(self) -> Indices:
        """The payments of floating-rate notes whose rates are not yet fixed."""
        later = self._floating[self.schedules.bond]
        later[self.schedules.first] = False
        return np.flatnonzero(later)

    @cached_property
    def _fixings(self) -> Fixings:
        assert self.schedules.index
        return Fixings(self._market, self.schedules.index)

    @cached_property
    def _fixed(self) -> Fixed:
        s = self.schedules
        with blaming(s.bond):
            return self._fixings.of(s.begins, s.dates)

    def _on_index(self) -> Iterator[Amounts]:
        s, face, fixed = self.schedules, self._face, self._fixed
        last = s.last_days(coupons=False)
        yield _nonzero(s.with_principal(s.accruals * self._margin[s.bond]), last)
        yield Amounts(slice(None), face, 0, np.minimum(fixed.last, last), s.begins, fixed.base)
        at = np.flatnonzero(fixed.last < self._market.days[-1])
        yield Amounts(at, face[at] * fixed.interest[at], fixed.last[at] + 1, last[at])

    @cached_property
    def _ahead(self) -> tuple[Floats, Ints]:
        """By payment on an index: what 1 is known today to grow to, and by which day."""
        s, fixed = self.schedules, self._fixed
        assert s.index
        today = self._today[s.bond]
        known = today > fixed.last
        for i in np.flatnonzero(known & np.isnan(fixed.interest))[:1]:
            needed = f"fixing:{s.index.currency}:{s.index.name} for {_date(fixed.last[i])}"
            error = MarketDataError(f"it needs {needed}, which the market lacks")
            raise PositionError(s.bond[i], error)
        so_far, start = np.where(known, 1 + fixed.interest, 1.0), np.where(known, s.dates, s.begins)
        if not s.index.months and (begun := ~known & (s.begins < today)).any():
            level, wait = self._fixings.by_day()[today[begun] - self._market.days[0]].T
            so_far[begun], start[begun] = level / np.asarray(fixed.base)[begun], today[begun] + wait
        return so_far, start

    @cached_property
    def _index_growth(self) -> Floats:
        so_far, start = self._ahead
        return so_far * self._growth(self.schedules.bond, start, self.schedules.dates)

    def _growth(self, bond: Indices, start: Ints, end: Ints) -> Floats:
        """Of 1 between two days, on the curves that project some bonds' rates."""
        terms = "currency", "index" if self.schedules.index else "discount_curve"
        growth, open_ = np.ones(len(bond)), start < end
        early, late = ((days - self._today[bond])[open_] / 365 for days in (start, end))
        first, second = (
            self._read(self._market.table.curve, terms, bond[open_], years) * years
            for years in (early, late)
        )
        growth[open_] = np.exp(second - first)
        return growth

    def _read(
        self, find: Callable[..., Curve], terms: tuple[str, ...], bond: Indices, years: Floats
    ) -> Floats:
        """Today's levels of the curves that `find` gives for some bonds' `terms`."""
        keys, places = self._trades.distinct(lambda *key: key, *terms)
        rows, levels = self._market.rows_from(self._today), np.empty(len(bond))
        codes = places[bond]
        groups = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
        for key, own in zip(keys, groups, strict=False):
            if len(own):
                with blaming(bond[own]):
                    curve = find(*key)
                    levels[own] = self._market.curve_at_each(curve, rows[bond[own]], years[own])
        return levels

    def _par_coupons(self, at_par: Mask) -> Floats:
        s, result = self.schedules, np.zeros(len(at_par))
        if len(floating := np.flatnonzero(at_par & self._floating)):
            first = s.first[floating]  # its rate is fixed until its first payment
            growth = self._growth(floating, s.settlement[floating], s.dates[first])
            # Under 30/360 no time passes from the 30th to the 31st.
            period = np.where(s.years[first] != 0, s.years[first], self.waits[first])
            result[floating] = (growth - 1) / period + self._margin[floating]
        if (fixed := at_par & ~self._floating).any():
            discount = self.discounts(fixed[s.bond])
            discount *= np.exp(-self._trades["spread"].numbers[s.bond] * self.waits)
            annuity = np.add.reduceat(s.accruals * discount, s.first) - s.accrued
            repaid = np.add.reduceat(s.with_principal(np.zeros(len(discount))) * discount, s.first)
            np.divide(1 - repaid, annuity, result, where=fixed)
        return result

    def _implied_spreads(self) -> Floats:
        s, trades, prices = self.schedules, self._trades, self._trades["price"].numbers
        values = self.projected() * self.discounts()
        dirty, worth = prices + 100 * self.accrued, np.add.reduceat(values, s.first)
        spreads = core.internal_rates(s.starts, self.waits, values, dirty)
        # A price per 1 or per 1,000, or a market value in its place, is far from the curve's.
        possible = (spreads > -1) & (spreads < 10)
        doubtful = np.flatnonzero(~(possible & (dirty > 0.05 * worth) & (dirty < 5 * worth)))
        _, once = np.unique(trades.owners[doubtful], return_index=True)
        for i in [*np.flatnonzero(~possible)[:1], *doubtful[once]]:
            doubt = (
                f"a price of {prices[i]:g} on {_date(self._today[i])} is far from the curve's "
                f"{worth[i] - dirty[i] + prices[i]:.4g}; it must be the clean price per 100"
            )
            if not possible[i]:
                raise PositionError(i, InputError(doubt))
            name = trades.id_of(trades.owners[i]) or trades["maturity"].value(i)
            warnings.warn(f"position {name}: {doubt}", DataWarning, stacklevel=2)
        return spreads


def _nonzero(amounts: Floats, last: Ints) -> Amounts:
    places = slice(None) if amounts.all() else np.flatnonzero(amounts)
    return Amounts(places, amounts[places], 0, last[places])
