"""Giving each term its column, as the mapping says or else as headers and cells suggest."""

from __future__ import annotations

import numpy as np

from fastrisk.errors import InputError
from fastrisk.io.cells import Cells, Coded
from fastrisk.io.messages import count, quote, some
from fastrisk.io.numbers import is_missing, is_number
from fastrisk.io.positions import headers, words
from fastrisk.io.positions.draft import Draft
from fastrisk.io.positions.mapping import BookMapping, find_header
from fastrisk.io.table import Table, key
from fastrisk.portfolio.schema import LATER_COLUMNS

_VAGUE_TYPES = ("product", "instrument", "kind", "class")
_VAGUE_SIZES = ("amount", "balance", "size", "jumlah")
_SHARED = ("option_on", "name")  # terms that only describe, and may use another's column


def drafted(table: Table, mapping: BookMapping) -> Draft:
    """The terms of the rows that `mapping` keeps, in its words."""
    draft = Draft(table, mapping)
    _filter(draft)
    for term, names in mapping.columns.items():
        _give(draft, term, [_header(draft, name) for name in names])
    found = best_headers(draft.table, mapping)
    for term, fitting in found.items():
        if term not in LATER_COLUMNS:
            _refuse_rivals(term, fitting)
        _give(draft, term, fitting[:1])
        if not headers.is_standard(fitting[0], term):
            draft.guessed.add(term)
    draft.guessed -= {"type", "quantity", *mapping.values, *mapping.units}
    if "quantity" in draft.terms and "quantity" not in mapping.columns:
        _settle_quantity(draft, found)
    for term, meanings in mapping.values.items():
        if term not in draft.terms:
            raise InputError(f"the mapping has values for {term}, but no column gives that")
        draft.terms[term] = _translated(draft.terms[term], meanings)
    return draft


def best_headers(table: Table, mapping: BookMapping) -> dict[str, list[str]]:
    """For each term that `mapping` gives no column: the header that does, then its rivals."""
    named = [name for names in mapping.columns.values() for name in names] + mapping.labels
    taken = {find_header(name, list(table.columns)) for name in named}
    found = headers.candidates(header for header in table.columns if header not in taken)
    best = {}
    for term in (term for term in headers.TERMS if term not in mapping.columns):
        free = [h for h in found.get(term, []) if term in _SHARED or h not in taken]
        fitting = [h for h in free if term in mapping.values or _fits(term, h, table.columns[h])]
        if fitting:
            best[term] = fitting
            taken.add(fitting[0])
    return best


def _header(draft: Draft, name: str) -> str:
    if (header := find_header(name, list(draft.table.columns))) is None:
        raise InputError(f"the mapping names {quote(name)}, which no one column is called")
    return header


def _translated(cells: Cells, meanings: dict[str, str]) -> Coded:
    return cells.respelt(lambda cell: meanings.get(cell.casefold(), cell))


def _filter(draft: Draft) -> None:
    """Leave out the rows that the mapping says to."""
    unwanted = np.zeros(len(draft), bool)
    for keeps, rules in ((True, draft.mapping.keep), (False, draft.mapping.drop)):
        for name, listed in rules.items():
            cells = draft.table.columns[_header(draft, name)].respelt(str.casefold)
            unwanted |= cells.where({word.casefold() for word in listed}.__contains__) != keeps
            if keeps and (absent := [quote(w) for w in listed if w.casefold() not in cells.words]):
                draft.table.warn(
                    f"the mapping keeps {some(absent)} in {quote(name)}; no row has it"
                )
    if unwanted.any():
        lines = [draft.table.lines[row] for row in np.flatnonzero(unwanted).tolist()]
        draft.table.facts["filtered_out"] = f"{count(len(lines), 'row')}: line {some(lines)}"
        draft.leave_out(unwanted)


def _give(draft: Draft, term: str, names: list[str]) -> None:
    draft.headers[term], draft.terms[term] = names[0], draft.table.columns[names[0]]
    for name in names[1:]:
        draft.put(term, ~draft.has(term), draft.table.columns[name])


def _fits(term: str, header: str, cells: Cells) -> bool:
    """Whether the cells bear out a header that has other meanings too."""
    if headers.is_standard(header, term):
        return True
    if term == "type" and key(header) in _VAGUE_TYPES:
        return bool(cells.where_word(words.kind).mean() > 0.5)
    if term == "quantity":
        return any(map(is_number, cells.take(range(min(len(cells), 100)))))
    if term == "side":
        sides = cells.where_word(words.sign)
        return bool(sides.any() and (sides | cells.where_word(_is_neutral)).all())
    return not cells.where_word(is_missing).all()


def _is_neutral(cell: str) -> bool:
    return is_missing(cell) or key(cell) in words.NEUTRAL


def _refuse_rivals(term: str, fitting: list[str]) -> None:
    """Two standard synonyms, such as Qty and Notional, leave it open which one is meant."""
    rivals = [header for header in fitting if headers.is_standard(header, term)]
    own = [header for header in rivals if key(header) == term]
    if len(own or rivals) > 1 and (own or term != "underlying"):
        first, second = map(quote, (own or rivals)[:2])
        raise InputError(
            f"two columns, {first} and {second}, could be the {term}; rename one, or name the "
            f"right one in a mapping: [columns] {term} = ..."
        )


def _settle_quantity(draft: Draft, found: dict[str, list[str]]) -> None:
    header = draft.headers["quantity"]
    if headers.is_standard(header, "quantity"):
        return
    if any({*pair} <= {*draft.terms} for pair in headers.SPLIT_QUANTITIES):
        del draft.terms["quantity"], draft.headers["quantity"]
        return
    if key(header) in _VAGUE_SIZES:
        draft.table.warn(
            f"column {quote(header)} was read as the quantity, not as a market value; a mapping "
            f'with [columns] quantity = "{header}" confirms it'
        )
    # A fund may count its stocks under Shares and its bonds under Par Value.
    _give(draft, "quantity", [header, *filter(headers.is_amount, found["quantity"][1:])])
