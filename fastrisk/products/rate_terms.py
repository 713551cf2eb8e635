"""The terms that interest-rate products share, and the conventions that follow from them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fastrisk._base.checks import Indices, Ints, Mask, choice, number
from fastrisk._base.dates import NEVER, to_date
from fastrisk.bonds.terms import rate
from fastrisk.dates.calendars import ROLLS, calendar, days_of
from fastrisk.dates.indices import LAGS, Index, index
from fastrisk.dates.months import DAY_COUNTS, UncoveredDayError, add_months
from fastrisk.dates.schedules import FREQUENCIES, ROLL_DAYS, STUBS, Rules
from fastrisk.errors import InputError
from fastrisk.market.factors import curve_code, tenor_years
from fastrisk.pricing.kind import PositionError
from fastrisk.products.columns import Column
from fastrisk.products.product import Position, Product, Trades
from fastrisk.products.terms import CURRENCY, Term, day, yearly_rate

_TENOR = re.compile(r"(\d{1,4}) ?([DWMY])")
NEEDED = Product.NEEDED
_PAR = ("PAR", "ATM", "ATMF")


def _checked_tenor(value: object, name: str) -> str:
    match = _TENOR.fullmatch(value.strip().upper()) if isinstance(value, str) else None
    if not (match and 0 < (tenor_years(match[0]) or 0) <= 100):
        raise InputError(
            f"{name} must be whole days, weeks, months or years, such as 5Y; got {value!r}"
        )
    return match[1] + match[2]


def tenor(name: str, synonyms: str = "") -> Term:
    return Term(lambda value: _checked_tenor(value, name), synonyms=synonyms)


def day_or_tenor(name: str, synonyms: str = "") -> Term:
    def check(value: object) -> datetime.date | str:
        if isinstance(value, str) and tenor_years(value) is not None:
            return _checked_tenor(value, name)
        try:
            return to_date(value)
        except InputError:
            raise InputError(
                f"{name} must be a date such as 2030-01-15 or a tenor such as 5Y; got {value!r}"
            ) from None

    return Term(check, dates=True, synonyms=synonyms)


def rate_or_par(name: str, synonyms: str = "") -> Term:
    def check(value: object) -> float | str:
        return "par" if str(value).strip().upper() in _PAR else rate(value, name)

    return replace(yearly_rate(name), check=check, synonyms=synonyms)


def _word(name: str, words: tuple[str, ...]) -> Term:
    spellings = {re.sub("[ _-]", "", word).lower(): word for word in words}
    return Term(
        lambda x: choice(spellings.get(re.sub("[ _-]", "", str(x)).lower(), x), name, words)
    )


def _whole(name: str, values: Any) -> Term:
    return Term(
        lambda value: int(choice(value, name, values)),
        from_cell=lambda cell: int(cell) if isinstance(cell, float) and cell.is_integer() else cell,
        numeric=True,
    )


def _checked_amortisation(value: Any) -> str:
    """ "linear", or the steps as text: 2026-01-15=0.8;2027-01-15=0.5."""
    if isinstance(value, str) and value.strip().lower() == "linear":
        return "linear"
    try:
        pairs = (
            value.items()
            if isinstance(value, Mapping)
            else (x.split("=") for x in value.split(";"))
        )
        steps = sorted((to_date(date), number(float(share), "share")) for date, share in pairs)
    except (AttributeError, TypeError, ValueError):
        steps = []
    if not steps or len(dict(steps)) < len(steps) or not all(0 <= x <= 10 for _, x in steps):
        raise InputError(
            "notionals must be linear, or the share of quantity that is left from each date on, "
            f"such as 2026-01-15=0.8;2027-01-15=0.5; got {value!r}"
        )
    return ";".join(f"{date}={share!r}" for date, share in steps)


INDEX = Term(lambda value: index(value).name, synonyms="floating_index float_index rate_index")
CURVE = Term(lambda value: curve_code(f"XXX:{value}")[4:])
START = day_or_tenor("start", "start_date effective_date effective")
START_DATE = replace(day("start"), synonyms=START.synonyms)
END = day_or_tenor("expiry")
DAY_COUNT = replace(
    _word("day_count", DAY_COUNTS), from_cell=lambda x: re.sub("(?i)365F$", "365", str(x))
)
NOTIONALS = Term(_checked_amortisation)
# The terms that override an index's conventions, in the order that `conventions_of` takes them.
OVERRIDES = {
    "calendar": Term(lambda value: calendar(value).name),
    "roll": _word("roll", ROLLS),
    "stub": _word("stub", STUBS),
    "roll_day": _word("roll_day", ROLL_DAYS),
    "payment_lag": _whole("payment_lag", LAGS),
    "frequency": _whole("frequency", FREQUENCIES),
    "day_count": DAY_COUNT,
    "discount_curve": CURVE,
}
ON_INDEX = {"index": INDEX, "currency": CURRENCY, **OVERRIDES}


@dataclass(frozen=True, kw_only=True)
class OnIndex(Position):
    """What products on an index share. A convention that is not given is the index's.

    Attributes
    ----------
    currency
        If it is given, it must be the index's.
    calendar, roll, stub, roll_day
        As in `fastrisk.dates.schedule`.
    payment_lag
        Business days from the end of a period to its payment.
    frequency, day_count
        Of a fixed leg. Overnight interest is paid at this frequency too.
    discount_curve
        The name of the currency's curve that discounts it, if not the default one.
    """

    currency: str | None = None
    calendar: str | None = None
    roll: str | None = None
    stub: str | None = None
    roll_day: str | None = None
    payment_lag: int | None = None
    frequency: int | None = None
    day_count: str | None = None
    discount_curve: str | None = None


def index_and_currency(name: str | None, currency: str | None) -> tuple[str | None, str | None]:
    if name is None:
        return name, currency
    if currency not in (None, own := index(name).currency):
        raise InputError(f"{name} is an index of {own}, but the currency is {currency}")
    return name, own


class Conventions(NamedTuple):
    """An index's conventions, with a trade's own in their place."""

    rate: Index
    fixed: Rules
    floating: Rules
    payment_lag: int
    day_count: str
    curve: str

    def spot(self, today: Ints) -> Ints:
        """When a trade that is struck on each day starts."""
        open_days = days_of(self.fixed.calendar)
        return open_days.advance(open_days.roll(today, "following"), self.rate.spot_lag)

    def paid(self, end: Ints) -> Ints:
        """When a period that ends on each day is paid."""
        return days_of(self.fixed.calendar).advance(end, self.payment_lag)


def conventions_of(
    name: str,
    calendar: str | None = None,
    roll: str | None = None,
    stub: str | None = None,
    roll_day: str | None = None,
    payment_lag: float | None = None,
    frequency: float | None = None,
    day_count: str | None = None,
    curve: str | None = None,
) -> Conventions:
    given = index(name)
    fixed = Rules(
        given.fixed_frequency if frequency is None else int(frequency),
        calendar or given.calendar,
        roll or given.roll,
        stub or STUBS[0],
        roll_day or ROLL_DAYS[0],
    )
    floating = fixed._replace(frequency=12 // given.months) if given.months else fixed
    lag = given.payment_lag if payment_lag is None else int(payment_lag)
    return Conventions(given, fixed, floating, lag, day_count or given.fixed_day_count, curve or "")


def by_conventions(
    trades: Trades, index: str = "index", curve: str = "discount_curve"
) -> Iterator[tuple[Conventions, Indices]]:
    """Each set of conventions, and the rows that have it and agree in their first index."""
    *others, _ = OVERRIDES
    found, places = trades.distinct(
        lambda _, *terms: conventions_of(*terms), "index", index, *others, curve
    )
    order = places.argsort(kind="stable")
    return zip(found, np.split(order, np.bincount(places).cumsum()[:-1]), strict=True)


@contextmanager
def naming(rows: Indices, conventions: Conventions) -> Iterator[None]:
    """Lay a day that a calendar lacks at the door of one of `rows`, by its place among those."""
    try:
        yield
    except UncoveredDayError as error:
        fault = UncoveredDayError(f"for {conventions.rate.name}, {error}")
        raise PositionError(rows[error.place], fault) from None


def add_tenors(days: Ints, tenors: Column) -> Ints:
    """Each row's date, or its tenor after its day; that day itself if it has neither."""
    if not tenors.is_word.any():
        return np.where(tenors.is_date, tenors.days, days)

    def count(units: dict[str, int]) -> Ints:
        return tenors.lookup(lambda word: int(word[:-1]) * units.get(word[-1], 0), np.int32, 0)

    later = add_months(days, count({"M": 1, "Y": 12})) + count({"D": 1, "W": 7})
    return np.where(tenors.is_date, tenors.days, later)


