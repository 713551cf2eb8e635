"""Capital for market risk under the Basel standardised and internal-model approaches."""

from typing import TYPE_CHECKING

from fastrisk._base import lazy

if TYPE_CHECKING:
    from fastrisk.capital import frtb
    from fastrisk.capital.comparison import Comparison, compare
    from fastrisk.capital.internal import InternalModelCharge, internal_model
    from fastrisk.capital.internal_rules import plus_factor, var_charge
    from fastrisk.capital.ladder import Ladder, duration_ladder, maturity_ladder
    from fastrisk.capital.rules import capital_ratio, currency_shorthand, specific_weight
    from fastrisk.capital.standard import StandardisedCharge, standardised

else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "comparison": "Comparison compare",
            "frtb": "",
            "internal": "InternalModelCharge internal_model",
            "internal_rules": "plus_factor var_charge",
            "ladder": "Ladder duration_ladder maturity_ladder",
            "rules": "capital_ratio currency_shorthand specific_weight",
            "standard": "StandardisedCharge standardised",
        },
    )

__all__ = [
    "Comparison",
    "InternalModelCharge",
    "Ladder",
    "StandardisedCharge",
    "capital_ratio",
    "compare",
    "currency_shorthand",
    "duration_ladder",
    "frtb",
    "internal_model",
    "maturity_ladder",
    "plus_factor",
    "specific_weight",
    "standardised",
    "var_charge",
]
