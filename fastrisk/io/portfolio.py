"""A book from a table with one position a row."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.errors import InputError
from fastrisk.io import dates, factors, layout
from fastrisk.io.cells import Coded
from fastrisk.io.messages import about, quote
from fastrisk.io.numbers import PERCENT_UNITS, is_missing, is_number
from fastrisk.io.options import Format, Options, Source, takes_options
from fastrisk.io.source import name_of
from fastrisk.io.table import Table, key, vocabulary

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

    from fastrisk.portfolio import Portfolio

_SIGNS = dict.fromkeys(["buy", "b", "bought", "long", "l", "beli"], 1.0) | dict.fromkeys(
    ["sell", "s", "sold", "short", "jual"], -1.0
)
_SIDE_SPELLINGS = {word + point for word in _SIGNS for point in ("", ".")}
_SPLIT_QUANTITIES = (("long", "short"), ("buy", "sell"))
_PERCENTAGES = ("coupon", "margin", "spread", "dividend_yield")
_NUMBERS = ("quantity", "strike", "frequency", "price", *_PERCENTAGES)
_DATES = ("date", "expiry", "issue", "first_coupon", "price_date")
_LOW_COUPON = 0.25  # in percent, a book whose coupons are all below this is rare
# Terms that have a default, so that a header not understood would change a value unnoticed:
# words that suggest each, and the types that use it.
_BONDS = ("bond", "floater", "zero", "bill")
_OPTIONAL_TERMS = {
    "coupon": (
        "(?<!first_)(?<!next_)(?:coupon|cpn)(?!_(?:freq|date|type))|interest_rate",
        _BONDS[:2],
    ),
    "frequency": ("freq|frequency", _BONDS[:2]),
    "first_coupon": ("first_coupon", _BONDS[:2]),
    "day_count": ("day_?count|dcc", _BONDS),
    "price": ("(?<!purchase_)(?<!cost_)(?<!issue_)price", _BONDS),
    "spread": ("z?spread", _BONDS),
    "dividend_yield": ("div|dividends?", ("call", "put")),
}
_MULTIPLIER = "multiplier|(?:contract|lot)_size"


def _keyword(cell: str) -> str:
    return cell.lower().removesuffix(".")


def _upper(cell: str) -> str:
    return cell.upper().removesuffix(".")


# Columns that hold words, beside or instead of numbers and dates, and the standard spelling.
_WORDS: dict[str, Callable[[str], str]] = {
    "type": _keyword,
    "underlying": factors.underlying,
    "currency": _upper,
    "day_count": _upper,
    "category": _keyword,
    "rating": _upper,
    "strike": _upper,
    "coupon": _keyword,
    "frequency": _keyword,
    "expiry": lambda cell: factors.tenor(cell) or cell,
}
_NAMES = vocabulary(
    **dict.fromkeys([*_NUMBERS, *_DATES, *_WORDS, "id", "long", "short", "buy", "sell"], "")
    | {
        "quantity": "qty notional nominal face_value",
        "side": "buy_sell b_s long_short l_s direction",
        "underlying": "ticker symbol pair",
        "strike": "strike_price",
        "expiry": "expiry_date expiration expiration_date maturity maturity_date",
        "currency": "ccy",
        "day_count": "daycount",
        "issue": "issue_date",
    }
)
find_book = layout.records(
    _NAMES, ("type", "quantity"), *(("type", *pair) for pair in _SPLIT_QUANTITIES)
)


@takes_options
def read_portfolio(source: Source, *, base: str, **options: Unpack[Options]) -> Portfolio:
    """Read a book.

    Parameters
    ----------
    source
        A table with one position a row, with the columns `type` and `quantity` and those that its
        types use. Coupons, margins, spreads and dividend yields are in percent. A `side` column
        (buy, sell, long, short) gives quantities their sign. Other columns become labels.
    base
        The currency in which the book is valued.
    **options
        As for `read_history`.

    Warns
    -----
    DataWarning
        Of all that was skipped or assumed, such as a row of totals.
    """
    from fastrisk.portfolio import Portfolio

    with about(name_of(source)):
        table = layout.read_table(source, Format(**options), find_book)
        book = Portfolio.from_frame(positions(table), base=base)
    table.warn_of_notes()
    return book


def positions(table: Table) -> pd.DataFrame:
    """The typed columns of a book, in decimals, indexed by line."""
    import pandas as pd

    cells = table.columns
    pair = next((p for p in _SPLIT_QUANTITIES if "quantity" not in cells and {*p} <= {*cells}), ())
    units = {
        n: PERCENT_UNITS if n in _PERCENTAGES else frozenset[str]() for n in (*_NUMBERS, *pair)
    }
    days = table.dates([name for name in _DATES if name in cells], words=_WORDS)
    # A quantity of 100.000 is too likely a hundred thousand to be settled by custom.
    table.plain &= all(table.survey(name).doubt is None for name in pair or ["quantity"])
    numbers = table.numbers({n: units[n] for n in units if n in cells}, words=_WORDS)
    if pair:
        long, short = numbers.pop(pair[0]), np.abs(numbers.pop(pair[1]))
        if (long < 0).any():
            raise table.fault(pair[0], int((long < 0).argmax()), "is negative")
        net = np.nan_to_num(long) - np.nan_to_num(short)
        numbers["quantity"] = np.where(np.isnan(long) & np.isnan(short), np.nan, net)
    if side := _side_column(table, numbers["quantity"]):
        numbers["quantity"] = _signed(table, side, numbers["quantity"])
    for name in numbers.keys() & _PERCENTAGES:
        highest = np.nanmax(np.abs(numbers[name]), initial=0)
        if name == "coupon" and 0 < highest < _LOW_COUPON and table.survey(name).units == {""}:
            table.warn(
                f"coupons were read in percent but look like decimals (at most {highest:g}); "
                "write 5% as 5, or add the % sign"
            )
        numbers[name] = numbers[name] / 100

    frame: dict[str, Any] = {}
    for name in dict.fromkeys([*cells, *numbers]):
        if name == side or name in pair:
            continue
        title = name if name in _NAMES.values() else key(name) or name
        if title in frame:
            raise InputError(f"two columns are called {quote(title)}; rename or remove one")
        typed = numbers[name] if name in numbers else days.get(name)
        frame[title] = (
            typed if name in numbers and name not in _WORDS else _mixed(table, name, typed)
        )
    book = pd.DataFrame(frame, index=pd.Index(table.lines, name="line"), copy=False)
    _warn_of_terms_as_labels(table, book)
    _warn_of_trade_dates(table, book)
    return book


def _warn_of_terms_as_labels(table: Table, book: pd.DataFrame) -> None:
    """Warn of a label such as "Spread (bp)", which was surely meant to change a value."""
    for label in (name for name in book if name not in _NAMES.values()):
        read = f"column {quote(str(label))} was read as a label"
        for term, (words, types) in _OPTIONAL_TERMS.items():
            alike = term not in book and re.search(rf"(?:^|_)(?:{words})(?:_|$)", str(label))
            if alike and book[label][book["type"].isin(types)].notna().any():
                unit = ", in percent," * (term in _PERCENTAGES)
                table.warn(f"{read}; call it {term!r}{unit} if it gives that")
        if re.search(_MULTIPLIER, str(label)) and set(book[label].dropna()) - {"1", 1}:
            table.warn(f"{read}; quantities are in units, not contracts, and were not multiplied")


def _warn_of_trade_dates(table: Table, book: pd.DataFrame) -> None:
    """A list of trades with their dates, read as a dated book, would keep only the last day's."""
    if "date" not in book or book["date"].nunique() < 2:
        return
    names = [name for name in ("id", "type", "underlying", "currency") if name in book]
    if not book.drop_duplicates(["date", *names]).duplicated(names).any():
        table.warn(
            "the rows of each date were read as the whole book from that day on, but no position "
            "is on two dates; if these are the dates of trades, call the column 'trade_date'"
        )


