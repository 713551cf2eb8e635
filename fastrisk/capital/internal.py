"""Capital from a bank's own VaR model.

Source: Basel Committee, Amendment to the Capital Accord to incorporate market risks, part B, with
the stressed VaR of its 2009 revisions.
"""

from __future__ import annotations

import datetime
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrisk._base.dates import DateLike, to_date
from fastrisk._base.threads import checkpoint, thread_count
from fastrisk.backtest import basel_zone
from fastrisk.backtest.rolling import runner
from fastrisk.capital.exposures import Exposures
from fastrisk.capital.internal_rules import AVERAGED, charge_of, checked_multiplier, plus_factor
from fastrisk.capital.standard import specific_risk
from fastrisk.capital.statement import Statement
from fastrisk.capital.stress import CONFIDENCE, YEAR, stress_var, worst_year
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market import Market, Snapshot
from fastrisk.market.history import checked_window, levels_of
from fastrisk.market.levels import Levels, ShortHistoryError
from fastrisk.models.base import Model, checked_model, model_name, parameters_of
from fastrisk.models.checks import checked_forecast
from fastrisk.models.historical import Historical
from fastrisk.models.history import History, window_of
from fastrisk.portfolio import Instrument, Portfolio, PreparedBook
from fastrisk.portfolio.book import check_subjects, resolver_of
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.valuation import Valuation
from fastrisk.products.bond import Bond, implied_spread
from fastrisk.risk.pipeline import tails_of

if TYPE_CHECKING:
    import pandas as pd

HORIZON = 10


