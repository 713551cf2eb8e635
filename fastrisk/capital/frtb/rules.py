"""The weights and correlations of a jurisdiction, and the choices that the rules leave open."""

from __future__ import annotations

import dataclasses
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from fastrisk._base.checks import Floats, choice, finite, number, require
from fastrisk.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

BASEL_FILE = Path(__file__).with_name("basel.toml")
VERSION = 1
# The classes whose buckets are numbered and hold names. GIRR and FX have a bucket per currency.
NAMED_CLASSES = ("CSR_NS", "CSR_SC", "CSR_SNC", "EQ", "COMM")

RulesLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None
# A checked rules file: ``rules["EQ"]["weights"]``. Lists of figures are arrays, and a figure that
# can differ by bucket has an entry for each.
Rules: TypeAlias = Mapping[str, Any]

_BY_BUCKET = ("name_correlation", "tenor_correlation", "basis_correlation", "vega_horizon")
_WORD_LISTS = ("relief", "covered_ratings")
_GRIDS = ("tenors", "expiries")
_BUCKET_LISTS = ("other_buckets", "added_buckets", "covered_buckets")
_NOT_FRACTIONS = (*_GRIDS, *_BUCKET_LISTS, "sectors", "grades", "vega_horizon", "high")


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What the standardised approach leaves to the bank, or leaves unclear.

    Attributes
    ----------
    girr_relief, fx_relief
        Divide the delta weights of the listed currencies by the root of 2 (MAR21.44, 21.88).
    covered_bond_relief
        Give covered bonds rated AA- or better the lower weight (MAR21.53).
    relief_on_inflation_and_basis
        The GIRR relief reaches the inflation and cross-currency basis weights too.
    relief_on_curvature
        The two reliefs shrink the curvature shocks too, since those are the delta weights.
    merge_inverse_pairs
        EURUSD and USDEUR are one bucket of FX vega.
    add_other_securitisations
        The "other" bucket of CSR_SNC is added outside the square root for vega and curvature, as
        MAR21.71 says that it is for delta.
    printed_figures
        Round GIRR tenor correlations to 0.1% and vega weights to 0.01%, as Basel's tables do.
    zero_weights_in_hedge_ratio
        Positions with a default weight of zero count in the hedge benefit ratio.
    securitisation_weights
        "capital" if the table's weights multiply jump to default as they stand, or "rwa" if they
        are banking-book risk weights, so that 12.5 stands for all of it.
    cash_equity_years
        The maturity of equity with no end date: 1 or 0.25 (MAR22.16).
    days_in_year
        What turns the days to an end date into years.
    """

    girr_relief: bool = True
    fx_relief: bool = True
    covered_bond_relief: bool = True
    relief_on_inflation_and_basis: bool = True
    relief_on_curvature: bool = True
    merge_inverse_pairs: bool = True
    add_other_securitisations: bool = True
    printed_figures: bool = False
    zero_weights_in_hedge_ratio: bool = True
    securitisation_weights: Literal["capital", "rwa"] = "capital"
    cash_equity_years: float = 1.0
    days_in_year: float = 365.0

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if isinstance(field.default, bool):
                choice(getattr(self, field.name), field.name, (True, False))
        choice(self.securitisation_weights, "securitisation_weights", ("capital", "rwa"))
        years = number(self.cash_equity_years, "cash_equity_years")
        choice(years, "cash_equity_years", (1.0, 0.25))
        number(self.days_in_year, "days_in_year", 359, 367)


def checked_choices(choices: Choices | None) -> Choices:
    if not isinstance(choices, (Choices, type(None))):
        raise InputError(f"choices must be a frtb.Choices; got {choices!r}")
    return choices or Choices()


def load_rules(changes: RulesLike = None) -> Rules:
    """Basel's rules, with whatever a TOML file or a mapping of the same layout changes."""
    if changes is None:
        return _basel()
    if isinstance(changes, (str, os.PathLike)):
        changes = _read(Path(changes))
    if not isinstance(changes, Mapping):
        raise InputError(f"rules must be a TOML file's path or a mapping; got {changes!r}")
    if changes.get("version", VERSION) != VERSION:
        raise InputError(
            f"these rules have version {changes['version']!r}, and this fastrisk reads {VERSION}"
        )
    merged = _read(BASEL_FILE)
    merged["name"] = str(changes.get("name", "Basel, with changes"))
    titles = [title for title, section in merged.items() if isinstance(section, dict)]
    for title, section in changes.items():
        if title in ("version", "name"):
            continue
        choice(title, "a section of the rules", titles)
        if not isinstance(section, Mapping):
            raise InputError(f"{title} in the rules must be a table; got {section!r}")
        for key, value in section.items():
            choice(key, f"a key of {title} in the rules", [*merged[title]])
            if isinstance(merged[title][key], dict):
                if not isinstance(value, Mapping):
                    raise InputError(f"{title}.{key} in the rules must be a table; got {value!r}")
                value = merged[title][key] | {str(k).upper(): item for k, item in value.items()}
            merged[title][key] = value
    return _checked(merged)


