"""What the rules need to know of each position beside its value: its debt, and its optionality."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fastrisk._base.checks import Floats, Indices, Mask, choice
from fastrisk.capital.frtb.trades.buckets import Profile
from fastrisk.capital.frtb.trades.names import Directory, Doubts
from fastrisk.capital.frtb.trades.subjects import CURVE_CLASSES
from fastrisk.errors import InputError
from fastrisk.portfolio.table import TradeTable
from fastrisk.pricing.custom import EXPIRY, Batch
from fastrisk.pricing.formula import FORMULA
from fastrisk.pricing.kind import PositionError
from fastrisk.pricing.linear import FLOW
from fastrisk.pricing.valuation import Slots, Valuation
from fastrisk.products.equivalents import Payments
from fastrisk.products.product import Product, Trades

_RESIDUAL_RISKS = ("none", "other", "exotic")


class Positions:
    """Arrays with an entry for each of a day's positions. Amounts are in the base currency.

    Attributes
    ----------
    optional
        Whether it has an option or a formula, and so has curvature.
    on_spread
        Whether a leg reads a credit spread from the market.
    ends
        The day on which its last leg is due; 0 for a holding, which never is.
    changed_by_default
        If default would change its legs' key, a number that only such legs share; else -1.
    debtors, debtor
        The profiles of the debt in the book, and each position's place among them, or -1.
    face, worth
        Of that debt, long positive.
    payments
        Of the debt whose spread is fixed. Their rows are positions.
    """

    def __init__(
        self, book: Valuation, table: TradeTable, directory: Directory, doubts: Doubts
    ) -> None:
        self._book, self._table, self._doubts = book, table, doubts
        size = len(book.owners)
        self.optional, self.on_spread, self._with_spread, self._unsaid = np.zeros((4, size), bool)
        self.face, self.worth, self._residual = np.zeros((3, size))
        self.ends, self.debtor = np.zeros(size, np.int32), np.full(size, -1, np.int32)
        self.changed_by_default = np.full(size, -1, np.int32)
        self.debtors: list[Profile] = []
        self.payments: list[Payments] = []
        self._read_legs()
        for _, leg in book.book.formulas.get(book.day, ()):
            if isinstance(leg, Batch) and EXPIRY in leg.dates:
                days = book.day + np.rint(365 * leg.numbers[EXPIRY])
                self.ends[leg.owners - book.owners.start] = days
        values = None
        for product, trades in table.by_product(book.owners):
            if type(product).debts is not Product.debts:
                values = book.by(Slots.each(size)).values if values is None else values
                self._read_debts(product, trades, values, directory)
        self.doubt(
            "Default risk, and the credit delta of any fixed spread, are left out for {}: the "
            "legs bear a spread, but no product says whose debt they are. Add those rows yourself.",
            (self.on_spread | self._with_spread) & (self.debtor < 0),
        )

    def doubt(self, message: str, chosen: Mask, doubts: Doubts | None = None) -> None:
        """Warn of some positions by name."""
        if chosen.any():
            names = self._table.names(self._book.owners)
            (doubts or self._doubts).add(
                message, *(names[i] for i in np.flatnonzero(chosen).tolist())
            )

    def residual_risks(self) -> Iterator[tuple[str, Indices, Floats]]:
        """Each risk type of the add-on, its positions, and their notionals. Labels prevail."""
        owners = np.arange(self._book.owners.start, self._book.owners.stop)
        notionals, risks = self._residual.copy(), np.full(len(owners), -1)
        if (label := self._table.label("residual_risk")) is not None:
            risks = label.at(owners).lookup(_residual_risk, int, -1)
        if (label := self._table.label("residual_notional")) is not None:
            stated = label.at(owners).lookup(_notional, float, np.nan)
            notionals = np.where(np.isnan(stated), notionals, stated)
        for position in np.flatnonzero((risks > 0) & (notionals == 0))[:1]:
            reason = InputError("its residual_risk needs a label residual_notional")
            raise self._book.blame(position, reason)
        self.doubt(
            "No residual risk is charged for {}, whose legs do not say if they have any. Label "
            "such a position with residual_risk: none, other or exotic.",
            self._unsaid & (risks < 0) & (notionals == 0),
        )
        for risk_type, chosen in (
            ("RRAO_01_PERCENT", abs(risks) == 1),
            ("RRAO_1_PERCENT", risks == 2),
        ):
            positions = np.flatnonzero(chosen & (notionals != 0))
            yield risk_type, positions, notionals[positions]

    def _to_base(self, currency: str) -> float:
        return self._book.today.spot(currency + self._book.base)

    def _read_legs(self) -> None:
        book = self._book
        kinds = [book.market.table.kinds[column] for column in book.columns.tolist()]
        read = {
            (kind, key): {kinds[number] for numbers in inputs for number in numbers}
            for kind, key, inputs in book.reads()
        }
        for kind in (table.kind for table in book.book.tables):
            for legs in book.legs(kind):
                owners, inputs = legs.owner, read.get((kind, legs.key), set())
                self.on_spread[owners] |= any(CURVE_CLASSES.get(k) == "CSR_NS" for k in inputs)
                if kind.in_default(legs.key) != legs.key:
                    self.changed_by_default[owners] = owners[0]
                if kind is FLOW:
                    self._with_spread[owners[legs.terms["spread"] != 0]] = True
                days = book.day + np.rint(365 * legs.years).astype(np.int32)
                is_option = kind.vanilla or any(k.implied for k in inputs)
                is_dated = (legs.years > 0) | (is_option and kind is not FORMULA)
                np.maximum.at(self.ends, owners, days * is_dated)
                if not (is_option or kind is FORMULA):
                    continue
                self.optional[owners] = True
                if (notionals := kind.residual_notionals(legs, book.today)) is None:
                    self._unsaid[owners] = True
                elif notionals.any():  # legs of one position are parts of one contract
                    in_base = np.abs(notionals) * self._to_base(legs.key.currency)
                    np.maximum.at(self._residual, owners, in_base)

    def _read_debts(
        self, product: Product, trades: Trades, values: Floats, directory: Directory
    ) -> None:
        book = self._book
        places = trades.owners - book.owners.start
        currencies, own = trades.distinct(str, "currency")
        to_base = np.array([*map(self._to_base, currencies)])[own]
        try:
            debts = product.debts(trades, book.today, values[places] / to_base)
        except PositionError as fault:
            raise book.blame(places[fault.owner], fault.error) from None
        if debts is None:
            return
        self.face[places], self.worth[places] = debts.notional * to_base, debts.value * to_base
        self.ends[places] = debts.due
        profiles, codes = directory.debtors(trades, debts.names)
        self.debtor[places] = len(self.debtors) + codes
        self.debtors += profiles
        unnamed = places[np.array([not profile.issuer for profile in profiles])[codes]]
        names = self._table.names(book.owners) if len(unnamed) else ()
        for place in unnamed.tolist():
            self.debtors.append(self.debtors[self.debtor[place]]._replace(issuer=names[place]))
            self.debtor[place] = len(self.debtors) - 1
            self._doubts.add("No issuer is named for {}, so each is its own.", names[place])

        fixed, paid = ~self.on_spread[places], np.zeros(len(places))
        if debts.payments is not None:
            rows, years, worth = debts.payments
            kept, worth = fixed[rows], worth * to_base[rows]
            self.payments.append(Payments(places[rows[kept]], years[kept], worth[kept]))
            paid += np.bincount(rows, worth, len(places))
        astray = np.abs(paid - values[places]) > 1e-6 * np.abs(self.face[places])
        for place in places[fixed & astray][:1]:
            reason = "its legs are not the payments of its terms, so its credit delta is unknown"
            raise book.blame(place, InputError(reason))


def _residual_risk(word: str) -> int:
    word = word.strip().lower()
    return _RESIDUAL_RISKS.index(choice(word, "residual_risk", _RESIDUAL_RISKS)) if word else -1


def _notional(word: str) -> float:
    try:
        notional = abs(float(word or "nan"))
    except ValueError:
        notional = np.inf
    if notional == np.inf:
        raise InputError(f"residual_notional must be a number; got {word!r}")
    return notional
