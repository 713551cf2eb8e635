"""The trade's many words for types, sides, currencies and conventions, and their standard ones."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from fastrisk.io.cells import Exact
from fastrisk.io.numbers import CURRENCY_CODES
from fastrisk.io.table import key, vocabulary
from fastrisk.portfolio.schema import COLUMNS, DESCRIPTIONS, ROW_TYPES
from fastrisk.portfolio.vocabulary import NEUTRAL as NEUTRAL
from fastrisk.portfolio.vocabulary import sign as sign
from fastrisk.products.terms import MINOR_UNITS

OPTIONS = ("call", "put")
CONTRACTS = (*OPTIONS, "forward")
BONDS = ("bond", "floater", "zero", "bill")
TYPES = tuple(ROW_TYPES)
# The types that have a use for a term, where not all have.
USED_BY = {
    term: tuple(types)
    for term, types in COLUMNS.items()
    if term not in ("quantity", "currency", *DESCRIPTIONS)
}
NEEDED_BY = {
    term: tuple(name for name in types if term in ROW_TYPES[name].needed)
    for term, types in COLUMNS.items()
}
# A type is named by one of these as a whole, or else by the words below.
_NAMES = vocabulary(**{name: t.product.synonyms.get(name, "") for name, t in ROW_TYPES.items()})

# The words that name a type. Of several, the earlier type wins: an "equity option" is an option
# and a "bond fund" is a stock. "other" is what fastrisk knows of but cannot value.
_NOUNS = {
    "other": "future fut fop swap irs ois cds swaption warrant war right cfd crypto repo "
    "convertible mbs abs tips derivative",
    "call": "call c",
    "put": "put p",
    "option": "option opt optionen opsi",
    "forward": "forward fwd outright",
    "money_market": "money mmf geldmarkt",
    "stock": "stock stk equity equities eq share etf etp fund reit adr gdr aktie aktien fonds "
    "action acción acciones aandeel aandelen saham",
    "bill": "bill tbill",
    "zero": "zero strip",
    "floater": "floater frn floating",
    "bond": "bond note gilt treasury treasuries income debenture anleihe anleihen renten "
    "obligation obligatie obligasi bono",
    "cash": "cash kas barmittel liquidität efectivo",
    "currency": "fx forex currency",
}
_KINDS = {word: kind for kind, words in _NOUNS.items() for word in words.split()}
# Words that may stand beside those. Any other, such as "barrier", makes the type unknown.
_ADJECTIVES = re.compile(
    "and|or|common|ordinary|preferred|listed|index|mutual|closed|open|end|exchange|traded|market|"
    "us|domestic|foreign|international|global|large|mid|small|cap|government|govt|gov|sovereign|"
    "corporate|corp|municipal|agency|fixed|rate|coupon|t|vanilla|european|equivalents?|"
    "investments?|collateral|margins?|balance|interest"
)

# Hundredths of a currency, as exchanges and data vendors write them. Letter case matters in the
# first kind.
_MINOR = {unit: unit.upper() for unit in MINOR_UNITS}
_MINOR_CODES = {"GBX": "GBP", "PENCE": "GBP", "ZAC": "ZAR", "ZAX": "ZAR", "ILA": "ILS"}
_MINOR_CODES |= {"USX": "USD", "USC": "USD", "EUX": "EUR"}

_FREQUENCIES = vocabulary(
    **{
        "1": "annual annually yearly ann a pa 12m 1y jährlich tahunan annuel anual",
        "2": "semiannual semiannually semi halfyearly sa s 6m halbjährlich semesteran semestriel "
        "semestral",
        "4": "quarterly quarter qtr qtrly q 3m vierteljährlich triwulanan kuartalan trimestriel "
        "trimestral",
        "12": "monthly m 1m monatlich bulanan mensuel mensual",
    }
)
DAY_COUNTS = {
    "ACT/ACT": "(a|act|actual){2}(icma|isma|bond)?|(icma|isma)(act|actual){2}",
    "ACT/360": "(a|act|actual)360",
    "ACT/365": "(a|act|actual)365(f|fixed)?",
    "30/360": "30360(isda|bond|bondbasis)?|bondbasis",
    "30/360 US": "30u360|30360(us|usa|nasd|sia)|(us|nasd)30360",
    "30E/360": "30e360(eurobond|eurobondbasis)?|30360(e|european|icma|isma)|eurobondbasis",
}
_FRACTION = re.compile(r"(?:([0-9]{1,3})[ -]?)??([0-9]{1,3})/(2|4|8|16|32|64|128|256) ?(%?)")
_THIRTY_SECONDS = re.compile(r"([0-9]{1,3})[-':]([0-2][0-9]|3[01])(?:([0-7+])| ?([13])/([24]))?")


def keyword(cell: str) -> str:
    return cell.lower().removesuffix(".")


def upper(cell: str) -> str:
    return cell.upper().removesuffix(".")


def kind(cell: str) -> str | None:
    """The type that words such as "Equity and Index Options" name, a key of `_NOUNS`, or None."""
    if named := _NAMES.get(key(cell)) or _NAMES.get(key(cell).removesuffix("s")):
        return named
    found = set()
    for word in key(cell).split("_"):
        if noun := _KINDS.get(word) or _KINDS.get(word.removesuffix("s")):
            found.add(noun)
        elif not _ADJECTIVES.fullmatch(word):
            return None
    if {"call", "put"} <= found:
        return None
    first = next((noun for noun in _NOUNS if noun in found), None)
    return "other" if first == "currency" else first


def is_currency(cell: str) -> bool:
    return bool(re.fullmatch(CURRENCY_CODES, cell.upper()))


def major_currency(cell: str) -> str | None:
    """The currency of which `cell`, such as GBp, is a hundredth; None if it is no such unit."""
    return _MINOR.get(cell) or _MINOR_CODES.get(cell.upper())


def frequency(cell: str) -> str:
    """Coupons a year for a word such as Semi-Annual; any other cell as it is."""
    word = key(cell).replace("_", "")
    return _FREQUENCIES[word] if word in _FREQUENCIES and not word.isdecimal() else cell


def day_count(cell: str) -> str:
    """The standard name of a convention. One that differs, as ACT/ACT ISDA does, keeps its own."""
    word = key(cell).replace("_", "")
    found = (name for name, pattern in DAY_COUNTS.items() if re.fullmatch(pattern, word))
    return next(found, upper(cell))


def rating(cell: str) -> str:
    """A rating without its marks of watch, outlook and provisional or unsolicited status."""
    marks = r"^\(P\) ?|(?<=[A-D+\-123])u$| ?/?\*[-+]?$| ?\((?i:sf|exp)\)$"
    outlook = r"(?i)[ /(]+(stable|positive|negative)\)?$"
    bare = re.sub(marks, "", re.sub(outlook, "", cell))
    return "unrated" if key(bare) in ("not_rated", "n_r", "wr", "wd") else bare


def _plain_fractions(cell: str) -> str:
    """3½ as 3 1/2."""
    spelt = re.sub("[¼-¾⅛-⅞]", lambda match: " " + unicodedata.normalize("NFKC", match[0]), cell)
    return " ".join(spelt.replace("\u2044", "/").split())


def fraction(cell: str) -> str:
    """The number that 1 5/8 or 4¼% stands for; any other cell as it is."""
    match = _FRACTION.fullmatch(_plain_fractions(cell))
    # 15/8 may be 1 5/8 with its space lost.
    if not match or int(match[2]) >= int(match[3]) or (match[1] and match.end(1) == match.start(2)):
        return cell
    return Exact(f"{int(match[1] or 0) + int(match[2]) / int(match[3])}{match[4]}")


def bond_price(cell: str) -> str:
    """As `fraction`, and also in 32nds: 99-16, 99-16+ (a half more) and 99-162 (two eighths)."""
    if not (match := _THIRTY_SECONDS.fullmatch(_plain_fractions(cell))):
        return fraction(cell)
    whole, ticks, eighths, above, below = match.groups()
    part = int(above) / int(below) if above else int((eighths or "0").replace("+", "4")) / 8
    return Exact(int(whole) + (int(ticks) + part) / 32)


class Listed(NamedTuple):
    """The terms in the symbol of a listed option, as cells."""

    underlying: str = ""
    type: str = ""
    strike: str = ""
    expiry: str = ""
    exercise: str = ""


_ROOT, _STRIKE = r"[-+.]?(?P<root>[A-Z][A-Z./]{0,6})", r"\$?(?P<strike>[0-9]+(?:\.[0-9]+)?)"
# The roots of European index options, each with its index. Others are taken to be American.
_INDEX_ROOTS = {root: root for root in ("SPX", "XSP", "NDX", "XND", "RUT", "MRUT", "DJX", "VIX")}
_INDEX_ROOTS |= {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX", "XEO": "OEX"}
_RIGHT = "(?P<right>C|P|CALL|PUT)"
_LISTED = [
    re.compile(pattern.replace("YEAR", "(?:20)?(?P<y>[0-9]{2})"))
    for pattern in (
        rf"{_ROOT} *(?P<y>[0-9]{{2}})(?P<m>[0-9]{{2}})(?P<d>[0-9]{{2}}){_RIGHT}{_STRIKE}",
        rf"{_ROOT} (?P<m>[0-9]{{2}})/(?P<d>[0-9]{{2}})/YEAR {_STRIKE} {_RIGHT}",
        rf"{_ROOT} (?P<d>[0-9]{{1,2}})(?P<m>[A-Z]{{3}})YEAR {_STRIKE} {_RIGHT}",
        rf"{_ROOT} (?P<m>[A-Z]{{3}}) (?P<d>[0-9]{{1,2}}),? '?YEAR {_STRIKE} {_RIGHT}",
    )
]


def listed_option(cell: str) -> Listed:
    """The terms in a symbol such as ACME240621C00200000 or ACME 21JUN24 200 C; else all empty."""
    match = next(filter(None, (pattern.fullmatch(cell.upper()) for pattern in _LISTED)), None)
    if match is None:
        return Listed()
    # The Options Clearing Corporation's own form has eight digits, in thousandths.
    strike = float(match["strike"]) / (1000 if re.fullmatch("[0-9]{8}", match["strike"]) else 1)
    right = "call" if match["right"].startswith("C") else "put"
    root, expiry = match["root"], f"20{match['y']}-{match['m']}-{match['d']}"
    style = "european" if root in _INDEX_ROOTS else "american"
    return Listed(_INDEX_ROOTS.get(root, root), right, Exact(strike), expiry, style)


_BOND_NAME = re.compile(
    r"[A-Za-z][A-Za-z&. ]* (?P<coupon>[0-9]{1,2}(?:\.[0-9]+| [0-9]/[0-9]+)?) ?%? (?i:due )?"
    r"(?P<expiry>[0-9]{1,2}/[0-9]{1,2}/(?:[0-9]{2}){1,2}|[0-9]{4}-[0-9]{2}-[0-9]{2})"
    r"(?: (?i:govt|corp))?"
)


def named_bond(cell: str) -> tuple[str, str]:
    """The coupon and the maturity in a name such as T 4 1/4 05/15/35; else both empty."""
    if not (match := _BOND_NAME.fullmatch(_plain_fractions(cell))):
        return "", ""
    coupon = fraction(match["coupon"])
    return (coupon if "/" in coupon else Exact(coupon)), match["expiry"]
