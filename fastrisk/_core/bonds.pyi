import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats

DAY_COUNTS: tuple[str, ...]

def add_months(day: int, months: int) -> int:
    """The same day of the month `months` later, or that month's last day."""

class Contract:
    """An `issue` or `first_coupon` of 0 is unknown. `settlement` must be before `maturity`."""

    def __init__(
        self,
        maturity: int,
        issue: int,
        first_coupon: int,
        step: int,
        end_of_month: bool,
        day_count: int,
    ) -> None: ...
    def schedule(self, settlement: int) -> tuple[Floats, Floats, Floats, float]:
        """The fields of `fastrisk.bonds.terms.Schedule`."""

class Fixed:
    """A holding whose payments and spread owe nothing to the market."""

    def __init__(self, contract: Contract, coupon: float, face: float, spread: float) -> None: ...
    def runs_on(self, day: int) -> bool:
        """Whether it matures in the century after `day`."""

def fixed_flows(
    bonds: dict[int, Fixed], day: int
) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
    """Time (ACT/365), amount, spread and key of each payment of bonds that all run on `day`."""

def internal_rate(times: Floats, amounts: Floats, value: float) -> float:
    """The continuous rate at which `amounts` are worth `value`; NaN if there is none."""
