"""What the labels of a row mean: where it is netted, and with what weight."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

from fastrisk._base.checks import Floats
from fastrisk.capital.frtb.rules import NAMED_CLASSES, Choices, Rules
from fastrisk.errors import InputError


class RiskType(NamedTuple):
    risk_class: str
    measure: str


CURRENCY_CLASSES = ("GIRR", "FX")
RISK_TYPES = {
    **{
        f"{risk_class}_{suffix}": RiskType(risk_class, measure)
        for risk_class in ("GIRR", *NAMED_CLASSES, "FX")
        for suffix, measure in (("DELTA", "delta"), ("VEGA", "vega"), ("CURV", "curvature"))
    },
    **{name: RiskType(name, "default") for name in ("DRC_NS", "DRC_SNC", "DRC_SC")},
    "RRAO_1_PERCENT": RiskType("RRAO", "residual"),
    "RRAO_01_PERCENT": RiskType("RRAO", "residual"),
}
SENIORITIES = ("COVERED", "SENIOR", "NON-SENIOR", "EQUITY")
UP, DOWN = 0, 1
# GIRR points that follow the tenors of the grid.
FLAT_CURVES = ("INFL", "XCCY")

_SENIORITY_OF = {name.replace("-", ""): rank for rank, name in enumerate(SENIORITIES)}
_OBLIGOR_BUCKETS = {
    "CORPORATE": "corporate",
    "SOVEREIGN": "sovereign",
    "MUNICIPAL": "local government",
    "LOCALGOVERNMENT": "local government",
}
_RATING_SYNONYMS = {"CC": "CCC", "C": "CCC", "D": "DEFAULTED", "NR": "UNRATED"}
METALS = ("XAU", "XAG", "XPT", "XPD")
_AMOUNTS = {
    "delta": "the sensitivity",
    "vega": "vega times volatility",
    "curvature": "the curvature risk CVR",
    "default": "the gross jump to default",
    "residual": "the notional",
}
_VARIANTS = {"delta": "1", "vega": "1", "curvature": "1A", "residual": "1", "DRC_NS": "2"}


class Labels(NamedTuple):
    """The cells of a row, in capitals. `currency` is the qualifier, read only for GIRR and FX."""

    risk_type: str
    currency: str
    bucket: str
    label1: str
    label2: str
    quality: str
    covered: str
    variant: str


class Place(NamedTuple):
    """A risk factor but for its name. Rows of one place and one name are netted.

    `basis` is the curve, bond or CDS, spot or repo, delivery location, or tranche. `point` counts
    along the tenors, expiries, directions or seniorities. `default_weight` applies after netting.
    """

    risk_type: str
    bucket: str
    basis: str = ""
    point: int = 0
    default_weight: float = 0.0


def currency_code(cell: str, what: str, rules: Rules) -> str:
    """The currency that has the bucket: the onshore one, if `cell` is offshore."""
    if not (len(cell) == 3 and cell.isascii() and cell.isalpha()):
        raise InputError(f"{what} must be a currency, such as USD; got {cell!r}")
    onshore: str = rules["currencies"]["offshore"].get(cell, cell)
    return onshore


class Interpreter:
    """Turns labels into a place and the weight that applies before netting."""

    def __init__(self, rules: Rules, choices: Choices, base: str) -> None:
        self.rules, self.choices, self.base = rules, choices, base
        grids = {name: rules[name].get("tenors") for name in ("GIRR", *NAMED_CLASSES)}
        self._tenors = {name: _points(grid) for name, grid in grids.items() if grid is not None}
        self._expiries = _points(rules["vega"]["expiries"])

    def place(self, row: Labels) -> tuple[Place, float]:
        if row.risk_type not in RISK_TYPES:
            raise InputError(
                f"unknown RiskType {row.risk_type!r}. It must be GIRR, {', '.join(NAMED_CLASSES)} "
                "or FX with _DELTA, _VEGA or _CURV, or DRC_NS, DRC_SNC, DRC_SC, RRAO_1_PERCENT "
                "or RRAO_01_PERCENT"
            )
        risk_class, measure = RISK_TYPES[row.risk_type]
        if row.variant and row.variant != _VARIANTS.get(measure, _VARIANTS.get(risk_class)):
            raise InputError(
                f"Variant {row.variant!r} of {row.risk_type} is not supported. "
                f"If Amount is {_AMOUNTS[measure]}, leave Variant blank"
            )
        if measure == "residual":
            kind = "exotic" if row.risk_type == "RRAO_1_PERCENT" else "other"
            return Place(row.risk_type, kind), self.rules["RRAO"][kind]
        if measure == "default":
            return self._default(row), 1.0
        bucket = self._bucket(row, risk_class, measure)
        if measure == "curvature":
            return Place(row.risk_type, bucket, point=_direction(row)), 1.0
        if measure == "vega":
            return self._vega(row, risk_class, bucket)
        if risk_class == "GIRR":
            return self._rate_delta(row, bucket)
        if risk_class == "FX":
            return Place(row.risk_type, bucket), self.fx_weight(bucket)
        return self._named_delta(row, risk_class, bucket)

    def fx_weight(self, currency: str) -> float:
        fx = self.rules["FX"]
        relieved = self.choices.fx_relief and {currency, self.base} <= fx["relief"]
        return float(fx["weight"] / math.sqrt(2) if relieved else fx["weight"])

    def _bucket(self, row: Labels, risk_class: str, measure: str) -> str:
        if risk_class in NAMED_CLASSES:
            count, number = len(self.rules[risk_class]["weights"]), _number(row.bucket)
            if not (1 <= number <= count and number.is_integer()):
                raise InputError(
                    f"unknown Bucket {row.bucket!r} for {row.risk_type}: it must be 1 to {count}"
                )
            return str(int(number))
        # A number here is a flag for liquid currencies, which the rules know better.
        if row.bucket not in ("", row.currency) and math.isnan(_number(row.bucket)):
            raise InputError(
                f"unknown Bucket {row.bucket!r} for {row.risk_type}: leave it blank, as the "
                f"bucket is the currency in Qualifier, here {row.currency!r}"
            )
        if risk_class == "GIRR":
            return currency_code(row.currency, f"the Qualifier of {row.risk_type}", self.rules)
        if measure == "vega":
            return self._pair(row)
        currency = self._fx_currency(row.currency, row)
        if currency == self.base:
            raise InputError(f"{currency} is the base currency, so it has no {row.risk_type}")
        return currency

    def _fx_currency(self, cell: str, row: Labels) -> str:
        if cell in METALS:
            raise InputError(f"{cell} is a precious metal, which belongs in COMM and not in FX")
        return currency_code(cell, f"the Qualifier of {row.risk_type}", self.rules)

    def _pair(self, row: Labels) -> str:
        match = re.fullmatch(r"([A-Z]{3})[/ _-]?([A-Z]{3})", row.currency)
        if not match or match[1] == match[2]:
            raise InputError(
                f"the Qualifier of FX_VEGA must be a pair, such as EURUSD; got {row.currency!r}"
            )
        pair = [self._fx_currency(currency, row) for currency in match.groups()]
        return "".join(sorted(pair) if self.choices.merge_inverse_pairs else pair)

    def _rate_delta(self, row: Labels, currency: str) -> tuple[Place, float]:
        girr = self.rules["GIRR"]
        point = _point(row.label1, "Label1", row, self._tenors["GIRR"], FLAT_CURVES)
        relieved = self.choices.girr_relief and (
            currency in girr["relief"] or currency == self.base
        )
        if row.label1 in FLAT_CURVES:
            weight = girr["inflation_weight" if row.label1 == "INFL" else "basis_weight"]
            relieved = relieved and self.choices.relief_on_inflation_and_basis
        else:
            weight = girr["weights"][point]
        curve = row.label2 if currency == row.currency else f"{row.currency} {row.label2}"
        weight = weight / math.sqrt(2) if relieved else weight
        return Place(row.risk_type, currency, curve, point), weight

    def _named_delta(self, row: Labels, risk_class: str, bucket: str) -> tuple[Place, float]:
        section, index = self.rules[risk_class], int(bucket) - 1
        weight = section["weights"][index]
        if risk_class != "COMM":
            bases = ("SPOT", "REPO") if risk_class == "EQ" else ("BOND", "CDS")
            if row.label2 not in bases:
                raise InputError(
                    f"Label2 of {row.risk_type} must be {' or '.join(bases)}; got {row.label2!r}"
                )
        if risk_class == "EQ":
            scale = section["repo_scale"] if row.label2 == "REPO" else 1.0
            return Place(row.risk_type, bucket, row.label2), weight * scale
        may_be_relieved = self.choices.covered_bond_relief and section["covered_buckets"][index]
        if may_be_relieved and row.quality and self._rating(row) in section["covered_ratings"]:
            weight = section["covered_weight"]
        point = _point(row.label1, "Label1", row, self._tenors[risk_class])
        return Place(row.risk_type, bucket, row.label2, point), weight

    def _vega(self, row: Labels, risk_class: str, bucket: str) -> tuple[Place, float]:
        point = _point(row.label1, "Label1", row, self._expiries)
        if risk_class == "GIRR":
            underlying = _point(row.label2, "Label2", row, self._expiries, FLAT_CURVES)
            point = point * (len(self._expiries) + len(FLAT_CURVES)) + underlying
        horizon = self.rules[risk_class]["vega_horizon"]
        if risk_class in NAMED_CLASSES:
            horizon = horizon[int(bucket) - 1]
        weight = min(self.rules["vega"]["weight"] * math.sqrt(horizon / 10), 1.0)
        weight = round(weight, 4) if self.choices.printed_figures else weight
        return Place(row.risk_type, bucket, point=point), weight

    def _default(self, row: Labels) -> Place:
        if row.risk_type == "DRC_NS":
            return self._obligor_default(row)
        if not row.bucket:
            raise InputError(f"{row.risk_type} needs a Bucket")
        weight = _number(row.quality)
        if math.isnan(weight) and row.risk_type == "DRC_SC":
            weight = self.rules["DRC"]["weights"][self._rating(row)]
        elif not 0 <= weight <= 12.5:
            raise InputError(
                f"CreditQuality of {row.risk_type} must be the tranche's weight as a decimal, "
                f"such as 0.08; got {row.quality!r}"
            )
        elif self.choices.securitisation_weights == "rwa":
            weight /= 12.5
        is_tranched = row.risk_type == "DRC_SC" and row.label1 != "NONE"
        return Place(row.risk_type, row.bucket, row.label1 if is_tranched else "", 0, weight)

    def _obligor_default(self, row: Labels) -> Place:
        bucket = _OBLIGOR_BUCKETS.get(_squeezed(row.bucket).removesuffix("S"))
        if bucket is None:
            raise InputError(
                f"unknown Bucket {row.bucket!r} for DRC_NS: it must be Corporate, Sovereign or "
                "Local government"
            )
        if row.covered not in ("", "Y", "N"):
            raise InputError(f"CoveredBondInd must be Y, N or blank; got {row.covered!r}")
        rank = _SENIORITY_OF.get("COVERED" if row.covered == "Y" else _squeezed(row.label2))
        if rank is None:
            raise InputError(
                f"Label2 of DRC_NS must be one of {', '.join(SENIORITIES)}; got {row.label2!r}"
            )
        return Place("DRC_NS", bucket, "", rank, self.rules["DRC"]["weights"][self._rating(row)])

    def _rating(self, row: Labels) -> str:
        known, letters = self.rules["DRC"]["weights"], row.quality.rstrip("+-")
        for rating in (row.quality, letters, _RATING_SYNONYMS.get(letters, "")):
            if rating in known:
                return rating
        raise InputError(
            f"unknown CreditQuality {row.quality!r} for {row.risk_type}: it must be one of "
            f"{', '.join(known)}"
        )


def _squeezed(cell: str) -> str:
    return re.sub(r"[ _-]", "", cell)


def _points(grid: Floats) -> dict[float, int]:
    return {years: point for point, years in enumerate(grid.tolist())}


@lru_cache(maxsize=1024)
def _number(cell: str) -> float:
    """The decimal number that `cell` is, or NaN."""
    return float(cell) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", cell) else math.nan


def _point(
    cell: str, column: str, row: Labels, grid: dict[float, int], words: tuple[str, ...] = ()
) -> int:
    """Where a tenor in years, or such as 6M or 5Y, lies on `grid`. `words` come after the grid."""
    if cell in words:
        return len(grid) + words.index(cell)
    years = _number(cell[:-1]) / 12 if cell.endswith("M") else _number(cell.removesuffix("Y"))
    if years not in grid:
        listed = ", ".join([*(f"{tenor:g}" for tenor in grid), *words])
        raise InputError(
            f"unknown tenor {cell!r} in {column} of {row.risk_type}: it must be one of {listed}"
        )
    return grid[years]


def _direction(row: Labels) -> int:
    shock = {"UP": 1.0, "DOWN": -1.0}.get(row.label1) or _number(row.label1)
    if not abs(shock) > 0:
        raise InputError(
            f"Label1 of {row.risk_type} must be UP, DOWN or the signed shock; got {row.label1!r}"
        )
    return UP if shock > 0 else DOWN
