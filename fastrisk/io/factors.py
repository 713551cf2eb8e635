"""Names of risk factors and tenors, from the way people type them to the standard spelling."""

from __future__ import annotations

import re

from fastrisk.errors import InputError
from fastrisk.io.messages import quote
from fastrisk.market.factors import FACTOR_KINDS, KINDS, FactorKind, strike_percent

_LONGEST = 200
_UNITS = {
    "D": "d|days?|hari",
    "W": "w|wks?|weeks?|minggu",
    "M": "m|mos?|mths?|months?|bulan|bln",
    "Y": "y|yrs?|years?|tahun|thn",
}
_TENOR = re.compile(
    r"([0-9]{1,4}(?:[.,][0-9]{1,4})?)[ _-]?(?:"
    + "|".join(f"(?P<{unit}>{words})" for unit, words in _UNITS.items())
    + r")\.?(?: ?\(?%\)?)?"
)
_EXAMPLES = "fx:EURUSD, price:TLKM, rate:USD:3M, vol:EURUSD:3M, rr25:EURUSD:3M or bf25:EURUSD:3M"


def tenor(text: str) -> str | None:
    """A tenor such as "3 Mo", "10 Yr" or "O/N" as 3M, 10Y or 1D; None if `text` is not one."""
    text = text.strip().lower()
    if text in ("on", "o/n", "overnight"):
        return "1D"
    match = _TENOR.fullmatch(text)
    return f"{float(match[1].replace(',', '.')):.8g}{match.lastgroup}" if match else None


def underlying(text: str) -> str:
    """A ticker or a pair in upper case, and EUR/USD as EURUSD."""
    return re.sub(r"^([A-Z]{3}) ?/ ?([A-Z]{3})$", r"\1\2", text.strip().upper())


def factor(text: str, *, partial: bool = False) -> str | None:
    """The standard name of a factor, or None if `text` does not set out to be one.

    With `partial` the name may stop early, as rate:USD does for a whole curve.
    """
    if len(text) > _LONGEST:
        return None
    text = re.sub(r" ?(\(%\)|\[%\]|%)$", "", text.strip())
    match = re.fullmatch(r"(?s)([A-Za-z0-9]+)(?: *([: _]) *(.*))?", text)
    kind = FACTOR_KINDS.get(match[1].lower()) if match else None
    if match is None or kind is None:
        return None
    # Without a colon "Price of oil" and "Spread 5Y" are ordinary words.
    if match[2] not in (":", None) and (kind.name == "price" or kind.name not in KINDS):
        return None
    parts = re.split(r" *[: _] *", match[3] or "", maxsplit=1)
    if match[2] == ":":
        parts = re.split(" *: *", match[3])
    parts = [match[3]] if match[3] and kind.spot else list(filter(None, parts))
    if partial and (not parts or parts == ["*"]):
        return ":".join([kind.name, *parts])
    if parts and (name := _standard(kind, parts, partial)):
        return name
    if match[2] != ":":
        return None
    raise not_a_factor(text)


def _standard(kind: FactorKind, parts: list[str], partial: bool) -> str | None:
    """The name whose `parts` follow its kind, if they are what that kind takes."""
    subject, *rest = parts
    subject = underlying(subject)
    if rest and (kind.published or (kind.families and not tenor(rest[0]))):
        subject += ":" + rest.pop(0).upper()
    wild = partial and kind.families and subject.endswith(":*")
    try:
        kind.subject(subject.removesuffix(":*") if wild else subject)
    except InputError:
        return None
    if kind.spot and not re.fullmatch("[A-Z]{6}" if kind.name == "fx" else "[^:]+", subject):
        return None
    terms = [part if partial and part == "*" else tenor(part) for part in rest]
    if len(rest) == 2 and kind.across is strike_percent and rest[1] != "*":
        terms[1] = rest[1] if strike_percent(rest[1]) else None
    if not all(terms) or len(terms) > (2 if kind.across else 1 if kind.has_tenors else 0):
        return None
    fewest = 0 if partial or not kind.has_tenors else 1 if kind.curves else 2
    return ":".join([kind.name, subject, *map(str, terms)]) if len(terms) >= fewest else None


def not_a_factor(text: str) -> InputError:
    return InputError(f"{quote(text)} is not a factor name such as {_EXAMPLES}")


def kind_of(name: str) -> str:
    return name.partition(":")[0]


def in_percent(name: str) -> bool:
    """Whether files quote this factor in percent."""
    return not FACTOR_KINDS[kind_of(name)].money


def is_relative(name: str) -> bool:
    """Whether shocks to this factor are in proportion to its level."""
    return FACTOR_KINDS[kind_of(name)].relative


def takes_tenor(prefix: str) -> bool:
    """Whether a tenor after `prefix` makes the name of a factor."""
    try:
        return factor(f"{prefix}:1Y") is not None and FACTOR_KINDS[kind_of(prefix)].has_tenors
    except InputError:
        return False
