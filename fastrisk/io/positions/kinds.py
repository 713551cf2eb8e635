"""The type of each position, from the file's words or, failing those, from what the row has."""

from __future__ import annotations

import itertools
import re

import numpy as np

from fastrisk.io.cells import Flags
from fastrisk.io.numbers import is_missing
from fastrisk.io.positions import headers, words
from fastrisk.io.positions.draft import Draft
from fastrisk.io.table import key
from fastrisk.portfolio.schema import FIRST_TYPES, ROW_TYPES

_ACCOUNTS = {"cash", "margin", "short", "financing"}
_CASH = re.compile(
    r"(?i)([a-z]{3} )?cash( (balance|sweep|account|equivalents?|[a-z]{3}))?|cash (&|and) .*"
    r"|.*\b(money market|mmkt|cash sweep)\b.*|\w+\*\*|pending activity"
)
_ONE = re.compile(r"[^0-9]*1([.,]0+)?[^0-9]*")


def recognise_layout(draft: Draft) -> None:
    """Decide whether the table is `native`, and set aside a Type that is the kind of account."""
    if "type" not in draft.terms:
        return
    written = {words.keyword(cell) for cell in draft.terms["type"].words if not is_missing(cell)}
    if written and written <= _ACCOUNTS and (written != {"cash"} or _has_securities(draft)):
        draft.table.warn(
            f"{draft.title('type')} was taken for the kind of account, since cash has no "
            "underlying with a price"
        )
        draft.put("side", draft.terms["type"].where(lambda cell: key(cell) == "short"), "short")
        del draft.terms["type"], draft.headers["type"]
        return
    foreign = any(words.kind(word) not in (None, "other") for word in written - {*words.TYPES})
    standard = headers.is_standard(draft.headers["type"], "type")
    draft.native = standard and not foreign and not draft.mapping.columns


def _has_securities(draft: Draft) -> bool:
    named = draft.has("underlying") & ~draft.cells("underlying").where(words.is_currency)
    unsized = ~draft.has("quantity") & draft.has("market_value")
    return bool((named & (_has_price(draft) | unsized)).any())


def _has_price(draft: Draft) -> Flags:
    """Which rows have a price other than 1."""
    return draft.has("price") & ~draft.cells("price").where(_ONE.fullmatch)


def settle_types(draft: Draft) -> None:
    """Give every row whose type can be told one of `words.TYPES`."""
    written, typeless = draft.cells("type"), "type" not in draft.terms
    if "type" in draft.mapping.defaults:
        draft.put("type", ~draft.has("type"), draft.mapping.defaults["type"])
        written, typeless = draft.cells("type"), False
    if draft.native:
        draft.terms["type"] = written.respelt(lambda c: "" if is_missing(c) else words.keyword(c))
        _read_symbols(draft, draft.is_a(*words.OPTIONS) & ~draft.has("strike"))
        _settle_near_legs(draft)
        return
    draft.terms["type"] = written.respelt(lambda c: "" if is_missing(c) else words.kind(c) or c)
    # A statement may name a swap, say, and give none of its terms.
    termless = [
        name
        for name, row in ROW_TYPES.items()
        if name not in FIRST_TYPES
        and "market_value" in draft.terms
        and not {*row.needed} <= {*draft.terms}
    ]
    unpriced = draft.is_a("other", *termless)
    draft.put("type", unpriced, written)
    _settle_options(draft)
    _settle_near_legs(draft)
    _settle_cash(draft)
    if typeless:
        _assume_types(draft)
    # A statement lists all that is held, down to a last future or an unlisted share.
    unsized = draft.is_a("future") & ~draft.has("multiplier") & ~draft.has("lot_size")
    unsized &= "multiplier" not in draft.mapping.defaults
    if "market_value" in draft.terms:
        nameless = draft.is_a("stock", "") & ~draft.has("underlying") & ~draft.has("expiry")
        nameless &= draft.has("market_value")
        draft.leave_out(
            unpriced | nameless | unsized,
            "of the risk, for want of a ticker, a future's multiplier or a model for their type",
        )
    elif unsized.any():
        draft.table.warn(
            f"futures without a multiplier were read as on one unit each: {draft.listed(unsized)}"
        )


def _settle_near_legs(draft: Draft) -> None:
    """Booking systems list an FX swap as a forward that has a near leg too."""
    swaps = draft.is_a("forward") & draft.has("near_rate") & draft.has("start")
    if swaps.any():
        draft.table.warn(f"forwards with a near leg were read as FX swaps: {draft.listed(swaps)}")
        draft.put("type", swaps, "fx_swap")


