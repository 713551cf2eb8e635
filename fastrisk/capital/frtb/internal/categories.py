"""The risk class and liquidity horizon of each factor of a market (MAR33.12)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fastrisk._base.checks import Indices
from fastrisk.bonds.issuers import RATINGS
from fastrisk.capital.frtb.grouping import Ints
from fastrisk.capital.frtb.internal.horizons import fx_horizon, liquidity_horizon, rate_horizon
from fastrisk.capital.frtb.rules import Rules
from fastrisk.capital.frtb.trades.buckets import Profile
from fastrisk.capital.frtb.trades.names import Directory, Doubts
from fastrisk.capital.frtb.trades.subjects import Subject, Subjects
from fastrisk.market.table import FactorTable

_CLASSES = {
    "GIRR": "interest rate",
    "CSR_NS": "credit spread",
    "EQ": "equity",
    "COMM": "commodity",
    "FX": "fx",
}
_ENERGY_BUCKETS, _PRECIOUS_BUCKET = (1, 2, 3, 6), 7
_UNKNOWN = "For lack of {}, the longest liquidity horizon that could apply is taken for {{}}."


class Categories:
    """`debtors` say what the book's debt says of issuers, where the directory is silent."""

    def __init__(
        self,
        table: FactorTable,
        directory: Directory,
        debtors: Iterable[Profile],
        base: str,
        rules: Rules,
        doubts: Doubts,
    ) -> None:
        self._table, self._subjects = table, Subjects(table, directory)
        self._debtors = {profile.issuer: profile for profile in debtors}
        self._base, self._rules, self._doubts = base, rules, doubts
        self._known: dict[int, tuple[str, int]] = {}

    def of(self, columns: Indices) -> tuple[list[str], Ints]:
        """The classes and horizons of some of the market's columns."""
        for column in columns.tolist():
            if column not in self._known:
                subject = self._subjects.of(self._table.factors[column])
                days = self._horizon(subject, self._table.kinds[column].implied)
                self._known[column] = _CLASSES[subject.risk_class], days
        found = [self._known[column] for column in columns.tolist()]
        return [name for name, _ in found], np.array([days for _, days in found], np.int64)

    def _horizon(self, subject: Subject, is_vol: bool) -> int:
        risk_class, name, _, profile = subject
        measure = "volatility" if is_vol else "price"
        if risk_class == "EQ":
            if profile.size not in ("large", "small"):
                self._doubts.add(_UNKNOWN.format("a size"), name)
            category = f"{'large' if profile.size == 'large' else 'small'}-cap {measure}"
        elif risk_class == "COMM":
            category = f"{self._commodity(name, profile)} {measure}"
        elif is_vol:
            category = measure
        elif risk_class == "GIRR":
            return rate_horizon(name, self._base, self._rules)
        elif risk_class == "FX":
            return fx_horizon((name[:3], name[3:]), self._rules)
        else:
            category = self._credit(name, profile)
        return liquidity_horizon(_CLASSES[risk_class], category)

    def _commodity(self, name: str, profile: Profile) -> str:
        if (bucket := profile.bucket("COMM")) is None:
            self._doubts.add(_UNKNOWN.format("a known sector"), name)
        if bucket == _PRECIOUS_BUCKET or profile.sector == "base metal":
            return "precious or non-ferrous metal"
        return "energy or carbon" if bucket in _ENERGY_BUCKETS else "other"

    def _credit(self, name: str, profile: Profile) -> str:
        profile = profile.filled(self._debtors.get(name, Profile()))
        profile = profile.filled(Profile(rating=name if name in RATINGS else ""))
        if not profile.rating:
            self._doubts.add(_UNKNOWN.format("a rating"), name)
        grade = "investment-grade" if profile.is_investment_grade else "high-yield"
        return f"{grade} {'sovereign' if profile.obligor_bucket == 'Sovereign' else 'corporate'}"
