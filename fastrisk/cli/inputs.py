"""The flags that name a book and a market, or one price series in their place."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fastrisk._base.checks import choice, number
from fastrisk.cli import choosing
from fastrisk.errors import DataWarning, InputError
from fastrisk.io import factors, mending, read_market, read_portfolio, read_prices
from fastrisk.io.options import Options
from fastrisk.io.recipe import UNITS
from fastrisk.market import Market
from fastrisk.market.levels import RETURNS_ADVICE, looks_like_returns
from fastrisk.options.smile import CONVENTIONS
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.returns import NO_CURRENCY
from fastrisk.products.allocation import Allocation

if TYPE_CHECKING:
    import pandas as pd

_ROLES = ("book", "market", "prices", "forecasts", "scenarios")
_FORMAT = {
    "decimal": ("MARK", "the decimal mark: . or ,"),
    "date_order": ("ORDER", "of dates such as 01/02/2024: dmy, mdy or ymd"),
    "separator": ("CHARACTER", "between cells; tab for a tab"),
    "encoding": ("NAME", "the code page, such as cp1251"),
    "sheet": ("NAME", "the sheet of a workbook, or the member of a zip archive"),
    "time_zone": ("ZONE", "in which UTC time stamps have their date, such as Europe/Berlin"),
}
_ACTIONS = ("drop", "fill", "keep")
_POLICY: dict[str, dict[str, Any]] = {
    "unit": {"choices": tuple(UNITS), "help": "of rates and vols (default: percent)"},
    "holidays": {"choices": _ACTIONS, "help": "a date that one file lacks (default: drop)"},
    "gaps": {"choices": _ACTIONS, "help": "an empty cell (default: keep)"},
    "late_starts": {"choices": ("drop", "keep"), "help": "dates outside a series (default: keep)"},
    "fill_limit": {"type": int, "metavar": "N", "help": "most dates filled in a row (default: 5)"},
}


def add_format(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle how a file is read, unless the parser has them."""
    if parser.get_default("decimal") is not None:
        return
    group = parser.add_argument_group(
        "file format, needed only where a file leaves a doubt",
        "Each holds for every file, or for one if it starts with that file's role, as in "
        "--sheet book=Positions --decimal market=,",
    )
    for name, (metavar, text) in _FORMAT.items():
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def format_options(arguments: argparse.Namespace, role: str = "") -> Options:
    """The reader's options for the file with this `role`, one of `_ROLES`; a book's has --map."""
    options: dict[str, Any] = {}
    for name in _FORMAT:
        stated = {}
        for text in getattr(arguments, name, ()):
            scope, _, value = text.partition("=")
            stated.update({scope: value} if scope in _ROLES and value else {"": text})
        options[name] = stated.get(role, stated.get(""))
    if options["separator"] in ("tab", "\\t"):
        options["separator"] = "\t"
    if role == "book":
        options |= {"mapping": arguments.map, "labels": arguments.label, "strict": arguments.strict}
    return cast(Options, options)


def add_map(parser: argparse._ActionsContainer) -> None:
    text = "a TOML mapping of the book's columns, words and units, for another layout"
    parser.add_argument("--map", metavar="FILE", help=text)


def add_label(parser: argparse.ArgumentParser) -> None:
    text = "a column of the book that is only a label, whatever it looks like"
    parser.add_argument("--label", action="append", default=[], metavar="HEADER", help=text)


def add_market(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--market", metavar="FILE", help="the market file: a table, or TOML")
    add_policy(parser)
    parser.add_argument(
        "--changes",
        action="append",
        default=[],
        metavar="[FACTOR=]KIND",
        help="log or absolute: of a factor or a prefix, as in price:WTI=absolute; else of prices",
    )
    add_repairs(parser, proxies=True)
    group = parser.add_argument_group("the smile, if the market has rr25 and bf25 quotes")
    group.add_argument(
        "--sticky", choices=("delta", "strike"), help="what holds in a scenario (default: delta)"
    )
    group.add_argument(
        "--convention",
        action="append",
        default=[],
        metavar="[UNDERLYING=]CONVENTION",
        help=f"of the quotes' deltas: {', '.join(CONVENTIONS)} (default: spot)",
    )
    add_format(parser)


def add_policy(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the market")
    for name, settings in _POLICY.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)


def market_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _POLICY}


def add_repairs(parser: argparse.ArgumentParser, proxies: bool = False) -> None:
    group = parser.add_argument_group("mending the history; results list what was changed")
    group.add_argument(
        "--repair",
        action="append",
        default=[],
        metavar="WHAT",
        help="ticks, splits or stale: all that are found; FACTOR@DATE: one wrong value; "
        "FACTOR@DATE=RATIO: one split; DATE: leave out that row",
    )
    if proxies:
        text = "where FACTOR has no value it moves by BETA times the moves of OTHER"
        group.add_argument(
            "--proxy", action="append", default=[], metavar="FACTOR=OTHER[*BETA]", help=text
        )


