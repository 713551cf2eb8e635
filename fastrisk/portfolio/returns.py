"""A book and a market from assets' returns and a portfolio's weights."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.checks import Floats, floats, is_pandas
from fastrisk.errors import DataWarning, InputError
from fastrisk.market import Market
from fastrisk.market.dates import to_dates
from fastrisk.market.factors import currency_code
from fastrisk.portfolio.book import Portfolio
from fastrisk.portfolio.labels import Labels
from fastrisk.portfolio.table import Block, Entries, TradeTable
from fastrisk.products.allocation import ALLOCATIONS
from fastrisk.products.cash import Cash
from fastrisk.products.columns import Column
from fastrisk.products.product import Trades, product_behind

if TYPE_CHECKING:
    import pandas as pd

NO_CURRENCY = "XXX"  # ISO 4217's code for that
_CASH = "(cash)"
_LARGE_RETURN = 0.2  # a typical one above this is far more likely a percentage or a price
_LARGE_SUM = 10  # and so are weights that add up to more than this


def from_returns(
    returns: Any,
    weights: Any,
    *,
    labels: Mapping[str, Mapping[Any, str]] | pd.DataFrame | None = None,
    base: str = NO_CURRENCY,
) -> tuple[Portfolio, Market]:
    """A book that is worth 1 and is rebalanced daily, and its market.

    VaR, ES and contributions are then shares of the portfolio's value, named by asset.

    Parameters
    ----------
    returns : DataFrame, or array of shape (days, assets)
        Simple returns as decimals, with the dates as the index or in a column ``date``. An asset
        may begin late or end early.
    weights : mapping, Series, array of shape (assets,), or DataFrame
        By asset; what is left of 1 is cash that earns nothing. Each row of a DataFrame indexed by
        dates holds from the close of its day, so it first earns the next day's returns.
    labels : mapping or DataFrame, optional
        To group by, such as ``{"sector": {"AAPL": "Tech", "XOM": "Energy"}}``.
    base
        The currency, for headings.

    Examples
    --------
    >>> book, market = from_returns(returns, {"AAPL": 0.6, "XOM": 0.4})
    >>> contributions(book, market).to_frame()
    """
    table, notes = _dated_returns(returns)
    assets = _names(table.columns, "returns")
    held, shares, dates = _weights(weights, assets)
    simple = floats(table, "returns")
    _check_returns(simple, assets, table.index)
    market = _market(simple, assets, to_dates(table.index), notes)
    return _book(held, shares, dates, _labels(labels, assets), currency_code(base)), market


def _frame(table: Any, name: str) -> Any:
    """As a pandas frame, with any column of dates as its index."""
    import pandas as pd

    try:
        frame = pd.DataFrame(
            table.to_dict(as_series=False) if hasattr(table, "to_dicts") else table
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table with a column for each asset: {error}") from None
    dated = [column for column in frame.columns if str(column).strip().lower() == "date"]
    return frame.set_index(dated[0]) if dated else frame


def _dated_returns(returns: Any) -> tuple[Any, list[str]]:
    import pandas as pd

    table = _frame(returns, "returns")
    notes = list(getattr(returns, "attrs", {}).get("notes", ()))
    if table.empty:
        raise InputError("returns needs at least one day and one asset")
    if table.index.dtype.kind in "iu":
        notes.append("The returns have no dates: they are taken as weekdays from 2000-01-04 on.")
        return table.set_axis(pd.bdate_range("2000-01-04", periods=len(table))), notes
    return table.set_axis(pd.DatetimeIndex(to_dates(table.index))).sort_index(kind="stable"), notes


def _names(given: Any, where: str) -> list[str]:
    names = [str(name).strip() for name in given]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{where} names {twice} more than once")
    return names


def _check_returns(simple: Floats, assets: list[str], dates: Any) -> None:
    known = ~np.isnan(simple)
    within = known.cumsum(axis=0).astype(bool) & known[::-1].cumsum(axis=0)[::-1].astype(bool)
    for wrong, advice in (
        (within & ~known, "fill it or drop that day"),
        ((simple <= -1) | np.isinf(simple), "a simple return is a decimal above -1: -0.1 for -10%"),
    ):
        for row, column in np.argwhere(wrong)[:1]:
            raise InputError(
                f"the return of {assets[column]} on {dates[row]:%Y-%m-%d} is "
                f"{simple[row, column]:g}; {advice}"
            )
    if known.any() and (typical := np.median(np.abs(simple[known]))) > _LARGE_RETURN:
        message = f"returns are typically {typical:.3g}, that is {typical:.0%}"
        warnings.warn(f"{message}; they must be decimals, not prices", DataWarning, stacklevel=3)


def _market(simple: Floats, assets: list[str], dates: Any, notes: list[str]) -> Market:
    """Prices that are 1 on the day before each asset's first return."""
    import pandas as pd

    known = np.pad(~np.isnan(simple), ((1, 1), (0, 0)))
    prices = np.pad(1 + np.nan_to_num(simple), ((1, 0), (0, 0)), constant_values=1).cumprod(axis=0)
    prices[~(known[:-1] | known[1:])] = np.nan
    days = pd.DatetimeIndex(np.append(np.busday_offset(dates[0], -1, roll="forward"), dates))
    return Market(pd.DataFrame(prices, days, [f"price:{name}" for name in assets]), notes=notes)


