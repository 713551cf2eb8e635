"""Sensitivities netted to risk factors, and the shapes that the charges take and give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastrisk._base.checks import Floats
from fastrisk.capital.frtb.grouping import Ints, group
from fastrisk.capital.frtb.labels import RISK_TYPES, Place

SCENARIOS = ("low", "medium", "high")


class Factors(NamedTuple):
    """Amounts by place and name, in one or more portfolios that are charged apart."""

    portfolio: Ints
    place: Ints
    name: Ints
    amount: Floats

    def take(self, index: Ints | slice) -> Factors:
        return Factors(
            self.portfolio[index], self.place[index], self.name[index], self.amount[index]
        )

    def followed_by(self, more: Factors) -> Factors:
        return Factors._make(np.concatenate(pair) for pair in zip(self, more, strict=True))

    def netted(self) -> tuple[Factors, Ints]:
        """One entry for each risk factor of each portfolio, and where each entry here went."""
        groups = group(self.place, self.name, self.portfolio)
        return self.take(groups.first)._replace(amount=groups.sum(self.amount)), groups.of_row


@dataclass(frozen=True)
class Exposures:
    """The netted factors of one risk type. `bucket` counts along `buckets`.

    Delta, vega and residual amounts are weighted. A jump to default is scaled for maturity.
    """

    risk_type: str
    portfolios: int
    buckets: list[str]
    portfolio: Ints
    bucket: Ints
    name: Ints
    basis: Ints
    point: Ints
    default_weight: Floats
    amount: Floats

    @property
    def cell(self) -> Ints:
        """Each factor's position in a flattened array of `shape`."""
        return self.portfolio * len(self.buckets) + self.bucket

    @property
    def shape(self) -> tuple[int, int]:
        return self.portfolios, len(self.buckets)


class Outcome(NamedTuple):
    """The charge for one risk type. The first axis of each array is the correlation scenario.

    Attributes
    ----------
    charge : (3, portfolios)
    gradient : (3, factors)
        The change in the charge for a unit of each factor's amount. Every charge doubles when all
        amounts do, so the amounts times the gradient add up to it (Euler's theorem).
    bucket_charge, bucket_sum : (3, portfolios, buckets)
        K and S in the rules.
    fell_back : (3, portfolios)
        Whether the sum under the root was negative, so that MAR21.4(5)(b) applied.
    """

    charge: Floats
    gradient: Floats
    bucket_charge: Floats
    bucket_sum: Floats
    fell_back: NDArray[np.bool_] | None = None


class Places:
    """A list of places, as columns."""

    def __init__(self, places: Sequence[Place]) -> None:
        self.listed = places
        order = {risk_type: number for number, risk_type in enumerate(RISK_TYPES)}
        bases: dict[str, int] = {}
        self.buckets: dict[str, list[str]] = {}
        positions = {}
        for risk_type, bucket in sorted({(p.risk_type, p.bucket) for p in places}, key=_natural):
            positions[risk_type, bucket] = len(self.buckets.setdefault(risk_type, []))
            self.buckets[risk_type].append(bucket)
        self.risk_type = np.array([order[p.risk_type] for p in places], np.int8)
        self.bucket = np.array([positions[p.risk_type, p.bucket] for p in places], np.int64)
        self.basis = np.array([bases.setdefault(p.basis, len(bases)) for p in places], np.int64)
        self.point = np.array([p.point for p in places], np.int64)
        self.default_weight = np.array([p.default_weight for p in places], np.float64)

    def split(self, factors: Factors, portfolios: int) -> Iterator[tuple[Ints, Exposures]]:
        """For each risk type that `factors` have, which of them are its own, and their columns."""
        types = self.risk_type[factors.place]
        ends = np.cumsum(np.bincount(types, minlength=len(RISK_TYPES)))
        runs = np.split(np.argsort(types, kind="stable"), ends[:-1])
        for risk_type, index in zip(RISK_TYPES, runs, strict=True):
            if not len(index):
                continue
            own = factors.take(index)
            exposures = Exposures(
                risk_type=risk_type,
                portfolios=portfolios,
                buckets=self.buckets[risk_type],
                portfolio=own.portfolio,
                bucket=self.bucket[own.place],
                name=own.name,
                basis=self.basis[own.place],
                point=self.point[own.place],
                default_weight=self.default_weight[own.place],
                amount=own.amount,
            )
            yield index, exposures


def bucket_order(bucket: str) -> str:
    """A key that sorts bucket 2 before bucket 10."""
    return bucket.zfill(9) if bucket.isdigit() else bucket


def _natural(pair: tuple[str, str]) -> str:
    return bucket_order(pair[1])
