"""The kinds of risk factor, and the names of factors, currencies, pairs and tenors."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import Literal, NamedTuple

from fastrisk._core.cells import records
from fastrisk.errors import InputError

_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?([DWMY])", re.IGNORECASE | re.ASCII)
_PAIR = re.compile(r"([A-Z]{3})[/ ]?([A-Z]{3})", re.IGNORECASE | re.ASCII)
_CURVE_NAME = re.compile(r"[A-Z][A-Z0-9_.-]*", re.ASCII)
_STRIKE = re.compile(r"\d+(?:\.\d+)?", re.ASCII)
_UNITS = {"D": (1, 365), "W": (7, 365), "M": (1, 12), "Y": (1, 1)}


@lru_cache(maxsize=4096)
def tenor_years(text: str) -> float | None:
    """Years in a tenor such as 10D, 2W, 3M or 1Y, or None if `text` is not one."""
    if not (match := _TENOR.fullmatch(text.strip())):
        return None
    times, over = _UNITS[match[2].upper()]
    return float(match[1]) * times / over


def currency_code(text: object) -> str:
    """A currency as three capitals."""
    code = text.strip().upper() if isinstance(text, str) else ""
    if not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise InputError(f"a currency is three letters, such as USD; got {text!r}")
    return code


def pair_code(text: object) -> str:
    """A currency pair as six capitals."""
    if not (code := as_pair(text) if isinstance(text, str) else None):
        raise InputError(f"a pair is two different currencies, such as EURUSD; got {text!r}")
    return code


@lru_cache(maxsize=4096)
def as_pair(text: str) -> str | None:
    """`text` as six capitals, or None if it cannot be a pair."""
    match = _PAIR.fullmatch(text.strip().upper())
    return match[1] + match[2] if match and match[1] != match[2] else None


def curve_code(text: str) -> str:
    """A currency, which stands for its default curve; or a currency and a name: EUR:EURIBOR6M."""
    currency, colon, name = text.partition(":")
    if colon and not _CURVE_NAME.fullmatch(name := name.strip().upper()):
        raise InputError(f"the name of a curve or an index is such as EURIBOR6M; got {name!r}")
    return currency_code(currency) + colon + name


def index_code(text: str) -> str:
    """A currency and the name of an index: EUR:ESTR."""
    if ":" not in text:
        raise InputError(f"an index follows its currency, as in EUR:ESTR; got {text!r}")
    return curve_code(text)


def strike_percent(text: str) -> float | None:
    """A strike in percent of the forward, or None if `text` is not one."""
    return float(text) if _STRIKE.fullmatch(text.strip()) else None


class Greek(NamedTuple):
    """What a first derivative is called, and the shift that it is quoted for."""

    name: str
    shift: str
    size: float


@dataclass(frozen=True, eq=False)
class FactorKind:
    """All that the library needs to know about one kind of risk factor.

    Attributes
    ----------
    name, example
        The prefix of its factors' names, and one such name.
    subject
        Gives the standard spelling of what a factor is about: a pair, a currency or an asset.
    spot
        Whether it is one price. If it is neither that nor `published`, its factors have tenors and
        make up curves.
    published
        Whether it is a record of what was fixed on each day, which no scenario moves.
    across
        Reads the second coordinate of a surface, if its factors may have one after their tenor.
    curves
        Whether its factors may have a tenor alone.
    money
        Whether its levels are prices: Greeks are for a share of them, and files hold them as they
        are. Files hold any other level in percent.
    families
        Whether a subject such as EUR has named members, such as EUR:EURIBOR6M.
    relative
        Whether it moves by log changes unless told otherwise, and takes shocks in proportion.
    implied
        Whether it is quoted by the options market.
    floor
        Whether its level must be "positive", or "non-negative", to value anything.
    inverse
        How its quote for a pair gives that of the inverse pair, if it does.
    plausible
        A typical level above this is far more likely a percentage than a decimal.
    """

    name: str
    example: str
    greek: Greek
    subject: Callable[[str], str] = str
    spot: bool = False
    published: bool = False
    across: Callable[[str], float | None] | None = None
    curves: bool = True
    money: bool = False
    families: bool = False
    relative: bool = False
    implied: bool = False
    floor: Literal["positive", "non-negative"] | None = None
    inverse: Literal["reciprocal", "same"] | None = None
    plausible: float = math.inf

    def __reduce__(self) -> str:
        return self.name.upper()  # there is one of each, which a pickle finds again by this name

    @property
    def has_tenors(self) -> bool:
        return not (self.spot or self.published)

    @property
    def is_vol(self) -> bool:
        """Whether it is a volatility itself, and not a difference of some."""
        return self.implied and self.relative

    def allows(self, level: float) -> bool:
        """Whether anything can be valued at this level."""
        if not math.isfinite(level):
            return False
        return self.floor is None or level > 0 or (level == 0 and self.floor == "non-negative")


_DELTA, _POINT = Greek("delta", "1%", 0.01), "1 vol point"
_CS01, _NORMAL_VEGA = Greek("CS01", "1bp", 1e-4), Greek("vega", "1bp", 1e-4)

FX = FactorKind(
    "fx",
    "fx:EURUSD",
    _DELTA,
    pair_code,
    spot=True,
    money=True,
    relative=True,
    floor="positive",
    inverse="reciprocal",
)
PRICE = FactorKind("price", "price:TLKM", _DELTA, spot=True, money=True, relative=True)
RATE = FactorKind(
    "rate", "rate:USD:3M", Greek("rho", "1bp", 1e-4), curve_code, families=True, plausible=1.0
)
VOL = FactorKind(
    "vol",
    "vol:EURUSD:3M",
    Greek("vega", _POINT, 0.01),
    across=strike_percent,
    relative=True,
    implied=True,
    floor="non-negative",
    inverse="same",
    plausible=3.0,
)
RR25 = FactorKind(
    "rr25", "rr25:EURUSD:3M", Greek("risk reversal", _POINT, 0.01), implied=True, plausible=0.25
)
BF25 = FactorKind(
    "bf25",
    "bf25:EURUSD:3M",
    Greek("butterfly", _POINT, 0.01),
    implied=True,
    inverse="same",
    plausible=0.1,
)
FIXING = FactorKind(
    "fixing",
    "fixing:EUR:ESTR",
    Greek("fixing", "1bp", 1e-4),
    index_code,
    published=True,
    plausible=1.0,
)
SPREAD = FactorKind("spread", "spread:ACME:5Y", _CS01, plausible=1.0)
CDS = FactorKind("cds", "cds:ACME:5Y", _CS01, plausible=1.0)
CAP = FactorKind(
    "cap",
    "cap:EUR:2Y",
    _NORMAL_VEGA,
    currency_code,
    relative=True,
    implied=True,
    floor="non-negative",
    plausible=0.1,
)
SWAPTION = FactorKind(
    "swaption",
    "swaption:EUR:1Y:5Y",
    _NORMAL_VEGA,
    currency_code,
    across=tenor_years,
    curves=False,
    relative=True,
    implied=True,
    floor="non-negative",
    plausible=0.1,
)
FUTURE = FactorKind("future", "future:WTI:3M", _DELTA, money=True, relative=True)
NORMAL_VOL = FactorKind(
    "normal_vol",
    "normal_vol:WTI:3M",
    Greek("vega", "1%", 0.01),
    money=True,
    relative=True,
    implied=True,
    floor="non-negative",
)

# In the order of a market's columns. Seeded draws depend on that order, so a new kind goes last.
_ORDER = FX, PRICE, RATE, VOL, RR25, BF25, FIXING, SPREAD, CDS, CAP, SWAPTION, FUTURE, NORMAL_VOL
FACTOR_KINDS = {kind.name: kind for kind in _ORDER}
# The kinds that version 1 of the market table has.
KINDS = ("fx", "price", "rate", "vol", "rr25", "bf25")


class Factor(NamedTuple):
    """A parsed name. `subject` is a pair, a currency, a named curve or an asset.

    `years` is 0 without a tenor. `across` is the second coordinate of a surface, or else 0: a
    strike in percent of the forward, or the years of a swap.
    """

    kind: str
    subject: str
    years: float
    name: str
    across: float = 0.0

    @property
    def curve(self) -> str:
        """Its name without the tenor."""
        return f"{self.kind}:{self.subject}"


def kind_of(name: str) -> FactorKind:
    """The kind of a factor, from its standard name."""
    return FACTOR_KINDS[name.partition(":")[0]]


def parse_factor(name: object) -> Factor:
    """The parts of a name such as ``rate:USD:3M``, and its standard spelling."""
    prefix, _, subject = str(name).partition(":")
    kind, suffix = FACTOR_KINDS.get(prefix.strip().lower()), ""
    years = across = None
    if kind and kind.has_tenors:
        subject, _, suffix = subject.rpartition(":")
        years = tenor_years(suffix)
        if kind.across and not (years and kind.curves):
            across = kind.across(suffix)
            subject, _, expiry = subject.rpartition(":")
            years, suffix = across and tenor_years(expiry), f"{expiry.strip()}:{suffix.strip()}"
        suffix = ":" + suffix.strip().upper().replace(" ", "")
    if not (kind and (subject := subject.strip()) and (years or not kind.has_tenors)):
        *others, last = (kind.example for kind in FACTOR_KINDS.values())
        raise InputError(
            f"{name!r} is not the name of a risk factor, such as {', '.join(others)} or {last}"
        )
    try:
        subject = kind.subject(subject)
    except InputError as error:
        raise InputError(f"factor {name!r}: {error}") from None
    return Factor(kind.name, subject, years or 0.0, f"{kind.name}:{subject}{suffix}", across or 0.0)


def parse_factors(names: Iterable[object]) -> list[Factor]:
    """The factors of a market's columns. Plain prices, which may be thousands, are quick."""
    prefix, given = f"{PRICE.name}:", list(names)
    texts = list(map(str, given))
    subjects = [text[len(prefix) :] if text.startswith(prefix) else "" for text in texts]
    factors = records(Factor, zip(repeat(PRICE.name), subjects, repeat(0.0), texts, repeat(0.0)))
    for place, subject in enumerate(subjects):
        if not subject.isalnum():
            factors[place] = parse_factor(given[place])
    return with_standard_pairs(factors)


def with_standard_pairs(factors: Sequence[Factor]) -> list[Factor]:
    """`factors`, with the vols and smiles of a pair spelled alike: eur/usd becomes EURUSD.

    A name alone cannot tell a pair from a ticker, but a pair's currencies have FX rates.
    """
    currencies = {c for f in factors if f.kind == FX.name for c in (f.subject[:3], f.subject[3:])}
    if not currencies:
        return list(factors)
    priced = {f.subject for f in factors if f.kind == PRICE.name}

    def standard(factor: Factor) -> Factor:
        pair = None if factor.subject in priced else as_pair(factor.subject)
        if not pair or not {pair[:3], pair[3:]} <= currencies:
            return factor
        return parse_factor(factor.name.replace(factor.subject, pair, 1))

    return [factor if factor.kind == PRICE.name else standard(factor) for factor in factors]
