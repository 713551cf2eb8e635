"""The signed quantity of each position, in single units of the right currency."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.io.cells import combined
from fastrisk.io.messages import some
from fastrisk.io.positions import headers, words
from fastrisk.io.positions.contracts import on_pairs
from fastrisk.io.positions.draft import Draft
from fastrisk.io.table import key
from fastrisk.market.factors import as_pair
from fastrisk.portfolio.sizes import AMOUNTS, signed


def split_terms(draft: Draft) -> tuple[str, ...]:
    """The two terms, such as long and short, that stand in for the quantity; else none."""
    pairs = () if "quantity" in draft.terms else headers.SPLIT_QUANTITIES
    return next((pair for pair in pairs if {*pair} <= {*draft.terms}), ())


def numeric_terms(draft: Draft) -> list[str]:
    """The terms that `quantities` needs as numbers, beside those of a Portfolio."""
    per_unit = ["lot_size"] if _counts_lots(draft) else []
    return [*split_terms(draft), "multiplier", *per_unit]


def _counts_lots(draft: Draft) -> bool:
    return key(draft.headers.get("quantity", "")) in ("lot", "lots")


def quantities(draft: Draft, numbers: dict[str, Any], base: str | None) -> Floats:
    """The quantities. The currencies of the draft are changed to go with them."""
    quantity: Floats = numbers.get("quantity", np.full(len(draft), np.nan))
    if pair := split_terms(draft):
        long, short = numbers[pair[0]], np.abs(numbers[pair[1]])
        draft.refuse(pair[0], long < 0, "is negative")
        net = (np.nan_to_num(long) - np.nan_to_num(short)) * draft.mapping.units.get("quantity", 1)
        quantity = np.where(np.isnan(long) & np.isnan(short), np.nan, net)
    quantity = _multiplied(draft, _signed(draft, quantity), numbers)
    quantity = _in_first_currency(draft, quantity, numbers.get("strike"))
    return _in_major_units(draft, quantity, base)


def _signed(draft: Draft, quantity: Floats) -> Floats:
    if "side" not in draft.terms:
        return quantity
    cells = draft.terms["side"]
    signs = cells.each(list(map(words.sign, cells.words)))
    draft.refuse("side", (signs == 0) & draft.has("side"), "is not buy, sell, long or short")
    quantity, clash, mixed = signed(quantity, signs)
    draft.refuse("side", clash, "contradicts the negative quantity")
    draft.refuse("side", mixed, "has a negative quantity but other sales have positive ones")
    return quantity


def _multiplied(draft: Draft, quantity: Floats, numbers: dict[str, Any]) -> Floats:
    """`quantity` in units, where the file counts contracts or lots."""
    header = draft.headers.get("quantity", "")
    stated = "quantity" in draft.mapping.units
    term = "lot_size" if "lot_size" in numbers else "multiplier"
    size = numbers.get(term)
    if not stated and (_counts_lots(draft) or key(header) == "contracts"):
        unknown = ~np.isnan(quantity) & (True if size is None else np.isnan(size))
        problem = "counts lots or contracts, and no multiplier column gives their size"
        draft.refuse("quantity", unknown, problem)
    elif not draft.native and not stated and not headers.is_amount(header):
        unknown = draft.is_a(*words.OPTIONS) & ~on_pairs(draft) & ~draft.has("multiplier")
        if unknown.any():
            draft.table.warn(
                f"options were counted in shares, not contracts: {draft.listed(unknown)}. A "
                "multiplier column, or [defaults] multiplier = 100 in a mapping, settles it"
            )
    if size is None:
        return quantity
    if term not in draft.guessed:
        draft.refuse(term, size <= 0, "is not positive")
    scaled = (size > 0) & (size != 1)
    if draft.may_be_label(term) and not _counts_lots(draft):
        amounts = draft.is_a(*AMOUNTS) | headers.is_amount(header)
        draft.refuse(term, scaled & amounts, "stands beside an amount, not a count of contracts")
        scaled &= ~amounts
    # A product that has a multiplier applies it itself.
    own = draft.is_a(*words.USED_BY.get("multiplier", ())) & (term == "multiplier")
    if "multiplier" in numbers:
        numbers["multiplier"] = np.where(own & (scaled | (size == 1)), size, np.nan)
    return np.where(scaled & ~own, quantity * size, quantity)


def _in_first_currency(draft: Draft, quantity: Floats, strike: Floats | None) -> Floats:
    """`quantity`, where it is on a pair, in the pair's first currency."""
    if not draft.terms.keys() & {"currency", "notional_currency"}:
        return quantity
    if not (pairs := on_pairs(draft)).any():
        return quantity

    def legs(term: str) -> tuple[Any, Any]:
        """The rows on a pair whose `term` is its first currency, and its second."""
        which = combined([draft.terms["underlying"], draft.cells(term)], _leg)
        return pairs & which.where("first".__eq__), pairs & which.where("second".__eq__)

    first, second = legs("currency")
    draft.put("currency", first, "")  # it says what the quantity is in, as it has to be
    stated = pairs & draft.has("notional_currency")
    if (doubtful := second & ~stated).any() and headers.is_amount(
        draft.headers.get("quantity", "")
    ):
        draft.table.warn(
            f"{draft.title('quantity')} was read in the first currency of the pair, though "
            f"{draft.title('currency')} has the second: {draft.listed(doubtful)}. If it is in "
            "that currency, call the column 'notional_currency'"
        )
    first, second = legs("notional_currency")
    draft.refuse("notional_currency", stated & ~first & ~second, "is not a currency of the pair")
    strike = np.full(len(draft), np.nan) if strike is None else strike
    converted = second & (strike > 0)
    draft.refuse("notional_currency", second & ~converted, "needs a strike that is a number")
    if (forwards := converted & draft.is_a("forward")).any():
        draft.table.warn(
            "a positive forward buys the first currency of its pair, even where its notional is "
            f"in the second: {draft.listed(forwards)}"
        )
    return np.divide(quantity, strike, out=quantity.copy(), where=converted)


def _leg(underlying: str, currency: str) -> str:
    pair = as_pair(underlying) or "      "
    return {pair[:3]: "first", pair[3:]: "second"}.get(words.upper(currency), "")


def _in_major_units(draft: Draft, quantity: Floats, base: str | None) -> Floats:
    """`quantity` over 100 where prices are in pence or cents, so that values are in pounds."""
    if "currency" not in draft.terms:
        return quantity
    cells = draft.terms["currency"]
    majors = {cell: code for cell in cells.words if (code := words.major_currency(cell))}
    majors.pop(base or "", None)
    if not majors:
        return quantity
    minor = cells.where(majors.__contains__)
    draft.terms["currency"] = cells.respelt(lambda cell: majors.get(cell, cell))
    minor &= draft.is_a("stock", "cash", *words.OPTIONS) & ~on_pairs(draft)
    if minor.any():
        draft.table.warn(
            f"{some(majors)} is a hundredth of {some(majors.values())}, so quantities were "
            f"divided by 100: {draft.listed(minor)}. If the market's prices are not in hundredths, "
            f"write {some(majors.values())}"
        )
    return np.where(minor, quantity / 100, quantity)