@dataclass(frozen=True, eq=False, repr=False)
class InternalModelCharge(Statement):
    """The internal-model charge. Amounts are in `base`; printing it shows all of `workings()`.

    Attributes
    ----------
    exceptions, zone, plus_factor
        From the backtest of one-day 99% VaR over 250 days.
    multiplier, total_multiplier
        As given, and with the plus factor.
    var, mean_var, stressed_var, mean_stressed_var
        Ten-day 99% VaR on `as_of` and its mean over 60 days, and the same under stress.
    stress_period, searched
        The first and last day of the twelve months of stress, and of the history searched for it.
    charges, total
        "var", "stressed_var" and "interest_specific", and their sum.
    status
        "ok", or what went wrong with the model's fits and on how many days.
    ten_day, daily : DataFrame
        By date: the 60 ten-day figures; and the backtest's pnl, var and exception, unless the
        number of exceptions was given.
    """

    as_of: datetime.date
    base: str
    model: str
    parameters: Mapping[str, Any]
    status: str
    exceptions: int
    zone: str
    plus_factor: float
    multiplier: float
    total_multiplier: float
    var: float
    mean_var: float
    stressed_var: float | None
    mean_stressed_var: float | None
    stress_period: tuple[datetime.date, datetime.date] | None
    searched: tuple[datetime.date, datetime.date] | None
    charges: Mapping[str, float]
    total: float
    ten_day: pd.DataFrame = field(repr=False)
    daily: pd.DataFrame | None = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Each charge, and the total."""
        import pandas as pd

        return pd.DataFrame({"charge": {**self.charges, "total": self.total}}).rename_axis("item")

    def workings(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        names = ("exceptions", "zone", "plus_factor", "total_multiplier")
        tables = {"Backtest over 250 days": pd.DataFrame([{n: getattr(self, n) for n in names}])}
        periods = {"worst twelve months": self.stress_period, "searched": self.searched}
        if known := {name: period for name, period in periods.items() if period}:
            tables["Stress period"] = pd.DataFrame(known, index=["start", "end"]).T
        means = self.ten_day.mean()
        tables["Ten-day 99% VaR, over 60 days"] = pd.DataFrame(
            {
                "latest": self.ten_day.iloc[-1],
                "mean": means,
                "multiplied": self.total_multiplier * means,
            }
        )
        return tables | {"Internal-model charge": self.to_frame()}

    def _heading(self) -> str:
        settings = ", ".join(f"{k}={v}" for k, v in self.parameters.items() if v is not None)
        heading = f"Internal model {self.model} ({settings}) on {self.as_of}, in {self.base}"
        return heading if self.status == "ok" else f"{heading}\nStatus: {self.status}"


def internal_model(
    book: Portfolio,
    market: Market,
    model: Model | None = None,
    *,
    as_of: DateLike | None = None,
    multiplier: float = 3.0,
    exceptions: int | None = None,
    stressed: bool = True,
    stress_end: DateLike | None = None,
    exempt_domestic: bool = False,
    threads: int | None = None,
) -> InternalModelCharge:
    """The capital to hold on the day after `as_of`, by the internal-model approach.

    It is `var_charge` of ten-day 99% VaR, plus the same of stressed VaR, plus the standardised
    specific risk of debt, since no model here has the risk of default. A book
    without dates is taken to have been held throughout.

    Parameters
    ----------
    model : default ``Historical()``
        The market needs its window, and 250 more days for the backtest.
    multiplier
        Before the plus factor; at least 3.
    exceptions
        The count from a backtest made elsewhere, to use instead of running one.
    stressed
        False leaves out stressed VaR, as the rules did before 2011.
    stress_end
        The last day of the twelve months of stress. By default they are the 250 days up to `as_of`
        that give today's book the highest VaR. Whatever the model, stressed VaR is historical
        simulation on them with equal weights, times sqrt(10).
    exempt_domestic
        As in `standardised`.
    """
    import pandas as pd

    check_subjects(book, market)
    model = Historical() if model is None else checked_model(model)
    multiplier, workers = checked_multiplier(multiplier), thread_count(threads)
    if stress_end is not None:
        if not stressed:
            raise InputError("stress_end has no use without stressed VaR")
        stress_end = to_date(stress_end, "stress_end")
    today, levels = book.prepare(market, as_of), levels_of(market)
    row = levels.row(as_of)
    if not book.dates:
        book = _marked_on(book, market.at(as_of))
    elif exceptions is not None:  # or the backtest warns
        resolver_of(book).warn_of_backtest()
    specific = specific_risk(Exposures(today, exempt_domestic, debt_only=True).debt, {})

    statuses: Counter[str] = Counter()
    daily, end, searched = None, None, None
    try:
        if exceptions is None:
            start = levels.date(row - YEAR + 1)
            run = runner.run(
                book, market, {"": model}, CONFIDENCE, start=start, end=today.as_of, threads=workers
            )
            daily = pd.DataFrame(
                {"pnl": run.pnl, "var": run.var[""][:, 0]}, pd.Index(run.dates, name="date")
            )
            daily["exception"] = -daily["pnl"] > daily["var"]
            exceptions = int(daily["exception"].sum())
            statuses.update(run.status[""].tolist())
        plus = plus_factor(exceptions)
        if stressed and stress_end is None:
            end, searched = worst_year(today, row, workers)
        elif stressed and (end := levels.row(stress_end)) > row:
            raise InputError(f"stress_end must not be after as_of, {today.as_of}; got {stress_end}")

        figures = []
        memory: dict[Any, Any] = {}
        for step, day in enumerate(range(row - AVERAGED + 1, row + 1)):
            checkpoint()
            held = _held_on(book, levels, day)
            history = History(market, day, held.factors, HORIZON, workers, step, memory)
            forecast = checked_forecast(model, history, held, np.array([CONFIDENCE]))
            statuses[forecast.status] += 1
            figures.append(
                {"var": tails_of(forecast, np.array([CONFIDENCE]), model, history)[0][0]}
            )
            if end is not None:
                figures[-1]["stressed_var"] = math.sqrt(HORIZON) * stress_var(held, end, workers)
    except ShortHistoryError as error:
        before = f"{AVERAGED} days of VaR" if exceptions is not None else f"a {YEAR}-day backtest"
        raise MarketDataError(f"the internal-model charge needs {before}, and {error}") from None

    columns = valuation_of(today).columns
    if daily is None:  # or the backtest has checked these days
        checked_window(market, columns, row - AVERAGED - window_of(model) + 1, row)
    if end is not None:
        checked_window(market, columns, end - YEAR, end)
    ten_day = pd.DataFrame(
        figures, pd.Index(market.dates[row - AVERAGED + 1 : row + 1], name="date")
    )
    latest, means = ten_day.iloc[-1].to_dict(), ten_day.mean().to_dict()
    charges = {
        name: charge_of(ten_day[name].to_numpy(), multiplier + plus) for name in ten_day.columns
    }
    charges["interest_specific"] = specific
    faults = [f"{status} ({days} forecasts)" for status, days in statuses.items() if status != "ok"]
    return InternalModelCharge(
        as_of=today.as_of,
        base=book.base,
        model=model_name(type(model).__name__),
        parameters=parameters_of(model),
        status="; ".join(faults) or "ok",
        exceptions=exceptions,
        zone=str(basel_zone(np.arange(YEAR) < exceptions, CONFIDENCE).zone),
        plus_factor=plus,
        multiplier=multiplier,
        total_multiplier=multiplier + plus,
        var=latest["var"],
        mean_var=means["var"],
        stressed_var=latest.get("stressed_var"),
        mean_stressed_var=means.get("stressed_var"),
        stress_period=None if end is None else (levels.date(end - YEAR + 1), levels.date(end)),
        searched=searched,
        charges=charges,
        total=sum(charges.values()),
        ten_day=ten_day,
        daily=daily,
    )


def _held_on(book: Portfolio, market: Levels, row: int) -> PreparedBook:
    """The book on an earlier day. What has ended since the date of its entry has left it."""
    market.date(row)  # raises if that is before the market's first day
    resolver, since = resolver_of(book), book.dates[0].toordinal() if book.dates else None
    return PreparedBook(
        Valuation(resolver.resolve(market, np.array([row]), since), row), resolver.table
    )


def _marked_on(book: Portfolio, today: Snapshot) -> Portfolio:
    """In a book without dates, a bond's price is today's; on other days its spread holds."""

    def marked(held: Instrument) -> Instrument:
        if not (isinstance(held, Bond) and held.price):
            return held
        if (spread := implied_spread(held, today)) < 1:
            return replace(held, price=None, price_date=None, spread=spread)
        return replace(held, price_date=held.price_date or today.date)

    table = resolver_of(book).table
    priced = (
        trades["price"].has_numbers for product, trades in table.blocks if product.position is Bond
    )
    if not (table.instruments or any(priced)):
        return book
    return Portfolio(map(marked, book.positions()), base=book.base)
