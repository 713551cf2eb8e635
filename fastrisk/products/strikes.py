"""Strikes and expiries, which may be fixed or may be rules that are applied anew each day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask, number
from fastrisk._base.dates import NEVER
from fastrisk.errors import InputError
from fastrisk.market.factors import currency_code, pair_code
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot, levels_behind
from fastrisk.pricing.european import Underlying
from fastrisk.pricing.kind import PositionError
from fastrisk.pricing.reference import is_commodity
from fastrisk.products.columns import combinations
from fastrisk.products.product import Trades
from fastrisk.products.terms import Term, date_or_tenor, years_in

_RULE = re.compile(r"(ATMF|ATMS|DNS)(?:([+-]\d+(?:\.\d+)?)%)?")


def _checked_strike(strike: object) -> float | str:
    if not isinstance(strike, str):
        return number(strike, "strike", above=0)
    rule = strike.upper().replace(" ", "")
    _parse(rule)
    return rule


@lru_cache(maxsize=1024)
def _parse(rule: str) -> tuple[str, float]:
    match = _RULE.fullmatch(rule)
    if not match or float(match[2] or 0) <= -100:
        raise InputError(
            "strike must be a number or a rule: ATMF (the forward), ATMS (the spot) or DNS (the "
            f"delta-neutral straddle), perhaps with an offset as in ATMF+5%; got {rule!r}"
        )
    return match[1], 1 + float(match[2] or 0) / 100


STRIKE = Term(_checked_strike, lambda x: (x > 0) & (x < np.inf))
EXPIRY = date_or_tenor("expiry")


def pair_and_currency(underlying: str, currency: str | None, hint: str = "") -> tuple[str, str]:
    """A contract's pair and its second currency, which `currency` must agree with."""
    pair = pair_code(underlying)
    if currency is not None and currency_code(currency) != pair[3:]:
        raise InputError(
            f"{pair} is struck and valued in {pair[3:]}, and its quantity is in {pair[:3]}; "
            f"currency must be {pair[3:]} or empty, not {currency}{hint}"
        )
    return pair, pair[3:]


def has_rules(trades: Trades) -> Mask:
    """The rows whose strike or expiry is settled on the day of valuation."""
    return trades["strike"].is_word | ~trades["expiry"].is_date


def expiry_days(trades: Trades) -> Ints:
    """Each row's expiry, or `NEVER` for a tenor."""
    days = trades["expiry"].days
    return days if days.all() else np.where(days != 0, days, np.int32(NEVER))


class Expiries(NamedTuple):
    """The fields of `Legs` that follow from the expiry."""

    due: Ints
    years: Floats | float
    last: Ints
    settles: Ints

    @classmethod
    def of(cls, trades: Trades, market: Levels, today: Ints) -> Expiries:
        due, last = trades["expiry"].days, expiry_days(trades)
        if last is due:
            return cls(due, 0.0, due, due)
        years = years_in(trades["expiry"])
        return cls(due, years, last, np.where(due != 0, due, settlement_days(market, today, years)))


def settlement_days(market: Levels, today: Ints, years: Floats) -> Ints:
    """When contracts of these tenors expire: the market's first later day by which they have."""
    days = today + np.clip(np.ceil(365 * years - 1e-6), 1, 1e6).astype(np.int32)
    return np.append(market.days, np.int32(NEVER))[market.rows_from(days)]


def strikes_of(
    trades: Trades,
    market: Levels,
    today: Ints,
    expiries: Expiries,
    underlyings: Sequence[Underlying],
    places: Ints,
) -> Floats:
    """Each row's strike. Row i is on ``underlyings[places[i]]``."""
    column = trades["strike"]
    if not (ruled := column.is_word).any():
        return column.numbers
    years = np.where(expiries.due != 0, (expiries.due - today) / 365, expiries.years)
    strikes, rows = column.numbers.copy(), market.rows_from(today)
    examples, sorts = combinations(places, column.codes)
    order = sorts.argsort(kind="stable")
    for row, own in zip(examples, np.split(order, np.bincount(sorts).cumsum()[:-1]), strict=True):
        if ruled[row]:
            try:
                on = underlyings[places[row]]
                strikes[own] = by_rule(column.value(row), on, market, rows[own], years[own])
            except InputError as error:
                raise PositionError(own[0], error) from None
    return strikes


def by_rule(rule: str, on: Underlying, market: Levels, rows: Indices, years: Floats) -> Floats:
    """The strikes that `rule` gives on some of the market's rows, for these times to expiry."""
    (anchor, multiple), table = _parse(rule), market.table
    if is_commodity(market, on):
        forwards = market.curve_at_each(table.curve_of("future", on.name), rows, years)
        if anchor == "DNS":
            forwards *= np.exp(
                market.curve_at_each(table.vols(on.name), rows, years) ** 2 / 2 * years
            )
        return multiple * forwards
    strikes = multiple * market.path_at_each(on.spot(market), rows)
    if anchor == "ATMS":
        return strikes
    growth = market.curve_at_each(table.curve(on.currency), rows, years)
    if on.is_stock:
        growth -= on.dividend_yield
    else:
        growth -= market.curve_at_each(table.curve(on.name[:3]), rows, years)
    if anchor == "DNS":
        variance = market.curve_at_each(table.vols(on.name), rows, years) ** 2
        growth += -variance / 2 if _premium_adjusted(market, on) else variance / 2
    return strikes * np.exp(growth * years)


def _premium_adjusted(market: Levels, on: Underlying) -> bool:
    """Whether the pair's smile is quoted in such deltas. Inverting a pair adjusts its deltas."""
    if (quoted := market.table.quoted("rr25", on.name)) is None:
        return False
    return market.conventions[quoted].startswith("adjusted") == (quoted == on.name)


def strike_on(today: Snapshot, strike: float | str, on: Underlying, years: float) -> float:
    """One contract's strike."""
    if not isinstance(strike, str):
        return strike
    market = levels_behind(today)
    return by_rule(
        strike, on, market, np.array([market.row(today.date)]), np.array([years], float)
    ).item()
