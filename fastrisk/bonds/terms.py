"""A bond's contract: what it pays and when, and how its price and yield follow from each other."""

from __future__ import annotations

import datetime
import decimal
import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, Ints, choice, number, whole
from fastrisk._base.dates import DateLike, to_date
from fastrisk._base.results import Result
from fastrisk._core import bonds as core
from fastrisk.bonds.amortisation import checked_amortisation, outstanding, repayments
from fastrisk.bonds.curves import LONGEST_YEARS
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_DAY_COUNTS = {name: index for index, name in enumerate(core.DAY_COUNTS)}
_DAY_COUNTS |= {"ACT/ACT ICMA": _DAY_COUNTS["ACT/ACT"], "ACT/365F": _DAY_COUNTS["ACT/365"]}
_DAY_COUNTS |= {"30U/360": _DAY_COUNTS["30/360 US"]}


class Schedule(NamedTuple):
    """The payments after one settlement day, for one unit of the face value then outstanding.

    Periods are in years, by the bond's day count.
    """

    days: Floats  # from settlement to each payment
    accruals: Floats  # each coupon at a rate of 1; 0 if it goes to the seller
    years: Floats  # from settlement to each payment
    accrued: float  # from the start of the current period to settlement; ex-dividend, from its end
    principal: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Analytics(Result):
    """Price and rate sensitivity of a bond. Prices are per 100 of outstanding face value.

    Attributes
    ----------
    clean, accrued, dirty
        dirty = clean + accrued = sum of payment / (1 + y/f)^(f t), for f coupons a year.
    yield_to_maturity
        That y, a decimal. For a bill it is simple interest: dirty = 100 / (1 + y t). So it is
        in a bond's last period, if that was asked for.
    macaulay_duration
        The mean of t, weighted by present value.
    modified_duration, convexity
        -P'(y) / P and P''(y) / P, of the dirty price P.
    spread, key_rate_durations
        Only from `Bond.analytics`, which has a curve: the continuous spread over it, and
        -(dP/dz) / P for the zero rate z at each of its tenors.
    """

    settlement: datetime.date
    clean: float
    accrued: float
    dirty: float
    yield_to_maturity: float
    macaulay_duration: float
    modified_duration: float
    convexity: float
    spread: float | None = None
    key_rate_durations: Mapping[str, float] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        figures = {name: value for name, value in vars(self).items() if isinstance(value, float)}
        figures |= {f"duration {key}": value for key, value in self.key_rate_durations.items()}
        return pd.DataFrame({"value": figures})

    def _heading(self) -> str:
        return f"Bond settled {self.settlement}, per 100 of face value"


