"""The words for sides and statuses, which files and frames share, and how headers are compared."""

from __future__ import annotations

import re

_WORD = re.compile(r"[^\W_]+")


def key(name: str) -> str:
    """A column's name as it is compared: "Day Count" is day_count and "Coupon (%)" is coupon."""
    return "_".join(_WORD.findall(name.casefold()))


def vocabulary(**synonyms: str) -> dict[str, str]:
    """From each keyword, and each of the words given for it, to that keyword."""
    return {word: name for name, words in synonyms.items() for word in (name, *words.split())}


SIDE_HEADERS = ("side", "buy_sell", "b_s", "long_short", "l_s", "direction")
_SIDES = vocabulary(
    buy="b bought bot long l purchase buy_to_open buy_to_close buy_to_cover beli kauf achat "
    "compra koop",
    sell="s sold sld short sale sell_short short_sell short_sale sell_to_open sell_to_close "
    "written jual verkauf vente venta verkoop",
)
SIGNS = {word: 1.0 if side == "buy" else -1.0 for word, side in _SIDES.items()}
NEUTRAL = ("flat", "hold")

CANCELLED = re.compile(
    "cancell?ed|canc|cxl|cxld|void|voided|deleted|rejected|reversed|storniert|annulé|cancelado|"
    "anulado|geannuleerd|batal|dibatalkan"
)
ENDED = re.compile("closed|terminated|unwound|expired|matured|exercised|inactive|dead")


def sign(cell: str) -> float:
    """1 for a word of buying, -1 for one of selling, else 0."""
    return SIGNS.get(key(cell), 0.0)
