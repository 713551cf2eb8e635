import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Ints

DAY_COUNTS: tuple[str, ...]

def add_months(day: int, months: int) -> int:
    """The same day of the month `months` later, or that month's last day."""

def add_months_to_each(days: Ints, months: Ints) -> Ints: ...
def schedule(
    maturity: int,
    issue: int,
    first_coupon: int,
    last_coupon: int,
    step: int,
    end_of_month: bool,
    day_count: int,
    settlement: int,
) -> tuple[Ints, Floats, Floats, float, float]:
    """The dates of the payments to come, their periods, and the years until each; then the years
    that have accrued, and those from settlement to the next payment, counted on their own.

    An `issue` or a coupon date of 0 is unknown. `settlement` must be before `maturity`.
    """

def schedules(
    maturity: Ints,
    issue: Ints,
    first_coupon: Ints,
    last_coupon: Ints,
    step: Ints,
    end_of_month: Ints,
    day_count: Ints,
    settlement: Ints,
    unearned: Floats | None = None,
) -> tuple[NDArray[np.intp], Ints, Floats, Floats, Floats]:
    """`schedule` of many bonds end to end, after where each starts and the last ends.

    Its last result goes into `unearned`.
    """

def internal_rates(
    starts: NDArray[np.intp], times: Floats, amounts: Floats, values: Floats
) -> Floats:
    """`internal_rate` of the amounts between each of `starts` and the next."""

def internal_rate(times: Floats, amounts: Floats, value: float) -> float:
    """The continuous rate at which `amounts` are worth `value`; NaN if there is none."""