def _weights(weights: Any, assets: list[str]) -> tuple[list[str], Floats, Any]:
    """The assets that are named, their weights of shape (dates, assets), and any dates."""
    dates = None
    if hasattr(weights, "columns"):
        table = _frame(weights, "weights")
        if table.empty or table.index.dtype.kind in "iu":
            raise InputError("a table of weights needs dates, as its index or in a column date")
        dates, held = to_dates(table.index), _names(table.columns, "weights")
        shares, dates = floats(table, "weights")[dates.argsort()], np.sort(dates)
        if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
            raise InputError(f"weights has more than one row for {repeated[0]}")
    elif isinstance(weights, Mapping) or is_pandas(weights):
        pairs = list(weights.items())
        held = _names((name for name, _ in pairs), "weights")
        shares = floats([[share for _, share in pairs]], "weights")
    else:
        held, shares = assets, floats(weights, "weights")[None]
    if shares.shape[1:] != (len(held),):
        raise InputError(
            f"weights must have one number for each of {len(held)} assets; "
            f"got shape {shares.shape[1:]}"
        )
    if absent := sorted(set(held) - set(assets)):
        raise InputError(
            f"weights names {', '.join(absent[:8])}, but the returns are of {', '.join(assets[:8])}"
            + (", ..." if len(assets) > 8 else "")
        )
    for row, column in np.argwhere(~np.isfinite(shares))[:1]:
        when = "" if dates is None else f" on {dates[row]}"
        raise InputError(
            f"the weight of {held[column]}{when} is {shares[row, column]}; give 0 if it is not held"
        )
    if (largest := shares.sum(axis=1).max()) > _LARGE_SUM:
        message = f"weights add up to {largest:.4g}; they are decimals, so 60% is 0.6"
        warnings.warn(message, DataWarning, stacklevel=3)
    return held, shares, dates


def _labels(labels: Any, assets: list[str]) -> dict[str, dict[str, str]]:
    import pandas as pd

    found = {}
    for label, values in {}.items() if labels is None else labels.items():
        if not hasattr(values, "items"):
            raise InputError(f"labels[{label!r}] must map assets to values; got {values!r}")
        own = {str(name).strip(): str(x) for name, x in values.items() if not pd.isna(x)}
        if own.keys().isdisjoint(assets):
            raise InputError(f"labels[{label!r}] names none of the assets")
        found[str(label)] = own
    return found


def _book(
    assets: list[str], shares: Floats, dates: Any, labels: dict[str, dict[str, str]], base: str
) -> Portfolio:
    """A position for each weight that is not zero, and one for the rest of each date's 1."""
    rest = 1 - shares.sum(axis=1)
    shares = np.column_stack([shares, np.where(np.abs(rest) > 1e-12, rest, 0.0)])
    entry, asset = np.nonzero(shares)
    names, amounts = [*assets, _CASH], shares[entry, asset]

    def by_row(texts: list[Any]) -> Labels:
        return Labels.of(np.array(texts, object)[asset].tolist())

    ids, blocks = by_row(names), []
    cash = product_behind(Cash(base, 0.0))
    for product, chosen in ((ALLOCATIONS, asset < len(assets)), (cash, asset == len(assets))):
        if len(rows := np.flatnonzero(chosen)):
            columns = {
                "underlying": Column(len(rows), codes=asset[rows].astype(np.int32), words=names),
                "quantity": Column(len(rows), amounts[rows]),
                "currency": Column.repeating(base, len(rows)),
            }
            blocks.append(Block(product, Trades(columns, rows, ids.text)))
    starts = entry.searchsorted(np.arange(len(shares) + 1)).tolist()
    entries = Entries(() if dates is None else tuple(dates.tolist()), starts)
    texts = {label: by_row([own.get(name) for name in names]) for label, own in labels.items()}
    return Portfolio(TradeTable(entries, blocks, ids, texts, {}), base=base)  # type: ignore[arg-type]
