"""A book from a table with one position a row."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from fastrisk.errors import InputError
from fastrisk.io import layout
from fastrisk.io.messages import about, warnings_held
from fastrisk.io.options import Format, Options, Source, takes_options
from fastrisk.io.positions.custom import set_apart
from fastrisk.io.positions.finding import finders
from fastrisk.io.positions.frame import positions, trades
from fastrisk.io.positions.mapping import MappingSource, read_mapping
from fastrisk.io.positions.suggestion import suggestion
from fastrisk.io.source import name_of
from fastrisk.market.factors import currency_code
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.custom import Products, by_type
from fastrisk.portfolio.reading import names_in, speak
from fastrisk.portfolio.subsets import merged

if TYPE_CHECKING:
    from typing_extensions import Unpack


@takes_options
def read_portfolio(
    source: Source,
    *,
    base: str,
    mapping: MappingSource | None = None,
    products: Products = (),
    labels: Iterable[str] = (),
    strict: bool = False,
    **options: Unpack[Options],
) -> Portfolio:
    """Read a book.

    Parameters
    ----------
    source
        A table with one position a row, with the columns `type` and `quantity` and those that its
        types use; or the holdings of a broker's or a fund's download. Coupons, margins, spreads
        and dividend yields are in percent. A `side` column (buy, sell, long, short) gives
        quantities their sign. Other columns become labels.
    base
        The currency in which the book is valued.
    mapping
        For any other layout: the path of a TOML file with its columns, values, units, defaults
        and row filters, or a dict of the same shape. `suggest_mapping` drafts one.
    products
        Classes of your own that its `type` column may name: see `portfolio.CustomProduct`.
    labels
        Headers that give no term, whatever they look like.
    strict
        Make the warnings one error.
    **options
        As for `read_history`. They override those of the mapping.

    Warns
    -----
    DataWarning
        Of all that was skipped or assumed, such as a row of totals, and of labels that look like
        terms. The book keeps them as its `notes`.

    Examples
    --------
    >>> rules = {"columns": {"underlying": "Paper"}, "defaults": {"type": "stock"}}
    >>> book = read_portfolio("export.csv", base="USD", mapping=rules)  # doctest: +SKIP
    """
    rules, kinds = read_mapping(mapping), by_type(products)
    if kinds and mapping is not None:
        raise InputError("a mapping does not apply to products of your own; give one or the other")
    rules = replace(rules, labels=[*rules.labels, *names_in(labels)])
    with about(name_of(source)), warnings_held(strict):
        table = layout.read_table(source, Format(**options).over(rules.form), *finders(rules))
        if kinds:
            table, own = set_apart(table, rules, kinds)
        if kinds and not len(table.lines):
            found = own
        else:
            found = trades(*positions(table, rules, currency_code(base)))
            found = merged([found, own]) if kinds else found
        book = Portfolio(found, base=base)  # type: ignore[arg-type]
    if strict:
        speak(table.notes, strict)
    table.warn_of_notes()
    return book


@takes_options
def suggest_mapping(source: Source, **options: Unpack[Options]) -> str:
    """Draft the `mapping` of `read_portfolio` for a file of positions.

    Returns
    -------
    str
        TOML that states the columns and words that were recognised. The others are in comments,
        to be completed. Arguments are as for `read_history`.
    """
    with about(name_of(source)):
        return suggestion(source, Format(**options))
