"""Variance-covariance VaR of a book whose cash flows are mapped to vertices."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastrisk._base.checks import Floats, choice, finite, require
from fastrisk._base.dates import DateLike
from fastrisk.bonds.labels import by_vertex
from fastrisk.bonds.mapping import METHODS, Grid, ascending
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.market.factors import tenor_years
from fastrisk.models._linear_loss import LinearLoss
from fastrisk.models._vertices import Flows, VertexHistory, known_payments, vertex_name
from fastrisk.models.approximations import Expansion
from fastrisk.models.base import Exposure, Forecast
from fastrisk.models.history import History
from fastrisk.models.parametric import CornishFisher
from fastrisk.portfolio import Portfolio, PreparedBook
from fastrisk.portfolio.book import check_subjects
from fastrisk.portfolio.prepared import Resolvable, table_of, valuation_of
from fastrisk.pricing.kind import LegKind
from fastrisk.pricing.sensitivities import by_factor
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.scenarios.sets import columns_of
from fastrisk.volatility.covariance import Correlation, MatrixCorrelation
from fastrisk.volatility.forecasts import Outlook
from fastrisk.volatility.losses import NormalLoss, ScaledLoss
from fastrisk.volatility.repair import indefinite, inspect

if TYPE_CHECKING:
    import pandas as pd


class _MappedBook(NamedTuple):
    """A book as exposures to vertices and other factors: one row, or one for each position."""

    history: VertexHistory
    exposures: Floats
    vols: Floats
    correlation: Correlation
    values: dict[str, Floats]  # by vertex, and "cash"
    price_vols: dict[str, float]
    carry: float

    def sensitivities(self) -> Floats:
        return self.exposures.sum(axis=0)  # type: ignore[no-any-return]


@dataclass(frozen=True, kw_only=True)
class Mapped(CornishFisher):
    """Cash-flow mapping, then variance-covariance VaR (RiskMetrics 1996; Wibowo 2008).

    The present values of bonds' and forwards' flows are split between vertices as in
    `fastrisk.bonds.map_cash_flows`. A vertex's price vol is its time x the vol of its zero rate.
    Whatever else the book depends on enters by its first derivatives. The result's
    ``by_factor()`` gives VaR at each vertex, undiversified and diversified.

    Parameters
    ----------
    vertices : sequence of tenors or years, or text such as "3M 1Y 5Y"
        By default the tenors of each currency's curve. Today is a vertex too, with no risk, and
        one is added at a whole year if flows go past the last.
    method : {"variance", "linear", "duration"}
    distribution : {"normal", "cornish-fisher"}
    window, vol_model, decay, refit, drift
        As in `DeltaNormal`.
    kurtosis, significance
        As in `CornishFisher`.
    vols, correlation
        One-day price vols at `vertices` and their correlation matrix, to use instead of history.
        The book must then be cash flows in its base currency, and the distribution normal.
    """

    vertices: Any = None
    method: str = "variance"
    distribution: str = "normal"
    vols: Any = None
    correlation: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        choice(self.method, "method", METHODS)
        normal = choice(self.distribution, "distribution", ("normal", "cornish-fisher")) == "normal"
        if normal and (self.significance is not None or not self.kurtosis):
            raise InputError("significance and kurtosis go with distribution='cornish-fisher'")
        vols, matrix = by_vertex(
            _listed(self.vertices), vols=self.vols, correlation=self.correlation
        )
        if self.vertices is not None:
            object.__setattr__(self, "vertices", _years(self.vertices))
        if self.vols is None and self.correlation is None:
            return
        if self.vols is None or self.correlation is None or self.vertices is None or not normal:
            raise InputError(
                "vols and correlation go together, with vertices and a normal distribution"
            )
        if self.drift or self.vol_model != Mapped.vol_model:
            raise InputError("given vols leave no use for drift or for vol_model")
        vols, matrix = finite(vols, "vols"), finite(matrix, "correlation")
        Grid(self.vertices, "variance", vols, matrix)  # checks their shapes and ranges
        if matrix.ndim != 2:
            raise InputError("correlation must be a whole matrix, not that of neighbours alone")
        if indefinite(eigenvalue := inspect(matrix)[1]):
            raise InputError(
                f"correlation has the eigenvalue {eigenvalue:.3g}, so no data could have it; "
                "fastrisk.volatility.repair_covariance mends it"
            )
        object.__setattr__(self, "vols", tuple(vols.ravel().tolist()))
        object.__setattr__(self, "correlation", tuple(map(tuple, matrix.tolist())))

    def forecast(self, history: History, book: Exposure) -> Forecast:
        mapped = self._map(history, book, by_position=False)
        details = {
            "present_values": {name: float(values[0]) for name, values in mapped.values.items()},
            "price_vols": mapped.price_vols,
        }
        if self.vols is None:
            forecast = super().forecast(mapped.history, mapped)  # type: ignore[arg-type]
            return replace(
                forecast,
                details={**details, **forecast.details},
                _approximation=self._unmapped(history, book, forecast),
            )
        exposures, names = mapped.sensitivities(), mapped.history.factors
        sizes, means = exposures * mapped.vols, np.zeros(len(names))
        vol = math.sqrt(max(float(sizes @ mapped.correlation.times(sizes)), 0.0))
        given = Outlook(means, mapped.vols, mapped.correlation)
        no_shocks = np.zeros((0, len(names)))
        loss = LinearLoss(
            NormalLoss(-book.carry, vol), names, self._loss, exposures, given, no_shocks
        )
        return Forecast(loss, details=details)

    def present_values(
        self, book: Portfolio, market: Market, *, as_of: DateLike | None = None
    ) -> pd.DataFrame:
        """Where each position's cash flows went: present values by position and vertex.

        A row adds up to the value of the position's flows, in the base currency. The column "cash"
        holds what bears no interest-rate risk.
        """
        import pandas as pd

        check_subjects(book, market)
        prepared = book.prepare(market, as_of)
        valuation = valuation_of(prepared)
        history = History(market, valuation.row, prepared.factors)
        names = pd.Index(table_of(prepared).names(valuation.owners), name="position")
        frame = pd.DataFrame(self._map(history, prepared, by_position=True).values, names)
        return frame[frame.any(axis=1)]

    def _loss(self, mean: float, vol: float, losses: Floats) -> ScaledLoss:
        return (
            NormalLoss(mean, vol)
            if self.distribution == "normal"
            else super()._loss(mean, vol, losses)
        )

    def _has_shape(self) -> bool:
        return self.distribution != "normal"

    def _unmapped(self, history: History, book: Exposure, mapped: Forecast) -> Expansion:
        """The mapped forecast as an expansion in the book's own factors, which can revalue it."""
        outlook, _ = self._outlook(history, with_shocks=False)
        if not self.drift:
            outlook = replace(outlook, means=np.zeros(len(history.factors)))
        first = book.sensitivities()
        sizes = first * outlook.vols
        vol = math.sqrt(max(float(sizes @ outlook.correlation.times(sizes)), 0.0))
        distortion = mapped.details["loss"]["vol"] / vol if vol else 1.0
        return Expansion(outlook, book.carry, first, distortion=distortion)

    def _map(self, history: History, book: Exposure, by_position: bool) -> _MappedBook:
        if isinstance(book, Resolvable):
            book = book.resolved()
        if not isinstance(book, PreparedBook):
            raise InputError("Mapped needs a book of positions, whose cash flows it can see")
        valuation = valuation_of(book)
        rows = len(valuation.owners) if by_position else 1
        payments, kinds = known_payments(valuation)
        curves = [
            Flows(key, own, valuation, self.vertices, by_position) for key, own in payments.items()
        ]
        others = _other_factors(valuation, kinds)
        history = VertexHistory.of(history, curves, others)
        if self.vols is None:
            outlook, _ = self._outlook(history, with_shocks=False)
            vols, correlation = outlook.vols, outlook.correlation
        else:
            vols, correlation = self._given(history, valuation, curves, others)

        place = {name: column for column, name in enumerate(history.factors)}
        mapped = _MappedBook(
            history,
            np.zeros((rows, len(place))),
            vols,
            correlation,
            {"cash": np.zeros(rows)},
            {},
            book.carry,
        )
        if others:
            columns = [place[name] for name in others]
            mapped.exposures[:, columns] = _derivatives(book, others, by_position)
        for flows in curves:
            at = np.array([place[name] for name in flows.names], dtype=int)
            price_vols = flows.durations * vols[at]
            cash, split = flows.split(self.method, price_vols, correlation.between(at[:-1], at[1:]))
            mapped.values["cash"] += cash
            mapped.values.update(zip(flows.names, split.T, strict=True))
            mapped.price_vols.update(zip(flows.names, price_vols.tolist(), strict=True))
            mapped.exposures[:, at] -= split * flows.durations
            # Where an option depends on a rate too, the derivative has already counted the flows.
            if shared := [k for k, name in enumerate(flows.factors) if name in others]:
                columns = [place[flows.factors[k]] for k in shared]
                mapped.exposures[:, columns] -= flows.derivatives()[:, shared]
        return mapped

    def _given(
        self, history: History, book: Valuation, curves: list[Flows], others: list[str]
    ) -> tuple[Floats, Correlation]:
        """The caller's price vols as vols of the vertices' moves, and their correlations."""
        if others:
            raise InputError(
                f"vols were given for the vertices alone, but the book depends on {others[0]}"
            )
        if not curves:
            return np.zeros(0), MatrixCorrelation(np.zeros((0, 0)))
        if len(curves) > 1:
            names = " and ".join(f"rate:{flows.curve}" for flows in curves)
            raise InputError(f"vols were given for one curve, but the book depends on {names}")
        vertices, (flows,) = np.array(self.vertices), curves
        if flows.times.max() > vertices[-1]:
            reason = f"it pays after the last vertex, {vertex_name(flows.curve, vertices[-1])}"
            raise book.blame(flows.owners[flows.times.argmax()], InputError(reason))
        at = vertices.searchsorted(flows.years)
        vols = np.array(self.vols)[at] * math.sqrt(history.horizon) / flows.durations
        return vols, MatrixCorrelation(np.array(self.correlation)[np.ix_(at, at)])