def _mixed(table: Table, name: str, typed: Any) -> Any:
    """A column as numbers, dates or words; as objects only if it mixes words with the others."""
    cells, spell = table.columns[name], _WORDS.get(name)

    def is_gap(cell: str) -> bool:
        # NA is a ticker, and North America.
        kept = cell in ("NA", "ND", "NAN", "NAT") and (name == "underlying" or not spell)
        return is_missing(cell) and not kept

    if typed is None and spell:
        spelt = cells.respelt(lambda cell: "" if is_gap(cell) else spell(cell))
        return spelt.to_array(spelt.blank())
    if typed is None:
        return cells.to_array(cells.where_word(is_gap))
    rows = np.flatnonzero(np.isnan(typed))
    others = cells.take(rows) if spell and len(rows) else Coded.of([])
    if not spell or all(map(is_gap, others.words)):
        return dates.in_seconds(typed) if name in _DATES else typed
    for cell in filter(is_number, others.words):
        if name in _NUMBERS and name != "strike":
            raise table.fault(name, cells.index(cell), "is not a number that this column can hold")
        if name == "expiry" and not factors.tenor(cell):
            raise table.fault(name, cells.index(cell), "needs a unit, as in 90D, 3M or 0.25Y")
    if len(rows) == len(cells):
        return _mixed(table, name, None)
    column = typed.astype(object)
    column[rows] = others.each([None if is_gap(c) else spell(c) for c in others.words], object)
    return column


def _side_column(table: Table, quantity: Floats) -> str | None:
    """The column that says buy or sell. One that may, under another name, gets a warning."""
    if "side" in table.columns:
        return "side"
    for name, cells in table.columns.items():
        if name in _NUMBERS or not cells.where_word(lambda c: c.lower() in _SIDE_SPELLINGS).any():
            continue
        words = {cell: _keyword(cell) for cell in cells.words if not is_missing(cell)}
        found = set(words.values()) - {"flat", "hold"}
        sides = found <= _SIGNS.keys() and (len(found) > 1 or any(len(word) > 1 for word in found))
        if sides and key(name) == "position":
            return name
        if sides or found & {"sell", "sold", "jual"}:
            sold = cells.where(lambda cell: _SIGNS.get(_keyword(cell), 0) < 0)
            if (quantity[sold] > 0).any():
                table.warn(
                    f"column {quote(name)} was read as a label, so its sales kept their positive "
                    "quantities; call it 'side' if it gives their sign"
                )
    return None


def _signed(table: Table, side: str, quantity: Floats) -> Floats:
    """`quantity` with the sign of its side. Sales may be negative already, if all of them are."""
    cells = table.columns[side]
    if (odd := cells.where(lambda cell: not (is_missing(cell) or _keyword(cell) in _SIGNS))).any():
        raise table.fault(side, int(odd.argmax()), "is not buy, sell, long or short")
    signs = cells.each([_SIGNS.get(_keyword(cell), 0.0) for cell in cells.words])
    negative = quantity < 0
    if (clash := negative & (signs > 0)).any():
        raise table.fault(side, int(clash.argmax()), "contradicts the negative quantity")
    if (clash := negative & (signs < 0)).any() and ((quantity > 0) & (signs < 0)).any():
        raise table.fault(
            side,
            int(clash.argmax()),
            "has a negative quantity but other sales have positive ones",
        )
    return np.where(signs == 0, quantity, signs * np.abs(quantity))
