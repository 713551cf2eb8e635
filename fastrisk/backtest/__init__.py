"""Backtests: does a model's VaR and ES hold up, and which of several models is best?"""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.backtest.judging.battery import Finding
    from fastrisk.backtest.judging.validation import Standing, Validation
    from fastrisk.backtest.option_study.result import Study
    from fastrisk.backtest.option_study.runner import study
    from fastrisk.backtest.result import Backtest
    from fastrisk.backtest.rolling.runner import run
    from fastrisk.backtest.statistics.comparisons import (
        diebold_mariano,
        quantile_loss_test,
        sign_test,
    )
    from fastrisk.backtest.statistics.confidence_set import ConfidenceSet, model_confidence_set
    from fastrisk.backtest.statistics.counts import (
        binomial,
        conditional_coverage,
        coverage_tests,
        first_failure,
        haas,
        independence,
        kupiec,
        mixed_kupiec,
    )
    from fastrisk.backtest.statistics.density import (
        berkowitz,
        berkowitz_tail,
        du_escanciano,
        du_escanciano_independence,
        uniformity,
    )
    from fastrisk.backtest.statistics.scores import (
        blanco_ihle,
        fz0_loss,
        quantile_loss,
        relative_difference,
    )
    from fastrisk.backtest.statistics.shortfall import (
        acerbi_szekely_z1,
        acerbi_szekely_z2,
        mcneil_frey,
    )
    from fastrisk.backtest.statistics.timing import duration, dynamic_quantile
    from fastrisk.backtest.statistics.verdict import Verdict
    from fastrisk.backtest.statistics.zones import Zone, basel_zone

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "judging.battery": "Finding",
            "statistics.comparisons": "diebold_mariano quantile_loss_test sign_test",
            "statistics.confidence_set": "ConfidenceSet model_confidence_set",
            "statistics.counts": "binomial conditional_coverage coverage_tests first_failure haas "
            "independence kupiec mixed_kupiec",
            "statistics.density": "berkowitz berkowitz_tail du_escanciano "
            "du_escanciano_independence uniformity",
            "option_study.runner": "study",
            "result": "Backtest",
            "rolling.runner": "run",
            "statistics.scores": "blanco_ihle fz0_loss quantile_loss relative_difference",
            "statistics.shortfall": "acerbi_szekely_z1 acerbi_szekely_z2 mcneil_frey",
            "option_study.result": "Study",
            "statistics.timing": "duration dynamic_quantile",
            "judging.validation": "Standing Validation",
            "statistics.verdict": "Verdict",
            "statistics.zones": "Zone basel_zone",
        },
    )

__all__ = [
    "Backtest",
    "ConfidenceSet",
    "Finding",
    "Standing",
    "Study",
    "Validation",
    "Verdict",
    "Zone",
    "acerbi_szekely_z1",
    "acerbi_szekely_z2",
    "basel_zone",
    "berkowitz",
    "berkowitz_tail",
    "binomial",
    "blanco_ihle",
    "conditional_coverage",
    "coverage_tests",
    "diebold_mariano",
    "du_escanciano",
    "du_escanciano_independence",
    "duration",
    "dynamic_quantile",
    "first_failure",
    "fz0_loss",
    "haas",
    "independence",
    "kupiec",
    "mcneil_frey",
    "mixed_kupiec",
    "model_confidence_set",
    "quantile_loss",
    "quantile_loss_test",
    "relative_difference",
    "run",
    "sign_test",
    "study",
    "uniformity",
]
