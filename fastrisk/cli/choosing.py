"""The flags that choose and group positions by their labels, and those for returns and weights."""

from __future__ import annotations

import argparse
import inspect
import os
import runpy
from typing import Any

from fastrisk.errors import InputError
from fastrisk.io.history import read_decimals
from fastrisk.io.options import Options
from fastrisk.market import Market
from fastrisk.portfolio import CustomProduct, Portfolio
from fastrisk.portfolio.book import resolver_of
from fastrisk.portfolio.grouping import NONE, By, values_of
from fastrisk.portfolio.returns import NO_CURRENCY, from_returns


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--where",
        action="append",
        metavar="LABEL=VALUE",
        help="only the positions that have it; repeat it for other labels, or more values of one",
    )
    parser.add_argument(
        "--products", metavar="FILE", help="a Python file, which is run, with products of your own"
    )
    group = parser.add_argument_group("returns and weights, instead of a book and a market")
    group.add_argument("--returns", metavar="FILE", help="dates and simple returns, as decimals")
    group.add_argument(
        "--weights", metavar="FILE|LIST", help="such as A=0.6,B=0.4; or a table of them by date"
    )


def products(arguments: argparse.Namespace) -> list[type[CustomProduct]]:
    """The classes in the file of --products, which is run only once."""
    if arguments.products and not hasattr(arguments, "product_classes"):
        found = runpy.run_path(arguments.products).values()
        classes = (x for x in found if inspect.isclass(x) and issubclass(x, CustomProduct))
        arguments.product_classes = [x for x in classes if not inspect.isabstract(x)]
        if not arguments.product_classes:
            raise InputError(f"{arguments.products} has no CustomProduct with a method value")
    return getattr(arguments, "product_classes", [])


def chosen(book: Portfolio, arguments: argparse.Namespace) -> Portfolio:
    """The positions that --where leaves."""
    wanted: dict[str, list[str]] = {}
    for text in arguments.where or ():
        label, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where takes LABEL=VALUE, such as desk=Rates; got {text!r}")
        wanted.setdefault(label.strip(), []).append(value)
    return book.where(wanted) if wanted else book


def labels(text: str, book: Portfolio) -> By:
    """What --by names: several labels if it has commas, unless it is the name of one."""
    table = resolver_of(book).table
    if "," not in text or set(values_of(table, range(table.entries.starts[-1]), text, False)[0]) - {
        NONE
    }:
        return text
    return [label.strip() for label in text.split(",")]


def weighted(arguments: argparse.Namespace, options: Options) -> tuple[Portfolio, Market]:
    """The book and market of --returns and --weights."""
    if arguments.returns is None or arguments.weights is None:
        raise InputError("--returns and --weights go together")
    weights: Any = {}
    if os.path.exists(arguments.weights) or "=" not in arguments.weights:
        weights = read_decimals(arguments.weights, options)
    else:
        for item in arguments.weights.split(","):
            name, _, share = (part.strip() for part in item.rpartition("="))
            if name in weights:
                raise InputError(f"--weights names {name} more than once")
            try:
                weights[name] = float(share)
            except ValueError:
                raise InputError(f"--weights takes a list like A=0.6,B=0.4; got {item!r}") from None
    returns = read_decimals(arguments.returns, options)
    return from_returns(returns, weights, base=arguments.base or NO_CURRENCY)
