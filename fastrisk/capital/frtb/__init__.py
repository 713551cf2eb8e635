"""Capital under the Fundamental Review of the Trading Book."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.capital.frtb.charge import Charge, standardised
    from fastrisk.capital.frtb.internal.approach import internal_model
    from fastrisk.capital.frtb.internal.result import ModelCharge
    from fastrisk.capital.frtb.rules import BASEL_FILE, Choices
    from fastrisk.capital.frtb.simplification import SimplifiedCharge, simplified
    from fastrisk.capital.frtb.trades.sensitivities import sensitivities

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "charge": "Charge standardised",
            "internal.approach": "internal_model",
            "internal.result": "ModelCharge",
            "rules": "BASEL_FILE Choices",
            "simplification": "SimplifiedCharge simplified",
            "trades.sensitivities": "sensitivities",
        },
    )

__all__ = [
    "BASEL_FILE",
    "Charge",
    "Choices",
    "ModelCharge",
    "SimplifiedCharge",
    "internal_model",
    "sensitivities",
    "simplified",
    "standardised",
]