def _changes(arguments: argparse.Namespace, spell: Callable[[str], str]) -> dict[str, str]:
    changes = {}
    for text in getattr(arguments, "changes", ()):
        name, _, kind = text.rpartition("=")
        changes[spell(name or "price")] = choice(
            kind.strip().lower(), "--changes", ("log", "absolute")
        )
    return changes


def market_of_prices(prices: pd.Series[float], arguments: argparse.Namespace) -> Market:
    """One series as a market, with the --changes and --repair that were asked for."""
    factor = f"price:{str(prices.name).removeprefix('price:').strip() or 'price'}"

    def spell(name: str) -> str:
        own = name.strip().casefold() in (factor.casefold(), str(prices.name).casefold())
        return factor if own else mending.standard(name)

    changes = _changes(arguments, spell)
    if not changes and looks_like_returns(np.asarray(prices, float)):
        message = f"the values of {prices.name} look like returns. {RETURNS_ADVICE}"
        warnings.warn(message, DataWarning, stacklevel=2)
    market = Market(prices.to_frame(factor), changes=changes, notes=prices.attrs.get("notes", ()))
    return mending.from_flags(arguments.repair, (), spell).apply(market)


def load_market(arguments: argparse.Namespace) -> Market:
    options = format_options(arguments, "market")
    changes = _changes(arguments, mending.standard)
    market = read_market(arguments.market, **market_options(arguments), changes=changes, **options)
    market = mending.from_flags(arguments.repair, arguments.proxy).apply(market)
    for text in sorted(arguments.convention, key=lambda text: "=" in text):  # the specific ones win
        name, _, convention = text.rpartition("=")
        market = market.with_smile(
            convention={factors.underlying(name): convention} if name else convention
        )
    return market.with_smile(sticky=arguments.sticky) if arguments.sticky else market


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("book", nargs="?", metavar="BOOK", help="the portfolio file")
    add_map(parser)
    add_label(parser)
    add_market(parser)
    parser.add_argument("--base", metavar="CURRENCY", help="the currency to report in")
    group = parser.add_argument_group("one price series, instead of a book and a market")
    group.add_argument("--prices", metavar="FILE", help="a table of dates and prices")
    group.add_argument("--column", metavar="NAME", help="the column that holds the prices")
    group.add_argument(
        "--value", type=float, help="the holding's value (default: 1, for shares of it)"
    )
    choosing.add_arguments(parser)


def load(arguments: argparse.Namespace) -> tuple[Portfolio, Market]:
    book, market = _whole(arguments)
    return choosing.chosen(book, arguments), market


def _whole(arguments: argparse.Namespace) -> tuple[Portfolio, Market]:
    if arguments.returns is not None or arguments.weights is not None:
        others = ("book", "market", "prices", "map", "column", "value", "changes", *_POLICY)
        if given := [
            name for name in (*others, "sticky", "convention") if getattr(arguments, name)
        ]:
            flag = "BOOK" if given[0] == "book" else f"--{given[0].replace('_', '-')}"
            raise InputError(f"{flag} does not go with --returns and --weights")
        book, market = choosing.weighted(arguments, format_options(arguments))
        return book, mending.from_flags(arguments.repair, arguments.proxy).apply(market)
    if arguments.prices is not None:
        if arguments.book or arguments.market:
            raise InputError("--prices takes the place of BOOK and --market; give one or the other")
        if arguments.map:
            raise InputError("--map goes with BOOK, not --prices")
        if stated := [
            name for name in (*_POLICY, "sticky", "convention", "proxy") if getattr(arguments, name)
        ]:
            raise InputError(f"--{stated[0].replace('_', '-')} goes with --market, not --prices")
        options = format_options(arguments, "prices")
        prices = read_prices(arguments.prices, column=arguments.column, **options)
        base = (arguments.base or NO_CURRENCY).upper()
        value = number(1.0 if arguments.value is None else arguments.value, "--value")
        market = market_of_prices(prices, arguments)
        name = market.factors[0].removeprefix("price:")
        return Portfolio([Allocation(name, value, base, id=name)], base=base), market
    if arguments.column is not None or arguments.value is not None:
        raise InputError("--column and --value go with --prices")
    needed = {"BOOK": arguments.book, "--market": arguments.market, "--base": arguments.base}
    if absent := [flag for flag, given in needed.items() if not given]:
        raise InputError(f"give {' and '.join(absent)}, or --prices FILE for one price series")
    if arguments.book == arguments.market == "-":
        raise InputError("only one of BOOK and --market can come from standard input")
    book = read_portfolio(
        arguments.book,
        base=arguments.base,
        products=choosing.products(arguments),
        **format_options(arguments, "book"),
    )
    return book, load_market(arguments)
