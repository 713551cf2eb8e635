"""A book's delta, vega, curvature, jump to default and residual risk, as one table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fastrisk._base.checks import Ints, Mask, choice
from fastrisk._base.dates import DateLike
from fastrisk._base.threads import thread_count
from fastrisk.capital.frtb.grouping import group
from fastrisk.capital.frtb.labels import Interpreter, currency_code
from fastrisk.capital.frtb.rules import Choices, RulesLike, checked_choices, load_rules
from fastrisk.capital.frtb.trades.buckets import Profile
from fastrisk.capital.frtb.trades.bumping import BASIS_POINT, Bumper, Changes, Point, delta_grid
from fastrisk.capital.frtb.trades.grids import in_default, regridded, shares
from fastrisk.capital.frtb.trades.names import Directory, Doubts
from fastrisk.capital.frtb.trades.positions import Positions
from fastrisk.capital.frtb.trades.rows import COLUMNS, Heading, Rows
from fastrisk.capital.frtb.trades.subjects import Subject, Subjects
from fastrisk.errors import InputError
from fastrisk.market import Market
from fastrisk.portfolio import Portfolio
from fastrisk.portfolio.book import check_subjects, prepared_on
from fastrisk.portfolio.grouping import labels_in, values_of
from fastrisk.portfolio.prepared import table_of, valuation_of
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.products.columns import combinations


def sensitivities(
    book: Portfolio,
    market: Market,
    *,
    as_of: DateLike | None = None,
    by: str | Sequence[str] | None = None,
    reference: Any = None,
    exempt_domestic: bool = False,
    rules: RulesLike = None,
    choices: Choices | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """The table that `standardised` charges, from a book's trades (MAR21 to MAR23).

    Parameters
    ----------
    as_of
        By default the market's last day.
    by
        Labels to net the rows by, such as "desk", or none at all. By default each position has its
        own rows, with its TradeID and all its labels.
    reference : table, optional
        A row for each stock, commodity, issue or issuer: its `name`, and any of `issuer`,
        `sector`, `rating`, `size`, `economy` and `seniority`. Positions' labels may say the same.
    exempt_domestic
        Give sovereign debt a default weight of zero if it is in the base currency (MAR22.7).
    rules, choices
        As for `standardised`, which should be given the same. They set the tenors and the shocks.

    Returns
    -------
    DataFrame
        Amounts are in the book's base currency. ``attrs["notes"]`` repeats the warnings.

    Warns
    -----
    DataWarning
        Of each name that went to an "other" bucket, and of all else that had to be assumed.
    """
    check_subjects(book, market)
    figures, threads = load_rules(rules), thread_count(threads)
    base = currency_code(book.base, "base", figures)
    interpreter = Interpreter(figures, checked_choices(choices), base)
    choice(exempt_domestic, "exempt_domestic", (True, False))
    prepared = prepared_on(book, market, as_of, threads=threads)
    valuation, table, doubts = valuation_of(prepared), table_of(prepared), Doubts()
    directory = Directory(table, reference, figures, doubts)
    directory.learn(valuation.owners)
    bumper = Bumper(Subjects(valuation.market.table, directory), directory, interpreter, threads)
    positions = Positions(valuation, table, directory, doubts)
    groups, labels = _groups(table, valuation.owners, by)

    found = _Gathering(valuation, positions, groups, bumper, interpreter, doubts)
    found.add_deltas()
    found.add_fixed_spreads()
    found.add_options()
    found.add_equity_defaults()
    found.add_debt_defaults(_domestic(table, valuation) if exempt_domestic else None)
    found.add_residual_risks()
    frame = found.rows.frame(groups[found.examples], labels)
    frame.attrs["notes"] = doubts.warned()
    return frame


class _Gathering:
    """Positions of one group share a slot, unless they are in different debt."""

    def __init__(
        self,
        book: Valuation,
        positions: Positions,
        groups: Ints,
        bumper: Bumper,
        interpreter: Interpreter,
        doubts: Doubts,
    ) -> None:
        self._book, self._positions, self._bumper, self._doubts = book, positions, bumper, doubts
        self._rules, self.rows = interpreter.rules, Rows()
        self.examples, self._slots = combinations(groups, positions.debtor)
        self._on_grid = partial(regridded, book, partial(delta_grid, self._rules))
        self._whole = self._on_grid(Slots(self._slots, len(self.examples)))

    def add_deltas(self) -> None:
        found = self._bumper.deltas(self._whole)
        is_credit = np.array([key.subject.risk_class == "CSR_NS" for key in found.keys], bool)
        debtors = self._positions.debtor[self.examples][found.slot]
        self._add(found, "DELTA", np.where(is_credit[found.place], debtors, -1))

    def add_fixed_spreads(self) -> None:
        """A spread that is no factor is bumped in the payments that it discounts."""
        grid = self._rules["CSR_NS"]["tenors"]
        keys = [Point(Subject("CSR_NS", ""), f"{tenor:g}", "BOND") for tenor in grid]
        for rows, years, values in self._positions.payments:
            split = shares(years, grid)
            paid, places = np.nonzero(split * values[:, None])
            changes = values[paid] * np.expm1(-BASIS_POINT * split[paid, places] * years[paid])
            slots, debtors = self._slots[rows[paid]], self._positions.debtor[rows[paid]]
            found = Changes(keys, places.astype(np.int32), slots, changes / BASIS_POINT)
            self._add(found, "DELTA", debtors)

    def add_options(self) -> None:
        if not (optional := self._positions.optional).any():
            return
        slots = Slots(np.where(optional, self._slots, np.int32(-1)), len(self.examples))
        expiries = self._rules["vega"]["expiries"]
        by_expiry = regridded(self._book, lambda kind: expiries if kind.implied else None, slots)
        self._add(self._bumper.vegas(by_expiry), "VEGA")
        self._add(self._bumper.curvatures(self._whole.by(slots)), "CURV")

    def add_equity_defaults(self) -> None:
        if not self._bumper.reads_equity(self._whole):
            return
        positions = self._positions
        examples, places = combinations(self._slots, positions.ends, positions.changed_by_default)
        slots = Slots(places, len(examples))
        defaulted = in_default(self._whole, slots)
        found = self._bumper.equity_defaults(defaulted)
        # Losses run from today's value, which may count on dividends. A slot has one issuer then.
        lost = self._whole.by(slots).values - defaulted.values
        amounts = (
            found.amount + (lost / np.bincount(found.slot, minlength=len(lost)).clip(1))[found.slot]
        )
        for subject in found.keys:
            if subject.profile.sector == "index":
                self._doubts.add(
                    "Default risk is not looked through to the members of {}: an index is charged "
                    "as one obligor.",
                    subject.name,
                )
        headings = [self._obligor(subject.profile, "EQUITY") for subject in found.keys]
        owners = examples[found.slot]
        positions.doubt(
            "The end of {} is not known, so its default risk is scaled as that of shares is.",
            np.isin(places, found.slot) & positions.optional & (positions.ends == 0),
        )
        self.rows.add(headings, found.place, self._slots[owners], amounts, positions.ends[owners])

    def add_debt_defaults(self, domestic: Mask | None) -> None:
        """Gross jump to default, by MAR22.11: what is lost of the face, and the P&L so far."""
        positions, losses = self._positions, self._rules["DRC"]["loss_given_default"]
        held = np.flatnonzero((positions.debtor >= 0) & (positions.face != 0))
        is_domestic = np.zeros(len(held), bool) if domestic is None else domestic[held]
        examples, places = combinations(positions.debtor[held], is_domestic)
        headings = []
        for example in examples.tolist():
            profile = positions.debtors[positions.debtor[held[example]]]
            if is_domestic[example] and profile.obligor_bucket == "Sovereign":
                profile = profile._replace(rating="ZERO_RW")
            headings.append(self._obligor(profile, profile.seniority or "SENIOR"))
        face, lost = positions.face[held], np.array([losses[one.label2] for one in headings])
        jumps = lost[places] * face + positions.worth[held] - face
        jumps = np.where(face > 0, np.maximum(jumps, 0), np.minimum(jumps, 0))
        self.rows.add(headings, places, self._slots[held], jumps, positions.ends[held])

    def add_residual_risks(self) -> None:
        for risk_type, held, notionals in self._positions.residual_risks():
            if len(held):
                self.rows.add([Heading(risk_type)], 0 * held, self._slots[held], notionals)

    def _add(self, found: Changes[Point], measure: str, debtors: Ints | None = None) -> None:
        """Where `debtors` is not -1 it says whose risk an amount is, whatever curve was bumped."""
        debtors = np.full(len(found.place), -1, np.int32) if debtors is None else debtors
        pairs, headings = group(found.place, debtors + 1), []
        for place, debtor in zip(
            found.place[pairs.first].tolist(), debtors[pairs.first].tolist(), strict=True
        ):
            point = found.keys[place]
            if debtor >= 0:
                profile = self._positions.debtors[debtor]
                point = point._replace(subject=Subject("CSR_NS", profile.issuer, "", profile))
            headings.append(self._bumper.heading(point, measure))
        self.rows.add(headings, pairs.of_row, found.slot, found.amount)

    def _obligor(self, profile: Profile, seniority: str) -> Heading:
        if not profile.rating:
            self._doubts.add(
                "No rating is given for {}, so each counts as unrated.", profile.issuer
            )
        rating = profile.rating.upper() or "UNRATED"
        return Heading("DRC_NS", profile.issuer, profile.obligor_bucket, "", seniority, rating)


def _domestic(table: TradeTable, book: Valuation) -> Mask:
    """Which positions are in the base currency."""
    found = np.zeros(len(book.owners), bool)
    for product, trades in table.by_product(book.owners):
        if "currency" in product.terms:
            found[trades.owners - book.owners.start] = trades["currency"].equals(book.base)
    return found


def _groups(
    table: TradeTable, rows: range, by: str | Sequence[str] | None
) -> tuple[Ints, dict[str, Any]]:
    """Each position's group, and the labels of each group."""
    reserved = {name.casefold() for name in (*COLUMNS, "EndDate", "Amount", "Variant", "TradeID")}
    if by is None:
        labels: dict[str, Any] = {"TradeID": pd.Categorical(table.names(rows))}
        for name in table.label_names:
            if (column := table.label(name)) and name.replace("_", "").casefold() not in reserved:
                cells = pd.Categorical([*column.words, None])
                labels[name] = cells.take(column.codes[rows.start : rows.stop])
        return np.arange(len(rows), dtype=np.int32), labels
    names = labels_in(by)
    if clashes := [name for name in names if name.replace("_", "").casefold() in reserved]:
        raise InputError(f"by={clashes[0]!r} is also a column of the table; rename the label")
    found = {name: values_of(table, rows, name) for name in names}
    zeros = np.zeros(len(rows), np.int32)
    examples, groups = combinations(zeros, *(places for _, places in found.values()))
    return groups, {
        name: pd.Categorical(words).take(places[examples])
        for name, (words, places) in found.items()
    }
