"""The internal-model formula: from sixty days of VaR and a count of exceptions to a charge.

Source: Basel Committee, Amendment to the Capital Accord to incorporate market risks, part B, with
the plus factors of its 1996 backtesting framework.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, is_pandas, number, series, whole
from fastrisk._base.order import require_oldest_first
from fastrisk.capital.stress import YEAR
from fastrisk.errors import InputError

AVERAGED = 60  # days
_PLUS_FACTORS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.0)


def plus_factor(exceptions: int) -> float:
    """What is added to the multiplier for this many exceptions to 99% VaR in 250 days."""
    return _PLUS_FACTORS[min(whole(exceptions, "exceptions", 0, YEAR), 10)]


def var_charge(var: ArrayLike, exceptions: int = 0, *, multiplier: float = 3.0) -> float:
    """max(latest VaR, (multiplier + plus factor) x the mean of the last 60).

    Parameters
    ----------
    var : shape (days,)
        Ten-day 99% VaR or stressed VaR as positive losses, oldest first or with dates as its
        index; at least 60 days.
    exceptions
        To one-day 99% VaR in the last 250 days.
    multiplier
        Set by the supervisor; at least 3.
    """
    dated: Any = var
    if is_pandas(dated) and dated.index.inferred_type.startswith(("date", "period")):
        var = dated.sort_index()
    require_oldest_first(var, "var")
    recent = series(var, "var", least=AVERAGED)[-AVERAGED:]
    if recent.mean() < 0:
        raise InputError(f"var must be losses, which are positive; its mean is {recent.mean():g}")
    return charge_of(recent, checked_multiplier(multiplier) + plus_factor(exceptions))


def charge_of(recent: Floats, factor: float) -> float:
    return max(float(recent[-1]), factor * float(recent.mean()))


def checked_multiplier(multiplier: float) -> float:
    if (value := number(multiplier, "multiplier")) < 3:
        raise InputError(f"multiplier must be at least 3; got {value:g}")
    return value
