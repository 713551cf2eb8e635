"""From bonds' payments to legs, and to the capital rules' positions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from fastrisk._base.checks import Floats, Indices, Ints
from fastrisk.market.levels import Levels
from fastrisk.pricing.credit import RISKY_FLOATING, RISKY_FLOW, Issuer, Projected
from fastrisk.pricing.kind import Legs, PositionError
from fastrisk.pricing.linear import FLOW, Discounting
from fastrisk.products.accruals import unknown
from fastrisk.products.bond_flows import Amounts, BondFlows, by_index
from fastrisk.products.equivalents import Debts, Issues, Notionals, Payments
from fastrisk.products.issues import Netting
from fastrisk.products.product import Trades


@contextmanager
def _among(rows: Indices) -> Iterator[None]:
    try:
        yield
    except PositionError as fault:
        raise PositionError(rows[fault.owner], fault.error) from None


def legs_of(trades: Trades, market: Levels, today: Ints) -> Iterator[Legs]:
    """The legs that serve from the days in `today` on."""
    for rows, own in by_index(trades):
        with _among(rows):
            flows = BondFlows(own, market, today[rows])
            for payments in flows.payments():
                for legs in _legs(own, flows, payments):
                    yield legs if own is trades else replace(legs, owner=rows[legs.owner])


def _legs(trades: Trades, flows: BondFlows, payments: Amounts) -> Iterator[Legs]:
    s = flows.schedules
    bond, due = s.bond[payments.places], s.dates[payments.places]
    amount = payments.amounts * (trades["quantity"].numbers * s.outstanding)[bond]
    issuers, places = trades.distinct(Issuer, "currency", "discount_curve", "spread_curve")
    legs = Legs(
        kind=RISKY_FLOW,
        keys=issuers,
        market=places[bond],
        owner=bond,
        amount=amount,
        terms=[flows.spreads[bond]],
        due=due,
        first=payments.first,
        last=payments.last,
    )
    if payments.start is not None:
        keys = [
            Projected(currency, curve, name, s.index.name if s.index else "")
            for currency, curve, name in issuers
        ]
        terms = [(payments.start - due).astype(float), 0.0, payments.base, *legs.terms]
        yield replace(legs, kind=RISKY_FLOATING, keys=keys, terms=terms)
        return
    if s.index and (gap := np.isnan(amount)).any():
        factor, first = f"fixing:{s.index.currency}:{s.index.name}", np.asarray(legs.first)[gap]
        lacking = unknown(s.index.currency, factor, bond[gap], first - 1, first, due[gap])
        yield replace(lacking, last=payments.last[gap])
        legs = legs.where(~gap)
    plain = replace(legs, kind=FLOW, keys=[Discounting(*issuer[:2]) for issuer in legs.keys])
    if not any(issuer.name for issuer in issuers):
        yield plain
        return
    own = np.array([bool(issuer.name) for issuer in legs.keys], bool)[np.asarray(legs.market)]
    yield legs.where(own)
    yield plain.where(~own)


def equivalents_of(
    trades: Trades, market: Levels, day: int, values: Floats, shared: list[str]
) -> Iterator[Notionals | Issues]:
    """Each issue's net position. `shared` are the terms that positions in one issue have alike."""
    net = Netting(trades, trades["underlying"].values(np.arange(len(trades))), shared)
    maturity, repricing = np.empty((2, len(trades)), np.int32)
    coupon, duration = np.empty((2, len(trades)))
    for rows, own in by_index(trades):
        with _among(rows):
            flows = BondFlows(own, market, np.full(len(rows), day, np.int32))
            maturity[rows], repricing[rows] = flows.schedules.maturity, flows.repricing
            face = own["quantity"].numbers * flows.schedules.outstanding
            coupon[rows], duration[rows] = flows.coupon, flows.durations(values[rows] / face)
    yield (issues := net.issues(values, maturity))
    yield Notionals(
        row=net.rows,
        currency=issues.currency,
        amount=issues.amount,
        due=repricing[net.rows],
        coupon=coupon[net.rows],
        duration=duration[net.rows],
        name=net.names,
        netted=net.others,
    )


def debts_of(trades: Trades, market: Levels, day: int, values: Floats) -> Debts:
    """What each holding stands to lose in a default, and its payments."""
    face, maturity, parts = np.empty(len(trades)), np.empty(len(trades), np.int32), []
    for rows, own in by_index(trades):
        with _among(rows):
            flows = BondFlows(own, market, np.full(len(rows), day, np.int32))
            s = flows.schedules
            face[rows], maturity[rows] = own["quantity"].numbers * s.outstanding, s.maturity
            parts.append((rows[s.bond], s.times, face[rows][s.bond] * flows.present_values()))
    payments = Payments._make(np.concatenate(field) for field in zip(*parts, strict=True))
    return Debts(face, values, maturity, ("underlying", "spread_curve"), payments)
