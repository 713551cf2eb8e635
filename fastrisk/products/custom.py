"""The base of a user's own product, whose one function prices many trades in many scenarios."""

from __future__ import annotations

import dataclasses
import datetime
import typing
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from fastrisk._base.checks import Floats, number
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError
from fastrisk.market.factors import currency_code
from fastrisk.market.snapshot import Snapshot
from fastrisk.pricing.custom import EXPIRY, ScenarioMarket
from fastrisk.pricing.legs import Leg, Trade
from fastrisk.products.terms import as_typed


@dataclass(frozen=True)
class CustomProduct(ABC):
    """Subclass it as a frozen dataclass, with a field for each term, and write `value`.

    A field is a `str`, a `float` or a `datetime.date`. A date named `expiry` ends the trade. In
    tables the product's `type` is the name of its class, in lower case.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Square(CustomProduct):
    ...     underlying: str
    ...     power: float = 2.0
    ...
    ...     @staticmethod
    ...     def value(trades, market):
    ...         return market.level(f"price:{trades.underlying}") ** trades.power
    """

    currency: str
    quantity: float
    id: str = field(default="", kw_only=True)
    labels: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        fields: dict[str, Any] = {"id": str(self.id or ""), "labels": dict(self.labels)}
        try:
            for name, kind in terms_of(type(self)).items():
                fields[name] = _checked(getattr(self, name), name, kind)
        except InputError as error:
            raise InputError(f"position {self.id}: {error}" if self.id else str(error)) from None
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @staticmethod
    @abstractmethod
    def value(trades: Any, market: ScenarioMarket) -> Floats:
        """The value of one unit of each trade in its currency, of shape (scenarios, trades).

        `trades` has an attribute for each term but the quantity. One of text is a `str` that all
        these trades share. A number is an array by trade, and so is a date: the years to it from
        the scenarios' day, which for `expiry` are never negative.
        """

    def legs(self, today: Snapshot) -> Iterable[Leg]:
        if end := last_day(self):
            today.years(end)  # refuses a trade that has expired
        return (Trade(self),)


def last_day(instrument: object) -> datetime.date | None:
    """The expiry of an instrument, if it is a `CustomProduct` and has one."""
    end = getattr(instrument, EXPIRY, None) if isinstance(instrument, CustomProduct) else None
    return end if isinstance(end, datetime.date) else None


@cache
def terms_of(product: Any) -> dict[str, type]:
    """The type of each of its fields, but for the id and labels."""
    hints, terms = typing.get_type_hints(product), {}
    fields = [item.name for item in dataclasses.fields(product)]
    for name, kind in hints.items():
        if name not in fields and typing.get_origin(kind) is not typing.ClassVar:
            raise InputError(f"{product.__name__} needs the decorator @dataclass(frozen=True)")
        if name in fields and name not in ("id", "labels"):
            if kind not in (str, float, datetime.date) or name in ("type", "date"):
                raise InputError(
                    f"{product.__name__}.{name}: a term is a str, a float or a datetime.date, and "
                    "is not called type or date"
                )
            terms[name] = kind
    return terms


def _checked(value: Any, name: str, kind: type) -> Any:
    if name == "currency":
        return currency_code(value)
    if value is None:
        raise InputError(f"{name} must be given")
    if kind is str:
        return as_typed(value)
    return number(value, name) if kind is float else to_date(value, name)
