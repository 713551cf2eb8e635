"""The terms of each position in standard words, and only where its type has a use for them."""

from __future__ import annotations

import re

from fastrisk.bonds.issuers import is_national_rating
from fastrisk.io import factors
from fastrisk.io.cells import Cells, Flags, combined, groups
from fastrisk.io.numbers import is_missing
from fastrisk.io.positions import headers, words
from fastrisk.io.positions.draft import Draft, is_gap
from fastrisk.io.table import key
from fastrisk.market.factors import as_pair
from fastrisk.portfolio.schema import LATER_COLUMNS

_SYMBOLS = {"$": "USD", "€": "EUR", "£": "GBP", "₹": "INR", "Rp": "IDR"}
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN")
_PRICED_IN = re.compile("(market|local|trading|price|quote)_?(currency|ccy)")
_ZERO = re.compile(r"0([.,]0*)?%?")


def settle_terms(draft: Draft, base: str | None) -> dict[str, Cells]:
    """Complete and respell the terms. Returns the cells that turn out to be labels."""
    if draft.native and "underlying" in draft.guessed:  # such as an ISIN, which would net bonds
        draft.put("underlying", ~draft.is_a(*words.NEEDED_BY["underlying"]), "")
    if "underlying" in draft.terms:
        symbols = draft.terms["underlying"]
        draft.terms["underlying"] = symbols.respelt(
            lambda cell: "" if is_gap(cell) else factors.underlying(cell)
        )
    if "spread_curve" in draft.terms:  # as a market file spells its factors
        draft.terms["spread_curve"] = draft.terms["spread_curve"].respelt(factors.underlying)
    labels = _set_aside_unused(draft)
    if not draft.native:
        _read_names_of_bonds(draft)
    for term, cell in draft.mapping.defaults.items():
        usable = draft.is_a(*words.USED_BY[term]) if term in words.USED_BY else True
        if term == "multiplier":
            usable = True
        if term == "currency":
            usable = ~on_pairs(draft)
        draft.put(term, ~draft.has(term) & usable, cell)
    _settle_currencies(draft, base)
    _warn_of_cash_with_underlyings(draft)
    labels |= _settle_bond_terms(draft)
    if "id" in draft.guessed:  # the legs of one trade may share its id
        keys = [draft.cells(term).coded().codes for term in ("id", "date")]
        if len(groups(keys)[1]) < len(draft):
            del draft.terms["id"], draft.headers["id"]
    return labels


def on_pairs(draft: Draft) -> Flags:
    """Which rows are options or forwards on a currency pair."""
    rows = draft.cells("underlying").where(as_pair)
    return (
        rows & draft.is_a(*words.CONTRACTS) & ~draft.has("dividend_yield") if rows.any() else rows
    )


def _set_aside_unused(draft: Draft) -> dict[str, Cells]:
    """Empty a term where the type has no use for it. In a native table that stays a fault."""
    labels: dict[str, Cells] = {}
    optional = {"price", *draft.guessed, *LATER_COLUMNS}
    for term, types in words.USED_BY.items():
        if term not in draft.terms or (draft.native and term not in optional):
            continue
        if term == "multiplier":  # where it is no term, it multiplies the quantity
            continue
        unused = draft.is_a(*set(words.TYPES) - {*types}) & draft.has(term)
        if term == "price" and term in draft.guessed:  # these settle a price themselves
            at_par = draft.cells("coupon").where(lambda cell: words.keyword(cell) == "par")
            unused |= draft.has("spread") | at_par
        elif term == "price" and unused.any():
            labels["market_price"] = draft.terms[term].replaced(~unused, "")
        elif term in ("strike", "expiry", "coupon", "margin") and not draft.native:
            odd = unused & ~draft.is_a("cash") & ~draft.terms[term].where(_ZERO.fullmatch)
            if odd.any():
                draft.table.warn(
                    f"{draft.title(term)} was ignored where the type has no {term}: "
                    f"{draft.listed(odd, term)}"
                )
        draft.put(term, unused, "")
        if term in LATER_COLUMNS and not draft.has(term).any():
            del draft.terms[term]
            draft.headers.pop(term, None)
    return labels


def _read_names_of_bonds(draft: Draft) -> None:
    for source in ("underlying", "name"):
        lacking = draft.is_a("bond") & ~draft.has("coupon") & ~draft.has("expiry")
        if lacking.any():
            names = draft.cells(source)
            draft.put("coupon", lacking, names.respelt(lambda cell: words.named_bond(cell)[0]))
            draft.put("expiry", lacking, names.respelt(lambda cell: words.named_bond(cell)[1]))


