"""What a position stands for under the standardised capital rules, where its legs cannot say.

A field is an array with an entry for each of `row`, or one value for all. Amounts are in
`currency`, long positive.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, Indices, Ints


class Notionals(NamedTuple):
    """Positions in notional bonds, for the interest-rate ladder. A swap is two of them.

    Attributes
    ----------
    row
        The trade that each belongs to. Its legs then put nothing else on the ladder.
    due
        The day on which it matures, or on which its rate is next fixed.
    value, duration
        Its market value and modified duration. By default they are those of `amount` of a bond
        with a yearly `coupon`, on the currency's curve.
    name
        What to call it, if not by the name of its position.
    netted
        The trades whose amounts are counted in those of others.
    """

    row: Indices
    currency: Sequence[str] | str
    amount: ArrayLike
    due: ArrayLike
    coupon: ArrayLike = 0.0
    value: ArrayLike | None = None
    duration: ArrayLike | None = None
    name: Sequence[str] | str = ""
    netted: Sequence[int] | Indices = ()


class Issues(NamedTuple):
    """Net positions in issuers' debt, for the specific-risk charge. `due` is the final maturity.

    The other fields are as in `Notionals`.
    """

    row: Indices
    currency: Sequence[str] | str
    amount: ArrayLike
    due: ArrayLike
    category: Sequence[str | None] | str | None
    rating: Sequence[str | None] | str | None
    name: Sequence[str] | str = ""
    netted: Sequence[int] | Indices = ()


class Payments(NamedTuple):
    """The present value of each payment to come, with its trade and the years until it."""

    row: Indices
    years: Floats
    value: Floats


class Debts(NamedTuple):
    """The debt that each trade is exposed to, with an entry for every trade.

    Attributes
    ----------
    notional, value
        The face value, positive if default is a loss, and what that much debt is worth. For a
        derivative it is the notional plus the contract's own value.
    due
        The day on which the trade ends.
    names
        The terms that may say whose debt it is: the issue or issuer, and then its spread curve.
    payments
        Of the trades whose credit spread is no risk factor, for their credit delta.
    """

    notional: Floats
    value: Floats
    due: Ints
    names: tuple[str, ...] = ("underlying",)
    payments: Payments | None = None
