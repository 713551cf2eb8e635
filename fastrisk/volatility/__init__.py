"""Returns, vols and covariances, the GARCH family, and variance-covariance VaR."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.volatility.changes import returns
    from fastrisk.volatility.cornish_fisher import CornishFisherLoss, cornish_fisher_multiplier
    from fastrisk.volatility.diagnostics import Diagnostics, diagnose
    from fastrisk.volatility.ewma import ewma_vols, optimal_decay
    from fastrisk.volatility.forecasts import VolForecast, forecast_vols
    from fastrisk.volatility.garch.filter import GarchFilter, GarchForecast, filter_garch
    from fastrisk.volatility.garch.fit import GarchFit, fit_garch
    from fastrisk.volatility.garch.model import Garch
    from fastrisk.volatility.garch.rolling import RollingGarch, rolling_garch
    from fastrisk.volatility.garch.selection import GarchSelection, select_garch
    from fastrisk.volatility.losses import NormalLoss, StudentLoss
    from fastrisk.volatility.parametric import ParametricRisk, parametric_risk
    from fastrisk.volatility.procedure import Decision, Step, VolSelection, select_vol_models
    from fastrisk.volatility.repair import Repair, repair_covariance
    from fastrisk.volatility.shrinkage import ShrunkCovariance, ledoit_wolf

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "changes": "returns",
            "cornish_fisher": "CornishFisherLoss cornish_fisher_multiplier",
            "diagnostics": "Diagnostics diagnose",
            "ewma": "ewma_vols optimal_decay",
            "forecasts": "VolForecast forecast_vols",
            "garch.filter": "GarchFilter GarchForecast filter_garch",
            "garch.fit": "GarchFit fit_garch",
            "garch.model": "Garch",
            "garch.rolling": "RollingGarch rolling_garch",
            "garch.selection": "GarchSelection select_garch",
            "losses": "NormalLoss StudentLoss",
            "parametric": "ParametricRisk parametric_risk",
            "procedure": "Decision Step VolSelection select_vol_models",
            "repair": "Repair repair_covariance",
            "shrinkage": "ShrunkCovariance ledoit_wolf",
        },
    )

__all__ = [
    "CornishFisherLoss",
    "Decision",
    "Diagnostics",
    "Garch",
    "GarchFilter",
    "GarchFit",
    "GarchForecast",
    "GarchSelection",
    "NormalLoss",
    "ParametricRisk",
    "Repair",
    "RollingGarch",
    "ShrunkCovariance",
    "Step",
    "StudentLoss",
    "VolForecast",
    "VolSelection",
    "cornish_fisher_multiplier",
    "diagnose",
    "ewma_vols",
    "filter_garch",
    "fit_garch",
    "forecast_vols",
    "ledoit_wolf",
    "optimal_decay",
    "parametric_risk",
    "repair_covariance",
    "returns",
    "rolling_garch",
    "select_garch",
    "select_vol_models",
]
