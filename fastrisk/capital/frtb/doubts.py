"""What can be charged as it stands, but is more likely a mistake in the table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from fastrisk.capital.frtb.factors import Exposures
from fastrisk.capital.frtb.grouping import Ints, group
from fastrisk.capital.frtb.labels import RISK_TYPES
from fastrisk.capital.frtb.rules import NAMED_CLASSES, Rules


def about_names(names: Mapping[str, int]) -> Iterator[str]:
    if len({name.upper() for name in names}) == len(names):
        return
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.upper(), name)) != name:
            yield (
                f"Some qualifiers differ only in case, such as {other!r} and {name!r}. They are "
                "taken as different names."
            )
            return


def about(exposures: Exposures, names: Mapping[str, int], rules: Rules) -> Iterator[str]:
    """Doubts about the factors of one risk type in one portfolio."""
    risk_type, name, bucket = exposures.risk_type, exposures.name, exposures.bucket
    risk_class, measure = RISK_TYPES[risk_type]

    def counted(found: Ints) -> str:
        example = list(names)[name[found[0]]] or exposures.buckets[bucket[found[0]]]
        return f"{len(found):,} of the qualifiers, such as {example!r},"

    if risk_class in (*NAMED_CLASSES, "DRC_NS", "DRC_SNC"):
        kept = np.arange(len(name))
        if risk_class in NAMED_CLASSES:  # a bank's covered bonds have a bucket of their own
            numbers = np.array([int(number) - 1 for number in exposures.buckets])
            kept = kept[~rules[risk_class]["covered_buckets"][numbers][bucket]]
        if len(found := kept[_varying(name[kept], bucket[kept])]):
            yield (
                f"In {risk_type}, {counted(found)} came in more than one bucket. Their rows are "
                "not netted across buckets."
            )
    if measure == "curvature":
        factors = group(bucket, name)
        if len(found := factors.first[np.bincount(factors.of_row) == 1]):
            yield f"In {risk_type}, {counted(found)} had only one of UP and DOWN. The other is 0."
    if measure == "default":
        positions = group(bucket, name, exposures.basis).of_row
        weights = np.unique(exposures.default_weight, return_inverse=True)[1]
        if len(found := _varying(positions, weights)):
            yield (
                f"In {risk_type}, {counted(found)} had more than one weight in CreditQuality. "
                "Rows of different weights are not netted."
            )
        if (largest := exposures.default_weight.max()) > 1:
            yield (
                f"{risk_type} has weights of up to {largest:g}, which charge more than default "
                'would lose. If they are risk weights, use Choices(securitisation_weights="rwa").'
            )


def _varying(keys: Ints, values: Ints) -> Ints:
    """One position for each key that has more than one value."""
    one_of = np.empty(keys.max(initial=0) + 1, np.int64)
    one_of[keys] = values
    odd = np.flatnonzero(one_of[keys] != values)
    return odd[group(keys[odd]).first]
