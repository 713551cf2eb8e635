"""Positions from the rows of a table: `type` picks the instrument, other columns its fields."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from fastrisk._base import schema
from fastrisk._base.checks import number
from fastrisk._base.dates import to_date
from fastrisk.errors import InputError
from fastrisk.portfolio.bonds import Bond
from fastrisk.portfolio.instruments import Cash, Forward, Option, Position, Stock
from fastrisk.portfolio.terms import checked_expiry, checked_strike

_Copier: TypeAlias = Callable[[tuple[Any, ...]], Position | None]

# Each type's class, and the fields that the type itself settles.
TYPES: dict[str, tuple[type[Position], dict[str, Any]]] = {
    "call": (Option, {"kind": "call"}),
    "put": (Option, {"kind": "put"}),
    "forward": (Forward, {}),
    "cash": (Cash, {}),
    "stock": (Stock, {}),
    "bond": (Bond, {"margin": None}),
    "floater": (Bond, {}),
    "zero": (Bond, {"coupon": 0.0, "margin": None}),
    "bill": (Bond, {"coupon": 0.0, "frequency": 0, "margin": None}),
}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _columns(kind: str) -> dict[str, bool]:
    """The columns that a type reads, and whether it needs each."""
    instrument, settled = TYPES[kind]
    return {
        "expiry" if field.name == "maturity" else field.name: field.default is dataclasses.MISSING
        for field in dataclasses.fields(instrument)
        if field.init and field.name not in (*settled, "labels")
    }


_COLUMNS = {kind: _columns(kind) for kind in TYPES}
_COLUMNS["floater"]["margin"] = True
# These may describe a position of any type; where they are not terms they are labels.
_DESCRIPTIONS = ("underlying", "category", "rating")
# A term on a type that has no use for it is a mistake. Any other column is a label.
_TERMS = {name for columns in _COLUMNS.values() for name in columns} - {*_DESCRIPTIONS}


def positions(table: Any) -> Iterator[tuple[datetime.date | None, Position]]:
    """Each row's date, if the table has that column, and its position."""
    import pandas as pd

    try:
        polars = not isinstance(table, pd.DataFrame) and hasattr(table, "to_dicts")
        frame = pd.DataFrame(table.to_dicts() if polars else table)
    except (TypeError, ValueError) as error:
        raise InputError(f"positions must come as a table with named columns: {error}") from None
    if schema.KEY in frame:
        schema.check_version(frame[schema.KEY].dropna())
        frame = frame.drop(columns=schema.KEY)
    names = [str(name).strip() for name in frame.columns]
    names = [
        n.lower() if n.lower() in (*_TERMS, *_DESCRIPTIONS, "type", "date") else n for n in names
    ]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the portfolio has more than one column {repeated[0]!r}")
    if "type" not in names:
        raise InputError(f"the portfolio has no column 'type'; its columns are {', '.join(names)}")

    columns = [_cells(frame.iloc[:, index]) for index in range(len(names))]
    # Rows of one sort differ only in what `_copier` checks for itself.
    sorts = (
        [cell is None for cell in cells] if _varies(name) else map(repr, cells)
        for name, cells in zip(names, columns, strict=True)
    )
    copiers: dict[tuple[object, ...], _Copier] = {}
    dated = names.index("date") if "date" in names else None
    rows = zip(frame.index, zip(*columns, strict=True), zip(*sorts, strict=True), strict=True)
    for label, cells, sort in rows:
        try:
            day = None if dated is None else to_date(cells[dated])
            if not (position := sort in copiers and copiers[sort](cells)):
                row = {n: c for n, c in zip(names, cells, strict=True) if c is not None}
                row.pop("date", None)
                if day and "price" in row:
                    row.setdefault("price_date", day)
                position = _position(row)
                if not isinstance(position, Bond):  # whose terms are checked against each other
                    copiers[sort] = _copier(position, names, cells)
            yield day, position
        except InputError as error:
            raise InputError(f"{frame.index.name or 'row'} {label}: {error}") from None


def _cells(column: Any) -> list[Any]:
    """A column's cells, None where it has none."""
    cells = zip(column.to_numpy(object).tolist(), column.notna().tolist(), strict=True)
    return [cell if present and cell != "" else None for cell, present in cells]


def _varies(name: str) -> bool:
    return name in _OWN_CHECKS or name not in (*_TERMS, *_DESCRIPTIONS, "type")


def _copier(model: Position, names: list[str], first: tuple[Any, ...]) -> _Copier:
    """Makes positions of the sort of `model`, in a third of the time that their class would take.

    For a bad row it gives None, and the class is left to say what is wrong.
    """
    given = [(index, name) for index, name in enumerate(names) if first[index] is not None]
    checks = [(index, name, _OWN_CHECKS[name]) for index, name in given if name in _OWN_CHECKS]
    labels = [(index, name) for index, name in given if name in model.labels]
    instrument, shared = type(model), vars(model)

    def copy(cells: tuple[Any, ...]) -> Position | None:
        position = object.__new__(instrument)
        fields = vars(position)
        fields.update(shared)
        fields["labels"] = {name: _text(cells[index]) for index, name in labels} if labels else {}
        try:
            for index, name, check in checks:
                fields[name] = check(cells[index])
        except InputError:
            return None
        return position

    return copy


def _position(row: dict[str, Any]) -> Position:
    who = f"position {_text(row['id'])}: " if "id" in row else ""
    given = row.pop("type", "")
    if (kind := str(given).strip().lower()) not in TYPES:
        raise InputError(f"{who}unknown type {given!r}; the types are {', '.join(TYPES)}")
    instrument, settled = TYPES[kind]
    columns = _COLUMNS[kind]
    fields, labels = dict(settled), {}
    for name, cell in row.items():
        if name in columns:
            fields[name] = _field(name, cell)
        elif name not in _TERMS:
            labels[name] = _text(cell)
        elif name not in settled or cell != settled[name]:
            raise InputError(f"{who}a {kind} position has no {name}, but {cell!r} is given")
    if absent := [name for name, needed in columns.items() if needed and name not in fields]:
        raise InputError(f"{who}a {kind} position needs its {' and '.join(absent)}")
    if instrument is Bond:  # in a table one column says when any position ends
        fields["maturity"] = fields.pop("expiry")
    return instrument(**fields, labels=labels)


def _field(name: str, cell: Any) -> Any:
    if name == "frequency" and isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if name == "end_of_month":
        return _FLAGS.get(_text(cell).lower(), cell)
    return _text(cell) if name in ("id", "underlying") else cell


def _text(cell: object) -> str:
    """A name as it was typed: a column of whole numbers with a gap in it turns into floats."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


# Fields that every type but a bond checks in this way, and without regard to any other field.
_OWN_CHECKS: dict[str, Callable[[Any], object]] = {
    "id": _text,
    "quantity": lambda cell: number(cell, "quantity"),
    "strike": checked_strike,
    "expiry": checked_expiry,
}
