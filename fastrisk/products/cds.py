"""Credit default swaps on one name, by the ISDA standard model."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fastrisk._base.checks import Floats, Ints, Mask, number
from fastrisk._base.dates import NEVER, DateLike
from fastrisk.dates.months import day_in, split
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.pricing.credit import DEFAULT_SWAP, Issuer
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.products import issues
from fastrisk.products import terms as kinds
from fastrisk.products.equivalents import Debts, Issues, Notionals
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import Term

_LONGEST = 31  # years
_HALF_YEARLY_ROLLS = datetime.date(2015, 12, 20).toordinal()


@dataclass(frozen=True)
class Cds(Position):
    """Protection on `underlying`, valued from the quoted spreads ``cds:<underlying>``.

    Its value includes accrued premium, and not the upfront payment that bought it.

    Parameters
    ----------
    underlying, currency : str
    quantity : float
        The notional; positive buys protection.
    expiry : date, str or float
        The maturity; or a tenor such as "5Y", or years, for each day's standard contract.
    coupon : float
        The running premium, as a decimal: 0.01 for 100bp. It is paid quarterly, ACT/360.
    recovery : float
        As a decimal. It must be the one with which the spreads are quoted.
    discount_curve : str, optional
        One of the currency's named curves, instead of its default one.
    category, rating : str, optional
        Of the reference debt, as in `Bond`.
    """

    underlying: str
    currency: str
    quantity: float
    expiry: DateLike | float
    coupon: float
    _: KW_ONLY
    recovery: float = 0.4
    discount_curve: str = ""
    category: str | None = None
    rating: str | None = None


def standard_maturities(today: Ints, years: Floats) -> Ints:
    """The 20th of the month in which the standard contracts of these tenors end.

    They moved on every quarter until December 2015, and since then in March and September.
    """
    month, _ = split(today - 19)
    roll = month - (month + 1) % 3
    stays = (today >= _HALF_YEARLY_ROLLS) & (roll % 6 == 5)
    return day_in(np.where(stays, roll, roll + 3) + np.rint(12 * years).astype(np.int32), 20)


def _checked_recovery(value: Any) -> float:
    if not 0 <= (recovery := number(value, "recovery")) < 1:
        raise InputError(f"recovery must be a decimal (0.4 for 40%) below 1; got {recovery:g}")
    return recovery


def _checked_name(value: Any) -> str:
    if not (name := kinds.NAME.check(value)):
        raise InputError("underlying must name whose default is covered")
    return str(name)


class DefaultSwaps(Product):
    position = Cds
    types: ClassVar = {"cds": {}}
    synonyms: ClassVar = {"cds": "credit_default_swap"}
    terms: ClassVar = {
        "underlying": replace(kinds.NAME, check=_checked_name),
        "currency": kinds.CURRENCY,
        "quantity": kinds.QUANTITY,
        "expiry": kinds.date_or_tenor("expiry"),
        "coupon": kinds.yearly_rate("coupon"),
        "recovery": Term(
            _checked_recovery, lambda x: (x >= 0) & (x < 1), percent=True, synonyms="recovery_rate"
        ),
        "discount_curve": issues.CURVE,
        "category": issues.CATEGORY,
        "rating": issues.RATING,
    }

    def struck_daily(self, trades: Trades) -> Mask:
        return ~trades["expiry"].is_date

    def last_days(self, trades: Trades) -> Ints:
        return np.where(trades["expiry"].is_date, trades["expiry"].days - 1, np.int32(NEVER))

    def ended(self, last_day: datetime.date, today: datetime.date) -> InputError:
        maturity = last_day + datetime.timedelta(1)
        return InputError(f"the CDS matured on {maturity}: it covers no day after {today}")

    def equivalents(
        self, trades: Trades, today: Snapshot, values: Floats
    ) -> Iterable[Notionals | Issues]:
        """Its seller holds the notional of the reference debt. Equal contracts offset."""
        due = _maturities(trades, np.full(len(trades), today.date.toordinal(), np.int32))
        names = trades["underlying"].values(np.arange(len(trades)))
        contracts = (
            f"{name} CDS to {datetime.date.fromordinal(day)}"
            for name, day in zip(names, due.tolist(), strict=True)
        )
        net = issues.Netting(trades, contracts, ("category", "rating"))
        yield net.issues(-trades["quantity"].numbers, due)

    def debts(self, trades: Trades, today: Snapshot, values: Floats) -> Debts:
        due = _maturities(trades, np.full(len(trades), today.date.toordinal(), np.int32))
        sold = -trades["quantity"].numbers
        return Debts(sold, sold + values, due)

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = trades.distinct(Issuer, "currency", "discount_curve", "underlying")
        due = _maturities(trades, today)
        yield Legs(
            kind=DEFAULT_SWAP,
            keys=keys,
            market=places,
            owner=np.arange(len(trades)),
            amount=trades["quantity"].numbers,
            terms=[due.astype(float), trades["recovery"].numbers, trades["coupon"].numbers],
            due=due,
            last=due - 1,
        )


def _maturities(trades: Trades, today: Ints) -> Ints:
    due = trades["expiry"].days
    if (rolling := due == 0).any():
        years = kinds.years_in(trades["expiry"])
        for row in np.flatnonzero(rolling & ((years < 0.5) | (4 * years % 1 != 0)))[:1]:
            given = trades["expiry"].value(row)
            reason = f"a standard CDS runs for whole quarters, two or more; got {given}"
            raise PositionError(row, InputError(reason))
        due = np.where(rolling, standard_maturities(today, years), due)
    for row in np.flatnonzero(due - today > 366 * _LONGEST)[:1]:
        given = trades["expiry"].value(row)
        raise PositionError(row, InputError(f"a CDS must end within 31 years; got {given}"))
    return due
