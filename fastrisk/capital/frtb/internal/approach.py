"""The internal-model approach, from a book and its history to the capital (MAR31 to MAR33)."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastrisk._base.checks import Mask, choice, number
from fastrisk._base.dates import DateLike
from fastrisk._base.threads import thread_count
from fastrisk.capital.frtb.charge import standardised
from fastrisk.capital.frtb.internal import desks as tests
from fastrisk.capital.frtb.internal import total
from fastrisk.capital.frtb.internal.categories import Categories
from fastrisk.capital.frtb.internal.eligibility import eligibility
from fastrisk.capital.frtb.internal.record import Record, books_by_desk
from fastrisk.capital.frtb.internal.result import ModelCharge
from fastrisk.capital.frtb.internal.revaluing import Model, has_history
from fastrisk.capital.frtb.internal.shortfall import SCOPES, reduced_set_coverage
from fastrisk.capital.frtb.rules import Choices, RulesLike, load_rules
from fastrisk.capital.frtb.table import Table
from fastrisk.capital.frtb.trades.names import Directory, Doubts
from fastrisk.capital.frtb.trades.positions import Positions
from fastrisk.capital.frtb.trades.sensitivities import sensitivities
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.levels import Levels
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects, resolver_of
from fastrisk.portfolio.prepared import valuation_of
from fastrisk.pricing.valuation import Valuation

_WHOLE_BOOK = "all"
_MEAN_DAYS = 60
_SHORTFALLS = ["full_current", "reduced_current", "reduced_stressed", "scaling", "calibrated"]


def internal_model(
    book: Portfolio,
    market: Market,
    *,
    as_of: DateLike | None = None,
    by: str | None = None,
    desks: Collection[str] | None = None,
    pnl: Any = None,
    previous: Mapping[str, str] | None = None,
    observations: Any = None,
    reduced: Collection[str] | None = None,
    uncorrelated: Collection[str] = (),
    shocks: Mapping[str, float] | None = None,
    default_charge: ArrayLike | None = None,
    add_on: float = 0.0,
    reference: Any = None,
    exempt_domestic: bool = False,
    rules: RulesLike = None,
    choices: Choices | None = None,
    threads: int | None = None,
) -> ModelCharge:
    """Capital under the FRTB for a bank with desks on internal models, by historical simulation.

    Parameters
    ----------
    market
        Its history must reach back to January 2007.
    by, desks
        The label that names a position's desk, and the desks that are put forward. By default the
        book is one desk, and all are.
    pnl : table, optional
        The front office's P&L: `date`, `desk`, `hypothetical` and `actual`. Without it the model's
        own is backtested, and attribution is not tested.
    previous
        Last quarter's zone of any desk. A red one comes back only with a green result.
    observations : table, optional
        The `factor` and `date` of each real price. Without it every factor counts as modellable.
    reduced
        The factors of the reduced set; by default the modellable ones that have history from 2007.
    uncorrelated
        Credit and equity factors that cannot be modelled, and were shown to be idiosyncratic.
    shocks
        For a factor that cannot be modelled, a move to try both ways in place of its history.
    default_charge : float, or the last 12 weekly figures
        From the bank's own default model. Needed if the modelled desks have default risk.
    add_on
        The supervisor's qualitative addition to the multiplier.
    reference, exempt_domestic, rules, choices
        As for `sensitivities`.
    """
    check_subjects(book, market)
    figures, threads, doubts = load_rules(rules), thread_count(threads), Doubts()
    tests.multiplier(0, add_on)  # a bad argument should not wait for the long part
    today, resolver = valuation_of(book.prepare(market, as_of)), resolver_of(book)
    levels, row, table = today.market, today.row, resolver.table
    names = list(table.groups(today.owners, by)[0]) if by is not None else [_WHOLE_BOOK]
    tested = [choice(name, "a desk", names) for name in _listed(names if desks is None else desks)]
    if not (tested and len(today.owners)):
        raise InputError("the internal model needs a desk with positions")

    directory = Directory(table, reference, figures, doubts)
    directory.learn(today.owners)
    positions = Positions(today, table, directory, Doubts())  # `sensitivities` warns of those
    categories = Categories(levels.table, directory, positions.debtors, book.base, figures, doubts)
    modellable = _modellable(observations, levels, row, doubts)
    model = Model(
        market=levels,
        last_row=row,
        categories=categories,
        modellable=modellable,
        reduced=_reduced(reduced, levels, row, modellable),
        uncorrelated=_uncorrelated(uncorrelated, levels, categories),
        shocks=_shocks(shocks or {}, levels, modellable),
        threads=threads,
    )
    record = Record(resolver, levels, row, by, tested, modellable, pnl, threads)
    resolver.warn_of_backtest()
    zones = record.tested(dict[str, Any](previous or {}))
    if pnl is None:
        doubts.add(
            "With no P&L from the front office, attribution is not tested for {}, and the "
            "backtests are of the model's own P&L.",
            *tested,
        )
    is_modelled = (zones["zone"] != "red").to_numpy()
    modelled = dict.fromkeys(zones.index[is_modelled], 0)

    shared: dict[str, Any] = {"rules": rules, "choices": choices}
    rows = sensitivities(
        book,
        market,
        as_of=as_of,
        by=[] if by is None else by,
        reference=reference,
        exempt_domestic=exempt_domestic,
        threads=threads,
        **shared,
    )
    desk_of_row = pd.Series(_WHOLE_BOOK, rows.index) if by is None else rows[by]

    def charge_of(chosen: Collection[str]) -> float:
        own = rows[desk_of_row.isin(list(chosen))]
        return standardised(own, book.base, today.date, **shared).total if len(own) else 0.0

    alone = {name: charge_of([name]) for name in names}
    others = [name for name in names if name not in modelled]
    charges = total.Standardised(charge_of(names), charge_of(modelled), charge_of(others), alone)
    has_defaults = bool((desk_of_row.isin(list(modelled)) & (rows["RiskType"] == "DRC_NS")).any())
    default = _default(default_charge, has_defaults) if modelled else 0.0

    backtest = record.together(is_modelled)
    count = tests.exceptions(backtest["var"], backtest["actual"], backtest["hypothetical"]).counted
    multiplier = tests.multiplier(count, add_on)
    (latest,) = books_by_desk(resolver, levels, range(row, row + 1), by, modelled or {"": -1})
    if modelled:
        assert latest.slots is not None
        positions.doubt(
            "The spread of {} is fixed and no risk factor, so the model has none of that risk.",
            (latest.slots.of_position >= 0) & (positions.debtor >= 0) & ~positions.on_spread,
            doubts,
        )
    classes, factors = _tables(model, latest, bool(modelled))
    days = range(row - _MEAN_DAYS + 1, row + 1) if modelled else range(0)
    daily = _daily(model, books_by_desk(resolver, levels, days, by, modelled))
    non_default = 0.0
    if modelled:
        non_default = total.non_default_charge(daily["imcc"], daily["ses"], multiplier)
    share = _reduced_share(daily, doubts)
    capital = total.total_capital(non_default, default, charges, dict(zones["zone"]))
    if modelled and capital.modelled_share < 0.1:
        doubts.add("Less than 10% of the capital (MAR32.2) is from the models of {}.", *modelled)
    return ModelCharge(
        total=capital.total,
        rwa=capital.rwa,
        imcc=float(daily["imcc"].iloc[-1:].sum()),
        ses=float(daily["ses"].iloc[-1:].sum()),
        multiplier=multiplier,
        exceptions=count,
        non_default=non_default,
        default=default,
        surcharge=capital.surcharge,
        standardised=charges.all_desks,
        modelled_desks=charges.modelled_desks,
        other_desks=charges.other_desks,
        stress_start=model.period.start if model.period else None,
        stress_end=model.period.end if model.period else None,
        reduced_share=share,
        base=book.base,
        as_of=today.date,
        notes=(*doubts.warned(), *rows.attrs["notes"]),
        desks=zones.reindex(names).fillna({"zone": "none"}).assign(standardised=pd.Series(alone)),
        classes=classes,
        factors=factors,
        daily=daily,
        backtest=backtest,
    )


def _listed(names: Collection[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def _named(factors: Collection[str], market: Levels) -> Mask:
    columns = [market.table.column(name) for name in _listed(factors)]
    return np.isin(np.arange(len(market.table.names)), columns)


def _modellable(observations: Any, market: Levels, row: int, doubts: Doubts) -> Mask:
    names = market.table.names
    if observations is None:
        doubts.add("No real prices are given, so {} counts as modellable.", "every factor")
        return np.ones(len(names), bool)
    table = Table(observations, "the table of real prices")
    dates, _ = table.column("date"), table.column("factor")
    observed = table.coded("factor")
    columns, texts = np.zeros(len(observed.cells), int), observed.texts()
    for code in np.unique(observed.codes).tolist():
        columns[code] = market.table.column(texts[code])
    found = eligibility(range(len(names)), columns[observed.codes], dates, market.date(row))
    return found["modellable"].to_numpy(bool)


def _reduced(factors: Collection[str] | None, market: Levels, row: int, modellable: Mask) -> Mask:
    usable = has_history(market, row) & modellable
    if factors is None:
        return usable
    chosen = _named(factors, market)
    for column in np.flatnonzero(chosen & ~usable)[:1]:
        lack = "has gaps since 2007" if modellable[column] else "cannot be modelled"
        raise InputError(f"{market.table.names[column]} {lack}, so it cannot be in the reduced set")
    return chosen


def _uncorrelated(factors: Collection[str], market: Levels, categories: Categories) -> Mask:
    columns = np.flatnonzero(chosen := _named(factors, market))
    for column, name in zip(columns, categories.of(columns)[0], strict=True):
        if name not in ("credit spread", "equity"):
            factor = market.table.names[column]
            raise InputError(f"only credit and equity factors may be uncorrelated; got {factor}")
    return chosen


def _shocks(moves: Mapping[str, float], market: Levels, modellable: Mask) -> dict[int, float]:
    for name in moves:
        if modellable[market.table.column(name)]:
            raise InputError(f"{name} is modellable, so a shock to it would not be used")
    return {
        market.table.column(name): number(x, f"the shock to {name}") for name, x in moves.items()
    }


def _default(given: ArrayLike | None, is_needed: bool) -> float:
    if given is None and is_needed:
        raise InputError(
            "the modelled desks have default risk, so default_charge is needed: the figure of the "
            "bank's own default model (MAR33.18)"
        )
    if np.ndim(0.0 if given is None else given):
        return total.default_charge(np.asarray(given))
    return number(0.0 if given is None else given, "default_charge")


def _tables(model: Model, book: Valuation, is_modelled: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Today's ES by class, and the treatment of each factor. This fixes the periods of stress."""
    classes = pd.DataFrame(0.0, pd.Index(SCOPES, name="class"), _SHORTFALLS)
    if is_modelled:
        found = model.imcc(book)
        classes[:] = np.transpose([getattr(found, name) for name in _SHORTFALLS])
    names, horizons = model.categories.of(book.columns)
    factors = {
        "class": names,
        "horizon": horizons,
        "modellable": model.modellable[book.columns],
        "reduced": model.reduced[book.columns],
        "stress_loss": model.stress_losses(book),
    }
    used = classes.drop(columns="scaling").any(axis=1)
    return classes[used], pd.DataFrame(factors, pd.Index(book.factors, name="factor"))


def _daily(model: Model, books: Iterable[Valuation]) -> pd.DataFrame:
    rows = {}
    for book in books:
        found, ses = model.imcc(book), model.ses(book, model.stress_losses(book))
        rows[book.date] = found.total, ses, found.full_current[0], found.reduced_current[0]
    columns = ["imcc", "ses", "full_current", "reduced_current"]
    return pd.DataFrame([*rows.values()], pd.DatetimeIndex([*rows], name="date"), columns, float)


def _reduced_share(daily: pd.DataFrame, doubts: Doubts) -> float:
    """The 75% test. A day with no modellable risk leaves nothing unexplained."""
    if not (has_risk := daily["full_current"] > 0).any():
        return float("nan")
    full, part = (daily[name].where(has_risk, 1.0) for name in ("full_current", "reduced_current"))
    coverage = reduced_set_coverage(full, part)
    if not coverage.passes:
        doubts.add(
            "The reduced set explains only {} of the full ES, and MAR33.5 asks for 75%. The figure "
            "cannot be reported until more factors have their history.",
            f"{coverage.share:.1%}",
        )
    return coverage.share
