"""Options, forwards, cash and stocks. Quantities are signed: negative is short."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

from fastrisk._base.checks import choice, number
from fastrisk.errors import InputError
from fastrisk.market import Snapshot
from fastrisk.market.factors import as_pair, currency_code, pair_code
from fastrisk.portfolio.legs import CashFlows, European, Holding, Leg
from fastrisk.portfolio.terms import checked_expiry, checked_strike, strike_on


@dataclass(frozen=True, kw_only=True)
class Position:
    """What the built-in instruments share: an `id` for messages and `labels` to group by."""

    id: str = ""
    labels: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False)

    def __post_init__(self) -> None:
        try:
            if not hasattr(self.labels, "keys"):
                raise InputError(f"labels must map names to values; got {self.labels!r}")
            name = "" if self.id is None else str(self.id)
            vars(self).update(self._checked(), id=name, labels=dict(self.labels))
        except InputError as error:
            if not self.id:
                raise
            raise InputError(f"position {self.id}: {error}") from None

    def _checked(self) -> dict[str, object]:
        """The fields, validated and in their standard form."""
        return {}


def _contract(contract: Option | Forward) -> dict[str, object]:
    pair = pair_code(contract.underlying)
    if contract.currency is not None and currency_code(contract.currency) != pair[3:]:
        raise InputError(
            f"{pair} is struck and valued in {pair[3:]}, and its quantity is in {pair[:3]}; "
            f"currency must be {pair[3:]} or empty, not {contract.currency}"
            + ". If it is a stock, give its dividend_yield; 0 will do"
            * (type(contract) is Option)
        )
    return _terms(contract, pair, pair[3:])


def _stock_option(option: Option) -> dict[str, object]:
    asset = str(option.underlying).strip()
    if option.currency is None:
        raise InputError(
            "an option is on a pair of two different currencies, such as EURUSD, which has no "
            f"dividend_yield; or on a stock, and then needs its currency; got {asset!r} without one"
        )
    paid = 0.0 if option.dividend_yield is None else option.dividend_yield
    paid = number(paid, "dividend_yield, a decimal,", above=-1, below=1)
    return _terms(option, asset, currency_code(option.currency)) | {"dividend_yield": paid}


def _terms(contract: Option | Forward, underlying: str, currency: str) -> dict[str, object]:
    return {
        "underlying": underlying,
        "currency": currency,
        "quantity": number(contract.quantity, "quantity"),
        "strike": checked_strike(contract.strike),
        "expiry": checked_expiry(contract.expiry),
    }


@dataclass(frozen=True)
class Option(Position):
    """A European call or put on a currency pair or a stock.

    Parameters
    ----------
    kind : "call" or "put"
        On the pair's first currency, or on the stock.
    underlying : str
        A pair such as "EURUSD", or a stock with the factors ``price:<it>`` and ``vol:<it>:3M``.
    quantity : float
        Units of the first currency, or shares.
    strike : float or str
        In the second currency, or a rule: "ATMF" (the forward), "ATMS" (the spot) or "DNS" (the
        delta-neutral straddle), with an optional offset as in "ATMF+5%".
    expiry : date, str or float
        A date; or a tenor such as "3M", or years, for a position that is struck anew each day.
    currency : str
        Of a stock's price and the strike.
    dividend_yield : float, optional
        A stock's, continuous; 0 by default. A name of six letters is a pair unless this is given.
    """

    kind: str
    underlying: str
    quantity: float
    strike: float | str
    expiry: datetime.date | str | float
    currency: str | None = field(default=None, kw_only=True)
    dividend_yield: float | None = field(default=None, kw_only=True)

    def _checked(self) -> dict[str, object]:
        choice(self.kind, "kind", ("call", "put"))
        on_pair = self.dividend_yield is None and as_pair(str(self.underlying))
        return _contract(self) if on_pair else _stock_option(self)

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        name, strike, years = self.underlying, self.strike, today.years(self.expiry)
        currency, paid = self.currency or "", self.dividend_yield
        if isinstance(strike, str):
            stock = None if paid is None else (currency, paid)
            strike = strike_on(today, strike, name, years, stock)
        sign = 1.0 if self.kind == "call" else -1.0
        return (European(currency, name, self.quantity, sign, strike, years, paid),)


@dataclass(frozen=True)
class Forward(Position):
    """A purchase of `quantity` of a pair's first currency at `strike`. Terms are as in `Option`."""

    underlying: str
    quantity: float
    strike: float | str
    expiry: datetime.date | str | float
    currency: str | None = field(default=None, kw_only=True)

    def _checked(self) -> dict[str, object]:
        return _contract(self)

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        pair, strike, years = self.underlying, self.strike, today.years(self.expiry)
        if isinstance(strike, str):
            strike = strike_on(today, strike, pair, years)
        return (
            CashFlows(pair[:3], (years,), (self.quantity,)),
            CashFlows(pair[3:], (years,), (-self.quantity * strike,)),
        )


@dataclass(frozen=True)
class Cash(Position):
    """An amount of a currency. It earns no interest."""

    currency: str
    quantity: float

    def _checked(self) -> dict[str, object]:
        return {
            "currency": currency_code(self.currency),
            "quantity": number(self.quantity, "quantity"),
        }

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        return (CashFlows(self.currency, (0.0,), (self.quantity,)),)


@dataclass(frozen=True)
class Stock(Position):
    """`quantity` shares whose price, in `currency`, is the factor ``price:<underlying>``."""

    underlying: str
    quantity: float
    currency: str

    def _checked(self) -> dict[str, object]:
        return {
            "underlying": str(self.underlying).strip(),
            "quantity": number(self.quantity, "quantity"),
            "currency": currency_code(self.currency),
        }

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        return (Holding(self.currency, self.underlying, self.quantity),)
