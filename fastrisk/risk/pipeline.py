"""The pipeline for one day: market history, model, revaluation, loss distribution, VaR and ES."""

from __future__ import annotations

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fastrisk._base.checks import Floats, confidence_levels
from fastrisk._base.executors import Workers, check_executor
from fastrisk._base.threads import thread_count
from fastrisk.distributions import Empirical, tails_at
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.dates import DateLike
from fastrisk.models.base import Forecast, Model, checked_model, model_name, parameters_of
from fastrisk.models.checks import checked_forecast
from fastrisk.models.historical import Historical
from fastrisk.models.history import History, Trace, notes_of
from fastrisk.portfolio import Portfolio, PreparedBook
from fastrisk.portfolio.book import check_subjects, prepared_on
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.risk.notes import book_notes
from fastrisk.risk.result import Risk, Several


@overload
def measure(
    book: Portfolio,
    market: Market,
    model: Model | None = None,
    confidence: float = 0.99,
    *,
    as_of: DateLike | None = None,
    horizon: int = 1,
    age: bool = False,
    from_mean: bool = False,
    threads: int | None = None,
    executor: Workers | None = None,
) -> Risk[float]: ...
@overload
def measure(
    book: Portfolio,
    market: Market,
    model: Model | None,
    confidence: Several,
    *,
    as_of: DateLike | None = None,
    horizon: int = 1,
    age: bool = False,
    from_mean: bool = False,
    threads: int | None = None,
    executor: Workers | None = None,
) -> Risk[Floats]: ...
@overload
def measure(
    book: Portfolio,
    market: Market,
    model: Model | None = None,
    *,
    confidence: Several,
    as_of: DateLike | None = None,
    horizon: int = 1,
    age: bool = False,
    from_mean: bool = False,
    threads: int | None = None,
    executor: Workers | None = None,
) -> Risk[Floats]: ...
@overload
def measure(
    book: Portfolio,
    market: Market,
    model: Model | None = None,
    confidence: ArrayLike = 0.99,
    *,
    as_of: DateLike | None = None,
    horizon: int = 1,
    age: bool = False,
    from_mean: bool = False,
    threads: int | None = None,
    executor: Workers | None = None,
) -> Risk: ...
def measure(
    book: Portfolio,
    market: Market,
    model: Model | None = None,
    confidence: ArrayLike = 0.99,
    *,
    as_of: DateLike | None = None,
    horizon: int = 1,
    age: bool = False,
    from_mean: bool = False,
    threads: int | None = None,
    executor: Workers | None = None,
) -> Risk:
    """VaR and ES of a book.

    Parameters
    ----------
    book : Portfolio
    market : Market
    model : Model, default ``Historical()``
    confidence : float or sequence of floats
    as_of : date, default the market's last
        The book is valued on this day, and the model sees the changes that end on it.
    horizon : int
        Trading days.
    age : bool
        Let the horizon's calendar days pass, so that options decay and cash flows fall due.
    from_mean : bool
        Measure losses from the mean P&L instead of from zero.
    threads : int, optional
        The result does not depend on it.
    executor : concurrent.futures executor or Dask client, optional
        Revalues blocks of scenarios, with the same result.
    """
    levels = confidence_levels(confidence)[0]
    check_executor(executor)
    model = Historical() if model is None else checked_model(model)
    prepared, history = setting(book, market, as_of, horizon, age, threads, executor)
    forecast = checked_forecast(model, history, prepared, levels)
    return risk_of(
        forecast, model, prepared.value, book.base, market, history, confidence, age, from_mean
    )


def tail_fields(
    levels: Floats, var: Floats, es: Floats, errors: tuple[Floats, Floats] | None, one_level: bool
) -> dict[str, Any]:
    """The fields of a `Risk` that go by confidence level: numbers for one level, else arrays."""
    var_error, es_error = errors or (None, None)
    fields = {
        "confidence": levels,
        "var": var,
        "es": es,
        "var_error": var_error,
        "es_error": es_error,
    }
    return {name: float(x[0]) if one_level and x is not None else x for name, x in fields.items()}


def risk_of(
    forecast: Forecast,
    model: Model,
    value: float,
    base: str,
    market: Market,
    history: History,
    confidence: ArrayLike,
    age: bool,
    from_mean: bool = False,
) -> Risk:
    """The result that `measure` gives for a forecast."""
    levels, one_level = confidence_levels(confidence)
    var, es = tails_of(forecast, levels, model, history)
    if from_mean:
        if (mean := getattr(forecast.loss, "mean", None)) is None:
            raise InputError(f"{type(model).__name__} gives no mean loss to measure from")
        var, es = var - mean, es - mean
    errors = forecast.loss.standard_errors(levels) if isinstance(forecast.loss, Empirical) else None
    return Risk(
        value=value,
        **tail_fields(levels, var, es, errors, one_level),
        horizon=history.horizon,
        scaling=forecast.scaling if history.horizon > 1 else None,
        as_of=history.date,
        base=base,
        age=bool(age),
        from_mean=bool(from_mean),
        model=model_name(type(model).__name__),
        parameters=parameters_of(model),
        seed=getattr(model, "seed", None),
        status=forecast.status,
        details=forecast.details,
        notes=notes_of(history, model),
        loss=forecast.loss,
    )


def setting(
    book: Portfolio,
    market: Market,
    as_of: DateLike | None,
    horizon: int,
    age: bool,
    threads: int | None,
    executor: Workers | None = None,
) -> tuple[PreparedBook, History]:
    """The two things that a model is given on one day."""
    check_subjects(book, market)
    threads = thread_count(threads)
    prepared = prepared_on(book, market, as_of, horizon, age, threads, executor)
    today = valuation_of(prepared)
    trace = Trace(book_notes(table_of(prepared), today), columns=(today.factors, today.columns))
    return prepared, History(market, today.row, today.factors, int(horizon), threads, _trace=trace)


def tails_of(
    forecast: Forecast, levels: Floats, model: Model, history: History
) -> tuple[Floats, Floats]:
    """A forecast's VaR and ES. Only ES may be infinite, and neither may be NaN."""
    var, es = tails_at(forecast.loss, levels)
    if not (var.shape == es.shape == levels.shape and np.isfinite(var).all() and (es == es).all()):
        raise InputError(
            f"{type(model).__name__} gave VaR {var} and ES {es} at {levels} on {history.date}"
        )
    return var, es
