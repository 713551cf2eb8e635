"""What stays fixed through a live book's day: the history, and the scenarios drawn from it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastrisk._base.checks import Floats, Indices
from fastrisk.market import Market
from fastrisk.market.history import levels_of
from fastrisk.models.base import ScenarioModel, is_separable, scenario_set
from fastrisk.models.history import History, notes_of
from fastrisk.risk.hierarchy.basis import Basis, marks_of


@dataclass(frozen=True)
class Settings:
    model: ScenarioModel
    base: str
    by: tuple[str, ...]
    horizon: int
    age: bool
    threads: int
    notes: tuple[str, ...]  # on how the first book was read


class Day:
    """The model's scenarios on a market's last day, made for some of its columns.

    A separable model's moves of other columns are made when they are first asked for.
    """

    def __init__(self, settings: Settings, market: Market, columns: Indices) -> None:
        self.settings, self.market, self.columns = settings, market, columns
        self.levels, self.row = levels_of(market), len(market) - 1
        self.elapsed = self.levels.elapsed(self.row, settings.horizon) if settings.age else 0.0
        self._moves: dict[int, Floats] = {}
        self.basis, self.scale = self._generate(columns)

    def moves(self, columns: Indices) -> Floats:
        """Of shape (scenarios, columns)."""
        wanted = columns.tolist()
        if new := [column for column in wanted if column not in self._moves]:
            assert is_separable(self.settings.model)
            self._generate(np.array(new))
        rows = np.array([self._moves[column] for column in wanted])
        return rows.reshape(len(wanted), self.basis.size).T

    def basis_for(self, columns: Indices) -> Basis:
        """That of a cube of a book that reads these columns, all of which have been asked for."""
        columns = columns if self.basis.separable else self.columns
        marks = marks_of(self.levels.table.names_of(columns), self.moves(columns))
        return replace(self.basis, marks=marks)

    def _generate(self, columns: Indices) -> tuple[Basis, float]:
        own, factors = self.settings, self.levels.table.names_of(columns)
        history = History(self.market, self.row, factors, own.horizon, own.threads)
        scenarios = own.model.generate(history)
        named = scenario_set(scenarios, own.model, history)
        self._moves.update(zip(columns.tolist(), np.array(named.moves.T, order="C"), strict=True))
        notes = (*notes_of(history, own.model), *own.notes)
        return Basis.of(scenarios, named, own.model, history, own.base, own.age, notes), named.scale
