"""What a product is: one description, from which its class, its columns and their checks follow."""

from __future__ import annotations

import dataclasses
import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, ClassVar, TypeVar

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints, Mask
from fastrisk._core.cells import records
from fastrisk.errors import InputError
from fastrisk.market.levels import Levels
from fastrisk.market.snapshot import Snapshot, expired
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.legs import Leg, Trade
from fastrisk.products.columns import Cell, Column, coded, combinations
from fastrisk.products.equivalents import Debts, Issues, Notionals
from fastrisk.products.terms import Term

_Key = TypeVar("_Key")
_PRODUCT_OF: dict[type, Product] = {}


@dataclass(frozen=True, kw_only=True)
class Position:
    """What the built-in instruments share: an `id` for messages and `labels` to group by."""

    id: str = ""
    labels: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False)

    def __post_init__(self) -> None:
        try:
            if not hasattr(self.labels, "keys"):
                raise InputError(f"labels must map names to values; got {self.labels!r}")
            fields = product_behind(self).checked(self)
        except InputError as error:
            if not self.id:
                raise
            raise InputError(f"position {self.id}: {error}") from None
        fields.update(id="" if self.id is None else str(self.id), labels=dict(self.labels))
        for name, value in fields.items():
            if value is not getattr(self, name):
                object.__setattr__(self, name, value)

    def legs(self, today: Snapshot) -> tuple[Leg, ...]:
        return (Trade(self),)


class Trades:
    """Positions in one product: a column for each of its terms, and each row's place in the book.

    `id_of` gives the id of the position in such a place, or "".
    """

    def __init__(
        self,
        columns: Mapping[str, Column],
        owners: Indices,
        id_of: Callable[[int], str],
        rows: Indices | None = None,
    ) -> None:
        self._whole, self._rows, self.owners, self.id_of = columns, rows, owners, id_of
        self._taken: dict[str, Column] = {}

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, term: str) -> Column:
        if self._rows is None:
            return self._whole[term]
        if term not in self._taken:
            self._taken[term] = self._whole[term].at(self._rows)
        return self._taken[term]

    def take(self, rows: Indices) -> Trades:
        """Some rows, which may repeat. A column is copied when it is first asked for."""
        whole_rows = rows if self._rows is None else self._rows[rows]
        return Trades(self._whole, self.owners[rows], self.id_of, whole_rows)

    def where(self, chosen: Mask) -> Trades:
        return self if chosen.all() else self.take(np.flatnonzero(chosen))

    def distinct(self, key: Callable[..., _Key], *terms: str) -> tuple[list[_Key], Ints]:
        """`key` of each combination of some terms' values, and each row's place among those."""
        columns = [self[term] for term in terms]
        codes = [column.codes for column in columns]
        varied = (x for x in columns if x.has_numbers and x.numbers.min() != x.numbers.max())
        codes += [coded(column.numbers)[0] for column in varied]
        codes += [coded(column.days)[0] for column in columns if column.has_days]
        examples, places = combinations(*codes)
        values = [column.values(examples) for column in columns]
        if isinstance(key, type) and len(getattr(key, "_fields", ())) == len(terms):
            return records(key, zip(*values, strict=True)), places
        return list(map(key, *values)), places