def span_of(trades: Trades, conventions: Conventions, today: Ints) -> tuple[Ints, Ints]:
    """Each row's start and end, unadjusted. Without a date, the start is counted from spot."""
    start = trades["start"].days
    if not start.all():
        start = add_tenors(conventions.spot(today), trades["start"])
    return start, add_tenors(start, trades["expiry"])


def rate_faults(t: Any, name: str, anchor: str = "start") -> Iterator[tuple[Any, str]]:
    """For a term that is a rate or "par"."""
    yield ~t[name].given, f"it needs its {name}"
    yield (
        t[name].equals("par") & t[anchor].is_date,
        f"with a date for its {anchor} it needs a number for its {name}; par is for a position "
        "that is struck anew each day",
    )


def unused(t: Any, product: str, *names: str) -> Iterator[tuple[Any, str]]:
    return ((t[name].given, f"{product} has no {name}") for name in names)


def check_span(fields: Mapping[str, Any]) -> None:
    start, end = fields["start"], fields["expiry"]
    if isinstance(end, datetime.date) and end <= start:
        raise InputError(f"its expiry, {end}, must come after its start, {start}")


def backwards(trades: Trades) -> Mask:
    """The rows that `check_span` refuses."""
    return trades["expiry"].is_date & (trades["expiry"].days <= trades["start"].days)


