"""Labels that look like terms, by their header or by their values.

A label changes no value, so one that was meant to would give a wrong figure in silence. No list of
headers is ever complete, so the values are judged too: words for a side, a style or a status,
numbers beside the strike, and dates that only some contracts have.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from fastrisk._base.checks import Mask
from fastrisk.portfolio.schema import COLUMNS, FIRST_TYPES, LATER_COLUMNS, ROW_TYPES
from fastrisk.portfolio.sizes import AMOUNTS
from fastrisk.portfolio.sources import column_of
from fastrisk.portfolio.vocabulary import CANCELLED, ENDED, NEUTRAL, SIGNS, key
from fastrisk.products.columns import Column
from fastrisk.products.terms import MINOR_UNITS

_SAMPLE = 500  # rows at each end of a long column, which show whether to look at the rest
_FEW = 50  # a column with more distinct words names things, and is no term


def _words(pattern: str) -> re.Pattern[str]:
    """A pattern for whole words within a header."""
    return re.compile(f"(^|_)({pattern})(_|$)")


# Terms that have a default, so that a header not understood would change a value unnoticed.
_OPTIONAL = {
    term: _words(pattern)
    for term, pattern in {
        "coupon": "(?<!first_)(?<!next_)(?:coupon|cpn)(?!_(?:freq|date|type))|interest_rate",
        "frequency": "freq|frequency",
        "first_coupon": "first_coupon",
        "day_count": "day_?count|dcc",
        "price": "(?<!purchase_)(?<!cost_)(?<!issue_)(?:price|px)",
        "spread": "z?spread",
        "dividend_yield": "div|dividends?",
    }.items()
}
_SIZE = _words(
    "multiplier|multiplikator|multiplicador|multiplicateur|pengali|(contract|lot)_?size|"
    "kontraktgröße|point_value|gearing|leverage|(pool|current|inflation)_factor|index_ratio"
)
_NOTIONAL_CURRENCY = _words("(notional|nominal|quantity|qty|amount|dealt)_(currency|ccy|curr)")
_FEATURE = _words(
    r"barri[eè]re?\d?|barrera|knock\w*|ki|ko|trigger|rebate|touch|payout|payoff|averaging|lookback|"
    "(?<!last_)exercise(?!_(price|date))|option_style|ausübung\\w*|ejercicio|exercice|uitoefening|"
    "near|far|ndf|fixing|(cap|floor)_(rate|level|strike)|^cap$|^floor$|participation|callable|"
    "puttable|call_(date|price|schedule)|put_(date|schedule)|amorti[sz]\\w+|sinking|step_up|"
    "conversion|(strike|notional|expiry)_?2|(second|upper|lower)_strike"
)
_STYLE = _words(
    "american|amerikanisch|américaine?|americana|amerika|bermudan|asian|barrier|knock_?(in|out)|"
    "(up|down)_?(and_?)?(in|out)|(one|no)_?touch|digital|binary|lookback|quanto|callable|puttable|"
    "convertible|perpetual|amorti[sz]ing|inflation_linked|linker|ndf"
)
_STATUS = _words("status|state|stage|estado|statut")
# Values that say that a contract has no such feature, or that a trade stands.
_PLAIN = re.compile("|european|e|eu|euro|vanilla|plain|bullet|none|no|n|false|0|0_0|n_a|na|nan")
_LIVE = re.compile("live|active|open|ok|new|booked|confirmed|verified|valid|done|aktiv|aktif")
# Headers under which any word is a name, and those under which any number or date is a record.
_NAMES = _words(
    "desk|book|region|country|strategy|trader|sector|industry|name|description|comments?|notes?|"
    "counterparty|issuer|fund|account|portfolio|ticker|symbol|id"
)
_RECORDS = _words(
    "price|px|spot|mark|mid|bid|ask|last|close|value|mtm|mv|npv|pv|pnl|p_l|gain|cost|premium|fees?|"
    "weight|delta|gamma|vega|theta|rho|vol|volatility|beta|yield|fx|trade|traded|deal|settle\\w*|"
    "delivery|purchase|acquired|booked|created|updated|modified|entry|as_of|no|number|version"
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ][A-Za-z]{3}[- ]\d{2,4}")
_SOLD = {"sell", "sold", "sld", "jual", "verkauf", "vente", "venta"}


class Lookalikes:
    """Judges the labels of one table, given its `cells` by term and the terms that it has."""

    def __init__(
        self,
        cells: Mapping[str, Column],
        terms: Collection[str],
        is_a: Callable[..., Mask],
        listed: Callable[[Mask], str],
    ) -> None:
        self._cells, self._terms, self._is_a, self._listed = cells, terms, is_a, listed

    def doubt(self, header: str, array: Any, name: str) -> str | None:
        """What to say of a label, if it looks like a term on a row where it is none.

        `name` is its header as that is compared, or the term that it gives on other rows.
        """
        if len(array) > 10 * _SAMPLE and not _deserves_a_look(name, array):
            return None
        label = column_of(array)
        rows = label.given & ~self._is_a(*COLUMNS[name]) if name in LATER_COLUMNS else label.given
        for rule in self._by_header, self._by_words, self._by_shape:
            for found, what in rule(name, label, rows) if rows.any() else ():
                if found.any():
                    return (
                        f"column {header!r} was read as a label{what}: {self._listed(found)}. If "
                        f"it is only a label, say so with labels=[{header!r}], or --label"
                    )
        return None

    def _contracts(self) -> Mask:
        return self._is_a(*(name for name in ROW_TYPES if name not in ("stock", "cash")))

    def _by_header(self, name: str, label: Column, rows: Mask) -> Iterator[tuple[Mask, str]]:
        for term, pattern in _OPTIONAL.items():
            if term not in self._terms and pattern.search(name):
                types = [kind for kind in COLUMNS[term] if kind in FIRST_TYPES]
                unit = ", in percent in a file," if COLUMNS[term][types[0]].percent else ""
                yield rows & self._is_a(*types), f"; call it {term!r}{unit} if it gives that"
        if _SIZE.search(name):
            advice = "call it 'multiplier' if they count contracts or lots"
            ones = label.equals(1) | label.equals("1")
            yield rows & ~ones, f", so quantities were not multiplied; {advice}"
        if _NOTIONAL_CURRENCY.search(name) and "notional_currency" not in self._terms:
            advice = "; call it 'notional_currency' if the quantity is in it"
            yield rows & self._is_a("call", "put", "forward"), advice
        # A bond's index and tenor are usually what it is grouped by.
        if (name in LATER_COLUMNS and name not in ("index", "tenor")) or _FEATURE.search(name):
            plain = label.equals(0) | label.lookup(_is_plain, bool, False)
            yield rows & ~plain & self._contracts(), _ignored("a feature of a contract", name)

    def _by_words(self, name: str, label: Column, rows: Mask) -> Iterator[tuple[Mask, str]]:
        if not 0 < len(label.words) <= _FEW:
            return

        def having(test: Callable[[str], object]) -> Mask:
            found: Mask = label.lookup(lambda word: bool(test(key(str(word)))), bool, False)
            return rows & found

        found = {key(str(word)) for word in label.words} - {*NEUTRAL}
        sides = found <= SIGNS.keys() and (len(found) > 1 or any(word[1:] for word in found))
        if (sides or found & _SOLD) and "side" not in self._terms and "quantity" in self._cells:
            sold = having(lambda word: SIGNS.get(word, 0) < 0) & (
                self._cells["quantity"].numbers > 0
            )
            advice = "call it 'side' if it gives their sign"
            yield sold, f", so its sales kept their positive quantities; {advice}"
        if minor := [word for word in label.words if word in MINOR_UNITS]:
            advice = f", so nothing is in hundredths; put {minor[0]} in 'currency' if prices are"
            yield rows & label.lookup(minor.__contains__, bool, False), advice
        if not _NAMES.search(name):
            gone = having(lambda word: CANCELLED.fullmatch(word) or ENDED.fullmatch(word))
            yield gone, ", so trades that it calls cancelled or ended were kept; leave them out"
            yield having(_STYLE.search) & self._contracts(), _ignored("a style of contract", name)

    def _by_shape(self, name: str, label: Column, rows: Mask) -> Iterator[tuple[Mask, str]]:
        if _NAMES.search(name) or _RECORDS.search(name) or "strike" not in self._cells:
            return
        contracts = self._contracts() & ~self._is_a(*AMOUNTS)
        filled = np.flatnonzero(rows & contracts)
        if not len(filled):
            return
        sparse, some = len(filled) < contracts.sum(), filled[:_SAMPLE]
        values = label.values(some)
        numbers = np.array([_number(value) for value in values])
        with np.errstate(all="ignore"):
            near = np.abs(np.log(numbers / self._cells["strike"].numbers[some])) < np.log(2)
        if near.mean() > 0.8 and (sparse or (numbers[near] % 1).any()):
            yield rows & contracts, _ignored("a level beside the strike", name)
        if sparse and all(_DATE.match(str(value)) for value in values):
            yield rows & contracts, _ignored("a date that only some contracts have", name)


def _ignored(what: str, name: str) -> str:
    """The rest of a warning about something that the value leaves out."""
    advice = "give it the header of a term, or book its legs as trades of their own"
    if name in COLUMNS:
        advice = f"only these types have it: {', '.join(COLUMNS[name])}"
    return f", but looks like {what}, which the value leaves out; {advice}"


def _is_plain(word: object) -> bool:
    return bool(_PLAIN.fullmatch(key(str(word))))


def _number(value: Any) -> float:
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return np.nan


def _deserves_a_look(name: str, array: Any) -> bool:
    """Whether the header or the ends of a long column leave room for a doubt."""
    patterns = *_OPTIONAL.values(), _SIZE, _NOTIONAL_CURRENCY, _FEATURE, _STATUS
    if name in LATER_COLUMNS or any(pattern.search(name) for pattern in patterns):
        return True
    if not (_NAMES.search(name) or _RECORDS.search(name)):
        ends = column_of(array[:_SAMPLE]), column_of(array[-_SAMPLE:])
        if any(end.has_numbers or not end.given.all() for end in ends):
            return True
    words = column_of(array[:_SAMPLE]).words[: _FEW + 1]
    telling = (_LIVE.fullmatch, _PLAIN.fullmatch, CANCELLED.fullmatch, _STYLE.search, SIGNS.get)
    found = (test(key(str(word))) for word in words for test in telling)
    numeric = all(np.isfinite(_number(word)) for word in words[:5]) and not _NAMES.search(name)
    return any(found) or any(word in MINOR_UNITS for word in words) or bool(words and numeric)