class Product(ABC):
    """The description of a product. A subclass and its `position` class make up one module.

    Attributes
    ----------
    position
        The class of one position: a frozen dataclass with a field for each term.
    terms
        How each field is checked.
    types
        The values of a table's `type` column that mean this product, each with the fields that it
        settles. One settled as `NEEDED` must be given, though the class has a default for it.
    synonyms
        For a type, other words for it in files, such as "irs interest_rate_swap".
    linked
        The terms that `together` takes.
    special
        Terms without any of which a trade has no `faults`, which are then not looked for.
    """

    NEEDED: ClassVar[object] = dataclasses.MISSING

    position: ClassVar[type[Position]]
    terms: ClassVar[Mapping[str, Term]]
    types: ClassVar[Mapping[str, Mapping[str, Any]]]
    synonyms: ClassVar[Mapping[str, str]] = {}
    linked: ClassVar[tuple[str, ...]] = ()
    special: ClassVar[tuple[str, ...]] = ()

    def __init__(self) -> None:
        fields = (item for item in dataclasses.fields(self.position) if item.name in self.terms)
        self.defaults = {item.name: item.default for item in fields}
        self._checks = [
            (
                name,
                own.check,
                default,
                None if default in (None, self.NEEDED) else own.check(default),
            )
            for name, own in self.terms.items()
            for default in [self.defaults[name]]
        ]
        _PRODUCT_OF[self.position] = self

    def __reduce__(self) -> tuple[Callable[[type], Product | None], tuple[type]]:
        return product_of, (self.position,)

    # What a product says of itself. All but `legs` are optional.

    def together(self, *values: Any) -> tuple[Any, ...]:
        """The `linked` terms in their standard form, where one decides what another means.

        In a table it sees each combination once, and any number as 0.0.
        """
        return values

    def faults(self, t: Any) -> Iterable[tuple[Any, str]]:
        """Where terms contradict each other, and what to say. ``t[term]`` is a column or cell."""
        return ()

    def check(self, fields: Mapping[str, Any]) -> None:  # noqa: B027
        """Raise for one position's faults that `faults` cannot put into words. See `suspects`."""

    def suspects(self, trades: Trades) -> Mask | bool:
        """The rows that `check` would refuse."""
        return False

    def struck_daily(self, trades: Trades) -> Mask | bool:
        """The rows whose legs depend on the day of valuation. The others are resolved once."""
        return False

    def last_days(self, trades: Trades) -> Ints | None:
        """The last day on which each row can be valued; None if they never end."""
        return None

    def ended(self, last_day: datetime.date, today: datetime.date) -> InputError:
        """The error for valuing a position after that."""
        return expired(last_day, today)

    def doubts_in_backtest(self, trades: Trades) -> Iterable[tuple[Mask, str]]:
        """Rows that a backtest should warn of, and what to say, with {} for their names."""
        return ()

    def notes(self, trades: Trades) -> Iterable[tuple[Mask, str]]:
        """Rows of which every result should say something, and what, with {} for their names."""
        return ()

    def equivalents(
        self, trades: Trades, today: Snapshot, values: Floats
    ) -> Iterable[Notionals | Issues]:
        """The notional bonds and the issuers' debt that rows stand for in the capital rules.

        `values` are today's, in each row's currency. Whatever is not given follows from the legs.
        Raise `PositionError` for a row that the rules do not cover.
        """
        return ()

    def debts(self, trades: Trades, today: Snapshot, values: Floats) -> Debts | None:
        """What each row stands to lose if an issuer defaults, for the FRTB. `values` as above.

        Legs that bear a credit spread, of a product that gives None, are a warning to the user.
        """
        return None

    @abstractmethod
    def legs(self, trades: Trades, market: Levels, today: Ints) -> Iterable[Legs]:
        """Each row's legs from its day in `today` on. Their owners are places in `trades`.

        For rows that are struck daily that is a day of the market's, and the legs serve it alone.
        Others must have a `due` date or be due at once. Raise `PositionError` for a row's fault.
        """

    # What follows from that.

    def checked(self, position: Position) -> dict[str, Any]:
        """One position's fields in their standard form."""
        fields = {
            name: standard if (value := getattr(position, name)) is default else check(value)
            for name, check, default, standard in self._checks
        }
        if self.linked:
            fields.update(
                zip(self.linked, self.together(*map(fields.get, self.linked)), strict=True)
            )
        plain = self.special and not any(map(fields.get, self.special))
        for wrong, message in () if plain else self.faults(_Cells(fields)):
            if wrong:
                raise InputError(message)
        self.check(fields)
        return fields

    def checked_rows(
        self, cells: Mapping[str, Column], owners: Indices, id_of: Callable[[int], str]
    ) -> tuple[Trades, Mask]:
        """The same for columns, and which rows the class would refuse."""
        columns, refused = {}, np.zeros(len(owners), bool)
        for name, term in self.terms.items():
            if cells[name].absent and self.defaults[name] is None:
                columns[name] = cells[name]
                continue
            columns[name], wrong = term.checked(cells[name])
            refused |= wrong
            if (default := self.defaults[name]) is self.NEEDED:
                refused |= ~columns[name].given
            elif default is not None:
                columns[name] = columns[name].filled(
                    Column.repeating(term.check(default), len(owners))
                )
        if self.linked:
            refused |= self._link(columns)
        plain = self.special and all(columns[name].absent for name in self.special)
        for wrong, _ in () if plain else self.faults(columns):
            refused |= wrong
        trades = Trades(columns, owners, id_of)
        if not refused.all():
            refused[~refused] = self.suspects(trades.where(~refused))
        return trades, refused

    def trades_of(
        self, positions: Sequence[Any], owners: Indices, id_of: Callable[[int], str]
    ) -> Trades:
        """The columns of positions that have been checked."""
        cells = {name: list(map(attrgetter(name), positions)) for name in self.terms}
        return Trades({name: Column.of(values) for name, values in cells.items()}, owners, id_of)

    def fields_of(self, trades: Trades) -> Iterator[dict[str, Any]]:
        """Each row's terms, as its class takes them."""
        every = np.arange(len(trades))
        for values in zip(*(trades[name].values(every) for name in self.terms), strict=True):
            cells = zip(self.terms.items(), values, strict=True)
            yield {
                name: None if cell is None else term.from_cell(cell) for (name, term), cell in cells
            }

    def _link(self, columns: dict[str, Column]) -> Mask:
        linked = [columns[name] for name in self.linked]
        examples, places = combinations(
            *(column.codes for column in linked), *(column.is_number for column in linked)
        )
        standard, refused = [], []
        for values in zip(*(column.values(examples) for column in linked), strict=True):
            try:
                standard.append(self.together(*(0.0 if type(x) is float else x for x in values)))
                refused.append(False)
            except InputError:
                standard.append(values)
                refused.append(True)
        for name, column, values in zip(
            self.linked, linked, zip(*standard, strict=True), strict=True
        ):
            if list(values) == column.values(examples):
                continue
            same = len(set(values)) == 1
            new = (
                Column.repeating(values[0], len(places))
                if same
                else Column.of(list(values)).at(places)
            )
            columns[name] = (
                Column(column.size, column.numbers).filled(new) if column.has_numbers else new
            )
        return np.array(refused)[places] if any(refused) else np.zeros(len(places), bool)


class _Cells:
    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, term: str) -> Cell:
        return Cell(self._fields[term])


@contextmanager
def alone(position: Position, kind: type[Position]) -> Iterator[Trades]:
    """One position as a table, for its own methods. What is wrong with it is an `InputError`."""
    try:
        yield _PRODUCT_OF[kind].trades_of([position], np.zeros(1, np.intp), lambda _: position.id)
    except PositionError as fault:
        raise fault.error from None


def product_behind(position: Position) -> Product:
    """The product of a position's class, or of the class that it derives from."""
    if own := _PRODUCT_OF.get(type(position)):
        return own
    return next(_PRODUCT_OF[kind] for kind in type(position).__mro__ if kind in _PRODUCT_OF)


def product_of(position: type) -> Product | None:
    """The product whose class this is. A subclass has none: it may have changed its legs."""
    return _PRODUCT_OF.get(position)
