"""Calls and puts on currency pairs, stocks and futures: European, American or with barriers."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, ClassVar, Literal

import numpy as np

from fastrisk._base.checks import Ints, Mask, choice, number
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.levels import Levels
from fastrisk.pricing.european import EUROPEAN, Underlying, terms_of
from fastrisk.pricing.exotic import BARRIER, VANILLA
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.legs import European, Leg, Trade
from fastrisk.pricing.listed import vanillas
from fastrisk.pricing.reference import Reference
from fastrisk.products import barriers, strikes, underlyings
from fastrisk.products.columns import coded, combinations
from fastrisk.products.dividends import DIVIDENDS
from fastrisk.products.product import Position, Trades
from fastrisk.products.terms import CURRENCY, NAME, QUANTITY, Term, day

_STYLES = ("european", "american")
_OF_BARRIERS = ("barrier", "barrier_type", "upper_barrier", "rebate")
_OF_DELIVERY = ("exercise", "future_expiry", "dividends")
_SELDOM_GIVEN = ("multiplier", "start", *_OF_DELIVERY, *_OF_BARRIERS)


@dataclass(frozen=True, repr=False)
class Option(Position):
    """A call or put on a currency pair, a stock or a future.

    Parameters
    ----------
    kind : "call" or "put"
        On the pair's first currency, or on the stock or the future.
    underlying : str
        A pair such as "EURUSD"; a stock with the factors ``price:<it>`` and ``vol:<it>:3M``; or a
        commodity with a curve ``future:<it>:3M``.
    quantity : float
        Units of the first currency, or shares; or contracts, if there is a `multiplier`.
    strike : float or str
        In the second currency, or a rule: "ATMF" (the forward), "ATMS" (the spot) or "DNS" (the
        delta-neutral straddle), with an optional offset as in "ATMF+5%".
    expiry : date, str or float
        A date; or a tenor such as "3M", or years, for a position that is struck anew each day.
    currency : str
        Of a stock's price and the strike.
    dividend_yield : float, optional
        A stock's, continuous; 0 by default. A name of six letters is a pair unless this is given.
    multiplier : float, optional
        Units for each contract.
    exercise : "european" or "american", optional
    dividends : mapping or pairs, optional
        A stock's ex-dates and cash amounts, beside any yield.
    future_expiry : date, optional
        Makes it an option on the future that expires then. On a commodity's curve it is by
        default the option's own expiry.
    barrier, barrier_type, upper_barrier : optional
        A level, and "up-out", "down-out", "up-in" or "down-in"; or two levels, and "double-out" or
        "double-in".
    rebate : float, optional
        For each unit: paid when a knock-out is hit, or at expiry if a knock-in never is.
    start : date, optional
        From when the market's closes count as touches. Without it only today's does.
    """

    kind: Literal["call", "put"]
    underlying: str
    quantity: float
    strike: float | str
    expiry: datetime.date | str | float
    _: KW_ONLY
    currency: str | None = None
    dividend_yield: float | None = None
    multiplier: float | None = None
    exercise: str | None = None
    dividends: Any = None
    future_expiry: datetime.date | str | None = None
    barrier: float | None = None
    barrier_type: str | None = None
    upper_barrier: float | None = None
    rebate: float | None = None
    start: datetime.date | str | None = None

    def __repr__(self) -> str:
        shown = [(item.name, getattr(self, item.name)) for item in fields(self) if item.repr]
        terms = [f"{name}={x!r}" for name, x in shown if x is not None or name not in _SELDOM_GIVEN]
        return f"{type(self).__qualname__}({', '.join(terms)})"

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        if self.barrier or self.dividends or self.future_expiry or self.exercise == "american":
            return (Trade(self),)
        on = Underlying.of(self.currency or "", self.underlying, self.dividend_yield)
        years, sign = today.years(self.expiry), underlyings.SIGNS[self.kind]
        strike = strikes.strike_on(today, self.strike, on, years)
        units = self.quantity * (self.multiplier or 1.0)
        return (European(on.currency, on.name, units, sign, strike, years, self.dividend_yield),)


def _checked_style(value: Any) -> str:
    word = str(value).strip().lower()
    return choice({"e": "european", "a": "american"}.get(word, word), "exercise", _STYLES)


def _checked_rebate(value: Any) -> float:
    if (rebate := number(value, "rebate")) < 0:
        raise InputError(f"rebate must be zero or more; got {value!r}")
    return rebate


class Options(underlyings.OnUnderlying):
    position = Option
    types: ClassVar = {"call": {"kind": "call"}, "put": {"kind": "put"}}
    terms: ClassVar = {
        "kind": underlyings.KIND,
        "underlying": NAME,
        "quantity": QUANTITY,
        "strike": strikes.STRIKE,
        "expiry": strikes.EXPIRY,
        "currency": CURRENCY,
        "dividend_yield": underlyings.DIVIDEND_YIELD,
        "multiplier": underlyings.MULTIPLIER,
        "exercise": Term(_checked_style, synonyms="exercise_style exercise_type option_style"),
        "dividends": DIVIDENDS,
        "future_expiry": day("future_expiry"),
        "barrier": barriers.BARRIER,
        "barrier_type": barriers.barrier_type(barriers.TYPES),
        "upper_barrier": barriers.UPPER_BARRIER,
        "rebate": Term(_checked_rebate, lambda x: (x >= 0) & (x < np.inf)),
        "start": barriers.START,
    }
    special = (*_OF_DELIVERY, *_OF_BARRIERS)

    def faults(self, t: Any) -> Iterator[tuple[Any, str]]:
        dividends, future, expiry = t["dividends"].given, t["future_expiry"], t["expiry"]
        ruled = t["strike"].is_word | ~expiry.is_date
        yield dividends & ~t["dividend_yield"].given, "a currency pair has no dividends"
        yield dividends & future.given, "a future has no dividends"
        yield (
            (dividends | future.given) & ruled,
            "with dividends or a future_expiry, the strike must be a number and the expiry a date",
        )
        yield future.given & (future.days < expiry.days), "the future expires before the option"

        barrier, sort, rebate = t["barrier"], t["barrier_type"], t["rebate"].numbers > 0
        yield barrier.given != sort.given, "a barrier and its barrier_type go together"
        yield rebate & ~barrier.given, "a rebate needs a barrier"
        yield from barriers.faults(t, sort.equals("double-out") | sort.equals("double-in"))
        yield (
            barrier.given & (dividends | future.given | t["exercise"].equals("american")),
            "a barrier is not priced with American exercise, cash dividends or a future_expiry",
        )
        yield (
            barrier.given & t["start"].given & t["strike"].is_word,
            "a barrier with a start needs a number for its strike",
        )
        strike, double = t["strike"].numbers, sort.equals("double-out")
        capped = sort.equals("up-out") & (barrier.numbers <= strike)
        capped |= double & (t["upper_barrier"].numbers <= strike)
        floored = (sort.equals("down-out") | double) & (barrier.numbers >= strike)
        yield (
            np.where(t["kind"].equals("call"), capped, floored) & ~rebate,
            "it can never pay: it is knocked out before it is in the money, and has no rebate",
        )

    def struck_daily(self, trades: Trades) -> Mask:
        return strikes.has_rules(trades)

    def doubts_in_backtest(self, trades: Trades) -> Iterator[tuple[Mask, str]]:
        if not trades["barrier"].absent:
            fixed = trades["barrier"].given & ~strikes.has_rules(trades)
            yield fixed & ~trades["start"].given, barriers.UNWATCHED

    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        keys, places = underlyings.references_of(trades, market)
        expiries = strikes.Expiries.of(trades, market, today)
        on = [key.underlying for key in keys]
        strike = strikes.strikes_of(trades, market, today, expiries, on, places)
        if not all(trades[term].absent for term in _OF_DELIVERY):
            keys, places = _with_delivery(trades, keys, places)
        legs = Legs(
            kind=EUROPEAN,
            keys=keys,
            market=places,
            owner=np.arange(len(trades)),
            amount=underlyings.units_of(trades),
            terms=terms_of(strike, underlyings.signs_of(trades)),
            **expiries._asdict(),
        )
        if not trades["barrier"].absent:
            knock = trades["barrier_type"].lookup(lambda x: 1 if x.endswith("in") else -1, float, 0)
            rebate = underlyings.numbers_or(trades, "rebate", 0.0)
            terms = [*legs.terms, VANILLA, *barriers.levels_of(trades), knock, rebate]
            own = replace(legs, kind=BARRIER, terms=terms).where(knock != 0)
            yield from barriers.watched(own, trades, market)
            legs = legs.where(knock == 0)
        yield from vanillas(legs, market)


def _with_delivery(
    trades: Trades, keys: list[Reference], places: Ints
) -> tuple[list[Reference], Ints]:
    """The keys and places once exercise, futures and dividends tell underlyings apart too."""
    american, dividends = trades["exercise"].equals("american"), trades["dividends"]
    future = trades["future_expiry"]
    lag = np.where(future.given, future.days - trades["expiry"].days, -1)
    examples, finer = combinations(places, american, coded(lag)[0], dividends.codes)
    found = []
    for row in examples.tolist():
        key = keys[places[row]]._replace(american=bool(american[row]))
        if lag[row] >= 0:
            own_price = key.source == "stock" and not key.dividend_yield
            source = "price" if own_price else key.source
            key = key._replace(source=source, on_future=True, lag=lag.item(row) / 365)
        if paid := dividends.value(row):
            if key.on_future:
                reason = f"future:{key.name} is a curve of futures, which have no dividends"
                raise PositionError(row, InputError(reason))
            key = key._replace(dividends=tuple((day.toordinal(), x) for day, x in paid))
        found.append(key)
    return found, finer
