"""The factor table: a market's columns, and which of them make up a spot rate or a curve."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats, Indices, Mask
from fastrisk.bonds.curves import interpolation
from fastrisk.errors import MarketDataError
from fastrisk.market.factors import FACTOR_KINDS, FX, Factor, as_pair, parse_factor

# Columns, each with its power in a product (a path) or its tenor in years (a curve or a surface).
Route: TypeAlias = tuple[tuple[int, float], ...]
# fr_node in the C code.
NODE = np.dtype([("column", "i4"), ("log_linear", "i4"), ("at", "f8"), ("across", "f8")])


class Curve:
    """The factors of one kind and subject, tenors ascending; of a surface, row after row."""

    def __init__(self, table: FactorTable) -> None:
        self._table = table
        self.years: list[float] = []
        self.nodes: Route = ()

    @cached_property
    def array(self) -> NDArray[np.void]:
        """The nodes as the kernel takes them."""
        return self._table.node_array(self.nodes)

    def weights(self, years: Floats) -> Floats:
        """Of each tenor in the curve's value at each time, shape (times, tenors)."""
        weights = interpolation(years, np.array(self.years))
        if self._table.log_linear[self.nodes[0][0]]:
            weights = weights * self.years / np.clip(years, self.years[0], self.years[-1])[:, None]
        return weights

    def covering(self, first: float, last: float) -> Route:
        """The fewest consecutive nodes that give the whole curve's values between two times."""
        low = max(bisect_right(self.years, first) - 1, 0)
        return self.nodes[low : bisect_left(self.years, last) + 1]


