"""The steps from a table of positions to the frame that a Portfolio is made from."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk.errors import InputError
from fastrisk.io import dates
from fastrisk.io.cells import Cells, groups
from fastrisk.io.messages import quote
from fastrisk.io.numbers import is_missing
from fastrisk.io.positions import contracts, headers, kinds, rows, sizes, values, words
from fastrisk.io.positions.columns import drafted
from fastrisk.io.positions.draft import Draft, is_gap
from fastrisk.io.positions.finding import ADVICE
from fastrisk.io.positions.mapping import BookMapping, find_header
from fastrisk.io.table import Table, key
from fastrisk.portfolio.reading import LABEL, Reading, RowsError
from fastrisk.portfolio.rows import Read, trade_table
from fastrisk.portfolio.schema import LATER_COLUMNS
from fastrisk.portfolio.table import TradeTable

if TYPE_CHECKING:
    import pandas as pd

_SPELLINGS = values.SPELLINGS | {
    "currency": words.upper,
    "category": words.keyword,
    "rating": words.upper,
}


def positions(table: Table, mapping: BookMapping, base: str | None) -> tuple[pd.DataFrame, Draft]:
    """The typed columns of a book, in decimals and indexed by line, and how they were come by.

    The frame has the `LATER_COLUMNS` as labels; as terms they are in the draft's `later`.
    """
    import pandas as pd

    draft = drafted(table, mapping)
    kinds.recognise_layout(draft)
    rows.leave_out_lots_and_cancelled(draft)
    if not draft.native:
        rows.leave_out_totals_and_headings(draft)
    kinds.settle_types(draft)
    set_aside = contracts.settle_terms(draft, base)
    typed = values.typed(draft, sizes.numeric_terms(draft))
    with np.errstate(over="ignore"):  # the Portfolio refuses an infinity
        typed["quantity"] = sizes.quantities(draft, typed, base)
    if draft.faults:
        raise refusal(draft)

    columns = {
        term: _term(draft, term, typed.get(term))
        for term in headers.PORTFOLIO_TERMS
        if term in draft.terms or term == "quantity"
    }
    draft.later = {term: columns.pop(term) for term in LATER_COLUMNS if term in columns}
    labels = _labels(draft)
    cells = set_aside | {name: draft.table.columns[header] for name, header in labels.items()}
    columns |= {name: label.to_array(label.where_word(is_gap)) for name, label in cells.items()}
    dismissed = {find_header(name, list(draft.table.columns)) for name in mapping.labels}
    settled = {*dismissed, *_headers_in_use(draft)}
    # These are terms of some types, and may be filled in for others.
    partly = {draft.headers.get(term) for term in LATER_COLUMNS if term != "multiplier"}
    draft.judged = {name: h for name, h in labels.items() if h not in settled or h in partly}
    draft.stated = values.stated(draft, set_aside.get("market_price"))
    _warn_of_trade_dates(draft, typed.get("date"))
    return pd.DataFrame(columns, index=pd.Index(draft.table.lines, name="line"), copy=False), draft


def trades(frame: pd.DataFrame, draft: Draft) -> TradeTable:
    """The positions of `frame`, with the record of their reading. Doubts become warnings."""
    try:
        table = trade_table(frame, read=Read(draft.later, draft.judged, draft.headers))
    except InputError as reason:
        raise refusal(draft, reason) from None
    for doubt in table.reading.notes:
        draft.table.warn(doubt)
    roles = dict.fromkeys(draft.table.columns, LABEL)
    in_use = _headers_in_use(draft)
    roles |= {header: term for term, header in reversed(draft.headers.items()) if header in in_use}
    order = table.reading.order
    stated = {name: own if order is None else own[order] for name, own in draft.stated.items()}
    table.reading = Reading(roles, tuple(draft.table.notes), stated)
    return table


def refusal(draft: Draft, reason: InputError | None = None) -> InputError:
    """The reader's faults, the Portfolio's `reason`, and all rows that lack a type or a term.

    The Portfolio decides which types and terms there are, so those rows are looked for only here.
    """
    unknown = ~draft.is_a(*words.TYPES)
    sided = draft.is_a("option")
    draft.refuse("type", sided, "says neither call nor put, and no put_call column does")
    draft.refuse("type", unknown & ~sided, f"is not one of the types {', '.join(words.TYPES)}")
    absent = False
    draft.guessed.clear()
    for term, types in words.NEEDED_BY.items():
        if term == "quantity" and sizes.split_terms(draft):
            continue
        for kind in set(types) & set(draft.terms["type"].words):
            if (lacking := draft.is_a(kind) & ~draft.has(term)).any():
                absent |= term not in draft.headers
                first = draft.table.lines[int(lacking.argmax())]
                more = f" (and {lacking.sum() - 1:,} more)" if lacking.sum() > 1 else ""
                draft.faults.append((first, f"line {first}: a {kind} needs its {term}{more}"))
    known = {line for line, _ in draft.faults}
    reasons = reason.faults if isinstance(reason, RowsError) else [str(reason)] if reason else []
    for text in reasons:
        named = re.match(r"line (\d+)", text)
        if (line := int(named[1]) if named else 0) not in known:
            draft.faults.append((line, text))
    return draft.error(ADVICE if absent or unknown.any() else None)


def _term(draft: Draft, term: str, typed: Any) -> Any:
    """A term as numbers, dates or words; as objects only if it mixes words with the others."""
    if typed is None and term in ("id", "end_of_month"):
        return draft.terms[term].to_array(draft.terms[term].where_word(is_gap))
    spell = _SPELLINGS.get(term, str)

    def spelt(cells: Cells) -> Cells:
        gap = is_gap if term == "underlying" else is_missing
        return cells.respelt(lambda cell: "" if gap(cell) else spell(cell))

    if typed is not None:
        worded = term in values.SPELLINGS or (term in LATER_COLUMNS and term != "multiplier")
        gaps = np.flatnonzero(np.isnan(typed) if worded else [])
        others = spelt(draft.terms[term].take(gaps)) if len(gaps) else None
        if others is None or not any(others.words):
            return dates.in_seconds(typed) if term in headers.DATES else typed
        if len(gaps) < len(draft):
            column = typed.astype(object)
            column[gaps] = others.each([word or None for word in others.words], object)
            return column
    cells = spelt(draft.terms[term])
    return cells.to_array(cells.blank())


def _headers_in_use(draft: Draft) -> set[str]:
    idle = {"name"} if "lot_size" in sizes.numeric_terms(draft) else {"name", "lot_size"}
    return {header for term, header in draft.headers.items() if term not in idle}


def _labels(draft: Draft) -> dict[str, str]:
    """The header of each label: every column but those that are terms under a standard header."""
    idle = {term for pair in headers.SPLIT_QUANTITIES for term in pair} - {
        *sizes.split_terms(draft)
    }
    spent = {
        header
        for term, header in draft.headers.items()
        if term not in (*idle, *LATER_COLUMNS)
        and (headers.is_standard(header, term) or (term, key(header)) == ("side", "position"))
    }
    labels: dict[str, str] = {}
    for header in (header for header in draft.table.columns if header not in spent):
        name = key(header) or header
        if name in (*headers.PORTFOLIO_TERMS, "side") and name not in LATER_COLUMNS:
            name = f"source_{name}"  # the Portfolio would take it for the term
        if name in labels:  # such as "Gain $" and "Gain %"
            name = header.casefold()
        if labels.setdefault(name, header) != header:
            raise InputError(f"two columns are called {quote(name)}; rename or remove one")
    return labels


def _warn_of_trade_dates(draft: Draft, days: dates.Days | None) -> None:
    """A list of trades with their dates, read as a dated book, would keep only the last day's."""
    if days is None:
        return
    distinct, day = np.unique(days, return_inverse=True)
    names = [draft.cells(term).coded().codes for term in ("id", "type", "underlying", "currency")]
    if len(distinct) > 1 and len(groups([day, *names])[1]) == len(groups(names)[1]):
        draft.table.warn(
            "the rows of each date were read as the whole book from that day on, but no position "
            "is on two dates; if these are the dates of trades, call the column 'trade_date'"
        )
