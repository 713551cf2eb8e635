"""The risk class of each of a market's factors, and what it is about in the rules' terms."""

from __future__ import annotations

from typing import NamedTuple

from fastrisk.capital.frtb.labels import METALS
from fastrisk.capital.frtb.trades.buckets import Profile
from fastrisk.capital.frtb.trades.names import Directory
from fastrisk.errors import InputError
from fastrisk.market import factors as kinds
from fastrisk.market.factors import FACTOR_KINDS, Factor
from fastrisk.market.table import FactorTable

# The class of each kind that has tenors and is not implied.
CURVE_CLASSES = {
    kinds.RATE: "GIRR",
    kinds.SPREAD: "CSR_NS",
    kinds.CDS: "CSR_NS",
    kinds.FUTURE: "COMM",
}
_CREDIT_BASES = {kinds.SPREAD: "BOND", kinds.CDS: "CDS"}
_METAL = Profile(sector="precious metal")


class Subject(NamedTuple):
    """`name` is a currency, a pair, an issuer or a commodity, and `basis` a delta's Label2."""

    risk_class: str
    name: str
    basis: str = ""
    profile: Profile = Profile()


def of_currency(currency: str) -> Subject:
    """A precious metal is a commodity, though it is quoted as a currency."""
    if currency in METALS:
        return Subject("COMM", currency, "", _METAL._replace(issuer=currency))
    return Subject("FX", currency)


class Subjects:
    """Looks up the factors of one market."""

    def __init__(self, table: FactorTable, directory: Directory) -> None:
        self._table, self._directory = table, directory
        self._priced = set(table.subjects(kinds.PRICE.name))
        self._known: dict[tuple[str, str], Subject] = {}

    def of(self, factor: Factor) -> Subject:
        key = factor.kind, factor.subject
        if key not in self._known:
            self._known[key] = self._found(factor)
        return self._known[key]

    def _found(self, factor: Factor) -> Subject:
        kind, name = FACTOR_KINDS[factor.kind], factor.subject
        if kind is kinds.RATE:
            return Subject("GIRR", name[:3], name[4:] or "DEFAULT")
        if kind.implied and kind.subject is kinds.currency_code:
            return Subject("GIRR", name)
        on_curve = self._table.has_curve(kinds.FUTURE.name, name)
        is_asset = on_curve or name in self._priced
        if kind is kinds.FX or (kind.implied and not is_asset and kinds.as_pair(name)):
            metals = [currency for currency in (name[:3], name[3:]) if currency in METALS]
            return of_currency(metals[0]) if metals else Subject("FX", name)
        profile = self._directory.profile(name)
        if kind in _CREDIT_BASES:
            return Subject("CSR_NS", profile.issuer, _CREDIT_BASES[kind], profile)
        if not (is_asset and (kind in (kinds.PRICE, kinds.FUTURE) or kind.implied)):
            raise InputError(f"the FRTB has no risk class for {factor.name}")
        if on_curve or profile.is_commodity:
            return Subject("COMM", profile.issuer, "", profile)
        return Subject("EQ", profile.issuer, "SPOT", profile)