class FactorTable:
    """A row for each column of a market. They are sorted by kind, subject and tenor.

    `log_linear` says of each column whether its curve is linear in the log of its discount factors.
    """

    def __init__(self, factors: Sequence[Factor], log_linear: Mask | None = None) -> None:
        self.factors = factors
        self.log_linear = np.zeros(len(factors), bool) if log_linear is None else log_linear
        self.names = tuple([factor.name for factor in factors])
        self.kinds = [FACTOR_KINDS[factor.kind] for factor in factors]
        self._columns = dict(zip(self.names, range(len(factors)), strict=True))
        self._curves: dict[tuple[str, str], Curve] = {}
        self._surfaces: dict[tuple[str, str], Curve] = {}
        self._across = np.zeros(len(factors))
        self._quotes: dict[str, dict[str, tuple[int, float]]] = {}
        self._paths: dict[str, Route] = {}
        for column, (factor, kind) in enumerate(zip(factors, self.kinds, strict=True)):
            if kind is FX:
                first, second = factor.subject[:3], factor.subject[3:]
                self._quotes.setdefault(first, {})[second] = (column, 1.0)
                self._quotes.setdefault(second, {}).setdefault(first, (column, -1.0))
            elif factor.years:
                self._across[column] = factor.across
                curves = self._surfaces if factor.across else self._curves
                curve = curves.setdefault((factor.kind, factor.subject), Curve(self))
                curve.years.append(factor.years)
                curve.nodes += ((column, factor.years),)

    @cached_property
    def spot_like(self) -> Mask:
        """By column: whether its level is a price."""
        return np.array([kind.money for kind in self.kinds])

    @cached_property
    def implied(self) -> Mask:
        """By column: whether its kind is `implied`."""
        return np.array([kind.implied for kind in self.kinds])

    def with_tenors(self) -> list[int]:
        """The columns of the curves and surfaces that have more than one."""
        curves = (*self._curves.values(), *self._surfaces.values())
        return [column for curve in curves if curve.nodes[1:] for column, _ in curve.nodes]

    def node_array(self, nodes: Iterable[tuple[int, float]]) -> NDArray[np.void]:
        """Nodes as the kernel takes them."""
        given = np.array(list(nodes), [("column", "i4"), ("at", "f8")])
        return self.nodes_at(given["column"], given["at"])

    def nodes_at(self, columns: NDArray[Any], at: NDArray[Any]) -> NDArray[np.void]:
        array = np.empty(len(columns), NODE)
        array["column"], array["at"] = columns, at
        array["log_linear"], array["across"] = self.log_linear[columns], self._across[columns]
        return array

    def column(self, factor: str) -> int:
        """Where a factor is, however its name is spelled."""
        column = self._columns.get(factor)
        if column is None and (column := self._columns.get(parse_factor(factor).name)) is None:
            raise MarketDataError(f"the market has no factor {factor}")
        return column

    def columns(self, factors: Sequence[str]) -> Indices:
        """Where factors are, by their standard names."""
        return np.fromiter(map(self._columns.__getitem__, factors), np.intp, len(factors))

    def columns_or_none(self, factors: Sequence[str]) -> Indices:
        """The same, with -1 for a factor that the market lacks."""
        return np.fromiter(map(self._columns.get, factors, repeat(-1)), np.intp, len(factors))

    def names_of(self, columns: Indices) -> tuple[str, ...]:
        return tuple(map(self.names.__getitem__, columns.tolist()))

    def subjects(self, kind: str) -> list[str]:
        """The pairs, currencies or assets that have factors of one kind."""
        return list(dict.fromkeys(f.subject for f in self.factors if f.kind == kind))

    def spot(self, pair: str) -> Route:
        """The shortest chain of quoted pairs from the pair's first currency to its second."""
        if pair not in self._paths:
            reached: dict[str, Route] = {pair[:3]: ()}
            queue = [pair[:3]]
            for currency in queue:
                for other, link in self._quotes.get(currency, {}).items():
                    if other not in reached:
                        reached[other] = (*reached[currency], link)
                        queue.append(other)
            if pair[3:] not in reached:
                raise self._missing("fx", f"fx:{pair}, nor pairs to derive it from")
            self._paths[pair] = reached[pair[3:]]
        return self._paths[pair]

    def price(self, asset: str) -> Route:
        if (column := self._columns.get(f"price:{asset}")) is None:
            raise self._missing("price", f"price:{asset}", asset)
        return ((column, 1.0),)

    def curve(self, currency: str, name: str = "") -> Curve:
        """A currency's default curve of zero rates, or one of its named ones."""
        return self.curve_of("rate", f"{currency}:{name}" if name else currency)

    def curve_of(self, kind: str, subject: str) -> Curve:
        """The factors of any kind that have a tenor alone, such as those of ``cds:ACME``."""
        if (curve := self._curves.get((kind, subject))) is None:
            name, tenor = f"{kind}:{subject}", FACTOR_KINDS[kind].example.rpartition(":")[2]
            raise self._missing(kind, f"{name} curve, such as {name}:{tenor}", subject)
        return curve

    def surface_of(self, kind: str, subject: str) -> Curve:
        """The factors that have two coordinates, such as those of ``swaption:EUR``."""
        if (surface := self._surfaces.get((kind, subject))) is None:
            raise self._missing(kind, f"{kind}:{subject} surface", subject)
        return surface

    def has_curve(self, kind: str, subject: str) -> bool:
        return (kind, subject) in self._curves

    def has_surface(self, kind: str, subject: str) -> bool:
        return (kind, subject) in self._surfaces

    def vols(self, underlying: str) -> Curve:
        """At-the-money vols, which a pair shares with its inverse."""
        return self._curves["vol", self._needed("vol", underlying)]

    def smile(self, underlying: str) -> tuple[str, Curve, Curve] | None:
        """The pair as its risk reversals are quoted, those, and its butterflies; if it has any."""
        if not (self.quoted("rr25", underlying) or self.quoted("bf25", underlying)):
            return None
        skewed, curved = self._needed("rr25", underlying), self._needed("bf25", underlying)
        return skewed, self._curves["rr25", skewed], self._curves["bf25", curved]

    def quoted(self, kind: str, underlying: str) -> str | None:
        """The underlying, or else the inverse pair, if that has quotes of this kind."""
        if (kind, underlying) in self._curves:
            return underlying
        inverse = underlying[3:] + underlying[:3]
        return inverse if (kind, inverse) in self._curves and as_pair(underlying) else None

    def _needed(self, kind: str, underlying: str) -> str:
        if (subject := self.quoted(kind, underlying)) is None:
            name = f"{kind}:{underlying}"
            if self.has_surface(kind, underlying):
                raise MarketDataError(f"{name} is quoted only by strike; this needs {name}:3M too")
            raise self._missing(kind, f"{name} quotes, such as {name}:3M", underlying)
        return subject

    def _missing(self, kind: str, what: str, subject: str = "") -> MarketDataError:
        known = [f"{kind}:{known}" for known in self.subjects(kind)]
        for name in known:
            if name != f"{kind}:{subject}" and name.casefold() == f"{kind}:{subject}".casefold():
                return MarketDataError(
                    f"the market has no {what}, but it has {name}: letter case matters, and "
                    "tickers read from a file are put in upper case"
                )
        listed = ", ".join(known[:8]) + (", ..." if len(known) > 8 else "")
        return MarketDataError(
            f"the market has no {what}" + (f" (it has {listed})" if known else "")
        )