def _listed(vertices: Any) -> Any:
    if isinstance(vertices, str):
        return re.split(r"[\s,;/]+", vertices.strip("()[] "))
    return vertices if isinstance(vertices, Collection) else [vertices]


def _years(vertices: Any) -> tuple[float, ...]:
    listed = list(_listed(vertices))
    years: Any = [tenor_years(vertex) if isinstance(vertex, str) else vertex for vertex in listed]
    if None in years:
        raise InputError(
            f"vertices are tenors such as 3M, or years; got {listed[years.index(None)]!r}"
        )
    grid = ascending(years)
    require(grid > 0, grid, "vertices", "after today")
    return tuple(grid.tolist())


def variance_shares(
    model: Mapped, history: History, book: Exposure
) -> tuple[tuple[str, ...], Floats]:
    """The vertices and other factors, and each position's share of variance through each."""
    mapped = model._map(history, book, by_position=True)
    sizes = mapped.exposures * mapped.vols
    parts = sizes * mapped.correlation.times(sizes.sum(axis=0))
    return mapped.history.factors, parts / (parts.sum() or math.inf)


def _other_factors(book: Valuation, payments: set[LegKind]) -> list[str]:
    """The factors that the book depends on other than by discounting its cash flows."""
    used = {
        factor
        for kind, _, (to_base, *inputs) in book.reads()
        for factors in [to_base, *(inputs[1:] if kind in payments else inputs)]
        for factor in factors
    }
    return [book.factors[factor] for factor in sorted(used)]


def _derivatives(book: PreparedBook, factors: list[str], by_position: bool) -> Floats:
    """Of the book or of each position, by `factors`; shape (1 or positions, factors)."""
    at = columns_of(factors, book.factors)
    if not by_position:
        return book.sensitivities()[None, at]
    whole = valuation_of(book)
    found = by_factor(whole.by(Slots.each(len(whole.owners))), second=False)
    result = np.zeros((len(whole.owners), len(book.factors)))
    np.add.at(result, (found.slot, found.bump), found.value)
    return result[:, at]