@cache
def _basel() -> Rules:
    return _checked(_read(BASEL_FILE))


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"cannot read the rules in {path}: {error}") from None


def _checked(rules: dict[str, Any]) -> Rules:
    for title, section in rules.items():
        if isinstance(section, dict):
            rules[title] = {key: _entry(title, key, value) for key, value in section.items()}
    for title in NAMED_CLASSES:
        _fit_to_buckets(title, rules[title])
    if rules["GIRR"]["weights"].shape != rules["GIRR"]["tenors"].shape:
        raise InputError("GIRR.weights in the rules must have one weight for each of GIRR.tenors")
    if min(rules["GIRR"]["tenors"][0], rules["vega"]["expiries"][0]) <= 0:
        raise InputError("GIRR.tenors and vega.expiries in the rules must be above 0")
    return rules


def _entry(title: str, key: str, value: Any) -> Any:
    """One entry of a rules file, checked on its own."""
    name = f"{title}.{key} in the rules"
    if key in _WORD_LISTS:
        if not isinstance(value, (list, tuple)) or not all(isinstance(v, str) for v in value):
            raise InputError(f"{name} must be a list of words; got {value!r}")
        return frozenset(word.upper() for word in value)
    if key == "offshore":
        return {offshore: str(onshore).upper() for offshore, onshore in value.items()}
    if title == "DRC" and isinstance(value, dict):
        return {name: _entry(f"DRC.{key}", name, figure) for name, figure in value.items()}

    figures = finite(value, name).copy()
    if key in _NOT_FRACTIONS or title == "simplified":
        require(figures >= 0, figures, name, "at least 0")
    else:
        require((figures >= 0) & (figures <= 1), figures, name, "a decimal from 0 to 1")
    if key.endswith("_correlations"):
        if figures.ndim != 2 or not np.array_equal(figures, figures.T):
            raise InputError(f"{name} must be a symmetric matrix")
    elif key in (*_GRIDS, *_BUCKET_LISTS, "weights"):
        if figures.ndim != 1 or not (len(figures) or key in _BUCKET_LISTS):
            raise InputError(f"{name} must be a list of numbers; got {value!r}")
        if key in _GRIDS and (np.diff(figures) <= 0).any():
            raise InputError(f"{name} must ascend; got {value!r}")
    elif title not in NAMED_CLASSES or key not in (*_BY_BUCKET, "sectors", "grades"):
        return number(value, name)
    return figures


def _fit_to_buckets(title: str, section: dict[str, Any]) -> None:
    """Give each bucket its own figures, and work out `gamma` between the buckets."""
    count = len(section["weights"])
    for key in section.keys() & {*_BY_BUCKET, "sectors", "grades"}:
        if section[key].shape not in ((), (count,)):
            raise InputError(
                f"{title}.{key} in the rules must be one number, or one for each of the "
                f"{count} buckets that have weights; got {section[key].size}"
            )
        section[key] = np.broadcast_to(section[key], count)
    for key in _BUCKET_LISTS:
        listed = _positions(section.get(key, np.empty(0)), count, f"{title}.{key}")
        section[key] = np.isin(np.arange(count), listed)
    section["gamma"] = np.ones((count, count))
    for key in ("sector", "grade"):
        matrix = section[f"{key}_correlations"]
        rows = _positions(section[f"{key}s"], len(matrix), f"{title}.{key}s")
        section["gamma"] *= matrix[np.ix_(rows, rows)]


def _positions(numbers: Floats, count: int, name: str) -> Any:
    valid = np.isin(numbers, np.arange(1, count + 1))
    require(valid, numbers, f"{name} in the rules", f"whole numbers from 1 to {count}")
    return numbers.astype(np.intp) - 1
