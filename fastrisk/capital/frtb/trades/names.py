"""Who or what each name in a book is, from its positions' labels and from a reference table."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastrisk._base.checks import Indices, Ints
from fastrisk.bonds.issuers import standing
from fastrisk.capital.frtb.rules import Rules, load_rules
from fastrisk.capital.frtb.table import Table
from fastrisk.capital.frtb.trades.buckets import OTHER, Profile
from fastrisk.errors import DataWarning, InputError
from fastrisk.portfolio.table import TradeTable
from fastrisk.products.columns import Column, combinations
from fastrisk.products.product import Position, Product, Trades

_SENIORITIES = {
    "covered": "COVERED",
    "senior": "SENIOR",
    "non senior": "NON-SENIOR",
    "subordinated": "NON-SENIOR",
}
_LACKING = {
    "CSR_NS": "a known sector",
    "EQ": "a known sector, size (large or small) and economy (advanced or emerging)",
    "COMM": "a known sector",
}


class Doubts:
    """Messages, each with {} for the names that it is about."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}

    def add(self, message: str, *names: str) -> None:
        if names:
            self._names.setdefault(message, {}).update(dict.fromkeys(names))

    def warned(self) -> list[str]:
        """The messages, once each has been given as a warning to the caller's caller."""
        notes = []
        for message, names in self._names.items():
            more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
            notes.append(message.format(", ".join(list(names)[:5]) + more))
            warnings.warn(notes[-1], DataWarning, stacklevel=3)
        return notes


class Directory:
    """The profile of each name. A position's labels describe its underlying, or its own debt.

    A label takes precedence over the reference table, and a name's own row over its issuer's.
    """

    def __init__(self, table: TradeTable, reference: Any, rules: Rules, doubts: Doubts) -> None:
        self._table, self._rules, self._doubts = table, rules, doubts
        self._listed = {} if reference is None else _reference(reference)
        self._labelled: dict[str, list[dict[str, str]]] = {}

    def learn(self, rows: range) -> None:
        """Take in the labels of the positions that are not debt."""
        for product, trades in self._table.by_product(rows):
            if "underlying" in product.terms and type(product).debts is Product.debts:
                columns = {"name": trades["underlying"], **self._labels(trades.owners)}
                for cells in _distinct(columns)[0] if len(columns) > 1 else ():
                    self._labelled.setdefault(cells.pop("name", ""), []).append(cells)
        for row, held in self._table.instruments.items():
            if row in rows and (name := getattr(held, "underlying", None)):
                labels = getattr(held, "labels", None) or {}
                cells = {key: str(labels[key]) for key in Profile._fields if labels.get(key)}
                known = self._labelled.setdefault(str(name), [])
                if cells not in known and not isinstance(held, Position):
                    known.append(cells)

    def profile(self, name: str) -> Profile:
        """Of an equity, a commodity or a credit curve. Its `issuer` is never blank."""
        known = Profile()
        for cells in self._labelled.get(name, ()):
            given = _profile(cells, name)
            for field, one, other in zip(Profile._fields, known, given, strict=True):
                if one and other and one != other:
                    raise InputError(
                        f"positions in {name} have both {one!r} and {other!r} as their {field}"
                    )
            known = known.filled(given)
        return self._completed(known, [name], name)

    def debtors(self, trades: Trades, terms: Sequence[str]) -> tuple[list[Profile], Ints]:
        """The distinct profiles of trades in debt, and each row's place among those.

        `terms` may name the issue and its spread curve. An issuer that nothing names is blank.
        """
        columns = self._labels(trades.owners) | {
            term: trades[term] for term in (*terms, "category")
        }
        columns["rating"] = trades["rating"].filled(columns.get("rating", Column(len(trades))))
        distinct, places = _distinct(columns)
        profiles = []
        for cells in distinct:
            names = [name for term in terms if (name := cells.pop(term, ""))]
            is_government = cells.pop("category", "") == "government"
            # A curve that many issuers share does not make them one.
            own = [name for name in names if not _is_shared(name)]
            given = _profile(cells, (names or ["a position in debt"])[0])
            found = self._completed(given, names, own[-1] if own else "")
            profiles.append(found.filled(Profile(sector="sovereign")) if is_government else found)
        return profiles, places

    def bucket(self, profile: Profile, risk_class: str) -> str:
        """Its stated bucket, or else Basel's; or with a warning the "other" bucket."""
        count = len(self._rules[risk_class]["weights"])
        if stated := profile.stated_bucket(risk_class):
            if not (stated.isdecimal() and 1 <= int(stated) <= count):
                raise InputError(
                    f"the {risk_class} bucket of {profile.issuer} must be 1 to {count}; "
                    f"got {stated!r}"
                )
            return str(int(stated))
        if count != len(load_rules()[risk_class]["weights"]):
            raise InputError(
                f"these rules do not have Basel's {risk_class} buckets, so that of "
                f"{profile.issuer} must be stated"
            )
        if (bucket := profile.bucket(risk_class)) is None:
            bucket = OTHER[risk_class]
            self._doubts.add(
                f"For lack of {_LACKING[risk_class]}, the 'other' {risk_class} bucket, {bucket}, "
                "holds {}.",
                profile.issuer,
            )
        return str(bucket)

    def _labels(self, owners: Indices) -> dict[str, Column]:
        labels = ((field, self._table.label(field)) for field in Profile._fields)
        return {field: column.at(owners) for field, column in labels if column is not None}

    def _completed(self, known: Profile, names: Sequence[str], issuer: str) -> Profile:
        for name in names[:1]:
            known = known.filled(self._listed.get(name, Profile()))
        known = known.filled(Profile(issuer=issuer))
        for name in (known.issuer, *names[1:]):
            known = known.filled(self._listed.get(name, Profile()))
        return known