def _settle_options(draft: Draft) -> None:
    """Tell calls from puts, and read the terms that the symbol of a listed option holds."""
    undecided = draft.is_a("option", "stock", "")
    rights = draft.cells("put_call").respelt(lambda cell: words.kind(cell) or "")
    draft.put("type", undecided & rights.where(words.OPTIONS.__contains__), rights)
    _read_symbols(draft, draft.is_a("option", "", *words.OPTIONS))
    if draft.headers.get("option_on") != draft.headers.get("underlying"):
        named = draft.is_a(*words.OPTIONS) & draft.has("option_on")
        draft.put("underlying", named, draft.cells("option_on"))


def _read_symbols(draft: Draft, rows: Flags) -> None:
    """Fill in the terms that some rows leave to the symbol of a listed option."""
    if not rows.any():
        return
    symbols = draft.cells("underlying")
    parsed = {cell: words.listed_option(cell) for cell in symbols.words}
    listed = rows & symbols.where(lambda cell: parsed[cell].type)
    if not listed.any():
        return
    for kind, other in itertools.permutations(words.OPTIONS):
        named = symbols.where({cell for cell in parsed if parsed[cell].type == other}.__contains__)
        draft.refuse("type", listed & named & draft.is_a(kind), f"is not its symbol's, a {other}")
    unstyled = listed & ~draft.has("exercise") & ("exercise" not in draft.mapping.defaults)
    unsized = listed & ~draft.has("multiplier") & ("multiplier" not in draft.mapping.defaults)
    if (assumed := unstyled | unsized).any():
        style = "as American, or European if on an index" if unstyled.any() else ""
        size = "on 100 shares a contract" if unsized.any() else ""
        how = ", ".join(filter(None, [style, size]))
        draft.table.warn(f"listed options were read {how}: {draft.listed(assumed)}")
    draft.put("type", listed, symbols.respelt(lambda cell: parsed[cell].type))
    strikes = symbols.respelt(lambda cell: parsed[cell].strike)
    draft.put("strike", listed & ~draft.has("strike"), strikes)
    expiries = symbols.respelt(lambda cell: parsed[cell].expiry)
    draft.put("expiry", listed & ~draft.has("expiry"), expiries)
    draft.put("exercise", unstyled, symbols.respelt(lambda cell: parsed[cell].exercise))
    draft.put("underlying", listed, symbols.respelt(lambda cell: parsed[cell].underlying))
    # With a dividend yield, a ticker of six letters is not taken for a currency pair.
    draft.put("dividend_yield", listed & ~draft.has("dividend_yield"), "0")
    draft.put("multiplier", unsized, "100")


def _settle_cash(draft: Draft) -> None:
    """Find balances and money-market funds, whose size is their value."""
    funds, untyped = draft.is_a("money_market"), draft.is_a("")
    if untyped.any():
        named = draft.cells("underlying").where(_CASH.fullmatch)
        named |= draft.cells("name").where(_CASH.fullmatch)
        funds |= untyped & named & ~_has_price(draft)
    if funds.any():
        draft.table.warn(f"read as cash, which earns no interest: {draft.listed(funds)}")
    draft.put("type", funds, "cash")
    unsized = draft.is_a("cash") & ~draft.has("quantity")
    draft.put(
        "quantity", (funds | unsized) & draft.has("market_value"), draft.cells("market_value")
    )
    # Their symbols are not the underlyings that `contracts` warns of.
    draft.put("underlying", funds & ~draft.cells("underlying").where(words.is_currency), "")


def _assume_types(draft: Draft) -> None:
    def is_pair(cell: str) -> bool:
        return words.is_currency(cell[:3]) and words.is_currency(cell[3:].strip("/. "))

    named_bonds = draft.cells("underlying").where(lambda cell: words.named_bond(cell)[0])
    bonds = named_bonds | (draft.has("coupon") & draft.has("expiry"))
    stocks = draft.has("underlying") & ~draft.cells("underlying").where(is_pair)
    stocks &= ~np.any([draft.has(term) for term in ("strike", "expiry", "coupon")], axis=0)
    for kind, rows in (("bond", bonds), ("stock", stocks)):
        if (rows := rows & draft.is_a("")).any():
            draft.put("type", rows, kind)
            draft.table.warn(
                f"no column gives the type, so these were read as {kind}s: {draft.listed(rows)}. "
                f'A type column, or [defaults] type = "{kind}" in a mapping, settles it'
            )
