"""Which headers give which terms."""

from __future__ import annotations

import re
from collections.abc import Iterable

from fastrisk.io.table import key, vocabulary
from fastrisk.portfolio.schema import COLUMNS
from fastrisk.portfolio.vocabulary import SIDE_HEADERS

# For each term that is a rate to some type, those types: a cap's strike is, and a call's is not.
PERCENT_FOR = {
    term: rated
    for term, types in COLUMNS.items()
    if (rated := tuple(name for name, own in types.items() if own.percent))
}
PERCENTAGES = tuple(term for term, types in PERCENT_FOR.items() if len(types) == len(COLUMNS[term]))
DATES = ("date", *(term for term, to in COLUMNS.items() if any(t.dates for t in to.values())))
TENORS = tuple(t for t in DATES[1:] if any(own.accepts("3M") for own in COLUMNS[t].values()))
NUMBERS = tuple(
    term
    for term, types in COLUMNS.items()
    if term not in DATES and any(own.numbers or own.numeric for own in types.values())
)
# The columns that a Portfolio takes. Any other is a label to it.
PORTFOLIO_TERMS = ("id", "type", *COLUMNS, "date")
SPLIT_QUANTITIES = (("long", "short"), ("buy", "sell"))

# The headers of the portfolio format. Such a column is a term and no label.
STANDARD = vocabulary(
    **dict.fromkeys([*PORTFOLIO_TERMS, "long", "short", "buy", "sell"], "")
    | {
        "quantity": "qty notional nominal face_value",
        "side": " ".join(SIDE_HEADERS),
        "underlying": "ticker symbol pair",
        "strike": "strike_price",
        "expiry": "expiry_date expiration expiration_date maturity maturity_date",
        "currency": "ccy",
        "day_count": "daycount",
        "issue": "issue_date",
    }
)

# The headers of other people's exports, best first. Such a column stays a label too. Spaces and
# capitals do not count, so asset_class is also AssetClass.
_FOREIGN = {
    "id": "trade_id deal_id position_id trade_number trade_no trade_ref deal_number deal_no "
    "deal_ref ticket_id",
    "type": "security_type sec_type instrument_type product_type asset_type holding_type "
    "investment_type asset_category asset_class anlageklasse wertpapierart jenis tipe tipo "
    "product instrument kind class",
    "underlying": "ticker_symbol stock_symbol trading_symbol stock_ticker issuer_ticker "
    "holding_ticker emittententicker symbol_cusip symbol_isin symbool_isin symbole simbolo "
    "símbolo currency_pair ccy_pair underlying_symbol stock_code security_code kode_saham "
    "kode_efek kode epic ric financial_instrument instrument stock saham isin cusip code",
    "quantity": "qty_quantity shares shares_held share_quantity number_of_shares no_of_shares "
    "shares_par shares_par_value units units_held quantity_held position_size net_position "
    "net_quantity par_value par_amount par face face_amount notional_amount nominal_amount "
    "contracts lots lot nominale stück stücke stückzahl anzahl bestand quantité cantidad "
    "quantidade quantità aantal jumlah_saham lembar jumlah position pos holding amount "
    "balance size",
    "side": "action trade_side position_side trade_direction buy_or_sell long_or_short bs "
    "transaction_type trans_type transaction sens kauf_verkauf beli_jual position",
    "currency": "market_currency marktwährung local_currency trading_currency price_currency "
    "quote_currency currency_primary currency_code crncy curr währung devise divisa moneda valuta "
    "mata_uang",
    "strike": "strike_rate strike_px exercise_price forward_rate",
    "expiry": "exp_date expiry_dt maturity_dt mat_date final_maturity redemption_date fälligkeit "
    "jatuh_tempo échéance vencimiento",
    "coupon": "coupon_rate cpn cpn_rate coupon_pct kupon cupón",
    "frequency": "coupon_frequency coupon_freq cpn_freq cpn_frequency payment_frequency pay_freq "
    "freq coupons_per_year",
    "day_count": "day_count_basis day_count_convention day_cnt dcc accrual_basis",
    "price": "clean_price clean_px px_clean market_price mkt_price last_price close_price "
    "closing_price mark_price current_price share_price mid_price px_last px_mid last close "
    "closing ltp kurs slotkoers cours precio harga",
    "dividend_yield": "",
    # What follows is used up by the reader.
    "put_call": "call_put c_p p_c option_type opt_type right",
    "option_on": "underlying_symbol underlying_ticker",
    "multiplier": "mult contract_multiplier contract_size",
    "lot_size": "",
    "notional_currency": "notional_ccy notional_curr nominal_currency nominal_ccy "
    "quantity_currency quantity_ccy qty_ccy amount_currency amount_ccy dealt_currency dealt_ccy",
    "market_value": "local_value lokale_waarde mkt_val_market_value mkt_val mkt_value "
    "current_value position_value total_value cur_val marktwert nilai_pasar value",
    "name": "description security_description security_name investment_name company product",
    "status": "trade_status deal_status state",
    "detail": "data_discriminator level_of_detail row_type record_type",
}
for _term, _types in COLUMNS.items():
    for _synonyms in dict.fromkeys(own.synonyms for own in _types.values() if own.synonyms):
        _FOREIGN[_term] = f"{_FOREIGN.get(_term, '')} {_synonyms}"
TERMS = tuple(dict.fromkeys([*STANDARD.values(), *_FOREIGN]))
_MOST_LETTERS = 60


def _squeezed(header: str) -> str:
    return key(header).replace("_", "")


_PLACES: dict[str, dict[str, int]] = {}  # for each header, its terms and its rank for each
for _term in TERMS:
    _standard = [word for word, term in STANDARD.items() if term == _term]
    for _rank, _word in enumerate([_term, *_standard, *_FOREIGN.get(_term, "").split()]):
        _PLACES.setdefault(_squeezed(_word), {}).setdefault(_term, _rank)


def candidates(headers: Iterable[str]) -> dict[str, list[str]]:
    """For each term, the `headers` that could give it, best first."""
    ranked: dict[str, list[tuple[bool, int, str]]] = {}
    for header in headers:
        if len(header) <= _MOST_LETTERS:
            for term, rank in _PLACES.get(_squeezed(header), {}).items():
                if (standard := is_standard(header, term)) or term in _FOREIGN:
                    ranked.setdefault(term, []).append((not standard, rank, header))
    return {term: [header for *_, header in sorted(found)] for term, found in ranked.items()}


def is_standard(header: str, term: str) -> bool:
    """Whether `header` is one that the portfolio format has for `term`."""
    return STANDARD.get(key(header)) == term


def is_word_of(term: str, cell: str) -> bool:
    """Whether some type takes `cell` as it is for a term that is mostly a number or a date."""
    return cell[:1].isalpha() and any(own.accepts(cell) for own in COLUMNS.get(term, {}).values())


def is_amount(header: str) -> bool:
    """Whether a quantity under `header` is an amount of money, and so no count of contracts."""
    return bool(re.match("notional|nominal|face|par", key(header)))