@dataclass(frozen=True)
class Terms:
    """A bill, a zero-coupon bond or a fixed-coupon bond.

    Coupon dates run back from maturity, with no adjustment for holidays. Each coupon is `coupon` x
    its period by the day count. A coupon due on the day of settlement goes to the seller.

    Parameters
    ----------
    maturity
        A date, or ISO text.
    coupon
        A yearly rate, as a decimal.
    frequency : {1, 2, 3, 4, 6, 12, 0}
        Coupons a year, and how often the yield compounds. 0 is a bill: no coupon, simple interest.
    day_count : {"ACT/ACT", "30/360", "30E/360", "30/360 US", "ACT/360", "ACT/365"}
        ACT/ACT is ICMA's; 30/360 is ISDA's bond basis. 30/360 US also counts the last day of
        February as the 30th, for a bond that pays after the 28th.
    issue, first_coupon
        When interest starts to accrue, and when it is first paid: by default the next coupon date,
        for a short first coupon; a later one gives a long first coupon. Without `issue` all
        periods are regular.
    last_coupon
        The last coupon date before an odd last period. The other dates then run back from it.
    end_of_month
        Whether a bond that matures on a month's last day pays every coupon on a last day.
    ex_dividend : int
        A coupon goes to the seller if settlement is this many business days before it, or fewer.
        For gilts it is 6: they still settle with the coupon on the seventh day.
    holidays : sequence of dates
        The weekdays that are not business days.
    instalments : int
        The principal is repaid in equal parts with this many of the last coupons.
    amortisation : mapping or str
        Or: the share of the original face value that is repaid on each of some coupon dates, as in
        ``{"2027-06-15": 0.25}`` or ``"2027-06-15 25%; 2028-06-15 25%"``. Maturity repays the rest.

    Examples
    --------
    >>> bond = Terms("2017-11-15", 0.0575, day_count="30/360")
    >>> round(bond.at_yield(0.065, "2008-02-15").clean, 6)
    94.634362
    """

    maturity: datetime.date
    coupon: float = 0.0
    _: KW_ONLY
    frequency: int = 2
    day_count: str = "ACT/ACT"
    issue: datetime.date | None = None
    first_coupon: datetime.date | None = None
    end_of_month: bool = True
    last_coupon: datetime.date | None = None
    ex_dividend: int = 0
    holidays: Iterable[DateLike] = field(default=(), repr=False)
    instalments: int = 1
    amortisation: Any = None

    def __post_init__(self) -> None:
        settle = partial(object.__setattr__, self)
        for name in ("maturity", "issue", "first_coupon", "last_coupon"):
            if name == "maturity" or getattr(self, name) is not None:
                settle(name, to_date(getattr(self, name), name))
        settle("coupon", rate(self.coupon, "coupon"))
        settle("frequency", checked_frequency(self.frequency))
        if self.coupon and not self.frequency:
            raise InputError(f"a bill (frequency 0) pays no coupon; got {self.coupon}")
        settle("day_count", checked_day_count(self.day_count))
        choice(self.end_of_month, "end_of_month", (True, False))
        settle("ex_dividend", checked_lag(self.ex_dividend, "ex_dividend"))
        settle("holidays", tuple(to_date(day, "a holiday") for day in self.holidays))
        settle("instalments", whole(self.instalments, "instalments"))
        if self.amortisation is not None:
            settle("amortisation", checked_amortisation(self.amortisation))
        self._check_dates()
        self._check_repayments()

    def _check_dates(self) -> None:
        maturity, issue, first, last = (
            self.maturity,
            self.issue,
            self.first_coupon,
            self.last_coupon,
        )
        if issue and issue >= maturity:
            raise InputError(f"issue must be before maturity, {maturity}; got {issue}")
        if first and not (issue and issue < first <= maturity):
            raise InputError(
                f"first_coupon needs an earlier issue and no earlier maturity; got {first}"
            )
        if last and not (
            last < maturity and (not issue or issue < last) and (first or last) <= last
        ):
            raise InputError(
                f"last_coupon must come after issue and any other coupon, and before maturity; "
                f"got {last}"
            )
        if first and (near := self._first_payment(first.toordinal())) != first:
            raise InputError(
                "first_coupon must be a whole number of periods before "
                f"{'last_coupon' if last else 'maturity'}, such as {near}; got {first}"
            )

    def _check_repayments(self) -> None:
        if not self.frequency and (self.last_coupon or self.instalments > 1 or self.amortisation):
            raise InputError("a bill makes one payment: it has no last_coupon and no amortisation")
        if self.instalments > 1 and self.amortisation:
            raise InputError("give instalments or amortisation, not both")
        count = len(_laid_out(self, self.issue.toordinal())[0]) if self.issue else math.inf
        if count < self.instalments:
            raise InputError(f"it has {count} coupons, too few for {self.instalments} instalments")
        if self.amortisation:
            days, left = repayments(self.amortisation)
            for day in map(datetime.date.fromordinal, days):
                near = self._first_payment(min(day, self.maturity).toordinal())
                if near != day:
                    raise InputError(
                        f"amortisation must be on coupon dates, such as {near}; got {day}"
                    )
            if left[-1] < 1e-9 and day < self.maturity:
                raise InputError(f"amortisation repays everything by {day}, before maturity")

    def _first_payment(self, day: int) -> datetime.date:
        """The first on or after a day."""
        return datetime.date.fromordinal(_laid_out(self, day - 1)[0][0])

    def cash_flows(self, settlement: DateLike) -> pd.DataFrame:
        """The coupon and principal still to come, per 100 of outstanding face value, by date."""
        import pandas as pd

        day = to_date(settlement, "settlement")
        schedule = schedule_of(self, day)
        frame = pd.DataFrame(
            {
                "coupon": 100 * self.coupon * schedule.accruals,
                "principal": 100 * schedule.principal,
            },
            index=pd.Index(
                np.datetime64(day) + schedule.days.astype("timedelta64[D]"), name="date"
            ),
        )
        return frame[frame.any(axis=1)]

    def at_price(self, price: float, settlement: DateLike, *, simple: bool = False) -> Analytics:
        """Yield, duration and convexity at a clean `price` per 100.

        With `simple`, the yield in the last coupon period is simple interest.
        """
        day = to_date(settlement, "settlement")
        years, payments, accrued = self._payments(day)
        dirty = number(price, "price", above=0) + accrued
        return analytics_at_price(self, day, years, payments, dirty, accrued, simple)

    def at_yield(
        self, yield_to_maturity: float, settlement: DateLike, *, simple: bool = False
    ) -> Analytics:
        """Price, duration and convexity at a yield. `simple` is as in `at_price`."""
        day = to_date(settlement, "settlement")
        years, payments, accrued = self._payments(day)
        quoted, period = rate(yield_to_maturity, "yield_to_maturity"), self._period(years, simple)
        if quoted * period <= -1:
            raise InputError(f"a simple yield of {quoted} gives no price over {period:g} years")
        continuous = math.log1p(quoted * period) / period if period else quoted
        return _at_rate(day, years, payments, accrued, continuous, period)

    def _payments(self, settlement: datetime.date) -> tuple[Floats, Floats, float]:
        """The years to each payment, its amount per 100, and the accrued interest."""
        schedule = schedule_of(self, settlement)
        payments = schedule.accruals * (100 * self.coupon) + 100 * schedule.principal
        return schedule.years, payments, 100 * self.coupon * schedule.accrued

    def _period(self, years: Floats, simple: bool) -> float:
        """The years over which the yield compounds once: for simple interest, all that are left."""
        once = choice(simple, "simple", (True, False)) and len(years) == 1
        return float(years[-1]) if once or not self.frequency else 1 / self.frequency


