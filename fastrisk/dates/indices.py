"""Interest-rate indices, and the conventions of the swaps on them."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from typing import Any

from fastrisk._base.checks import choice
from fastrisk.dates.calendars import ROLLS
from fastrisk.dates.months import DAY_COUNTS
from fastrisk.dates.schedules import FREQUENCIES
from fastrisk.errors import InputError

LAGS = range(11)  # business days
_known: dict[str, Index] = {}


@dataclass(frozen=True)
class Index:
    """A published interest rate. Its curve is ``rate:<currency>:<name>``, and its history
    ``fixing:<currency>:<name>``.

    Attributes
    ----------
    months
        The term of the rate: 1, 2, 3, 4, 6 or 12; or 0 for an overnight rate, which compounds.
    calendar, fixing_calendar
        The business days of its swaps, and the days on which it is fixed, if those differ.
    fixing_lag, spot_lag, payment_lag
        Business days from a fixing to its period's start, from a trade to its start, and from a
        period's end to its payment.
    fixed_frequency, fixed_day_count
        Of the fixed leg of its swaps. Overnight interest is paid with the fixed leg.

    Examples
    --------
    >>> Index("STIBOR3M", "SEK", 3, "WEEKDAYS", fixed_day_count="30/360").register().fixing_lag
    2
    """

    name: str
    currency: str
    months: int
    calendar: str
    _: dataclasses.KW_ONLY
    day_count: str = "ACT/360"
    fixing_calendar: str = ""
    fixing_lag: int = 2
    spot_lag: int = 2
    payment_lag: int = 0
    roll: str = "modified-following"
    fixed_frequency: int = 1
    fixed_day_count: str = "ACT/360"

    def __post_init__(self) -> None:
        currency, name = (str(text).strip().upper() for text in (self.currency, self.name))
        if not re.fullmatch("[A-Z]{3}:[A-Z][A-Z0-9_.-]*", f"{currency}:{name}"):
            raise InputError(
                "an index has a name such as EURIBOR6M and a currency such as EUR; "
                f"got {self.name!r} and {self.currency!r}"
            )
        standard = {
            "name": name,
            "currency": currency,
            "months": choice(self.months, "months", (0, 1, 2, 3, 4, 6, 12)),
            "day_count": choice(self.day_count, "day_count", DAY_COUNTS[:2]),
            "fixing_calendar": self.fixing_calendar or self.calendar,
            "fixing_lag": choice(self.fixing_lag, "fixing_lag", LAGS) if self.months else 0,
            "spot_lag": choice(self.spot_lag, "spot_lag", LAGS),
            "payment_lag": choice(self.payment_lag, "payment_lag", LAGS),
            "roll": choice(self.roll, "roll", ROLLS),
            "fixed_frequency": choice(self.fixed_frequency, "fixed_frequency", FREQUENCIES),
            "fixed_day_count": choice(self.fixed_day_count, "fixed_day_count", DAY_COUNTS),
        }
        for field, value in standard.items():
            object.__setattr__(self, field, value)

    def register(self) -> Index:
        """Make it known by its name in this process, in place of any other of that name."""
        _known[self.name] = self
        return self


def index(name: str) -> Index:
    """An index by its name, in which letter case, spaces and hyphens are free."""
    spelled = str(name).strip().upper().replace("€", "E")
    found = _known.get(spelled) or _known.get(re.sub("[ _-]", "", spelled))
    if found is None:
        raise InputError(
            f"there is no index {name!r}; the indices are {', '.join(_known)}, and any that is "
            "registered as a fastrisk.dates.Index"
        )
    return found


def _register_built_in() -> None:
    act_365: dict[str, Any] = {"day_count": "ACT/365", "fixed_day_count": "ACT/365"}
    Index("SOFR", "USD", 0, "SOFR", payment_lag=2).register()
    Index("FEDFUNDS", "USD", 0, "USNY", payment_lag=2).register()
    Index("ESTR", "EUR", 0, "TARGET", payment_lag=1).register()
    Index("EONIA", "EUR", 0, "TARGET", payment_lag=1).register()
    Index("SONIA", "GBP", 0, "GBLO", spot_lag=0, **act_365).register()
    Index("TONA", "JPY", 0, "JPTO", payment_lag=2, **act_365).register()
    Index("INDONIA", "IDR", 0, "IDJA", payment_lag=2).register()
    for months in 1, 3, 6, 12:
        Index(f"EURIBOR{months}M", "EUR", months, "TARGET", fixed_day_count="30/360").register()
        Index(f"JIBOR{months}M", "IDR", months, "IDJA", fixed_frequency=12 // months).register()
        Index(
            f"USDLIBOR{months}M",
            "USD",
            months,
            "GBLO+USNY",
            fixing_calendar="GBLO",
            fixed_frequency=2,
            fixed_day_count="30/360",
        ).register()


_register_built_in()
