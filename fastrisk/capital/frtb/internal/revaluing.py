"""The P&L behind IMCC and SES, by repricing only the legs that each subset touches."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fastrisk._base.checks import Floats, Indices, Mask
from fastrisk.capital.frtb.internal.categories import Categories
from fastrisk.capital.frtb.internal.desks import DAYS
from fastrisk.capital.frtb.internal.eligibility import (
    non_modellable_charge,
    stress_horizon,
    summed_stress,
)
from fastrisk.capital.frtb.internal.shortfall import (
    CONFIDENCE,
    Imcc,
    StressedPeriod,
    imcc,
    stressed_period,
    subsets,
)
from fastrisk.errors import MarketDataError
from fastrisk.market.levels import Levels
from fastrisk.measures import expected_shortfall, rolling_expected_shortfall
from fastrisk.pricing.valuation import Valuation

BASE_HORIZON = 10
_HISTORY_BEGINS = datetime.date(2007, 1, 1)  # at the latest, by MAR33.7


def first_row(market: Levels, horizon: int) -> int:
    """The row on which the earliest change of the search for a period of stress ends."""
    return max(int(market.days.searchsorted(_HISTORY_BEGINS.toordinal())), horizon)


def has_history(market: Levels, row: int) -> Mask:
    """By column: whether it has every ten-day change from 2007 to a row."""
    first = first_row(market, BASE_HORIZON)
    if first > row or market.date(first) >= datetime.date(2007, 2, 1):
        raise MarketDataError(
            "the search for the stressed period must include all of 2007 (MAR33.7); the history "
            f"runs from {market.date(0)} to {market.date(row)}"
        )
    values = market.values[first - BASE_HORIZON : row + 1]
    return np.asarray((np.isfinite(values) & ((values > 0) | ~market.logarithmic)).all(axis=0))


@dataclass
class Model:
    """Historical simulation of ten-day changes. The masks are by the market's columns.

    The first book that it is given fixes the periods of stress, which then serve for earlier days.

    Attributes
    ----------
    shocks
        By column, the stress move of a factor that cannot be modelled, if the user gave one.
    """

    market: Levels
    last_row: int
    categories: Categories
    modellable: Mask
    reduced: Mask
    uncorrelated: Mask
    shocks: Mapping[int, float]
    threads: int
    period: StressedPeriod | None = None
    _class_periods: dict[str, int] = field(default_factory=dict)  # the row on which each ends

    def imcc(self, book: Valuation) -> Imcc:
        modellable, reduced = self.modellable[book.columns], self.reduced[book.columns]
        full = self._by_subset(book, modellable, book.row, DAYS)
        is_whole = np.array_equal(modellable, reduced)
        part = full if is_whole else self._by_subset(book, reduced, book.row, DAYS)
        first = first_row(self.market, BASE_HORIZON)
        if self.period is None:
            history = self._by_subset(book, reduced, self.last_row, self.last_row - first + 1)
            dates = self.market.dates[first : self.last_row + 1]
            self.period = stressed_period(full, part, history, dates)
            return self.period.imcc
        last = first + self.period.scenarios.stop - 1
        return imcc(full, part, self._by_subset(book, reduced, last, DAYS))

    def stress_losses(self, book: Valuation) -> Floats:
        """Of each of the book's factors that cannot be modelled, and NaN for the others."""
        losses = np.full(len(book.columns), np.nan)
        names = np.array(self.categories.of(book.columns)[0], str)
        given = np.isin(book.columns, list(self.shocks)) & ~self.modellable[book.columns]
        if len(factors := np.flatnonzero(given)):
            sizes = np.array([self.shocks[column] for column in book.columns[factors].tolist()])
            losses[factors] = -self._alone(book, factors, np.outer([1, -1], sizes)).min(axis=0)
        searched = ~self.modellable[book.columns] & ~given
        for name in np.unique(names[searched]).tolist():
            factors = np.flatnonzero(searched & (names == name))
            if name not in self._class_periods:
                self._class_periods[name] = self._worst_period(book, factors)
            moves = self._stress_moves(book.columns[factors], self._class_periods[name], DAYS)
            losses[factors] = expected_shortfall(self._alone(book, factors, moves), CONFIDENCE)
        return losses.clip(min=0)

    def ses(self, book: Valuation, losses: Floats) -> float:
        stressed = ~np.isnan(losses)
        return non_modellable_charge(losses[stressed], self._groups(book.columns[stressed]))

    def _groups(self, columns: Indices) -> list[str]:
        groups = {"credit spread": "idiosyncratic credit", "equity": "idiosyncratic equity"}
        classes = zip(self.categories.of(columns)[0], self.uncorrelated[columns], strict=True)
        return [groups[name] if is_own else "other" for name, is_own in classes]

    def _by_subset(self, book: Valuation, chosen: Mask, last: int, count: int) -> Floats:
        """P&L as `shortfall` takes it, for the `count` changes of `chosen` factors to `last`."""
        masks = subsets(*self.categories.of(book.columns)) & chosen
        moves = np.zeros((count, len(chosen)))
        if chosen.any():
            moves[:, chosen] = self.market.changes(book.columns[chosen], last, count, BASE_HORIZON)
        pnl, known = np.zeros((count, *masks.shape[:2])), dict[bytes, Floats]()
        for scope, horizon in zip(*np.nonzero(masks.any(axis=2)), strict=True):
            mask = masks[scope, horizon]
            if (key := mask.tobytes()) not in known:
                parts = np.where(mask, 0, -1).astype(np.int32)
                known[key] = book.pnl_of_parts(moves, parts, 1, self.threads)[:, 0]
            pnl[:, scope, horizon] = known[key]
        return pnl

    def _alone(self, book: Valuation, factors: Indices, moves: Floats) -> Floats:
        """P&L of shape (scenarios, `factors`), as each of those moves alone."""
        every = np.zeros((len(moves), len(book.columns)))
        parts = np.full(len(book.columns), -1, np.int32)
        every[:, factors], parts[factors] = moves, np.arange(len(factors))
        return book.pnl_of_parts(every, parts, len(factors), self.threads)

    def _stress_moves(self, columns: Indices, last: int, count: int) -> Floats:
        horizons = stress_horizon(self.categories.of(columns)[1])
        moves = np.empty((count, len(columns)))
        try:
            for days in np.unique(horizons).tolist():
                own = horizons == days
                moves[:, own] = self.market.changes(columns[own], last, count, days)
        except MarketDataError as error:
            raise MarketDataError(
                f"{error}. A factor that cannot be modelled needs its history from 2007, or a "
                "move in shocks"
            ) from None
        return moves

    def _worst_period(self, book: Valuation, factors: Indices) -> int:
        """The last row of the twelve months that give some factors their largest SES."""
        columns = book.columns[factors]
        first = first_row(self.market, int(stress_horizon(self.categories.of(columns)[1]).max()))
        moves = self._stress_moves(columns, self.last_row, self.last_row - first + 1)
        # A rolling row covers the rows before it, so one more is added to reach the last period.
        pnl = np.pad(self._alone(book, factors, moves), ((0, 1), (0, 0)))
        losses = np.maximum(rolling_expected_shortfall(pnl, DAYS, CONFIDENCE)[DAYS:], 0)
        return first + DAYS - 1 + int(summed_stress(losses, self._groups(columns)).argmax())