def schedule_of(terms: Terms, settlement: datetime.date) -> Schedule:
    """The payments after `settlement`."""
    check_running(terms.maturity, settlement)
    day = settlement.toordinal()
    dates, accruals, years, accrued, unearned = _laid_out(terms, day)
    if terms.ex_dividend:
        due, closed = datetime.date.fromordinal(dates[0]), np.array(terms.holidays, "M8[D]")
        if np.busday_offset(due, -terms.ex_dividend, "forward", holidays=closed) <= settlement:
            accrued, accruals[0] = -unearned, 0.0
    if terms.amortisation:
        face = outstanding(terms.amortisation, dates)
    else:
        face = np.minimum(np.arange(len(dates), 0, -1), float(terms.instalments))
    face /= face[0]
    principal = face - np.append(face[1:], 0.0)
    return Schedule((dates - day).astype(float), accruals * face, years, float(accrued), principal)


def _laid_out(terms: Terms, day: int) -> tuple[Ints, Floats, Floats, float, float]:
    issue, first, last = (
        date.toordinal() if date else 0
        for date in (terms.issue, terms.first_coupon, terms.last_coupon)
    )
    step, day_count = 12 // (terms.frequency or 1), core.DAY_COUNTS.index(terms.day_count)
    return core.schedule(
        terms.maturity.toordinal(), issue, first, last, step, terms.end_of_month, day_count, day
    )


def check_running(maturity: datetime.date, settlement: datetime.date) -> None:
    """Refuse a bond that has matured, or that would run for centuries."""
    if settlement >= maturity:
        raise InputError(f"the bond matured on {maturity}: nothing is due after {settlement}")
    if maturity.year - settlement.year > LONGEST_YEARS:
        raise InputError(f"maturity must be within {LONGEST_YEARS} years; got {maturity}")


def analytics_at_price(
    terms: Terms,
    day: datetime.date,
    years: Floats,
    payments: Floats,
    dirty: float,
    accrued: float,
    simple: bool = False,
) -> Analytics:
    """As `Terms.at_price`, for `payments` per 100 that need not be the fixed coupons."""
    continuous, period = core.internal_rate(years, payments, dirty), terms._period(years, simple)
    if not abs(continuous * period) < 100:
        raise InputError(f"no yield gives a price of {dirty - accrued:g} on {day}")
    return _at_rate(day, years, payments, accrued, continuous, period)


def _at_rate(
    day: datetime.date,
    years: Floats,
    payments: Floats,
    accrued: float,
    continuous: float,
    period: float,
) -> Analytics:
    values = payments * np.exp(-continuous * years)
    dirty, growth = float(values.sum()), math.exp(continuous * period)
    macaulay = float(values @ years) / dirty
    return Analytics(
        settlement=day,
        clean=dirty - accrued,
        accrued=accrued,
        dirty=dirty,
        yield_to_maturity=math.expm1(continuous * period) / period if period else continuous,
        macaulay_duration=macaulay,
        modified_duration=macaulay / growth,
        convexity=float(values @ (years * (years + period))) / dirty / growth**2,
    )


def checked_lag(days: Any, name: str) -> int:
    """A few business days: fewer than any month has."""
    if (result := whole(days, name, 0)) > 15:
        raise InputError(f"{name} must be at most 15 business days; got {result}")
    return result


def checked_frequency(frequency: Any) -> int:
    """Coupons a year, or 0 for a bill."""
    if isinstance(frequency, (float, decimal.Decimal)) and float(frequency).is_integer():
        frequency = int(frequency)
    if (result := whole(frequency, "frequency", 0)) not in (0, 1, 2, 3, 4, 6, 12):
        raise InputError(f"frequency must be 1, 2, 3, 4, 6, 12 or 0; got {result}")
    return result


def checked_day_count(name: Any) -> str:
    """A day count in its standard spelling."""
    spelled = name.upper() if isinstance(name, str) else name
    return core.DAY_COUNTS[_DAY_COUNTS[choice(spelled, "day_count", _DAY_COUNTS)]]


def rate(value: Any, name: str) -> float:
    """A yearly rate. One of 100% or more is far likelier to be a percentage than meant."""
    result = number(value, name)
    if abs(result) >= 1:
        raise InputError(f"{name} must be a decimal (0.05 for 5%) below 1; got {result:g}")
    return result
