"""One day's legs, sorted into lines that share their market data."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk._core.bonds import Fixed, fixed_flows
from fastrisk.errors import InputError, MarketDataError
from fastrisk.market import Snapshot
from fastrisk.market.history import ShortHistoryError
from fastrisk.market.routes import Route
from fastrisk.portfolio.fixed import LaidOut, OptionColumns
from fastrisk.portfolio.legs import CashFlows, European, Formula, Holding, Instrument
from fastrisk.portfolio.smiles import Smile


class Line:
    """Legs of one kind on one currency or underlying, and the position that owns each."""

    def __init__(
        self, kind: type, currency: str, subject: str, dividend_yield: float | None
    ) -> None:
        self.key = kind, currency, subject, dividend_yield
        self.kind, self.currency, self.subject, self.dividend_yield = self.key
        self.legs: list[Any] = []
        self.owners: list[int] = []
        # Plain bonds, by owner, have no legs here: their flows after `day` are laid out at once.
        self.bonds: dict[int, Fixed] = {}
        self.day = 0
        self.fixed: OptionColumns | None = None  # nor have options that came laid out
        # The paths to the base currency and to spot; then the term structures of the domestic and
        # foreign rates, the vol, the risk reversal and the butterfly.
        self.routes: tuple[Route, ...] = ()
        self.smile: Smile | None = None
        self.anchors: Floats | None = None  # if vols stick to strikes

    @cached_property
    def options(self) -> OptionColumns:
        """All the options, in no particular order."""
        if self.fixed and not self.legs:
            return self.fixed
        terms = np.array(list(zip(*self.legs, strict=True))[2:6], float)
        columns = [*terms, np.array(self.owners, np.intp)]
        if self.fixed:
            return OptionColumns._make(map(np.concatenate, zip(columns, self.fixed, strict=True)))
        return OptionColumns._make(columns)

    @cached_property
    def flows(self) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
        """Times, amounts, spreads and owners of single flows. A holding is an amount due now."""
        if self.kind is Holding:
            now = np.zeros(len(self.legs))
            return (
                now,
                np.array([leg.quantity for leg in self.legs], float),
                now,
                np.array(self.owners),
            )
        if not self.legs:
            return fixed_flows(self.bonds, self.day)
        _, times, amounts, spreads = zip(*self.legs, strict=True)
        counts = list(map(len, times))
        if counts != list(map(len, amounts)):
            raise InputError("cash flows need as many amounts as times")
        flows: Any = (
            np.concatenate(times, dtype=float),
            np.concatenate(amounts, dtype=float),
            np.array(spreads, float).repeat(counts),
            np.array(self.owners).repeat(counts),
        )
        if self.bonds:
            parts = zip(flows, fixed_flows(self.bonds, self.day), strict=True)
            flows = tuple(map(np.concatenate, parts))
        return flows  # type: ignore[no-any-return]


class Ledger:
    """What a book consists of today, and which of the market's factors that depends on.

    `laid_out`, if given, must hold the legs that those positions have today. It only saves time.
    """

    def __init__(
        self,
        positions: Sequence[Instrument],
        today: Snapshot,
        base: str,
        elapsed: float,
        laid_out: LaidOut | None = None,
    ) -> None:
        self.positions, self.today, self.base, self.elapsed = positions, today, base, elapsed
        self.lines = self._collect(laid_out)
        used: set[int] = set()
        for line in self.lines:
            try:
                self._route(line)
            except InputError:
                self._trace(line)
                raise
            used.update(column for route in line.routes for column, _ in route)
        market, columns = today._market, sorted(used)
        self.numbers = {column: number for number, column in enumerate(columns)}
        self.factors = tuple([market.factors[column] for column in columns])
        self.levels = np.array([today._value(column) for column in columns])
        self.logarithmic = market._log[columns]

    def name(self, owner: int) -> str:
        """A position's id, or its place in the book."""
        return str(getattr(self.positions[owner], "id", "") or f"#{owner + 1}")

    def names(self) -> tuple[str, ...]:
        """Every position's."""
        ids = [getattr(position, "id", "") for position in self.positions]
        return tuple([str(name) if name else f"#{place}" for place, name in enumerate(ids, 1)])

    def vols(self, line: Line) -> Floats:
        """Today's vol of each option on a line, at its strike if there is a smile."""
        strikes, years = line.options.strike, line.options.expiry
        vols = np.array([self.today.vol(line.subject, time) for time in years.tolist()])
        if line.smile and (ahead := years > 0).any():
            when = f"on {self.today.date}"
            vols[ahead] = line.smile.read(self.today._value, years[ahead], strikes[ahead], when)[0]
        return vols

    def unanchored(self) -> Ledger:
        """The same legs, with vols read from each scenario's own smile. Itself, if they are."""
        if all(line.anchors is None for line in self.lines):
            return self
        ledger = copy.copy(self)
        ledger.lines = list(map(copy.copy, self.lines))
        for line in ledger.lines:
            line.anchors = None
        return ledger

    def _collect(self, laid_out: LaidOut | None) -> list[Line]:
        lines: dict[Any, Line] = {}
        today, owner, day = self.today, 0, self.today.date.toordinal()
        visited: Sequence[int] = range(len(self.positions))
        if laid_out:
            visited = laid_out.others
            for key, columns in laid_out.lines.items():
                lines[key] = Line(*key)
                lines[key].fixed = columns
        try:
            for owner in visited:
                position = self.positions[owner]
                if type(bond := getattr(position, "_fixed", None)) is Fixed and bond.runs_on(day):
                    key = (CashFlows, position.currency, "", None)  # type: ignore[attr-defined]
                    if (line := lines.get(key)) is None:
                        line = lines[key] = Line(*key)
                    line.bonds[owner], line.day = bond, day
                    continue
                for leg in position.legs(today):
                    kind = type(leg)
                    if kind is European:
                        key = (kind, leg[0], leg[1], leg[6])  # type: ignore[misc]
                    elif kind is Holding:
                        key = (kind, leg[0], leg[1], None)
                    elif kind is CashFlows:
                        key = (kind, leg[0], "", None)
                    elif kind is Formula:
                        key = (kind, leg[0], f"{len(lines):09}", None)
                    else:
                        raise InputError(f"{leg!r} is not one of the kinds of leg")
                    if (line := lines.get(key)) is None:
                        line = lines[key] = Line(*key)
                    line.legs.append(leg)
                    line.owners.append(owner)
        except InputError as error:
            raise self._blame(owner, error) from None
        # Sorted, so that sums do not depend on the order of the positions.
        return sorted(
            lines.values(),
            key=lambda x: (x.kind.__name__, x.currency, x.subject, x.dividend_yield or 0),
        )

    def _route(self, line: Line) -> None:
        routes, currency = self.today._routes, line.currency
        to_base = routes.spot(currency + self.base)
        if line.kind is European:
            self._route_options(line, to_base)
        elif line.kind is Holding:
            line.routes = (routes.price(line.subject) + to_base,)
        elif line.kind is Formula:
            columns = map(self.today._market._column, line.legs[0].factors)
            line.routes = (to_base, tuple((column, 1.0) for column in columns))
        else:
            line.routes = (to_base, (), self._curve(line))
        line.routes += ((),) * (7 - len(line.routes))

    def _route_options(self, line: Line, to_base: Route) -> None:
        today, routes, name = self.today, self.today._routes, line.subject
        on_pair = line.dividend_yield is None
        currency = name[3:] if on_pair else line.currency
        if currency != line.currency or not {leg[3] for leg in line.legs} <= {1, -1}:
            raise InputError(f"an option on {name} must be in {currency}, with sign 1 or -1")
        strikes, years = line.options.strike, line.options.expiry
        times = self._span(years)
        spot = routes.spot(name) if on_pair else routes.price(name)
        domestic = routes.curve(currency).covering(*times)
        foreign = routes.curve(name[:3]).covering(*times) if on_pair else ()
        line.routes = (to_base, spot, domestic, foreign, routes.vols(name).covering(*times))
        if quotes := routes.smile(name):
            quoted, reversals, butterflies = quotes
            line.routes += (reversals.covering(*times), butterflies.covering(*times))
            convention, paid = today._market._conventions[quoted], line.dividend_yield or 0.0
            line.smile = smile = Smile(quoted, quoted != name, convention, paid, line.routes)
            if today._product(spot) <= 0:
                raise MarketDataError(f"price:{name} is {today._product(spot):g} on {today.date}")
            if today._market._sticky == "strike":
                line.anchors = smile.anchors(today._value, years, strikes, f"on {today.date}")
            else:
                smile.check(today._value, years, f"on {today.date}")

    def _curve(self, line: Line) -> Route:
        times = line.flows[0]
        if not (later := np.count_nonzero(times)):
            return ()
        span = self._span(times if later == len(times) else times[times != 0])
        return self.today._routes.curve(line.currency).covering(*span)

    def _span(self, times: Floats) -> tuple[float, float]:
        """The times at which a line's curves are read, now or once its legs have aged."""
        first, last = times.item(times.argmin()), times.item(times.argmax())
        if not 0 <= first <= last < np.inf:
            raise InputError(
                f"a leg is due at time {last if first >= 0 else first}, which cannot be"
            )
        return first - self.elapsed, last

    def _trace(self, line: Line) -> None:
        """Raise for the first leg of a faulty line that fails on its own."""
        unvisited = np.unique(line.fixed.owners).tolist() if line.fixed else line.bonds
        rest = ((leg, i) for i in unvisited for leg in self.positions[i].legs(self.today))
        for leg, owner in chain(zip(line.legs, line.owners, strict=True), rest):
            alone = Line(*line.key)
            alone.legs, alone.owners = [leg], [owner]
            try:
                self._route(alone)
            except InputError as error:
                raise self._blame(owner, error) from None

    def _blame(self, owner: int, error: InputError) -> InputError:
        message = f"position {self.name(owner)}: {error}"
        if isinstance(error, ShortHistoryError):
            return ShortHistoryError(message, error.missing)
        return (MarketDataError if isinstance(error, MarketDataError) else InputError)(message)
