"""A bond's contract: what it pays and when, and how its price and yield follow from each other."""

from __future__ import annotations

import datetime
import decimal
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, choice, number, whole
from fastrisk._base.dates import DateLike, to_date
from fastrisk._base.results import Result
from fastrisk._core import bonds as core
from fastrisk.bonds.curves import LONGEST_YEARS
from fastrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_DAY_COUNTS = {name: index for index, name in enumerate(core.DAY_COUNTS)}
_DAY_COUNTS |= {"ACT/ACT ICMA": _DAY_COUNTS["ACT/ACT"], "ACT/365F": _DAY_COUNTS["ACT/365"]}


class Schedule(NamedTuple):
    """The payments after one settlement day. Periods are in years, by the bond's day count."""

    days: Floats  # from settlement to each payment
    accruals: Floats  # the period that each coupon pays for
    years: Floats  # from settlement to each payment
    accrued: float  # from the start of the current period to settlement


@dataclass(frozen=True, eq=False, repr=False)
class Analytics(Result):
    """Price and rate sensitivity of a bond. Prices are per 100 of face value.

    Attributes
    ----------
    clean, accrued, dirty
        dirty = clean + accrued = sum of payment / (1 + y/f)^(f t), for f coupons a year.
    yield_to_maturity
        That y, a decimal. For a bill it is simple interest: dirty = 100 / (1 + y t).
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
    day_count : {"ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365"}
        ACT/ACT is ICMA's; 30/360 is ISDA's bond basis.
    issue, first_coupon
        When interest starts to accrue, and when it is first paid: by default the next coupon date,
        for a short first coupon; a later one gives a long first coupon. Without `issue` all
        periods are regular.
    end_of_month
        Whether a bond that matures on a month's last day pays every coupon on a last day.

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

    def __post_init__(self) -> None:
        settle = partial(object.__setattr__, self)
        for name in ("maturity", "issue", "first_coupon"):
            if name == "maturity" or getattr(self, name) is not None:
                settle(name, to_date(getattr(self, name), name))
        settle("coupon", rate(self.coupon, "coupon"))
        settle("frequency", checked_frequency(self.frequency))
        if self.coupon and not self.frequency:
            raise InputError(f"a bill (frequency 0) pays no coupon; got {self.coupon}")
        settle("day_count", checked_day_count(self.day_count))
        choice(self.end_of_month, "end_of_month", (True, False))

        maturity, issue, first = self.maturity, self.issue, self.first_coupon
        if issue and issue >= maturity:
            raise InputError(f"issue must be before maturity, {maturity}; got {issue}")
        if first and not (issue and issue < first <= maturity):
            raise InputError(
                f"first_coupon needs an earlier issue and no earlier maturity; got {first}"
            )
        if first and (gap := schedule_of(self, first - datetime.timedelta(1)).days[0]) != 1:
            raise InputError(
                f"first_coupon must be a whole number of periods before maturity, such as "
                f"{first + datetime.timedelta(gap - 1)}; got {first}"
            )

    def cash_flows(self, settlement: DateLike) -> pd.DataFrame:
        """The coupon and principal still to come, per 100 of face value, by date."""
        import pandas as pd

        day = to_date(settlement, "settlement")
        schedule = schedule_of(self, day)
        frame = pd.DataFrame(
            {"coupon": 100 * self.coupon * schedule.accruals, "principal": 0.0},
            index=pd.Index(
                np.datetime64(day) + schedule.days.astype("timedelta64[D]"), name="date"
            ),
        )
        frame.iloc[-1, 1] = 100.0
        return frame if self.coupon else frame.iloc[-1:]

    def at_price(self, price: float, settlement: DateLike) -> Analytics:
        """Yield, duration and convexity at a clean `price` per 100."""
        day = to_date(settlement, "settlement")
        schedule = schedule_of(self, day)
        clean = number(price, "price", above=0)
        return analytics_at_price(self, day, schedule, self._payments(schedule), clean)

    def at_yield(self, yield_to_maturity: float, settlement: DateLike) -> Analytics:
        """Price, duration and convexity at a yield."""
        day = to_date(settlement, "settlement")
        schedule = schedule_of(self, day)
        quoted, period = rate(yield_to_maturity, "yield_to_maturity"), self._period(schedule)
        if quoted * period <= -1:
            raise InputError(f"a simple yield of {quoted} gives no price over {period:g} years")
        continuous = math.log1p(quoted * period) / period if period else quoted
        return self._at_rate(day, schedule, self._payments(schedule), continuous)

    def _payments(self, schedule: Schedule) -> Floats:
        payments = schedule.accruals * (100 * self.coupon)
        payments[-1] += 100
        return payments

    def _period(self, schedule: Schedule) -> float:
        """The years over which the yield compounds once: for a bill, all that are left."""
        return 1 / self.frequency if self.frequency else float(schedule.years[-1])

    def _at_rate(
        self, day: datetime.date, schedule: Schedule, payments: Floats, continuous: float
    ) -> Analytics:
        years, period = schedule.years, self._period(schedule)
        values = payments * np.exp(-continuous * years)
        dirty, accrued = float(values.sum()), 100 * self.coupon * schedule.accrued
        growth = math.exp(continuous * period)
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


def schedule_of(terms: Terms, settlement: datetime.date) -> Schedule:
    """The payments after `settlement`."""
    check_running(terms.maturity, settlement)
    day = settlement.toordinal()
    dates, accruals, years, accrued = core.schedule(
        terms.maturity.toordinal(),
        terms.issue.toordinal() if terms.issue else 0,
        terms.first_coupon.toordinal() if terms.first_coupon else 0,
        12 // (terms.frequency or 1),
        terms.end_of_month,
        core.DAY_COUNTS.index(terms.day_count),
        day,
    )
    return Schedule((dates - day).astype(float), accruals, years, accrued)


def check_running(maturity: datetime.date, settlement: datetime.date) -> None:
    """Refuse a bond that has matured, or that would run for centuries."""
    if settlement >= maturity:
        raise InputError(f"the bond matured on {maturity}: nothing is due after {settlement}")
    if maturity.year - settlement.year > LONGEST_YEARS:
        raise InputError(f"maturity must be within {LONGEST_YEARS} years; got {maturity}")


def analytics_at_price(
    terms: Terms, day: datetime.date, schedule: Schedule, payments: Floats, clean: float
) -> Analytics:
    """As `Terms.at_price`, for `payments` per 100 that need not be the fixed coupons."""
    dirty = clean + 100 * terms.coupon * schedule.accrued
    continuous = core.internal_rate(schedule.years, payments, dirty)
    if not abs(continuous * terms._period(schedule)) < 100:
        raise InputError(f"no yield gives a price of {clean:g} on {day}")
    return terms._at_rate(day, schedule, payments, continuous)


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
