"""Plots, HTML pages and exports of results. Plots and pages need the `report` extra."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.report.files import write_csv, write_json
    from fastrisk.report.html import write_html
    from fastrisk.report.plots.fits import plot_tail_fit, plot_threshold_curve, plot_volatility
    from fastrisk.report.plots.history import (
        plot_exceptions,
        plot_study,
        plot_transform,
        plot_zones,
    )
    from fastrisk.report.plots.risk import plot_contributions, plot_distribution, plot_stress_grid

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "files": "write_csv write_json",
            "html": "write_html",
            "plots.fits": "plot_threshold_curve plot_tail_fit plot_volatility",
            "plots.history": "plot_exceptions plot_study plot_transform plot_zones",
            "plots.risk": "plot_contributions plot_distribution plot_stress_grid",
        },
    )

__all__ = [
    "plot_contributions",
    "plot_distribution",
    "plot_exceptions",
    "plot_stress_grid",
    "plot_study",
    "plot_tail_fit",
    "plot_threshold_curve",
    "plot_transform",
    "plot_volatility",
    "plot_zones",
    "write_csv",
    "write_html",
    "write_json",
]