def _is_shared(curve: str) -> bool:
    """Whether a name is that of a rating or a sector."""
    try:
        standing(None, curve)
    except InputError:
        sector = Profile(sector=_word(curve).removesuffix("s"))
        return curve.upper() in ("IG", "HY") or sector.bucket("CSR_NS") is not None
    return True


def _distinct(columns: Mapping[str, Column]) -> tuple[list[dict[str, str]], Ints]:
    """The distinct rows of columns of words, without their blanks, and each row's place."""
    examples, places = combinations(*(column.codes for column in columns.values()))
    rows = zip(*(column.values(examples) for column in columns.values()), strict=True)
    return [{k: str(x) for k, x in zip(columns, row, strict=True) if x} for row in rows], places


def _word(cell: str) -> str:
    return " ".join(cell.lower().replace("_", " ").replace("-", " ").split())


def _profile(cells: Mapping[str, str], name: str) -> Profile:
    given = Profile(**{field: cell.strip() for field, cell in cells.items()})
    try:
        rating = standing(None, given.rating or None)[1] or ""
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if given.seniority and _word(given.seniority) not in _SENIORITIES:
        raise InputError(
            f"{name}: seniority must be covered, senior, non-senior or subordinated; "
            f"got {given.seniority!r}"
        )
    return given._replace(
        sector=_word(given.sector).removesuffix("s"),
        rating=rating,
        size=_word(given.size),
        economy=_word(given.economy),
        seniority=_SENIORITIES.get(_word(given.seniority), ""),
    )


def _reference(rows: Any) -> dict[str, Profile]:
    table = Table(rows, "the reference data")
    key = "name" if "name" in table or "issuer" not in table else "issuer"
    table.column(key)
    fields = [field for field in Profile._fields if field in table]
    if not set(fields) - {key}:
        raise InputError(f"the reference data has none of {', '.join(Profile._fields)}")
    columns = [
        np.array(column.texts(), object)[column.codes]
        for column in map(table.coded, [key, *fields])
    ]
    listed: dict[str, Profile] = {}
    for row, (name, *cells) in enumerate(zip(*columns, strict=True)):
        if not name:
            raise InputError(f"the reference data has no {key} in {table.name_of(row)}")
        profile = _profile(dict(zip(fields, cells, strict=True)), name)
        if listed.setdefault(name, profile) != profile:
            raise InputError(f"the reference data has two different rows for {name}")
    return listed
