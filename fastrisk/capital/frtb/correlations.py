"""Correlations within and across buckets, in the three scenarios (MAR21.6)."""

from __future__ import annotations

import numpy as np

from fastrisk._base.checks import Floats
from fastrisk.capital.frtb.grouping import Ints
from fastrisk.capital.frtb.labels import FLAT_CURVES, RISK_TYPES
from fastrisk.capital.frtb.rules import NAMED_CLASSES, Choices, Rules


def in_scenarios(correlation: Floats, rules: Rules) -> Floats:
    """Low, medium and high, along a new first axis."""
    low, high = rules["scenarios"]["low"], rules["scenarios"]["high"]
    lowered = np.maximum(2 * correlation - 1, low * correlation)
    return np.stack([lowered, correlation, np.minimum(high * correlation, 1)])


def bucket_rows(risk_class: str, buckets: list[str]) -> Ints:
    """Where each bucket is in the class's tables. All currencies share one row."""
    if risk_class in NAMED_CLASSES:
        return np.array([int(bucket) - 1 for bucket in buckets], np.int64)
    return np.zeros(len(buckets), np.int64)


def marked(risk_class: str, buckets: list[str], key: str, rules: Rules) -> Floats:
    """1 for each bucket that the rules list under `key`, and 0 for the rest."""
    flags = rules[risk_class].get(key, np.zeros(1))
    return np.asarray(flags[bucket_rows(risk_class, buckets)], np.float64)


def across_buckets(risk_type: str, buckets: list[str], rules: Rules) -> Floats:
    """Gamma, shaped (3, buckets, buckets), with 0 on the diagonal."""
    risk_class, measure = RISK_TYPES[risk_type]
    rows = bucket_rows(risk_class, buckets)
    gamma = np.atleast_2d(rules[risk_class]["gamma"])[np.ix_(rows, rows)]
    np.fill_diagonal(gamma, 0)
    return in_scenarios(gamma**2 if measure == "curvature" else gamma, rules)


def between_curvatures(risk_class: str, buckets: list[str], rules: Rules) -> Floats:
    """Rho between two names of each bucket, shaped (3, buckets) (MAR21.100)."""
    delta = rules[risk_class].get("name_correlation", np.zeros(1))
    return in_scenarios(delta[bucket_rows(risk_class, buckets)] ** 2, rules)


def within_buckets(risk_type: str, rules: Rules, choices: Choices) -> Floats:
    """Delta or vega rho, by [scenario, same name, same basis, bucket's row, point, point]."""
    risk_class, measure = RISK_TYPES[risk_type]
    section, vega = rules[risk_class], rules["vega"]
    expiries = _decaying(vega["expiries"], vega["decay"])
    if risk_type == "GIRR_DELTA":
        by_basis = _between_rates(rules, choices)[:, None]
    elif risk_type == "GIRR_VEGA":
        underlyings = _with_flat_curves(
            expiries, section["vega_inflation_correlation"], section["vega_basis_correlation"]
        )
        by_basis = np.stack([np.kron(expiries, underlyings)[None]] * 2)
    elif measure == "vega":
        rows = len(section["weights"]) if risk_class in NAMED_CLASSES else 1
        by_basis = np.tile(expiries, (2, rows, 1, 1))
    elif risk_class == "FX":
        by_basis = np.ones((2, 1, 1, 1))
    else:
        same_tenor = np.eye(len(section.get("tenors", [0])), dtype=bool)
        tenor = section.get("tenor_correlation", np.ones(len(section["weights"])))
        points = np.where(same_tenor, 1.0, tenor[:, None, None])
        by_basis = np.stack([points * section["basis_correlation"][:, None, None], points])
    name = section.get("name_correlation", np.ones(1))[:, None, None]
    return in_scenarios(np.stack([by_basis * name, by_basis]), rules)


def _decaying(years: Floats, decay: float) -> Floats:
    gaps = np.abs(np.subtract.outer(years, years)) / np.minimum.outer(years, years)
    return np.asarray(np.exp(-decay * gaps))


def _with_flat_curves(yields: Floats, inflation: float, basis: float) -> Floats:
    """Correlations of yield points, followed by inflation and cross-currency basis."""
    count = len(yields)
    matrix = np.full((count + len(FLAT_CURVES),) * 2, basis)
    matrix[: count + 1, : count + 1] = inflation
    matrix[:count, :count] = yields
    np.fill_diagonal(matrix, 1)
    return matrix


def _between_rates(rules: Rules, choices: Choices) -> Floats:
    """Between the points of two curves, and of one."""
    girr = rules["GIRR"]
    tenors = np.maximum(_decaying(girr["tenors"], girr["decay"]), girr["floor"])
    if choices.printed_figures:
        tenors = tenors.round(3)
    one = _with_flat_curves(tenors, girr["inflation_correlation"], girr["basis_correlation"])
    two, inflation, basis = one.copy(), len(tenors), len(tenors) + 1
    two[:inflation, :inflation] *= girr["curve_correlation"]
    two[inflation, inflation] = girr["curve_correlation"]
    two[basis, basis] = girr["basis_correlation"]
    return np.stack([two, one])
