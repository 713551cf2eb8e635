"""Leaving out the rows that are no positions: totals, headings, lots and cancelled trades."""

from __future__ import annotations

import re

import numpy as np

from fastrisk.io.cells import Flags, groups
from fastrisk.io.numbers import is_missing
from fastrisk.io.positions.draft import Draft
from fastrisk.io.table import key
from fastrisk.portfolio.vocabulary import CANCELLED, ENDED

_TOTAL = re.compile(r"(?i)\b(sub-?)?totals?\b|\b(gesamt|summe|totaal|jumlah)\b")
_WHOLE = "account|portfolio|positions?|holdings|fund|assets|equity|equities|stocks|bonds|value"
_SURE_TOTAL = re.compile(rf"(?i)({_WHOLE}) totals?:?|totals? ({_WHOLE}):?|gesamt|totaal")
_SUMMARY = re.compile("summary|position")
_LOT = re.compile("(tax_?)?lot|detail")


def leave_out_lots_and_cancelled(draft: Draft) -> None:
    if "detail" in draft.terms:
        _leave_out_lots(draft)
    if "status" in draft.terms:
        cancelled = draft.terms["status"].where_word(lambda c: CANCELLED.fullmatch(key(c)))
        draft.leave_out(cancelled, f"as cancelled, by {draft.title('status')}")
        if (ended := draft.terms["status"].where_word(lambda c: ENDED.fullmatch(key(c)))).any():
            draft.table.warn(
                f"{draft.title('status')} says that some positions have ended, but they were kept: "
                f"{draft.listed(ended, 'status')}; [drop] in a mapping leaves them out"
            )


def _leave_out_lots(draft: Draft) -> None:
    """A holding that has a summary row would be counted again in the lots that make it up."""
    detail = draft.terms["detail"]
    summaries = detail.where(lambda cell: _SUMMARY.fullmatch(key(cell)))
    lots = detail.where(lambda cell: _LOT.fullmatch(key(cell)))
    if summaries.any() and lots.any():
        holding, _ = groups([draft.cells(term).coded().codes for term in ("underlying", "date")])
        repeated = np.isin(holding, holding[summaries]) | ~draft.has("underlying")
        draft.leave_out(lots & repeated, "as lots that a summary row already counts")


def leave_out_totals_and_headings(draft: Draft) -> None:
    """For a broker's or a fund's layout, which has more kinds of them than `layout` knows."""
    sized = draft.has("quantity") | draft.has("long") | draft.has("buy")
    sized |= draft.has("short") | draft.has("sell")
    unnamed = ~sized | ~(draft.has("underlying") | draft.has("expiry") | draft.has("type"))
    first = next(iter(draft.table.columns.values()))
    totals = first.where_word(_SURE_TOTAL.fullmatch) & (
        ~draft.has("underlying") | draft.cells("underlying").where_word(_SURE_TOTAL.fullmatch)
    )
    headings: Flags = np.zeros(len(draft), bool)
    for row in np.flatnonzero(unnamed).tolist():
        cells = [c[row] for c in draft.table.columns.values() if not is_missing(c[row])]
        totals[row] |= bool(cells and _TOTAL.search(cells[0]))
        # Under a heading such as "Short positions", positive quantities may be sales.
        headings[row] = not sized[row] and len(cells) <= 1 and "short" not in str(cells).lower()
    draft.leave_out(totals | headings, "as totals or text")