def last_payments(trades: Trades, index: str = "index", at: str = "expiry") -> Ints:
    """When each row pays for the date in its term `at`; `NEVER` if it starts anew each day."""
    last, dated = np.full(len(trades), NEVER, np.int32), np.flatnonzero(trades["start"].is_date)
    own = trades.take(dated)
    for conventions, rows in by_conventions(own, index) if len(dated) else ():
        rules, some = conventions.fixed, own.take(rows)
        with suppress(UncoveredDayError):  # reported, with the trade's name, when it is resolved
            end = add_tenors(some["start"].days, some[at])
            last[dated[rows]] = conventions.paid(days_of(rules.calendar).roll(end, rules.roll))
    return last


class OnIndexProduct(Product):
    """A product on an index that runs from a `start` to an `expiry`."""

    linked: ClassVar[tuple[str, ...]] = ("index", "currency")

    def together(self, *values: Any) -> tuple[Any, ...]:
        return index_and_currency(*values)

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        undated = t["expiry"].is_date & ~t["start"].is_date
        return [
            (~t["expiry"].given, "it needs its expiry"),
            (undated, "with a date for its expiry it needs one for its start"),
        ]

    def check(self, fields: Mapping[str, Any]) -> None:
        check_span(fields)

    def suspects(self, trades: Trades) -> Mask:
        return backwards(trades)

    def struck_daily(self, trades: Trades) -> Mask:
        return ~trades["start"].is_date

    def last_days(self, trades: Trades) -> Ints:
        return last_payments(trades)
