"""The rules' bumps and shocks, by full revaluation of the legs that each touches (MAR21.19-28)."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from fastrisk._base.checks import Floats, Ints
from fastrisk.capital.frtb.grouping import group
from fastrisk.capital.frtb.labels import Interpreter, Labels
from fastrisk.capital.frtb.rules import Rules
from fastrisk.capital.frtb.trades.grids import has_maturities, shares
from fastrisk.capital.frtb.trades.names import Directory
from fastrisk.capital.frtb.trades.rows import Heading
from fastrisk.capital.frtb.trades.subjects import CURVE_CLASSES, Subject, Subjects, of_currency
from fastrisk.market.factors import FX, Factor, FactorKind
from fastrisk.pricing.sensitivities import STEP, Bumps, differentiate
from fastrisk.pricing.valuation import Valuation

BASIS_POINT, PERCENT = 1e-4, 0.01
_IN_PROPORTION = ("EQ", "COMM", "FX")
_NEARLY_ALL = 1 - 1e-10  # of a share's price is lost in default; an option's log needs the rest
_Key = TypeVar("_Key", bound=Hashable)


class Point(NamedTuple):
    """One of the rules' risk factors."""

    subject: Subject
    label1: str = ""
    label2: str = ""


@dataclass(frozen=True)
class Changes(Generic[_Key]):
    """Amounts, each of one slot and of the key at its `place` among `keys`."""

    keys: list[_Key]
    place: Ints
    slot: Ints
    amount: Floats