def _settle_currencies(draft: Draft, base: str | None) -> None:
    if "currency" in draft.guessed:
        draft.put("currency", on_pairs(draft), "")
    if not draft.native and "currency" not in draft.mapping.columns:
        # Beside a fund's own Currency, this is the one in which each holding is priced.
        for header, cells in draft.table.columns.items():
            if _PRICED_IN.fullmatch(key(header)) and header not in draft.mapping.labels:
                draft.put("currency", ~cells.where(is_missing) & ~on_pairs(draft), cells)
                draft.headers["currency"] = header
                break
    stated = "currency" in draft.terms
    if not draft.native or not stated:
        codes = draft.is_a("cash") & draft.cells("underlying").where(words.is_currency)
        draft.put("currency", codes & ~draft.has("currency"), draft.cells("underlying"))
    if stated:
        return
    lacking = draft.is_a(*words.NEEDED_BY["currency"], *words.OPTIONS) & ~on_pairs(draft)
    lacking &= ~draft.has("currency")
    if not lacking.any():
        return
    in_header = _currency_shown(draft.headers.get("market_value", ""), base)
    assumed = combined(
        [draft.cells("market_value"), _quoted_prices(draft)],
        lambda value, price: (
            _currency_shown(price, base) or _currency_shown(value, base) or in_header or base or ""
        ),
    )
    draft.put("currency", lacking, assumed)
    used = assumed.take(lacking.nonzero()[0]).words
    names = " and ".join(code or "the base currency" for code in used[:5])
    draft.table.warn(
        f"no column gives the currency, so prices and amounts were taken to be in {names}. A "
        'currency column, or [defaults] currency = "..." in a mapping, settles it'
    )


def _quoted_prices(draft: Draft) -> Cells:
    header = draft.headers.get("price")
    return draft.table.columns[header] if header else draft.cells("price")


def _currency_shown(cell: str, base: str | None) -> str | None:
    """The currency that an amount such as $12 or 12 EUR shows."""
    match = re.search(r"(?<![A-Z])[$€£₹]|\bRp|\b[A-Z]{3}\b", cell)
    if match and match[0] == "$" and base in _DOLLARS:
        return base
    if match and words.is_currency(match[0]):
        return match[0]
    return _SYMBOLS.get(match[0]) if match else None


def _warn_of_cash_with_underlyings(draft: Draft) -> None:
    if "underlying" not in draft.terms or "cash" not in draft.terms["type"].words:
        return
    odd = combined(
        [draft.terms["underlying"], draft.cells("currency")],
        lambda name, code: "" if name == code.upper() or "CASH" in name else name,
    )
    if (rows := draft.is_a("cash") & ~odd.blank()).any():
        draft.table.warn(
            f"cash has no underlying, so these are only amounts of their currency: "
            f"{draft.listed(rows)}. A holding of shares is a stock, and of a pair two rows of cash"
        )


def _settle_bond_terms(draft: Draft) -> dict[str, Cells]:
    spellings = dict.fromkeys(headers.PERCENTAGES, words.fraction)
    spellings |= {"price": words.bond_price, "frequency": words.frequency}
    for term, spell in spellings.items():
        if term in draft.terms and draft.terms[term].plain_numbers() is None:
            draft.terms[term] = draft.terms[term].respelt(spell)
    if "day_count" in draft.terms:
        draft.terms["day_count"] = draft.terms["day_count"].respelt(
            lambda cell: "" if is_missing(cell) else words.day_count(cell)
        )
        if "day_count" in draft.guessed:
            unknown = draft.terms["day_count"].where(lambda c: c and c not in words.DAY_COUNTS)
            draft.refuse("day_count", unknown, "is not a day count that fastrisk knows")
    if not draft.native and "frequency" not in draft.terms and draft.is_a("bond").any():
        draft.table.warn(
            "no column gives the frequency, so bonds pay twice a year. A frequency column, or "
            "[defaults] frequency = 2 in a mapping, settles it"
        )
    if "rating" not in draft.terms:
        return {}
    bonds, written = draft.is_a(*words.BONDS), draft.terms["rating"]
    draft.put("rating", bonds, written.respelt(words.rating))
    national = bonds & written.where(is_national_rating)
    if not national.any():
        return {}
    draft.table.warn(
        "a national rating has no global equivalent, so these bonds are unrated: "
        f"{draft.listed(national, 'rating')}. [values.rating] in a mapping can give them one"
    )
    draft.put("rating", national, "unrated")
    return {"national_rating": written.replaced(~national, "")}
