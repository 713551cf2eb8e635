"""Models, which turn the history of the risk factors into a book's loss distribution."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.models.base import Exposure, Forecast, Model, ScenarioModel, Scenarios
    from fastrisk.models.filtered import FilteredHistorical, GarchMonteCarlo
    from fastrisk.models.historical import Bootstrap, Historical
    from fastrisk.models.history import History, Stream
    from fastrisk.models.jumps import BrownianMotion, JumpDiffusion
    from fastrisk.models.mapped import Mapped
    from fastrisk.models.monte_carlo import MonteCarlo
    from fastrisk.models.parametric import CornishFisher, DeltaNormal, DeltaT
    from fastrisk.models.quadratic import DeltaGamma
    from fastrisk.models.tails import BlockMaxima, FilteredTail, PeaksOverThreshold

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "base": "Exposure Forecast Model ScenarioModel Scenarios",
            "filtered": "FilteredHistorical GarchMonteCarlo",
            "historical": "Bootstrap Historical",
            "history": "History Stream",
            "jumps": "BrownianMotion JumpDiffusion",
            "mapped": "Mapped",
            "monte_carlo": "MonteCarlo",
            "parametric": "CornishFisher DeltaNormal DeltaT",
            "quadratic": "DeltaGamma",
            "tails": "BlockMaxima FilteredTail PeaksOverThreshold",
        },
    )

__all__ = [
    "BlockMaxima",
    "Bootstrap",
    "BrownianMotion",
    "CornishFisher",
    "DeltaGamma",
    "DeltaNormal",
    "DeltaT",
    "Exposure",
    "FilteredHistorical",
    "FilteredTail",
    "Forecast",
    "GarchMonteCarlo",
    "Historical",
    "History",
    "JumpDiffusion",
    "Mapped",
    "Model",
    "MonteCarlo",
    "PeaksOverThreshold",
    "ScenarioModel",
    "Scenarios",
    "Stream",
]
