"""What a series of returns is like: stationary, normal, correlated, of constant variance."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastrisk._base.checks import Floats, optional, series, significance_level, whole
from fastrisk._base.order import require_oldest_first
from fastrisk._base.results import Result
from fastrisk.errors import FitError

if TYPE_CHECKING:
    import pandas as pd

LEAST_DAYS = 30
# What a test suggests if it does not reject, and if it does.
_VERDICTS = {
    "adf": ("unit root", "stationary"),
    "jarque_bera": ("normal", "not normal"),
    "ljung_box": ("uncorrelated", "autocorrelated"),
    "ljung_box_squares": ("squares uncorrelated", "squares autocorrelated"),
    "white": ("homoskedastic", "heteroskedastic"),
    "arch_lm": ("no ARCH effects", "ARCH effects"),
}


def shape_moments(values: Floats) -> tuple[Floats, Floats]:
    """Skew and excess kurtosis along axis 0, with divisor n; 0 for a column that is constant."""
    spread = np.ptp(values, axis=0)
    centred = (values - values.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    squares = centred * centred
    variance = np.where(spread > 0, squares.mean(axis=0), 1.0)
    skew = (squares * centred).mean(axis=0) / variance**1.5
    return skew, np.where(spread > 0, (squares * squares).mean(axis=0) / variance**2 - 3, 0.0)


def jarque_bera(days: int, skew: float, excess_kurtosis: float) -> tuple[float, float]:
    """``n (S^2 / 6 + K^2 / 24)`` and its p-value, from chi-square with 2 degrees of freedom."""
    statistic = days * (skew**2 / 6 + excess_kurtosis**2 / 24)
    return statistic, math.exp(-statistic / 2)


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Result):
    """Moments, tests and autocorrelations of one series.

    Attributes
    ----------
    mean, vol, skew, excess_kurtosis
        The vol has divisor n - 1, and the last two n.
    statistics, pvalues : dict
        By test: adf, jarque_bera, ljung_box, ljung_box_squares, white and arch_lm. NaN where the
        series leaves a test undefined, and then it does not reject.
    acf, pacf
        Autocorrelations and partial autocorrelations at lags 1 to `lags`.
    """

    observations: int
    mean: float
    vol: float
    skew: float
    excess_kurtosis: float
    lags: int
    significance: float
    statistics: dict[str, float]
    pvalues: dict[str, float]
    acf: Floats
    pacf: Floats

    def rejects(self, test: str) -> bool:
        """Whether `test` rejects its null hypothesis at `significance`."""
        return self.pvalues[test] < self.significance

    def to_frame(self) -> pd.DataFrame:
        """One table of moments, tests and autocorrelations."""
        import pandas as pd

        moments = "mean", "vol", "skew", "excess_kurtosis"
        rows = {name: (getattr(self, name), math.nan, "") for name in moments}
        for test, pvalue in self.pvalues.items():
            verdict = "undefined" if math.isnan(pvalue) else _VERDICTS[test][self.rejects(test)]
            rows[test] = self.statistics[test], pvalue, verdict
        for name, values in (("acf", self.acf), ("pacf", self.pacf)):
            for lag, value in enumerate(values, 1):
                pvalue = math.erfc(abs(value) * math.sqrt(self.observations / 2))
                rows[f"{name}{lag}"] = (
                    value,
                    pvalue,
                    "not zero" if pvalue < self.significance else "",
                )
        return pd.DataFrame(list(rows.values()), list(rows), ["value", "pvalue", "verdict"])

    def _heading(self) -> str:
        return f"Diagnostics of {self.observations:,} values, significance {self.significance:g}"


def _independent(table: Floats) -> bool:
    """Whether no column is a constant plus a mix of the others."""
    return bool(np.linalg.matrix_rank(table - table.mean(axis=0), 1e-7) == table.shape[1])


def _as_tuple(test: Callable[..., Any], values: Floats, **options: Any) -> Any:
    """statsmodels 0.15 warns unless told to return the tuple that 0.14 always does."""
    if "result_object" in inspect.signature(test).parameters:
        options["result_object"] = False
    return test(values, **options)


def diagnose(returns: Any, *, lags: int = 10, significance: float = 0.05) -> Diagnostics:
    """Describe and test a series of returns, or a fit's standardised residuals. Needs statsmodels.

    ADF has a constant, and its lags are chosen by Schwarz's criterion. White's test is on the
    residuals of a regression on a constant and the first lag. Ljung-Box and Engle's ARCH-LM use
    `lags` lags.
    """
    require_oldest_first(returns, "returns")
    values = series(returns, "returns", LEAST_DAYS)
    lags = whole(lags, "lags", most=len(values) // 3)
    significance = significance_level(significance)
    if not np.ptp(values) > 1e-12 * np.abs(values).max():
        raise FitError("the returns do not vary, so there is nothing to test")
    tsa = optional("statsmodels.tsa.stattools", "diagnostics")
    checks = optional("statsmodels.stats.diagnostic", "diagnostics")

    z = (values - values.mean()) / np.ptp(values)
    z /= z.std()
    skew, excess_kurtosis = map(float, shape_moments(z))
    design = np.column_stack([np.ones(len(z) - 1), z[:-1]])
    residuals = z[1:] - design @ np.linalg.lstsq(design, z[1:], rcond=None)[0]
    adf_lags = min(math.ceil(12 * (len(z) / 100) ** 0.25), len(z) // 3)  # Schwert's rule
    squares, varied = z * z, np.ptp(z * z) > 1e-9
    # A test is left undefined if its regression would be singular or explain only rounding.
    found: dict[str, Any] = dict.fromkeys(_VERDICTS, (math.nan, math.nan))
    found["jarque_bera"] = jarque_bera(len(z), skew, excess_kurtosis)
    found["ljung_box"] = checks.acorr_ljungbox(z, [lags]).iloc[0]
    if _independent(sliding_window_view(z, adf_lags + 2)):
        found["adf"] = _as_tuple(tsa.adfuller, z, maxlag=adf_lags, autolag="BIC")
    if varied:
        found["ljung_box_squares"] = checks.acorr_ljungbox(squares, [lags]).iloc[0]
    if np.ptp(residuals**2) > 1e-9 and _independent(np.c_[z[:-1], squares[:-1]]):
        found["white"] = checks.het_white(residuals, design)
    if varied and _independent(sliding_window_view(squares, lags + 1)):
        found["arch_lm"] = _as_tuple(checks.het_arch, z, nlags=lags)
    statistics, pvalues = ({test: float(tuple(x)[k]) for test, x in found.items()} for k in (0, 1))
    acf, pacf = tsa.acf(z, nlags=lags)[1:], tsa.pacf(z, nlags=lags, method="ldb")[1:]
    moments = float(values.mean()), float(values.std(ddof=1)), skew, excess_kurtosis
    return Diagnostics(len(z), *moments, lags, significance, statistics, pvalues, acf, pacf)