class _Plan(Generic[_Key]):
    """Named bumps, each a change of level in some of a book's factors."""

    def __init__(self, book: Valuation, threads: int) -> None:
        self._book, self._threads = book, threads
        self._numbers: dict[_Key, int] = {}
        self._steps: dict[tuple[int, int], float] = {}

    def add(self, key: _Key, factor: int, step: float) -> None:
        self._steps[self._numbers.setdefault(key, len(self._numbers)), factor] = step

    def run(self, once: bool = True) -> Changes[_Key]:
        """Each slot's change in value under each bump; or without `once`, its derivative."""
        if not self._steps:
            return Changes([], np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
        numbers, factors = np.array(list(self._steps), np.intp).T
        steps = np.array(list(self._steps.values()))
        bumps = Bumps(self._book, numbers, factors, steps, second=False, shifts=True, once=once)
        found = differentiate(self._book, bumps, self._threads)
        return Changes(list(self._numbers), found.bump, found.slot, found.value)


def delta_grid(rules: Rules, kind: FactorKind) -> Floats | None:
    return rules[CURVE_CLASSES[kind]]["tenors"] if kind in CURVE_CLASSES else None


def bump_size(subject: Subject) -> float:
    return PERCENT if subject.risk_class in _IN_PROPORTION else BASIS_POINT


class Bumper:
    """Finds the sensitivities of books that are on the rules' grids."""

    def __init__(
        self, subjects: Subjects, directory: Directory, interpreter: Interpreter, threads: int
    ) -> None:
        self._subjects, self._directory, self._threads = subjects, directory, threads
        self._rules, self._base, choices = interpreter.rules, interpreter.base, interpreter.choices
        if not choices.relief_on_curvature:
            choices = replace(choices, girr_relief=False, fx_relief=False)
        self._weights = Interpreter(self._rules, choices, self._base)
        self._shares: dict[tuple[str, float], list[tuple[str, float]]] = {}

    def heading(self, point: Point, measure: str) -> Heading:
        risk_class, name, _, profile = point.subject
        bucket = self._directory.bucket(profile, risk_class) if profile.issuer else ""
        rating = profile.rating.upper() if risk_class == "CSR_NS" else ""
        return Heading(f"{risk_class}_{measure}", name, bucket, point.label1, point.label2, rating)

    def deltas(self, book: Valuation) -> Changes[Point]:
        plan = _Plan[Point](book, self._threads)
        for number, factor, subject, power in self._underlyings(book):
            has_tenors = "tenors" in self._rules[subject.risk_class]
            tenors = self._split(subject.risk_class, factor.years) if has_tenors else [("", 1.0)]
            for tenor, share in tenors:
                step = _step(subject, book.levels[number], share * bump_size(subject), power)
                plan.add(Point(subject, tenor, subject.basis), number, step)
        found = _without_rounding(plan.run())
        sizes = np.array([bump_size(point.subject) for point in found.keys])
        return replace(found, amount=found.amount / sizes[found.place])

    def vegas(self, book: Valuation) -> Changes[Point]:
        """By a share of all the quotes of an expiry, so that a smile keeps its proportions."""
        plan, table = _Plan[Point](book, self._threads), book.market.table
        for number, column in enumerate(book.columns.tolist()):
            factor, kind = table.factors[column], table.kinds[column]
            if not kind.implied:
                continue
            subject, maturities = self._subjects.of(factor), [("", 1.0)]
            if subject.risk_class == "GIRR":  # a caplet's underlying is the shortest
                maturities = self._split("vega", factor.across if has_maturities(kind) else 0.0)
            for expiry, share in self._split("vega", factor.years):
                for maturity, part in maturities:
                    step = STEP * share * part * book.levels[number]
                    plan.add(Point(subject, expiry, maturity), number, step)
        found = _without_rounding(plan.run(once=False))
        return replace(found, amount=found.amount / STEP)

    def curvatures(self, book: Valuation) -> Changes[Point]:
        """CVR of MAR21.5: the loss under each shock, less what the book's own deltas explain."""
        plan = _Plan[Point](book, self._threads)
        shocks: dict[Subject, float] = {}
        for number, _, subject, power in self._underlyings(book):
            if (subject := subject._replace(basis="")) not in shocks:
                shocks[subject] = self._shock(subject)
            for side, sign in ("UP", 1), ("DOWN", -1):
                step = _step(subject, book.levels[number], sign * shocks[subject], power)
                plan.add(Point(subject, side), number, step)
        shocked, deltas = plan.run(), self.deltas(book)
        # The keys come in pairs, up and then down, in the order of `shocks`.
        numbers = {subject: number for number, subject in enumerate(shocks)}
        of_deltas = [numbers[point.subject._replace(basis="")] for point in deltas.keys]
        subjects = np.append(shocked.place // 2, np.array(of_deltas, np.int32)[deltas.place])
        slots = np.append(shocked.slot, deltas.slot)
        pairs = group(slots, subjects)
        count, split = len(pairs.first), len(shocked.slot)
        cells = 2 * pairs.of_row[:split] + shocked.place % 2
        changes = np.bincount(cells, shocked.amount, 2 * count).reshape(count, 2)
        subjects, slots = subjects[pairs.first], slots[pairs.first]
        explained = np.bincount(pairs.of_row[split:], deltas.amount, count)
        explained = explained * np.array(list(shocks.values()))[subjects]
        losses = explained[:, None] * [1, -1] - changes
        # Where the value is linear, as it is in the rate that converts it, only rounding is left.
        kept = np.abs(losses).max(axis=1, initial=0) > 1e-9 * np.abs(explained)
        places = 2 * subjects[kept, None] + np.array([0, 1], np.int32)
        return Changes(shocked.keys, places.ravel(), slots[kept].repeat(2), losses[kept].ravel())

    def reads_equity(self, book: Valuation) -> bool:
        return any(subject.risk_class == "EQ" for _, _, subject, _ in self._underlyings(book))

    def equity_defaults(self, book: Valuation) -> Changes[Subject]:
        """Each slot's loss if one issuer's shares become worthless."""
        plan = _Plan[Subject](book, self._threads)
        for number, _, subject, _ in self._underlyings(book):
            if subject.risk_class == "EQ":
                plan.add(subject, number, -_NEARLY_ALL * book.levels[number])
        found = plan.run()
        return replace(found, amount=-found.amount / _NEARLY_ALL)

    def _underlyings(self, book: Valuation) -> Iterator[tuple[int, Factor, Subject, int]]:
        """Each factor that has a delta, with a subject that moves it, and to what power.

        A currency moves against all others, so it moves every pair that it is in.
        """
        table, onshore = book.market.table, self._rules["currencies"]["offshore"]
        for number, column in enumerate(book.columns.tolist()):
            factor, kind = table.factors[column], table.kinds[column]
            if kind is FX:
                pair = [
                    onshore.get(code, code) for code in (factor.subject[:3], factor.subject[3:])
                ]
                for currency, power in zip(pair, (1, -1), strict=True):
                    if currency != self._base and pair[0] != pair[1]:
                        yield number, factor, of_currency(currency), power
            elif not kind.implied:
                yield number, factor, self._subjects.of(factor), 1

    def _split(self, section: str, years: float) -> list[tuple[str, float]]:
        """The tenors of a grid on either side of a time, and the share of each."""
        if (section, years) not in self._shares:
            grid = self._rules[section]["expiries" if section == "vega" else "tenors"]
            parts = zip(grid.tolist(), shares([years], grid)[0].tolist(), strict=True)
            self._shares[section, years] = [(f"{at:g}", part) for at, part in parts if part > 1e-9]
        return self._shares[section, years]

    def _shock(self, subject: Subject) -> float:
        """The highest delta weight of its bucket (MAR21.98 and 21.99)."""
        risk_type, name, bucket, _, _, rating = self.heading(Point(subject), "DELTA")
        basis = "SPOT" if subject.risk_class == "EQ" else "BOND"
        tenors = self._rules[subject.risk_class].get("tenors", [0])
        return max(
            self._weights.place(Labels(risk_type, name, bucket, f"{at:g}", basis, rating, "", ""))[
                1
            ]
            for at in tenors
        )


def _step(subject: Subject, level: float, size: float, power: int) -> float:
    return level * ((1 + size) ** power - 1) if subject.risk_class in _IN_PROPORTION else size


def _without_rounding(found: Changes[Point]) -> Changes[Point]:
    """Without what a bump leaves where it cancels, as in the currency that a cross rate passes."""
    sizes = np.abs(found.amount)
    kept = sizes > 1e-11 * np.bincount(found.slot, sizes)[found.slot]
    return Changes(found.keys, found.place[kept], found.slot[kept], found.amount[kept])
